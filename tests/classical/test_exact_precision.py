"""The exact laws against the sources' alternating sums, in arithmetic long enough to hold them.

With a known location, the chance of d failures is a sum of c * exp(-rate * shift). Each of its parts adds
that much weight of a gamma law of shape d, moved by `shift`, to the time on test (Bartholomew's method).
"""

import itertools
import math
from collections import Counter

import mpmath as mp
import numpy as np
import pytest
from exact_cases import Experiment

from bayeslife.data import schemes as s


@pytest.fixture(autouse=True)
def _long_arithmetic():
    with mp.workdps(60):
        yield


def erlang(shape, x):
    if x <= 0:
        return 0
    term = total = mp.mpf(shape > 0)
    for k in range(1, shape):
        term *= x / k
        total += term
    return 1 - mp.exp(-x) * total


def window(alive, failing, length):
    """The chance of that many failures in a window, as {shift: c}."""
    ways = math.comb(alive, failing)
    return {
        (alive - failing + j) * length: (-1) ** j * ways * math.comb(failing, j) for j in range(failing + 1)
    }


def paths(units, lengths, leaving=lambda stage, alive: 0):
    """{(failures by the end of each window, shift): c}"""
    states = {(units, (0,), 0): 1}
    for stage, length in enumerate(lengths):
        following = Counter()
        for (alive, counts, shift), c in states.items():
            for m in range(alive + 1):
                left = alive - m - leaving(stage, alive - m)
                for more, factor in window(alive, m, length).items():
                    following[left, (*counts, counts[-1] + m), shift + more] += c * factor
        states = following
    return [(counts[1:], shift, c) for (_, counts, shift), c in states.items()]


def assert_same_law(law, parts, rate):
    """`parts` holds (c, shift, shape, divisor)."""
    rate, merged = mp.mpf(rate), Counter()
    for c, *rest in parts:
        merged[tuple(rest)] += c
    weights = {key: c * mp.exp(-rate * key[0]) for key, c in merged.items() if key[1]}
    total = sum(weights.values())
    for x in law.estimate * np.array([0.5, 0.9, 1.3]):
        exact = sum(w * erlang(d, rate * (mp.mpf(x) * j - shift)) for (shift, d, j), w in weights.items())
        assert law.cdf(x) == pytest.approx(float(exact / total), abs=1e-11)
    mean = sum(w * (shift + d / rate) / j for (shift, d, j), w in weights.items()) / total
    square = sum(w * ((shift + d / rate) ** 2 + d / rate**2) / j**2 for (shift, d, j), w in weights.items())
    assert law.truth + law.bias == pytest.approx(float(mean), rel=1e-10)
    assert law.se == pytest.approx(float(mp.sqrt(square / total - mean**2)), rel=1e-9)


@pytest.mark.parametrize("scale", [0.04, 1, 40])
@pytest.mark.parametrize(
    ("scheme", "units", "lengths", "failures"),
    [
        (s.TypeI(1), 48, [1], lambda n: n),
        (s.HybridI(30, 1), 48, [1], lambda n: min(n, 30)),
        (s.HybridII(30, 1), 48, [1], lambda n: max(n, 30)),
        (s.HybridI(1, 1), 3, [1], lambda n: min(n, 1)),
        (s.TypeII(5), 9, [], lambda: 5),
        (s.GeneralizedHybridI(3, 6, 1), 9, [1], lambda n: max(3, min(n, 6))),
        (s.GeneralizedHybridII(5, 0.5, 1.25), 9, [0.5, 0.75], lambda m, n: min(max(5, m), n)),
        (s.UnifiedHybrid(3, 6, 0.5, 1.25), 9, [0.5, 0.75], lambda m, n: max(3, min(max(6, m), n))),
    ],
)
def test_single_stage_schemes(scheme, units, lengths, failures, scale):
    case = Experiment(scheme, units)
    parts = [(c, shift, failures(*counts), failures(*counts)) for counts, shift, c in paths(units, lengths)]
    assert_same_law(case.law(case.observed()).at(scale=scale), parts, 1 / mp.mpf(scale))


