"""Numbers that say how they were obtained. Arithmetic on them gives plain floats and arrays."""

import math
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import asdict, is_dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Interval = tuple[Any, Any]  # the low and high ends: numbers, or arrays


class Kind(StrEnum):
    """How far a result can be trusted."""

    EXACT = "exact"  # only rounding is left
    ITERATED = "iterated"  # to a stated tolerance
    INTEGRATED = "integrated"  # likewise
    BOUNDED = "bounded"  # between limits that are proved
    ESTIMATED = "estimated"  # an elasticity with only a few digits
    SIMULATED = "simulated"  # with a confidence interval


class Method(NamedTuple):
    """How a result was obtained. It reads as in "integrated to 1e-10 (decision diagram)"."""

    kind: Kind
    detail: str = ""
    tolerance: str = ""

    def __str__(self) -> str:
        tolerance = f" to {self.tolerance}" if self.tolerance else ""
        detail = f" ({self.detail})" if self.detail else ""
        return f"{self.kind}{tolerance}{detail}"


class _Explained:
    _method = Method(Kind.EXACT)
    note: str | None = None
    interval: Interval | None = None

    @property
    def method(self) -> str:
        return str(self._method)

    @property
    def kind(self) -> Kind:
        return self._method.kind


class Value(_Explained, float):
    """A measure's value.

    `kind` is "exact", "iterated", "integrated", "bounded", "simulated" or "estimated", and `method` says more.
    `interval` is (low, high): a bounded value's proved bounds, or a simulated one's 95 % confidence interval. `note`
    says why the value is infinite or undefined (NaN), or why its bounds are wider than the tolerance.
    """


class Whole(_Explained, int):
    """A value that is a whole number, with the attributes of `Value`."""


class Curve(_Explained, np.ndarray):
    """A measure's values at several times, with the attributes of `Value`."""

    def __array_finalize__(self, source: Any) -> None:
        self._method = getattr(source, "_method", _Explained._method)
        self.note = getattr(source, "note", None)

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        if self.interval and isinstance(part, Curve):
            part.interval = self.interval[0][index], self.interval[1][index]
        return part

    def copy(self, order: Any = "C") -> Any:
        twin = super().copy(order)
        twin.interval = self.interval
        return twin

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        twin = self.copy()
        twin.interval = deepcopy(self.interval, memo)
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        """numpy's own would drop the attributes."""
        return _maker(self), (np.asarray(self), self._method, self.note, self.interval)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain[()] if return_scalar else plain


def result(value: ArrayLike, method: Method, note: str | None = None, interval: Interval | None = None) -> Any:
    """A `Value` for one number, a `Curve` for an array."""
    array = np.asarray(value, dtype=float)
    explained = array.view(Curve) if array.ndim else Value(array)
    explained._method, explained.note, explained.interval = method, note, interval
    return explained


def whole_result(value: ArrayLike, method: Method, note: str | None = None, interval: Interval | None = None) -> Any:
    """A `Whole` for one number, a `Curve` of whole numbers for an array."""
    array = np.asarray(value, dtype=int)
    explained = array.view(Curve) if array.ndim else Whole(array)
    explained._method, explained.note, explained.interval = method, note, interval
    return explained


def _maker(curve: Curve) -> Callable[..., Any]:
    return whole_result if curve.dtype.kind == "i" else result


def method_of(value: Value | Curve) -> Method:
    """For a result that is derived from this one."""
    return value._method


def ends_of(value: Any) -> Interval:
    """Its interval. That of an exact value is one point."""
    return getattr(value, "interval", None) or (value, value)


def at(curve: Any, index: int) -> Any:
    """One value of a curve, with its interval if it has one."""
    interval = curve.interval and (curve.interval[0][index], curve.interval[1][index])
    return _maker(curve)(curve[index], method_of(curve), interval=interval)


def scaled(value: float, factor: float) -> Any:
    """In another unit, with its method and interval if it has them."""
    if not isinstance(value, Value):
        return value * factor
    interval = value.interval and (value.interval[0] * factor, value.interval[1] * factor)
    return result(value * factor, method_of(value), value.note, interval)


def strict(value: Any) -> Any:
    """Plain JSON data, with null for what is infinite or undefined."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    elif hasattr(value, "to_dict"):  # pandas'
        value = value.to_dict()
    elif hasattr(value, "tolist"):  # numpy's
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if value is None or isinstance(value, bool | int | str):
        return value
    try:
        return float(value) if math.isfinite(value) else None
    except TypeError:
        return str(value)
