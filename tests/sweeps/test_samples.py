"""Sweeps over samples, against closed forms."""

import csv
import io
import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st
from product import ROOT, relcore, write_notebook

from relcore import InputError, load
from relcore.model.inputs import Given
from relcore.sweeps.frame import csv_chunks, data_frame
from relcore.sweeps.plan import plan_sweep
from relcore.sweeps.sample_results import SampleResults
from relcore.sweeps.sample_summary import sample_summary
from relcore.sweeps.saved import saved_points
from relcore.sweeps.summary import _at_means
from relcore.sweeps.sweep import _evaluate
from relcore.sweeps.verdicts import with_verdicts
from relcore.workbook.targets import find_targets
from relcore.workbook.text import percent

UNIT = """
    kind: markov
    time_unit: h
    parameters:
      typical: 1e-3
      lam: lognormal(median=typical, error_factor=3)
      mu: 0.1
    transitions:
      - {from: up, to: down, rate: lam}
      - {from: down, to: up, rate: mu}
    up: [up]
    targets: [mttf >= 500]
"""
SIGMA = math.log(3) / NormalDist().inv_cdf(0.95)
PARAMETERS = """
from relcore.workbook import Count, Positive, Probability
wait: Positive = 1.0  # [min]
share: Probability = 0.5
crews: Count = 1
law = "normal(1)"
sizes = [1, 2]
"""


@pytest.fixture
def unit(write):
    return write("unit.yaml", UNIT)


@pytest.fixture
def notebook(tmp_path):
    cell = "assert wait < 105\nvalues = {'twice': 2 * wait, 'odds': share / (1 - share) if share < 1 else float('inf')}"
    return write_notebook(tmp_path / "n.ipynb", PARAMETERS, cell)


def plan(target, vary=None, table=None, given=None, only=(), **sampling):
    return plan_sweep(find_targets([target])[0], vary or {}, table, given or {}, (), only, **sampling)


def results(planned):
    """As `sweep` does it, in this process."""
    answers = list(map(planned.work.evaluate, planned.points.batches(planned.work.batch_size)))
    return SampleResults(planned, planned.points, with_verdicts(planned, data_frame(planned.points, answers)))


def chance_of_500_hours(median):
    return NormalDist(math.log(median), SIGMA).cdf(math.log(1 / 500))


def page_text(html):
    page = BeautifulSoup(html, "html.parser")
    return " ".join(page.body.get_text().split())


def test_a_lognormal_rate_gives_its_closed_forms(unit):
    found = results(plan(unit, samples=4096)).attrs()
    mttf = found["uncertainty"]["mttf"]
    expected = [1000 * math.exp(SIGMA**2 / 2), 1000 / 3, 1000, 3000]
    assert [mttf[key] for key in ("mean", "p05", "p50", "p95")] == pytest.approx(expected, rel=3e-3, abs=0)
    assert found["probabilities"] == {"mttf >= 500": pytest.approx(chance_of_500_hours(1e-3), rel=1e-3, abs=0)}
    assert found["headlines"] == ["unavailability", "mttf"]


def test_the_draws_and_figures_are_those_of_solve(unit):
    mu = "uniform(1/day, 3/day)"
    found = results(plan(unit, {"mu": mu}, samples=256, seed=7, only="unavailability"))
    alone = load(unit, parameters={"mu": mu}).uncertainty(measures="unavailability", samples=256, seed=7)
    assert list(found.frame["unavailability"]) == pytest.approx(list(alone.values["unavailability"]), rel=1e-13, abs=0)
    assert found.spreads[0]["unavailability"].shares == alone.measures["unavailability"].shares
    assert found.attrs()["probabilities"] == alone.probabilities


