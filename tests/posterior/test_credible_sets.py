"""Credible sets against densities written out by hand, summed on a grid."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import priors

XIONG = bl.TypeI(stop=8).observe([2.01, 3.6, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09, 7.17, 7.49, 7.6], units=20)
LATE = bl.TypeI(stop=8).observe([5.04, 5.94, 6.68, 7.09], units=20)
BAIN = bl.TypeI(stop=150).observe([3, 19, 23, 26, 37, 38, 41, 45, 58, 84, 90, 109, 138], units=20)
STEPS = bl.TypeI(stop=0.8).observe(
    [0.15, 0.34, 0.39, 0.4, 0.47, 0.48, 0.49, 0.56, 0.57, 0.61, 0.63, 0.66, 0.67, 0.7, 0.71, 0.74, 0.77],
    units=40,
)
ORDERED = bl.StepStress(bl.Exponential(), [5], ordered=True)
SHIFTED = bl.ShiftedExponential(rate=priors.Gamma(5, 0.1), location=priors.Uniform(-100, 100))
TAMPERED = bl.StepStress(
    bl.Weibull(shape=priors.Gamma(2, 1), rate=priors.Gamma(1, 0.2)),
    [0.6],
    ordered=True,
    rule="khamis_higgins",
)
THREE_STEPS = bl.StepStress(bl.Exponential(rate=priors.Gamma(1, 1)), [5, 7])


@cache
def fitted(model, data):
    return bl.fit(model, data, seed=3)


def exposure(data, start, end, power=1):
    return data.count @ (np.clip(data.time, start, end)[:, None] ** power - start**power)


def failures(data, start, end):
    return (data.failed & (data.time > start) & (data.time <= end)).sum()


def ordered_rates(first, second, data=XIONG):
    counts, times = zip(*((failures(data, *s), exposure(data, *s)) for s in ((0, 5), (5, 9))), strict=True)
    log_density = counts[0] * np.log(first) + (counts[1] - 2) * np.log(second)
    return np.exp(log_density - first * times[0] - second * times[1]) * (first <= second)


def location_and_rate(location, rate):
    return rate**17 * np.exp(-rate * (0.1 + exposure(BAIN, 0, 150) - 20 * location))


def weibull(shape, scale):
    times = zip(BAIN.time, BAIN.count, BAIN.failed, strict=True)
    log_likelihood = sum(
        n * (failed * (np.log(shape / t) + shape * np.log(t / scale)) - (t / scale) ** shape)
        for t, n, failed in times
    )
    return np.exp(log_likelihood) * stats.lognorm.pdf(shape, 1.5, scale=np.exp(0.5)) / scale


def tampered_factors(shape):
    early, late = (
        exposure(STEPS, *span, shape.ravel()).reshape(shape.shape) for span in ((0, 0.6), (0.6, 1))
    )
    return shape**18 * np.exp(-shape + shape * np.log(STEPS.time[STEPS.failed]).sum()), early, late + 0.2


def tampered_rates(first, second):
    shapes = np.linspace(0.2, 8, 60)
    inner = sum(
        f * np.exp(-first * a) * np.exp(-second * b)
        for f, a, b in zip(*tampered_factors(shapes), strict=True)
    )
    return inner * first**9 * second**7 * (first <= second)


def tampered_shape_and_ratio(shape, ratio):
    factor, early, late = tampered_factors(shape)
    return factor * ratio**9 / (ratio * early + late) ** 18


def independent_means(first, second):
    laws = (
        stats.invgamma(1 + failures(XIONG, *s), scale=1 + exposure(XIONG, *s)[0]) for s in ((0, 5), (5, 7))
    )
    return next(laws).pdf(first) * next(laws).pdf(second)


def plain(low, high):
    return np.linspace(low, high, 501)


def logarithmic(low, high):
    return np.geomspace(low, high, 501)


# The model, the data, the two labels, their density, the edges of its grid, and whether the set is exact.
CASES = {
    "rates": (ORDERED, XIONG, "rate[1]", "rate[2]", ordered_rates, plain(0, 0.231), plain(0, 0.6), True),
    "ratio and rate": (
        ORDERED,
        XIONG,
        "ratio[1]",
        "rate[2]",
        lambda x, y: y * ordered_rates(x * y, y),
        plain(0, 1),
        plain(0, 0.6),
        True,
    ),
    "mean lives, one without a mean": (
        ORDERED,
        LATE,
        "mean_life[1]",
        "mean_life[2]",
        lambda x, y: ordered_rates(1 / x, 1 / y, LATE) / (x * y) ** 2,
        logarithmic(3, 1e8),
        logarithmic(1, 3e3),
        True,
    ),
    "location and rate": (
        SHIFTED,
        BAIN,
        "location",
        "rate",
        location_and_rate,
        plain(-70, 3),
        plain(0, 0.03),
        True,
    ),
    "location and mean life": (
        SHIFTED,
        BAIN,
        "location",
        "mean_life",
        lambda x, y: location_and_rate(x, 1 / (y - x)) / (y - x) ** 2,
        plain(-70, 3),
        plain(25, 400),
        True,
    ),
    "shape and scale": (
        bl.Weibull(),
        BAIN,
        "shape",
        "scale",
        weibull,
        plain(0.1, 2.5),
        logarithmic(20, 1e5),
        True,
    ),
    "shape and rate": (
        bl.Weibull(),
        BAIN,
        "shape",
        "rate",
        lambda x, y: weibull(x, y ** (-1 / x)) * y ** (-1 / x - 1) / x,
        plain(0.1, 2.5),
        logarithmic(1e-6, 0.6),
        True,
    ),
    "marginal rates": (
        TAMPERED,
        STEPS,
        "rate[1]",
        "rate[2]",
        tampered_rates,
        plain(0, 4.03),
        plain(0, 6),
        False,
    ),
    "marginal shape and ratio": (
        TAMPERED,
        STEPS,
        "shape",
        "ratio[1]",
        tampered_shape_and_ratio,
        plain(0.2, 8),
        plain(0, 1),
        False,
    ),
    "marginal mean lives": (
        THREE_STEPS,
        XIONG,
        "mean_life[1]",
        "mean_life[2]",
        independent_means,
        logarithmic(2, 2e3),
        logarithmic(0.5, 2e3),
        False,
    ),
}


@cache
def quadrature(case):
    density, *edges = CASES[case][4:7]
    x, y = np.meshgrid(*((own[1:] + own[:-1]) / 2 for own in edges), indexing="ij", sparse=True)
    cells, heights = np.outer(*map(np.diff, edges)), density(x, y)
    return x, y, cells, heights / (heights * cells).sum()


def smallest_area(cells, heights, prob):
    order = np.argsort(-heights, axis=None)
    return np.interp(prob, (cells * heights).ravel()[order].cumsum(), cells.ravel()[order].cumsum())


def enclosed(curve):
    x, y = curve.T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


@pytest.mark.parametrize("prob", [0.5, 0.95])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_mass_and_area(case, prob):
    model, data, first, second, *_, exact = CASES[case]
    region, (x, y, cells, heights) = fitted(model, data).credible_set(first, second, prob), quadrature(case)
    inside = region.contains(x, y)
    assert region.exact == exact
    assert (cells * heights)[inside].sum() == pytest.approx(prob, abs=0.004 if exact else 0.01)
    assert cells[inside].sum() == pytest.approx(smallest_area(cells, heights, prob), rel=0.04)
    assert region.area == pytest.approx(cells[inside].sum(), rel=0.015)
    curves = region.outline()
    assert all((curve[0] == curve[-1]).all() for curve in curves)
    assert abs(sum(map(enclosed, curves))) == pytest.approx(region.area, rel=0.015)


def test_the_area_check_notices_a_set_from_other_coordinates():
    _, _, cells, heights = quadrature("shape and rate")
    x, y = quadrature("shape and rate")[:2]
    order = np.argsort(-heights * x * y, axis=None)
    area = np.interp(0.95, (cells * heights).ravel()[order].cumsum(), cells.ravel()[order].cumsum())
    assert area > 1.04 * smallest_area(cells, heights, 0.95)


@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_sets_reach_their_bounds_and_stop_there():
    for model, data, rate in ((ORDERED, XIONG, 0.09), (TAMPERED, STEPS, 1.3)):
        region = fitted(model, data).credible_set("rate[1]", "rate[2]")
        assert region.contains([rate, rate * 1.0001, -1, np.inf], rate).tolist() == [
            True,
            False,
            False,
            False,
        ]
        assert (np.diff(region.outline()[0], axis=1) >= -1e-9).all()
    region = fitted(SHIFTED, BAIN).credible_set("location", "rate")
    assert region.contains(3, 0.01) is True
    assert region.contains(3.0001, 0.01) is False


def test_quantities_serve_as_well_as_labels():
    posterior = fitted(bl.Weibull(), BAIN)
    exact = posterior.credible_set(posterior["shape"], "scale")
    asked = posterior.credible_set(posterior["shape"], posterior.life_quantile(-np.expm1(-1)))
    estimated = posterior.credible_set("shape", posterior.derive(lambda draws: draws["scale"]))
    assert (exact.exact, asked.exact, estimated.exact) == (True, True, False)
    assert asked.area == pytest.approx(exact.area, rel=1e-3)
    assert estimated.area == pytest.approx(exact.area, rel=0.04)
    assert "95% credible set of shape and scale" in repr(exact)


def test_a_pair_that_two_models_share_is_estimated():
    # The Weibull's mean over its scale turns round at a shape of 2.17.
    posterior = fitted(bl.Weibull(), STEPS)
    region = posterior.credible_set("scale", "mean_life")
    assert not region.exact
    inside = region.contains(posterior["scale"].draws, posterior["mean_life"].draws)
    assert inside @ posterior.weights == pytest.approx(0.95, abs=0.01)


def test_an_outline_ignores_a_fold_where_there_is_no_mass():
    data = bl.ProgressiveII([0, 0, 3, 0, 3, 0, 0, 5]).observe([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35])
    region = fitted(bl.Weibull(shape=priors.Uniform(0.3, 2)), data).credible_set("scale", "mean_life")
    assert abs(sum(map(enclosed, region.outline()))) == pytest.approx(region.area, rel=0.03)


def test_one_cause_among_several_has_an_exact_set():
    data = bl.LifeData.concat(
        bl.LifeData(BAIN.time, BAIN.failed, count=BAIN.count, cause=np.where(BAIN.failed, "wear", "")),
        bl.LifeData([1e-9, 2e-9, 3e-9], cause="other"),
    )
    model = bl.CompetingRisks(bl.Weibull(shape={"other": 1.0}))
    region = fitted(model, data).credible_set("shape[wear]", "scale[wear]")
    assert region.exact
    assert region.area == pytest.approx(
        fitted(bl.Weibull(), BAIN).credible_set("shape", "scale").area, rel=0.01
    )


def test_refusals():
    posterior = fitted(ORDERED, XIONG)
    bent = posterior.derive(lambda d: (d["rate"].sel(step=1) - 0.05) ** 2)
    for x, y, message in [
        ("rate[1]", "mean_life[1]", "function of"),
        ("rate[1]", "rate[1]", "function of"),
        (bent, "rate[1]", "function of"),
        ("rate", "ratio[1]", "is an array"),
        ("rate[3]", "ratio[1]", "Unknown variable"),
        (posterior.derive(lambda d: d["rate"].sel(step=1) > 0.05), "rate[2]", "no density"),
        (fitted(bl.Weibull(), BAIN)["shape"], "rate[1]", "another posterior"),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            posterior.credible_set(x, y)
    with pytest.raises(bl.BayesLifeError, match="fixed at 2"):
        fitted(bl.Weibull(shape=2), BAIN).credible_set("shape", "scale")
    with pytest.raises(bl.BayesLifeError, match="broadcast"):
        posterior.credible_set("rate[1]", "rate[2]").contains([1, 2], [1, 2, 3])


def with_law(quantile):
    """A quantity with a chosen law, from the gamma posterior of an exponential rate."""
    posterior = fitted(bl.Exponential(), BAIN)
    return posterior.derive(
        lambda d: quantile(special.gammainc(13, d["rate"].to_numpy() * exposure(BAIN, 0, 150)))
    )


def test_separate_modes_give_separate_pieces():
    grid = np.linspace(-6, 16, 20001)
    density = 0.6 * stats.norm.pdf(grid) + 0.4 * stats.norm.pdf(grid, 8, 0.5)
    cdf, ranked = density.cumsum() / density.sum(), np.sort(density)
    level = np.interp(0.1, ranked.cumsum() / ranked.sum(), ranked)
    expected = grid[np.flatnonzero(np.diff(density > level))]
    pieces = with_law(lambda p: np.interp(p, cdf, grid)).hpd_set(0.9)
    assert np.ravel(pieces) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    "law", [stats.uniform(), stats.expon(), stats.cauchy(), stats.norm(), stats.lognorm(8)]
)
@pytest.mark.parametrize("prob", [0.2, 0.95, 0.9995])
def test_one_mode_gives_the_hpd_interval(law, prob):
    quantity = with_law(law.ppf)
    assert quantity.hpd_set(prob) == [quantity.hpd(prob)]
