"""Inputs that have broken other libraries: each gets a right answer, a warning or a reason."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors

FAMILIES = [bl.Weibull, bl.LogNormal, bl.LogLogistic, bl.Gamma]
SURVIVORS = bl.LifeData([100], False, count=20)
LATE = bl.TypeI(20).observe([15, 16, 17, 18], units=10)
TRUNCATED = bl.LifeData([3, 5, 7, 12, 20], entry=[1, 2, 3, 4, 5])


def shifted_steps(location, a):
    family = bl.ShiftedExponential(scale=priors.InverseGamma(0, 0), location=location)
    return bl.StepStress(family, [14.5], ordered=True, ratio=priors.Beta(a, 1))


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        *((family(), SURVIVORS, "scale.*no failure.*proper prior") for family in [*FAMILIES, bl.Exponential]),
        *((family(), bl.LifeData([5.0] * 20), "no spread of life") for family in FAMILIES[:3]),
        (bl.LogLogistic(scale=priors.InverseGamma(0, 0)), TRUNCATED, "going to 0.*late"),
        (bl.Weibull(), bl.LifeData([5, 7], last_seen=0), "No unit was ever seen working"),
        (bl.Weibull(scale=priors.Flat()), LATE, "growing without limit"),
        (bl.Weibull(shape=priors.Gamma(0, 0)), bl.LifeData([1, 2], [True, False]), "shape"),
        (bl.Weibull(shape=priors.Flat()), bl.LifeData([2, 1], [True, False]), "shape"),
        (bl.ShiftedExponential(), bl.LifeData([5, 5]), "no unit was on test after the first failure"),
        (bl.ShiftedExponential(location=priors.Flat()), bl.LifeData([1, 2], [True, False]), "improper"),
        (bl.StepStress(bl.Exponential(), [14.5]), LATE, "no failure in step 1.*ordered=True"),
        (bl.StepStress(bl.Weibull(), [14.5]), LATE, "no failure in step 1"),
        (bl.StepStress(bl.LogNormal(), [16.5, 30]), LATE, "No unit was on test after 30"),
        (
            bl.StepStress(bl.Exponential(), [5]),
            bl.TypeI(8).observe([5, 5, 5], units=9),
            "no failure in step 2",
        ),
        (bl.StepStress(bl.Exponential(), [14.5], ordered=True, ratio=priors.Beta(0, 1)), LATE, "ratio"),
        (
            bl.StepStress(bl.Exponential(), [14.5], ordered=True, ratio=priors.Beta(1, 0)),
            LATE,
            "infinite mass",
        ),
        (bl.ShiftedExponential(location=priors.Gamma(0, 0)), LATE, "infinite mass"),
        (
            bl.StepStress(
                bl.Weibull(), [14.5], levels=[1, 2], use=0, link=bl.LogLinear(slope=priors.Gamma(0, 0))
            ),
            LATE,
            "infinite mass",
        ),
        (shifted_steps(priors.Flat(), 1), LATE, r"location.*no failure in step 1.*Beta\(2, 1\)"),
        (
            bl.CompetingRisks(bl.Weibull(), causes=["a", "b"]),
            bl.LifeData([1, 2, 3], cause="a"),
            "cause 'b'",
        ),
        (
            bl.StressStrength(strength=bl.Weibull(), stress=bl.Gamma()),
            {"strength": SURVIVORS, "stress": LATE},
            "strength sample",
        ),
    ],
)
def test_an_improper_posterior_is_refused_with_its_remedy(model, data, message):
    with pytest.raises(bl.BayesLifeError, match=f"(?=.*improper).*{message}"):
        bl.fit(model, data)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (shifted_steps(priors.Flat(), 2), LATE),
        (shifted_steps(priors.Uniform(0, 20), 1), LATE),
        (bl.Gamma(), TRUNCATED),
        (bl.LogLogistic(scale=priors.Range(1, 100)), TRUNCATED),
        (bl.LogNormal(sigma=1), TRUNCATED),
        (bl.LogNormal(sigma=0.001), LATE),
        (bl.LogNormal(mu=priors.Flat(), sigma=priors.InverseGamma(0, 0)), LATE),
        (bl.Weibull(scale=priors.Uniform(0, 1e9), shape=priors.Uniform(1, 30)), LATE),
    ],
)
@pytest.mark.filterwarnings("ignore:Every unit entered late")
def test_its_proper_neighbours_are_fitted(model, data):
    assert bl.fit(model, data, seed=1).diagnostics.ok


def test_a_flat_location_with_an_empty_step_lowers_the_ratios_first_exponent():
    """Integrating the location out gives a factor 1 / ratio, so Beta(2, 1) becomes uniform."""
    assert bl.fit(shifted_steps(priors.Flat(), 2), LATE, seed=1)["ratio[1]"].eti() == pytest.approx(
        (0.025, 0.975), abs=0.005
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "data",
    [
        bl.LifeData([13760, 13467, 12011, 7798, 7928], [True] + [False] * 4),
        bl.LifeData([5.0]),
        bl.LifeData([5.0] * 3),
    ],
)
def test_where_the_data_cannot_show_a_shape_the_prior_is_said_to_drive_it(family, data):
    with pytest.warns(bl.BayesLifeWarning, match="prior on (shape|sigma), more than the data"):
        post = bl.fit(family(), data, seed=1)
    assert "more than the data" in repr(post)


def test_no_failure_gives_the_weibayes_bound_and_a_note():
    with pytest.warns(bl.BayesLifeWarning, match="every upper bound on it is the prior's"):
        post = bl.fit(bl.Weibull(shape=2, rate=priors.Flat()), SURVIVORS, seed=1)
    assert post["scale"].eti(0.9, side="lower") == pytest.approx(
        ((20 * 100**2 / -np.log(0.1)) ** 0.5, np.inf), rel=2e-3
    )


def test_notes_name_only_the_bound_that_a_prior_decides():
    with pytest.warns(bl.BayesLifeWarning):
        post = bl.fit(bl.Weibull(shape=2, scale=priors.Range(10, 1e5)), SURVIVORS, seed=1)
    assert post.life_quantile(0.1).notes[1:] == [
        "The prior on scale, more than the data, drives the upper bound of B10 life."
    ]
    assert not bl.fit(bl.Weibull(), bl.datasets.load("balakrishnan").data, seed=1).notes


def test_a_slope_that_only_the_prior_bounds_is_warned_of():
    data = bl.LifeData(
        [10, 3, 4, 2, 1, 1.5], [False] + [True] * 5, count=[9, 1, 1, 1, 1, 1], stress=[1] + [2] * 5
    )
    with pytest.warns(bl.BayesLifeWarning, match="upper bound of slope"):
        bl.fit(bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=0.5), data, seed=1)


@pytest.mark.parametrize("family", [bl.Exponential(), bl.Weibull(shape=1.2), bl.Gamma(shape=1)])
def test_data_against_the_order_is_fitted_with_a_warning(family):
    data = bl.TypeI(20).observe([*np.linspace(0.2, 4.9, 12), 12], units=20)
    with pytest.warns(bl.BayesLifeWarning, match="contradict the order restriction.*change at 5"):
        post = bl.fit(bl.StepStress(family, [5], ordered=True), data, seed=1)
    assert post["ratio[1]"].hpd().high == 1


def test_a_change_that_no_unit_reached_is_warned_of():
    with pytest.warns(bl.BayesLifeWarning, match="No unit was on test after the change at 30"):
        post = bl.fit(bl.StepStress(bl.Weibull(), [16.5, 30], ordered=True), LATE, seed=1)
    assert post["ratio[2]"].eti() == pytest.approx((0.025, 0.975), abs=0.01)


def test_many_flat_scales_pull_a_tampered_shape_to_zero_and_the_default_does_not():
    data = bl.Complete().observe(stats.weibull_min(2).ppf((np.arange(80) + 0.5) / 80))
    few, many = [0.1, 0.5, 0.9, 1.3], np.arange(0.1, 1.5, 0.1)
    flat = bl.Weibull(scale=priors.InverseGamma(0, 0))
    with pytest.warns(bl.BayesLifeWarning) as caught:
        bl.fit(bl.StepStress(flat, few, rule="khamis_higgins"), data, seed=1)
    assert any("pulls the shape towards 0" in str(warning.message) for warning in caught)
    with pytest.raises(bl.ImproperPosteriorError, match="pulls the shape towards 0"):
        bl.fit(bl.StepStress(flat, many, rule="khamis_higgins"), data)
    for family in (bl.Weibull(), bl.Weibull(rate=priors.Gamma(0, 0))):
        assert (
            1 < bl.fit(bl.StepStress(family, few, rule="khamis_higgins"), data, seed=1)["shape"].median() < 3
        )


def test_a_unit_censored_at_zero_changes_nothing():
    padded = bl.LifeData.concat(LATE, bl.LifeData([0], False, count=5))
    for model in (bl.Weibull(), bl.LogNormal(), bl.ShiftedExponential(location=priors.Flat())):
        assert bl.fit(model, padded, seed=1).summary().equals(bl.fit(model, LATE, seed=1).summary())


def test_counts_in_the_millions():
    data = bl.LifeData([10, 20, 30, 40], [True, True, True, False], count=[1e6, 3e6, 2e6, 9e6])
    few = stats.CensoredData(np.repeat([10, 20, 30], [1, 3, 2]), right=[40] * 9)
    post = bl.fit(bl.Weibull(), data, seed=1)
    assert post["shape"].median() == pytest.approx(stats.weibull_min.fit(few, floc=0)[0], rel=1e-4)
    assert post.diagnostics.ess > 0.8 * post.diagnostics.draws


def test_a_posterior_beyond_floating_point_says_so():
    with pytest.warns(bl.BayesLifeWarning) as caught:
        bl.fit(bl.Exponential(rate=priors.Gamma(1e-4, 1e-4)), SURVIVORS, seed=1)
    assert any("floating point" in str(warning.message) for warning in caught)
