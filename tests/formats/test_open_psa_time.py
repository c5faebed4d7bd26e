"""Formulas of time: their integrals, and the elasticities of those."""

import math

import mpmath
import numpy as np
import pytest
from open_psa_text import TIME, A, B, C, close, parameter, tag, use
from scipy.linalg import expm

from relcore import NotApplicable

pytestmark = pytest.mark.filterwarnings("error")
YEAR, BASE = 8760, 1e-4
FROM_4000 = tag("sub", TIME, 4000)


def outage(condition):
    return tag("ite", condition, 1, BASE)


def window(start, end):
    return tag("and", tag("gt", TIME, start), tag("lt", TIME, end))


def down_for(hours):
    return hours + BASE * (YEAR - hours)


def over_base(pulse):
    return tag("add", BASE, tag("mul", 0.5, pulse))


def untested(rate, time):
    """The integral of 1 − exp(−rate × t)."""
    x = mpmath.mpf(rate) * time
    with mpmath.workdps(40):
        return float((x + mpmath.expm1(-x)) / rate)


AREAS = {
    "window": (outage(window(4000, 4024)), down_for(24)),
    "one minute": (tag("ite", window(4000, 4000.015625), 1, 0), 0.015625),
    "instant": (tag("ite", tag("eq", TIME, 4000), 1, 0), 0),
    "at the end": (tag("ite", tag("geq", TIME, YEAR), 1, 0), 0),
    "switch": (
        tag("switch", tag("case", tag("lt", TIME, 4000), BASE), tag("case", tag("leq", TIME, 4003), 1), BASE),
        down_for(3),
    ),
    "monthly": (outage(tag("lt", tag("mod", TIME, 730), 2)), down_for(24)),
    "daily": (outage(tag("geq", tag("mod", tag("div", TIME, 24), 1), 0.99)), down_for(87.6)),
    "by floor": (outage(tag("eq", tag("floor", tag("div", TIME, 24)), 100)), down_for(24)),
    "by ceil": (outage(tag("not", tag("df", tag("ceil", tag("mul", TIME, 2)), 9001))), down_for(0.5)),
    "start of day": (outage(tag("eq", tag("sub", TIME, tag("mod", TIME, 24)), 2400)), down_for(24)),
    "abs": (outage(tag("lt", tag("abs", FROM_4000), 1.5)), down_for(3)),
    "tent": (over_base(tag("max", 0, tag("sub", 1, tag("abs", FROM_4000)))), BASE * YEAR + 0.5),
    "slight kink": (
        tag("exponential", 1e-3, tag("max", tag("mul", 3, TIME), 4000)),
        YEAR - 4000 / 3 * math.exp(-4) - (math.exp(-4) - math.exp(-26.28)) / 3e-3,
    ),
    "equal pieces": (tag("div", tag("max", tag("min", TIME, 100), tag("min", TIME, 200)), 200), YEAR - 100),
    "number as condition": (outage(tag("max", 0, tag("sub", 2, tag("abs", FROM_4000)))), down_for(4)),
    "quadratic": (outage(tag("lt", tag("mul", FROM_4000, FROM_4000), 4)), down_for(4)),
    "sine": (
        outage(tag("gt", tag("sin", tag("mul", TIME, 2 * math.pi / 730)), 0.9999)),
        down_for(YEAR * math.acos(0.9999) / math.pi),
    ),
    "law as condition": (outage(tag("lt", tag("exponential", 0.01, TIME), 0.5)), down_for(100 * math.log(2))),
    "scaled test": (tag("mul", 0.9, tag("periodic-test", 1e-6, 730, 730, TIME)), 0.9 * 12 * untested(1e-6, 730)),
    "test on a fast clock": (tag("periodic-test", 1e-6, 730, 0, tag("mul", 3, TIME)), 12 * untested(1e-6, 730)),
    "test on a late clock": (
        tag("periodic-test", 1e-5, 100, 30, FROM_4000),
        2 * untested(1e-5, 30) + 47 * untested(1e-5, 100),
    ),
    "late Weibull": (tag("mul", 0.5, tag("Weibull", 10, 1, 8759, TIME)), 0.5 * untested(0.1, 1)),
    "renewed Weibull": (
        tag("Weibull", 1e4, 0.5, 729, tag("mod", TIME, 730)),
        12 * float(mpmath.quad(lambda age: -mpmath.expm1(-mpmath.sqrt(age / 1e4)), [0, 1])),
    ),
    "bell": (
        over_base(tag("exp", tag("neg", tag("pow", tag("div", FROM_4000, 0.1), 2)))),
        BASE * YEAR + 0.05 * math.sqrt(math.pi),
    ),
    "decay": (
        tag("ite", tag("gt", TIME, 4000), over_base(tag("exp", tag("mul", -50, FROM_4000))), BASE),
        BASE * YEAR + 0.01,
    ),
    "Lorentz": (
        over_base(tag("div", 1, tag("add", 1, tag("mul", 1e4, FROM_4000, FROM_4000)))),
        BASE * YEAR + 0.005 * (math.atan(4e5) + math.atan(4.76e5)),
    ),
    "tanh": (
        over_base(
            tag("sub", tag("tanh", tag("mul", 9, FROM_4000)), tag("tanh", tag("mul", 9, tag("sub", TIME, 4000.125))))
        ),
        BASE * YEAR + 0.125,
    ),
    "logistic": (tag("div", 1, tag("add", 1, tag("exp", tag("neg", FROM_4000)))), 4760),
    "power of a sine": (
        tag("pow", tag("sin", tag("mul", TIME, math.pi / 4380)), 200_000),
        YEAR * float(mpmath.binomial(200_000, 100_000) / mpmath.mpf(4) ** 100_000),
    ),
    "no value at 0": (
        tag("div", tag("exponential", 1e-3, TIME), tag("mul", 1e-3, TIME)),
        1e3 * float(mpmath.euler + mpmath.log(8.76) + mpmath.e1(8.76)),
    ),
}


