"""Fits, against closed forms, mpmath and Nelson's data."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

import relcore
from relcore.formats.life_table import read_lives
from relcore.lifetimes import profile
from relcore.lifetimes.nonparametric import nonparametric
from relcore.workbook.fit_check import check_maximum

DROP = stats.chi2.ppf(0.95, 1) / 2
NAN = math.nan
# Rows of time, failed, count and last_good.
MIXED = [(120, 1, 1, NAN), (340, 1, 2, NAN), (200, 1, 1, 0), (900, 1, 3, 500), (700, 0, 4, NAN), (0, 0, 1, NAN)]
HARD = {
    "mixed": MIXED,
    "tiny times": [(t * 1e-200, failed, n, good * 1e-200) for t, failed, n, good in MIXED],
    "tiny shape": [(1e-12, 1, 1, NAN), (1e-3, 1, 2, NAN), (1e5, 1, 1, 10), (1e14, 0, 2, NAN)],
    "huge shape": [(1000, 1, 1, NAN), (1000.5, 1, 2, NAN), (1002, 1, 1, 1001), (1001.5, 0, 1, NAN)],
    "heavy censoring": [(30, 1, 1, NAN), (55, 1, 1, NAN), (90, 1, 1, 70), (100, 0, 10**7, NAN)],
    "narrow intervals": [(t, 1, 1, t * (1 - width)) for t, width in [(1, 1e-14), (2, 1e-9), (3, 1e-5), (5, 1e-3)]],
    "far tails": [(1, 1, 1, 0.9), (99, 1, 5000, NAN), (101, 1, 5000, NAN), (115, 1, 1, 114)],
}


def fitted(rows, **options):
    time, failed, count, last_good = zip(*rows, strict=True)
    return relcore.fit(time, failed, count=count, last_good=last_good, **options)


def reference(name, parameters, rows):
    """The log-likelihood, from the textbook's formulas."""
    if name == "exponential":
        name, parameters = "weibull", [1, 1 / parameters[0]]
    a, b = map(mp.mpf, parameters)

    def between(low, high):
        if name == "weibull":
            return mp.exp(-((low / b) ** a)) * -mp.expm1((low / b) ** a - (high / b) ** a)
        if name == "lognormal":
            return mp.ncdf((mp.log(high) - a) / b) - mp.ncdf((mp.log(low) - a) / b)
        if low > a * b * 2:
            return mp.gammainc(a, low / b, high / b, regularized=True)
        below = [
            (t / b) ** a * mp.exp(-t / b) * mp.hyp1f1(1, a + 1, t / b, maxterms=10**6) / mp.gamma(a + 1)
            if t < mp.inf
            else 1
            for t in (low, high)
        ]
        return below[1] - below[0]

    def density(t):
        if name == "lognormal":
            return mp.npdf(mp.log(t), a, b) / t
        power = (t / b) ** a / t
        return a * power * mp.exp(-power * t) if name == "weibull" else power * mp.exp(-t / b) / mp.gamma(a)

    def term(t, failed, good):
        return between(t, mp.inf) if not failed else density(t) if math.isnan(good) else between(mp.mpf(good), t)

    return sum(count * mp.log(term(mp.mpf(t), failed, good)) for t, failed, count, good in rows)


def moved(name, parameters, place, step):
    values = [mp.mpf(value) for value in parameters]
    values[place] = values[place] + step if (name, place) == ("lognormal", 0) else values[place] * mp.exp(step)
    return values


@pytest.mark.parametrize("case", HARD)
@mp.workdps(50)
def test_each_fit_is_the_maximum_of_the_textbook_likelihood(case):
    fits = fitted(HARD[case]).fits
    assert len(fits) == 4
    for name, fit in fits.items():
        start = list(fit.parameters.values())

        def value(*steps, name=name, at=start):
            for place, step in enumerate(steps):
                at = moved(name, at, place, step)
            return reference(name, at, HARD[case])

        size, h = len(start), mp.mpf(1e-12)
        axes = np.eye(size, dtype=int).astype(object) * h
        slopes = mp.matrix([(value(*axis) - value(*-axis)) / (2 * h) for axis in axes])
        bends = mp.matrix(
            [[value(*a + b) - value(*a - b) - value(*b - a) + value(*-a - b) for a in axes] for b in axes]
        )
        assert fit.log_likelihood == pytest.approx(float(value()), rel=1e-9, abs=0)
        assert mp.norm(mp.lu_solve(bends / (4 * h * h), slopes)) < 1e-7  # Newton's step, as a relative change


