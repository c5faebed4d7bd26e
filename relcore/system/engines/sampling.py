"""Checks on independent events: random draws, put through the structure function.

Neither the BDD nor `Behaviour.state` is used. An event's state at time t is drawn from first principles:

    not repaired    its life is shorter than its age, which counts from its delay or its latest test
    repaired        of two Poisson streams, of failures and of repairs, the failures had the last arrival before t

A share of a common cause has occurred if that holds, and a coin says that the failure is of its kind. Arrays are
(events, runs).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from relcore.core.errors import OutOfReach
from relcore.core.estimators import batches, mean_estimate, simulated, wilson_interval
from relcore.core.measures import UP, Measure
from relcore.core.results import Array, Mask, Value, result
from relcore.core.validation import Name, as_one_time
from relcore.system import structure_function
from relcore.system.behaviour import Behaviour
from relcore.system.engines import tested_draws
from relcore.system.engines.attribution import ATTRIBUTED, ORDERED, Shares, require_order
from relcore.system.engines.engine import UNREPAIRED, Engine, Time, computes
from relcore.system.features import Feature
from relcore.system.findings import Findings
from relcore.system.parts import Parts

RUNS, MOST_DRAWS, DRAWS_AT_ONCE = 400_000, 100_000_000, 4_000_000
DRAWN_ONCE = UNREPAIRED | {Feature.DELAY}


class Sampling(Engine):
    def __init__(self, parts: Parts, seed: int) -> None:
        super().__init__(parts)
        self.rng = np.random.default_rng(seed)

    @computes("probability", DRAWN_ONCE)
    def probability(self, measure: Measure, time: Time) -> Value:
        return self.point(measure, 0)

    @computes("reliability unreliability", DRAWN_ONCE)
    def reliability(self, measure: Measure, time: Time) -> Value:
        return self.point(measure, time)

    @computes(
        "point_availability point_unavailability",
        DRAWN_ONCE | {Feature.REPAIR, Feature.PROOF_TEST, Feature.MODES, Feature.FORMULA},
    )
    def point(self, measure: Measure, time: Time) -> Value:
        instant, events = as_one_time("time", time), self.parts.events

        def draw(runs: int) -> Mask:
            uniforms = self.rng.random((len(events), runs))
            occurred = [
                self._occurred(each.behaviour, row, instant) for each, row in zip(events, uniforms, strict=True)
            ]
            return self.parts.works_despite(np.array(occurred)) == (measure.side == UP)

        return self._estimate(draw)

    @computes("mttf", ORDERED)
    def mttf(self, measure: Measure, time: Time) -> Value:
        return self._estimate(lambda runs: self._lives(runs)[0])

    def event_probability(self, findings: Findings) -> Value:
        def draw(runs: int) -> Mask:
            end, lives, _ = self._lives(runs)
            as_found = (lives[findings.failed] <= end).all(axis=0) & (lives[findings.working] > end).all(axis=0)
            return as_found & (end <= findings.by) & np.isfinite(end)

        return self._estimate(draw)

    @computes(Shares._fields, ATTRIBUTED)
    def share(self, measure: Measure, time: Time) -> dict[Name, Value]:
        """The intervals are Wilson's, since some shares may well be 0 or 1."""
        require_order(self.parts)

        def count(runs: int) -> Array:
            end, lives, occurs = self._lives(runs)
            shares = Shares((occurs == end) & np.isfinite(end), lives < end, (lives <= end) & np.isfinite(lives))
            return getattr(shares, measure.name).sum(axis=1)

        runs = sum(sizes := self._batches())
        named = zip(self.parts.tree.names, np.sum(list(map(count, sizes)), axis=0) / runs, strict=False)
        return {name: result(p, simulated(runs), interval=wilson_interval(p, p * (1 - p), runs)) for name, p in named}

    def _batches(self) -> list[int]:
        """The number of runs in each."""
        size = len(self.parts.structure.nodes) + len(self.parts.events)
        return [count for _, count in batches(min(RUNS, MOST_DRAWS // size), max(1, DRAWS_AT_ONCE // size))]

    def _estimate(self, draw: Callable[[int], Any]) -> Value:
        """The mean of the outcomes that `draw` gives for so many runs."""
        estimate = mean_estimate(np.concatenate(list(map(draw, self._batches())), dtype=float))
        if not estimate.near_normal:
            raise OutOfReach(f"The outcomes that decide the result are too rare to simulate in {estimate.runs:,} runs.")
        return estimate.result()

    def _occurred(self, behaviour: Behaviour, uniform: Array, time: float) -> Mask:
        if behaviour.formula:
            failed = uniform < behaviour.formula(np.array([time]))
        elif not behaviour.has_life:
            failed = uniform < behaviour.failed_at_start
        elif Feature.MODES in behaviour.features():
            failed = tested_draws.is_down(behaviour, time, len(uniform), self.rng)
        elif behaviour.repair_rate:
            since_failure = behaviour.life.quantile(uniform)
            since_repair = self.rng.exponential(1 / behaviour.repair_rate, len(uniform))
            from_start = self._coins(behaviour.failed_at_start, len(uniform)) & (since_repair >= time)
            failed = (since_failure < np.minimum(since_repair, time)) | from_start
        else:
            failed = behaviour.life.quantile(uniform) < time - renewed_at(behaviour, time)
            failed |= self._coins(behaviour.failed_at_start, len(uniform))
        return failed & self._coins(behaviour.share, len(uniform))

    def _coins(self, probability: float, runs: int) -> Any:
        """A certain outcome takes no draw."""
        return self.rng.random(runs) < probability if 0 < probability < 1 else np.bool_(probability)

    def _lives(self, runs: int) -> tuple[Array, Array, Array]:
        """The system's lives, a row of lives for each component, and a row of the times at which each event occurs."""
        components, tree = self.parts.components, self.parts.tree
        occurs = np.full((len(tree.events), runs), np.inf)
        for row, behaviour in zip(occurs, tree.behaviours, strict=True):
            if behaviour.has_life:
                row[:] = behaviour.delay + behaviour.life.sample(self.rng, runs)
            if behaviour.failed_at_start:
                row[self.rng.random(runs) < behaviour.failed_at_start] = 0
            row[~self._coins(behaviour.share, runs)] = np.inf
        lives = occurs[: len(components)].copy()
        for own, shared in tree.shared_row.items():
            lives[own] = np.minimum(lives[own], occurs[shared])
        return structure_function.life(self.parts.structure, dict(zip(components, lives, strict=True))), lives, occurs


def renewed_at(behaviour: Behaviour, time: Any) -> Any:
    """When the life that is running at `time` began. A test at that very time, to within rounding, is yet to come."""
    if not behaviour.tests:
        return behaviour.delay
    first, interval = behaviour.tests
    since_first = (time - first) * (1 - 1e-15)
    whole_intervals = -(-since_first // interval) - 1
    return np.where(since_first > 0, first + whole_intervals * interval, 0.0)
