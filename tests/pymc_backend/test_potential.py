import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayeslife as bl

NAN = np.nan
# Exact, censored, left-censored, interval and exact again; three of them truncated; censored at 0.
DATA = bl.LifeData(
    [2.0, 6.0, 1.5, 4.0, 3.0, 7.0, 2.5, 0.0],
    [True, False, True, True, True, False, True, False],
    count=[1, 5, 2, 3, 1, 2, 1, 1],
    last_seen=[NAN, NAN, 0, 3, NAN, NAN, 1.2, NAN],
    entry=[0, 0, 0, 0, 1, 2, 1.2, 0],
)
BY_ROW = np.linspace(1, 2, len(DATA))
INTERPRETED = pytensor.compile.mode.Mode(linker="py", optimizer=None)
COMPILER = pytensor.config.cxx


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


def evaluate(law, data, a=1.7, b=3.0, mode=INTERPRETED, gradient=True):
    """Each row's term under `law(a, b)`, and the gradient of the model's log density."""
    with pm.Model() as model:
        potential = bl.censored_potential("life", law(pm.Flat("a"), pm.Flat("b")), data)
    outputs = model.replace_rvs_by_values([potential]) + [model.dlogp()] * gradient
    with np.errstate(all="ignore"):
        return pytensor.function(model.value_vars, outputs, mode=mode, on_unused_input="ignore")(a, b)


def by_definition(pdf, cdf, data=DATA):
    start = np.maximum(data.last_seen, data.entry)
    between = cdf(data.time) - np.where(start > 0, cdf(start), 0)
    chance = np.where(data.failed, np.where(np.isnan(start), pdf(data.time), between), 1 - cdf(data.time))
    chance = np.where(data.time > 0, chance, 1) / np.where(data.entry > 0, 1 - cdf(data.entry), 1)
    return data.count * np.log(chance)


class Mixed:
    def __init__(self, first, second):
        self.pdf = lambda t: 0.25 * first.pdf(t) + 0.75 * second.pdf(t)
        self.cdf = lambda t: 0.25 * first.cdf(t) + 0.75 * second.cdf(t)


def weibull(shape, scale, location=0):
    return stats.weibull_min(shape, location, scale)


def custom_shift(a, b, size):
    return 0.5 + pm.Weibull.dist(a, b, size=size)


LAWS = {
    "exponential": (lambda a, b: pm.Exponential.dist(a / b), lambda a, b: stats.expon(scale=b / a)),
    "weibull": (pm.Weibull.dist, weibull),
    "lognormal": (pm.LogNormal.dist, lambda a, b: stats.lognorm(b, scale=np.exp(a))),
    "gamma": (pm.Gamma.dist, lambda a, b: stats.gamma(a, scale=1 / b)),
    "normal": (pm.Normal.dist, stats.norm),
    "log-logistic": (
        lambda a, b: pm.math.exp(pm.Logistic.dist(pm.math.log(b), 1 / a)),
        lambda a, b: stats.fisk(a, scale=b),
    ),
    "pymc's own": (pm.Gumbel.dist, stats.gumbel_r),
    "pymc's own by row": (
        lambda a, b: pm.Gumbel.dist(a, b * BY_ROW),
        lambda a, b: stats.gumbel_r(a, b * BY_ROW),
    ),
    "by row": (lambda a, b: pm.Weibull.dist(a, b * BY_ROW), lambda a, b: weibull(a, b * BY_ROW)),
    "shifted past an entry": (
        lambda a, b: a / 1.3 + pm.Weibull.dist(a, b),
        lambda a, b: weibull(a, b, a / 1.3),
    ),
    "scaled": (lambda a, b: b * pm.Weibull.dist(a, 1.0), weibull),
    "custom": (lambda a, b: pm.CustomDist.dist(a, b, dist=custom_shift), lambda a, b: weibull(a, b, 0.5)),
    "custom formulas": (
        lambda a, b: pm.CustomDist.dist(
            b, logp=lambda t, b: -t / b - pm.math.log(b), logcdf=lambda t, b: pm.math.log1mexp(-t / b)
        ),
        lambda a, b: stats.expon(scale=b),
    ),
    "truncated": (
        lambda a, b: pm.Truncated.dist(pm.Normal.dist(a, b), lower=0),
        lambda a, b: stats.truncnorm(-a / b, np.inf, a, b),
    ),
    "truncated twice": (
        lambda a, b: pm.Truncated.dist(pm.Weibull.dist(a, 3 * b), lower=1.1, upper=9),
        lambda a, b: stats.truncweibull_min(a, 1.1 / (3 * b), 3 / b, scale=3 * b),
    ),
    "shifted by row": (
        lambda a, b: 0.8 * DATA.time + pm.Weibull.dist(a, b),
        lambda a, b: weibull(a, b, 0.8 * DATA.time),
    ),
    "mixture by row": (
        lambda a, b: pm.Mixture.dist([0.25, 0.75], [pm.Weibull.dist(a, b * BY_ROW), pm.Gumbel.dist(a, b)]),
        lambda a, b: Mixed(weibull(a, b * BY_ROW), stats.gumbel_r(a, b)),
    ),
    "mixture on an axis": (
        lambda a, b: pm.Mixture.dist([0.25, 0.75], pm.Weibull.dist(a, b * np.array([1.0, 3.0]))),
        lambda a, b: Mixed(weibull(a, b), weibull(a, 3 * b)),
    ),
}


