"""Checks of a system whose plain chain is too large: block by block, or on its likeliest states.

Neither uses the engines' lumping, their groups or their choice of states. Rates must be constant.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count

import numpy as np

from relcore.core.errors import OutOfReach, RelcoreError
from relcore.core.measures import MEASURES
from relcore.core.results import Array
from relcore.core.validation import Name
from relcore.markov.chain import long_run_shares
from relcore.model.instance import solve_measure
from relcore.system.features import Feature
from relcore.system.parts import Parts
from relcore.system.structure import Gate, Node, Structure, series
from relcore.system.system import System
from relcore.workbook.model_report.checks.plain_chain import Rules, State, chain_of, plain_chain
from relcore.workbook.model_report.checks.results import Results, area_under

MOST_MOVES = 200_000  # that are listed, in the search for the likeliest states
MOST_UNITS = 2000
MOST_WORK = 500**3  # the sum of the cubes of the blocks' numbers of states
LEAST_STATES = 80  # a smaller block costs as much
LOOSEST = 0.15  # a wider tolerance would pass almost anything


def check_large(results: Results, parts: Parts) -> None:
    if len(parts.units) > MOST_UNITS:
        return
    if Feature.SHARED_CREWS not in parts.features and _unchecked(results, "mttf", "unreliability"):
        with suppress(RelcoreError):
            _check_by_blocks(results)
    if names := _unchecked(results, "unavailability", "failure_frequency", "mttf", "unreliability"):
        with suppress(RelcoreError):
            _check_by_likely_states(results, names)


def _unchecked(results: Results, *names: str) -> list[str]:
    """Of the measures that came from chains."""
    by_bdd = results.solution.instance.engines.by_bdd
    return [name for name in names if name in results.values.keys() - results.tried and not by_bdd(MEASURES[name])]


def _check_by_blocks(results: Results) -> None:
    """The reliabilities of independent blocks in series multiply."""
    blocks = list(_blocks(results.solver))
    if len(blocks) < 2:
        return
    chains, work = [], 0
    for block in blocks:
        chains.append(plain_chain(block, until_failure=True))
        work += max(len(chains[-1].states), LEAST_STATES) ** 3
        if work > MOST_WORK:
            raise OutOfReach("The blocks are too many, or too large.")

    def reference(name: str) -> float:
        if name == "mttf":
            return area_under(
                lambda times: np.prod([each.reliability(times) for each in chains], 0), results.values[name]
            )
        with np.errstate(divide="ignore"):
            return -np.expm1(sum(np.log1p(-each.unreliability(results.time or 0.0)) for each in chains))

    against = f"the product over {len(chains)} blocks in series, each a chain built from the rules"
    results.compare(_unchecked(results, "mttf", "unreliability"), against, reference, 1e-6)


def _blocks(system: System) -> Iterator[System]:
    """The top's inputs in series, joined wherever they share a component, a spare or a common cause."""
    ties = [each.covers for each in system.spares.values()] + [each.members for each in system.common_cause]
    pieces: list[tuple[set[Name], list[Node]]] = [(_leaves(node), [node]) for node in _in_series(system.structure)]
    joined: list[tuple[set[Name], list[Node]]] = []
    for names, nodes in [*pieces, *((set(tie), []) for tie in ties)]:
        for other in [each for each in joined if each[0] & names]:
            joined.remove(other)
            names, nodes = names | other[0], [*other[1], *nodes]
        joined.append((names, nodes))
    for names, nodes in joined:
        if nodes:
            yield System(
                {name: part for name, part in system.components.items() if name in names},
                series(*nodes),
                spares={name: spare for name, spare in system.spares.items() if names.issuperset(spare.covers)},
                common_cause=[group for group in system.common_cause if names.issuperset(group.members)],
            )


def _in_series(top: Node) -> list[Node]:
    found, waiting = [], [top]
    for node in waiting:
        if isinstance(node, Gate) and node.kind not in ("not", "xor", "true", "false") and node.k == 1:
            waiting += [each for each in dict.fromkeys(node.inputs) if each not in waiting]
        else:
            found.append(node)
    return found


def _leaves(node: Node) -> set[Name]:
    return set(node.leaves) if isinstance(node, Structure) else {node}


def _check_by_likely_states(results: Results, names: list[str]) -> None:
    """A move to any other state leads to the sound one instead. Each tolerance is the most that this can change.

    The true system would be away meanwhile for no longer than one crew takes to clear all the work, new work included.
    """
    rules = Rules(results.solver)
    failing = [unit for unit in rules.units if unit.rate]
    if any(unit.failed_at_start or unit.fails_to_start or (unit.rate and not unit.repair_rate) for unit in rules.units):
        raise OutOfReach("The system does not simply return to its sound state.")
    idle = 1 - sum(unit.rate / unit.repair_rate for unit in failing)
    if not failing or idle <= 0:
        raise OutOfReach("One crew would never clear the work.")
    moves = _likely_moves(rules)
    sound = next(iter(moves))
    strays, away = np.zeros((2, len(moves)))
    for row, own in enumerate(moves.values()):
        for after in [each for each in own if each not in moves]:
            rate = own.pop(after)
            own[sound] = own.get(sound, 0) + rate
            strays[row] += rate
            away[row] += rate * sum(1 / rules.units[unit].repair_rate for unit in after.failed) / idle
    moves[sound].pop(sound, None)
    chain = chain_of(results.solver, rules, moves, {sound: 1.0})
    shares: Array = long_run_shares(chain)
    stray, unseen = shares @ strays / shares[0], shares @ away / shares[0]
    tolerances: dict[str, Callable[[float], float]] = {
        "unavailability": lambda share: unseen / share,
        "failure_frequency": lambda frequency: (
            unseen + (stray + unseen * sum(unit.rate for unit in failing)) / frequency
        ),
        "mttf": lambda life: unseen + stray * life,
        "unreliability": lambda chance: stray * (results.time or 0) / chance,
    }
    against = f"a chain of its {len(moves):,} likeliest states, built one by one from the rules"
    for name in names:
        if tolerances[name](results.values[name]) < 2 * LOOSEST:  # else the chain is not worth solving
            expected = {name: solve_measure(chain, MEASURES[name], results.time)}
            if 0 < expected[name] < math.inf and (tolerance := float(tolerances[name](expected[name]))) < LOOSEST:
                results.compare([name], against, expected.__getitem__, tolerance + 1e-6)


def _likely_moves(rules: Rules) -> dict[State, dict[State, float]]:
    """From each of the states with the likeliest paths from the sound one, which comes first."""
    [sound], order = rules.starts(), count()
    waiting = [(-1.0, next(order), sound)]
    moves: dict[State, dict[State, float]] = {}
    while waiting and len(moves) * len(rules.units) < MOST_MOVES:
        chance, _, state = heapq.heappop(waiting)
        if state not in moves:
            moves[state] = own = rules.moves(state)
            total = sum(own.values())
            for after, rate in own.items():
                if after not in moves:
                    heapq.heappush(waiting, (chance * rate / total, next(order), after))
    return moves
