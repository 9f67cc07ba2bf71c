import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors

WEARING = bl.simulate(bl.Weibull(), bl.TypeII(40), units=60, truth={"shape": 3, "scale": 10}, seed=1)


def test_prior_predictive_failures_are_beta_binomial():
    # With a Gamma(a, 1) rate, survival to time 1 has the mean 2^-a; with a = 1 it is uniform.
    model = bl.Exponential(rate=priors.Gamma(1, 1))
    drawn = bl.prior_predictive(model, bl.TypeI(1), units=4, replications=5000, seed=1)
    assert stats.chisquare(np.bincount(drawn.failures)).pvalue > 1e-3
    assert np.corrcoef(drawn.draws["rate"], drawn.failures)[0, 1] > 0.5
    assert (drawn.data(7).failures, drawn.data(7).scheme) == (drawn.failures[7], bl.TypeI(1))
    assert "duration" in repr(drawn)


def test_prior_predictive_keeps_a_b_life_and_the_first_change():
    family = bl.Weibull(shape=priors.Range(1.5, 3), scale=priors.BLife(0.1, priors.Range(100, 400, 0.8)))
    model = bl.CompetingRisks(bl.Accelerated(family, link=bl.InversePower(slope=2), use=1), causes=["a", "b"])
    draws = bl.prior_predictive(model, bl.TypeI(50), units={2: 5, 4: 5}, replications=4000, seed=1).draws
    b10 = draws["scale"] * (-np.log(0.9)) ** (1 / draws["shape"])
    assert np.quantile(b10, [0.1, 0.9]) == pytest.approx([100, 400], rel=0.05)
    shifted = bl.ShiftedExponential(rate=1, location=priors.Uniform(0, 10))
    drawn = bl.prior_predictive(bl.StepStress(shifted, [2], ordered=True), bl.Complete(), units=3, seed=1)
    assert stats.kstest(drawn.draws["location"], stats.uniform(0, 2).cdf).pvalue > 1e-3


def test_prior_predictive_names_the_improper_prior():
    with pytest.raises(bl.BayesLifeError, match=r"improper prior \(scale: 1/scale"):
        bl.prior_predictive(bl.Weibull(), bl.TypeI(1), units=5)


def inspected(data):
    time = np.where(data.failed, np.ceil(data.time), np.ceil(data.time.max()))
    return bl.LifeData(time, data.failed, count=data.count, last_seen=np.where(data.failed, time - 1, np.nan))


def truncated(data):
    entry = np.arange(len(data)) % 4.0
    kept = data.time > entry
    return bl.LifeData(data.time[kept], data.failed[kept], count=data.count[kept], entry=entry[kept])


@pytest.mark.parametrize(
    ("recorded", "note"), [(lambda d: d, ""), (inspected, "inspected"), (truncated, "enters")]
)
def test_the_right_family_passes_and_the_wrong_one_fails(recorded, note):
    right, wrong = (
        bl.predictive_check(bl.fit(model, recorded(WEARING), seed=1), replications=3000, seed=1)
        for model in (bl.Weibull(), bl.Exponential())
    )
    assert right.ok
    assert "sd of log failure times" in wrong.surprising
    assert "does not reproduce" in repr(wrong)
    assert note in " ".join(right.notes)
    assert ("failures" in right.table.index) == bool(note)  # a Type-II scheme fixes it


def test_a_p_value_is_the_predictive_probability():
    # The first of n failures is Lomax with scale total / n.
    check = bl.predictive_check(
        bl.fit(bl.Exponential(), data := bl.LifeData([1, 2, 3, 9]), seed=1), replications=20_000, seed=1
    )
    expected = 2 * stats.lomax.sf(1, 4, scale=data.time.sum() / 4)
    assert check.table.loc["first failure", "p_value"] == pytest.approx(expected, abs=0.03)


def test_a_link_that_misses_one_stress_is_caught_there():
    groups = [
        bl.TypeII(15).observe(scale * stats.weibull_min.ppf(np.arange(1, 16) / 21, 4), 20, stress=stress)
        for stress, scale in ((1, 100), (2, 15), (3, 10))
    ]
    model = bl.Accelerated(bl.Weibull(shape=4), link=bl.LogLinear(), use=0)
    check = bl.predictive_check(bl.fit(model, bl.LifeData.concat(groups), seed=1), seed=1)
    assert "median failure time at stress 2" in check.surprising


def test_steps_causes_and_sides_have_features_of_their_own():
    example = bl.datasets.load("two_causes_type_i")
    model = bl.CompetingRisks(bl.StepStress(bl.Exponential(), example.changes))
    check = bl.predictive_check(bl.fit(model, example.data, seed=1), replications=300, seed=1)
    assert check.ok
    assert check.observed["failures of cause 2"] == (example.data.cause == "2").sum()
    assert check.observed["failures in step 1"] == (example.data.time <= example.changes[0]).sum()
    sides = bl.StressStrength(strength=bl.LogNormal(), stress=bl.LogNormal())
    check = bl.predictive_check(
        bl.fit(sides, bl.datasets.load("planes_scheme_1").data, seed=1), replications=300, seed=1
    )
    assert (check.observed["strength: first failure"], check.observed["stress: first failure"]) == (1.2, 3.3)


def test_statistics_of_ones_own():
    posterior = bl.fit(bl.Weibull(), WEARING, seed=1)
    own = bl.predictive_check(posterior, statistics={"end": lambda d: d.time.max()}, replications=100, seed=1)
    usual = bl.predictive_check(posterior, replications=100, seed=1)
    assert own.table.loc["end"].tolist() == usual.table.loc["last failure"].tolist()
    for statistics, message in [
        ({"t": lambda d: d.time}, "one number"),
        (len, "dict"),
        ({"n": len}, "nothing to check"),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.predictive_check(posterior, statistics=statistics, replications=100)


def test_a_test_that_plainly_ended_at_a_failure_is_replicated_so():
    def failures(end):
        data = bl.LifeData([20, 37, 46, 63, end], failed=[1, 1, 1, 1, 0], count=[1, 1, 1, 1, 6])
        return bl.predictive_check(bl.fit(bl.Exponential(), data, seed=1), seed=1).replicated.get(
            "failures", [4]
        )

    assert set(failures(63)) == {4}
    assert len(set(failures(70))) > 4
