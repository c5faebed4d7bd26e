"""Who has failed when the system does, and who ended it."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from structures import BRIDGE, histories, structures

from relcore import (
    CommonCause,
    Component,
    Exponential,
    Gamma,
    InputError,
    Lognormal,
    NotApplicable,
    SolverError,
    Spare,
    System,
    Weibull,
    k_of_n,
    parallel,
    paths,
    series,
)
from relcore.system.structure_function import life

N = 5
findings = st.lists(st.sampled_from("fw.."), min_size=N, max_size=N).map(
    lambda marks: [[i for i, mark in enumerate(marks) if mark == wanted] for wanted in "fw"]
)
lifetimes = st.one_of(
    st.builds(Weibull, st.sampled_from([0.3, 1, 2.5, 30]), st.sampled_from([1, 3, 1e7])),
    st.builds(Lognormal, st.sampled_from([0, 1, 9]), st.sampled_from([0.01, 1, 3])),
    st.builds(Gamma, st.sampled_from([0.4, 2, 50]), st.sampled_from([0.1, 2])),
)


def close(expected, rel=1e-10):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=0)


def listed(by_component):
    return np.array([*by_component.values()])


def bridge(*lives):
    return System(dict(enumerate(lives or [Exponential(1)] * 5, 1)), paths(BRIDGE))


def matching(orders, failed, working):
    return [(p, down) for p, down, _ in orders if set(failed) <= set(down) and not set(working) & set(down)]


@given(
    structures(N),
    st.lists(st.sampled_from([1, 0.3, 1e-3, 2e-5, 1e-7]), min_size=N, max_size=N),
    st.sampled_from([0.2, 1, 3]),
    findings,
)
def test_attribution_agrees_with_all_orders_of_failure(drawn, rates, shape, found):
    """Weibull lives of one shape fail in the order that constant rates of scale^-shape do."""
    structure, works = drawn
    system = System({i: Weibull(shape, 1 / rate) for i, rate in enumerate(rates)}, structure)
    orders = list(histories(works, [rate**shape for rate in rates]))
    assert listed(system.caused_failure()) == close([sum(p for p, d, _ in orders if d[-1] == i) for i in range(N)])
    assert listed(system.failed_by_end()) == close([sum(p for p, d, _ in orders if i in d) for i in range(N)])
    assert listed(system.failed_before_end()) == close([sum(p for p, d, _ in orders if i in d[:-1]) for i in range(N)])
    if shape == 1:
        assert system.mttf() == close(sum(p * life for p, _, life in orders))
    left = matching(orders, *found)
    total = sum(p for p, _ in left)
    assert system.event_probability(*found) == close(total)
    if total:
        assert listed(system.posterior(*found)) == close([sum(p for p, d in left if i in d) / total for i in range(N)])
        causes = [sum(p for p, d in left if d[-1] == i) / total for i in range(N)]
        assert listed(system.posterior_cause(*found)) == close(causes)
    else:
        with pytest.raises(InputError, match="impossible: the system"):
            system.posterior(*found)


@settings(max_examples=20)
@given(structures(N), st.lists(st.integers(1, 6), min_size=N, max_size=N), findings)
def test_fractions_are_those_of_all_orders_of_failure(drawn, multiples, found):
    structure, works = drawn
    system = System({i: Exponential(k / 1000) for i, k in enumerate(multiples)}, structure)
    orders = list(histories(works, [Fraction(k, 1000) for k in multiples]))
    assert system.as_fraction("caused_failure") == {i: sum(p for p, d, _ in orders if d[-1] == i) for i in range(N)}
    assert system.as_fraction("failed_by_end") == {i: sum(p for p, d, _ in orders if i in d) for i in range(N)}
    before = {i: sum(p for p, d, _ in orders if i in d[:-1]) for i in range(N)}
    assert system.as_fraction("failed_before_end") == before
    assert system.as_fraction("event_probability", *found) == sum(p for p, _ in matching(orders, *found))
    assert system.as_fraction("mttf") == sum(p * life for p, _, life in orders)


@settings(max_examples=25)
@given(structures(N), st.lists(lifetimes, min_size=N, max_size=N))
def test_mixed_lifetimes_agree_with_simulation(drawn, lives):
    system, rng, runs = System(dict(enumerate(lives)), drawn[0]), np.random.default_rng(0), 40_000
    drawn_lives = {i: life.sample(rng, runs) for i, life in enumerate(lives)}
    end = life(system.structure, drawn_lives)
    by = np.median(end)
    assert sum(system.caused_failure().values()) == close(1)
    pairs = [(system.caused_failure()[i], drawn_lives[i] == end) for i in range(N)]
    pairs += [(system.failed_by_end()[i], drawn_lives[i] <= end) for i in range(N)]
    pairs += [(system.event_probability([0], [1], by), (drawn_lives[0] <= end) & (drawn_lives[1] > end) & (end <= by))]
    for ours, outcomes in pairs:
        assert ours == pytest.approx(outcomes.mean(), abs=5 * math.sqrt((ours * (1 - ours) + 1 / runs) / runs))


def test_scales_from_1_to_1e7_keep_their_digits():
    system = System({"a": Weibull(0.5, 1e7), "b": Weibull(4, 1e7), "c": Lognormal(0, 0.5)}, series("a", "b", "c"))

    def ended_by_b(u):
        t = mpmath.exp(u)
        return 4 * (t / 1e7) ** 4 * mpmath.exp(-((t / 1e7) ** 4) - (t / 1e7) ** 0.5) * mpmath.ncdf(-u / 0.5) * 1e26

    assert system.caused_failure()["b"] == close(mpmath.quad(ended_by_b, [-12, -4, -1, 0, 1, 2, 4, 8]) / 1e26)


@pytest.mark.parametrize("by", [1e-40, 1e-6, 2.0])
def test_a_failure_by_a_given_time(by):
    system = System({"a": Exponential(1), "b": Exponential(3)}, parallel("a", "b"))
    with mpmath.workdps(120):
        first, second, both = (-mpmath.expm1(-rate * mpmath.mpf(by)) for rate in (1, 3, 4))
        assert system.event_probability(by=by) == close(first * second)
        assert system.posterior_cause(by=by)["a"] == close((first - both / 4) / (first * second))


def test_the_next_component_to_open_follows_the_findings():
    assert bridge().inspection_order() == [1, 2, 4, 5, 3]
    assert bridge().inspection_order(working=[1])[0] == 5  # or the path through 1 and 5 would still work


def test_a_component_that_never_fails_is_never_to_blame():
    system = System({"a": Exponential(0), "b": Exponential(2), "c": Exponential(1)}, k_of_n(2, "a", "b", "c"))
    assert listed(system.caused_failure()) == close([0, 1 / 3, 2 / 3])
    assert listed(system.failed_by_end()) == close([0, 1, 1])
    immortal = System({"a": Exponential(0), "b": Exponential(2)}, parallel("a", "b"))
    assert immortal.caused_failure() == {"a": 0, "b": 0}
    assert listed(immortal.failed_before_end()) == close([0, 1])
    assert listed(immortal.failed_by_end()) == close([0, 1])
    assert immortal.event_probability(["b"]) == 0


def test_a_fixed_probability_fails_at_the_start_or_never():
    parts = {"a": Component(failure_probability=0.25), "b": Exponential(1), "c": Exponential(3)}
    system = System(parts, series("c", parallel("a", "b")))
    assert listed(system.caused_failure()) == close([0, 1 / 16, 15 / 16])
    assert listed(system.failed_by_end()) == close([1 / 4, 1 / 4, 15 / 16])
    assert listed(system.failed_before_end()) == close([1 / 4, 3 / 16, 0])
    assert system.posterior(["b"])["a"] == close(1 / 4)


def test_a_rare_failure_before_the_end_keeps_its_digits():
    """It all but always ends the system, since its partner has long failed."""
    system = System({"a": Exponential(1e-15), "b": Exponential(1)}, parallel("a", "b"))
    assert system.failed_before_end()["a"] == close(1e-15 / (1 + 1e-15))
    assert system.failed_by_end() == {"a": 1, "b": 1}


def test_forty_like_bridges_share_the_blame_equally():
    blocks = [paths([[5 * j + i for i in path] for path in BRIDGE]) for j in range(40)]
    system = System({i: Weibull(1.7, 100) for i in range(1, 201)}, series(*blocks))
    shares = listed(system.caused_failure()).reshape(40, 5)
    assert shares.sum(axis=1) == close([1 / 40] * 40)


@pytest.mark.parametrize(
    ("lives", "found", "reason"),
    [
        ([], ([], [1, 5]), "the system cannot fail while 1, 5 still work"),
        ([], ([1, 2, 4, 5], []), "would have stopped before all of 1, 2, 4, 5 had failed"),
        ([], ([], [], 0), "the system cannot fail by time 0"),
        ([Exponential(0), *[Exponential(1)] * 4], ([1], []), "component 1 cannot fail"),
    ],
)
def test_impossible_findings_have_probability_0_and_say_why(lives, found, reason):
    assert bridge(*lives).event_probability(*found) == 0
    with pytest.raises(InputError, match=reason):
        bridge(*lives).posterior(*found)


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (([1], [1]), "Component 1 is listed as both"),
        (([9], []), "failed: unknown component 9"),
        (([], ["1"]), "working: unknown component '1'. Did you mean 1?"),
        ((3, []), "failed is 3. Give a list"),
        (([], [], [1, 2]), "Give one time"),
    ],
)
def test_bad_findings_are_refused_by_name(found, message):
    with pytest.raises(InputError, match=message):
        bridge().event_probability(*found)


@pytest.mark.parametrize(
    ("part", "options", "reason"),
    [
        (Component(Exponential(1), repair_rate=1), {}, "nothing is repaired"),
        (Component(failure_probability=0.1), {}, "no order of failure"),
        (Exponential(1), {"spares": {"s": Spare(Exponential(1), ["a"])}}, "spares link"),
        (Exponential(1), {"common_cause": [CommonCause(["a", "b"], 0.1)]}, "Give the common cause split: rate"),
    ],
)
def test_attribution_is_withheld_where_it_has_no_meaning(part, options, reason):
    with pytest.raises(NotApplicable, match=reason):
        System({"a": part, "b": part}, parallel("a", "b"), **options).caused_failure()


def test_there_are_no_fractions_for_unlike_ageing_lives_or_odd_ratios():
    assert bridge(*[Weibull(2, 5)] * 5).as_fraction("caused_failure")[3] == Fraction(1, 15)
    for odd in (Weibull(2, 5), Exponential(math.pi)):
        with pytest.raises(NotApplicable, match="fractions"):
            bridge(odd, *[Exponential(1)] * 4).as_fraction("caused_failure")


def test_a_life_wider_than_floating_point_raises():
    with pytest.raises(SolverError, match="spreads beyond"):
        bridge(*[Weibull(0.005, 1)] * 5).caused_failure()
