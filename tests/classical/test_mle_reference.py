"""Published and independently computed fits."""

import json

import pytest

import bayeslife as bl

_NAMES = {name: getattr(bl, name) for name in bl.__all__ if name[0].isupper()}


def _check(fit, expected):
    for label, wanted in expected.items():
        estimate = fit.life_quantile(0.1) if label == "life_quantile_0.1" else fit[label]
        for key, value in wanted.items():
            got = estimate.interval(key[:-2]) if key.endswith("95") else getattr(estimate, key)
            assert got == pytest.approx(value, rel=6e-4), (label, key)


@pytest.mark.parametrize(("name", "count"), [("classical", 6), ("public_fits", 11)])
def test_every_reference_case(shared, name, count):
    cases = json.loads((shared / "reference" / f"{name}.json").read_text())
    names = _NAMES | {"read": lambda path: bl.read(shared / path)}
    assert len(cases) >= count
    for case in cases:
        fit = bl.mle(eval(case["model"], names), eval(case["data"], names))
        _check(fit, case["expected"])
        if "log_likelihood" in case:
            assert fit.log_likelihood == pytest.approx(case["log_likelihood"], rel=2e-4)


def _causes(example):
    return bl.CompetingRisks(bl.StepStress(bl.Exponential(), example.changes))


@pytest.mark.parametrize(
    ("name", "model", "expected"),
    [
        (
            "bain",
            lambda example: bl.ShiftedExponential(),
            {"location": {"value": 3}, "scale": {"value": 130.846, "exact95": [84.97, 270.12]}},
        ),
        (
            "insulating_fluid",
            lambda example: bl.Exponential(),
            {"scale": {"value": 10.86125, "bias": 0.9461, "exact95": [5.888, 23.622]}},
        ),
        ("two_causes_type_ii", _causes, {"scale[1, 2]": {"value": 10.5136, "exact95": [4.633, 28.431]}}),
        ("two_causes_type_i", _causes, {"scale[2, 1]": {"value": 3.857, "exact95": [1.75, 11.442]}}),
        (
            "fluid_pair",
            lambda example: bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto()),
            {"reliability": {"value": 0.5928, "wald95": [0.4294, 0.7562]}},
        ),
    ],
)
def test_worked_examples(name, model, expected):
    example = bl.datasets.load(name)
    _check(bl.mle(model(example), example.data), expected)


def test_bias_reduced_location_and_median_are_mitra_s():
    example = bl.datasets.load("mitra")
    fit = bl.mle(bl.StepStress(bl.ShiftedExponential(), example.changes), example.data)
    median = fit.life_quantile(0.5, step=1)
    got = [fit["location"].value, fit["location"].bias_reduced, median.value, median.bias_reduced]
    assert got == pytest.approx([10.05, 9.48, 21.99, 21.40], abs=0.015)


def test_bearing_cage(shared):
    fit = bl.mle(bl.Weibull(), bl.read(shared / "data/public/bearing_cage.csv"))
    assert fit.life_quantile(0.1).interval("profile") == pytest.approx((2094, 22144), rel=3e-4)
    reliability = fit.reliability([100, 8000])
    for method in ("wald", "wald_log", "profile", "percentile", "bca"):
        low, high = reliability.interval(method, seed=1, replications=200)
        assert ((low >= 0) & (low < reliability.value) & (reliability.value < high) & (high <= 1)).all()


def test_carbon_fibres(shared):
    data = {
        side: bl.read(shared / f"data/public/carbon_fibre_{length}mm.csv")
        for side, length in (("strength", 10), ("stress", 20))
    }
    holding = bl.mle(bl.StressStrength(strength=bl.Weibull(), stress=bl.Weibull()), data)["reliability"]
    assert holding.value == pytest.approx(0.7576, abs=1e-4)
    for method in ("profile", "bca"):
        assert holding.interval(method, seed=1, replications=1000) == pytest.approx(
            holding.interval("wald_log"), abs=0.02
        )
