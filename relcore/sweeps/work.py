"""The work of a sweep, as it travels to a worker: everything needed to turn points into rows of values."""

import hashlib
import json
from abc import ABC, abstractmethod
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from relcore.core.errors import RelcoreError
from relcore.core.version import SOURCE, VERSION
from relcore.sweeps.points import Point
from relcore.workbook.injection import literal
from relcore.workbook.record import flattened, with_intervals


@dataclass(frozen=True)
class Answers:
    """The values of a batch of points, by column, and each point's error or ""."""

    columns: dict[str, Any]  # lists, or arrays of floats
    errors: list[str]
    warnings: dict[str, int] = field(default_factory=dict)  # each with the place of the first point that gave it
    modules: dict[str, str | None] = field(default_factory=dict)  # the hashes of user's modules outside `Work.files`

    @classmethod
    def of_point(cls, values: Mapping[str, Any]) -> "Answers":
        """From one point's values, which may be nested."""
        return cls({name: [cell] for name, cell in flattened(values)}, [""])

    def at(self, point: int) -> dict[str, Any]:
        """One point's values, each with its interval if it has one."""
        return with_intervals({name: cells[point] for name, cells in self.columns.items()})

    def to_bytes(self) -> bytes:
        """JSON, with an array as the Base64 of its little-endian doubles."""
        return json.dumps(vars(self), default=lambda array: b64encode(array.astype("<f8").tobytes()).decode()).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Answers":
        fields = json.loads(data)
        columns = fields["columns"].items()
        arrays = {name: np.frombuffer(b64decode(cells), "<f8") for name, cells in columns if isinstance(cells, str)}
        return cls(**fields | {"columns": fields["columns"] | arrays})


@dataclass(frozen=True)
class Work(ABC):
    names: Sequence[str]  # of the varied parameters
    base: Mapping[str, Any]
    files: Mapping[str, bytes]  # what it reads, by path from its working folder
    batch_size: int

    def parameters(self, point: Point) -> dict[str, Any]:
        return {**self.base, **dict(zip(self.names, point, strict=True))}

    @abstractmethod
    def prepare(self) -> None:
        """Called once in a worker, before any point's clock runs."""

    @abstractmethod
    def evaluate(self, points: Sequence[Point]) -> Answers:
        """Called in a worker, in the working folder."""

    def fingerprint(self) -> str:
        """Differs whenever a point's values may."""
        files = {path: hashlib.sha256(content).hexdigest() for path, content in self.files.items()}
        base = {name: literal(value) for name, value in self.base.items() if name not in self.names}
        own = asdict(self) | {"files": files, "base": base}
        facts = [own, VERSION, code_digest(), *map(version, ["numpy", "scipy"])]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


@cache
def code_digest() -> str:
    """Tells apart two copies of relcore that carry the same version number."""
    sources = sorted(SOURCE.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources).replace(b"\r", b"")).hexdigest()


def one_line(error: BaseException) -> str:
    message = " ".join(str(error).split())
    return message if isinstance(error, RelcoreError) else f"{type(error).__name__}: {message}".removesuffix(": ")
