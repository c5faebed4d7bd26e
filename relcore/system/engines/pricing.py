"""What a system costs. The engines give probabilities and frequencies, which are priced here.

    with repair        cost rate = d × unavailability + Σ cᵢ fᵢ
    without repair     cost rate = (c_f F(T) + c_r R(T) + Σ cᵢ Pᵢ(T)) / ∫₀ᵀ R(t) dt

d is the cost of downtime, cᵢ that of a failure of unit i, and fᵢ its long-run failure frequency. A system without
repair is renewed whole: for c_f when it fails, or for c_r at the age T. Pᵢ is the probability that unit i fails first.

Source: the renewal-reward theorem, and age replacement; Barlow and Proschan, Mathematical Theory of Reliability (1965).
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from relcore.core.errors import NotApplicable
from relcore.core.limits import TOLERANCE
from relcore.core.measures import MEASURES, UP, Measure
from relcore.core.results import Kind, Method, Value, ends_of, method_of, result, scaled
from relcore.core.validation import Name
from relcore.system.components import RENEWALS
from relcore.system.costs import Costs
from relcore.system.engines.likeliest import TOO_WIDE, bounded_to
from relcore.system.engines.select import Solver
from relcore.system.engines.unit_failures import UNIT_FAILURES
from relcore.system.fault_tree import INTEGRATED
from relcore.system.features import Feature, require_meaning

SUM = Method(Kind.EXACT, "a sum")
NO_RUNNING_COST = (
    "The system has no running costs. Give it a downtime_cost if it is repaired, or else cost: {failure, replacement}, "
    "or give a component cost: {failure}."
)


def basis(costs: Costs) -> Measure:
    """The measure that takes most of the work of a cost rate."""
    if costs.repaired:
        return UNIT_FAILURES if any(costs.failure.values()) else MEASURES["unavailability"]
    return MEASURES["mttf" if costs.replace_at is None else "interval_availability"]


def purchase_cost(costs: Costs) -> Value:
    if not costs.purchase:
        raise NotApplicable("Nothing has a price. Give a component or spare one, as in cost: {purchase: 1200}.")
    return result(math.fsum(costs.purchase.values()), SUM)


def cost_rate(solver: Solver, costs: Costs) -> Value:
    if not costs.running:
        raise NotApplicable(NO_RUNNING_COST)
    if costs.repaired:
        rate = total(running_costs(solver, costs).values())
        return _with_its_width(rate, solver.parts.tolerance) if rate.kind is Kind.BOUNDED else rate
    if costs.replace_at is not None:
        spent, cycle = a_cycle(solver, costs, costs.replace_at)
        return _ratio(total(spent), cycle)
    life = solver.solve(MEASURES["mttf"])
    if life == math.inf:
        return result(0.0, method_of(life), "Sooner or later a system is put in that never fails.")
    at_end = result(costs.renewal.get("failure", 0.0), SUM)
    return _ratio(total([at_end, *_failures_in_a_cycle(solver, costs, math.inf)]), life)


def a_cycle(solver: Solver, costs: Costs, age: Any) -> tuple[list[Any], Any]:
    """From one renewal to the next, the terms of the mean cost and the mean length. `age` may be ascending ages."""
    spent = [
        scaled(solver.solve(MEASURES[measure], age), costs.renewal.get(key, 0.0))
        for key, measure in zip(RENEWALS, ("unreliability", "reliability"), strict=True)
    ]
    length = scaled(solver.solve(MEASURES["interval_availability"], age), age)
    return [*spent, *_failures_in_a_cycle(solver, costs, age)], length


def running_costs(solver: Solver, costs: Costs) -> dict[Name | None, Value]:
    """The terms of a repaired system's cost rate: downtime under None, and each unit's failures under its name."""
    terms: dict[Name | None, Value] = {}
    if costs.downtime:
        terms[None] = scaled(solver.solve(MEASURES["unavailability"]), costs.downtime)
    if any(costs.failure.values()):
        frequencies = solver.solve(UNIT_FAILURES)
        terms |= {name: scaled(frequencies[name], cost) for name, cost in costs.failure.items()}
    return terms


def _failures_in_a_cycle(solver: Solver, costs: Costs, age: Any) -> list[Value]:
    """Σ cᵢ Pᵢ, where Pᵢ = qᵢ(0) + ∫ densityᵢ × P{the system is up | unit i works}."""
    parts = solver.parts
    if not any(costs.failure.values()):
        return []
    require_meaning(MEASURES["reliability"], parts.features)
    if not parts.features.keys().isdisjoint({Feature.SPARE, Feature.COMMON_CAUSE}):
        raise NotApplicable(
            "Without repair, the failures of single units are counted only where there are no spares or common causes. "
            "Drop their failure costs, and allow for them in the system's own cost: {failure, replacement}."
        )
    tree = parts.tree
    prices = np.array([costs.failure.get(name, 0.0) for name in tree.names])

    def spending(times: Any) -> Any:
        failed, working = tree.state(times)
        up_with_it = tree.probability(times)[UP] + failed * tree.bdd.birnbaum(failed, working)[1]
        return prices[None] @ (tree.intensities(times, working) * up_with_it)

    later = tree.integral(spending, np.atleast_1d(age), 3).reshape(np.shape(age))
    return [result(prices @ tree.state(np.zeros(1))[0][:, 0] + later, INTEGRATED)]


def total(terms: Iterable[Value]) -> Value:
    """Intervals add up too, which keeps bounds proved and errs on the wide side for a simulation."""
    terms = list(terms)
    interval = None
    if any(each.interval for each in terms):
        low, high = np.sum(list(map(ends_of, terms)), axis=0).tolist()
        interval = low, high
    note = next((each.note for each in terms if each.note), None)
    return result(math.fsum(terms), _roughest(terms), note, interval)


def _with_its_width(rate: Value, tolerance: float | None) -> Value:
    """Prices weigh the units' bounds, so the sum's may be wider than its terms say."""
    assert rate.interval
    width, method = (rate.interval[1] - rate.interval[0]) / (rate or 1), method_of(rate)
    if width <= float(method.tolerance or 1):
        return rate
    method = method._replace(tolerance=bounded_to(width).tolerance)
    return result(rate, method, TOO_WIDE if width > (tolerance or TOLERANCE) else None, rate.interval)


def _ratio(spent: Value, cycle: Value) -> Value:
    if not cycle:
        return result(math.inf, method_of(cycle), "A new system has failed already, so it is renewed without end.")
    interval = None
    if spent.interval or cycle.interval:
        (least, most), (shortest, longest) = ends_of(spent), ends_of(cycle)
        interval = least / longest, most / shortest if shortest else math.inf
    return result(spent / cycle, _roughest([cycle, spent]), interval=interval)


def _roughest(values: list[Value]) -> Method:
    methods = [method_of(each) for each in values]
    return max(methods, key=lambda each: (list(Kind).index(each.kind), float(each.tolerance or 0)), default=SUM)
