"""A sweep's plan: its points, checked before anything runs, and the work that evaluates them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import isclose, isfinite
from pathlib import Path
from typing import Any

from relcore.core.errors import InputError, quoted
from relcore.core.measures import MEASURES, measure_names
from relcore.core.time_units import unit_text
from relcore.formats.decoding import FilePath, read_bytes
from relcore.formats.header_units import header_unit, label_warning
from relcore.model.draws import sampling_options
from relcore.model.highlights import sampled_headlines
from relcore.model.inputs import Given, Inputs, Mean
from relcore.model.instance import Instance
from relcore.model.model import Model, instance_of, requirements_of, times_of, typed_unit
from relcore.model.requirements import Requirement, with_sources
from relcore.model.solution import NAMES, require_time, solve, usual_measures
from relcore.model.uncertainty import NUMBERS, worth_sampling
from relcore.sweeps.local_modules import local_modules
from relcore.sweeps.model_work import ModelWork, batch_size
from relcore.sweeps.notebook_work import NotebookWork
from relcore.sweeps.points import Convert, Converted, Label, Points, grid, table
from relcore.sweeps.samples import distributions, model_samples, notebook_samples
from relcore.sweeps.unset import lent_values
from relcore.sweeps.work import Work
from relcore.workbook.cell_code import code_cells
from relcore.workbook.overrides import overwrites
from relcore.workbook.parameters import checked
from relcore.workbook.record import recorded
from relcore.workbook.targets import Target, relative_path, values_set

Choose = Callable[[Model, list[float]], list[str]]  # the measures to solve, from a model and its times


@dataclass(frozen=True)
class Plan:
    target: Target
    points: Points
    work: Work
    fixed: Mapping[str, Any]  # the parameters' values where they are not varied
    units: Mapping[str, str]  # of the parameters that have one
    warnings: Sequence[str] = ()  # those that are known before any point runs
    requirements: Sequence[Requirement] = ()
    instance: Instance | None = None  # of a model
    headlines: Sequence[str] = ()  # of a sampled model: the measures whose spread says the most

    @cached_property
    def fingerprint(self) -> str:
        return self.work.fingerprint()

    def column(self, name: str) -> str:
        """In the frame: that of a notebook's value, or of a measure at the last time."""
        column = self.work.last_column(name) if isinstance(self.work, ModelWork) else name
        return f"values.{column}" if column in (*self.points.names, "error") else column

    @property
    def judged(self) -> list[str]:
        """The column that each target is on."""
        return [self.column(each.sources[0]) for each in self.requirements]

    def convert(self, name: str, given: Given) -> Any:
        """Another value for a parameter, checked as those of the points were."""
        if self.instance is None:
            return checked(self.target.declared, {name: given})[name]
        return _setting(self.instance.description.inputs, name, given)


def plan_sweep(
    target: Target,
    vary: Mapping[str, Any],
    source: Any,
    given: Mapping[str, Given],
    depends: Iterable[FilePath],
    only: str | Sequence[str] | Choose,
    samples: int | None = None,
    seed: int | None = None,
) -> Plan:
    drawn, sampling = distributions(target, vary), sampling_options(samples, seed)
    vary = {name: spec for name, spec in vary.items() if name not in drawn}
    is_sampled = bool(drawn or sampling)
    if vary and source is not None:
        raise InputError("Give the points in one way: --vary NAME=VALUES for a grid, or --points TABLE.")
    if not (vary or source is not None or is_sampled):
        raise InputError("Give the points: --vary NAME=VALUES for a grid, --points TABLE, or --samples N.")

    def points_of(convert: Convert, known: Collection[str], whole: Collection[str]) -> Points:
        return grid(vary, convert, whole) if source is None else table(source, convert, known)

    def contents(paths: Iterable[FilePath]) -> dict[str, bytes]:
        return {relative_path(Path(path), target.folder): read_bytes(path) for path in paths}

    given = {**lent_values(target, vary, source, [*given, *drawn]), **given}
    if target.kind != "model":
        base = target.parameters(given)
        if only and not callable(only):
            raise InputError("--only is for model files. A notebook's sweep gives all of its `values`.")
        declared = target.declared
        whole = [name for name, each in declared.items() if each.is_whole]
        points = points_of(lambda name, value: checked(declared, {name: value})[name], declared, whole)
        if is_sampled:
            points = notebook_samples(declared, drawn, points, **sampling)
        modules = local_modules((source for _, source in code_cells(target.notebook)), target.folder)
        cells = sorted({*code_cells(target.notebook, without="report-only"), *target.parameter_cells})
        overwritten = overwrites(cells, target.parameter_cells)
        work: Work = NotebookWork(
            points.names,
            base,
            contents([*depends, *target.files, *modules]),
            batch_size=1,
            cells=cells,
            parameter_cells=target.parameter_cells,
            defaults=recorded(target.defaults()),
            overwrites={name: each.warning for name, each in overwritten.items()},
        )
        unused = [name for name, each in overwritten.items() if each.before_use]
        fixed = {name: value for name, value in (target.defaults() | base).items() if name not in unused}
        units = {name: each.unit for name, each in declared.items()}
        labels = [_notebook_label_warning(label, units[label.column]) for label in points.labels]
        slips = [*target.warnings(base, points.names), *points.warnings, *filter(None, labels)]
        return Plan(target, points, work, fixed, units, slips, target.value_requirements)

    model = target.model({**given, **drawn})
    target, base = target.settled(model, sets_numbers=True), values_set(model)
    about = instance_of(model).description
    slots = about.inputs.slots
    known = {name: about.inputs.slot_called(name) for name in [*slots, *about.inputs.synonyms]}
    whole_slots = whole_inputs(about.inputs)
    whole = [name for name, slot in known.items() if slot in whole_slots]
    points = points_of(partial(_setting, about.inputs), known, whole)
    varied = [known[name] for name in points.names]
    if twice := [name for name in varied if varied.count(name) > 1]:
        raise InputError(f"{quoted(twice[0])} is varied twice, under two of its names. Keep one.")
    if is_sampled:
        points = model_samples(instance_of(model), drawn, points, **sampling)
        varied = [known[name] for name in points.names]
    time_varies = not target.times and about.mission_time in about.inputs.reached(varied)
    times = times_of(model, target.times)
    measures = only(model, times) if callable(only) else _measures(model, times, only)
    headlines: list[str] = []
    if is_sampled:
        measures, headlines = _sampled_measures(model, times, measures, complete=not only)
    work = ModelWork(
        varied,
        base,
        contents([*depends, *about.files]),
        batch_size(model, measures, varied, [] if time_varies else times),
        paths=[relative_path(path, target.folder) for path in target.files],
        options=target.options,
        times=[] if time_varies else times,
        measures=measures,
    )
    units = {name: unit_text(typed_unit(model, known[name]), model.time_unit) for name in points.names}
    labels = [label_warning(*label, model.time_unit) for label in points.labels]
    requirements = requirements_of(model)
    slips = [*target.slips, *points.warnings, *filter(None, [*labels, *(each.slip for each in requirements)])]
    fixed = {name: value for name, value in model.inputs.items() if name not in varied}
    units |= {name: unit_text(typed_unit(model, name), model.time_unit) for name in fixed if name in slots}
    return Plan(target, points, work, fixed, units, slips, requirements, instance_of(model), headlines)


