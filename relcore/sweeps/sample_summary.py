"""The summary of a sweep over samples: how sure each result is, and how that changes over a grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from relcore.model.spread import FEWEST_FOR_SHARES
from relcore.model.verdict_text import chance
from relcore.sweeps.explorer import explorer
from relcore.sweeps.plan import Plan
from relcore.sweeps.plots import band_panel, chance_panel
from relcore.sweeps.responses import Name, Response, limits_of, name_of, target_words
from relcore.sweeps.sample_results import SampleResults
from relcore.sweeps.scales import thinned
from relcore.sweeps.summary import (
    MOST_RANKED,
    axes_of,
    failures,
    held_fixed,
    opening,
    pages,
    point_text,
    varied_table,
)
from relcore.sweeps.verdicts import ALL_MET
from relcore.workbook.figures import Panel, plot_svg
from relcore.workbook.pieces import Piece, figure, markdown, table
from relcore.workbook.record import HIGH, LOW
from relcore.workbook.text import listed, num, percent, plain
from relcore.workbook.uncertainty import (
    MOST_PANELS,
    Sampled,
    distribution_figure,
    method_text,
    share_table,
    spread_table,
)

MOST_ROWS = 36  # of a table over several parameters
MOST_ROWS_BESIDE_FIGURE = 9


def sample_summary(
    found: SampleResults, warnings: Sequence[str], warn: Callable[[str], object], csv: Path | None = None
) -> dict[str, bytes]:
    """As `summary`. If any samples failed, the findings open with that."""
    plan, samples, errors = found.plan, found.samples, found.frame["error"]
    failed, count = int((errors != "").sum()), f"Of {num(len(errors))} samples,"
    if failed == len(errors):
        findings, pieces = [], list(_inputs(found, []))
    elif samples.grid.names:
        grid = _Grid(found)
        findings, pieces = list(grid.findings()), list(grid.pieces())
        count += f" {num(samples.count)} at each point of the grid,"
    else:
        findings, pieces = list(_findings(found)), list(_results(found))
    findings += found.intervals.caveats()
    if failed:
        rest = "Every figure here is for the others alone." if failed < len(errors) else "So there are no results."
        findings.insert(0, f"{count} **{num(failed)} failed**. {rest}")
    else:
        findings.append(f"{count} none failed.")
    pieces += [*held_fixed(plan), *failures(errors, lambda row: plain(samples.describe(row)))]
    return pages(plan, [*opening("Samples", plan, findings, warnings), *pieces], warn, csv)


def _headlines(found: SampleResults) -> list[str]:
    """Those that have a target come first."""
    return [name for name in dict.fromkeys([*found.plan.judged, *found.headlines]) if name in found.headlines]


def _sampled(found: SampleResults, column: str, point: int = 0) -> Sampled:
    name, values, spread = name_of(found.plan, column), found.values[column][point], found.spreads[point][column]
    return Sampled(name.label, name.unit, values, spread, limits_of(found.plan, column))


def _findings(found: SampleResults) -> Iterator[str]:
    for target, [probability] in found.probabilities.items():
        decided = int((~np.isnan(found.verdicts[target])).sum())
        yield f"{_subject(found.plan, target)} {chance(probability, decided)}".replace(" %", "\u00a0%")
    results = {name_of(found.plan, name).called: _sampled(found, name) for name in _headlines(found)}
    yield from (each.sentence(f"T{called[1:]}") for called, each in results.items())
    if source := next(filter(None, (each.main_source(called) for called, each in results.items())), None):
        yield source
    elif len(found.samples.formulas) > 1 and found.varying:
        yield f"The inputs are not ranked: that takes {FEWEST_FOR_SHARES} samples, with none missing or infinite."
    if not found.varying and any(np.isfinite(each).any() for each in found.values.values()):
        yield "No result changes from sample to sample."


def _results(found: SampleResults) -> Iterator[Piece]:
    names = list(dict.fromkeys([*_headlines(found), *found.varying]))
    results = [_sampled(found, name) for name in names[:MOST_RANKED]]
    headlines = results[: len(found.headlines)]
    if results:
        yield markdown("## How sure the results are")
        yield from _figure(*distribution_figure(headlines))
        caption, header, rows = spread_table(results)
        more = f" These are the first {MOST_RANKED} of {num(len(names))}; sweep.csv has all."
        yield table(caption + more * (len(names) > MOST_RANKED), header, rows)
    yield from _inputs(found, headlines[:3])


def _inputs(found: SampleResults, results: Sequence[Sampled]) -> Iterator[Piece]:
    samples = found.samples
    yield markdown("## The uncertain inputs")
    same = " Each point of the grid uses the same sequence." if samples.grid.names else ""
    yield markdown(method_text(samples.count, samples.seed) + same)
    yield table(*share_table(results, {name: each.text for name, each in samples.formulas.items()}))


def _figure(caption: str, panels: Sequence[Panel]) -> Iterator[Piece]:
    if panels:
        yield figure(plot_svg(panels, 2 if len(panels) == 4 else None, 2.0), caption)


def _subject(plan: Plan, target: str) -> str:
    return f"**Target:** {'all of them at once' if target == ALL_MET else plain(_worded(plan, target))}."


def _worded(plan: Plan, target: str) -> str:
    """In plain text."""
    return next(target_words(plan, each) for each in plan.requirements if str(each) == target)


class _Grid:
    def __init__(self, found: SampleResults) -> None:
        self.found, samples = found, found.samples
        self.axes = axes_of(found.plan, samples.grid, found.frame[:: samples.count].reset_index(drop=True))
        self.points = range(len(samples.grid.rows))
        self.results = {name: [_sampled(found, name, point) for point in self.points] for name in _headlines(found)}

    def findings(self) -> Iterator[str]:
        for target, chances in self.found.probabilities.items():
            if np.isnan(chances).all():
                yield f"{_subject(self.found.plan, target)} No sample decides it."
                continue
            low, high = int(np.nanargmin(chances)), int(np.nanargmax(chances))
            least, most = percent(chances[low], 2), percent(chances[high], 2)
            span = f"runs from {least} ({self._at(low)}) to {most} ({self._at(high)})"
            if least == most:
                span = f"is {least} at every point" + " that decides it" * bool(np.isnan(chances).any())
            yield f"{_subject(self.found.plan, target)} Its probability, as the share of samples that meet it, {span}."
        for name, results in list(self.results.items())[:2]:
            medians = [each.spread.p50 for each in results]
            if np.isnan(medians).all():
                continue
            low, high = int(np.nanargmin(medians)), int(np.nanargmax(medians))
            subject, lowest = f"The median of {name_of(self.found.plan, name).called}", results[low].median_and_range()
            if results[low].number(medians[low]) == results[low].number(medians[high]):
                yield f"{subject} is about the same at every point that has one. At {self._at(low)} it is {lowest}."
            else:
                highest = results[high].median_and_range()
                yield f"{subject} is lowest at {self._at(low)}: {lowest}. It is highest at {self._at(high)}: {highest}."

    def pieces(self) -> Iterator[Piece]:
        names = listed(plain(axis.name) for axis in self.axes)
        moving = [axis for axis in self.axes if len(axis.levels) > 1]
        if self.results or self.found.probabilities:
            yield markdown(f"## The results against {names}")
        if moving and self.results:
            yield self._explorer()
        if len(moving) == 1:
            drawn = [each for each in self.results.values() if any(np.isfinite(one.spread.p50) for one in each)]
            caption = f"The median and the 90\u00a0% range against {plain(moving[0].name)}, where they are finite."
            panels = [band_panel(moving[0], each) for each in drawn[:MOST_PANELS]]
            yield from _figure(caption, panels)
            decided = {key: each for key, each in self.found.probabilities.items() if not np.isnan(each).all()}
            words = {key: "All targets" if key == ALL_MET else _worded(self.found.plan, key) for key in decided}
            if chances := {words[key]: each for key, each in decided.items()}:
                what = "each target" if len(chances) > 1 else f"the target {plain(next(iter(chances)))}"
                yield from _figure(f"The probability of meeting {what}.", [chance_panel(moving[0], chances)])
        yield from self._tables(MOST_ROWS_BESIDE_FIGURE if len(moving) == 1 else MOST_ROWS)
        if len(moving) > 1 and len(self.points) > MOST_ROWS:
            yield varied_table(self.found.plan, self.axes)
        yield from _inputs(self.found, [])

    def _explorer(self) -> Piece:
        """Its points are those of the grid, and its values are what the samples give at each."""
        plan, responses = self.found.plan, []
        columns: dict[str, list[str]] = {}  # as text, with the digits that the samples can tell
        for column, results in self.results.items():
            for end, percentile in (("", "p50"), (LOW, "p05"), (HIGH, "p95")):
                columns[column + end] = [each.number(getattr(each.spread, percentile), 3) for each in results]
            medians = np.array([each.spread.p50 for each in results])
            responses.append(Response(column, name_of(plan, column), medians, list(results[0].limits)))
        for target, chances in self.found.probabilities.items():
            words = "all the targets" if target == ALL_MET else _worded(plan, target)
            columns[target] = [percent(each, 2) for each in chances]
            responses.append(Response(target, Name(f"Probability of meeting {words}"), np.array(chances), []))
        frame = pd.concat([*(axis.cells for axis in self.axes), pd.DataFrame(columns | {"error": ""})], axis=1)
        about = "Each result is its median over the samples, with its 90\u00a0% range."
        return explorer(replace(plan, requirements=()), frame, self.axes, responses, about)

    def _tables(self, most: int) -> Iterator[Piece]:
        points = thinned(len(self.points), most).tolist()
        some = f" These are {most} of the {num(len(self.points))} points." * (len(self.points) > most)
        corner = [plain(axis.heading) for axis in self.axes]
        places = [[point_text([axis], point, named=False) for axis in self.axes] for point in points]
        if chances := self.found.probabilities:
            header = ["All" if target == ALL_MET else plain(_worded(self.found.plan, target)) for target in chances]
            rows = [[percent(each[point], 2) for each in chances.values()] for point in points]
            caption = f"The probability of meeting a target: its share of the samples that decide it.{some}"
            yield table(caption, [*corner, *header], [[*at, *row] for at, row in zip(places, rows, strict=True)])
        for results in self.results.values():
            _, header, rows = spread_table([results[point] for point in points])
            what = plain(results[0].heading)
            rows = [[*at, *row[1:]] for at, row in zip(places, rows, strict=True)]
            yield table(f"{what}: its mean and percentiles at each point.{some}", [*corner, *header[1:]], rows)

    def _at(self, point: int) -> str:
        return point_text(self.axes, point)
