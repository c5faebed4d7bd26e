"""`compare`: from models, or one target and its parameter files, to designs side by side and their report."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from relcore.core.errors import InputError, RelcoreError, quoted
from relcore.core.limits import POINT_TIMEOUT
from relcore.core.measures import MEASURES, Scope
from relcore.core.number_text import is_number
from relcore.core.validation import is_real
from relcore.formats.decoding import FilePath, doubtful_encodings, read_bytes
from relcore.formats.load import SPANS_FILES, is_transition_table
from relcore.model.assumptions import DEVIATES_AT_MEANS
from relcore.model.highlights import HEADLINES
from relcore.model.inputs import Given
from relcore.model.model import instance_of, no_value
from relcore.model.requirements import require_values
from relcore.model.verdicts import verdict
from relcore.sweeps.columns import measure_of
from relcore.sweeps.plan import plan_sweep
from relcore.sweeps.pools import local_pool
from relcore.sweeps.sweep import given_values
from relcore.workbook.comparison.designs import Comparison, Design, Input, Judged, Row, name_apart
from relcore.workbook.comparison.models import Models
from relcore.workbook.comparison.report import write_report
from relcore.workbook.parameters import read_parameters
from relcore.workbook.store import make_folder, read_result
from relcore.workbook.targets import Target, find_targets


class _Case(NamedTuple):
    """A design, before it is read."""

    target: Target
    file: Path | None  # of parameters
    given: dict[str, Given]


def compare(
    *designs: FilePath,
    files: FilePath | Sequence[FilePath] = (),
    parameters: Mapping[str, Any] | None = None,
    time: float | str | Sequence[float | str] = (),
    targets: str | Iterable[str] = (),
    out: FilePath | None = None,
    meta: Mapping[str, str] | Sequence[tuple[str, str]] = (),
    timeout: float = POINT_TIMEOUT,
    **model_options: Any,
) -> Comparison:
    """Sets `designs` side by side: several models, or one model, study or notebook with several parameter `files`.

    `parameters` are set in every design, and `targets` are judged on every one, as are those of each model's file.
    Models are taken at each `time`, or else at all their mission times. `model_options` are the keywords of `load`. A
    notebook may run for `timeout` seconds.

    The folder `out` gets compare.html, compare.pdf and compare.json. `meta` maps words such as "author" to the text
    under the title. The result has `as_json()` and `warnings`.
    """
    paths: list[Any] = [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
    found = _find(list(map(str, designs)), paths, model_options, time, targets)
    with doubtful_encodings() as doubts:
        settings = [(path, read_parameters(path) if path else {}) for path in paths or [None]]
    cases = [_Case(each, path, own | given_values(parameters)) for each in found for path, own in settings]
    if out is not None:
        _require_room(Path(out), cases)
    if found[0].kind == "model":
        comparison = _of_models(cases, model_options.get("time_unit"))
    else:
        comparison = _of_notebooks(cases, timeout)
    if len(found) == 1:
        model = comparison.designs[0].model
        comparison.subject = model.title if model else found[0].name
    comparison.warnings += [*doubts, *_warnings(comparison.designs)]
    if out is not None:
        make_folder(Path(out))
        write_report(comparison, Path(out), list(meta.items() if isinstance(meta, Mapping) else meta))
    return comparison


def _find(names: list[str], files: list[Path], options: dict[str, Any], times: Any, limits: Any) -> list[Target]:
    """In the order given. Each Open-PSA file is a design by itself."""
    for given in (names, list(map(str, files))):
        if twice := [name for name in given if given.count(name) > 1]:
            raise InputError(f"{twice[0]} is named twice. Name each design once.")
    if sampling := [key for key in ("samples", "seed") if options.get(key) is not None]:
        raise InputError(f"compare takes uncertain inputs at their means. Leave {sampling[0]} out.")
    trees = [name for name in names if Path(name).suffix.lower() in SPANS_FILES]
    groups = [[name for name in names if name not in trees], *([name] for name in trees)]
    found = [each for group in groups if group for each in find_targets(group, options, times, limits)]
    if len({each.kind == "model" for each in found}) > 1:
        raise InputError("A model cannot be compared with a study or notebook. Name only models, or only notebooks.")
    if not found or (len(found) > 1) == (len(files) > 1):
        raise InputError("Name several models, or else one model, study or notebook with several -f files.")
    found = _only_for(found, ["top"], lambda path: path.suffix.lower() in SPANS_FILES)
    found = _only_for(
        found, ["up", "down", "initial"], lambda path: path.suffix.lower() == ".tra" or is_transition_table(path)
    )
    order = list(map(Path, names))
    return sorted(found, key=lambda each: order.index(each.files[0])) if trees else found


def _only_for(found: list[Target], keys: list[str], needs: Callable[[Path], bool]) -> list[Target]:
    """Where some designs' files need these options, the others are spared them."""
    takers = [each for each in found if not each.options.keys().isdisjoint(keys) and needs(each.files[0])]
    return [_without(each, keys) if takers and each not in takers else each for each in found]


def _without(target: Target, keys: list[str]) -> Target:
    return replace(target, options={key: value for key, value in target.options.items() if key not in keys})


def _require_room(out: Path, cases: list[_Case]) -> None:
    path = out / "compare.json"
    is_taken = any(
        file and file.resolve() == path.resolve() for each in cases for file in (each.file, *each.target.files)
    )
    with suppress(InputError):
        is_taken = is_taken or bool(read_result(path))
    if is_taken:
        raise InputError(f"{path} is no comparison's, and would be replaced. Name another --out.")


