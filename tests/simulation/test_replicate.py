"""A replicated test is run as the observed one was."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.lifetimes.model import Design
from bayeslife.simulation.replicate import batches, replicate
from bayeslife.simulation.truth import resolve_truth

REPLICATIONS = 4000


def _replicate(data, model=None, truth=None, replications=REPLICATIONS):
    model, samples = model or bl.Exponential(), data if isinstance(data, dict) else {"": data}
    design = Design(stress=samples[""].stress) if "" in samples else None
    structure, values = resolve_truth(model, truth or {"rate": 1}, design)
    return replicate(structure, values, samples, replications, np.random.default_rng(1))


def _near(outcomes, chance):
    return np.mean(outcomes, axis=0) == pytest.approx(chance, abs=4 * 0.5 / np.sqrt(REPLICATIONS))


def test_each_group_keeps_its_scheme_and_stress():
    data = bl.LifeData.concat(
        bl.TypeI(stop=1).observe([0.5], 5, stress=0), bl.TypeII(failures=2).observe([0.1, 0.2], 4, stress=2)
    )
    model = bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=0)
    tests = _replicate(data, model, {"rate": 1, "slope": 1})
    records = tests.records()[""]
    assert _near(records.failed[:, :5], [1 - np.exp(-1)] * 5)
    assert stats.kstest(records.time[:, 5:].sum(axis=1) * np.exp(2), stats.gamma(2).cdf).pvalue > 1e-3
    assert [(g.scheme, g.units) for g in tests.data(7).groups] == [(g.scheme, g.units) for g in data.groups]
    assert tests.notes == ()


def test_sides_and_causes():
    data = {"strength": bl.Complete().observe([1, 2, 3]), "stress": bl.TypeII(failures=1).observe([1], 2)}
    model = bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())
    again = _replicate(data, model, {"strength.rate": 1, "stress.rate": 5}).data(0)
    assert {side: (own.units, own.failures) for side, own in again.items()} == {
        "strength": (3, 3),
        "stress": (2, 1),
    }
    causes = _replicate(
        bl.LifeData([1], cause="a"), bl.CompetingRisks(bl.Exponential()), {"rate": {"a": 3, "b": 1}}
    )
    assert _near(causes.records()[""].cause[:, 0] == "a", 0.75)


def test_an_unknown_scheme_is_replicated_by_the_censoring_s_own_estimate():
    tests = _replicate(bl.LifeData([0.5, 1, 1.5, 2], [True, False, True, False]), truth={"rate": 1e-9})
    time = tests.records()[""].time
    assert (time[:, 1:] == [1, 2, 2]).all()
    assert _near(time[:, 0] == 1, 1 / 3)  # one of the three units at risk then was censored
    assert "Kaplan-Meier" in tests.notes[0]


def test_each_stress_keeps_its_own_end():
    data = bl.LifeData([1, 1, 2, 1, 1, 9], [True, True, False] * 2, stress=[1, 1, 1, 2, 2, 2])
    assert (_replicate(data, truth={"rate": 1e-9}).records()[""].time == [2, 2, 2, 9, 9, 9]).all()


def test_late_entry():
    records = _replicate(bl.LifeData([3.0], entry=2), bl.Weibull(), {"shape": 2, "scale": 1}).records()[""]
    assert stats.kstest(records.time[:, 0] ** 2 - 4, "expon").pvalue > 1e-3


def test_units_that_entered_late_keep_a_common_window_or_a_common_age():
    entry, failed = np.array([0.0, 1, 2]), [False, True, False]
    for time, ends in (([5, 2, 7], entry + 5), ([5, 2, 5], 5)):
        assert (
            _replicate(bl.LifeData(time, failed, entry=entry), truth={"rate": 1e-9}).records()[""].time
            == ends
        ).all()


def test_a_common_schedule_of_inspections():
    data = bl.LifeData([1, 2, 2], [True, True, False], last_seen=[0, 1, np.nan])
    records = _replicate(data).records()[""]
    assert (records.time - records.last_seen)[records.failed].tolist() == [1] * records.failed.sum()
    assert _near(records.last_seen == 1, [np.exp(-1) - np.exp(-2)] * 3)


def test_units_that_are_inspected_once():
    records = _replicate(bl.LifeData([1, 2, 3], [True, False, True], last_seen=[0, np.nan, 0])).records()[""]
    assert (records.time == [1, 2, 3]).all()
    assert _near(records.failed, -np.expm1([-1, -2, -3]))


def test_a_detection_limit_hides_only_the_early_failures():
    records = _replicate(bl.LifeData([1, 2, 3], last_seen=[0, np.nan, np.nan])).records()[""]
    assert ((records.last_seen == 0) == (records.time <= 1)).all()


def test_irregular_inspections_leave_the_likelihood_right():
    data = bl.LifeData([2, 3, 1.5], last_seen=[0.5, 1, 1.2], entry=[0, 0.5, 0], count=5000)
    tests = _replicate(data, replications=1)
    rate = bl.mle(bl.Exponential(), tests.data(0))["rate"]
    assert rate.value == pytest.approx(1, abs=4 * rate.se)
    assert "period of its own" in tests.notes[0]


def test_size_limits():
    data = bl.LifeData([1, 2], count=20_000)
    with pytest.raises(bl.BayesLifeError, match="fewer replications"):
        _replicate(data)
    assert sum(batches({"": data}, 1000)) == 1000
    assert max(batches({"": data}, 1000)) * data.units <= 500_000
