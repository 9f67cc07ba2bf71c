"""`compare_samplers`: its verdict, its false alarms, and that it can say no."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors
from bayeslife.fitting.comparison import compare_posteriors
from bayeslife.pymc_backend.built_in import graph
from bayeslife.sample import Diagnostics, Sample

# The model of test_nuts.py, so that it is compiled once.
MODEL = bl.Exponential(rate=priors.Gamma(1, 1e-12))
DATA = bl.TypeI(8).observe([2.01, 3.6, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09], units=12)


def test_the_samplers_agree_and_the_table_says_by_how_much():
    found = bl.compare_samplers(MODEL, DATA, seed=1)
    assert found.agree is True
    assert list(found.table.index) == list(found.nuts.labels)
    first, second, row = found.importance["rate"], found.nuts["rate"], found.table.loc["rate"]
    plain = (second.median() - first.median()) / np.hypot(first.mcse(), second.mcse())
    assert row["z_median"] == pytest.approx(plain, abs=0.7)
    assert row["ess_per_second_nuts"] == pytest.approx(row["ess_nuts"] / found.nuts.diagnostics.seconds)
    assert "The samplers agree" in repr(found)
    assert "The samplers agree" in found._repr_html_()


def test_it_says_no_to_a_likelihood_that_loses_one_survivor(monkeypatch):
    packed = graph._packed

    def one_lost(fixed, pieces):
        ((piece,),) = pieces
        survived = piece.rows.survived._replace(counts=piece.rows.survived.counts - 1)
        return packed(fixed, [[piece._replace(rows=piece.rows._replace(survived=survived))]])

    monkeypatch.setattr(graph, "_packed", one_lost)
    found = bl.compare_samplers(MODEL, DATA, seed=1)
    assert found.nuts.diagnostics.ok
    assert found.agree is False
    assert found.table.loc["rate", "z_median"] > found.limit
    assert "DISAGREE" in found.verdict


def test_poor_draws_confirm_nothing():
    with pytest.warns(bl.BayesLifeWarning, match="may not describe"):
        found = bl.compare_samplers(MODEL, DATA, draws=64, seed=1)
    assert not found.agree
    assert "cannot confirm" in found.verdict


def test_known_values_show_no_difference():
    found = bl.compare_samplers(bl.Weibull(shape=2, scale=3), DATA, seed=1)
    assert found.agree
    assert not found.table[["z_median", "z_low", "z_high"]].to_numpy().any()


def sticky_chains(importance, rng, spread=1.0):
    """Draws of the exact posterior, each held for a random time, as a slow sampler gives them."""
    fresh = np.log(DATA.time @ DATA.count) - np.log(rng.gamma(1 + DATA.failures, size=8000))
    log_scale = (np.median(fresh) + spread * (fresh - np.median(fresh)))[np.cumsum(rng.random(8000) < 0.4)]
    sample = Sample({"rate": -log_scale}, np.full(8000, 1 / 8000), 32, 4)
    return bl.Posterior(
        importance.source.problem, sample, Diagnostics("nuts", 8000, 2000, r_hat=1.0, seconds=1.0)
    )


def test_differences_are_standard_scores_and_false_alarms_are_rare():
    rng, importance = np.random.default_rng(1), bl.fit(MODEL, DATA, seed=1)
    found = [compare_posteriors(importance, sticky_chains(importance, rng)) for _ in range(100)]
    scores = np.array([own.table.loc["rate", ["z_median", "z_low", "z_high"]] for own in found])
    assert np.sqrt((scores**2).mean(axis=0)) == pytest.approx(1, abs=0.3)
    assert sum(not own.agree for own in found) <= 1


def test_it_says_no_to_right_medians_with_wrong_tails():
    importance = bl.fit(MODEL, DATA, seed=1)
    found = compare_posteriors(importance, sticky_chains(importance, np.random.default_rng(1), spread=0.8))
    assert found.table["z_median"].abs().max() < found.limit
    assert not found.agree


def test_a_bad_probability_is_refused():
    with pytest.raises(bl.BayesLifeError, match="prob must lie"):
        bl.compare_samplers(MODEL, DATA, prob=95)
