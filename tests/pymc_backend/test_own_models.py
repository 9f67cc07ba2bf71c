"""A PyMC model of the user's own, through the whole toolkit, against its built-in twin or an exact answer."""

import inspect
import pickle

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import priors

DATA = bl.TypeI(800).observe([150, 210, 355, 390, 480, 520, 590, 660, 745], units=20)
TWIN = bl.Weibull(shape=priors.LogNormal(0.5, 1.5), scale=priors.LogNormal(7, 2))
LOTS = bl.LifeData.concat({"lot 1": DATA, "lot 2": bl.TypeI(400).observe([90, 130, 220, 260, 310], units=8)})


def weibull(data=DATA, middle=7):
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0.5, 1.5), pm.LogNormal("scale", middle, 2)
        bl.censored_potential("life", pm.Weibull.dist(shape, scale), data)
    return model


@pytest.fixture(scope="module")
def model():
    return weibull()


@pytest.fixture(scope="module")
def post(model):
    return bl.fit(model, seed=1)


@pytest.fixture(scope="module")
def twin():
    return bl.fit(TWIN, DATA, seed=2)


@pytest.fixture(scope="module")
def by_lot():
    with pm.Model(coords={"lot": ["lot 1", "lot 2"]}) as model:
        shape = pm.LogNormal("shape", 0.5, 1.5)
        scale = pm.Deterministic("scale", pm.math.exp(pm.Normal("mu", 7, 2, dims="lot")), dims="lot")
        bl.censored_potential("life", pm.Weibull.dist(shape, scale[(LOTS.group == "lot 2") * 1]), LOTS)
    return model, bl.fit(model, seed=1), bl.fit(bl.Grouped(TWIN), LOTS, seed=2)


def same(first, second):
    """Whether the probabilities below three quantiles agree within four binomial errors."""
    levels = np.array([0.025, 0.5, 0.975])
    below = np.array([first.prob_below(second.quantile(p)) for p in levels])
    variance = levels * (1 - levels) * (1 / first.origin.ess + 1 / second.origin.ess)
    return bool((np.abs(below - levels) < 4 * np.sqrt(variance)).all())


def test_the_posterior_and_the_evidence_are_the_twins(post, twin):
    assert post.labels == ("shape", "scale")
    assert post.priors == twin.priors
    assert same(post["shape"], twin["shape"])
    assert same(post["scale"], twin["scale"])
    assert not same(post["scale"], twin["scale"] * 1.05)
    assert post.log_evidence == pytest.approx(twin.log_evidence, abs=0.01)
    assert post.credible_set("shape", "scale").area == pytest.approx(
        twin.credible_set("shape", "scale").area, rel=0.1
    )


def test_questions_are_scipys_formulas_at_the_draws(post, model):
    life = stats.weibull_min(post["shape"].draws, scale=post["scale"].draws)
    assert post.life_quantile(0.1).draws == pytest.approx(life.ppf(0.1))
    assert post.reliability(500, age=100).draws == pytest.approx(life.sf(600) / life.sf(100))
    assert post.hazard(500).draws == pytest.approx(np.exp(life.logpdf(500) - life.logsf(500)))
    gamma = pm.Gamma.dist(model["shape"], 1 / model["scale"])  # its quantile needs a search
    expected = stats.gamma(post["shape"].draws, scale=post["scale"].draws).ppf(0.1)
    assert post.life_quantile(0.1, dist=gamma).draws == pytest.approx(expected, rel=1e-5)


def test_predictions_and_checks(post, twin):
    assert bl.predict.life(post).median() == pytest.approx(bl.predict.life(twin).median(), rel=0.01)
    assert bl.predict.failures(post, 200).mean() == pytest.approx(
        bl.predict.failures(twin, 200).mean(), rel=0.02
    )
    assert bl.predictive_check(post, replications=200, seed=1).ok


def test_the_report_has_the_answers_and_the_probability_plot(post, tmp_path):
    bl.report(post, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("a PyMC model (shape, scale)", "B10", "Does the model fit?"))


