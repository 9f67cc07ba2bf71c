from itertools import pairwise

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy import spatial, stats

import bayeslife as bl

TIMES = np.array([10.0, 25, 31, 44, 52])
PLAIN = bl.TypeI(60).observe(TIMES, units=10)
RATE = stats.gamma(5, scale=1 / 462)  # PLAIN's exact posterior under an exponential model


def line(ax, label):
    [found] = [own for own in ax.lines if own.get_label().startswith(label)]
    return np.asarray(found.get_xydata()).T


def test_every_kind_of_model_is_drawn(any_fit):
    figure, before = Figure(), dict(dict.items(matplotlib.rcParams))
    draws = (bl.plot.probability, bl.plot.reliability, bl.plot.hazard)
    for draw, ax in zip(draws, figure.subplots(3), strict=True):
        assert draw(any_fit, ax=ax) is ax
        (x, y), (low, high) = ax.lines[0].get_xydata().T, ax.get_ylim()
        assert np.isfinite([x, y]).all()
        assert ((low <= y) & (y <= high)).sum() > 10
    figure.draw_without_rendering()
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_the_curve_and_its_band_are_the_exact_posteriors(fitted, ax):
    time, median = line(bl.plot.reliability(fitted("plain"), prob=0.8, ax=ax), "posterior median")
    assert median == pytest.approx(np.exp(-RATE.median() * time), abs=0.005)
    edge = ax.collections[0].get_paths()[0].vertices
    at_end = edge[edge[:, 0] == time[-1], 1]
    assert [at_end.min(), at_end.max()] == pytest.approx(np.exp(-RATE.ppf([0.9, 0.1]) * time[-1]), abs=0.01)


def test_plotting_positions_are_the_middles_of_the_jumps(fitted, ax):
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
        bl.GeneralizedGamma(scale=50, sigma=0.8, q=-0.5),
        bl.BirnbaumSaunders(shape=0.7, scale=50),
        bl.Gompertz(shape=0.3, scale=50),
        bl.Normal(mu=50, sigma=25),
        bl.SmallestExtremeValue(mu=50, sigma=25),
    ],
    ids=repr,
)
def test_a_family_is_straight_on_its_own_paper(ax, family):
    bl.plot.probability(bl.fit(family, PLAIN, draws=500), ax=ax)
    x, y = ax.transData.transform(ax.lines[0].get_xydata()).T
    assert np.diff(y) / np.diff(x) == pytest.approx((y[-1] - y[0]) / (x[-1] - x[0]), 1e-5)


def test_late_entrants_start_from_the_fit(fitted, ax):
    post = fitted("late entry")
    bl.plot.reliability(post, ax=ax)
    start = post.reliability(5).median()
    assert ax.lines[1].get_xydata()[[0, 2]] == pytest.approx(np.array([[5, start], [10, start * 2 / 3]]))


def test_observed_hazards_are_failures_over_time_at_risk(fitted, ax):
    _, rates = line(bl.plot.hazard(fitted("shifted steps"), ax=ax), "observed")
    assert rates == pytest.approx([2 / 275, 3 / 187])


def test_data_carried_to_the_use_level_follow_its_line(fitted, ax):
    post = fitted("many stresses")
    time, share = line(bl.plot.probability(post, ax=ax), "failures")
    assert share == pytest.approx(1 - post.reliability(time).median(), abs=0.1)


@pytest.mark.parametrize("case", ["stresses", "linked steps"])
def test_life_stress_reaches_the_use_level(fitted, ax, case):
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


