"""Checks of a system, for whichever engines gave its results."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from relcore.core.errors import NotApplicable, RelcoreError
from relcore.core.measures import MEASURES, SCALARS, Scope
from relcore.core.results import Value
from relcore.lifetimes.distributions import Exponential
from relcore.markov.state_model import arrays_of
from relcore.model.instance import solve_measure
from relcore.system.engines.sampling import Sampling
from relcore.system.engines.simulation import Simulation
from relcore.system.features import Feature
from relcore.system.parts import Parts
from relcore.system.system import System, solver_of
from relcore.workbook.checks import simulation_tolerance
from relcore.workbook.model_report.checks.independent import check_independent, check_structure
from relcore.workbook.model_report.checks.large_systems import check_large
from relcore.workbook.model_report.checks.plain_chain import CONSTANT_RATES, plain_chain
from relcore.workbook.model_report.checks.results import Results
from relcore.workbook.model_report.checks.standby import check_own_spares

SMALL_SYSTEM = 6  # components up to which a thousand points of a curve are cheap
MOST_STATES_FOR_CURVES = 600
AGEING = {Feature.AGEING, Feature.REPAIRED_AGEING, Feature.REPAIRED_ON_CLOCK, Feature.FRESH_AGEING_SPARE}


def check_system(results: Results, parts: Parts) -> None:
    check_independent(results, parts, check_structure(results, parts))
    if parts.features.keys() <= CONSTANT_RATES:
        _against_a_plain_chain(results)
        check_large(results, parts)
    if Feature.AGEING in parts.features:
        check_own_spares(results, parts)
    if results.simulated and parts.features.keys() <= CONSTANT_RATES | AGEING:
        _check_the_simulator(results)
    if len(parts.units) <= 3 * SMALL_SYSTEM or Feature.REPAIR not in parts.features:
        results.check_curve_against_life(small=len(parts.components) <= SMALL_SYSTEM)
    results.simulate(["probability"] if parts.is_static else ["mttf", "point_unavailability"])
    if "b10_life" in results.values and Feature.REPAIR not in parts.features:  # by then failures are not rare
        name, time = "Unreliability at the B10 life against simulation", results.values["b10_life"]
        results.report.check_by_simulation(name, results.solver, "unreliability", time)
    _check_attribution(results, parts)
    _check_sil(results)
    if not parts.is_static:
        results.simulate([name for name in ("unreliability", "interval_unavailability") if name not in results.tried])


def _against_a_plain_chain(results: Results) -> None:
    """For the measures that came from generated chains."""
    engines = results.solution.instance.engines
    names = [
        name for name in SCALARS if name in results.values and name != "sil" and not engines.by_bdd(MEASURES[name])
    ]
    names = [name for name in names if Scope.COST not in MEASURES[name].scope]
    with suppress(RelcoreError):
        if names:
            chain = plain_chain(results.solver)
            size = arrays_of(chain).graph.size
            if size > MOST_STATES_FOR_CURVES:
                names = [name for name in names if not MEASURES[name].needs_time and name != "b10_life"]
            against = f"a chain of {size:,} states, built one by one from the rules"
            results.compare(names, against, lambda name: solve_measure(chain, MEASURES[name], results.time), 1e-6)


def _check_the_simulator(results: Results) -> None:
    """Nothing exact is known of a simulated result. So the simulator is tried on the system with constant rates."""

    def constant(part: Any) -> Any:
        return replace(part, lifetime=Exponential(1 / part.lifetime.mean())) if part.lifetime else part

    system = results.solver
    with suppress(RelcoreError):
        simpler = System(
            {name: constant(part) for name, part in system.components.items()},
            system.structure,
            spares={name: constant(spare) for name, spare in system.spares.items()},
            common_cause=system.common_cause,
            crews=system.crews,
        )
        chain, simulator = plain_chain(simpler), Simulation(solver_of(simpler).parts)
        for name in ("mttf", "unreliability", "point_unavailability", "interval_unavailability"):
            if name in results.simulated:
                with suppress(NotApplicable):
                    exact = solve_measure(chain, MEASURES[name], results.time)
                    called = results.prose.called(name)
                    title = f"The simulator's {called} against an exact chain, with every life made exponential"
                    _compare(results, title, exact, simulator.compute(MEASURES[name], results.time), name)


def _check_sil(results: Results) -> None:
    """By the power of ten of the PFDavg, unless that is all but on a boundary."""
    if results.prose.is_safety_function and "interval_unavailability" in results.values:
        power = -math.log10(results.values["interval_unavailability"])
        if abs(power - round(power)) > 1e-6:
            found = np.ravel(results.solution.values["sil"])[-1]
            results.report.check("SIL against the PFDavg's power of ten", 1 + found, 1 + min(int(power), 4), 0)


def _check_attribution(results: Results, parts: Parts) -> None:
    """For the component whose share is nearest to a half, which is the best for sampling."""
    sampling = Sampling(parts, results.report.seed)
    for name in ("caused_failure", "failed_by_end", "failed_before_end"):
        if shares := results.solution.values.get(name):
            event = min(shares, key=lambda event: abs(shares[event] - 0.5))
            noun = "component" if event in parts.components else "common cause"
            title = f"“{results.named([name])}”, of one {noun}, against simulation"
            _compare(results, title, shares[event], sampling.compute(MEASURES[name])[event], name)


def _compare(results: Results, title: str, exact: float, estimate: Value, measure: str) -> None:
    """Only where the estimate is sharp enough to be near normal."""
    tolerance = simulation_tolerance(estimate)
    clear_of_one = abs(1 - estimate) > 5 * tolerance * estimate  # a share near 1 rests on its few exceptions
    if 0 < tolerance < 0.2 and clear_of_one and 0 < exact < math.inf:
        results.tried.add(measure)
        results.report.check(title, exact, estimate, tolerance)
