import math
import re

import nbformat
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

CASE_1 = (2, 4, 0.05, 0.1, 0.01, 0.03, 0.05, 0.1)


@pytest.fixture(scope="module")
def shown(reports):
    """The Markdown that the cells put out."""
    cells = nbformat.read(reports / "man_machine.ipynb", 4).cells
    text = "\n".join(out.get("data", {}).get("text/markdown", "") for cell in cells for out in cell.get("outputs", []))
    return text.replace("\u00a0", " ")


def mean_life(α, β, λ, λs, λ1, λ1s, λ2, λ2s):
    """By first-step analysis. An s marks a rate in a storm."""
    calm, storm = 1 + λ1 / (λ + λ2), 1 + λ1s / (λs + λ2s)
    leave_calm, leave_storm = α + λ + λ1, β + λs + λ1s
    return (calm * leave_storm + α * storm) / (leave_calm * leave_storm - α * β)


def test_the_three_printed_lives_are_errata_with_one_slip(result_of):
    result = result_of("man_machine")
    lives = [claim for claim in result["claims"] if claim["id"].startswith("case")]
    correct = [13.475777865301358, 10.717814140166743, 8.801313628899846]
    assert [(claim["printed"], claim["verdict"]) for claim in lives] == [
        (p, "erratum") for p in ["15.1", "11.38", "13.43"]
    ]
    assert [claim["computed"] for claim in lives] == pytest.approx(correct, rel=1e-13, abs=0)
    assert [claim["reading"] for claim in lives] == pytest.approx([15.10240, 11.37542, 13.43186], rel=1e-6)
    assert result["values"]["mttf"] == pytest.approx(correct[0], rel=1e-13)


def test_only_the_equations_with_stray_symbols_are_misprints(result_of):
    equations = {claim["id"]: claim["verdict"] for claim in result_of("man_machine")["claims"] if "eq" in claim["id"]}
    assert equations == {f"eq{n}": "misprint" if n in {1, 2, 18, 19, 24, 25} else "reproduced" for n in range(1, 26)}


def test_weather_that_goes_on_after_the_handover(what_if):
    result = what_if("man_machine", "-f", "params/man_machine/stormy.yaml")
    assert result["values"]["mttf"] == pytest.approx(10.770481085, rel=1e-10)


def test_every_digit_of_the_reliability_formula_is_right(shown):
    among_up_states = [[-2.06, 2, 0.01, 0], [4, -4.13, 0, 0.03], [0, 0, -0.1, 0], [0, 0, 0, -0.2]]
    roots, modes = np.linalg.eig(among_up_states)
    weights = modes[0] * np.linalg.solve(modes, np.ones(4))
    for root, weight in zip(roots, weights, strict=True):
        assert f"{abs(weight):.5g} e^{{- {-root:.5g} t}}" in shown


def test_a_faultless_crew_rounds_to_the_printed_life_and_is_no_ceiling(shown):
    faultless, early_handover = mean_life(*CASE_1[:4], 0, 0, 0, 0), mean_life(*CASE_1[:4], 0.3, 0.6, 0, 0)
    assert f"case 1 lasts {faultless:.4g} h, which also rounds to the printed {faultless:.3g} h" in shown
    assert f"case 3 lasts {early_handover:.4g} h" in shown
    assert early_handover > faultless


@pytest.mark.parametrize(
    ("row", "tired", "shock"), [("Tiring operators", True, 0), ("A common shock", False, 0.01), ("Both", True, 0.01)]
)
def test_tiring_and_the_shock_against_the_state_equations(shown, row, tired, shock):
    def slopes(time, now):
        rates = np.array(CASE_1[4:])
        first, first_storm, second, second_storm = math.pi / 2 * rates**2 * time if tired else rates
        among_up_states = [
            [-2.05 - first, 2, first, 0],
            [4, -4.1 - first_storm, 0, first_storm],
            [0, 0, -0.05 - second, 0],
            [0, 0, 0, -0.1 - second_storm],
        ]
        return [*(now[:4] @ among_up_states - shock * now[:4]), now[:4].sum()]

    path = solve_ivp(slopes, (0, 400), [1, 0, 0, 0, 0], "LSODA", t_eval=[10, 400], rtol=1e-9, atol=1e-12).y
    mean, reliability = re.search(rf"\| {row} \| (.*?) \| .*? \| (.*?) \|", shown).groups()
    assert (mean, reliability) == (f"{path[4, 1]:.4g}", f"{path[:4, 0].sum():.4g}")


def test_the_second_operators_two_clocks(shown):
    first, second = math.pi / 4 * 0.01**2, math.pi / 4 * 0.05**2  # survival to age t is exp(−this × t²)

    def life(aboard):
        def after(handover):
            age = handover if aboard else 0
            return quad(lambda t: math.exp(-0.05 * t - second * t * (t + 2 * age)), 0, 400)[0]

        return quad(lambda t: math.exp(-0.05 * t - first * t**2) * (1 + 2 * first * t * after(t)), 0, 400)[0]

    assert f"{life(True):.4g} h by the mission's clock, and {life(False):.4g} h by the handover's" in shown


def test_the_rate_to_measure_first_against_gauss_hermite_quadrature(result_of):
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    weights /= weights.sum()
    sigma = math.log(3) / 1.6448536
    lives = mean_life(*np.ix_(*(rate * np.exp(sigma * nodes - sigma**2 / 2) for rate in CASE_1)))
    chances = math.prod(np.ix_(*[weights] * 8))
    gaps = lives - (lives * chances).sum()
    given_one = [(gaps * chances).sum(axis=tuple({*range(8)} - {rate})) / weights for rate in range(8)]
    shares = np.square(given_one) @ weights / (gaps**2 * chances).sum()
    finding = result_of("man_machine")["findings"][-1]
    assert shares.argmax() == 2
    assert "is that for the machine in calm weather." in finding
    assert f"about {100 * shares.max():.0f}\u00a0% of the variance" in finding