def test_weights_average_one(fitted, ax):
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
        (lambda fitted: bl.plot.reliability(TIMES), "takes the result of bl.fit"),
        (lambda fitted: bl.plot.reliability(fitted("plain"), ax=[1]), "one matplotlib Axes"),
        (lambda fitted: bl.plot.reliability(fitted("plain"), prob=95), "write 0.95"),
        (lambda fitted: bl.plot.hazard(fitted("plain"), stress=3), "needs a link"),
        (lambda fitted: bl.plot.probability(fitted("two sides"), cause="a"), "causes"),
        (lambda fitted: bl.plot.life_stress(fitted("plain")), "needs a link"),
        (lambda fitted: bl.plot.density(fitted("all known"), "shape"), "known to be 2"),
        (lambda fitted: bl.plot.density(fitted("shifted steps"), "rate"), "several numbers"),
        (lambda fitted: bl.plot.timeline(fitted("plain")), "pass its .data"),
        (lambda fitted: bl.plot.samplers(fitted("plain")), "compare_samplers"),
        (
            lambda fitted: bl.plot.hazard(bl.fit(bl.Exponential(), bl.LifeData(TIMES * 1e200))),
            "too large to draw",
        ),
        (lambda fitted: bl.plot.probability(fitted("plain"), xlim=(9, 3)), "upwards"),
        (lambda fitted: bl.plot.probability(fitted("plain"), xlim=(0, 3)), "above 0"),
        (lambda fitted: bl.plot.probability(fitted("plain"), color="reddish"), "matplotlib knows"),
        (lambda fitted: bl.plot.probability(fitted("plain"), interval="hdi"), "eti, hpd"),
        (lambda fitted: bl.plot.probability(fitted("plain"), separate=True), "groups or constant stresses"),
        (lambda fitted: bl.plot.probability(fitted("plain"), dist=1), "PyMC model"),
        (lambda fitted: bl.plot.probability(PLAIN, paper="normal"), "with its brackets"),
        (lambda fitted: bl.plot.probability(fitted("truncated").data), "without a model"),
        (lambda fitted: bl.plot.probability(fitted("groups"), group="C"), "A, B"),
        (lambda fitted: bl.plot.reliability(fitted("stresses"), stress=[2, 3]), "one stress"),
        (lambda fitted: bl.plot.life_stress(fitted("two stresses"), against="volts"), "heat, load"),
        (lambda fitted: bl.plot.life_stress(PLAIN), "needs a model"),
        (lambda fitted: bl.plot.residuals(fitted("linked steps")), "all ran alike"),
        (lambda fitted: bl.plot.residuals(fitted("groups"), against="heat"), "Choose from: group"),
        (lambda fitted: bl.plot.forecast(fitted("plain")), "predict.forecast"),
        (lambda fitted: bl.plot.criterion(3), "optimal_step"),
    ],
)
def test_errors(fitted, draw, words):
    with pytest.raises(bl.BayesLifeError, match=words):
        draw(fitted)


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


def test_life_stress_counts_the_survivors_and_draws_them_over_the_lines(fitted, ax):
    data = fitted("stresses").data
    bl.plot.life_stress(fitted("stresses"), ax=ax)
    survivors = data.to_frame()[~data.failed].groupby("stress")["count"].sum()
    assert {text.xy[0]: int(text.get_text()) for text in ax.texts} == survivors.to_dict() != {}
    layers = {own.get_label(): own.zorder for own in ax.lines}
    assert layers["B10 life"] < layers["still working (how many)"] < layers["failed"]


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(4, 2.5), (6.4, 4.2)])
def test_a_densitys_legend_is_clear_of_the_interval(fitted, size, layout):
    ax = bl.plot.density(fitted("two sides"), "reliability", ax=Figure(size, layout=layout).subplots())
    ax.figure.draw_without_rendering()
    shaded = ax.transData.transform(ax.collections[0].get_paths()[0].vertices)
    assert shaded[:, 1].max() < ax.get_legend().get_window_extent().y0


def test_the_line_reaches_b10_and_whatever_else_is_asked_for():
    post = bl.fit(bl.Weibull(shape=2), bl.TypeI(60).observe(TIMES, units=5000), seed=1)
    for p, asked in ((0.1, None), (0.9, 0.9), (1e-6, 1e-6)):
        ax = bl.plot.probability(post, p=asked, ax=Figure().subplots())
        time, life = line(ax, "posterior median")[0], post.life_quantile(p).median()
        assert time[0] < life < time[-1]
        assert ax.get_ylim()[0] < p < ax.get_ylim()[1]
    ax = bl.plot.reliability(post, xlim=(5, 9000), ax=Figure().subplots())
    assert ax.get_xlim() == tuple(line(ax, "posterior median")[0][[0, -1]]) == (5, 9000)


def test_a_band_can_be_the_hpd_interval(fitted, ax):
    bl.plot.hazard(fitted("plain"), interval="hpd", ax=ax)
    low, high = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])[[0, -1]]
    assert RATE.cdf(high) - RATE.cdf(low) == pytest.approx(0.95, abs=0.005)
    assert RATE.pdf(low) == pytest.approx(RATE.pdf(high), 0.15)
    assert "95% HPD band" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("draw", [bl.plot.probability, bl.plot.reliability, bl.plot.hazard])
