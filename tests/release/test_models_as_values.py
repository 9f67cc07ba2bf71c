"""Models, links, priors, schemes and losses are values: they read back, compare, hash, pickle and replace."""

import dataclasses
import pickle

import pytest
from release import cases

import bayeslife as bl
from bayeslife import priors

PRIOR, RATIO = priors.Gamma(2, 3), priors.Beta(2, 3)

FAMILY_KEYWORDS = {
    bl.Exponential: ["rate", "scale"],
    bl.ShiftedExponential: ["rate", "scale", "location"],
    bl.Weibull: ["shape", "rate", "scale"],
    bl.LogNormal: ["mu", "sigma", "scale"],
    bl.LogLogistic: ["shape", "scale"],
    bl.Gamma: ["shape", "scale"],
    bl.InversePareto: ["shape"],
}

# A class, arguments that read back as they were given, and a change to one of them
VALUES = [
    (bl.Exponential, {"rate": PRIOR, "scale": None}, {"rate": 2}),
    (bl.ShiftedExponential, {"scale": PRIOR, "location": 1}, {"location": priors.Flat()}),
    (bl.Weibull, {"shape": 2, "scale": priors.BLife(0.1, PRIOR), "rate": None}, {"shape": 3}),
    (bl.Weibull, {"shape": {"surge": 1, "wear": PRIOR}, "rate": (PRIOR, None)}, {"shape": {"surge": 2}}),
    (bl.LogNormal, {"mu": priors.Normal(0, 1), "sigma": 2}, {"sigma": PRIOR}),
    (bl.LogLogistic, {"shape": 2, "scale": PRIOR}, {"scale": None}),
    (bl.Gamma, {"shape": PRIOR, "scale": 5}, {"scale": 6}),
    (bl.InversePareto, {"shape": PRIOR}, {"shape": 2}),
    (
        bl.StepStress,
        {
            "family": bl.Weibull(),
            "changes": (3, 5),
            "ordered": True,
            "ratio": RATIO,
            "rule": "khamis_higgins",
        },
        {"changes": (4,)},
    ),
    (
        bl.StepStress,
        {"family": bl.Weibull(), "changes": (3,), "levels": (2, 4), "link": bl.LogLinear(), "use": 1},
        {"family": bl.LogNormal()},
    ),
    (bl.Accelerated, {"family": bl.Weibull(shape=2), "link": bl.Arrhenius("C"), "use": 40}, {"use": 50}),
    (bl.CompetingRisks, {"model": cases.STEPS, "causes": ("surge", "wear")}, {"model": bl.Weibull()}),
    (bl.StressStrength, {"strength": bl.Weibull(), "stress": bl.LogNormal()}, {"stress": bl.Gamma()}),
    (bl.LogLinear, {"slope": PRIOR}, {"slope": None}),
    (bl.InversePower, {"slope": 2}, {"slope": PRIOR}),
    (bl.Arrhenius, {"unit": "C", "slope": PRIOR}, {"unit": "K"}),
    (bl.Eyring, {"unit": "K", "slope": None}, {"slope": 0.7}),
    (priors.Gamma, {"shape": 2, "rate": 3}, {"rate": 4}),
    (priors.InverseGamma, {"shape": 2, "scale": 3}, {"scale": 4}),
    (priors.Beta, {"a": 2, "b": 3}, {"b": 4}),
    (priors.Uniform, {"lower": 2, "upper": 3}, {"upper": 4}),
    (priors.Normal, {"mu": 2, "sigma": 3}, {"sigma": 4}),
    (priors.LogNormal, {"mu": 2, "sigma": 3}, {"sigma": 4}),
    (priors.Range, {"lower": 2, "upper": 3, "prob": 0.9}, {"prob": 0.8}),
    (priors.BLife, {"p": 0.1, "prior": PRIOR}, {"p": 0.01}),
    (bl.TypeI, {"stop": 8}, {"stop": 9}),
    (bl.TypeII, {"failures": 5}, {"failures": 6}),
    (bl.HybridI, {"failures": 5, "stop": 8}, {"stop": 9}),
    (bl.HybridII, {"failures": 5, "stop": 8}, {"stop": 9}),
    (bl.GeneralizedHybridI, {"min_failures": 2, "failures": 5, "stop": 8}, {"stop": 9}),
    (bl.GeneralizedHybridII, {"failures": 5, "stop": 8, "max_stop": 12}, {"stop": 9}),
    (bl.UnifiedHybrid, {"min_failures": 2, "failures": 5, "stop": 8, "max_stop": 12}, {"stop": 9}),
    (bl.ProgressiveI, {"times": (2, 4), "removals": (1,), "shares": None}, {"removals": (2,)}),
    (bl.ProgressiveI, {"times": (2, 4), "shares": (0.25,)}, {"times": (3, 4)}),
    (bl.ProgressiveII, {"removals": (2, 0)}, {"removals": (0, 2)}),
    (bl.ProgressiveHybrid, {"removals": (2, 0), "stop": 8}, {"stop": 9}),
    (bl.AdaptiveProgressive, {"removals": (2, 0), "stop": 8}, {"stop": 9}),
    (bl.losses.Linex, {"a": 1}, {"a": 2}),
    (bl.losses.GeneralEntropy, {"q": 1}, {"q": 2}),
]
each_value = pytest.mark.parametrize(
    ("cls", "arguments", "change"), VALUES, ids=[cls.__name__ for cls, _, _ in VALUES]
)


