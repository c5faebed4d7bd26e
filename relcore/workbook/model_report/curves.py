"""The curves in the report on a user's model, and the span of time that shows them."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from relcore.core.bound_digits import relative_width
from relcore.core.errors import RelcoreError
from relcore.core.results import Array
from relcore.core.time_units import unit_text
from relcore.markov.state_model import slowest_transition
from relcore.model.model import Model, instance_of
from relcore.system.proof_tests import Schedule
from relcore.system.system import costs_of
from relcore.workbook.figures import Panel, lines
from relcore.workbook.text import width_percent

POINTS = 121
MOST_TEETH = 200  # proof tests that are drawn one by one
VISIBLE = 5e-3  # a relative error that a plot may show
WIDE = 50  # a ratio past which an axis turns logarithmic


def needs_time(model: Model) -> bool:
    """Whether the long run has little to say, or the model is a fault tree, whose top event is asked for at a time."""
    instance = instance_of(model)
    with suppress(RelcoreError):
        is_tree = instance.description.kind == "fault tree"
        cycles = not is_tree and instance.always_recovers and model.failure_frequency() > 0
        return not (cycles or instance.is_static)
    return True


def horizon(model: Model) -> float:
    """A round time by which the curves have taken their shape, or else the age of replacement."""
    if instance_of(model).is_system and (age := costs_of(model.solver).replace_at):
        return age
    if schedules := _schedules(model):
        return max(max(3 * interval, first + 2 * interval) for first, interval in schedules)
    scale = next((each for each in _time_scales(model) if 0 < each < 1e300), 1.0)
    power = 10.0 ** math.floor(math.log10(scale))
    multiple = next(each for each in (1, 2, 5, 10, 20) if each * power >= scale)
    return float(f"{multiple * power:.1e}")


def _time_scales(model: Model) -> Iterator[float]:
    """The most telling first."""
    for measure, multiple in (("mttf", 2), ("b10_life", 20), ("mtbf", 1)):
        yield multiple * (attempt(model, measure) or 0)
    yield _slowest_step(model)


def curve_panels(model: Model, end: float, label: Callable[[str], str]) -> tuple[list[Panel], str]:
    """The panels from 0 to `end` that the model has, and their caption."""
    xlabel = f"Time ({unit_text('{}', model.time_unit)})"
    panels, captions = [], []
    times = np.linspace(0, end, POINTS)
    if (failed := attempt(model, "unreliability", times)) is not None:
        small = 0 < failed[-1] < 0.1
        series = {"Unreliability": failed} if small else {"Reliability": 1 - failed}
        panels.append(lines(times, series, xlabel=xlabel, ylabel=next(iter(series)), logy=small))
        captions.append(f"the probability of {'some failure' if small else 'no failure'} so far")
    # Repair settles a system's state long before it is likely to have failed, which only a log axis can show.
    settles = attempt(model, "mdt") or math.nan
    quick = end > WIDE * settles and not _schedules(model)
    if quick:
        times = np.geomspace(settles / 10, end, POINTS)
    times = np.union1d(times, [*around_jumps(model, end), *during_repairs(model, end)])
    names = ("point_unavailability", "interval_unavailability")
    curves = {label(name): attempt(model, name, times) for name in names}
    if series := {name: curve for name, curve in curves.items() if curve is not None}:
        small = 0 < max(curve.max() for curve in series.values()) < 0.1 and not _schedules(model)
        panel = lines(times, series, xlabel=xlabel, ylabel="Unavailability", logx=quick, logy=small)
        panels.append(_with_own_legend(panel) if panels else panel)
        captions.append("the probability of being down, at each instant and on average so far")
    text = f"Left: {captions[0]}. Right: {captions[1]}." if len(captions) == 2 else "".join(captions).capitalize() + "."
    widest = max(map(relative_width, [failed, *curves.values()]))
    if VISIBLE < widest < math.inf:
        text += f" The probabilities of failure are known to within {width_percent(widest)}, by proved bounds."
    return panels, text


def _with_own_legend(panel: Panel) -> Panel:
    """A legend under both panels would seem to name the other one's line too, and one inside may cross a line."""
    return lambda axes: (
        panel(axes),
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, labelspacing=0.2),
    )


def attempt(model: Model, measure: str, *times: Array) -> Any:
    with suppress(RelcoreError):
        return getattr(model, measure)(*times)
    return None


def _schedules(model: Model) -> list[Schedule]:
    parts = instance_of(model).parts
    return parts.schedules if parts else []


def around_jumps(model: Model, end: float) -> Array:
    """The instants just before and after each proof test, and each jump of a formula, unless they are many."""
    parts, jumps = instance_of(model).parts, [np.empty(0)]
    for behaviour in set(parts.components.values()) if parts and end else ():
        with suppress(RelcoreError):
            jumps.append(behaviour.breakpoints(1e-9 * end, end))
        if behaviour.tests and end < MOST_TEETH * behaviour.tests.interval:
            jumps.append(behaviour.tests.between(0, end))
    times = np.concatenate([each for each in jumps if len(each) <= 2 * MOST_TEETH])
    return np.outer(times[times < end], [1 - 1e-9, 1 + 1e-9]).ravel()


def during_repairs(model: Model, end: float) -> Array:
    """Instants that trace the repairs after each proof test, unless the tests are many."""
    parts = instance_of(model).parts
    repairs = {(each.tests, each.repair_rate) for each in parts.components.values()} if parts else set()
    times = [
        np.add.outer(tests.between(0, end), np.array([0.5, 1, 2, 4, 8]) / rate).ravel()
        for tests, rate in repairs
        if tests and rate and end < MOST_TEETH * tests.interval
    ]
    every = np.unique(np.concatenate([[], *times]))
    return every[every < end] if len(every) <= 10 * MOST_TEETH else np.empty(0)


def _slowest_step(model: Model) -> float:
    """For a model with no mean time of its own: the time scale of its parts."""
    if parts := instance_of(model).parts:
        return min((each.life.mean() for each in parts.components.values() if each.has_life), default=0)
    return 5 * slowest_transition(model.solver)
