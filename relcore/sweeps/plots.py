"""The figures of a sweep: curves for one parameter, families or maps for two, slices and main effects for more."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from relcore.core.results import Array
from relcore.drawing.graphviz import INK
from relcore.sweeps.maps import MOST_CELLS, MOST_DOTS, draw_map, fills_grid
from relcore.sweeps.regions import Marks
from relcore.sweeps.responses import Response
from relcore.sweeps.scales import Axis, in_plotting_order, is_grid, thinned, wrapped
from relcore.workbook.figures import COLOURS, DASHES, Panel, as_typed, plot_svg
from relcore.workbook.pieces import Piece, figure
from relcore.workbook.scale import Scale, is_wide, letters_across
from relcore.workbook.text import listed, plain
from relcore.workbook.uncertainty import TARGET_LINE, Sampled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CURVES = 6  # in a family; more make a map
MOST_MARKED = 25  # points of a curve that has markers
MOST_BINS = 12  # of a main effect
_MOST_ALONG = 600  # points of a curve
_MET_COLOUR = "#b5dfc4"
_MOST_SLICES = 4
_MOST_EFFECTS = 12  # parameters in one figure


def response_figures(axes: list[Axis], responses: Sequence[Response], marks: Marks) -> Iterator[Piece]:
    """The first response is drawn large."""
    axes, (first, *others) = in_plotting_order(axes), responses
    rows = np.arange(len(marks.met))
    names = listed(plain(axis.name) for axis in axes)
    if len(axes) > 2:
        if len(axes) == 3 and is_grid(axes):
            yield _slices(axes, first, marks)
        yield from _effect_figures(axes, responses, marks)
        return
    for group in [[first], *(others[start : start + 2] for start in range(0, len(others), 2))]:
        is_large = group == [first]
        panels = [_panel(axes, each, marks, rows) for each in group]
        caption = f"The response of {listed(each.name.called for each in group)} to {names}."
        yield figure(plot_svg(panels, None, 2.7 if is_large else 2.1), caption + _key(axes, first, marks) * is_large)


def _is_map(axes: Sequence[Axis]) -> bool:
    return len(axes) > 1 and len(axes[1].levels) > MOST_CURVES


def _key(axes: Sequence[Axis], response: Response, marks: Marks) -> str:
    """What a caption must add."""
    if not _is_map(axes):
        text, is_thinned = "", len(axes[0].levels) > _MOST_ALONG
    elif fills_grid(axes[0], axes[1], len(marks.met)):
        text = " Lines on a map run between the computed points, so they are approximate."
        is_thinned = max(len(axis.levels) for axis in axes) > MOST_CELLS
    else:
        text, is_thinned = " Each dot is a computed point.", len(marks.met) > MOST_DOTS
    text += " The figures are thinned to what the page can show." * is_thinned
    text += " Infinite values are not drawn." * bool(np.isinf(response.values).any())
    return text + " Crosses mark points that failed." * bool(marks.failed.any())


def _panel(axes: Sequence[Axis], response: Response, marks: Marks, rows: np.ndarray, title: str = "") -> Panel:
    def draw(plot: "Axes") -> None:
        letters = letters_across(plot)
        if _is_map(axes):
            draw_map(plot, axes[0], axes[1], response, rows, marks, letters)
            heading = (title, "") if title else (response.name.label, response.name.unit)
            plot.set_title(wrapped(*heading, letters + 5))
        else:
            _curves(plot, axes[0], axes[1] if axes[1:] else None, response, marks, rows)
            _dress_response(plot, response, not title or _is_leftmost(plot))
            axes[0].dress(plot.xaxis, letters)
            plot.set_title(wrapped(title, "", letters + 4))
        if len(plot.get_legend_handles_labels()[1]) == 1:  # one entry alone would get no legend
            plot.plot([], [], " ", label=" ")

    return draw


def _slices(axes: list[Axis], response: Response, marks: Marks) -> Piece:
    *plane, held = axes
    codes = thinned(len(held.levels), _MOST_SLICES)
    panels = [
        _panel(plane, response, marks, np.flatnonzero(held.codes == code), held.level_label(code)) for code in codes
    ]
    which = "each value" if len(codes) == len(held.levels) else f"{len(codes)} of the {len(held.levels)} values"
    unit = f" ({plain(response.name.unit)})" if response.name.unit else ""
    caption = (
        f"The response of {response.name.called}{unit} to {listed(plain(axis.name) for axis in plane)}, "
        f"at {which} of {plain(held.name)}.{_key(plane, response, marks)}"
    )
    return figure(plot_svg(panels, 3 if len(codes) == 3 else 2, 2.0), caption)


def _curves(plot: "Axes", x: Axis, family: Axis | None, response: Response, marks: Marks, rows: np.ndarray) -> None:
    """A curve breaks where it has no value, and lies on a broad band where the targets are met."""
    points = pd.DataFrame({"y": response.drawn, "met": marks.met}).iloc[rows]
    groups: Any = points.groupby(family.codes[rows] if family else np.zeros(len(rows), int))
    for (code, group), colour, dash, marker in zip(groups, COLOURS, cycle(DASHES), "osD^vP", strict=False):
        curve = group.groupby(x.codes[group.index]).mean()
        curve = curve.iloc[thinned(len(curve), _MOST_ALONG)]
        places, is_marked = x.places[curve.index], len(curve) <= MOST_MARKED or not x.is_number
        if (curve["met"] == 1).any():
            band: dict[str, Any] = {
                "color": _MET_COLOUR,
                "linewidth": 9,
                "markersize": 9,
                "markeredgewidth": 0,
                "zorder": 1,
            }
            style = "o" * is_marked + "-" * x.is_number
            met = curve["y"].where(curve["met"] == 1)
            plot.plot(places, met, style, label=marks.label, solid_capstyle="butt", **band)
        label = as_typed(family.level_label(code)) if family else None
        line = dash if x.is_number else ""
        plot.plot(places, curve["y"], label=label, color=colour, linestyle=line, marker=marker * is_marked, ms=3.5)
    if len(failed := x.places[np.unique(x.codes[rows[marks.failed[rows]]])]):
        failed = failed[thinned(len(failed), 100)]
        plot.plot(failed, 0 * failed, "x", color=INK, transform=plot.get_xaxis_transform(), clip_on=False)


def _dress_response(plot: "Axes", response: Response, is_labelled: bool) -> None:
    scale = response.scale()
    for limit in response.drawn_limits:
        plot.axhline(limit, **TARGET_LINE)
    plot.update_datalim([(1, scale.low), (1, scale.high)], updatex=False)
    plot.autoscale(axis="y")
    plot.margins(y=0.07)
    scale.dress(plot.yaxis, 6)
    plot.tick_params(labelleft=is_labelled)
    if is_labelled:
        plot.set_ylabel(wrapped(response.name.label, response.name.unit, 19))


def _effect_figures(axes: list[Axis], responses: Sequence[Response], marks: Marks) -> Iterator[Piece]:
    """Each figure has one scale, so that the steepest panel is the parameter that matters most."""
    is_binned = any(axis.is_number and len(axis.levels) > MOST_BINS for axis in axes)
    some = f" A parameter with over {MOST_BINS} values has them grouped." * is_binned
    some += " The points are not a full grid, so the other parameters change too." * (not is_grid(axes))
    some += f" These are {_MOST_EFFECTS} of the {len(axes)} parameters." * (len(axes) > _MOST_EFFECTS)
    axes, columns = axes[:_MOST_EFFECTS], 4 if len(axes) == 4 or len(axes) > 6 else 3
    for response in responses:
        caption = (
            f"Main effects on {response.name.called}. The line is its median at each value of a parameter, and the "
            "shading runs from its lowest to its highest finite value there."
        )
        panels = [partial(_effect, axis, response) for axis in axes]
        yield figure(plot_svg(panels, columns, 1.75), caption + some)
        if response is responses[0] and 0 < marks.met.mean() < 1:
            caption = "The share of the points that meet every target, at each value of a parameter."
            yield figure(plot_svg([partial(_share_met, axis, marks) for axis in axes], columns, 1.4), caption + some)


def _binned(axis: Axis, values: Array) -> tuple[Any, Any]:
    """The places of at most a dozen groups of neighbouring levels, and the values by group."""
    bins = axis.codes * min(MOST_BINS, len(axis.levels)) // len(axis.levels) if axis.is_number else axis.codes
    groups = pd.DataFrame({"x": axis.places[axis.codes], "y": values}).groupby(bins)
    return groups["x"].median(), groups["y"]


def _effect(axis: Axis, response: Response, plot: "Axes") -> None:
    places, groups = _binned(axis, response.drawn)
    _shade(plot, axis, places, groups.min(), groups.max())
    plot.plot(places, groups.median(), "o-" if axis.is_number else "o", color=COLOURS[0], ms=3.5, label="Median")
    axis.dress(plot.xaxis, letters_across(plot))
    _dress_response(plot, response, _is_leftmost(plot))


def _share_met(axis: Axis, marks: Marks, plot: "Axes") -> None:
    places, groups = _binned(axis, 100.0 * marks.met)
    plot.plot(places, groups.mean(), "o-" if axis.is_number else "o", color=COLOURS[2], markersize=3.5)
    axis.dress(plot.xaxis, letters_across(plot))
    plot.set(ylim=(-5, 105), ylabel="Share (%)" * _is_leftmost(plot))
    plot.tick_params(labelleft=_is_leftmost(plot))


def _is_leftmost(plot: Any) -> bool:
    return bool(plot.get_subplotspec().is_first_col())


def _shade(plot: "Axes", x: Axis, places: Any, low: Any, high: Any, label: str = "") -> None:
    """A band over numbers, and a bar over each word."""
    if x.is_number:
        plot.fill_between(places, low, high, linewidth=0, color=COLOURS[0], alpha=0.18, label=label)
    else:
        plot.vlines(places, low, high, linewidth=8, color=COLOURS[0], alpha=0.18, label=label)


def band_panel(x: Axis, results: Sequence[Sampled]) -> Panel:
    """A result's median and 90 % range at each point."""
    order = np.argsort(x.codes, kind="stable")
    percentiles = np.array([[each.spread.p05, each.spread.p50, each.spread.p95] for each in results])[order]
    places, (low, median, high) = x.places[x.codes[order]], np.where(np.isfinite(percentiles), percentiles, np.nan).T

    def draw(axes: "Axes") -> None:
        axes.plot(places, median, _line_style(x, "o"), color=COLOURS[0], markersize=3.5, label="Median")
        _shade(axes, x, places, low, high, "90 % range")
        for limit in results[0].limits:
            axes.axhline(limit, **TARGET_LINE)
        x.dress(axes.xaxis, letters_across(axes))
        axes.set_ylabel(wrapped(results[0].label, results[0].unit, 24))
        shown = [*low, *median, *high, *results[0].limits]
        Scale(shown, is_wide(shown)).dress(axes.yaxis, 6)

    return draw


def chance_panel(x: Axis, chances: Mapping[str, Sequence[float]]) -> Panel:
    """By target, the probability of meeting it at each point."""
    order = np.argsort(x.codes, kind="stable")

    def draw(axes: "Axes") -> None:
        for (target, each), colour, dash, marker in zip(chances.items(), cycle(COLOURS), cycle(DASHES), cycle("osD^")):
            style = _line_style(x, marker)
            [line] = axes.plot(x.places[x.codes[order]], np.take(each, order), style, color=colour, markersize=3.5)
            line.set(label=as_typed(target), linestyle=dash if x.is_number else "")
        x.dress(axes.xaxis, letters=60)
        axes.set(ylabel="Probability of being met", ylim=(-0.03, 1.03))

    return draw


def _line_style(x: Axis, marker: str) -> str:
    return "-" * x.is_number + marker * (len(x.levels) <= MOST_MARKED or not x.is_number)
