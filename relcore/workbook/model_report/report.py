"""The parts of the report on a user's model. notebooks/model_report.ipynb puts them in order."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from relcore.model.model import Model, instance_of, requirements_of
from relcore.model.requirements import require_times
from relcore.model.solution import solve
from relcore.workbook.model_report.checks.chains import check_chain
from relcore.workbook.model_report.checks.costs import check_costs
from relcore.workbook.model_report.checks.results import Results
from relcore.workbook.model_report.checks.systems import check_system
from relcore.workbook.model_report.costs import Costing
from relcore.workbook.model_report.curves import curve_panels, horizon, needs_time
from relcore.workbook.model_report.diagrams import sheets
from relcore.workbook.model_report.drivers import Drivers
from relcore.workbook.model_report.findings import Findings
from relcore.workbook.model_report.inputs import LONG, MOST_TRANSITIONS, InputTables, Table
from relcore.workbook.model_report.measures import MeasureTables
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.model_report.sampling import Sampling
from relcore.workbook.model_report.trouble import Trouble
from relcore.workbook.model_report.wording import lowered
from relcore.workbook.pieces import warning_lines
from relcore.workbook.report import Report, show
from relcore.workbook.text import listed, num, plain

MOST_WARNINGS = 15
MOST_SHEETS = 3  # of a diagram, past which all but the first go in the appendix


class ModelReport:
    """The sections of a `report` on a `model` from `load`, with its curves at these `times`. Each method writes one.

    The model is solved at once. If it says little without a time and none is given, one is picked.
    """

    def __init__(self, report: Report, model: Model, times: Sequence[float | str]) -> None:
        self.report, self.model, self._instance = report, model, instance_of(model)
        self.picked_time = not times and model.mission_time is None and needs_time(model)
        if self.picked_time:  # no target is judged at such a time
            require_times(requirements_of(model), [])
        self.solution = solve(model, [horizon(model)] if self.picked_time else times)
        self.values, self.times, self.prose = self.solution.values, self.solution.times, Prose(self.solution)
        self._sampling = Sampling(self.prose)
        self._costing, self._measures = Costing(self.prose), MeasureTables(report, self.prose)
        self._trouble_is_shown = False
        self._long_tables: list[Table] = []
        self._more_sheets: list[tuple[str, str]] = []
        self._unchecked: list[str] = []

    @cached_property
    def _trouble(self) -> Trouble:
        return Trouble(self.prose)

    def trouble(self) -> None:
        """A section that ranks the subsystems or top blocks, if there are several. Otherwise `drivers` ends with it."""
        if not self._trouble_is_shown:
            self._trouble.section(self.report)
        self._trouble_is_shown = True

    def describe(self, *, appendix: bool = False) -> None:
        """What the model is, its slips, diagram and assumptions. With `appendix`, a long diagram goes on there."""
        model, report = self.model, self.report
        diagrams = sheets(self.prose)
        for paragraph in re.split(r"\n\s*\n", model.description or ""):
            if paragraph.strip():
                report.text(plain(paragraph))
        if model.source:
            report.text(f"Source: {plain(model.source)}")
        report.text(self.prose.summary() + ("" if diagrams else " It is too large to draw legibly on a page."))
        for line in warning_lines(self.prose.warnings, MOST_WARNINGS):
            report.text(line)
        self._more_sheets = diagrams[1:] if appendix and len(diagrams) > MOST_SHEETS else []
        for caption, svg in diagrams[: len(diagrams) - len(self._more_sheets)]:
            report.figure(caption + " The other sheets are in the appendix." * bool(self._more_sheets), svg)
        report.text(
            "The results rest on these assumptions.\n\n" + "\n".join(f"- {plain(each)}" for each in model.assumptions)
        )

    def inputs(self, *, appendix: bool = False) -> None:
        """Every input, with its unit, description and source. With `appendix`, long tables wait for that method."""
        inputs = InputTables(self.prose)
        tables = inputs.tables()
        self._long_tables = [table for table in tables if appendix and len(table.rows) > LONG]
        if self._long_tables:
            what = listed(lowered(re.split("[.:,]", table.caption)[0]) for table in self._long_tables)
            self.report.text(f"The appendix lists {what}.")
        if inputs.transitions > MOST_TRANSITIONS:
            self.report.text(
                f"The chain's {num(inputs.transitions)} transitions are too many to print. "
                "They are those of the model's file, whose fingerprint is given with the checks."
            )
        for table in tables:
            if table not in self._long_tables:
                self.report.table(*table)

    def appendix(self) -> None:
        """What `inputs` and `describe` have left for it, under headings of its own."""
        if self._long_tables:
            self.report.text("## Appendix: the inputs in full")
        for table in self._long_tables:
            self.report.table(*table)
        if self._more_sheets:
            self.report.text("## Appendix: the rest of the diagram")
        for caption, svg in self._more_sheets:
            self.report.figure(caption, svg)

    def measures(self) -> None:
        """Tables of the measures, and why any is withheld."""
        self._measures.section(self.picked_time)
        self._costing.section(self.report)

    def curves(self) -> None:
        """Reliability and unavailability over time."""
        if self._instance.is_static:
            return
        panels, caption = curve_panels(self.model, max(self.times, default=0) or horizon(self.model), self.prose.label)
        if panels:
            picked = "" if self.times else " No time was given, so the span is chosen to show the curves."
            self.report.figure(caption + picked, *panels, height=2.2)

    def drivers(self) -> None:
        """Elasticities, importance and the likeliest cut sets; then a section on any uncertain inputs."""
        Drivers(self.report, self.prose).section()
        self.trouble()
        self._sampling.section(self.report)

    def checks(self) -> None:
        """Independent checks, the methods, and the files' hashes."""
        results = Results(self.report, self.prose)
        if parts := self._instance.parts:
            check_system(results, parts)
        else:
            check_chain(results)
        check_costs(results)
        self._unchecked = results.close()
        self._measures.methods()
        self.report.text(
            "Each main measure is checked by a second method, or the table says that it is not, and why. "
            "Downtime and the mean times up and down follow from them by arithmetic, where they are given. "
            "Elasticities, the ranking of subsystems and any sampled spreads have no check of their own."
        )
        for path, digest in self.model.sha256.items():
            show(f"SHA-256 of {plain(Path(path).name)}: `{digest}`", kind="aside")

    def findings(self) -> None:
        """The sentences that open the report: targets, the headline, and where the trouble comes from."""
        say = Findings(self.prose, self.picked_time)
        targets = [f"{say.target(each)} {self._sampling.chance(each.target)}" for each in self.solution.verdicts]
        results = self._costing.among(say.results())
        if not results and not self.prose.components.by_order:
            results = ["The main measures are out of reach for this model: the results say why."]
        leads = 1 if self.prose.is_safety_function or self._costing.leads else 0
        unchecked = listed(map(self.prose.measure, self._unchecked))
        doubts = [say.bounds(), f"No second method could check {unchecked}." * bool(self._unchecked)]
        found = [
            *results[:leads],
            *targets,
            *results[leads:],
            f"{self._trouble.finding()} {say.main_cut_set()}",
            say.main_input(),
            *self._sampling.findings(),
            " ".join(doubts),
            say.slips(),
        ]
        self.report.findings(*filter(str.strip, found))

    def as_json(self) -> dict[str, Any]:
        """The results, as `relcore solve --json` gives them."""
        return self.solution.as_json()
