"""Which components have failed when a coherent system fails, and which event ended it.

    P{i ends the system} = ∫ fᵢ Bᵢ dt            P{i occurs and the system goes on} = ∫ fᵢ Rᵢ dt

Event i has the density fᵢ, the probability qᵢ = 1 − pᵢ and the Birnbaum importance Bᵢ; Rᵢ is the system's reliability
once i has occurred. A member of a common cause fails at the first of its own event m and the shared event s:

    P{it fails and the system goes on} = ∫ fₘ (Rₘ − qₛ Rₛ) + fₛ pₘ Rₛ dt
    P{s takes it and ends the system} = ∫ fₛ pₘ (Bₛ + qₘ Bₘ / pₛ) dt

The term that is subtracted integrates to no more than the one after it, so no digits are lost.

Findings fix the states of some events inside Bᵢ, and weigh the density by their own probability.
Arrays have a row for each event and a column for each time. Their entries may be floats or polynomials.

Source: Barlow and Proschan, "Importance of system components and fault tree events" (1975), for the first integral.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relcore.core.errors import InputError, NotApplicable, SolverError
from relcore.core.measures import DOWN, Measure
from relcore.core.results import Array, Value, result
from relcore.core.validation import Name
from relcore.system.engines.engine import Engine, Time, computes
from relcore.system.fault_tree import INTEGRATED, FaultTree
from relcore.system.features import Feature
from relcore.system.findings import Findings, why_impossible
from relcore.system.parts import Parts

ORDERED = frozenset({Feature.LIFETIME, Feature.AGEING, Feature.DRAWN_AT_START, Feature.DELAY})
ATTRIBUTED = ORDERED | {Feature.COMMON_CAUSE, Feature.UNREPAIRED_COMMON_CAUSE}
PASSES = 3  # over the BDD, for the Birnbaum importances at one time
FOREVER = np.array([np.inf])


class State(NamedTuple):
    failed: Any
    working: Any
    density: Any


class Shares(NamedTuple):
    """Named as the measures are. The first is by event, and the others by component."""

    caused_failure: Any
    failed_before_end: Any
    failed_by_end: Any


def require_order(parts: Parts) -> None:
    if parts.is_static:
        raise NotApplicable("Fixed probabilities give no order of failure.")
    if parts.tree.probability(np.zeros(1))[DOWN, 0]:
        raise NotApplicable("The system may be down from the start, and then no one component has ended it.")


class Attribution(Engine):
    final = True

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        require_order(parts)
        self.tree = parts.tree

    @computes(Shares._fields, ATTRIBUTED)
    def share(self, measure: Measure, time: Time) -> dict[Name, Value]:
        return self._by_name(getattr(self._shares, measure.name))

    def event_probability(self, findings: Findings) -> Value:
        return _probability(self._endings(findings).sum())

    def posterior_cause(self, findings: Findings) -> dict[Name, Value]:
        endings = self._possible_endings(findings)
        return self._by_name(endings / endings.sum())

    def posterior(self, findings: Findings) -> dict[Name, Value]:
        evidence = self._possible_endings(findings).sum()
        components = self.parts.components.values()
        if findings == Findings([], [], math.inf) and all(each.wears_out for each in components):
            return self._by_name(self._shares.failed_by_end)
        shares = np.zeros(len(components))
        shares[findings.failed] = 1
        if unopened := [row for row in range(len(shares)) if row not in findings.failed + findings.working]:
            shares[unopened] = self._found_failed(findings, unopened) / evidence
        return self._by_name(shares)

    def _by_name(self, probabilities: Array) -> dict[Name, Value]:
        """Of all events, or of the components, which come first."""
        return dict(zip(self.tree.names, map(_probability, probabilities), strict=False))

    @cached_property
    def _shares(self) -> Shares:
        tree = self.tree
        failed, working = (each[:, 0] for each in tree.state(np.zeros(1)))
        own, shared = _members(tree)
        from_the_start = failed.copy()
        from_the_start[own] += working[own] * failed[shared]
        integrals = self._integral(lambda state: share_densities(tree, state), math.inf, PASSES)
        found = shares_from(tree, integrals, from_the_start)
        fails = tree.probability(FOREVER)[DOWN, 0]
        if not math.isclose(found.caused_failure.sum(), fails, rel_tol=1e-9, abs_tol=1e-280):
            raise SolverError("The probabilities of causing the failure do not add up to the probability of a failure.")
        return found

    def _endings(self, findings: Findings) -> Array:
        """By event: the probability that it ends the system in time, and that the findings hold."""

        def integrand(state: State) -> Array:
            return endings(self.tree, state, findings.failed, findings.working)

        return self._integral(integrand, findings.by, PASSES * self._passes(findings))

    def _possible_endings(self, findings: Findings) -> Array:
        found = self._endings(findings)
        if found.sum() > 1e-270:
            return found
        reason = why_impossible(self.parts, findings)
        raise InputError(f"The findings are impossible: {reason}. Check them, since nothing can be inferred from them.")

    def _found_failed(self, findings: Findings, candidates: list[int]) -> Array:
        """For each candidate: the probability that the system fails in time, with the findings and it failed too."""

        def integrand(state: State) -> Array:
            each = (endings(self.tree, state, [*findings.failed, row], findings.working) for row in candidates)
            return np.array([densities.sum(axis=0) for densities in each])

        return self._integral(integrand, findings.by, len(candidates) * self._passes(findings))

    def _passes(self, findings: Findings) -> int:
        """One more for each common cause that may have failed what was found."""
        return 1 + len(self.tree.causes_of(findings.failed))

    def _integral(self, integrand: Callable[[State], Array], end: float, passes: int) -> Array:
        """From 0 to `end`. A density may be infinite where its life begins, so the clock starts afresh there."""
        origins = sorted({0.0, *(each.delay for each in self.tree.behaviours if each.delay < end)})

        def stretch(origin: float, stop: float) -> Array:
            tree = self.tree.since(origin)
            return tree.integral(lambda times: integrand(_state(tree, times)), np.array([stop - origin]), passes)[:, 0]

        return np.sum(list(map(stretch, origins, [*origins[1:], end])), axis=0)


def _probability(integral: float) -> Value:
    """One that is 1 but for the quadrature's noise is given as 1."""
    return result(1.0 if integral > 1 - 1e-13 else integral, INTEGRATED)


