"""The mean life and the attribution of a failure, in exact arithmetic.

When the rates are whole multiples k of one unit, the survivals are the powers xᵏ of x = exp(−unit × t). Every integrand
of `attribution.py` is then a polynomial in x, and ∫ xᵏ dt = 1 / (k × unit). Arrays hold one of sympy's polynomials for
each event, in a single column.
"""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from relcore.core.errors import NotApplicable, OutOfReach
from relcore.core.measures import UP
from relcore.core.validation import Name
from relcore.system.engines.attribution import Shares, State, endings, share_densities, shares_from
from relcore.system.findings import Findings
from relcore.system.parts import Parts

MOST_TERMS = 3000
MOST_MEMBERS = 6  # each doubles the work


def mttf(parts: Parts, findings: Findings) -> Fraction:
    multiples, unit = _multiples(parts, order_only=False)
    state = _state(multiples)
    return _integral(parts.tree.bdd.probability(state.failed, state.working)[UP, 0]) / unit


def event_probability(parts: Parts, findings: Findings) -> Fraction:
    """A member of a common cause has failed unless it works, which keeps to polynomials."""
    members = [row for row in findings.failed if row in parts.tree.shared_row]
    if len(members) > MOST_MEMBERS:
        raise OutOfReach(f"Exact fractions take at most {MOST_MEMBERS} failed members of common causes.")
    if not members:
        return _integral(endings(parts.tree, _ordering(parts), findings.failed, findings.working).sum())
    either = findings._replace(failed=[row for row in findings.failed if row != members[0]])
    works = either._replace(working=[*findings.working, members[0]])
    return event_probability(parts, either) - event_probability(parts, works)


def _share(measure: str, parts: Parts, findings: Findings) -> dict[Name, Fraction]:
    integrals = np.array([_integral(each) for each in share_densities(parts.tree, _ordering(parts))[:, 0]])
    return dict(zip(parts.tree.names, getattr(shares_from(parts.tree, integrals), measure), strict=False))


FRACTIONS: dict[str, Callable[[Parts, Findings], Any]] = {
    "mttf": mttf,
    "event_probability": event_probability,
    **{measure: partial(_share, measure) for measure in Shares._fields},
}


def _ordering(parts: Parts) -> State:
    return _state(_multiples(parts, order_only=True)[0])


def _state(multiples: list[int]) -> State:
    from sympy import ZZ, ring

    _, x = ring("x", ZZ)
    state = State(*np.empty((3, len(multiples), 1), object))
    for row, k in enumerate(multiples):
        state.failed[row, 0], state.working[row, 0], state.density[row, 0] = 1 - x**k, x**k, k * x**k
    return state


def _integral(polynomial: Any) -> Fraction:
    """Over all time, in units of 1 / unit."""
    terms = [((0,), polynomial)] if isinstance(polynomial, int) else polynomial.terms()
    coefficients = {power: int(coefficient) for (power,), coefficient in terms if coefficient}
    if 0 in coefficients:
        raise NotApplicable("The system may never fail, so its mean life is infinite.")
    return sum((Fraction(coefficient, power) for power, coefficient in coefficients.items()), Fraction())


def _multiples(parts: Parts, order_only: bool) -> tuple[list[int], Fraction]:
    """The events' rates as whole multiples of a unit. Like lives fail in the same order as like constant rates."""
    wholes = [parts.components[event.places[0]] for event in parts.events]
    alike = order_only and len(set(wholes)) == 1 and wholes[0].wears_out and not wholes[0].failed_at_start
    rates: list[Any] = [1.0 if alike else each.rate if each.is_plain else None for each in wholes]
    if None in rates:
        raise NotApplicable("Exact fractions need constant failure rates, or one lifetime for all components.")
    slowest = min((rate for rate in rates if rate), default=1.0)
    ratios = [_simple(rate / slowest) for rate in rates]
    for shared in parts.tree.causes_of(parts.tree.shared_row):
        beta = _simple(parts.events[shared].behaviour.taken)  # type: ignore[attr-defined]
        ratios[shared] *= beta
        for member in parts.events[shared].places:
            ratios[parts.tree.row[member]] *= 1 - beta
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    multiples = [int(ratio * common) for ratio in ratios]
    terms = min(sum(multiples), math.prod(count + 1 for count in Counter(multiples).values()))
    if terms > MOST_TERMS or terms**2 * parts.tree.bdd.nodes > MOST_TERMS**2 * 10:
        raise OutOfReach("The exact fractions of a system this large would be too long to be of use.")
    return multiples, Fraction(f"{slowest:.15g}") / common


def _simple(ratio: float) -> Fraction:
    fraction = Fraction(ratio).limit_denominator(10_000)
    if not math.isclose(fraction, ratio, rel_tol=1e-15):
        raise NotApplicable("The failure rates are in no simple ratio, so there are no exact fractions to give.")
    return fraction
