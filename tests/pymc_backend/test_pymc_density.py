"""The PyMC graph against NumPy and scipy.stats. Graphs are interpreted here, since compiling is slow."""

import inspect
from functools import cache

import numpy as np
import pytensor
import pytest
import scipy_lives
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.pymc_backend.built_in.graph import DATA, bare_model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.chains import fingerprint
from bayeslife.targets.problem import Problem

PRIORS = {
    "shape": stats.gamma(4, scale=0.5),
    "sigma": stats.invgamma(4, scale=2),
    "scale": stats.lognorm(1.0, scale=10),
    "rate": stats.gamma(0.5, scale=0.2),
    "B10": stats.weibull_min(2, scale=4),
    "location": stats.uniform(0, 2.5),
    "ratio": stats.beta(2, 3),
    "slope": stats.norm(0.3, 1.0),
}
SCALED = [bl.Exponential, bl.ShiftedExponential, bl.Weibull, bl.LogNormal, bl.LogLogistic, bl.Gamma]


def family(kind, **given):
    names = {"shape", "sigma", "location", *(() if given.keys() & {"rate", "scale"} else ["scale"])}
    return kind(**{name: PRIORS[name] for name in names & set(inspect.signature(kind).parameters)} | given)


def steps(kind, changes=(4.0, 8.0), **options):
    ratio = {"ratio": PRIORS["ratio"]} if options.get("ordered") else {}
    return bl.StepStress(family(kind) if isinstance(kind, type) else kind, changes, **ratio, **options)


def linked(link, **options):
    return {"link": link(slope=PRIORS["slope"], **options), "use": 300.0}


LEVELS, B10 = [300.0, 303.0, 308.0], priors.BLife(0.1, PRIORS["B10"])
MODELS = {
    **{kind.__name__: family(kind) for kind in [*SCALED, bl.InversePareto]},
    "Gamma B10": family(bl.Gamma, scale=B10),
    "exponential ordered": steps(family(bl.Exponential, rate=PRIORS["rate"]), ordered=True),
    "shifted ordered": steps(bl.ShiftedExponential, ordered=True),
    "Weibull exposure": steps(bl.Weibull),
    "Weibull tampered": steps(family(bl.Weibull, rate=PRIORS["rate"]), rule="khamis_higgins"),
    "Weibull tampered ordered": steps(bl.Weibull, rule="tampered_failure_rate", ordered=True),
    "lognormal ordered B10": steps(family(bl.LogNormal, scale=B10), ordered=True),
    "gamma exposure": steps(bl.Gamma, [6.0]),
    "loglogistic steps log-linear": steps(bl.LogLogistic, levels=LEVELS, **linked(bl.LogLinear)),
    "tampered power": steps(bl.Weibull, rule="khamis_higgins", levels=LEVELS, **linked(bl.InversePower)),
    "default slope": steps(bl.LogNormal, levels=LEVELS, link=bl.LogLinear(), use=300.0),
    "Arrhenius": bl.Accelerated(family(bl.LogNormal), **linked(bl.Arrhenius, unit="K")),
    "Eyring": bl.Accelerated(family(bl.Weibull), **linked(bl.Eyring, unit="K")),
    "causes": bl.CompetingRisks(family(bl.LogNormal)),
    "causes over steps": bl.CompetingRisks(steps(bl.Weibull, [6.0])),
    "causes, link": bl.CompetingRisks(bl.Accelerated(family(bl.Exponential), **linked(bl.InversePower))),
    "stress-strength": bl.StressStrength(strength=family(bl.Weibull), stress=family(bl.InversePareto)),
}  # fmt: skip
SCHEMES = {
    type(scheme).__name__: scheme
    for scheme in [
        bl.Complete(),
        bl.TypeI(12),
        bl.TypeII(14),
        bl.HybridI(16, 12),
        bl.HybridII(10, 12),
        bl.GeneralizedHybridI(8, 16, 12),
        bl.GeneralizedHybridII(14, 10, 14),
        bl.UnifiedHybrid(8, 16, 10, 14),
        bl.ProgressiveI([5, 9, 14], [2, 2]),
        bl.ProgressiveII("1*6, 0*8"),
        bl.ProgressiveHybrid("1*6, 0*8", 12),
        bl.AdaptiveProgressive("1*6, 0*8", 5),
    ]
}
# Exact, right-censored, left-censored and interval rows, some of each truncated; one failure is at a change.
MIXED = {
    "time": [2.9, 4.0, 6.5, 9.1, 13.0, 3.5, 5.0, 7.0, 11.0, 9.0, 3.0, 14.0, 14.0],
    "failed": [True] * 10 + [False] * 3,
    "count": [1, 1, 2, 1, 1, 2, 1, 3, 2, 1, 1, 4, 2],
    "last_seen": [np.nan] * 5 + [0, 0, 3.0, 7.0, 3.2] + [np.nan] * 3,
    "entry": [0, 0, 2.7, 0, 5.0, 0, 0, 0, 4.5, 3.2, 0, 0, 8.5],
    "cause": ["a", "b"] * 5 + [""] * 3,
    "stress": [300, 300, 308] * 4 + [303],
}


