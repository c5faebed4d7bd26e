"""The solve command: its JSON, its table, and its refusals."""

import hashlib
import json
import math
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import relcore
from relcore import Chain, InputError, SolverError
from relcore.cli.commands import solve_command as solve
from relcore.core.measures import MEASURES


@pytest.fixture
def run(examples, monkeypatch):
    monkeypatch.chdir(examples)
    monkeypatch.setattr(os, "environ", os.environ.copy())  # the limit flags write to it
    return lambda *words: CliRunner().invoke(solve, list(map(str, words)), catch_exceptions=False).stdout


def test_the_json_is_flat_and_explains_itself(run):
    answer = json.loads(run("pumps.yaml", "--json", "--time", 0, "--time", "1e3", "-p", "mu", "0,2"))
    assert answer["mttf"] == pytest.approx(0.203 / 2e-6, rel=1e-13)
    assert (answer["time"], answer["reliability"][0], answer["initial"]) == ([0, 1000], 1, {"both": 1})
    assert answer["downtime_per_year"] == pytest.approx(8760 * 2e-6 / (0.04 + 4e-4 + 2e-6), rel=1e-13)
    measures = {name for name, measure in MEASURES.items() if measure.only_for != "system"} - {"cost_rate"}
    assert set(answer["method"]) == {*measures, "sensitivity", "downtime_per_year"}


def test_a_common_cause_has_a_row_among_the_causes(run, write):
    model = write(
        "pair.yaml",
        "kind: system\ntime_unit: h\ncomponents: {p: {failure_rate: 1, count: 2}}\nstructure: {parallel: [p]}\n"
        "common_cause: [{members: [p], beta: 0.5, split: rate, name: both}]",
    )
    rows = [line.split() for line in run(model, "--only", "failed_before_end,caused_failure").splitlines()]
    assert ["p", "1", "0.166667", "0.333333"] in rows
    assert ["both", "0.666667"] in rows


def test_infinite_undefined_and_withheld_are_null_with_a_reason(run, write):
    table = write("a.csv", "from,to,rate\nstart,safe,1\nstart,lost,3\n")
    answer = json.loads(run(table, "--down", "lost", "--time-unit", "h", "--json"), parse_constant=pytest.fail)
    assert (answer["mttf"], answer["mut"], answer["absorbing"]) == (None, None, ["safe", "lost"])
    assert {"mttf", "mut"} <= set(answer["notes"])
    assert "downtime_per_year" not in answer
    answer = json.loads(run("chillers.yaml", "--json", "--only", "birnbaum,mdt"))
    assert set(answer) & set(MEASURES) == {"birnbaum", "mdt"}
    assert answer["birnbaum"] is None
    assert "crews" in answer["notes"]["birnbaum"]


def test_a_simulated_value_has_its_interval(run, write):
    parts = "{a: {weibull: {shape: 2, scale: 10}, mttr: 1}}"
    model = write("a.yaml", f"kind: system\ncomponents: {parts}\nstructure: a")
    words = model, "--time", 0.5, "--time", 20, "--only", "point_unavailability,sensitivity"
    answer = json.loads(run(*words, "--json"))
    low, high = answer["intervals"]["point_unavailability"][1]
    assert abs(1 / (1 + 5 * math.sqrt(math.pi)) - answer["point_unavailability"][1]) < 2 * (high - low) < 0.05
    assert set(answer["sensitivity"]["point_unavailability"].values()) == {None}
    assert "95 % confidence" in run(*words)


def test_a_failed_method_loses_no_other_measure(examples, monkeypatch):
    def fail(self):
        raise SolverError("It did not converge.")

    monkeypatch.setattr(Chain, "mttf", fail)
    outcome = CliRunner().invoke(solve, [str(examples / "pumps.yaml"), "--json"])
    answer = json.loads(outcome.stdout)
    assert (answer["mttf"], answer["notes"]["mttf"], answer["mdt"]) == (None, "It did not converge.", pytest.approx(10))
    assert isinstance(outcome.exception, SolverError)