def expected_terms(name, a, b):
    reference = LAWS[name][1](a, b)
    return by_definition(reference.pdf, reference.cdf)


@pytest.mark.parametrize("name", LAWS)
def test_every_kind_of_row_agrees_with_scipy(name):
    terms = evaluate(LAWS[name][0], DATA, 1.7, 1.5, gradient=False)[0]
    assert terms == pytest.approx(expected_terms(name, 1.7, 1.5), rel=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *("shifted past an entry", "shifted by row", "pymc's own by row"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("truncated", "mixture by row", "gamma")),
    ],
)
def test_the_gradient_agrees_with_differences(name):
    point = np.array([1.7, 1.5])
    ends = [
        [expected_terms(name, *(point + sign * step)).sum() for sign in (1, -1)] for step in 1e-4 * np.eye(2)
    ]
    gradient = evaluate(LAWS[name][0], DATA, *point)[1]
    assert gradient == pytest.approx(np.subtract(*np.transpose(ends)) / 2e-4, rel=1e-3)


FAR = {
    "lognormal": (pm.LogNormal.dist, 0.0, 1.0, np.exp(40), -804.608442),
    "weibull": (pm.Weibull.dist, 3.0, 1.0, 100.0, -1e6),
    "gamma": (pm.Gamma.dist, 2.0, 1.0, 2000.0, np.log(2001) - 2000),
    "log-logistic": (LAWS["log-logistic"][0], 100.0, 1.0, np.exp(10), -1000),
    "mixture": (LAWS["mixture on an axis"][0], 2.0, 1.0, 300.0, np.log(0.75) - 1e4),
}


def check_far_tail(name, mode):
    law, a, b, time, expected = FAR[name]
    data = bl.LifeData([time, 50 * time], [False, True], last_seen=[NAN, time])
    terms, gradient = evaluate(law, data, a, b, mode)
    assert terms == pytest.approx([expected, expected], rel=2e-8)
    assert np.isfinite(gradient).all()
    assert gradient.all()


@pytest.mark.parametrize("name", FAR)
def test_survival_is_right_far_in_the_tail(name):
    check_far_tail(name, INTERPRETED)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lognormal", "weibull"])
def test_the_compiler_keeps_the_far_tail(name):
    with pytensor.config.change_flags(cxx=COMPILER):
        check_far_tail(name, None)


