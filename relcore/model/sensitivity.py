"""Elasticities, by central differences that are extrapolated, on a step that shrinks until they settle.

    s(h) = ln(m(x(1 + h)) / m(x(1 − h))) / 2h            elasticity ≈ s(h) + (s(h) − s(4h)) / (4² − 1)

for a measure m and an input x. At the end of an input's range the difference is one-sided, and 4² becomes 4. A
probability near 1 gets its elasticity from its small complement, whose digits do not cancel. `slopes.py` finds s(h).
A system whose chain is too large for that gets `estimates.py`.

Source: Richardson's extrapolation; Press and others, Numerical Recipes (2007), on numerical derivatives.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.errors import InputError, RelcoreError
from relcore.core.measures import MEASURES, Scope
from relcore.core.results import Kind, Method, Value, method_of, result
from relcore.core.validation import as_times
from relcore.model.estimates import estimates
from relcore.model.instance import Instance
from relcore.model.slopes import Key, Nudge, Slopes

METHOD = Method(Kind.ITERATED, "extrapolated central differences", "1e-6")
FIRST_STEP, SHRINK, LEVELS = 4e-3, 4, 15
TOLERANCE = 5e-7  # on an estimate of the error that errs on the high side
BUDGET = 5000  # inputs × `Slopes.cost`, for a measure that is solved again for each input
NOT_SMOOTH = "An elasticity is undefined where the measure jumps or has no steady slope, as at a proof test."
WHOLE = "A whole-number input has no elasticity."
NO_LOGARITHM = "A measure that is zero, infinite, undefined or simulated has no elasticity."


def elasticities(
    instance: Instance,
    measures: Sequence[str],
    time: ArrayLike | None,
    budget: float = math.inf,
    known: Mapping[str, Value | None] = {},
    in_step: bool = False,
    inputs: Sequence[str] | None = None,
) -> dict[str, dict[str, Value]]:
    """Measures that do not apply are left out, and so are curves if there is no time.

    `known` holds the measures that are solved already, with None for those that have no value. With `in_step`, a test
    interval stretches its cycles and leaves their number and phase alone. That is for means over time only.
    `inputs` are the slots to differentiate by, if not the ranked ones.
    """
    times = as_times([] if time is None else time).ravel()
    study = _Study(instance, float(times[-1]) if times.size else None, known, inputs)
    values = {name: value for name in measures if (value := study.base(name)) is not None}
    sources = {name: study.source(name) for name, value in values.items() if _has_logarithm(value)}
    bases = {name: base for name in sources.values() if (base := study.base(name))}
    found = study.differentiate(Slopes(instance, study.time, bases, budget, in_step))
    estimated = {measure: method_of(slope) for (measure, _), slope in found.items() if isinstance(slope, Value)}

    def elasticity(measure: str, name: str) -> Value:
        source = sources.get(measure, measure)
        slope = found.get((source, name), 0.0)
        method = method_of(slope) if isinstance(slope, Value) else estimated.get(source, METHOD)
        if name in study.whole or measure not in sources:
            return result(math.nan, method, WHOLE if name in study.whole else NO_LOGARITHM)
        if isinstance(slope, str):
            return result(math.nan, method, slope)
        if source != measure and slope:  # the two add up to 1, so they move by opposite amounts
            slope *= -bases[source] / values[measure]
        return result(slope, method)

    return {measure: {name: elasticity(measure, name) for name in study.inputs} for measure in values}


def _has_logarithm(value: Value) -> bool:
    return value != 0 and math.isfinite(value) and value.kind is not Kind.SIMULATED


class _Study:
    def __init__(
        self, instance: Instance, time: float | None, known: Mapping[str, Value | None], wanted: Sequence[str] | None
    ) -> None:
        self.instance, self.time = instance, time
        inputs = instance.description.inputs
        self.inputs = wanted or [name for name, slot in inputs.slots.items() if slot.ranked]
        self.whole = {name for name in self.inputs if not inputs.is_smooth(name)}
        self._bases = dict(known)
        self._first_steps: dict[str, tuple[float, float]] = {}

    def base(self, name: str) -> Value | None:
        """The measure's value, or None if it has none."""
        if name not in self._bases:
            self._bases[name] = None
            if self.time is not None or not MEASURES[name].needs_time:
                with suppress(RelcoreError):
                    self._bases[name] = self.instance.solve(MEASURES[name], self.time)
        return self._bases[name]

    def source(self, name: str) -> str:
        """The measure to differentiate: this one, or its complement if that is the smaller."""
        complement = MEASURES[name].complement
        if complement and (self.base(name) or 0) > 0.5 and self.base(complement) is not None:
            return complement
        return name

    def differentiate(self, slopes: Slopes) -> dict[Key, float | str]:
        """Each elasticity, or the reason why there is none. An input of 0 is left out, since its elasticity is 0."""
        names = [name for name in self.inputs if name not in self.whole and self.instance.values[name]]
        found: dict[Key, float | str] = {
            (measure, name): 0.0
            for measure in slopes.bases
            for name in names
            if Scope.COST not in MEASURES[measure].scope and slopes.moves_only_costs(name)
        }
        found |= estimates(slopes, [name for name in names if not slopes.moves_only_costs(name)], self._nudge_by)
        # Each that is still open has its slope and its estimate from the level before.
        pending = {(measure, name): (math.nan, math.nan) for measure in slopes.bases for name in names}
        pending = {key: latest for key, latest in pending.items() if key not in found}
        for level in range(LEVELS):
            nudges = cache(partial(self._nudge_at, level))
            for key, slope in slopes.find(list(pending), nudges):
                if isinstance(slope, str) or not math.isfinite(slope):
                    found[key] = slope if isinstance(slope, str) else NOT_SMOOTH
                    continue
                measure, name = key
                last_slope, last_estimate = pending[key]
                gain = SHRINK ** slopes.order(name, nudges(name))  # by which the error falls at each level
                estimate = slope + (slope - last_slope) / (gain - 1) if slope else 0.0
                error = np.fmin(abs(slope - last_slope) / gain, abs(estimate - last_estimate))
                if error <= TOLERANCE * abs(slope) + slopes.noise(measure) / nudges(name).width / gain:
                    found[key] = estimate
                pending[key] = slope, estimate
            pending = {key: latest for key, latest in pending.items() if key not in found}
        return found | dict.fromkeys(pending, NOT_SMOOTH)

    def _nudge_at(self, level: int, name: str) -> Nudge:
        if name not in self._first_steps:
            self._first_steps[name] = self._first_step(name, FIRST_STEP)
        down, up = self._first_steps[name]
        return self._nudge(name, down / SHRINK**level, up / SHRINK**level)

    def _nudge_by(self, step: float, name: str) -> Nudge:
        return self._nudge(name, *self._first_step(name, step))

    def _first_step(self, name: str, largest: float) -> tuple[float, float]:
        """The largest steps down and up that keep every slot in its range; one is 0 if the input is at its end."""
        for down, up in ((1, 1), (1, 0), (0, 1)):
            for level in range(LEVELS - 1):
                size = largest / SHRINK**level
                with suppress(InputError):
                    self._nudge(name, down * size, up * size)
                    return down * size, up * size
        return 0, 0

    def _nudge(self, name: str, down: float, up: float) -> Nudge:
        value = self.instance.values[name]
        low, high = value * (1 - down), value * (1 + up)
        return Nudge(
            self.instance.with_inputs({name: low}, alike=False),
            self.instance.with_inputs({name: high}, alike=False),
            width=(high - low) / value or math.nan,
            order=2 if down and up else 1,
        )
