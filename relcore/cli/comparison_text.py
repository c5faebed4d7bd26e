"""A comparison's headline table, as text for the terminal."""

import math

from relcore.cli.solution_text import with_unit
from relcore.cli.terminal import table
from relcore.core.time_units import unit_text
from relcore.core.validation import is_real
from relcore.model.verdict_text import WORDS
from relcore.workbook.comparison.designs import Comparison, Row

_MOST_VALUES = 4  # of a notebook that has no headline


def comparison_listing(comparison: Comparison) -> str:
    """A row for each design, since names are long."""

    def when(row: Row) -> str:
        return "" if row.time is None else f" at {with_unit(row.time, unit_text('{}', comparison.time_unit))}"

    def cell(row: Row, place: int) -> str:
        value = row.values[place]
        if not is_real(value):
            return str(value)
        return "withheld" if math.isnan(value) else with_unit(value, row.unit) + " (best)" * (row.best() == place)

    rows = comparison.headlines or comparison.rows[:_MOST_VALUES]
    names = [each.name for each in comparison.designs]
    blocks = [[["Design", *(row.label + when(row) for row in rows)]]]
    blocks[0] += [[name, *(cell(row, place) for row in rows)] for place, name in enumerate(names)]
    for requirement, row, limit, met in comparison.targets:
        target = f"{row.name}{when(row)} {requirement.sign} {with_unit(limit, row.unit)}"
        blocks.append([["Target", target], *([name, WORDS[each]] for name, each in zip(names, met, strict=True))])
    return "\n\n".join("\n".join(table(block)) for block in blocks)