def test_own_and_built_in_models_stand_in_one_comparison(model):
    other = weibull(DATA[DATA.failed])
    ranking = bl.compare({"own": model, "twin": TWIN, "other data": other}, DATA, seed=1)
    assert ranking.table.loc["own", "elpd"] == pytest.approx(ranking.table.loc["twin", "elpd"], abs=0.3)
    assert "other rows" in ranking.failed["other data"]
    assert list(bl.compare([model], seed=1).table.index) == ["PyMC model 1"]


def test_a_location_that_one_unit_bounds_makes_the_score_unreliable():
    with pm.Model() as model:
        life = pm.Uniform("location", 0, 150) + pm.Exponential.dist(pm.Gamma("rate", 1, 1000))
        bl.censored_potential("life", life, DATA)
    with pytest.warns(bl.BayesLifeWarning, match="unreliable.*row 1"):
        assert not bl.compare([model], seed=1).table["reliable"].item()


def test_a_distribution_that_varies_by_row(by_lot, tmp_path):
    model, post, twin = by_lot
    assert post.labels == ("shape", "mu[lot 1]", "mu[lot 2]", "scale[lot 1]", "scale[lot 2]")
    second = pm.Weibull.dist(model["shape"], model["scale"][1])
    assert same(post.life_quantile(0.1, dist=second), twin.life_quantile(0.1, group="lot 2"))
    assert bl.predict.failures(post, 100).mean() == pytest.approx(
        bl.predict.failures(twin, 100).mean(), rel=0.03
    )
    assert az.loo(post.to_arviz(), pointwise=True)["pareto_k"].size == LOTS.units
    ours, theirs = (own.to_arviz()["log_likelihood"]["time"].mean(["chain", "draw"]) for own in (post, twin))
    assert ours.values == pytest.approx(theirs.values, abs=0.05)
    for ask in (lambda: post.life_quantile(0.1), lambda: bl.predict.life(post)):
        with pytest.raises(bl.BayesLifeError, match="varies by row"):
            ask()
    with pytest.raises(bl.BayesLifeError, match="group= is for the models of bayeslife"):
        post.life_quantile(0.1, group="lot 2", dist=second)


def test_a_prior_that_depends_on_another_variable():
    with pm.Model() as model:
        typical = pm.LogNormal("typical", 7, 1.2)
        scale = pm.LogNormal("scale", np.log(typical), 1.6)  # together the twin's prior
        pm.Deterministic("ratio", scale / typical)
        bl.censored_potential("life", pm.Weibull.dist(pm.LogNormal("shape", 0.5, 1.5), scale), DATA)
    post = bl.fit(model, seed=1)
    assert post.log_evidence == pytest.approx(bl.fit(TWIN, DATA, seed=2).log_evidence, abs=0.015)
    assert post.priors["scale"] == "LogNormal(f(typical), 1.6)"
    assert post["ratio"].draws == pytest.approx(post["scale"].draws / post["typical"].draws)
    both = pm.Exponential.dist(1 / (scale + typical))
    assert post.hazard(1, dist=both).draws == pytest.approx(1 / (post["scale"].draws + post["typical"].draws))


def test_right_truncation_counts():
    data = bl.LifeData([150, 210, 355, 390, 480, 520, 590], truncated_at=600)
    post, twin = bl.fit(weibull(data), seed=1), bl.fit(TWIN, data, seed=2)
    assert same(post["scale"], twin["scale"])
    assert post.log_evidence == pytest.approx(twin.log_evidence, abs=0.02)


def test_observed_variables_and_later_changes_of_data():
    y = np.array([0.3, 1.2, 0.8])
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 0, 2), 1, observed=pm.Data("seen", y))
    post = bl.fit(model, seed=1)
    model.set_data("seen", y + 5)
    assert post["mu"].mean() == pytest.approx(y.sum() / 3.25, abs=0.005)
    assert post.log_evidence == pytest.approx(
        stats.multivariate_normal(cov=np.eye(3) + 4).logpdf(y), abs=0.005
    )
    trace = post.to_arviz(prior=True, posterior_predictive=True, seed=1)
    mu = trace["posterior"]["mu"].values[..., None]
    assert trace["log_likelihood"]["y"].values == pytest.approx(stats.norm.logpdf(y, mu))
    assert stats.kstest((trace["posterior_predictive"]["y"].values - mu).ravel(), "norm").pvalue > 0.001
    assert stats.kstest(trace["prior"]["mu"].values.ravel() / 2, "norm").pvalue > 0.001
    with pytest.raises(bl.BayesLifeError, match="no censored_potential"):
        post.life_quantile(0.1)


