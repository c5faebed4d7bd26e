import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from product import standard_error
from scipy.special import gammainc, gammaincc

from relcore import (
    Component,
    Exponential,
    Gamma,
    InputError,
    Lognormal,
    Spare,
    SpareComparison,
    System,
    Weibull,
    k_of_n,
    parallel,
    series,
)
from relcore.system.engines.convolution import Standby
from relcore.system.system import solver_of

SIDES = ["left", "right"]


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def standby(first, *spares, **options):
    return System(
        {"unit": first}, "unit", spares={n: Spare(life, ["unit"]) for n, life in enumerate(spares)}, **options
    )


def pumps(life, join, covers, age="fresh", right=None, spare=None):
    spares = {n: Spare(spare or life, places) for n, places in enumerate(covers)}
    return System({"left": life, "right": right or life}, join(*SIDES), spares=spares, spare_age=age)


def comparison(life, join, age, **options):
    return SpareComparison(*(pumps(life, join, c, age, **options) for c in ([SIDES], [["left"], ["right"]])))


@pytest.mark.parametrize(
    ("shape", "time", "printed"),
    [
        (0.5, 1, "7.6463e-04"),
        (0.5, 10, "7.2184e-03"),
        (0.5, 100, "6.0348e-02"),
        (2, 1, "1.6667e-13"),
        (2, 100, "1.660015e-05"),
    ],
)
def test_one_fresh_spare(shape, time, printed):
    life = Weibull(shape, 1000)
    found = standby(life, life).unreliability(time)
    with mp.workdps(25):
        x = (mp.mpf(time) / 1000) ** shape
        exact = mp.quad(lambda u: -x * mp.exp(-x * u) * mp.expm1(-x * (1 - u ** (1 / shape)) ** shape), [0, 0.5, 1])
    assert found == close(float(exact))
    assert f"{found:.{len(printed) - 6}e}" == printed
    assert "quadrature" in found.method


@settings(max_examples=8)
@given(st.lists(st.floats(0.2, 8), min_size=2, max_size=5))
def test_gamma_lives_add_their_shapes_in_both_tails(shapes):
    system, x = standby(*(Gamma(shape, 50) for shape in shapes)), np.array([1e-6, 3, 200])
    assert system.unreliability(50 * x) == close(gammainc(sum(shapes), x))
    assert system.reliability(50 * x) == close(gammaincc(sum(shapes), x))


@pytest.mark.parametrize(
    "lives",
    [
        (Weibull(0.2, 5), Weibull(10, 900)),
        (Lognormal(3, 0.02), Lognormal(1, 2)),
        (Exponential(0.1), Weibull(3, 1e5)),
        (Weibull(50, 7),) * 2,
        (Weibull(3.5, 10), Lognormal(2, 0.3), Weibull(0.5, 40), Weibull(2, 1)),
    ],
)
def test_mean_lives_add(lives):
    found = standby(*lives).mttf()
    assert found == close(sum(life.mean() for life in lives))
    assert found.method.startswith("integrated")


def test_b10_and_interval_measures_of_a_fresh_spare():
    system, total = standby(Gamma(2, 10), Gamma(1.5, 10)), Gamma(3.5, 10)
    assert system.b10_life() == close(total.quantile(0.1))
    down = [gammainc(3.5, x) - 3.5 / x * gammainc(4.5, x) for x in (1e-3, 4)]
    assert system.interval_unavailability([0, 1e-2, 40]) == close([0, *down])
    assert system.availability() == 0


@pytest.mark.parametrize("covers", [[[0, 1, 2]], [[0, 1], [1, 2]], [[0], [0, 1]]])
def test_quadrature_and_the_chain_agree_on_spares_that_follow_the_clock(covers):
    lives = {0: Weibull(0.5, 3), 1: Gamma(3, 1), 2: Lognormal(1, 0.7)}
    spares = {f"spare {n}": Spare(Weibull(2 + n, 4), places) for n, places in enumerate(covers)}
    system, times = System(lives, k_of_n(2, 0, 1, 2), spares=spares, spare_age="system"), np.array([1e-3, 2, 9])
    served, log_probability = Standby.of(solver_of(system).parts, [0, 1, 2]).outcomes(times)
    up = (served < 2).sum(axis=1) >= 2
    assert system.reliability(times) == close(np.exp(log_probability[up]).sum(axis=0))
    assert system.unreliability(times) == close(np.exp(log_probability[~up]).sum(axis=0))
    assert "ageing chain" in system.reliability(1).method


@pytest.mark.parametrize("age", ["fresh", "system"])
def test_spares_inside_a_large_structure(age):
    life, other = Weibull(2, 100), Weibull(1.5, 900)
    pairs = [parallel(f"a{n}", f"b{n}") for n in range(40)]
    parts = {f"{side}{n}": other for side in "ab" for n in range(40)} | dict.fromkeys([*SIDES, "x", "y"], life)
    spares = {"one": Spare(life, SIDES), "two": Spare(life, ["x", "y"])}
    fixed = {"valve": Component(failure_probability=0.01)}
    system = System(parts | fixed, series(*pairs, parallel(*SIDES), "x", "y", "valve"), spares=spares, spare_age=age)
    small = [pumps(life, join, [SIDES], age).reliability(120) for join in (series, parallel)]
    assert system.reliability(120) == close(0.99 * math.prod(small) * (1 - other.failure_probability(120) ** 2) ** 40)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (0.5, [0.340317552, 0.757425833, 0.417935395, 0.875023065]),
        (3.5, [0.583896495, 0.975142186, 0.955579243, 0.999495429]),
    ],
)
def test_shared_and_dedicated_fresh_spares_at_the_characteristic_life(shape, expected):
    designs = [(join, covers) for covers in ([SIDES], [["left"], ["right"]]) for join in (series, parallel)]
    assert [pumps(Weibull(shape, 1), *design).reliability(1) for design in designs] == close(expected)


