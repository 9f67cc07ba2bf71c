"""What Python says where the numbers alone would mislead."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

OVEN = bl.simulate(
    bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=10),
    bl.TypeI(5000),
    units={40: 15, 60: 15, 80: 15},
    truth={"shape": 2, "scale": 2e5, "slope": 0.6},
    seed=1,
)
TIMES = bl.LifeData([55, 70, 82, 90, 97, 104, 110, 118, 127, 140])

every_route = pytest.mark.parametrize(
    "route", [bl.fit, bl.mle, lambda model, data: bl.compare([model], data)]
)


def heated(unit, use):
    return bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit=unit), use=use)


@every_route
def test_pooled_stresses(route):
    with pytest.warns(bl.BayesLifeWarning, match=r"3 stresses \(40, 60, 80\).*pools"):
        route(bl.Weibull(), OVEN)


@every_route
def test_a_stress_column_that_does_not_follow_the_steps(route):
    time = TIMES.time
    model = bl.StepStress(bl.Exponential(), [100])
    route(model, bl.LifeData(time, stress=np.where(time > 100, 2, 1)))
    with pytest.warns(bl.BayesLifeWarning, match="do not follow the steps"):
        route(model, bl.LifeData(time, stress=[1, 2] * 5))


@every_route
@pytest.mark.parametrize(("unit", "use", "message"), [("K", 10, "283.15 K"), ("C", 283.15, "write 10")])
def test_mistaken_units_of_temperature(route, unit, use, message):
    route(heated("C", 10), OVEN)
    with pytest.warns(bl.BayesLifeWarning, match=message):
        route(heated(unit, use), OVEN)


def test_confounded_stresses_are_named():
    data = bl.LifeData(TIMES.time, stress={"heat": [1, 2] * 5, "volts": [10, 20] * 5})
    links = {"heat": bl.LogLinear(), "volts": bl.InversePower()}
    with pytest.warns(bl.BayesLifeWarning) as caught:
        bl.fit(bl.Accelerated(bl.Weibull(), link=links, use={"heat": 0, "volts": 5}), data, seed=1)
    assert "confounds the stresses 'heat' and 'volts'" in str(caught[0].message)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bl.Weibull(shape=priors.Range(0.4, 0.6)), "shape.*far higher"),
        (bl.Weibull(shape=4, scale=priors.Range(1000, 1100)), "scale.*far lower"),
        (bl.Weibull(shape=4, scale=priors.Uniform(20, 70)), "scale.*far higher"),
    ],
)
def test_a_conflict_is_named_whoever_wins(model, message):
    for seed in range(30):
        with pytest.warns(bl.BayesLifeWarning, match=message):
            bl.fit(model, TIMES, seed=seed)


def test_data_from_the_prior_are_seldom_called_a_conflict():
    rng, alarms = np.random.default_rng(1), 0
    model = bl.Weibull(shape=priors.LogNormal(0.7, 0.3), scale=priors.LogNormal(0, 0.3))
    for _ in range(100):
        truth = {"shape": rng.lognormal(0.7, 0.3), "scale": rng.lognormal(0, 0.3)}
        try:
            bl.fit(
                model, bl.simulate(model, bl.TypeII(6), units=12, truth=truth, seed=rng), draws=1000, seed=rng
            )
        except bl.BayesLifeWarning:
            alarms += 1
    assert alarms <= 3


@pytest.mark.parametrize("family", [bl.Weibull, bl.LogNormal, bl.LogLogistic])
def test_where_every_unit_enters_late_the_default_is_proper_and_the_fit_says_so(family, shared):
    data = bl.read(shared / "data" / "public" / "late_entry_transformers.csv")
    with pytest.warns(bl.BayesLifeWarning, match="Every unit entered late"):
        post = bl.fit(family(), data, seed=1)
    assert 3 < post.life_quantile(0.1).median() < 50
    seen = bl.mle(family(), data).reliability(5, age=40).value
    assert post.reliability(5, age=40).median() == pytest.approx(seen, abs=0.01)


def test_a_gamma_with_late_entry_is_not_called_improper():
    data = bl.LifeData(
        [200, 33, 44, 143, 46, 124],
        [0, 1, 1, 1, 1, 1],
        stress=[1, 3, 3, 2, 3, 2],
        entry=[0, 16, 33, 0, 10, 81],
    )
    assert bl.fit(bl.Accelerated(bl.Gamma(), link=bl.InversePower(), use=0.5), data, seed=1).diagnostics.ok


def test_a_prior_that_moves_a_b_life_is_noted(shared):
    data = bl.read(shared / "data" / "public" / "bearing_cage.csv")
    notes = bl.fit(bl.Weibull(shape=priors.Range(1.5, 3)), data, seed=1).life_quantile(0.1).notes
    assert any("prior on shape" in note and "upper bound" in note and "higher" in note for note in notes)
    vague = bl.fit(bl.Weibull(shape=priors.Range(0.1, 30)), data, seed=1).life_quantile(0.1).notes
    assert not any("prior" in note for note in vague)


@pytest.mark.filterwarnings("ignore:.*only barely finite")
def test_a_summary_warns_of_a_rough_moment_as_mean_does():
    data = bl.LifeData([2e-4, 3e-4, 4e-4, 5e-4])
    post = bl.fit(bl.Weibull(shape=priors.Uniform(0.5, 30)), data, seed=1)
    for ask in (post["rate"].mean, post.summary):
        with pytest.warns(bl.BayesLifeWarning, match="of rate rests on a few extreme draws"):
            ask()


def test_a_threshold_that_the_data_do_not_identify_is_named(shared):
    public = shared / "data" / "public"
    with pytest.warns(bl.BayesLifeWarning, match="do not identify location"):
        bl.fit(bl.Shifted(bl.Weibull()), bl.read(public / "interval_alloy_c.csv"), seed=1)
    assert not bl.fit(bl.Shifted(bl.Weibull()), bl.read(public / "alloy_t7987.csv"), seed=1).remarks


def test_suspects_that_are_taken_for_a_cause_are_pointed_out():
    data = bl.LifeData([1, 2, 3, 4, 5, 6], cause=["a", "b", "a|b"] * 2)
    with pytest.warns(bl.BayesLifeWarning, match="masked='\\|'"):
        bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1)
    assert not bl.fit(bl.CompetingRisks(bl.Exponential(), masked="|"), data, seed=1).remarks


def test_a_cause_that_is_only_ever_suspected_is_named_as_such():
    model = bl.CompetingRisks(bl.Weibull(), causes=["a", "b"], masked="|")
    with pytest.raises(bl.ImproperPosteriorError, match="No failure is known to be of cause 'b'"):
        bl.fit(model, bl.LifeData(TIMES.time, cause=["a", "a|b"] * 5), seed=1)