@pytest.mark.parametrize(
    ("options", "leaving"),
    [
        ({"removals": [2, 3]}, lambda stage, alive: min((2, 3, 0)[stage], alive)),
        ({"shares": 0.25}, lambda stage, alive: (alive + 2) // 4),
    ],
)
def test_progressive_type_one(options, leaving):
    case = Experiment(s.ProgressiveI([0.25, 0.75, 1.5], **options), 9)
    parts = [(c, shift, n[-1], n[-1]) for n, shift, c in paths(9, [0.25, 0.5, 0.75], leaving)]
    law = case.law(case.observed())
    assert_same_law(law, parts, 1 / mp.mpf(law.estimate))


def test_progressive_hybrid():
    removals = [3, 0, 0, 1, 5] * 8
    at_risk = [112 - i - sum(removals[:i]) for i in range(41)]
    parts = []
    for d in range(1, 41):
        knots = at_risk[: d + 1]
        for knot in knots:
            c = mp.fprod(knots[:-1]) / mp.fprod(other - knot for other in knots if other != knot)
            parts.append((c, knot, d, d))
    case = Experiment(s.ProgressiveHybrid(removals, 1), 112)
    law = case.law(case.observed())
    assert_same_law(law, parts, 1 / mp.mpf(law.estimate))


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("scheme", [s.TypeI(2), s.TypeII(8)])
def test_two_causes_in_two_steps(scheme, step):
    case = Experiment(scheme, 10, ((3.0, 4.0), (1.0, 1.5)), (1,))
    data = case.observed()
    rates = [[1 / mp.mpf(scale) for scale in row] for row in case.fitted(data).scales]
    totals, parts = [sum(row) for row in rates], []

    def split(which, m, j):
        return math.comb(m, j) * rates[which][0] ** j * rates[which][1] ** (m - j) / totals[which] ** m

    for counts in itertools.product(range(2, 9), repeat=2):
        timed = isinstance(scheme, s.TypeI)
        if sum(counts) > 10 or (not timed and sum(counts) != 8):
            continue
        sums = [window(10, counts[0], 1), window(10 - counts[0], counts[1], 1) if timed else {0: 1}]
        other, own = 1 - step, counts[step]
        weight = sum(c * mp.exp(-totals[other] * shift) for shift, c in sums[other].items())
        weight *= sum(split(other, counts[other], j) for j in range(1, counts[other]))
        for (shift, c), j in itertools.product(sums[step].items(), range(1, own)):
            parts.append((c * weight * split(step, own, j), shift, own, j))
    assert_same_law(case.law(data, step), parts, totals[step])


def gamma_plus_exponential(shape, unit, beta, y):
    """P(unit * Gamma(shape) + beta * Exp <= y), for a beta of either sign."""
    if beta == 0:
        return erlang(shape, y / unit)
    if beta > 0 and y <= 0:
        return 0
    ratio = 1 - unit / beta
    z = max(y, 0) / unit * ratio
    tail = mp.exp(-z) * sum(z**k / mp.factorial(k) for k in range(shape)) if y > 0 else 1
    return erlang(shape, y / unit) + mp.exp(-y / beta) * ratio**-shape * (tail if beta < 0 else tail - 1)


def ganguly_cdf(x, n, stop, scale, failures_if, a, b):
    """P(a * location's MLE + b * scale's MLE <= x), from Ganguly's generating function (2.6)."""
    x, stop, scale, a, b = map(mp.mpf, (x, stop, scale, a, b))
    q, parts = mp.exp(-stop / scale), []
    for i, d in failures_if.items():
        if i == 0:
            parts.append((q**n, a * stop, d, a * scale / n))
        for j in range(i):
            ways = (-1) ** (i - j - 1) * math.comb(n, i) * math.comb(i, j + 1)
            beta = scale * (a - b * (n - j - 1) / d) / (j + 1)
            parts += [
                (ways * q ** (n - j - 1), b * (n - j - 1) * stop / d, d, beta),
                (-ways * q**n, a * stop, d, beta),
            ]
    below = sum(
        w * gamma_plus_exponential(d - 1, b * scale / d, beta, x - shift) for w, shift, d, beta in parts
    )
    return float(below / sum(part[0] for part in parts))


@pytest.mark.parametrize("p", [None, 0.02, 0.9])
@pytest.mark.parametrize(("units", "least", "stop"), [(4, 1, 0.5), (6, 2, 0.3), (6, 4, 9), (20, 12, 1)])
def test_two_parameter_exponential_under_hybrid_type_two(units, least, stop, p):
    case = Experiment(s.HybridII(least, stop), units, free=True)
    options, weights = ({}, (0, 1)) if p is None else ({"target": "quantile", "p": p}, (1, -math.log1p(-p)))
    law = case.law(case.observed(), **options).at(scale=1.0, location=0.0)
    failures_if = {i: max(i, least) for i in range(least == 1, units + 1)}
    for x in law.truth + law.bias + law.se * np.array([-0.9, 0, 2]):
        assert law.cdf(x) == pytest.approx(ganguly_cdf(x, units, stop, 1, failures_if, *weights), abs=1e-8)


@pytest.mark.parametrize("scale", [0.05, 1, 30])
def test_first_scale_of_two_parameter_step_stress(scale):
    case = Experiment(s.TypeII(12), 20, ((1.0,), (0.5,)), (0.5,), free=True)
    law = case.law(case.observed()).at(scale=scale, location=0.0)
    for x in law.truth + law.bias + law.se * np.array([-0.9, 0, 1]):
        exact = ganguly_cdf(x, 20, 0.5, scale, {i: i for i in range(1, 12)}, 0, 1)
        assert law.cdf(x) == pytest.approx(exact, abs=1e-8)
