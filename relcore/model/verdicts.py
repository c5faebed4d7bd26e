"""Whether a result meets a requirement.

An exact value is an interval of one point. The requirement is met if both ends meet it, missed if neither does, and
undecided otherwise, or if there is no value. A limit above ½ on a probability is applied to its complement, so that
twelve nines are judged with all their digits.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore.core.bound_digits import is_bounded
from relcore.core.results import Array, Interval, ends_of, strict
from relcore.core.time_units import HOURS_A_YEAR
from relcore.model.downtime import DOWNTIME
from relcore.model.inputs import Values
from relcore.model.requirements import Requirement

ROUNDING = 1e-12  # a value that is so near its limit, relatively, is on it

Ends = Callable[[str], Interval]  # from the name of a measure or value to its interval; NaN where it has none


@dataclass(frozen=True)
class Verdict:
    """On one `target`, such as "mttf >= 10 years".

    `value` is that of the `measure`, at `time` if it needs one, and is NaN if there is none. It and the `limit` are in
    the model's unit. `met` is None if there is no value, or if its `interval` holds the limit: proved bounds if it is
    `bounded`, and otherwise a simulation's 95 % interval. `note` says why a value is missing or infinite. `complement`
    is 1 less a probability, with all its digits.
    """

    target: str
    measure: str
    sign: str
    limit: float
    value: float
    met: bool | None
    time: float | None = None
    interval: Interval | None = None
    note: str | None = None
    complement: float | None = None
    bounded: bool = False

    def as_json(self) -> dict[str, Any]:
        """Strict JSON, in which an infinite or missing value is None."""
        return {key: strict(item) for key, item in vars(self).items() if key != "complement"}


def outcome(requirement: Requirement, ends: Ends, parameters: Values) -> Array:
    """1 where it is met, 0 where it is missed and NaN where it is undecided: at one point, or at an array of them."""
    limit = requirement.limit(parameters)
    interval = ends(requirement.sources[0])
    direct = _compared(requirement, _scaled(requirement, interval), limit, requirement.is_upper)
    if requirement.complement is None:
        return direct
    rest = requirement.limit_on_complement(parameters)
    by_complement = _compared(requirement, ends(requirement.complement), rest, not requirement.is_upper)
    return np.where(limit > 0.5, by_complement, direct)


def verdict(requirement: Requirement, results: Mapping[str, Any], parameters: Values, time: float | None) -> Verdict:
    """`results` has a number for each of the requirement's sources, with any `interval` and `note` as attributes."""
    source = results[requirement.sources[0]]
    met = float(outcome(requirement, lambda name: ends_of(results[name]), parameters))
    value = source * HOURS_A_YEAR if requirement.measure is DOWNTIME else source
    interval = getattr(source, "interval", None)
    return Verdict(
        str(requirement),
        requirement.name,
        requirement.sign,
        requirement.limit(parameters),
        int(value) if isinstance(value, int) else float(value),
        None if math.isnan(met) else bool(met),
        time if requirement.needs_time else None,
        interval and tuple(np.array(_scaled(requirement, interval)).tolist()),
        None if math.isfinite(value) else getattr(source, "note", None),
        float(results[requirement.complement]) if requirement.complement else None,
        is_bounded(source),
    )


def _scaled(requirement: Requirement, interval: Interval) -> Interval:
    low, high = interval
    return (low * HOURS_A_YEAR, high * HOURS_A_YEAR) if requirement.measure is DOWNTIME else interval


def _compared(requirement: Requirement, interval: Interval, limit: Any, is_upper: bool) -> Array:
    """A notebook's value near 1 may be a probability, whose digits are those of its distance from 1."""
    size = np.abs(limit) if requirement.measure else np.minimum(np.abs(limit), np.abs(1 - limit))
    ends = np.asarray(interval[0], float), np.asarray(interval[1], float)
    to_spare = [limit - end if is_upper else end - limit for end in ends]
    if requirement.sign in ("<=", ">="):
        low, high = (each >= -ROUNDING * size for each in to_spare)
    else:
        low, high = (each > ROUNDING * size for each in to_spare)
    return np.where((low == high) & ~np.isnan(ends[0]) & ~np.isnan(ends[1]), low, np.nan)
