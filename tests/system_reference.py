"""A plain reference for small systems, written from the manual's rules alone. It imports no relcore.

A system is a Markov process whose states are tuples, with a `Status` for each event. The matrices are dense, and scipy
solves the forward equations. A gamma life of whole shape is a chain of phases, so an age that restarts is exact too.

To add a feature, give `Part` its field, and write its rule into `events_of`, or among the rules of `Process`. To add a
measure, give `Reference` a method of that name.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.sparse.csgraph import shortest_path

FOREVER = 1e6  # rates are near 1, so all that can happen has by then
NEGLIGIBLE = 1e-9
PERIOD = 3.0  # a multiple of every test interval, and later than every first test and delay
STATES, TIME_UP, FAILURES = slice(-2), -2, -1  # in a solution


@dataclass(frozen=True)
class Life:
    """A gamma life of whole shape, or a Weibull one. Its scale is 1 / rate, and `factor` multiplies its hazard."""

    rate: float
    shape: float = 1
    weibull: bool = False
    factor: float = 1

    @property
    def has_phases(self):
        return not self.weibull and self.factor == 1

    def times(self, share):
        if self.shape == 1 or not share:
            return Life(share * self.rate)
        return replace(self, factor=share * self.factor)

    def hazard(self, age):
        x = self.rate * age
        if self.weibull:
            return self.factor * self.rate * self.shape * x ** (self.shape - 1)
        terms = [x**phase / math.factorial(phase) for phase in range(self.shape)]
        return self.factor * self.rate * terms[-1] / sum(terms)


@dataclass(frozen=True)
class Part:
    """A component, or a spare if it `covers` places. A life without phases must not restart."""

    life: Life | None = None
    failed_at_start: float = 0.0  # with no life, its fixed probability
    repair_rate: float = 0.0
    test_interval: float = 0.0
    first_test: float = 0.0  # 0 means after one interval
    diagnostic_coverage: float = 0.0
    test_coverage: float = 1.0
    delay: float = 0.0
    as_formula: bool = False  # relcore is told only its probability over time
    unknown: bool = False  # relcore is told nothing
    covers: tuple = ()
    dormancy: float = 0.0
    fails_to_start: float = 0.0
    count: int | None = None  # `typed_out` takes these two away, with a design's subsystems
    needed: int | None = None


class Group(NamedTuple):
    members: tuple
    beta: float
    split: str = "probability"
    beta_detected: float | None = None


@dataclass(frozen=True)
class Design:
    """`structure` is a name, or a tuple that starts with its kind: see `works`."""

    components: dict
    structure: object
    spares: dict = field(default_factory=dict)
    spare_age: str = "fresh"
    groups: dict = field(default_factory=dict)  # by name
    crews: int | None = None
    subsystems: dict = field(default_factory=dict)

    @property
    def shares_crews(self):
        repaired = [part for part in (self.components | self.spares).values() if part.repair_rate]
        return self.crews is not None and self.crews < len(repaired)


def works(block, served):
    """The structure function, of the set of places that are served."""
    match block:
        case str():
            return block in served
        case ("series" | "or", blocks):
            return all(works(each, served) for each in blocks)
        case ("parallel" | "and", blocks):
            return any(works(each, served) for each in blocks)
        case ("k_of_n", blocks, k):
            return sum(works(each, served) for each in blocks) >= k
        case ("atleast", blocks, k):
            return sum(not works(each, served) for each in blocks) < k
        case ("not", [only]):
            return not works(only, served)
        case ("xor", blocks):
            return sum(not works(each, served) for each in blocks) % 2 == 0
        case ("true" | "false" as constant, []):
            return constant == "false"
        case ("paths", sets):
            return any(all(name in served for name in path) for path in sets)
        case ("cuts", sets):
            return all(any(name in served for name in cut) for cut in sets)
        case ("network", edges, directed):
            steps = [(tail, head) for tail, head, each in edges if works(each, served)]
            steps += [] if directed else [(head, tail) for tail, head in steps]
            reached = {"source"}
            for _ in steps:
                reached |= {head for tail, head in steps if tail in reached}
            return "sink" in reached
    raise ValueError(block)


class Event(NamedTuple):
    name: str
    part: Part
    empties: tuple  # the places; none for a spare
    chance: float = 1.0  # that it takes part at all, drawn once: this splits a probability
    on_clock: bool = False  # its hazard is told from the system's clock, and not by phases
    modes: dict | None = None  # of a tested part: their rates
    schedules: tuple = ()  # of its tests: the first, and the interval

    def __hash__(self):
        return hash(self.name)


class Status(NamedTuple):
    condition: str = "sound"  # or "failed", or "immune"
    phase: int = 0
    place: str | None = None  # where a spare serves
    modes: frozenset = frozenset()  # those that are down. A hidden one that a test has seen is "found"


class Move(NamedTuple):
    event: Event
    status: Status  # its next
    rate: float
    clock: Event | None = None  # the event whose hazard multiplies the rate
    undetected: bool = False


class Ended(NamedTuple):
    """Where a process that stops at the first failure ends."""

    failed: frozenset
    cause: str | None


def events_of(design, split_rate):
    """In the order in which crews serve them. If it is to `split_rate`, every group of repaired parts does."""

    def event(name, empties, part, group=None, is_shared=False):
        beta = group.beta if group else 0
        betas = beta, group.beta_detected if group and group.beta_detected is not None else beta
        share, of_detected = betas if is_shared else [1 - each for each in betas]
        by_rate = group and (group.split == "rate" or (split_rate and part.repair_rate and not part.test_interval))
        if part.test_interval:
            rate, seen, found = part.life.rate, part.diagnostic_coverage, part.test_coverage
            detected, undetected = seen * rate, (1 - seen) * rate
            if by_rate:
                detected, undetected = of_detected * detected, share * undetected
            modes = {"detected": detected, "hidden": found * undetected, "never found": (1 - found) * undetected}
            tested = [design.components[place] for place in empties]
            schedules = tuple((each.first_test or each.test_interval, each.test_interval) for each in tested)
            return Event(name, part, empties, 1.0 if by_rate else share, modes=modes, schedules=schedules)
        if by_rate:
            part = replace(part, life=part.life.times(share), failed_at_start=share * part.failed_at_start)
            assert part.life.has_phases or not part.repair_rate
        ageing_spare = part.covers and design.spare_age == "system" and part.life.shape != 1
        on_clock = bool(ageing_spare or part.delay or (part.life and not part.life.has_phases))
        return Event(name, part, empties, 1.0 if by_rate else share, on_clock)

    events = []
    for name, part in design.components.items():
        own_group = None
        for group_name, group in design.groups.items():
            if name in group.members:
                own_group = group
                if group_name not in [each.name for each in events]:
                    events.append(event(group_name, tuple(group.members), part, group, is_shared=True))
        events.append(event(name, (name,), part, own_group))
    return events + [event(name, (), part) for name, part in design.spares.items()]


class Process:
    """The reachable states and their rates. If it is to `stop`, each state that is down is an `Ended`."""

    def __init__(self, design, split_rate, stop):
        self.design, self.stop = design, stop
        self.events = events_of(design, split_rate)
        starts = list(self.starts())
        self.states = list(dict.fromkeys(state for state, _ in starts))
        self.number = {state: number for number, state in enumerate(self.states)}
        moves, self.tests = [], {}
        for source, state in enumerate(self.states):  # the list grows meanwhile
            if not isinstance(state, Ended):
                for event, status, rate, clock, undetected in self.moves(state):
                    for after, chance in self.changed(state, event, status):
                        moves.append((source, self._numbered(after), rate * chance, clock, undetected))
                for event in self.events:
                    if event.part.test_interval:
                        self.tests.setdefault(event, []).append(self._numbered(self.tested(state, event)))
        size = len(self.states)
        self.start = np.zeros(size)
        for state, chance in starts:
            self.start[self.number[state]] += chance
        self.rates = {clock: np.zeros((size, size)) for clock in {None, *(move[3] for move in moves)}}
        self.up = np.array([self.is_up(state) for state in self.states])
        self.undetected = {clock: np.zeros(size) for clock in self.rates}  # the rates of such moves from up to down
        for source, target, rate, clock, undetected in moves:
            if source != target:
                self.rates[clock][source, target] += rate
                self.rates[clock][source, source] -= rate
                self.undetected[clock][source] += rate * (undetected and self.up[source] and not self.up[target])

    def _numbered(self, state):
        if state not in self.number:
            self.number[state] = len(self.states)
            self.states.append(state)
        return self.number[state]

    # The rules

    def starts(self):
        choices = []
        for event in self.events:
            failed = event.part.failed_at_start
            odds = {"immune": 1 - event.chance, "failed": event.chance * failed, "sound": event.chance * (1 - failed)}
            choices.append([(Status(condition), chance) for condition, chance in odds.items() if chance])
        for drawn in product(*choices):
            state, chances = zip(*drawn, strict=True)
            for settled, chance in self.settled(state, None):
                yield settled, chance * math.prod(chances)

    def moves(self, state):
        free_crews = self.design.crews if self.design.shares_crews else math.inf
        for event, status in zip(self.events, state, strict=True):
            part = event.part
            if event.modes:
                yield from self.moves_of_modes(event, status)
                continue
            if status.condition == "failed" and part.repair_rate and free_crews:
                free_crews -= 1
                yield Move(event, Status(), part.repair_rate)
            pace = part.dormancy if part.covers and not status.place else 1.0
            if status.condition != "sound" or not pace or not part.life or not part.life.rate:
                continue
            if event.on_clock:
                yield Move(event, Status("failed"), 1.0, event, undetected=not part.repair_rate)
            elif status.phase + 1 < part.life.shape:
                yield Move(event, status._replace(phase=status.phase + 1), pace * part.life.rate)
            else:
                yield Move(event, Status("failed"), pace * part.life.rate, undetected=not part.repair_rate)

    def moves_of_modes(self, event, status):
        """Once a mode that is never found is down, the others no longer matter."""
        if status.condition == "immune" or "never found" in status.modes:
            return
        for mode, rate in event.modes.items():
            if rate and mode not in status.modes and not (mode == "hidden" and "found" in status.modes):
                down = {mode} if mode == "never found" else status.modes | {mode}
                yield Move(event, _with_modes(down), rate, undetected=mode != "detected")
        for mode in sorted(status.modes & {"detected", "found"}):
            yield Move(event, _with_modes(status.modes - {mode}), event.part.repair_rate)

    def tested(self, state, event):
        down = state[self.events.index(event)].modes
        if "hidden" not in down:
            return state
        found = {"found"} if event.part.repair_rate else set()
        [(after, _)] = self.changed(state, event, _with_modes(down - {"hidden"} | found))
        return after

    def changed(self, state, event, status):
        after = [status if each is event else old for each, old in zip(self.events, state, strict=True)]
        return self.settled(after, event.name)

    def settled(self, state, cause):
        """Spares leave the places whose component is back, and empty places call spares. Each outcome has a chance."""
        emptied = self.emptied(self.failed(state))
        vacant = [place for place in self.design.components if place in emptied]
        state = tuple(status if status.place in (None, *vacant) else status._replace(place=None) for status in state)
        for after, chance in self.takeovers(state, vacant):
            yield Ended(self.failed(after), cause) if self.stop and not self.is_up(after) else after, chance

    def takeovers(self, state, vacant):
        """The first empty place that has a free spare calls the first. It starts or fails, and the calls go on."""
        empty = [place for place in vacant if all(status.place != place for status in state)]
        for place, (number, event) in product(empty, enumerate(self.events)):
            status, fails = state[number], event.part.fails_to_start
            if place in event.part.covers and status.condition == "sound" and not status.place:
                for outcome, odds in [(status._replace(place=place), 1 - fails), (Status("failed"), fails)]:
                    if odds:
                        for after, chance in self.takeovers((*state[:number], outcome, *state[number + 1 :]), vacant):
                            yield after, odds * chance
                return
        yield state, 1.0

    def failed(self, state):
        if isinstance(state, Ended):
            return state.failed
        return frozenset(each.name for each, now in zip(self.events, state, strict=True) if now.condition == "failed")

    def emptied(self, failed):
        return {place for event in self.events if event.name in failed for place in event.empties}

    def works_despite(self, failed, spared=()):
        return works(self.design.structure, (self.design.components.keys() - self.emptied(failed)) | set(spared))

    def is_up(self, state):
        return not isinstance(state, Ended) and self.works_despite(self.failed(state), [each.place for each in state])

    # Its solution

    def generator(self, time):
        return self._at(time, self.rates)

    def _at(self, time, by_clock):
        total = by_clock[None]
        for clock, rates in by_clock.items():
            if clock and time > clock.part.delay:
                total = total + rates * clock.part.life.hazard(time - clock.part.delay)
        return total

    def spans(self, start, end):
        """The stretches of time between tests and delays, each with the matrix of the tests at its start."""
        due = {event: _test_times(event, end) for event in self.tests}
        breaks = {start, end, *(event.part.delay for event in self.events)}.union(*due.values())
        for early, late in pairwise(sorted(time for time in breaks if start <= time <= end)):
            jump = np.eye(len(self.states))
            for event, targets in self.tests.items():
                if early in due[event]:
                    jump = jump @ np.eye(len(self.states))[targets]
            yield early, late, jump

    def solution(self, end):
        """A function of time up to `end`: the states' probabilities, the time up, and the undetected failures."""

        def jacobian(time, _):
            matrix = np.zeros((len(self.states) + 2,) * 2)
            matrix[:, STATES] = np.vstack([self.generator(time).T, self.up, self._at(time, self.undetected)])
            return matrix

        def slope(time, now):
            shares = now[STATES]
            return np.append(
                shares @ self.generator(time), [shares @ self.up, shares @ self._at(time, self.undetected)]
            )

        now, pieces = np.append(self.start, [0, 0]), []
        for early, late, jump in self.spans(0, end):
            now = np.append(now[STATES] @ jump, now[TIME_UP:])
            found = solve_ivp(slope, (early, late), now, "LSODA", None, True, jac=jacobian, rtol=1e-11, atol=1e-15)
            assert found.success
            pieces.append((late, found.sol))
            now = found.y[:, -1]
        return lambda time: next(piece for late, piece in pieces if time <= late)(time)

    @cached_property
    def long_run(self):
        """The states' shares of a late period. What ages by the clock has failed by then, so any hazard will do."""
        size, rates = len(self.states), self.generator(PERIOD)
        reachable = np.isfinite(shortest_path(rates > 0))
        over_period, time_in = np.eye(size), np.zeros((size, size))
        for early, late, jump in self.spans(PERIOD, 2 * PERIOD):
            # The upper right block of this exponential is the integral of the upper left.
            both = expm(np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]) * (late - early))
            time_in += over_period @ jump @ (both[:size, size:] * reachable)
            over_period = over_period @ jump @ (both[:size, :size] * reachable)
        for _ in range(26):
            over_period = over_period @ over_period
            over_period /= over_period.sum(axis=1, keepdims=True)
        return self.start @ over_period @ time_in / PERIOD


