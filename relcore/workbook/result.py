"""One run of a notebook, and its result: the values, and the parameters that they were computed with."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relcore.core.errors import InputError
from relcore.model.inputs import Given
from relcore.workbook.cell_code import code_cells, names_set, statements
from relcore.workbook.injection import injected_cells
from relcore.workbook.kernel import Kernels, NotebookFailed
from relcore.workbook.overrides import overwrites
from relcore.workbook.pieces import notebook_introduction, notebook_title
from relcore.workbook.provenance import provenance
from relcore.workbook.record import FORMAT, recorded
from relcore.workbook.targets import Target, values_set
from relcore.workbook.verdicts import notebook_verdicts, sentences

_ENDING = "from relcore.workbook.record import publish_ending as _publish\n_publish(globals(), {}, {})"
_NUMBERS = "\nfrom relcore.workbook.record import publish_numbers as _publish\n_publish(globals())"


@dataclass(frozen=True)
class Run:
    """One report to make. `given` says where each of the checked `parameters` came from."""

    name: str
    target: Target
    parameters: Mapping[str, Any]
    given: Mapping[str, Given]

    @classmethod
    def checked(cls, name: str, target: Target, given: Mapping[str, Given]) -> "Run":
        """Refuses bad input before any kernel starts."""
        if target.kind != "model":
            return cls(name, target, target.parameters(given), given)
        model = target.model(given)
        return cls(name, target.settled(model, sets_numbers=bool(given)), values_set(model), given)

    @property
    def changed(self) -> list[str]:
        defaults = self.target.defaults()
        return [name for name, value in self.parameters.items() if value != defaults.get(name, ...)]


def execute(
    run: Run, kernels: Kernels, out: Path, on_cell: Callable[[], object] = lambda: None
) -> tuple[Any, dict[str, Any]]:
    """The executed notebook and its result, as NAME.json in `out` would hold it."""
    target = run.target
    values = target.injected(run.parameters)
    expected = [] if target.kind == "model" else [*target.defaults(), *values]
    formulas = [] if target.kind == "model" else [name for name in target.declared if name not in expected]
    injected, ending = injected_cells(target.parameter_cells, values), _ENDING.format(expected, formulas)
    if target.value_requirements:
        ending += _NUMBERS
    try:
        done = kernels.execute(target.notebook, injected, ending, target.folder, on_cell)
    except InputError as error:
        # A notebook that refuses a parameter names it, but does not know where it was set.
        places = [entry.where for name, entry in run.given.items() if re.search(rf"\b{re.escape(name)}\b", str(error))]
        raise InputError(f"{places[0] if places else target.name}: {error}") from None
    except NotebookFailed as error:
        raise NotebookFailed(f"{target.notebook_path.name}: {error}", error.notebook) from None
    notebook, record = done.notebook, done.record
    notebook.metadata.papermill["parameters"] = recorded(values)
    parameters, changed, overwritten = _as_computed(run, record["final"])
    warnings = [*target.warnings(run.parameters), *overwritten, *done.warnings, record["values_fault"]]
    try:
        verdicts = notebook_verdicts(target.value_requirements, record)
    except InputError as error:
        raise InputError(f"{target.name}: {error}") from None
    found = sentences(verdicts)
    notebook.metadata["relcore"] = {"targets": found} if found else {}  # for page one
    judged = [*record.get("targets", []), *(each.as_json() for each in verdicts)]
    result = {
        "format": FORMAT,
        "study": target.name,
        "title": notebook_title(notebook) or target.name,
        **({"introduction": notebook_introduction(notebook)} if record.get("claims") else {}),
        "target": target.described(out),
        "parameters": parameters,
        "changed": changed,
        "findings": [*found, *record.get("findings", [])],
        **({"targets": judged} if judged else {}),
        **{key: record.get(key, {}) for key in ("values", "notes", "method", "intervals")},
        "warnings": [*record.get("warnings", []), *filter(None, warnings)],
        **{key: record.get(key, []) for key in ("claims", "checks")},
        "provenance": provenance() | {"notebook_sha256": target.notebook_sha256, "seed": record.get("seed")},
    }
    return notebook, result


def _as_computed(run: Run, final: Mapping[str, Any]) -> tuple[dict[str, Any], list[str], list[str]]:
    """The parameters that the results come from, the names of the changed ones, and warnings of overwritten ones.

    `final` has their values at the notebook's end.
    """
    target = run.target
    defaults = recorded(target.defaults())
    parameters = defaults | recorded(run.parameters)
    changed, warnings = run.changed, []
    cells = code_cells(target.notebook)
    found = overwrites(cells, target.parameter_cells)
    later = [source for number, source in cells if (number, source) not in target.parameter_cells]
    set_later = {name for source in later for statement in statements(source) for name in names_set(statement)}
    for name, value in final.items():
        overwrite = found.get(name)
        if name not in parameters:  # its default is a formula
            if name not in set_later:
                parameters[name] = value
        elif overwrite and value != parameters[name]:
            warnings.append(overwrite.warning)
            if overwrite.before_use:
                changed = [each for each in changed if each != name]
                del parameters[name]
                with suppress(InputError):  # its name now stands for something of another type
                    target.declared[name].convert(value, "")
                    parameters[name] = value
                    if value != defaults.get(name, ...):
                        changed.append(name)
    return parameters, changed, warnings
