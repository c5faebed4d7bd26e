"""The sentences that open a comparison, as Markdown. None names a best design that the numbers do not single out."""

import math
from collections.abc import Iterable, Iterator

from relcore.core.bound_digits import is_bounded, outwards
from relcore.core.results import Kind, ends_of
from relcore.core.time_units import with_unit
from relcore.model.downtime import DOWNTIME
from relcore.model.highlights import downtime
from relcore.workbook.comparison.designs import Comparison, Judged, Row
from relcore.workbook.comparison.models import duration
from relcore.workbook.text import amount, listed, num, plain
from relcore.workbook.verdicts import target_markdown

_VERBS = {True: "met by", False: "missed by", None: "undecided for"}


def findings(comparison: Comparison) -> Iterator[str]:
    everyone = range(len(comparison.designs))
    for target in comparison.targets:
        groups = {word: [each for each in everyone if target.met[each] is met] for met, word in _VERBS.items()}
        verdicts = "; ".join(f"{word} {_named(comparison, group)}" for word, group in groups.items() if group)
        yield f"**Target: {target_text(comparison, target)}.** It is {verdicts}."
    if len(comparison.targets) > 1:
        passing = [each for each in everyone if all(target.met[each] for target in comparison.targets)]
        unsure = any(all(target.met[each] is not False for target in comparison.targets) for each in everyone)
        nobody = "No design is known to meet them all." if unsure else "No design meets them all."
        yield "**All the targets.** " + (f"They are met by {_named(comparison, passing)}." if passing else nobody)
    for row in comparison.headlines:
        yield f"**{row_text(comparison, row)}.** {_ranking(comparison, row)}{_at_other_times(comparison, row)}"
    if any(getattr(value, "kind", None) is Kind.SIMULATED for row in comparison.headlines for value in row.values):
        yield "Some of these values are simulated, and ± gives their 95\u00a0% interval."
    yield from comparison.remarks


def row_text(comparison: Comparison, row: Row) -> str:
    return plain(row.label) + ("" if row.time is None else f" at {duration(row.time, comparison.time_unit)}")


def target_text(comparison: Comparison, target: Judged) -> str:
    """A limit that was typed with its unit stays as typed."""
    requirement, row = target.requirement, target.row
    limit, unit = downtime(target.limit) if requirement.measure is DOWNTIME else (target.limit, row.unit)
    typed = requirement.formula.has_units and not requirement.formula.names
    worded = plain(requirement.formula.text) if typed else with_unit(num(limit, 12), plain(unit))
    return f"{row_text(comparison, row)} {target_markdown(requirement.sign)} {worded}"


def _ranking(comparison: Comparison, row: Row) -> str:
    order, leaders = row.ranked(), row.leaders()
    missing = [each for each in range(len(row.values)) if each not in order]
    lead = f"There is no value for {_named(comparison, missing)}. " if missing else ""
    digits = next((n for n in range(3, 8) if len({num(row.values[each], n) for each in order[:2]}) > 1), 3)

    def value(place: int) -> str:
        return amount(row.values[place], plain(row.unit), digits)

    def entry(place: int) -> str:
        return f"{_named(comparison, [place])} ({value(place)})"

    if len(order) == 1:
        return f"{lead}For {_named(comparison, order)} it is {value(order[0])}."
    if len(leaders) > 1:
        uncertain = [row.values[each] for each in leaders if getattr(row.values[each], "interval", None)]
        if not uncertain:
            last = "" if order[-1] in leaders else f" Last comes {entry(order[-1])}."
            return f"{lead}No one design is best: {_named(comparison, leaders)} tie, at {value(order[0])}.{last}"
        kinds = {"proved bounds" if is_bounded(each) else "95\u00a0% intervals" for each in uncertain}
        overlap = " and ".join(sorted(kinds, reverse=True))
        return f"{lead}No design is known to be best: {listed(map(entry, leaders))} overlap within their {overlap}."
    best = leaders[0]
    second, *rest = (each for each in order if each != best)
    text = f"{lead}The best{' of the others' * bool(missing)} is {entry(best)}"
    text += f", ahead of {entry(second)}{_factor(row, best, second)}"
    if not rest:
        return f"{text}."
    return f"{text}, and ahead of {entry(rest[-1])}{_factor(row, best, rest[-1])}."


def _at_other_times(comparison: Comparison, row: Row) -> str:
    """Curves may cross."""
    text = ""
    for other in comparison.rows:
        best = other.best() if other.name == row.name else None
        if best is not None and other.time is not None and best != row.best():
            text += f" At {duration(other.time, comparison.time_unit)} the best is {_named(comparison, [best])}."
    return text


def _factor(row: Row, best: int, other: int) -> str:
    """A range, if the values' intervals leave its digits open."""
    small, large = sorted((ends_of(row.values[best]), ends_of(row.values[other])))
    if row.is_near_one or small[0] <= 0 or math.isinf(large[1]):
        return ""
    least, most = large[0] / small[1], large[1] / small[0]
    digits = max(3, 2 - math.floor(math.log10(least - 1))) if 1 < least < math.inf else 3
    if num(least, digits) == num(most, digits):
        return f" by a factor of {num(least, digits)}"
    return f" by a factor of {' to '.join(num(each, digits) for each in outwards((least, most), digits))}"


def _named(comparison: Comparison, places: Iterable[int]) -> str:
    names = [comparison.designs[each].in_prose for each in places]
    if len(names) == len(comparison.designs):
        return "both designs" if len(names) == 2 else f"all {len(names)} designs"
    return listed(names)
