import math
from dataclasses import replace

import numpy as np
import pytest

from relcore import Chain, Exponential, InputError, System, parallel
from relcore.core.results import result
from relcore.workbook import Report, integral
from relcore.workbook.audit_table import audit_table
from relcore.workbook.checks import CheckFailed, compare, compare_with_simulation
from relcore.workbook.claims import Printed, judge


@pytest.mark.parametrize(
    ("printed", "computed", "evidence", "verdict"),
    [
        ("15.1", 15.149, {}, "reproduced"),
        ("15.1", 15.151, {}, "mismatch"),
        ("15.10", 15.106, {}, "mismatch"),
        ("1.2e-15", 1.3e-15, {}, "mismatch"),
        ("0", 1e-30, {}, "mismatch"),
        ("100.000", 100.01, {"tolerance": 2e-4}, "reproduced"),
        ("15.1", 15.1, {"convention": ("c", 15.1), "slip": ("s", 15.1), "confirmed": 15.1}, "reproduced"),
        ("15.1", 13.5, {"convention": ("c", 15.12), "slip": ("s", 15.1), "confirmed": 13.5}, "convention"),
        ("15.1", 13.5, {"convention": ("c", 14), "slip": ("s", 15.1), "confirmed": 13.5}, "erratum"),
        ("15.1", 13.5, {"slip": ("s", 15.1)}, "mismatch"),
        ("15.1", 13.5, {"slip": ("s", 15.1), "confirmed": 13.5001}, "mismatch"),
        ("15.1", 13.5, {"slip": ("s", 15.3), "confirmed": 13.5}, "mismatch"),
        ("15.1", math.nan, {}, "mismatch"),
        ("$x$", [1, 2e-20], {"evaluated": [1, 2e-20]}, "reproduced"),
        ("$x$", [1, 2e-20], {"evaluated": [1, 3e-20]}, "mismatch"),
        ("rises", 0.3, {"holds": True}, "reproduced"),
        ("rises", -0.3, {"holds": False}, "mismatch"),
        ("rises", -0.3, {"holds": False, "misprint": ("m", True)}, "misprint"),
        ("rises", -0.3, {"holds": False, "misprint": ("m", False)}, "mismatch"),
        ("15.1", 15.1, {"misprint": ("m", "15.1")}, "reproduced"),
        ("15.1", 13.14, {"misprint": ("m", "13.1")}, "misprint"),
        ("15.1", 13.16, {"misprint": ("m", "13.1")}, "mismatch"),
        ("15.1", 12, {"convention": ("c", 13.14), "misprint": ("m", "13.1")}, "misprint"),
        ("15.1", 13.1, {"misprint": ("m", "14.1"), "slip": ("s", 15.1), "confirmed": 13.1}, "erratum"),
        ("$x$", [1, 2e-20], {"evaluated": [1, 3e-20], "misprint": ("m", [1, 2e-20])}, "misprint"),
        ("$x$", [1, 2e-20], {"evaluated": [1, 3e-20], "misprint": ("m", [1, 2.1e-20])}, "mismatch"),
    ],
)
def test_the_verdict_follows_from_the_numbers(printed, computed, evidence, verdict):
    assert judge(Printed("id", "§1", "what", printed), computed, **evidence).verdict == verdict


def test_a_row_shows_the_first_input_that_disagrees():
    claim = judge(Printed("id", "§1", "what", "$x$"), [1, 2, 3], evaluated=[1, 5, 6], misprint=("Mended.", [1, 2, 3]))
    assert (claim.computed, claim.evaluated, claim.note) == (2, 5, "Mended.")


def test_the_audit_says_once_what_its_rows_share():
    claim = replace(judge(Printed("id", "§1", "Life", "$x$"), 2, evaluated=2), against="the chain", at="t = 5")
    shared, table, _ = audit_table([claim, claim], 6)
    assert shared == "Compared with the chain, at t = 5."
    assert table.endswith("| §1: Life | $x$ | 2 | 2 | **reproduced** |")
    shared, table, _ = audit_table([claim, replace(claim, at="t = 6")], 6)
    assert (shared, "| Inputs |" in table, "| t = 6 |" in table) == ("Compared with the chain.", True, True)
    shared, table, _ = audit_table([claim, replace(claim, against="a count", at="")], 6)
    assert (shared, "| the chain, at t = 5 |" in table, "| a count |" in table) == ("", True, True)


def test_dicts_are_checked_key_by_key():
    assert compare("check", {"a": 1, "b": 2}, {"b": 2, "a": 1}, 1e-9).passed
    assert not compare("check", {"a": 1, "b": 2}, {"b": 1, "a": 2}, 1e-9).passed
    with pytest.raises(InputError, match="same keys"):
        compare("check", {"a": 1}, {"a": 1, "b": 2}, 1e-9)


def test_the_integral_of_checks_finds_an_early_peak():
    found = integral(lambda t: np.exp(-np.array([1, 1e5]) * t), 50)
    assert found == pytest.approx([1, 1e-5], rel=1e-10, abs=0)
    with pytest.raises(InputError, match="finite"):
        integral(math.exp, math.inf)


def test_a_mismatch_says_how_far_off_it_is():
    assert judge(Printed("id", "§1", "what", "11.0"), 10).note == "Off by 10\u00a0%."


@pytest.mark.parametrize(
    ("value", "expected", "passed"),
    [
        (1e-30, 2e-30, False),
        (0, 0, True),
        (1e-318, 0, True),
        (1e-30, 0, False),
        (math.inf, math.inf, True),
        (math.nan, 1, False),
    ],
)
def test_checks_are_relative(value, expected, passed):
    assert compare("check", value, expected, 1e-9).passed is passed


@pytest.mark.parametrize(("errors", "passed"), [(4.8, True), (5.0, False)])
def test_a_simulation_check_allows_what_happens_once_in_a_million(errors, passed):
    class Model:
        def mttf(self):
            return 100 + errors

        def simulate(self, measure, seed):
            return result(100, "simulated", interval=(100 - 1.96, 100 + 1.96))

    assert compare_with_simulation("check", Model(), "mttf", None, 0).passed is passed


def test_a_check_that_cannot_be_simulated_records_why():
    check = compare_with_simulation("check", Chain([("a", "b", 0)], up=["a"]), "mttf", None, 0)
    assert check.passed is None
    assert "never" in check.reason


def test_a_simulation_check_of_findings_takes_their_time_and_one_value():
    pair = System(dict.fromkeys("ab", Exponential(1)), parallel("a", "b"))
    check = compare_with_simulation("check", pair, "event_probability", 0.5, 0, failed=["a"])
    assert check.passed
    assert check.tolerance > 0  # without the time the event is certain
    with pytest.raises(InputError, match="a value for each name"):
        compare_with_simulation("check", pair, "caused_failure", None, 0)


def test_a_failed_check_or_a_missing_verdict_fails_the_report():
    report = Report({}, "man_machine")
    report.check("one against two", 1, 2)
    with pytest.raises(CheckFailed, match="one against two"):
        report.close()
    with pytest.raises(CheckFailed, match=r"no verdict on case1\.mttf"):
        report.verdicts()
