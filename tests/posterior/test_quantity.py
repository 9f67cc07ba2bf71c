"""Quantities against the gamma posterior of an exponential rate."""

import pickle

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

DATA = bl.datasets.load("xiong_stop_8").data
RATE = stats.gamma(DATA.failures, scale=1 / (DATA.time @ DATA.count))
POST = bl.fit(bl.Exponential(), DATA, seed=1)


def test_summaries_of_a_number():
    rate = POST["rate"]
    assert (rate.mean(), rate.sd(), rate.median()) == pytest.approx(
        (RATE.mean(), RATE.std(), RATE.median()), rel=5e-3
    )
    assert rate.quantile([0.1, 0.9]) == pytest.approx(RATE.ppf([0.1, 0.9]), rel=3e-3)
    assert rate.eti(0.9, side="lower") == pytest.approx((RATE.ppf(0.1), np.inf), rel=3e-3)
    assert rate.eti(0.9, side="upper") == pytest.approx((0, RATE.ppf(0.9)), rel=3e-3)
    assert rate.prob_above(0.1) == pytest.approx(RATE.sf(0.1), abs=1e-3)
    assert rate.prob_below(0.1) + rate.prob_above(0.1) == pytest.approx(1)
    assert isinstance(rate.median(), float)


def test_a_requirement_and_arrays_of_times():
    reliability = POST.reliability([0, 1, 2])
    assert reliability.prob_above(0.9) == pytest.approx(
        [1, RATE.cdf(-np.log(0.9)), RATE.cdf(-np.log(0.9) / 2)], abs=1e-3
    )
    assert reliability.sel(t=2).hpd() == POST.reliability(2).hpd()
    assert POST.reliability(2).eti(side="lower").high == 1
    assert POST.hazard(3).median() == pytest.approx(POST["rate"].median())


def test_derive_takes_labelled_or_plain_arrays():
    post = bl.fit(bl.StepStress(bl.Exponential(), [5]), DATA, seed=1)
    ratio = post.derive(lambda d: d["rate"].sel(step=1) / d["rate"].sel(step=2))
    assert ratio.hpd() == pytest.approx(post["ratio[1]"].hpd(), abs=0.02)
    assert post.derive(lambda d: 1 / d["rate"]).sel(step=2).median() == pytest.approx(
        post["scale[2]"].median()
    )
    faster = post.derive(lambda d: d["rate"].values[:, 1] > d["rate"].values[:, 0])
    assert faster.mean() == pytest.approx(post["ratio[1]"].prob_below(1))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: POST["rate"].hpd(95), "write 0.95"),
        (lambda: POST["rate"].eti(side="left"), "Unknown side"),
        (lambda: POST["rate"].quantile(2), "between 0 and 1"),
        (lambda: POST["rate"].sel(step=1), "Unknown axis"),
        (lambda: POST["shape"], "Unknown variable"),
        (lambda: POST["B10"], "life_quantile"),
        (lambda: POST.derive(lambda d: d["rate"].mean()), "keeps the dimension"),
        (lambda: POST.derive(lambda d: np.log(d["rate"] - 0.08)), "NaN with posterior probability"),
        (lambda: POST.log_evidence, "improper"),
        (lambda: bl.fit(bl.Exponential(), DATA, method="mcmc"), "Unknown method"),
        (lambda: bl.fit(bl.Exponential(), DATA, draws=10**12), "at most"),
        (lambda: bl.fit(bl.Exponential(), DATA, chains=2), "takes no chains"),
        (lambda: bl.fit(bl.Exponential(), DATA, seed="a"), "seed must"),
    ],
)
def test_bad_requests_are_refused(ask, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        ask()


def test_summary_columns_and_display():
    summary = POST.summary(prob=0.9)
    assert list(summary) == [
        "median",
        "mean",
        "sd",
        "hpd_low",
        "hpd_high",
        "eti_low",
        "eti_high",
        "mcse",
        "ess",
    ]
    assert tuple(summary.loc["rate", ["eti_low", "eti_high"]]) == pytest.approx(RATE.interval(0.9), rel=5e-3)
    assert "1/scale" in repr(POST)
    hostile = bl.LifeData([1, 2, 3, 4, 5, 6], cause=["<i>x", "b"] * 3)
    post = bl.fit(bl.CompetingRisks(bl.Exponential()), hostile, seed=1)
    assert "<i>" not in post._repr_html_() + post["rate"]._repr_html_()
    assert "rate[&lt;i&gt;x]" in post._repr_html_()


def test_results_pickle_after_use():
    post = bl.fit(bl.Weibull(), DATA, seed=1)
    summary, life = post.summary(), post.life_quantile(0.1)
    assert pickle.loads(pickle.dumps(post)).summary().equals(summary)
    again = pickle.loads(pickle.dumps(life))
    assert (again.hpd(), again.mean()) == (life.hpd(), life.mean())
