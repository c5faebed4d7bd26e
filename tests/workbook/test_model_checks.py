"""A model report's own checks pass when all is well, and fail when a fault is planted in any engine or formula."""

import re
from dataclasses import replace

import numpy as np
import pytest

from relcore import Chain, Gamma, Weibull
from relcore.bdd.modular import ModularBdd
from relcore.core import sil
from relcore.core.measures import MEASURES
from relcore.core.results import method_of, result
from relcore.lifetimes.scaled_hazard import ScaledHazard
from relcore.model.solution import solve
from relcore.system import parts as parts_module
from relcore.system import proof_tests
from relcore.system.behaviour import Behaviour
from relcore.system.common_cause import RateShare, Share
from relcore.system.engines import generation, histories, relay
from relcore.system.engines.attribution import Attribution
from relcore.system.engines.combinatorial import Combinatorial
from relcore.system.engines.grouped import Grouped
from relcore.system.engines.importance import Importance
from relcore.system.engines.independent import Independent
from relcore.system.engines.likeliest import LikeliestStates, NearlyWhole
from relcore.system.engines.select import ENGINES
from relcore.system.engines.series import Series
from relcore.system.engines.simulation import Simulation
from relcore.system.engines.state_space import LargeStateSpace, ModestStateSpace, SmallStateSpace
from relcore.system.state_rules import StateRules
from relcore.workbook import Report
from relcore.workbook.checks import CheckFailed
from relcore.workbook.model_report.checks.chains import check_chain
from relcore.workbook.model_report.checks.results import Results
from relcore.workbook.model_report.checks.systems import check_system
from relcore.workbook.model_report.prose import Prose

RARE, WEARS = "{rate: 1e-7, mttr: 50}", "{weibull: {shape: 2, scale: 1e5}}"
CHANNEL = "{rate: 1e-7, diagnostic_coverage: 0.6, test_coverage: 0.9, mttr: 1, test_interval: 6, first_test: %s}"
SPLIT = "common_cause: [{members: [a, b], beta: 0.1, split: rate%s}]"
SPARE = "spares: {s: {%s, covers: [a], dormancy: 0.4, fails_to_start: %s}}"


def system(parts, structure="{parallel: [a, b]}", more=""):
    parts = ", ".join(f"{name}: {part}" for name, part in zip("abcdefghijklmnopqrstuvwxyz", parts, strict=False))
    return f"kind: system\nmission_time: 20\ncomponents: {{{parts}}}\nstructure: {structure}\n{more}"


def vote(k, n):
    return f"{{k_of_n: {{k: {k}, of: [{', '.join('abcdefghijklmnopqrstuvwxyz'[:n])}]}}}}"


PAIRS = list(zip("acegikmoqsuw", "bdfhjlnprtvx", strict=True))


