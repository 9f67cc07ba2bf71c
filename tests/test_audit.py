"""The grid of scripts/audit.py against exact answers, and a quick, seeded run of the audit."""

from dataclasses import replace

import audit
import numpy as np
import pytest
from audit_parts import answer as answers
from audit_parts import kinds, priors, verdict
from audit_parts.answer import TAIL_ERROR, Answer, cached_solve, solve
from audit_parts.defaults import default
from audit_parts.families import FAMILIES
from audit_parts.problem import Data, Link, Problem
from audit_parts.quadrature import Grid
from scipy import special, stats

LEVELS = np.array(verdict.LEVELS)
SHAPE, FLAT_ON_LOG = priors.lognormal(0.5, 1.5), priors.inverse_gamma(0, 0)
TIMES = np.array([55.0, 70, 82, 90, 97, 104, 110, 118, 127, 140])
EXPONENTIAL = Problem("Exponential", Data(TIMES), {"scale": priors.gamma(2, 100).put_on("rate")})


def assert_tails(answer, label, exact_quantiles):
    assert answer.prob_below(label, exact_quantiles) == pytest.approx(LEVELS, abs=TAIL_ERROR / 2)


def central_interval(answer, label):
    return np.exp(answer.quantile(label, LEVELS))


# Hard densities, in which x is standard normal. Each gives another standard normal, and log p(y, z | x).


def funnel(x, y, z):
    return y / np.exp(3 * x), stats.norm.logpdf(y, 0, np.exp(3 * x)) + stats.norm.logpdf(z, 0, np.exp(-2 * x))


def thin_curved_ridge(x, y, z):
    return (y - 30 * x**2) / 1e-3, stats.norm.logpdf(y, 30 * x**2, 1e-3) + stats.norm.logpdf(z, x * y, 1e-4)


def integrate(log_density, dimension):
    ladder = np.array([-1e7, -1e3, -20, -3, -0.5, 0.7, 4, 30, 1e3, 1e7])
    outermost = np.array([-7, -3, -0.5, 0.7, 4, 7])
    nodes = [outermost] + [ladder] * (dimension - 1)
    grid = Grid(log_density, [lambda fixed, n=n: np.tile(n, (fixed.shape[1], 1)) for n in nodes], 5e-4)
    return grid, stats.qmc.Sobol(dimension, rng=1).random(2**14).T


@pytest.mark.parametrize("conditional", [funnel, thin_curved_ridge])
def test_the_grid_follows(conditional):
    grid, uniform = integrate(lambda points: stats.norm.logpdf(points[0]) + conditional(*points)[1], 3)
    assert grid.log_integral == pytest.approx(0, abs=0.002)
    for values in grid.transform(lambda points: np.array([points[0], conditional(*points)[0]]), uniform):
        assert stats.norm.cdf(np.quantile(values, LEVELS)) == pytest.approx(LEVELS, abs=TAIL_ERROR / 2)


def test_the_grid_finds_a_far_narrow_second_mode():
    def log_density(points):
        near, far = stats.norm.logpdf(points[0]), stats.norm.logpdf(points[0], 700, 1)
        return np.logaddexp(np.log(0.9) + near, np.log(0.1) + far)

    ladder = np.array([[-1e3, -30, -3, 0.5, 4, 100, 300, 800, 1e3, 1e4]])
    grid = Grid(log_density, [lambda fixed: ladder], 5e-4)
    values = grid.transform(lambda points: points[0], np.linspace(0, 1, 10_000)[None])
    assert grid.log_integral == pytest.approx(0, abs=0.002)
    assert np.mean(values > 100) == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize("shape", [0.05, 0.7, 40.0])
@pytest.mark.parametrize(
    ("name", "scipy_family"),
    [
        ("Weibull", stats.weibull_min),
        ("LogNormal", lambda shape: stats.lognorm(1 / shape)),
        ("LogLogistic", stats.fisk),
        ("Gamma", stats.gamma),
    ],
)
def test_families_agree_with_scipy(name, scipy_family, shape):
    family, exact = FAMILIES[name], scipy_family(shape)
    for p in [1e-9, 0.1, 0.6, 0.9999]:
        y = family.quantile(p, np.array([shape]))
        with np.errstate(divide="ignore"):
            assert family.log_cdf(y, shape) == pytest.approx(np.log(p))
            assert family.log_sf(y, shape) == pytest.approx(np.log1p(-p))
        assert y == pytest.approx(np.log(exact.ppf(p)))
        assert family.log_pdf(y, shape) == pytest.approx(exact.logpdf(np.exp(y)) + y)


