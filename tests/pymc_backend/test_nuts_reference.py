"""NUTS at its default settings on every reference case. Most of the time goes into compiling."""

import numpy as np
import pytest
import reference_models
from reference import PUBLIC_CASES, SOURCE_CASES, built, posterior_case, quantity, shared_cases
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", [*SOURCE_CASES, *PUBLIC_CASES])
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_reference_posteriors(name, request):
    model, data, expected = posterior_case(name, request)
    post = bl.fit(model, data, method="nuts", seed=1)
    assert post.diagnostics.divergences == 0
    for label, values in expected.items():
        own = quantity(post, label)
        for p, exact in zip((0.5, 0.025, 0.975), (values["median"], *values["eti95"]), strict=True):
            assert abs(own.quantile(p) - exact) < 5 * own.mcse(p) + 2e-4 * abs(exact), (label, p)


@pytest.mark.parametrize("index", range(11))
def test_the_samplers_agree_on_every_public_fit(index, shared):
    model, data, _ = built(shared_cases(shared, "public_fits.json")[index], shared)
    found = bl.compare_samplers(model, data, seed=1)
    assert found.agree, found.verdict


@pytest.mark.parametrize("number", reference_models.CASES)
def test_the_models_that_nest(number, shared):
    model, data, case = reference_models.load(number, shared)
    post = bl.fit(model, data, method="nuts", seed=1)
    assert post.diagnostics.ok
    assert reference_models.largest_tail_error(post, case) < 4.5


def test_the_compiled_gamma_tail_and_quantile():
    model = bl.Gamma(shape=stats.halfnorm(scale=3), scale=bl.priors.BLife(0.1, bl.priors.Range(1, 5)))
    data = bl.LifeData(
        [2.9, 6.5, 3.5, 7.0, 14.0],
        [True, True, True, True, False],
        count=[1, 2, 2, 3, 4],
        last_seen=[np.nan, np.nan, 0, 3.0, np.nan],
    )
    found = bl.compare_samplers(model, data, seed=1)
    assert found.agree, found.verdict
