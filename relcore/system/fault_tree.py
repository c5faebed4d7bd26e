"""A structure over independent events, through time: their states, the top event's probability, and its integrals.

    Q(t) = BDD(q₁(t), …, qₙ(t))         long-run mean = (1 / P) ∫ over one period P of the proof tests

Arrays have a row for each event, and a column for each time. A batch adds a last axis, for its points. They share their
times, and so their quadrature, unless the times have that axis too.

Source: Rauzy, "New algorithms for fault trees analysis" (1993), for the probability from a BDD.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from relcore.bdd.manager import afford, slices
from relcore.bdd.modular import ModularBdd
from relcore.core.errors import OutOfReach
from relcore.core.progress import progress
from relcore.core.quadrature import EARLIEST, TOLERANCE, Integrand, integrate
from relcore.core.results import Array, Kind, Method, result
from relcore.core.validation import Name
from relcore.core.varied import at_most
from relcore.lifetimes.distributions import Exponential
from relcore.lifetimes.lifetime import breakpoints
from relcore.system.behaviour import Behaviour, Event
from relcore.system.proof_tests import MOST_TESTS, times_of_tests
from relcore.system.structure import Structure
from relcore.system.to_bdd import to_bdd

EXACT = Method(Kind.EXACT, "decision diagram")
INTEGRATED = Method(Kind.INTEGRATED, "decision diagram", f"{TOLERANCE:g}")
BRIEFEST = 1e-15  # of a span of time: no breakpoint is looked for before this share of it
NODES_A_STEP = 25  # evaluating so many costs what one step of building a BDD does
AT_ONCE = 30_000  # times × points, in one call of a batch's integrand
MOST_PANELS = 300_000  # times points


class FaultTree:
    def __init__(self, structure: Structure, events: Sequence[Event], batch: tuple[int, ...] = ()) -> None:
        self.structure, self.events, self.batch = structure, events, batch
        self.names = [event.name for event in events]
        self.behaviours = [event.behaviour for event in events]
        self.schedules = list(dict.fromkeys(each.tests for each in self.behaviours if each.tests))
        self._latest: tuple[object, Any] = None, None

    @cached_property
    def bdd(self) -> ModularBdd:
        return to_bdd(self.structure, [event.places for event in self.events])

    @cached_property
    def row(self) -> dict[Any, int]:
        return {name: row for row, name in enumerate(self.names)}

    @cached_property
    def shared_row(self) -> dict[int, int]:
        """By the row of a common cause's member: that of its shared event."""
        groups = [event for event in self.events if len(event.places) > 1]
        return {self.row[place]: self.row[group.name] for group in groups for place in group.places}

    def causes_of(self, rows: Iterable[int]) -> list[int]:
        """The rows of the shared events that would fail any of these components."""
        return sorted({self.shared_row[row] for row in rows if row in self.shared_row})

    def state(self, times: Array, settled: bool = False) -> tuple[Array, Array]:
        """P{occurred} and P{not}. If `settled`, only proof-tested components still follow the clock."""
        times = self._against_points(times)
        asked = times.tobytes(), times.shape, settled
        known, state = self._latest  # measures come in a row, for the same times
        if asked != known:
            failed, working = np.empty((2, len(self.names), len(times), *self.batch))
            for row, behaviour in enumerate(self.behaviours):
                failed[row], working[row] = behaviour.state(times, settled)
            failed.flags.writeable = working.flags.writeable = False
            state = failed, working
            self._latest = asked, state
        return state

    def intensities(self, times: Array, working: Array, settled: bool = False) -> Array:
        """The rate at which each event occurs, given the `working` of `state`."""
        rates, times = np.empty_like(working), self._against_points(times)
        for row, behaviour in enumerate(self.behaviours):
            rates[row] = behaviour.intensity(times, working[row], settled)
        return rates

    def undetected_intensities(self, times: Array, working: Array) -> Array:
        rates, times = np.empty_like(working), self._against_points(times)
        for row, behaviour in enumerate(self.behaviours):
            rates[row] = behaviour.undetected_intensity(times, working[row])
        return rates

    def probability(self, times: Array, settled: bool = False) -> Array:
        """The rows DOWN and UP: the probabilities that the system has failed, and that it works."""
        return np.minimum(self.bdd.probability(*self.state(times, settled)), 1)

    def integral(
        self,
        integrand: Integrand,
        ends: Array,
        passes: int = 1,
        tolerance: float = TOLERANCE,
        others: Sequence[Behaviour] = (),
    ) -> Array:
        """Integrals from 0 to each of `ends`. Each time costs the integrand `passes` passes over the BDD.

        `others` are the behaviours that the integrand follows besides the events' own.
        """
        behaviours = [*self.behaviours, *others]
        if all(each.is_fixed for each in behaviours) and ends[-1] < np.inf:
            return integrand(np.zeros(1)) * self._against_points(ends)
        paces = dict.fromkeys(each.pace for each in behaviours if each.has_life)
        if 0 < ends[-1] < np.inf:
            paces[Exponential(1 / max(float(ends[-1]), 1e-300)), 0.0] = None
        edges = np.concatenate([breakpoints(paces), own_breakpoints(behaviours, ends), self.test_times(0, ends[-1])])
        return self._integrate(integrand, edges, ends, 0, passes, tolerance)

    def breakpoints(self, end: float) -> Array:
        """The times up to `end` at which some event's probability jumps, kinks or turns sharply, in order."""
        times = np.union1d(own_breakpoints(self.behaviours, np.array([end])), self.test_times(0, end))
        return times[(times > 0) & (times <= end)]

    def since(self, origin: float) -> "FaultTree":
        """The same tree on a clock that starts at `origin`, without the lives that begin later. Nothing is renewed.

        An age of 1e-20 is lost in the time 100 + 1e-20, and with it a part of a density that is infinite at age 0.
        """
        self.bdd  # noqa: B018  # the copy shares it
        tree = copy(self)
        tree._latest = None, None
        tree.behaviours = [each.since(origin) for each in self.behaviours]
        return tree

    def long_run(self, quantity: Callable[[Array], Array], tolerance: float = TOLERANCE) -> tuple[Array, Method]:
        """The long-run mean of a quantity that is computed from settled states, and the method."""
        if not self.schedules:
            return quantity(np.full(1, np.inf))[:, 0], EXACT
        schedules = [each.shared() for each in self.schedules]
        start = max(first + interval for first, interval in schedules)
        end = start + _common_period({interval for _, interval in schedules})
        total = self._integrate(quantity, self.test_times(start, end), np.array([end]), start, 1, tolerance)
        return total[:, 0] / (end - start), INTEGRATED

    def by_event(self, rows: Array, method: Method, note: str | None = None) -> dict[Name, Any]:
        """Results by name, from a row for each event."""
        return {name: result(row, method, note) for name, row in zip(self.names, rows, strict=True)}

    def test_times(self, start: float, end: float) -> Array:
        """Those of the proof tests, and those by which the quick changes that follow them have ended."""
        tests = times_of_tests(self.schedules, start, end)
        settling = dict.fromkeys(schedule for each in self.behaviours for schedule in each.settling)
        return np.concatenate([tests, *(schedule.between(start, end) for schedule in settling)])

    def _against_points(self, times: Array) -> Array:
        return times[:, None] if self.batch and times.ndim == 1 else times

    def _integrate(
        self, integrand: Integrand, edges: Array, ends: Array, start: float, passes: int, tolerance: float
    ) -> Array:
        points = 0

        def counted(times: Array) -> Array:
            nonlocal points
            points += len(times)
            afford(points * passes * self.bdd.nodes // NODES_A_STEP, "An integral over time")
            advance(len(times))
            if not self.batch:
                return integrand(times)
            # To the quadrature, each point's function is one more.
            values = np.hstack([integrand(times[part]) for part in slices(len(times), max(1, AT_ONCE // size))])
            return values.swapaxes(1, 2).reshape(-1, len(times))

        size = math.prod(self.batch)
        at_most(min(MOST_PANELS // (len(edges) + 1), AT_ONCE // min(len(self.names), 300)), size)
        with progress("integral", unit="point") as advance:
            totals = integrate(counted, edges, ends, start, tolerance)
        return totals.reshape(-1, size, len(ends)).swapaxes(1, 2) if self.batch else totals


def own_breakpoints(behaviours: Iterable[Behaviour], ends: Array) -> Array:
    """Those of delays and formulas, for integrals from 0 to each of `ends`, which ascend."""
    start = max(BRIEFEST * ends[0], EARLIEST) if np.isfinite(ends[0]) else EARLIEST
    end = max(ends[-1], start)
    return np.concatenate([[], *(each.breakpoints(start, end) for each in behaviours if each.delay or each.formula)])


def _common_period(intervals: set[float]) -> float:
    """From their ratios, taken as simple fractions to within rounding, so that 1/12 and 1 have one."""
    shortest = min(intervals)
    ratios = {shortest / each: Fraction(shortest / each).limit_denominator(MOST_TESTS) for each in intervals}
    tests = math.lcm(*(fraction.denominator for fraction in ratios.values()))
    if tests > MOST_TESTS or not all(math.isclose(*pair, rel_tol=1e-14) for pair in ratios.items()):
        raise OutOfReach("The test intervals have no common period within reach. Give a time.")
    return tests * shortest
