"""What the columns of each program's layout mean."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData

import bayeslife as bl
from bayeslife.data.files.reading import read_with_account

NAN = np.nan
THREE = bl.LifeData([10, 20, 30], [True, True, False])
GROUPED = bl.LifeData([10, 20, 30], [True, True, False], count=[1, 2, 5])
INSPECTED = bl.LifeData(
    [5, 8, 9, 12], [True, True, True, False], count=[2, 3, 1, 7], last_seen=[0, 5, NAN, NAN]
)
WITH_CAUSES = bl.LifeData([10, 20, 30], [True, True, False], cause=["A", "B", ""])
ARGUMENTS = ("time", "count", "cause", "stress", "last_seen", "entry")
UNNAMED_COLUMNS = {
    "alt_glass_capacitors": {"stress": ["celsius", "volts"]},
    "batches_bearing_testers": {"group": "batch"},
    "groups_snubber": {"group": "design"},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,status,count / 10,failed,1 / 20,failed,2 / 30,censored,5", GROUPED),
        ("Number in Group,State F/S,Time to State / 1,F,10 / 2,F,20 / 5,S,30", GROUPED),
        ("Number in State,State F or S,Time to F or S (Hr) / 1,F,10 / 2,F,20 / 5,S,30", GROUPED),
        ("Time,Censor,Frequency / 10,F,1 / 20,F,2 / 30,C,5", GROUPED),
        ("event time,censor code,number of events / 10,FAIL,1 / 20,F,2 / 30,RC,5", GROUPED),
        ("time,quantity,category / 10,1,F / 20,2,F / 30,5,C", GROUPED),
        ("failures,number of failures,right censored,number of right censored / 10,1,30,5 / 20,2,,", GROUPED),
        ("Failures,Qty,Suspensions,Qty / 10,1,30,5 / 20,2", GROUPED),
        ("time,status,weight / 10,F,1 / 15,F,0 / 20,F,2 / 30,SUSP,5", GROUPED),
        ("failures,right censored / 10,30 / 20,", THREE),
        ("Hours (failed),Hours (suspended) / 10, / 20, / ,30", THREE),
        ("duration,observed / 10,1 / 20,1 / 30,0", THREE),
        ("time,event / 10,TRUE / 20,TRUE / 30,FALSE", THREE),
        ("time,failed / 10,T / 20,T / 30,F", THREE),
        ("time,censored / 10,F / 20,F / 30,T", THREE),
        ("Failure time,Censored / 10,0 / 20,0.0 / 30,1", THREE),
        ("km,Suspended? (Y/N) / 10,no / 20,N / 30,Yes", THREE),
        ("Serial,LIFE_IN_CYCLES,Outcome / 71,10,Failed / 75,20,failed. / 79,30,Suspended", THREE),
        ("time,age,event / 10,61,1 / 20,55,1 / 30,70,0", THREE),
        ("time,status,Weight (kg) / 10,F,1.5 / 20,F,2 / 30,S,3", THREE),
        ("time,status,unit / 10,F,h / 20,F,hours / 30,Still running,h", THREE),
        ("x,event,tr / 10,1,inf / 20,1, / 30,0,inf", THREE),
        (",time,status / 0,10,F / 1,20,F / 2,30,S", THREE),
        ("Start,End,Frequency / *,5,2 / 5,8,3 / 9,9,1 / 12,*,7", INSPECTED),
        ("left,right,n / NA,5,2 / 5,8,3 / 9,9,1 / 12,Inf,7", INSPECTED),
        ("last_seen,time,status,count / 0,5,F,2 / 5,8,F,3 / ,9,F,1 / ,12,S,7", INSPECTED),
        (
            "Number in State,Last Inspected,State F or S,State End Time / "
            "2,0,F,5 / 3,5,F,8 / 1,9,F,9 / 7,12,S,12",
            INSPECTED,
        ),
        ("time,status,mode / 10,F,A / 20,F,B / 30,S,", WITH_CAUSES),
        ("Time,State,Subset ID / 10,F,A / 20,F,B / 30,S,", WITH_CAUSES),
        ("Time,State,Subset ID,Failure Mode / 10,F,x,A / 20,F,y,B / 30,S,,", WITH_CAUSES),
        ("Time,State,Subset ID / 10,F,Lot A / 20,F,Lot B / 30,S,Lot A", THREE),
        ("entry,time,event / 0,10,1 / 4,20,0", bl.LifeData([10, 20], [True, False], entry=[0, 4])),
        ("Time Failed (Hr),Temperature (K) / 10,400 / 20,380", bl.LifeData([10, 20], stress=[400, 380])),
        ("time,status,Temp,Voltage / 10,F,25,3 / 20,F,25,2", bl.LifeData([10, 20], stress=[3, 2])),
        ("Strength (GPa) / 1.901 / 2.132", bl.LifeData([1.901, 2.132])),
        ("10 / 20", bl.LifeData([10, 20])),
        ("Suspensions / 10 / 20", bl.LifeData([10, 20], False)),
        ("time,status / 0,S / 10,F", bl.LifeData([0, 10], [False, True])),
    ],
)
def test_layout_needs_no_option(table, text, expected):
    assert bl.read(table(text)) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("time,status / 10,2 / 20,2 / 30,1", {"failed_code": 2}, THREE),
        ("time,status / 10,0 / 20,0 / 30,1", {"failed_code": "0"}, THREE),
        ("time,status / 10,1 / 20,1 / 30,0", {"failed_code": True}, THREE),
        ("time,state / 10,kaputt / 20,Kaputt / 30,intakt", {"failed_code": "kaputt"}, THREE),
        ("time,event / 10,0 / 20,0 / 30,1", {"failed_code": 0}, THREE),
        ("Dauer (h),Zustand / 10,F / 20,F / 30,S", {"time": "dauer"}, THREE),
        ("10,F,1 / 20,F,2 / 30,S,5", {"time": "column 1", "count": "column 3"}, GROUPED),
        ("time,status,n / 10,F,4 / 20,F,5 / 30,S,9", {"ignore": "n"}, THREE),
        ('x,c,n / 5,-1,2 / "[5, 8]",2,3 / 9,0,1 / 12,1,7', {"failed_code": 0}, INSPECTED),
        ("xl,xr,c,n / 5,5,-1,2 / 5,8,2,3 / 9,9,0,1 / 12,12,1,7", {"failed_code": 0}, INSPECTED),
        ("a,b,n / *,5,2 / 5,8,3 / 9,9,1 / 12,*,7", {"last_seen": "a", "time": "b"}, INSPECTED),
        ("start,stop,event / 4,10,1", {"entry": "start"}, bl.LifeData(10, entry=4)),
        ("start,stop,event / 4,10,1", {"last_seen": "start"}, bl.LifeData(10, last_seen=4)),
        (
            "time,event / 10,1 / 20,2 / 30,0",
            {"failed_code": [1, 2], "status": "event", "cause": "event"},
            bl.LifeData([10, 20, 30], [True, True, False], cause=[1, 2, None]),
        ),
    ],
)
def test_options_settle_a_layout(table, text, options, expected):
    assert bl.read(table(text), **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,status / 10,2 / 20,2 / 30,1",
            r"'1' \(1 row\), '2' \(2 rows\).*failed_code= \(--failed-code\)",
        ),
        ("time,status / 10,1 / 20,0", "failed_code="),
        ("time,status / 10,1 / 20,1", "failed_code="),
        ("time,censor / 10,True / 20,False", "failed_code="),
        ("time,state / 10,T / 20,F", "failed_code="),
        ("x,c,n / 10,0,1 / 20,1,1", "failed_code="),
        ("time,event / 10,1 / 20,2", "failed_code="),
        ("time,Censored (0=yes) / 10,1 / 20,0", "failed_code="),
        ("time,failed / 10,F / 20,F", "'failed' or 'false'"),
        ("time,status / 10,F /  / 20,maybe", r"Line 4 \(row 2 of the data\).*'maybe'.*unknown"),
        ("time,status / 10,F / 20,", "Line 3.*status.*missing"),
        ("time,status / 10,F / 0,F", "Line 3.*failure time is 0, but must be above 0"),
        ("time / 10 / -3", "Line 3.*failure time is -3"),
        ("failures,suspensions / 10,30 / 0,", "Line 3.*failure time is 0"),
        ("Start,End / *,0", "Line 2.*failure time is 0"),
        ("time,status / ,F / 10,F", "Line 2.*time is missing"),
        ("time,status / 10,F / inf,S", "Line 3.*time is inf"),
        ("last_seen,time,status / 5,,F", "Line 2.*time is missing"),
        ("Start,End / 1,2 / *,*", "Line 3.*time is missing"),
        ("Start,End / 8,5", "Line 2.*swapped"),
        ("time,status,count / 10,F,1 / 20,S,", "Line 3.*count is missing"),
        ("time,status / 10,interval", "Line 2.*no start"),
        ("time / 10 / 20+", "Line 3.*status column"),
        ("1O.5 / 20", "Line 1.*not a number"),
        ("n/a / 20", "Line 1.*missing"),
        ("hours,cycles,status / 1,2,F", "'hours', 'cycles'.*time="),
        ("start,end,hours / 5,8,3", "interval from 'start'"),
        ("time,failed,censored / 10,1,0 / 20,0,1", "could give the status"),
        ("a,b / 1,2", r"time= \(--time-column\)"),
        ("start,stop,event / 4,10,1", "last_seen=.*entry="),
        ("time,arrest / 10,1 / 20,0", "'arrest' may tell.*status="),
        ("time,Outcome / 10,broke / 20,running", "'Outcome' may tell"),
        ("time,number failed,number censored / 10,3,4", "'number censored' may tell"),
        ("time,failures / 10,1 / 20,3", "status=.*count=.*ignore="),
        ("time,status,units / 10,F,hours / 20,S,days", "several units of time"),
        ("time,Unit,status / 10,h,F / 20,d,S", "several units of time"),
        ("x,event,tl,tr / 10,1,0,50 / 20,1,2,inf", "right truncation"),
        ("time,mode / 10,A / 20,", "Line 3.*may mark a survivor"),
        ("time,mode / 10,A / 20,Suspended", "Line 3.*may mark a survivor"),
        ("failure time,censored / 10,1 / 20,2", "times, status codes or numbers"),
        ("failure time,censored / 10,3 / 20,4", "times, status codes or numbers"),
        ("Interval,Failures,Suspensions / 100,5,7 / 200,8,6", "times, status codes or numbers"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(table, text, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(table(text))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,status / 1,0 / 2,1 / 3,2", {"failed_code": 1}, "several codes are left"),
        ("time,status / 1,0 / 2,1", {"failed_code": 2}, "several codes are left"),
        ("time,status / 1,F / 2,S / 3,?", {"failed_code": "F"}, "several codes are left"),
        ("time,status / 1,F / 2,S", {"failed_code": "S"}, "a word for a failure"),
        ("time / 1", {"failed_code": 1}, "no status column"),
        ("time / 1", {"failedcode": 1}, "Unknown option 'failedcode'. Did you mean 'failed_code'"),
        ("time / 1", {"count": "qty"}, "no column of that name.*'time'"),
        ("time / 1", {"time": "time", "count": "time"}, "two roles"),
        ("time / 1", {"decimal": ";"}, "must be '.' or ','"),
        ("time / 1", {"encoding": "klingon"}, "Unknown encoding"),
        ("time / 1", {"sheet": "Data"}, "not a spreadsheet"),
        ("time / 1", {"units": 20}, "scheme="),
        ("time / 1", {"scheme": "TypeI"}, "must be a censoring scheme"),
        ("time / 1", {"scheme": bl.TypeI(5)}, "Give units="),
        ("Title / time / 9 / 1", {"scheme": bl.TypeI(5), "units": 4}, "Line 3.*after the test's end"),
        ("time,status / 1,F / 4,S", {"scheme": bl.TypeI(5)}, "1 unit at 4, but.*1 unit at 5"),
        ("time,status / 1,F / 5,S", {"scheme": bl.TypeI(5), "units": 3}, "3 units, but.*for 2"),
        ("time,stress / 1,10 / 2,20", {"scheme": bl.TypeI(5), "units": 6}, "stress: units"),
        ("start,end / 1,2", {"scheme": bl.TypeI(5), "units": 3}, "exact failure times"),
        ("time,R / 1,2 / 3,0", {"scheme": bl.TypeII(2)}, "would censor 2 units at 3"),
        ("time,R / 1,2 / 3,0.5", {}, "Line 3.*whole number"),
        ("time,status,removed / 1,F,2 / 3,S,0", {}, "twice"),
    ],
)
def test_options_that_do_not_suit_the_data_are_refused(table, text, options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(table(text), **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status,Anzahl / 10,F,1 / 20,S,14", "'Anzahl' was ignored.*count="),
        ("time,Befund / 10,kaputt / 20,intakt", "'Befund' was ignored.*status="),
        ("time,status,truncation age / 10,F,1.5 / 20,S,0", "entry="),
        ("time,status,Temp,Voltage / 10,F,25,3 / 20,F,85,2", "was ignored.*stress="),
        ("time / 3 / 7 / 10 / 10 / 10", "3 units share the last time, 10"),
        ("last_seen,time,count / 0,5,2 / 5,8,3 / ,9,70", "70 units share the last time, 9"),
        ("time / 3 /  / 7", "1 empty row"),
        ("n,time / 1,5 / 2,6 / 3,7 / 4,8", "only numbers the rows"),
        ("time,cause / 1,Wear / 2,wear", "letter case"),
    ],
)
def test_a_doubtful_decision_is_warned_of(table, text, message):
    with pytest.warns(bl.BayesLifeWarning) as caught:
        bl.read(table(text))
    assert pd.Series([str(warning.message) for warning in caught]).str.contains(message).any()
    assert caught[0].filename == __file__


def test_a_scheme_adds_the_survivors_or_checks_them(table):
    scheme = bl.TypeI(stop=8)
    expected = scheme.observe([2, 2, 5], units=10)
    assert bl.read(table("hours / 5 / 2 / 2"), scheme=scheme, units=10) == expected
    assert bl.read(table("time,status,n / 8,S,3 / 2,F,2 / 5,F,1 / 8,S,4"), scheme=scheme) == expected


def test_each_stress_is_a_test_of_its_own(table):
    scheme = bl.TypeII(failures=1)
    expected = bl.LifeData.concat(scheme.observe([5], 3, stress=10), scheme.observe([2], 4, stress=20))
    assert bl.read(table("time,stress / 5,10 / 2,20"), scheme=scheme, units={10: 3, 20: 4}) == expected
    assert bl.read(expected.to_frame(), scheme=scheme) == expected


def test_removals_make_a_progressive_scheme(table):
    expected = bl.ProgressiveII([0, 3, 1]).observe([2, 2, 5])
    assert bl.read(table("i,x,R / 1,2,0 / 2,2,3 / 3,5,1")) == expected
    assert bl.read(table("time,count,removed / 5,1,1 / 2,2,3")) == expected
    adaptive = bl.AdaptiveProgressive([1, 1, 1], stop=3)
    assert bl.read(table("time,R / 2,1 / 4,0 / 5,2"), scheme=adaptive) == adaptive.observe([2, 4, 5])


def test_the_account_says_what_was_read(table):
    reading = read_with_account(
        table("Rig 4 / State,Time (Hr),Temp (K),Remarks / F,10,400,\x1b[31m / S,20,380,")
    )
    assert (reading.time_unit, reading.stress_unit, reading.ignored) == ("hours", "K", ("Remarks",))
    assert reading.lines() == [
        "Read 2 units: 1 failed, 1 censored.",
        "Layout: one row for each unit or group, with times from 'Time (Hr)', status from 'State', "
        "stress from 'Temp (K)'.",
        "Status: 'F' is failed, 'S' is censored.",
        "Columns ignored: 'Remarks'.",
        "Skipped 1 title row above the table.",
    ]
    assert "every time was taken as a failure" in read_with_account(table("cycles / 1 / 2")).lines()[-1]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Temperature K", "K"),
        ("Temperature \N{DEGREE CELSIUS}", "°C"),
        ("TempC", "°C"),
        ("Test Temperature (deg F)", "°F"),
        ("temp_in_kelvin", "K"),
        ("Celsius", "°C"),
        ("Stress MPa", "MPa"),
        ("Stress level", None),
        ("Applied voltage [kV]", "kV"),
        ("Humidity (%)", "%"),
        ("Current (mA)", "mA"),
    ],
)
def test_a_stress_is_found_with_its_unit(table, header, unit):
    reading = read_with_account(table(f"State F or S,Time to F or S,{header} / F,10,85.5 / S,20,60"))
    assert (reading.data.stress.tolist(), reading.stress_unit) == ([85.5, 60], unit)


def test_frames_of_any_dtype():
    frame = pd.DataFrame({"duration": [10, 20, None, 30], "event": [True, True, None, False]})
    for typed in (
        frame,
        frame.convert_dtypes(),
        frame.astype("category"),
        frame.dropna().set_index("duration"),
    ):
        assert bl.read(typed) == THREE
    assert bl.read(pd.Series([1.234, 850])) == bl.LifeData([1.234, 850])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.DataFrame({"time": [1, NAN]}), "Row 2: the time is missing"),
        (pd.DataFrame({"time": [1, 0], "status": "failed"}), "Row 2: the failure time is 0"),
        (pd.DataFrame({"time": [True]}), "not a number"),
        (pd.DataFrame({"time": pd.to_timedelta([1], unit="h")}), "plain ages"),
        (pd.DataFrame({"time": pd.to_datetime(["2020-01-02"])}), "plain ages"),
        (pd.DataFrame(), "no rows"),
        (CensoredData([0.0]), "failure time is 0"),
        ([1, 2], "LifeData.from_censored"),
    ],
)
def test_bad_objects_are_refused(source, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(source)


def test_scipy_censored_data():
    data = bl.read(CensoredData([9], right=[12], left=[5], interval=[[5, 8]]))
    assert data == bl.LifeData([9, 12, 5, 8], [True, False, True, True], last_seen=[NAN, NAN, 0, 5])


def test_the_public_data_reads_as_pandas_sees_it(shared):
    paths = list((shared / "data" / "public").glob("*.csv"))
    assert paths
    for path in paths:
        frame, options = pd.read_csv(path), UNNAMED_COLUMNS.get(path.stem, {})
        columns = {name: frame[name] for name in frame if name in ARGUMENTS}
        failed = frame["status"] == "failed" if "status" in frame else frame["event"] == 1
        expected = bl.LifeData(
            failed=failed, **columns, **{key: frame[name] for key, name in options.items()}
        )
        assert bl.read(path, **options) == expected == bl.read(frame, **options), path.name
        for option in options:
            with pytest.warns(bl.BayesLifeWarning, match=rf"may hold (a stress|groups)\. .*{option}="):
                assert bl.read(path) == bl.LifeData(failed=failed, **columns)
