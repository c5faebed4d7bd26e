"""`Report`: what a notebook calls to check its parameters, show results, audit a paper and check itself."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from relcore.core.errors import InputError, did_you_mean, quoted
from relcore.model.inputs import Given
from relcore.workbook.audit_table import audit_table
from relcore.workbook.checks import Check, CheckFailed, Numbers, compare, compare_with_simulation
from relcore.workbook.claims import VERDICTS, Claim, Mending, Reading, judge, tally
from relcore.workbook.figures import plot_svg, side_by_side
from relcore.workbook.injection import HEADING
from relcore.workbook.parameters import checked, declarations
from relcore.workbook.pieces import findings_box
from relcore.workbook.provenance import made_by
from relcore.workbook.published import Printed, read_published
from relcore.workbook.record import on_screen, publish, publish_values
from relcore.workbook.studies import find_study
from relcore.workbook.text import listed, plain, shown, table_markdown

_OUTCOMES = {True: "**passed**", False: "**failed**", None: "not made"}


class Report:
    """One per notebook: `report = Report(globals(), "agt_vehicle")`, below the title, where the findings will appear.

    `namespace` is the notebook's globals, which hold its parameters and its `values`. `study` names the study whose
    published.csv is audited, if any. `title` is for a notebook whose title is computed, and `seed` is that of its
    simulations. `edition` N reads published.N.csv instead, if the study keeps one for that edition of its notebook.
    Call `parameters` first, and `close` last.

    Text is Markdown: pass a user's text through `plain`, and numbers through `num`. Figures and tables are numbered
    on export.
    """

    def __init__(
        self, namespace: dict[str, Any], study: str | None = None, *, title: str = "", seed: int = 0, edition: int = 1
    ) -> None:
        if title:
            show(f"# {title}")
        self.seed = seed
        self._namespace = namespace
        self._study = study
        self._edition = edition
        self._claims: dict[str, Claim] = {}
        self._checks: dict[str, Check] = {}
        self._parameters: dict[str, Any] = {}
        self._findings: list[str] = []
        self._summary = show("*The findings appear here once every cell has run.*", kind="screen", display_id=True)

    def parameters(self) -> None:
        """Check and convert the parameters in place, and show them. Call it in the cell after they are declared."""
        cells = self._cells_since_declaration()
        declared = declarations(cells[0])
        injected: list[str] = []
        for above, cell in pairwise(cells):
            if cell.startswith(HEADING):
                declared = declarations(above) | declared  # it may follow a second parameters cell
                injected.extend(declarations(cell))
        given = {name: Given(self._namespace[name], "Parameters") for name in [*declared, *injected]}
        self._parameters = checked(declared, given)
        self._namespace.update(self._parameters)
        rows = (
            [f"`{name}`", shown(self._parameters[name]), plain(parameter.unit), plain(parameter.meaning)]
            for name, parameter in declared.items()
        )
        self.table("The parameters of this run.", ["Parameter", "Value", "Unit", "Meaning"], rows)

    def require(self, condition: bool, parameter: str, advice: str) -> None:
        """Unless `condition` holds, refuse the value of the `parameter` so named. `advice` says what to give."""
        if not condition:
            raise InputError(f"{parameter} is {self._namespace[parameter]!r}. {advice}")

    def text(self, markdown: str) -> None:
        """Show `markdown`, a paragraph whose numbers are computed. Its lines' indentation is dropped.

        Right after a Markdown cell that ends in a short paragraph, the report makes the two one paragraph.
        """
        show(re.sub(r"(?m)^ +", "", markdown.strip()), is_prose=True)

    def table(self, caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 6) -> None:
        """Show `rows` of cells under the column names in `header`, with a `caption`.

        Text is Markdown, numbers get `digits` significant digits, and None is a dash. An empty column is left out, and
        so is a table with no rows.
        """
        if not on_screen():
            return
        rows = list(rows)
        if rows:
            _show_table(caption, table_markdown(header, rows, digits))

    def measures(self, caption: str, values: Mapping[str, object], digits: int = 6) -> None:
        """Show `values` by their labels, to `digits` significant digits, as a table with a `caption`."""
        self.table(caption, ["Measure", "Value"], values.items(), digits)

    def figure(self, caption: str, *parts: Any, columns: int | None = None, height: float = 2.5) -> None:
        """Show `parts` as one figure with a `caption`. They are all panels, or all diagrams.

        Panels (`lines`, `bars`, any function of a matplotlib Axes) go in a grid of `columns`, by default up to three,
        with rows `height` inches tall. Diagrams (a model, or SVG text) go in a row. A model that is too large to draw
        is described instead.
        """
        if not on_screen():
            return
        if all(map(callable, parts)):
            svg = plot_svg(parts, columns, height)
        else:
            svgs = [part if isinstance(part, str) else part._repr_svg_() for part in parts]
            if not all(svgs):
                sizes = listed(repr(part).strip("<>") for part in parts)
                return self.text(f"The model is too large to draw. {plain(sizes)}.")
            svg = side_by_side(svgs)
        show(svg, mime="image/svg+xml", caption=caption)
        show(f"*{caption}*", kind="screen")

    def claim(
        self,
        id: str,
        computed: ArrayLike | None,
        *,
        evaluated: ArrayLike | None = None,
        holds: bool | None = None,
        tolerance: float | None = None,
        convention: Reading | None = None,
        slip: Reading | None = None,
        confirmed: ArrayLike | None = None,
        note: str = "",
        misprint: Mending | None = None,
        against: str = "",
        at: str = "",
    ) -> Claim:
        """Judge row `id` of the study's published.csv against `computed`, the value by the paper's stated method.

        A printed number must agree to its last digit, or to a relative `tolerance`. For a printed equation give its
        `evaluated` right side, at one input or several; for a statement, whether it `holds`, and `computed` may then
        be None. `convention` and `slip` are (a sentence that names another reading, the value that it gives). A slip
        makes an erratum only if `confirmed`, the value by an independent method, agrees with `computed`.
        `misprint` is (a sentence that names the symbol or digit, the mended equation's value or number's text, or
        whether the mended statement holds). Give it only if nothing later in the paper depends on the misprint.

        For the reader, `against` names what gave `computed`, `at` the inputs, and `note` is a remark.

        Nothing is shown until the claim that this returns is passed to `audit`.
        """
        judged = judge(
            self._row(id),
            computed,
            evaluated=evaluated,
            holds=holds,
            tolerance=tolerance,
            convention=convention,
            misprint=misprint,
            slip=slip,
            confirmed=confirmed,
            note=note,
        )
        self._claims[id] = replace(judged, against=against, at=at)
        return self._claims[id]

    def printed(self, id: str) -> float:
        """The number in row `id` of published.csv."""
        return self._row(id).number()[0]

    def audit(self, caption: str, claims: Iterable[Claim], digits: int = 6, *, against: str = "", at: str = "") -> None:
        """Show `claims`, each from `claim`, as a table with their verdicts and a `caption`.

        Numbers get `digits` significant digits. `against` and `at` are as in `claim`, for the claims that have none;
        what all rows share is said once, in the caption. The claims' notes follow the table, lettered.
        """
        claims = [replace(claim, against=claim.against or against, at=claim.at or at) for claim in claims]
        self._claims |= {claim.id: claim for claim in claims}
        shared, table, notes = audit_table(claims, digits)
        _show_table(f"{caption} {shared}".strip(), table, notes, verdicts=True)

    def verdicts(self) -> None:
        """Count the verdicts, once every row of published.csv has one."""
        if missing := [id for id in self._published if id not in self._claims]:
            raise CheckFailed(f"The audit has no verdict on {listed(missing)}.")
        counts = Counter(claim.verdict for claim in self._claims.values())
        rows = [[f"**{verdict}**", counts[verdict], meaning] for verdict, meaning in VERDICTS.items()]
        self.table("The audit in sum.", ["Verdict", "Count", "Meaning"], rows)

    def check(self, name: str, value: Numbers, expected: Numbers, tolerance: float = 1e-9) -> None:
        """Compare our `value`, a number, array or dict, with the `expected` one from an independent method.

        `tolerance` is relative, and gains the width of a bounded value. `close` lists the check by its `name`, and
        raises if it failed.
        """
        self._record(compare(name, value, expected, tolerance))

    def check_by_simulation(
        self, name: str, model: Any, measure: str, time: float | None = None, **findings: Any
    ) -> None:
        """Compare a `model`'s `measure`, such as "mttf", with its simulation; at `time`, if the measure needs one.

        `close` lists the check by its `name`. It gives one false alarm in a million. When failures are too rare to
        simulate, it is recorded as not made. `findings`, such as `failed=[1]`, go to the measure and the simulation.
        """
        self._record(compare_with_simulation(name, model, measure, time, self.seed, **findings))

    def finding(self, sentence: str) -> None:
        """Add a `sentence` in Markdown to the box below the title, which `close` fills. Jupyter shows it here too."""
        self._findings.append(_one_line(sentence))
        show(f"**Finding.** {self._findings[-1]}", kind="screen")

    def findings(self, *sentences: str) -> None:
        """Fill the box below the title with `sentences` in Markdown, a bullet each, and the count of any verdicts."""
        self._findings = list(map(_one_line, sentences))
        box = findings_box(self._findings)["text"]
        if self._claims:
            box += f"\n\n{tally([claim.verdict for claim in self._claims.values()])}"
        if self._summary:
            about = {"kind": "findings", "verdicts": bool(self._claims)}
            self._summary.update({"text/markdown": box}, raw=True, metadata={"relcore": about})

    def close(self) -> None:
        """Show the checks and the provenance, and record the run. A failed check raises."""
        if self._findings:
            self.findings(*self._findings)
        checks = list(self._checks.values())
        if checks:
            rows = [[check.name, check.difference, check.tolerance, _OUTCOMES[check.passed]] for check in checks]
            header = ["Check", "Difference", "Tolerance", "Outcome"]
            self.table("Checks by independent methods. Differences and tolerances are relative.", header, rows, 2)
        for reason in dict.fromkeys(check.reason for check in checks if check.reason):
            show(f"Not made: {plain(reason)}", kind="aside")
        show(f"{made_by()} Random seed {self.seed}.", kind="aside")
        if on_screen():
            publish_values(self._namespace)
            claims = list(self._claims.values())
            about = {"parameters": self._parameters, "findings": self._findings, "seed": self.seed}
            publish(about | {"claims": claims, "checks": checks})
        if failed := [check.name for check in checks if check.passed is False]:
            raise CheckFailed(f"These checks failed: {'; '.join(failed)}.")

    def _record(self, check: Check) -> None:
        self._checks[check.name] = check
        show(f"{check.name}: {_OUTCOMES[check.passed]}.", kind="screen")

    @cached_property
    def _published_file(self) -> Path:
        return find_study(self._study or "").published(self._edition)

    @cached_property
    def _published(self) -> dict[str, Printed]:
        return read_published(self._published_file) if self._study else {}

    def _row(self, id: str) -> Printed:
        if not self._study:
            raise InputError(f'There is no published.csv for {quoted(id)}. Name the study: Report(globals(), "NAME").')
        if id not in self._published:
            raise InputError(f"{self._published_file.name} has no id {quoted(id)}. {did_you_mean(id, self._published)}")
        return self._published[id]

    def _cells_since_declaration(self) -> list[str]:
        """From IPython's history: the last cell with typed assignments, and those that ran after it."""
        history = self._namespace.get("In", [])
        for place in reversed(range(len(history))):
            if re.search(r"(?m)^\w+: *[\w\[\]]+ *=", history[place]):
                return history[place:]
        raise InputError("No parameters are declared. Run a cell with lines such as `rate: Positive = 0.1` first.")


def _one_line(text: str) -> str:
    return re.sub(r"[ \n]+", " ", text).strip()


def _show_table(caption: str, table: str, notes: str = "", verdicts: bool = False) -> None:
    show(f"*{caption}*", kind="screen")
    show(table, caption=caption, notes=notes, verdicts=verdicts)
    if notes:
        show(notes, kind="screen")


def show(text: str, mime: str = "text/markdown", display_id: bool | None = None, **about: str | bool) -> Any:
    """`about` tells the exporters its kind, its caption and if it has verdicts. Kind "screen" is for Jupyter alone."""
    if not on_screen():
        return None
    from IPython.display import display

    return display({mime: text}, raw=True, metadata={"relcore": about}, display_id=display_id)
