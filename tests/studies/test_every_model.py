"""Each kind of model goes through `mle` with its intervals, and through `study`."""

import numpy as np
import pytest

import bayeslife as bl

WEIBULL, POWER = {"shape": 2, "scale": 100}, bl.InversePower()
TWO_LINKS = bl.Accelerated(
    bl.Weibull(), link={"heat": bl.Arrhenius(unit="C"), "volts": POWER}, use={"heat": 40, "volts": 5}
)
STEPPED = bl.StepStress(bl.Weibull(), bl.AtFailures([30]), levels=[1, 2], link=POWER, use=1)
EARLY = bl.LimitedFailure(bl.Exponential())

# The model, its units, the truth, and a quantity that needs no further option.
CASES = {
    "two stresses": (
        TWO_LINKS,
        {(60, 5): 30, (60, 10): 30, (80, 5): 30},
        WEIBULL | {"slope": {"heat": 0.3, "volts": 1}},
        "slope[volts]",
    ),
    "varying shape": (
        bl.Accelerated(bl.LogNormal(), link=POWER, use=1, shape_slope=True),
        {2: 40, 4: 40},
        {"sigma": 1, "scale": 100, "slope": 1, "shape_slope": 0.4},
        "shape_slope",
    ),
    "profiles": (
        bl.Accelerated(bl.Weibull(), link=POWER, use=1),
        {bl.Profile.ramp(1, 0.1): 30, bl.Profile.steps([40], [1, 2]): 30, 1: 20},
        WEIBULL | {"slope": 1},
        "B10",
    ),
    "changes at failures": (STEPPED, 80, WEIBULL | {"slope": 1}, "slope"),
    "groups": (
        bl.Grouped(bl.Weibull()),
        {"A": 40, "B": 40},
        {"shape": 2, "scale": {"A": 60, "B": 100}},
        "scale[A]",
    ),
    "batches": (bl.Batches(bl.Weibull()), dict.fromkeys("ABCDEFGH", 10), WEIBULL | {"spread": 0.5}, "shape"),
    "threshold": (bl.Shifted(bl.Weibull()), 80, {"shape": 1.8, "scale": 60, "location": 40}, "B10"),
    "limited failure": (
        bl.LimitedFailure(bl.Weibull()),
        100,
        {"shape": 2, "scale": 40, "fraction": 0.5},
        "fraction",
    ),
    "mixture": (
        bl.Mixture([bl.Weibull(), bl.Weibull()]),
        80,
        {"shape": [3, 5], "scale": [10, 100], "weight": [0.4, 0.6]},
        "weight[1]",
    ),
    "a model for each cause": (
        bl.CompetingRisks({"early": EARLY, "late": bl.Weibull()}),
        100,
        {"scale": {"early": 5, "late": 100}, "fraction[early]": 0.3, "shape[late]": 3},
        "B50",
    ),
    "masked causes": (
        bl.CompetingRisks(bl.Weibull(), masked="|"),
        80,
        {"shape": {"a": 1, "b": 3}, "scale": {"a": 150, "b": 100}},
        "shape[b]",
    ),
    "generalized gamma": (bl.GeneralizedGamma(), 100, {"scale": 60, "sigma": 0.5, "q": 0.5}, "B10"),
    **{
        family.__name__: (
            family(),
            60,
            {"shape": 0.5 if family is bl.BirnbaumSaunders else 2, "scale": 50},
            "B10",
        )
        for family in (
            bl.BirnbaumSaunders,
            bl.Frechet,
            bl.Gompertz,
            bl.InverseGaussian,
            bl.GeneralizedExponential,
        )
    },
    **{
        family.__name__: (family(), 60, {"mu": 130, "sigma": 8}, "mu")
        for family in (bl.Normal, bl.SmallestExtremeValue)
    },
}
SCHEME = bl.TypeI(150)


def masked(data):
    cause = np.where(data.failed & (np.arange(len(data)) % 4 == 0), "a|b", data.cause)
    return bl.LifeData(data.time, data.failed, count=data.count, cause=cause)


def estimate_of(fit, quantity):
    return fit.life_quantile(float(quantity[1:]) / 100) if quantity.startswith("B") else fit[quantity]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_intervals_of_mle_agree_with_the_standard_error(case):
    model, units, truth, quantity = CASES[case]
    data = bl.simulate(model, SCHEME, units=units, truth=truth, seed=1)
    estimate = estimate_of(bl.mle(model, masked(data) if case == "masked causes" else data), quantity)
    for method in ("wald_log", "profile", "percentile"):
        # With these sizes a 68% interval reaches about one standard error to either side.
        low, high = estimate.interval(method, 0.68, seed=1, replications=60)
        assert low < estimate.value < high
        assert high - low == pytest.approx(2 * estimate.se, rel=0.45), method


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In up to")
@pytest.mark.parametrize("case", CASES)
def test_a_study_finds_the_truth(case):
    model, units, truth, quantity = CASES[case]
    options = {"methods": ["eti", "wald"], "estimator": "median", "replications": 8, "draws": 500, "seed": 1}
    found = bl.study(model, SCHEME, units=units, truth=truth, quantities=quantity, workers=1, **options)
    standard_error = found["length"] / 3.92
    assert (found["no_estimate"] <= 1).all()
    assert (found["coverage"] >= 5 / 8).all()
    assert (abs(found["average"] - found["true_value"]) < 4 * standard_error / 7**0.5).all()
    assert standard_error.sel(interval="eti").item() == pytest.approx(
        standard_error.sel(interval="wald").item(), rel=0.3
    )
