"""`fit(method="nuts")`. The quick tests share one compiled model, since compiling takes most of the time."""

import math
import subprocess
import sys

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.pymc_backend import chains, nuts
from bayeslife.pymc_backend.built_in.graph import bare_model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.convergence import convergence
from bayeslife.targets.problem import Problem

MODEL = bl.Exponential(rate=priors.Gamma(1, 1e-12))
DATA = bl.TypeI(8).observe([2.01, 3.6, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09], units=12)


def exact_rate(data):
    return stats.gamma(1 + data.failures, scale=1 / (1e-12 + data.time @ data.count))


def errors_from(law, quantity):
    return max(abs(quantity.quantile(p) - law.ppf(p)) / quantity.mcse(p) for p in (0.025, 0.5, 0.975))


def fit(data=DATA, model=MODEL, **options):
    return bl.fit(model, data, method="nuts", **{"seed": 1} | options)


def test_a_conjugate_posterior_and_its_evidence_in_silence(capfd, recwarn):
    post, law = fit(), exact_rate(DATA)
    assert errors_from(law, post["rate"]) < 5
    assert errors_from(stats.gamma(law.args[0] + 1, **law.kwds), post["rate"]) > 5
    assert post.log_evidence == pytest.approx(
        math.log(1e-12) + special.gammaln(9) + 9 * math.log(law.kwds["scale"])
    )
    assert (post.diagnostics.method, post.diagnostics.draws, post.diagnostics.divergences) == (
        "nuts",
        8000,
        0,
    )
    assert capfd.readouterr() == ("", "")
    assert not recwarn.list


def test_the_diagnostics_are_arvizs_and_the_statistics_follow_the_draws():
    post = fit()
    by_chain, found = post["rate"].draws.reshape(4, -1), post.source.sample.stats
    assert post.diagnostics.r_hat >= float(az.rhat(by_chain))
    assert post.summary().loc["rate", "ess"] == pytest.approx(float(az.ess(by_chain)))
    assert {"diverging", "energy", "lp", "tree_depth", "acceptance_rate"} <= found.keys()
    log_density_of_log = exact_rate(DATA).logpdf(by_chain.ravel()) + np.log(by_chain.ravel())
    assert np.ptp(found["lp"] - log_density_of_log) < 1e-8


def test_the_seed_fixes_the_draws():
    first, again, other = (fit(seed=seed)["rate"].draws for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("count", "draws", "batches"), [(1, 5024, 32), (3, 5016, 33)])
def test_draws_fill_equal_batches_within_chains(count, draws, batches):
    sample = fit(chains=count, draws=5000).source.sample
    assert (sample.chains, len(sample.weights), sample.batches) == (count, draws, batches)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_new_data_in_any_unit_reuse_the_compiled_model(unit, monkeypatch):
    fit()
    monkeypatch.delattr(nutpie, "compile_pymc_model")
    data = bl.LifeData(
        unit * np.array([1.0, 2, 4, 5, 9]), [True, False, True, True, False], count=[1, 2, 7, 1, 3]
    )
    assert errors_from(exact_rate(data), fit(data)["rate"]) < 5


def test_whatever_changes_the_graph_changes_the_key_of_the_cache():
    def key(model, data=DATA):
        return chains.fingerprint(bare_model(Whitening(Problem.of(model, data)))[0])

    def accelerated(high, use=1):
        data = bl.LifeData([3, 4, 1, 2], stress=[1, 1, high, high])
        return key(bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=use), data)

    keys = [
        key(bl.Weibull()),
        key(bl.LogLogistic()),
        key(bl.Weibull(), bl.LifeData([1, 2, 3])),
        key(bl.Weibull(shape=2)),
        key(bl.Weibull(shape=2 + 1e-12)),
        key(bl.Weibull(shape=stats.halfnorm(scale=2))),
        key(bl.Weibull(shape=stats.halfnorm(scale=3))),
        key(bl.StepStress(bl.Weibull(), [5])),
        key(bl.StepStress(bl.Weibull(), [5.01])),
        key(bl.StepStress(bl.Weibull(), [5], rule="khamis_higgins")),
        accelerated(2),
        accelerated(3),  # the default slope's prior comes from the data
        accelerated(2, use=0),
    ]
    assert len(set(keys)) == len(keys)
    assert key(bl.Weibull(), bl.LifeData([10, 20, 30], [True, True, False])) == keys[0]


