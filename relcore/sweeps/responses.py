"""A sweep's columns of values as a reader meets them: in words, with units, and the one that matters most first."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from relcore.core.measures import MEASURES, Measure, Scope
from relcore.core.number_text import is_number
from relcore.core.results import Array
from relcore.core.time_units import HOURS, HOURS_A_YEAR, headed, unit_text, with_unit
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import HEADLINES
from relcore.model.instance import Instance
from relcore.model.requirements import Requirement
from relcore.sweeps.columns import measure_of, varying_columns
from relcore.sweeps.plan import Plan
from relcore.sweeps.scales import thinned
from relcore.workbook.scale import Scale, is_wide
from relcore.workbook.text import num, plain
from relcore.workbook.uncertainty import limits_on
from relcore.workbook.verdicts import SIGNS

NEAR_ONE = 1e-9  # a probability nearer than this is written as 1 less its complement
_SMALL = 0.01  # a probability that stays below this gets a log axis


@dataclass(frozen=True)
class Name:
    """In plain text. A notebook's value keeps its `own` name unless that is a measure's."""

    label: str
    unit: str = ""
    own: bool = False

    @property
    def heading(self) -> str:
        return headed(self.label, self.unit)

    @property
    def inline(self) -> str:
        """Inside a sentence."""
        if self.label.startswith(_CLAUSES):
            return f"probability “{self.label}”"
        keeps_capital = self.own or not self.label[1:2].islower() or self.label.startswith(_PROPER_NOUNS)
        return self.label if keeps_capital else self.label[0].lower() + self.label[1:]

    @property
    def called(self) -> str:
        """With its article, in Markdown."""
        return f"the {'value ' * self.own}{plain(self.inline)}"


_PROPER_NOUNS = tuple(each.label for each in MEASURES.values() if each.proper_noun)
_CLAUSES = tuple(each.label for each in MEASURES.values() if each.scope is Scope.ATTRIBUTION)  # they are not nouns


@dataclass(frozen=True, eq=False)
class Response:
    """`values` are those of the `column`, times `factor`. `rest` is 1 less them, where that was computed too."""

    column: str
    name: Name
    values: Array
    limits: list[float]  # of its targets
    rest: pd.Series | None = None
    factor: float = 1

    @property
    def measure(self) -> Measure | None:
        return measure_of(self.column)

    @cached_property
    def nines(self) -> bool:
        """Whether it is a probability so near 1 that its complement is drawn, on a log axis."""
        if (
            self.rest is None
            or not (self.measure and self.measure.repeats_complement)
            or max(self.limits, default=0) >= 1
        ):
            return False
        rest = self.rest.to_numpy()
        is_wide_and_small = is_wide(rest) and np.nanmin(rest) < _SMALL and np.nanmedian(rest) < 0.5
        return bool(is_wide_and_small or 0 < np.nanmin(rest) <= np.nanmax(rest) < NEAR_ONE)

    @cached_property
    def drawn(self) -> Array:
        values = self.rest.to_numpy() if self.nines and self.rest is not None else self.values
        return np.where(np.isfinite(values), values, np.nan)

    @property
    def drawn_limits(self) -> list[float]:
        return [1 - limit if self.nines else limit for limit in self.limits]

    def scale(self, with_limits: bool = True) -> Scale:
        values = np.append(self.drawn, self.drawn_limits if with_limits else [])
        measure = self.measure
        is_probability = measure and (measure.complement or measure.scope is Scope.FIXED) and self.factor == 1
        is_small = bool(is_probability) and not (self.drawn > _SMALL).any()
        return Scale(
            values, self.nines or is_small or is_wide(values), self.nines, whole=bool(measure and measure.whole)
        )

    def repeats(self, other: "Response") -> bool:
        """Whether it is the same number as the other, or its complement."""
        some = thinned(len(self.values), 1000)
        one, two = (
            (each.values if each.rest is None else np.minimum(each.values, each.rest.to_numpy()))[some] / each.factor
            for each in (self, other)
        )
        return np.allclose(one, two, rtol=1e-9, atol=0, equal_nan=True)

    @property
    def extremes(self) -> tuple[int, int]:
        """The rows of the lowest and highest. Near 1, only the complement tells them apart."""
        low, high = (int(np.argmax(self.values == end(self.values))) for end in (np.nanmin, np.nanmax))
        if self.rest is not None:
            low = int(self.rest.argmax()) if self.values[low] > 0.5 else low
            high = int(self.rest.argmin()) if self.values[high] > 0.5 else high
        return low, high


def responses(plan: Plan, numbers: pd.DataFrame, most: int) -> tuple[list[Response], list[str]]:
    """The first few, and the columns that vary. Those that have a target lead, whether or not they vary."""
    varying = varying_columns(numbers)
    found: list[Response] = []
    for column in dict.fromkeys([*plan.judged, *(each for each in _headlines(plan) if each in varying), *varying]):
        if len(found) < most and column in numbers and numbers[column].notna().any():
            response = _response(plan, numbers, column)
            if column == "unavailability" and any(each.measure is DOWNTIME for each in plan.requirements):
                limits = [limit * HOURS_A_YEAR for limit in response.limits]
                hours = response.values * HOURS_A_YEAR
                found.append(Response(column, Name(DOWNTIME.label, HOURS), hours, limits, factor=HOURS_A_YEAR))
            found.append(response)
            if column not in varying and response.rest is not None and response.rest.name in varying:
                varying.append(column)  # too near 1 for its own digits to show it
    return found, varying


def name_of(plan: Plan, column: str) -> Name:
    column = column.removeprefix("values.")
    if plan.instance is None:
        return _notebook_name(plan, column)
    key, _, item = column.partition(".")
    if key == "sensitivity":
        measure, _, to = item.partition(".")
        return Name(f"Elasticity of {name_of(plan, plan.column(measure)).inline} to {to}")
    if item and key in MEASURES:
        importance = " importance" * (MEASURES[key].scope is Scope.IMPORTANCE)
        return Name(f"{MEASURES[key].label}{importance} ({item})")
    key, _, time = column.partition("@")
    if key not in MEASURES:
        return Name(column, own=True)
    row, time_unit = MEASURES[key], plan.instance.description.time_unit
    label = "PFDavg" if key == "interval_unavailability" and _is_safety_function(plan.instance) else row.label
    if row.needs_time:
        when = with_unit(num(float(time), 12), unit_text("{}", time_unit)) if time else "the mission time"
        label += f" {'over' if row.scope in (Scope.INTERVAL, Scope.SAFETY) else 'at'} {when}"
    return Name(label, unit_text(row.unit, time_unit))


def target_words(plan: Plan, target: Requirement) -> str:
    """In plain text, with its limit as typed."""
    name = Name(DOWNTIME.label, HOURS) if target.measure is DOWNTIME else name_of(plan, plan.column(target.name))
    limit = with_unit(target.formula.text, name.unit if is_number(target.formula.text) else "")
    return f"{name.inline} {SIGNS.get(target.sign, target.sign)} {limit}"


def _notebook_name(plan: Plan, column: str) -> Name:
    """A measure's name is put in words, also where it is qualified: paper_mttf reads "paper MTTF".

    Values declare no unit. Those of our own studies are known to be in that of the parameters.
    """
    measure = measure_of(column)
    if measure is None:
        return Name(column, own=True)
    is_in_hours = plan.target.kind == "study" and HOURS in plan.units.values()
    label, unit = measure.label.partition(" (")[0], unit_text(measure.unit, HOURS) * is_in_hours
    qualifier, _, last = column.rpartition("_")
    if column == measure.name:
        return Name(label, unit)
    return Name(f"{qualifier.replace('_', ' ')} {last.upper()}".strip() if label.isupper() else column, unit, own=True)


def _is_safety_function(instance: Instance) -> bool:
    return instance.gives_unasked(MEASURES["sil"], has_time=True)


def _headlines(plan: Plan) -> list[str]:
    """Of a model. A notebook's values stay in their author's order."""
    if plan.instance is None:
        return []
    first = ["interval_unavailability"] * _is_safety_function(plan.instance) + ["probability", "unavailability"]
    return [plan.column(name) for name in [*first, *HEADLINES]]


def limits_of(plan: Plan, column: str) -> list[float]:
    """Those of its targets. A curve's apply at the last time."""
    name = column.removeprefix("values.")
    if plan.instance:
        name = name.partition("@")[0]
        if name not in MEASURES or plan.column(name) != column:
            return []
    return limits_on(name, plan.requirements, plan.instance, plan.work.names)


def _response(plan: Plan, numbers: pd.DataFrame, column: str) -> Response:
    response = Response(column, name_of(plan, column), numbers[column].to_numpy(), limits_of(plan, column))
    measure = response.measure
    if measure and measure.complement:
        rest = numbers.get(column.replace(measure.name, measure.complement))
        if rest is not None and np.allclose(rest, 1 - response.values, rtol=0, atol=1e-6, equal_nan=True):
            return replace(response, rest=rest)
    return response
