"""Numbers and users' text as Markdown."""

import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from relcore.core.bound_digits import is_bounded, known_digits, outwards, telling_digits
from relcore.core.results import Interval
from relcore.core.time_units import with_unit

_SMALLEST, _UNDERFLOW = 1e-300, "below 1e-300"  # beyond this, floating-point numbers lose their digits
_ROUNDING = 1e-9  # relative: results that differ by less count as equal in a sentence
_MOST_NAMED = 8
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
# What Markdown would act on: its own signs, the tail of -- or ..., a leading bullet, the end of "1." or "1)",
# and the bracket of \(, which opens a formula.
_PUNCTUATION = re.compile(r"""([\\`*_{}\[\]<>#+|$~^&!"'])|(?<=[-.])([-.])|^(-)|(?<=\d)([.)])(?=\s|$)|(?<=\\)(\()""")


def plain(text: object) -> str:
    """Markdown that shows `text` as typed."""
    return _PUNCTUATION.sub(r"\\\g<0>", " ".join(str(text).split()))


def spreadsheet_text(text: str) -> str:
    """A cell of CSV, behind an apostrophe if a spreadsheet would run it."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def num(value: float, digits: int = 6, *, positive: bool = False) -> str:
    """`value` as text, to `digits` significant digits: 0.00125, 12,500, 1.25 × 10⁻⁷, "infinite" or "undefined".

    A number near 1 gets the digits that tell it from 1. A bounded or simulated one gets only those that are known.
    One that is known to be `positive`, and has underflowed, reads "below 1e-300".
    """
    if positive and value < _SMALLEST:
        return _UNDERFLOW
    if isinstance(value, Integral):
        return f"{value:,}" if abs(int(value)) > 9999 else str(value).replace("-", "−")
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite"
    low, high = getattr(value, "interval", None) or (0, 0)
    if is_bounded(value):
        wanted, known = _digits_near_one(value, digits, past_nines=3), known_digits(value, (low, high))
        says_little = known < min(wanted, _digits_near_one(value, 2, past_nines=1))
        return between(value, (low, high)) if says_little else _rounded(value, min(wanted, known))
    if math.isinf(high):
        return f"roughly {_rounded(value, 1)}"
    if value and high > low:
        spread = (high - low) / 2
        known = _power_of_ten(abs(value)) - _power_of_ten(spread) + 2  # down to the spread's second digit
        return f"{_rounded(value, max(known, 1))}\u00a0±\u00a0{_rounded(spread, 2)}"
    return _rounded(value, _digits_near_one(value, digits, past_nines=3))


def between(value: float, bounds: Interval) -> str:
    """The proved `bounds` on a value, as "1.25 to 1.27", rounded so that they still hold."""
    digits = telling_digits(value, bounds)
    return " to ".join(num(end) if math.isinf(end) else _rounded(end, digits) for end in outwards(bounds, digits))


def width_percent(width: float) -> str:
    """A relative width, rounded up."""
    return percent(outwards((0, width), 1)[1])


def _power_of_ten(value: float) -> int:
    return math.floor(math.log10(value))


def _digits_near_one(value: float, digits: int, past_nines: int) -> int:
    """`digits`, or for a value such as 0.99987 enough to show its nines and `past_nines` digits more."""
    if not 0.9 < value < 1:
        return digits
    nines = -_power_of_ten(1 - value) - 1
    return min(sys.float_info.dig, max(digits, nines + past_nines))


def _rounded(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -5 < power < max(6, digits):
        rounded = float(f"{mantissa}e{power}")
        thousands = "," if power > 3 else ""
        decimals = max(digits - 1 - power, 0)
        text = _trimmed(f"{rounded:{thousands}.{decimals}f}")
    else:
        text = f"{_trimmed(mantissa)}\u202f×\u202f10{superscript(power)}"
    return text.replace("-", "−") if value else "0"


def superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPT)


def _trimmed(decimal: str) -> str:
    return decimal.rstrip("0").rstrip(".") if "." in decimal else decimal


def percent(share: float, digits: int = 3, *, positive: bool = False) -> str:
    """`share` as a percentage, so 0.25 as 25 %: to `digits` significant digits, or those that tell it from 100 %.

    One that is known to be `positive`, and has underflowed, reads "below 1e-300".
    """
    if not math.isfinite(share) or (positive and share < _SMALLEST):
        return num(share, positive=positive)
    digits = _digits_near_one(share, digits, past_nines=2)
    return f"{_rounded(100 * share, digits)}\u00a0%"


def shown(value: object, digits: int = 12) -> str:
    """A parameter's value."""
    if isinstance(value, list):
        return f"\\[{', '.join(shown(item, digits) for item in value)}\\]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return num(value, digits)
    return "–" if value is None else plain(value)