def test_the_cache_drops_the_model_that_was_used_longest_ago(monkeypatch):
    class Compiled:
        def with_data(self, **data):
            return self

    monkeypatch.setattr(chains, "_compiled", type(chains._compiled)())
    monkeypatch.setattr(chains, "_MOST_COMPILED", 2)
    monkeypatch.setattr(nutpie, "compile_pymc_model", lambda model: Compiled())
    models = [
        bare_model(Whitening(Problem.of(bl.Weibull(shape=shape), DATA)))[0] for shape in (2, 3, 2, 4, 2, 3)
    ]
    found = [chains._compile(model) for model in models]
    assert found[0] is found[2] is found[4]
    assert found[1] is not found[5]


def test_divergences_are_met_with_shorter_steps_and_reported_if_they_stay(monkeypatch):
    tried = []

    def diverging_below(model, plan, seed):
        tried.append(plan.target_accept)
        scores, found = chains.run_chains(model, plan._replace(target_accept=0.9), seed)
        return scores, found | {"diverging": np.arange(scores.shape[1]) < 3 * (plan.target_accept < 0.99)}

    monkeypatch.setattr(nuts, "run_chains", diverging_below)
    assert fit().diagnostics.ok
    with pytest.warns(bl.BayesLifeWarning, match="3 transitions diverged"):
        fit(target_accept=0.8)
    assert tried == [0.95, 0.99, 0.8]


def test_too_few_draws_get_a_warning():
    with pytest.warns(bl.BayesLifeWarning, match="below 400"):
        fit(draws=32)


def test_a_model_with_nothing_unknown():
    post = fit(model=bl.Exponential(rate=0.1))
    assert post.diagnostics.ok
    assert post["mean_life"].median() == pytest.approx(10)


def test_a_fit_inside_another_model_leaves_that_alone():
    with pm.Model("outer") as outer:
        assert fit().diagnostics.ok
    assert not outer.named_vars


def test_convergence_minds_neither_heavy_tails_nor_constants():
    normal = np.random.default_rng(1).normal(size=4000)
    values = {
        "normal": normal,
        "heavy": np.exp(60 * normal),
        "tiny": 1e-30 * normal,
        "mostly infinite": np.where(normal > -1, np.inf, normal),
        "half infinite": np.where(normal > np.median(normal), np.inf, 1.0),
        "constant": np.ones(4000),
        "apart": normal + (np.arange(4000) < 1000),
    }
    found = convergence(values, 4)
    assert found["heavy"].ess == found["tiny"].ess == found["normal"].ess
    assert found.pop("apart").r_hat > 1.05
    assert all(own.r_hat < 1.01 and own.ess > 3000 for own in found.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chain": 2}, "Did you mean 'chains'"),
        ({"rng": 2}, "Unknown option of NUTS"),
        ({"sampler": "stan"}, "nutpie, pymc"),
        ({"chains": 0}, "chains must be at least 1"),
        ({"tune": 2.5}, "tune must be at least 20"),
        ({"target_accept": 95}, "write 0.95"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        fit(**options)


@pytest.mark.slow
def test_pymcs_own_sampler_is_right_silent_and_repeatable():
    script = """
import numpy as np, bayeslife as bl
from scipy import stats
options = dict(method="nuts", sampler="pymc", draws=4000, tune=200, seed=1)
fits = [bl.fit(bl.Exponential(), bl.LifeData([1, 2, 3, 6]), **options) for _ in range(2)]
rate = fits[0]["rate"]
assert abs(rate.median() - stats.gamma(4, scale=1 / 12).median()) < 5 * rate.mcse()
assert np.array_equal(rate.draws, fits[1]["rate"].draws)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (run.stderr, run.stdout, run.returncode) == ("", "", 0)


@pytest.mark.slow
def test_to_pymc_samples_as_it_stands():
    model = bl.StepStress(bl.Exponential(), [5])
    trace = pm.sample(
        500, tune=300, chains=2, cores=1, random_seed=1, quiet=True, model=bl.to_pymc(model, DATA)
    )
    draws = trace["posterior"]["rate"].sel(step=1).to_numpy()
    law = stats.gamma(4, scale=1 / (np.minimum(DATA.time, 5) @ DATA.count))
    assert abs(draws.mean() - law.mean()) < 5 * law.std() / math.sqrt(float(az.ess(draws)))