def test_the_table_has_units_and_assumes_none(run):
    text = " ".join(run("pumps.yaml").split())
    for expected in (
        "Start: both",
        "MTBF (MUT + MDT) 51010 h",
        "Downtime per year 1.717 h",
        "Unavailability 1.9604e-4",
    ):
        assert expected in text
    text = " ".join(run("disk_array.tra", "--down", "lost").split())
    assert "MDT 100 time units" in text
    assert "per year" not in text


def test_control_characters_do_not_reach_the_terminal(run, write):
    text = 'kind: markov\ntitle: "\\e[2J"\nup: "\\e[1m"\ntransitions: [{from: "\\e[1m", to: b, rate: 1}]'
    assert "Start: \\x1b[1m" in run(write("a.yaml", text))


def test_every_example_prints_a_table(run, examples):
    options = {"standby_power.csv": ["--down", "blackout"], "disk_array.tra": ["--down", "lost"]}
    options["server_parts.csv"] = ["--time-unit", "h"]
    for file in (file for file in examples.iterdir() if file.suffix not in (".json", ".lab")):
        text = run(file, *options.get(file.name, []), "--only", "mttf,minimal_cut_sets,point_availability", "--time", 1)
        assert "Point availability" in text
        assert "Warning" not in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pumps.yaml --only mtff", "unknown measure 'mtff'. Did you mean 'mttf'"),
        ("pumps.yaml --time -1", "--time is -1"),
        ("pumps.yaml --time 8,760", "ambiguous"),
        ("pumps.yaml --time 100,1000", "Repeat --time"),
        ("pumps.yaml --top g", "--top has no meaning for a chain"),
        ("pumps.yaml --up both --down none", "both given"),
        ("pumps.yaml --max-states 2", "more than 2 states.*--max-states"),
        ("pumps.yaml --max-text-size 1e2", "more than 100 bytes"),
        ("pumps.yaml chillers.yaml", "only an Open-PSA model"),
        ("chillers.yaml --up a", "--up has no meaning"),
        ("standby_power.csv", "--up.*--down.*mains, generator, blackout"),
        ("standby_power.csv --down blackout --only reliability", "depends on time.*--time"),
        ("missing.yaml", "no such file"),
        ("params/models/pumps.yaml", "no such file.*relcore init"),
        ("disk_array.lab", "Name the .tra file"),
        ("pumps.docx", "Name a .yaml"),
        (".", "is a folder"),
    ],
)
def test_what_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        run(*words.split())


def test_a_tree_that_depends_on_time_needs_one(run, tree, tmp_path):
    tree({"top": '<event name="a"/>'}, {"a": '<exponential><float value="2"/><system-mission-time/></exponential>'})
    with pytest.raises(InputError, match=r"'a' depends on time.*--time"):
        run(tmp_path / "tree.xml")
    assert json.loads(run(tmp_path / "tree.xml", "--only", "mttf", "--json"))["mttf"] == pytest.approx(0.5)


def test_a_model_knows_its_files_and_assumptions(examples):
    model = relcore.load(examples / "disk_array.tra", down="lost")
    files = [examples / "disk_array.tra", examples / "disk_array.lab"]
    assert model.sha256 == {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    said = " ".join(relcore.load(examples / "chillers.yaml").assumptions)
    assert "One crew serves" in said
    assert "Spares" not in said


def test_a_small_chain_loads_nothing_heavy(examples):
    script = "import sys; from relcore.cli import commands; commands.solve_command(standalone_mode=False)"
    script += "; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, examples / "pumps.yaml"], capture_output=True, check=True)
    heavy = "numba pandas sympy matplotlib openpyxl scipy relcore.system.engines.select"
    assert not set(heavy.split()) & set(done.stdout.decode().split())