def queued(count):
    """Unlike pairs in series, with two crews."""
    blocks = ", ".join(f"{{parallel: [{a}, {b}]}}" for a, b in PAIRS[: count // 2])
    return system([f"{{rate: {i + 1}e-8, mttr: 5}}" for i in range(count)], f"{{series: [{blocks}]}}", "crews: 2")


# In most of these, a failure within the mission is far too rare to simulate.
MODELS = {
    "repaired": system([RARE, "{rate: 3e-7, mttr: 5}"]),
    "tested": system(["{rate: 1e-7, test_interval: 6}", "{rate: 1e-7, test_interval: 3}"]),
    "ageing": system([WEARS, "{gamma: {shape: 2, scale: 4e4}}", "{rate: 1e-5}"], vote(2, 3)),
    "common cause": system([RARE, RARE], more="common_cause: [{members: [a, b], beta: 0.1}]"),
    "large": system([f"{{failure_probability: {i}e-6}}" for i in range(1, 21)], vote(19, 20)),
    "crews": system([RARE, "{rate: 3e-7, mttr: 5}"], more="crews: 1"),
    "many crews": system([RARE] * 7 + ["{rate: 0}"] * 3, vote(9, 10), "crews: 1"),
    "blocks": system([RARE] * 18, f"{{series: [{', '.join(f'{{parallel: [{a}, {b}]}}' for a, b in PAIRS[:9])}]}}"),
    "likeliest": queued(24),
    "many spared": system(
        [RARE] * 3 + ["{rate: 0}"] * 6, vote(8, 9), "spares: {s: {rate: 1e-7, mttr: 9, covers: [a]}}"
    ),
    "fresh spares": system([WEARS], "a", "spares: {s: &s {weibull: {shape: 2, scale: 1e5}, covers: [a]}, t: *s}"),
    "simulated": system(["{weibull: {shape: 2, scale: 9}, mttr: 6}"] * 2),
    "modes": system([CHANNEL % 2, "{rate: 1e-7, mttr: 2, test_interval: 3}", WEARS], vote(2, 3)),
    "staggered": system([CHANNEL % 2, CHANNEL % 5], more=SPLIT % ", beta_detected: 0.05"),
    "split probability": system([CHANNEL % 0] * 2, more="common_cause: [{members: [a, b], beta: 0.1}]"),
    "split ageing": system(["{gamma: {shape: 2, scale: 4e4}}"] * 2, more=SPLIT % ""),
    "warm": system([RARE], "a", SPARE % ("rate: 1e-4, mttr: 9", 1e-3)),
    "warm ageing": system([WEARS], "a", SPARE % ("gamma: {shape: 2, scale: 4e3}", 1e-5)),
    "warm simulated": system(["{rate: 0.1, mttr: 3}"], "a", SPARE % ("weibull: {shape: 2, scale: 9}, mttr: 6", 0.2)),
    "chain": "kind: markov\nmission_time: 9\ndown: c\ntransitions:\n"
    + "".join(f"- {{from: {a}, to: {b}, rate: {r}}}\n" for a, b, r in ["ab2", "bc1", "ba9", "cb7"]).replace(
        "1}", "1e-9}"
    ),
}


@pytest.fixture
def check(yaml_model, monkeypatch):
    """Solves a model, and closes a report that holds its checks. Simulations are kept short."""
    monkeypatch.setattr("relcore.workbook.report.show", lambda *_, **about: None)
    monkeypatch.setattr("relcore.system.engines.simulation.EVENTS", 400_000)
    monkeypatch.setattr("relcore.system.engines.sampling.RUNS", 40_000)
    monkeypatch.setattr("relcore.system.engines.long_histories.WORK", 20_000_000)
    monkeypatch.setattr("relcore.workbook.model_report.checks.large_systems.MOST_MOVES", 10_000)
    monkeypatch.setattr("relcore.model.solution.elasticities", lambda *_: {})
    simulate = Chain.simulate
    monkeypatch.setattr(Chain, "simulate", lambda *arguments, seed: simulate(*arguments, seed=seed, budget=100_000))

    def check(name):
        forget()
        report = Report({})
        solution = solve(yaml_model(MODELS[name]))
        parts = solution.instance.parts
        results = Results(report, Prose(solution))
        check_system(results, parts) if parts else check_chain(results)
        results.close()
        report.close()
        return list(report._checks.values())

    yield check
    forget()


def forget():
    """Nothing that a faulty formula gave is kept."""
    relay.in_turn.cache_clear()
    proof_tests._history.cache_clear()


@pytest.mark.parametrize("name", MODELS)
def test_a_right_result_passes(check, name):
    check(name)


def test_what_no_check_reaches_is_listed(check, monkeypatch):
    monkeypatch.setattr("relcore.workbook.model_report.checks.events.MOST_TESTS", 1)
    not_made = " ".join(each.name for each in check("staggered") if each.passed is None)
    assert all(name in not_made.lower() for name in ("pfh", "pfdavg", "point unavailability"))


def scaled(value, factor):
    if isinstance(value, dict):
        return {name: scaled(each, factor) for name, each in value.items()}
    if isinstance(value, int):
        return value + 1
    return result(factor * value, method_of(value), value.note, value.interval)


IN_ENGINES = [
    (Independent, "repaired", "point_unavailability unavailability interval_unavailability failure_frequency mut mdt"),
    (Independent, "tested", "unavailability interval_unavailability mtbf"),
    (Independent, "ageing", "unreliability b10_life mttf"),
    (Independent, "large", "probability"),
    (Independent, "modes", "pfh interval_unavailability point_unavailability"),
    (Importance, "common cause", "birnbaum criticality fussell_vesely"),
    (Importance, "large", "birnbaum"),
    (Attribution, "ageing", "caused_failure failed_by_end failed_before_end"),
    (Combinatorial, "ageing", "minimal_cut_sets signature"),
    (SmallStateSpace, "crews", "unavailability mdt mttf mttf_stationary unreliability interval_unavailability"),
    (SmallStateSpace, "warm", "mttf"),
    (ModestStateSpace, "many crews", "unavailability mttf"),
    (LargeStateSpace, "many crews", "unavailability"),
    (Series, "blocks", "mttf unreliability"),
    (NearlyWhole, "likeliest", "mttf unreliability"),
    (LikeliestStates, "likeliest", "unavailability failure_frequency"),
    (Grouped, "many spared", "unavailability point_unavailability"),
    (Grouped, "fresh spares", "mttf unreliability"),
    (Grouped, "warm ageing", "unreliability"),
    (Simulation, "simulated", "mttf point_unavailability"),
]


def test_every_engine_has_a_fault_planted():
    assert {engine for engine, _, _ in IN_ENGINES} == set(ENGINES)


@pytest.mark.parametrize(
    ("engine", "model", "measure"),
    [(engine, model, measure) for engine, model, measures in IN_ENGINES for measure in measures.split()],
)
def test_a_fault_in_an_engine_fails_the_checks(check, monkeypatch, engine, model, measure):
    if engine is LargeStateSpace:  # so that no quicker engine answers
        monkeypatch.setattr("relcore.system.engines.select.ENGINES", (Combinatorial, engine))
    right = engine.abilities[measure]
    wrong = right._replace(compute=lambda *arguments: scaled(right.compute(*arguments), 0.8))
    monkeypatch.setitem(engine.abilities, measure, wrong)
    called = re.escape(MEASURES[measure].label) + "|PFDavg" * (measure == "interval_unavailability")
    with pytest.raises(CheckFailed, match=f"(?i){called}"):
        check(model)


def doubled(state):
    return 2 * state[0], 1 - 2 * state[0]


def more(field, factor=1.001):
    return lambda behaviour: replace(behaviour, **{field: factor * getattr(behaviour, field)})


def more_found(modes):
    return modes._replace(hidden=modes.hidden + 0.01 * modes.never_found, never_found=0.99 * modes.never_found)


IN_FORMULAS = [
    (Behaviour, "state", lambda state: (state[0] * 1.001, state[1]), "repaired"),
    (Behaviour, "state", doubled, "tested"),
    (Behaviour, "state", doubled, "large"),
    (proof_tests.Schedule, "since_latest", lambda age: age * 1.001, "tested"),
    (Behaviour, "intensity", lambda rate: rate * 1.001, "repaired"),
    (Share, "state", lambda state: (state[0] * 1.001, state[1]), "common cause"),
    (Weibull, "cumulative_hazard", lambda hazard: hazard * 1.001, "ageing"),
    (Gamma, "cumulative_hazard", lambda hazard: hazard * 1.001, "ageing"),
    (ModularBdd, "probability", lambda rows: rows * 0.999, "large"),
    (StateRules, "active", lambda active: np.array([active[0], active[0] & active[1]]), "crews"),
    (histories.Histories, "_repair_times", lambda times: times * 1.3, "simulated"),
    (proof_tests.Modes, "of", more_found, "modes"),
    (proof_tests._Hidden, "_overlap", lambda chance: chance * 1.001, "modes"),
    (proof_tests._Hidden, "at_tests", lambda states: states * 1.001, "staggered"),
    (Behaviour, "undetected_intensity", lambda rate: rate * 1.001, "modes"),
    (Share, "undetected_intensity", lambda rate: rate * 1.001, "split probability"),
    (RateShare, "taken_from", lambda share: replace(share, other_tests=()), "staggered"),
    (RateShare, "taken_from", lambda share: share.with_modes(share.modes._replace(detected=0.0)), "staggered"),
    (ScaledHazard, "cumulative_hazard", lambda hazard: hazard * 1.001, "split ageing"),
    (sil, "_band", lambda band: band - 1, "modes"),
    (StateRules, "pace", lambda pace: pace**1.001, "warm"),
    (generation, "_takeovers", lambda found: (*found[:2], found[2] ** 1.001), "warm"),
    (parts_module, "spare_behaviour", more("dormancy"), "warm ageing"),
    (parts_module, "spare_behaviour", more("fails_to_start"), "warm ageing"),
    (parts_module, "spare_behaviour", more("dormancy", 2), "warm simulated"),
    (parts_module, "spare_behaviour", more("fails_to_start", 1.5), "warm simulated"),
    (Chain, "unavailability", lambda value: scaled(value, 1.001), "chain"),
    (Chain, "failure_frequency", lambda value: scaled(value, 1.001), "chain"),
    (Chain, "reliability", lambda value: scaled(value, 0.999), "chain"),
]


@pytest.mark.parametrize(("owner", "formula", "spoil", "model"), IN_FORMULAS)
def test_a_fault_in_a_formula_fails_the_checks(check, monkeypatch, owner, formula, spoil, model):
    right = getattr(owner, formula)
    monkeypatch.setattr(owner, formula, lambda *arguments, **keywords: spoil(right(*arguments, **keywords)))
    with pytest.raises(CheckFailed):
        check(model)
