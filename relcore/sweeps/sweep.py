"""A sweep from start to finish: check, evaluate what is not saved yet, and write the results."""

import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import AbstractContextManager
from itertools import accumulate, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relcore.core.errors import InputError, RelcoreError
from relcore.core.limits import POINT_TIMEOUT
from relcore.core.progress import progress
from relcore.formats.decoding import FilePath, doubtful_encodings
from relcore.model.assumptions import DEVIATES_AT_MEANS
from relcore.model.inputs import Given
from relcore.sweeps.plan import Plan, plan_sweep
from relcore.sweeps.pools import Submit, dask_pool, local_pool
from relcore.sweeps.samples import Samples
from relcore.sweeps.saved import Saved, saved_points
from relcore.sweeps.work import Answers
from relcore.workbook.store import make_folder, write_files
from relcore.workbook.targets import Target, find_targets

if TYPE_CHECKING:
    import pandas as pd

_MOST_WARNINGS = 20


class SweepWarning(UserWarning):
    """Something about a sweep's model or notebook is legal, but looks like a slip."""


def sweep(
    target: FilePath | Sequence[FilePath],
    vary: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = POINT_TIMEOUT,
    reports: bool = False,
    depends: Iterable[FilePath] = (),
    restart: bool = False,
    time: float | str | Sequence[float | str] = (),
    only: str | Sequence[str] = (),
    targets: str | Iterable[str] = (),
    **model_options: Any,
) -> "pd.DataFrame":
    """Evaluates `target` at many points: a row each, with its parameters, its values and "error".

    The target is a study, a notebook, or a model's files. `vary` maps names to values, or to text such as
    "1e-4:1e-2:50:log", and gives every combination. `points` is a DataFrame or a table's path instead. `parameters`
    holds the others fixed.

    Given `samples` or a `seed`, a model's uncertain inputs are drawn, by default 1,024 times with seed 0. So is any
    parameter that `vary` maps to a distribution, such as "uniform(1, 2)". Each point of a grid gets the same draws.
    `attrs["uncertainty"]` then has each result's "mean", "sd", "p05", "p50", "p95" and the inputs' "shares" of its
    variance, and `attrs["probabilities"]` those of meeting the targets. With a grid, each is a list over its points.

    With the folder `out`, points are saved as they finish, and sweep.csv and the summary are written. The same call
    then resumes, unless it is to `restart` or the target, a module of yours that it imports or a file that it `depends`
    on has changed. `reports` adds each point's full report.

    Likely slips are issued as Python warnings, and listed in the frame's `attrs["warnings"]`. `attrs["reused"]` counts
    the saved points that were not computed again, and `attrs["varied"]` names the parameters' columns.

    Points run in `jobs` processes, by default one to a core, or on the Dask cluster at the address `scheduler`, for at
    most `timeout` seconds each. A point that fails has its reason in "error", and the others go on.

    `targets` are limits on the results, such as "unavailability <= 1e-4", besides a model file's. Each gets a column
    of that name, which `attrs["targets"]` lists: True, False, or NA where it is undecided. "targets_met" joins them.

    For a model, `time` has the times of its curves, `only` names the measures, and `model_options` are the keywords
    of `load`, such as `tolerance`. A time or rate may be text with a unit, as in time="1 year" or the range
    "1 day:2 weeks:5".
    """
    found = one_target("A sweep", target, model_options, time, targets, jobs, timeout)
    if reports and out is None:
        raise InputError("reports needs a folder. Give out.")
    with doubtful_encodings() as doubts:
        plan = plan_sweep(found, vary or {}, points, given_values(parameters), depends, only, samples, seed)
    if reports and isinstance(plan.points, Samples):
        raise InputError("--reports would make a report for each sample. Leave it out, or sweep without samples.")
    jobs = jobs or os.cpu_count() or 1
    folder = None if out is None else Path(out)
    if folder:
        make_folder(folder)
    work = plan.work
    pool = dask_pool(work, timeout, scheduler) if scheduler else local_pool(work, plan.target.folder, timeout, jobs)
    with saved_points(folder, plan.fingerprint, restart) as saved:
        answers, reused = _evaluate(plan, saved, pool)
        from relcore.sweeps.frame import csv_chunks, data_frame
        from relcore.sweeps.sample_results import SampleResults
        from relcore.sweeps.verdicts import with_verdicts

        frame = with_verdicts(plan, data_frame(plan.points, answers))
        slips = _slips(plan, answers)
        sampled = SampleResults(plan, plan.points, frame) if isinstance(plan.points, Samples) else None
        if sampled:
            slips.pop(DEVIATES_AT_MEANS, None)
            slips = {gap: gap for gap in sampled.warnings} | slips
        of_summary: list[str] = []
        if folder:
            from relcore.sweeps.sample_summary import sample_summary
            from relcore.sweeps.summary import summary

            links = {}
            if reports:
                from relcore.sweeps.point_reports import point_reports, report_warnings

                links = point_reports(plan, answers, frame, folder, jobs, restart)
                slips = {warning: warning for warning in report_warnings(links, folder)} | slips
            csv = folder / "sweep.csv"
            write_files({csv: csv_chunks(frame)})
            shown, warn = first_few(slips.values()), of_summary.append
            if sampled:
                pages = sample_summary(sampled, shown, warn, csv)
            else:
                pages = summary(plan, frame, links, shown, warn, csv)
            write_files({folder / f"sweep.{suffix}": page for suffix, page in pages.items()})
    named = [f"{plan.target.files[0].name}: {warning}" for warning in first_few(slips.values())]
    named += doubts + [f"The summary: {warning}" for warning in of_summary]
    frame.attrs.update(varied=list(frame.columns[: len(plan.points.names)]), reused=reused, warnings=named)
    if plan.requirements:
        frame.attrs["targets"] = list(map(str, plan.requirements))
    if sampled:
        frame.attrs.update(sampled.attrs())
    for warning in named:
        warnings.warn(warning, SweepWarning, stacklevel=2)
    return frame


