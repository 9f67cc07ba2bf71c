"""Each exact law, and the limits from it, against simulated tests."""

from dataclasses import replace

import numpy as np
import pytest
from exact_cases import Experiment
from scipy import integrate

from bayeslife.data import schemes as s

REMOVALS = [2, 0, 1, 0, 3, 0]
SINGLE_STAGE = [
    s.Complete(),
    s.TypeI(0.8),
    s.TypeII(7),
    s.HybridI(7, 0.8),
    s.HybridII(7, 0.8),
    s.GeneralizedHybridI(6, 8, 0.8),
    s.GeneralizedHybridII(7, 0.7, 1.1),
    s.UnifiedHybrid(6, 8, 0.7, 1.1),
]
AT_FAILURES = [s.ProgressiveII(REMOVALS), s.ProgressiveHybrid(REMOVALS, 0.9)]
ADAPTIVE = s.AdaptiveProgressive(REMOVALS, 0.3)
AT_TIMES = [s.ProgressiveI([0.2, 0.5, 1.2], [3, 4]), s.ProgressiveI([0.3, 0.6, 0.9], shares=0.3)]
TWO_CAUSES = ((3.0, 4.0), (1.0, 1.5))

CASES = [
    *(Experiment(scheme, 12) for scheme in [*SINGLE_STAGE, *AT_FAILURES, ADAPTIVE, *AT_TIMES]),
    *(Experiment(scheme, 12, location=0.25) for scheme in [SINGLE_STAGE[-1], AT_TIMES[0]]),
    *(Experiment(scheme, 12, location=0.1, free=True) for scheme in [*SINGLE_STAGE, *AT_FAILURES, ADAPTIVE]),
    *(Experiment(scheme, 12, TWO_CAUSES, (0.4,)) for scheme in [*SINGLE_STAGE, *AT_FAILURES]),
    *(Experiment(scheme, 12, ((2.0, 3.0, 4.0),)) for scheme in [SINGLE_STAGE[-1], AT_TIMES[0], ADAPTIVE]),
    Experiment(s.ProgressiveI([0.4, 1.2], [3]), 12, TWO_CAUSES, (0.4,)),
    Experiment(s.ProgressiveI([0.3, 0.6, 0.9], shares=0.3), 14, ((2.0,), (1.0,), (0.5,)), (0.3, 0.6)),
    Experiment(s.HybridII(1, 0.4), 4, free=True),
    Experiment(s.HybridII(5, 0.4), 8, location=0.5, free=True),
    Experiment(s.TypeI(0.01), 200, free=True),
    Experiment(s.TypeI(60), 12),
    Experiment(s.HybridII(7, 0.3), 12, TWO_CAUSES, (0.4,)),
    Experiment(s.HybridI(9, 1), 12, ((2.0,), (1.0,), (0.5,)), (0.3, 0.6)),
    Experiment(s.TypeII(8), 12, ((1.5,), (0.5,)), (0.6,), 0.1, free=True),
    Experiment(s.TypeI(1), 12, ((1.5,), (0.5,)), (0.6,), 0.1, free=True),
]
LARGE = [
    Experiment(s.TypeI(1), 300),
    Experiment(s.HybridI(190, 1), 300),
    Experiment(s.HybridII(190, 1), 300, free=True),
    Experiment(s.ProgressiveI([0.2, 0.4, 0.6, 0.8, 1], [20, 20, 20, 20]), 300),
    Experiment(s.TypeI(2), 100, TWO_CAUSES, (1,)),
    Experiment(s.TypeII(80), 100, TWO_CAUSES, (1,)),
]
LARGEST = [
    Experiment(s.TypeI(0.01), 300),
    Experiment(s.HybridII(190, 1), 300),
    Experiment(s.UnifiedHybrid(180, 200, 0.95, 1.1), 300),
    Experiment(s.ProgressiveHybrid([0, 2, 1, 0, 0, 3] * 25, 1), 300),
    Experiment(s.ProgressiveI([0.3, 0.6, 0.9], shares=0.2), 300),
    Experiment(s.TypeI(2), 300, TWO_CAUSES, (1,)),
    Experiment(s.UnifiedHybrid(620, 650, 0.95, 1.1), 1000),
    Experiment(s.HybridII(630, 1), 1000, free=True),
]


def name(case):
    return f"{type(case.scheme).__name__}-{case.units}-{np.size(case.scales)}{'-free' * case.free}"


def worst_score(law, draws):
    """The largest gap between law and draws, in standard errors, over nine quantiles and two moments."""
    levels = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])
    gaps = (law.cdf(np.quantile(draws, levels)) - levels) / np.sqrt(levels * (1 - levels))
    errors = draws - law.truth
    moments = [(errors.mean() - law.bias) / errors.std(), ((errors**2).mean() - law.mse) / (errors**2).std()]
    return np.abs([*gaps, *moments]).max() * np.sqrt(len(draws))


