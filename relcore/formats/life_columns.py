"""The columns of a table of lives: which one a header stands for, in what unit, and the words for a unit's fate."""

import re

from relcore.core.time_units import hours_in
from relcore.formats.parts_columns import FULL_WIDTH, letters

# By column: the other words for it, once any unit is taken out.
_WORDS = {
    "time": "t times age life lifetime duration ttf time_to_failure failure_time to_failure at_failure age_at_failure "
    "operating operating_time running_time run_time service service_time service_life in_service time_in_service "
    "of_operation survival_time usage mileage inspection_time end_time state_end_time interval_end",
    "failed": "fail failure failures event broken is_failed has_failed",
    "status": "event_status failure_status",
    "censored": "suspended suspension right_censored is_censored survived",
    "count": "counts n qty quantity number units frequency freq number_of_units no_of_units number_in_state",
    "last_good": "last_good_time last_ok last_seen_good last_seen_working last_known_good last_inspected "
    "last_inspection previous_inspection interval_start",
    # Under these, 1 is a failure to some and a survivor to others. Each is read only for want of those above.
    "state": "f/s s/f f_or_s state_f_or_s",
    "censoring": "censor cens",
    "outcome": "",
    "result": "",
    "condition": "",
    "type": "event_type",
}
COLUMNS = tuple(_WORDS)
TIMES = ("time", "last_good")
ONE_IS_FAILED = {"failed": True, "status": True, "censored": False}
VAGUE = ("state", "censoring", "outcome", "result", "condition", "type")

_FAILED = "f failed failure fail fails broken dead event uncensored 고장"
_WORKING = "s c suspended suspension censored rightcensored running working operating survived survivor alive ok good "
_WORKING += "inservice stillrunning stillworking notfailed unfailed 정상"
FATES = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_WORKING.split(), False)
TRUTHS = dict.fromkeys(["1", "yes", "y", "true"], True) | dict.fromkeys(["0", "no", "n", "false"], False)

_USAGES = {"cycles", "km", "kilometres", "kilometers", "miles", "demands", "starts", "operations", "revolutions"}
_CALENDAR = {"hour", "day", "week", "month", "year", "yr", "min", "s", "d", "y"}  # alone, these head no ages
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


_KEYS = {letters(word): key for key, words in _WORDS.items() for word in (key, *words.split())}


def column_called(typed: str) -> str | None:
    return key_and_unit(typed)[0]


def key_and_unit(typed: str) -> tuple[str | None, str]:
    """As in `time (h)`, `age_days`, `Operating hours` or `cycles`. What stands in brackets is taken for a unit."""
    typed = typed.translate(FULL_WIDTH)
    bare, unit = _BRACKETS.sub(" ", typed), " ".join(_BRACKETS.findall(typed)).strip().removeprefix("in ")
    if key := _KEYS.get(letters(bare.replace("?", ""))):
        return key, unit
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())
    for place, word in enumerate(words):
        if hours_in(word) or word in _USAGES:
            rest = "".join(words[:place]).removesuffix("in") + "".join(words[place + 1 :])
            key = _KEYS.get(rest) if rest else None if word in _CALENDAR else "time"
            if key in TIMES:
                return key, word if not unit or hours_in(unit) == hours_in(word) is not None else f"{unit} {word}"
    return None, ""
