"""What users keep must go on working: files in every released format, and code written against the public names.

tests/stored/N holds samples as release N wrote and read them. They are never edited.
"""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import interface
import pandas as pd
import pytest
from product import ROOT, STUDIES, read_json, relcore

import relcore as library
from relcore.sweeps.work import Answers
from relcore.workbook.index import write_index
from relcore.workbook.parameters import read_parameters
from relcore.workbook.targets import find_targets
from relcore.workbook.verify import compared

STORED = Path(__file__).with_name("stored")
RELEASES = sorted(path.name for path in STORED.iterdir() if path.is_dir())
PRINTED = read_json(STORED / "2/printed.json")  # by a command's words
FREE_TO_CHANGE = {"notes", "method", "provenance", "sha256", "tried"}
each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def kept(tmp_path):
    return shutil.copytree(STORED / "1", tmp_path / "kept")


def test_model_files(kept):
    assert library.load(kept / "chain.yaml").mttf() == pytest.approx((3e-3 + 0.1) / 2e-6, rel=1e-13)
    assert library.load(kept / "chain.csv", down="none").mttf() == pytest.approx((3e-3 + 0.1) / 2e-6, rel=1e-13)
    q = 10 / 1010  # a pump alone; a tenth of that is common to both
    expected = 1 - (1 - 1e-4) * (1 - 0.1 * q) * (1 - (0.9 * q) ** 2)
    assert library.load(kept / "system.yaml").unavailability() == pytest.approx(expected, rel=1e-10)


def test_a_parameter_file(kept):
    parameters = find_targets(["agt_vehicle"])[0].parameters(read_parameters(kept / "parameters.yaml"))
    assert (parameters["failure_rate"], parameters["model"], parameters["repair_time"]) == (1e-3, "a", 1)


def test_result_files(kept):
    assert relcore("verify", kept / "reports/chain.json").returncode == 0
    index = write_index(kept / "reports").read_text(encoding="utf-8")
    assert ("Two pumps" in index, "two operators" in index, "erratum" in index) == (True, True, True)


def test_a_sweep_folder(kept):
    before = pd.read_csv(kept / "sweep/sweep.csv")
    with closing(sqlite3.connect(kept / "sweep/sweep.sqlite")) as database:
        [(saved,)] = database.execute("SELECT answers FROM batches")
    assert list(Answers.from_bytes(saved).columns["mttf"]) == pytest.approx(list(before["mttf"]), rel=1e-15)
    library.sweep(kept / "chain.yaml", {"lam": "1e-4:1e-2:3:log"}, only="mttf,unreliability", out=kept / "sweep")
    pd.testing.assert_frame_equal(pd.read_csv(kept / "sweep/sweep.csv")[before.columns], before, rtol=1e-12, atol=0)


def leaves(value, path=""):
    """Nested JSON as (path, value)."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{path}/{key}")
    else:
        yield path, value


def assert_still_holds(stored, fresh, rel=1e-9):
    """Keys may be added, and what was withheld may be given. Elasticities promise fewer digits than the rest."""
    now = dict(leaves(fresh))
    for path, value in leaves(stored):
        if FREE_TO_CHANGE.intersection(path.split("/")):
            continue
        if isinstance(value, float):
            tolerance = {"rel": 1e-6, "abs": 1e-9} if "sensitivity" in path else {"rel": rel, "abs": 0}
            assert now[path] == pytest.approx(value, **tolerance), path
        elif value is not None:
            assert now[path] == value, path


@pytest.mark.parametrize("path", sorted((STORED / "1/solved").iterdir()), ids=lambda path: path.stem)
def test_what_solve_gave_for_each_example(path):
    for words, stored in read_json(path).items():
        fresh = json.loads(relcore("solve", *words.split(), "--json", cwd=STORED / "1/models").stdout)
        assert set(stored) <= set(fresh)
        assert_still_holds(stored, fresh)


@pytest.mark.parametrize(("words", "stored"), PRINTED.items(), ids=PRINTED)
def test_what_each_command_printed(words, stored):
    fresh = json.loads(relcore(*words.split(), "--json", cwd=STORED / "2/models").stdout)
    assert set(stored) <= set(fresh)
    assert_still_holds(stored, fresh, 1e-6 if words.startswith(("fit", "optimise")) else 1e-9)


def test_results_with_targets_a_comparison_and_samples(tmp_path):
    kept = shutil.copytree(STORED / "2", tmp_path / "kept")
    assert relcore("verify", kept / "reports/pressure_trip.json").returncode == 0
    assert "High-pressure trip" in write_index(kept / "reports").read_text(encoding="utf-8")
    models = kept / "models"
    fresh = library.compare(models / "diesel.yaml", models / "costed_chain.yaml").as_json()
    assert_still_holds(read_json(kept / "comparison/compare.json"), fresh)
    before = pd.read_csv(kept / "samples/sweep.csv")
    library.sweep(models / "uncertain.yaml", samples=16, only="unavailability", out=kept / "samples")
    pd.testing.assert_frame_equal(pd.read_csv(kept / "samples/sweep.csv")[before.columns], before, rtol=1e-9, atol=0)


@each_release
@pytest.mark.parametrize("study", STUDIES)
def test_the_studies_results(release, study, result_of):
    stored = read_json(STORED / f"{release}/reports/{study}.json")
    assert_still_holds({key: stored[key] for key in ("parameters", "values")}, result_of(study))
    assert compared(stored, result_of(study)).values == []


def test_verify_lists_what_a_revised_notebook_has_changed(kept):
    done = relcore("verify", kept / "reports/markov_measures.json")
    assert (done.returncode, done.stderr) == (0, "")
    assert "regraded: mut.denominator (was erratum, is misprint)" in done.stdout


def test_a_claim_may_change_only_with_its_notebook_and_its_words():
    def result(notebook, *changes):
        claim = {"id": "a", "where": "§1", "what": "Life", "printed": "5", "computed": 5.0, "verdict": "reproduced"}
        return {"values": {}, "provenance": {"notebook_sha256": notebook}, "claims": [claim | each for each in changes]}

    then = result("first", {})
    for changes, how in [([], "dropped"), ([{"verdict": "misprint"}], "regraded"), ([{"what": "Age"}], "reworded")]:
        found = compared(then, result("second", *changes))
        assert (found.values, list(found.revised)) == ([], [how])
    moved = result("second", {"computed": 6.0, "at": "t = 6"})
    assert list(compared(result("first", {"at": "t = 5"}), moved).revised) == ["reworded"]
    assert compared(then, moved).values == [("claim a.computed", 5, 6)]  # no inputs were stored, so none have changed
    assert compared(then, result("second", {"at": "t = 5"})).revised == {}
    assert compared(then, result("second", {"computed": 6.0})).values == [("claim a.computed", 5, 6)]
    assert compared(then, result("first", {"verdict": "misprint"})).values
    assert compared(then, result("first")).values


def revised_since(name):
    """The releases whose notebook is no longer today's, which the other tests run."""
    today = (ROOT / f"notebooks/{name}.ipynb").read_bytes()
    return [release for release in RELEASES if (STORED / f"{release}/notebooks/{name}.ipynb").read_bytes() != today]


