import math
import re
from pathlib import Path

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

PARAMS = Path(__file__).parents[2] / "params" / "hydraulic_standby"
STUDY = "hydraulic_standby"


def assert_values(result, rel=1e-8, **expected):
    assert {name: result["values"][name] for name in expected} == pytest.approx(expected, rel=rel, abs=0)


def shown_row(reports, label):
    """The numbers in a row of one of the report's tables."""
    shown = (reports / f"{STUDY}.ipynb").read_text(encoding="utf-8")
    cells = re.search(rf"\| {re.escape(label)} \| (.*) \|", shown)[1]
    return [float(cell) for cell in cells.split(" | ")]


def four_digits(numbers):
    return [float(f"{number:.4g}") for number in numbers]


def test_values_at_the_papers_parameters(result_of):
    e = math.exp(-1)
    assert_values(
        result_of(STUDY),
        shared_g4=e**2,
        shared_g3=3 * e**2,
        shared_g2=(4 - 5 * e) * e,
        parallel_g4=e**2,
        parallel_g3=e**2,
        parallel_g2=(2 - e) * e,
        dedicated_g4=3 * e**2,
        dedicated_g3=4 * e**2,
        dedicated_g2=4 * (1 - e) * e,
        effectiveness_g3=2 / 3,
        effectiveness_g2=2 * (1 - 2 * e) / (2 - 3 * e),
        break_even_g3=1000 * 2 ** (1 / 3.5),
    )
    assert_values(result_of(STUDY), 1e-7, break_even_g2=1103.2654)


def test_all_but_four_claims_are_reproduced(result_of):
    claims = {claim["id"]: claim for claim in result_of(STUDY)["claims"]}
    doubted = {id: claim["verdict"] for id, claim in claims.items() if claim["verdict"] != "reproduced"}
    assert doubted == {
        "eq12": "misprint",
        "g2.break_even.3.5": "convention",
        "g2.labels": "misprint",
        "table3.g4": "convention",
    }
    assert all(claim["against"] and claim["at"] for claim in claims.values())
    assert len({claims[id]["computed"] for id in ("eq8", "eq11", "eq14")}) == 3
    found = [claims[f"g2.{design}"]["computed"] for design in ("shared", "parallel", "dedicated")]
    assert found == pytest.approx([0.6294566, 0.4284879, 0.8304253], rel=2e-7)


def test_fresh_spares_leave_the_audit_alone(what_if, result_of):
    result = what_if(STUDY, "-f", PARAMS / "fresh_spares.yaml")
    assert_values(
        result, 3e-8, shared_g3=0.024345359, shared_g2=0.650286108, dedicated_g3=0.589132157, dedicated_g2=0.945966741
    )
    assert_values(result, 3e-6, break_even_g2=1724.12)
    assert result["claims"] == result_of(STUDY)["claims"]


def test_unequal_pumps_against_a_convolution(what_if):
    def side(rate, shape):
        """The chances that a side runs on its own pump at 600 h, and on its spare."""

        def switch(s):
            return shape * (rate * s) ** shape / s * math.exp(-((rate * s) ** shape) - (0.002 * (600 - s)) ** 2)

        return math.exp(-((rate * 600) ** shape)), quad(switch, 0, 600, epsabs=0, epsrel=1e-11)[0]

    (left, left_spare), (right, right_spare) = side(0.001, 3.5), side(0.0015, 2.5)
    one_spare_in_use = left * right + left_spare * right + left * right_spare
    assert_values(
        what_if(STUDY, "-f", PARAMS / "unequal_pumps.yaml"),
        shared_g3=one_spare_in_use,
        dedicated_g4=one_spare_in_use,
        dedicated_g3=one_spare_in_use + left_spare * right_spare,
    )


def test_with_one_pump_that_never_fails_the_threshold_is_never_reached(what_if):
    result = what_if(STUDY, "-p", "right_rate", "0", "-p", "failure_cost", "0")
    assert_values(result, shared_g3=2 / math.e, dedicated_g3=2 / math.e, parallel_g2=1, effectiveness_g3=1)
    assert (result["values"]["break_even_g3"], result["values"]["effectiveness_g2"]) == (None, None)
    assert "stays above 0.5" in result["notes"]["break_even_g3"]
    assert "on any mission" in result["findings"][0]
    assert "does not pay" in result["findings"][-1]


def test_break_even_times_of_pumps_that_fail_early(reports):
    shown = (reports / f"{STUDY}.ipynb").read_text(encoding="utf-8")
    assert "| β = 0.5 | 4 | infinite | 1.98957 | 2.10298 |" in shown


def test_unavailability_with_repair_against_the_balance_equations(reports):
    ratio = 24 / (1000 * math.gamma(1 + 1 / 3.5))
    pump = ratio / (1 + ratio)
    side = ratio * pump / (ratio + 2 - pump)  # a pump and its own spare are both down
    none, one, two = shown_row(reports, "Repair: unavailability, if both sides are needed")
    assert [none, two] == four_digits([pump * (2 - pump), side * (2 - side)])
    assert two < one < none


def test_the_bridge_against_an_integral_over_the_first_failure(reports):
    def works(p):
        return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5

    shared = math.exp(-5) + quad(lambda x: 5 * math.exp(-5 * x) * works(math.exp(x - 1)), 0, 1)[0]
    expected = [works(1 / math.e), shared, works(2 / math.e)]
    assert shown_row(reports, "Bridge: reliability at 1000\u00a0h") == four_digits(expected)


@pytest.mark.parametrize(
    ("design", "reliability", "hazard"),
    [
        (0, lambda x: math.exp(-2 * x), lambda x: 2),
        (1, lambda x: (1 + 2 * x) * math.exp(-2 * x), lambda x: 4 * x / (1 + 2 * x)),
        (2, lambda x: (1 + x) ** 2 * math.exp(-2 * x), lambda x: 2 * x / (1 + x)),
    ],
)
def test_the_best_age_is_where_the_cost_rate_meets_the_cost_of_the_hazard(reports, design, reliability, hazard):
    def x(age):
        return (age / 1000) ** 3.5

    def cost(age):
        return (1000 * (2 + design) + 20_000 * (1 - reliability(x(age)))) / quad(lambda t: reliability(x(t)), 0, age)[0]

    best = brentq(lambda age: cost(age) - 20_000 * hazard(x(age)) * 3.5 * x(age) / age, 100, 1000)
    rows = ["Replacement: best age (h)", "Replacement: least cost per hour", "Running to failure: cost per hour"]
    assert [shown_row(reports, row)[design] for row in rows] == four_digits([best, cost(best), cost(4000)])