@pytest.mark.parametrize("name", ["exponential", "weibull", "lognormal", "gamma"])
@pytest.mark.parametrize("case", ["mixed", "heavy censoring"])
@mp.workdps(30)
def test_the_profile_has_fallen_by_the_right_amount_at_each_end(name, case):
    fit = fitted(HARD[case], only=name).fits[name]
    for place, ends in enumerate(fit.intervals.values()):
        for end in ends:
            at = list(fit.parameters.values())
            at[place] = end

            def loss(step, at=at, place=place):
                return -float(reference(name, moved(name, at, 1 - place, step) if at[1:] else at, HARD[case]))

            least = minimize_scalar(loss, (0, 1e-3), tol=1e-6).fun if at[1:] else loss(0)
            assert fit.log_likelihood + least == pytest.approx(DROP, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("fans", (1.058446, 26296.84, -135.152720)),
        ("turbine_wheels", (2.175780, 4677.723, -189.287193)),
        ("cracks", (1.484768, 2182.004, -309.631181)),
    ],
)
def test_nelsons_data(cases, file, expected):
    fit = relcore.fit(cases / "life_data" / f"{file}.csv").fits["weibull"]
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx(expected, rel=1e-6, abs=0)


def test_closed_forms_and_aicc():
    times = np.array([3.0, 5, 8, 13, 21, 21])
    fits = relcore.fit(times, np.ones(6)).fits
    assert fits["exponential"].parameters["rate"] == pytest.approx(1 / times.mean(), rel=1e-10, abs=0)
    logs = np.log(times)
    assert list(fits["lognormal"].parameters.values()) == pytest.approx([logs.mean(), logs.std()], rel=1e-8, abs=0)
    assert fits["gamma"].aicc == pytest.approx(-2 * fits["gamma"].log_likelihood + 4 + 12 / 3, rel=1e-14, abs=0)
    assert [fit.aicc for fit in fits.values()] == sorted(fit.aicc for fit in fits.values())


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    rng, hits = np.random.default_rng(0), []
    truths = {"weibull": relcore.Weibull(2, 9), "lognormal": relcore.Lognormal(2, 0.6), "gamma": relcore.Gamma(3, 3)}
    for name, truth in [*truths.items(), ("exponential", relcore.Exponential(0.1))] * 75:
        lives, ends = truth.sample(rng, 60), rng.uniform(4, 25, 60)
        fit = relcore.fit(np.minimum(lives, ends), lives < ends, only=name).fits[name]
        hits += [low < getattr(truth, key) < high for key, (low, high) in fit.intervals.items()]
    assert 0.925 < np.mean(hits) < 0.975


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.floats(0.1, 300), st.floats(-100, 100), st.floats(0.1, 1))
def test_any_mixture_of_censoring_passes_the_independent_check(seed, shape, power, share):
    rng = np.random.default_rng(seed)
    lives, seen = 10**power * rng.weibull(shape, (2, 15))
    failed = lives < seen * share ** (1 / shape)
    last_good = np.choose(rng.integers(3, size=15), [NAN, 0, lives * rng.random(15) ** (1 / shape)])
    fits = relcore.fit(np.where(failed, lives, seen), failed, last_good=np.where(failed, last_good, NAN))
    for fit in fits.fits.values():
        assert all(low <= fit.parameters[key] <= high for key, (low, high) in fit.intervals.items())
        assert (check := check_maximum(fit, fits.data)) is None or check.passed


def test_many_rows_pass_the_independent_check():
    """They come in several blocks, over which the gamma's tails are interpolated."""
    rng = np.random.default_rng(2)
    lives, seen = rng.gamma(3, 100, (2, 30_000))
    last_good = np.where(lives < seen, lives * rng.uniform(0.9, 1, 30_000), NAN)
    fits = relcore.fit(np.minimum(lives, seen), lives < seen, last_good=last_good, only="gamma")
    difference, distance = check_maximum(fits.fits["gamma"], fits.data)
    assert (difference < 1e-12, distance < 1e-4) == (True, True)