def test_saving_keeps_all_but_the_formulas(by_lot, model, tmp_path):
    own, post, _ = by_lot
    post.save(path := tmp_path / "own.nc")
    bl.load(path).save(path)  # a second time, without the model
    bare, whole = bl.load(path), bl.load(path, model=own)
    for loaded in (bare, whole):
        assert np.allclose(loaded.summary(), post.summary(), equal_nan=True)
        assert (loaded.data, loaded.diagnostics, loaded.priors) == (LOTS, post.diagnostics, post.priors)
        assert loaded.log_evidence == post.log_evidence
    life = pm.Weibull.dist(own["shape"], own["scale"][0])
    assert whole.reliability(100, dist=life).median() == post.reliability(100, dist=life).median()
    with pytest.raises(bl.BayesLifeError, match=r"bl.load\(path, model=model\)"):
        bare.life_quantile(0.1)
    with pytest.warns(bl.BayesLifeWarning, match="no log-likelihood"):
        assert "scale" in bare.to_arviz()["posterior"]
    with pytest.raises(bl.BayesLifeError, match="no draws of scale"):
        bl.load(path, model=model)


def test_another_model_with_the_same_names_is_noticed(post, tmp_path):
    post.save(tmp_path / "own.nc")
    with pytest.raises(bl.BayesLifeError, match="not the model that was fitted"):
        bl.load(tmp_path / "own.nc", model=weibull(middle=6))


def test_a_posterior_can_be_pickled(post):
    assert pickle.loads(pickle.dumps(post)).life_quantile(0.1).median() == post.life_quantile(0.1).median()


def test_from_arviz(twin, model):
    trace = twin.to_arviz(log_likelihood=False)
    shape, scale = (trace["posterior"][name].values.ravel() for name in ("shape", "scale"))
    post = bl.from_arviz(trace, model=model)
    assert post.life_quantile(0.1).draws == pytest.approx(stats.weibull_min.ppf(0.1, shape, scale=scale))
    assert post.diagnostics.ok
    assert bl.from_arviz(trace)["shape"].median() == pytest.approx(np.median(shape), rel=1e-3)
    stuck = twin.to_arviz(log_likelihood=False)
    stuck["posterior"]["shape"].values[0] += 1
    with pytest.warns(bl.BayesLifeWarning, match="R-hat"):
        bl.from_arviz(stuck, model=model)
    with pytest.raises(bl.BayesLifeError, match=r"result of pm\.sample"):
        bl.from_arviz({"shape": shape})


def test_every_mode_gets_its_mass():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("a", 1, 5, shape=2) ** 2, 0.1, observed=[9, 16])
    post = bl.fit(model, seed=1)
    assert post["a"].prob_below(0) == pytest.approx(special.expit(-2 * np.array([3, 4]) / 25), abs=0.01)


def test_a_prior_in_conflict_makes_a_second_mode():
    data = bl.LifeData([55, 70, 82, 90, 97, 104, 110, 118, 127, 140])
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0.5, 1.5), pm.LogNormal("scale", np.log(1e6), 1.17481)
        bl.censored_potential("life", pm.Weibull.dist(shape, scale), data)
    with pytest.warns(bl.BayesLifeWarning, match="prior on scale and the data conflict"):
        post = bl.fit(model, seed=1)
    # The values are those of the grid in test_missed_modes.py.
    assert post["scale"].prob_below(415_000) == pytest.approx(0.975, abs=0.007)
    assert post.log_evidence == pytest.approx(-80.695, abs=0.02)


@pytest.mark.parametrize(("centre", "spread"), [(3e6, 1e3), (3e-6, 1e-8)])
def test_flat_priors_in_any_unit(centre, spread):
    y = centre + spread * np.random.default_rng(0).normal(size=12)
    with pm.Model() as model:
        pm.Normal("y", pm.Flat("mu"), pm.math.exp(pm.Flat("log_sigma")), observed=y)
    post = bl.fit(model, seed=1)
    exact = stats.t(11, y.mean(), stats.sem(y))
    assert post["mu"].prob_below(exact.ppf(0.025)) == pytest.approx(0.025, abs=0.005)
    with pytest.raises(bl.BayesLifeError, match="prior on mu is improper"):
        _ = post.log_evidence