@pytest.mark.parametrize("case", CASES, ids=name)
def test_scale_distribution_matches_simulation(case):
    data = case.observed()
    _, scales = case.fitted(data).estimates(600_000 // case.units)
    for step in range(len(case.scales)):
        law = case.law(data, step)
        assert worst_score(law, scales[:, step, 0]) < 5
    assert worst_score(law.at(scale=1.5 * law.estimate), scales[:, -1, 0]) > 5


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=name)
def test_scale_distribution_matches_a_large_simulation(case):
    data = case.observed(seed=5)
    _, scales = case.fitted(data).estimates(4_000_000 // case.units)
    for step, cause in np.ndindex(np.shape(case.scales)):
        assert worst_score(case.law(data, step, cause), scales[:, step, cause]) < 5


@pytest.mark.parametrize("case", [case for case in CASES if case.free and not case.changes], ids=name)
def test_location_and_quantile_distributions_match_simulation_at_another_truth(case):
    data = case.observed()
    locations, scales = case.estimates(600_000 // case.units)
    truth = {"scale": 1.0, "location": case.location}
    assert worst_score(case.law(data, target="location").at(**truth), locations) < 5
    for p in (0.001, 0.6):
        law = case.law(data, target="quantile", p=p).at(**truth)
        assert worst_score(law, locations - np.log1p(-p) * scales[:, 0, 0]) < 5
    assert worst_score(law, locations + 1.15 * scales[:, 0, 0]) > 5


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (Experiment(s.UnifiedHybrid(2, 4, 0.3, 0.7), 6), {}),
        (Experiment(s.TypeI(1), 8, TWO_CAUSES, (0.4,)), {}),
        (Experiment(s.TypeI(0.5), 4, free=True), {}),
        (Experiment(s.TypeI(0.5), 4, free=True), {"target": "location"}),
        (Experiment(s.HybridII(1, 0.5), 4, free=True), {"target": "quantile", "p": 0.5}),
    ],
)
def test_density_integrates_to_the_distribution_function(case, options):
    law = case.law(case.observed(), **options)
    x = np.linspace(0, law.truth + 3 * law.se, 3001)
    density = law.pdf(x)
    area = integrate.cumulative_trapezoid(density, x, initial=0)
    # The trapezoid rule errs by half a step at each jump of the density.
    assert area[::100] == pytest.approx(law.cdf(x[::100]), abs=2 * x[1] * density.max())


@pytest.mark.parametrize(
    "case", [*LARGE, *(pytest.param(case, marks=pytest.mark.slow) for case in LARGEST)], ids=name
)
def test_limits_leave_the_stated_tails_in_large_tests(case):
    data, replications = case.observed(), 10_000
    step = len(case.changes) if isinstance(case.scheme, s.TypeI) else 0
    law, fitted = case.law(data, step), case.fitted(data)

    def score(scale, tail):
        draws = fitted.with_scale(scale, step).estimates(replications)[1][:, step, 0]
        return abs(np.mean(draws <= law.estimate) - tail) / np.sqrt(0.05 * 0.95 / len(draws))

    low, high = law.interval(0.9)
    assert score(low, 0.95) < 4.5
    assert score(high, 0.05) < 4.5
    assert score(low + 0.2 * (law.estimate - low), 0.95) > 4.5


@pytest.mark.slow
def test_limits_with_an_estimated_location_cover_about_as_stated():
    """An interval covers when the estimate lies in neither tail of its law at the true scale."""
    case = Experiment(s.HybridII(12, 1), 20, location=0.1, free=True)
    laws = [case.law(case.observed(seed)) for seed in range(600)]

    def score(scale):
        covered = [0.1 < law.at(scale=scale).cdf(law.estimate) < 0.9 for law in laws]
        return abs(np.mean(covered) - 0.8) / np.sqrt(0.16 / len(laws))

    assert score(1) < 4 < score(1.25)


@pytest.mark.parametrize("p", [None, 0.1, 0.9])
@pytest.mark.parametrize("scheme", [s.TypeII(12), s.HybridII(12, 1), s.TypeI(1)], ids=repr)
def test_limits_of_a_location_or_quantile_leave_the_stated_tails_of_the_pivot(scheme, p):
    case = Experiment(scheme, 20, location=0.1, free=True)
    data = case.observed()
    law = case.law(data, target="quantile", p=p) if p else case.law(data, target="location")
    locations, scales = case.fitted(data).estimates(30_000)
    scales, multiple = scales[:, 0, 0], -np.log1p(-(p or 0))
    pivots = (locations + multiple * scales - law.estimate) / scales

    def scores(prob):
        tails = [
            np.mean(pivots > (law.estimate - end) / case.law(data).estimate) for end in law.interval(prob)
        ]
        return np.abs(np.subtract(tails, [0.05, 0.95])) / np.sqrt(0.05 * 0.95 / len(pivots))

    assert scores(0.9).max() < 4.5 < scores(0.86).min()


def test_a_rate_far_from_the_estimate_keeps_its_distribution():
    case = Experiment(s.ProgressiveI([0.5, 1, 1.5], [20, 20]), 100)
    law = case.law(case.observed())
    for scale in (0.002, 300):
        draws = replace(case, scales=((scale,),)).estimates(20_000)[1]
        assert worst_score(law.at(scale=scale), draws[:, 0, 0]) < 5
