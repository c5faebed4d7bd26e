"""What a notebook needs to become a report. The names in `__all__` are the public interface.

`Positive` (above 0), `NonNegative` (0 or more), `Probability` (from 0 to 1) and `Count` (a whole number of 1 or more)
are types for the cell tagged "parameters", and `Report.parameters` checks them. The comment gives unit and meaning:

    repair_time: Positive = 1.0  # [h] Mean time to repair
"""

from relcore.workbook.checks import integral
from relcore.workbook.figures import bars, lines
from relcore.workbook.model_report.report import ModelReport
from relcore.workbook.parameters import Count, NonNegative, Positive, Probability
from relcore.workbook.report import Report
from relcore.workbook.text import amount, change, counted, listed, named, num, percent, plain, ranked

__all__ = [
    "Count",
    "ModelReport",
    "NonNegative",
    "Positive",
    "Probability",
    "Report",
    "amount",
    "bars",
    "change",
    "counted",
    "integral",
    "lines",
    "listed",
    "named",
    "num",
    "percent",
    "plain",
    "ranked",
]
