"""What the sections of a model's report share: its numbers and names as Markdown, its rankings, and its summary."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from relcore.core.bound_digits import is_bounded, known_digits
from relcore.core.measures import MEASURES, Scope, Shape
from relcore.core.results import at
from relcore.core.time_units import unit_text
from relcore.markov.ageing_chain import AgeingChain
from relcore.markov.state_model import arrays_of
from relcore.model.assumptions import DEVIATES_AT_MEANS
from relcore.model.by_rate import rate_elasticities
from relcore.model.fair_elasticities import by_missed_shares, coverages, with_tests_in_step
from relcore.model.highlights import (
    ends_down,
    headlines,
    is_underflow,
    known_elasticity,
    largest,
    shown,
)
from relcore.model.model import requirements_of
from relcore.model.solution import Solution
from relcore.workbook.model_report.input_names import InputNames, cause_name
from relcore.workbook.model_report.ranking import ComponentRanking
from relcore.workbook.model_report.wording import capitalised, for_reader, in_sentence
from relcore.workbook.text import amount, counted, listed, num, percent, plain

MOST_NAMED = 10
DIGITS = 6  # in a table of measures


class Prose:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.model, self.instance = solution, solution.model, solution.instance
        self.values, self.times = solution.values, solution.times
        self.coverages = coverages(self.instance)
        self.ends_down, self.components = ends_down(solution), ComponentRanking(solution)

    @cached_property
    def in_step(self) -> Solution:
        return with_tests_in_step(self.solution)

    @cached_property
    def ranked(self) -> Solution:
        """With the elasticities that inputs are ranked by."""
        return by_missed_shares(self.in_step)

    @cached_property
    def inputs(self) -> InputNames:
        return InputNames(self.instance)

    @cached_property
    def is_safety_function(self) -> bool:
        """It has proof tests; and a target on safety, or diagnostics, or as many tested parts as just repaired ones."""
        parts = self.instance.parts
        if not parts or "sil" not in self.values:
            return False
        if any(each.measure and each.measure.scope is Scope.SAFETY for each in requirements_of(self.model)):
            return True
        tested = [each for each in parts.units if each.tests]
        repaired = [each for each in parts.units if each.repair_rate and not each.tests]
        return any(each.modes.detected for each in tested) or len(tested) >= len(repaired)

    @property
    def has_one_event(self) -> bool:
        """Then there is nothing to rank."""
        parts = self.instance.parts
        return parts is not None and len(parts.events) + len(parts.spares) == 1

    def hides(self, name: str) -> bool:
        """The long run says nothing of a system that ends up down for good, nor a SIL of one that guards nothing."""
        scope = MEASURES[name].scope
        return (self.ends_down and Scope.LONG_RUN in scope) or (scope is Scope.SAFETY and not self.is_safety_function)

    def called(self, name: str) -> str:
        """A measure, inside a sentence."""
        return "PFDavg" if name == "interval_unavailability" and self.is_safety_function else in_sentence(name)

    def label(self, name: str) -> str:
        return capitalised(self.called(name))

    def definition(self, name: str) -> str:
        """Without the aside on what a safety function calls it."""
        definition = MEASURES[name].definition
        return definition.partition(";")[0] if name == "interval_unavailability" else definition

    def event(self, name: Any) -> Any:
        """A component's or a common cause's name, as plain text."""
        return self._causes.get(name, name)

    @cached_property
    def _causes(self) -> dict[str, str]:
        return {group.name: cause_name(group) for group in self.model.solver.common_cause}

    def reworded(self, message: str) -> str:
        """A refusal or a note, as plain text for the report's reader."""
        return for_reader(message, self.inputs)

    def shown(self, *shapes: Shape) -> dict[str, Any]:
        """The values of these shapes that are worth a reader's time."""
        return {name: value for name, value in shown(self.solution, *shapes).items() if not self.hides(name)}

    def unit(self, template: str) -> str:
        return plain(unit_text(template, self.model.time_unit))

    def duration(self, time: float, digits: int = 6) -> str:
        return amount(time, self.unit("{}"), digits)

    def measure(self, name: str) -> str:
        measure = MEASURES[name]
        word = "at" if measure.scope not in (Scope.INTERVAL, Scope.SAFETY) else "over"
        return f"the {self.called(name)}" + (f" {word} {self.duration(self.times[-1])}" if measure.needs_time else "")

    def value(self, name: str, digits: int, index: int = -1) -> str:
        """A number, or a curve's at one of its times."""
        return num(self._at(name, index), digits, positive=is_underflow(self.solution, name, index))

    def _at(self, name: str, index: int = -1) -> Any:
        return at(self.values[name], index) if MEASURES[name].needs_time else self.values[name]

    @cached_property
    def bounded(self) -> dict[str, Any]:
        """The values whose proved bounds cost them digits in a table. A curve's is that at the last time."""
        values = {name: self._at(name) for name in self.shown(Shape.NUMBER, Shape.CURVE)}
        return {
            name: each
            for name, each in values.items()
            if is_bounded(each) and known_digits(each, each.interval) < DIGITS
        }

    @cached_property
    def by_rate(self) -> dict[Any, float]:
        """Where importance is withheld: each component's elasticity, for the first of the headline measures."""
        measures = headlines(self.solution)
        if not (measures and self.instance.is_system) or self.components.importance:
            return {}
        return rate_elasticities(self.solution, measures[0], solve_more=True)

    def elasticity(self, measure: str, elasticity: float) -> float:
        """Rounded here, since a table would take 0.99999 for a probability and keep its nines."""
        return float(f"{known_elasticity(measure, elasticity):.3g}")

    def when(self) -> str:
        """The footing of importance and cut sets."""
        ranking = self.components
        if self.instance.is_static or ranking.by_order:
            return ""
        if ranking.time is None:
            return " in the long run"
        span = self.duration(ranking.time)
        return f" on average over the first {span}" if ranking.scope is Scope.INTERVAL else f" at {span}"

    def ranking(self) -> tuple[list[str], list[str]]:
        """The headline measures, and the inputs that move them, in the order of their effect on the first."""
        measures = headlines(self.ranked)
        rows = [self.ranked.values["sensitivity"][name] for name in measures]
        ranked = largest(rows[0]) if rows else []
        return measures, [name for name in ranked if any(row[name] for row in rows)]

    def summary(self) -> str:
        return self._of_system() if self.instance.is_system else self._of_chain()

    @property
    def warnings(self) -> list[str]:
        """But for the one that the section on uncertainty answers."""
        found = [each for each in self.model.warnings if each != DEVIATES_AT_MEANS or not self.instance.uncertain]
        return [for_reader(each, self.inputs, advise=True) or "The result file has a warning." for each in found]

    def _of_chain(self) -> str:
        chain = self.model.solver
        graph = arrays_of(chain).graph
        ageing = " whose rates change with age" if isinstance(chain, AgeingChain) else ""
        starts = list(chain.initial.items())
        some = [named([name]) + (f" ({percent(share)})" if share < 1 else "") for name, share in starts[:MOST_NAMED]]
        start = listed(some + [f"{num(len(starts) - MOST_NAMED)} more"] * (len(starts) > MOST_NAMED))
        text = (
            f"A continuous-time Markov chain{ageing}, with {counted(graph.size, 'state')} and "
            f"{counted(len(graph.source), 'transition')}. It starts in state {start}."
        )
        kinds = {"Up": chain.up, "Down": chain.down, "Absorbing": chain.absorbing, "Unreachable": chain.unreachable}
        return text + "".join(f" {kind}: {named(names)}." for kind, names in kinds.items() if names)

    def _of_system(self) -> str:
        system, is_tree = self.model.solver, self.instance.description.kind == "fault tree"
        counts = {
            "basic event" if is_tree else "component": len(system.components),
            "spare" if any(each.dormancy for each in system.spares.values()) else "cold spare": len(system.spares),
            "common-cause group": len(system.common_cause),
            "repair crew": system.crews,
        }
        parts = listed(counted(number, noun) for noun, number in counts.items() if number)
        return f"A {'fault tree' if is_tree else 'system'} with {parts}."


def named(names: Sequence[Any]) -> str:
    """Names in quotes, since a state may well be called "none"."""
    some = names if len(names) <= MOST_NAMED else names[:3]
    more = [f"{num(len(names) - len(some))} more"] if len(some) < len(names) else []
    return listed([*(f"“{plain(name)}”" if isinstance(name, str) else name for name in some), *more])
