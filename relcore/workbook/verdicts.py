"""Verdicts on `--target` in reports: their sentences, and the judging of a notebook's `values`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from relcore.core.results import Kind, Method, result
from relcore.model.requirements import Requirement, require_values
from relcore.model.verdict_text import WORDS, Style, grounds
from relcore.model.verdicts import Verdict, verdict
from relcore.workbook.record import HIGH, LOW
from relcore.workbook.text import num, plain

_STYLE = Style(num, plain)
SIGNS = {"<=": "≤", ">=": "≥"}


def target_markdown(target: str) -> str:
    return plain(" ".join(SIGNS.get(word, word) for word in target.split(" ")))


def sentences(verdicts: Iterable[Verdict]) -> list[str]:
    """Findings on a notebook's values, in Markdown."""
    return [
        f"**Target {WORDS[each.met]}:** {target_markdown(each.target)}. {grounds(each, _STYLE, of_model=False)}"
        for each in verdicts
    ]


def notebook_verdicts(requirements: Sequence[Requirement], record: Mapping[str, Any]) -> list[Verdict]:
    """`record` is what the notebook published."""
    numbers = {name: float(text) for name, text in record.get("numbers", {}).items()}
    require_values(requirements, numbers)

    def value(name: str) -> Any:
        low, high = (numbers.get(name + end, math.nan) for end in (LOW, HIGH))
        interval = None if math.isnan(low) else (low, high)
        kind = Kind.BOUNDED if name in record.get("bounded", ()) else Kind.SIMULATED if interval else Kind.EXACT
        return result(numbers[name], Method(kind), notes.get(name), interval)

    notes = {name: note for name, note in record.get("notes", {}).items() if note not in ("Undefined.", "Infinite.")}
    return [verdict(each, {each.name: value(each.name)}, {}, None) for each in requirements]
