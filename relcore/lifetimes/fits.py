"""What `fit` returns, and what it means in words."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from relcore.core.bound_digits import outwards
from relcore.core.errors import NotApplicable
from relcore.core.results import strict
from relcore.core.time_units import hours_in, unit_name, unit_text
from relcore.lifetimes.fitting import fit_lifetimes
from relcore.lifetimes.life_data import LifeData
from relcore.lifetimes.lifetime import Lifetime

CLOSE = 4  # in AICc: a lifetime that trails the best by less is not ruled out
FEW_FAILURES = 10  # below this, likelihood intervals are too narrow to pass without a word
LABELS = {"exponential": "exponential", "weibull": "Weibull", "lognormal": "lognormal", "gamma": "gamma"}
UNITS = {"rate": "1/{}", "scale": "{}"}  # by parameter

Writer = Callable[[float, int], str]  # a number, to so many digits


class Fits:
    """`fits` has each lifetime's fit by name, the best first. `withheld` says why any other has none."""

    def __init__(self, data: LifeData, names: Collection[str]) -> None:
        self.data, self.time_unit, self.warnings = data, data.unit, data.warnings
        self.fits, self.withheld = fit_lifetimes(data, names)
        self.best = next((name for name, fit in self.fits.items() if fit.lifetime), None)

    def __repr__(self) -> str:
        return f"<Fits to {self.data.units:,} units: {self.model_line}>"

    @property
    def lifetime(self) -> Lifetime:
        """The best one."""
        if not (lifetime := next(iter(self.fits.values())).lifetime):
            raise NotApplicable(f"The data only bound the rate, since {self.data.why_no_shape()}. See its `intervals`.")
        return lifetime

    @property
    def wears_out(self) -> bool | None:
        """Whether the Weibull shape is above 1. None if its interval holds 1, or it has no fit."""
        low, high = self.fits["weibull"].intervals["shape"] if "weibull" in self.fits else (0, math.inf)
        return None if low <= 1 <= high else low > 1

    @property
    def model_line(self) -> str:
        """The best lifetime as a component's line in a model file. Where the data only bound the rate, that bound."""
        name, fit = next(iter(self.fits.items()))
        converts = self.time_unit and hours_in(self.time_unit) and name != "lognormal"
        values, remarks = fit.parameters, []
        if not fit.lifetime:
            values = {"rate": fit.intervals["rate"][0 if self.data.failures else 1]}
            remarks.append(f"{'a lower' if self.data.failures else 'an upper'} bound, not an estimate")
        if self.time_unit and not converts:
            remarks.append(f"for time_unit: {self.time_unit}")
        units = {"rate": f"/{unit_text('1/{}', self.time_unit)[2:]}", "scale": f" {self.time_unit}"} if converts else {}
        digits = 7 + _more_digits(fit.lifetime)
        fields = ", ".join(f"{key}: {value:.{digits}g}{units.get(key, '')}" for key, value in values.items())
        line = fields if name == "exponential" else f"{name}: {{{fields}}}"
        return f"{line} # {'; '.join(remarks)}" if remarks else line

    def as_json(self) -> dict[str, Any]:
        """What `relcore fit --json` prints. Whatever is infinite is None."""
        keys = ("parameters", "intervals", "log_likelihood", "aicc")
        fits = {name: {key: strict(getattr(fit, key)) for key in keys} for name, fit in self.fits.items()}
        about = ("withheld", "wears_out", "model_line", "time_unit", "warnings")
        counts = {"units": self.data.units, "failures": self.data.failures}
        findings = list(findings_of(self, plain_number))
        return {"best": self.best, "fits": fits, **counts, "findings": findings} | {
            key: getattr(self, key) for key in about
        }


def _more_digits(lifetime: Lifetime | None) -> int:
    """Lives that hardly differ need more digits to place them."""
    with np.errstate(all="ignore"):
        spread = np.diff(np.log(lifetime.quantile([0.25, 0.75])))[0] if lifetime else 1
    return int(-math.log10(spread)) if 0 < spread < 1 else 0


