"""Each shortcut for large data against the plain computation that it stands for."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.importance.sampler import DEFAULT_DRAWS
from bayeslife.importance.search import find_modes, only_mode
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.batch_effects import BatchEffects
from bayeslife.numerics.interpolation import interpolant
from bayeslife.numerics.modes import Mode
from bayeslife.numerics.ops import NUMPY
from bayeslife.targets.interpolated import Interpolated, interpolated
from bayeslife.targets.problem import Problem

STANDARD = Mode(np.zeros((2, 1)), np.eye(2), np.array(0.0), np.array(True))


def at_distinct_stresses(family, units=2500):
    rng = np.random.default_rng(1)
    stress = rng.uniform(1, 3, units)
    life = 1000 * np.exp(1 - stress) * rng.weibull(1.8, units)
    data = bl.LifeData(np.minimum(life, 600), life < 600, stress=stress)
    return Problem.of(bl.Accelerated(family, link=bl.LogLinear(), use=1), data)


def in_distinct_intervals(family, units=2500):
    rng = np.random.default_rng(1)
    life, gap = 1000 * rng.weibull(1.8, units), rng.uniform(50, 400, units)
    found = np.ceil(life / gap) * gap
    return Problem.of(family, bl.LifeData(found, np.ones(units, bool), last_seen=found - gap))


LARGE = [
    (at_distinct_stresses, bl.Weibull()),
    (at_distinct_stresses, bl.Exponential()),
    (at_distinct_stresses, bl.LogNormal()),
    (in_distinct_intervals, bl.Weibull()),
]


@pytest.mark.parametrize(("build", "family"), LARGE)
def test_interpolated_draws_are_the_exact_ones(build, family):
    (exact,) = build(family).targets
    quick, mode, rng = interpolated(exact), exact.modes[0], np.random.default_rng(2)
    assert isinstance(quick, Interpolated)
    scores = rng.normal(size=(exact.size, 300)) * np.repeat([1, 3, 30], 100)
    points, uniforms = mode.point + mode.factor @ scores, rng.random((exact.exact, 300))
    (values, log_density), (true_values, truth) = quick.draw(points, uniforms), exact.draw(points, uniforms)
    assert log_density[:100] == pytest.approx(truth[:100], abs=1e-3)
    assert log_density == pytest.approx(truth, abs=0.05)
    for label, own in true_values.items():
        assert values[label][:100] == pytest.approx(own[:100], abs=1e-3 * own[:100].std())


@pytest.mark.parametrize(("build", "family"), LARGE)
def test_a_sketch_leads_to_the_mode_of_all_the_rows(build, family):
    (target,) = build(family).targets
    sketch = target.on(target.factor.thinned(120))
    assert sketch.factor.row_count <= 240
    assert sketch.factor.failures == target.factor.failures
    found = only_mode(target.log_density, sketch.log_density, target.starts, target.funnels)
    (plain,) = find_modes(target.log_density, target.starts, target.funnels)
    assert np.abs(np.linalg.solve(plain.factor, found.point - plain.point)).max() < 0.1


def test_a_sketch_with_a_second_mode_is_not_trusted_however_low_that_is():
    def two_modes(points):
        return np.logaddexp(-((points - 20) ** 2).sum(axis=0), -((points + 20) ** 2).sum(axis=0) - 500)

    assert only_mode(two_modes, two_modes, np.array([[19.0, -19], [19, -19]]), ()) is None
    assert only_mode(two_modes, two_modes, np.array([[19.0, 22], [19, 22]]), ()) is not None


@pytest.mark.parametrize(
    ("flaw", "accepted"),
    [
        (lambda x: 1e-3 * x**3, True),
        (lambda x: 0.02 * np.abs(x - 0.5), False),
        (lambda x: 0.01 * np.sin(3 * x), False),
        (lambda x: np.where(x > 4, -np.inf, 0), False),
    ],
)
def test_a_polynomial_is_used_only_where_it_holds(flaw, accepted):
    def function(points):
        return (flaw(points[0]) - (points**2).sum(axis=0) / 2)[None]

    assert (interpolant(function, STANDARD, 6, 100) is not None) == accepted


def test_a_mode_beyond_the_polynomial_s_ball_is_still_seen():
    def function(points):
        return np.logaddexp(-(points**2).sum(axis=0) / 2, -((points - 30) ** 2).sum(axis=0) / 2)[None]

    assert interpolant(function, STANDARD, 6, 100)(np.full((2, 1), 30.0)) == pytest.approx(0, abs=1e-9)


def test_log1mexp_keeps_its_digits_at_both_ends():
    x = np.geomspace(1e-200, 600, 4000)
    assert NUMPY.log1mexp(x) == pytest.approx(stats.expon.logcdf(x), rel=1e-13, abs=0)


def many_steps(family, steps, **options):
    model = bl.StepStress(family, np.arange(1, steps) / steps, **options)
    truth = {"scale": np.linspace(1, 0.5, steps)} | ({"shape": 1.5} if isinstance(family, bl.Weibull) else {})
    return model, bl.simulate(model, bl.TypeI(1), units=600, truth=truth, seed=1)


def test_many_steps_under_cumulative_exposure_keep_most_of_their_draws():
    diagnostics = bl.fit(*many_steps(bl.Weibull(), 14), seed=1).diagnostics
    assert diagnostics.ok
    assert diagnostics.ess > diagnostics.draws / 2


def test_a_hopeless_fit_of_many_parameters_points_to_nuts_without_more_draws():
    with pytest.warns(bl.BayesLifeWarning, match="need NUTS rather than more draws"):
        post = bl.fit(*many_steps(bl.Exponential(), 40, ordered=True), seed=1)
    assert post.diagnostics.draws < 1.1 * DEFAULT_DRAWS


@pytest.mark.parametrize("family", [bl.Weibull(), bl.LogNormal()])
def test_batches_side_by_side_give_what_each_gives_alone(family):
    rng = np.random.default_rng(3)
    batch = np.repeat(np.arange(12), rng.integers(1, 14, 12))
    life = rng.weibull(2, len(batch)) * rng.lognormal(0, 0.5, 12)[batch]

    def log_likelihood(rows):
        data = bl.LifeData(np.minimum(life, 1)[rows], life[rows] < 1, group=batch[rows])
        (factor,) = Problem.of(bl.Batches(family), data).factors
        values = factor.structure.neutral_values() | {"spread": np.log([0.1, 0.5, 1])}
        return BatchEffects(factor).log_likelihood(values)

    alone = sum(log_likelihood(batch == own) for own in range(12))
    assert log_likelihood(batch >= 0) == pytest.approx(alone, abs=1e-4)


def test_a_search_in_many_dimensions_finds_the_mode_and_its_correlations():
    rng = np.random.default_rng(4)
    centre, root = rng.normal(size=(25, 1)), np.eye(25) + 0.1 * rng.normal(size=(25, 25))

    def log_density(points):
        return -((root @ (points - centre)) ** 2).sum(axis=0) / 2

    (mode,) = find_modes(log_density, rng.normal(size=(25, 3)), funnels=[0])
    assert mode.point == pytest.approx(centre, abs=1e-4)
    assert mode.factor @ mode.factor.T == pytest.approx(np.linalg.inv(root.T @ root), abs=1e-3)


@pytest.mark.parametrize("family", [bl.Weibull(), bl.LogNormal(), bl.Gamma(), bl.Frechet(), bl.Normal()])
def test_an_interval_s_probability_from_log_hazards_is_the_general_one(family):
    structure = Structure(family)
    life = structure.distribution(dict.fromkeys(structure.parameters, np.array([0.1, 1.5, -1])), Conditions())
    intervals = [(-np.inf, 1e-90), (-np.inf, 1), (-np.inf, 1e4), (0.5, 0.7), (1, 1 + 1e-12), (30, 31)]
    start, end = np.transpose(intervals)[..., None]
    with np.errstate(all="ignore"):
        general = Distribution.log_probability_between(life, start, end)
        assert life.log_probability_between(start, end) == pytest.approx(general, rel=1e-8, abs=1e-12)
