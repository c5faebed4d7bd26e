"""Units of time and rate: their spellings and sizes, and a model's unit as text.

A template is "{}" for a time, "1/{}" for a rate, and "" for a pure number.
"""

from fractions import Fraction
from typing import NamedTuple

from relcore.core.errors import InputError, quoted
from relcore.core.hints import meant

HOURS = "h"
HOURS_A_YEAR = 8760
POWERS = {"{}": 1, "1/{}": -1, "": 0}  # of time, by template
TEMPLATES: dict[float, str] = {power: template for template, power in POWERS.items()}


class Unit(NamedTuple):
    size: Fraction  # in hours, or per hour
    power: int  # 1 for a time, -1 for a rate, 0 for a word that only scales


_SPELLINGS = {
    "second seconds s sec secs 초": Unit(Fraction(1, 3600), 1),
    "minute minutes min mins 분": Unit(Fraction(1, 60), 1),
    "hour hours h H hr hrs 시간": Unit(Fraction(1), 1),
    "day days d 일": Unit(Fraction(24), 1),
    "week weeks wk wks 주": Unit(Fraction(168), 1),
    "month months mo mos mth mths 개월": Unit(Fraction(730), 1),
    "year years y yr yrs annum 년": Unit(Fraction(HOURS_A_YEAR), 1),
    "fit fits": Unit(Fraction(1, 10**9), -1),
    "fpmh": Unit(Fraction(1, 10**6), -1),
    "failure failures": Unit(Fraction(1), 0),
    "million": Unit(Fraction(10**6), 0),
    "billion": Unit(Fraction(10**9), 0),
}
_UNITS = {spelling: unit for spellings, unit in _SPELLINGS.items() for spelling in spellings.split()}
_WORDS = {"s": "second", "min": "minute", "h": "hour", "d": "day", "y": "year", "yr": "year"}


def unit_called(name: str) -> Unit | None:
    """In any letter case, unless it is one letter: D and Y are likelier to be parameters."""
    return _UNITS.get(name.lower() if len(name) > 1 else name)


def hours_in(time_unit: str) -> Fraction | None:
    """None for a label that is no time, such as "cycles"."""
    unit = unit_called(time_unit.strip().rstrip("."))
    return unit.size if unit and unit.power == 1 else None


def in_time_unit(unit: Unit, time_unit: str | None, what: str) -> Unit:
    """The same unit, with its size in a model's unit of time. With none, that is the hour."""
    if not unit.power:
        return unit
    hours = hours_in(time_unit or HOURS)
    if hours is None:
        raise InputError(
            f"{what} has a unit, but the model counts in {quoted(time_unit)}, which is no unit of time that "
            "it converts to. Write a bare number, or set time_unit to one such as h."
        )
    return Unit(unit.size / hours**unit.power, unit.power)


def unit_advice(name: str) -> str:
    if same := meant(name, [spelling for spelling in _UNITS if len(spelling) > 2]):
        return f"Did you mean {same!r}?"
    return "Write a time in s, min, h, days, weeks, months or years, and a rate per one of those, or in FIT or FPMH."


def unit_text(template: str, time_unit: str | None) -> str:
    if not time_unit:
        return {"{}": "time units", "1/{}": "per time unit"}.get(template, "")
    return template.format(time_unit if template == "{}" else _singular(time_unit))


def unit_name(time_unit: str | None) -> str:
    """The unit as a word, for "rates per hour"."""
    return _WORDS.get(time_unit, _singular(time_unit)) if time_unit else "time unit"


def unit_in_prose(unit: str) -> str:
    """A rate reads "0.5 per h", since "0.5 1/h" is hard to read."""
    return f"per\u00a0{unit[2:]}" if unit.startswith("1/") else unit


def with_unit(number: str, unit: str) -> str:
    return f"{number}\u00a0{unit_in_prose(unit)}" if unit else number


def headed(label: str, unit: str) -> str:
    """For a column or an axis."""
    return f"{label} ({unit})" if unit else label


def _singular(time_unit: str) -> str:
    return time_unit.removesuffix("s") if len(time_unit) > 3 else time_unit
