"""A name from another program gets ours as a hint."""

import copy
import pickle

import pytest

import bayeslife as bl

DATA = bl.LifeData([10, 25, 31, 44, 52])


@pytest.fixture(scope="module")
def post():
    return bl.fit(bl.Weibull(), DATA, draws=500, seed=1)


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (lambda post: bl.fit(bl.Weibull(), DATA, random_seed=1), "called seed="),
        (lambda post: bl.Weibull(beta=2), "called shape="),
        (lambda post: post["eta"], "called 'scale'"),
        (lambda post: post["MTTF"], "called 'mean_life'"),
        (lambda post: bl.fit(bl.Weibull(shape=(1.5, 3)), DATA), r"takes one .* priors\.Range\(1\.5, 3\)"),
    ],
)
def test_an_argument_or_a_label(post, slip, hint):
    with pytest.raises(bl.BayesLifeError, match=hint):
        slip(post)


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (lambda post: bl.Range, r"bl\.priors\.Range"),
        (lambda post: bl.Lognormal, r"mean LogNormal\?"),
        (lambda post: bl.zzz, r"'zzz'\.$"),
        (lambda post: bl.priors.lognormal, r"mean LogNormal\?"),
        (lambda post: bl.priors.HalfNormal, "Normal is cut"),
        (lambda post: bl.plot.survival, r"plot\.reliability"),
        (lambda post: bl.predict.failure, r"mean failures\?"),
        (lambda post: post["shape"].hdi, r"\.hpd\(prob\)"),
        (lambda post: post["shape"].std, r"\.sd\(\)"),
        (lambda post: post["shape"].quantiles, r"mean quantile\?"),
        (lambda post: post.hdi, r'\["shape"\]\.hpd\(\)'),
        (lambda post: post.median, r'\["shape"\]\.median\(\)'),
        (lambda post: post.shape, r'\["shape"\]'),
        (lambda post: post.eta, r'\["scale"\]'),
        (lambda post: post.b10, r"life_quantile\(0\.1\)"),
        (lambda post: post.cdf, "failure_probability"),
    ],
)
def test_an_attribute(post, slip, hint):
    with pytest.raises(AttributeError, match=hint):
        slip(post)


def test_the_hints_know_every_prior_that_is_no_family():
    for name in set(bl.priors.__all__) - set(bl.__all__):
        with pytest.raises(AttributeError, match=rf"bl\.priors\.{name}"):
            getattr(bl, name)


def test_the_error_of_a_property_is_not_hidden(post):
    broken = copy.copy(post)
    del broken._structure
    with pytest.raises(AttributeError, match="_structure"):
        _ = broken.labels
    assert pickle.loads(pickle.dumps(post)).labels == post.labels


@pytest.mark.parametrize("module", [bl, bl.priors, bl.losses, bl.datasets, bl.predict, bl.plot])
def test_dir_shows_the_public_names_alone(module):
    assert dir(module) == sorted(module.__all__)
    assert all(hasattr(module, name) for name in dir(module))


def test_labels_complete_in_a_notebook(fitted):
    post = fitted("groups")
    completions = post._ipython_key_completions_()
    assert {"scale", "scale[A]", "shape"} <= set(completions)
    assert all(isinstance(post[label], bl.Quantity) for label in completions)
