"""Simulated histories of a system under its `StateRules`: discrete events, with all runs advanced together.

Each event of each run has a time left: of running until it fails, or of work until it is repaired. In a round, every
run moves on to its smallest. Arrays are (events, runs), and lose a column when a run ends.

Source: Zio, The Monte Carlo Simulation Method for System Reliability and Risk Analysis (2013), on direct simulation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relcore.core.estimators import Budget
from relcore.core.results import Array, Mask
from relcore.system import structure_function
from relcore.system.behaviour import Behaviour
from relcore.system.features import Feature
from relcore.system.parts import Parts
from relcore.system.state_rules import FAILED, IMMUNE, SERVING, SOUND, StateRules, States

EVENTS_A_STEP = 4  # a round in a larger system costs more, and counts for more


@dataclass(frozen=True)
class Outages:
    """The spells that some runs spent down."""

    runs: int
    run: NDArray[np.intp]
    start: Array
    end: Array

    def share_down(self, time: float) -> Array:
        """By run: of the time up to `time`."""
        if not time:
            return self.is_down(time)
        return self.by_run(np.maximum(np.minimum(self.end, time) - self.start, 0)) / time

    def is_down(self, time: float) -> Array:
        """By run: 1 or 0."""
        return self.by_run((self.start <= time) & (time < self.end))

    def count_down(self, times: Array) -> NDArray[np.intp]:
        """The number of runs that are down at each time."""
        return np.sort(self.start).searchsorted(times, "right") - np.sort(self.end).searchsorted(times, "right")

    def lives(self) -> Array:
        """By run, where each stops at its first failure."""
        lives = np.full(self.runs, np.inf)
        lives[self.run] = self.start
        return lives

    def by_run(self, amounts: NDArray[Any]) -> Any:
        """The sums of an amount for each spell."""
        return np.bincount(self.run, amounts, self.runs)


class Round(NamedTuple):
    """By run that is still going: it is in one state from `now` until `then`. The next round overwrites `states`."""

    run: NDArray[np.intp]
    now: Array
    then: Array
    down: Mask
    states: States


class Histories:
    def __init__(self, parts: Parts, rules: StateRules, seed: int) -> None:
        self.parts, self.rules = parts, rules
        self.rng = np.random.default_rng(seed)

    def outages(self, runs: int, horizon: float, stop: bool, budget: Budget) -> Outages:
        """Of runs that end at the horizon, or at the first failure if they `stop`."""
        features = self.parts.features
        states, left = self.start(runs)
        if Feature.REPAIR in features or Feature.NON_COHERENT in features:
            spells = []
            for run, now, then, down, _ in self.rounds(states, left, horizon, stop):
                budget.spend_round(len(run), max(1, len(self.rules) / EVENTS_A_STEP))
                spells.append((run[down], now[down], then[down]))
            return Outages(runs, *map(np.concatenate, zip(*spells, strict=True)))
        # The system goes down once and stays down, so its life is all there is to find.
        budget.spent += left.size
        left[states == FAILED] = 0
        left[states == IMMUNE] = np.inf
        lives = self._system_lives(left)
        failing = np.isfinite(lives).nonzero()[0]
        return Outages(runs, failing, lives[failing], np.full(len(failing), np.inf))

    def start(self, runs: int) -> tuple[States, Array]:
        """The states at time 0, and the lives."""
        rules = self.rules
        states = np.full((len(rules), runs), SOUND, np.int16)
        for event, behaviour in enumerate(rules.behaviours):
            if behaviour.failed_at_start or behaviour.immune:
                starts = rules.starts(event)
                states[event] = self.rng.choice(list(starts), runs, p=list(starts.values()))
        return states, np.array([each.life.sample(self.rng, runs) for each in rules.behaviours])

    def _system_lives(self, lives: Array) -> Array:
        """From the events' lives. Each round gives a spare to the earliest place that can have one."""
        rules, runs = self.rules, lives.shape[1]
        ends = np.array([lives[causes].min(axis=0) for causes in rules.causes])  # by place
        free = {spare: np.ones(runs, bool) for spare in rules.spares}
        covered = sorted(rules.cover)
        for _ in rules.spares:
            has_spare = [np.any([free[spare] for spare in rules.cover[place]], axis=0) for place in covered]
            needed_at = np.where(has_spare, ends[covered], np.inf)
            earliest = needed_at.argmin(axis=0)
            for position, place in enumerate(covered):
                asking = (earliest == position) & (needed_at[position] < np.inf)
                for spare in rules.cover[place]:
                    taken = (asking & free[spare]).nonzero()[0]
                    ends[place, taken] += self._service(
                        rules.behaviours[spare], lives[spare, taken], ends[place, taken]
                    )
                    asking[taken] = free[spare][taken] = False
        return structure_function.life(self.parts.structure, dict(zip(rules.places, ends, strict=True)))

    def _service(self, spare: Behaviour, life: Array, now: Array) -> Array:
        """How long a spare serves that has waited from time 0 until now. It is 0 if it is dead, or fails to start."""
        service = self._rest_of_life(spare, now) if spare.on_clock else np.maximum(life - spare.dormancy * now, 0)
        if spare.fails_to_start:
            service[self.rng.random(len(now)) < spare.fails_to_start] = 0
        return service

    def rounds(self, states: States, left: Array, horizon: float, stop: bool) -> Iterator[Round]:
        """The time `left` of an event that is not active stands still. That of a waiting spare runs at its dormancy."""
        rules, runs = self.rules, states.shape[1]
        for event, behaviour in enumerate(rules.behaviours):
            failed = states[event] == FAILED
            left[event, failed] = self._repair_times(behaviour, failed.sum())
        on_clock = [spare for spare in rules.spares if rules.behaviours[spare].on_clock]
        run, now = np.arange(runs), np.zeros(runs)
        while len(run):
            self._assign_spares(states, left)
            for spare in on_clock:
                serving = states[spare] >= SERVING
                left[spare, serving] = self._rest_of_life(rules.behaviours[spare], now[serving])
            active = np.logical_or(*rules.active(states))
            waits = np.where(active, left, np.inf)
            for spare in rules.warm:
                with np.errstate(over="ignore"):
                    waits[spare] /= rules.pace(spare, states)
            changing = waits.argmin(axis=0)
            wait = waits[changing, np.arange(len(run))]
            down = ~self.parts.works(rules.served(states))
            then = np.where(down & stop, np.inf, now + wait)
            yield Round(run, now, then, down, states)
            going = (then <= horizon) & (then < np.inf)
            if not going.all():
                run, then, changing, wait = run[going], then[going], changing[going], wait[going]
                states, left, active = (each.compress(going, axis=1) for each in (states, left, active))
            now = then
            spent = active * wait
            for spare in rules.warm:
                spent[spare] *= rules.pace(spare, states)
            left -= spent
            self._change(states, left, changing)

    def _assign_spares(self, states: States, left: Array) -> None:
        """Those that fail to start draw their times to repair."""
        sound = {spare: states[spare] != FAILED for spare in self.rules.may_not_start}
        self.rules.assign_spares(states, self.rng)
        for spare, was_sound in sound.items():
            failed = was_sound & (states[spare] == FAILED)
            left[spare, failed] = self._repair_times(self.rules.behaviours[spare], failed.sum())

    def _change(self, states: States, left: Array, changing: NDArray[np.intp]) -> None:
        """In each run, the event that is `changing` fails or is repaired, and draws its next time."""
        for event, behaviour in enumerate(self.rules.behaviours):
            moved = (changing == event).nonzero()[0]
            mended = states[event, moved] == FAILED
            states[event, moved] = np.where(mended, SOUND, FAILED)
            left[event, moved[mended]] = behaviour.life.sample(self.rng, mended.sum())
            left[event, moved[~mended]] = self._repair_times(behaviour, (~mended).sum())

    def _repair_times(self, behaviour: Behaviour, count: int) -> Array:
        mean = 1 / behaviour.repair_rate if behaviour.repair_rate else math.inf
        return self.rng.standard_exponential(count) * mean

    def _rest_of_life(self, behaviour: Behaviour, now: Array) -> Array:
        """Of a life that has lasted until now."""
        worn = behaviour.life.cumulative_hazard(now) + self.rng.standard_exponential(len(now))
        # A hazard that has overflowed leaves no life.
        return np.where(np.isinf(worn), 0, np.maximum(behaviour.life.age_at(worn) - now, 0))


