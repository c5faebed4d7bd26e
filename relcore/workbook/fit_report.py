"""The report on a fit: findings, the data, the ranking, what the fits predict, probability plots and checks."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from relcore.core.time_units import headed, unit_name, unit_text
from relcore.lifetimes.fits import CLOSE, LABELS, UNITS, Fits, findings_of, interval_text, telling_digits
from relcore.lifetimes.lifetime import Lifetime
from relcore.lifetimes.nonparametric import nonparametric
from relcore.workbook.checks import CheckFailed
from relcore.workbook.figures import plot_svg
from relcore.workbook.fit_check import SAME_PLACE, SAME_VALUE, check_maximum
from relcore.workbook.fit_plots import MOST_POINTS, probability_plot, quantile_band
from relcore.workbook.pieces import Piece, aside, figure, findings_box, markdown, table, warning_lines
from relcore.workbook.provenance import made_by
from relcore.workbook.store import make_folder, write_files
from relcore.workbook.text import counted, num, plain
from relcore.workbook.typeset import FORMATS, typeset

_KINDS = {
    "exact": "Failed at a known age",
    "interval": "Failed between two inspections",
    "left": "Failed before the first inspection",
    "right": "Still working when last seen",
}


def write_report(fits: Fits, out: Path) -> None:
    """What the pages cannot show is added to the fit's warnings."""
    make_folder(out)
    lifetimes = {name: fit.lifetime for name, fit in fits.fits.items() if fit.lifetime}
    sentences = (plain(sentence.replace(" %", "\0%")).replace("\0", "\u00a0") for sentence in findings_of(fits, num))
    pieces = [
        markdown(f"# Lifetimes fitted to {plain(fits.data.name or 'life data')}"),
        findings_box(sentences),
        *map(markdown, warning_lines(fits.warnings)),
        *_data(fits),
        *(
            [*_ranking(fits), *_lives(fits, lifetimes), *_plots(fits, lifetimes), *_checks(fits)]
            if fits.best
            else _bound(fits)
        ),
        aside(made_by()),
    ]
    result = {"fit.json": lambda: json.dumps(fits.as_json(), indent=2, allow_nan=False).encode() + b"\n"}
    files = typeset(pieces, FORMATS, "fit", warn=fits.warnings.append, downloads=result)
    write_files({out / f"fit.{suffix}": content for suffix, content in files.items()})


def _data(fits: Fits) -> Iterator[Piece]:
    data, rows = fits.data, []
    for kind, label in _KINDS.items():
        if (chosen := data.kinds[kind]).any():
            ages = (data.low if kind == "right" else data.high)[chosen]
            rows.append([label, int(data.count[chosen].sum()), float(ages.min()), float(ages.max())])
    yield markdown(
        "## The data\n\nThe units are taken to be alike and independent, to have been watched from new, and to have "
        "left observation for reasons that say nothing of how soon they would have failed."
    )
    caption = f"What was seen of {counted(data.units, 'unit')}. Ages are in {_unit(fits, '{}')}."
    yield table(caption, ["Fate", "Units", "Youngest", "Oldest"], rows)


def _bound(fits: Fits) -> Iterator[Piece]:
    data = fits.data
    bound = fits.fits["exponential"].intervals["rate"][0 if data.failures else 1]
    if data.failures:
        how = "The lower the rate, the less likely it is that every unit would have failed so soon."
    else:
        how = (
            f"The units ran for {num(float(data.count @ data.low))} {_unit(fits, '{}')} in all. At a constant rate "
            "$\\lambda$, no failure in a total time $T$ has the probability $\\exp(-\\lambda T)$."
        )
    yield markdown(
        f"## The bound\n\n{how} That probability is 5\u00a0% at a rate of {num(bound, 4)} per "
        f"{plain(unit_name(fits.time_unit))}, which is the one-sided bound. It is no estimate, and it says nothing of "
        f"ages past {num(data.oldest)} {_unit(fits, '{}')}."
    )
    yield _model_line(fits)


