"""Life data from a CSV or XLSX file, a DataFrame or arrays. docs/fitting.md has the rules."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from string import digits
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relcore.core.errors import InputError, quoted
from relcore.core.hints import meant
from relcore.core.number_text import is_number, parse_number, plain_signs
from relcore.core.results import Array
from relcore.core.time_units import HOURS, hours_in
from relcore.formats.decoding import FilePath, doubtful_encodings
from relcore.formats.life_columns import (
    COLUMNS,
    FATES,
    ONE_IS_FAILED,
    TIMES,
    TRUTHS,
    VAGUE,
    column_called,
    key_and_unit,
)
from relcore.formats.parts_cells import is_empty
from relcore.formats.parts_columns import FULL_WIDTH, letters
from relcore.formats.separators import Separators
from relcore.formats.table import read_table
from relcore.lifetimes.life_data import LifeData, pooled

_SIMPLE = re.compile(r"[0-9]{1,30}(\.(?:[0-9]{1,2}|[0-9]{4,30}))?")  # as most cells are, and never in doubt
_WITH_UNIT = re.compile(r"(.*[0-9.]) ?([^\W\d]+)\.?")
_SYMBOLS = {hours_in(symbol): symbol for symbol in ("s", "min", "h", "days", "weeks", "months", "years")}
_MOST_UNITS = 1e10


def read_lives(data: Any, time_unit: str | None = None) -> LifeData:
    """`data` is a path, or has columns by their headers. Times convert to `time_unit`, which is that of bare ones."""
    if isinstance(data, str | PathLike):
        with doubtful_encodings() as doubts:
            lives = _from_file(data).lives(time_unit)
        # A report shows them, and is the same wherever the file lies.
        return replace(lives, warnings=[each.replace(str(data), lives.name, 1) for each in lives.warnings] + doubts)
    return _from_memory(data).lives(time_unit)


class _Columns:
    """Each is an array of numbers or a list of text. `where` names a row by its index, or with None the header."""

    def __init__(self, name: str, columns: Iterable[tuple[str, Any]], where: Callable[[int | None], str]) -> None:
        self.name, self.where = name, where
        self.settled: Callable[[str, str], str] = lambda text, what: text
        self.typed: dict[str, str] = {}
        self.cells: dict[str, Any] = {}
        unused = []
        for typed, cells in columns:
            if (key := column_called(typed)) in self.typed:
                both = f"{quoted(self.typed[key])} and {quoted(typed)}"
                raise InputError(f"{where(None)}: the column {key!r} is given twice, as {both}. Keep one.")
            if key:
                self.typed[key], self.cells[key] = typed, cells
            elif typed or any(cells):
                unused.append(typed)
        self.fate = self._fate_column(unused)
        unused += [self.typed[key] for key in VAGUE if key in self.typed and key != self.fate]
        hints = "".join(
            f" Did you mean {same!r}?" for typed in unused if (same := meant(typed, COLUMNS)) and same not in self.typed
        )
        self.warnings = [f"{where(None)}: these columns are not used: {', '.join(map(quoted, unused))}.{hints}"] * bool(
            unused
        )

    def _fate_column(self, unused: list[str]) -> str:
        """The column that says which units failed."""
        fates = [key for key in ONE_IS_FAILED if key in self.typed] or [key for key in VAGUE if key in self.typed]
        found = f"{self.where(None)}: among {quoted(', '.join([*self.typed.values(), *unused]))},"
        if "time" not in self.typed:
            raise InputError(f"{found} no column holds the units' ages. Call it 'time', with any unit in brackets.")
        if not fates:
            raise InputError(
                f"{found} no column says which units failed. Add one called 'failed', with 1 for a failure and 0 for a "
                "unit that was still working. Leaving those units out would make the life seem too short."
            )
        if len(fates) > 1:
            both = " and ".join(quoted(self.typed[key]) for key in fates[:2])
            raise InputError(f"{self.where(None)}: {both} may each say which units failed. Rename or remove one.")
        return fates[0]

    def lives(self, time_unit: str | None) -> LifeData:
        unit, (time, last_good) = self._times(time_unit)
        failed = self._each(self.fate, self._has_failed, as_text=True).astype(bool)
        count = self._each("count", self._number) if "count" in self.cells else np.ones(len(time))
        self._refuse(~np.isfinite(time), "time", "is no age. Give the age at which the unit failed or was last seen.")
        self._refuse(time < 0, "time", "is negative. Give an age of 0 or more.")
        self._refuse(last_good < 0, "last_good", "is negative. Give an age of 0 or more.")
        self._refuse(
            last_good > time, "last_good", "is after the row's time. Give the age at which the unit last worked."
        )
        self._refuse(~(count >= 0) | (count != np.floor(count)), "count", "is no number of units. Give a whole number.")
        self._refuse(count.cumsum() > _MOST_UNITS, "count", f"makes over {_MOST_UNITS:,.0f} units. Check the column.")
        self._refuse(
            failed & (time == 0) & (count > 0),
            "time",
            "is a failure at age 0, which none of the lifetimes can give. If the unit ran for a while, give an age by "
            "which it had failed, with a last_good of 0. If it never worked, remove the row.",
        )
        self._doubt_counts(count)
        if not (time * count).any():
            raise InputError(f"{self.where(None)}: no unit has run for any time. Add rows with an age above 0.")
        low = np.where(failed & ~np.isnan(last_good), last_good, time)
        return LifeData(*pooled(low, np.where(failed, time, np.inf), count), unit, self.name, self.warnings)

    def _doubt_counts(self, count: Array) -> None:
        """A column called "number" may number the units, and one in percent counts none."""
        typed = self.typed.get("count", "count")
        is_serial = len(count) > 3 and ((np.diff(count) == 1).all() or len(np.unique(count)) == len(count) >= 10)
        if "%" in typed or (is_serial and letters(typed).strip("?") in ("n", "number", "units")):
            raise InputError(
                f"{self.where(None)}: {quoted(typed)} may not be how many units each row stands for. "
                "If it is, call it 'count'. If not, call it something else, such as 'serial'."
            )

    def _refuse(self, wrong: NDArray[np.bool_], key: str, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{self._what(key, int(wrong.argmax()))} {problem}")

    def _what(self, key: str, row: int) -> str:
        text = _text(self.cells[key][row])
        return f"{self.where(row)}: {quoted(text) if text else 'the empty cell'} under {quoted(self.typed[key])}"

    def _each(self, key: str, read: Callable[[str, str], float], as_text: bool = False) -> Array:
        """A column as numbers. `read` takes a cell and what to call it, and sees each distinct cell once."""
        cells = self.cells[key]
        if isinstance(cells, np.ndarray):
            if not as_text:
                return cells
            _, firsts, places = np.unique(cells, return_index=True, return_inverse=True)
            return np.array([read(_text(cells[row]), self._what(key, row)) for row in firsts])[places]
        known: dict[str, float] = {}
        for row, text in enumerate(cells):
            if text not in known:
                simple = not as_text and _SIMPLE.fullmatch(text)
                known[text] = float(text) if simple else read(text, self._what(key, row))
        return np.array([known[text] for text in cells])

    def _number(self, text: str, what: str) -> float:
        text = plain_signs(text.translate(FULL_WIDTH))
        if is_empty(text):
            return math.nan
        if not is_number(text) or "%" in text:
            raise InputError(f"{what} is no number. Write one such as 1200, or remove the row if it holds no unit.")
        return parse_number(self.settled(text, what), what)

    def _has_failed(self, text: str, what: str) -> bool:
        typed = re.sub(r"^([01])[.,]0+$", r"\1", text.translate(FULL_WIDTH))
        word = letters(typed) if re.fullmatch(r"\w[\w\s-]*\.?", typed) else ""  # not "failed?", ".1" or "−1"
        if word in FATES:
            return FATES[word]
        if word in TRUTHS and self.fate in ONE_IS_FAILED:
            legend = re.search(r"\b([01]) ?[=:] ?([^\W\d]+)", self.typed[self.fate])  # as in "status (1 = censored)"
            if legend and (fate := FATES.get(letters(legend[2]))) is not None:
                return fate == (TRUTHS[word] == TRUTHS[legend[1]])
            return TRUTHS[word] == ONE_IS_FAILED[self.fate]
        if word in TRUTHS:
            raise InputError(
                f"{what} may mean failed or not. Call the column 'failed' or 'censored', whichever it means."
            )
        several = " Give a number of units in a column 'count'." if word.isdigit() else ""
        raise InputError(f"{what} does not say whether the unit failed. Write 'failed' or 'working'.{several}")

    def _times(self, time_unit: str | None) -> tuple[str | None, list[Array]]:
        """The unit, and both columns of times in it. A cell's own unit wins over its header's."""
        keys = [key for key in TIMES if key in self.cells]
        headers = {key: self._header_unit(key) for key in keys}
        texts = [self.cells[key] for key in keys if isinstance(self.cells[key], list)]
        in_cells = next(
            (own[2] for cells in texts for text in cells if text[-1:] not in digits and (own := _with_unit(text))), None
        )
        of_bare = next(filter(None, headers.values()), time_unit)
        unit = time_unit or of_bare or in_cells
        unit = unit and _SYMBOLS.get(hours_in(unit), unit) if hours_in(unit or "") else unit

        def size(given: str | None, what: str) -> float:
            if not given or given == unit:
                return 1.0
            theirs, ours = hours_in(given), hours_in(unit or "")
            if not (theirs and ours):
                raise InputError(
                    f"{what} is in {quoted(given)}, which does not convert to {quoted(unit)}. Keep to one."
                )
            return float(theirs / ours)

        columns = [np.full(len(self.cells["time"]), np.nan)] * 2
        for place, key in enumerate(keys):
            factor = size(headers[key] or of_bare, f"{self.where(None)}: {quoted(self.typed[key])}")

            def read(text: str, what: str, factor: float = factor) -> float:
                if own := _with_unit(text):
                    return self._number(own[1], what) * size(own[2], what) / factor
                return self._number(text, what)

            columns[place] = self._each(key, read) * factor
            if in_cells and not of_bare:
                bare = np.array([not _with_unit(_text(cell)) for cell in self.cells[key]]) & (columns[place] > 0)
                self._refuse(bare, key, "has no unit, as other ages have. Give it one, or put one in the header.")
        return unit, columns

    def _header_unit(self, key: str) -> str:
        unit = key_and_unit(self.typed[key])[1]
        if unit and not re.fullmatch(r"[^\W\d]+\.?", unit):
            self.warnings.append(
                f"{self.where(None)}: {quoted(unit)} is no unit that converts, so the times under "
                f"{quoted(self.typed[key])} are taken as they stand."
            )
        return unit


def _with_unit(text: str) -> re.Match[str] | None:
    found = _WITH_UNIT.fullmatch(plain_signs(text))
    return found if found and hours_in(found[2]) else None


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return str(cell).strip()


def _from_file(path: FilePath) -> _Columns:
    usual = ("time", "failed", "count", "last_good")
    table = read_table(path, usual, naming=column_called, as_shown=True, no_decimals=("failed", "count"))
    cells = map(list, zip(*(cells for _, cells in table.rows), strict=True))
    columns = _Columns(
        Path(path).name,
        zip(table.typed, cells, strict=True),
        lambda row: table.where(table.header_row if row is None else table.rows[row][0]),
    )
    numbers = (text for key in (*TIMES, "count") for text in columns.cells.get(key, []))
    columns.settled = Separators(table, numbers, columns.warnings).settled
    return columns


def _from_memory(data: Any) -> _Columns:
    columns = [(str(header), cells) for header, cells in data.items()]
    columns = [_in_memory(header, cells) if column_called(header) else (header, []) for header, cells in columns]
    lengths = {header: len(cells) for header, cells in columns if column_called(header)}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        sizes = ", ".join(f"{length} in {quoted(header)}" for header, length in lengths.items())
        raise InputError(f"fit: there are {sizes}. Give each column one value a row, and at least one row.")
    labels = getattr(data, "index", None)
    return _Columns(
        "", columns, lambda row: "fit" if row is None else f"fit, row {row if labels is None else labels[row]}"
    )


def _in_memory(header: str, cells: Any) -> tuple[str, Array | list[str]]:
    array = np.asarray(cells, dtype=object if isinstance(cells, list | tuple) else None)
    if array.ndim != 1:
        raise InputError(f"fit: {quoted(header)} is no column. Give a list or an array, with one value a row.")
    if array.dtype.kind == "m":
        return header, [f"{_text(hours)} {HOURS}" if hours == hours else "" for hours in array / np.timedelta64(1, "h")]
    if array.dtype.kind in "biuf" or all(isinstance(cell, int | float | np.number | None) for cell in array):
        return header, array.astype(float)
    return header, ["" if text in ("None", "<NA>") else text for text in map(_text, array)]
