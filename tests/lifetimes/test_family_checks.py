"""Slips in a user's family are named, with their remedy, and sound families pass in silence."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.numerics.ops import NUMPY


class ExponentiatedWeibull(bl.Family):
    shapes = {"c": priors.LogNormal(0.5, 1), "a": priors.LogNormal(0, 1)}  # noqa: RUF012

    def cumulative_hazard(self, z, c, a, xp):
        return -xp.log1mexp(-a * xp.log1mexp_of_log(c * z))

    def log_density(self, z, c, a, xp):
        return xp.log(a * c) + c * z - xp.exp(c * z) + (a - 1) * xp.log1mexp_of_log(c * z)


TRUTH = {"c": 2, "a": 1.5, "scale": 100}
DATA = bl.simulate(ExponentiatedWeibull(), bl.TypeII(30), units=40, truth=TRUTH, seed=1)
HAZARD, DENSITY = ExponentiatedWeibull().cumulative_hazard, ExponentiatedWeibull().log_density


def variant(base=ExponentiatedWeibull, **members):
    return type("Mine", (base,), members)


@pytest.mark.parametrize(
    "members",
    [
        {"shapes": dict(reversed(ExponentiatedWeibull.shapes.items()))},
        {"log_mean": lambda self, a, c, xp: 0},
        {"log_hazard": lambda self, z, xp, c, a: 0},
    ],
)
def test_arguments_in_another_order_are_an_error(members):
    with pytest.raises(bl.BayesLifeError, match=r"each other's values.*Write \(self, "):
        variant(**members)()


def test_arguments_may_have_other_names_or_none():
    family = variant(
        cumulative_hazard=lambda self, x, p, q, ops: HAZARD(x, p, q, ops),
        log_density=lambda self, *args: DENSITY(*args),
    )
    assert bl.mle(family(), DATA).log_likelihood == bl.mle(ExponentiatedWeibull(), DATA).log_likelihood


def test_a_swap_in_one_formula_shows_under_equal_priors():
    shapes = dict.fromkeys("ca", priors.LogNormal(0, 1))
    with pytest.raises(bl.BayesLifeError, match="Check both formulas"):
        variant(shapes=shapes, log_density=lambda self, z, p, q, xp: DENSITY(z, q, p, xp))()


@pytest.mark.parametrize("formula", [lambda self, z, c, a: z, lambda self, z, c, a, scale, xp: z])
def test_a_wrong_number_of_arguments_is_told_the_right_ones(formula):
    with pytest.raises(bl.BayesLifeError, match=r"Mine.log_density must take \(self, z, c, a, xp\)"):
        variant(log_density=formula)()


@pytest.mark.parametrize("shapes", [{"c": stats.lognorm(1), "a": stats.lognorm(1)}, {"c": 2}, ["c", "a"]])
def test_default_priors_are_those_of_the_package(shapes):
    with pytest.raises(bl.BayesLifeError, match=r"default prior from bl\.priors"):
        variant(shapes=shapes)()


def test_a_missing_operation_is_told_those_that_exist_and_are_documented():
    with pytest.raises(bl.BayesLifeError, match=r"Mine.log_density uses xp\.power.*x\*\*y") as caught:
        variant(log_density=lambda self, z, c, a, xp: xp.power(z, 2))()
    for name in re.split(", | and ", re.search(r"xp has (.*?)\.", str(caught.value))[1]):
        assert hasattr(NUMPY, name)
        assert re.search(rf"\b{name}\b", bl.Family.__doc__)


@pytest.mark.parametrize(
    ("zero", "method"),
    [(lambda c: np.where(c > 1, 0.0, 0.0), "nuts"), (lambda c: math.log(c / c), "importance")],
)
def test_a_function_from_outside_xp_is_named_where_it_fails(zero, method):
    family = variant(log_density=lambda self, z, c, a, xp: DENSITY(z, c, a, xp) + zero(c))
    with pytest.raises(bl.BayesLifeError, match=r"Mine.log_density failed.*xp\.where in place of np\.where"):
        bl.fit(family(), DATA, method=method, seed=1)


def underflowing_density(self, z, c, a, xp):
    return xp.log(a * c) + c * z - xp.exp(c * z) + (a - 1) * xp.log1mexp(xp.exp(c * z))


def textbook_hazard(self, z, c, a, xp):
    return -xp.log(1 - (1 - xp.exp(-xp.exp(c * z))) ** a)


@pytest.mark.parametrize(
    ("name", "formula", "value"),
    [
        ("log_density", underflowing_density, "inf"),
        ("cumulative_hazard", textbook_hazard, "inf"),
        ("log_density", lambda self, z, c, a, xp: DENSITY(z, c, a, xp) + 0 * xp.exp(c * z), "nan"),
    ],
)
def test_a_formula_that_breaks_down_in_a_tail_is_named_at_every_use(name, formula, value):
    family = variant(**{name: formula})
    for _ in range(2):
        with pytest.warns(
            bl.BayesLifeWarning, match=f"Mine.{name} .* gives {value} .*log1mexp_of_log"
        ) as caught:
            family()
        assert caught[0].filename == __file__


def test_the_remedy_gives_a_proper_step_stress_posterior():
    model = bl.StepStress(ExponentiatedWeibull(), changes=[60])
    data = bl.simulate(model, bl.TypeI(100), units=60, truth=TRUTH | {"scale": [100, 40]}, seed=1)
    assert bl.fit(model, data, seed=1).diagnostics.ok


@pytest.mark.parametrize(
    "name",
    """Exponential Weibull LogNormal LogLogistic Gamma InversePareto Frechet GeneralizedExponential Gompertz
    GeneralizedGamma BirnbaumSaunders InverseGaussian Normal""".split(),  # noqa: SIM905
)
def test_built_in_formulas_pass_every_check(name):
    variant(getattr(bl, name))()


@pytest.mark.parametrize(
    "log_mean",
    [
        lambda c: 5,
        lambda c: math.gamma(1 + 1 / c),
        lambda c: math.inf,
        lambda c: math.lgamma(1 + 1 / c) + 0.01,
    ],
)
def test_a_wrong_mean_is_an_error(log_mean):
    with pytest.raises(bl.BayesLifeError, match=r"Mine.log_mean is .* log of the mean life"):
        variant(bl.Weibull, log_mean=lambda self, shape, xp: log_mean(shape))()


def test_a_finite_formula_for_an_infinite_mean_is_warned_of():
    def log_mean(self, shape, xp):
        return xp.log_gamma(1 + 1 / shape) + xp.log_gamma(1 - 1 / shape)

    with pytest.warns(bl.BayesLifeWarning, match="Where the mean is infinite"):
        variant(bl.LogLogistic, log_mean=log_mean)()


@pytest.mark.parametrize("shape", [0.5, 0.99, 1.01, 1.1, 3])
def test_a_right_mean_passes_however_heavy_the_tail(shape):
    variant(bl.LogLogistic, shapes={"shape": priors.LogNormal(math.log(shape), 0.001)})()


def test_a_right_mean_of_a_bounded_life_passes():
    class Power(bl.Family):
        shapes = {"c": priors.LogNormal(0, 1)}  # noqa: RUF012

        def cumulative_hazard(self, z, c, xp):
            return -xp.log1mexp(xp.maximum(-c * z, 0))

        def log_density(self, z, c, xp):
            return xp.where(z < 0, xp.log(c) + c * z, -math.inf)

        def log_mean(self, c, xp):
            return xp.log(c / (c + 1))

    Power()
    with pytest.raises(bl.BayesLifeError, match="log_mean"):
        variant(Power, log_mean=lambda self, c, xp: 0.0)()


@pytest.mark.parametrize("method", ["profile", "exact"])
def test_a_summary_prints_why_a_limit_is_missing(method):
    table = bl.mle(ExponentiatedWeibull(), DATA).summary(method=method)
    assert table["low"].isna().any()
    assert "use bl.fit" in repr(table)
    assert "use bl.fit" in table._repr_html_()
