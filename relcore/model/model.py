"""`Model`: a chain or system with named inputs, its measures by name, and what it assumes."""

import hashlib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.errors import InputError, NotApplicable, SolverError, did_you_mean, quoted
from relcore.core.limits import LimitError
from relcore.core.measures import MEASURES, SCALARS, Measure, measure_methods, measure_names
from relcore.core.results import Kind, Method, Value, at, result
from relcore.core.time_units import TEMPLATES
from relcore.core.validation import TIME, as_one_time, as_times
from relcore.model.assumptions import assumptions
from relcore.model.batches import at_points
from relcore.model.dimensions import dimension_of
from relcore.model.draws import SAMPLES
from relcore.model.inputs import PARAMETER
from relcore.model.instance import Instance
from relcore.model.requirements import Requirement, model_requirements, require_times, with_sources
from relcore.model.sensitivity import elasticities
from relcore.model.uncertainty import NUMBERS, Uncertainty, require_uncertain, sampled, worth_sampling
from relcore.model.verdicts import Verdict, verdict

_AT_MISSION_TIME = {"cut_sets", "level_probabilities", "simulate"}  # the solvers' other methods that take a time


def _measure_method(measure: Measure) -> Callable[..., Any]:
    def method(self: "Model", time: ArrayLike | None = None) -> Any:
        if time is None and measure.follows_time:
            time = self.mission_time
        if self._instance.offers(measure):
            if time is None and measure.needs_time:
                hint = "Give one with --time, or as the model's mission_time."
                raise InputError(f"{measure.name} depends on time. {hint}")
            if time is not None and not measure.takes_time:
                raise InputError(f"{measure.name} does not depend on time. Leave the time out.")
        return self._instance.solve(measure, in_model_unit(self, time))

    if measure.follows_time:
        method.__doc__ = '`time` is a number, text such as "1 year" or a sequence, by default the `mission_time`.'
    else:
        method.__doc__ = "Given a `time`, it is taken then." if measure.takes_time else "It takes no `time`."
    return method


