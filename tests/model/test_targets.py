"""Targets: reading them, and their verdicts in Python, the terminal, JSON, reports and sweeps."""

import json
import math
from fractions import Fraction

import pytest
from click.testing import CliRunner
from product import read_json, write_notebook

from relcore import InputError
from relcore.cli.commands import cli
from relcore.core.results import Kind, Method, result
from relcore.model.model import judged
from relcore.model.verdict_text import Style, grounds
from relcore.sweeps.frame import csv_chunks, data_frame
from relcore.sweeps.plan import plan_sweep
from relcore.sweeps.verdicts import tallies, with_verdicts
from relcore.sweeps.work import Answers
from relcore.workbook import ModelReport, Report
from relcore.workbook.run import plan
from relcore.workbook.targets import find_targets
from relcore.workbook.verify import _differences, _results

# Its unavailability is lam / (lam + mu), and its MTTF is 1 / lam.
UNIT = """
kind: markov
time_unit: day
parameters: {lam: 0.001, mu: 0.999}
transitions: [{from: up, to: down, rate: lam}, {from: down, to: up, rate: mu}]
down: [down]
"""
DISKS = """
kind: system
time_unit: h
parameters: {most: 1e-3}
components: {disk: {rate: 0.01, repair_rate: 0.09, count: 2}}
structure: {parallel: [disk]}
targets: [unavailability <= 2 * most]
"""
TRIP = """
kind: system
time_unit: h
mission_time: 1 year
components: {valve: {rate: 1e-6/h, test_interval: 1 year}}
structure: {series: [valve]}
"""


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


def swept(target, vary, limits=(), only=(), times=()):
    """As `sweep` does it, in this process."""
    planned = plan_sweep(find_targets([target], {}, times, limits)[0], vary, None, {}, (), only)
    rows, size = planned.points.rows, planned.work.batch_size
    answers = [planned.work.evaluate(rows[start : start + size]) for start in range(0, len(rows), size)]
    return with_verdicts(planned, data_frame(planned.points, answers))


def cells(column):
    return column.astype(object).where(column.notna(), None).tolist()


@pytest.mark.parametrize(
    ("target", "limit", "value", "met"),
    [
        ("unavailability <= 2e-3", 2e-3, 1e-3, True),
        ("unavailability<0.05 %", 5e-4, 1e-3, False),
        ("availability ≥ 99,8 %", 0.998, 0.999, True),
        ("mttf >= 3 years", 1095, 1000, False),
        ("mttf > 0.5 / lam", 500, 1000, True),
        ("failure_frequency ≤ 1 per year", 1 / 365, 0.999e-3, True),
        ("downtime_per_year <= 500 min", 500 / 60, 8.76, False),
        ("downtime_per_year <= 9", 9, 8.76, True),
        ("downtime_per_year <= 1 h per month", 12, 8.76, True),
        ("reliability >= 0.9", 0.9, math.exp(-0.365), False),
        ("unavailability <= 0.001", 1e-3, 1e-3, True),
        ("unavailability < 0.001", 1e-3, 1e-3, False),
        ("availability >= 0.999", 0.999, 0.999, True),
        ("availability > 0.999", 0.999, 0.999, False),
        ("mttf >= 1000.00001", 1000.00001, 1000, False),
    ],
)
def test_verdicts(yaml_model, target, limit, value, met):
    [verdict] = yaml_model(UNIT, targets=target).verdicts([1, "1 year"])
    assert (verdict.limit, verdict.value, verdict.met) == (close(limit), close(value), met)


@pytest.mark.parametrize(
    ("limit", "rest"),
    [("0.999999999999", 1e-12), ("99.9999999999 %", 1e-12), ("0." + "9" * 20, 1e-20), ("1 - 1e-40", 1e-40)],
)
@pytest.mark.parametrize(("factor", "met"), [(1 - 1e-9, True), (1 + 1e-9, False)])
def test_many_nines_keep_their_digits(yaml_model, limit, rest, factor, met):
    model = yaml_model(UNIT, parameters={"lam": rest * factor, "mu": 1}, targets=f"availability >= {limit}")
    assert model.verdicts()[0].met is met


def test_a_safety_function(yaml_model):
    """Its PFDavg is about 4.4e-3, and its PFH just under its rate."""
    targets = ["sil >= 2", "sil > 2", "pfh <= 1000 FIT", "pfh <= 0.99e-6/h", "mttf >= 1 year"]
    *decided, withheld = yaml_model(TRIP, targets=targets).verdicts()
    assert [each.met for each in decided] == [True, False, True, False]
    assert (withheld.met, withheld.as_json()["value"], "Proof tests" in withheld.note) == (None, None, True)


