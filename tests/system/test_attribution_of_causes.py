"""Attribution under common causes, whose shared events count as causes of their own."""

from collections import Counter
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from structures import BRIDGE, structures

from relcore import CommonCause, Exponential, InputError, Lognormal, NotApplicable, System, Weibull, parallel, paths

N = 5
SHARES = ("caused_failure", "failed_before_end", "failed_by_end")


def close(expected, rel=1e-10):
    floats = {name: float(each) for name, each in expected.items()} if isinstance(expected, dict) else float(expected)
    return pytest.approx(floats, rel=rel, abs=0)


def pair(life, beta, split="rate"):
    group = CommonCause(["a", "b"], beta, name="both", split=split)
    return System({"a": life, "b": life}, parallel("a", "b"), common_cause=[group])


def ends(works, events, down=frozenset(), chance=Fraction(1)):
    """For each order of the events: its chance, the last event, and who is down before and after that."""
    total = sum(rate for rate, _ in events.values())
    for name, (rate, places) in events.items():
        if rate and works(frozenset(range(N)) - down - places):
            rest = {other: event for other, event in events.items() if not event[1] <= down | places}
            yield from ends(works, rest, down | places, chance * rate / total)
        elif rate:
            yield chance * rate / total, name, down, down | places


def by_brute_force(works, rates, groups, failed, working):
    events = {i: (rate, {i}) for i, rate in enumerate(rates)}
    for name, (members, beta) in groups.items():
        events[name] = beta * rates[members[0]], set(members)
        events |= {i: ((1 - beta) * rates[i], {i}) for i in members}
    orders = [each for each in ends(works, events) if each[3] >= set(failed) and each[3].isdisjoint(working)]
    caused, before, by_end = (Counter(dict.fromkeys(names, 0)) for names in (events, range(N), range(N)))
    for chance, cause, down_before, down in orders:
        caused[cause] += chance
        before.update(dict.fromkeys(down_before, chance))
        by_end.update(dict.fromkeys(down, chance))
    return caused, before, by_end


@st.composite
def designs(draw, rates, betas):
    """A structure and its function, the components' rates, the groups' members and betas, and some findings."""
    structure, works = draw(structures(N))
    rates, order = [draw(st.sampled_from(rates)) for _ in range(N)], draw(st.permutations(range(N)))
    groups = {}
    for name, members in zip(
        "xy", draw(st.sampled_from([[order[:2], order[2:4]], [order[:3]], [order]])), strict=False
    ):
        groups[name] = members, Fraction(draw(st.sampled_from(betas)))
        rates = [rates[members[0] if i in members else i] for i in range(N)]
    marks = [draw(st.sampled_from("ffw...")) for _ in range(N)]
    found = [[i for i in range(N) if marks[i] == wanted] for wanted in "fw"]
    return structure, works, rates, groups, found


def system_of(structure, lives, groups):
    causes = [CommonCause(members, float(beta), name=name, split="rate") for name, (members, beta) in groups.items()]
    return System(dict(enumerate(lives)), structure, common_cause=causes)


@settings(max_examples=20)
@given(designs([1, 0.3, 1e-3, 1e-7], [0.2, 0.9, 1e-9, 0, 1]), st.sampled_from([0.3, 1, 2]))
def test_attribution_agrees_with_all_orders_of_events(design, shape):
    """Weibull hazards of one shape strike in the order that constant rates of scale^-shape do."""
    structure, works, rates, groups, found = design
    system = system_of(structure, [Weibull(shape, 1 / rate) for rate in rates], groups)
    rates = [Fraction(rate**shape) for rate in rates]
    for name, expected in zip(SHARES, by_brute_force(works, rates, groups, [], []), strict=True):
        assert getattr(system, name)() == close(expected)
    caused, _, down = by_brute_force(works, rates, groups, *found)
    total = caused.total()
    assert system.event_probability(*found) == close(total)
    if total:
        assert system.posterior_cause(*found) == close({name: each / total for name, each in caused.items()})
        assert system.posterior(*found) == close({name: each / total for name, each in down.items()})
    else:
        with pytest.raises(InputError, match=r"impossible: (the system|component)"):
            system.posterior(*found)


@settings(max_examples=10)
@given(designs([1, 2, 3], ["1/5", "1/2", "0", "1"]))
def test_fractions_are_those_of_all_orders_of_events(design):
    structure, works, multiples, groups, found = design
    system = system_of(structure, [Exponential(k / 1000) for k in multiples], groups)
    for name, expected in zip(SHARES, by_brute_force(works, multiples, groups, [], []), strict=True):
        assert system.as_fraction(name) == dict(expected)
    assert (
        system.as_fraction("event_probability", *found) == by_brute_force(works, multiples, groups, *found)[0].total()
    )


def test_the_mean_life_of_a_pair_is_a_fraction():
    assert pair(Exponential(1e-3), 0.07).as_fraction("mttf") == 1000 * (2 - 1 / (2 - Fraction(7, 100)))


def test_unlike_ageing_lives_agree_with_mpmath():
    """The system fails once c and the pair have. A member has the hazard h and the survival s."""
    life, group = Lognormal(0, 0.5), CommonCause(["a", "b"], 0.2, name="both", split="rate")
    system = System({"a": life, "b": life, "c": Weibull(3, 1)}, parallel("a", "b", "c"), common_cause=[group])

    def integral(integrand):
        def at(t):
            survival = mpmath.ncdf(-2 * mpmath.log(t))
            return integrand(2 * mpmath.npdf(2 * mpmath.log(t)) / t / survival, survival, -mpmath.expm1(-(t**3)))

        return mpmath.quad(at, [1e-3, 0.5, 2, 1e3])

    ended_by_both = integral(lambda h, s, c: 0.2 * h * s**0.2 * (1 - (1 - s**0.8) ** 2) * c)
    a_before = integral(lambda h, s, c: h * s * (1 - c + 0.8 * s**0.8 * c))
    assert system.caused_failure()["both"] == close(ended_by_both)
    assert system.failed_before_end()["a"] == close(a_before)


def test_a_split_probability_gives_findings_by_a_time_only():
    system, q = pair(Exponential(1), 0.2, "probability"), -mpmath.expm1(-2)
    assert system.event_probability(["a"], by=2) == close(1 - (1 - 0.2 * q) * (1 - (0.8 * q) ** 2))
    ended_by_both = 0.2 * (q - 0.8**2 * q**3 / 3)
    assert system.posterior_cause(by=2)["both"] == close(ended_by_both / system.unreliability(2))
    for whole_life in (system.caused_failure, system.posterior, lambda: system.simulate("failed_by_end")):
        with pytest.raises(NotApplicable, match="split: rate"):
            whole_life()


def test_members_that_fail_only_together_are_found_alike():
    with pytest.raises(InputError, match="'a' fails only by its common cause"):
        pair(Exponential(1), 1).posterior(["a"], ["b"])


def test_the_bridge_with_a_common_cause():
    group = CommonCause([1, 3], 0.2, name="shared", split="rate")
    system = System(dict.fromkeys(range(1, 6), Exponential(1e-3)), paths(BRIDGE), common_cause=[group])
    caused = {1: 0.187468672, 2: 0.223684211, 3: 0.054135338, 4: 0.247493734, 5: 0.223684211, "shared": 0.063533835}
    assert system.caused_failure() == close(caused, 1e-8)
    assert system.simulate("caused_failure") == close(caused, 0.03)
    assert system.diagram(system.caused_failure()).count("shared 6.4 %") >= 2
