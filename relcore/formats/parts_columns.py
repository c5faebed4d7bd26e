"""The columns of a parts list: which key a header stands for, and in what unit."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from relcore.core.errors import InputError, quoted
from relcore.core.hints import meant
from relcore.formats.header_units import header_unit
from relcore.formats.key_advice import advice_on
from relcore.formats.table import read_header

# The parts are named by the first of these that a list has. An item is often a mere number, so it comes late.
NAMES = (
    *("name", "part_name", "component_name", "item_name", "component", "part", "equipment", "device", "tag", "item"),
    *("ref_des", "part_number", "part_no"),
)
TEXTS = (*NAMES, "subsystem", "description", "source")
# By key, the other words for it. A key with a dot is a field of a lifetime, or of the cost.
NUMBERS = {
    "count": "qty quantity",
    "needed": "required qty_needed qty_required quantity_needed quantity_required number_needed number_required",
    "rate": "lambda λ",
    "failure_rate": "fail_rate",
    "mttf": "mean_time_to_failure",
    "mtbf": "mean_time_between_failures",
    "failure_probability": "",
    "mttr": "repair_time mean_repair_time mean_time_to_repair",
    "repair_rate": "",
    "test_interval": "proof_test_interval",
    "first_test": "",
    "diagnostic_coverage": "dc",
    "test_coverage": "proof_test_coverage ptc",
    "weibull.shape": "shape weibull_beta weibull_β beta β",
    "weibull.scale": "scale weibull_eta weibull_η eta η characteristic_life",
    "lognormal.mu": "",
    "lognormal.sigma": "",
    "gamma.shape": "",
    "gamma.scale": "",
    "cost.purchase": "purchase_cost purchase_price unit_purchase_cost unit_purchase_price",
    "cost.failure": "failure_cost cost_per_failure cost_of_failure",
}
COSTS = ("cost.purchase", "cost.failure")
RATES, MEANS = ("rate", "failure_rate"), ("mttf", "mtbf")
LIFETIMES = ("weibull", "lognormal", "gamma")  # whole, in one cell, as YAML has them
COLUMNS = (*TEXTS, *NUMBERS, *LIFETIMES)

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian keyboards' brackets and digits
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_WORD_END = re.compile(r"[\s_,]+|(?=[/%])")
_WHICH_COST = "Call the price of one unit 'purchase cost', and what one failure of it costs 'failure cost'."
_LONGEST = 80  # characters in a header that is tried word by word


def letters(text: str) -> str:
    return re.sub(r"[\s_.:*-]+", "", text).casefold()


_KEYS = {letters(word): key for key in COLUMNS for word in (key, *NUMBERS.get(key, "").split())}


def column_called(typed: str) -> str | None:
    return key_and_unit(typed)[0]


def key_and_unit(typed: str) -> tuple[str | None, str]:
    """As in `MTBF (years)`, `Failure rate (λ) [1/h]`, `mttr_h` or just `FIT`. The unit is as typed, and may be none."""
    typed = typed.translate(FULL_WIDTH)
    words, bracketed = _BRACKETS.sub(" ", typed).strip(), _BRACKETS.findall(typed)
    if whole := _KEYS.get(letters(" ".join([words, *bracketed]))):  # as in "Qty (required)"
        return whole, ""
    key, unit = _KEYS.get(letters(words)), ""
    if key is None and len(words) <= _LONGEST:
        key, unit = next(_with_bare_unit(words), (None, ""))
    others = [each.strip() for each in bracketed if _KEYS.get(letters(each)) not in _same_as(key)]
    if unit and others and header_unit(unit) == header_unit(others[0]):
        unit = ""
    return key, " ".join([*others, unit]).strip()


def _same_as(key: str | None) -> tuple[str | None, ...]:
    return RATES if key in RATES else (key,)


def _with_bare_unit(words: str) -> Iterator[tuple[str, str]]:
    """The readings as a key and then a unit. A unit that counts failures needs no key."""
    for gap in _WORD_END.finditer(words):
        key, unit = _KEYS.get(letters(words[: gap.start()])), words[gap.end() :].replace("_", " ")
        if key in ("mttf", "mtbf", "mttr", "test_interval", "first_test", "weibull.scale", "gamma.scale"):
            unit = unit.lstrip("/ ")  # physicists write "MTTR / h" for a time in hours
        if key in NUMBERS and header_unit(unit):
            yield key, unit
    unit = re.sub(r"(?i)(?<=fit)[ _]rate$", "", words).replace("_", " ")
    if re.match("(?i)fit|fpmh|failures", unit) and (found := header_unit(unit)) and found.power == -1:
        yield "rate", unit


def has_parts_header(path: Path) -> bool:
    """A table with `from` and `to` is a chain, and so is one that looks like an attempt at one."""
    with suppress(InputError):  # the reader will meet it again, if it matters
        if {"from", "to"} <= set(read_header(path, ("from", "to", "rate"))):
            return False
    header = read_header(path, COLUMNS, column_called)
    telling = set(COLUMNS).intersection(header) - {*RATES, "repair_rate", "source", "description"}
    if {"from", "to", "target", "destination"} & set(map(letters, header)):
        telling -= set(NAMES)  # a transition may have a name
    return bool(telling)


def advice_on_column(typed: str, header: list[str]) -> str | None:
    """For a column that is not read, but nearly matches one that would be."""
    words = _BRACKETS.sub(" ", typed).strip()
    spellings = {word: key for key in COLUMNS for word in (key, *NUMBERS.get(key, "").split()) if key not in NAMES}
    if same := meant(words, spellings):
        return f"Did you mean {same!r}?"
    if re.search(r"(?i)(?<![a-z])(cost|price)s?(?![a-z])", words):  # it may be a row's total, or a year's
        return None if set(COSTS) <= set(header) else _WHICH_COST
    parts = re.findall(r"[^\W_]+", words)
    runs = ["_".join(parts[start : start + length]) for length in (3, 2, 1) for start in range(len(parts))]
    for run in runs:
        if (same := meant(run, spellings)) and spellings[same] in NUMBERS:
            if set(_same_as(spellings[same])).intersection(header):
                return None  # derived from that column, as a row's total rate is
            return f"If it holds one part's {quoted(spellings[same])}, call it that, with any unit in brackets."
    return advice_on(words, "component", ())
