"""The aim of a search: what it names, and what has to be solved for it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from relcore.core.errors import InputError, did_you_mean
from relcore.core.measures import MEASURES, UP
from relcore.model.downtime import WITH_DOWNTIME
from relcore.model.instance import Instance
from relcore.model.model import Model, instance_of, requirements_of
from relcore.model.requirements import one_number_measures, sources_of, with_sources

SIL, PFD = "sil", "interval_unavailability"


@dataclass(frozen=True)
class Aim:
    """`name` is that of one of the `varied` parameters, or else of a measure, a value or a model's other input."""

    name: str
    maximise: bool
    varied: Collection[str]

    @property
    def where(self) -> str:
        return f"--{'maximise' if self.maximise else 'minimise'} {self.name}"

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    @property
    def is_varied(self) -> bool:
        return self.name in self.varied

    def slot(self, instance: Instance | None) -> str | None:
        """The model's input that it names, if that follows from the varied ones, as a formula for a price may."""
        if instance is None or self.name in WITH_DOWNTIME or self.is_varied:
            return None
        inputs = instance.description.inputs
        slot = inputs.slot_called(self.name)
        return slot if slot in inputs.reached(map(inputs.slot_called, self.varied)) else None

    def measures(self, model: Model, times: list[float]) -> list[str]:
        """Those that it and the model's targets need."""
        instance, requirements = instance_of(model), requirements_of(model)
        own = [] if self.is_varied or self.slot(instance) else self._sources(instance, times)
        needed = with_sources(own, requirements)
        needed += [PFD for each in requirements if each.name == SIL]
        return list(dict.fromkeys(needed or ["mttf"]))  # with none named, all would be solved

    def cost(self, numbers: Mapping[str, Any], of_model: bool) -> float:
        """The aim, turned so that less is better. Of a probability it is the odds, which keep the digits near 1."""
        value = number(numbers, self.name)
        measure = MEASURES.get(self.name) if of_model and not self.is_varied else None
        if measure is None or measure.complement is None:
            return self.sign * float(value)
        rest = number(numbers, measure.complement)
        down, up, sign = (rest, value, -self.sign) if measure.side == UP else (value, rest, self.sign)
        return sign * (float(down) / float(up) if up else math.inf)

    def _sources(self, instance: Instance, times: list[float]) -> list[str]:
        inputs, usable = instance.description.inputs, one_number_measures(instance)
        if self.name not in usable:
            if inputs.slot_called(self.name) in inputs.slots:
                raise InputError(f"{self.where}: no varied parameter changes it. Vary it, or name a measure.")
            if self.name.partition("@")[0] in usable:
                raise InputError(f"{self.where}: it has a time in its name. Leave that out, and give --time.")
            hint = did_you_mean(self.name, [*self.varied, *usable])
            raise InputError(f"{self.where}: no varied parameter, nor a one-number measure of this model. {hint}")
        measure = WITH_DOWNTIME[self.name]
        if measure.needs_time and not times:
            raise InputError(f"{self.where}: it depends on time. Give one with --time, or as the model's mission_time.")
        return sources_of(measure)


def number(values: Mapping[str, Any], name: str) -> Any:
    value = values.get(name)
    return value if isinstance(value, int | float) else math.nan
