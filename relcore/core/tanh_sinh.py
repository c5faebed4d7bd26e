"""Many integrals at once by the tanh-sinh rule, in logarithms, so that none underflows.

    x(u) = L (1 + tanh(π/2 sinh u)) / 2        ∫₀ᴸ f(x) dx ≈ h Σⱼ f(x(uⱼ)) x′(uⱼ)        x′ = π cosh u × x (L − x) / L

The nodes uⱼ are a step h apart, and `odds` is x / (L − x). An integral that has not converged is taken again with twice
the nodes, over the range of u that matters. Terms are (outputs, rows, nodes): a row has one length L.

Source: Takahasi and Mori, "Double exponential formulas for numerical integration" (1974).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relcore.core.errors import SolverError
from relcore.core.results import Array

TOLERANCE = 1e-9  # relative, between a rule and the one with half its nodes
FEWEST_NODES, MOST_NODES = 96, 50_000
SHARED_NODES = 384  # up to here the outputs of a row share their nodes
UNDERFLOW = -680  # the logarithm of a float that is about to lose digits
LOG_ZERO = -1e300  # stands for ln 0, since −inf less −inf is NaN
NEGLIGIBLE = 1e-15  # of a term, relative to the largest
BATCH = 8192  # nodes in one call of the integrand

Rows = NDArray[np.intp]
Integrand = Callable[[Rows, Array, Array], Array]


def log_sum(terms: Array) -> Array:
    """ln Σ exp(terms), along the first axis."""
    top = np.maximum(terms.max(axis=0, initial=-np.inf), LOG_ZERO)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(terms - top).sum(axis=0)) + top


def log_integral(integrand: Integrand, length: Array, margin: float) -> Array:
    """By output and row: ln ∫ exp(integrand) over an interval of that row's `length`.

    `integrand(rows, before, after)` gets each node's distances from both ends, by row and node, and returns logarithms
    by output, row and node. It may be singular at the ends; the share `margin` of the interval is left out at each.
    """
    reach = np.full(len(length), math.asinh(-math.log(margin) / math.pi))

    def rule(rows: Rows, low: Array, high: Array, count: int, wanted: NDArray[np.bool_]) -> Array:
        """With `count` steps from u = `low` to `high`. Only the `wanted` (outputs, rows) need converge."""
        if len(rows) > 1 and len(rows) * count > BATCH:
            halves = slice(len(rows) // 2), slice(len(rows) // 2, None)
            return np.hstack([rule(rows[half], low[half], high[half], count, wanted[:, half]) for half in halves])
        step = (high - low) / count
        nodes = low[:, None] + step[:, None] * np.arange(count + 1)
        odds = np.exp(math.pi * np.sinh(nodes))
        before, after = length[rows, None] / (1 + 1 / odds), length[rows, None] / (1 + odds)
        terms = integrand(rows, before, after) + np.log(before / (1 + odds) * math.pi * np.cosh(nodes) * step[:, None])
        terms[~(terms < np.inf)] = -np.inf  # a node that has met its end
        top = np.maximum(terms.max(axis=-1), LOG_ZERO)
        terms = np.exp(np.maximum(terms - top[..., None], -100))  # the floor avoids slow subnormal numbers
        total = terms.sum(axis=-1)
        # Every third node is tried too, since the rule on every second one can agree by chance.
        half, third = (abs(stride * terms[..., ::stride].sum(axis=-1) / total - 1) for stride in (2, 3))
        allowed = TOLERANCE + 1e-12 * abs(top)  # a large logarithm carries its own rounding error
        if count > 2 * SHARED_NODES:  # what is still rough by now, and this small, has a factor that underflowed
            allowed = np.where(top < UNDERFLOW, allowed + 1e-2, allowed)
        # The error falls exponentially with the nodes, so a third of them earn 2/3 of the digits that half do.
        pending = wanted & ((half > allowed) | (third > allowed ** (2 / 3)))
        answer = np.where(top > LOG_ZERO, top + np.log(total), -np.inf)
        if not pending.any():
            return answer
        if count > MOST_NODES:
            raise SolverError("An integral over the time at which a spare takes over did not converge.")
        if count < SHARED_NODES:
            again = pending.any(axis=0).nonzero()[0]
            wanted = pending[:, again]
        else:  # their peaks are narrow, and may lie apart
            outputs, again = pending.nonzero()
            wanted = np.arange(len(pending))[:, None] == outputs
        matters = ((terms[:, again] > NEGLIGIBLE) & wanted[..., None]).any(axis=0)
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = np.minimum(count - matters[:, ::-1].argmax(axis=1) + 1, count)
        finer = rule(rows[again], nodes[again, first], nodes[again, last], 2 * count, wanted)
        outputs, positions = wanted.nonzero()
        answer[outputs, again[positions]] = finer[outputs, positions]
        return answer

    with np.errstate(all="ignore"):
        return rule(np.arange(len(length)), -reach, reach, FEWEST_NODES, np.ones((1, len(length)), bool))