@cache
def data_for(scheme, seed=3):
    """The lives are the same for every model, since a likelihood must be right for any data."""
    if scheme == "mixed rows":
        return bl.LifeData(**MIXED)
    groups = []
    for offset, stress in enumerate([300.0, 308.0]):
        test = bl.simulate(
            bl.Weibull(), SCHEMES[scheme], units=20, truth={"shape": 2, "scale": 10}, seed=seed + offset
        )
        times = np.sort(np.repeat(test.time[test.failed], test.count[test.failed]))
        causes = np.resize(["a", "b", "b"], len(times))
        groups.append(SCHEMES[scheme].observe(times, units=20, cause=causes, stress=stress))
    return bl.LifeData.concat(groups)


def interpreted(model, outputs):
    """A function of the free variable and the packed data."""
    data = model[DATA].type()
    outputs = clone_replace(outputs, {model[DATA]: data})
    return pytensor.function(
        [*model.value_vars, data], outputs, mode=Mode("py", None), on_unused_input="ignore"
    )


FUNCTIONS = {}


def pymc_density(whitening, scores):
    """Reusing functions by fingerprint also shows that equal fingerprints mean equal graphs."""
    model = bare_model(whitening)[0]
    if (key := fingerprint(model)) not in FUNCTIONS:
        FUNCTIONS[key] = interpreted(model, [model.logp()])
    with np.errstate(all="ignore"):
        return FUNCTIONS[key](scores, model[DATA].get_value())[0]


def numpy_density(whitening, scores):
    points, log_jacobian = whitening.points(scores)
    return (
        sum(joint.log_density(own) for joint, own in zip(whitening.joints, points, strict=True))
        + log_jacobian
    )


def stencil(scores, step):
    """The scores, then a step forward along each axis, then a step back."""
    steps = step * np.eye(len(scores))
    return scores[:, None] + np.c_[np.zeros(len(scores)), steps, -steps]


def slopes(values, step):
    forward, back = np.split(values[..., 1:], 2, axis=-1)
    return (forward - back) / (2 * step)


def scipy_density(problem, whitening, scores):
    """The density of the variables that have priors, carried to the scores by a numerical Jacobian."""
    model, state = problem.model, whitening.values(stencil(scores, 1e-4))
    values = {label: value.plain() for label, value in problem.structure.evaluate(state).items()}
    for label in (label for label in whitening.labels if label.startswith("B10")):
        law = stats.gamma(values["shape"]) if "shape" in values else stats.lognorm(values["sigma"])
        values[label] = law.ppf(0.1) * values[label.replace("B10", "scale")]
    here = {label: value[0] for label, value in values.items()}
    laws = dict(PRIORS)
    if model is MODELS["default slope"]:  # its prior is on 1.47 / sigma times the log acceleration
        laws["slope"] = stats.t(3, 0, 5 * here["sigma"] / (1.47 * np.ptp(LEVELS)))
    log_prior = sum(
        laws[label.partition("[")[0].rpartition(".")[2]].logpdf(here[label]) for label in whitening.labels
    )
    jacobian = slopes(np.array([values[label] for label in whitening.labels]), 1e-4)
    return log_prior + np.linalg.slogdet(jacobian)[1] + scipy_lives.log_likelihood(model, problem.data, here)


def prepared(name, scheme):
    sides = {"strength": data_for(scheme), "stress": data_for(scheme, seed=5)}
    problem = Problem.of(MODELS[name], sides if name == "stress-strength" else data_for(scheme))
    whitening = Whitening(problem)
    return problem, whitening, np.random.default_rng(len(scheme)).normal(size=len(whitening.labels))


QUICK = ["TypeI", "AdaptiveProgressive", "mixed rows"]
SLOW = [pytest.param(scheme, marks=pytest.mark.slow) for scheme in SCHEMES if scheme not in QUICK]