@pytest.mark.parametrize(("study", "release"), [(study, each) for study in STUDIES for each in revised_since(study)])
def test_a_users_copy_of_a_study(study, release, tmp_path):
    """Alone, so that it meets today's params/."""
    shutil.copy(STORED / f"{release}/notebooks/{study}.ipynb", tmp_path / "mine.ipynb")
    done = relcore("run", "mine.ipynb", "--format", "html", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    stored, fresh = read_json(STORED / f"{release}/reports/{study}.json"), read_json(tmp_path / "reports/mine.json")
    assert_still_holds({key: stored[key] for key in ("values", "claims", "findings")}, fresh)


@pytest.mark.parametrize("release", revised_since("model_report"))
def test_a_users_copy_of_the_model_template(release, kept):
    shutil.copy(STORED / f"{release}/notebooks/model_report.ipynb", kept / "notebooks")
    done = relcore("run", "models/overfill_trip.yaml", "--format", "html", cwd=kept)
    assert (done.returncode, done.stderr) == (0, "")
    result = read_json(kept / "reports/overfill_trip.json")
    template = (kept / "notebooks/model_report.ipynb").read_bytes()
    assert result["provenance"]["notebook_sha256"] == hashlib.sha256(template).hexdigest()
    solved = read_json(kept / "solved/overfill_trip.json")["overfill_trip.yaml"]
    assert_still_holds(solved["interval_unavailability"], result["values"]["interval_unavailability"])


@each_release
def test_nothing_public_is_taken_away(release):
    promised = set((STORED / f"{release}/interface.txt").read_text(encoding="utf-8").splitlines())
    promised = {line for line in promised if not line.startswith("Model(")}  # only `load` makes one
    assert len(promised) > 200
    assert promised - interface.names() == set()


def breaks(promised, now):
    """The ways in which a call that was written for the `promised` arguments could go wrong."""
    by_name = {name: (position, kind, default) for position, (name, kind, default) in enumerate(now)}
    for position, (name, kind, default) in enumerate(promised):
        position_now, kind_now, default_now = by_name.pop(name, (None, None, None))
        if kind_now != kind and not (kind_now == "POSITIONAL_OR_KEYWORD" and "ONLY" in kind):
            yield f"{name} is gone, or is passed another way"
        elif "POSITIONAL" in kind and position_now != position:
            yield f"{name} has moved"
        elif default not in (None, default_now):
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new, and has no default"


@each_release
def test_arguments_keep_their_order_and_defaults(release):
    promised, now = read_json(STORED / f"{release}/signatures.json"), interface.signatures()
    promised.pop("Model", None)
    assert [f"{name}: {each}" for name in promised for each in breaks(promised[name], now[name])] == []


def test_a_changed_signature_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    for changed in ([b, a], [a], [a, [*b[:2], "2"]], [a, ["b", "KEYWORD_ONLY", "1"]], [a, b, ["c", *a[1:]]]):
        assert list(breaks([a, b], changed))
    assert not list(breaks([a, b], [a, b, ["c", *b[1:]]]))


@each_release
def test_flags_keep_their_words_and_defaults(release):
    promised, now = read_json(STORED / f"{release}/flags.json"), interface.flags()
    assert {flag: now[flag] for flag in promised} == promised