@pytest.mark.filterwarnings("ignore:The (mean|standard deviation) of")
def test_heavy_tails_are_reached_and_have_no_moments():
    with pm.Model() as model:
        pm.Cauchy("c", 0, 1), pm.InverseGamma("g", 1.5, 1), pm.Normal("n", 5000, 1000)
    post = bl.fit(model, seed=1)
    assert post["c"].prob_above(stats.cauchy.ppf(0.99)) == pytest.approx(0.01, abs=0.003)
    assert post.log_evidence == pytest.approx(0, abs=0.008)
    assert np.isnan(post["c"].mean())
    assert np.isinf(post["g"].sd())
    assert post["n"].sd() == pytest.approx(1000, rel=0.02)


def survivors(scale):
    bl.censored_potential("life", pm.Weibull.dist(2.0, scale), bl.LifeData([100.0], False, count=[10]))


def funnel():
    effects = pm.Normal("effects", pm.Normal("mu", 0, 5), pm.HalfCauchy("spread", 5), shape=8)
    pm.Normal("y", effects, 12, observed=[28, 8, -3, 7, -1, 1, 18, 12])


ERRORS = {
    "discrete": (lambda: pm.Poisson("k", 3), 'k is discrete.*method="nuts"'),
    "many unknowns": (lambda: pm.Normal("x", shape=60), '60 unknowns.*method="nuts"'),
    "no variable": (lambda: None, "no free variable"),
    "no failure": (lambda: survivors(pm.HalfFlat("scale")), "improper.*scale grows"),
    "a plateau": (lambda: survivors(pm.math.exp(pm.Flat("mu"))), "improper.*mu grows"),
    "a ridge": (lambda: pm.Normal("y", pm.Flat("a") + 2.3 * pm.Flat("b"), observed=[1, 2]), "improper"),
    "a potential": (lambda: pm.Potential("p", pm.Normal("a") ** 2), "improper"),
    "impossible": (
        lambda: pm.Uniform("y", pm.Beta("a", 1, 1), 2, observed=3),
        "log density of y is not finite",
    ),
}


@pytest.mark.parametrize("name", ERRORS)
def test_what_cannot_be_sampled_is_an_error(name):
    build, message = ERRORS[name]
    with pm.Model() as model:
        build()
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.fit(model, seed=1)


@pytest.mark.filterwarnings("error::bayeslife.BayesLifeWarning")
def test_a_funnel_gives_no_confident_answer():
    with pm.Model() as model:
        funnel()
    with pytest.raises((bl.BayesLifeError, bl.BayesLifeWarning), match='method="nuts"'):
        bl.fit(model, seed=1)


def slip():
    life = pm.CustomDist.dist(
        pm.LogNormal("scale", 7, 2),
        logp=lambda t, scale: -np.log(scale) - t / scale,
        logcdf=lambda t, scale: pm.math.log1mexp(-((t / scale) ** 2)),
    )
    bl.censored_potential("life", life, DATA)


def test_both_tails_of_an_inverse_gaussian(post, model):
    wald = pm.Wald.dist(model["scale"], 300 * model["shape"], alpha=20)
    life = stats.invgauss(post["scale"].draws / (300 * post["shape"].draws), 20, 300 * post["shape"].draws)
    for t in (10, 100, 5000):
        assert post.reliability(t, dist=wald).draws == pytest.approx(life.sf(t))


WARNINGS = {
    "no batched form": (
        lambda: pm.MvNormal("x", [0, 1], [[1, 0.5], [0.5, 2]]),
        'draw by draw.*method="nuts"',
    ),
    "many unknowns": (lambda: pm.Normal("x", shape=24), '24 unknowns.*method="nuts"'),
    "wrong unit": (
        lambda: bl.censored_potential(
            "life", pm.Weibull.dist(pm.HalfNormal("a", 5), pm.HalfNormal("s", 10)), DATA
        ),
        "prior on s and the data conflict",
    ),
    "a slip in a formula": (slip, "logp and the logcdf of life describe different"),
    "undefined": (lambda: pm.Normal("y", pm.math.sqrt(pm.Normal("x")), observed=0.1), r"undefined \(NaN\)"),
}


