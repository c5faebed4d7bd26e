"""What one module's BDD yields: probabilities, Birnbaum importance, and minimal cut sets (MCS).

For a node f on variable x, which has failed with probability q, with low and high branches f₀ and f₁:

    P(f) = q P(f₁) + (1 − q) P(f₀)
    ∂P(root)/∂q = Σ over the nodes f on x of reach(f) (P(f₁) − P(f₀))
    MCS(f) = MCS(f₀) ∪ {s ∪ {x} for s in MCS(f₁) − MCS(f₀)}, if f is coherent

reach(f) is the probability that the path from the root passes through f. `failed` and `working` hold q and 1 − q, and
are (levels, copies of the module, batch). Arrays by node have nodes in place of levels.

Sources: Rauzy, "New algorithms for fault trees analysis" (1993); Dutuit and Rauzy, "Efficient algorithms to assess
component and gate importance in fault tree analysis" (2001).
"""

from functools import cached_property
from typing import Any

import numpy as np

from relcore.bdd.kernels import DIFFERENCE, ITE, NODE, ZBDD_NODE
from relcore.bdd.manager import CELLS, Diagram, Indices, afford, derive, instructions, pieces, slices
from relcore.core.errors import OutOfReach

CANCELLATION = 1e-4  # a slope smaller than this share of the terms that it was subtracted from is found another way
TOLERABLE = 1e-6  # or, when that costs too much, kept down to this share