def test_each_point_of_a_grid_gets_the_same_draws_of_its_own_distribution(unit):
    medians = [1e-3, 4e-3]
    for planned in (
        plan(unit, {"typical": medians}, seed=1),
        plan(unit, None, pd.DataFrame({"typical": medians}), seed=1),
    ):
        found = results(planned)
        first, second = found.frame["lam"].to_numpy().reshape(2, 1024)
        assert list(second) == pytest.approx(list(4 * first), rel=1e-14, abs=0)
        assert found.probabilities["mttf >= 500"] == pytest.approx(list(map(chance_of_500_hours, medians)), abs=1e-3)
        assert found.attrs()["grid"] == [{"typical": each} for each in medians]


def test_an_input_with_fixed_values_is_not_drawn_and_without_samples_the_others_are_at_their_means(unit):
    planned = plan(unit, {"lam": [1e-3, 2e-3], "mu": "uniform(1, 2)"}, samples=8)
    assert (planned.points.names, list(planned.points.formulas)) == (["lam", "mu"], ["mu"])
    assert planned.points.column(0) == [1e-3] * 8 + [2e-3] * 8
    assert "at the means of the uncertain inputs (lam)" in next(_at_means(plan(unit, {"mu": [1, 2]})))
    assert list(_at_means(plan(unit, {"lam": [1, 2]}))) == []


def test_a_notebooks_draws_convert_to_its_unit_and_stay_in_its_range(notebook):
    points = plan(notebook, {"wait": "uniform(1 h, 2 h)", "share": "uniform(0.25, 1.25)", "law": "normal(2)"}).points
    assert (points.names, set(points.column(0))) == (["law", "wait", "share"], {"normal(2)"})
    assert sorted(points.column(1)) == pytest.approx(list(60 + 60 * (np.arange(1024) + 0.5) / 1024), abs=30 / 1024)
    assert (max(points.column(2)), points.column(2).count(1)) == (1, 256)
    assert points.warnings == [
        "25 % of the draws of 'share' (256 of 1,024) lie outside its range, and are set to its end."
    ]


@pytest.mark.parametrize(
    ("target", "vary", "options", "message"),
    [
        ("notebook", {}, {"samples": 8}, "nothing to sample.*--vary"),
        ("notebook", {}, {"given": {"wait": Given("uniform(1, 2)", "-p")}, "samples": 8}, "draw it with.*--vary"),
        ("notebook", {"crews": "uniform(1, 3)"}, {}, "whole number"),
        ("notebook", {"sizes": "uniform(1, 3)"}, {}, "not one number"),
        ("notebook", {"wait": "unifrom(1, 3)"}, {}, "uniform, loguniform"),
        ("notebook", {"wait": "uniform(1/h, 3/h)"}, {}, "is a rate"),
        ("notebook", {"wait": "normal(-1, 3)"}, {}, "at its mean"),
        ("notebook", {"share": "uniform(1 h, 3 h)"}, {}, "not declared as a time"),
        ("notebook", {"wait": "uniform(1, 2)"}, {"table": pd.DataFrame({"wait": [1]})}, "both values and"),
        ("unit", {"lam": [1, 2]}, {"samples": 8}, "nothing to sample"),
        ("unit", {"mu": ["uniform(1, 2)", 3]}, {}, "cannot be drawn"),
        ("unit", {"typical": [1, -1]}, {"samples": 8}, "At typical = -1.0: .* is no distribution"),
        ("unit", {"mu": "1:2:1000"}, {"samples": 2000}, "2,000,000.*--max-points"),
    ],
)
def test_what_cannot_be_sampled_is_refused(request, target, vary, options, message):
    with pytest.raises(InputError, match=message):
        plan(request.getfixturevalue(target), vary, **options)


