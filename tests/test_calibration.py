"""Quick, seeded runs of scripts/calibration.py and scripts/default_priors.py."""

import calibration
import default_priors
import pytest
from calibration import p_value, ranks
from calibration_models import MODELS
from scipy import stats

import bayeslife as bl

SCHEMES = list(calibration.SCHEMES)
QUICK = [(name, SCHEMES[index % len(SCHEMES)]) for index, name in enumerate(MODELS)]


@pytest.mark.parametrize(("name", "scheme"), QUICK)
def test_the_importance_sampler_is_calibrated(name, scheme):
    replications = 30 if "inspected" in name else 80
    assert p_value(ranks(MODELS[name], scheme, replications, seed=1)) > 1e-3


def test_a_wrong_prior_is_not():
    assert p_value(ranks(MODELS["Weibull"], "hybrid", 160, 1, fitted=calibration.WRONG)) < 1e-3


@pytest.mark.slow
def test_nuts_is_calibrated():
    assert p_value(ranks(MODELS["Weibull"], "hybrid", 60, seed=1, method="nuts")) > 1e-3


@pytest.mark.parametrize("shape", [0.7, 3.5])
def test_default_priors_cover_with_six_failures(shape):
    covered = calibration.coverage(
        bl.Weibull(), {"shape": shape, "scale": 1}, 3000, ["shape", "B10"], workers=1
    )
    # 93 to 97%, give or take two standard errors.
    assert ((covered > 0.922) & (covered < 0.978)).all()


def too_many(replications):
    """A fraction of misses that a true rate of 5% would exceed once in a thousand runs."""
    return stats.binom.isf(0.001, replications, 0.05) / replications


STEEP_STEPS = default_priors.linked("Weibull", "steps", 20, 4, 0.6, 0.7)


def test_the_default_slope_keeps_the_lower_bound_of_b10_safe():
    assert max(default_priors.misses(STEEP_STEPS, 60)) <= too_many(60)


def test_a_vague_prior_on_the_slope_itself_does_not():
    vague = bl.Arrhenius(unit="C", slope=bl.priors.Normal(0, 5.4))
    model = bl.StepStress(bl.Weibull(), [1000, 2000], levels=default_priors.LEVELS, link=vague, use=50)
    assert default_priors.misses(STEEP_STEPS._replace(model=model), 60)[0] > too_many(60)
