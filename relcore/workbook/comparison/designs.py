"""What is compared: designs, the rows of values that they share, and the targets that each is judged by."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relcore.core.results import ends_of, strict
from relcore.core.validation import is_real
from relcore.model.model import Model, instance_of
from relcore.model.requirements import Requirement
from relcore.workbook.provenance import provenance
from relcore.workbook.text import plain

TIE = 1e-6  # values that are nearer than this, relatively, have no better one


class Input(NamedTuple):
    label: str
    value: Any
    unit: str = ""


@dataclass
class Design:
    names: list[str]  # what it may be called, the plainest first
    sha256: dict[str, str]  # by path
    warnings: list[str]
    model: Model | None = None  # a notebook has none
    scale: float = 1  # its unit of time, in that of the comparison
    inputs: dict[str, Input] = field(default_factory=dict)
    structure: list[tuple[str, str]] = field(default_factory=list)  # each a heading, and one thing under it

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def in_prose(self) -> str:
        """As Markdown, and in quotes, since a title may hold a comma."""
        return f"“{plain(self.name)}”"

    @property
    def has_proof_tests(self) -> bool:
        parts = instance_of(self.model).parts if self.model else None
        return bool(parts and parts.schedules)

    def own_time(self, time: float) -> float:
        return converted(time, 1 / self.scale)


@dataclass
class Row:
    """One measure, or one of a notebook's values, for each design. A missing value is NaN, with a `note`."""

    name: str
    label: str
    values: list[Any]
    unit: str = ""
    time: float | None = None
    higher_is_better: bool | None = None
    is_near_one: bool = False  # a probability whose digits are those of its complement

    @property
    def known(self) -> list[int]:
        """The designs that have a number."""
        return [place for place, value in enumerate(self.values) if is_real(value) and not math.isnan(value)]

    def ranked(self) -> list[int]:
        return sorted(self.known, key=self.values.__getitem__, reverse=bool(self.higher_is_better))

    def leaders(self) -> list[int]:
        """The designs that no other is known to beat."""
        return [each for each in self.known if not any(self._beats(other, each) for other in self.known)]

    def best(self) -> int | None:
        leaders = self.leaders()
        return leaders[0] if len(leaders) == 1 < len(self.known) else None

    def _beats(self, one: int, other: int) -> bool:
        if self.higher_is_better is None:
            return False
        lower, higher = (other, one) if self.higher_is_better else (one, other)
        top, bottom = ends_of(self.values[lower])[1], ends_of(self.values[higher])[0]
        if self.is_near_one:
            return bottom - top > max(TIE * min(top, 1 - top), 1e-14 * top)
        return bottom - top > TIE * abs(top)


class Judged(NamedTuple):
    """A target, and for each design whether it is met, or None. `limit` and `time` are in the comparison's unit."""

    requirement: Requirement
    row: Row
    limit: float
    met: list[bool | None]


@dataclass
class Comparison:
    """What `compare` returns. `as_json()` gives what compare.json holds, and `warnings` lists likely slips."""

    designs: list[Design]
    rows: list[Row]
    headlines: list[Row]  # those that the findings rank
    targets: list[Judged]
    subject: str = ""  # the model or notebook, if all the designs share one
    time_unit: str | None = None
    times: list[float] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on the footing of the comparison, in Markdown
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(repr(each.name) for each in self.designs)}>"

    def as_json(self) -> dict[str, Any]:
        """Strict JSON. Each list of values or verdicts is in the order of the designs."""
        designs = [
            {
                "name": each.name,
                "sha256": each.sha256,
                "inputs": {name: entry.value for name, entry in each.inputs.items()},
            }
            for each in self.designs
        ]
        targets = [
            {"measure": row.name, "time": row.time, "sign": requirement.sign, "limit": limit, "met": met}
            for requirement, row, limit, met in self.targets
        ]
        answer = {"format": 1, "time_unit": self.time_unit, "time": self.times, "designs": designs}
        answer |= {"measures": list(map(self._row_json, self.rows)), "targets": targets}
        return strict(answer | {"warnings": self.warnings, "provenance": provenance()})

    def _row_json(self, row: Row) -> dict[str, Any]:
        best = row.best()
        explained = {"intervals": "interval", "method": "method", "notes": "note"}
        return {
            "measure": row.name,
            "time": row.time,
            "values": row.values,
            **{key: [getattr(value, name, None) for value in row.values] for key, name in explained.items()},
            "best": None if best is None else self.designs[best].name,
        }


def name_apart(designs: Sequence[Design]) -> None:
    """Designs that share a name move on to their next, and in the end get a number."""
    for number, design in enumerate(designs, 1):
        design.names = [" ".join(name.split()) for name in [*design.names, f"{design.names[-1]} ({number})"]]
    while True:
        counts = Counter(each.name for each in designs)
        clashing = [each for each in designs if counts[each.name] > 1 and each.names[1:]]
        if not clashing:
            return
        for each in clashing:
            del each.names[0]


def converted(number: float, factor: float) -> float:
    """Rounded, so that a time stays on the proof test that it was on."""
    return number if factor == 1 else float(f"{number * factor:.15g}")
