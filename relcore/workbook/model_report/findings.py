"""The findings on a model's results, as Markdown: its targets, its headline, and what drives that."""

import math
from contextlib import suppress
from dataclasses import replace

from relcore.core.bound_digits import relative_width
from relcore.core.errors import InputError
from relcore.core.measures import MEASURES, Scope, Shape
from relcore.core.number_text import is_number
from relcore.core.sil import LIMITS
from relcore.core.time_units import HOURS, unit_in_prose, unit_name, with_unit
from relcore.core.validation import COUNT
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import downtime, is_underflow, unranked
from relcore.model.verdict_text import WORDS, Style, grounds
from relcore.model.verdicts import Verdict
from relcore.system.system import costs_of
from relcore.workbook.model_report.prose import Prose, named
from relcore.workbook.text import amount, counted, num, percent, plain, width_percent

STEEP = 30  # an elasticity
_SIGNS = {"<=": "at most", "<": "below", ">=": "at least", ">": "above"}


class Findings:
    """Each method gives one finding, or an empty text if it has nothing to say."""

    def __init__(self, prose: Prose, picked_time: bool = False) -> None:
        self._picked = "No time was given, so that one was picked to suit the model." * picked_time
        self.prose, self.solution, self.instance = prose, prose.solution, prose.instance
        self.model, self.values, self.times = prose.model, prose.values, prose.times

    def target(self, verdict: Verdict) -> str:
        limit = verdict.target.rpartition(f"{verdict.sign} ")[2]
        if is_number(limit):
            unit = HOURS if verdict.measure == DOWNTIME.name else self.prose.unit(MEASURES[verdict.measure].unit)
            limit = with_unit(num(verdict.limit, 12), unit)
        else:
            limit = plain(limit)
        verdict = replace(verdict, note=verdict.note and self.prose.reworded(verdict.note))
        why = grounds(verdict, Style(num, lambda text: plain(unit_in_prose(text))), self.model.time_unit)
        aim = f"the {self.prose.called(verdict.measure)} is to be {_SIGNS[verdict.sign]} {limit}"
        return f"**Target {WORDS[verdict.met]}:** {aim}. {why}"

    def results(self) -> list[str]:
        """The headline for this kind of model, and then what else is commonly asked of it."""
        if self.prose.is_safety_function:
            found = [self._safety(), self._pfh()]
        elif self.prose.components.scope is Scope.INTERVAL:
            found = [self._mission(), self._long_run()]
        else:
            found = [self._long_run(), self._mission()]
        return list(filter(None, found))

    def slips(self) -> str:
        warnings = self.prose.warnings
        more = f" See also {counted(len(warnings) - 1, 'more warning')} below." if warnings[1:] else ""
        return f"**Check the model.** {plain(warnings[0])}{more}" if warnings else ""

    def _long_run(self) -> str:
        values = self.values
        if "probability" in values:
            return f"The probability of the top event is **{self.prose.value('probability', 4)}**."
        if self.prose.ends_down or "unavailability" not in values:
            return ""
        if not values["unavailability"] and not is_underflow(self.solution, "unavailability"):
            return "In the long run the system is never down."
        text = f"In the long run the system's unavailability is **{self.prose.value('unavailability', 3)}**"
        if values.get(DOWNTIME.name):
            text += f", or {amount(*downtime(values[DOWNTIME.name]), 3)} of downtime a year"
        if math.isfinite(values.get("mtbf", math.nan)):
            every, lasts = self.prose.duration(values["mtbf"], 3), self.prose.duration(values["mdt"], 3)
            text += f". On average it fails every {every}, and is then down for {lasts}"
        return f"{text}."

    def _mission(self) -> str:
        prose, sentences = self.prose, []
        values, span = prose.shown(Shape.NUMBER, Shape.CURVE), prose.duration(self.times[-1]) if self.times else ""
        is_tree = self.instance.description.kind == "fault tree"
        if "unreliability" in values:
            event = "the top event" if is_tree else "a failure"
            sentences.append(f"The probability of {event} within {span} is **{prose.value('unreliability', 3)}**.")
        elif "interval_unavailability" in values:
            mean = prose.value("interval_unavailability", 3)
            sentences.append(f"Over the first {span}, the mean probability of being down is **{mean}**.")
            if "point_unavailability" in values:
                sentences.append(
                    f"At the end of that time the probability is {prose.value('point_unavailability', 3)}."
                )
        elif "point_unavailability" in values:
            sentences.append(
                f"The probability of being down at {span} is **{prose.value('point_unavailability', 3)}**."
            )
        age = costs_of(self.model.solver).replace_at if self.instance.is_system else None
        sentences += [self._picked] * bool(sentences and self._picked and not age)
        if "mttf" in values and math.isinf(values["mttf"]):
            why = plain(prose.reworded(values["mttf"].note or ""))
            sentences.append(f"The mean time to the first failure is given as infinite. {why}")
        elif "mttf" in values:
            sentences.append(f"The mean time to the first failure is **{prose.duration(values['mttf'], 3)}**.")
        if sentences and age:
            sentences.insert(0, "Suppose instead that it is never replaced.")
        return " ".join(sentences)

    def _safety(self) -> str:
        prose, parts, band = self.prose, self.instance.parts, self.values["sil"]
        level, mean = int(band[-1]), self.values["interval_unavailability"][-1]
        text = (
            f"Over the first {prose.duration(self.times[-1])}, the mean probability of failure on demand (PFDavg) is "
        )
        text += f"**{prose.value('interval_unavailability', 3)}**"
        text += f", a risk reduction by a factor of **{num(1 / mean, 3)}**." if mean > 1e-300 else "."
        if level:
            low = f"from {num(LIMITS[level])} to " if level < len(LIMITS) else ""
            text += f" In low demand that is the band of **SIL\u00a0{level}**, {low}below {num(LIMITS[level - 1])}."
        else:
            text += " That is **too high for any SIL**."
        text += " The bands cover random hardware failures only, and not the architecture or systematic failures."
        if parts and any(self.times[-1] < each.interval for each in parts.schedules):
            text += " That time is shorter than a test interval, so it may flatter the function."
        return f"{text} {plain(band.note or '')} {self._picked}".strip()

    def _pfh(self) -> str:
        if "pfh" not in self.values:
            return ""
        rate = f"{self.prose.value('pfh', 3)} per {plain(unit_name(self.model.time_unit))}"
        return f"Undetected failures take the system down at a mean rate (PFH) of **{rate}**."

    def bounds(self) -> str:
        if not self.prose.bounded:
            return ""
        widest = max(map(relative_width, self.prose.bounded.values()))
        apart = f" that are at most {width_percent(widest)} apart" if math.isfinite(widest) else ""
        return (
            "Only the system's likeliest states were solved. "
            f"The results that come from them lie between proved bounds{apart}."
        )

    def main_input(self) -> str:
        """The superlative covers only the inputs that have an elasticity."""
        measures, names = self.prose.ranking()
        if not names:
            return ""
        slope, lacking = (
            self.prose.ranked.values["sensitivity"][measures[0]][names[0]],
            unranked(self.prose.ranked, measures[0]),
        )
        if not slope:
            return ""
        effect = self._effect(names[0], self.prose.measure(measures[0]), slope)
        stretched, local = (
            each.values["sensitivity"][measures[0]][names[0]] for each in (self.prose.in_step, self.solution)
        )
        main = f"{'the share missed by ' * (names[0] in self.prose.coverages)}{self.prose.inputs.phrase(names[0])}"
        if not math.isclose(stretched, local, rel_tol=1e-4):
            effect += ", cycle for cycle of the proof tests"
        if all(self.instance.description.inputs.slots[name].quantity is COUNT for name in lacking):
            return f"{'Counts aside, no' if lacking else 'No'} input matters more than {main}: {effect}."
        return f"Of the inputs that could be ranked, none matters more than {main}: {effect}."

    def _effect(self, name: str, measure: str, slope: float) -> str:
        """1 % more is no fair example if it has a vast effect, or takes a probability, say, past 1."""
        more, less = ("raises", "lowers") if slope > 0 else ("lowers", "raises")
        value = self.instance.values[name]
        with suppress(InputError):
            self.instance.with_inputs(
                {name: 1 - 1.01 * (1 - value) if name in self.prose.coverages else 1.01 * value}, alike=False
            )
            if abs(slope) < STEEP:
                return f"1\u00a0% more of it {more} {measure} by {percent(abs(slope) / 100, 2)}"
        return f"a slight cut in it {less} {measure} by {num(abs(slope), 2)} times as many per cent"

    def main_cut_set(self) -> str:
        cuts, out_of = self.prose.components.cut_sets
        if not cuts or not cuts[0][1] or self.prose.has_one_event:
            return ""
        names, probability = cuts[0]
        cut = f"{named([self.prose.event(name) for name in names])} {'together' if len(names) > 1 else 'alone'}"
        if self.prose.components.by_order:
            return (
                f"Some events have no probability, so only the structure is solved. No cut set is shorter than {cut}."
            )
        among = f" of the {num(out_of)} examined" if out_of else ""
        if len(cuts) > 1 and math.isclose(cuts[1][1], probability, rel_tol=1e-7):
            return f"No cut set{among} is likelier{self.prose.when()} than {cut}."
        return f"The likeliest cut set{among}{self.prose.when()} is {cut}."
