"""Checks of our own results by independent methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.bound_digits import relative_width
from relcore.core.errors import InputError, NotApplicable, RelcoreError, SolverError, quoted
from relcore.core.results import ends_of
from relcore.workbook.claims import relative_differences

FALSE_ALARM_RATE = 1e-6
WIDENING = NormalDist().inv_cdf(FALSE_ALARM_RATE / 2) / NormalDist().inv_cdf(0.025)  # from a 95 % interval
_ROUNDING = 2  # quad_vec's status when only rounding error is left

Numbers = ArrayLike | Mapping[Any, Any]


class CheckFailed(RelcoreError):
    """Two of our own methods disagree, so the report cannot be trusted."""


@dataclass(frozen=True)
class Check:
    """`difference` and `tolerance` are relative. `passed` is None, with the `reason`, when it could not be made."""

    name: str
    difference: float | None
    tolerance: float | None
    passed: bool | None
    reason: str | None = None


def compare(name: str, value: Any, expected: Any, tolerance: float) -> Check:
    """The width of a bounded value is added to the tolerance. Mappings are compared key by key."""
    if isinstance(value, Mapping) or isinstance(expected, Mapping):
        if not (isinstance(value, Mapping) and isinstance(expected, Mapping) and value.keys() == expected.keys()):
            raise InputError(
                f"The check {quoted(name)} has a dict on one side. Give one with the same keys on the other."
            )
        value, expected = list(value.values()), [expected[key] for key in value]
    tolerance += relative_width(value) + relative_width(expected)
    difference = float(relative_differences(value, expected).max())
    return Check(name, difference, tolerance, difference <= tolerance)


def compare_with_simulation(
    name: str, model: Any, measure: str, time: float | None, seed: int, **findings: Any
) -> Check:
    times = [] if time is None else [time]
    try:
        solve = getattr(model, measure)
        value = solve(by=time, **findings) if measure == "event_probability" else solve(*times, **findings)
        if isinstance(value, Mapping):
            raise InputError(
                f"The check {quoted(name)} is of {measure}, which has a value for each name. Give a measure with one "
                "value, such as event_probability."
            )
        estimate = model.simulate(measure, *times, seed=seed, **findings)
    except NotApplicable as reason:
        return Check(name, None, None, None, str(reason))
    return compare(name, value, estimate, simulation_tolerance(estimate))


def simulation_tolerance(estimate: Any) -> float:
    """The relative difference from a simulated value that chance exceeds at the false alarm rate."""
    low, high = ends_of(estimate)
    margin = WIDENING * (high - low) / 2
    return float(margin / abs(estimate)) if estimate else 0.0


def integral(function: Callable[[float], Any], end: float) -> Any:
    """The integral of a `function` of time from 0 to a finite `end`, to about ten digits. It may give an array.

    This is SciPy's adaptive quadrature, which no solver of relcore uses, so it can check them. It starts with a
    breakpoint at each of the six decades below `end`.
    """
    from scipy.integrate import quad_vec

    if not 0 <= end < np.inf:
        raise InputError(f"The integral ends at {end}. Give a finite time of 0 or more, by which nothing is left.")
    value, _, outcome = quad_vec(function, 0, end, epsrel=1e-11, points=end * np.logspace(-6, -1, 6), full_output=True)
    if outcome.status not in (0, _ROUNDING):
        raise SolverError(f"The integral to {end:g} has not converged. {outcome.message}")
    return value
