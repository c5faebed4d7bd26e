"""What a user says about each part of a system, checked. `behaviour.py` has what follows from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from relcore.core.errors import InputError
from relcore.core.results import Array
from relcore.core.validation import (
    COUNT,
    DURATION,
    PROBABILITY,
    RATE,
    SHARE,
    TIME,
    Name,
    as_costs,
    as_list,
    as_name,
    as_number,
    store_number,
)
from relcore.lifetimes.lifetime import Lifetime

UNIT_COSTS = ("purchase", "failure")  # the keys of the `cost` of a component or spare
RENEWALS = ("failure", "replacement")  # those of a system's


@dataclass(frozen=True, kw_only=True)
class Counted:
    """What a component, a spare and a subsystem may each say of itself."""

    count: int | None = None
    description: str | None = field(default=None, compare=False)
    source: str | None = field(default=None, compare=False)

    def _store_count(self) -> None:
        if self.count is not None:
            object.__setattr__(self, "count", int(as_number("count", self.count, COUNT)))


@dataclass(frozen=True, kw_only=True)
class Voted(Counted):
    """Its copies may make one block, which works while `needed` of them do."""

    needed: int | None = None

    def _store_count(self) -> None:
        super()._store_count()
        if self.needed is None:
            return
        needed, count = int(as_number("needed", self.needed, COUNT)), self.count or 1
        if needed > count:
            raise InputError(f"needed is {needed}, but count is {count}. Raise the count, or need at most {count}.")
        object.__setattr__(self, "needed", needed)


@dataclass(frozen=True)
class Component(Voted):
    """A part with a `lifetime`, or with a fixed `failure_probability` that is drawn once, at time 0.

    With a `repair_rate`, repair is exponential and restores as new. With a `test_interval`, a failure stays hidden
    until the next proof test, and is then repaired, or put right at once if there is no `repair_rate`. The time of a
    test counts as just before it, and the first is at `first_test`, by default after one interval. Of a tested part's
    rate, the share `diagnostic_coverage` (0) is found at once. Of the rest, tests find the share `test_coverage` (1).

    A `count` makes that many like units, named "fan 1", "fan 2" and so on. With `needed` they are one block, which
    works while that many do. `description` and `source` are words for the reader.

    `cost` maps "purchase" and "failure" to what one unit costs to buy, and each time that it fails.
    """

    lifetime: Lifetime | None = None
    failure_probability: float | None = field(default=None, kw_only=True)
    repair_rate: float | None = field(default=None, kw_only=True)
    test_interval: float | None = field(default=None, kw_only=True)
    first_test: float = field(default=0.0, kw_only=True)  # a test at 0 finds nothing, so 0 means after one interval
    diagnostic_coverage: float | None = field(default=None, kw_only=True)
    test_coverage: float | None = field(default=None, kw_only=True)
    cost: Mapping[str, float] | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        self._store_count()
        object.__setattr__(self, "cost", as_costs(self.cost, UNIT_COSTS))
        if (self.lifetime is None) == (self.failure_probability is None):
            raise InputError("A component needs a lifetime or a failure_probability. Give exactly one of them.")
        if self.lifetime is None:
            if self.repair_rate is not None or self.test_interval is not None:
                raise InputError("A fixed failure_probability cannot be repaired or tested. Give a lifetime instead.")
            store_number(self, "failure_probability", PROBABILITY)
        else:
            _require_lifetime(self.lifetime)
            _store_repair_rate(self)
        store_number(self, "first_test", TIME)
        if self.test_interval is None:
            self._refuse_test_data()
        else:
            self._store_test_data()

    def _refuse_test_data(self) -> None:
        if self.diagnostic_coverage is not None:
            raise InputError(
                "A diagnostic_coverage needs a test_interval, which says when the other failures are found. "
                "If they never are, give any test_interval and a test_coverage of 0."
            )
        if self.test_coverage is not None or self.first_test:
            key = "first_test" if self.first_test else "test_coverage"
            raise InputError(f"A {key} needs a test_interval. Give the time between proof tests, or drop the {key}.")

    def _store_test_data(self) -> None:
        store_number(self, "test_interval", DURATION)
        if self.lifetime and self.lifetime.constant_rate is None:
            raise InputError("A test_interval needs a constant failure rate. Give a rate, or drop the test_interval.")
        for key, default in (("diagnostic_coverage", 0.0), ("test_coverage", 1.0)):
            given = getattr(self, key)
            object.__setattr__(self, key, default if given is None else as_number(key, given, SHARE))
        if self.diagnostic_coverage and not self.repair_rate:
            raise InputError(
                "A diagnostic_coverage needs a repair for the failures that it finds. Give an mttr, or a repair_rate "
                "above 0."
            )


class UnnumberedComponent(Component):
    """With a count of 1 that adds no number to its name, as in a parts list."""


@dataclass(frozen=True, kw_only=True)
class OpenPsaComponent(Component):
    """With what Open-PSA's built-in laws add."""

    failed_at_start: float = 0.0  # a probability
    delay: float = 0.0  # its life begins at this time

    def __post_init__(self) -> None:
        super().__post_init__()
        store_number(self, "failed_at_start", PROBABILITY)
        store_number(self, "delay", TIME)


