"""The report on a user's model, built in this process. tests/workbook covers the kernel and the typesetting."""

import math
import re
from pathlib import Path
from unittest.mock import Mock

import pytest

import relcore
from relcore import Chain
from relcore.core.measures import MEASURES
from relcore.core.results import Kind, Method, result
from relcore.model.model import instance_of
from relcore.model.solution import solve
from relcore.workbook import Report
from relcore.workbook.checks import CheckFailed
from relcore.workbook.model_report.curves import horizon
from relcore.workbook.model_report.input_names import FIELDS, InputNames
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.model_report.report import ModelReport
from relcore.workbook.model_report.trouble import Trouble
from relcore.workbook.model_report.wording import for_reader

ROOT = Path(__file__).parents[2]


@pytest.fixture
def report(monkeypatch):
    """Runs the template's steps, and returns everything shown as one text. Plots are not drawn."""
    shown = []
    for module in ("report", "model_report.report", "model_report.measures", "model_report.drivers"):
        monkeypatch.setattr(f"relcore.workbook.{module}.show", lambda text, *_, **about: shown.append(text))
    monkeypatch.setattr("relcore.workbook.report.on_screen", lambda: True)
    for name in ("plot_svg", "publish", "publish_values"):
        monkeypatch.setattr(f"relcore.workbook.report.{name}", lambda *_: "")
    monkeypatch.setattr(Report, "check_by_simulation", lambda *_: None)

    def report(model, times=()):
        paper = Report({})
        parts = ModelReport(paper, model, times)
        for step in ("describe", "inputs", "measures", "curves", "drivers", "checks", "findings"):
            getattr(parts, step)()
        paper.close()
        text = " ".join(" ".join([*paper._findings, *shown]).split())
        assert_in_words(text, model)
        return text

    return report


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "pumps.yaml",
            ["1.72 h of downtime a year", "MTBF (MUT + MDT) | 51,010", "flow into each state", "matrix exponential"],
        ),
        ("satellite.yaml", ["Nothing is repaired", "Caused the failure", "over all 128 states"]),
        (
            "overfill_trip.yaml",
            ["(PFDavg) is **0.00146**, a risk reduction by a factor of **686**", "Withheld: MTTF", "both valves | 1 |"],
        ),
        ("sprinkler.xml", ["top event is **0.001833**", "“Mains” and “Diesel” together"]),
    ],
)
def test_what_a_report_says(report, examples, name, expected):
    model = relcore.load(examples / name)
    text = report(model)
    for each in (*expected, *model.sha256.values(), "**passed**"):
        assert each in text


def test_an_ageing_chain_gets_a_time_and_a_check(report, chain):
    model = chain([("a", "b", "{hazard: {weibull: {shape: 0.5, scale: 10}}}")], "up: a")
    text = report(model)
    assert horizon(model) == 50  # twice the mean life of 20, rounded up
    assert f"within 50 time units is **{1 - math.exp(-math.sqrt(5)):.3f}**" in text
    assert "ODE solver" in text


def test_a_wrong_result_fails_the_checks(report, examples, monkeypatch):
    true = Chain.mttf
    monkeypatch.setattr(Chain, "mttf", lambda self: result(true(self) * 1.00001, Method(Kind.EXACT)))
    with pytest.raises(CheckFailed, match="area under the reliability curve"):
        report(relcore.load(examples / "pumps.yaml"))


def test_a_model_too_large_to_draw_is_summarised(report, chain):
    text = report(chain([(f"s{i}", f"s{i + 1}", "x") for i in range(45)], "down: s45\nparameters: {x: 1}"))
    assert "46 states and 45 transitions" in text
    assert "too large to draw" in text
    assert "Absorbing: “s45”" in text


def test_what_is_left_off_a_list_is_counted(report, chain):
    """Each of the 20 pumps is never left, and is named almost like another state."""
    pumps = [f"pump {number}" for number in range(20)]
    rows = [(name.title(), name, 1) for name in pumps]
    shares = ", ".join(f"{name.title()}: 0.05" for name in pumps)
    text = report(chain(rows, f"down: [{', '.join(pumps)}]\ninitial: {{{shares}}}"))
    assert "“Pump 9” (5 %) and 10 more." in text
    assert text.count("**Warning.**") == 15
    assert "The result file has all 20 warnings." in text


def test_names_stay_text(report, chain):
    names = ["'<b>x</b>'", "'#x'", "'$a$'", "'a\"b'", "'=1+1'", "정상"]
    text = report(chain([(names[i - 1], name, 1) for i, name in enumerate(names)], "down: 정상"))
    assert "<b>" not in text
    for escaped in (r"\<b\>x\</b\>", r"\#x", r"\$a\$", r"a\"b", r"=1\+1", "정상"):
        assert f"| {escaped} |" in text


