"""Which of a solution's values are worth a reader's time. The terminal and the reports choose alike."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from relcore.core.measures import MEASURES, Scope, Shape
from relcore.core.results import Kind, at, method_of, scaled
from relcore.core.validation import SWITCH
from relcore.model.description import SystemRecipe
from relcore.model.estimates import AS_MEAN
from relcore.model.sensitivity import NO_LOGARITHM, WHOLE
from relcore.model.solution import Solution
from relcore.model.underflow import has_underflowed

MOST_HEADLINES = 4
HEADLINES = sorted(
    (name for name in MEASURES if MEASURES[name].headline), key=lambda name: MEASURES[name].headline or 0
)
ESTIMATES = "The system is large, so these elasticities are estimates, good to about 0.001."
MEANS = "Like units each have the mean of their elasticities, which differ by the order in which crews serve them."
_TIMELESS = Scope.FIXED | Scope.STRUCTURE | Scope.IMPORTANCE | Scope.COST


def label(name: str) -> str:
    return MEASURES[name].label


def worth_showing(solution: Solution, name: str) -> bool:
    """False for what a model's kind makes trivial or absurd, such as the MTTF of fixed probabilities."""
    if not solution.complete or not solution.instance.is_system or name not in MEASURES:
        return True
    scope = MEASURES[name].scope
    return scope in _TIMELESS if solution.instance.is_static else scope is not Scope.FIXED


def shown(solution: Solution, *shapes: Shape) -> dict[str, Any]:
    """The values of these shapes that are worth showing."""
    return {
        name: value
        for name, value in solution.values.items()
        if name in MEASURES and MEASURES[name].shape in shapes and worth_showing(solution, name)
    }


def whole_life_too(names: Iterable[str]) -> str:
    """What follows "importance at a time" over a table of these measures."""
    return ", and attribution over the whole life" if any(MEASURES[name].whole_life for name in names) else ""


def ends_down(solution: Solution) -> bool:
    """Whether the system is down for good in the long run, which then has nothing to say."""
    availability, instance = solution.values.get("availability"), solution.instance
    if availability != 0 or instance.is_static:
        return False
    return not has_underflowed(instance, MEASURES["availability"], availability)


def leading_measure(solution: Solution) -> str:
    """The probability of being down that a summary opens with. Whatever it ranks is ranked on the same footing."""
    values = solution.values
    if "probability" in values:
        return "probability"
    if "interval_unavailability" in values and "unreliability" not in values:
        return "interval_unavailability"
    if "unavailability" in values and not ends_down(solution):
        return "unavailability"
    return "point_unavailability"


def sampled_headlines(solution: Solution, names: Collection[str]) -> list[str]:
    """The few of these measures whose spread says the most. Of two that are the same number, one is kept."""
    ends = ends_down(solution)
    by_value: dict[float, str] = {}
    for name in [leading_measure(solution), *HEADLINES] if solution.complete else names:
        if name in names and not (solution.complete and ends and Scope.LONG_RUN in MEASURES[name].scope):
            by_value.setdefault(float(np.ravel(solution.values.get(name, np.nan))[-1]), name)
    return list(by_value.values())[:MOST_HEADLINES]


def headlines(solution: Solution) -> list[str]:
    """The few measures whose elasticities say the most. Of two that are the same number, the better known is kept."""
    rows, leading = solution.values.get("sensitivity", {}), leading_measure(solution)
    first = [] if MEASURES[leading].scope is Scope.INSTANT else [leading]
    by_value: dict[float, str] = {}
    for name in [*first, *HEADLINES]:
        responds = any(math.isfinite(each) and each for each in rows.get(name, {}).values())
        if responds and worth_showing(solution, name):
            value = solution.values.get(name, math.nan)
            last = float(f"{value[-1] if getattr(value, 'ndim', 0) else value:.6g}")
            if last not in by_value or len(unranked(solution, name)) < len(unranked(solution, by_value[last])):
                by_value[last] = name
    return list(by_value.values())[:MOST_HEADLINES]


def unranked(solution: Solution, measure: str) -> list[str]:
    """The inputs that have no elasticity for this measure."""
    return [name for name, each in solution.values["sensitivity"][measure].items() if not math.isfinite(each)]


def is_count(solution: Solution, name: str) -> bool:
    """Whether an input says how many parts there are, or are needed. Nobody looks for its elasticity."""
    description = solution.instance.description
    quantity, recipe = description.inputs.slots[name].quantity, description.recipe
    return isinstance(recipe, SystemRecipe) and quantity.whole and quantity is not SWITCH and name != recipe.crews


def estimate_notes(elasticities: Iterable[Any]) -> list[str]:
    """What to say beside these, if any is only an estimate."""
    methods = {method_of(each) for each in elasticities if getattr(each, "kind", None) is Kind.ESTIMATED}
    return [ESTIMATES] * bool(methods) + [MEANS] * (AS_MEAN in methods)


def known_elasticity(measure: str, elasticity: float) -> float:
    """An estimate keeps three decimals, unless it is scaled down from that of a small complement."""
    is_rough = getattr(elasticity, "kind", None) is Kind.ESTIMATED and not MEASURES[measure].repeats_complement
    return round(elasticity, 3) + 0.0 if is_rough else elasticity


def largest(values: Mapping[Any, float]) -> list[Any]:
    """The names of the finite values, the largest in size first. Ties keep their order."""
    finite = [name for name, value in values.items() if math.isfinite(value)]
    return sorted(finite, key=lambda name: -float(f"{abs(values[name]):.7g}"))


def underflowed(solution: Solution) -> list[str]:
    """The measures with a value of 0 that is not truly 0."""
    return [
        name
        for name, value in shown(solution, Shape.NUMBER, Shape.CURVE).items()
        if any(is_underflow(solution, name, index) for index in range(np.size(value)))
    ]


def is_underflow(solution: Solution, name: str, index: int = -1) -> bool:
    """Of a number, or of a curve at one of its times."""
    measure, value = MEASURES[name], solution.values[name]
    if measure.needs_time:
        return has_underflowed(solution.instance, measure, at(value, index), solution.times[index])
    return has_underflowed(solution.instance, measure, value)


def elasticity_notes(solution: Solution) -> list[str]:
    """Why some of the headline measures' elasticities are missing, where that is not plain to see."""
    rows = solution.values.get("sensitivity", {})
    notes = (each.note for name in HEADLINES for each in rows.get(name, {}).values())
    return [note for note in dict.fromkeys(notes) if note and note not in (WHOLE, NO_LOGARITHM)]


def downtime(hours: float) -> tuple[float, str]:
    """An amount, in the unit that suits its size."""
    if hours >= 1:
        return hours, "h"
    return (scaled(hours, 60), "min") if hours >= 1 / 60 else (scaled(hours, 3600), "s")