def _design(case: _Case, cases: list[_Case], title: str | None, sha256: dict[str, str], warnings: list[str]) -> Design:
    """It is named after whichever file tells it from the others."""
    by_file = case.file and any(each.file != case.file for each in cases)
    path = case.file if case.file and by_file else case.target.files[0]
    names = [path.stem, path.name, Path(*path.parts[-2:]).as_posix(), path.as_posix()]
    if case.file:
        sha256 = sha256 | {str(case.file): _sha256(case.file)}
    return Design([title, *names] if title and not by_file else names, sha256, warnings)


def _sha256(file: Path) -> str:
    return hashlib.sha256(read_bytes(file)).hexdigest()


def _of_models(cases: list[_Case], time_unit: str | None) -> Comparison:
    designs = []
    for case in cases:
        target = case.target
        try:
            model = target.model(case.given)
            if instance_of(model).description.inputs.relabelled:  # here its own unit is converted
                model = _without(target, ["time_unit"]).model(case.given)
        except InputError as error:
            named = any(str(file) in str(error) for file in target.files)
            raise InputError(str(error) if named else f"{target.files[0]}: {error}") from None
        slips = [each for each in model.warnings if each != DEVIATES_AT_MEANS]
        designs.append(replace(_design(case, cases, model.title, model.sha256, slips), model=model))
    name_apart(designs)
    models = Models(designs, cases[0].target.times, time_unit)
    if len({each.scale for each in designs}) > 1:
        _check_bare_settings(cases[0].given, designs)
    return models.comparison()


def _check_bare_settings(given: Mapping[str, Given], designs: list[Design]) -> None:
    """A bare time or rate would mean another thing in each design."""
    for name, (value, where) in given.items():
        for design in designs if is_number(str(value)) else ():
            assert design.model
            inputs = instance_of(design.model).description.inputs
            typed = f"{where}: {quoted(name)} is {quoted(value)}, and the designs' units of time differ."
            if design.inputs[inputs.slot_called(name)].unit:
                raise InputError(f"{typed} Give it a unit.")
            if any(inputs.slots[each].quantity.unit for each in inputs.reached([inputs.slot_called(name)])):
                design.warnings.append(f"{typed} If it is a time or a rate, give it a unit.")


def _of_notebooks(cases: list[_Case], timeout: float) -> Comparison:
    designs, plans = [], []
    for case in cases:
        target = case.target
        known = target.defaults() | target.parameters(case.given)
        point = {name: [value] for name, value in known.items() if value is not None}
        if not point:
            raise InputError(f"{target.files[0]} has no parameter with a value. Give it a cell tagged parameters.")
        plans.append(plan_sweep(target, dict(list(point.items())[:1]), None, case.given, (), ()))  # of one point
        own = [target.files[0], *([target.study.paper] if target.study else [])]
        hashes = {f"{target.name}/{file.name}" if target.study else str(file): _sha256(file) for file in own}
        design = _design(case, cases, None, hashes, list(plans[-1].warnings))
        design.inputs = {name: Input(name, value, target.declared[name].unit) for name, value in known.items()}
        designs.append(design)
    name_apart(designs)
    columns = []
    for design, plan in zip(designs, plans, strict=True):
        with local_pool(plan.work, plan.target.folder, timeout, 1) as (submit, _):
            answers = submit(plan.points.rows).result()
        if answers.errors[0]:
            raise RelcoreError(f"{plan.target.name} failed for {design.name}: {answers.errors[0]}")
        design.warnings += answers.warnings
        columns.append(answers.at(0))
    rows = {name: _row(name, columns) for name in dict.fromkeys(name for each in columns for name in each)}
    requirements = cases[0].target.value_requirements
    require_values(requirements, [name for name, row in rows.items() if all(map(is_real, row.values))])
    judged = []
    for each in requirements:
        met = [verdict(each, {each.name: value}, {}, None).met for value in rows[each.name].values]
        judged.append(Judged(each, rows[each.name], each.limit({}), met))
    headlines = _headlines(rows)
    remark = "No design is called best, since no value is a known measure that is independent of time."
    return Comparison(designs, list(rows.values()), headlines, judged, remarks=[] if headlines else [remark])


def _headlines(rows: dict[str, Row]) -> list[Row]:
    """Two measures, and the costs. None is at a time, since each design may have its own."""
    measures = {name: measure_of(name) for name in dict.fromkeys([*HEADLINES, *rows]) if name in rows}
    timeless = {name: each for name, each in measures.items() if each and not each.needs_time and rows[name].known}
    costs = [name for name, each in timeless.items() if Scope.COST in each.scope]
    others = [name for name in timeless if name not in costs and not rows[name].is_near_one]
    return [rows[name] for name in [*(others or [name for name in timeless if name not in costs])[:2], *costs]]


def _row(name: str, columns: list[dict[str, Any]]) -> Row:
    cells = [each.get(name) for each in columns]
    values = [no_value("The notebook gives no value.") if cell is None or cell != cell else cell for cell in cells]
    if not (measure := measure_of(name)):
        return Row(name, name, values)
    label = measure.label if name in MEASURES else name
    return Row(name, label, values, higher_is_better=measure.higher_is_better, is_near_one=measure.repeats_complement)


def _warnings(designs: list[Design]) -> list[str]:
    """Each once, after the designs that it concerns."""
    owners: dict[str, list[str]] = {}
    for design in designs:
        for warning in dict.fromkeys(design.warnings):
            owners.setdefault(warning, []).append(design.name)
    return [f"{', '.join(names)}: {warning}" for warning, names in owners.items()]
