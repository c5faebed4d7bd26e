"""The controls of a sweep's page: the points that it carries, and where each is drawn. `sweep.js` does the rest."""

import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from relcore.sweeps.plan import Plan
from relcore.sweeps.responses import Response, name_of, target_words
from relcore.sweeps.scales import Axis, clipped, in_plotting_order, is_grid, thinned, word
from relcore.workbook.pieces import Piece, interactive
from relcore.workbook.record import BOUNDED, HIGH, LOW
from relcore.workbook.scale import Scale
from relcore.workbook.text import num

_ROOM = 2_000_000  # bytes of data
_NUMBER, _PLACE = 27, 6  # the most bytes that each takes
_FEWEST_VALUES = 8  # that are kept before points are left out
_MOST_TEXTS = 6  # values that are not numbers
_LONGEST_TEXT = 300
_STEPS = 2000  # along an axis

_HTML = """<h3>Read off a point</h3><p class="about"></p><div class="knobs"></div>
<p class="up"></p><svg role="img"></svg><p class="along"></p><p class="key"></p>
<p class="verdicts" role="status"></p><table><thead><tr><th>Value<th>At this point</thead><tbody></tbody></table>"""


def explorer(plan: Plan, frame: pd.DataFrame, axes: list[Axis], responses: Sequence[Response], about: str) -> Piece:
    """`frame` is laid out as sweep.csv is, and `about` says what its values are."""
    responses = [each for each in responses if each.factor == 1]  # the others are not in sweep.csv
    targets = {str(each): each for each in plan.requirements}
    values = frame.columns[len(axes) : -1 - len(targets) - bool(targets)]
    numbers = {each.column + end for each in responses for end in ("", LOW, HIGH)} | set(frame.select_dtypes("number"))
    others = [name for name in values if name not in numbers and not name.endswith(BOUNDED)]
    texts = {name: _texts(frame[name]) for name in [*others[:_MOST_TEXTS], *targets, "error"]}

    def most_points(kept: Sequence[Response]) -> int:
        cells = sum(1 + 2 * (each.column + LOW in frame) for each in kept)
        size = (_NUMBER + _PLACE) * cells + _PLACE * (len(axes) + 1) + 3 * len(texts)
        for codes, levels in [*texts.values(), *((axis.codes, axis.levels) for axis in axes)]:
            some = levels[thinned(len(levels), 200)]
            each = _PLACE + np.mean([len(ascii(word(level))) for level in some])
            size += each if len(levels) * each > _ROOM / 100 else each * len(levels) / len(codes)
        return max(2, int(_ROOM / size))

    if most_points(responses) < len(frame):
        responses = responses[:_FEWEST_VALUES]
    rows = _kept_rows(axes, most_points(responses))
    about += " Nothing is interpolated."
    if len(rows) < len(frame):
        about += f" These controls are thinned to {num(len(rows))} of the {num(len(frame))} points, to keep the page"
        about += " small. The findings and tables come from all of them."
    grid = is_grid([Axis("", "", pd.Series(axis.codes[rows])) for axis in axes])
    if not grid:
        about += " The points are not a full grid, so moving one control takes the others to the nearest point."

    def carried(name: str) -> dict[str, Any]:
        codes, levels = texts[name]
        used, codes = np.unique(codes[rows], return_inverse=True)
        return {"codes": codes.tolist(), "levels": levels[used].tolist()}

    data = {
        "about": about,
        "steps": _STEPS,
        "rows": None if grid else (rows + 1).tolist(),
        "along": axes.index(in_plotting_order(axes)[0]),
        "axes": [_axis(axis, rows) for axis in axes],
        "values": [_response(each, frame, rows) for each in responses],
        "texts": [{"name": name_of(plan, name).heading, **carried(name)} for name in others[:_MOST_TEXTS]],
        "targets": [{"name": target_words(plan, each), **carried(name)} for name, each in targets.items()],
        "errors": carried("error"),
    }
    script, style = (
        files("relcore.workbook").joinpath(f"templates/sweep.{end}").read_text("utf-8") for end in ("js", "css")
    )
    return interactive(_HTML, script, data, style)


def _kept_rows(axes: list[Axis], most: int) -> np.ndarray:
    """A grid stays one, with fewer values of the parameters that have the most, and both ends of each."""
    kept = np.ones(len(axes[0].codes), bool)
    if len(kept) > most and is_grid(axes):
        counts = [len(axis.levels) for axis in axes]
        while math.prod(counts) > most and max(counts) > 2:
            counts[counts.index(max(counts))] -= 1 + max(counts) // 100
        for axis, count in zip(axes, counts, strict=True):
            kept &= np.isin(axis.codes, thinned(len(axis.levels), count))
    rows = np.flatnonzero(kept)
    return rows[thinned(len(rows), most)]


def _texts(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each different text once, and the code of each row's."""
    codes, levels = pd.factorize(cells.map(word, na_action="ignore") if cells.dtype == object else cells)
    return codes + 1, np.array(["", *(clipped(word(level), _LONGEST_TEXT) for level in levels)], object)


def _axis(axis: Axis, rows: np.ndarray) -> dict[str, Any]:
    used, codes = np.unique(axis.codes[rows], return_inverse=True)
    scale = axis.scale if axis.is_number else Scale([-0.5, len(axis.levels) - 0.5], log=False)
    return {
        "name": axis.heading,
        "isNumber": axis.is_number,
        "codes": codes.tolist(),
        "levels": list(map(str, axis.levels[used].tolist())),
        "places": _places(scale, axis.places[used]),
        "ticks": _ticks(scale, axis.ticks(7)),
    }


def _response(response: Response, frame: pd.DataFrame, rows: np.ndarray) -> dict[str, Any]:
    def cells(column: str) -> list[str]:
        some = frame[column].iloc[rows]
        return ["" if missing else str(cell) for cell, missing in zip(some.tolist(), some.isna().tolist(), strict=True)]

    scale, column = response.scale(), response.column
    has_interval = column + LOW in frame and column + HIGH in frame
    return {
        "name": response.name.heading,
        "cells": cells(column),
        "interval": [cells(column + LOW), cells(column + HIGH)] if has_interval else None,
        "places": _places(scale, response.drawn[rows]),
        "limits": _places(scale, response.drawn_limits),
        "ticks": _ticks(scale, scale.ticks(6)),
    }


def _places(scale: Scale, values: Any) -> list[int]:
    """−1 where there is none."""
    return np.nan_to_num(_STEPS * scale.fraction(values), nan=-1).round().astype(int).tolist()


def _ticks(scale: Scale, ticks: dict[float, str]) -> list[tuple[int, str]]:
    return list(zip(_places(scale, list(ticks)), ticks.values(), strict=True))
