from itertools import product
from math import prod

import pytest
from product import refusal


def test_values_at_the_default_parameters(result_of):
    expected = {
        "unavailability": 1.960399921584e-4,
        "failure_frequency": 1.960399921584e-5,
        "mut": 51000,
        "mdt": 10,
        "mtbf": 51010,
        "mttf": (3 * 1e-3 + 0.1) / (2 * 1e-3**2),
        "mttf_stationary": 51490.1960784,
        "interval_availability": 0.99984295662409,
    }
    values = result_of("markov_measures")["values"]
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-11, abs=0)


def test_every_formula_holds_but_for_four_misprints(result_of):
    claims = {claim["id"]: claim for claim in result_of("markov_measures")["claims"]}
    assert all(claim["against"] and claim["at"] for claim in claims.values())
    assert claims["interval_availability.sum"]["evaluated"] == pytest.approx(21 / 20, rel=1e-13, abs=0)
    assert claims["mut.denominator"]["evaluated"] == 0
    misprints = ["interval_availability.sum", "mut.denominator", "mttf.reference", "mut.reference"]
    assert [claims.pop(id)["verdict"] for id in misprints] == ["misprint"] * 4
    assert [claim["verdict"] for claim in claims.values()] == ["reproduced"] * 16


def banks(needed, life, repair_time, price):
    """Cost, availability, units and crews of each bank tried. In the long run, repairs keep pace with failures."""
    for units, crews in product(range(needed, needed + 5), [1, 2, 3]):
        weights = [1.0]
        for failed in range(1, units + 1):
            weights.append(weights[-1] * (units - failed + 1) / life * repair_time / min(failed, crews))
        busy = sum(min(failed, crews) * weight for failed, weight in enumerate(weights)) / sum(weights)
        cost = units * price + 10 * (400 * crews + 50 * 8760 * busy / repair_time)
        yield cost, sum(weights[: units - needed + 1]) / sum(weights), units, crews


def test_the_cheapest_design_is_that_of_brute_force(result_of):
    designs = product(banks(1, 4000, 6, 9000), banks(8, 4000, 24, 6000), banks(2, 9000, 48, 800))
    passing = [design for design in designs if prod(bank[1] for bank in design) >= 0.99999]
    cost, best = min((sum(bank[0] for bank in design), design) for design in passing)
    finding = result_of("markov_measures")["findings"][-1]
    assert f"costs {cost:,.0f} " in finding
    for name, (_, _, units, crews) in zip(["Processor", "Line module", "Rectifier"], best, strict=True):
        assert f"{name}: {units} units, {crews} crew" in finding


def test_failures_too_rare_to_simulate_and_a_target_out_of_reach(what_if):
    rare = ["-p", "units", 5, "-p", "failure_rate", "1e-6", "-p", "repair_rate", 1]
    result = what_if("markov_measures", *rare, "-p", "most_extra", 1, "-p", "most_crews", 1)
    assert result["values"]["unavailability"] == pytest.approx(1.199994000006e-28, rel=1e-12, abs=0)
    for check in result["checks"]:
        assert check["passed"] is (None if "simulation" in check["name"] else True)
        assert bool(check["reason"]) == (check["passed"] is None)
    assert "none of 8 designs" in result["findings"][-1]
    assert "Line module: 9 units, 1 crew" in result["findings"][-1]


def test_more_needed_than_installed_is_refused_with_its_line(tmp_path):
    (tmp_path / "many.yaml").write_text("crews: 1\nneeded: 3\n")
    message = refusal("run", "markov_measures", "-f", "many.yaml", cwd=tmp_path)
    assert message.startswith("many.yaml, line 2: needed is 3.")