TWO_VALVES = """
    kind: system
    time_unit: h
    mission_time: 40000
    parameters: {interval: 4000}
    components:
      switch: {rate: 1e-9, test_interval: 1000}
      left: {rate: 2e-7, test_interval: interval}
      right: {rate: 1e-7, test_interval: interval}
    structure: {series: [switch, {parallel: [left, right]}]}
"""


def test_the_main_input_is_found_for_the_headline(report, yaml_model):
    text = report(yaml_model(TWO_VALVES.replace("1e-9", "1e-13")))
    assert text.startswith("Over the first 40,000 h, the mean probability of failure on demand (PFDavg)")
    assert "No input matters more than **interval**: 1 % more of it raises the PFDavg" in text
    assert "over 40,000 h by 2 %, cycle for cycle" in text  # it is λ₁λ₂T²/3


def test_a_superlative_names_what_it_could_not_cover(report, yaml_model):
    parts = "components: {a: &a {rate: 0.1, mttr: 1}, b: *a}\nstructure: {parallel: [a, b]}\ncrews: 1"
    text = report(yaml_model(f"kind: system\n{parts}"))
    assert "No input matters more" not in text
    assert "Not ranked, for want of an elasticity: “number of repair crews”." in text


def test_cut_sets_are_ranked_by_their_mean_not_by_the_last_instant(report, yaml_model):
    """The pair has the mean λ₁λ₂T²/3 = 1.07e-7, though its members' means multiply to 0.8e-7. The switch has 0.9e-7."""
    text = report(yaml_model(TWO_VALVES.replace("1e-9", "1.8e-10")), [40010])
    assert "The likeliest cut set on average over the first 40,010 h is “left” and “right” together." in text
    assert "| left, right | 2 | 1.07 × 10⁻⁷ |" in text
    assert "| 0.458 | 0.458 |" in text  # 0.9 / (0.9 + 1.066)


def test_a_repaired_spare_counts_as_repair(report, yaml_model):
    spare = "spares: {s: {rate: 0.02, mttr: 5, covers: [a]}}"
    text = report(yaml_model(f"kind: system\ntime_unit: h\ncomponents: {{a: {{rate: 0.5}}}}\nstructure: a\n{spare}"))
    assert "Nothing is repaired" not in text
    assert "796 h of downtime a year" in text  # 8760 / 11


def test_what_underflows_is_not_called_zero(report, yaml_model, chain):
    parts = "components: {a: &a {rate: 1e-170, mttr: 1}, b: *a}\nstructure: {parallel: [a, b]}"
    rows = [("a", "b", 1e-170), ("b", "c", 1e-170), ("b", "a", 1), ("c", "b", 1)]
    for model in (yaml_model(f"kind: system\n{parts}"), chain(rows, "down: c")):
        text = report(model, [1])
        assert "unavailability is **below 1e-300**" in text
        assert "within 1 time units is **below 1e-300**" in text
        assert "never" not in text.partition("A ")[0]


def test_what_is_impossible_is_zero(report, yaml_model):
    parts = "components: {a: {rate: 1, mttr: 1}, b: {rate: 0}}\nstructure: {parallel: [a, b]}"
    text = report(yaml_model(f"kind: system\n{parts}"), [1])
    assert "In the long run the system is never down." in text
    assert "below 1e-300" not in text


def test_a_tree_without_probabilities_has_no_likeliest_cut_set(report, tree):
    events = '<basic-event name="a"/><basic-event name="b"/>'
    text = report(tree({"top": f"<and>{events}</and>"}, {"a": "", "b": ""}))
    assert "No cut set is shorter than “a” and “b” together." in text
    assert "likeliest" not in text


KEYS = [name for name in [*MEASURES, *FIELDS, "downtime_per_year"] if "_" in name or name in ("mttf", "mttr", "mtbf")]
JARGON = re.compile(
    rf"(?<![\w-])(-p\b|--[a-z]|RELCORE_|split:|({'|'.join(map(re.escape, KEYS))})\b)|`(?!\w{{64}}`| |$)"
)


def assert_in_words(text, model):
    """Every report in this file is held to it."""
    text = text.replace("\\", "")
    assert not JARGON.search(text)
    paths = [name for name in instance_of(model).description.inputs.slots if "." in name or "->" in name]
    assert not [name for name in paths if name in text]


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "params/models").glob("*.yaml")))
def test_no_example_shows_a_flag_or_a_key(report, examples, monkeypatch, name):
    monkeypatch.setattr(ModelReport, "curves", lambda _: None)
    monkeypatch.setattr("relcore.workbook.model_report.report.check_system", lambda *_: None)  # for speed
    assert ("PFDavg" in report(relcore.load(examples / name))) == name.endswith("_trip.yaml")


@pytest.mark.parametrize("name", ["systems/voted_2oo3.yaml", "systems/warm_spare.yaml", "openpsa/common_cause.xml"])
def test_no_outside_model_shows_a_flag_or_a_key(report, cases, name):
    assert "**passed**" in report(relcore.load(cases / name))