def test_three_exponential_steps_have_gamma_posteriors():
    data = Data([*TIMES, 150], failed=[1] * 10 + [0], count=[1] * 10 + [5], entry=[0] * 10 + [20])
    prior = priors.gamma(2, 100).put_on("rate")
    answer = solve(Problem("Exponential", data, {f"scale[{i}]": prior for i in (1, 2, 3)}, changes=(60, 104)))

    log_evidence = 0
    for step, (start, end, failures) in enumerate([(0, 60, 1), (60, 104, 5), (104, 150, 4)], start=1):
        time_on_test = data.count @ (np.clip(data.time, start, end) - np.clip(data.entry, start, end))
        a, b = 2 + failures, 100 + time_on_test
        assert_tails(answer, f"scale[{step}]", np.log(stats.invgamma(a, scale=b).ppf(LEVELS)))
        log_evidence += special.gammaln(a) - a * np.log(b) + 2 * np.log(100)
    assert answer.log_evidence == pytest.approx(log_evidence, abs=0.002)


def test_a_lognormal_regression_has_student_t_posteriors():
    stress = np.array([3.0, 3, 3, 3, 2, 2, 2, 1, 1, 1])
    given = {"sigma": priors.gamma(0, 0), "slope": priors.uniform_slope(-50, 50), "scale": FLAT_ON_LOG}
    problem = Problem(
        "LogNormal", Data(TIMES, stress=stress), given, link=Link("LogLinear", -5), levels=(1, 3)
    )
    answer = solve(problem)

    line, df = stats.linregress(stress + 5, np.log(TIMES)), len(TIMES) - 2
    residuals = np.log(TIMES) - line.intercept - line.slope * (stress + 5)
    assert_tails(answer, "slope", stats.t(df, -line.slope, line.stderr).ppf(LEVELS))
    assert_tails(answer, "scale", stats.t(df, line.intercept, line.intercept_stderr).ppf(LEVELS))
    assert_tails(answer, "sigma", np.log(residuals @ residuals / stats.chi2(df).isf(LEVELS)) / 2)

    # The B10 life at use has a non-central t.
    s = np.sqrt(residuals @ residuals / df)
    noncentrality = stats.norm.ppf(0.1) * s / line.intercept_stderr
    assert_tails(
        answer, "B10", line.intercept + line.intercept_stderr * stats.nct(df, noncentrality).ppf(LEVELS)
    )


def test_a_prior_may_be_on_shape_times_slope():
    def solved(slope):
        data, given = Data(TIMES, stress=[2, 1] * 5), {"shape": 4, "slope": slope, "scale": FLAT_ON_LOG}
        return solve(Problem("Weibull", data, given, link=Link("LogLinear", 0), levels=(1, 2)))

    direct = solved(priors.student_t(3, 0, 0.1))
    answer = solved(priors.student_t(3, 0, 0.4).put_on("steepness * slope"))
    assert_tails(answer, "slope", direct.quantile("slope", LEVELS))
    assert answer.log_evidence == pytest.approx(direct.log_evidence, abs=0.002)


def test_a_location_has_its_closed_form():
    answer = solve(
        Problem("ShiftedExponential", Data(TIMES), {"location": priors.flat(), "scale": FLAT_ON_LOG})
    )
    n, first = len(TIMES), TIMES.min()
    at_zero, at_first = TIMES.sum() ** (1 - n), (TIMES - first).sum() ** (1 - n)
    location = (TIMES.sum() - (at_zero + LEVELS * (at_first - at_zero)) ** (1 / (1 - n))) / n
    assert_tails(answer, "location", special.logit(location / first))


def test_one_inspection_gives_a_beta_posterior():
    data = Data([10, 10], failed=[1, 0], count=[3, 9], last_seen=[0, np.nan])
    answer = solve(Problem("Weibull", data, {"shape": 2, "scale": priors.gamma(1, 100).put_on("rate")}))
    assert_tails(answer, "rate", np.log(-np.log(stats.beta(10, 4).isf(LEVELS)) / 100))
    assert answer.log_evidence == pytest.approx(special.betaln(10, 4), abs=0.002)


