"""Operating characteristics against binomial and order-statistic formulas."""

import math

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors


def near(figure, expected):
    return abs(figure.value - expected) <= 4 * figure.se


def test_steps_are_binomial():
    model = bl.StepStress(bl.Exponential(), [5])
    found = bl.operating_characteristics(model, bl.TypeI(6), units=10, truth={"scale": [12, 4.5]}, seed=1)
    first, second = 1 - math.exp(-5 / 12), math.exp(-5 / 12) * (1 - math.exp(-1 / 4.5))
    for step, chance in enumerate([first, second], 1):
        assert near(found[f"failures[{step}]"], 10 * chance)
        assert near(found[f"empty[{step}]"], (1 - chance) ** 10)
        assert found[f"failures[{step}]"].se == pytest.approx(stats.binom(10, chance).std() / 100, rel=0.05)
    assert near(found["any_empty"], (1 - first) ** 10 + (1 - second) ** 10 - (1 - first - second) ** 10)
    assert near(found["failures"], 10 * (first + second))
    assert not near(found["failures[2]"], 10 * (1 - math.exp(-1 / 4.5)))
    assert found.table.loc["duration"].tolist() == pytest.approx([6, 0], abs=1e-3)


def test_a_type_two_test_lasts_as_its_order_statistic():
    found = bl.operating_characteristics(bl.Exponential(), bl.TypeII(5), units=12, truth={"scale": 3}, seed=1)
    assert near(found["duration"], (3 / np.arange(8, 13)).sum())
    assert near(found["duration_95"], -3 * math.log1p(-stats.beta(5, 8).ppf(0.95)))
    assert found["duration_95"].se < 0.03
    assert found["failures"] == (5, 0)
    assert list(found) == ["duration", "duration_95", "failures", "any_empty"]


def test_without_a_truth_the_priors_are_averaged_over():
    found = bl.operating_characteristics(
        bl.Exponential(rate=priors.Gamma(2, 20)), bl.TypeI(3), units=10, seed=1
    )
    assert near(found["failures"], 10 * (1 - (20 / 23) ** 2))
    assert near(found["any_empty"], (20 / 50) ** 2)
    assert not near(found["any_empty"], math.exp(-3))


def test_causes_and_stress_levels_have_their_own_rows():
    model = bl.CompetingRisks(bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=0))
    truth = {"rate": {"<wear>": 0.1, "surge": 0.3}, "slope": math.log(2)}
    found = bl.operating_characteristics(model, bl.TypeI(1), units={1: 8, 2: 4}, truth=truth, seed=1)
    assert near(found["failures[1]"], 8 * (1 - math.exp(-0.8)))
    assert near(found["empty[2, <wear>]"], (1 - (1 - math.exp(-1.6)) / 4) ** 4)
    assert "&lt;wear&gt;" in found._repr_html_()
    assert "failures[2, surge]" in repr(found)
    with pytest.raises(bl.BayesLifeError, match="Unknown figure"):
        found["failures[3]"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bl.Weibull(), "that of scale.*truth="),
        (
            bl.StepStress(bl.Exponential(scale=1), [1], levels=[1, 2], link=bl.LogLinear(), use=0),
            "that of slope",
        ),
        (
            bl.StepStress(bl.ShiftedExponential(scale=1, location=priors.Uniform(0, 2)), [1]),
            "beyond the first change",
        ),
    ],
)
def test_priors_that_cannot_be_drawn_from_are_rejected(model, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.operating_characteristics(model, bl.TypeI(3), units=5)