def test_more_samples_reuse_the_saved_ones_and_give_the_same_bytes(unit, tmp_path):
    def run(samples, folder):
        planned = plan(unit, {"mu": [0.1, 0.2]}, samples=samples)
        with saved_points(folder, planned.fingerprint, restart=False) as saved, ThreadPoolExecutor(1) as thread:
            answers, reused = _evaluate(planned, saved, nullcontext((partial(thread.submit, planned.work.evaluate), 1)))
        return reused, b"".join(csv_chunks(data_frame(planned.points, answers)))

    run(100, tmp_path)
    assert run(300, tmp_path) == (200, run(300, None)[1])


def test_the_summary_of_a_grid(unit):
    found = results(plan(unit, {"typical": [1e-3, 2e-3, 4e-3]}, samples=256, only="mttf"))
    page = sample_summary(found, [], pytest.fail)["html"]
    controls = json.loads(BeautifulSoup(page, "html.parser").select_one(".controls script").string)
    assert controls["values"][-1]["cells"] == [percent(each, 2) for each in [*found.probabilities.values()][-1]]
    text = page_text(page)
    low, high = (f"{100 * chance_of_500_hours(median):.0f} %" for median in (4e-3, 1e-3))
    assert f"meet it, runs from {low} (typical = 0.004) to {high} (typical = 0.001)." in text
    assert "The median of the MTTF is lowest at typical = 0.004: 250 h, with a 90 % range of 83 to 750 h." in text


def test_a_result_is_called_as_its_target_is():
    vary = {"valve.rate": "uniform(1e-7, 1e-6)"}
    found = results(
        plan(ROOT / "params/models/pressure_trip.yaml", vary, samples=8, only="pfh,interval_unavailability")
    )
    text = page_text(sample_summary(found, [], pytest.fail)["html"])
    assert re.search(r"The PFDavg over [\d,]+ h has a 90 % range", text)
    assert re.search(r"The PFH over [\d,]+ h has a 90 % range of [^,]* per h,", text)


def test_a_measure_that_no_sample_gives_is_not_passed_over(tree, tmp_path):
    tree({"top": '<or><basic-event name="a"/><basic-event name="b"/></or>'}, {"a": 0.1, "b": 0.2})
    found = results(plan(tmp_path / "tree.xml", {"a.failure_probability": "beta(1, 9)"}, only="probability,mdt"))
    assert found.spreads[0]["probability"].mean == pytest.approx(1 - 0.9 * 0.8, rel=1e-3, abs=0)
    assert found.warnings == ["mdt: 1,024 of 1,024 samples have no value, and are left out."]


def test_failed_and_infinite_samples_are_counted(notebook, tmp_path):
    """Of 16 Sobol' points, each quarter of a square has four."""
    vary = ["--vary", "wait=uniform(90, 120)", "--vary", "share=uniform(0.5, 1.5)", "--samples", 16]
    done = relcore("sweep", notebook, *vary, "--target", "twice <= 195", "--jobs", 1, cwd=tmp_path)
    assert done.returncode == 1
    assert "8 of 16 samples failed" in done.stderr
    assert "Target: twice <= 195. Over the uncertain inputs, it is met with probability 50 %." in done.stdout
    text = page_text((tmp_path / "reports/sweep.html").read_bytes())
    assert "Of 16 samples, 8 failed" in text
    assert "is infinite in 4 of the 16 samples" in text
    assert len(pd.read_csv(tmp_path / "reports/sweep.csv")) == 16


@settings(max_examples=3)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=50, max_size=50))
def test_a_long_table_keeps_every_digit_and_every_cell_in_its_place(numbers):
    column = np.resize([*numbers, 5e-324, 1 / 3, 1e22], 10_003)
    frame = pd.DataFrame({"a": column, "b": -column, "gap": math.nan, "c": column, "error": 'x, "y"\nz'})
    header, *rows = csv.reader(io.StringIO(b"".join(csv_chunks(frame)).decode(), newline=""))
    assert header == list(frame)
    assert [(float(a), float(b), gap, float(c), error) for a, b, gap, c, error in rows] == [
        (each, -each, "", each, 'x, "y"\nz') for each in column.tolist()
    ]