@pytest.mark.parametrize("name", WARNINGS)
def test_what_is_doubtful_gets_a_warning(name):
    build, message = WARNINGS[name]
    with pm.Model() as model:
        build()
    with pytest.warns(bl.BayesLifeWarning, match=message):
        bl.fit(model, seed=1)


UNNORMALISED = {
    "transform of x": lambda: pm.Normal("x", [0, 1], transform=pm.distributions.transforms.ordered),
    "transform of y": lambda: pm.Normal("y", 1, transform=pm.distributions.transforms.Interval(0, None)),
    "Potential p": lambda: pm.Potential("p", -(pm.Normal("x") ** 2)),
    "x is a formula": lambda: pm.CustomDist("x", logp=lambda x: -(x**2)),
}


@pytest.mark.parametrize("reason", UNNORMALISED)
def test_a_density_that_may_lack_a_constant_has_no_evidence(reason):
    with pm.Model() as model:
        UNNORMALISED[reason]()
    with pytest.raises(bl.BayesLifeError, match=reason):
        _ = bl.fit(model, seed=1).log_evidence


def test_bounded_priors_keep_their_evidence_and_read_as_typed():
    with pm.Model() as model:
        pm.TruncatedNormal("t", 0, 1, lower=1), pm.Truncated("g", pm.Gamma.dist(2, 1), upper=3)
        pm.Uniform("u", 2, 3), pm.Gamma("h", 2, 4)
    post = bl.fit(model, seed=1)
    assert post.log_evidence == pytest.approx(0, abs=0.015)
    assert (post.priors["u"], post.priors["h"]) == ("Uniform(2, 3)", "Gamma(2, 4)")


def test_the_named_model_has_a_variable_for_each_prior_and_can_be_extended(by_lot):
    model = bl.to_pymc(bl.Grouped(TWIN), LOTS, named=True)
    assert [own.name for own in (*model.free_RVs, *model.potentials)] == ["shape", "scale", "likelihood"]
    with model:
        pm.Deterministic("ratio", model["scale"][0] / model["scale"][1])
    post, twin = bl.fit(model, seed=1), by_lot[2]
    assert same(post["ratio"], twin["scale[lot 1]"] / twin["scale[lot 2]"])
    assert post.log_evidence == pytest.approx(twin.log_evidence, abs=0.02)


def test_a_named_model_with_improper_and_scipy_priors_can_be_drawn():
    family = bl.Shifted(bl.Weibull(shape=stats.gamma(9, scale=0.3)), location=priors.Uniform(0, 100))
    model = bl.to_pymc(bl.StepStress(family, [400], ordered=True), DATA, named=True)
    plates = pm.model_graph.ModelGraph(model).get_plates()  # all of model_to_graphviz but the ink
    assert {node.var.name for plate in plates for node in plate.variables} == set(model.named_vars)
    shapes = pm.draw(model["shape"], 500, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(shapes, stats.gamma(9, scale=0.3).cdf).pvalue > 0.001


@pytest.mark.slow
def test_nuts_agrees_and_shows_its_progress(model, monkeypatch, capfd):
    monkeypatch.setattr("bayeslife.progress.watched", lambda: True)
    monkeypatch.setattr("bayeslife.progress._PATIENCE", 0)
    assert bl.compare_samplers(model, seed=1, tune=20_000).agree
    shown = capfd.readouterr().err
    assert "Compiling" in shown
    assert "NUTS [" in shown or "progress_callback" not in inspect.signature(nutpie.sample).parameters


@pytest.mark.slow
def test_a_discrete_variable_by_nuts_and_a_trace_of_another_model():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 2 * pm.Bernoulli("k", 0.5), 1), 1, observed=1.5)
    post = bl.fit(model, method="nuts", seed=1)
    assert post["k"].mean() == pytest.approx(special.expit(0.5), abs=4 * 0.5 / np.sqrt(post.diagnostics.ess))
    trace = pm.sample(
        300, tune=300, chains=2, cores=1, model=weibull(), nuts_sampler="pymc", random_seed=1, quiet=True
    )
    with pytest.raises(bl.BayesLifeError, match="not from this model"):
        bl.from_arviz(trace, model=weibull(DATA[DATA.failed]))
