"""A quick, seeded run of scripts/calibration.py."""

import calibration
import pytest

SCHEMES = list(calibration.SCHEMES)
QUICK = [(name, SCHEMES[index % len(SCHEMES)]) for index, name in enumerate(calibration.MODELS)]


@pytest.mark.parametrize(("name", "scheme"), QUICK)
def test_the_importance_sampler_is_calibrated(name, scheme):
    replications = 30 if "inspected" in name else 80
    assert calibration.p_value(calibration.ranks(name, scheme, replications, seed=1)) > 1e-3


def test_a_wrong_prior_is_not():
    assert (
        calibration.p_value(calibration.ranks("Weibull", "hybrid", 160, 1, fitted=calibration.WRONG)) < 1e-3
    )


@pytest.mark.slow
def test_nuts_is_calibrated():
    assert calibration.p_value(calibration.ranks("Weibull", "hybrid", 60, seed=1, method="nuts")) > 1e-3


@pytest.mark.parametrize("shape", [0.7, 3.5])
def test_default_priors_cover_with_six_failures(shape):
    shares = calibration.coverage(
        calibration.bl.Weibull(), {"shape": shape, "scale": 1}, 3000, ["shape", "B10"], workers=1
    )
    # 93 to 97%, give or take two standard errors.
    assert ((shares > 0.922) & (shares < 0.978)).all()