@dataclass(frozen=True, kw_only=True)
class FormulaComponent(Component):
    """Known only by its probability of being failed, as a function of time."""

    formula: Callable[[Array], Array]
    breakpoints: Callable[[float, float], Array] | None = None  # between two times; a gentle formula needs none

    def __post_init__(self) -> None:
        """It has none of the numbers that a component is checked for."""


@dataclass(frozen=True)
class UnknownComponent(Component):
    """Known only by its place in the structure, as a basic event with no probability is."""

    def __post_init__(self) -> None:
        """It has no numbers."""


@dataclass(frozen=True)
class Spare(Counted):
    """A spare with this `lifetime`, and perhaps a `repair_rate`.

    It stands in for the first of the components that it `covers`, a list of names, to fail. `dormancy`, from 0 (cold)
    to 1 (hot), is the pace at which it ages while it waits. `fails_to_start` is the probability, at each takeover,
    that it fails instead. A `count` makes that many like spares. `description` and `source` are words for the reader.
    `cost` is as for a `Component`. Failures while it waits, and failed starts, cost the same as any other.
    """

    lifetime: Lifetime
    covers: Sequence[Name]
    repair_rate: float | None = None
    dormancy: float = field(default=0.0, kw_only=True)
    fails_to_start: float = field(default=0.0, kw_only=True)
    cost: Mapping[str, float] | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        self._store_count()
        object.__setattr__(self, "cost", as_costs(self.cost, UNIT_COSTS))
        store_number(self, "dormancy", SHARE)
        store_number(self, "fails_to_start", PROBABILITY)
        _require_lifetime(self.lifetime)
        _store_names(self, "covers")
        _store_repair_rate(self)


@dataclass(frozen=True)
class CommonCause:
    """A beta-factor group of like components, as in Open-PSA. `members` lists their names.

    Where a member alone has failed with probability Q, it has failed by itself with (1 − beta) Q, and all have failed
    together with beta Q. Measures by component list that shared event under `name`.

    With `split` "rate", beta divides the failure rate instead, as in IEC 61508. `beta_detected` may then take its place
    for the failures that diagnostics find.
    """

    members: Sequence[Name]
    beta: float
    name: str = field(default="", kw_only=True)
    beta_detected: float | None = field(default=None, kw_only=True)
    split: str = field(default="probability", kw_only=True)

    def __post_init__(self) -> None:
        _store_names(self, "members")
        store_number(self, "beta", PROBABILITY)
        object.__setattr__(self, "name", self.name or f"common({', '.join(map(str, self.members))})")
        if self.split not in ("probability", "rate"):
            raise InputError(f"split is {self.split!r}. Give 'probability' or 'rate'.")
        if self.beta_detected is not None:
            store_number(self, "beta_detected", PROBABILITY)
            if self.split != "rate":
                raise InputError("beta_detected is a share of a failure rate. Add split: rate.")

    def _check_members(self, components: Mapping[Name, Component]) -> None:
        """Its `components` must be alike, and have what it splits. If that is the rate, tests may be staggered."""
        name, member = self.members[0], components[self.members[0]]
        for other in self.members[1:]:
            if components[other] == member:
                continue
            if not (
                member.test_interval and components[other] == replace(member, first_test=components[other].first_test)
            ):
                raise InputError(
                    f"common_cause: {name!r} and {other!r} have different data. "
                    "A beta-factor group is of like components: give them the same. Uncertain ones need one parameter."
                )
            if self.split != "rate":
                raise InputError(
                    f"common_cause: {name!r} and {other!r} differ in first_test, so they have no one "
                    "probability to split. Add split: rate."
                )
        if self.split == "rate" and member.lifetime is None:
            raise InputError(
                f"common_cause: {name!r} has a probability and no failure rate to split. "
                "Drop split: rate, or give the members a rate."
            )
        if self.beta_detected is not None and member.test_interval is None:
            raise InputError(
                f"common_cause: {name!r} has no test_interval, so its failures are all of one kind. "
                "Give their share as beta, and drop beta_detected."
            )


def _store_repair_rate(part: Component | Spare) -> None:
    """A rate of 0 is no repair."""
    if part.repair_rate is not None:
        store_number(part, "repair_rate", RATE)
        object.__setattr__(part, "repair_rate", part.repair_rate or None)


def _store_names(part: object, where: str) -> None:
    names = tuple(as_name(where, name) for name in as_list(where, getattr(part, where)))
    if len(set(names)) < max(len(names), 1):
        raise InputError(f"{where} is {list(names)!r}. Name its components, each once.")
    object.__setattr__(part, where, names)


def _require_lifetime(lifetime: object) -> None:
    if not isinstance(lifetime, Lifetime):
        raise InputError(f"lifetime is {lifetime!r}. Give Exponential, Weibull, Lognormal, Gamma or another Lifetime.")
