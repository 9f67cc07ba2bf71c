import warnings
from functools import cache
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeslife as bl

TIMES = np.array([10.0, 25, 31, 44, 52])
PLAIN = bl.TypeI(60).observe(TIMES, units=10)
RATE = stats.gamma(5, scale=1 / 462)  # PLAIN's exact posterior under an exponential model
POWER = {"link": bl.InversePower(), "use": 1}
LINKED = {"shape": 2, "scale": 100, "slope": 2}


def simulated(model, truth, units=40, **options):
    return model, bl.simulate(model, bl.TypeI(30), units=units, truth=truth, seed=1, **options)


CASES = {
    "plain": lambda: (bl.Exponential(), PLAIN),
    "no failure": lambda: (bl.Weibull(shape=2, scale=bl.priors.Range(9, 99)), bl.LifeData(5, False, count=9)),
    "all known": lambda: (bl.LogLogistic(shape=2, scale=50), PLAIN),
    "tiny times": lambda: (bl.InversePareto(), bl.LifeData(TIMES * 1e-9)),
    "late entry": lambda: (bl.Gamma(shape=3), bl.LifeData(TIMES, entry=[5, 5, 8, 20, 20])),
    "shifted steps": lambda: (bl.StepStress(bl.ShiftedExponential(), [30]), PLAIN),
    "linked steps": lambda: simulated(bl.StepStress(bl.Weibull(), [15], levels=[2, 4], **POWER), LINKED),
    "stresses": lambda: simulated(bl.Accelerated(bl.Weibull(), **POWER), LINKED, {2: 20, 4: 20}),
    "many stresses": lambda: simulated(
        bl.Accelerated(bl.Weibull(), **POWER), LINKED, dict.fromkeys(np.linspace(2, 5, 30).tolist(), 5)
    ),
    "inspected causes": lambda: simulated(
        bl.CompetingRisks(bl.Exponential()), {"scale": {"_a": 30, r"$\b$": 50}}, inspections=[10, 20]
    ),
    "two sides": lambda: (
        bl.StressStrength(strength=bl.LogNormal(), stress=bl.Weibull()),
        bl.datasets.load("planes").data,
    ),
}


@cache
def fitted(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayesLifeWarning)
        return bl.fit(*CASES[case](), draws=8000 if case == "plain" else 500, seed=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, label):
    [found] = [own for own in ax.lines if own.get_label().startswith(label)]
    return np.asarray(found.get_xydata()).T


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_model_is_drawn(case):
    figure, before = Figure(), dict(dict.items(matplotlib.rcParams))
    draws = (bl.plot.probability, bl.plot.reliability, bl.plot.hazard)
    for draw, ax in zip(draws, figure.subplots(3), strict=True):
        assert draw(fitted(case), ax=ax) is ax
        (x, y), (low, high) = ax.lines[0].get_xydata().T, ax.get_ylim()
        assert np.isfinite([x, y]).all()
        assert ((low <= y) & (y <= high)).sum() > 10
    figure.draw_without_rendering()
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_the_curve_and_its_band_are_the_exact_posteriors(ax):
    time, median = line(bl.plot.reliability(fitted("plain"), prob=0.8, ax=ax), "posterior median")
    assert median == pytest.approx(np.exp(-RATE.median() * time), abs=0.005)
    edge = ax.collections[0].get_paths()[0].vertices
    at_end = edge[edge[:, 0] == time[-1], 1]
    assert [at_end.min(), at_end.max()] == pytest.approx(np.exp(-RATE.ppf([0.9, 0.1]) * time[-1]), abs=0.01)


def test_plotting_positions_are_the_middles_of_the_jumps(ax):
    time, share = line(bl.plot.probability(fitted("plain"), ax=ax), "failures")
    assert time.tolist() == TIMES.tolist()
    assert share == pytest.approx([0.05, 0.15, 0.25, 0.35, 0.45])