def test_an_infinite_value_is_above_every_limit(yaml_model):
    verdicts = yaml_model(UNIT, parameters={"lam": 0}, targets=["mttf >= 1e300", "mttf <= 1e300"]).verdicts()
    assert [(each.as_json()["value"], each.met) for each in verdicts] == [(None, True), (None, False)]


@pytest.mark.parametrize(
    ("target", "met"),
    [
        ("unavailability <= 0.004", True),
        ("unavailability <= 0.0025", None),
        ("unavailability <= 0.0015", None),
        ("unavailability <= 0.0005", False),
        ("availability >= 0.9975", None),
        ("downtime_per_year <= 1 day", None),
    ],
)
def test_a_simulated_value_is_judged_by_its_interval(yaml_model, target, met):
    simulated = Method(Kind.SIMULATED)
    known = {
        "unavailability": result(0.002, simulated, interval=(0.001, 0.003)),
        "availability": result(0.998, simulated, interval=(0.997, 0.999)),
    }
    [verdict] = judged(yaml_model(UNIT, targets=target), [], known)
    assert verdict.met is met
    assert ("both sides" in grounds(verdict, Style(lambda value, _: str(value), str))) == (met is None)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("unavailabilty <= 1e-4", "unknown measure 'unavailabilty'. Did you mean 'unavailability'"),
        ("availability >= 99.9", "write 99.9 %"),
        ("mttf >= 1/h", "which is a rate"),
        ("unavailability <= 5 min", "which is a time"),
        ("downtime_per_year <= 1 %", "no time"),
        ("downtime_per_year <= lam", "is in hours"),
        ("mttf >= 1 / lma", "unknown parameter 'lma'. Did you mean 'lam'"),
        ("mttf = 3", "Write <= or <"),
        ("1 < mttf < 3", "several signs"),
        ("3 <= mttf", "Write 'mttf >= 3'"),
        ("mttf", "not a name, a sign and a limit"),
        ("sil >= 2", "a measure of a system"),
        ("state_probabilities < 1", "not one number"),
        ("reliability@100 > 0.9", "Write reliability alone"),
    ],
)
def test_a_bad_target_is_refused_with_its_line(yaml_model, target, message):
    with pytest.raises(InputError, match=f"model.yaml, line 8: .*{message}"):
        yaml_model(f"{UNIT}targets:\n  - mttf > 1\n  - {target}")


def test_a_target_on_a_curve_needs_a_time(yaml_model, write, tmp_path):
    text = f"{UNIT}targets: [reliability > 0.9]"
    for step in (
        yaml_model(text).verdicts,
        lambda: ModelReport(Report({}), yaml_model(text), []),
        lambda: plan(find_targets([write("unit.yaml", text)]), {}, tmp_path),
    ):
        with pytest.raises(InputError, match=r"line 6: .* depends on time"):
            step()


def test_warnings(yaml_model):
    assert yaml_model(DISKS).warnings == []  # a limit uses its parameter
    assert "Is <= meant?" in yaml_model(UNIT, targets="unavailability >= 1e-4").warnings[0]


def test_solve_gives_a_missed_target_as_a_finding(write):
    def solve(*words):
        done = CliRunner().invoke(cli, ["solve", str(write("unit.yaml", UNIT)), "--only", "mdt", *words])
        assert done.exit_code == 0
        return done.output

    assert "Target missed: mttf >= 3 years. It is 1000 day, against a limit of 1095 day." in solve(
        "--target", "mttf>=3 years"
    )
    assert "It is 0.00100000001." in solve("--target", "unavailability <= 1e-3", "-p", "mu", "0.99899999")
    answer = json.loads(solve("--target", "mttf >= 3 years", "--json"))
    expected = {"measure": "mttf", "limit": 1095, "value": close(1000), "met": False}
    assert ({key: answer["targets"][0][key] for key in expected}, "mttf" in answer) == (expected, False)
    assert "targets" not in json.loads(solve("--json"))


