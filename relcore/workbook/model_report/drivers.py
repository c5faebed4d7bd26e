"""What drives a model's result: its inputs by elasticity, its components by importance, and its cut sets."""

import math

from relcore.core.measures import MEASURES
from relcore.model.fair_elasticities import IN_STEP, MISSED
from relcore.model.highlights import (
    elasticity_notes,
    estimate_notes,
    is_count,
    label,
    largest,
    unranked,
    whole_life_too,
)
from relcore.system.system import hierarchy_of
from relcore.workbook.figures import bars
from relcore.workbook.model_report.measures import MOST_ROWS, cut, define
from relcore.workbook.model_report.prose import Prose, named
from relcore.workbook.report import Report, show
from relcore.workbook.text import listed, num, plain

MOST_BARS = 10
MEMBERS = (
    "A member of a common cause counts as failed before or by the end however it failed. In the other columns it has "
    "only its own failures, and the common cause has the rest."
)


class Drivers:
    def __init__(self, report: Report, prose: Prose) -> None:
        self.report, self.prose, self.solution, self.model = report, prose, prose.solution, prose.model

    def section(self) -> None:
        found = [self._elasticities()]
        if not self.prose.has_one_event:
            found += [self._importance(), self._by_rate(), self._cut_sets()]
        if not any(found):
            self.report.text("This model has no input or component that can be ranked.")

    def _ranked_as(self, name: str) -> str:
        """What an input's elasticity is to, as plain text."""
        return self.prose.inputs.label(name, complement=name in self.prose.coverages)

    def _elasticities(self) -> bool:
        measures, names = self.prose.ranking()
        if names:
            rows = self.prose.ranked.values["sensitivity"]
            self.report.text(
                "An elasticity is a measure's change, in per cent, for 1\u00a0% more of an input. "
                "The further it is from 0, the more the input matters."
            )
            for note in estimate_notes(each for name in measures for each in rows[name].values()):
                self.report.text(note)
            moving = [name for name in names if rows[measures[0]][name] or not self.prose.instance.cost_measures]
            lengths = {
                self._ranked_as(name): self.prose.elasticity(measures[0], rows[measures[0]][name])
                for name in moving[:MOST_BARS]
            }
            caption = f"Elasticities of {self.prose.measure(measures[0])}{cut(moving, MOST_BARS)}."
            self.report.figure(caption, bars(lengths, xlabel="Elasticity"), height=0.6 + 0.18 * len(lengths))
            if len(measures) > 1:
                table = [
                    [
                        plain(self._ranked_as(name)),
                        *(self.prose.elasticity(each, rows[each][name]) for each in measures),
                    ]
                    for name in names[:MOST_ROWS]
                ]
                caption = f"Elasticities of {listed(map(self.prose.measure, measures))}{cut(names, MOST_ROWS)}."
                self.report.table(caption, ["Input", *map(self.prose.label, measures)], table, 3)
        notes = list(map(self.prose.reworded, elasticity_notes(self.prose.ranked)))
        lacking = unranked(self.prose.ranked, measures[0]) if names else []
        if left_out := [self.prose.inputs.label(name) for name in lacking if not is_count(self.solution, name)]:
            show(f"Not ranked, for want of an elasticity: {named(left_out)}.", kind="aside")
        if names and self.prose.in_step is not self.solution:
            notes.append(IN_STEP)
        if not self.prose.coverages.isdisjoint(names[:MOST_ROWS]):
            notes.append(MISSED)
        for note in notes:
            show(plain(note), kind="aside")
        return bool(names)

    def _importance(self) -> bool:
        columns = self.prose.components.importance
        if columns:
            rankings = (
                largest(columns[name]) for name in ("fussell_vesely", "criticality", *columns) if name in columns
            )
            order = next(filter(None, rankings), [])
            rows = [
                [plain(self.prose.event(name)), *(each.get(name) for each in columns.values())]
                for name in order[:MOST_ROWS]
            ]
            timed = any(MEASURES[name].follows_time for name in columns)
            when = self.prose.when() + whole_life_too(columns) if timed else " over the system's whole life"
            caption = f"The components' importance{when}{cut(order, MOST_ROWS)}."
            self.report.table(caption, ["Component", *map(label, columns)], rows, 3)
            define(self.prose, list(columns))
            if "failed_by_end" in columns and self.model.solver.common_cause:
                show(MEMBERS, kind="aside")
        return bool(columns)

    def _by_rate(self) -> bool:
        slopes = self.prose.by_rate
        order = largest(slopes)
        if len(order) < 2:
            return False
        measure = self.prose.ranking()[0][0]
        rounded = {name: self.prose.elasticity(measure, slopes[name]) for name in order[:MOST_ROWS]}
        rows = [[plain(name), slope] for name, slope in rounded.items() if slope]
        caption = (
            f"The components, by the elasticity of {self.prose.measure(measure)} to their failure rate"
            f"{cut(order, len(rows))}. It stands in for importance, which is withheld."
        )
        if hierarchy_of(self.model.solver):
            caption += " A name stands for all its copies together."
        self.report.table(caption, ["Component", "Elasticity"], rows, 3)
        return True

    def _cut_sets(self) -> bool:
        cuts, out_of = self.prose.components.cut_sets
        among = f" of the {num(out_of)} examined" if out_of else ""
        rows = [
            [
                ", ".join(plain(self.prose.event(name)) for name in names),
                len(names),
                None if math.isnan(probability) else probability,
            ]
            for names, probability in cuts
        ]
        which = "shortest" if self.prose.components.by_order else "likeliest"
        caption = f"The {which} minimal cut sets{among}{self.prose.when()}."
        caption += " Once all of one set have failed, so has the system."
        self.report.table(caption, ["Cut set", "Order", "Probability"], rows, 3)
        return bool(rows)
