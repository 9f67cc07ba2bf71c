"""The normal and the smallest extreme value, whose `mu` is not on a log scale."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

STRENGTHS = np.random.default_rng(1).normal(50, 4, 20)


def test_mu_has_the_moments_of_students_t():
    post = bl.fit(bl.Normal(sigma=bl.priors.InverseGamma(0, 0)), bl.LifeData(STRENGTHS), seed=1)
    exact = stats.t(19, STRENGTHS.mean(), stats.sem(STRENGTHS))
    error = 4 * exact.std() / np.sqrt(post.diagnostics.ess)
    assert (post["mu"].mean(), post["mu"].sd()) == pytest.approx((exact.mean(), exact.std()), abs=error)


@pytest.mark.parametrize("family", [bl.Normal, bl.SmallestExtremeValue])
@pytest.mark.parametrize("unit", [1e-6, 3.6e6])
def test_the_unit_does_not_matter(family, unit):
    def mu(factor):
        times = np.array([230, 334, 423, 990, 1009, 1510, 700, 1500]) * factor
        data = bl.LifeData(times, failed=[1] * 6 + [0] * 2, count=[1] * 6 + [1500, 200])
        return bl.fit(family(), data, seed=1)["mu"] / factor

    assert mu(unit).median() == pytest.approx(mu(1).median(), abs=6 * mu(1).mcse())


@pytest.mark.parametrize("family", [bl.Normal, bl.SmallestExtremeValue])
def test_with_no_failure_mu_is_improper(family):
    with pytest.raises(bl.ImproperPosteriorError, match="mu"):
        bl.fit(family(), bl.LifeData([40, 50], failed=False))
