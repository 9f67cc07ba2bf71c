"""Losses and bias reduction in a study, against closed forms for exponential lives."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayeslife as bl
from bayeslife import losses

DESIGN = {
    "units": 12,
    "truth": {"scale": 10},
    "quantities": "rate",
    "replications": 40,
    "seed": 1,
    "workers": 1,
}


class UpperQuartile(losses.Loss):
    def best_estimate(self, quantity):
        return quantity.quantile(0.75)


def study(**options):
    return bl.study(bl.Exponential(), bl.TypeII(8), **DESIGN | options)


def test_each_loss_is_scored_on_the_same_tests():
    """The rate is gamma with shape 8, so each Bayes estimate is a fixed multiple of the MLE."""
    estimators = ["mean", losses.GeneralEntropy(1), losses.GeneralEntropy(-2), UpperQuartile()]
    found = study(estimator=estimators, methods=["eti", "wald"])["average"].sel(quantity="rate")
    multiples = np.array([8, 7, 72**0.5, stats.gamma.ppf(0.75, 8)]) / 8
    assert found.sel(interval="eti").values == pytest.approx(
        multiples * found.sel(interval="wald").values, rel=2e-3
    )
    assert found["estimator"].values.tolist()[:2] == ["mean", "GeneralEntropy(q=1.0)"]


def test_a_bayes_estimate_that_does_not_exist_is_counted():
    with pytest.warns(bl.BayesLifeWarning, match="milder loss"):
        found = study(estimator=losses.GeneralEntropy(9), replications=5, methods="eti")
    assert (found["not_finite"].item(), np.isnan(found["average"].item())) == (5, True)


def test_the_bias_reduced_location():
    """The MLE's bias is scale / n, and the reduced estimate's is scale / (n r)."""
    design = DESIGN | {"truth": {"scale": 10, "location": 0}, "quantities": "location", "replications": 4000}
    with pytest.warns(bl.BayesLifeWarning, match="no interval"):
        found = bl.study(
            bl.ShiftedExponential(),
            bl.TypeII(8),
            **design,
            methods="wald",
            estimator=["mean", "bias_reduced"],
        )
    errors = (found["average"].values.ravel() - [10 / 12, 10 / 96]) / found["average_se"].values.ravel()
    assert np.abs(errors).max() < 4


def test_a_method_is_selected_as_an_interval():
    found = study()
    xr.testing.assert_identical(found.sel(interval="hpd"), found.sel({"method": "hpd"}))
    assert found["length"].sel(quantity="rate", interval="hpd") < found["length"].loc["rate", "eti"]
    assert xr.concat([found, found], "copy").sizes["method"] == 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"estimator": losses.Linex}, "Unknown estimator"),
        ({"estimator": losses.Linex(1), "methods": "wald"}, 'Add "hpd"'),
        ({"estimator": "bias_reduced"}, "classical"),
        ({"estimator": "bias_reduced", "methods": "wald"}, "first failure time"),
    ],
)
def test_an_estimator_that_would_be_ignored_is_an_error(options, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        study(**options)
