"""What a number, name or list must be. Constructors, model files and notebooks' parameters all check here."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.errors import InputError, did_you_mean
from relcore.core.results import Array
from relcore.core.varied import Varied, agreed

Name = str | int  # of a state or a component


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a finite number stands for. `holds` takes a number or an array. `unit` is a template for the time unit."""

    wanted: str
    holds: Callable[[Any], Any]
    unit: str = ""
    whole: bool = False
    ends: tuple[float, float] = (0, math.inf)  # of its range, if that has any


NUMBER = Quantity("a number", np.isfinite)
POSITIVE = Quantity("a number above 0", lambda x: x > 0)
NON_NEGATIVE = Quantity("a number of 0 or more", lambda x: x >= 0)
RATE = Quantity("a rate of 0 or more", lambda x: x >= 0, "1/{}")
TIME = Quantity("a time of 0 or more", lambda x: x >= 0, "{}")
DURATION = Quantity("a time above 0", lambda x: x > 0, "{}")
COST = Quantity("a cost of 0 or more", lambda x: x >= 0)
COST_RATE = Quantity("a cost for a unit of time, of 0 or more", lambda x: x >= 0, "1/{}")
LOG_TIME = Quantity("a number", np.isfinite)  # it takes no unit, but depends on the model's
PROBABILITY = Quantity("a probability from 0 to 1", lambda x: (x >= 0) & (x <= 1), ends=(0, 1))
SHARE = Quantity("a number from 0 to 1", PROBABILITY.holds, ends=(0, 1))
WHOLE = Quantity("a whole number", lambda x: x % 1 == 0, whole=True)
COUNT = Quantity("a whole number of 1 or more", lambda x: (x >= 1) & (x % 1 == 0), whole=True)
SWITCH = Quantity("1 for true or 0 for false", lambda x: (x == 0) | (x == 1), whole=True)


def is_real(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_float(value: Any) -> float:
    """NaN for whatever is not a number. Text and truth values are none."""
    try:
        return math.nan if isinstance(value, str | bytes | bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_number(what: str, value: Any, quantity: Quantity) -> float:
    if type(value) is Varied and agreed(np.isfinite(value) & quantity.holds(value)):
        return value  # type: ignore[return-value]
    number = value if type(value) is float else as_float(value)
    if math.isinf(number):
        raise InputError(f"{what} is {number}, which is not finite. Give {quantity.wanted}.")
    if math.isnan(number) or not quantity.holds(number):
        may_have_unit = quantity.unit and isinstance(value, str)
        hint = ", as a number. relcore.convert turns text with a unit into one" if may_have_unit else ""
        raise InputError(f"{what} is {_shown(value)}. Give {quantity.wanted}{hint}.")
    return number


def store_number(frozen: object, field: str, quantity: Quantity, what: str = "") -> None:
    """Checks a field of a frozen dataclass, and keeps it as a float."""
    object.__setattr__(frozen, field, as_number(what or field, getattr(frozen, field), quantity))


def as_costs(cost: Any, keys: Collection[str]) -> dict[str, float] | None:
    """A `cost` argument: None, or a mapping from some of these keys to amounts."""
    if cost is None:
        return None
    if not isinstance(cost, Mapping):
        raise InputError(f"cost is {_shown(cost)}. Give a mapping that says what it is for: {' or '.join(keys)}.")
    for key in cost:
        if key not in keys:
            raise InputError(f"unknown key {key!r} in cost. {did_you_mean(key, keys)}")
    return {key: as_number(f"the {key} cost", amount, COST) for key, amount in cost.items()}


def as_whole(what: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {_shown(value)}. Give a whole number of {least} or more.")
    return int(value)


def as_times(time: ArrayLike) -> Array:
    """A time, or several, as an array of the same shape."""
    try:
        times = np.asarray(time, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"time is {time!r}. Give a number, or a list of numbers.") from None
    wrong = times[~(np.isfinite(times) & (times >= 0))]
    if wrong.size:
        raise InputError(f"time is {wrong.flat[0]:g}. Give a finite time of 0 or more.")
    return times


def as_one_time(what: str, time: Any) -> float:
    if time is None or (times := as_times(time)).ndim:
        raise InputError(f"{what} is {time!r}. Give one time.")
    return float(times)


def as_name(where: str, name: object) -> Name:
    if type(name) is int or type(name) is str:  # the usual case, without the slow test for an Integral
        return name
    if isinstance(name, str):
        return str(name)
    if isinstance(name, Integral) and not isinstance(name, bool):
        return int(name)
    raise InputError(f"{where}: {name!r} is not a name. Give text or a whole number.")


def as_list(what: str, items: Any) -> list[Any]:
    if type(items) is not list and (isinstance(items, str | Mapping) or not isinstance(items, Iterable)):
        raise InputError(f"{what} is {items!r}. Give a list.")
    return list(items)


def _shown(value: Any) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)