def test_no_failure_bounds_the_rate():
    fits = fitted([(1000, 0, 7, NAN), (500, 0, 2, NAN)])
    assert fits.best is None
    assert fits.fits["exponential"].intervals["rate"] == pytest.approx(
        (0, stats.chi2.ppf(0.95, 2) / 16000), rel=1e-12, abs=0
    )
    with pytest.raises(relcore.NotApplicable, match="no unit failed"):
        _ = fits.lifetime


def test_no_sign_of_life_bounds_the_rate_from_below():
    low, high = fitted([(200, 1, 5, 0)]).as_json()["fits"]["exponential"]["intervals"]["rate"]
    assert (low, high) == (pytest.approx(-math.log(1 - 0.05**0.2) / 200, rel=1e-8, abs=0), None)


@pytest.mark.parametrize(
    ("rows", "reason", "rate"),
    [
        ([(50, 1, 1, NAN), (150, 0, 3, NAN)], "only one failure", 1 / 500),
        ([(0.3, 1, 2, NAN), (0.1 + 0.2, 1, 1, NAN), (1.1, 0, 1, NAN)], "at one time", 3 / 2),
        ([(10, 1, 3, 0), (10, 0, 7, NAN)], "at one age", -math.log(0.7) / 10),
        ([(5, 0, 3, NAN), (10, 1, 1, 0), (20, 1, 1, 0)], "same life", None),
        ([(10, 1, 2, 0), (20, 1, 1, 0), (30, 0, 5, NAN)], "no older", None),
    ],
)
def test_data_that_fit_no_shape_give_the_rate(rows, reason, rate):
    fits = fitted(rows)
    assert (fits.best, list(fits.fits), fits.wears_out) == ("exponential", ["exponential"], None)
    assert reason in fits.withheld["weibull"]
    assert fits.as_json()["findings"][0].startswith("No shape can be fitted")
    assert rate is None or fits.lifetime.rate == pytest.approx(rate, rel=1e-9, abs=0)


def test_an_interval_with_no_bound_says_so():
    """One share failed at every age explains these nearly as well, and a shape near 0 gives that."""
    fits = fitted([(10, 1, 2, 0), (10, 0, 8, NAN), (20, 1, 3, 0), (20, 0, 7, NAN)])
    intervals = fits.as_json()["fits"]["weibull"]["intervals"]
    assert (intervals["shape"][0], intervals["scale"][1]) == (0, None)
    assert "no lower bound" in " ".join(fits.as_json()["findings"])


@pytest.mark.parametrize(("shape", "expected"), [(0.5, False), (1, None), (2, True)])
def test_wear(shape, expected):
    lives = relcore.Weibull(shape, 10).quantile(np.arange(0.5, 60) / 60)
    assert relcore.fit(lives, np.ones(60), only="weibull").wears_out is expected


def test_a_search_that_is_cut_short_raises(monkeypatch):
    monkeypatch.setattr(profile, "_MOST_STEPS", 2)
    with pytest.raises(relcore.SolverError, match="not converged"):
        fitted(MIXED)


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(1)
    times, failed = rng.integers(1, 30, 200).astype(float), rng.random(200) < 0.6
    steps = nonparametric(read_lives({"time": times, "failed": failed}))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf.evaluate(steps.end)
    assert list(steps.end) == sorted(set(times[failed]))
    assert steps.after == pytest.approx(expected, rel=1e-12, abs=0)


def test_turnbull_pools_inspections_that_are_out_of_order():
    columns = {"time": [1, 1, 2, 2, 3, 3, 4, 4], "failed": [1, 0] * 4, "count": [1, 9, 5, 5, 3, 7, 8, 2]}
    steps = nonparametric(read_lives(columns | {"last_good": [0] * 8}))
    assert list(steps.end) == [1, 2, 4]
    assert steps.after == pytest.approx([0.1, 0.4, 0.8], rel=1e-4, abs=0)
