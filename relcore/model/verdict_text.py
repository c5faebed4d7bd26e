"""A verdict in words. The terminal and the reports differ only in how they write numbers and users' text."""

import math
from collections.abc import Callable
from typing import NamedTuple

from relcore.core.bound_digits import outwards, telling_digits
from relcore.core.measures import MEASURES
from relcore.core.number_text import is_number
from relcore.core.time_units import unit_text
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import downtime
from relcore.model.verdicts import ROUNDING, Verdict

WORDS = {True: "met", False: "missed", None: "undecided"}
_DIGITS = 4
_NEAR_ONE = 1e-9  # a probability nearer than this is written as 1 less its complement


class Style(NamedTuple):
    number: Callable[[float, int], str]  # to so many digits
    text: Callable[[str], str]


def grounds(verdict: Verdict, style: Style, time_unit: str | None = None, of_model: bool = True) -> str:
    """The sentences that follow the word: the value, and whatever else it takes to see why."""
    note = f" {style.text(verdict.note)}" if verdict.note else ""
    if math.isnan(verdict.value):
        return f"It has no value.{note}"
    if math.isinf(verdict.value):
        return f"It is {'minus ' * (verdict.value < 0)}infinite.{note}"
    scale, unit = _unit(verdict, time_unit) if of_model else (1, "")
    digits = _digits_to_tell(verdict)

    def amount(value: float, digits: int = digits) -> str:
        return f"{style.number(value * scale, digits)} {style.text(unit)}".strip()

    value = amount(verdict.value)
    if verdict.bounded and verdict.interval:
        known = max(digits, telling_digits(verdict.value, verdict.interval))
        value = amount(float(f"{verdict.value * scale:.{known - 1}e}") / scale)
    if verdict.complement is not None and 0 < verdict.complement < _NEAR_ONE:
        value = f"1 - {style.number(verdict.complement, digits)}"
    when = ""
    if verdict.time is not None:
        when = f" at {style.number(verdict.time, 7)} {style.text(unit_text('{}', time_unit))}"
    is_plain = is_number(verdict.target.rpartition(f"{verdict.sign} ")[2]) and scale == 1
    against = "" if is_plain else f", against a limit of {amount(verdict.limit)}"
    text = f"It is {value}{when}{against}."
    if verdict.interval and verdict.bounded:
        if verdict.met is not None:
            return f"{text} The verdict holds for every value within its proved bounds."
        digits = max(digits, telling_digits(verdict.value, verdict.interval))
        ends = outwards((verdict.interval[0] * scale, verdict.interval[1] * scale), digits)
        low, high = (amount(end / scale, digits) for end in ends)
        text += f" Its proved bounds, {low} and {high}, lie on both sides of the limit. Narrower ones may decide it."
    elif verdict.interval:
        low, high = map(amount, verdict.interval)
        holds = ", which lies on both sides of the limit" if verdict.met is None else ""
        text += f" That is simulated, with a 95 % interval from {low} to {high}{holds}."
    return text


def _unit(verdict: Verdict, time_unit: str | None) -> tuple[float, str]:
    """What to multiply by, and the unit of the product. Downtime is shown in the unit that suits its limit."""
    if verdict.measure != DOWNTIME.name:
        return 1, unit_text(MEASURES[verdict.measure].unit, time_unit)
    amount, unit = downtime(verdict.limit or 1)
    return round(amount / (verdict.limit or 1)), unit


def _digits_to_tell(verdict: Verdict) -> int:
    """Enough that a value which is not on its limit does not look as if it were."""
    value, limit = verdict.value, verdict.limit
    if verdict.complement is not None and verdict.complement < _NEAR_ONE:
        value, limit = verdict.complement, 1 - limit
    least = min(_DIGITS, telling_digits(value, verdict.interval)) if verdict.bounded and verdict.interval else _DIGITS
    if math.isclose(value, limit, rel_tol=ROUNDING):
        return least
    return next(digits for digits in range(least, 18) if f"{value:.{digits - 1}e}" != f"{limit:.{digits - 1}e}")


def chance(probability: float, samples: int) -> str:
    """Of meeting a target, as a sentence. It is never rounded to a certainty."""
    if math.isnan(probability):
        return "No sample of the uncertain inputs decides it."
    if probability in (0, 1):
        return f"Over the uncertain inputs, none of {samples:,} samples {'misses' if probability else 'meets'} it."
    decimals = max(0, -math.floor(math.log10(100 * min(probability, 1 - probability))))
    return f"Over the uncertain inputs, it is met with probability {100 * probability:.{decimals}f} %."
