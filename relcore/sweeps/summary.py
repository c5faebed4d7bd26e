"""A sweep's summary: where the targets are met, how the values respond, the best and worst points, and the failures."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from relcore.core.results import Array, scaled
from relcore.core.time_units import with_unit
from relcore.sweeps.explorer import explorer
from relcore.sweeps.intervals import MOST_NAMED, Intervals
from relcore.sweeps.plan import Plan
from relcore.sweeps.plots import response_figures
from relcore.sweeps.points import Points
from relcore.sweeps.regions import Marks, crossings, level_text, ranges_met
from relcore.sweeps.responses import NEAR_ONE, Response, name_of, responses, target_words
from relcore.sweeps.scales import Axis, in_plotting_order, is_grid
from relcore.sweeps.verdicts import ALL_MET, tallies
from relcore.workbook.pieces import Piece, aside, findings_box, markdown, table, warning_lines
from relcore.workbook.provenance import made_by
from relcore.workbook.text import counted, listed, num, plain, shown
from relcore.workbook.typeset import FORMATS, typeset

MOST_RANKED, MOST_FAILURES = 24, 20
_MOST_PLOTTED, _MOST_WITH_EFFECTS = 7, 4  # values
_MOST_LISTED = 30  # points, for a table of them all
_MOST_LEVELS = 7  # of a varied parameter; more are given as a range
_MOST_FIXED = 40
_LARGEST_CSV = 1_200_000  # bytes that the page carries


def summary(
    plan: Plan,
    frame: pd.DataFrame,
    links: Mapping[int, str],
    warnings: Sequence[str],
    warn: Callable[[str], object],
    csv: Path | None = None,
) -> dict[str, bytes]:
    """The summary in each format. `links` has the path of each row's own report, if there are such.

    It shows the sweep's `warnings`, and tells `warn` of what it cannot show. The HTML carries a small `csv`.
    """
    found = _Summary(plan, frame)
    pieces = [*opening("A sweep", plan, found.findings(), warnings), *found.pieces()]
    pieces += failures(frame["error"], partial(point_text, found.axes))
    if links:
        rows = [[point_text(found.axes, row), _links(path)] for row, path in links.items()]
        pieces += [markdown("## Reports"), table("The full report of each point.", ["Point", "Report"], rows)]
    return pages(plan, pieces, warn, csv)


class _Summary:
    def __init__(self, plan: Plan, frame: pd.DataFrame) -> None:
        self.plan, self.frame = plan, frame
        self.axes = axes_of(plan, plan.points, frame)
        self.moving = in_plotting_order(self.axes)
        self.intervals = Intervals(frame.iloc[:, len(self.axes) : -1], lambda column: name_of(plan, column).called)
        self.responses, self.varying = responses(plan, self.intervals.values, MOST_RANKED)
        self.judged = set(plan.judged)
        self.targets = {str(each): plain(target_words(plan, each)) for each in plan.requirements}
        met = self._verdicts(ALL_MET) == 1 if self.targets else np.zeros(len(frame), bool)
        label = "All targets met" if len(self.targets) > 1 else "Target met"
        self.marks = Marks(met, (frame["error"] != "").to_numpy(), label)

    def findings(self) -> Iterator[str]:
        for target, tally in tallies(self.frame, list(self.targets)):
            subject = f"The target **{self.targets[target]}** is" if target else "**All the targets** together are"
            is_line = len(self.moving) == 1
            where = crossings(self.moving[0], self._verdicts(target or ALL_MET), bool(target)) if is_line else ""
            yield f"{subject} {tally}. {where}".strip()
        of_whole = [each for each in self.responses if each.measure or not self.plan.instance] or self.responses[:1]
        yield from map(self._span, self._distinct(of_whole, max(2, len(self.judged))))
        failed, count = int(self.marks.failed.sum()), len(self.frame)
        outcome = f"**{num(failed)} failed**" if failed else "none failed"
        names = listed(plain(axis.name) for axis in self.axes)
        yield f"The sweep varies {names} over {counted(count, 'point')}; {outcome}."
        if not self.varying and failed < count:
            yield "No number changes from point to point, so there is nothing to plot."
        yield from self.intervals.sentences()
        yield from _at_means(self.plan)

    def pieces(self) -> Iterator[Piece]:
        yield from [markdown("## What was varied"), varied_table(self.plan, self.axes), *held_fixed(self.plan)]
        changing = [each for each in self.responses if each.column in self.varying]
        if changing:
            yield markdown("## How the values respond")
        if len(self.frame) > 1 and not self.marks.failed.all():
            about = "These are the leading values of sweep.csv, with all their digits."
            yield explorer(self.plan, self.frame, self.axes, self.responses, about)
        if changing:
            plotted = self._distinct(changing, _MOST_PLOTTED if len(self.moving) < 3 else _MOST_WITH_EFFECTS)
            if len(plotted) < len(self.varying):
                yield markdown(f"The figures show {len(plotted)} of the {num(len(self.varying))} values that change.")
            yield from response_figures(self.axes, plotted, self.marks)
        if len(self.frame) <= _MOST_LISTED and self.responses:
            yield from [markdown("## The points"), self._points()]
        elif len(self.moving) == 2 and is_grid(self.moving) and 0 < self.marks.met.mean() < 1:
            yield markdown(f"## Where the {'targets are' if len(self.targets) > 1 else 'target is'} met")
            yield table(*ranges_met(self.moving[0], self.moving[1], self.marks.met))
        if changing:
            yield from [markdown("## Best and worst points"), *self._extremes(changing)]

    def _verdicts(self, column: str) -> Array:
        return self.frame[column].to_numpy(float, na_value=np.nan)

    def _value(self, response: Response, row: int, digits: int = 6) -> str:
        if response.rest is not None and 0 < response.rest[row] < NEAR_ONE:
            return f"1\u00a0−\u00a0{num(self.intervals.value(str(response.rest.name), row), digits)}"
        value = self.intervals.value(response.column, row)
        return num(value if response.factor == 1 else scaled(value, response.factor), digits)

    def _distinct(self, candidates: Iterable[Response], most: int) -> list[Response]:
        """The first few, less those without a target that only repeat an earlier one."""
        kept: dict[str, Response] = {}
        for each in candidates:
            if len(kept) < most and (each.column in self.judged or not any(map(each.repeats, kept.values()))):
                kept.setdefault(each.column, each)
        return list(kept.values())

    def _span(self, response: Response) -> str:
        name, rows = response.name, response.extremes
        subject = f"The {'value ' * name.own}**{plain(name.inline)}**"
        for digits in range(4, 13) if response.column in self.varying else [4]:
            ends = [self._value(response, row, digits) for row in rows]
            if ends[0] != ends[1]:
                break
        units = (plain(name.unit) * math.isfinite(response.values[row]) for row in rows)
        low, high = map(with_unit, ends, units)
        if low == high and response.column not in self.varying:
            return f"{subject} is {low} at every point{' that has one' * bool(np.isnan(response.values).any())}."
        first, last = (point_text(self.axes, row) for row in rows)
        return f"{subject} runs from {low} ({first}) to {high} ({last})."

    def _points(self) -> Piece:
        chosen = self._distinct(self.responses, max(1, min(3, 6 - len(self.axes))))
        header = [*(plain(axis.heading) for axis in self.axes), *(plain(each.name.heading) for each in chosen)]
        rows = []
        for row in range(len(self.frame)):
            failed, met = self.marks.failed[row], self.frame[ALL_MET][row] if self.targets else None
            values = [None if failed else self._value(each, row) for each in chosen]
            verdict = None if failed or met is None else "undecided" if met is pd.NA else bool(met)
            places = [point_text([axis], row, named=False) for axis in self.axes]
            rows.append([*places, *values, verdict, "failed" * int(failed)])
        return table("The leading values at each point.", [*header, self.marks.label, "Note"], rows)

    def _extremes(self, changing: Sequence[Response]) -> Iterator[Piece]:
        """Where it is not known which way is better, the lowest and highest stand in."""
        ranked, others = [], []
        for each in changing:
            low, high = ([self._value(each, row), point_text(self.axes, row, named=False)] for row in each.extremes)
            if each.measure is None or each.measure.higher_is_better is None:
                others.append([plain(each.name.heading), *low, *high])
            else:
                best, worst = (high, low) if each.measure.higher_is_better else (low, high)
                ranked.append([plain(each.name.heading), *best, *worst])
        order = f"A point is given by its {listed(plain(axis.heading) for axis in self.axes)}."
        if len(self.varying) > MOST_RANKED:
            order += f" {num(len(self.varying))} values change; sweep.csv has all."
        if ranked:
            yield table(f"The best and worst points. {order}", ["Value", "Best", "At", "Worst", "At"], ranked)
        if others:
            yield table(f"The lowest and highest values. {order}", ["Value", "Lowest", "At", "Highest", "At"], others)


def opening(title: str, plan: Plan, findings: Iterable[str], warnings: Sequence[str]) -> Iterator[Piece]:
    yield markdown(f"# {title} of {plain(plan.target.name)}")
    yield findings_box(findings)
    yield from map(markdown, warning_lines(warnings))


def pages(plan: Plan, pieces: list[Piece], warn: Callable[[str], object], csv: Path | None) -> dict[str, bytes]:
    closing, downloads = f"{made_by()} Fingerprint of the work: `{plan.fingerprint[:16]}`.", {}
    if csv and (size := csv.stat().st_size) > _LARGEST_CSV:
        closing = f"Every point is in {csv.name}, which at {num(size / 1e6, 2)}\u00a0MB is a separate file. {closing}"
    elif csv:
        downloads[csv.name] = csv.read_bytes()
    return typeset([*pieces, aside(closing)], FORMATS, "sweep", warn=warn, downloads=downloads)


def axes_of(plan: Plan, points: Points, frame: pd.DataFrame) -> list[Axis]:
    """Those of the first columns."""
    return [
        Axis(name, plan.units.get(name, ""), frame.iloc[:, place], log=name in points.logarithmic)
        for place, name in enumerate(points.names)
    ]


def _at_means(plan: Plan) -> Iterator[str]:
    names = [plain(name) for name in plan.instance.uncertain if name not in plan.work.names] if plan.instance else []
    if names:
        which = listed(names) if len(names) <= MOST_NAMED else f"{num(len(names))} of them"
        yield f"The results are at the means of the uncertain inputs ({which}), and leave out their spread."


def varied_table(plan: Plan, axes: list[Axis]) -> Piece:
    if plan.instance:
        meanings = {
            each.name: each.description for each in plan.instance.description.remarks if each.kind == "parameter"
        }
    else:
        meanings = {name: each.meaning for name, each in plan.target.declared.items()}
    rows = []
    for axis in axes:
        if len(axis.levels) <= _MOST_LEVELS:
            span = ", ".join(level_text(axis, code) for code in range(len(axis.levels)))
        else:
            span = f"{level_text(axis, 0)}{' to' if axis.is_number else ', …,'} {level_text(axis, -1)}"
        rows.append([plain(axis.name), plain(meanings.get(axis.name) or ""), len(axis.levels), span, plain(axis.unit)])
    return table("The varied parameters.", ["Parameter", "Meaning", "Count", "Values", "Unit"], rows)


def held_fixed(plan: Plan) -> Iterator[Piece]:
    fixed = {name: value for name, value in plan.fixed.items() if name not in plan.points.names}
    if fixed:
        settings = [
            f"{plain(name)}\u00a0=\u00a0{with_unit(shown(value), plain(plan.units.get(name, '')))}"
            for name, value in list(fixed.items())[:_MOST_FIXED]
        ]
        yield markdown(f"Held fixed: {', '.join(settings)}{', …' if len(fixed) > _MOST_FIXED else '.'}")


def failures(errors: pd.Series, describe: Callable[[Any], str]) -> Iterator[Piece]:
    failed = errors[errors != ""]
    if len(failed):
        yield markdown("## Failures")
        first = failed.drop_duplicates()[:MOST_FAILURES]
        counts = failed.value_counts()
        rows = [[plain(error[:300]), counts[error], describe(row)] for row, error in first.items()]
        caption = f"The errors, up to {MOST_FAILURES} different ones. The same command tries these points again."
        yield table(caption, ["Error", "Points", "First at"], rows)


def point_text(axes: list[Axis], row: int, named: bool = True) -> str:
    if named:
        return ", ".join(f"{plain(axis.name)}\u00a0= {level_text(axis, axis.codes[row], True)}" for axis in axes)
    return "; ".join(level_text(axis, axis.codes[row]) for axis in axes)


def _links(path: str) -> str:
    return " · ".join(f"[{suffix.upper()}]({quote(path)}.{suffix})" for suffix in FORMATS)
