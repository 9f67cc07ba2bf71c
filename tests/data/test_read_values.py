"""A header only suggests a reading. The values must fit it, and two readings are an error."""

import re

import pytest

import bayeslife as bl

NAN = float("nan")
F, S = True, False
THREE = bl.LifeData([120, 340, 410])
MIXED = bl.LifeData([120, 340, 410], [F, F, S])
BOUNDED = bl.LifeData([3, 9, 12], [F, F, S], last_seen=[NAN, 4, NAN])
ALL_KINDS = bl.LifeData([30, 60, 45, 90], [F, F, F, S], last_seen=[0, 30, NAN, NAN])
FOLLOWED = bl.LifeData([500, 1000, 1000], [F, F, S], count=[2, 1, 74], last_seen=[168, 500, NAN])
DAYS = bl.LifeData([420, 695], [F, S])
R_CODES = {"failed_code": 1, "left_code": 2, "interval_code": 3}
NUMBERED = "Unit,Hours / 1,120 / 2,340 / 3,410"
WITH = "Hours,Status,{} / 120,F,{} / 340,F,{} / 410,S,{}".format
FIVE = "Hours,Status,Qty,{} / 1,F,1,{} / 2,F,1,{} / 3,F,1,{} / 4,F,2,{} / 5,S,9,{}".format


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        # bounds and codes
        ("left,right,censored / 3,3,0 / 4,9,1 / 12,inf,1", {}, BOUNDED),
        ("L,R,event / 3,3,1 / 4,9,0 / 12,inf,0", {"last_seen": "L", "time": "R"}, BOUNDED),
        ("L,R / 3,3 / 4,9 / 12,NA", {"last_seen": "L", "time": "R"}, BOUNDED),
        ("left,right,status / 3,3,F / 4,9,C / 12,,C", {"ignore": "status"}, BOUNDED),
        ("left,right,status / 3,3,F / 4,9,F / 12,-1,S", {}, BOUNDED),
        ("lower,upper,status / 3,3,F / 4,9,F / ,12,S", {}, BOUNDED),
        ("Last Inspected,Time,State / 3,3,F / 4,9,F / 9,12,S", {}, BOUNDED),
        ("time,time2 / NA,30 / 30,60 / 45,45 / 90,NA", {}, ALL_KINDS),
        ("left,right / -1,30 / 30,60 / 45,45 / 90,-1", {}, ALL_KINDS),
        ("time1,time2,status / 30,1,2 / 30,60,3 / 45,1,1 / 90,1,0", R_CODES, ALL_KINDS),
        ("a,b,code / 30,,2 / 30,60,3 / 45,,1 / 90,,0", R_CODES | {"last_seen": "a", "time": "b"}, ALL_KINDS),
        (
            "time,time2,event / 30,,2 / 30,60,3 / 45,,1 / 90,,0",
            {"left_code": 2, "interval_code": 3},
            ALL_KINDS,
        ),
        ("time,time2,event / 4,9,0", {"entry": "time"}, bl.LifeData(9, S, entry=4)),
        # counts
        *((WITH(header, 20, 20, 20), {}, MIXED) for header in ("Freq [kHz]", "Frequency_Hz", "n (rpm)")),
        *((WITH(header, 470, 51, 49), {}, MIXED) for header in ("Quantity (ml)", "Count (cycles)", "R (Ω)")),
        ("Hours,Status,Frequency / ,,Hz / 120,F,20 / 340,F,20 / 410,S,20", {}, MIXED),
        (WITH("Qty (pcs)", 1, 2, 49), {}, bl.LifeData([120, 340, 410], [F, F, S], count=[1, 2, 49])),
        (WITH("Frequency", 9, 9, 9), {"units": 27}, bl.LifeData([120, 340, 410], [F, F, S], count=9)),
        ("time,status,count / 1,F,1 / 1,F,2 / 1,F,3 / 1,F,4 / 1,F,5", {}, bl.LifeData(1, count=range(1, 6))),
        # summaries, and units that resemble them
        (NUMBERED + " / Mittelwert,290 / Standardabweichung,151.3", {}, THREE),
        (NUMBERED + " / Min,120 / Max,410 / Median,340 / N,3", {}, THREE),
        (NUMBERED + " / Average,300", {}, THREE),
        ("Unit;Hours / A;120,0 / B;340,0 / C;410,0 / Summe;870,0", {}, THREE),
        ("Hours,Note / 120, / 340, / 410, / 290,<- mean", {}, THREE),
        (
            "Lot,Hours / A,120 / A,340 / A Summe,460 / B,410 / B Total,410 / Gesamt,870",
            {"ignore": "Lot"},
            THREE,
        ),
        ("Unit,Hours,event / 1,120,1 / 2,340,1 / 3,410,0 / Mean,290,0.67 / Total,870,2", {}, MIXED),
        ("Unit,Hours,Status / 1,120,F / 2,340,F / Average,230, / 3,410,S", {}, MIXED),
        ("Operator,Hours / Ann,120 / Bob,340 / Max,410", {}, THREE),
        ("Usage,Hours / Light,120 / Average,340 / Heavy,410", {}, THREE),
        ("Unit,Hours / 1,120 / 2,340 / N-3,410", {}, THREE),
        ("Hours,Mode / 1,a / 2,b / 3,Total loss", {}, bl.LifeData([1, 2, 3], cause=["a", "b", "Total loss"])),
        ("Unit,Hours,Status / 1,1,F / 2,2,F / Total,3,F", {}, bl.LifeData([1, 2, 3])),
        # readouts
        ("Readout (h),Units on test,Number failed / 168,77,0 / 500,77,2 / 1000,75,1", {}, FOLLOWED),
        ("Hours,Failed / 168,0 / 500,2 / 1000,1", {"number_failed": "Failed", "units": 77}, FOLLOWED),
        ("Hours,Bad,Removed / 168,0,0 / 500,2,0 / 1000,1,74", {"number_failed": "Bad"}, FOLLOWED),
        ("Start,End,At risk,Failed / 168,500,77,2 / 500,1000,75,1", {}, FOLLOWED),
        (
            "Temp,Hours,At risk,Failed / 85,10,9,1 / 125,10,5,2 / 85,20,6,0",
            {},
            bl.LifeData(
                [10, 10, 10, 10, 20],
                [F, S, F, S, S],
                count=[1, 2, 2, 3, 6],
                last_seen=0,
                stress=[85, 85, 125, 125, 85],
            ),
        ),
        (
            "Hours,Qty,Failed / 10,9,1 / 20,8,1",
            {"inspected": "Qty"},
            bl.LifeData([10, 10, 20, 20], [F, S, F, S], count=[1, 8, 1, 7], last_seen=0),
        ),
        (
            "Hours,Qty,Failed / 10,9,1 / 20,8,0",
            {"status": "Failed"},
            bl.LifeData([10, 20], [F, S], count=[9, 8]),
        ),
        (
            "Hours,Qty,Failed / 1,2,1 / 2,1,1 / 3,17,0",
            {},
            bl.LifeData([1, 2, 3], [F, F, S], count=[2, 1, 17]),
        ),
        # dates
        ("Start,End,Status / 2021-01-05,2022-03-01,F / 2021-02-05,2023-01-01,S", {}, DAYS),
        ("Einbau;Ende;event / 05.01.2021;01.03.2022;1 / 05.02.2021;01.01.2023;0", {}, DAYS),
        ("Installed,Failed,Report / 5-Jan-21,1-Mar-22,1-Jan-23 / 5-Feb-21,,1-Jan-23", {}, DAYS),
        ("Installed,Failed / 1/5/2021,3/1/2022 / 3/10/2021,11/20/2021", {}, bl.LifeData([420, 255])),
        ("Installed,Failed / 5/1/2021,1/3/2022 / 10/3/2021,20/11/2021", {}, bl.LifeData([420, 255])),
        ('Installed,Failed / "Jan 5, 2021 8:00 PM","Jan 7, 2021 8:00 AM"', {}, bl.LifeData(1.5)),
        ("Start time,Failure time / 2021-01-05 08:00,2021-01-06 20:00", {}, bl.LifeData(1.5)),
        (
            "Start,Last inspected,Failure date / 2021-01-01,2021-01-05,2021-01-10 / 2021-01-01,2021-01-13,",
            {},
            BOUNDED[1:],
        ),
        ("Hours,Start,End / 120,2021-01-01,2021-01-09", {}, bl.LifeData(120)),
        ("Start (h),End (h) / 1998,2015", {}, bl.LifeData(2015, last_seen=1998)),
        # what stands around the table
        ('"Hours","event" / "1",120,1 / "5",340,1 / "6",410,0', {}, MIXED),
        ("  Hours event / 1 120 1 / 2 340 1 / 3 410 0", {}, MIXED),
        ("Hours,Status / 120,F,,see photo / 340,F / 410,S /  / Tested by J. Smith", {}, MIXED),
        ("Hours,Status,,beta,1.8 / 120,F,,eta,900 / 340,F,,, / 410,S,,, / ,,,Total,3", {}, MIXED),
        # columns that cannot matter
        (WITH("Date", "2020-01-01", "2020-01-01", "2020-02-01"), {}, MIXED),
        (WITH("Notes", "burnt", "", "fine"), {}, MIXED),
        (
            FIVE("Verdict", *["bad"] * 4, "good"),
            {},
            bl.LifeData(range(1, 6), [F] * 4 + [S], count=[1, 1, 1, 2, 9]),
        ),
    ],
)
def test_the_reading_fits_the_values(table, text, options, expected):
    assert bl.read(table(text), **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("left,right,status / 3,3,F / 4,9,C / 12,,C", {}, "Line 3.*failed within it.*still working"),
        ("lower,upper,event / 3,5,1 / 4,9,0", {}, "Line 3.*bound an interval"),
        ("L,R,event / 3,3,1 / 4,9,0", {"last_seen": "L", "time": "R"}, "Line 3.*bound an interval"),
        ("L,R / 3,3 / NA,9", {"last_seen": "L", "time": "R"}, "Line 3.*at this time, or before"),
        ("time,time2,event / 0,3,1 / 4,9,0", {}, "last_seen=.*entry="),
        ("time1,time2 / 1,3 / 4,9", {}, "could bound an interval"),
        ("time,time2,event / 30,,3 / 30,60,2", R_CODES, "Line 3.*swapped"),
        ("time,event / 1,1", {"failed_code": 1, "left_code": 1}, "two meanings"),
        ("time / 1", {"left_code": 2}, "left_code=.*no status column"),
        ("time / 100 / -200", {}, "Line 3.*marks a survivor"),
        ("left,right / 0,100 / 200,0", {}, "Line 3.*marks a survivor"),
        ("lower,upper,tl / 2,9,4", {}, "'lower' is 2, before the entry"),
        ("Start,End / 0,100 / 100,#N/A", {}, "Line 3.*spreadsheet error '#N/A'"),
        (WITH("Temp", "#BEZUG!", 85, 85), {}, "Line 2.*spreadsheet error"),
        (WITH("Mode", "a", "#DIV/0!", ""), {}, "Line 3.*spreadsheet error"),
        (WITH("Frequency", 20, 20, 20), {}, "20 on every row.*count=.*ignore="),
        (WITH("Weight", 47, 51, 49), {}, "measurement"),
        ("Specimen,Hours,Freq / a,1,2 / b,2,5", {}, "single unit on each row"),
        ("Hours,R / 120,47 / 340,51", {}, "measurement.*removed=.*ignore="),
        ("N,Hours / 101,120 / 103,340 / 102,410", {}, "numbers of the rows"),
        ("Hours,Qty / 1,3 / 2,1 / 3,2 / 4,5 / 5,4", {}, "numbers of the rows"),
        ("Unit,Hours / 1,120 / 2,340 / Moyenne,230", {}, "Line 4.*'Moyenne'.*delete it"),
        ("Unit,Hours / Ann,120 / Bob,340 / Average,300", {}, "Line 4.*names a mean"),
        ("Unit,Hours / Mean,230 / 1,120 / 2,340", {}, "Line 2.*names a mean"),
        (NUMBERED + " / 4,max", {}, "Line 5.*For a survivor"),
        ("hours,inspected,failed / 5,40,0 / 10,40,3 / 20,37,9", {}, "at_risk=.*inspected="),
        ("hours,tested,failures / 5,20,1 / 10,20,4", {}, "at_risk=.*inspected="),
        ("Hours,Qty,Failed / 168,77,0 / 500,77,0", {}, "at_risk=.*inspected=.*status="),
        ("Hours,At risk,Failed / 168,77,2 / 500,77,3", {}, "Line 2.*running total"),
        ("Hours,At risk,Failed / 168,7,9", {}, "Line 2.*more units failed"),
        ("Hours,Passed,Failed / 168,77,0 / 500,76,1", {}, "may count failures"),
        ("Hours,Failed / 168,0 / 500,2", {}, "numbers of units.*number_failed="),
        ("Hours,Failed / 168,0 / 500,2", {"number_failed": "Failed"}, "nothing tells of the survivors"),
        ("Hours,n,Failed / 168,5,2", {"at_risk": "n", "status": "Failed"}, "does not go with"),
        ("Hours,Mode,Qty / 1,Crack,1 / 2,Wear,1 / 9,Intakt,8", {}, "Line 4.*only at the end.*failed_code="),
        ("Hours,Mode,Temp / 3,a,85 / 9,Good,85 / 1,a,125 / 5,Good,125", {}, "Line 3.*only at the end"),
        ("Hours,Truncation time / 120,500 / 340,400", {}, "right truncation.*truncated_at="),
        ("Hours,Status,truncated_at / 120,S,500", {}, "Line 2.*censored"),
        ("Start,End / 2021-01-05,2022-03-01 / 2021-02-05,", {}, "failures or of survivors"),
        ("Installed,Failed / 2021-01-05,2022-03-01 / 2021-02-05,", {}, "Line 3.*last seen working"),
        ("Installed,Failed / 05/01/2021,01/03/2022", {}, "Line 2.*day or the month"),
        ("Installed,Failed / 2021-01-05,2022-03-01 / 25/01/2021,2022-03-01", {}, "Line 3.*like the others"),
        ("Installed,Failed / 2021-01-05,2020-03-01", {}, "Line 2.*is before"),
        ("Built,Installed,Failed / 2020-01-01,2021-01-05,2022-03-01", {}, "'Built', 'Installed'.*ignore="),
        ("Start,End,Status / 1998,2015,F / 2001,2019,S", {}, "calendar years"),
        ("Start,End / 44201,44621 / 44232,", {}, "day numbers"),
        ("Start,End / 20210105,20220301", {}, "dates of the form"),
        ("Year,Status / 2015,F / 2019,S", {}, "calendar years"),
        ("Cycles / 6.712 / 12.234", {}, "ambiguous"),
        ("Hours\tStatus / 6.700\tF / 12.200\tF", {}, "ambiguous"),
    ],
)
def test_a_second_reading_or_a_misfit_is_an_error(table, text, options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(table(text), **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WITH("T (K)", 400, 380, 360), r"'T \(K\)' was ignored, but may hold a stress\. "),
        (WITH("Amplitude_MPa", 400, 380, 360), r"may hold a stress\. "),
        (WITH("Supplier", "A", "B", "A"), r"may hold groups\. .*group="),
        (WITH("group", "New", "New.", "New"), "letter case or the like"),
        (WITH("Pulled", "", "x", ""), "marks some rows"),
        (WITH("Age at start (h)", 20, 0, 300), r"may hold ages at entry\. .*entry="),
        (WITH("profile", "A", "A", "B"), "profiles="),
        (FIVE("Spannung", 9, 9, 7, 7, 7), r"may hold a stress or groups\. "),
        (FIVE("Werk", *"NNWWW"), r"may hold groups\. "),
        ("Hours,Status,S / " + " / ".join(f"{n},F,{-n / 7}" for n in range(1, 7)), r"may hold a stress\. "),
        ("Hours,Status,Cutoff / 120,F,500.5 / 340,F,400", "truncated_at="),
        (WITH("Qty (x1000)", 1, 2, 9), "its header"),
        ("left,right / 0,100 / 200,9999", "end at 9999"),
        ("Hours / 120 / 340 / 410 / 870", "Line 5.*the sum of the 3 rows"),
        ("Hours / 120 / 340 / 410 / 290 / 151.3", "Line 5.*the mean of the 3 rows"),
        ("Unit,Hours / 1,120 / 2,340 / ,460 / 3,1 / 4,2.5 / ,7", "Line 4.*the sum of the 2 rows"),
        (NUMBERED + " / Weibull eta,333", "Line 5.*unlike those above"),
        (NUMBERED + " / Mean,290 / Control,77", "Line 6.*'Control', was skipped"),
        ("Hours,Mode / 1,Crack / 2,Crack / 9,Intakt", "Line 4.*only at the end"),
        ("Hours / 120 / 340 /  / The other 8 units survived", "notes below the table"),
        ("Hours\tStatus / 6.712\tF / 12.234\tF", "decimal="),
    ],
)
def test_one_sign_alone_is_a_warning(table, text, message):
    with pytest.warns(bl.BayesLifeWarning) as caught:
        bl.read(table(text))
    assert re.search(message, "\n".join(str(warning.message) for warning in caught))


@pytest.mark.parametrize(
    ("cause", "encoding"),
    [
        ("失效", "gbk"),
        ("疲劳断裂", "gbk"),
        ("磨损", "gbk"),
        ("Износ", "cp1251"),
        ("고장", "cp949"),
        ("Düse", "cp1252"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(table, cause, encoding):
    with pytest.warns(bl.BayesLifeWarning, match="encoding="):
        assert bl.read(table(f"time,status,cause / 1,F,{cause}", encoding=encoding)).causes == (cause,)


@pytest.mark.parametrize("cause", ["Düse", "çà", "ελ", "шов", "մաշ", "失效"])
def test_utf8_is_not_taken_for_gbk(table, cause):
    assert bl.read(table(f"time,status,cause / 1,F,{cause}")).causes == (cause,)


@pytest.mark.parametrize(("header", "encoding"), [("寿命", "cp932"), ("시간", "cp949"), ("Час", "cp1251")])
def test_a_named_header_settles_the_code_page(table, header, encoding):
    assert bl.read(table(f"{header},status / 1,F", encoding=encoding), time=header) == bl.LifeData(1)