@pytest.mark.parametrize("scheme", [*QUICK, *SLOW])
@pytest.mark.parametrize("name", MODELS)
def test_numpy_pymc_and_scipy_give_one_log_density(name, scheme):
    problem, whitening, scores = prepared(name, scheme)
    in_numpy = numpy_density(whitening, scores[:, None])[0]
    assert np.isfinite(in_numpy)
    assert pymc_density(whitening, scores) == pytest.approx(in_numpy, abs=1e-7)
    # An interval failure among rival causes is integrated over cells.
    tolerance = 1e-4 if name.startswith("causes") and scheme == "mixed rows" else 1e-6
    assert scipy_density(problem, whitening, scores) == pytest.approx(in_numpy, abs=tolerance)


def test_the_scipy_density_tells_the_two_rules_apart():
    problem, whitening, scores = prepared("Weibull exposure", "TypeI")
    problem.model = MODELS["Weibull tampered"]
    assert abs(scipy_density(problem, whitening, scores) - pymc_density(whitening, scores)) > 0.1


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_that_of_the_numpy_density(name):
    _, whitening, scores = prepared(name, "mixed rows")
    model = bare_model(whitening)[0]
    gradient = interpreted(model, pytensor.grad(model.logp(), model.value_vars))
    for point in (scores, -3 * scores):
        with np.errstate(all="ignore"):
            found = gradient(point, model[DATA].get_value())[0]
        assert found == pytest.approx(
            slopes(numpy_density(whitening, stencil(point, 1e-5)), 1e-5), rel=1e-5, abs=1e-5
        )


@pytest.mark.parametrize("name", MODELS)
def test_the_deterministics_are_the_posteriors_variables(name):
    problem, whitening, scores = prepared(name, "TypeI")
    model = bl.to_pymc(problem.model, problem.data)
    assert list(model.coords["parameter"]) == whitening.labels
    function = interpreted(model, model.replace_rvs_by_values(model.deterministics))
    found = dict(
        zip(
            (own.name for own in model.deterministics), function(scores, model[DATA].get_value()), strict=True
        )
    )
    expected = problem.structure.evaluate(whitening.values(scores[:, None]))
    assert found.keys() == problem.structure.layouts.keys()
    for variable, layout in problem.structure.layouts.items():
        assert {
            dim: list(model.coords[dim]) for dim in model.named_vars_to_dims.get(variable, ())
        } == layout.coords
        assert found[variable].shape == layout.shape
        assert found[variable].ravel() == pytest.approx(
            [expected[label].plain().item() for label in layout.labels]
        )


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_density_of_the_scores_does_not_depend_on_the_unit_of_time(factor):
    def densities(unit):
        data = bl.LifeData(
            **MIXED | {name: unit * np.array(MIXED[name]) for name in ("time", "last_seen", "entry")}
        )
        whitening = Whitening(Problem.of(bl.StepStress(bl.Weibull(), [6 * unit], ordered=True), data))
        return np.diff([pymc_density(whitening, scores) for scores in np.eye(3)])

    assert densities(factor) == pytest.approx(densities(1), abs=1e-4)


def test_a_lognormal_unit_censored_40_sd_out():
    model = bl.to_pymc(
        bl.LogNormal(mu=0.0, sigma=priors.Uniform(1 - 1e-9, 1 + 1e-9)), bl.LifeData([np.exp(40)], False)
    )
    (likelihood,) = model.replace_rvs_by_values([model["likelihood"]])
    function = interpreted(model, [likelihood, *pytensor.grad(likelihood, model.value_vars)])
    value, gradient = function(np.zeros(1), model[DATA].get_value())
    assert value == pytest.approx(-804.608, abs=1e-3)
    assert 0 < gradient[0] < np.inf


def test_to_pymc_refuses_what_cannot_be_sampled():
    with pytest.raises(bl.BayesLifeError, match="improper"):
        bl.to_pymc(bl.Weibull(), bl.LifeData([1, 2, 3], False))
    with pytest.raises(bl.BayesLifeError, match="nothing to sample"):
        bl.to_pymc(bl.Exponential(rate=1), bl.LifeData([1, 2, 3]))
    with pytest.raises(bl.BayesLifeError, match=r'scipy\.stats\.rice.*method="importance"'):
        bl.to_pymc(bl.Weibull(shape=stats.rice(1)), bl.LifeData([1, 2, 3]))
