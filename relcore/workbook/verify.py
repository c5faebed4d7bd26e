"""Running a stored result again, to see whether it still holds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from relcore.core.errors import InputError, quoted
from relcore.core.results import Kind
from relcore.model.inputs import Given
from relcore.workbook.checks import WIDENING
from relcore.workbook.kernel import Kernels
from relcore.workbook.record import recorded
from relcore.workbook.result import Run, execute
from relcore.workbook.store import read_result
from relcore.workbook.studies import Study, studies, study_of
from relcore.workbook.targets import Target, find_targets

TOLERANCE = 1e-9  # relative; other processors and library versions move the last few digits
_ELASTICITY_TOLERANCE = 1e-6  # relative; they are finite differences, and have fewer digits
_ESTIMATED_ELASTICITY = 1e-3  # absolute; of a large system

Difference = tuple[str, Any, Any]  # name, stored, now


@dataclass(frozen=True)
class Verification:
    compared: int
    values: list[Difference]
    software: list[Difference]
    given_now: list[str]  # what was withheld then
    revised: dict[str, list[str]]  # the claims that a revised notebook has "regraded", "reworded" or "dropped"


def verify(path: Path) -> Verification:
    """Compare the values, and the numbers and verdicts of the audit and of targets.

    What is new is no difference, and nor is a claim that a revised notebook has changed.
    """
    stored = read_result(path)
    target = replace(_target(stored, path.parent), limits=tuple(each["target"] for each in stored.get("targets", [])))
    given = {name: Given(value, str(path)) for name, value in _to_give(stored, target).items()}
    kernels = Kernels()
    try:
        _, fresh = execute(Run.checked(path.stem, target, given), kernels, path.parent)
    finally:
        kernels.stop()
    return compared(stored, fresh)


def compared(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> Verification:
    revisions = dict(_revisions(stored, fresh))
    standing = [claim for claim in stored.get("claims", []) if claim["id"] not in revisions]
    values, now = _results({**stored, "claims": standing}), _results(fresh)
    before, after = _leeway(stored, fresh), _leeway(fresh, stored)
    leeway = {name: before.get(name, 0) + after.get(name, 0) for name in before | after}
    withheld = set(_withheld(stored))
    differences = _differences(values, now, leeway)
    given = [name for name, old, _ in differences if old is None and name in withheld and _has(now, name)]
    differences = [each for each in differences if each[0] not in given]
    revised: dict[str, list[str]] = {}
    for id, (how, detail) in revisions.items():
        revised.setdefault(how, []).append(id + detail)
    software = _differences(_software(stored), _software(fresh))
    return Verification(len(values) - len(given), differences, software, given, revised)


def _revisions(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> Iterator[tuple[str, tuple[str, str]]]:
    """By a claim's id: how another notebook has changed it. Under the same words and inputs its number must stand."""
    if stored["provenance"].get("notebook_sha256") == fresh["provenance"].get("notebook_sha256"):
        return
    now = {claim["id"]: claim for claim in fresh.get("claims", [])}
    for old in stored.get("claims", []):
        new = now.get(old["id"])
        if new is None:
            yield old["id"], ("dropped", "")
        elif old["verdict"] != new["verdict"]:
            yield old["id"], ("regraded", f" (was {old['verdict']}, is {new['verdict']})")
        else:
            moved = _differences({"computed": old["computed"]}, new)
            words = ["where", "what", "printed", *(["against", "at"] if moved else [])]
            if any(old[key] != new.get(key) for key in words if key in old):  # the first release stored no inputs
                yield old["id"], ("reworded", "")


def _is_model(result: Mapping[str, Any]) -> bool:
    return result.get("target", {}).get("kind") == "model"


def _has(values: Mapping[str, Any], name: str) -> bool:
    """A measure may have a value at each time, or for each component."""
    return name in values or any(each.startswith((f"{name}[", f"{name}.")) for each in values)


def _withheld(result: Mapping[str, Any]) -> Iterator[str]:
    """The names under which a null stands for no answer. An infinite or undefined measure has a method."""
    if _is_model(result):
        yield from result.get("notes", {}).keys() - result.get("method", {}).keys()
        yield from dict(_flattened(result["values"].get("sensitivity"), "sensitivity"))
    for each in result.get("targets", []):
        if each["met"] is None and (each["value"] is not None or _is_model(result)):
            yield from (f"target {each['target']}.{key}" for key in ("value", "met"))


