"""What a command is pointed at: a study, a user's notebook or a model.

The limits that `--target` sets on results are another thing. The code calls those requirements.
"""

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from relcore.core.errors import InputError, did_you_mean
from relcore.core.validation import as_times
from relcore.formats.decoding import FilePath, read_bytes, read_text
from relcore.formats.load import load, models_among
from relcore.model.inputs import Given, Mean
from relcore.model.model import Model, in_model_unit, instance_of, requirements_of, times_of
from relcore.model.requirements import Requirement, notebook_requirements, require_times
from relcore.workbook.cell_code import Cell
from relcore.workbook.overrides import declared_twice, derived_too_early
from relcore.workbook.parameters import Parameter, checked, notebook_parameters, parameter_cells, read_parameters
from relcore.workbook.studies import BUNDLED, Study, studies, study_of

_TEMPLATE = Path("notebooks", "model_report.ipynb")
_JUPYTEXT = {".py", ".md", ".markdown", ".myst", ".qmd", ".rmd"}


@dataclass(frozen=True)
class Target:
    """`files` is the notebook, or the model's files. `options` (the keywords of `load`) and `times` are a model's.

    Times are as given, and may have units, until `settled` converts them.
    """

    kind: Literal["study", "notebook", "model"]
    files: tuple[Path, ...]
    study: Study | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    times: tuple[Any, ...] = ()
    limits: tuple[str, ...] = ()  # of --target, as typed. They change no value, and so are no part of a report's name
    slips: tuple[str, ...] = ()  # warnings about options that `settled` has replaced

    @property
    def name(self) -> str:
        return self.files[0].stem

    @property
    def notebook_path(self) -> Path:
        if self.kind != "model":
            return self.files[0]
        return _TEMPLATE if _TEMPLATE.is_file() else BUNDLED / _TEMPLATE

    @property
    def folder(self) -> Path:
        """Where the notebook runs: its own folder, as in JupyterLab. A model's paths start from the user's."""
        return Path.cwd() if self.kind == "model" else self.notebook_path.resolve().parent

    @cached_property
    def notebook(self) -> Any:
        return _read_notebook(self.notebook_path)

    @cached_property
    def notebook_sha256(self) -> str:
        return hashlib.sha256(read_bytes(self.notebook_path)).hexdigest()

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        return notebook_parameters(self.notebook, str(self.notebook_path))

    @cached_property
    def parameter_cells(self) -> list[Cell]:
        return parameter_cells(self.notebook) if self.declared else []

    @cached_property
    def value_requirements(self) -> list[Requirement]:
        """Those on a notebook's `values`. A model holds its own."""
        return [] if self.kind == "model" else notebook_requirements(Given(text, "--target") for text in self.limits)

    def warnings(self, parameters: Mapping[str, Any], varied: Collection[str] = ()) -> list[str]:
        """How a notebook's parameters cells would defeat these `parameters`, and those that are `varied`."""
        if self.kind == "model":
            return list(self.slips)
        changed = [*varied, *(name for name, value in parameters.items() if value != self.declared[name].default)]
        cells = self.parameter_cells
        return [*declared_twice(cells, [*varied, *parameters]), *derived_too_early(cells, changed)]

    def defaults(self) -> dict[str, Any]:
        """What a run without parameters has: the notebook's defaults, under a study's paper.yaml."""
        literals = {name: each.default for name, each in self.declared.items() if each.default is not ...}
        return {} if self.kind == "model" else literals | self.parameters({})

    def parameters(self, given: Mapping[str, Given]) -> dict[str, Any]:
        """The given values, checked and converted, over a study's paper.yaml."""
        if self.kind == "model":
            return values_set(self.model(given))
        return checked(self.declared, (read_parameters(self.study.paper) if self.study else {}) | dict(given))

    def settled(self, model: Model, sets_numbers: bool) -> "Target":
        """The target of this model, as it is handed to a kernel or worker: with numbers, in the model's unit.

        A converted number is bare. If any `sets_numbers`, the unit is named wherever it rested on the units as typed.
        """
        times = as_times(in_model_unit(model, self.times, "--time")).ravel().tolist()
        require_times(requirements_of(model), times_of(model, times))
        description, options = instance_of(model).description, dict(self.options)
        inputs = description.inputs
        only_settings_have_units = inputs.has_units and not any(s.formula.has_units for s in inputs.slots.values())
        if sets_numbers and (inputs.in_hours or (only_settings_have_units and "time_unit" in options)):
            options["time_unit"] = model.time_unit
        is_overruled = "time_unit" in self.options and options != self.options
        if "tolerance" in options:
            options["tolerance"] = float(options["tolerance"])  # numpy's numbers are not JSON
        return replace(
            self, options=options, times=tuple(times), slips=tuple(description.warnings if is_overruled else ())
        )

    def model(self, parameters: Mapping[str, Any]) -> Model:
        return load(*self.files, **self.options, parameters=parameters, targets=self.limits)

    def injected(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """What the notebook is handed for these parameters."""
        if self.kind != "model":
            return dict(parameters)
        options = {**self.options, "parameters": dict(parameters)}
        if self.limits:
            options["targets"] = list(self.limits)
        return {"model_files": list(map(str, self.files)), "model_options": options, "times": list(self.times)}

    def described(self, folder: Path) -> dict[str, Any]:
        """As a result file in `folder` records it. Paths are relative, so that the two can move together."""
        if self.study and self.study.home == BUNDLED:
            return {"kind": self.kind}
        files = [relative_path(file, folder) for file in self.files]
        return {"kind": self.kind, "files": files, "options": dict(self.options), "times": list(self.times)}


def values_set(model: Model) -> dict[str, Any]:
    """The parameters that `load` was given, as numbers in the model's unit. An uncertain one stays as typed."""
    settings = instance_of(model).settings
    return {name: value.formula.text if isinstance(value, Mean) else value for name, value in settings.items()}


def find_targets(
    given: Sequence[FilePath],
    options: Mapping[str, Any] | None = None,
    times: Any = (),
    limits: str | Iterable[str] | None = (),
) -> list[Target]:
    """One target a name, but for the files that make one model together. No names mean every study."""
    known, times = studies(), np.array(times, object).ravel().tolist()
    options = {option: value for option, value in (options or {}).items() if value is not None}
    names = list(dict.fromkeys(map(str, given))) or list(known)
    models = {files[0]: files for files in models_among(list(map(Path, names)))}
    targets = []
    for name in names:
        path = Path(name)
        study = known.get(name) or study_of(path)
        if study:
            targets.append(Target("study", (study.notebook,), study))
        elif path.suffix.lower() == ".ipynb":
            targets.append(Target("notebook", (path,)))
        elif path.suffix.lower() in _JUPYTEXT:
            raise InputError(f"{path} is not a notebook or model file. {_jupytext_advice(path)}")
        elif not path.suffix and not path.is_file():
            raise InputError(f"{name!r} is no study, notebook or model file. {did_you_mean(name, known)}")
        elif path in models:
            targets.append(Target("model", models[path], None, options, tuple(times)))
    if (options or times) and all(target.kind != "model" for target in targets):
        flag = next(iter(options), "time").replace("_", "-")
        advice = "Set a notebook's parameters with -p NAME VALUE."
        if flag in ("samples", "seed"):
            advice = "Sample a notebook's parameters with relcore sweep --vary 'NAME=uniform(1, 2)'."
        raise InputError(f"--{flag} is for model files. {advice}")
    limits = (limits,) if isinstance(limits, str) else tuple(map(str, limits or ()))
    targets = [replace(target, limits=limits) for target in targets]
    for target in targets:
        target.value_requirements  # noqa: B018 (checks them)
    return targets


def _jupytext_advice(path: Path) -> str:
    return (
        f"If it is a Jupytext notebook, convert it with `jupytext --to ipynb {path.name}`, "
        f"and name {path.with_suffix('.ipynb')}."
    )


def _read_notebook(path: Path) -> Any:
    import nbformat

    text = read_text(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # about cells without an id
            notebook = nbformat.v4.upgrade(nbformat.reads(text, as_version=4, capture_validation_error={}))
            nbformat.validate(notebook, relax_add_props=True)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError) as error:
        line = error.__cause__.lineno if isinstance(error.__cause__, json.JSONDecodeError) else None
        where = f"{path}, line {line}" if line else path
        raise InputError(f"{where}: not a valid Jupyter notebook. Open it in JupyterLab and save it again.") from None
    return notebook


def relative_path(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
