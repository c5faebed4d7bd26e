"""Sampled results in a report: their sentences, tables and panels, for a model's report and a sweep's summary alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore.core.results import Array
from relcore.core.time_units import HOURS_A_YEAR, headed, with_unit
from relcore.drawing.graphviz import INK
from relcore.model.downtime import DOWNTIME
from relcore.model.instance import Instance
from relcore.model.requirements import Requirement
from relcore.model.spread import Spread
from relcore.workbook.figures import COLOURS, Panel, as_typed
from relcore.workbook.scale import Scale, letters_across
from relcore.workbook.text import num, percent, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SHARES = 12  # rows
MOST_PANELS = 4
WIDE = 8  # a range with this ratio gets a log axis
TARGET_LINE: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": (0, (5, 2)), "label": "Target"}

Table = tuple[str, list[str], list[list[Any]]]  # caption, header and rows


@dataclass(frozen=True)
class Sampled:
    """One result over the samples. Its `label` and `unit` are plain text, and `limits` are those of its targets."""

    label: str
    unit: str
    values: Array
    spread: Spread
    limits: Sequence[float] = ()

    @property
    def heading(self) -> str:
        return headed(self.label, self.unit)

    def number(self, value: float, digits: int = 2) -> str:
        """With so many digits of the range's width, which is all that a sample can tell."""
        width = self.spread.p95 - self.spread.p05
        if 0 < width < abs(value) < math.inf:
            digits += math.floor(math.log10(abs(value) / width))
        return num(value, min(digits, 10) if width else 6)

    def amount(self, value: float) -> str:
        return with_unit(self.number(value), plain(self.unit) if math.isfinite(value) else "")

    @property
    def span(self) -> str:
        """Its 90 % range."""
        low, high = self.spread.p05, self.spread.p95
        if high == math.inf:
            return f"{self.amount(low)} upwards" if math.isfinite(low) else "infinity alone"
        return f"{self.number(low)} to {self.amount(high)}"

    def sentence(self, subject: str) -> str:
        """`subject` names it, in Markdown, as at the start of a sentence."""
        spread = self.spread
        if spread.failed == len(self.values):
            return f"{subject} has no value in any sample."
        text = f"{subject} has a 90\u00a0% range of **{self.span}**, and a mean of {self.amount(spread.mean)}."
        if spread.infinite:
            text = f"{subject} " + f"has a 90\u00a0% range of **{self.span}**, and " * (spread.p05 != math.inf)
            text += f"is infinite in {num(spread.infinite)} of the {num(len(self.values))} samples."
        elif self.number(spread.p05) == self.number(spread.p95):
            text = f"{subject} is {self.amount(spread.p05)} in at least 90\u00a0% of the samples."
        if spread.failed:
            text += (
                f" That leaves out {num(spread.failed)} of the {num(len(self.values))} samples, which have no value."
            )
        return text

    def median_and_range(self) -> str:
        return f"**{self.amount(self.spread.p50)}**, with a 90\u00a0% range of {self.span}"

    def main_source(self, subject: str) -> str:
        """Which input's uncertainty matters most to the `subject`. Empty if there is no choice."""
        if len(self.spread.shares) < 2:
            return ""
        (first, share), (second, next_share), *_ = self.spread.shares.items()
        if share < 0.01:
            return f"No one input's uncertainty accounts for as much as 1\u00a0% of the variance of {subject}."
        if next_share > share - max(0.02, 2 / math.sqrt(len(self.values))) * math.sqrt(share):
            return (
                f"The uncertainties of **{plain(first)}** and **{plain(second)}** are among those that matter most: "
                f"each accounts for about {_share((share + next_share) / 2)} of the variance of {subject}."
            )
        return (
            f"The uncertainty of **{plain(first)}** matters most: "
            f"it accounts for about {_share(share)} of the variance of {subject}."
        )

    def panel(self) -> Panel:
        """Its distribution function, with the 90 % range shaded."""

        def draw(axes: "Axes") -> None:
            levels = np.linspace(0.005, 0.995, 199)
            curve = np.quantile(self.values[~np.isnan(self.values)], levels, method="inverted_cdf")
            shown = np.isfinite(curve)
            axes.plot(curve[shown], levels[shown], color=COLOURS[0], label="Samples")
            low, high = np.clip([self.spread.p05, self.spread.p95], curve[shown].min(), curve[shown].max())
            axes.axvspan(low, high, color=COLOURS[0], alpha=0.12, linewidth=0, label="90 % range")
            for limit in self.limits:
                axes.axvline(limit, **TARGET_LINE)
            left, right = (end([*curve[shown], *self.limits]) for end in (min, max))
            # A few draws that were set to nearly 0 would take up most of a log axis.
            least = min([max(left, low * min(low / high, 0.5)), *self.limits]) if low > 0 else left
            if is_log := 0 < WIDE * least < right:
                left, right = least / 1.2, right * 1.2
                axes.set_xlim(left, right)
            letters = letters_across(axes)
            Scale([left, right], is_log).dress(axes.xaxis, 6, letters)
            axes.set(xlabel=as_typed(fill(self.heading, letters + 8)), ylabel="Probability", ylim=(0, 1))

        return draw

    @property
    def can_be_drawn(self) -> bool:
        return math.isfinite(self.spread.p05) and self.spread.p05 < self.spread.p95


