"""Which models are tried when none is named, and which are suggested when one does not fit."""

import numpy as np
import pytest

import bayeslife as bl

LIMITED = bl.LimitedFailure(bl.Weibull())


def simulated(model, truth, units=2000, stop=1000):
    return bl.simulate(model, bl.TypeI(stop), units=units, truth=truth, seed=1)


@pytest.mark.parametrize("family", [bl.Weibull, bl.LogNormal])
def test_the_circuits_fail_a_plain_family_and_the_check_names_limited_failure(family, shared):
    data = bl.read(shared / "data" / "public" / "limited_circuits.csv")
    check = bl.predictive_check(bl.fit(family(), data, seed=1), seed=1)
    assert not check.ok
    assert "Try LimitedFailure" in repr(check)
    assert bl.predictive_check(bl.fit(bl.LimitedFailure(family()), data, seed=1), seed=1).ok


def test_two_subpopulations_fail_a_weibull_and_the_check_names_a_mixture():
    truth = {"shape": [4, 4], "scale": [50, 600], "weight": [0.4, 0.6]}
    data = simulated(bl.Mixture([bl.Weibull(), bl.Weibull()]), truth, units=80)
    assert "Try Mixture" in repr(bl.predictive_check(bl.fit(bl.Weibull(), data, seed=1), seed=1))


def test_with_no_candidates_the_usual_ones_are_tried():
    data = simulated(LIMITED, {"shape": 1.5, "scale": 50, "fraction": 0.01})
    found = bl.compare(data, seed=1)
    assert found.best.model == LIMITED
    assert {"Weibull()", "LogNormal()", "Gamma()"} < set(found.table.index)
    assert found.table["B10"].iloc[0] == np.inf
    plain = found.posteriors["Weibull()"].life_quantile(0.1).median()
    assert found.table.loc["Weibull()", "B10"] == plain


def test_few_failures_get_only_the_plain_families():
    found = bl.compare(data=bl.LifeData([3, 5, 6, 8, 9, 12]), seed=1)
    assert len(found.table) == 5


def test_a_wider_model_that_wins_by_a_hair_is_not_the_best():
    found = bl.compare(bl.datasets.load("simulated_field").data, seed=1)
    assert found.table.index[0] == repr(LIMITED)
    assert isinstance(found.best.model, bl.Family)
    assert "is simpler" in found.notes[0]
