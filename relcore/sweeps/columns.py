"""Which of a sweep's columns of values are worth showing, and in what order."""

import numpy as np
import pandas as pd

from relcore.core.measures import Measure, measure_called


def varying_columns(numbers: pd.DataFrame) -> list[str]:
    """Whole-system values first; then those that only repeat their complement; then those by state or component."""
    varying = dict.fromkeys(name for name in numbers if _varies(numbers[name]))

    def rank(column: str) -> int:
        if _is_by_name(column):
            return 2
        measure = measure_of(column)
        if not measure or not measure.complement or not measure.repeats_complement:
            return 0
        return 1 if column.replace(measure.name, measure.complement) in varying else 0

    return sorted(varying, key=rank)


def _varies(column: pd.Series) -> bool:
    """By more than rounding."""
    finite = column[np.isfinite(column)]
    return len(finite) > 1 and finite.max() - finite.min() > 1e-12 * finite.abs().max()


def measure_of(column: str) -> Measure | None:
    """The measure of the whole system that a column holds, at whatever time."""
    return None if _is_by_name(column) else measure_called(column.partition("@")[0])


def _is_by_name(column: str) -> bool:
    """As in birnbaum.pump, but not reliability@0.5."""
    return "." in column.partition("@")[0]
