"""Which components have failed when a coherent system fails, and which one ended it.

    P{i ends the system} = ∫ fᵢ Bᵢ dt            P{i fails and the system goes on} = ∫ fᵢ Rᵢ dt

Component i has the density fᵢ and the Birnbaum importance Bᵢ; Rᵢ is the system's reliability once i has failed. Their
sum is the probability that i has failed by the end.

Findings fix the states of some components inside Bᵢ, and weigh the density by their own probability.
Arrays have a row for each component and a column for each time. Their entries may be floats or polynomials.

Source: Barlow and Proschan, "Importance of system components and fault tree events" (1975), for the first integral.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relcore.bdd.modular import ModularBdd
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
PASSES = 3  # over the BDD, for the Birnbaum importances at one time
FOREVER = np.array([np.inf])


class State(NamedTuple):
    failed: Any
    working: Any
    density: Any


class Attribution(Engine):
    final = True

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.tree = parts.tree
        if parts.is_static:
            raise NotApplicable("Fixed probabilities give no order of failure.")
        if self.tree.probability(np.zeros(1))[DOWN, 0]:
            raise NotApplicable("The system may be down from the start, and then no one component has ended it.")

    @computes("caused_failure", ORDERED)
    def caused_failure(self, measure: Measure, time: Time) -> dict[Name, Value]:
        return self.tree.by_event(self._shares[0], INTEGRATED)

    @computes("failed_before_end", ORDERED)
    def failed_before_end(self, measure: Measure, time: Time) -> dict[Name, Value]:
        return self.tree.by_event(self._shares[1], INTEGRATED)

    @computes("failed_by_end", ORDERED)
    def failed_by_end(self, measure: Measure, time: Time) -> dict[Name, Value]:
        return self.tree.by_event(self._shares[2], INTEGRATED)

    def event_probability(self, findings: Findings) -> Value:
        return result(min(self._endings(findings).sum(), 1), INTEGRATED)

    def posterior_cause(self, findings: Findings) -> dict[Name, Value]:
        endings = self._possible_endings(findings)
        return self.tree.by_event(endings / endings.sum(), INTEGRATED)

    def posterior(self, findings: Findings) -> dict[Name, Value]:
        evidence = self._possible_endings(findings).sum()
        if findings == Findings([], [], math.inf) and all(each.wears_out for each in self.tree.behaviours):
            return self.tree.by_event(self._shares[2], INTEGRATED)
        shares = np.zeros(len(self.tree.names))
        shares[findings.failed] = 1
        if unopened := [row for row in range(len(shares)) if row not in findings.failed + findings.working]:
            shares[unopened] = self._found_failed(findings, unopened) / evidence
        return self.tree.by_event(np.minimum(shares, 1), INTEGRATED)

    @cached_property
    def _shares(self) -> Array:
        """By component: the probabilities that it ends the system, that it fails before that, and their sum."""
        tree = self.tree
        integrals = self._integral(lambda state: np.concatenate(shares(tree.bdd, state)), math.inf, PASSES)
        caused, before = np.split(integrals, 2)
        if not math.isclose(caused.sum(), tree.probability(FOREVER)[DOWN, 0], rel_tol=1e-9, abs_tol=1e-280):
            raise SolverError("The probabilities of causing the failure do not add up to the probability of a failure.")
        before += tree.state(np.zeros(1))[DOWN][:, 0]
        return np.minimum([caused, before, caused + before], 1)

    def _endings(self, findings: Findings) -> Array:
        """By component: the probability that it ends the system in time, and that the findings hold."""

        def integrand(state: State) -> Array:
            return endings(self.tree.bdd, state, findings.failed, findings.working)

        return self._integral(integrand, findings.by, PASSES)

    def _possible_endings(self, findings: Findings) -> Array:
        found = self._endings(findings)
        if found.sum() > 1e-270:
            return found
        reason = why_impossible(self.parts, findings)
        raise InputError(f"The findings are impossible: {reason}. Check them, since nothing can be inferred from them.")

    def _found_failed(self, findings: Findings, candidates: list[int]) -> Array:
        """For each candidate: the probability that the system fails in time, with the findings and it failed too."""

        def integrand(state: State) -> Array:
            each = (endings(self.tree.bdd, state, [*findings.failed, row], findings.working) for row in candidates)
            return np.array([densities.sum(axis=0) for densities in each])

        return self._integral(integrand, findings.by, len(candidates))

    def _integral(self, integrand: Callable[[State], Array], end: float, passes: int) -> Array:
        """From 0 to `end`. A density may be infinite where its life begins, so the clock starts afresh there."""
        origins = sorted({0.0, *(each.delay for each in self.tree.behaviours if each.delay < end)})

        def stretch(origin: float, stop: float) -> Array:
            tree = self.tree.since(origin)
            return tree.integral(lambda times: integrand(_state(tree, times)), np.array([stop - origin]), passes)[:, 0]

        return np.sum(list(map(stretch, origins, [*origins[1:], end])), axis=0)


def _state(tree: FaultTree, times: Array) -> State:
    failed, working = tree.state(times)
    return State(failed, working, tree.intensities(times, working))


def shares(bdd: ModularBdd, state: State) -> tuple[Any, Any]:
    """The two integrands at the head of this file."""
    birnbaum, despite = bdd.conditionals(state.failed, state.working)
    return state.density * birnbaum, state.density * despite


def endings(bdd: ModularBdd, state: State, found: Sequence[int], sound: Sequence[int]) -> Any:
    """By component: the density of its ending the system, with the rows `found` failed and `sound` working."""
    failed, working, density = (each.copy() for each in state)
    found, sound = list(found), list(sound)
    weight = working[sound].prod(axis=0)
    density[sound] = 0
    for row in found:  # every finding weighs on every ending but its own
        own = density[row].copy()
        density *= failed[row]
        density[row] = own
    failed[found], working[found] = 1, 0
    failed[sound], working[sound] = 0, 1
    return weight * density * bdd.birnbaum(failed, working)[1]