def _leeway(result: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, float]:
    """By name: how far a value may be from the truth. Two simulations have none, since they share their seed."""
    leeway: dict[str, float] = {}
    factors = {}
    for name, interval in result.get("intervals", {}).items():
        kind, kind_then = (each.get("method", {}).get(name, "").partition(" ")[0] for each in (result, other))
        if kind == Kind.BOUNDED or kind != kind_then:
            factors[name] = 1 if kind == Kind.BOUNDED else WIDENING / 2
            widths = np.ptp(np.array(interval, float), axis=-1 if _is_model(result) else 0)
            leeway.update(_flattened((factors[name] * widths).tolist(), name))
    methods = result.get("method", {})
    for name, row in (result["values"].get("sensitivity") or {}).items() if _is_model(result) else ():
        if Kind.ESTIMATED in methods.get("sensitivity", "") or methods.get(name, "").startswith(Kind.BOUNDED):
            leeway |= {f"sensitivity.{name}.{each}": _ESTIMATED_ELASTICITY for each in row}
    for each in result.get("targets", []):
        if each.get("interval") and (each.get("bounded") or each["measure"] in factors):
            width = np.ptp(np.array(each["interval"], float))
            leeway[f"target {each['target']}.value"] = factors.get(each["measure"], 1) * width
    return leeway


def _target(stored: Mapping[str, Any], folder: Path) -> Target:
    about = stored.get("target", {})
    files = [folder / file for file in about.get("files", [])]
    if about.get("kind", "study") == "study":
        return _study(stored, files, folder)
    if about["kind"] == "notebook":
        return Target("notebook", tuple(files))
    return find_targets(files, about.get("options"), about.get("times", ()))[0]


def _study(stored: Mapping[str, Any], files: list[Path], folder: Path) -> Target:
    """Where the result says that it is. Failing that, by its name or above the result: the same notebook, if any is."""
    name = stored["study"]
    if files and study_of(files[0]):
        return find_targets(files)[0]
    above = [Study(name, home).notebook for home in (folder.resolve(), *folder.resolve().parents)]
    places = [*([name] if name in studies() else []), *filter(study_of, above)]
    if not places:
        raise InputError(f"The study {quoted(name)} is not found. Run this in the folder that holds its notebooks/.")
    found = [find_targets([place])[0] for place in places]
    same = [each for each in found if each.notebook_sha256 == stored["provenance"].get("notebook_sha256")]
    return (same or found)[0]


def _to_give(stored: Mapping[str, Any], target: Target) -> dict[str, Any]:
    """The stored parameters, less those that the notebook has anyway: JSON does not hold every default faithfully."""
    parameters = stored["parameters"]
    if target.kind == "model":
        return parameters
    defaults = recorded(target.defaults())
    changed = stored.get("changed", parameters)
    return {
        name: value
        for name, value in parameters.items()
        if name in changed or name not in target.declared or value != defaults.get(name, value)
    }


def _results(result: Mapping[str, Any]) -> dict[str, Any]:
    audit = {claim["id"]: {key: claim[key] for key in ("computed", "verdict")} for claim in result.get("claims", [])}
    judged = {
        each["target"]: {key: each[key] for key in ("limit", "value", "met")} for each in result.get("targets", [])
    }
    return dict([*_flattened(result["values"], ""), *_flattened(audit, "claim "), *_flattened(judged, "target ")])


def _software(result: Mapping[str, Any]) -> dict[str, Any]:
    made_by = dict(result["provenance"])
    return made_by.pop("packages", {}) | made_by


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            at_top = not name or name.endswith(" ")  # nothing yet, or a prefix such as "claim "
            yield from _flattened(item, f"{name}{key}" if at_top else f"{name}.{key}")
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _flattened(item, f"{name}[{place}]")
    else:
        yield name, value


def _differences(
    stored: Mapping[str, Any], fresh: Mapping[str, Any], leeway: Mapping[str, float] = {}
) -> list[Difference]:
    def agree(name: str, old: Any, new: Any) -> bool:
        if not (isinstance(old, int | float) and isinstance(new, int | float)):
            return old == new
        if name.startswith("sensitivity."):
            return math.isclose(old, new, rel_tol=_ELASTICITY_TOLERANCE, abs_tol=leeway.get(name, TOLERANCE))
        return abs(old - new) <= TOLERANCE * max(abs(old), abs(new)) + leeway.get(name, 0)

    pairs = ((name, old, fresh.get(name, "missing")) for name, old in stored.items())
    return [(name, old, new) for name, old, new in pairs if not agree(name, old, new)]