@pytest.mark.parametrize(
    "family",
    [
        bl.Weibull(shape=2, scale=50),
        bl.LogNormal(sigma=0.7, scale=50),
        bl.LogLogistic(shape=2, scale=50),
        bl.Gamma(shape=3, scale=20),
        bl.InversePareto(shape=30),
        bl.ShiftedExponential(location=0, scale=50),
    ],
    ids=repr,
)
def test_a_family_is_straight_on_its_own_paper(ax, family):
    bl.plot.probability(bl.fit(family, PLAIN, draws=500), ax=ax)
    x, y = ax.transData.transform(ax.lines[0].get_xydata()).T
    assert np.diff(y) / np.diff(x) == pytest.approx((y[-1] - y[0]) / (x[-1] - x[0]), 1e-5)


def test_late_entrants_start_from_the_fit(ax):
    post = fitted("late entry")
    bl.plot.reliability(post, ax=ax)
    start = post.reliability(5).median()
    assert ax.lines[1].get_xydata()[[0, 2]] == pytest.approx(np.array([[5, start], [10, start * 2 / 3]]))


def test_observed_hazards_are_failures_over_time_at_risk(ax):
    _, rates = line(bl.plot.hazard(fitted("shifted steps"), ax=ax), "observed")
    assert rates == pytest.approx([2 / 275, 3 / 187])


def test_data_carried_to_the_use_level_follow_its_line(ax):
    post = fitted("many stresses")
    time, share = line(bl.plot.probability(post, ax=ax), "failures")
    assert share == pytest.approx(1 - post.reliability(time).median(), abs=0.1)


@pytest.mark.parametrize("case", ["stresses", "linked steps"])
def test_life_stress_reaches_the_use_level(ax, case):
    post = fitted(case)
    stress, life = line(bl.plot.life_stress(post, 0.01, ax=ax), "B1 life")
    assert stress[[0, -1]].tolist() == [1, 4]
    assert life == pytest.approx(post.life_quantile(0.01, stress=stress).median())


@pytest.mark.parametrize("interval", ["eti", "hpd"])
def test_density_and_prior_match_their_formulas(ax, interval):
    post = bl.fit(bl.Exponential(rate=bl.priors.Gamma(2, 100)), PLAIN, seed=1)
    bl.plot.density(post, "rate", interval=interval, ax=ax)
    (x, height), (at, prior) = line(ax, "posterior"), line(ax, "prior")
    assert height == pytest.approx(stats.gamma(7, scale=1 / 562).pdf(x), abs=0.03 * height.max())
    assert prior == pytest.approx(stats.gamma(2, scale=1 / 100).pdf(at))
    shaded = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert (shaded.min(), shaded.max()) == pytest.approx(tuple(getattr(post["rate"], interval)()))


def test_a_density_need_not_vanish_at_a_bound(ax):
    post = bl.fit(bl.ShiftedExponential(rate=0.05), PLAIN, seed=1)
    x, height = line(bl.plot.density(post, "location", ax=ax), "posterior")
    assert (x[-1], height[-1]) == pytest.approx((10, 0.5 / -np.expm1(-5)), 0.12)


def test_the_credible_set_encloses_its_share_of_the_draws(ax):
    post = bl.fit(bl.Weibull(), PLAIN, seed=1)
    region = bl.plot.credible_set(post, "shape", "scale", prob=0.8, ax=ax).patches[0].get_path()
    inside = region.contains_points(np.c_[post["shape"].draws, post["scale"].draws])
    assert inside @ post.weights == pytest.approx(0.8, abs=0.02)


def test_weights_average_one(ax):
    _, weights = line(bl.plot.weights(fitted("stresses"), ax=ax), "weights")
    assert weights.mean() == pytest.approx(1)


def test_a_timeline_merges_equal_rows_and_shows_labels_as_text(ax):
    data = bl.LifeData([3, 3, 5, 8], [True, True, True, False], cause=[r"$\x$", r"$\x$", "_b", ""])
    bl.plot.timeline(data, changes=[4], ax=ax).figure.draw_without_rendering()
    shown = [text._preprocess_math(text.get_text()) for text in ax.get_legend().get_texts()]
    assert {(r"failed: $\x$", False), ("failed: _b", False)} <= set(shown)
    assert [text.get_text() for text in ax.texts] == ["2 units"]


