"""`exact_law` on the published examples, at its edges, and where there is none."""

import math

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.classical.exact import NoExactLawError, exact_law
from bayeslife.errors import NoEstimateError


def example_law(name, **options):
    example = bl.datasets.load(name)
    return exact_law(example.data, changes=example.changes, **options)


# The limits come from the sources' formulas in 60-digit arithmetic; Bain's are Ganguly's Table 2.6.
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("bain", {"free_location": True}, (130.846, 84.97, 270.12)),
        ("insulating_fluid", {}, (10.86125, 5.888, 23.622)),
        ("two_causes_type_ii", {"step": 1, "cause": 1}, (7.5097, 3.678, 16.885)),
        ("two_causes_type_ii", {"step": 1, "cause": 2}, (10.5136, 4.633, 28.431)),
        ("two_causes_type_ii", {"step": 2, "cause": 1}, (4.1288, 1.617, 19.18)),
        ("two_causes_type_ii", {"step": 2, "cause": 2}, (4.1288, 1.617, 19.18)),
        ("two_causes_type_i", {"step": 1, "cause": 1}, (8.2994, 4.186, 19.481)),
        ("two_causes_type_i", {"step": 1, "cause": 2}, (11.6192, 5.25, 33.815)),
        ("two_causes_type_i", {"step": 2, "cause": 1}, (3.857, 1.75, 11.442)),
        ("two_causes_type_i", {"step": 2, "cause": 2}, (3.2142, 1.555, 8.428)),
    ],
)
def test_reference_estimates_and_limits(name, options, expected):
    law = example_law(name, **options)
    assert (law.estimate, *law.interval()) == pytest.approx(expected, rel=4e-4)


def test_hans_bias():
    assert example_law("insulating_fluid").bias == pytest.approx(0.9461, abs=1e-4)


def test_gangulys_gamma_approximation():
    """His section 2.7 has the shape 14.04 and the rate 14.73 for the MLE over the true scale."""
    law = example_law("bain", free_location=True)

    def gamma(scale):
        there = law.at(scale=scale)
        mean = scale + there.bias
        return (mean / there.se) ** 2, mean / there.se**2

    assert gamma(law.estimate) * np.array([1, law.estimate]) == pytest.approx([14.04, 14.73], abs=0.01)
    for limit, tail in zip(law.gamma_interval(), (0.975, 0.025), strict=True):
        shape, rate = gamma(limit)
        assert stats.gamma.cdf(law.estimate * rate, shape) == pytest.approx(tail)


@pytest.mark.parametrize("units", [10, 10**9])
@pytest.mark.parametrize("free", [False, True])
def test_type_two_gives_the_chi_square_limits_at_any_size(units, free):
    law = exact_law(bl.TypeII(4).observe([1, 2, 4, 7], units), free_location=free)
    limits = 2 * 4 * law.estimate / stats.chi2.ppf([0.95, 0.05], 2 * (4 - free))
    assert tuple(law.interval(0.9)) == pytest.approx(limits)
    assert tuple(law.interval(0.95, "lower")) == pytest.approx((limits[0], math.inf))
    assert tuple(law.interval(0.95, "upper")) == pytest.approx((0, limits[1]))
    assert law.notes == law.interval(0.95, "lower").notes == ()


def test_type_two_gives_the_f_limits_of_the_location():
    law = exact_law(bl.TypeII(4).observe([11, 12, 14, 17], 10), free_location=True, target="location")
    time_on_test = 1 + 3 + 6 * 7
    limits = 11 - time_on_test / (10 * 3) * stats.f.ppf([0.975, 0.025], 2, 6)
    assert tuple(law.interval()) == pytest.approx(limits, rel=1e-6)


def test_a_quantile_with_a_known_location_follows_the_scale():
    data = bl.TypeI(10).observe([3, 4, 8], 6)
    scale, median = exact_law(data, location=2), exact_law(data, location=2, target="quantile", p=0.5)
    assert tuple(median.interval()) == pytest.approx([2 + math.log(2) * end for end in scale.interval()])


def test_a_limit_that_does_not_exist_is_infinite_with_a_note():
    """Given one failure, at a huge scale its time is uniform, so half of all tests give a lower estimate."""
    law = exact_law(bl.TypeI(10).observe([5], 20))
    assert law.at(scale=1e12).cdf(law.estimate) == pytest.approx(0.5)
    limits = law.interval()
    assert 0 < limits.low < law.estimate < limits.high == math.inf
    assert "upper limit is infinite" in limits.notes[0]
    assert "conditional on at least one failure" in law.notes[0]