def _with_modes(down):
    return Status("failed" if down else "sound", modes=frozenset(down))


def _test_times(event, end):
    return {time for first, interval in event.schedules for time in np.arange(first, end, interval).tolist()}


def _ratio(top, bottom):
    return top / bottom if bottom > NEGLIGIBLE else math.nan


class Reference:
    """Each measure is a method. Times go up to `horizon`.

    A common cause of repaired parts splits their rate where the manual says so, or if it is to `always_split_rate`.
    """

    def __init__(self, design, horizon, always_split_rate=False):
        self.design, self.horizon = design, horizon
        self.split_rate = always_split_rate or bool(design.spares) or design.shares_crews

    @cached_property
    def whole(self):
        return Process(self.design, self.split_rate, stop=False)

    @cached_property
    def stopped(self):
        return Process(self.design, split_rate=True, stop=True)

    @cached_property
    def _course(self):
        return self.whole.solution(self.horizon)

    @cached_property
    def _first_course(self):
        return self.stopped.solution(FOREVER)

    def _shares(self, time):
        return self.whole.long_run if time is None else self._course(time)[STATES]

    # Up or down

    def probability(self):
        return self.whole.start @ ~self.whole.up

    def point_availability(self, time):
        return self._shares(time) @ self.whole.up

    def point_unavailability(self, time):
        return self._shares(time) @ ~self.whole.up

    def interval_availability(self, time):
        return self._course(time)[TIME_UP] / time

    def interval_unavailability(self, time):
        return 1 - self.interval_availability(time)

    def pfh(self, time):
        return self._course(time)[FAILURES] / time

    def sil(self, time):
        return sum(self.interval_unavailability(time) < bound for bound in (1e-1, 1e-2, 1e-3, 1e-4))

    def availability(self):
        return self.point_availability(None)

    def unavailability(self):
        return self.point_unavailability(None)

    def failure_frequency(self):
        up = self.whole.up
        return self.whole.long_run[up] @ self.whole.generator(PERIOD)[up][:, ~up].sum(axis=1)

    def mut(self):
        return _ratio(self.availability(), self.failure_frequency())

    def mdt(self):
        return _ratio(self.unavailability(), self.failure_frequency())

    def mtbf(self):
        return _ratio(1, self.failure_frequency())

    # The first failure

    def reliability(self, time):
        return self._first_course(time)[STATES] @ self.stopped.up

    def unreliability(self, time):
        return self._first_course(time)[STATES] @ ~self.stopped.up

    def mttf(self):
        return math.inf if self.reliability(FOREVER) > NEGLIGIBLE else self._first_course(FOREVER)[TIME_UP]

    def mttf_stationary(self):
        whole = Process(self.design, split_rate=True, stop=False)
        kept = whole.up & (whole.long_run > 0)
        if not kept.any():
            return math.nan
        rates = whole.generator(PERIOD)
        can_fail = np.isfinite(shortest_path(rates > 0))[:, ~whole.up].any(axis=1)
        if not can_fail[kept].all():
            return math.inf
        lives = np.linalg.solve(-rates[kept][:, kept], np.ones(kept.sum()))
        return whole.long_run[kept] @ lives / whole.long_run[kept].sum()

    def b10_life(self):
        if self.unreliability(0) >= 0.1:
            return 0.0
        if self.unreliability(FOREVER) <= 0.1:
            return math.inf
        return brentq(lambda time: self.unreliability(time) - 0.1, 0, FOREVER, xtol=1e-14)

    # Costs

    def unit_failures(self, prices):
        """What the failures of components and spares cost for a unit of time, in the long run."""
        whole, total = self.whole, 0.0
        for state, share in zip(whole.states, whole.long_run, strict=True):
            for event, status, rate, clock, _ in whole.moves(state):
                before = whole.failed(state) - ({event.name} if status.condition == "sound" else set())
                for after, chance in whole.changed(state, event, status):
                    newly = self._failed_units(whole.failed(after)) - self._failed_units(before)
                    total += share * rate * chance * (not clock) * sum(prices[name] for name in newly)
        return total

    def _failed_units(self, failed):
        return self.whole.emptied(failed) | (failed & self.design.spares.keys())

    def cost_rate(self, prices, downtime_cost=None, cost=None, replace_at=None):
        if downtime_cost is not None:
            return downtime_cost * self.unavailability() + self.unit_failures(prices)
        end = self._first_course(replace_at or FOREVER)
        if not replace_at and end[STATES] @ self.stopped.up > NEGLIGIBLE:
            return 0.0
        spent = [
            cost["replacement" if up else "failure"] + sum(prices.get(name, 0) for name in self.stopped.failed(state))
            for state, up in zip(self.stopped.states, self.stopped.up, strict=True)
        ]
        return end[STATES] @ spent / end[TIME_UP] if end[TIME_UP] > NEGLIGIBLE else math.inf

    # The structure

    @cached_property
    def _cuts(self):
        empties = {event.name: event.empties for event in events_of(self.design, False) if event.empties}
        subsets = (frozenset(each) for size in range(len(empties) + 1) for each in combinations(empties, size))
        places = set(self.design.components)
        cuts = [
            each for each in subsets if not works(self.design.structure, places.difference(*map(empties.get, each)))
        ]
        return [cut for cut in cuts if not any(other < cut for other in cuts)]

    def minimal_cut_sets(self):
        return len(self._cuts)

    def signature(self):
        places, structure = list(self.design.components), self.design.structure
        orders = list(permutations(places))
        return [
            sum(works(structure, order[k:]) and not works(structure, order[k + 1 :]) for order in orders) / len(orders)
            for k in range(len(places))
        ]

    # Importance, at a time or in the long run

    def _mean_by_event(self, time, quantity):
        """Of `quantity(event's name, the names that have failed)`."""
        failures = [self.whole.failed(state) for state in self.whole.states]
        shares = self._shares(time)
        return {name: shares @ [quantity(name, failed) for failed in failures] for name, *_ in self.whole.events}

    def _given_down(self, time, quantity):
        down = self.point_unavailability(time)
        return {name: _ratio(joint, down) for name, joint in self._mean_by_event(time, quantity).items()}

    def _difference(self, name, failed):
        return self.whole.works_despite(failed - {name}) - self.whole.works_despite(failed | {name})

    def birnbaum(self, time):
        return self._mean_by_event(time, self._difference)

    def criticality(self, time):
        return self._given_down(time, lambda name, failed: (name in failed) * self._difference(name, failed))

    def fussell_vesely(self, time):
        return self._given_down(time, lambda name, failed: any(name in cut and cut <= failed for cut in self._cuts))

    def cut_sets(self, time):
        if any(part.unknown for part in self.design.components.values()):
            return dict.fromkeys(self._cuts, math.nan)
        chances = self._mean_by_event(time, lambda name, failed: name in failed)
        return {cut: math.prod(chances[name] for name in cut) for cut in self._cuts}

    # Attribution

    def _chance(self, holds, by=None):
        """That the state of the stopped process `holds`, at the time `by` or in the end."""
        return self._first_course(by or FOREVER)[STATES] @ [holds(state) for state in self.stopped.states]

    def caused_failure(self):
        return {event.name: self.event_probability([], [], cause=event.name) for event in self.stopped.events}

    def failed_by_end(self):
        return self._by_component(self.stopped.failed)

    def failed_before_end(self):
        return self._by_component(lambda state: self.stopped.failed(state) - {getattr(state, "cause", None)})

    def _by_component(self, occurred):
        def chance(name):
            return self._chance(lambda state: name in self.stopped.emptied(occurred(state)))

        return {name: chance(name) for name in self.design.components}

    def event_probability(self, failed, working, by=None, cause=None):
        def as_found(state):
            ended = isinstance(state, Ended) and cause in (None, state.cause)
            down = set(self.stopped.emptied(state.failed)) if ended else set()
            return ended and down >= set(failed) and down.isdisjoint(working)

        return self._chance(as_found, by)

    def posterior_cause(self, failed, working, by=None):
        evidence = self.event_probability(failed, working, by)
        names = [event.name for event in self.stopped.events]
        return {name: self.event_probability(failed, working, by, name) / evidence for name in names}

    def posterior(self, failed, working, by=None):
        evidence = self.event_probability(failed, working, by)
        names = self.design.components
        return {name: self.event_probability([*failed, name], working, by) / evidence for name in names}