def one_target(
    job: str, target: Any, model_options: Mapping[str, Any], time: Any, targets: Any, jobs: int | None, timeout: float
) -> Target:
    """From the arguments that `sweep` and `optimise` share, checked."""
    names = [target] if isinstance(target, str | os.PathLike) else list(target)
    found = find_targets(names, model_options, time, targets)
    if not names or len(found) > 1:
        raise InputError(f"{job} takes one target: a study, a notebook, or the files of one model.")
    if not timeout > 0 or (jobs is not None and jobs < 1):
        raise InputError(f"timeout is {timeout} and jobs is {jobs}. Give each a number above 0.")
    return found[0]


def given_values(parameters: Mapping[str, Any] | None) -> dict[str, Given]:
    pairs = (parameters or {}).items()
    return {name: value if isinstance(value, Given) else Given(value, "parameters") for name, value in pairs}


def _slips(plan: Plan, answers: Sequence[Answers]) -> dict[str, str]:
    """Each warning once, and its wording for the sweep. One that only some points give names the first of them."""
    slips = {warning: warning for warning in plan.warnings}
    solved = [batch for batch in answers if not all(batch.errors)]
    starts = accumulate((len(batch.errors) for batch in answers), initial=0)
    for start, batch in zip(starts, answers, strict=False):
        for warning, place in batch.warnings.items():
            if warning not in slips:
                everywhere = all(other.warnings.get(warning) == 0 for other in solved)
                slips[warning] = warning if everywhere else f"{warning} First at {plan.points.describe(start + place)}."
    return slips


def first_few(slips: Collection[str]) -> list[str]:
    rest = len(slips) - _MOST_WARNINGS
    return [*islice(slips, _MOST_WARNINGS), *([f"There are {rest:,} more warnings."] if rest > 0 else [])]


def _evaluate(plan: Plan, saved: Saved, pool: AbstractContextManager[tuple[Submit, int]]) -> tuple[list[Answers], int]:
    """The answers of each batch, in order, and how many of the points were saved ones."""
    batches = plan.points.batches(plan.work.batch_size)
    keys = [saved.key(batch) for batch in batches]
    done = {}
    for key in keys:
        if answers := saved.get(key):
            done[key] = answers
    left = {key: batch for key, batch in zip(keys, batches, strict=True) if key not in done}
    reused = sum(len(batch) for key, batch in zip(keys, batches, strict=True) if key in done)
    if left:
        with pool as (submit, width), progress("Sweeping", sum(map(len, left.values())), "point") as advance:
            waiting = iter(list(left))
            running: dict[Future[Answers], str] = {}
            while left:
                for key in islice(waiting, width - len(running)):
                    running[submit(left[key])] = key
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    key = running.pop(future)
                    done[key] = _answers(future)
                    saved.put(key, done[key])
                    advance(len(left.pop(key)))
    return [done[key] for key in keys], reused


def _answers(future: Future[Answers]) -> Answers:
    try:
        return future.result()
    except RelcoreError:
        raise
    except (Exception, CancelledError) as error:  # Dask's: the scheduler is lost, or a machine lacks relcore
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise RelcoreError(f"The cluster failed: {reason}. The same command goes on from the points saved.") from None
