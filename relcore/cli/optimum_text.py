"""The result of a search as text for the terminal."""

from typing import Any

from relcore.cli.solution_text import verdict_line, with_unit, wrapped
from relcore.cli.terminal import table
from relcore.core.measures import MEASURES
from relcore.core.time_units import unit_text
from relcore.core.validation import is_real
from relcore.sweeps.optimisation.optimum import Optimum


def optimum_listing(best: Optimum) -> str:
    """Of the values, it shows the aim. The targets show their own, and --json has the rest."""

    def row(name: str, value: Any) -> tuple[str, Any]:
        return f"  {name}", with_unit(value, best.units.get(name, "")) if is_real(value) else value

    rows, when = [row(*pair) for pair in best.parameters.items()], ""
    if best.aim not in best.parameters:
        rows.append(row(best.aim, best.values[best.aim]))
        if best.time is not None and best.aim in MEASURES and MEASURES[best.aim].needs_time:
            when = f" at {with_unit(best.time, unit_text('{}', best.time_unit))}"
    heading = f"{'Greatest' if best.maximised else 'Least'} {best.aim}{when} found:"
    verdicts = [verdict_line(each, best.time_unit, best.kind == "model") for each in best.targets]
    point = [wrapped(heading if best.met else "Nearest to the targets:"), *table(rows)]
    blocks = ("\n".join(lines) for lines in (point, map(wrapped, verdicts), map(wrapped, best.notes)))
    return "\n\n".join(filter(None, blocks))