def listed(items: Iterable[object]) -> str:
    """`items` as in a sentence: "a, b and c", or "none" if there are none."""
    *first, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def named(noun: str, names: Iterable[object]) -> str:
    """`names` after their `noun`, as typed: "component 3", "components 1 and 2", or "components 1, 2 and 9 more"."""
    some = list(map(plain, names))
    if not some:
        return f"no {noun}"
    if len(some) > _MOST_NAMED:
        some = [*some[:2], f"{num(len(some) - 2)} more"]
    return f"{noun}{'s' * (len(some) > 1)} {listed(some)}"


def counted(number: int, noun: str) -> str:
    """A `number` of a `noun`: "1 crew", "2 crews"."""
    return f"{num(number)} {noun}{'' if number == 1 else 's'}"


def amount(value: float, unit: str, digits: int = 6) -> str:
    """`value` to `digits` significant digits with its `unit`, as in "12.5 h". "infinite" and "undefined" take none."""
    return with_unit(num(value, digits), unit if math.isfinite(value) else "")


def change(before: float, after: float, digits: int = 2) -> str:
    """How `after` stands to `before`, to `digits` significant digits: "3.1 % higher", "2 % lower", "5.8 times as high".

    What is only rounding is "unchanged". Beside 0 or an infinite value it is just "higher" or "lower".
    """
    if math.isnan(before) or math.isnan(after):
        return "undefined"
    if math.isclose(before, after, rel_tol=_ROUNDING):
        return "unchanged"
    side = "higher" if after > before else "lower"
    ratio = float(after) / float(before) if before > 0 else math.nan
    if not 0 < ratio < math.inf:
        return side
    if 0.01 < ratio < 2:
        return f"{percent(abs(ratio - 1), digits)} {side}"
    return f"{num(ratio, digits)} times as high" if ratio > 1 else f"lower by a factor of {num(1 / ratio, digits)}"


def ranked(values: Mapping[Any, float]) -> list[list[Any]]:
    """The keys of `values` from the highest value down, in groups of those that tie but for rounding."""
    groups: list[list[Any]] = []
    for key in sorted(values, key=values.__getitem__, reverse=True):
        if groups and math.isclose(values[key], values[groups[-1][0]], rel_tol=_ROUNDING):
            groups[-1].append(key)
        else:
            groups.append([key])
    places = {key: place for place, key in enumerate(values)}
    return [sorted(group, key=places.__getitem__) for group in groups]


def table_markdown(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 6) -> str:
    """A pipe table. Text is Markdown; columns of numbers are set flush right, and empty ones left out."""
    body = [[_cell(value, digits) for value in row] for row in rows]
    used = [i for i in range(len(header)) if any(row[i] not in ("", "–") for row in body)]

    def kept(row: Sequence[str]) -> list[str]:
        return [row[i] for i in used]

    header = kept(header)
    body = [kept(row) for row in body]
    numeric = re.compile(r"[*−+<>≈ ]*\d[\d\s.,%±×/*⁰¹²³⁴⁵⁶⁷⁸⁹⁻]*|infinite|undefined|below 1e-300|–|")
    rule = []
    for i in range(len(header)):
        flush_right = i > 0 and all(numeric.fullmatch(row[i]) for row in body)  # the first column names the rows
        rule.append("--:" if flush_right else ":--")
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])


def _cell(value: object, digits: int) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return num(value, digits)  # type: ignore[arg-type]
    return str(value).replace("\n", " ")