def test_a_models_report_opens_with_its_verdicts_and_shows_its_words_as_text(yaml_model, monkeypatch):
    shown = []
    monkeypatch.setattr("relcore.workbook.report.show", lambda text, *_, **about: shown.append(text))
    monkeypatch.setattr("relcore.workbook.report.on_screen", lambda: True)
    monkeypatch.setattr(Report, "findings", lambda _, *sentences: shown.append(sentences[0]))
    text = DISKS.replace("rate: 0.01,", "rate: 0.24/day, source: '*Vendor* | 2',") + "description: <b>Two</b> disks"
    model = yaml_model(text)
    parts = ModelReport(Report({}), model, ["1 day"])
    for step in (parts.describe, parts.inputs, parts.findings):
        step()
    assert (model.description, model.source, parts.times) == ("<b>Two</b> disks", None, [24])
    assert r"\<b\>Two\</b\> disks" in shown
    assert r"| disk | 2 | 0.01 | 0.09 | failure rate: 0.24/day | \*Vendor\* \| 2 |" in "\n".join(shown)
    assert shown[-1].startswith(
        "**Target missed:** the unavailability is to be at most 2 \\* most. It is 0.01, against"
    )


def test_a_notebooks_values_are_judged_on_page_one(tmp_path):
    code = "values = {'cost': {'a': 2 * hours}, 'life': float('inf'), 'gap': float('nan')}"
    notebook = write_notebook(tmp_path / "own.ipynb", "hours = 1.0  # [h]", ("# Own\nWords.", "markdown"), code)
    words = [
        "run",
        str(notebook),
        "-p",
        "hours",
        "90 min",
        "--format",
        "html",
        "--name",
        "own",
        "--out",
        tmp_path / "o",
    ]
    limits = [word for text in ("cost.a < 3", "life >= 5", "gap <= 1") for word in ("--target", text)]
    assert CliRunner().invoke(cli, [*map(str, words), *limits]).exit_code == 0
    stored, page = read_json(tmp_path / "o/own.json"), (tmp_path / "o/own.html").read_text(encoding="utf-8")
    assert [(each["value"], each["met"]) for each in stored["targets"]] == [(3, False), (None, True), (None, None)]
    assert page.index("<h1") < page.index("Target missed") < page.index("Words.")
    forged = stored | {"targets": [stored["targets"][0] | {"met": True}]}
    assert _differences(_results(forged), _results(stored)) == [("target cost.a < 3.met", True, False)]


def test_a_notebooks_limit_takes_no_unit():
    with pytest.raises(InputError, match="declare no unit"):
        find_targets(["agt_vehicle"], limits=["mttf >= 1 year"])


def test_a_sweep_of_a_count_and_of_a_limit(write, tmp_path, monkeypatch):
    """With n disks the unavailability is 0.1 to the power n."""
    monkeypatch.chdir(tmp_path)
    frame = swept(write("disks.yaml", DISKS), {"disk.count": "2:4:3", "most": "1e-3,1e-4"})
    points = zip(frame["disk.count"], frame["most"], strict=True)
    assert cells(frame["unavailability <= 2 * most"]) == [Fraction(1, 10**n) <= 2 * most for n, most in points]
    assert frame["birnbaum.disk 4"].notna().tolist() == [False] * 4 + [True] * 2


def test_a_batch_is_judged_at_its_last_time_whatever_only_says(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limits = ["reliability >= 1 - 1e-17", "downtime_per_year < 1e-16"]
    vary = {"lam": "1e-20,1e-19,1e-17"}
    frame = swept(write("unit.yaml", UNIT), vary, limits, only="mdt", times=[1000, "1 week"])
    assert [cells(frame[each]) for each in (*limits, "targets_met")] == [
        [True, True, False],
        *[[True, False, False]] * 2,
    ]


def test_a_sweep_of_a_notebook(tmp_path):
    notebook = write_notebook(tmp_path / "own.ipynb", "x = 1", "values = {}")
    estimate = result(2, Method(Kind.SIMULATED), interval=(1, 3))
    answers = [*(Answers.of_point({"x": x, "y": 1}) for x in (1, estimate, 4)), Answers({}, ["it failed"])]

    def judge(*limits):
        planned = plan_sweep(find_targets([notebook], limits=limits)[0], {"x": [9, 8, 7, 6]}, None, {}, (), ())
        return with_verdicts(planned, data_frame(planned.points, answers))

    frame = judge("x <= 2.5", "y > 0")
    lines = b"".join(csv_chunks(frame)).decode().splitlines()
    ends = ["x <= 2.5,y > 0,targets_met,error", "true,true,true,", ",true,,", "false,true,false,", ",,,it failed"]
    assert [",".join(line.split(",")[-4:]) for line in lines] == ends
    assert dict(tallies(frame, ["x <= 2.5"])) == {"x <= 2.5": "met at 1 of 4 points, missed at 1, undecided at 2"}
    with pytest.raises(InputError, match="'z < 1' names no number"):
        judge("z < 1")