def test_overlays_differ_in_colour_and_keep_each_other_in_view(fitted, ax, draw):
    draw(fitted("plain"), label="first", ax=ax)
    before = ax.get_xlim(), ax.get_ylim(), ax.get_ylabel()
    draw(bl.fit(bl.LogNormal(), bl.LifeData(TIMES / 3), seed=1), label="$second", ax=ax)
    draw(bl.mle(bl.Exponential(), PLAIN), label="MLE", color="red", ax=ax)
    handles, labels = ax.get_legend_handles_labels()
    assert len(set(labels)) == len(labels)
    colours = [handles[labels.index(own)].get_color() for own in ("first", r"\$second", "MLE")]
    assert len(set(colours)) == 3
    assert colours[2] == "red"
    for (low, high), (start, end) in zip((ax.get_xlim(), ax.get_ylim()), before, strict=False):
        assert low <= start < end <= high
    assert ax.get_ylabel() == before[2]


def test_an_mle_is_a_line_with_no_band_and_data_alone_are_points(ax):
    time, survival = line(bl.plot.reliability(bl.mle(bl.Exponential(), PLAIN), ax=ax), "maximum likelihood")
    assert survival == pytest.approx(np.exp(-5 / 462 * time))
    assert not ax.collections
    ax = bl.plot.probability(PLAIN, paper=bl.LogNormal(), ax=Figure().subplots())
    assert line(ax, "failures")[1] == pytest.approx([0.05, 0.15, 0.25, 0.35, 0.45])
    assert (len(ax.lines), ax.get_ylabel()) == (1, "percent failed (lognormal paper)")


def test_each_group_and_profile_has_its_own_line(fitted):
    ramp = bl.Profile.ramp(0, 0.3)
    for case, name, life in (("groups", "B", {"group": "B"}), ("profiles", repr(ramp), {"stress": ramp})):
        time, survival = line(bl.plot.reliability(fitted(case), ax=Figure().subplots()), name)
        assert survival == pytest.approx(fitted(case).reliability(time, **life).median())


def test_right_truncated_failures_lie_on_the_true_distribution(fitted, ax):
    time, fraction = line(bl.plot.probability(fitted("truncated"), ax=ax), "failures")
    truth = stats.weibull_min(2, scale=20).cdf(time)
    assert fraction == pytest.approx(truth, abs=0.06)
    assert stats.ecdf(fitted("truncated").data.time).cdf.evaluate(time) != pytest.approx(truth, abs=0.06)


def test_a_cause_that_may_be_masked_has_no_points(fitted):
    for cause, points in (("a", 0), ("c", 1)):
        ax = bl.plot.probability(fitted("masked"), cause=cause, ax=Figure().subplots())
        assert len(ax.lines[1].get_xdata()) == points


def test_separate_fits_are_those_of_each_level_alone(fitted, ax):
    post = fitted("stresses")
    bl.plot.probability(post, separate=True, ax=ax)
    alone = [own for own in ax.lines if own.get_linestyle() == "--" and len(own.get_xdata())]
    for level, own in zip((2, 4), alone, strict=True):
        data, (time, fraction) = post.data.sel(stress=level), own.get_xydata().T
        lives = stats.CensoredData.right_censored(
            *(np.repeat(x, data.count) for x in (data.time, ~data.failed))
        )
        assert fraction == pytest.approx(
            stats.weibull_min(*stats.weibull_min.fit(lives, floc=0)).cdf(time), 0.01
        )


@pytest.mark.parametrize("against", ["heat", "load"])
def test_life_against_each_stress_is_straight_and_holds_the_other_at_use(fitted, ax, against):
    found = bl.mle(fitted("two stresses").model, fitted("two stresses").data)
    bl.plot.life_stress(found, against=against, ax=ax)
    stress, life = line(ax, "B10 life")
    assert life == pytest.approx(
        found.life_quantile(0.1, stress={"heat": 40, "load": 1, against: stress}).value
    )
    x, y = ax.transData.transform(np.c_[stress, life]).T
    assert np.diff(y) / np.diff(x) == pytest.approx((y[-1] - y[0]) / (x[-1] - x[0]), 1e-6)
    assert ax.get_xlabel() == {"heat": "heat (°C)", "load": "load"}[against]


def test_axes_carry_the_files_units(ax):
    data = bl.read(pd.DataFrame({"Time (h)": TIMES}))
    assert bl.plot.probability(data, ax=ax).get_xlabel() == "time (hours)"