@pytest.mark.parametrize(
    ("law", "a", "time", "expected"),
    [
        (pm.LogNormal.dist, 0.0, np.exp(-40), -804.608442),
        (pm.Weibull.dist, 100.0, np.exp(-10), -1000),
        (pm.Gamma.dist, 100.0, np.exp(-10), -1000 - np.log(np.arange(1, 101)).sum()),
    ],
)
def test_a_very_early_failure_is_right_too(law, a, time, expected):
    terms, gradient = evaluate(law, bl.LifeData(time, last_seen=0), a, 1.0)
    assert terms == pytest.approx([expected], rel=1e-7)
    assert np.isfinite(gradient).all()


def test_a_very_early_interval_is_taken_from_the_lower_tail():
    data = bl.LifeData(np.exp(-10), last_seen=np.exp(-10.01))
    terms = evaluate(pm.Weibull.dist, data, 100.0, 1.0, gradient=False)[0]
    assert terms == pytest.approx([-1000 + np.log(1 - np.exp(-1))])


def test_an_impossible_row_is_minus_infinity_and_not_nan():
    data = bl.LifeData([5, 6], [True, False], last_seen=[4, NAN], entry=[0, 5])
    for law in (pm.Uniform.dist, lambda a, b: 10 + pm.Weibull.dist(a, b)):
        assert evaluate(law, data, gradient=False)[0].sum() == -np.inf


def test_a_discrete_law_counts_cycles():
    data = bl.LifeData([3, 4.5], [True, False])
    terms = evaluate(lambda a, b: pm.Geometric.dist(1 / b), data, gradient=False)[0]
    assert terms == pytest.approx([stats.geom.logpmf(3, 1 / 3), stats.geom.logsf(4, 1 / 3)])


def test_rows_may_be_indexed_by_a_data_container():
    with pm.Model(coords={"batch": ["a", "b"]}):
        scale = pm.HalfFlat("scale", dims="batch")
        bl.censored_potential("fits", pm.Weibull.dist(2, scale[pm.Data("of_row", [0, 1] * 4)]), DATA)
        with pytest.raises(bl.BayesLifeError, match=r"shape \(3,\), and the data have 8 rows"):
            bl.censored_potential("short", pm.Weibull.dist(2, scale[pm.Data("few", [0, 1, 1])]), DATA)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: ("life", pm.Weibull("t", 2, 3), DATA), "variable of the model"),
        (lambda: ("life", 1 + pm.Weibull("t", 2, 3), DATA), "variable of the model"),
        (lambda: ("life", pm.Weibull, DATA), "must be a PyMC distribution"),
        (lambda: ("life", stats.expon(), DATA), "must be a PyMC distribution"),
        (lambda: ("life", pm.VonMises.dist(0, 1), DATA), "no logcdf"),
        (lambda: ("life", pm.CustomDist.dist(1.0, logp=lambda t, a: -a * t), DATA), "no logcdf"),
        (lambda: ("life", pm.Weibull.dist(2, np.ones(DATA.units)), DATA), "not for each unit"),
        (lambda: ("life", pm.Weibull.dist(2, np.ones((8, 1))), DATA), "has the shape"),
        (lambda: ("life", pm.Weibull.dist(pm.Gamma.dist(2, 1), 3), DATA), "itself an unnamed"),
        (lambda: ("life", pm.Geometric.dist(0.1), DATA), "discrete"),
        (lambda: ("life", pm.Weibull.dist(2, 3), [1, 2]), "must be LifeData"),
        (lambda: (pm.Weibull.dist(2, 3), DATA, "life"), "name comes first"),
        (lambda: ("a", pm.Weibull.dist(pm.HalfFlat("a"), 3), DATA), "already has"),
    ],
)
def test_refusals(arguments, message):
    with pm.Model(), pytest.raises(bl.BayesLifeError, match=message):
        bl.censored_potential(*arguments())


def test_a_model_is_needed():
    with pytest.raises(bl.BayesLifeError, match=r"with pm\.Model"):
        bl.censored_potential("life", pm.Weibull.dist(2, 3), DATA)


def test_pymc_is_loaded_only_by_the_call():
    code = (
        "import sys, bayeslife as bl; bl.censored_potential, bl.compare;"
        "assert not {'pymc', 'pytensor', 'arviz'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
