"""The section on uncertain inputs in the report on a model. It samples unasked, as far as some seconds allow."""

import math
from dataclasses import replace

from relcore.core.errors import RelcoreError
from relcore.core.measures import MEASURES
from relcore.core.time_units import unit_text
from relcore.model.batches import points_a_second
from relcore.model.highlights import sampled_headlines
from relcore.model.model import requirements_of
from relcore.model.requirements import with_sources
from relcore.model.spread import Spread
from relcore.model.uncertainty import worth_sampling
from relcore.model.verdict_text import chance
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.pieces import warning_lines
from relcore.workbook.report import Report
from relcore.workbook.text import plain
from relcore.workbook.uncertainty import Sampled, distribution_figure, limits_on, method_text, share_table, spread_table

SECONDS, FEWEST_SAMPLES, MOST_SAMPLES = 10, 64, 16_384  # where no number is asked for
MOST_QUOTED = 3  # results, in the findings


class Sampling:
    """Gives the solution its `uncertainty`, or keeps the `reason` why not."""

    def __init__(self, prose: Prose) -> None:
        solution = prose.solution
        self.prose, self.solution, self.instance, self.reason = prose, solution, solution.instance, ""
        self.results: dict[str, Sampled] = {}
        if not self.instance.uncertain:
            return
        headlines = sampled_headlines(solution, worth_sampling(self.instance, solution.values))
        asked = self.instance.description.samples
        try:
            if samples := asked or self._affordable(headlines):
                solution.sample(samples, headlines)
        except RelcoreError as error:
            if asked:
                raise
            self.reason = prose.reworded(str(error))
        if found := solution.uncertainty:
            requirements = requirements_of(solution.model)
            judged = [each.sources[0] for each in requirements if each.complement not in headlines]
            self.results = {
                name: Sampled(
                    prose.label(name),
                    unit_text(MEASURES[name].unit, solution.model.time_unit),
                    found.values[name],
                    self._in_words(found.measures[name]),
                    limits_on(name, requirements, self.instance, self.instance.uncertain),
                )
                for name in dict.fromkeys([*headlines, *judged])
            }

    def chance(self, target: str) -> str:
        found = self.solution.uncertainty
        return chance(found.probabilities[target], found.samples).replace(" %", "\u00a0%") if found else ""

    def findings(self) -> list[str]:
        if not self.instance.uncertain:
            return []
        at_means = "The results above are at the means of the uncertain inputs."
        if not self.results:
            return [f"{at_means} **Their spread is not known.** {plain(self.reason)}"]
        (name, first), *_ = self.results.items()
        ranges = [each.sentence(f"The {self._called(name)}") for name, each in self.results.items()][:MOST_QUOTED]
        ranges[0] = f"Over those inputs, t{ranges[0][1:]}"
        return list(filter(None, [" ".join([at_means, *ranges]), first.main_source(f"the {self._called(name)}")]))

    def section(self, report: Report) -> None:
        if not self.instance.uncertain:
            return
        report.text("## How sure the results are")
        results = list(self.results.values())
        if found := self.solution.uncertainty:
            report.text(method_text(found.samples, found.seed))
            for line in warning_lines(list(map(self.prose.reworded, found.warnings))):
                report.text(line)
        else:
            report.text(f"The uncertain inputs were not sampled. {plain(self.reason)}")
        if results:
            caption, header, rows = spread_table(results)
            timed = any(MEASURES[name].needs_time for name in self.results)
            report.table(caption + (f" Those that depend on time are{self._when()}." if timed else ""), header, rows)
        caption, panels = distribution_figure(results)
        if panels:
            report.figure(caption, *panels, columns=2 if len(panels) == 4 else None, height=2.0)
        typed = {self.prose.inputs.label(name): each.text for name, each in self.instance.uncertain.items()}
        report.table(*share_table(results[:3], typed))

    def _in_words(self, spread: Spread) -> Spread:
        return replace(spread, shares={self.prose.inputs.label(name): share for name, share in spread.shares.items()})

    def _affordable(self, headlines: list[str]) -> int:
        """A power of two, or 0 with the `reason`."""
        measures = with_sources(headlines, requirements_of(self.solution.model))
        if not measures:
            self.reason = "None of the main measures has a value to sample."
            return 0
        speed = points_a_second(self.instance, list(self.instance.uncertain), measures, self.solution.sampling_time)
        if SECONDS * speed < FEWEST_SAMPLES:
            self.reason = (
                f"The model is large: {FEWEST_SAMPLES} samples would take about {FEWEST_SAMPLES / speed:.0f} "
                "seconds, so they are drawn only on request."
            )
            return 0
        return 2 ** math.floor(math.log2(min(SECONDS * speed, MOST_SAMPLES)))

    def _called(self, name: str) -> str:
        return self.prose.called(name) + (self._when() if MEASURES[name].needs_time else "")

    def _when(self) -> str:
        solution, about = self.solution, self.instance.description
        if solution.sampling_time is None and about.mission_time in about.inputs.reached(self.instance.uncertain):
            return " at the mission time"
        return f" at {self.prose.duration(solution.times[-1])}"