class Bdd:
    """A Boolean function of `levels` variables. True is failure, for the function and its variables alike."""

    def __init__(self, diagram: Diagram, levels: int, coherent: bool) -> None:
        self.diagram, self.levels, self.coherent = diagram, levels, coherent
        self.root = int(diagram.roots[0])
        self._critical: tuple[set[int], Diagram] | None = None
        self._refusal: OutOfReach | None = None

    def values(self, failed: Any, working: Any) -> Any:
        """Each node's P{true} and P{false}, on the second axis."""
        terminals = np.reshape([[0, 1], [1, 0]], (2, 2) + (1,) * (failed.ndim - 1))
        return self.diagram.sweep(failed, working, terminals)

    def birnbaum(self, failed: Any, working: Any, values: Any, despite: Any = None) -> Any:
        """The slopes ∂P{true}/∂P{variable is true} for every variable, in one pass from the root down.

        The same pass fills `despite`, if given, with P{false | variable is true}: a sum over the paths that take the
        variable's high branch, and those that skip it.
        """
        diagram = self.diagram
        exact = failed.dtype == object
        rarer = values[:, 0]  # or −P{false}, which has the same slopes, where that is the smaller
        if not exact:
            likely = values[self.root, 0] > 0.5
            if likely.any():
                rarer = np.negative(values[:, 1], out=rarer.copy(), where=likely)
        reach = np.zeros(rarer.shape, rarer.dtype)
        reach[self.root] = 1
        slopes, terms = np.zeros_like(failed), np.zeros_like(failed)
        if despite is not None:
            despite[:] = values[self.root, 1]  # for a variable that has no node
        for level, nodes in reversed(diagram.layers):
            if despite is not None:
                below = self._skipped_to[level]
                despite[level] = (reach[nodes] * values[diagram.high[nodes], 1]).sum(axis=0)
                despite[level] += (reach[below] * values[below, 1]).sum(axis=0)
            for part in pieces(nodes, reach):
                high, low, here = diagram.high[part], diagram.low[part], reach[part]
                terms[level] += _sum_over_nodes(here * rarer[high])
                slopes[level] += _sum_over_nodes(here * (rarer[high] - rarer[low]))
                _add_rows(reach, high, here * failed[level])
                _add_rows(reach, low, here * working[level])
        if exact:
            return slopes
        unsafe = abs(slopes) < CANCELLATION * abs(terms)
        if unsafe.any():
            if not self._refusal:
                levels = set(np.flatnonzero(unsafe.any(axis=(1, 2))).tolist())
                try:
                    self._without_cancellation(slopes, levels, reach, failed, working)
                except OutOfReach as refusal:
                    self._refusal = OutOfReach(str(refusal))  # without the traceback, which holds the manager
            if self._refusal and (abs(slopes) < TOLERABLE * abs(terms)).any():
                raise self._refusal
        return slopes

    @cached_property
    def _skipped_to(self) -> dict[int, Indices]:
        """By level: the nodes below it that a branch from above it leads to."""
        diagram, found = self.diagram, {}
        targets = np.zeros(0, np.int32)
        for level, nodes in reversed(diagram.layers):
            found[level] = targets[(targets < nodes.start) & (targets != 1)]
            targets = np.unique(np.concatenate([found[level], diagram.low[nodes], diagram.high[nodes]]))
        return found

    def _without_cancellation(self, slopes: Any, levels: set[int], reach: Any, failed: Any, working: Any) -> None:
        """Recomputes the slopes at these levels, from P(f₁) − P(f₀) = P(f₁ and not f₀) − P(f₀ and not f₁)."""
        if self._critical is None or not levels <= self._critical[0]:
            if self._critical:
                levels |= self._critical[0]
            chosen = np.flatnonzero(np.isin(self.diagram.level, list(levels)))
            low, high = self.diagram.low[chosen], self.diagram.high[chosen]
            gains = instructions(ITE, low, 0, high)
            losses = instructions(ITE, high, 0, 0 if self.coherent else low)  # a coherent function has none
            program = np.concatenate([self.diagram.program(), gains, losses])
            slots = len(self.diagram) + np.arange(2 * len(chosen))
            self._critical = levels, derive(program, self.levels, slots, "Birnbaum importance to full accuracy")
        levels, critical = self._critical
        values = critical.sweep(failed, working)
        gain, loss = critical.roots.reshape(2, -1)
        start = 0
        for level, nodes in self.diagram.layers:
            if level in levels:
                part = slice(start, start + nodes.stop - nodes.start)
                start = part.stop
                slopes[level] = _sum_over_nodes(reach[nodes] * (values[gain[part]] - values[loss[part]]))

    @cached_property
    def cuts(self) -> Diagram:
        """The minimal cut sets, as a ZBDD."""
        diagram = self.diagram
        slot = np.arange(len(diagram)) * 2 - 1  # by node: its cut sets. The slot before holds the difference.
        slot[0] = 0
        low, high = slot[diagram.low[2:]], slot[diagram.high[2:]]
        steps = instructions(DIFFERENCE, high, low, 0), instructions(ZBDD_NODE, diagram.level[2:], low, slot[2:] - 1)
        return derive(_interleave(*steps), self.levels, [slot[self.root]], "Finding the minimal cut sets")

    def cut_unions(self, failed: Any, working: Any, values: Any) -> Any:
        """For every variable, given that it has failed: the probability that a minimal cut set with it has."""
        diagram = self.unions
        parts = slices(failed.shape[2], max(1, 8 * CELLS // (len(diagram) * failed.shape[1])))
        return np.dstack([diagram.sweep(failed[..., part], working[..., part])[diagram.roots] for part in parts])

    @cached_property
    def unions(self) -> Diagram:
        """A root for each variable: some minimal cut set that holds it has failed, that variable taken as failed."""
        cuts, what = self.cuts, "Fussell-Vesely importance"
        afford(2 * sum(len(cuts) - nodes.start for _, nodes in cuts.layers), what)
        blocks: list[Indices] = []

        def add_unions(slot: Indices, start: int) -> None:
            """Fills `slot` from `start` on with each family's function: true once any of its sets has failed."""
            next_slot = 2 + sum(map(len, blocks))
            slot[start:] = next_slot + 1 + 2 * np.arange(len(cuts) - start)
            low, high = slot[cuts.low[start:]], slot[cuts.high[start:]]
            steps = instructions(ITE, low, 1, high), instructions(NODE, cuts.level[start:], low, slot[start:] - 1)
            blocks.append(_interleave(*steps))

        whole = np.arange(len(cuts))
        roots = np.zeros(self.levels, int)
        add_unions(whole, 2)
        for level, nodes in cuts.layers:
            holding = np.zeros(len(cuts), int)
            holding[nodes] = whole[cuts.high[nodes]]
            add_unions(holding, nodes.stop)
            roots[level] = holding[cuts.roots[0]]
        return derive(np.concatenate(blocks), self.levels, roots, what)


def _sum_over_nodes(amounts: Any) -> Any:
    return amounts.sum(axis=0) if amounts.ndim == 3 else amounts


def _add_rows(total: Any, rows: Any, amounts: Any) -> None:
    """`total[rows] += amounts`, where a row may come more than once."""
    if np.ndim(rows):
        width = np.intp(total[0].size)
        np.add.at(total.reshape(-1), (rows[:, None] * width + np.arange(width)).ravel(), amounts.ravel())
    else:
        total[rows] += amounts


def _interleave(first: Indices, second: Indices) -> Indices:
    return np.stack([first, second], axis=1).reshape(-1, 4)
