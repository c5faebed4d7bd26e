"""A model file as a sweep's work: read once by each worker, and solved in batches where the model allows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from relcore.core.errors import NotApplicable, RelcoreError, SolverError
from relcore.core.measures import MEASURES, Scope, Shape
from relcore.core.results import at
from relcore.formats.load import load
from relcore.markov.chain import most_in_batch
from relcore.model.batches import WARNINGS, batched, in_batches, left_over
from relcore.model.description import ChainRecipe
from relcore.model.instance import Instance
from relcore.model.model import Model, instance_of, warnings_with
from relcore.model.pace import seconds_a_point
from relcore.model.solution import solve
from relcore.sweeps.points import Point
from relcore.sweeps.work import Answers, Work, one_line
from relcore.system.features import Feature
from relcore.workbook.record import flattened

_BATCH_SECONDS = 0.5
_MOST_POINTS = 10_000

Piece = tuple[Any, Any]  # of a column: a row or rows, and their cells or the one value of them all


def batch_size(model: Model, measures: Sequence[str], varied: Sequence[str], times: Sequence[float]) -> int:
    """How many points a worker is given at a time. Where a point may be slow, it has the time-out to itself."""
    instance, time = instance_of(model), times[-1] if times else None
    if "sensitivity" in measures:
        return 1
    numbers = [name for name in measures if MEASURES[name].shape is not Shape.BY_COMPONENT]
    together = batched(instance, varied, numbers or measures, time)
    if not together:
        return 1
    is_sized = not all(map(instance.description.inputs.is_smooth, varied))  # so other points may be far larger
    sure = [] if is_sized and instance.is_system else together
    if not all(name in sure or _is_by_bdd(instance, name) for name in numbers):
        return 1
    importance = [name for name in measures if MEASURES[name].scope is Scope.IMPORTANCE]
    seconds = seconds_a_point(instance, measures, time, [] if is_sized else [*together, *importance])
    recipe = instance.description.recipe
    most = most_in_batch(len(recipe.states)) if isinstance(recipe, ChainRecipe) else _MOST_POINTS
    return int(np.clip(_BATCH_SECONDS / seconds, 1, min(most, _MOST_POINTS)))


def _is_by_bdd(instance: Instance, name: str) -> bool:
    """Or else refused, or as quick."""
    if not (instance.parts and instance.parts.independent):
        return False
    return Feature.REPAIR not in instance.parts.features or Scope.FIRST_FAILURE not in MEASURES[name].scope


@dataclass(frozen=True)
class ModelWork(Work):
    paths: Sequence[str]
    options: Mapping[str, Any]
    times: Sequence[float]
    measures: Sequence[str]

    def prepare(self) -> None:
        self._model  # noqa: B018 (reads the model, and caches it)

    def evaluate(self, points: Sequence[Point]) -> Answers:
        inputs = dict(zip(self.names, _columns(points), strict=True))
        pieces: dict[str, dict[str, list[Piece]]] = {name: defaultdict(list) for name in self.measures}
        slips: list[tuple[int, list[str]]] = []  # each after the first row that has them
        shares = list(in_batches(instance_of(self._model), inputs, [*self.measures, WARNINGS], self.times))
        for rows, name, value in (each for each in shares if each.value is not None):
            if name == WARNINGS:
                slips.append((int(rows[0]), warnings_with(self._model, value)))
            elif not isinstance(value, NotApplicable):
                for column, cells in self._of_batch(name, value):
                    pieces[name][column].append((rows, cells))
        errors, left = [""] * len(points), left_over(shares)
        for row in sorted(left):
            try:
                model = self._model.with_inputs(dict(zip(self.names, points[row], strict=True)))
                for name, value in self._alone(model, [name for name in self.measures if name in left[row]]).items():
                    for column, cell in flattened(dict(self._named(name, value))):
                        pieces[name][column].append((row, cell))
                slips.append((row, model.warnings))
            except RelcoreError as error:
                errors[row] = one_line(error)
        columns = {column: _joined(each, errors) for name in pieces for column, each in pieces[name].items()}
        warnings: dict[str, int] = {}
        for row, texts in sorted(slips):
            warnings |= {text: row for text in texts if text not in warnings}
        return Answers(columns if not all(errors) else {}, errors, warnings)

    def last_column(self, measure: str) -> str:
        """The column of a measure that is one number, or of a curve at the last time."""
        return self._timed_columns(measure)[-1] if MEASURES[measure].needs_time else measure

    @cached_property
    def _model(self) -> Model:
        return load(*self.paths, **self.options, parameters=self.base)

    def _alone(self, model: Model, measures: Sequence[str]) -> dict[str, Any]:
        if not measures:
            return {}
        solution = solve(model, self.times, measures)
        if solution.failed:
            raise SolverError(f"{solution.failed[0]}: {solution.withheld[solution.failed[0]]}")
        return solution.values

    def _named(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        """A curve gets a column for each time, as in reliability@8760, or one alone if the time itself is varied."""
        if name not in MEASURES or not MEASURES[name].needs_time:
            yield name, value
            return
        for index, column in enumerate(self._timed_columns(name)):
            yield column, at(value, index)

    def _timed_columns(self, name: str) -> list[str]:
        return [f"{name}@{time:.15g}" for time in self.times] or [name]

    def _of_batch(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if MEASURES[name].scope is Scope.STRUCTURE:  # which the points share
            yield from flattened(value, name)
        elif isinstance(value, Mapping):
            yield from ((f"{name}.{key}", np.asarray(cells)) for key, cells in value.items())
        else:
            yield from ((column, np.asarray(cells)) for column, cells in self._named(name, value))


def _columns(points: Sequence[Point]) -> np.ndarray:
    """A row for each input. numpy is slow to read a list of tuples by itself."""
    if isinstance(points, list):
        return np.fromiter(chain.from_iterable(points), float).reshape(len(points), -1).T.copy()
    return np.array(points, float).T


def _joined(pieces: Sequence[Piece], errors: Sequence[str]) -> Any:
    """A column: an array if it holds floats, else a list. It is empty at a point that has an error."""
    are_floats = all(np.asarray(cells).dtype.kind == "f" for _, cells in pieces)
    empty = np.nan if are_floats else None
    column = np.full(len(errors), empty)
    for rows, cells in pieces:
        column[rows] = cells
    if any(errors):
        column[list(map(bool, errors))] = empty
    return column if are_floats else column.tolist()