def test_a_refusal_loses_its_advice_and_keeps_the_users_words(report, yaml_model, monkeypatch):
    monkeypatch.setenv("RELCORE_MAX_STATES", "3")
    parts = "".join(f"  p{i}: {{rate: {i + 1}, mttr: 1}}\n" for i in range(4))
    model = yaml_model(f"kind: system\ncrews: 1\ncomponents:\n{parts}structure: {{parallel: [p0, p1, p2, p3]}}")
    assert "--max-states" in " ".join(solve(model, [1]).notes.values())
    assert "Withheld" in report(model, [1])
    message = "The test_interval of 'mttf. See --x' in a/first_test.yaml moves 'p1.mttr'. Give a time. Use --only x."
    expected = "The test interval of 'mttf. See --x' in a/first_test.yaml moves “p1: repair time”."
    assert for_reader(message, InputNames(instance_of(model))) == expected


PLANT = """
    kind: system
    time_unit: h
    components:
      fan: {mttf: 900, mttr: 100, count: 2, needed: 1, description: Axial, source: Vendor}
      belt: {rate: 0.001, repair_rate: 0.049}
      panel: {rate: 0.03/day, mttr: 8}
    subsystems: {cooling: {series: [fan, belt]}}
    structure: {series: [cooling, panel]}
"""


def test_subsystems_have_their_shares_of_the_downtime(yaml_model):
    cooling, panel = 1 - (1 - 0.1**2) * (1 - 0.02), 0.01 / 1.01
    down = 1 - (1 - cooling) * (1 - panel)
    sizes = Trouble(Prose(solve(yaml_model(PLANT)))).sizes
    assert sizes == pytest.approx({"cooling": cooling / down, "panel": panel / down}, rel=1e-12, abs=0)


def test_a_tiny_share_keeps_its_digits_on_its_bar(yaml_model):
    parts = "{big: {failure_probability: 0.5}, small: {failure_probability: 1.23e-8}}"
    model, paper, axes = (
        yaml_model(f"kind: system\ncomponents: {parts}\nstructure: {{series: [big, small]}}"),
        Mock(),
        Mock(),
    )
    Trouble(Prose(solve(model))).section(paper)
    paper.figure.call_args.args[1](axes)
    assert axes.bar_label.call_args.args[1] == ["100", "2.46e−06"]


def test_under_a_shared_crew_subsystems_have_the_effect_of_all_their_rates(yaml_model):
    model = yaml_model(PLANT + "    crews: 1\n")
    up, down = (model.with_inputs({"fan.mttf": 900 / x, "belt.rate": 0.001 * x}) for x in (1.0001, 1 / 1.0001))
    expected = math.log(up.unavailability() / down.unavailability()) / (2 * math.log(1.0001))
    assert Trouble(Prose(solve(model))).sizes["cooling"] == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_component_has_one_row_and_targets_come_first(report, yaml_model):
    text = report(yaml_model(PLANT + "    targets: [downtime_per_year <= 100, mttf > 1 day]\n"))
    assert text.startswith("**Target missed:** the downtime per year is to be at most 100 h. It is 345.2 h.")
    assert "**Target met:** the MTTF is to be above 1 day." in text
    assert "| Count | Number needed | Failure rate (1/h) | MTTF (h) | Repair time (h) | Repair rate (1/h) |" in text
    assert "| fan | 2 | 1 | – | 900 | 100 | – | | Axial | Vendor |" in text


def test_one_tested_part_makes_no_safety_function(report, yaml_model):
    model = yaml_model(PLANT.replace("repair_rate: 0.049", "test_interval: 100"))
    assert not re.search("PFD|SIL|PFH", report(model, [1000]))


@pytest.mark.parametrize("events", [30, 500])
def test_long_tables_are_whole_with_or_without_an_appendix(tree, monkeypatch, events):
    rows = []
    monkeypatch.setattr(Report, "table", lambda _, caption, header, body: rows.extend(body))
    data = {f"e{i}": f'<float value="{(1 + i % 7) / 1e4}"/>' for i in range(events)}
    model = tree({"top": "<or>" + "".join(f'<basic-event name="{name}"/>' for name in data) + "</or>"}, data)
    parts = ModelReport(Report({}), model, [])
    parts.inputs(appendix=True)
    assert not rows
    for step in (parts.appendix, parts.inputs):
        rows.clear()
        step()
        listed = {name: float(row[1]) for row in rows for name in row[0].split(", ")}
        assert listed == {f"e{i}": (1 + i % 7) / 1e4 for i in range(events)}


def test_a_headline_that_no_check_reaches_says_so(report, chain):
    rows = [(f"s{i}", f"s{i + 1}", "{hazard: {weibull: {shape: 2, scale: 1}}}" if i else 1) for i in range(2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("relcore.workbook.model_report.checks.chains.SMALL_CHAIN", 1)
        text = report(chain(rows, "down: s2"), [1])
    assert "No second method could check the MTTF and the unreliability at 1 time units." in text
    assert "Not made: None of the second methods" in text
