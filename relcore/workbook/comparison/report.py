"""The pages of a comparison: findings, targets, measures, curves, what differs, and the files."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from relcore.core.measures import MEASURES
from relcore.core.time_units import headed
from relcore.core.validation import is_real
from relcore.model.model import instance_of
from relcore.model.verdict_text import WORDS
from relcore.workbook.comparison.designs import Comparison, Design, Row
from relcore.workbook.comparison.differences import differing_inputs, differing_structure
from relcore.workbook.comparison.findings import findings, row_text, target_text
from relcore.workbook.comparison.overlays import overlays
from relcore.workbook.model_report.wording import for_reader, lowered
from relcore.workbook.pieces import Piece, aside, findings_box, markdown, meta_line, table, warning_lines
from relcore.workbook.provenance import made_by
from relcore.workbook.store import write_files
from relcore.workbook.text import counted, listed, num, plain, shown
from relcore.workbook.typeset import FORMATS, typeset

MOST_ROWS, MOST_NAMED, MOST_WARNINGS = 60, 12, 10
_HEAD_LETTERS = 80  # of all the designs' names together. With more, columns are headed by numbers
_LEGEND_LETTERS = 60


def write_report(comparison: Comparison, out: Path, meta: Sequence[tuple[str, str]]) -> None:
    """What the pages cannot show is added to the comparison's warnings."""

    @cache
    def result_file() -> bytes:
        return json.dumps(comparison.as_json(), indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n"

    pieces = list(Pages(comparison).pieces(meta))
    files = typeset(pieces, FORMATS, "compare", None, comparison.warnings.append, {"compare.json": result_file})
    write_files({out / f"compare.{suffix}": content for suffix, content in (files | {"json": result_file()}).items()})


class Pages:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.designs = comparison, comparison.designs
        self.of_models = self.designs[0].model is not None
        self.names = [plain(each.name) for each in self.designs]
        self.numbered = sum(len(each.name) for each in self.designs) > _HEAD_LETTERS
        self.heads = [f"Design\u00a0{n}" for n in range(1, len(self.names) + 1)] if self.numbered else self.names
        self.digits = 6 if len(self.designs) <= 4 else 4

    def pieces(self, meta: Sequence[tuple[str, str]]) -> Iterator[Piece]:
        comparison = self.comparison
        count = f"{len(self.designs)} designs"
        if comparison.subject:
            yield markdown(f"# {plain(comparison.subject)}: {count} compared")
        else:
            yield markdown(f"# A comparison of {count if self.numbered or self.names[2:] else listed(self.names)}")
        if meta:
            yield meta_line(meta)
        yield findings_box(findings(comparison))
        warnings = [text for each in comparison.warnings if (text := for_reader(each, advise=True))]
        yield from map(markdown, warning_lines(warnings, MOST_WARNINGS))
        yield from self._designs()
        if comparison.targets:
            yield from self._targets()
        yield from self._measures()
        labels = [f"{n}: " * self.numbered + each.name for n, each in enumerate(self.designs, 1)]
        yield from overlays(comparison, [re.sub(f"(?<=.{{{_LEGEND_LETTERS}}}).{{21,}}", "…", each) for each in labels])
        yield markdown("## What differs")
        yield from self._inputs()
        if self.of_models:
            yield from self._structure()
        yield from self._methods()

    def _designs(self) -> Iterator[Piece]:
        yield markdown("## The designs")
        rows = []
        for head, name, design in zip(self.heads, self.names, self.designs, strict=True):
            files = ", ".join(dict.fromkeys(plain(Path(path).name) for path in design.sha256))
            description = design.model.description if design.model and not self.comparison.subject else None
            rows.append([head if self.numbered else "", name, _kind(design), files, plain(description or "")])
        yield table("The designs.", ["Column", "Design", "Model", "Files", "Description"], rows)

    def _targets(self) -> Iterator[Piece]:
        yield markdown("## Targets")
        rows, caption = [], "Each target against every design, whichever of them set it."
        for target in self.comparison.targets:
            words = [f"**{WORDS[met]}**" if met is False else WORDS[met] for met in target.met]
            rows.append([target_text(self.comparison, target), *words])
        if any(None in target.met for target in self.comparison.targets):
            caption += " It is undecided where there is no value, or the value's bounds or interval hold the limit."
        yield table(caption, ["Target", *self.heads], rows)

    def _measures(self) -> Iterator[Piece]:
        yield markdown("## Measures")
        given = [row for row in self.comparison.rows if any(map(_has_value, row.values))]
        rows = [
            [headed(row_text(self.comparison, row), plain(row.unit)), *self._cells(row)] for row in given[:MOST_ROWS]
        ]
        caption = f"The measures{_cut(given)}. One that is better than all the others in its row is in bold."
        if any("±" in cell for row in rows for cell in row[1:]):
            caption += " A value with ± is simulated, and has that 95\u00a0% interval."
        if not self.of_models:
            caption += " The units are the notebook's, and any time is that of the design's own parameters."
        if rows:
            yield table(caption, ["Measure", *self.heads], rows)
        meanings = {row.label: MEASURES[row.name].definition for row in given if row.name in MEASURES}
        if meanings and self.of_models:
            yield aside(" ".join(f"*{label}:* {lowered(text)}." for label, text in meanings.items()))
        yield from self._notes()

    def _cells(self, row: Row) -> list[str]:
        cells = [
            "–" if not _has_value(each) else num(each, self.digits) if is_real(each) else shown(each)
            for each in row.values
        ]
        if (best := row.best()) is not None:
            cells[best] = f"**{cells[best]}**"
        return cells

    def _notes(self) -> Iterator[Piece]:
        """Why a value is withheld or infinite, or has wide bounds."""
        groups: dict[tuple[bool, str, str], dict[str, None]] = {}
        for row in self.comparison.rows:
            notes = [(_has_value(each), getattr(each, "note", None)) for each in row.values]
            for has_value, note in dict.fromkeys(notes):
                names = [
                    each.in_prose for each, own in zip(self.designs, notes, strict=True) if own == (has_value, note)
                ]
                whose = "every design" if len(names) == len(notes) else listed(names)
                if note:
                    groups.setdefault((has_value, note, whose), {})[plain(row.label)] = None
        for (has_value, note, whose), labels in groups.items():
            lead = "On" if has_value else "Withheld for"
            yield aside(
                f"*{lead} {whose}: {', '.join(labels)}.* {plain(for_reader(note)) or 'The result file says why.'}"
            )

    def _inputs(self) -> Iterator[Piece]:
        differing, rows = differing_inputs(self.designs), []
        for entries in differing[:MOST_ROWS]:
            present = [each for each in entries if each]
            digits = (
                6 if len({shown(each.value, 6) for each in present}) == len({repr(e.value) for e in present}) else 14
            )
            cells = [shown(each.value, digits) if each else "–" for each in entries]
            rows.append([plain(headed(present[0].label, max(each.unit for each in present))), *cells])
        caption = f"The inputs that differ{_cut(differing)}."
        if any(None in entries for entries in differing[:MOST_ROWS]):
            caption += " A dash stands where a design does not give one."
        if any(each.scale != 1 for each in self.designs):
            caption += " A parameter that is shown without a unit is not converted."
        yield table(caption, ["Input", *self.heads], rows) if rows else markdown("No named input differs.")
        unnamed = [each.in_prose for each in self.designs if _has_unnamed_rates(each)]
        if unnamed:
            yield markdown(f"The rates of {listed(unnamed)} are too many to have names, and are not compared.")

    def _structure(self) -> Iterator[Piece]:
        groups, rows = list(differing_structure(self.designs).items()), []
        for (heading, has), things in groups[:MOST_ROWS]:
            more = f" and {num(len(things) - MOST_NAMED)} more" if things[MOST_NAMED:] else ""
            text = ("; " if any("," in each for each in things) else ", ").join(map(plain, things[:MOST_NAMED]))
            owners = [head for head, own in zip(self.heads, has, strict=True) if own]
            rows.append([plain(heading), text + more, listed(owners)])
        caption = f"What only some of the designs have in their structure{_cut(groups, False)}."
        same = markdown("Their inputs aside, no difference was found in their structure.")
        yield table(caption, ["Where", "What", "Only in"], rows) if rows else same

    def _methods(self) -> Iterator[Piece]:
        yield markdown("## Methods and files")
        users: dict[str, list[str]] = {}
        for place, design in enumerate(self.designs if self.of_models else ()):
            values = (row.values[place] for row in self.comparison.rows)
            methods = dict.fromkeys(getattr(each, "method", "exact") for each in values if _has_value(each))
            text = "; ".join(plain(each) for each in methods if each != "exact") or "exact"
            users.setdefault(text, []).append(design.in_prose)
        whose = {methods: f" of {listed(names)}" * (len(users) > 1) for methods, names in users.items()}
        how = "".join(f"The values{names} are {methods}. " for methods, names in whose.items())
        yield markdown(
            f"{how}Each design's own report has its assumptions and independent checks; this one makes none."
        )
        hashes = {path: digest for each in self.designs for path, digest in each.sha256.items()}
        short = len({Path(path).name for path in hashes}) == len({(Path(path).name, hashes[path]) for path in hashes})
        lines = [f"SHA-256 of {plain(Path(path).name if short else path)}: `{each}`" for path, each in hashes.items()]
        yield aside("\\\n".join([*dict.fromkeys(lines), made_by()]))


def _kind(design: Design) -> str:
    if not design.model:
        return ""
    about, solver = instance_of(design.model).description, design.model.solver
    if about.kind == "markov":
        return f"Markov chain of {num(len(solver.states))} states"
    parts = counted(len(solver.components), "basic event" if about.kind == "fault tree" else "component")
    spares = f" and {counted(len(solver.spares), 'spare')}" if solver.spares else ""
    return f"{about.kind.capitalize()} of {parts}{spares}"


def _has_unnamed_rates(design: Design) -> bool:
    return bool(design.model and hasattr(getattr(instance_of(design.model).description.recipe, "rates", ()), "dtype"))


def _has_value(value: Any) -> bool:
    return value is not None and not (is_real(value) and math.isnan(value))


def _cut(rows: Sequence[Any], in_file: bool = True) -> str:
    return f": {MOST_ROWS} of {num(len(rows))}{'. The result file has them all' * in_file}" if rows[MOST_ROWS:] else ""
