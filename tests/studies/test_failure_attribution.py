"""The failure attribution study, run as a user runs it."""

import pytest
from product import relcore
from structures import BRIDGE, histories

STUDY = "failure_attribution"


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=0)


@pytest.fixture
def paper(result_of):
    return result_of(STUDY)


def test_the_bridge_of_like_components(paper):
    values = paper["values"]
    assert values["event_probability"] == close(7 / 60)
    assert values["mttf"] == close(49 / 60 / 1e-3)
    assert values["failed_by_end"] == close(dict.fromkeys("1245", 37 / 60) | {"3": 8 / 15})
    assert values["caused_failure"] == close(dict.fromkeys("1245", 7 / 30) | {"3": 1 / 15})
    assert values["failed_before_end"] == close(dict.fromkeys("1245", 23 / 60) | {"3": 7 / 15})
    assert {check["passed"] for check in paper["checks"]} == {True}


def test_the_findings_lead_with_the_papers_ranking(paper):
    first, second, *_ = paper["findings"]
    assert "component 3 (46.7\u00a0%)" in first
    assert "found failed: components 1, 2, 4 and 5 (61.7\u00a0% each)" in second


def test_the_common_cause_is_a_culprit_of_its_own(paper):
    """The race of six exponential events gives 0.0635338."""
    assert "ends the system in 6.35\u00a0% of cases" in paper["findings"][-1]
    assert sum("common cause" in check["name"] for check in paper["checks"]) == 4


def test_the_verdicts(paper):
    claims = {claim["id"]: claim for claim in paper["claims"]}
    doubted = {id: claim["verdict"] for id, claim in claims.items() if claim["verdict"] != "reproduced"}
    misprints = ["eq1", "eq4", "eq8", "example1.result", "example3.1", "example4.result", "example4.b1"]
    assert doubted == dict.fromkeys(misprints, "misprint") | {"eq6": "convention"}
    assert [claims["example4.result"][key] for key in ("computed", "evaluated")] == close([37 / 60, 0.45])
    assert [claims[f"example3.{i}"]["evaluated"] for i in (1, 2, 3)] == close([1 / 3, 1 / 2, 1 / 2])
    assert [claims[f"example3.{i}"]["computed"] for i in (1, 2, 3)] == close([2 / 3, 1 / 2, 1 / 2])
    assert all(claim["against"] and claim["at"] for claim in claims.values())


def test_other_rates_change_the_results_and_not_the_audit(paper, what_if):
    other = what_if(STUDY, "-p", "rates", "[1e-3, 2e-3, 3e-3, 4e-3, 5e-3]")
    orders = list(histories(lambda up: any(up >= {i - 1 for i in path} for path in BRIDGE), [1, 2, 3, 4, 5]))
    caused = {str(i + 1): float(sum(p for p, down, _ in orders if down[-1] == i)) for i in range(5)}
    before = {str(i + 1): float(sum(p for p, down, _ in orders if i in down[:-1])) for i in range(5)}
    event = sum(p for p, down, _ in orders if {0, 2} <= set(down) and 3 not in down)
    assert other["values"]["caused_failure"] == close(caused)
    assert other["values"]["failed_before_end"] == close(before)
    assert other["values"]["event_probability"] == close(float(event))
    assert other["claims"] == paper["claims"]


def test_a_small_system_that_never_fails_still_gets_its_report(what_if):
    """It lacks component 3, one of the common cause's default members."""
    given = {"paths": "[[1], [2]]", "rates": "[0, 1]", "shapes": "[1, 1]", "failed": "[2]", "working": "[]"}
    values = what_if(STUDY, *(word for pair in given.items() for word in ("-p", *pair)))["values"]
    assert (values["mttf"], values["event_probability"]) == (None, 0)


def test_lists_of_unequal_length_are_refused_by_name(tmp_path):
    finished = relcore("run", STUDY, "-p", "shapes", "[1, 2]", "--out", tmp_path)
    assert finished.returncode == 2
    assert "Give one shape for each of the 5 rates" in finished.stderr