def _setting(inputs: Inputs, name: str, given: Given) -> float:
    if isinstance(given.value, Converted):  # it lies between two ends that were checked
        return float(given.value)
    if type(given.value) is float and isfinite(given.value) and not inputs.in_hours:  # a long range is not parsed
        found = inputs.slots.get(inputs.slot_called(name))
        if found and not found.quantity.whole and found.quantity.holds(given.value):
            return given.value
    [(slot, number)] = inputs.settings({name: given}, "").items()
    if isinstance(number, Mean):
        raise InputError(
            f"{given.where}: {quoted(given.value)} is one of several values, and cannot be drawn. Give it alone, "
            "as in --vary 'NAME=uniform(1, 2)', or vary a parameter that is one of its arguments in the file."
        )
    return int(number) if inputs.slots[slot].quantity.whole else number


def whole_inputs(inputs: Inputs) -> set[str]:
    """The whole numbers, and the parameters that stand by themselves in the place of one."""
    whole = {name: slot.formula.steps for name, slot in inputs.slots.items() if slot.quantity.whole}
    return {*whole, *(name for name in inputs.parameters if (name,) in whole.values())}


def _notebook_label_warning(label: Label, declared: str) -> str | None:
    typed, own = header_unit(label.unit), header_unit(declared)
    if typed and not own:
        return label_warning(*label, None)
    if not (typed and own) or (typed.power == own.power and isclose(typed.size, own.size)):
        return None
    return (
        f"{label.where}: the unit {quoted(label.unit)} of {quoted(label.column)} is only a label, and bare numbers "
        f"under it are taken in the parameter's unit, {quoted(declared)}. To convert them, write the unit in each cell."
    )


def _measures(model: Model, times: list[float], only: str | Sequence[str]) -> list[str]:
    """Those of `relcore solve`, but sensitivity only on request; and those that its targets are judged from."""
    asked = measure_names(only, NAMES)
    for name in set(asked) & set(MEASURES):
        if not instance_of(model).offers(MEASURES[name]):
            raise InputError(f"--only {name}: it is a measure of a {MEASURES[name].only_for}. Leave it out.")
        if MEASURES[name].needs_time and not times:
            raise InputError(f"--only {name}: it depends on time. Give one with --time.")
    if not asked:
        require_time(model, times)
    return with_sources(asked or usual_measures(model, times), requirements_of(model))


def _sampled_measures(
    model: Model, times: list[float], measures: list[str], complete: bool
) -> tuple[list[str], list[str]]:
    """Unless they were named, those that `relcore solve` would sample; and the headlines among them."""
    numbers = [name for name in measures if name in NUMBERS]
    if not numbers:
        return measures, []
    at_means = replace(solve(model, times, numbers), complete=complete)
    if complete:
        numbers = worth_sampling(at_means.instance, at_means.values)
        measures = with_sources(numbers, requirements_of(model))
    if not measures:
        reason = next(iter(at_means.withheld.values()), "")
        raise InputError(f"{at_means.instance.description.files[0]} has no measure with a value to sample. {reason}")
    return measures, sampled_headlines(at_means, numbers)