def test_mean_residuals_are_exposure_over_failures_with_chi_squared_limits(ax):
    data = bl.LifeData(
        [10, 30, 60, 5, 15], [True, True, False, True, True], entry=[0, 0, 20, 0, 0], group=list("aaabb")
    )
    bl.plot.residuals(bl.mle(bl.Exponential(), data), ax=ax)
    means, _, (bars,) = ax.containers[0]
    totals = np.array([80, 20]) * 4 / 100
    assert means.get_ydata() == pytest.approx(totals / 2)
    assert bars.get_segments()[0][:, 1] == pytest.approx(2 * totals[0] / stats.chi2(4).ppf([0.975, 0.025]))


@pytest.mark.parametrize("inspections", [None, [3, 8, 15]])
def test_residuals_show_a_wrong_link_and_pass_the_right_one(inspections):
    right, wrong = (
        bl.Accelerated(bl.Weibull(), link=own, use=1) for own in (bl.InversePower(), bl.LogLinear())
    )
    truth, units = {"shape": 2, "scale": 40, "slope": 1}, dict.fromkeys([1.5, 4, 12], 400)
    data = bl.simulate(right, bl.TypeI(30), units=units, truth=truth, inspections=inspections, seed=1)
    for model, holds in ((right, True), (wrong, False)):
        ax = bl.plot.residuals(bl.mle(model, data), prob=0.999, ax=Figure().subplots())
        assert all(low < 1 < high for (_, low), (_, high) in ax.containers[0][2][0].get_segments()) == holds


def test_residuals_allow_for_right_truncation(fitted, ax):
    data = fitted("truncated").data
    grouped = bl.LifeData(data.time, truncated_at=data.truncated_at, group=data.truncated_at < 20)
    bl.plot.residuals(bl.mle(bl.Weibull(shape=2, scale=20), grouped), ax=ax)
    assert ax.containers[0][0].get_ydata() == pytest.approx([1, 1], abs=0.25)


def test_a_forecast_is_drawn_by_period_and_in_total(fitted, ax):
    forecast = bl.predict.forecast(fitted("plain"), 20, 3)
    bars = bl.plot.forecast(forecast, ax=ax).patches
    assert [bar.get_height() for bar in bars] == forecast.table["expected"].tolist()
    time, total = line(bl.plot.forecast(forecast, total=True, ax=Figure().subplots()), "expected")
    assert total == pytest.approx(5 * (1 - (1 + time / 462) ** -5), abs=0.01)


def test_an_estimated_sets_outline_is_smooth_and_holds_its_probability():
    data = bl.LifeData(np.r_[TIMES, TIMES + 3, 2 * TIMES, 2 * TIMES + 5], group=np.repeat(["A", "B"], 10))
    post = bl.fit(bl.Grouped(bl.Weibull()), data, seed=1)
    region = post.credible_set("scale[A]", "scale[B]")
    [edge] = region.outline()
    draws = np.c_[post["scale[A]"].draws, post["scale[B]"].draws]
    assert not region.exact
    assert Path(edge).contains_points(draws) @ post.weights == pytest.approx(0.95, abs=0.005)
    area = abs(edge[:-1, 0] @ edge[1:, 1] - edge[1:, 0] @ edge[:-1, 1]) / 2
    assert area > 0.99 * spatial.ConvexHull(edge).volume
    assert region.ranges["scale[B]"] == (edge[:, 1].min(), edge[:, 1].max())
    assert f"{edge[:, 1].max():.4g}" in repr(region)


def test_the_density_of_a_ratio_between_two_fits(fitted, ax):
    other = bl.fit(bl.Exponential(), PLAIN, seed=2)
    x, height = line(bl.plot.density(other, other["rate"] / fitted("plain")["rate"], ax=ax), "posterior")
    middle = (x > 0.8) & (x < 3)
    assert height[middle] == pytest.approx(stats.f(10, 10).pdf(x[middle]), abs=0.04)


def test_two_fits_of_the_same_data_draw_its_points_once(fitted, ax):
    bl.plot.probability(fitted("plain"), ax=ax)
    bl.plot.probability(bl.mle(bl.LogNormal(), PLAIN), ax=ax)
    assert [len(own.get_xdata()) for own in ax.lines].count(len(TIMES)) == 1
    bl.plot.probability(bl.mle(bl.LogNormal(), bl.LifeData(TIMES)), ax=ax)
    assert [len(own.get_xdata()) for own in ax.lines].count(len(TIMES)) == 2
