"""A varied parameter as an axis. The figures and the page's controls share it."""

import math
from functools import cached_property
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from relcore.core.time_units import headed, with_unit
from relcore.workbook.figures import as_typed
from relcore.workbook.scale import Scale, is_wide
from relcore.workbook.text import num

_MOST_WORDS = 8  # as ticks on an axis
_LONGEST_WORD = 14


class Axis:
    """A varied parameter. Words, truth values and lists stand at 0, 1, 2 and so on."""

    def __init__(self, name: str, unit: str, cells: pd.Series, log: bool = False) -> None:
        self.name, self.unit = name, unit
        self.is_number = cells.dtype.kind in "if" and bool(np.isfinite(cells).all())
        self.cells = cells if self.is_number else cells.map(word)
        self.codes, levels = pd.factorize(self.cells, sort=self.is_number, use_na_sentinel=False)
        self.levels = np.asarray(levels)
        self.places = self.levels.astype(float) if self.is_number else np.arange(len(levels), dtype=float)
        # Unasked, a log axis is for a wide range whose steps are not even.
        log = log or (is_wide(self.places) and np.median(self.places) < 0.4 * self.places.max())
        self.scale = Scale(self.places, log, whole=bool((self.places % 1 == 0).all() and abs(self.places).max() < 1e6))

    @cached_property
    def digits(self) -> int:
        """Enough to tell the values apart, and to show short ones as they were typed."""
        gaps = np.diff(self.places) / np.maximum(abs(self.places[1:]), abs(self.places[:-1]))
        are_short = all(float(f"{at:.7g}") == at for at in self.places[:100])
        least = 7 if are_short else 5 if self.places.max() >= 1e4 else 4
        return int(np.clip(1 - math.floor(math.log10(gaps.min(initial=1) or 1e-16)), least, 17))

    @property
    def heading(self) -> str:
        return headed(self.name, self.unit)

    def level_label(self, code: Any) -> str:
        level = self.levels[code]
        text = with_unit(num(level.item(), self.digits), self.unit) if self.is_number else clipped(level, 30)
        return f"{clipped(self.name, 30)} = {text}"

    def ticks(self, most: int, letters: int = 1000) -> dict[float, str]:
        if self.is_number:
            return self.scale.ticks(most, letters)
        every = math.ceil(len(self.levels) / most)
        return {at: clipped(level) for at, level in zip(self.places[::every], self.levels[::every], strict=True)}

    def dress(self, axis: Any, letters: int = 30) -> None:
        """Label and scale matplotlib's x or y axis. An x axis has room for so many `letters`."""
        is_across = axis.axis_name == "x"
        axis.set_label_text(wrapped(self.name, self.unit, letters + 4 if is_across else 22))
        if self.is_number:
            self.scale.dress(axis, max(4, letters // 6), letters if is_across else 1000)
        else:
            ticks = self.ticks(_MOST_WORDS)
            slanted = is_across and max(map(len, ticks.values())) * len(ticks) > letters
            style = {"rotation": 30, "ha": "right"} if slanted else {}
            axis.set_ticks(list(ticks), list(map(as_typed, ticks.values())), **style)
            axis.axes.margins(**{axis.axis_name: 0.15})


def is_grid(axes: list[Axis]) -> bool:
    """Whether the points are every combination of the parameters' values, each once."""
    shape = [len(axis.levels) for axis in axes]
    if math.prod(shape) != len(axes[0].codes):
        return False
    places = np.zeros(len(axes[0].codes), int)
    for axis in axes:
        places = places * len(axis.levels) + axis.codes
    return bool(np.bincount(places).max() == 1)


def in_plotting_order(axes: list[Axis]) -> list[Axis]:
    """Those that change. The first goes along the bottom: it has many values, or else is a number."""
    moving = [axis for axis in axes if len(axis.levels) > 1] or axes[:1]
    return sorted(moving, key=lambda axis: (len(axis.levels) > 6, axis.is_number, len(axis.levels)), reverse=True)


def thinned(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def wrapped(name: str, unit: str, letters: int) -> str:
    """For matplotlib, in a few lines of so many letters."""
    return as_typed(fill(headed(clipped(name, 52), unit), letters))


def clipped(text: str, most: int = _LONGEST_WORD) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def word(cell: object) -> str:
    return str(cell).lower() if isinstance(cell, bool | np.bool_) else str(cell)