def test_a_tail_that_rises_again_is_noted():
    """At a huge scale the one failure falls uniformly, and may come so late that the estimate is small."""
    law = exact_law(bl.TypeI(10).observe([1, 2, 3, 5, 7, 8, 9], 8), free_location=True)
    survivors, window = 7, 10 - 1
    assert 0.04 < law.at(scale=1e9).cdf(law.estimate) == pytest.approx(law.estimate / (survivors * window))
    limits = law.interval(0.92)  # the tail is below 0.04 only in a narrow dip
    assert law.at(scale=limits.high).cdf(law.estimate) == pytest.approx(0.04)
    assert law.at(scale=0.99 * limits.high).cdf(law.estimate) > 0.04
    assert law.interval(0.95).high == math.inf
    assert "not monotone" in limits.notes[0]
    assert not law.interval(0.8).notes


def test_estimates_that_stand_in_for_parameters_are_named():
    assert "other scales are replaced" in " ".join(example_law("two_causes_type_i", cause=1).notes)
    assert "location is replaced" in example_law("bain", free_location=True)._repr_html_()
    assert "replaced" not in " ".join(example_law("insulating_fluid").notes)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        (lambda k: bl.HybridII(3, 9 * k), lambda k: {"free_location": True, "target": "quantile", "p": 0.3}),
        (lambda k: bl.ProgressiveI([3 * k, 9 * k], [2]), lambda k: {}),
        (lambda k: bl.TypeI(9 * k), lambda k: {"changes": [3 * k], "step": 2}),
    ],
)
def test_the_unit_of_time_does_not_matter(scheme, options, factor):
    def limits(k):
        data = scheme(k).observe(np.array([1, 2, 4, 5, 7]) * k, 10)
        return [end / k for end in exact_law(data, **options(k)).interval(0.8)]

    assert limits(factor) == pytest.approx(limits(1), rel=1e-6)


def test_step_stress_with_an_unknown_location_has_a_distribution_but_no_interval():
    laws = [example_law("mitra_20_failures", free_location=True, step=step) for step in (1, 2)]
    assert [law.estimate for law in laws] == pytest.approx([17.206, 3.694], abs=1e-3)
    for law in laws:
        with pytest.raises(NoExactLawError, match="not monotone"):
            law.interval()


TIMES = [1, 2, 4, 5]
PLAIN = bl.TypeI(6).observe(TIMES, 10, cause=["a", "b", "a", "a"])


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (bl.LifeData(TIMES), {}, "do not name"),
        (bl.LifeData.concat(PLAIN, PLAIN), {}, "join 2"),
        (bl.TypeI(6).observe(TIMES, 1001), {}, "up to 1,000 units"),
        (bl.TypeI(6).observe(TIMES, 10**9), {"changes": [3]}, "up to 300 units"),
        (bl.ProgressiveI([3, 6], [1]).observe(TIMES, 10), {"changes": [2]}, "step-stress test under"),
        (bl.ProgressiveI([3, 6], [1]).observe(TIMES, 10), {"free_location": True}, "unknown location"),
        (bl.ProgressiveI([math.pi, 6], [1]).observe(TIMES, 10), {}, "whole multiples"),
        (bl.ProgressiveI([3.01, 6], [1]).observe(TIMES, 300), {}, "too large"),
        (PLAIN, {"free_location": True, "cause": "a"}, "with causes"),
    ],
)
def test_no_distribution_is_an_error_that_says_why(data, options, reason):
    with pytest.raises(NoExactLawError, match=reason):
        exact_law(data, **options)


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (bl.TypeI(6).observe([], 10), {}, "without a failure"),
        (PLAIN, {"changes": [5.5]}, "Step 2 has no failure"),
        (PLAIN, {"changes": [3], "cause": "a"}, "Step 2 has no failure of cause 'b'"),
        (bl.TypeII(1).observe([2], 5), {"free_location": True}, "scale is 0"),
    ],
)
def test_no_mle_is_an_error_that_says_why(data, options, reason):
    with pytest.raises(NoEstimateError, match=reason):
        exact_law(data, **options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"step": 2}, "at most 1"),
        ({"changes": [3, 2]}, "increasing"),
        ({"cause": "c"}, "Unknown cause"),
        ({"target": "shape"}, "Unknown target"),
        ({"target": "quantile"}, "go together"),
        ({"target": "quantile", "p": 10}, "write 0.1"),
        ({"target": "location"}, "known location"),
        ({"location": 1}, "before the first failure"),
        ({"location": 0.5, "free_location": True}, "either known or free"),
    ],
)
def test_bad_arguments(options, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        exact_law(PLAIN, **options)
