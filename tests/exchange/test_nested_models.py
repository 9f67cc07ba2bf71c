"""Each kind of model through a file, ArviZ and both PyMC graphs, which are evaluated without a compiler."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors
from bayeslife.pymc_backend.built_in.graph import bare_model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.own.snapshot import Snapshot

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")

SHAPE, SCALE, SLOPE = priors.LogNormal(0.5, 0.5), priors.LogNormal(2, 1), priors.Normal(0, 1)
WEIBULL = bl.Weibull(shape=SHAPE, scale=SCALE)
TIMES = [2.01, 3.6, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09, 7.17, 7.49, 7.6, 7.7]
PLAIN = bl.TypeI(stop=8).observe(TIMES, units=16)


def rows(**columns):
    return bl.LifeData([*TIMES, 8, 8, 8, 8], [True] * 12 + [False] * 4, **columns)


def causes(*names):
    return rows(cause=[*np.resize(names, 12), "", "", "", ""])


def accelerated(**options):
    return bl.Accelerated(WEIBULL, **{"link": bl.InversePower(slope=SLOPE), "use": 1, **options})


TWO = {"link": dict.fromkeys(["volts", "load"], bl.InversePower(slope=SLOPE)), "use": {"volts": 1, "load": 1}}
TWO_STRESSES, LOTS = rows(stress={"volts": [1, 2] * 8, "load": [1, 1, 3, 3] * 4}), rows(group=[*"abcd"] * 4)
PROFILES = [
    bl.Profile.ramp(0.5, 0.2),
    bl.Profile.steps([1], [1, 2], period=3),
    bl.Profile.linear([0, 4], [1, 2]),
    1.5,
]
SHAPED = [bl.BirnbaumSaunders, bl.Frechet, bl.Gompertz, bl.InverseGaussian, bl.GeneralizedExponential]
CASES = {
    "two stresses": (accelerated(**TWO), TWO_STRESSES),
    "interaction": (accelerated(**TWO, interaction=SLOPE), TWO_STRESSES),
    "shape_slope": (accelerated(shape_slope=SLOPE), rows(stress=[1, 2] * 8)),
    "default slope": (accelerated(link=bl.LogLinear()), rows(stress=[1, 2] * 8)),
    "profiles": (accelerated(), rows(stress=PROFILES * 4)),
    "Grouped": (bl.Grouped(WEIBULL, vary=["shape", "scale"]), rows(group=["Old", "New"] * 8)),
    "Batches": (bl.Batches(WEIBULL, spread=priors.Normal(0, 0.5)), LOTS),
    "Shifted": (bl.Shifted(WEIBULL, location=priors.Uniform(0, 5)), PLAIN),
    "LimitedFailure": (bl.LimitedFailure(WEIBULL), PLAIN),
    "Mixture": (bl.Mixture([WEIBULL, bl.LogNormal(sigma=priors.Range(0.2, 1), scale=SCALE)]), PLAIN),
    "causes by name": (bl.CompetingRisks({"a": WEIBULL, "b": bl.Exponential(scale=SCALE)}), causes("a", "b")),
    "masked causes": (bl.CompetingRisks(WEIBULL, masked="|"), causes("a", "b", "a|b", "")),
    "AtFailures": (bl.StepStress(WEIBULL, bl.AtFailures([4, 8]), ordered=True), PLAIN),
    "right truncation": (WEIBULL, bl.LifeData(TIMES, truncated_at=9)),
    "a B-life": (bl.Weibull(shape=SHAPE, scale=priors.BLife(0.1, priors.Range(1, 6))), PLAIN),
    **{kind.__name__: (kind(shape=SHAPE, scale=SCALE), PLAIN) for kind in SHAPED},
    "GeneralizedGamma": (bl.GeneralizedGamma(scale=SCALE, sigma=priors.Range(0.2, 1), q=SLOPE), PLAIN),
    **{
        kind.__name__: (kind(mu=priors.Normal(6, 3), sigma=SHAPE), PLAIN)
        for kind in (bl.Normal, bl.SmallestExtremeValue)
    },
}


@pytest.fixture(scope="module", params=CASES)
def post(request):
    return bl.fit(*CASES[request.param], seed=1)


def test_it_is_saved_and_loaded(post, tmp_path):
    post.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.data, loaded.labels) == (post.model, post.data, post.labels)
    assert loaded.draws.equals(post.draws)
    assert np.array_equal(loaded.weights, post.weights)


@pytest.mark.slow
def test_arviz_gets_every_group(post):
    trace = post.to_arviz(prior=True, posterior_predictive=True, seed=1)
    for group in ("log_likelihood", "posterior_predictive", "prior_predictive"):
        assert trace[group]["time"].shape[-1] == post.data.units
        assert np.isfinite(trace[group]["time"].values).all()
    (name, draws), *_ = trace["posterior"].data_vars.items()
    below = (draws.values < np.asarray(post[name].median())).mean(axis=(0, 1))
    assert below == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(draws.shape[0] * draws.shape[1]))
    assert name in trace["prior"]


def test_the_graph_for_nuts_has_the_numpy_density(post):
    whitening = Whitening(post.source.problem)
    scores = np.random.default_rng(1).normal(size=(len(whitening.labels), 5))
    points, log_jacobian = whitening.points(scores)
    expected = sum(joint.log_density(own) for joint, own in zip(whitening.joints, points, strict=True))
    assert Snapshot(bare_model(whitening)[0]).log_density(scores) == pytest.approx(
        expected + log_jacobian, abs=1e-6
    )


@pytest.mark.slow
def test_the_named_model_has_the_same_posterior_and_evidence(post):
    named = bl.fit(bl.to_pymc(post.model, post.data, named=True), seed=2)
    error = np.hypot(named.log_evidence_error, post.log_evidence_error)
    assert named.log_evidence == pytest.approx(post.log_evidence, abs=5 * error + 0.002)
    for label in post.labels:
        assert named[label].prob_below(post[label].median()) == pytest.approx(0.5, abs=0.04), label
