"""A model at many points of its inputs, solved together as far as they allow.

A batch is built once, from inputs that are `Varied`. It is split where its points take different branches, and halved
where one of them fails, until the odd ones stand alone. Each measure goes its own way, so one that needs its points one
by one holds back no other. How a batch is split depends on its points alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relcore.core.errors import NotApplicable, OutOfReach, RelcoreError
from relcore.core.limits import LimitError
from relcore.core.measures import MEASURES, Measure
from relcore.core.results import Array
from relcore.core.varied import Apart, at_most
from relcore.markov.chain import most_in_batch
from relcore.model.description import ChainRecipe
from relcore.model.instance import Instance, solve_measure
from relcore.model.pace import seconds_a_point

WARNINGS = "warnings"  # may be asked for among the measures
FEWEST = 3  # points that are quicker together

Rows = NDArray[np.intp]


class Share(NamedTuple):
    """One measure at some of the points."""

    rows: Rows
    name: str
    value: Any  # it broadcasts against (times, rows). Or why it does not apply; or None, if they go one by one


class Columns(NamedTuple):
    values: dict[str, Array]  # by measure; NaN where it has none
    reasons: dict[str, str]  # by measure: why the first point that failed, or had it withheld, has no value


def at_points(instance: Instance, inputs: Mapping[str, Array], measures: Sequence[str], time: float | None) -> Columns:
    """Measures that are one number, with curves at `time`, or else at each point's own mission time."""
    count = max(map(len, inputs.values()), default=0)
    values = {name: np.full(count, np.nan) for name in measures}
    reasons: list[tuple[int, str, str]] = []
    shares = list(in_batches(instance, inputs, measures, [] if time is None else [time]))
    for rows, name, value in shares:
        if isinstance(value, NotApplicable):
            reasons.append((int(rows[0]), name, str(value)))
        elif value is not None:
            values[name][rows] = np.ravel(value)
    for row, names in left_over(shares).items():
        moved = None
        for name in names:
            try:
                moved = moved or instance.with_inputs({key: float(column[row]) for key, column in inputs.items()})
                when = moved.values.get(instance.description.mission_time or "") if time is None else time
                values[name][row] = moved.solve(MEASURES[name], when)
            except RelcoreError as error:
                reasons.append((row, name, str(error)))
    return Columns(values, {name: reason for _, name, reason in sorted(reasons, reverse=True)})


def left_over(shares: Sequence[Share]) -> dict[int, list[str]]:
    """By row, the measures that no batch has solved."""
    left = defaultdict(list)
    for rows, name, value in shares:
        for row in rows.tolist() if value is None else ():
            left[row].append(name)
    return left


def points_a_second(instance: Instance, inputs: Sequence[str], measures: Sequence[str], time: float | None) -> float:
    """About how fast `at_points` is. It is judged from the model's size, and so is the same on every run."""
    typical = instance
    with suppress(RelcoreError):  # parts that are alike at their means need not be in a sample
        typical = instance.with_inputs({name: float(each[1]) for name, each in _nearby(instance, inputs).items()})
    return 1 / seconds_a_point(typical, measures, time, batched(instance, inputs, measures, time))


def batched(instance: Instance, inputs: Sequence[str], measures: Sequence[str], time: float | None) -> list[str]:
    """The measures that are solved together as these inputs vary. A few points close to the model's own are tried."""
    shares = in_batches(instance, _nearby(instance, inputs), measures, [] if time is None else [time])
    return [name for _, name, value in shares if value is not None]


def _nearby(instance: Instance, inputs: Sequence[str]) -> dict[str, Array]:
    """The fewest points of a batch. Each input takes steps of its own."""
    steps = 1e-9 * np.arange(1, FEWEST + 1)
    return {
        name: instance.values[name] * (1 - place * instance.description.inputs.is_smooth(name) * steps)
        for place, name in enumerate(inputs, 1)
    }


def in_batches(
    instance: Instance, inputs: Mapping[str, Array], names: Sequence[str], times: Sequence[float]
) -> Iterator[Share]:
    """Each of the measures at each point, once. With no `times`, curves are at each point's own mission time."""
    pending = [(np.arange(max(map(len, inputs.values()), default=0)), list(names))]
    while pending:
        rows, names = pending.pop()
        if len(rows) < FEWEST:
            yield from (Share(rows, name, None) for name in names)
            continue
        splits: dict[bytes, tuple[Any, list[str]]] = {}
        solve = _attempt(partial(_batch, instance, {key: each[rows] for key, each in inputs.items()}, times), len(rows))
        for name in names:
            value = _attempt(partial(solve, name), len(rows)) if callable(solve) else solve
            if isinstance(value, Apart):
                splits.setdefault(value.keys.tobytes(), (value.keys, []))[1].append(name)
            else:
                yield Share(rows, name, value)
        for keys, waiting in splits.values():
            pending += [(group, waiting) for group in _groups(rows, keys)]


def _attempt(work: Callable[[], Any], points: int) -> Any:
    """Its result, or how to split the points, or a refusal that holds for them all, or None for one by one."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # as Python's own floats do
            return work()
    except Apart as split:
        return split.with_traceback(None) if split.keys.shape == (points,) else None
    except (LimitError, MemoryError):
        return None
    except RelcoreError as error:
        if isinstance(error, NotApplicable) and not isinstance(error, OutOfReach):
            return error
        return Apart(np.arange(points) < points / 2)


def _groups(rows: Rows, keys: NDArray[Any]) -> list[Rows]:
    order = np.argsort(keys, kind="stable")
    ends = np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1
    return np.split(rows[order], ends)


def _batch(instance: Instance, inputs: Mapping[str, Array], times: Sequence[float]) -> Callable[[str], Any] | None:
    """What solves a measure at all these points."""
    about, points = instance.description, max(map(len, inputs.values()))
    recipe = about.recipe
    if isinstance(recipe, ChainRecipe) and (recipe.ages or most_in_batch(len(recipe.states)) == 1):
        return None
    moved = instance.with_varied(inputs)
    when = list(times) or ([moved.values[about.mission_time]] if about.mission_time else [])
    solve: Callable[[Measure, list[Any]], Any]
    if isinstance(recipe, ChainRecipe):
        at_most(most_in_batch(len(recipe.states)), points)
        if (solver := moved.batch(points)) is None:  # the rates that are zero differ, or the starts do
            zeros = np.unique([column == 0 for column in inputs.values()], axis=1, return_inverse=True)[1]
            raise Apart(zeros.ravel() if zeros.any() else np.arange(points) < points / 2)
        solve = partial(_of_chain, solver)
    else:
        from relcore.system.engines.batch import SystemBatch

        moved.engines.parts.tree.bdd  # noqa: B018  # one that is out of reach is tried once, not for each measure
        solver, solve = moved.solver, SystemBatch(moved.engines.parts, points).solve

    def by_name(name: str) -> Any:
        if name == WARNINGS:
            return solver.warnings
        measure = MEASURES[name]
        return solve(measure, when) if moved.offers(measure) and (when or not measure.needs_time) else None

    return by_name


def _of_chain(chain: Any, measure: Measure, times: list[Any]) -> Any:
    return solve_measure(chain, measure, np.reshape(times, (len(times), -1)) if measure.needs_time else None)
