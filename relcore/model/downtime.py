"""Downtime per year: the long-run unavailability, as hours of a year. It is in hours whatever the model's unit."""

from relcore.core.measures import MEASURES, Measure, Scope
from relcore.core.time_units import HOURS_A_YEAR

DOWNTIME = Measure(
    "downtime_per_year",
    "Downtime per year",
    f"Unavailability × {HOURS_A_YEAR} h",
    Scope.LONG_RUN,
    higher_is_better=False,
)
WITH_DOWNTIME = {**MEASURES, DOWNTIME.name: DOWNTIME}
