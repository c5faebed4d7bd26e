"""The tables of a model's measures, the notes on those that are withheld, and how each was obtained."""

import math
from collections.abc import Sized

from relcore.core.measures import MEASURES, Scope, Shape
from relcore.core.results import Kind, method_of
from relcore.core.time_units import headed
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import downtime, is_underflow, largest, worth_showing
from relcore.workbook.model_report.prose import DIGITS, Prose
from relcore.workbook.model_report.wording import lowered
from relcore.workbook.report import Report, show
from relcore.workbook.text import between, listed, num, plain

MOST_ROWS, MOST_TIMES = 15, 3
_WAYS = {
    Kind.EXACT: "Exact, but for rounding",
    Kind.ITERATED: "Refined step by step until the digits settled",
    Kind.INTEGRATED: "Integrated numerically over time",
    Kind.BOUNDED: "Solved on the likeliest states, with proved bounds on what the others could change",
    Kind.ESTIMATED: "Estimated to a few digits",
    Kind.SIMULATED: "Simulated, and given ± half of a 95\u00a0% confidence interval",
}


class MeasureTables:
    def __init__(self, report: Report, prose: Prose) -> None:
        self.report, self.prose, self.solution = report, prose, prose.solution
        self.model, self.values, self.times = prose.model, prose.values, prose.times

    def section(self, picked_time: bool) -> None:
        """Tables of the measures, and why any is withheld."""
        self._numbers()
        self._at_times(picked_time)
        self._bounds()
        if shares := self.values.get("state_probabilities"):
            up = set(self.model.solver.up)
            rows = [[plain(name), "up" if name in up else "down", shares[name]] for name in largest(shares)[:MOST_ROWS]]
            caption = f"Long-run share of time in each state{cut(shares, MOST_ROWS)}."
            self.report.table(caption, ["State", "Kind", "Share of time"], rows)
        self._notes()

    def methods(self) -> None:
        """The result file names each algorithm. A reader needs only to know how far a number can be trusted."""
        by_kind: dict[Kind, list[str]] = {}
        for name, value in self.prose.shown(Shape.NUMBER, Shape.CURVE).items():
            if not MEASURES[name].repeats_complement:
                by_kind.setdefault(method_of(value).kind, []).append(self.prose.called(name))
        ways = [f"{words}: {listed(by_kind[kind])}." for kind, words in _WAYS.items() if kind in by_kind]
        if ways:
            self.report.text(" ".join(["**How the measures were obtained.**", *ways]))

    def _numbers(self) -> None:
        rows = []
        for name, value in self.prose.shown(Shape.NUMBER, Shape.COUNT).items():
            measure = MEASURES[name]
            unit = self.prose.unit(measure.unit) if measure.unit and math.isfinite(value) else ""
            rows.append([measure.label, self.prose.value(name, DIGITS), unit, measure.definition])
            if name == "unavailability" and DOWNTIME.name in self.values and not is_underflow(self.solution, name):
                amount, unit = downtime(self.values[DOWNTIME.name])
                rows.append([DOWNTIME.label, num(amount, 4), unit, DOWNTIME.definition])
        self.report.table("Measures that do not depend on time.", ["Measure", "Value", "Unit", "Definition"], rows)

    def _at_times(self, picked_time: bool) -> None:
        curves, times = self.prose.shown(Shape.CURVE), list(enumerate(self.times))
        if len(times) > MOST_TIMES and curves:
            names = [name for name in curves if not MEASURES[name].repeats_complement]
            rows = [[time, *(self.prose.value(name, DIGITS, index) for name in names)] for index, time in times]
            self.report.table(
                "Measures over time.", [f"Time ({self.prose.unit('{}')})", *map(self._label, names)], rows
            )
            return define(self.prose, names)
        rows = [
            [
                self._label(name),
                *(self.prose.value(name, DIGITS, index) for index, _ in times),
                self.prose.definition(name),
            ]
            for name in curves
        ]
        picked = " No time was given, so this one was picked to suit the model." if picked_time else ""
        header = ["Measure", *(f"At {self.prose.duration(time)}" for _, time in times), "Definition"]
        self.report.table(f"Measures at a given time.{picked}", header, rows)

    def _bounds(self) -> None:
        rows = []
        for name, value in self.prose.bounded.items():
            measure = MEASURES[name]
            when = f" at {self.prose.duration(self.times[-1])}" if measure.needs_time else ""
            rows.append([self.prose.label(name) + when, between(value, value.interval), self.prose.unit(measure.unit)])
        caption = (
            "Proved bounds, rounded outwards. They allow for all that the states left out could change, and are not "
            "confidence intervals. The tables above give only the digits that they support."
        )
        self.report.table(caption, ["Measure", "Bounds", "Unit"], rows)

    def _label(self, name: str) -> str:
        return headed(self.prose.label(name), self.prose.unit(MEASURES[name].unit))

    def _notes(self) -> None:
        """Why a measure is withheld, infinite or undefined, or has wide bounds."""
        groups: dict[str, list[str]] = {}
        for name, note in self.solution.notes.items():
            if name in MEASURES and worth_showing(self.solution, name) and not self._is_idle(name):
                groups.setdefault(self.prose.reworded(note), []).append(name)
        if self.prose.ends_down:
            show("In the long run the system is down for good, so the long-run measures are left out.", kind="aside")
        for note, names in groups.items():
            lead = "Withheld:" if names[0] in self.solution.withheld else "On"
            show(f"*{lead} {listed(map(self.prose.called, names))}.* {plain(note)}", kind="aside")

    def _is_idle(self, name: str) -> bool:
        """Whether nobody would miss it: the report has no table of it for such a model."""
        measure, instance = MEASURES[name], self.prose.instance
        by_component = measure.shape is Shape.BY_COMPONENT and self.prose.has_one_event
        unending = measure.scope is Scope.ATTRIBUTION and instance.always_recovers
        return self.prose.hides(name) or by_component or unending or measure.shape is Shape.LIST


def define(prose: Prose, names: list[str]) -> None:
    show(" ".join(f"*{prose.label(name)}:* {lowered(prose.definition(name))}." for name in names), kind="aside")


def cut(items: Sized, most: int) -> str:
    """For a caption."""
    return f": the largest {most} of {num(len(items))}" if len(items) > most else ""
