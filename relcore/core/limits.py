"""Limits on the size of a model. They live in the environment, so that kernels and workers inherit them."""

import os

from relcore.core.errors import InputError

DEFAULTS = {
    "file-size": 2_000_000_000,
    "text-size": 50_000_000,
    "depth": 200,
    "states": 5_000_000,
    "nodes": 60_000_000,
    "copies": 100_000,
    "points": 1_000_000,
}
TOLERANCE = 1e-4  # the relative width of proved bounds, by default
POINT_TIMEOUT = 300.0  # seconds for one point of a sweep, by default
MEANINGS = {
    "file-size": "bytes in a PRISM file",
    "text-size": "bytes in a YAML, XML or table file",
    "depth": "levels of nesting",
    "states": "states in a chain",
    "nodes": "nodes in a decision diagram",
    "copies": "copies of components, spares and subsystems",
    "points": "points or samples",
}


class LimitError(InputError):
    """A model is larger than a limit allows."""


def variable(name: str) -> str:
    """The environment variable behind the flag --max-NAME."""
    return f"RELCORE_MAX_{name.upper().replace('-', '_')}"


def limit(name: str) -> int:
    text = os.environ.get(variable(name))
    try:
        return DEFAULTS[name] if text is None else int(float(text))
    except (ValueError, OverflowError):
        raise InputError(f"{variable(name)} is {text!r}. Set it to a whole number.") from None


def exceeded(name: str, where: str) -> LimitError:
    return LimitError(
        f"{where}: more than {limit(name):,} {MEANINGS[name]}. "
        f"Raise the limit with --max-{name} (or {variable(name)}) if the machine has the memory."
    )


def enforce(name: str, size: int, where: str) -> None:
    if size > limit(name):
        raise exceeded(name, where)
