"""Trying points: from a sweep's answers to how good each point is, and how near it comes to each target."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from relcore.core import sil
from relcore.core.errors import InputError, did_you_mean
from relcore.core.results import Interval, ends_of, scaled
from relcore.core.time_units import HOURS_A_YEAR
from relcore.model.downtime import DOWNTIME
from relcore.model.inputs import Values
from relcore.model.instance import Instance
from relcore.model.requirements import Requirement, require_values
from relcore.model.verdicts import outcome
from relcore.sweeps.model_work import ModelWork
from relcore.sweeps.optimisation.aim import PFD, SIL, Aim, number
from relcore.sweeps.optimisation.space import Place, Space
from relcore.sweeps.plan import Plan
from relcore.sweeps.pools import Submit

_FAR = 1e100  # the most by which a target can be missed


@dataclass(frozen=True, eq=False)
class Trial:
    """`cost` is the aim, turned so that less is better, or NaN. A margin is relative, and below 0 where it misses."""

    place: Place
    cost: float
    margins: tuple[float, ...] = ()
    met: bool | None = True  # all the targets; None if that is undecided
    error: str = ""

    @property
    def has_value(self) -> bool:
        return not math.isnan(self.cost)

    @cached_property
    def rank(self) -> tuple[float, float]:
        """The one order of points: by how far they miss the targets, and then by cost. Those with no value are last."""
        if not self.has_value:
            return math.inf, math.inf
        return 0.0 if self.met else max(sum(-each for each in self.margins if each < 0), 1 / _FAR), self.cost

    def __lt__(self, other: "Trial") -> bool:
        return self.rank < other.rank


Try = Callable[[Iterable[Place]], list[Trial]]


class Trials:
    """Calling it tries places, each once at most. `tried` has them in order, and `rows` their values."""

    def __init__(self, plan: Plan, space: Space, aim: Aim, submit: Submit, advance: Callable[[int], object]) -> None:
        self.plan, self.space, self.aim = plan, space, aim
        self.tried: dict[Place, Trial] = {}
        self.rows: dict[Place, dict[str, Any]] = {}
        self.warnings: dict[str, Place] = {}  # each with the first place that gave it
        self._submit, self._advance = submit, advance
        self._slot = aim.slot(plan.instance)

    def __call__(self, places: Iterable[Place]) -> list[Trial]:
        places = list(places)
        new = [place for place in dict.fromkeys(places) if place not in self.tried]
        size = self.plan.work.batch_size
        batches = [new[start : start + size] for start in range(0, len(new), size)]
        futures = [self._submit([tuple(self.space.parameters(each).values()) for each in batch]) for batch in batches]
        for batch, future in zip(batches, futures, strict=True):
            answers = future.result()
            for warning, index in answers.warnings.items():
                self.warnings.setdefault(warning, batch[index])
            for index, (place, error) in enumerate(zip(batch, answers.errors, strict=True)):
                if error:
                    self.tried[place] = Trial(place, math.nan, met=False, error=error)
                else:
                    self.rows[place] = self._row(answers.at(index))
                    self.tried[place] = self._judged(place)
            self._advance(len(batch))
        return [self.tried[place] for place in places]

    def check_names(self) -> None:
        """Of a notebook, whose values are known only once it has run."""
        names = {name: None for row in self.rows.values() for name, value in row.items() if not isinstance(value, str)}
        if self.rows:
            require_values(self.plan.requirements, names)
        if self.rows and not (self.aim.is_varied or self.aim.name in names):
            hint = did_you_mean(self.aim.name, [*self.aim.varied, *names])
            raise InputError(f"{self.aim.where}: no varied parameter, nor a number among the `values`. {hint}")

    def instance_at(self, place: Place) -> Instance:
        """Of a model."""
        assert self.plan.instance
        values = map(float, self.space.parameters(place).values())
        return self.plan.instance.with_inputs(dict(zip(self.plan.work.names, values, strict=True)))

    def _row(self, values: dict[str, Any]) -> dict[str, Any]:
        """Of a model, each measure has its own name, and a curve its last value."""
        work = self.plan.work
        if not isinstance(work, ModelWork):
            return values
        row = {name: values.get(work.last_column(name)) for name in work.measures}
        if DOWNTIME.name in (self.aim.name, *(each.name for each in self.plan.requirements)):
            row[DOWNTIME.name] = scaled(number(row, "unavailability"), HOURS_A_YEAR)
        return row

    def _judged(self, place: Place) -> Trial:
        row, requirements = self.rows[place], self.plan.requirements
        inputs = (
            self.instance_at(place).values if self._slot or any(each.formula.names for each in requirements) else {}
        )
        if self._slot:
            row[self.aim.name] = float(inputs[self._slot])

        def ends(name: str) -> Interval:
            return ends_of(number(row, name))

        outcomes = [float(outcome(each, ends, inputs)) for each in requirements]
        met = False if 0 in outcomes else None if any(map(math.isnan, outcomes)) else True
        cost = self.aim.cost(self.space.parameters(place) if self.aim.is_varied else row, bool(self.plan.instance))
        return Trial(place, cost, tuple(_margin(each, ends, inputs) for each in requirements), met)


def _margin(requirement: Requirement, ends: Callable[[str], Interval], inputs: Values) -> float:
    """At the worse end of an interval. For a measure it is 1 less a ratio, to which parts in series each add a term.

    As in a verdict, a probability near 1 is taken from its complement. A SIL is taken from its PFDavg, which has no
    steps.
    """
    name, limit, is_upper = requirement.name, float(requirement.limit(inputs)), requirement.is_upper
    if requirement.complement and limit > 0.5:
        name, limit, is_upper = requirement.complement, float(requirement.limit_on_complement(inputs)), not is_upper
    elif requirement.measure and name == SIL and not is_upper:
        level = math.ceil(limit) if requirement.sign == ">=" else math.floor(limit) + 1
        if 1 <= level <= len(sil.LIMITS):
            name, limit, is_upper = PFD, sil.LIMITS[level - 1] * (1 - sil.ROUNDING), True
    value = ends(name)[1 if is_upper else 0]
    spare = limit - value if is_upper else value - limit
    if requirement.measure is None:
        size = min(abs(limit), abs(1 - limit)) or 1
    else:
        size = (limit if is_upper else value) or 1 / _FAR
    margin = 1.0 if spare == size == math.inf else spare / size
    return -_FAR if math.isnan(margin) else float(min(max(margin, -_FAR), _FAR))
