"""The maximum against independent routes, its invariance, and the data that have none."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.errors import NoEstimateError

TIMES = np.array([0.4, 0.9, 1.3, 1.7, 2.2, 2.6, 3.1, 3.9, 4.4, 6.0])
FAILED = np.array([1, 1, 0, 1, 1, 1, 0, 1, 1, 0], bool)
DATA = bl.LifeData(TIMES, FAILED)


def _best(log_likelihood, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 5000, "maxfev": 5000}
    found = optimize.minimize(lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


@pytest.mark.parametrize(
    ("family", "label", "law"),
    [
        (bl.Weibull(), "shape", stats.weibull_min),
        (bl.LogNormal(), "sigma", stats.lognorm),
        (bl.LogLogistic(), "shape", stats.fisk),
        (bl.Gamma(), "shape", stats.gamma),
    ],
)
def test_every_kind_of_row_against_scipy(family, label, law):
    seen = np.array([np.nan, 0, np.nan, 1.0, np.nan, 2.0, *[np.nan] * 4])
    entry = np.array([0, 0, 0.5, 0.5, 1, 0, 2, 0, 3, 0])

    def log_likelihood(shape, scale):
        def survival(t):
            return law.sf(t, shape, scale=scale)

        failing = np.where(
            np.isnan(seen), law.pdf(TIMES, shape, scale=scale), survival(seen) - survival(TIMES)
        )
        return np.log(np.where(FAILED, failing, survival(TIMES)) / survival(entry)).sum()

    point, height = _best(log_likelihood, [1.2, 2.5])
    fit = bl.mle(family, bl.LifeData(TIMES, FAILED, last_seen=seen, entry=entry))
    assert [fit[label].value, fit["scale"].value] == pytest.approx(point, rel=1e-5)
    assert (fit.log_likelihood, fit.aic) == pytest.approx((height, 4 - 2 * height))
    assert fit.bic == pytest.approx(2 * np.log(10) - 2 * height)


def test_covariance_is_the_normal_distribution_s():
    fit, variance = bl.mle(bl.LogNormal(), bl.LifeData(TIMES)), np.log(TIMES).var()
    expected = np.diag([variance / 10, variance / 20])
    assert fit.covariance.loc[["mu", "sigma"], ["mu", "sigma"]].to_numpy() == pytest.approx(
        expected, abs=1e-6
    )
    median = fit.life_quantile(0.5)
    assert median.se == pytest.approx(median.value * np.sqrt(variance / 10), rel=1e-4)


def test_covariance_inverts_the_weibull_information():
    fit = bl.mle(bl.Weibull(), DATA)
    shape, scale, failures = fit["shape"].value, fit["scale"].value, FAILED.sum()
    hazard, log_age = (TIMES / scale) ** shape, np.log(TIMES / scale)
    mixed = -shape / scale * hazard @ log_age
    information = [
        [failures / shape**2 + hazard @ log_age**2, mixed],
        [mixed, failures * (shape / scale) ** 2],
    ]
    assert fit.covariance.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-4)


def test_priors_are_ignored_and_known_values_kept():
    narrow = bl.Weibull(shape=bl.priors.Uniform(5, 6), scale=bl.priors.BLife(0.1, bl.priors.Range(8, 9)))
    assert bl.mle(narrow, DATA).log_likelihood == bl.mle(bl.Weibull(), DATA).log_likelihood
    weibayes = bl.mle(bl.Weibull(shape=2), DATA)
    assert weibayes["scale"].value == pytest.approx(np.sqrt((TIMES**2).sum() / 7))
    assert (weibayes["shape"].se, weibayes["shape"].interval("bca")) == (0, (2, 2))
    assert list(weibayes.covariance) == ["scale"]
    b10 = bl.mle(bl.Weibull(scale=bl.priors.BLife(0.1, 0.7)), DATA).life_quantile(0.1)
    assert (b10.value, b10.se) == (pytest.approx(0.7), 0)
    assert bl.mle(bl.Exponential(rate=1), DATA).log_likelihood == pytest.approx(-TIMES.sum())


@pytest.mark.parametrize("seed", range(6))
def test_pooling_is_isotonic_regression_and_the_numerical_maximum(seed):
    changes, times = [0.3, 0.6, 1.0, 1.5], np.random.default_rng(seed).exponential(size=40)
    edges = np.array([0, *changes, np.inf])
    exposure = (times[:, None].clip(edges[:-1], edges[1:]) - edges[:-1]).sum(axis=0)
    rates = optimize.isotonic_regression(np.histogram(times, edges)[0] / exposure, weights=exposure).x
    pooled = np.array([(rates == rate).sum() > 1 for rate in rates])
    errors = []
    for family in (bl.Exponential(), bl.Weibull(shape=1)):
        rate = bl.mle(bl.StepStress(family, changes, ordered=True), bl.LifeData(times))["rate"]
        assert rate.value == pytest.approx(rates, rel=1e-5)
        assert (np.isnan(rate.se) == pooled).all()
        errors.append(rate.se)
    assert errors[0] == pytest.approx(errors[1], rel=1e-3, nan_ok=True)


@pytest.mark.parametrize("rule", ["cumulative_exposure", "khamis_higgins"])
def test_an_order_restriction_binds_only_where_it_is_violated(rule):
    def fits(scales):
        free = bl.StepStress(bl.Weibull(), [1], rule=rule)
        data = bl.simulate(free, bl.Complete(), units=200, truth={"shape": 2, "scale": scales}, seed=1)
        ordered = bl.StepStress(bl.Weibull(), [1], rule=rule, ordered=True)
        return [bl.mle(model, data) for model in (ordered, free, bl.Weibull())]

    ordered, free, _ = fits([2, 0.7])
    assert ordered.covariance.to_numpy() == pytest.approx(free.covariance.to_numpy(), rel=1e-3)
    ordered, _, constant = fits([1.2, 2.5])
    assert ordered["scale"].value == pytest.approx([constant["scale"].value] * 2)
    assert ordered["ratio[1]"].value == 1
    assert "ratio[1]" in ordered.notes[0]


@pytest.mark.parametrize("location", [0.7, 0.95])
def test_a_location_between_inspections(location):
    model, looks = bl.ShiftedExponential(), [0.5, 1, 1.5, 2, 3]
    truth = {"location": location, "scale": 1}
    data = bl.simulate(model, bl.TypeI(stop=3), units=80, truth=truth, inspections=looks, seed=2)

    def log_likelihood(location, scale):
        early, late = (stats.expon.sf(t, location, scale) for t in (data.last_seen, data.time))
        return data.count @ np.log(np.maximum(np.where(data.failed, early - late, late), 1e-300))

    fit = bl.mle(model, data)
    assert [fit["location"].value, fit["scale"].value] == pytest.approx(
        _best(log_likelihood, [0.8, 1])[0], 1e-4
    )
    assert np.isnan(fit["scale"].se)
    for end in fit["location"].interval("profile"):
        height = _best(lambda scale, end=end: log_likelihood(end, scale), [1])[1]
        assert 2 * (fit.log_likelihood - height) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


def test_inspected_causes_share_the_unit_s_rate_by_their_counts():
    model, truth = bl.CompetingRisks(bl.Exponential()), {"rate": {"a": 1, "b": 0.4}}
    data = bl.simulate(model, bl.TypeI(stop=2), units=60, truth=truth, inspections=[1, 2], seed=1)
    shares = np.array([data.count[data.cause == cause].sum() for cause in "ab"]) / data.failures
    whole = bl.mle(bl.Exponential(), data)["rate"].value
    assert bl.mle(model, data)["rate"].value == pytest.approx(whole * shares, rel=1e-5)


def _accelerated(time_unit=1.0, offset=0.0, stress_unit=1.0):
    stress = np.repeat([0.0, 5, 10], 10)
    times = np.tile(TIMES, 3) * np.exp(-0.2 * stress) * np.linspace(0.9, 1.1, 30)
    data = bl.LifeData(times * time_unit, np.tile(FAILED, 3), stress=offset + stress * stress_unit)
    fit = bl.mle(bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=offset - 5 * stress_unit), data)
    pairs = (fit.life_quantile(0.1), time_unit), (fit["slope"], 1 / stress_unit), (fit["shape"], 1)
    return np.array([np.divide([e.value, e.se, *e.interval("profile")], unit) for e, unit in pairs])


@pytest.mark.parametrize(
    "change", [{"time_unit": 1e9}, {"time_unit": 1e-9}, {"offset": 2e4}, {"stress_unit": 1e9}]
)
def test_results_follow_the_units_of_time_and_stress(change):
    assert _accelerated(**change) == pytest.approx(_accelerated(), rel=1e-4)


@pytest.mark.parametrize("count", [10**6, 10**10])
def test_huge_counts_scale_the_errors_and_nothing_else(count):
    few, many = (bl.mle(bl.Weibull(), bl.LifeData(TIMES, FAILED, count=n))["shape"] for n in (1, count))
    assert (many.value, many.se * np.sqrt(count)) == pytest.approx((few.value, few.se), rel=1e-3)
    widths = [np.ptp(many.interval(method)) for method in ("profile", "wald")]
    assert widths[0] == pytest.approx(widths[1], rel=1e-2)
    with pytest.raises(bl.BayesLifeError, match=r"100,000 units.*profile"):
        many.interval("percentile")


def _steps(family, **options):
    return bl.StepStress(family, [5], **options)


_LINKED = bl.Accelerated(bl.Weibull(), link=bl.LogLinear(slope=bl.priors.Normal(0, 1)), use=0)
_ONE_LOOK = bl.LifeData([2, 2], [True, False], count=[8, 12], last_seen=[0, np.nan])


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (bl.Weibull(), bl.LifeData.from_censored([13760], [13467, 12011, 7798, 7928]), "only failure is at"),
        (bl.Weibull(), bl.LifeData([5]), "shape grows without limit"),
        (bl.LogNormal(), bl.LifeData([5, 5, 5]), "all failures.*sigma goes to 0"),
        (bl.Gamma(), bl.LifeData([5, 5, 5]), "all failures"),
        (bl.Exponential(), bl.LifeData([5, 6], False), "no failure to estimate scale"),
        (bl.InversePareto(), bl.LifeData([5], False), "no failure to estimate shape"),
        (bl.ShiftedExponential(), bl.LifeData([5, 5]), "scale goes to 0"),
        (_steps(bl.Exponential()), bl.LifeData([5, 5, 5]), "no unit was on test in step 2"),
        (_steps(bl.Exponential(), ordered=True), bl.LifeData([1, 2]), "no unit was on test in step 2"),
        (_steps(bl.Weibull()), bl.LifeData.from_censored([2, 5, 5], [8]), "step 2 has no failure"),
        (_steps(bl.Exponential(), ordered=True), bl.LifeData([6, 7]), "step 1 has no failure"),
        (_steps(bl.ShiftedExponential()), bl.LifeData([6, 7]), "before the first change"),
        (bl.CompetingRisks(bl.Weibull(), causes=["a", "b"]), bl.LifeData([1, 2], cause="a"), "cause 'b'"),
        (_LINKED, bl.LifeData([1, 2, 4], stress=3), "at one stress, 3"),
        (_LINKED, bl.LifeData([1, 2, 4], [True, True, False], stress=[3, 3, 1]), "nothing bounds slope"),
        (bl.Weibull(), _ONE_LOOK, "ridge"),
        (bl.ShiftedExponential(), _ONE_LOOK, "location from the scale"),
        (bl.Exponential(), bl.LifeData([1, 2], last_seen=0), "ridge in scale"),
    ],
)
def test_no_maximum_is_rejected_with_its_reason(model, data, reason):
    with pytest.raises(NoEstimateError, match=rf"no finite maximum.*{reason}.*bl\.fit"):
        bl.mle(model, data)


def test_thin_data_that_do_have_a_maximum():
    assert bl.mle(bl.Exponential(), bl.LifeData([5]))["scale"].value == pytest.approx(5)
    assert bl.mle(bl.Weibull(shape=3), bl.LifeData([5, 5]))["scale"].value == pytest.approx(5)
    at_change = bl.LifeData.from_censored([5, 5], [8])
    assert bl.mle(_steps(bl.Exponential(), ordered=True), at_change)["scale"].value == pytest.approx([9, 9])
    close = [1e6, 1e6 + 1, 1e6 + 3]
    assert bl.mle(bl.LogNormal(), bl.LifeData(close))["sigma"].value == pytest.approx(
        np.log(close).std(), 1e-4
    )


def test_the_higher_of_two_modes_is_found():
    data = bl.TypeI(stop=1.5).observe([0.144, 0.733, 0.868, 1.0002, 1.003, 1.135, 1.219, 1.37, 1.379], 15)
    best = bl.mle(bl.StepStress(bl.Weibull(), [1]), data).log_likelihood
    for shape in (0.3, 0.5, 0.85, 2):
        assert bl.mle(bl.StepStress(bl.Weibull(shape=shape), [1]), data).log_likelihood <= best


def test_questions_take_arrays_and_conditions():
    model = bl.StepStress(bl.Weibull(), [2], levels=[1, 2], link=bl.InversePower(), use=0.5)
    fit = bl.mle(model, DATA)
    grid = fit.reliability([1, 2, 3], stress=[1, 2])
    assert grid.value.shape == grid.se.shape == grid.interval("wald_log").low.shape == (3, 2)
    assert grid.value[2, 1] == pytest.approx(fit.reliability(3, step=2).value)
    assert fit.acceleration([1, 2]).value == pytest.approx(np.array([2, 4]) ** fit["slope"].value)
    shape, scale = fit["shape"].value, fit["scale"].value
    assert fit.hazard(3).value == pytest.approx(shape / 3 * (3 / scale) ** shape)
    for ask in (lambda: fit.life_quantile(10), lambda: fit.reliability(1, step=3), lambda: fit["sacle"]):
        with pytest.raises(bl.BayesLifeError):
            ask()


def test_results_print_and_pickle():
    data = bl.LifeData(TIMES, cause=["<b>", "x"] * 5)
    fit = pickle.loads(pickle.dumps(bl.mle(bl.CompetingRisks(bl.Exponential()), data)))
    assert "scale[<b>]" in repr(fit)
    for shown in (fit, fit["scale"], fit["scale[<b>]"]):
        assert "<b>" not in shown._repr_html_()
        assert "5.3" in repr(shown)
