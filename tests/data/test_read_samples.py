"""Made-up files in layouts that people use, each of which is easy to misread."""

import doctest
from pathlib import Path

import pytest

import bayeslife as bl

FILES = Path(__file__).parent / "files"
NAN = float("nan")
F, S = True, False


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        (
            "bounds_and_event.csv",
            {},
            bl.LifeData([3, 5, 9, 11, 14, 12], [F, F, F, F, F, S], last_seen=[NAN, NAN, 4, 6, 8, NAN]),
        ),
        (
            "r_interval_codes.csv",
            {"failed_code": 1, "left_code": 2, "interval_code": 3},
            bl.LifeData(
                [30, 60, 45, 90, 90], [F, F, F, F, S], count=[4, 7, 1, 5, 9], last_seen=[0, 30, NAN, 60, NAN]
            ),
        ),
        ("frequency_hz.csv", {}, bl.LifeData([12000, 34000, 51000, 78000, 100000], [F, F, F, F, S])),
        ("resistance.csv", {}, bl.LifeData([120, 340, 410])),
        ("specimen_number.csv", {"ignore": "N°"}, bl.LifeData.from_censored([120, 340, 410], [1000] * 4)),
        ("mean_and_sd_rows.csv", {}, bl.LifeData([12000, 34000, 41000])),
        ("subtotals.csv", {"group": "Batch"}, bl.LifeData([120, 340, 410, 200], group=list("AABB"))),
        (
            "readouts.csv",
            {"at_risk": "Qty"},
            bl.LifeData([500, 1000, 1000], [F, F, S], count=[1, 1, 75], last_seen=[168, 500, NAN]),
        ),
        (
            "survivors_as_mode.csv",
            {"status": "Failure Mode", "cause": "Failure Mode", "failed_code": ["Crack", "Wear"]},
            bl.LifeData([120, 340, 1000, 1000], [F, F, S, S], cause=["Crack", "Wear", "", ""]),
        ),
        (
            "unlisted_stress.csv",
            {"stress": "Stress amplitude"},
            bl.LifeData([12e3, 34e4, 1e6], [F, F, S], count=[1, 1, 3], stress=[400, 300, 200]),
        ),
        (
            "second_stress.csv",
            {"stress": ["Temperature K", "Humidity RH"]},
            bl.LifeData(
                [310, 316, 190, 108, 400],
                [F, F, F, F, S],
                stress={"Temperature K": [378, 378, 378, 398, 398], "Humidity RH": [0.4, 0.4, 0.8, 0.4, 0.4]},
            ),
        ),
        ("german_thousands.txt", {"decimal": ","}, bl.LifeData([6700, 12200, 20100, 27490], [F, F, S, S])),
        (
            "minus_one_survivors.csv",
            {},
            bl.LifeData(
                [210, 340, 450, 500], [F, F, F, S], count=[1, 2, 3, 14], last_seen=[NAN, NAN, 300, NAN]
            ),
        ),
        (
            "inspected_failed.csv",
            {},
            bl.LifeData(
                [500, 1000, 1000, 2000, 2000], [S, F, S, F, S], count=[40, 3, 32, 9, 21], last_seen=0
            ),
        ),
        (
            "left_censored_late_entry.csv",
            {"failed_code": 0},
            bl.LifeData([4, 4, 5.5, 7, 9], [F, F, F, F, S], last_seen=[1, 1, NAN, NAN, NAN], entry=1),
        ),
        ("dates.csv", {}, bl.LifeData([420, 695, 255], [F, S, F])),
        (
            "gbk_headers.csv",
            {"time": "时间", "status": "状态", "failed_code": "失效"},
            bl.LifeData([120, 340, 1000], [F, F, S]),
        ),
        ("r_row_names.txt", {}, bl.LifeData([9, 13, 18], [F, F, S])),
        (
            "merged_cells.xlsx",
            {},
            bl.LifeData([120, 140, 340, 1000], [F, F, F, S], stress=[125, 125, 105, 105]),
        ),
        ("note_beside.xlsx", {}, bl.LifeData([120, 340, 1000], [F, F, S])),
        ("stray_cell.xlsx", {}, bl.LifeData([120, 340, 1000], [F, F, S])),
    ],
)
def test_it_is_read_rightly(name, options, expected):
    assert bl.read(FILES / name, **options) == expected


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("r_interval_codes.csv", {}, "left_code=.*interval_code="),
        ("r_interval_codes.csv", {"failed_code": 1}, "left_code=.*interval_code="),
        ("r_interval_codes.csv", {"failed_code": [1, 2, 3]}, "left_code=.*interval_code="),
        ("specimen_number.csv", {}, "'N°'.*numbers of the rows.*count=.*ignore="),
        ("readouts.csv", {}, "same units.*at_risk=.*inspected once.*inspected=.*status="),
        ("survivors_as_mode.csv", {}, "Line 4.*'Pass'.*may mark a survivor"),
        ("error_cell.xlsx", {}, "B3.*'#REF!'"),
        ("error_cell.xls", {}, "B3.*'#REF!'"),
        ("years.csv", {}, "calendar years"),
        ("german_thousands.txt", {}, "6.7 with a decimal point, 6700 with a decimal comma"),
        ("gbk_headers.csv", {}, "'时间', '状态'.*time=.*status="),
    ],
)
def test_it_is_rejected(name, options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(FILES / name, **options)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unlisted_stress.csv", r"'Stress amplitude \(MPa\)' was ignored, but may hold a stress\. .*stress="),
        ("second_stress.csv", r"'Humidity RH' was ignored.*stress=\['Temperature K', 'Humidity RH'\]"),
        ("subtotals.csv", r"'Batch' was ignored, but may hold groups\. .*group="),
        ("gbk_cause.csv", "gb18030.*'失效'"),
    ],
)
def test_it_is_warned_of(name, message):
    with pytest.warns(bl.BayesLifeWarning, match=message):
        bl.read(FILES / name)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("mean_and_sd_rows.csv", "Skipped 2 summary rows: 'Mean', 'Std Dev'."),
        ("frequency_hz.csv", "Columns ignored: 'Specimen', 'Frequency (Hz)'."),
        ("note_beside.xlsx", "Skipped the cells beside the table: 'beta', '1.8', 'eta', '900'."),
        ("dates.csv", "From dates.csv, with times in days."),
    ],
)
def test_the_printout_accounts_for_it(name, line):
    assert line in repr(bl.read(FILES / name)).splitlines()


def test_the_example_in_the_docstring_runs():
    example = doctest.DocTestParser().get_doctest(bl.read.__doc__, {"bl": bl}, "read", None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0
    assert result.failed == 0
