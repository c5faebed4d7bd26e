"""Beta-factor groups, expanded into ordinary independent events before any engine sees them.

Where a member alone would be failed with probability q, its own event has occurred with (1 − β) q, and the group's
shared event with β q. Each of these is a `Share` of the members' behaviour. A group that splits the rate
gives its events the hazards (1 − β) h and β h instead, mode by mode. Each of these is a `RateShare`.

Source: the beta-factor model of the Open-PSA Model Exchange Format.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from relcore.core.results import Array
from relcore.core.validation import Name
from relcore.lifetimes.distributions import NEVER, Exponential
from relcore.lifetimes.scaled_hazard import scaled_hazard
from relcore.system.behaviour import Behaviour, Event
from relcore.system.components import CommonCause
from relcore.system.features import Feature
from relcore.system.proof_tests import Modes


@dataclass(frozen=True, kw_only=True)
class Share(Behaviour):
    """It accounts for the part `taken` of the members' failure probability, and leaves the part `left`.

    The members are alike, except while an elasticity moves one of them. Their mean then counts.
    """

    members: tuple[Behaviour, ...]
    taken: float
    left: float

    @property
    def share(self) -> float:
        return self.taken

    def features(self) -> Iterator[Feature]:
        yield from super().features()
        yield Feature.COMMON_CAUSE
        if self.wears_out and self.taken and self.left:
            yield Feature.UNREPAIRED_COMMON_CAUSE
        if self.ages and self.repair_rate:
            yield Feature.AGEING_COMMON_CAUSE

    def state(self, times: Array, settled: bool = False) -> tuple[Array, Array]:
        first, *others = self.members
        failed, working = first.state(times, settled)
        if any(other != first for other in others):
            failed, working = np.mean([member.state(times, settled) for member in self.members], axis=0)
        return self.taken * failed, working + self.left * failed

    def intensity(self, times: Array, working: Array, settled: bool = False) -> Array:
        whole = [member.intensity(times, member.state(times, settled)[1]) for member in self.members]
        return self.taken * np.mean(whole, axis=0)

    def undetected_intensity(self, times: Array, working: Array) -> Array:
        whole = [member.undetected_intensity(times, member.state(times)[1]) for member in self.members]
        return self.taken * np.mean(whole, axis=0)

    def since(self, origin: float) -> Self:
        return replace(super().since(origin), members=tuple(member.since(origin) for member in self.members))

    def as_process(self, split_rate: bool) -> Behaviour:
        """Without repair, it is immune with the probability that it leaves. With repair, it takes a share of the rate.

        Unless it is to `split_rate`, repair is then quickened so that the probability is split exactly.
        """
        whole = _mean(self.members)
        failed_at_start = self.taken * whole.failed_at_start
        if not whole.repair_rate:
            return replace(whole, failed_at_start=failed_at_start, immune=0.0 if whole.life == NEVER else self.left)
        rate = whole.rate or 0.0
        repair_rate = whole.repair_rate if split_rate else whole.repair_rate + self.left * rate
        life = Exponential(self.taken * rate)
        return replace(whole, life=life, repair_rate=repair_rate, failed_at_start=failed_at_start)


@dataclass(frozen=True, kw_only=True)
class RateShare(Behaviour):
    """An ordinary part, whose hazard is the share `taken` of the members', or `taken_detected` in the detected mode."""

    taken: float
    taken_detected: float

    def features(self) -> Iterator[Feature]:
        yield from super().features()
        yield Feature.COMMON_CAUSE

    def taken_from(self, component: Behaviour) -> Behaviour:
        repaired = replace(
            self, repair_rate=component.repair_rate, failed_at_start=self.taken * component.failed_at_start
        )
        if not component.tests:
            return replace(repaired, life=scaled_hazard(component.life, self.taken))
        detected, hidden, never_found = component.modes
        return repaired.with_modes(Modes(self.taken_detected * detected, self.taken * hidden, self.taken * never_found))


def _mean(members: Sequence[Behaviour]) -> Behaviour:
    """Members differ only while an elasticity moves one, and then only in their numbers. Tests are the first's."""
    first = members[0]
    if all(replace(member, tests=first.tests) == first for member in members):
        return first
    numbers = np.mean([astuple(member.life) for member in members], axis=0)  # type: ignore[call-overload]
    return replace(
        first,
        life=type(first.life)(*numbers),
        modes=Modes(*np.mean([member.modes for member in members], axis=0)),
        repair_rate=sum(member.repair_rate for member in members) / len(members),
        failed_at_start=sum(member.failed_at_start for member in members) / len(members),
    )


def expand(components: Mapping[Name, Behaviour], groups: Sequence[CommonCause]) -> list[Event]:
    """An event for each component's own failure, then one for each group."""
    own = dict(components)
    shared = []
    for group in groups:
        members = [components[name] for name in group.members]
        common, singly = _split_rate(members, group) if group.split == "rate" else _split_probability(members, group)
        shared.append(Event(group.name, common, tuple(group.members)))
        own.update(zip(group.members, singly, strict=True))
    return [*(Event(name, behaviour, (name,)) for name, behaviour in own.items()), *shared]


def _split_probability(members: Sequence[Behaviour], group: CommonCause) -> tuple[Behaviour, list[Behaviour]]:
    """The shared event's behaviour, and each member's own."""

    def share(of: Sequence[Behaviour], taken: float, left: float) -> Behaviour:
        return Share(**_fields(of[0]), members=tuple(of), taken=taken, left=left)

    beta = group.beta
    return share(members, beta, 1 - beta), [share([member], 1 - beta, beta) for member in members]


def _split_rate(members: Sequence[Behaviour], group: CommonCause) -> tuple[Behaviour, list[Behaviour]]:
    """Likewise. Any member's test finds the shared failure."""

    def share(of: Behaviour, taken: float, taken_detected: float) -> Behaviour:
        return RateShare(**_fields(of), taken=taken, taken_detected=taken_detected).taken_from(of)

    beta, detected = group.beta, group.beta if group.beta_detected is None else group.beta_detected
    schedules = tuple(dict.fromkeys(member.tests for member in members if member.tests))
    whole = replace(_mean(members), other_tests=schedules[1:])
    return share(whole, beta, detected), [share(member, 1 - beta, 1 - detected) for member in members]


def _fields(behaviour: Behaviour) -> dict[str, Any]:
    return {field.name: getattr(behaviour, field.name) for field in fields(Behaviour)}
