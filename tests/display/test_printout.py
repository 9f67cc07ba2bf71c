"""A posterior as it prints, and the notes on answers that go beyond the test."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.wording import figures

RATE = stats.gamma(5, scale=1 / 462)  # the exact posterior of the case "plain"


def row(text, name):
    [line] = [own for own in text.splitlines() if own.startswith(f"{name}  ")]
    return [float(cell.replace(",", "")) for cell in line.removeprefix(name).split()[:3]]


def ways(quantity):
    return [found[1] for note in quantity.notes if (found := re.match(r"Extrapolated in (\w+)", note))]


def test_every_kind_of_model_prints(any_fit):
    text, page = repr(any_fit), any_fit._repr_html_()
    assert "95% equal-tailed from" in text
    assert "95% equal-tailed from" in page
    assert len(text.splitlines()) < 60


def test_answers_come_first_with_the_interval_that_a_quantity_prints(fitted):
    post = fitted("plain")
    text, b10 = repr(post), post.life_quantile(0.1)
    assert (
        text.index("B10 life") < text.index("median life") < text.index("failure rate") < text.index("Priors")
    )
    assert row(text, "B10 life") == pytest.approx(-np.log(0.9) / RATE.ppf([0.5, 0.975, 0.025]), 0.005)
    assert "from {1} to {2}".format(*figures(row(text, "B10 life"))) in repr(b10)


def test_hpd_is_a_keyword_away(fitted):
    text = repr(fitted("plain").describe(0.8, interval="hpd"))
    _, low, high = row(text, "rate")
    assert "80% HPD from" in text
    assert "equal-tailed" not in text
    assert RATE.cdf(high) - RATE.cdf(low) == pytest.approx(0.8, abs=0.005)
    assert RATE.pdf(low) == pytest.approx(RATE.pdf(high), 0.1)


def test_parameters_have_their_meanings_and_a_weibulls_rate_is_left_out(fitted):
    text = repr(fitted("two stresses"))
    for words in ("at the use level, 40 °C, load 1", "activation energy in eV", "exponent", "beta", "eta"):
        assert words in text
    assert "\nrate" not in text
    assert "rate" in fitted("two stresses").summary().index


def test_groups_are_compared(fitted):
    post = fitted("groups")
    first, second = (post.life_quantile(0.1, group=own) for own in "AB")
    assert row(repr(post), "B10 ratio, A / B")[0] == pytest.approx((first / second).median(), 1e-3)
    assert first.prob_above(second) < 0.001
    assert "'A' has a longer B10 life than 'B' is below 0.1%" in repr(post)


def test_groups_that_cannot_reach_b10_have_no_ratio(fitted):
    data = bl.LifeData.concat(dict.fromkeys("AB", fitted("limited").data))
    text = repr(bl.fit(bl.Grouped(bl.LimitedFailure(bl.Weibull(shape=2)), "fraction"), data, seed=1))
    assert "B10 ratio" not in text
    assert "both infinite" in text


def test_priors_appear_as_typed_and_users_text_stays_text():
    data = bl.LifeData([3, 5, 8, 9, 12, 20], group=["<b>\x1b"] * 3 + ["$x$"] * 3)
    post = bl.fit(bl.Grouped(bl.Weibull(shape=bl.priors.Range(1.5, 3))), data, seed=1)
    assert "shape: Range(1.5, 3)" in repr(post)
    for shown in (post, post.summary(), post.life_quantile(0.1, group="<b>\x1b")):
        assert "\x1b" not in repr(shown)
        assert "<b>" not in shown._repr_html_()


def test_an_infinite_mean_is_explained_where_it_shows(fitted):
    data = fitted("plain").data
    assert "The mean life is infinite where" in repr(bl.fit(bl.LogLogistic(), data, seed=1))
    table = bl.fit(bl.Weibull(), data, seed=1).summary()
    assert table.loc["scale", "mean"] == np.inf
    assert "comes from a far tail" in repr(table)
    assert "far tail" not in repr(fitted("plain").summary())
    assert type(table[["median"]]) is pd.DataFrame
    assert pickle.loads(pickle.dumps(table)).equals(table)


def test_a_reliability_near_1_keeps_its_digits(fitted):
    text = repr(fitted("plain").reliability(2e-4))
    assert float(re.search(r"median (\S+),", text)[1]) == pytest.approx(
        np.exp(-2e-4 * RATE.median()), abs=1e-7
    )


def test_an_answer_is_extrapolated_only_beyond_the_test(fitted):
    post = fitted("plain")  # it ends at 60
    assert ways(post.reliability(60)) == ways(post.life_quantile(0.1)) == ways(post["rate"]) == []
    for late in (
        post.reliability(61),
        post.reliability(20, age=50),
        post.life_quantile(0.9),
        post["mean_life"],
    ):
        assert ways(late) == ["time"]
        assert "beyond the end of the test at 60" in repr(late)
    assert "B90 looks" in post.life_quantile([0.1, 0.9]).notes[0]
    assert ways(pickle.loads(pickle.dumps(2 * post.life_quantile(0.9)))) == ["time"]


def test_an_answer_is_extrapolated_only_outside_the_stresses_at_which_units_failed(fitted):
    post = fitted("stresses")
    assert ways(post.reliability(5)) == ways(post.reliability(5, stress=4.1)) == ["stress"]
    assert ways(post.reliability(5, stress=[2, 3, 4])) == []
    later = bl.Profile.steps([10], [3, 9])
    assert [ways(post.reliability(t, stress=later)) for t in (9, 11)] == [[], ["stress"]]
    [note] = fitted("two stresses").reliability(5, stress={"heat": 100, "load": 1}).notes
    assert "this is for load 1, and units failed only at load 2 to 4" in note


def test_a_cause_is_extrapolated_beyond_its_own_failures():
    data = bl.LifeData([9, 8, 5, 4, 3, 2, 1.5], stress=[1, 1, 2, 2, 2, 3, 3], cause=list("aaaabbb"))
    life = bl.Accelerated(bl.Exponential(), link=bl.InversePower(slope=1), use=1)
    post = bl.fit(bl.CompetingRisks(life), data, seed=1)
    assert [ways(post.reliability(1, cause=cause)) for cause in "ab"] == [[], ["stress"]]


def test_a_temperature_in_the_other_unit_is_noted(fitted):
    post = fitted("two stresses")
    assert "If you meant kelvins, write 40." in repr(
        post.life_quantile(0.1, stress={"heat": 313.15, "load": 2})
    )
    assert "kelvins" not in repr(post.life_quantile(0.1, stress={"heat": 150, "load": 2}))


def test_beyond_the_fraction_that_can_fail_that_fraction_is_the_answer(fitted):
    post = fitted("limited")
    expected = [post["fraction"].median(), *post["fraction"].eti()]
    assert row(repr(post), "fraction that can ever fail") == pytest.approx(expected, 1e-3)
    assert "can ever fail" not in repr(fitted("plain"))
    assert f"never fails is {1 - post['fraction'].mean():.1%}" in repr(bl.predict.life(post))
    assert "never fails" not in repr(bl.predict.life(fitted("plain")))
    with pytest.raises(bl.BayesLifeError, match="may be infinite"):
        bl.plot.density(post, post.life_quantile(0.5))


def test_a_known_parameter_has_no_interval(fitted):
    text = repr(fitted("no failure"))
    assert re.search(r"\nshape +2 +known +beta", text)
    assert len(row(text, "scale")) == 3


def test_a_mean_life_is_shown_unless_it_is_the_scale(fitted):
    assert re.search(r"\nscale .* mean", repr(fitted("plain")))
    assert "\nmean_life" not in repr(fitted("plain"))
    assert "\nmean_life" in repr(fitted("stresses"))


def test_an_entry_belongs_to_the_whole_expression(fitted):
    first, second = (fitted("groups").reliability([5, 9], group=own) for own in "AB")
    assert list((first / second).summary().index) == [
        f"(reliability in group A / reliability in group B)[{t}]" for t in (5, 9)
    ]
