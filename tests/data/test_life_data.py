import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import LifeData

NAN = float("nan")


def full():
    return LifeData(
        [5, 8, 9],
        [True, True, False],
        count=[1, 2, 7],
        cause=[1.0, "wear", "ignored"],
        stress=40,
        last_seen=[NAN, 6, 3],
        entry=[0, 2, NAN],
    )


def test_arguments_broadcast_and_counts_add_up():
    data = full()
    assert (len(data), data.units, data.failures, data.scheme) == (3, 10, 3, None)
    assert LifeData(5, False, count=[2, 3]).time.tolist() == [5, 5]
    assert LifeData(5).failures == 1


def test_to_frame():
    expected = {
        "time": [5.0, 8.0, 9.0],
        "status": ["failed", "failed", "censored"],
        "count": [1, 2, 7],
        "cause": ["1", "wear", ""],
        "stress": [40.0] * 3,
        "last_seen": [NAN, 6, NAN],
        "entry": [0.0, 2.0, 0.0],
    }
    pd.testing.assert_frame_equal(full().to_frame(), pd.DataFrame(expected))
    assert list(LifeData([1]).to_frame()) == ["time", "status", "count"]


def test_optional_columns_that_say_nothing_are_dropped():
    assert LifeData([1, 2], last_seen=[NAN, 2], entry=0) == LifeData([1, 2])


def test_causes_become_text_in_natural_order():
    assert LifeData([1] * 6, cause=[10, 2.0, "2", " arc ", np.int64(10), None]).causes == ("2", "10", "arc")


def test_pandas_columns():
    frame = pd.DataFrame({"t": [1, 2], "f": [True, False], "c": [1, None]}).convert_dtypes()
    assert LifeData(frame.t, frame.f, cause=frame.c) == LifeData([1, 2], [1, 0], cause=["1", ""])


def test_is_immutable_and_holds_its_own_copy():
    time, failed = np.array([1.0, 2.0]), np.array([True, False])
    data = LifeData(time, failed)
    time[0], failed[0] = 9, False
    frame = data.to_frame()
    frame.loc[0, "time"] = 9
    assert data == LifeData([1, 2], [True, False])
    with pytest.raises(ValueError, match="read-only"):
        data.time[0] = 3
    with pytest.raises(AttributeError, match="immutable"):
        data.units = 3


@pytest.mark.parametrize("data", [full(), bl.TypeI(5).observe([1], 3)])
def test_copies_are_equal_and_immutable(data):
    for twin in (pickle.loads(pickle.dumps(data)), copy.deepcopy(data)):
        assert {data, twin} == {data}
        assert not twin.time.flags.writeable


def test_equal_data_has_equal_hashes_even_with_a_negative_zero():
    assert len({LifeData([0.0, 1], False), LifeData([-0.0, 1], False)}) == 1


def test_the_scheme_counts_towards_equality():
    assert bl.Complete().observe([1, 2]) != LifeData([1, 2])


def test_concat_keeps_each_groups_scheme():
    low, high = bl.TypeI(5).observe([1], 3, stress=10), bl.TypeII(1).observe([2], 4, stress=20)
    joined = LifeData.concat([low, high])
    assert joined == LifeData.concat(low, high)
    assert (joined.units, joined.scheme, joined.groups) == (7, None, (low, high))
    assert LifeData.concat(low, low).scheme == bl.TypeI(5)


def test_concat_fills_missing_columns():
    joined = LifeData.concat(full(), LifeData([4], stress=50))
    assert (joined.cause[-1], joined.entry[-1]) == ("", 0)
    assert np.isnan(joined.last_seen[-1])


@pytest.mark.parametrize(
    ("groups", "reason"), [([], "one or more"), ([[1, 2]], "LifeData"), ([full(), LifeData(1)], "stress")]
)
def test_concat_refusals(groups, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        LifeData.concat(*groups)


def test_from_censored():
    assert LifeData.from_censored([1, 2], [3]) == LifeData([1, 2, 3], [True, True, False])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"time": []}, "no rows"),
        ({"time": [1, 0]}, "Row 2: the failure time is 0"),
        ({"time": [1, -1], "failed": False}, "Row 2: the censoring time is -1"),
        ({"time": [1, None]}, "Row 2: the time is missing"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "Row 2: the time is missing"),
        ({"time": [1, np.inf], "failed": False}, "Row 2: the time is inf"),
        ({"time": [1, "soon"]}, "Row 2: time 'soon'"),
        ({"time": [[1, 2]]}, "flat list"),
        ({"time": [1, [2, 3]]}, "flat list"),
        ({"time": pd.to_timedelta([1, 2], unit="h")}, "plain numbers"),
        ({"failed": [1, 2]}, "Row 2: failed is 2"),
        ({"failed": ["no", "yes"]}, "Row 1: failed is 'no'"),
        ({"failed": [True, None]}, "Row 2: failed is None"),
        ({"failed": [True, "x"]}, "Row 2: failed is 'x'"),
        ({"failed": np.ma.array([True, True], mask=[0, 1])}, "Row 2: failed is None"),
        ({"failed": [True, [True, False]]}, "failed"),
        ({"failed": [True] * 3}, "time has 2, failed has 3"),
        ({"count": [1, 0]}, "Row 2: the count is 0"),
        ({"count": 1.5}, "whole number"),
        ({"count": 1e30}, "whole number"),
        ({"stress": [1, NAN]}, "Row 2: the stress is missing"),
        ({"last_seen": [0, 3]}, "Row 2: last_seen is 3"),
        ({"last_seen": -1}, "negative"),
        ({"entry": [0, 2]}, "Row 2: entry is 2"),
        ({"entry": -1}, "negative"),
        ({"entry": 0.5, "last_seen": 0}, "before the entry"),
    ],
)
def test_refusals_name_the_row(arguments, reason):
    with pytest.raises(bl.BayesLifeError, match=reason) as caught:
        LifeData(**{"time": [1, 2]} | arguments)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_display_is_short_and_escaped():
    assert (
        repr(bl.TypeI(5).observe([1], 3)) == "<LifeData of 3 units: 1 failed, 2 censored under TypeI(stop=5)>"
    )
    page = LifeData(np.arange(1, 1001), cause="<b>")._repr_html_()
    assert "<b>" not in page
    assert "990 more rows" in page
