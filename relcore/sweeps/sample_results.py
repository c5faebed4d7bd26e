"""What a sweep's samples say at each point of its grid: the results' spreads, and the chance of meeting each target."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from relcore.core.results import Array
from relcore.model.highlights import MOST_HEADLINES
from relcore.model.spread import Spread, spreads
from relcore.model.uncertainty import gap_warnings, probability_of
from relcore.sweeps.columns import measure_of, varying_columns
from relcore.sweeps.intervals import Intervals
from relcore.sweeps.plan import Plan
from relcore.sweeps.responses import name_of
from relcore.sweeps.samples import Samples
from relcore.sweeps.verdicts import ALL_MET


class SampleResults:
    """Results go by their columns' names. `values` are (points, samples), and lists have an item for each point.

    The `headlines` include those that have a target. With a grid, only they have `spreads`, and those have no shares.
    """

    def __init__(self, plan: Plan, samples: Samples, frame: pd.DataFrame) -> None:
        self.plan, self.samples, self.frame = plan, samples, frame
        self.intervals = Intervals(frame.iloc[:, len(samples.names) : -1], lambda name: name_of(plan, name).called)
        numbers = self.intervals.values
        self.values = {name: self._by_point(numbers[name]) for name in numbers}
        for name in map(plan.column, plan.headlines):  # one that is withheld in every sample has no column
            self.values.setdefault(name, np.full((len(samples.grid.rows), samples.count), np.nan))
        self.varying = varying_columns(numbers)
        self.headlines = self._headlines()
        if samples.grid.names:
            self.spreads = [
                self._spreads_alone({name: self.values[name][point] for name in self.headlines})
                for point in range(len(samples.grid.rows))
            ]
        else:
            self.spreads = [
                spreads({name: rows[0] for name, rows in self.values.items()}, samples.units, samples.owners)
            ]
        targets = list(map(str, plan.requirements))
        self.verdicts = {name: self._by_point(frame[name]) for name in targets + [ALL_MET] * (len(targets) > 1)}
        self.probabilities = {name: list(map(probability_of, rows)) for name, rows in self.verdicts.items()}

    @property
    def warnings(self) -> list[str]:
        """On the samples that did not fail, yet give a result no finite value or leave a target undecided."""
        solved = (self.frame["error"] == "").to_numpy()
        values = {name: rows.ravel()[solved] for name, rows in self.values.items()}
        # One that has no finite value in any sample is no result of these inputs, unless it is a headline.
        gaps = {
            name: each
            for name, each in values.items()
            if not np.isfinite(each).all() and (name in self.headlines or np.isfinite(each).any())
        }
        found = gap_warnings(self._spreads_alone(gaps), len(solved), {})
        for target in map(str, self.plan.requirements):
            if undecided := int(np.isnan(self.verdicts[target].ravel()[solved]).sum()):
                found.append(f"{target}: {undecided:,} of {len(solved):,} samples do not decide it, and are left out.")
        return found

    def attrs(self) -> dict[str, Any]:
        """For the frame, as plain data."""
        grid = self.samples.grid
        by_point: dict[str, list[Any]] = {
            "uncertainty": [{name: asdict(spread) for name, spread in each.items()} for each in self.spreads],
            "probabilities": [
                {target: chances[point] for target, chances in self.probabilities.items()}
                for point in range(len(grid.rows))
            ],
        }
        found = {"samples": self.samples.count, "seed": self.samples.seed, "headlines": self.headlines}
        if not grid.names:
            return found | {name: each[0] for name, each in by_point.items()}
        return found | by_point | {"grid": [dict(zip(grid.names, point, strict=True)) for point in grid.rows]}

    def _headlines(self) -> list[str]:
        """A notebook's open with those that have a target, and then those that are named as a headline measure is."""
        plan, judged = self.plan, self.plan.judged
        names = [*map(plan.column, plan.headlines), *judged]
        if not plan.headlines:
            rest = [name for name in self.varying if name not in judged]
            rest.sort(key=lambda name: getattr(measure_of(name), "headline", None) or math.inf)
            for name in rest:
                if len(names) >= MOST_HEADLINES:
                    break
                if not any(self._are_alike(name, other) for other in names if other in self.values):
                    names.append(name)
        return [name for name in dict.fromkeys(names) if name in self.values]

    def _are_alike(self, one: str, other: str) -> bool:
        return np.allclose(self.values[one], self.values[other], rtol=1e-9, atol=0, equal_nan=True)

    def _by_point(self, column: pd.Series) -> Array:
        return column.to_numpy(float, na_value=np.nan).reshape(-1, self.samples.count)

    @staticmethod
    def _spreads_alone(values: dict[str, Array]) -> dict[str, Spread]:
        return spreads(values, np.empty((0, 0)), [])
