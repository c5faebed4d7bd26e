"""Models on one footing: the same unit of time, the same times, the same measures and the same targets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from relcore.core.errors import InputError, quoted
from relcore.core.measures import MEASURES, Measure, Scope, Shape
from relcore.core.results import Kind, Method, at, result, scaled
from relcore.core.time_units import HOURS_A_YEAR, POWERS, hours_in, unit_name, unit_text
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import ends_down, is_underflow, leading_measure, worth_showing
from relcore.model.model import Model, instance_of, no_value, requirements_of, times_of
from relcore.model.requirements import Requirement, require_times
from relcore.model.solution import Solution, solve, usual_measures
from relcore.model.verdicts import verdict
from relcore.workbook.comparison.designs import Comparison, Design, Judged, Row, converted
from relcore.workbook.comparison.differences import inputs_of, structure_of
from relcore.workbook.model_report.curves import horizon, needs_time
from relcore.workbook.text import amount, listed, plain

_LEFT_OUT = {"point_availability", "interval_availability", "mttf_stationary"}  # unless a target names one
_FOR_ANY_KIND = ["interval_unavailability", "point_unavailability", "unreliability", "unavailability"]
_UNDERFLOW = 0.0, 1e-300


class Models:
    """`times` are as they were typed. Results are in `time_unit`, or else in that of the first design."""

    def __init__(self, designs: list[Design], times: Sequence[Any], time_unit: str | None) -> None:
        self.designs = designs
        self.models: list[Model] = [each.model for each in designs if each.model]
        self.pairs = list(zip(designs, self.models, strict=True))
        self.remarks: list[str] = []
        self.unit = time_unit or self.models[0].time_unit
        self._convert_units()
        self.time_is_given = bool(times)
        self.times = self._given_times(times) if times else self._own_times()
        self.requirements = [(design, model, each) for design, model in self.pairs for each in requirements_of(model)]
        self.targeted = {name for *_, each in self.requirements for name in (each.name, *each.sources)}
        usual = {name for model in self.models for name in usual_measures(model, self.times)}
        numbers = {name for name in usual if MEASURES[name].shape in (Shape.NUMBER, Shape.CURVE)} - _LEFT_OUT
        self.names = [name for name in MEASURES if name in numbers | self.targeted]
        self.solutions = [self._solve(*pair) for pair in self.pairs]

    def comparison(self) -> Comparison:
        rows = list(self._rows())
        last = {row.name: row for row in rows}  # each at the last time
        headlines = [self._leading(last), *(last.get(name) for name in ("mttf", "cost_rate", "purchase_cost"))]
        if uncertain := [design.in_prose for design, model in self.pairs if instance_of(model).uncertain]:
            self.remarks.append(
                f"The uncertain inputs of {listed(uncertain)} are at their means. Their spread is left out, and could "
                "change the order of the designs or a verdict."
            )
        ranked = [row for row in headlines if row and row.known]
        targets = self._targets(rows)
        hidden = _LEFT_OUT - {each.row.name for each in targets}
        rows = [row for row in rows if row.name not in hidden]
        return Comparison(self.designs, rows, ranked, targets, "", self.unit, self.times, self.remarks)

    def _convert_units(self) -> None:
        for design, model in self.pairs:
            if model.time_unit != self.unit:
                own, common = (hours_in(unit or "") for unit in (model.time_unit, self.unit))
                if not (own and common):
                    units = (quoted(each) if each else "no stated unit" for each in (model.time_unit, self.unit))
                    raise InputError(
                        "{} counts time in {}, which does not convert to the comparison's {}. Give each file a "
                        "time_unit such as h, or give --time-unit for those that name none.".format(design.name, *units)
                    )
                design.scale = float(own / common)
            design.inputs, design.structure = inputs_of(model, design.scale, self.unit), structure_of(model)
        if others := [each.in_prose for each in self.designs if each.scale != 1]:
            self.remarks.append(f"Times and rates of {listed(others)} are converted to {plain(unit_name(self.unit))}s.")

    def _given_times(self, typed: Sequence[Any]) -> list[float]:
        first, *others = ([converted(t, each.scale) for t in times_of(model, typed)] for each, model in self.pairs)
        if not all(math.isclose(*pair) for times in others for pair in zip(first, times, strict=True)):
            raise InputError('--time: the designs count time in different units. Give it one, as in "1 year".')
        return list(dict.fromkeys(first[::-1]))[::-1]

    def _own_times(self) -> list[float]:
        """Every design's mission time, or else one that is picked, if some design says little without."""
        missions = {self._mission(*pair) for pair in self.pairs}
        times = sorted(time for time in missions if time is not None)
        if len(times) > 1:
            self.remarks.append(
                f"The mission times differ. So that like is compared with like, every design is taken at each of "
                f"{listed(duration(time, self.unit) for time in times)}."
            )
        for model in self.models:
            require_times(requirements_of(model), times)
        if not times and (spans := [horizon(model) * each.scale for each, model in self.pairs if needs_time(model)]):
            times = [min(spans)]
            self.remarks.append(f"No time was given, so {duration(times[0], self.unit)} was picked to suit the models.")
        return times

    def _mission(self, design: Design, model: Model) -> float | None:
        return None if model.mission_time is None else float(f"{model.mission_time * design.scale:.15g}")

    def _solve(self, design: Design, model: Model) -> Solution:
        """A design without costs must not seem to be the cheapest."""
        priced = instance_of(model).cost_measures
        free = [name for name in self.names if Scope.COST in MEASURES[name].scope and name not in priced]
        solution = solve(model, list(map(design.own_time, self.times)), [n for n in self.names if n not in free])
        solution.withheld |= dict.fromkeys(free, "The model gives no such costs.")
        design.warnings += [f"No value for {MEASURES[n].label}: {solution.withheld[n]}" for n in solution.failed]
        return replace(solution, complete=True)

    def _rows(self) -> Iterator[Row]:
        for name in self.names:
            measure = MEASURES[name]
            if name not in self.targeted and not any(_tells(each, measure) for each in self.solutions):
                continue
            is_safety = name == "interval_unavailability" and any(each.has_proof_tests for each in self.designs)
            for index, time in enumerate(self.times if measure.needs_time else [None]):
                row = Row(
                    name,
                    "PFDavg" if is_safety else measure.label,
                    [self._value(place, measure, index) for place in range(len(self.designs))],
                    unit_text(measure.unit, self.unit),
                    time,
                    measure.higher_is_better,
                    measure.repeats_complement,
                )
                yield row
            recovers = name == "unavailability" and all(each.instance.always_recovers for each in self.solutions)
            if (recovers and self.unit) or (name == "unavailability" and DOWNTIME.name in self.targeted):
                hours = [scaled(value, HOURS_A_YEAR) for value in row.values]
                yield Row(DOWNTIME.name, DOWNTIME.label, hours, "h", higher_is_better=False)

    def _value(self, place: int, measure: Measure, index: int) -> Any:
        solution, name = self.solutions[place], measure.name
        if name in solution.withheld:
            return no_value(solution.withheld[name])
        if solution.instance.is_static and measure.unit:
            return no_value("Every component has a fixed probability, so time plays no part.")
        if Scope.LONG_RUN in measure.scope and measure.unit and ends_down(solution):  # it would seem never to fail
            return no_value("In the long run the system is down for good.")
        value = solution.values[name]
        if measure.is_scalar and is_underflow(solution, name, index):
            return result(0, Method(Kind.BOUNDED), interval=_UNDERFLOW)
        if measure.needs_time:
            note, value = value.note, at(value, index)
            value.note = note
        return _in_unit(value, measure, self.designs[place].scale)

    def _leading(self, rows: dict[str, Row]) -> Row | None:
        """That of the designs' own reports if they agree, and otherwise one that as many as possible have."""
        own = {leading_measure(each) for each in self.solutions}
        names = [*own, *_FOR_ANY_KIND] if len(own) == 1 else _FOR_ANY_KIND
        row = max((rows[name] for name in names if name in rows), key=lambda row: len(row.known), default=None)
        failed = rows.get("unreliability")
        if row and failed and row.name == "point_unavailability" and all(map(math.isclose, row.values, failed.values)):
            return failed  # the same number, by its better known name
        return row

    def _targets(self, rows: list[Row]) -> list[Judged]:
        """Every design's, against all. A file's own is judged at that file's mission time, unless times were given."""
        found = {(row.name, row.time): row for row in rows}
        judged: dict[Any, Judged] = {}
        typed: dict[str, float] = {}
        for design, model, requirement in self.requirements:
            assert requirement.measure
            parameters, is_typed = instance_of(model).values, requirement.formula.where == "--target"
            limit = converted(requirement.limit(parameters), design.scale ** POWERS[requirement.measure.unit])
            is_number = is_typed and not requirement.formula.names
            if is_number and not math.isclose(typed.setdefault(str(requirement), limit), limit):
                raise InputError(f"{requirement.where} needs a unit, since the designs count time in different ones.")
            time = None if is_typed or self.time_is_given else self._mission(design, model)
            if not requirement.needs_time or time is None:
                time = self.times[-1] if requirement.needs_time else None
            sources = {name: found[name, time] for name in requirement.sources}
            met = [_met(requirement, sources, place, design.scale, parameters) for place in range(len(self.designs))]
            key = requirement.name, requirement.sign, f"{limit:.14e}", time
            judged.setdefault(key, Judged(requirement, found[requirement.name, time], limit, met))
        return list(judged.values())


def duration(time: float, unit: str | None) -> str:
    return amount(time, plain(unit_text("{}", unit)))


def _tells(solution: Solution, measure: Measure) -> bool:
    """The long run says nothing of a system that ends up down for good."""
    if measure.scope is Scope.FIXED:
        return solution.instance.is_static
    return worth_showing(solution, measure.name) and not (Scope.LONG_RUN in measure.scope and ends_down(solution))


def _in_unit(value: Any, measure: Measure, scale: float) -> Any:
    return scaled(value, scale ** POWERS[measure.unit]) if measure.unit else value


def _met(requirement: Requirement, sources: dict[str, Row], place: int, scale: float, parameters: Any) -> bool | None:
    """Judged in the unit, and with the parameters, of the model that set the target."""
    values = {name: _in_unit(row.values[place], MEASURES[name], 1 / scale) for name, row in sources.items()}
    return verdict(requirement, values, parameters, None).met
