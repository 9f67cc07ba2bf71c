"""Every family, and every kind of model around two of them: against scipy.stats, and calibrated."""

from dataclasses import replace

import numpy as np
import pytest
from calibration import p_value, ranks
from calibration_models import FAMILIES, WRAPPED
from scipy import stats

import bayeslife as bl
from bayeslife.lifetimes import catalogue
from bayeslife.lifetimes.model import Design
from bayeslife.lifetimes.structure import Options
from bayeslife.numerics.ops import quietly
from bayeslife.simulation.truth import resolve_truth

# Prentice's sigma = 0.6 and q = 0.5 are Stacy's a = 1 / q^2 and c = q / sigma, with the scale times a^(-1/c).
KNOWN = {
    "Exponential": (bl.Exponential(scale=3), stats.expon(scale=3)),
    "ShiftedExponential": (bl.ShiftedExponential(scale=3, location=0.2), stats.expon(0.2, 3)),
    "Weibull": (bl.Weibull(shape=1.6, scale=3), stats.weibull_min(1.6, scale=3)),
    "LogNormal": (bl.LogNormal(sigma=0.7, scale=3), stats.lognorm(0.7, scale=3)),
    "LogLogistic": (bl.LogLogistic(shape=2.5, scale=3), stats.fisk(2.5, scale=3)),
    "Gamma": (bl.Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
    "InversePareto": (bl.InversePareto(shape=2.5), stats.betaprime(2.5, 1)),
    "GeneralizedGamma": (
        bl.GeneralizedGamma(sigma=0.6, q=0.5, scale=3),
        stats.gengamma(4, 0.5 / 0.6, scale=3 * 4**-1.2),
    ),
    "BirnbaumSaunders": (bl.BirnbaumSaunders(shape=0.8, scale=3), stats.fatiguelife(0.8, scale=3)),
    "InverseGaussian": (bl.InverseGaussian(shape=2, scale=3), stats.invgauss(1 / 2, scale=6)),
    "Frechet": (bl.Frechet(shape=2.5, scale=3), stats.invweibull(2.5, scale=3)),
    "Gompertz": (bl.Gompertz(shape=0.4, scale=3), stats.gompertz(0.4, scale=3)),
    "GeneralizedExponential": (
        bl.GeneralizedExponential(shape=2.5, scale=3),
        stats.exponweib(2.5, 1, scale=3),
    ),
    "Normal": (bl.Normal(mu=30, sigma=0.5), stats.norm(30, 0.5)),
    "SmallestExtremeValue": (bl.SmallestExtremeValue(mu=30, sigma=0.5), stats.gumbel_l(30, 0.5)),
}
TIMES = np.array([0.6, 1.3, 2.2, 4.1, 9.0])


def life_of(model, truth=None, groups=(), on_test=False, scores=(), **options):
    tested = np.array([1.0, 2.0])
    stress = dict.fromkeys(model.link, tested) if isinstance(options.get("stress"), dict) else tested
    structure, values = resolve_truth(model, truth or {}, Design(groups=groups, stress=stress))
    conditions = structure.conditions(Options(**options), room=0)._replace(on_test=on_test)
    return structure, values, structure.distribution(values | dict(scores), conditions)


def test_no_family_is_left_out():
    assert set(KNOWN) == set(FAMILIES) == {family.__name__ for family in catalogue.FAMILIES}


@pytest.mark.parametrize("name", KNOWN)
@quietly
def test_a_family_is_scipys_far_into_both_tails(name):
    family, exact = KNOWN[name]
    structure, values, life = life_of(family)
    early, late = exact.ppf([1e-9, 1e-4, 0.3]), exact.isf([0.3, 1e-4, 1e-9])
    times = np.concatenate([early, late])
    assert life.log_density(times) == pytest.approx(exact.logpdf(times), rel=1e-6)
    assert life.log_cdf(early) == pytest.approx(exact.logcdf(early), rel=1e-6)
    assert life.cumulative_hazard(late) == pytest.approx(-exact.logsf(late), rel=1e-6)
    assert life.log_hazard(times) == pytest.approx(exact.logpdf(times) - exact.logsf(times), abs=1e-5)
    assert life.time_at(-np.log1p(-exact.cdf(early))).plain() == pytest.approx(early, rel=1e-6)
    assert life.time_at(-exact.logsf(late)).plain() == pytest.approx(late, rel=1e-6)
    if np.isfinite(exact.mean()):
        assert structure.evaluate(values)["mean_life"].plain() == pytest.approx(exact.mean())


@pytest.mark.parametrize("name", KNOWN)
@quietly
def test_a_tail_goes_on_where_probabilities_underflow(name):
    """A cumulative hazard is the integral of the hazard, and the quantile its inverse."""
    life, hazards = life_of(KNOWN[name][0])[2], np.array([100.0, 600.0])
    times, step = life.time_at(hazards).plain(), 1e-6
    assert life.cumulative_hazard(times) == pytest.approx(hazards, rel=1e-7)
    rise = life.cumulative_hazard(times * (1 + step)) - life.cumulative_hazard(times * (1 - step))
    assert np.log(rise / (2 * step * times)) == pytest.approx(life.log_hazard(times), abs=1e-4)


def wrapped(family, sf):
    """By kind: the distribution of a model around `family`, and its survival function by definition."""
    power, use = bl.InversePower(slope=2), {"heat": 1, "volts": 1}
    linked, other = bl.Accelerated(family, link=power, use=1), KNOWN["Frechet"]
    two = bl.Accelerated(family, link=dict.fromkeys(use, power), use=use, interaction=0.5)
    steps = {"changes": [2], "levels": [1, 1.5], "link": power, "use": 1}
    by_group = bl.Grouped(replace(family, scale=None))
    batches = bl.Batches(family, spread=0.5)
    # A Weibull's link acts on its scale, and that of a family without proportional hazards on its hazard.
    multiple = 2.25 ** (family.shape if family.power_hazard else 1)

    def after(t):
        return np.maximum(t - 2, 0)

    return {
        "threshold": (life_of(bl.Shifted(family, location=0.5)), lambda t: sf(t - 0.5)),
        "limited failure": (life_of(bl.LimitedFailure(family, fraction=0.3)), lambda t: 0.7 + 0.3 * sf(t)),
        "mixture": (
            life_of(bl.Mixture([family, other[0]], weights=[0.3, 0.7])),
            lambda t: 0.3 * sf(t) + 0.7 * other[1].sf(t),
        ),
        "causes": (
            life_of(bl.CompetingRisks({"a": family, "b": other[0]})),
            lambda t: sf(t) * other[1].sf(t),
        ),
        "stress": (life_of(linked, stress=1.5), lambda t: sf(2.25 * t)),
        "two stresses": (
            life_of(two, stress={"heat": 1.2, "volts": 1.3}),
            lambda t: sf(t * (1.2 * 1.3) ** 2 * np.exp(0.5 * np.log(1.2) * np.log(1.3))),
        ),
        "ramp": (life_of(linked, stress=bl.Profile.ramp(0, 0.3)), lambda t: sf(0.03 * t**3)),
        "steps": (life_of(bl.StepStress(family, **steps), on_test=True), lambda t: sf(t + 1.25 * after(t))),
        "tampered steps": (
            life_of(bl.StepStress(family, **steps, rule="tampered_failure_rate"), on_test=True),
            lambda t: sf(t) * (sf(2 + after(t)) / sf(2)) ** (multiple - 1),
        ),
        "groups": (
            life_of(by_group, {"scale": {"a": 3, "b": 6}}, ("a", "b"), group="b"),
            lambda t: sf(t / 2),
        ),
        "batches": (
            life_of(batches, {}, ("a", "b"), scores={"batch_score[b]": 0.8}, group="b"),
            lambda t: sf(t / np.exp(0.4)),
        ),
    }


KINDS = list(wrapped(KNOWN["Weibull"][0], None))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["Weibull", "BirnbaumSaunders"])
@quietly
def test_a_wrapper_is_what_its_definition_makes_of_scipys(name, kind):
    family, exact = KNOWN[name]
    (_, _, life), survival = wrapped(family, exact.sf)[kind]
    times, step = TIMES[survival(TIMES) < 1 - 1e-6], 1e-5
    density = (survival(times - step) - survival(times + step)) / (2 * step)
    assert life.cumulative_hazard(times) == pytest.approx(-np.log(survival(times)), rel=1e-7)
    assert life.log_density(times) == pytest.approx(np.log(density), abs=1e-4)
    assert life.time_at(-np.log(survival(times))).plain() == pytest.approx(times, rel=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_calibrated(name):
    assert p_value(ranks(FAMILIES[name], "hybrid", 40, seed=1)) > 1e-3


@pytest.mark.parametrize("kind", WRAPPED["Weibull"])
@pytest.mark.parametrize("name", ["Weibull", pytest.param("LogNormal", marks=pytest.mark.slow)])
def test_a_wrapper_is_calibrated(name, kind):
    assert p_value(ranks(WRAPPED[name][kind], "fixed time", 30, seed=1)) > 1e-3


@pytest.mark.parametrize("name", sorted(set(KNOWN) - {"InversePareto", "ShiftedExponential"}))
def test_units_inspected_once_give_a_posterior_that_follows_the_fractions_failed(name):
    ages, failed = np.repeat([10, 20, 30, 40], 2), np.tile([True, False], 4)
    data = bl.LifeData(
        ages, failed=failed, count=[4, 36, 12, 28, 20, 20, 28, 12], last_seen=np.where(failed, 0, np.nan)
    )
    post = bl.fit(type(KNOWN[name][0])(), data, seed=1)
    assert post.reliability(30).median() == pytest.approx(0.5, abs=0.06)
