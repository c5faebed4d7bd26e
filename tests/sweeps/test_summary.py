"""A sweep's summary: its words, its figures, and its controls in Chromium."""

import csv
import math
import re

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st
from product import ROOT, write_notebook

from relcore import sweep
from relcore.sweeps.plan import plan_sweep
from relcore.sweeps.regions import crossings
from relcore.sweeps.responses import Name
from relcore.sweeps.scales import Axis
from relcore.sweeps.summary import summary
from relcore.sweeps.verdicts import with_verdicts
from relcore.workbook.scale import Scale
from relcore.workbook.targets import find_targets

PUMPS = ROOT / "params/models/pumps.yaml"
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(autouse=True)
def html_alone(monkeypatch):
    """The PDF is slow to set, and test_sweeps.py makes it."""
    monkeypatch.setattr("relcore.sweeps.summary.FORMATS", ["html"])


def words(element):
    return " ".join(element.get_text().split())


def opened(browser, folder, scripts=True):
    page = browser.new_page(java_script_enabled=scripts, viewport={"width": 360, "height": 700})
    page.goto((folder / "sweep.html").as_uri())
    return page


def reading(page, name):
    return page.locator(".controls tr", has=page.get_by_role("rowheader", name=name, exact=True)).locator("td")


def test_a_slider_reads_off_the_csv(browser, tmp_path):
    vary = {"lam": "1e-4:1e-2:9:log", "mu": "0.1:1:10"}
    sweep(PUMPS, vary, only="mttf", targets="reliability >= 0.9", out=tmp_path, jobs=1)
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    page = opened(browser, tmp_path)
    curve = page.get_attribute(".controls .curve", "d")
    for name, key, row, verdict in [
        ("lam", "End", 80, "missed"),
        ("lam", "Home", 0, "met"),
        ("mu", "ArrowUp", 1, "met"),
    ]:
        page.get_by_role("slider", name=name).press(key)
        assert reading(page, "Reliability at 8760 h").inner_text() == rows[row]["reliability@8760"]
        assert reading(page, "MTTF (h)").inner_text() == rows[row]["mttf"]
        assert page.inner_text(".verdicts").startswith(f"Target {verdict}: reliability at 8760")
        assert (page.get_attribute(".controls .curve", "d") == curve) == (row < 10)  # one curve for each lam
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page = opened(browser, tmp_path, scripts=False)
    assert not page.is_visible(".controls")
    assert "reliability@" not in page.inner_text("body")
    assert page.locator("figcaption").nth(1).inner_text().count("reliability at 8760") == 1
    assert {"0.9", "0.999", "Target met"} <= set(page.locator("figure svg").first.locator("text").all_text_contents())
    with page.expect_download() as event:
        page.get_by_role("link", name="sweep.csv").press("Enter")
    assert event.value.path().read_bytes() == (tmp_path / "sweep.csv").read_bytes()


def test_a_table_of_points_with_words_and_a_failure(browser, tmp_path):
    cell = "assert x != 3, mode\nvalues = {'y': x / 7, 'said': mode}"
    notebook = write_notebook(tmp_path / "n.ipynb", "x = 1.0\nmode = 'a'", cell)
    points = pd.DataFrame({"x": [1.0, 2.0, 3.0], "mode": ["a", HOSTILE, HOSTILE]})
    sweep(notebook, points=points, out=tmp_path, jobs=1)
    page = opened(browser, tmp_path)
    page.get_by_label("mode", exact=True).select_option(label=HOSTILE)  # the nearest such point has x = 2
    assert (reading(page, "y").inner_text(), reading(page, "said").inner_text()) == (str(2 / 7), HOSTILE)
    page.get_by_label("Point number").press("End")
    assert page.inner_text(".verdicts").endswith(f"AssertionError: {HOSTILE}")
    assert (reading(page, "y").inner_text(), page.locator("img").count()) == ("no value", 0)


def summarised(vary, target, columns):
    """The page of a sweep of the pumps, whose values are made by `columns` from the parameters."""
    plan = plan_sweep(find_targets([PUMPS], {}, [], [target])[0], vary, None, {}, (), ())
    frame = pd.DataFrame(plan.points.rows, columns=plan.points.names)
    frame = with_verdicts(plan, frame.assign(**columns(frame), error=""))
    return summary(plan, frame, {}, [], pytest.fail)["html"]


def test_one_parameter_says_where_the_target_starts_to_be_met():
    def columns(frame):
        return {"unavailability": 1e-5 / frame.mu, "mttf": 1500 + 5e5 * frame.mu}  # the MTTF is 2 years at 0.03204

    page = BeautifulSoup(summarised({"mu": "0.01:0.16:5:log"}, "mttf >= 2 years", columns), "html.parser")
    target, first, *_ = map(words, page.select(".findings li"))
    assert target.endswith("missed at 2. As mu rises, it starts to be met between 0.02 and 0.04 per h.")
    assert first == "The MTTF runs from 6500 h (mu = 0.01 per h) to 81,500 h (mu = 0.16 per h)."
    ticks = {words(each): float(each.get("x", 0)) for each in page.select("figure svg")[0].select("text")}
    assert (ticks["0.02"] - ticks["0.01"]) == pytest.approx(ticks["0.1"] - ticks["0.05"])  # a log axis


def test_a_measure_of_attribution_is_made_a_noun():
    assert Name("Caused the failure (pump)").called == "the probability “Caused the failure (pump)”"


def test_the_best_and_worst_keep_their_digits_at_both_ends():
    def columns(_):
        return {"reliability@8760": [1, 1, 1e-20, 1e-30], "unreliability@8760": [1e-20, 1e-30, 1, 1]}

    page = BeautifulSoup(summarised({"mu": [1, 2, 3, 4]}, "reliability >= 0.9", columns), "html.parser")
    expected = "The reliability at 8760 h runs from 1 × 10⁻³⁰ (mu = 4 per h) to 1 − 1 × 10⁻³⁰ (mu = 2 per h)."
    assert words(page.select(".findings li")[1]) == expected


def test_a_large_sweep_is_thinned_and_says_so():
    noise = [*np.random.default_rng(0).random((2, 100_000))] * 4
    names = ["mttf", "mut", "mdt", "mtbf", "b10_life", "failure_frequency", "mttf_stationary", "unavailability"]
    page = summarised(
        {"lam": "1:2:400", "mu": "1:2:250"}, "mttf >= 0.5", lambda _: dict(zip(names, noise, strict=True))
    )
    assert len(page) < 5e6
    assert re.search(r"thinned to [\d,]+ of the 100,000 points", page.decode())


@pytest.mark.parametrize(
    ("levels", "verdicts", "expected"),
    [
        (
            [3, 1, 2, 4],
            [math.nan, 0, 1, 0],
            "starts to be met between **1 and 2**, then stops being met between **2 and 4**.",
        ),
        ([1.00001, 1.00002], [1, 0], "between **1.00001 and 1.00002**."),
        (["a", "b", "c"], [1, 0, 1], "It is met where x is a or c."),
    ],
)
def test_crossings(levels, verdicts, expected):
    assert crossings(Axis("x", "", pd.Series(levels)), np.array(verdicts), is_one=True).endswith(expected)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(-250, 250), st.floats(-10, 1.5), st.booleans())
def test_ticks_lie_on_their_axis_and_differ(power, width, log):
    scale = Scale([10**power, 10 ** (power + 10**width)], log)
    ticks = scale.ticks(6)
    assert len(set(ticks.values())) == len(ticks) > 1
    assert all(-1e-3 < share < 1 + 1e-3 for share in scale.fraction(list(ticks)))