def _ranking(fits: Fits) -> Iterator[Piece]:
    yield markdown(
        "## The fits\n\nEach lifetime is fitted by maximum likelihood. AICc weighs that likelihood against the number "
        f"of parameters: the lowest is best, and one that trails it by less than {CLOSE} is not ruled out. It compares "
        "the lifetimes with each other, so only the plots show whether any of them suits the data."
    )
    rows, least = [], fits.fits[fits.best or ""].aicc
    for name, fit in fits.fits.items():
        ranks = [
            f"{each:.2f}".replace("-", "−") if math.isfinite(each) else "–"
            for each in (fit.log_likelihood, fit.aicc, fit.aicc - least)
        ]
        lead = [LABELS[name].capitalize(), *ranks]
        for key, value in fit.parameters.items():
            ends, unit = fit.intervals[key], _unit(fits, UNITS.get(key, "")) if fits.time_unit else ""
            estimate = num(value, telling_digits(ends, value))
            rows.append([*lead, headed(key, unit), estimate, interval_text(ends, value, num)])
            lead = [""] * len(lead)
    caption = "The fits, the best first. The intervals are by profile likelihood."
    if "lognormal" in fits.fits:
        caption += (
            f" Mu and sigma are the mean and standard deviation of the logarithm of the life in {_unit(fits, '{}')}."
        )
    yield table(
        caption, ["Lifetime", "Log-likelihood", "AICc", "Behind", "Parameter", "Estimate", "95\u00a0% interval"], rows
    )
    yield _model_line(fits)


def _model_line(fits: Fits) -> Piece:
    return markdown(f"The line for a component of a model is `{fits.model_line.replace('`', '')}`")


def _plots(fits: Fits, lifetimes: dict[str, Lifetime]) -> Iterator[Piece]:
    steps = nonparametric(fits.data)
    yield markdown(
        f"## The fits against the data\n\nThe points are the {steps.method} estimate, which assumes no form of "
        "lifetime. Each plot is scaled so that its lifetime is a straight line. Points that bend away from the line "
        "speak against it, and a knee suggests two ways of failing."
    )
    panels = [probability_plot(fits, name, lifetime, steps) for name, lifetime in lifetimes.items()]
    caption = "Probability plots. A band is the 95\u00a0% interval of the line at each height, not of single points."
    if any(np.isnan(quantile_band(fits.fits[name], each, np.array(0.5))[0]) for name, each in lifetimes.items()):
        caption += " A fit that the data hardly constrain has no band."
    if len(steps.end) > MOST_POINTS:
        caption += f" Up to {MOST_POINTS} of the estimate's {num(len(steps.end))} steps are drawn."
    yield figure(plot_svg(panels, min(len(panels), 2), 2.5), caption)


def _lives(fits: Fits, lifetimes: dict[str, Lifetime]) -> Iterator[Piece]:
    rows = []
    for name, lifetime in lifetimes.items():
        cells: list[Any] = [LABELS[name].capitalize()]
        for low, age, high in zip(*quantile_band(fits.fits[name], lifetime, np.array([0.1, 0.5])), strict=True):
            known = low < high
            cells += [
                num(age, telling_digits((low, high), age) if known else 3),
                interval_text((low, high), age, num) if known else None,
            ]
        rows.append([*cells, num(lifetime.mean(), 3)])
    caption = (
        f"The ages by which a tenth (B10) and half of the units fail, and the mean life, in {_unit(fits, '{}')}. "
        "The 95\u00a0% intervals are those of the bands, by the delta method."
    )
    yield table(caption, ["Lifetime", "B10 life", "Interval", "Median", "Interval", "Mean"], rows)


def _checks(fits: Fits) -> Iterator[Piece]:
    rows: list[list[Any]] = []
    for name, fit in fits.fits.items():
        check = check_maximum(fit, fits.data)
        if check and not check.passed:
            raise CheckFailed(f"The {name} fit failed its check against scipy.stats ({check}), so there is no report.")
        cells = [*(num(each, 1) for each in check), "**passed**"] if check else [None, None, "not made"]
        rows.append([LABELS[name].capitalize(), *cells])
    yield markdown("## Checks")
    caption = (
        "Each log-likelihood is computed again from SciPy's distributions, at the fit and around it. The relative "
        f"difference may be {num(SAME_VALUE)}, and the distance to SciPy's maximum "
        f"{num(SAME_PLACE)} standard errors."
    )
    if any(row[1] is None for row in rows):
        caption += " It is not made where the likelihood is too flat, or the shape too extreme, for SciPy's digits."
    yield table(caption, ["Lifetime", "Difference", "Distance", "Outcome"], rows)


def _unit(fits: Fits, template: str) -> str:
    return plain(unit_text(template, fits.time_unit))
