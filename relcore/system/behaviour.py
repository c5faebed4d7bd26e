"""How one part behaves: its failure, repair, proof tests and waiting. Engines ask here, and read no component's data.

With H the cumulative hazard of its life and γ the probability that it starts failed, it is failed at time t with

    not repaired    q(t) = γ + (1 − γ)(1 − exp(−H(age)))        the age counts from its delay
    repaired        q(t) = q∞ (1 − exp(−(λ + μ) t)) + γ exp(−(λ + μ) t),      q∞ = (1/μ) / (mean life + 1/μ)

The second needs a constant failure rate λ, but its limit q∞ holds for any life. Arrays have one entry for each time.
In a batch, numbers may be `Varied`, and times broadcast against them. `proof_tests.py` has the state of a tested part.

Source: Rausand and Høyland, System Reliability Theory (2004); the laws of the Open-PSA Model Exchange Format.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from relcore.core.results import Array
from relcore.core.validation import Name
from relcore.lifetimes.distributions import NEVER, Exponential
from relcore.lifetimes.lifetime import Lifetime
from relcore.system.components import Component, FormulaComponent, OpenPsaComponent, Spare, UnknownComponent
from relcore.system.features import Feature
from relcore.system.proof_tests import Modes, Schedule, settling_times, tested_state


@dataclass(frozen=True)
class Behaviour:
    life: Lifetime = NEVER
    has_life: bool = True  # False for a bare probability or formula
    failed_at_start: float = 0.0  # a probability
    immune: float = 0.0  # the probability that it never fails; only `as_process` sets it
    delay: float = 0.0  # its life begins at this time
    formula: Callable[[Array], Array] | None = None  # P{failed} by time, in place of all the rest
    formula_breakpoints: Callable[[float, float], Array] | None = None
    unknown: bool = False  # it comes with no probability, so its state is NaN
    repair_rate: float = 0.0
    tests: Schedule | None = None
    other_tests: tuple[Schedule, ...] = ()  # a common cause is also found by those of its staggered members
    modes: Modes = Modes(0.0, 0.0, 0.0)  # noqa: RUF009  # of a tested part; they add up to its rate
    waits: bool = False  # it is a spare
    dormancy: float = 0.0  # the pace at which it ages while it waits
    fails_to_start: float = 0.0  # a probability, at each takeover
    on_clock: bool = False  # as a spare, its hazard follows the system's clock

    # What kind of part it is

    @property
    def rate(self) -> float | None:
        """Its failure rate, if that is constant."""
        return self.life.constant_rate

    @property
    def ages(self) -> bool:
        return self.rate is None

    @property
    def renewed(self) -> bool:
        """Whether every failure is put right."""
        return bool(self.repair_rate or self.tests) and not self.modes.never_found

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.tests, *self.other_tests) if self.tests else ()

    @property
    def wears_out(self) -> bool:
        """Whether it fails sooner or later, and for good."""
        return self.rate != 0 and not self.renewed

    @property
    def never_fails(self) -> bool:
        return self.rate == 0 and not (self.formula or self.failed_at_start or self.unknown)

    @property
    def is_fixed(self) -> bool:
        """Whether it is a bare probability."""
        return not self.has_life and not self.formula

    @property
    def is_plain(self) -> bool:
        """Whether its life is all there is to it."""
        return self == Behaviour(self.life)

    @property
    def share(self) -> float:
        """How much of its places' failure probability it accounts for."""
        return 1.0

    def features(self) -> Iterator[Feature]:
        if self.unknown:
            yield Feature.NO_PROBABILITY
        if self.has_life:
            yield Feature.LIFETIME
        if self.formula:
            yield Feature.FORMULA
        if self.is_fixed or self.failed_at_start:
            yield Feature.DRAWN_AT_START
        if self.delay:
            yield Feature.DELAY
        if self.repair_rate:
            yield Feature.REPAIR
        if self.tests:
            yield Feature.PROOF_TEST
            if self.repair_rate or self.modes.never_found or self.other_tests:
                yield Feature.MODES
        if self.waits:
            yield Feature.SPARE
        if self.dormancy:
            yield Feature.WARM_SPARE
        if self.fails_to_start:
            yield Feature.FAILS_TO_START
        if self.ages:
            yield Feature.AGEING
            if self.repair_rate:
                yield Feature.REPAIRED_ON_CLOCK if self.on_clock else Feature.REPAIRED_AGEING
            if self.waits and not self.on_clock:
                yield Feature.FRESH_AGEING_SPARE

    # By itself, over time

    def state(self, times: Array, settled: bool = False) -> tuple[Array, Array]:
        """P{failed} and P{working}, neither taken from the other. If `settled`, only proof tests still move them."""
        if settled and not self.tests:
            times = np.full_like(times, np.inf)
        start = np.nan if self.unknown else self.failed_at_start
        if not self.has_life:
            failed = np.zeros(times.shape) + (self.formula(times) if self.formula else start)
            return failed, 1 - failed
        if self.tests:
            failed, working = tested_state(self.modes, self.repair_rate, self.schedules, times, settled)
        elif self.repair_rate:
            life, repair = self.life.mean(), 1 / self.repair_rate
            down, up = repair / (life + repair), 1 / (1 + repair / life)
            exponent = -(1 / life + self.repair_rate) * times
            forgotten, remembered = -np.expm1(exponent), np.exp(exponent)
            return down * forgotten + start * remembered, up * forgotten + (1 - start) * remembered
        else:
            exponent = -self.life.cumulative_hazard(self._age(times))
            failed, working = -np.expm1(exponent), np.exp(exponent)
        if start:
            return start + (1 - start) * failed, (1 - start) * working
        return failed, working

    def intensity(self, times: Array, working: Array, settled: bool = False) -> Array:
        """Failures per unit of time, given the `working` of `state`. Of a life that is not renewed, its density."""
        if not self.has_life:
            return np.zeros(times.shape)
        if self.tests or self.repair_rate:
            return working / self.life.mean()
        alive = (working > 0) & (times >= self.delay)
        return np.where(alive, self.life.hazard(self._age(times)), 0.0) * working

    def undetected_intensity(self, times: Array, working: Array) -> Array:
        """The part of `intensity` that is not found at once, as the failures of an untested, repaired part are."""
        if self.tests:
            return working * self.modes.undetected
        return np.zeros(times.shape) if self.repair_rate else self.intensity(times, working)

    @property
    def renewal_rate(self) -> float:
        """Long-run failures for each unit of time that it works."""
        return 1 / self.life.mean() if self.tests or self.repair_rate else 0.0

    @property
    def pace(self) -> tuple[Lifetime, float]:
        """A life that moves on the same scales of time as its state does, and the time at which that starts."""
        if self.repair_rate:
            return Exponential(1 / self.life.mean() + self.repair_rate), self.delay
        return self.life, self.delay

    def breakpoints(self, start: float, end: float) -> Array:
        """Where its state jumps, kinks or turns sharply, proof tests apart. `start` is above 0."""
        if self.formula_breakpoints:
            return self.formula_breakpoints(start, end)
        return np.array([float(self.delay)] if start < self.delay <= end else [])

    @property
    def settling(self) -> list[Schedule]:
        """When the quick changes that follow its tests have ended."""
        return [
            Schedule(first + lag, interval)
            for first, interval in map(Schedule.shared, self.schedules)
            for lag in settling_times(self.modes, self.repair_rate, interval)
        ]

    def with_modes(self, modes: Modes) -> Self:
        return replace(self, life=Exponential(sum(modes)), modes=modes)

    def since(self, origin: float) -> Self:
        """On a clock that starts at `origin`. A life that begins later is left out."""
        if self.delay > origin:
            return replace(self, life=NEVER, delay=0.0)
        return replace(self, delay=self.delay - origin)

    def _age(self, times: Array) -> Array:
        return times - self.delay if self.delay else times

    # Among others, from state to state

    def taken_from(self, component: "Behaviour") -> "Behaviour":
        """What it is a `share` of, for a component with that behaviour. It differs only where a rate is split."""
        return component

    def as_process(self, split_rate: bool) -> "Behaviour":
        """The form that a chain or a simulated history follows. It differs only for a share of a common cause."""
        return self

    def without_ageing(self) -> "Behaviour":
        """A constant rate with the same long run: a part that is not repaired ends up failed, however it ages."""
        return replace(self, life=Exponential(1 / float(self.life.age_at(1)))) if self.ages else self

    def started_in_long_run(self) -> "Behaviour":
        """Started as the long run leaves it, given a constant rate and a crew of its own."""
        rate = self.rate or 0
        if self.repair_rate:
            return replace(self, failed_at_start=rate / (rate + self.repair_rate))
        return replace(self, failed_at_start=1 - self.immune) if rate else self


