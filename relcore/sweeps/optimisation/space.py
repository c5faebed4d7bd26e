"""What a search may vary: real ranges, and the discrete axes, which are whole-number ranges and lists of choices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore.core.errors import InputError, quoted
from relcore.core.number_text import is_number
from relcore.core.results import Array
from relcore.core.time_units import TEMPLATES, unit_text
from relcore.core.validation import is_real
from relcore.model.dimensions import dimension_of
from relcore.sweeps.plan import Plan, whole_inputs
from relcore.sweeps.points import grid, is_range

Combination = tuple[int, ...]  # an index into each discrete axis
Place = tuple[Combination, tuple[float, ...]]  # that, and a value in each real range

_WIDE = 10  # a range whose ends have this ratio is scanned in logs as well
_NEAR_ZERO = 1e-6  # of the high end: where the logs of a range from 0 give out
_MOST_WHOLE = 10**15


@dataclass(frozen=True)
class Span:
    """A real range. A `share` of it runs from 0 to 1: in logs if it is wide, and otherwise evenly."""

    low: float
    high: float
    log: bool = False

    @property
    def _shift(self) -> float:
        return 0 if self.low else _NEAR_ZERO * self.high

    def at(self, share: float) -> float:
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        if not self.log:
            return self.evenly_at(share)
        start, end = math.log(self.low + self._shift), math.log(self.high + self._shift)
        return min(max(math.exp(start + share * (end - start)) - self._shift, self.low), self.high)

    def evenly_at(self, share: float) -> float:
        return min(max(float(self.low * (1 - share) + self.high * share), self.low), self.high)

    def share(self, value: float) -> float:
        numbers = np.array([self.low, value, self.high])
        low, middle, high = np.log(numbers + self._shift) if self.log else numbers
        return float((middle - low) / (high - low))


class Space:
    """`axes` has a `Span`, a `range` or a list for each parameter."""

    def __init__(self, axes: Mapping[str, Span | Sequence[Any]]) -> None:
        self.axes = axes
        self.spans = [axis for axis in axes.values() if isinstance(axis, Span)]
        self.sizes = [len(axis) for axis in axes.values() if not isinstance(axis, Span)]

    def parameters(self, place: Place) -> dict[str, Any]:
        indices, reals = iter(place[0]), iter(place[1])
        return {
            name: next(reals) if isinstance(axis, Span) else axis[next(indices)] for name, axis in self.axes.items()
        }

    def along(self, share: float) -> Place:
        """The place that is so far along every axis."""
        return tuple(int(share * (size - 1)) for size in self.sizes), self.reals_at([share] * len(self.spans))

    def reals_at(self, shares: Array | Sequence[float]) -> tuple[float, ...]:
        return tuple(span.at(share) for span, share in zip(self.spans, shares, strict=True))

    def shares(self, place: Place) -> Array:
        return np.array([span.share(value) for span, value in zip(self.spans, place[1], strict=True)])

    def on_bounds(self, place: Place) -> dict[str, str]:
        """The parameters that are at an end of their range: "low" or "high"."""
        found = {}
        for name, value in self.parameters(place).items():
            axis = self.axes[name]
            if isinstance(axis, Span | range):
                low, high = (axis.low, axis.high) if isinstance(axis, Span) else (axis[0], axis[-1])
                if value in (low, high):
                    found[name] = "low" if value == low else "high"
        return found


def read_space(plan: Plan, vary: Mapping[str, Any]) -> Space:
    return Space({name: _axis(plan, name, spec) for name, spec in vary.items()})


def typed_units(plan: Plan, vary: Mapping[str, Any]) -> dict[str, str]:
    """The units of a model's parameters that have one only in the ends of their range, as in 1 h:3 days."""
    units = {}
    for name, spec in vary.items():
        if plan.instance and not plan.units[name] and (ends := range_ends(name, spec)):
            about = plan.instance.description
            power = dimension_of(about.inputs.parse(str(ends[1]), "--vary"), {}).power
            units[name] = unit_text(TEMPLATES.get(power, ""), about.time_unit)
    return units


def range_ends(name: str, spec: Any) -> Sequence[Any] | None:
    """Those of "LO:HI", "LO:HI:log" or a tuple of two, unchecked. Anything else is a list of choices."""
    if isinstance(spec, tuple) and len(spec) == 2:
        return spec
    where = f"--vary {name}={spec}"
    if isinstance(spec, str) and not {":", ","} & set(spec):
        raise InputError(f"{where}: write a range as LO:HI, or choices as 1,2,5. To set one value, use -p.")
    if not is_range(spec):
        return None
    low, high, *rest = (part.strip() for part in spec.split(":"))
    if rest and is_number(rest[0]):
        raise InputError(
            f"{where}: optimise chooses its own points, so a range takes no count. Write {name}={low}:{high}. "
            "For a finer scan add --scan N, and for a grid use relcore sweep."
        )
    if not (low and high) or [word.lower() for word in rest] not in ([], ["log"]):
        raise InputError(f"{where}: not a range. Write LO:HI, or a list of choices such as 1,2,5.")
    return low, high


def _axis(plan: Plan, name: str, spec: Any) -> Span | Sequence[Any]:
    where = f"--vary {name}={spec}"
    ends = range_ends(name, spec)
    values = [row[0] for row in grid({name: ends or spec}, plan.convert, ()).rows]
    if ends is None:
        return values
    if not all(map(is_real, values)):
        raise InputError(f"{where}: {quoted(name)} is not a number, so it has no range. List its choices, as in a,b.")
    low, high = sorted(values)
    asks_for_log = isinstance(spec, str) and spec.lower().endswith("log")
    if asks_for_log and low <= 0:
        raise InputError(f"{where}: a log range must lie above zero. Move that end, or drop :log.")
    if low == high:
        return [low]
    if not _is_whole(plan, name, low, high):
        return Span(float(low), float(high), asks_for_log or 0 <= _WIDE * low <= high)
    if high - low > _MOST_WHOLE or math.ceil(low) > high:
        raise InputError(f"{where}: {quoted(name)} is a whole number. Give a range that holds from 1 to 1e15 of them.")
    return range(math.ceil(low), math.floor(high) + 1)


def _is_whole(plan: Plan, name: str, low: float, high: float) -> bool:
    """A model's parameter also is if a count such as `spares + 1` would not be whole otherwise."""
    if plan.instance is None:
        return plan.target.declared[name].is_whole
    inputs = plan.instance.description.inputs
    slot = inputs.slot_called(name)
    if slot in whole_inputs(inputs):
        return True
    values = {**plan.instance.values, slot: low + (high - low) / math.pi}
    for each in inputs.reached([slot])[1:]:
        try:
            values[each] = plan.instance.settings.get(each) or inputs.slots[each].formula.evaluate(values)
        except InputError:
            return False
        if inputs.slots[each].quantity.whole and values[each] % 1:
            return True
    return False
