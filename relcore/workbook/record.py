"""A run's results as strict JSON, carried from the kernel to the runner in a notebook output."""

import math
import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from relcore.core.bound_digits import is_bounded
from relcore.core.results import Kind, Method, result, strict, whole_result
from relcore.core.validation import is_real
from relcore.workbook.failure import trace

FORMAT = 1
MIME = "application/vnd.relcore.record+json"
LOW, HIGH, BOUNDED = ".low", ".high", ".bounded"  # the endings of the columns that go with a value's own


def on_screen() -> bool:
    """Whether there is a notebook to show things in. A sweep's workers have none."""
    return "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None


def publish(record: Mapping[str, Any]) -> None:
    from IPython.display import display

    display({MIME: strict(record), "text/plain": ""}, raw=True, metadata={"relcore": {"kind": "screen"}})


def publish_values(namespace: Mapping[str, Any]) -> None:
    """Publish a notebook's `values`, with the reason for each null and the method of each that is not exact."""
    values = namespace.get("values")
    values = values if isinstance(values, Mapping) else {}
    # The object that `relcore solve --json` prints explains its own values.
    solved = isinstance(values.get("method"), Mapping)
    keys = ["notes", "method", "intervals", "warnings", *(["targets"] if _are_verdicts(values.get("targets")) else [])]
    explained = {key: values[key] for key in keys if solved and key in values}
    values = {name: value for name, value in values.items() if name not in explained}
    found = dict(leaves(values))
    record = {
        "values": values,
        "notes": {name: note for name, value in found.items() if (note := _note(value))},
        "method": {name: value.method for name, value in found.items() if hasattr(value, "interval")},
        "intervals": {name: value.interval for name, value in found.items() if getattr(value, "interval", None)},
    }
    publish(record | explained)


def _are_verdicts(targets: Any) -> bool:
    return isinstance(targets, list) and all(isinstance(each, Mapping) and "met" in each for each in targets)


def publish_numbers(namespace: Mapping[str, Any]) -> None:
    """For judging targets: the numbers among the `values`, as text that keeps infinite and undefined apart."""
    values = namespace.get("values")
    cells = list(flattened(values if isinstance(values, Mapping) else {}))
    numbers = {name: math.nan if cell is None else cell for name, cell in cells if not isinstance(cell, str | bool)}
    bounded = [name.removesuffix(BOUNDED) for name, cell in cells if name.endswith(BOUNDED) and cell is True]
    publish({"numbers": {name: repr(float(number)) for name, number in numbers.items()}, "bounded": bounded})


def publish_ending(namespace: Mapping[str, Any], parameters: Collection[str], defaults: Collection[str]) -> None:
    """The runner's last cell: the values, what the parameters have become, and where the last error arose.

    `defaults` are the parameters whose defaults are formulas. They are worth recording if they came to plain values.
    """
    if error := getattr(sys, "last_value", None):
        publish({"trace": trace(error, namespace)})
    simple = [name for name in defaults if isinstance(namespace.get(name), int | float | str)]
    publish({"final": final_values(namespace, [*parameters, *simple]), "values_fault": values_fault(namespace)})
    publish_values(namespace)


def final_values(namespace: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    final = {}
    for name in filter(namespace.__contains__, names):
        try:
            final[name] = recorded(namespace[name])
        except Exception:  # the name has been reused for some object of the user's
            final[name] = type(namespace[name]).__name__
    return final


def values_fault(namespace: Mapping[str, Any]) -> str | None:
    values = namespace.get("values", {})
    if isinstance(values, Mapping):
        return None
    return (
        f"`values` is of type {type(values).__name__}, not a dict, so no results are recorded. "
        'Give each result a name, as in values = {"mttf": mttf}.'
    )


def recorded(value: Any) -> Any:
    """A parameter as JSON holds it. Tuples and sets become lists."""
    if isinstance(value, Mapping):
        return {str(key): recorded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [recorded(item) for item in (sorted(value, key=repr) if isinstance(value, set) else value)]
    return strict(value)


def collected(notebook: Any) -> dict[str, Any]:
    """Everything that a notebook's cells published."""
    record: dict[str, Any] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            record |= output.get("data", {}).get(MIME, {})
    return record


def leaves(values: Mapping[Any, Any], prefix: str = "") -> Any:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def flattened(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values as columns: `caused_failure.3` from a mapping, `signature.1` onwards from a list."""
    if hasattr(value, "to_dict"):  # pandas'
        value = value.to_dict()
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping | list | tuple):
        entries = value.items() if isinstance(value, Mapping) else enumerate(value, 1)
        for key, item in entries:
            yield from flattened(item, f"{name}.{key}" if name else str(key))
    elif value is None or isinstance(value, bool | int | str):
        yield name, value
        yield from _interval_columns(value, name, int)
    else:
        try:
            yield name, float(value)
        except (TypeError, ValueError):
            yield name, str(value)
        yield from _interval_columns(value, name, float)


def with_intervals(cells: Mapping[str, Any]) -> dict[str, Any]:
    """Of a point's `flattened` values, each number gets back the interval that came in columns of its own."""
    values = {name: cell.item() if isinstance(cell, np.generic) else cell for name, cell in cells.items()}
    for name in cells:
        if all(is_real(values.get(name + end)) for end in ("", LOW, HIGH)):
            method = Method(Kind.BOUNDED if values.pop(name + BOUNDED, False) else Kind.SIMULATED)
            make = whole_result if isinstance(values[name], int) else result
            values[name] = make(values[name], method, interval=(values.pop(name + LOW), values.pop(name + HIGH)))
    return values


def _interval_columns(value: Any, name: str, number: type) -> Iterator[tuple[str, Any]]:
    """So that a simulated or bounded value is seen to be one."""
    if interval := getattr(value, "interval", None):
        yield from zip((name + LOW, name + HIGH), map(number, interval), strict=True)
    if is_bounded(value):
        yield name + BOUNDED, True


def _note(value: Any) -> str | None:
    """Why a value is null, or its bounds are wide."""
    if isinstance(value, float) and not math.isfinite(value):
        return getattr(value, "note", None) or ("Undefined." if math.isnan(value) else "Infinite.")
    return value.note if is_bounded(value) else None