def plain_number(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def telling_digits(ends: tuple[float, float], value: float, least: int = 3) -> int:
    """Enough to show two digits of an interval's width."""
    ratio = abs(value) / (ends[1] - ends[0])
    return max(least, 2 + math.ceil(math.log10(ratio))) if 1 < ratio < math.inf else least


def interval_text(ends: tuple[float, float], value: float, number: Writer, least: int = 3) -> str:
    low, high = (number(end, telling_digits(ends, value, least)) for end in ends)
    if math.isinf(ends[0]) or ends[0] == 0:
        return "unbounded" if math.isinf(ends[1]) else f"up to {high}, with no lower bound"
    return f"from {low}, with no upper bound" if math.isinf(ends[1]) else f"{low} to {high}"


def findings_of(fits: Fits, number: Writer) -> Iterator[str]:
    """Sentences. The unit of time is the only text of the user's in them."""
    if obstacle := fits.data.why_no_shape():
        yield f"No shape can be fitted, since {obstacle}. The data cannot tell whether the part wears out."
        yield _rate(fits, number)
    else:
        yield from _ranking(fits, number)
        yield from _wear(fits, number)
        yield from (f"There is no {LABELS[name]} fit: {reason}." for name, reason in fits.withheld.items())
    if fits.best:
        yield from _cautions(fits, number)


def _rate(fits: Fits, number: Writer) -> str:
    fit, per = fits.fits["exponential"], f"per {unit_name(fits.time_unit)}"
    rate, ends = fit.parameters["rate"], fit.intervals["rate"]
    if fit.lifetime:
        return f"If the failure rate is constant, it is {_estimate(rate, ends, number, f' {per}')}."
    side, other, end = ("least", "most", 0) if rate else ("most", "least", 1)
    bound, life = outwards((ends[end],) * 2, 3)[end], outwards((1 / ends[end],) * 2, 3)[1 - end]
    return (
        f"If the failure rate is constant, then with 95 % confidence it is at {side} {number(bound, 3)} {per}, "
        f"and the mean life is at {other} {_time(fits, life, number)}."
    )


def _ranking(fits: Fits, number: Writer) -> Iterator[str]:
    (best, fit), *others = fits.fits.items()
    units = {"rate": f" per {unit_name(fits.time_unit)}", "scale": f" {fits.time_unit}" if fits.time_unit else ""}
    values = " and ".join(
        f"{key} {number(value, telling_digits(fit.intervals[key], value))}{units.get(key, '')}"
        for key, value in fit.parameters.items()
    )
    if others and any(math.isinf(other.aicc) for _, other in others):
        yield f"With so few units, AICc cannot rank the lifetimes. The simplest is the {LABELS[best]}, with {values}."
        return
    yield f"The {LABELS[best]} {'fits best, with' if others else 'fit has'} {values}."
    close = [f"the {LABELS[name]}" for name, other in others if other.aicc - fit.aicc < CLOSE]
    if close:
        rivals = " or ".join(filter(None, [", ".join(close[:-1]), close[-1]]))
        yield f"The data cannot tell it from {rivals}, whose AICc is less than {CLOSE} higher."
    elif others:
        name, second = others[0]
        lead = number(second.aicc - fit.aicc, 3)
        yield f"The data favour it over the others: the AICc of the next, the {LABELS[name]}, is {lead} higher."


def _wear(fits: Fits, number: Writer) -> Iterator[str]:
    if not (weibull := fits.fits.get("weibull")):
        return
    value, ends = weibull.parameters["shape"], weibull.intervals["shape"]
    shape = f"the Weibull shape is {_estimate(value, ends, number)}"
    yield {
        True: f"The part wears out: {shape}. Above 1, the failure rate rises with age.",
        False: f"The part shows early failures, not wear: {shape}. Below 1, the failure rate falls with age.",
        None: f"The data cannot tell whether the part wears out: {shape}. At 1, the failure rate is constant.",
    }[fits.wears_out]
    if fits.best == "lognormal" and weibull.aicc - fits.fits["lognormal"].aicc >= CLOSE:
        yield "That is only the overall trend: the lognormal fits better, and its failure rate rises and then falls."


def _cautions(fits: Fits, number: Writer) -> Iterator[str]:
    data = fits.data
    if data.failures < FEW_FAILURES:
        yield f"With fewer than {FEW_FAILURES} failures the intervals are rough, and tend to be too narrow."
    if (reached := float(fits.lifetime.failure_probability(data.oldest))) < 0.5:
        yield (
            f"The data end at an age of {_time(fits, data.oldest, number)}, by which the {LABELS[fits.best or '']} has "
            f"{number(100 * reached, 2)} % failed. What it says of later ages, and so its mean life, is extrapolation."
        )


def _estimate(value: float, ends: tuple[float, float], number: Writer, unit: str = "") -> str:
    return f"{number(value, telling_digits(ends, value))}{unit} (95 % interval {interval_text(ends, value, number)})"


def _time(fits: Fits, time: float, number: Writer) -> str:
    return f"{number(time, 3)} {fits.time_unit or ''}".strip()