@pytest.mark.parametrize(("expression", "area"), AREAS.values(), ids=AREAS)
def test_no_jump_or_pulse_is_missed(tree, expression, area):
    assert tree({"top": A}, {"a": expression}).interval_unavailability(YEAR) == close(area / YEAR, 1e-10)


def test_means_up_to_several_times(tree):
    means = tree({"top": A}, {"a": outage(window(4000, 4024))}).interval_unavailability([0, 4000, 4012])
    assert means == close([BASE, BASE, (12 + 4000 * BASE) / 4012], 1e-10)


@pytest.mark.parametrize(
    "condition",
    [
        tag("lt", tag("mod", TIME, 1e-3), 1e-4),
        tag("gt", tag("add", *(tag("pow", tag(wave, TIME), 2) for wave in ("sin", "cos"))), 1),
    ],
    ids=["too many", "decided by rounding"],
)
def test_jumps_that_cannot_be_found_withhold_the_integral(tree, condition):
    model = tree({"top": A}, {"a": outage(condition)})
    with pytest.raises(NotApplicable, match=r"'a' \(.*line 3\) jumps .* cannot be integrated"):
        model.interval_unavailability(YEAR)
    assert model.point_unavailability(1.0005) in (1, BASE)


@pytest.mark.parametrize("events", ["a", "abc"])
def test_elasticities_of_an_outage_that_parameters_place(tree, events):
    more = (
        parameter("start", 4000)
        + parameter("length", 24)
        + parameter("out", window(use("start"), tag("add", use("start"), use("length"))))
    )
    ramp = tag("div", TIME, YEAR)
    gate = tag("and", *(f'<event name="{name}"/>' for name in [*events, "ramp"]))
    model = tree({"top": gate}, {**dict.fromkeys(events, tag("ite", use("out"), 1, 0)), "ramp": ramp}, more)
    found = model.sensitivity(YEAR, measures="interval_unavailability")["interval_unavailability"]
    assert found == close({"start": 4000 / 4012, "length": 4024 / 4012}, 1e-6)  # of length × (start + length / 2)
    assert model.warnings == []


def test_elasticities_of_a_pulse_that_two_events_share(tree):
    bell = tag("exp", tag("neg", tag("pow", tag("div", tag("sub", TIME, use("centre")), use("width")), 2)))
    events = {"a": bell, "b": bell, "c": tag("div", TIME, YEAR)}
    model = tree({"top": tag("and", A, B, C)}, events, parameter("centre", 4000) + parameter("width", 0.05))
    found = model.sensitivity(YEAR, measures="interval_unavailability")["interval_unavailability"]
    assert found == close({"centre": 1, "width": 1}, 1e-6)