@pytest.mark.parametrize("family", FAMILY_KEYWORDS, ids=lambda family: family.__name__)
def test_a_family_takes_its_keywords(family):
    for keyword in FAMILY_KEYWORDS[family]:
        assert getattr(family(), keyword) is None
        for setting in (2, PRIOR, None):
            assert getattr(family(**{keyword: setting}), keyword) == setting


@each_value
def test_the_arguments_read_back(cls, arguments, change):
    value = cls(**arguments)
    assert {name: getattr(value, name) for name in arguments} == arguments


@each_value
def test_equal_arguments_give_equal_values(cls, arguments, change):
    value, same, other = cls(**arguments), cls(**arguments), cls(**arguments | change)
    assert value == same
    assert value != other
    assert len({value, same, other}) == 2


@each_value
def test_replace_changes_a_copy(cls, arguments, change):
    value = cls(**arguments)
    assert dataclasses.replace(value, **change) == cls(**arguments | change)
    assert value == cls(**arguments)


@each_value
def test_a_value_survives_pickling(cls, arguments, change):
    assert pickle.loads(pickle.dumps(cls(**arguments))) == cls(**arguments)


@pytest.mark.parametrize("name", cases.SAVED)
def test_every_kind_of_model_is_a_value(name):
    model = cases.SAVED[name].model
    for copy in (pickle.loads(pickle.dumps(model)), dataclasses.replace(model)):
        assert copy == model
        assert hash(copy) == hash(model)


def test_classes_with_the_same_arguments_differ():
    assert bl.Weibull(shape=2) != bl.Gamma(shape=2)
    assert bl.LogLinear() != bl.InversePower()
    assert bl.Arrhenius("C") != bl.Eyring("C")
    assert priors.Normal(0, 1) != priors.LogNormal(0, 1)
    assert bl.HybridI(5, 8) != bl.HybridII(5, 8)


def test_lists_and_labels_read_back_in_one_form():
    model = bl.StepStress(bl.Exponential(rate=[PRIOR, None]), [5], levels=[1, 2])
    assert (model.changes, model.levels, model.family.rate) == ((5,), (1, 2), (PRIOR, None))
    assert (model.ordered, model.rule, model.link, model.use) == (False, "cumulative_exposure", None, None)
    assert bl.StepStress(bl.Exponential(), 5).changes == (5,)
    assert bl.CompetingRisks(bl.Weibull(), causes=[2, 1]).causes == ("1", "2")
    assert bl.ProgressiveII("3, 0*2").removals == (3, 0, 0)


def test_a_range_reads_back_as_the_prior_that_it_stands_for():
    belief = priors.Range(0.2, 0.6)
    read_back = {
        priors.LogNormal: bl.Weibull(shape=belief).shape,
        priors.Normal: bl.LogLinear(slope=belief).slope,
        priors.Beta: bl.StepStress(bl.Exponential(), [5], ordered=True, ratio=belief).ratio,
    }
    for cls, prior in read_back.items():
        assert isinstance(prior, cls)
        assert [prior.quantile(0.025), prior.quantile(0.975)] == pytest.approx([0.2, 0.6])


def test_a_prior_knows_its_support_and_whether_it_is_proper():
    assert (PRIOR.support, PRIOR.proper) == ((0, float("inf")), True)
    assert (priors.Flat().support, priors.Flat().proper) == ((float("-inf"), float("inf")), False)
