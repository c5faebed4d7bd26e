"""Where numbers stand along an axis, and ticks whose labels do not touch."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.results import Array
from relcore.workbook.text import num, superscript

_WIDE = 30  # the ratio of highest to lowest above which a scale is logarithmic


class Scale:
    """It spans the finite `values`. One of `nines` is given 1 − p, and is numbered with p: 0.9, 0.99, 0.999."""

    def __init__(self, values: ArrayLike, log: bool, nines: bool = False, whole: bool = False) -> None:
        finite = np.asarray(values, float)[np.isfinite(values)]
        self.low, self.high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        self.log, self.nines, self.whole = log and self.low > 0, nines, whole
        if self.high - self.low <= 1e-13 * abs(self.high):
            room = abs(self.high) / 10 or 1
            self.low, self.high = self.low - room, self.high + room

    def fraction(self, values: ArrayLike) -> Array:
        """From 0 at the start of the axis to 1 at its end."""
        straight: Any = np.log if self.log else np.asarray
        with np.errstate(all="ignore"):
            share = (straight(values) - straight(self.low)) / (straight(self.high) - straight(self.low))
        return 1 - share if self.nines else share

    def ticks(self, most: int, letters: int = 1000) -> dict[float, str]:
        """Round numbers and their labels: fewer than `most`, if an axis so many `letters` long has no room."""
        places = self._round_numbers(most)
        labels = [num(1 - at, 15) if at > 9e-7 else f"1 − {_power(at)}" for at in places] if self.nines else []
        labels = labels or [num(at, 14) for at in places]
        if not self.nines and (any("×" in label for label in labels) or max(places, default=0) >= 1e6):
            labels = list(map(_power, places))
        widths = np.array([len(label) + 1 for label in labels])
        if (letters * abs(np.diff(self.fraction(places))) < (widths[1:] + widths[:-1]) / 2).any():
            return self.ticks(most - 1, letters) if most > 2 else {places[0]: labels[0], places[-1]: labels[-1]}
        return dict(zip(places, labels, strict=True))

    def dress(self, axis: Any, most: int, letters: int = 1000) -> None:
        """Scale and number matplotlib's x or y axis."""
        if self.log:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})
            axis.set_ticks([], minor=True)
        ticks = self.ticks(most, letters)
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_inverted(self.nines)

    def _round_numbers(self, most: int) -> list[float]:
        from matplotlib.ticker import MaxNLocator

        def within(numbers: Any) -> list[float]:
            slack = 1e-9 * (self.high - self.low) if not self.log else 0
            return [at for at in numbers if self.low - slack <= at <= self.high + slack]

        if self.log and self.high >= 10 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            options = [
                within(float(f"{step}e{power}") for power in powers for step in steps)
                for steps in ((1, 2, 5), (1, 3), (1,))
            ]
            options = [places for places in options if len(places) > 1]
            places = next((places for places in options if len(places) <= most), options[-1])
            return places[:: -math.ceil(len(places) / most)][::-1]
        locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=self.whole)
        size = 10.0 ** max(math.floor(math.log10(max(-self.low, self.high))), -300) if not self.whole else 1
        return within(float(f"{at * size:.14g}") for at in locator.tick_values(self.low / size, self.high / size))


def is_wide(values: Any) -> bool:
    finite = np.asarray(values, float)[np.isfinite(values)]
    return bool(finite.size and 0 < finite.min() < finite.max() / _WIDE)


def letters_across(plot: Any) -> int:
    """How many fit along the bottom of a panel, in its row of a figure."""
    return 60 // plot.get_gridspec().ncols


def _power(number: float) -> str:
    mantissa, exponent = np.format_float_scientific(number, 13).split("e")
    text = f"{num(float(mantissa), 14)}×10{superscript(int(exponent))}"
    return text.removeprefix("1×") if number else "0"