def test_constant_rates_are_exact():
    system = standby(*[Exponential(0.01)] * 6)
    assert system.unreliability(0.1) == close(gammainc(6, 1e-3), 1e-12)
    assert system.mttf() == close(600, 1e-13)
    assert system.mttf().method.startswith("exact")


def test_beyond_quadrature_it_is_simulated_with_an_interval():
    system, total = standby(*[Gamma(1.4, 10)] * 10), Gamma(14, 10)
    for found, exact in [
        (system.reliability(130), total.survival(130)),
        (system.mttf(), 140),
        (system.b10_life(), total.quantile(0.1)),
        (system.interval_unavailability(200), gammainc(14, 20) - 0.7 * gammainc(15, 20)),
    ]:
        low, high = found.interval
        assert found.method.startswith("simulated")
        assert abs(found - exact) < 1.3 * (high - low) < 0.01 * exact
    unseen = system.unreliability(1)
    assert unseen == 0 < unseen.interval[1] < 1e-5
    assert unseen.note


@pytest.mark.parametrize("age", ["fresh", "system"])
@pytest.mark.parametrize("covers", [[SIDES], [SIDES, SIDES], [["right"], SIDES]])
def test_simulation_agrees_for_unequal_pumps(covers, age):
    system = pumps(Weibull(3, 10), parallel, covers, age, right=Weibull(0.7, 6), spare=Lognormal(1.5, 0.5))
    estimate = system.simulate("reliability", 12)
    assert system.reliability(12) == pytest.approx(estimate, abs=5 * standard_error(estimate))


@pytest.mark.parametrize("shape", [0.2, 1, 3.5, 10])
def test_effectiveness_from_the_first_instant_to_far_past_underflow(shape):
    life, xs = Weibull(shape, 1000), [1e-30, 1e-12, 1e-5, 2, 700, 4e5]
    with mp.workdps(100):
        either = [float(2 * (1 - (1 + x) * mp.exp(-x)) / (x * (2 - (2 + x) * mp.exp(-x)))) for x in map(mp.mpf, xs)]
    times = life.age_at([0, *xs])
    assert comparison(life, series, "system").effectiveness(times) == close([1] + [2 / (2 + x) for x in xs])
    assert comparison(life, parallel, "system").effectiveness(times) == close([1, *either])


def test_effectiveness_of_fresh_spares_is_the_ratio_of_gains():
    options = {"right": Weibull(0.8, 700), "spare": Weibull(2, 1500)}
    life = Weibull(3.5, 1000)
    none, one, two = (
        pumps(life, parallel, c, **options).reliability(1500) for c in ([], [SIDES], [["left"], ["right"]])
    )
    assert comparison(life, parallel, "fresh", **options).effectiveness(1500) == close((one - none) / (two - none))


def test_effectiveness_beyond_floating_point_is_undefined():
    value = comparison(Weibull(10, 1000), series, "system").effectiveness(40_000)
    assert math.isnan(value)
    assert value.note


@pytest.mark.parametrize("threshold", [1e-4, 0.5, 0.99999])
@pytest.mark.parametrize("shape", [0.2, 3.5])
def test_break_even(shape, threshold):
    found = comparison(Weibull(shape, 1000), series, "system").break_even(threshold)
    assert found == close(1000 * (2 / threshold - 2) ** (1 / shape), 1e-7)


def test_spares_that_are_worn_out_before_they_start():
    """Each lasts an instant, in which no second pump fails. So one serves as well as two."""
    worn = comparison(Weibull(3.5, 1000), series, "system", spare=Weibull(8, 100))
    assert worn.effectiveness([3000, 1e4]) == close([1, 1], 1e-7)
    assert worn.break_even(0.5) == math.inf


def test_a_threshold_that_is_never_reached():
    found = comparison(Weibull(0.5, 1000), series, "fresh").break_even(0.5)
    assert found == math.inf
    assert "stays above 0.5" in found.note


def test_comparisons_that_make_no_sense_are_refused():
    life = Weibull(2, 1)
    with pytest.raises(InputError, match="threshold is 1"):
        comparison(life, series, "fresh").break_even(1)
    with pytest.raises(InputError, match="same structure"):
        SpareComparison(pumps(life, series, [SIDES]), pumps(life, parallel, [SIDES]))
    with pytest.raises(InputError, match="same places"):
        SpareComparison(pumps(life, series, [SIDES]), pumps(life, series, [["left"]]))


def test_a_spare_whose_hazard_has_overflowed_fails_at_once():
    spare = Spare(Weibull(2, 1e-100), covers=["a"])
    system = System({"a": Weibull(2, 1e100)}, "a", spares={"b": spare}, spare_age="system")
    assert system.simulate("mttf", seed=0) == pytest.approx(1e100 * math.gamma(1.5), rel=0.01)
