"""A sweep's verdicts: a column for each requirement, judged from the columns of values.

No worker sees a requirement, so points that are saved serve any other.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
import pandas as pd

from relcore.core.results import Interval
from relcore.model.requirements import require_values
from relcore.model.verdicts import outcome
from relcore.sweeps.model_work import ModelWork
from relcore.sweeps.plan import Plan
from relcore.workbook.record import HIGH, LOW

ALL_MET = "targets_met"


def with_verdicts(plan: Plan, frame: pd.DataFrame) -> pd.DataFrame:
    """Before `error` come a column for each, named as it reads, and one for all together: true, false or missing."""
    if not plan.requirements:
        return frame
    solved = frame[frame["error"] == ""]
    numbers = _numbers(plan, solved)
    if plan.instance is None and len(solved):
        require_values(plan.requirements, numbers)

    def ends(name: str) -> Interval:
        column = plan.work.last_column(name) if isinstance(plan.work, ModelWork) else name
        value = numbers.get(column, np.full(len(solved), np.nan))
        low, high = (numbers.get(column + end, value) for end in (LOW, HIGH))
        return np.where(np.isnan(low), value, low), np.where(np.isnan(high), value, high)

    parameters = _parameters(plan, solved)
    verdicts = {
        str(each): pd.Series(outcome(each, ends, parameters), solved.index).reindex(frame.index).astype("boolean")
        for each in plan.requirements
    }
    verdicts[ALL_MET] = reduce(and_, verdicts.values())
    values = frame.iloc[:, :-1].rename(columns={ALL_MET: f"values.{ALL_MET}"})
    return pd.concat([values, pd.DataFrame(verdicts), frame["error"]], axis=1)


def tallies(frame: pd.DataFrame, targets: Sequence[str]) -> Iterator[tuple[str | None, str]]:
    """For each target, and then for None, which is all of several: where it is met, in words."""
    for target in [*targets, *([None] if len(targets) > 1 else [])]:
        verdicts = frame[target or ALL_MET]
        met, undecided = int(verdicts.sum()), int(verdicts.isna().sum())
        others = {"missed": len(frame) - met - undecided, "undecided": undecided}
        words = [f"met at {met:,} of {len(frame):,} point{'s' * (len(frame) > 1)}"]
        yield target, ", ".join(words + [f"{word} at {count:,}" for word, count in others.items() if count])


def _numbers(plan: Plan, solved: pd.DataFrame) -> dict[str, Any]:
    """By their own names, the columns of values that hold numbers, or nothing at all."""
    numbers = {}
    for column, cells in solved.iloc[:, len(plan.points.names) : -1].items():
        cells = cells.dropna().infer_objects()
        if cells.empty or cells.dtype.kind in "if":
            own = str(column).removeprefix("values.")
            name = own if own in (*plan.points.names, "error") else str(column)
            numbers[name] = cells.astype(float).reindex(solved.index).to_numpy()
    return numbers


def _parameters(plan: Plan, solved: pd.DataFrame) -> Any:
    """At each point that was solved, for the limits that name some."""
    if plan.instance is None or not any(each.formula.names for each in plan.requirements):
        return {}
    varied = {name: solved.iloc[:, place].to_numpy(float) for place, name in enumerate(plan.work.names)}
    return plan.instance.with_inputs(varied).values
