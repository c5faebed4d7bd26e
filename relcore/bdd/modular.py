"""A whole structure, compiled: a BDD for each module, whose variables are events or smaller modules.

Modules are independent, so each one's probability Q stands in for it in its parent. Importance follows by the chain
rule, along the modules m₁, …, mₖ that lead from the top to an event of probability q:

    ∂Q(top)/∂q = ∂Q(top)/∂Q(m₁) × … × ∂Q(mₖ)/∂q

Modules of one shape share a BDD and are evaluated together. `failed` and `working` are (events, batch): a column for
each problem, such as a time. The batch may have more than one axis.

Source: Birnbaum and Esary, "Modules of coherent binary systems" (1965).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore.bdd.compiler import Module
from relcore.bdd.formula import Term
from relcore.bdd.function import Bdd
from relcore.bdd.manager import CELLS, FEW_COLUMNS, Diagram, Indices, slices
from relcore.bdd.modules import modules
from relcore.bdd.votes import Vote

REMEMBERED = 4  # states, with their Birnbaum importances
WORTH_COMPILING = 3e7  # nodes × columns. A job that has come so far is likely to repay the loading of numba
MANY_NODES = 4  # for each row: with fewer, moving the rows costs more than the sweep

Shapes = dict[Hashable, tuple[Bdd, Sequence[int]]]  # each function, and which of a module's variables is at each level


@dataclass(frozen=True)
class Stage:
    """Copies of one function. Copy j reads the rows `inputs[:, j]` and writes the row `outputs[j]`."""

    function: Bdd
    inputs: Indices
    outputs: Indices


class ModularBdd:
    """The first `events` rows are the events. A row for each module follows, and the last is the system's."""

    def __init__(self, top: Term | bool, events: int) -> None:
        self.events = events
        self.stages = _stages(top, events)
        self.rows = events + sum(len(stage.outputs) for stage in self.stages)
        self.nodes = sum(len(stage.function.diagram) * len(stage.outputs) for stage in self.stages)
        self.coherent = all(stage.function.coherent for stage in self.stages)
        self._swept = 0  # nodes × columns, so far
        self._recent: dict[tuple[bytes, bytes], tuple[Any, Any]] = {}

    def fold(self, leaves: Any, step: Callable[[Bdd, Any], Any]) -> Any:
        """A value for every row, from the events' values and a `step` that turns a function's inputs into its own."""
        values = np.empty((self.rows, *leaves.shape[1:]), leaves.dtype)
        values[: self.events] = leaves
        for stage in self.stages:
            values[stage.outputs] = step(stage.function, values[stage.inputs])
        return values

    def probability(self, failed: Any, working: Any) -> Any:
        """Two rows: the probabilities that the system has failed, and that it works."""
        self._swept += self.nodes * failed[:1].size
        is_long_job = self._swept > WORTH_COMPILING and failed[:1].size >= FEW_COLUMNS
        if is_long_job and self.nodes > MANY_NODES * self.rows and failed.dtype == float:
            return self._in_batches(self._compiled_pass, failed, working, CELLS // self.rows + FEW_COLUMNS)
        return self._in_batches(lambda *state: self._upward(*state)[0][:, -1], failed, working)

    def birnbaum(self, failed: Any, working: Any) -> tuple[Any, Any]:
        """`probability`, and the slope of the system's failure probability against each event's."""
        if failed.shape[1:] != (1,) or failed.dtype == object:
            return self._downward(Bdd.birnbaum, failed, working)
        asked = failed.tobytes(), working.tobytes()  # many measures and their slopes ask about the same few states
        rows = self._recent.pop(asked, None) or self._downward(Bdd.birnbaum, failed, working)
        self._recent = dict([*self._recent.items(), (asked, rows)][-REMEMBERED:])
        return rows[0].copy(), rows[1].copy()

    def conditionals(self, failed: Any, working: Any) -> tuple[Any, Any]:
        """For each event of a coherent system: its Birnbaum importance, and P{the system works | it has occurred}.

        The system then works despite the failure of the event's module, or else that module is critical and works.
        """

        def both(failed: Any, working: Any) -> Any:
            state, nodes = self._upward(failed, working)
            slope, despite = np.zeros_like(state)
            slope[-1] = 1
            for stage in reversed(self.stages):
                inputs = state[:, stage.inputs]
                module_works = np.empty_like(inputs[0])
                slopes = stage.function.birnbaum(inputs[0], inputs[1], nodes.pop(), module_works)
                slope[stage.inputs] = slopes * slope[stage.outputs]
                despite[stage.inputs] = despite[stage.outputs] + module_works * slope[stage.outputs]
            despite[self._unused] = state[1, -1]
            return np.concatenate([slope[: self.events], despite[: self.events]])

        rows = self._in_batches(both, failed, working)
        return rows[: self.events], rows[self.events :]

    @cached_property
    def _unused(self) -> Indices:
        """The events that no module reads."""
        return np.setdiff1d(np.arange(self.events), np.concatenate([stage.inputs.ravel() for stage in self.stages]))

    def cut_unions(self, failed: Any, working: Any) -> tuple[Any, Any]:
        """`probability`, and for each event, given that it has failed, P{a minimal cut set with it has failed}."""
        return self._downward(lambda function, *state: function.cut_unions(*state), failed, working)

    def _upward(self, failed: Any, working: Any) -> tuple[Any, list[Any]]:
        """P{failed} and P{working} as (2, rows, batch), and each stage's values by node."""
        state = np.empty((2, self.rows, failed.shape[1]), failed.dtype)
        nodes = []
        state[0, : self.events], state[1, : self.events] = failed, working
        for stage in self.stages:
            nodes.append(stage.function.values(*state[:, stage.inputs]))
            state[:, stage.outputs] = nodes[-1][stage.function.root]
        return state, nodes

    def _compiled_pass(self, failed: Any, working: Any) -> Any:
        """It keeps no values by node."""

        def step(function: Bdd, inputs: Any) -> Any:
            return function.diagram.probabilities(inputs[:, :, 0], inputs[:, :, 1]).swapaxes(0, 1)

        return self.fold(np.stack([failed, working], axis=1), step)[-1]

    def _downward(self, local: Callable[..., Any], failed: Any, working: Any) -> tuple[Any, Any]:
        """Multiplies, along the modules that lead to each event, the factors that `local` gives for each."""

        def both(failed: Any, working: Any) -> Any:
            state, nodes = self._upward(failed, working)
            factor = np.zeros_like(state[0])
            factor[-1] = 1
            for stage in reversed(self.stages):
                factors = local(stage.function, *state[:, stage.inputs], nodes.pop())
                factor[stage.inputs] = factors * factor[stage.outputs]
            return np.concatenate([state[:, -1], factor[: self.events]])

        rows = self._in_batches(both, failed, working)
        return rows[:2], rows[2:]

    def _in_batches(self, work: Callable[[Any, Any], Any], failed: Any, working: Any, width: int = 0) -> Any:
        if failed.ndim > 2:
            flat = len(failed), math.prod(failed.shape[1:])
            rows = self._in_batches(work, failed.reshape(flat), working.reshape(flat), width)
            return rows.reshape(len(rows), *failed.shape[1:])
        fewest = min(64, 16 * CELLS // self.nodes)  # narrow passes are slow, so a large BDD may take more memory
        width = width or max(1, CELLS // self.nodes, fewest)
        return np.hstack([work(failed[:, part], working[:, part]) for part in slices(failed.shape[1], width)])


def _stages(top: Term | bool, events: int) -> list[Stage]:
    if isinstance(top, bool):
        constant = Diagram(np.zeros(2, int), np.zeros(2, int), np.zeros(2, int), np.array([int(top)]))
        return [Stage(Bdd(constant, 0, True), np.zeros((0, 1), int), np.array([events]))]
    if top.kind == "event":
        top = Term("atleast", [top], 1)
    row = {term: number for number, term in enumerate(modules(top), events)}
    height: dict[Term, int] = {}
    shapes: Shapes = {}
    copies = defaultdict(list)
    for term in row:
        function, variables = _compiled(term, row, shapes)
        height[term] = 1 + max(height.get(variable, 0) for variable in variables)
        copies[height[term], function].append([row.get(each, each.k) for each in (*variables, term)])
    stages = []
    for level, function in sorted(copies, key=lambda key: key[0]):
        rows = np.array(copies[level, function]).T
        stages.append(Stage(function, inputs=rows[:-1], outputs=rows[-1]))
    return stages


def _compiled(term: Term, modules: Collection[Term], shapes: Shapes) -> tuple[Bdd, list[Term]]:
    """A module's function, which is kept in `shapes`, and its variables by level."""
    shape: Hashable
    variables = [each for each in dict.fromkeys(term.inputs) if each.kind == "event" or each in modules]
    if term.kind == "atleast" and variables == term.inputs:
        shape = term.k, len(variables)
        if shape not in shapes:
            shapes[shape] = Vote(term.k, len(variables)), range(len(variables))
    else:
        module = Module(term, modules)
        shape, variables = module.program.tobytes(), module.variables
        if shape not in shapes:
            diagram, order = module.compile()
            coherent = not any(gate.kind in ("not", "xor") for gate in module.gates)
            position = {variable: number for number, variable in enumerate(variables)}
            shapes[shape] = Bdd(diagram, len(order), coherent), [position[variable] for variable in order]
    function, positions = shapes[shape]
    return function, [variables[number] for number in positions]
