"""The default prior on a slope leaves strong data their acceleration, and depends on no unit."""

import numpy as np
import pytest

import bayeslife as bl

# The file, the link, its use level, and the range of the transformed stress.
PUBLIC = [
    ("alt_device_a", lambda **slope: bl.Arrhenius(unit="C", **slope), 10, 8.124),
    ("alt_insulating_fluid", bl.InversePower, 20, np.log(38 / 26)),
    ("alt_springs", bl.InversePower, 600, np.log(950 / 700)),
]


@pytest.mark.parametrize("family", [bl.Weibull, bl.LogNormal])
@pytest.mark.parametrize(("name", "link", "use", "spread"), PUBLIC)
def test_public_medians_are_those_of_a_vague_prior(name, link, use, spread, family, shared):
    data = bl.read(shared / "data" / "public" / f"{name}.csv")
    default, vague = (
        bl.fit(bl.Accelerated(family(), link=own, use=use), data, seed=1)
        for own in (link(), link(slope=bl.priors.Normal(0, 20 / spread)))
    )
    for ask in (lambda post: post["slope"], lambda post: np.log(post.life_quantile(0.1))):
        assert abs(ask(default).median() - ask(vague).median()) < 0.1 * np.ptp(ask(vague).eti())


def test_the_units_of_time_and_of_stress_do_not_matter():
    def b10(hours, volts):
        stress = np.repeat([2, 3], 3) * volts
        data = bl.LifeData(np.array([300, 520, 700, 90, 160, 210]) * hours, stress=stress)
        model = bl.Accelerated(bl.LogNormal(), link=bl.LogLinear(), use=volts)
        return bl.fit(model, data, seed=1).life_quantile(0.1) / hours

    first, second = b10(1, 1), b10(3600, 1000)
    for level in (0.025, 0.5):
        error = np.hypot(first.mcse(level), second.mcse(level))
        assert first.quantile(level) == pytest.approx(second.quantile(level), abs=5 * error)