def _state(tree: FaultTree, times: Array) -> State:
    failed, working = tree.state(times)
    return State(failed, working, tree.intensities(times, working))


def _members(tree: FaultTree) -> tuple[list[int], list[int]]:
    """The rows of the common causes' members, and of each one's shared event."""
    return list(tree.shared_row), list(tree.shared_row.values())


def share_densities(tree: FaultTree, state: State) -> Any:
    """The integrands at the head of this file: two blocks of rows by event, and the last integrand by member."""
    q, p, f = state
    birnbaum, despite = tree.bdd.conditionals(q, p)
    own, shared = _members(tree)
    before = f * despite
    before[own] += (f[shared] * p[own] - f[own] * q[shared]) * despite[shared]
    taken = f[shared] * p[own] * (birnbaum[shared] + q[own] * _ratio(birnbaum[own], p[shared]))
    return np.concatenate([f * birnbaum, before, taken])


def shares_from(tree: FaultTree, integrals: Any, from_the_start: Any = 0) -> Shares:
    """From the integrals of `share_densities`."""
    events = len(tree.names)
    caused, before, taken = np.split(integrals, [events, 2 * events])
    before = before + from_the_start
    by_end = before + caused
    by_end[_members(tree)[0]] += taken
    components = events - len(tree.causes_of(tree.shared_row))
    return Shares(caused, before[:components], by_end[:components])


def endings(tree: FaultTree, state: State, found: Sequence[int], sound: Sequence[int]) -> Any:
    """By event: the density of its ending the system, with the components `found` failed and `sound` working."""
    failed, working, density = (each.copy() for each in state)
    sound = [*sound, *tree.causes_of(sound)]
    suspects: dict[int, list[int]] = {shared: [] for shared in tree.causes_of(found) if shared not in sound}
    weight = working[sound].prod(axis=0)
    density[sound] = 0

    def weigh(row: int, probability: Any) -> None:
        """A finding weighs on every ending but its own."""
        own = density[row].copy()
        density[:] *= probability
        density[row] = own

    for row in found:
        if tree.shared_row.get(row) in suspects:
            suspects[tree.shared_row[row]].append(row)
        else:
            weigh(row, failed[row])
    for shared, members in suspects.items():  # Bayes' rule: the shared event has failed them, or each its own
        singly = working[shared] * failed[members].prod(axis=0)
        either = failed[shared] + singly
        unweighed = density[members]
        weigh(shared, either)
        density[members] = unweighed * _ratio(either, failed[members])
        failed[shared], working[shared] = _ratio(failed[shared], either), _ratio(singly, either)
    failed[list(found)], working[list(found)] = 1, 0
    failed[sound], working[sound] = 0, 1
    birnbaum = tree.bdd.birnbaum(failed, working)[1]
    for shared, members in suspects.items():  # where it is the end, they may have worked until then
        free_failed, free_working = failed.copy(), working.copy()
        free_failed[members], free_working[members] = state.failed[members], state.working[members]
        birnbaum[shared] = tree.bdd.birnbaum(free_failed, free_working)[1][shared]
    return weight * density * birnbaum


def _ratio(top: Any, bottom: Any) -> Any:
    """It is 0 where `bottom` is. Polynomials must divide without remainder."""
    if bottom.dtype == object:
        return top // bottom
    return np.divide(top, bottom, out=np.zeros_like(bottom), where=bottom > 0)