# Cases that a sampler has got wrong, with the values of other grids.


def test_a_very_wide_uniform_prior():
    data = Data([910, 980, 1010, 1050, 1100])
    answer = solve(Problem("Weibull", data, {"shape": SHAPE, "scale": priors.uniform(0, 1e12)}))
    assert np.exp(answer.quantile("B10", 0.5)) == pytest.approx(871, abs=1)
    assert answer.log_evidence == pytest.approx(-53.59, abs=0.01)


def test_a_second_mode_from_a_conflicting_prior():
    answer = solve(Problem("Weibull", Data(TIMES), {"shape": SHAPE, "scale": priors.between(1e5, 1e7)}))
    assert central_interval(answer, "scale") == pytest.approx([98, 415_000], rel=0.02)
    assert answer.log_evidence == pytest.approx(-80.695, abs=0.002)


def test_the_far_end_of_a_curved_ridge():
    failures = [98, 117, 137, 206, 215, 221, 222, 223, 225, 229, 234, 242, 246, 250, 251, 252, 275, 286]
    failures += [289, 299, 300, 300, 303, 314, 316, 318, 319, 320, 331, 339, 361, 362, 367, 371, 378]
    data = Data(failures + [400] * 5, failed=[1] * 35 + [0] * 5)
    given = {"shape": SHAPE, "slope": priors.normal(0, 20 / 3), "scale": FLAT_ON_LOG}
    link = Link("LogLinear", 0)
    answer = solve(Problem("Weibull", data, given, changes=(100, 200, 300), link=link, levels=(1, 2, 3, 4)))
    assert central_interval(answer, "B10")[0] == pytest.approx(137.9, abs=1)


def test_a_second_mode_under_late_entry():
    failures = [74, 75, 77, 84, 84, 90, 97, 103, 110, 112, 114, 121, 123, 124, 127]
    failures += [129, 131, 135, 138, 141, 144, 146, 159, 162, 166, 178, 179, 204, 214, 224]
    given = {"sigma": priors.lognormal(-0.5, 1.5), "scale": FLAT_ON_LOG}
    answer = solve(Problem("LogNormal", Data(failures, entry=69), given))
    assert central_interval(answer, "sigma") == pytest.approx([0.27, 166], rel=0.03)


def test_improper_posteriors_are_recognised():
    no_failure = Problem("Exponential", Data([100], failed=0), {"scale": FLAT_ON_LOG})
    # As its scale falls, a log-logistic seen from a late age becomes a Pareto, which fits a little.
    low_plateau = Problem("LogLogistic", Data(TIMES, entry=20), {"shape": SHAPE, "scale": FLAT_ON_LOG})
    assert solve(no_failure).status == solve(low_plateau).status == "improper"


def test_mass_beyond_the_grid_is_never_a_pass():
    data = Data([8.7, 16.3, 26.2, 39.6, 47.2, 80.2, 83.4], entry=7.8)
    problem = Problem("LogNormal", data, {"sigma": priors.lognormal(0, 2), "scale": FLAT_ON_LOG})
    assert verdict.judge(problem, solve(problem), verdict.Fit())[0] == verdict.NO_GRID


# The audit itself.


@pytest.mark.parametrize(("prior_rate", "outcome"), [(100, verdict.RIGHT), (200, verdict.SILENTLY_WRONG)])
def test_a_fit_with_another_prior_is_caught(prior_rate, outcome):
    answer = solve(EXPONENTIAL)
    fitted = replace(EXPONENTIAL, priors={"scale": priors.gamma(2, prior_rate).put_on("rate")})
    assert verdict.judge(EXPONENTIAL, answer, verdict.run_fit(fitted, answer.quantiles, seed=1))[0] == outcome