def limits_on(
    name: str, requirements: Iterable[Requirement], instance: Instance | None, varied: Iterable[str]
) -> list[float]:
    """Those of a result's targets, and of its complement's, unless they name a parameter that follows the `varied`."""
    values, moving = (instance.values, instance.description.inputs.reached(varied)) if instance else ({}, [])
    limits = []
    for each in requirements:
        if name in each.sources and set(moving).isdisjoint(each.formula.names):
            limit = (each.limit if name == each.sources[0] else each.limit_on_complement)(values)
            limits.append(float(limit) / (HOURS_A_YEAR if each.measure is DOWNTIME else 1))
    return limits


def method_text(samples: int, seed: int) -> str:
    return (
        f"The uncertain inputs were drawn {num(samples)} times, independently of each other, from a scrambled Sobol' "
        f"sequence with the seed {seed}. The model was solved for each draw. One draw of an input serves every place "
        "that uses it."
    )


def distribution_figure(results: Iterable[Sampled]) -> tuple[str, list[Panel]]:
    """Its caption and panels, of which there may be none."""
    caption = "The probability that a result is less than each value, over the uncertain inputs."
    return caption, [each.panel() for each in results if each.can_be_drawn][:MOST_PANELS]


def spread_table(results: Sequence[Sampled]) -> Table:
    rows = []
    for each in results:
        spread = each.spread
        numbers = [each.number(value, 3) for value in (spread.mean, spread.p05, spread.p50, spread.p95)]
        rows.append([plain(each.heading), *numbers, spread.failed or None, spread.infinite or None])
    caption = (
        f"The results over {num(len(results[0].values))} samples of the uncertain inputs. "
        "The 90\u00a0% range runs from the 5th percentile to the 95th."
    )
    return caption, ["Result", "Mean", "5th", "Median", "95th", "No value", "Infinite"], rows


def share_table(results: Sequence[Sampled], distributions: Mapping[str, str]) -> Table:
    """The uncertain inputs, with their `distributions` as typed, in the order of their share in the first result."""
    ranked = [each for each in results if len(each.spread.shares) > 1]
    names = list(dict.fromkeys([*(ranked[0].spread.shares if ranked else ()), *distributions]))
    rows = [
        [plain(name), plain(distributions.get(name, "")), *(_share(each.spread.shares[name]) for each in ranked)]
        for name in names[:MOST_SHARES]
    ]
    caption = "The uncertain inputs" + (f": {MOST_SHARES} of {num(len(names))}." if names[MOST_SHARES:] else ".")
    if ranked:
        caption += (
            " Each has its share of a result's variance, estimated from the samples: the part that would go, on "
            "average, if that input alone were known. What is left of 100\u00a0% comes from inputs acting together"
            + (", and from those not listed." if names[MOST_SHARES:] else ".")
        )
    return caption, ["Input", "Distribution", *(plain(each.label) for each in ranked)], rows


def _share(share: float) -> str:
    return percent(round(share, 2))
