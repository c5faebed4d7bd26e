"""What the runner adds to a notebook's report: the run's warnings, and tables for one that makes no `Report`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from relcore.core.bound_digits import outwards
from relcore.core.results import Kind
from relcore.workbook.pieces import Piece, markdown, table
from relcore.workbook.record import leaves
from relcore.workbook.targets import Target
from relcore.workbook.text import num, plain, shown

MOST_VALUES = 200
MOST_ITEMS = 12  # of a list


def appendix(target: Target, result: Mapping[str, Any]) -> Iterator[Piece]:
    if target.kind == "model":  # its report has all of this
        return
    if result["warnings"]:
        yield markdown("## Warnings\n\n" + "\n".join(f"- {plain(warning)}" for warning in result["warnings"]))
    has_closed_a_report = result["provenance"]["seed"] is not None
    if has_closed_a_report or not (result["parameters"] or result["values"]):
        return
    yield markdown("## This run")
    if result["parameters"]:
        rows = [
            [plain(name), _cell(result["parameters"][name], 12), plain(each.unit), plain(each.meaning)]
            for name, each in target.declared.items()
            if name in result["parameters"]
        ]
        yield table("The parameters of this run.", ["Parameter", "Value", "Unit", "Meaning"], rows)
    if values := list(leaves(result["values"])):
        rows = [[plain(name), _cell(value, 6), _remark(name, result)] for name, value in values[:MOST_VALUES]]
        cut = f": the first {MOST_VALUES} of {num(len(values))}" if len(values) > MOST_VALUES else ""
        yield table(f"The results{cut}.", ["Result", "Value", "Note"], rows)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{plain(key)}: {_cell(item, digits)}" for key, item in value.items())
    if isinstance(value, list):
        more = f", … ({num(len(value))} in all)" if len(value) > MOST_ITEMS else ""
        return f"\\[{', '.join(_cell(item, digits) for item in value[:MOST_ITEMS])}{more}\\]"
    return shown(value, digits)


def _remark(name: str, result: Mapping[str, Any]) -> str:
    """Why the value is missing, or how far a bounded or simulated one is known."""
    interval, note = result["intervals"].get(name), plain(result["notes"].get(name, ""))
    if interval and result["method"][name].startswith(Kind.BOUNDED):
        pairs = [list(outwards(ends, 9)) for ends in np.array(interval, float).reshape(2, -1).T]
        return f"Proved bounds: {_cell(pairs if pairs[1:] else pairs[0], 9)}. {note}".strip()
    return f"Simulated. 95\u00a0% interval: {_cell(interval, 6)}." if interval else note
