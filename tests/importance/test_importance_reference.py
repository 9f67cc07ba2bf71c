import numpy as np
import pytest
from reference import PUBLIC_CASES, SOURCE_CASES, built, posterior_case, quantity, shared_cases

import bayeslife as bl


@pytest.mark.parametrize("name", [*SOURCE_CASES, *PUBLIC_CASES])
@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")  # as the sources chose them
def test_reference_posteriors(name, request):
    model, data, expected = posterior_case(name, request)
    post = bl.fit(model, data, seed=1)
    for label, values in expected.items():
        own, width = quantity(post, label), np.ptp(values["eti95"])
        for p, exact in zip((0.5, 0.025, 0.975), (values["median"], *values["eti95"]), strict=True):
            assert abs(own.quantile(p) - exact) < 5 * own.mcse(p) + 2e-4 * abs(exact), (label, p)
        if "mean" in values:
            assert own.mean() == pytest.approx(
                values["mean"], abs=4 * own.sd() / np.sqrt(post.diagnostics.ess)
            )
            assert own.hpd() == pytest.approx(values["hpd95"], abs=0.05 * width)
        if not isinstance(data, dict) and data.failures >= 10 and label != "location":
            assert own.median() == pytest.approx(values["median"], rel=0.01)
            assert own.eti() == pytest.approx(values["eti95"], abs=0.05 * width)


def test_the_reference_test_would_notice_another_prior(request):
    model, data, expected = posterior_case("xiong, stop 8", request)
    other = bl.StepStress(model.family, model.changes, ordered=True, ratio=bl.priors.Beta(1.1, 1))
    ratio = bl.fit(other, data, seed=1)["ratio[1]"]
    assert abs(ratio.median() - expected["ratio[1]"]["median"]) > 5 * ratio.mcse() + 2e-4


def test_the_sampler_is_healthy_on_every_public_fit(shared):
    for case in shared_cases(shared, "public_fits.json"):
        model, data, _ = built(case, shared)
        for seed in range(3):
            diagnostics = bl.fit(model, data, seed=seed).diagnostics
            assert diagnostics.ok
            assert diagnostics.ess > 0.25 * diagnostics.draws, case["name"]


def test_bounds_on_a_reliability_stay_within_0_and_1(shared):
    post = bl.fit(bl.Weibull(), bl.read(shared / "data/public/bearing_cage.csv"), seed=1)
    reliability = post.reliability([1, 1000, 8000, 1e6])
    ends = np.array([reliability.hpd(0.999), reliability.eti(0.999), reliability.eti(side="lower")])
    assert ((ends >= 0) & (ends <= 1)).all()
    assert (ends[:, 0] <= ends[:, 1]).all()