def test_each_outcome():
    answer = solve(EXPONENTIAL)
    right = verdict.Fit({"B10": central_interval(answer, "B10")}, answer.log_evidence)
    narrow = replace(right, quantiles={"B10": np.exp(answer.quantile("B10", [0.037, 0.975]))})
    rejected = verdict.Fit(error="It is improper.")
    for grid, fit, outcome in [
        (answer, right, verdict.RIGHT),
        (answer, narrow, verdict.SILENTLY_WRONG),
        (answer, replace(narrow, warnings=["The prior and the data conflict."]), verdict.SILENTLY_WRONG),
        (answer, replace(narrow, ok=False), verdict.WARNED),
        (answer, replace(right, quantiles={"B10": [np.nan, np.nan]}), verdict.SILENTLY_WRONG),
        (answer, replace(right, quantiles={"B10": [0, np.inf]}), verdict.SILENTLY_WRONG),
        (answer, replace(right, log_evidence=answer.log_evidence + 0.11), verdict.SILENTLY_WRONG),
        (answer, rejected, verdict.WRONGLY_REJECTED),
        (Answer("improper"), rejected, verdict.RIGHTLY_REJECTED),
        (Answer("improper"), right, verdict.SILENTLY_WRONG),
    ]:
        assert verdict.judge(EXPONENTIAL, grid, fit)[0] == outcome


def test_the_script_fails_when_a_fit_is_wrong(monkeypatch, capsys):
    monkeypatch.setattr(verdict, "discrepancies", lambda *_: ["it is off"])
    assert audit.main(["--count", "2"]) == 1
    assert "it is off" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")
def test_a_printed_problem_runs(capsys):
    audit.main(["--only", "3"])
    names = {}
    exec(capsys.readouterr().out, names)
    assert names["data"].failures == kinds.draw_problem(3).data.failures


def test_the_cache_follows_a_changed_default(tmp_path, monkeypatch):
    problem = replace(EXPONENTIAL, priors={"scale": default(EXPONENTIAL, "scale")})
    first = cached_solve(problem, tmp_path)
    monkeypatch.setattr(answers, "solve", lambda problem: Answer("solved again"))
    assert cached_solve(problem, tmp_path) == first
    changed = replace(problem, priors={"scale": replace(priors.lognormal(4, 1), is_default=True)})
    assert cached_solve(changed, tmp_path).status == "solved again"


def test_a_new_kind_leaves_the_other_problems_alone(monkeypatch):
    def new_kind(rng):
        return Problem("Weibull")

    before = [kinds.draw_problem(number).source() for number in range(20)]
    monkeypatch.setitem(kinds.KINDS, new_kind, 5)
    after = [kinds.draw_problem(number) for number in range(20)]
    assert {problem.kind == "new kind" for problem in after} == {True, False}
    assert all(new.kind == "new kind" or new.source() == old for old, new in zip(before, after, strict=True))


def test_forty_random_problems():
    results = list(audit.audit(range(40)))
    doubtful = [
        result for result in results if result.outcome not in (verdict.RIGHT, verdict.RIGHTLY_REJECTED)
    ]
    assert all(result.outcome == verdict.WARNED for result in doubtful), doubtful
    assert len(doubtful) <= 3, doubtful  # at 2%, more than three in forty come up under 1% of the time


@pytest.mark.parametrize(
    "number",
    [202, 371, 1907],
    ids=[
        "a ridge that turns a corner",
        "a tail path that is still coming in",
        "improper at steep shapes only",
    ],
)
def test_hard_problems(number):
    assert audit.audit_one(number).outcome in (verdict.RIGHT, verdict.RIGHTLY_REJECTED)


@pytest.mark.parametrize(
    ("seed", "number"),
    [
        pytest.param(1, 257, id="a ratio that rounds to 1"),
        pytest.param(1, 521, id="a long tail on a ratio"),
        pytest.param(1, 861, id="a ridge along a slope"),
        pytest.param(2, 396, id="a path that turns far out"),
        pytest.param(2, 1450, id="a location beyond the data"),
        pytest.param(2, 1967, id="a mode in the grid's last cell"),
    ],
)
def test_hard_problems_of_other_seeds(seed, number):
    assert audit.audit_one(number, seed=seed).outcome == verdict.RIGHT


def test_failures_in_one_interval_across_a_change_of_stress():
    problem = kinds.draw_problem(619, 1)
    answer = solve(problem)
    for seed in range(8):
        outcome, reason = verdict.judge(
            problem, answer, verdict.run_fit(problem, answer.quantiles, seed=seed)
        )
        assert outcome == verdict.RIGHT, reason
