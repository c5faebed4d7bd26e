from collections import Counter

import mpmath
import pytest


def test_values_at_the_papers_parameters(result_of):
    expected = {
        "availability": 0.99305161173,
        "mut": 834.443260522,
        "mdt": 5.83860465587,
        "mtbf": 840.281865178,
        "mttf": 834.443260522,
        "relex_mtbf": 839.583097739,
        "relex_mttr": 5.83374934839,
    }
    values = result_of("agt_vehicle")["values"]
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-10, abs=0)


def test_all_45_cells_of_the_table_have_a_verdict(result_of):
    cells = {claim["id"]: claim for claim in result_of("agt_vehicle")["claims"] if claim["id"].startswith("table4")}
    verdicts = Counter(claim["verdict"] for claim in cells.values())
    assert verdicts == {"reproduced": 8, "convention": 27, "misprint": 6, "mismatch": 4}
    misread = cells["table4.120.1.mtbf"]
    assert (misread["printed"], misread["verdict"]) == ("679.916372", "misprint")
    assert (misread["computed"], misread["reading"]) == pytest.approx((673.616218741, 672.916372335), rel=1e-10)
    assert misread["note"] == "For the digit 9, read 2."
    assert cells["table4.135.3.mtbf"]["reading"] == pytest.approx(770.638592630, rel=1e-10)
    tally = "35 of its 45 cells agree with ours to one part in 100,000, and 19 of those to the last printed digit"
    assert tally in result_of("agt_vehicle")["findings"][2]


def test_a_mend_that_only_comes_within_the_tolerance_makes_no_misprint(result_of):
    """One digit would bring the first three within 1e-5 of 14.586573, 761.259751 and 8.750935."""
    unexplained = {claim["printed"] for claim in result_of("agt_vehicle")["claims"] if claim["verdict"] == "mismatch"}
    assert unexplained == {"14.580673", "761.250747", "8.730965", "11.660906"}


def test_the_closed_form_is_an_erratum_and_the_ratios_a_misprint(result_of):
    others = {claim["id"]: claim for claim in result_of("agt_vehicle")["claims"] if "table4" not in claim["id"]}
    doubted = {id: claim["verdict"] for id, claim in others.items() if claim["verdict"] != "reproduced"}
    assert doubted == {"eq3.6": "erratum", "ratios": "misprint"}
    assert (others["eq3.6"]["computed"], others["eq3.6"]["evaluated"]) == pytest.approx(
        (0.9930555493, 0.9988034291), 1e-9
    )


def test_torontos_weights(result_of):
    """The balance equations of model b, solved by substitution with P0 = 1 and μ = 1."""
    lam, minor_length = 2e-4, 5581 / 1065
    p1 = 1065 / 27 * lam / (1 + 2 * lam)
    p2 = (96 / 27 + p1) * lam / (minor_length / (1534 / 96) + lam)
    p3 = (1 + p1 + p2) * lam / (minor_length / (3107 / 27))
    finding = result_of("agt_vehicle")["findings"][4]
    assert "39 : 3.6 : 1" in finding
    assert f"down {100 * (p2 + p3) / (1 + p1 + p2 + p3):.2f}\u00a0% of the time" in finding


def test_the_service_interval_of_least_cost(result_of):
    shape, price = 2.5, 0.2
    scale = 834.443260522 / mpmath.gamma(1 + 1 / shape)

    def relative_cost(age):
        hazard = (age / scale) ** shape
        return (1 - (1 - price) * mpmath.exp(-hazard)) / mpmath.gammainc(1 / shape, 0, hazard, regularized=True)

    best = min(range(10, 2000, 10), key=relative_cost)
    saving = round(100 * (1 - float(relative_cost(best))))
    assert f"after {best}\u00a0h costs least, {saving}\u00a0% less" in result_of("agt_vehicle")["findings"][5]


def test_a_train_that_never_fails_leaves_the_audit_alone(what_if, result_of):
    result = what_if("agt_vehicle", "-p", "failure_rate", "0", "-p", "model", "a")
    assert (result["values"]["availability"], result["values"]["mttf"], result["values"]["mdt"]) == (1, None, None)
    assert {"mttf", "mdt", "relex_mtbf"} <= set(result["notes"])
    assert "never fails" in result["findings"][0]
    assert "needs no service" in result["findings"][-1]
    assert result["claims"] == result_of("agt_vehicle")["claims"]
