"""Where a sweep's targets are met, in words. Nothing is claimed of what lies between two computed points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore.core.results import Array
from relcore.core.time_units import with_unit
from relcore.sweeps.scales import Axis, thinned
from relcore.workbook.text import num, plain
from relcore.workbook.uncertainty import Table

_MOST_CHANGES = 4
_MOST_WORDS = 6
_MOST_ROWS = 9


@dataclass(frozen=True)
class Marks:
    """By point: whether it meets all the targets, and whether it failed. `label` is what the first is called."""

    met: np.ndarray
    failed: np.ndarray
    label: str


def level_text(axis: Axis, code: Any, has_unit: bool = False) -> str:
    """In Markdown, with the digits that tell it from its neighbours."""
    level = axis.levels[code]
    return with_unit(num(level.item(), axis.digits), plain(axis.unit) * has_unit) if axis.is_number else plain(level)


def crossings(axis: Axis, verdicts: Array, is_one: bool) -> str:
    """Between which values of the only parameter the verdict changes. `verdicts` are 1, 0 or NaN, by point."""
    met, missed = (np.unique(axis.codes[verdicts == each]) for each in (1, 0))
    if not (met.size and missed.size) or np.intersect1d(met, missed).size:
        return ""
    name = plain(axis.name)
    if not axis.is_number:
        return f"{'It is' if is_one else 'They are'} met where {name} is {_words(axis, met)}."
    decided = np.union1d(met, missed)
    is_met = np.isin(decided, met)
    changes = np.flatnonzero(np.diff(is_met))
    phrases = []
    for at in changes[:_MOST_CHANGES]:
        verb = f"stop{'s' * is_one} being met" if is_met[at] else f"start{'s' * is_one} to be met"
        phrases.append(
            f"{verb} between **{level_text(axis, decided[at])} and {level_text(axis, decided[at + 1], True)}**"
        )
    more = f" In all, the verdict changes {num(len(changes))} times." * (len(changes) > _MOST_CHANGES)
    return f"As {name} rises, {'it' if is_one else 'they'} {', then '.join(phrases)}.{more}"


def ranges_met(x: Axis, held: Axis, met: np.ndarray) -> Table:
    """Of a grid: at some values of one parameter, the values of the other that meet the targets."""
    rows = []
    for code in thinned(len(held.levels), _MOST_ROWS):
        codes = np.sort(x.codes[met & (held.codes == code)])
        if not codes.size:
            text = "none"
        elif x.is_number:
            runs = np.split(codes, np.flatnonzero(np.diff(codes) > 1) + 1)
            spans = [" to ".join(level_text(x, end) for end in np.unique(run[[0, -1]])) for run in runs[:_MOST_CHANGES]]
            text = "; ".join(spans) + "; …" * (len(runs) > _MOST_CHANGES)
        else:
            text = _words(x, codes)
        rows.append([level_text(held, code), text, len(codes)])
    which = "each value" if len(rows) == len(held.levels) else f"{len(rows)} of the {num(len(held.levels))} values"
    caption = f"The computed values of {plain(x.name)} that meet every target, at {which} of {plain(held.name)}."
    return caption, [plain(held.heading), plain(x.heading), f"Points, of {num(len(x.levels))}"], rows


def _words(axis: Axis, codes: np.ndarray) -> str:
    more = [f"one of {num(len(codes) - _MOST_WORDS)} more"] * (len(codes) > _MOST_WORDS)
    *first, last = [*(level_text(axis, code) for code in codes[:_MOST_WORDS]), *more]
    return f"{', '.join(first)} or {last}" if first else last
