import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

STEP = bl.datasets.load("xiong_stop_8").data
CAUSES = bl.datasets.load("two_causes_type_i").data
HEATED = bl.LifeData([90, 70, 120, 30, 20, 45, 9, 14, 6], stress=[40] * 3 + [60] * 3 + [80] * 3)
WEIBULL, LINEAR = bl.Weibull(), bl.LogLinear()


def test_labels_follow_arviz():
    post = bl.fit(bl.CompetingRisks(bl.StepStress(WEIBULL, [3], ordered=True)), CAUSES, seed=1)
    assert post.labels[:6] == (
        "shape[1]",
        "shape[2]",
        "scale[1, 1]",
        "scale[1, 2]",
        "scale[2, 1]",
        "scale[2, 2]",
    )
    assert post["scale"].sel(step=1, cause="2").median() == post["scale[1,2]"].median()
    assert post["ratio"].sel(step=1).sel(cause=1).hpd() == post["ratio[1, 1]"].hpd()
    assert post["scale"].median().shape == (2, 2)
    with pytest.raises(bl.BayesLifeError, match=r"Unknown variable 'scale\[3, 1\]'.*scale\[2, 1\]"):
        post["scale[3, 1]"]
    with pytest.raises(bl.BayesLifeError, match="Unknown step 0"):
        post["scale"].sel(step=0)


def test_each_step_and_cause_takes_its_own_prior():
    rate = {1: [priors.Gamma(3, 20), 0.25], "2": priors.Gamma(1, 2)}
    post = bl.fit(bl.CompetingRisks(bl.StepStress(bl.Exponential(rate=rate), [3])), CAUSES, seed=1)
    first, second = np.minimum(CAUSES.time, 3) @ CAUSES.count, np.maximum(CAUSES.time - 3, 0) @ CAUSES.count
    expected = [[(3 + 7) / (20 + first), (1 + 5) / (2 + first)], [0.25, (1 + 6) / (2 + second)]]
    assert post["rate"].mean() == pytest.approx(np.array(expected), rel=0.01)
    assert post["rate[2, 1]"].sd() == 0


def test_a_cause_with_no_failure_yet_needs_naming_and_a_prior():
    model = bl.Exponential(rate={"3": priors.Gamma(2, 10)})
    with pytest.raises(bl.BayesLifeError, match="causes="):
        bl.fit(bl.CompetingRisks(model), CAUSES)
    with pytest.warns(bl.BayesLifeWarning, match="no failure of cause '3'"):
        post = bl.fit(bl.CompetingRisks(model, causes=[1, 2, 3]), CAUSES, seed=1)
    assert post["rate[3]"].mean() == pytest.approx(2 / (10 + CAUSES.time @ CAUSES.count), rel=0.01)


@pytest.mark.parametrize(
    ("link", "other", "convert", "factor"),
    [
        (bl.Arrhenius(unit="C"), bl.Arrhenius(unit="K"), lambda s: s + 273.15, 1),
        (bl.Eyring(unit="C"), bl.Eyring(unit="K"), lambda s: s + 273.15, 1),
        (bl.InversePower(), bl.InversePower(), lambda s: s * 1000, 1),
        (LINEAR, LINEAR, lambda s: s * 1000, 1e-3),
        (LINEAR, LINEAR, lambda s: 20_000 + s / 4, 4),
    ],
)
@pytest.mark.parametrize("family", [WEIBULL, bl.LogNormal()])
def test_results_do_not_depend_on_the_unit_of_stress(family, link, other, convert, factor):
    first = bl.fit(bl.Accelerated(family, link=link, use=25), HEATED, seed=1)
    converted = bl.LifeData(HEATED.time, stress=convert(HEATED.stress))
    second = bl.fit(bl.Accelerated(family, link=other, use=convert(25)), converted, seed=1)
    assert second.life_quantile(0.1).eti() == pytest.approx(first.life_quantile(0.1).eti(), rel=1e-4)
    assert second["slope"].median() == pytest.approx(factor * first["slope"].median(), rel=1e-4)


@pytest.mark.parametrize(
    ("link", "factor"),
    [
        (bl.LogLinear(slope=0.05), np.exp(0.05 * 55)),
        (bl.InversePower(slope=3), (80 / 25) ** 3),
        (bl.Arrhenius(unit="C", slope=0.7), np.exp(0.7 * 11604.518 * (1 / 298.15 - 1 / 353.15))),
        (
            bl.Eyring(unit="C", slope=0.7),
            353.15 / 298.15 * np.exp(0.7 * 11604.518 * (1 / 298.15 - 1 / 353.15)),
        ),
    ],
)
def test_acceleration_factors_are_the_textbooks(link, factor):
    post = bl.fit(bl.Accelerated(WEIBULL, link=link, use=25), HEATED, seed=1)
    assert post.acceleration(80).median() == pytest.approx(factor)
    at_use, at_80 = post.life_quantile(0.1, stress=[25, 80]).median()
    assert (at_use / at_80, at_use) == pytest.approx((factor, post.life_quantile(0.1).median()))