@pytest.mark.parametrize(
    ("rate", "repair"),
    [(1e-5, 0.125), (1e-3, 1e-3), (2e-3, 1e-3), (1e-12, 1e-10), (1e-4, 0), (0.01, 0.1), (1e-5, 100), (0, 0)],
)
def test_a_test_with_a_repair_against_its_chain(tree, rate, repair):
    """The states are working, failed unseen and under repair. The last column integrates being down."""
    rates = np.array([[-rate, rate, 0, 0], [0, 0, 0, 1], [repair, 0, -repair, 1], [0, 0, 0, 0]])
    state = np.array([1.0, 0, 0, 0]) @ expm(rates * 100)
    for span in (720, 720, 720, 5):
        state = np.array([state[0], 0, state[1] + state[2], state[3]]) @ expm(rates * span)
    model = tree({"top": A}, {"a": tag("periodic-test", rate, repair, 720, 100, TIME)})
    assert model.point_unavailability(2265) == close(state[1] + state[2], 1e-10)
    assert model.interval_unavailability(2265) == close(state[3] / 2265, 1e-10)
    assert list(model.inputs) == ["a.rate", "a.repair_rate", "a.test_interval", "a.first_test"]


@pytest.mark.parametrize(("shape", "shift"), [(0.7, 100), (0.2, 5000), (3, 100)])
def test_attribution_with_a_shifted_weibull(tree, shape, shift):
    events = {"a": tag("Weibull", 1e4, shape, shift, TIME), "b": tag("exponential", 1e-4, TIME)}
    # In the cumulative hazard h of a, so that nothing is singular.
    first = mpmath.quad(lambda h: mpmath.exp(-h - shift / 1e4 - h ** (1 / mpmath.mpf(shape))), [0, 0.5, 1, 2, 5, 60])
    model = tree({"top": tag("or", A, B)}, events)
    assert model.caused_failure() == close({"a": float(first), "b": float(1 - first)}, 1e-9)
    assert model.event_probability(failed=["b"], by=shift / 2) == close(-math.expm1(-shift / 2e4), 1e-9)


def test_attribution_in_a_group_of_shifted_weibulls(tree):
    members = tag("members", '<basic-event name="a"/><basic-event name="b"/>')
    life = tag("distribution", tag("Weibull", 1e4, 0.3, 100, TIME))
    group = tag('define-CCF-group name="g" model="beta-factor"', members, life, tag("factor", 0.2))
    q = -math.expm1(-(0.5**0.3))
    shared, singly = 0.2 * (q - 0.8**2 * q**3 / 3), 0.8**2 * (q**2 / 2 - 0.2 * q**3 / 3)
    causes = tree({"top": tag("and", A, B)}, {}, group).posterior_cause(["a"], by=5100)
    assert causes["g"] == close(shared / (shared + 2 * singly), 1e-9)


def test_the_elasticity_of_a_shift_that_dwarfs_the_life(tree):
    model = tree({"top": A}, {"a": tag("Weibull", 1, 0.5, 1e5, TIME)})
    assert model.sensitivity(measures="mttf")["mttf"]["a.weibull.shift"] == close(1e5 / (1e5 + 2), 1e-6)


def test_fixed_probabilities_take_no_quadrature(tree, monkeypatch):
    monkeypatch.delattr("relcore.system.fault_tree.integrate")
    model = tree({"top": tag("or", A, B)}, {"a": 0.1, "b": 0.2})
    found = model.sensitivity(YEAR, measures="interval_unavailability")["interval_unavailability"]
    assert found["a.failure_probability"] == close(0.08 / 0.28, 1e-6)


def test_a_parameter_that_cannot_rise_costs_no_other_elasticity(tree):
    events = {"a": tag("ite", tag("lt", TIME, use("length")), use("certain"), 0)}
    model = tree({"top": A}, events, parameter("length", 24) + parameter("certain", 1))
    found = model.sensitivity(YEAR, measures="interval_unavailability")["interval_unavailability"]
    assert found["length"] == close(1, 1e-6)
    assert math.isnan(found["certain"])