@measure_methods(_measure_method)
class Model:
    """What `load` returns. Each measure is a method, such as `unavailability()` or `reliability(time)`.

    `solver` is the `Chain`, `AgeingChain` or `System` behind the measures, and its other methods work on the model too.
    `title`, `time_unit` and `mission_time` are the file's. A time that is left out is the mission time, for curves,
    importance, `cut_sets` and `simulate` alike. A number is in the `time_unit`; text such as "1 year" converts to it.
    `description` and `source` are the file's words, or None. The constructor and its `instance` are private.
    """

    def __init__(self, instance: Instance) -> None:
        description, self._instance = instance.description, instance
        self._requirements = model_requirements(instance)
        self.solver: Any = instance.solver
        self.title: str = description.title or description.files[0].stem
        self.time_unit: str | None = description.time_unit
        self.mission_time: float | None = instance.values.get(description.mission_time or "")
        remark = next((each for each in description.remarks if each.kind == "model"), None)
        self.description: str | None = remark.description if remark else None
        self.source: str | None = remark.source if remark else None

    @property
    def inputs(self) -> dict[str, float]:
        """By name: the values of the parameters, and of the numbers that the file gives directly."""
        instance = self._instance
        return {
            name: instance.values[name]
            for name, slot in instance.description.inputs.slots.items()
            if slot.ranked or slot.quantity is PARAMETER or name in instance.settings
        }

    def with_inputs(self, parameters: Mapping[str, Any]) -> "Model":
        """A new model, as if `load` had been given these `parameters` too. They are checked, and no file is read."""
        description = self._instance.description
        numbers = description.inputs.settings(parameters, str(description.files[0]))
        return Model(self._instance.with_inputs(numbers))

    @property
    def warnings(self) -> list[str]:
        """What is legal, but looks like a slip."""
        return warnings_with(self, self.solver.warnings)

    @property
    def assumptions(self) -> list[str]:
        """What the numbers take for granted, as sentences."""
        return assumptions(self._instance, self.time_unit)

    @cached_property
    def sha256(self) -> dict[str, str]:
        """The hash of each file that was read, by its path."""
        digests = {}
        for path in self._instance.description.files:
            with path.open("rb") as file:
                digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return digests

    def sensitivity(
        self, time: ArrayLike | None = None, *, measures: str | Iterable[str] | None = None
    ) -> dict[str, dict[str, Value]]:
        """By measure and input, the elasticity ∂ln(measure)/∂ln(input); for a curve, at the last `time` given.

        `measures` names those that are wanted, by default all. An elasticity is NaN, with a note, for a whole-number
        input and for a zero, infinite or simulated measure.
        """
        names = SCALARS if measures is None else measure_names(measures, tuple(MEASURES))
        if lacking := [name for name in names if name not in SCALARS]:
            raise InputError(f"{lacking[0]} has no elasticities. Leave it out of measures.")
        return elasticities(self._instance, names, self.mission_time if time is None else in_model_unit(self, time))

    def verdicts(self, time: ArrayLike | None = None) -> list[Verdict]:
        """On each of the model's targets: the file's, then those given to `load`. A curve is judged at the last `time`.

        A verdict has the `target` as text, its `measure`, `limit` and `value`, and `met`: True, False, or None where
        there is no value, or the `interval` of a bounded or simulated one holds the limit.
        """
        return judged(self, times_of(self, () if time is None else time), {})

    def uncertainty(
        self,
        time: float | str | None = None,
        *,
        measures: str | Iterable[str] | None = None,
        samples: int | None = None,
        seed: int | None = None,
    ) -> Uncertainty:
        """The spread of the `measures`, by default all, over draws of the uncertain inputs. Curves are taken at `time`.

        `samples` and `seed` default to those given to `load`, or else 1,024 and 0. The result's `measures` maps each to
        its `mean`, `sd`, `p05`, `p50`, `p95` and the inputs' `shares` of its variance. `probabilities` are those of
        meeting the targets, and `warnings` count the samples that were out of range, failed or infinite.
        """
        instance, about = self._instance, self._instance.description
        require_uncertain(instance)
        times = times_of(self, () if time is None else as_one_time("time", in_model_unit(self, time)))
        require_times(self._requirements, times)
        if measures is None:
            usual = [name for name in NUMBERS if instance.gives_unasked(MEASURES[name], bool(times))]
            means = {name: np.array([instance.values[name]]) for name in instance.uncertain}
            names = worth_sampling(instance, at_points(instance, means, usual, times[0] if times else None).values)
        else:
            names = measure_names(measures, NUMBERS)
            for name in names:  # whatever is wrong with it is said once
                getattr(self, name)(times[0] if times and MEASURES[name].needs_time else None)
        samples = (about.samples or SAMPLES) if samples is None else samples
        when = None if time is None else times[0]
        return sampled(instance, self._requirements, names, when, samples, about.seed if seed is None else seed)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "solver":
            raise AttributeError(name)
        if not hasattr(self.solver, name):
            raise AttributeError(f"A model has no {name!r}. {did_you_mean(name, self.__dir__())}")
        member = getattr(self.solver, name)
        return _at_time(member, self) if name in _AT_MISSION_TIME else member

    def __dir__(self) -> list[str]:
        return [name for name in {*super().__dir__(), *dir(self.solver)} if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {repr(self.solver).strip('<>')}>"

    def _repr_svg_(self) -> str | None:
        return self.solver._repr_svg_()


def _at_time(method: Callable[..., Any], model: Model) -> Callable[..., Any]:
    """The method, with its time converted, and the mission time in place of one that is left out."""

    @wraps(method)
    def timed(*arguments: Any, **keywords: Any) -> Any:
        call = inspect.signature(method).bind_partial(*arguments, **keywords)
        measure = call.arguments.get("measure")
        has_use = measure is None or (measure in MEASURES and MEASURES[measure].needs_time)
        if (time := call.arguments.get("time")) is not None:
            call.arguments["time"] = in_model_unit(model, time)
        elif has_use and model.mission_time is not None:
            call.arguments["time"] = model.mission_time
        return method(*call.args, **call.kwargs)

    return timed


def in_model_unit(model: Model, time: Any, what: str = "time") -> Any:
    """A time or several, with text read by the model's rules for units. Numbers are in its unit already."""
    if isinstance(time, str):
        return model._instance.description.inputs.number(time, TIME, what)
    if isinstance(time, list | tuple):
        return [in_model_unit(model, each, what) for each in time]
    return time


def times_of(model: Model, times: ArrayLike) -> list[float]:
    """In the model's unit. With none, its mission time if it has one."""
    given = as_times(in_model_unit(model, times)).ravel().tolist()
    return given or ([] if model.mission_time is None else [model.mission_time])


def judged(model: Model, times: list[float], known: Mapping[str, Any]) -> list[Verdict]:
    """`known` has the measures that are solved already, curves at these `times`. Any other is solved here."""
    require_times(model._requirements, times)
    results = {}
    for name in with_sources((), model._requirements):
        measure = MEASURES[name]
        try:
            value = known[name] if name in known else model._instance.solve(measure, times or None)
            results[name] = at(value, -1) if np.ndim(value) else value
        except (NotApplicable, LimitError, SolverError) as reason:
            results[name] = no_value(str(reason))
    time = times[-1] if times else None
    return [verdict(each, results, model._instance.values, time) for each in model._requirements]


def no_value(reason: str) -> Value:
    return result(math.nan, Method(Kind.EXACT), reason)


def requirements_of(model: Model) -> list[Requirement]:
    """For the rest of relcore: the model's targets."""
    return model._requirements


def typed_unit(model: Model, name: str) -> str:
    """An input's unit, as a template: that of its place.

    A parameter has that of the places that hold it and nothing else, or else the kind that it was typed with.
    """
    inputs = model._instance.description.inputs
    slot, users = inputs.slots[name], [inputs.slots[each] for each in inputs.users.get(name, ())]
    held_as = {each.quantity.unit for each in users if each.formula.steps == (name,)}
    if len(held_as) == 1 and all(held_as):
        return held_as.pop()
    if slot.quantity is not PARAMETER or slot.formula.names:
        return slot.quantity.unit
    return TEMPLATES.get(dimension_of(slot.formula, {}).power, "")


def warnings_with(model: Model, of_solver: Iterable[str]) -> list[str]:
    """The warnings about the model's file, and those of a chain or system that was built from it."""
    description = model._instance.description
    in_limits = {name for each in model._requirements for name in each.formula.names}
    idle = [name for name, users in description.inputs.users.items() if not users and name not in in_limits]
    unused = [f"Nothing uses the parameter {', '.join(map(quoted, idle[:5]))}."] if idle else []
    reversed_signs = [each.slip for each in model._requirements if each.slip]
    return [*description.warnings, *unused, *reversed_signs, *of_solver]


def instance_of(model: Model) -> Instance:
    """For the rest of relcore: the model's description and values."""
    return model._instance