def test_criterion_marks_the_optimum_of_each_kind_of_plan():
    options = {"truth": {"scale": 50, "slope": 1}, "replications": 50, "seed": 1, "workers": 1}
    model = bl.StepStress(bl.Exponential(), [10], levels=[2, 3], link=bl.LogLinear(), use=1)
    step = bl.optimal_step(levels=[1, 2], mean_lives=[100, 50], use=0, criterion="C")
    change = bl.optimal_changes(model, bl.TypeI(20), units=40, candidates=[4, 12, 18], **options)
    size = bl.units_needed(model, bl.TypeI(20), within=3, **options)
    for plan, label, chosen in (
        (step, "optimum", step.length),
        (change, "best", 12),
        (size, f"{size.units}", size.units),
    ):
        ax = bl.plot.criterion(plan, ax=Figure().subplots())
        assert line(ax, label).ravel().tolist() == [chosen, plan.value]


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: bl.plot.reliability(TIMES), "takes the result of bl.fit"),
        (lambda: bl.plot.reliability(fitted("plain"), ax=[1]), "one matplotlib Axes"),
        (lambda: bl.plot.reliability(fitted("plain"), prob=95), "write 0.95"),
        (lambda: bl.plot.hazard(fitted("plain"), stress=3), "needs a link"),
        (lambda: bl.plot.probability(fitted("two sides"), cause="a"), "causes"),
        (lambda: bl.plot.life_stress(fitted("plain")), "needs a link"),
        (lambda: bl.plot.density(fitted("all known"), "shape"), "known to be 2"),
        (lambda: bl.plot.density(fitted("shifted steps"), "rate"), "several numbers"),
        (lambda: bl.plot.timeline(fitted("plain")), "pass its .data"),
        (lambda: bl.plot.samplers(fitted("plain")), "compare_samplers"),
        (lambda: bl.plot.hazard(bl.fit(bl.Exponential(), bl.LifeData(TIMES * 1e200))), "too large to draw"),
        (lambda: bl.plot.criterion(3), "optimal_step"),
    ],
)
def test_errors(draw, words):
    with pytest.raises(bl.BayesLifeError, match=words):
        draw()


@pytest.mark.slow
def test_both_samplers_densities_lie_together(ax):
    comparison = bl.compare_samplers(bl.Exponential(), PLAIN, seed=1)
    x, height = line(bl.plot.samplers(comparison, "rate", ax=ax), "NUTS")
    assert height == pytest.approx(RATE.pdf(x), abs=0.15 * height.max())
    with pytest.raises(bl.BayesLifeError, match="weigh the same"):
        bl.plot.weights(comparison.nuts)


@pytest.mark.parametrize("width", [3.5, 5])
@pytest.mark.parametrize("unit", [1, 1000])
def test_tick_labels_keep_apart(width, unit):
    post = bl.fit(bl.Weibull(), bl.LifeData(unit * np.array([412, 608, 790, 1100, 1465])), seed=1)
    ax = bl.plot.probability(post, ax=Figure((width, 4), layout="constrained").subplots())
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 + 3 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize("scales", [(10, 1), (1, 10)])
def test_timelines_on_shared_axes_show_every_failure(scales):
    for ax, scale in zip(Figure().subplots(2, sharex=True), scales, strict=True):
        bl.plot.timeline(bl.LifeData(scale * TIMES), ax=ax)
    assert ax.get_xlim() == pytest.approx((0, 1.08 * 520))
    assert ax.get_ylabel() == "units, in order of time"


def test_life_stress_counts_the_survivors_and_draws_them_over_the_lines(ax):
    data = fitted("stresses").data
    bl.plot.life_stress(fitted("stresses"), ax=ax)
    survivors = data.to_frame()[~data.failed].groupby("stress")["count"].sum()
    assert {text.xy[0]: int(text.get_text()) for text in ax.texts} == survivors.to_dict() != {}
    layers = {own.get_label(): own.zorder for own in ax.lines}
    assert layers["B10 life"] < layers["still working (how many)"] < layers["failed"]


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(4, 2.5), (6.4, 4.2)])
def test_a_densitys_legend_is_clear_of_the_interval(size, layout):
    ax = bl.plot.density(fitted("two sides"), "reliability", ax=Figure(size, layout=layout).subplots())
    ax.figure.draw_without_rendering()
    shaded = ax.transData.transform(ax.collections[0].get_paths()[0].vertices)
    assert shaded[:, 1].max() < ax.get_legend().get_window_extent().y0
