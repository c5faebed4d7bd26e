"""A solution as text for the terminal."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

from relcore.cli.terminal import printable, table
from relcore.core.bound_digits import is_bounded, known_digits, outwards, telling_digits
from relcore.core.measures import MEASURES, Shape
from relcore.core.results import Kind, at
from relcore.core.time_units import headed, unit_text
from relcore.model import underflow
from relcore.model.by_rate import rate_elasticities
from relcore.model.downtime import DOWNTIME
from relcore.model.fair_elasticities import IN_STEP, with_tests_in_step
from relcore.model.highlights import (
    downtime,
    elasticity_notes,
    estimate_notes,
    headlines,
    known_elasticity,
    label,
    largest,
    sampled_headlines,
    shown,
    underflowed,
    whole_life_too,
    worth_showing,
)
from relcore.model.solution import Solution
from relcore.model.verdict_text import WORDS, Style, chance, grounds
from relcore.model.verdicts import Verdict

MOST_ROWS = 20  # of a table by state, component or input, unless it was asked for by name
MOST_BY_RATE = 5
MOST_ITEMS = 12  # of a list, likewise
WIDTH = 110


def listing(solution: Solution) -> str:
    parts = (_heading, _verdicts, _numbers, _curves, _spreads, _shares, _by_name, _elasticities, _by_rate, _remarks)
    blocks = ("\n".join(part(solution)) for part in parts)
    return "\n\n".join(block for block in blocks if block)


def _number(value: float, digits: int = 7) -> str:
    """Seven digits; and of a probability near 1, as many as it takes to see how near."""
    if isinstance(value, Integral):
        return f"{value:,}"
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    return _written(value, _with_nines(value, digits))


def _with_nines(value: float, digits: int) -> int:
    if 0.9999 < value < 1 and digits > 4:
        return min(15, max(digits, 3 - math.floor(math.log10(1 - value))))
    return digits


def _written(value: float, digits: int) -> str:
    if value and not 1e-3 <= abs(value) < 10**digits:
        return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.{digits - 1}e}")
    return f"{value:.{digits}g}"


def _estimate(value: Any, digits: int = 7) -> str:
    """A bounded or simulated value gets fewer digits, and its interval."""
    if getattr(value, "interval", None) is None:
        return _number(value, digits)
    if is_bounded(value):
        return _bounded(value, _with_nines(value, digits))
    low, high = value.interval
    digits = 7 if value > 0.99 and high <= 1 else 4
    return f"{_number(value, digits)} [{_number(low, digits)}, {_number(high, digits)}]"


def _bounded(value: Any, digits: int) -> str:
    """The bounds are left out where they vouch for all the usual digits."""
    if known_digits(value, value.interval) >= digits:
        return _written(value, digits)
    digits = telling_digits(value, value.interval)
    low, high = (_written(end, digits) for end in outwards(value.interval, digits))
    return f"{_written(value, digits)} [{low}, {high}]"


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(printable, names[:8])) + more


def _when(solution: Solution, time: float) -> str:
    return f"at {_number(time)} {printable(unit_text('{}', solution.model.time_unit))}"


def _heading(solution: Solution) -> Iterator[str]:
    model, solver = solution.model, solution.model.solver
    yield printable(model.title)
    yield repr(solver).strip("<>")
    if not solution.instance.is_system:
        start = [name if share == 1 else f"{name} ({share:g})" for name, share in solver.initial.items()]
        for what, names in (("Start", start), ("Absorbing", solver.absorbing), ("Unreachable", solver.unreachable)):
            if names:
                yield f"{what}: {_some(names)}"
    of_samples = solution.uncertainty.warnings if solution.uncertainty else []
    yield from (f"Warning: {printable(warning)}" for warning in [*model.warnings, *of_samples])


def _verdicts(solution: Solution) -> Iterator[str]:
    for each in solution.verdicts:
        line = verdict_line(each, solution.model.time_unit)
        if found := solution.uncertainty:
            line += f" {chance(found.probabilities[each.target], found.samples)}"
        yield wrapped(line)


def verdict_line(verdict: Verdict, time_unit: str | None, of_model: bool = True) -> str:
    style = Style(lambda value, digits: _number(value, max(digits, 5)), str)  # with fewer, 0.99999 would read 1
    return f"Target {WORDS[verdict.met]}: {verdict.target}. {grounds(verdict, style, time_unit, of_model)}"


def wrapped(line: str) -> str:
    unbroken = printable(line).replace(" %", "\u00a0%")
    return textwrap.fill(unbroken, WIDTH, subsequent_indent="  ", break_on_hyphens=False).replace("\u00a0", " ")


def with_unit(value: float, unit: str) -> str:
    return f"{_estimate(value)} {unit if math.isfinite(value) else ''}".strip()


def _numbers(solution: Solution) -> Iterator[str]:
    rows = []
    for name, value in shown(solution, Shape.NUMBER, Shape.COUNT).items():
        unit = unit_text(MEASURES[name].unit, solution.model.time_unit) if math.isfinite(value) else ""
        rows.append((label(name), f"{_estimate(value)} {unit}", name))
        if name == "unavailability" and DOWNTIME.name in solution.values:
            amount, unit = downtime(solution.values[DOWNTIME.name])
            rows.append((DOWNTIME.label, f"{_estimate(amount, 4)} {unit}", ""))
    yield from table(rows)
    for name, items in shown(solution, Shape.LIST).items():
        if len(items) <= MOST_ITEMS or not solution.complete:
            yield f"{label(name)}: {', '.join(_number(each, 4 if solution.complete else 7) for each in items)}"


def _label_with_unit(solution: Solution, name: str) -> str:
    return headed(label(name), unit_text(MEASURES[name].unit, solution.model.time_unit))


def _curves(solution: Solution) -> Iterator[str]:
    curves, times = shown(solution, Shape.CURVE), solution.times
    if curves:
        columns = [["", *(_label_with_unit(solution, name) for name in curves)]]
        columns += [
            [_when(solution, t), *(_estimate(at(each, i)) for each in curves.values())] for i, t in enumerate(times)
        ]
        yield from table(columns if len(times) > 4 else list(zip(*columns, strict=True)))


def _spreads(solution: Solution) -> Iterator[str]:
    if not (found := solution.uncertainty) or not found.measures:
        return
    timed = any(MEASURES[name].needs_time for name in found.measures)
    time = solution.sampling_time
    when = f" (curves {'at the mission time' if time is None else _when(solution, time)})" if timed else ""
    yield f"Over {found.samples:,} samples of the uncertain inputs{when}"
    rows = [
        [
            _label_with_unit(solution, name),
            *spread_cells([each.mean, each.p05, each.p50, each.p95]),
            _number(each.sd, 3),
        ]
        for name, each in found.measures.items()
        if name in solution.values or MEASURES[name].complement not in solution.values
    ]
    yield from table([["", "Mean", "5 %", "Median", "95 %", "SD"], *rows])


def spread_cells(values: Iterable[float]) -> list[str]:
    return [_number(value, 5 if 0.99 < value < 1 else 4) for value in values]


def _shares(solution: Solution) -> Iterator[str]:
    if found := solution.uncertainty:
        shared = [name for name, each in found.measures.items() if len(each.shares) > 1 and name in solution.values]
        if names := sampled_headlines(solution, shared):
            yield "Each uncertain input's share of the variance, by itself"
            columns = {
                label(name): {key: round(share, 2) for key, share in found.measures[name].shares.items()}
                for name in names
            }
            yield from _ranked(solution, "Input", columns, 3)


def _ranked(solution: Solution, corner: str, columns: Mapping[str, Mapping[Any, float]], digits: int) -> Iterator[str]:
    """A table by name. If it is long, it keeps the rows that are largest in the first column."""
    first = next(iter(columns.values()))
    names = [name for name in first if not all(math.isnan(column.get(name, math.nan)) for column in columns.values())]
    cut = solution.complete and len(names) > MOST_ROWS
    if cut:
        names = sorted(names, key=lambda name: -abs(first[name]) if math.isfinite(first[name]) else 1)[:MOST_ROWS]
    rows = [
        [name, *(_number(each[name], digits) if name in each else "" for each in columns.values())] for name in names
    ]
    yield from table([[corner, *columns], *rows])
    if cut:
        yield f"The largest {MOST_ROWS} of {len(first):,}. --json and --only give them all."


def _by_name(solution: Solution) -> Iterator[str]:
    values = shown(solution, Shape.BY_COMPONENT, Shape.BY_STATE)
    if any(MEASURES[name].follows_time for name in values) and not solution.instance.is_static:
        when = _when(solution, solution.times[-1]) if solution.times else "in the long run"
        yield f"Importance {when}{whole_life_too(values)}"
    # The first column picks the rows, so it must be one that lists the common causes.
    order = sorted(
        values, key=lambda name: (name != "fussell_vesely", not MEASURES[name].follows_time, name != "caused_failure")
    )
    if columns := {label(name): values[name] for name in order}:
        yield from _ranked(solution, "Component" if solution.instance.is_system else "State", columns, 6)


def _elasticities(solution: Solution) -> Iterator[str]:
    rows = solution.values.get("sensitivity", {})
    names = headlines(solution) if solution.complete else list(rows)
    if len(names) > 6:  # asked for by itself: the complements follow from the others
        names = [name for name in names if not MEASURES[name].repeats_complement]
    stretched = with_tests_in_step(solution) if solution.complete else solution
    rows = rows | stretched.values.get("sensitivity", {})
    if names:
        timed = any(MEASURES[name].needs_time for name in names)
        when = f" (curves {_when(solution, solution.times[-1])})" if timed else ""
        yield f"Elasticities: the change in % for 1 % more of an input{when}"
        columns = {
            label(name): {key: known_elasticity(name, each) for key, each in rows[name].items()} for name in names
        }
        yield from _ranked(solution, "Input", columns, 4)
        yield from estimate_notes(each for name in names for each in rows[name].values())
        if stretched is not solution:
            others = "That holds for the mean unavailabilities. The rest, and --json, are plain derivatives."
            yield textwrap.fill(f"{IN_STEP} {others}", WIDTH)


def _by_rate(solution: Solution) -> Iterator[str]:
    """In place of importance, where the table of inputs is too long to show it at a glance."""
    measures = headlines(solution) if solution.complete and solution.instance.is_system else []
    if not measures or shown(solution, Shape.BY_COMPONENT):
        return
    slopes = rate_elasticities(solution, measures[0], solve_more=False)
    if MOST_BY_RATE < len(order := largest(slopes)) == len(slopes):
        yield f"Components, by the elasticity to their failure rate: the largest {MOST_BY_RATE} of {len(order):,}"
        rows = [[name, _number(known_elasticity(measures[0], slopes[name]), 4)] for name in order]
        yield from table([["Component", label(measures[0])], *rows[:MOST_BY_RATE]])


def _remarks(solution: Solution) -> Iterator[str]:
    """Notes, then methods. Measures that share one are named together."""
    notes = {name: f"Withheld. {note}" if name in solution.withheld else note for name, note in solution.notes.items()}
    notes |= dict.fromkeys(underflowed(solution), underflow.NOTE)
    if solution.complete and "sensitivity" in solution.values:
        notes["sensitivity"] = " ".join(elasticity_notes(solution))
    methods = solution.methods
    if not any(math.isfinite(each) for row in solution.values.get("sensitivity", {}).values() for each in row.values()):
        methods.pop("sensitivity", None)
    for heading, texts in (("Notes", notes), ("Methods", methods)):
        groups: dict[str, list[str]] = {}
        for name, text in texts.items():
            if text and worth_showing(solution, name):
                groups.setdefault(text, []).append(name)
        if groups:
            yield heading
        for text, names in groups.items():
            line = printable(f"{', '.join(names)}: {text}")
            yield textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    yield from _brackets(solution)
    if solution.complete and not solution.times and not solution.instance.is_static:
        yield "Add --time T for reliability and the other measures over time."
    if solution.instance.uncertain and not solution.uncertainty:
        yield "Add --samples N for the spread that the uncertain inputs cause."


def _brackets(solution: Solution) -> Iterator[str]:
    kinds = {value.kind for value in solution.values.values() if getattr(value, "interval", None) is not None}
    if Kind.BOUNDED in kinds:
        yield "  A bounded value has its proved bounds in brackets, unless they vouch for every digit shown."
    if Kind.SIMULATED in kinds:
        whose = "A simulated value's brackets" if Kind.BOUNDED in kinds else "Brackets"
        yield f"  {whose} hold 95 % confidence intervals."