class Event(NamedTuple):
    """What engines see: a component's own failure, a common cause, or a spare's failure."""

    name: Name
    behaviour: Behaviour
    places: tuple[Name, ...]  # those that it empties; for a spare, those that it covers


def behaviour_of(part: Component) -> Behaviour:
    if isinstance(part, FormulaComponent):
        return Behaviour(has_life=False, formula=part.formula, formula_breakpoints=part.breakpoints)
    if isinstance(part, UnknownComponent):
        return Behaviour(has_life=False, unknown=True)
    if part.lifetime is None:
        probability = part.failure_probability  # `or` would split a batch at each of its zeros
        return Behaviour(has_life=False, failed_at_start=0.0 if probability is None else probability)
    failed_at_start = delay = 0.0
    if isinstance(part, OpenPsaComponent):
        failed_at_start, delay = part.failed_at_start, part.delay
    untested = Behaviour(
        part.lifetime, failed_at_start=failed_at_start, delay=delay, repair_rate=part.repair_rate or 0.0
    )
    if not part.test_interval:
        return untested
    modes = Modes.of(untested.rate or 0.0, part.diagnostic_coverage or 0.0, part.test_coverage or 0.0)
    return replace(untested, tests=Schedule(part.first_test, part.test_interval), modes=modes)


def spare_behaviour(spare: Spare, spare_age: str) -> Behaviour:
    return Behaviour(
        spare.lifetime,
        repair_rate=spare.repair_rate or 0.0,
        waits=True,
        dormancy=spare.dormancy,
        fails_to_start=spare.fails_to_start,
        on_clock=spare_age == "system",
    )


def features_of(events: list[Event]) -> dict[Feature, Name | None]:
    """Each feature, with the first event that has it."""
    found: dict[Feature, Name | None] = {}
    for event in events:
        for feature in event.behaviour.features():
            found.setdefault(feature, event.name)
    return found
