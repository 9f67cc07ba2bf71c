import pickle

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import Profile


def test_profiles_give_the_stress_at_each_age():
    cycle = Profile.steps([16], [30, 60], period=24)
    assert cycle.at([0, 16, 16.5, 24, 25, 41]).tolist() == [30, 30, 60, 60, 30, 60]
    assert Profile.ramp(2, 0.5).at(10) == 7
    line = Profile.linear([2, 4, 4, 8], [10, 20, 50, 30])
    assert line.at([1, 3, 4, 5, 100]).tolist() == [10, 15, 20, 45, 30]
    assert Profile.linear([0, 5, 10], [0, 1, 0], period=10).at(27.5) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "profile",
    [
        Profile.steps([3, 5], [1, 2, 4], period=9),
        Profile.ramp(0, 0.1),
        Profile.linear([2, 4, 4, 8], [10, 20, 50, 30]),
        Profile.linear([0, 5, 10], [0, 1, 0], period=10),
    ],
)
def test_a_profile_prints_as_the_call_that_builds_it(profile):
    assert eval(repr(profile)) == profile


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Profile.steps([5, 3], [1, 2, 3]), "increasing"),
        (lambda: Profile.steps([5], [1]), "one for each step"),
        (lambda: Profile.steps([5], [1, 2], period=5), "period"),
        (lambda: Profile.linear([0, 1], [1]), "one stress for each time"),
        (lambda: Profile.ramp(0, np.nan), "rate"),
        (lambda: bl.LifeData([1, 2], stress={"volts": [1, None]}), "Row 2: the stress 'volts' is missing"),
        (lambda: bl.LifeData([1, 2], group=["a", None]), "Row 2: the group is missing"),
        (lambda: bl.LifeData([1, 5], truncated_at=4), "Row 2: truncated_at is 4, before"),
        (lambda: bl.LifeData([1, 2], [True, False], truncated_at=4), "Row 2: .* censored"),
        (lambda: bl.LifeData([1, 2])["time"], "by a mask"),
        (lambda: bl.LifeData([1, 2], group="a").sel(group="b"), "Unknown group"),
        (lambda: bl.LifeData.concat(bl.LifeData([1], group="a"), bl.LifeData([2])), "others none"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(bl.BayesLifeError, match=words):
        build()


def test_several_stresses_come_in_any_container():
    by_name = bl.LifeData([1, 2], stress={"celsius": [80, 90], "volts": 5})
    rows = [{"celsius": 80, "volts": 5}, {"celsius": 90, "volts": 5}]
    assert by_name == bl.LifeData([1, 2], stress=rows) == bl.LifeData([1, 2], stress=pd.DataFrame(rows))
    assert by_name.stress["volts"].tolist() == [5, 5]
    assert list(by_name.to_frame()) == ["time", "status", "count", "celsius", "volts"]
    assert pickle.loads(pickle.dumps(by_name)) == by_name


def test_joined_groups_come_apart_again_with_their_schemes():
    ramped = bl.TypeI(10).observe([3, 4], units=5, stress=Profile.ramp(0, 2))
    steady = bl.TypeII(2).observe([5, 6], units=4, stress=7)
    both = bl.LifeData.concat({"A": ramped, 2: steady})
    assert both.group.tolist() == ["A"] * 3 + ["2"] * 3
    assert both.sel(group=2) == both.sel(stress=7) == bl.LifeData.concat({2: steady})
    assert both.sel(stress=Profile.ramp(0, 2)).scheme == bl.TypeI(10)
    assert both.sel(group=2).stress.dtype == float
    assert both[both.failed].scheme is None
    assert both[both.failed].time.tolist() == [3, 4, 5, 6]
