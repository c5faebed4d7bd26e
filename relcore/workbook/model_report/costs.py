"""Costs in the report on a model: the findings, where the money goes, and the cost rate against age."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relcore.core.errors import RelcoreError
from relcore.core.results import Array, Kind, Value, ends_of
from relcore.core.time_units import HOURS_A_YEAR, hours_in, unit_name, unit_text
from relcore.markov.chain import long_run_shares
from relcore.model.description import ChainRecipe
from relcore.model.highlights import largest
from relcore.system.engines.pricing import a_cycle, cost_rate, running_costs, total
from relcore.system.system import costs_of, declared_names
from relcore.workbook.figures import lines
from relcore.workbook.model_report.prose import Prose
from relcore.workbook.model_report.wording import lowered
from relcore.workbook.report import Report
from relcore.workbook.text import counted, num, percent, plain

MOST_ROWS = 12
AGES = 81  # in a scan
SLIGHT = 1e-3  # a relative difference of cost that is not worth a decision
TALLEST = 2  # times the cost rates that are marked, where the figure is cut off


class Scan(NamedTuple):
    ages: Array
    rates: Array
    best_age: float
    least: float


class Costing:
    def __init__(self, prose: Prose) -> None:
        self.prose, self.instance = prose, prose.instance
        self.rate: Value | None = prose.values.get("cost_rate")
        self.costs = costs_of(self.instance.solver) if self.instance.is_system else None
        self.per = f"per {plain(unit_name(prose.model.time_unit))}"

    def findings(self) -> list[str]:
        sentences = []
        if self.rate is not None and math.isfinite(self.rate):
            hours = hours_in(self.prose.model.time_unit or "")
            yearly = f", or {num(self.rate * HOURS_A_YEAR / hours, 3)} a year" if hours and hours < HOURS_A_YEAR else ""
            sentences += [
                f"{self._policy()} the system costs **{num(self.rate, 3)} {self.per}**{yearly}.",
                self._largest_item(),
                self._saving(),
                self._best_age(),
            ]
        if (price := self.prose.values.get("purchase_cost")) is not None:
            apart = ", which is no part of that" if sentences else ""
            units = self.instance.solver.components | self.instance.solver.spares
            lacking = len(units) - len(self.costs.purchase) if self.costs else 0
            sentences.append(f"Its parts cost **{num(price, 12)}** to buy{apart}.")
            if lacking:
                sentences.append(f"That leaves out {counted(lacking, 'unit')} with no price.")
        return [text] if (text := " ".join(filter(None, sentences))) else []

    @property
    def leads(self) -> bool:
        """Without repair the cost rate is the headline."""
        return self.rate is not None and self.costs is not None and not self.costs.repaired

    def among(self, others: list[str]) -> list[str]:
        """The findings, in their order."""
        return [*self.findings(), *others] if self.leads else [*others, *self.findings()]

    def section(self, report: Report) -> None:
        if self.rate and len(self._items) > 1:
            order = largest(self._items)
            rows = [[name, self._items[name]] for name in order[:MOST_ROWS]]
            if rest := order[MOST_ROWS:]:
                rows.append([f"{num(len(rest))} more", math.fsum(self._items[name] for name in rest)])
            rows = [[*row, percent(row[1] / self.rate)] for row in rows]
            report.table("Where the money goes, in the long run.", ["Item", f"Cost {self.per}", "Share"], rows, 3)
        if self._scan and self.costs and self.rate is not None:
            unit, (ages, rates, best_age, least) = self.prose.model.time_unit, self._scan
            levels = {} if self._run_to_failure is None else {"Run to failure": self._run_to_failure}
            points: dict[str, tuple[ArrayLike, ArrayLike]] = {"As planned": ([self.costs.replace_at or 0], [self.rate])}
            if ages[0] < best_age < ages[-1]:
                points["Least cost"] = [best_age], [least]
            panel = lines(
                ages,
                {"Replaced by age": np.where(rates <= TALLEST * max([self.rate, *levels.values()]), rates, np.nan)},
                xlabel=f"Age of replacement ({unit_text('{}', unit)})",
                ylabel=f"Cost per {unit_name(unit)}",
                logx=True,
                points=points,
                levels=levels,
            )
            report.figure("The cost rate, against the age at which the system is replaced if it has not failed.", panel)

    def _policy(self) -> str:
        if not self.costs or self.costs.repaired:
            return "In the long run"
        age = self.costs.replace_at
        return f"Renewed at each failure{f', or at the age of {self.prose.duration(age)}' if age else ''},"

    # Where the money goes

    @cached_property
    def _items(self) -> dict[str, float]:
        """The terms of the cost rate of a chain or a repaired system. Copies count together."""
        recipe, values = self.instance.description.recipe, self.instance.values
        items: dict[str, list[Value]] = defaultdict(list)
        if not self.rate:
            return {}
        if isinstance(recipe, ChainRecipe):
            shares, names = long_run_shares(self.instance.solver), [f"“{plain(name)}”" for name in recipe.states]
            found = defaultdict(float)
            for state, slot in recipe.state_costs.items():
                found[f"Time in {names[state]}"] = shares[state] * values[slot]
            for row, slot in recipe.transition_costs.items():
                source, target, rate = recipe.source[row], recipe.target[row], values[str(recipe.rates[row])]
                found[f"Transitions from {names[source]} to {names[target]}"] += shares[source] * rate * values[slot]
            return dict(found)
        if self.costs and self.costs.repaired:
            declared = declared_names(self.instance.solver)
            for name, term in running_costs(self.instance.engines, self.costs).items():
                items["Downtime" if name is None else f"Failures of “{plain(declared.get(name, name))}”"].append(term)
        return {name: total(terms) for name, terms in items.items()}

    def _largest_item(self) -> str:
        if len(self._items) < 2 or not self.rate:
            return ""
        name, next_name, *_ = largest(self._items)
        first, second = self._items[name], self._items[next_name]
        if first <= max(second * (1 + SLIGHT), ends_of(second)[1]):
            return ""
        return f"The largest item, at {percent(first / self.rate, 2)}, is {lowered(name)}."

    # Replacement by age

    @cached_property
    def _run_to_failure(self) -> Value | None:
        if self.costs and self.costs.replace_at:
            with suppress(RelcoreError):
                return cost_rate(self.instance.engines, replace(self.costs, replace_at=None))
        return None

    def _saving(self) -> str:
        rate, otherwise = self.rate, self._run_to_failure
        if not (rate and otherwise):
            return ""
        text = f"Running to failure would cost {num(otherwise, 3)} {self.per}"
        (low, high), (least, most) = ends_of(rate), ends_of(otherwise)
        if high * (1 + SLIGHT) < least:
            return f"{text}, so replacement at that age saves **{percent(1 - rate / otherwise, 2)}**."
        if most * (1 + SLIGHT) < low:
            return f"{text}, so replacement at that age **adds {percent(rate / otherwise - 1, 2)}** to the cost."
        return f"{text}, which is about the same."

    @cached_property
    def _scan(self) -> Scan | None:
        """From well before the planned age and the mean life, to well after both. A simulation is too rough for it."""
        costs, life = self.costs, self.prose.values.get("mttf", math.inf)
        if not (costs and costs.replace_at and self.rate) or self.rate.kind is Kind.SIMULATED:
            return None

        def rates_at(ages: Array) -> Array:
            spent, length = a_cycle(self.instance.engines, costs, ages)
            return sum(spent) / length

        scales = [costs.replace_at, life] if 0 < life < math.inf else [costs.replace_at]
        with suppress(RelcoreError), np.errstate(all="ignore"):
            ages = np.geomspace(min(scales) / 100, 4 * max(scales), AGES)
            near, finer = ages, (rates := rates_at(ages))
            for _ in range(2):
                index = int(finer.argmin())
                near = np.geomspace(near[max(index - 1, 0)], near[min(index + 1, AGES - 1)], AGES)
                finer = rates_at(near)
            inside = finer.min() * (1 + SLIGHT) < min(rates[0], rates[-1])
            best = near[finer.argmin()] if inside else ages[0 if rates[0] < rates[-1] else -1]
            return Scan(ages, rates, best, finer.min()) if np.isfinite(rates).all() else None
        return None

    def _best_age(self) -> str:
        if not (self._scan and self.rate):
            return ""
        ages, _, best_age, least = self._scan
        among = f"from {self.prose.duration(ages[0], 2)} to {self.prose.duration(ages[-1], 2)}"
        if self._run_to_failure and self._run_to_failure < least * (1 + SLIGHT):
            return f"No age {among} saves as much as {percent(SLIGHT)} over running to failure."
        if self.rate < least * (1 + SLIGHT):
            return f"No age {among} costs as much as {percent(SLIGHT)} less."
        if not ages[0] < best_age < ages[-1]:
            return f"Of the ages {among}, the {'earliest' if best_age == ages[0] else 'latest'} costs about the least."
        return f"The best age is about **{self.prose.duration(best_age, 2)}**, at {num(least, 3)} {self.per}."
