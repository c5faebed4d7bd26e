"""The mean life and the attribution of a failure, in exact arithmetic.

When the rates are whole multiples k of one unit, the survivals are the powers xᵏ of x = exp(−unit × t). Every integrand
of `attribution.py` is then a polynomial in x, and ∫ xᵏ dt = 1 / (k × unit). Arrays hold one of sympy's polynomials for
each component, in a single column.
"""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from relcore.core.errors import NotApplicable, OutOfReach
from relcore.core.measures import UP
from relcore.core.validation import Name
from relcore.system.engines.attribution import State, endings, shares
from relcore.system.fault_tree import FaultTree
from relcore.system.findings import Findings

MOST_TERMS = 3000


def mttf(tree: FaultTree, findings: Findings) -> Fraction:
    multiples, unit = _multiples(tree, order_only=False)
    state = _state(multiples)
    return _integral(tree.bdd.probability(state.failed, state.working)[UP, 0]) / unit


def event_probability(tree: FaultTree, findings: Findings) -> Fraction:
    return _integral(endings(tree.bdd, _ordering(tree), findings.failed, findings.working).sum())


def caused_failure(tree: FaultTree, findings: Findings) -> dict[Name, Fraction]:
    return _by_component(tree, shares(tree.bdd, _ordering(tree))[0])


def failed_before_end(tree: FaultTree, findings: Findings) -> dict[Name, Fraction]:
    return _by_component(tree, shares(tree.bdd, _ordering(tree))[1])


def failed_by_end(tree: FaultTree, findings: Findings) -> dict[Name, Fraction]:
    return _by_component(tree, sum(shares(tree.bdd, _ordering(tree))))


FRACTIONS: dict[str, Callable[[FaultTree, Findings], Any]] = {
    each.__name__: each for each in (mttf, event_probability, caused_failure, failed_before_end, failed_by_end)
}


def _ordering(tree: FaultTree) -> State:
    return _state(_multiples(tree, order_only=True)[0])


def _state(multiples: list[int]) -> State:
    from sympy import ZZ, ring

    _, x = ring("x", ZZ)
    state = State(*np.empty((3, len(multiples), 1), object))
    for row, k in enumerate(multiples):
        state.failed[row, 0], state.working[row, 0], state.density[row, 0] = 1 - x**k, x**k, k * x**k
    return state


def _by_component(tree: FaultTree, integrands: Any) -> dict[Name, Fraction]:
    return dict(zip(tree.names, map(_integral, integrands[:, 0]), strict=True))


def _integral(polynomial: Any) -> Fraction:
    """Over all time, in units of 1 / unit."""
    terms = [((0,), polynomial)] if isinstance(polynomial, int) else polynomial.terms()
    coefficients = {power: int(coefficient) for (power,), coefficient in terms if coefficient}
    if 0 in coefficients:
        raise NotApplicable("The system may never fail, so its mean life is infinite.")
    return sum((Fraction(coefficient, power) for power, coefficient in coefficients.items()), Fraction())


def _multiples(tree: FaultTree, order_only: bool) -> tuple[list[int], Fraction]:
    """The rates as whole multiples of a unit. Like lives fail in the same order as like constant rates."""
    first = tree.behaviours[0]
    alike = order_only and len(set(tree.behaviours)) == 1 and first.wears_out and not first.failed_at_start
    rates: list[Any] = [1.0 if alike else each.rate if each.is_plain else None for each in tree.behaviours]
    if None in rates:
        raise NotApplicable("Exact fractions need constant failure rates, or one lifetime for all components.")
    slowest = min((rate for rate in rates if rate), default=1.0)
    ratios = [Fraction(rate / slowest).limit_denominator(10_000) for rate in rates]
    if not all(math.isclose(ratio, rate / slowest, rel_tol=1e-15) for ratio, rate in zip(ratios, rates, strict=True)):
        raise NotApplicable("The failure rates are in no simple ratio, so there are no exact fractions to give.")
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    multiples = [int(ratio * common) for ratio in ratios]
    terms = min(sum(multiples), math.prod(count + 1 for count in Counter(multiples).values()))
    if terms > MOST_TERMS or terms**2 * tree.bdd.nodes > MOST_TERMS**2 * 10:
        raise OutOfReach("The exact fractions of a system this large would be too long to be of use.")
    return multiples, Fraction(f"{slowest:.15g}") / common
