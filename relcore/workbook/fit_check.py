"""A check of each maximum that shares no formula with the search: the log-likelihood again, from scipy.stats."""

from typing import Any, NamedTuple

import numpy as np

from relcore.lifetimes.fitting import NEARBY, Fit
from relcore.lifetimes.life_data import LifeData
from relcore.workbook.model_report.checks.laws import scipy_law

SAME_VALUE, SAME_PLACE = 1e-7, 0.01  # relative; in standard errors


class MaximumCheck(NamedTuple):
    difference: float  # between the two log-likelihoods, relative
    distance: float  # to the maximum of scipy's, in standard errors

    @property
    def passed(self) -> bool:
        return self.difference <= SAME_VALUE and self.distance <= SAME_PLACE


def check_maximum(fit: Fit, data: LifeData) -> MaximumCheck | None:
    """None where scipy's values are too coarse to tell."""

    def value(lifetime: Any) -> float:
        return _log_likelihood(scipy_law(lifetime), data)

    shape = fit.parameters.get("shape", 1 / fit.parameters.get("sigma", 1))
    if not fit.neighbours or shape > 1e4:
        return None
    with np.errstate(all="ignore"):
        top, sides = value(fit.lifetime), np.array([[value(each) for each in pair] for pair in fit.neighbours])
    if not np.isfinite(sides).all():
        return None
    # Measured in standard errors the curvature is 1, so the slope is the distance to the top.
    distance = np.linalg.norm(np.diff(sides)) / (2 * NEARBY)
    return MaximumCheck(abs(top - fit.log_likelihood) / max(abs(top), data.failures), float(distance))


def _log_likelihood(law: Any, data: LifeData) -> float:
    kinds, total = data.kinds, 0.0
    total += data.count[kinds["exact"]] @ law.logpdf(data.low[kinds["exact"]])
    total += data.count[kinds["right"]] @ law.logsf(data.low[kinds["right"]])
    total += data.count[kinds["left"]] @ law.logcdf(data.high[kinds["left"]])
    low, high, count = (column[kinds["interval"]] for column in (data.low, data.high, data.count))
    below, above = law.cdf(high), law.sf(low)
    between = np.where(below < above, below - law.cdf(low), above - law.sf(high))
    narrow = between < 1e-3 * np.minimum(below, above)
    start, end = low[narrow], high[narrow]
    between[narrow] = (law.pdf(start) + 4 * law.pdf((start + end) / 2) + law.pdf(end)) * (end - start) / 6  # Simpson
    return float(total + count @ np.log(between))
