"""`study` against closed forms, published rows and its own refusals."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import bayeslife as bl
from bayeslife import priors

GIVEN = "failure_in_each_step"
VAGUE = priors.Gamma(0.0001, 0.0001)
STEPS = bl.StepStress(bl.Exponential(), [5], ordered=True)
STEP_RATES = {"rate": [1 / 12, 1 / 4.5]}


def run(model, scheme, **options):
    return bl.study(model, scheme, **{"seed": 1, "workers": 1, "draws": 500} | options)


def cell(found, quantity, method):
    return found.sel({"quantity": quantity, "method": method})


def near(own, figure, expected, slack=0.0):
    return abs(float(own[figure]) - expected) < 4 * float(own[f"{figure}_se"]) + slack


@pytest.fixture(scope="module")
def type_two():
    """With 12 failures, the total time on test times the rate is Gamma(12), before the test and after it."""
    asked = {"quantities": ["rate", "scale", "B10", "R(0.5)"], "methods": ["eti", "hpd", "wald"]}
    return run(bl.Exponential(), bl.TypeII(12), units=20, truth={"rate": 2}, replications=3000, **asked)


def test_every_figure_matches_the_gamma_pivot(type_two):
    own, width = cell(type_two, "rate", "eti"), np.diff(stats.gamma(12).ppf([0.025, 0.975]))[0]
    assert near(own, "average", 2 * 12 / 11)
    assert near(own, "mse", 4 * (144 / 110 - 24 / 11 + 1))
    assert near(own, "coverage", 0.95)
    assert near(own, "length", 2 * width / 11)
    assert not near(own, "average", 2)
    assert near(cell(type_two, "scale", "hpd"), "average", 0.5 * 12 / 11)
    assert own["true_value"] == 2
    assert not type_two["no_estimate"].any()


def test_standard_errors_match_the_pivot_too(type_two):
    own, estimate = cell(type_two, "rate", "eti"), stats.invgamma(12, scale=24)
    squares = estimate.expect(lambda x: (x - 2) ** 4) - estimate.expect(lambda x: (x - 2) ** 2) ** 2
    width = np.diff(stats.gamma(12).ppf([0.025, 0.975]))[0]
    assert own["average_se"] == pytest.approx(estimate.std() / 3000**0.5, rel=0.15)
    assert own["length_se"] == pytest.approx(estimate.std() * width / 12 / 3000**0.5, rel=0.15)
    assert own["mse_se"] == pytest.approx((squares / 3000) ** 0.5, rel=0.5)
    assert own["coverage_se"] == pytest.approx((0.95 * 0.05 / 3000) ** 0.5, rel=0.2)


def test_lives_and_reliabilities_follow_the_rate(type_two):
    life, scale = cell(type_two, "B10", "eti"), cell(type_two, "scale", "eti")
    assert life["length"] == pytest.approx(-math.log(0.9) * scale["length"].item())
    assert life["true_value"] == pytest.approx(-math.log(0.9) / 2)
    survival = cell(type_two, "R(0.5)", "eti")
    assert near(survival, "average", stats.gamma(12).expect(lambda g: (g / (g + 1)) ** 12))
    assert near(survival, "coverage", 0.95)


def test_a_classical_method_describes_the_mle(type_two):
    own, spread = cell(type_two, "scale", "wald"), special.ndtri(0.975) / 12**0.5
    assert near(own, "average", 0.5)
    assert near(own, "length", spread)
    assert near(own, "coverage", np.diff(stats.gamma(12).cdf([12 / (1 + spread), 12 / (1 - spread)]))[0])
    assert not near(own, "coverage", 0.95)


def test_exact_limits_of_a_life_and_a_reliability_cover_when_the_scales_do():
    found = bl.study(
        bl.Exponential(), bl.TypeII(5), units=8, truth={"rate": 1}, replications=40, methods=["exact"],
        quantities=["scale", "B10", "R(1)"], prob=0.6, seed=1,
    )  # fmt: skip
    scale, *others = found["coverage"].values.ravel()
    assert 0.3 < scale < 0.9
    assert others == [scale, scale]


def test_every_classical_method_runs_on_the_same_tests():
    methods = ["eti", "exact", "gamma", "wald", "wald_log", "profile", "percentile", "bca"]
    asked = {"replications": 6, "methods": methods, "quantities": ["scale"], "draws": 4000}
    found = run(bl.Exponential(), bl.TypeII(15), units=20, truth={"scale": 3}, **asked)
    length = found["length"].loc["scale"]
    assert length.loc["exact"].item() == pytest.approx(length.loc["eti"].item(), rel=0.005)
    assert np.allclose(length, length.loc["exact"], rtol=0.25)
    assert np.allclose(
        found["average"].loc["scale"][1:], found["average"].loc["scale", "eti"] * 14 / 15, rtol=0.005
    )


def test_a_wrong_prior_shows_as_poor_coverage():
    model = bl.Exponential(rate=priors.Gamma(40, 40))
    found = run(model, bl.TypeII(12), units=20, truth={"rate": 2}, replications=200, quantities=["rate"])
    assert (found["coverage"] < 0.2).all()


def test_a_mean_that_does_not_exist_is_not_averaged():
    design = {
        "units": 20,
        "truth": {"shape": 2, "scale": 3},
        "replications": 60,
        "quantities": ["shape", "scale"],
    }
    with pytest.warns(bl.BayesLifeWarning, match=r'\(scale; hpd, eti\).*does not exist.*estimator="median"'):
        means = run(bl.Weibull(), bl.TypeII(12), **design)
    medians = run(bl.Weibull(), bl.TypeII(12), estimator="median", **design)
    assert np.isinf(means["average"].loc["scale"]).all()
    assert (means["not_finite"].loc["scale"] == 60).all()
    assert np.isfinite(means["average"].loc["shape"]).all()
    assert near(cell(medians, "scale", "eti"), "average", 3, slack=0.15)
    xr.testing.assert_equal(means["coverage"], medians["coverage"])


def test_tests_without_an_estimate_are_counted():
    asked = {"replications": 1000, "quantities": ["rate"], "methods": ["eti", "wald"]}
    with pytest.warns(bl.BayesLifeWarning, match=r"of 1,000 replications \(rate; eti, wald\).*no estimate"):
        found = run(bl.Exponential(), bl.TypeI(0.1), units=10, truth={"rate": 1}, **asked)
    bayesian, classical = found["no_estimate"].loc["rate"].values
    assert bayesian == classical == pytest.approx(1000 / math.e, abs=4 * 15.3)
    assert "no estimate" in found.attrs["notes"]


def test_with_no_estimate_at_all_every_figure_is_nan():
    with pytest.warns(bl.BayesLifeWarning, match="up to 5 of 5"):
        found = run(bl.Weibull(), bl.TypeI(1e-9), units=3, truth={"shape": 2, "scale": 1}, replications=5)
    assert found[["average", "mse", "coverage", "length"]].to_dataarray().isnull().all()


def test_gangulys_table_4_3_holds_given_a_failure_in_each_step():
    design = {"units": 10, "truth": STEP_RATES, "replications": 2000, "quantities": ["rate"]}
    found = run(STEPS, bl.TypeI(6), given=GIVEN, **design)
    printed = {
        ("rate[1]", "eti"): (0.9640, 0.169),
        ("rate[1]", "hpd"): (0.9546, 0.158),
        ("rate[2]", "eti"): (0.9922, 0.680),
        ("rate[2]", "hpd"): (0.9944, 0.594),
    }
    for key, (coverage, length) in printed.items():
        assert near(cell(found, *key), "coverage", coverage, slack=0.004)
        assert near(cell(found, *key), "length", length, slack=0.01 * length)
    survives, lasts = math.exp(-5 / 12), math.exp(-1 / 4.5)
    kept = 1 - survives**10 - (1 - survives + survives * lasts) ** 10 + (survives * lasts) ** 10
    assert found["discarded"] == pytest.approx(1 - kept, abs=0.03)
    with pytest.warns(bl.BayesLifeWarning, match="no estimate"):
        every = cell(run(STEPS, bl.TypeI(6), **design), "rate[2]", "eti")
    assert near(every, "coverage", 0.955, slack=0.003)
    assert near(every, "length", 0.592, slack=0.005)
    assert not near(every, "length", 0.680)


def test_the_ordered_weibull_shape_is_covered_as_it_should_be():
    model = bl.StepStress(bl.Weibull(shape=VAGUE, rate=VAGUE), [0.8], ordered=True, rule="khamis_higgins")
    truth = {"shape": 2, "rate": [1 / 1.2, 1 / 0.45]}
    found = run(model, bl.TypeI(1.4), units=50, truth=truth, replications=1000, quantities=["shape"])
    assert near(cell(found, "shape", "hpd"), "coverage", 0.953)  # by quadrature; the thesis prints 0.76


def test_a_credible_set_has_the_coverage_and_area_of_its_pivots():
    """Both rates times their total times are Gamma(8), so the set is one region, stretched."""
    model = bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())
    truth, pair = {"strength.rate": 1, "stress.rate": 3}, ("strength.rate", "stress.rate")
    found = run(model, bl.TypeII(8), units=10, truth=truth, replications=60, quantities=[pair], prob=0.6)
    grid = np.linspace(0, 30, 601)
    heights = np.sort(np.outer(*[stats.gamma(8).pdf(grid)] * 2).ravel())[::-1]
    area = np.searchsorted(heights.cumsum() * 0.05**2, 0.6) * 0.05**2
    own = cell(found, "strength.rate & stress.rate", "hpd")
    assert near(own, "coverage", 0.6)
    assert near(own, "length", area * 3 / 7**2)
    assert not found["no_estimate"].any()


def test_each_cell_of_a_grid_is_the_study_alone():
    shared = {"replications": 30, "estimator": "median"}
    models, schemes = [bl.Exponential(), bl.Weibull(shape=1)], [bl.TypeII(5), bl.TypeII(8)]
    grid = run(models, schemes, units=np.array([10, 20]), truth=[{"scale": 2}], **shared)
    assert grid["coverage"].dims == ("model", "scheme", "units", "truth", "quantity", "method")
    alone = run(models[0], schemes[1], units=20, truth={"scale": 2}, **shared)
    chosen = grid.sel(model="Exponential()", scheme="TypeII(failures=8)", units=20, drop=True)
    xr.testing.assert_equal(chosen.isel(truth=0, drop=True), alone)


def test_a_quantity_that_one_model_lacks_is_nan_there():
    models = [bl.Weibull(shape=1), bl.Weibull()]
    asked = {"replications": 10, "estimator": "median"}
    found = run(models, bl.TypeII(8), units=10, truth={"shape": 1, "scale": 1}, **asked)
    assert found["length"].sel(quantity="shape").isnull().all("method").values.tolist() == [True, False]


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_figures_follow_the_unit_of_time(unit):
    def scaled(unit):
        return run(
            bl.Exponential(),
            bl.TypeII(8),
            units=9,
            truth={"scale": unit},
            replications=20,
            quantities="scale",
        )

    plain, other = scaled(1), scaled(unit)
    for name, power in {"average_se": 1, "mse_se": 2, "length_se": 1, "coverage": 0}.items():
        assert np.allclose(other[name] / unit**power, plain[name])


def test_the_result_can_be_saved(type_two, tmp_path):
    type_two.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf"), type_two)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["hdp"]}, "Did you mean 'hpd'"),
        ({"methods": []}, "methods must be a list"),
        ({"methods": [None]}, "Unknown method"),
        ({"estimator": "mode"}, "Unknown estimator"),
        ({"given": True}, "Unknown condition"),
        ({"replications": 0}, "replications must be at least 1"),
        ({"prob": 95}, "write 0.95"),
        ({"draws": 10}, "draws must be at least"),
        ({"seed": -1}, "seed must be"),
        ({"quantities": ["rte[1]"]}, "Did you mean.*B10"),
        ({"quantities": 3}, "quantities must be a list"),
        ({"quantities": ["B100"]}, "strictly between 0 and 100"),
        ({"quantities": ["B10[3]"]}, "step must be at most 2"),
        ({"quantities": [("rate[1]",)]}, "two different quantities"),
        ({"quantities": [("rate[1]", "scale[1]")]}, "lie on a curve"),
        ({"quantities": [("rate[1]", "rate[2]")], "methods": "eti"}, 'Add "hpd"'),
        ({"units": []}, "one or more different entries"),
        ({"units": [20, 20]}, "one or more different entries"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"workers": None, "client": "tcp://scheduler"}, "must be a dask.distributed.Client"),
        ({"checkpoint": 3}, "path of a file"),
        ({"truth": {"rate": [1e-12, 1]}, "given": GIVEN, "replications": 250}, "Only 0 of"),
        ({"model": bl.Exponential(rate=2), "truth": {}}, "nothing to estimate"),
    ],
)
def test_bad_input(options, message):
    usual = {"model": STEPS, "scheme": bl.TypeI(9), "units": 20, "truth": STEP_RATES, "replications": 3}
    with pytest.raises(bl.BayesLifeError, match=message):
        run(**usual | options)
