import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.display.empirical import Lives, estimate


def survival(data, times):
    found = estimate(Lives.of(data))
    return np.r_[1, found.survival][found.right.searchsorted(times, side="right")]


def test_kaplan_meier_with_ties_matches_scipy():
    rng = np.random.default_rng(1)
    time, failed = rng.integers(1, 15, 60).astype(float), rng.random(60) < 0.6
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    assert survival(bl.LifeData(time, failed), time) == pytest.approx(expected.evaluate(time), abs=1e-9)


def test_one_inspection_each_gives_the_isotonic_regression():
    looks, cracked, units = (
        np.arange(1.0, 7),
        np.array([1, 4, 2, 6, 5, 9]),
        np.array([10, 12, 11, 10, 12, 10]),
    )
    data = bl.LifeData.concat(
        bl.LifeData(looks, count=cracked, last_seen=0), bl.LifeData(looks, False, count=units - cracked)
    )
    expected = optimize.isotonic_regression(cracked / units, weights=units).x
    assert 1 - survival(data, looks) == pytest.approx(expected, abs=1e-5)


def test_a_late_unit_is_not_at_risk_before_it_enters():
    data = bl.LifeData([2, 4, 5, 6], [True, True, True, False], entry=[0, 0, 2, 4.5])
    assert survival(data, [2, 4, 5]) == pytest.approx([1 / 2, 1 / 4, 1 / 8])


def test_inspections_with_late_entry_recover_the_law():
    rng = np.random.default_rng(2)
    life, entry, gap = 5 * rng.weibull(2, 40_000), rng.integers(0, 5, 40_000), rng.integers(1, 3, 40_000)
    life, entry, gap = (own[life > entry] for own in (life, entry, gap))
    found = entry + gap * np.ceil((life - entry) / gap)
    times = np.arange(1.0, 9)
    exact = np.exp(-((times / 5) ** 2))
    assert survival(bl.LifeData(found, last_seen=found - gap, entry=entry), times) == pytest.approx(
        exact, abs=0.015
    )
    assert survival(bl.LifeData(found, last_seen=found - gap), times) != pytest.approx(exact, abs=0.05)


def test_nothing_is_estimated_across_ages_that_nobody_watched():
    found = estimate(Lives.of(bl.LifeData([1, 6, 7, 8], entry=[0, 5, 5, 5])))
    assert found.start == 5
    assert found.survival == pytest.approx([2 / 3, 1 / 3, 0])