def test_one_stress_level_is_enough_for_a_slope_that_is_believed():
    belief = bl.Arrhenius(unit="C", slope=priors.Range(0.5, 0.9))
    post = bl.fit(bl.Accelerated(WEIBULL, link=belief, use=25), bl.LifeData(HEATED.time, stress=80), seed=1)
    assert post["slope"].eti() == pytest.approx((0.5, 0.9), abs=0.01)


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (bl.Accelerated(WEIBULL, link=LINEAR, use=1), STEP, "no stress column"),
        (
            bl.Accelerated(WEIBULL, link=LINEAR, use=1),
            bl.LifeData([1, 2, 3], stress=5),
            "only one stress level",
        ),
        (bl.StepStress(WEIBULL, [5], levels=[2, 2], link=LINEAR, use=1), STEP, "only one stress level"),
        (bl.StepStress(WEIBULL, [50], levels=[2, 3], link=LINEAR, use=1), STEP, "only one stress level"),
        (
            bl.Accelerated(WEIBULL, link=bl.InversePower(), use=1),
            bl.LifeData([1, 2], stress=[0, 1]),
            "above 0",
        ),
        (bl.CompetingRisks(WEIBULL), STEP, "no cause column"),
        (bl.CompetingRisks(WEIBULL), bl.LifeData([1, 2], cause=["a", ""]), "Row 2"),
        (bl.CompetingRisks(WEIBULL, causes=[1]), CAUSES, "Unknown cause in the data '2'"),
        (bl.Weibull(shape={"1": 2}), CAUSES, "CompetingRisks"),
        (bl.StepStress(bl.Weibull(shape=[1, 2]), [5]), STEP, "common to all steps"),
        (bl.StepStress(bl.Weibull(scale=[1, 2, 3]), [5]), STEP, "2 are needed"),
        (bl.StepStress(bl.Weibull(scale=[1, 2]), [5], ordered=True), STEP, "last step"),
        (bl.ShiftedExponential(location=priors.Uniform(3, 4)), STEP, "failed at 2.01"),
        (bl.StepStress(bl.ShiftedExponential(location=1.5), [1]), STEP, "below the first change"),
        (bl.StressStrength(strength=WEIBULL, stress=WEIBULL), STEP, '"strength"'),
        (WEIBULL, [1, 2, 3], "must be LifeData"),
        (STEP, WEIBULL, "Swap"),
        (WEIBULL, bl.datasets.load("bain"), "Pass its .data"),
        (bl.Weibull, STEP, "with its brackets"),
        (WEIBULL, bl.LifeData([0], False), "No unit was on test"),
    ],
)
def test_a_model_that_does_not_suit_its_data_is_refused(model, data, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.fit(model, data)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bl.StepStress(WEIBULL, [5, 5]), "increasing"),
        (lambda: bl.StepStress(WEIBULL, range(1, 200)), "at most 100"),
        (lambda: bl.StepStress(WEIBULL, [5], rule="khamis"), "Unknown rule"),
        (lambda: bl.StepStress(bl.InversePareto(), [5]), "has no scale"),
        (lambda: bl.StepStress(WEIBULL, [5], ratio=priors.Beta(2, 1)), "ordered=True"),
        (lambda: bl.StepStress(WEIBULL, [5], link=LINEAR, use=1), "levels="),
        (lambda: bl.StepStress(WEIBULL, [5], levels=[1, 2], link=LINEAR), "use="),
        (lambda: bl.StepStress(WEIBULL, [5], levels=[1]), "needs 2 stresses"),
        (lambda: bl.Accelerated(WEIBULL, link=bl.Arrhenius(unit="K"), use=-5), "above 0"),
        (lambda: bl.Arrhenius(), 'unit="C"'),
        (lambda: bl.Eyring(unit="F"), "Unknown unit"),
        (lambda: bl.CompetingRisks(bl.CompetingRisks(WEIBULL)), "takes a family"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        build()


def test_models_show_their_priors_and_keep_labels_as_text():
    model = bl.CompetingRisks(bl.StepStress(bl.Weibull(shape={"<b>": 2}), [5], ordered=True))
    assert eval(repr(model), vars(bl) | {name: getattr(bl, name) for name in bl.__all__}) == model
    assert "shape[&lt;b&gt;]</td><td>known: 2" in model._repr_html_()