class StockedHistories(Histories):
    """For many rounds of few runs. Times are drawn ahead, so that a round need not visit every event."""

    def __init__(self, parts: Parts, rules: StateRules, seed: int, most_runs: int) -> None:
        super().__init__(parts, rules, seed)
        self._stock = np.empty((2 * len(rules), 2 * most_runs))  # by event: times to repair, and then lives
        self._in_stock = np.zeros(len(self._stock), int)

    def _change(self, states: States, left: Array, changing: NDArray[np.intp]) -> None:
        runs = changing.argsort(kind="stable")
        events = changing[runs]
        mended = states[events, runs] == FAILED
        states[events, runs] = np.where(mended, SOUND, FAILED)
        rows = 2 * events + mended
        wanted = np.bincount(events, minlength=len(self.rules)).repeat(2)
        for row in (wanted > self._in_stock).nonzero()[0].tolist():
            behaviour, size = self.rules.behaviours[row // 2], self._stock.shape[1]
            self._stock[row] = behaviour.life.sample(self.rng, size) if row % 2 else self._repair_times(behaviour, size)
            self._in_stock[row] = size
        self._in_stock -= wanted
        turn = np.arange(len(runs)) - events.searchsorted(events)  # among the runs in which the same event changes
        left[events, runs] = self._stock[rows, self._in_stock[rows] + turn]
