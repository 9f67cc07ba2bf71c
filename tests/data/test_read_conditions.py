"""Several stresses, groups, right truncation and stress profiles, in and out of files."""

import io
import json
import re

import openpyxl
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.data.files.writing import write_csv

STEPS, RAMP = bl.Profile.steps([300, 600], [85, 105, 125]), bl.Profile.ramp(20, 0.5)
PROFILES = "profile,kind,time,Temp (C) / A,steps,0,85 / A,,300,105 / A,,600,125 / B,ramp,0,20 / B,ramp,10,25"
UNITS = "time,profile / 5,A / 6,B"


def test_stresses_go_by_the_names_in_the_list(table):
    path = table("Hours,Temp (C),VOLTS,Design / 5,85,12,New / 6,105,12,Old")
    data = bl.read(path, stress=["Temp (C)", "volts"], group="design")
    assert data == bl.LifeData([5, 6], stress={"Temp (C)": [85, 105], "volts": 12}, group=["New", "Old"])
    assert (data.source.name, data.source.time_unit) == ("data.csv", "hours")
    assert data.source.stress_units == {"Temp (C)": "°C", "volts": "V"}
    assert list(bl.read(path, stress=["temp"], ignore="design").stress) == ["temp"]
    plain = bl.read(path, stress="temp", ignore="design")
    assert (plain.stress.tolist(), plain.source.stress_units) == ([85, 105], {"": "°C"})


def test_our_own_headers_need_no_option(table):
    data = bl.read(table("time,status,cause,group,truncated_at / 5,F,1|2,1,9 / 6,F,,2,"))
    assert data == bl.LifeData([5, 6], cause=["1|2", ""], group=[1, 2], truncated_at=[9, None])
    assert bl.read(table("x,tr / 5,9"), truncated_at="tr") == bl.LifeData(5, truncated_at=9)


def test_side_by_side_lists_may_have_a_stress(table):
    data = bl.read(table("Failures,Suspensions,Temp / 120,500,85 / 340,,125"), stress="Temp")
    assert data == bl.LifeData([120, 340, 500], [True, True, False], stress=[85, 125, 85])


def test_under_a_scheme_each_group_and_stress_is_a_test(table):
    scheme, path = bl.TypeI(9), table("time,group,a,b / 5,X,1,2 / 6,Y,1,3")
    tests = {
        "X": scheme.observe([5], 3, stress={"a": 1, "b": 2}),
        "Y": scheme.observe([6], 4, stress={"a": 1, "b": 3}),
    }
    for units in ({"X": 3, "Y": 4}, {2: 3, 3: 4}, {(1, 2, "X"): 3, (1, 3, "Y"): 4}):
        assert bl.read(path, stress=["a", "b"], scheme=scheme, units=units) == bl.LifeData.concat(tests)
    with pytest.warns(bl.BayesLifeWarning, match="'group' was ignored"):
        assert bl.read(path, ignore=["a", "b"], scheme=scheme, units=7) == scheme.observe([5, 6], 7)
    with pytest.raises(bl.BayesLifeError, match="group: units"):
        bl.read(path, ignore=["a", "b"], group="group", scheme=scheme, units=7)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,profile / 5,A / 6,B / 7,110", {}),
        ("time,stress / 5,A / 6,B / 7,110", {}),
        ("time,plan / 5,A / 6,B / 7,110", {"stress": "plan"}),
        ("time,profile,Temp / 5,A, / 6,B, / 7,,110", {}),
        ("time,profile,oven / 5,A, / 6,B, / 7,,110", {"stress": "oven"}),
    ],
)
def test_profiles_and_constant_stresses_mix(table, text, options):
    profiles = table(PROFILES, "profiles.csv")
    for given in (profiles, pd.read_csv(profiles)):
        data = bl.read(table(text), profiles=given, **options)
        assert data == bl.LifeData([5, 6, 7], stress=[STEPS, RAMP, 110])
        assert data.source.stress_units == {"": "°C"}


def test_profiles_of_several_stresses(table):
    profiles = table("label,kind,time,celsius,volts,period / 1,linear,0,20,5,24 / 1,linear,12,80,5,", "p.csv")
    cycle = bl.Profile.linear([0, 12], [20, 80], period=24)
    data = bl.read(table("time,profile,celsius,volts / 5,1,, / 6,,60,7"), profiles=profiles)
    assert data == bl.LifeData([5, 6], stress={"celsius": [cycle, 60], "volts": [5, 7]})
    data = bl.read(table("time,profile,rh / 5,1,85"), profiles=profiles, stress=["celsius", "volts", "rh"])
    assert data == bl.LifeData(5, stress={"celsius": cycle, "volts": 5, "rh": 85})


def test_profiles_under_a_scheme_and_on_another_sheet(tmp_path):
    book, scheme = openpyxl.Workbook(), bl.TypeI(9)
    for name, text in (("Units", UNITS), ("Plans", PROFILES)):
        sheet = book.create_sheet(name)
        for row in text.split(" / "):
            sheet.append(row.split(","))
    book.save(path := tmp_path / "test.xlsx")
    data = bl.read(path, sheet="Units", profiles=path, scheme=scheme, units={"A": 3, "B": 4})
    assert data == bl.LifeData.concat(
        scheme.observe([5], 3, stress=STEPS), scheme.observe([6], 4, stress=RAMP)
    )


@pytest.mark.parametrize(
    ("units", "profiles", "message"),
    [
        (UNITS + " / 7,C", PROFILES, "Line 4.*'C'.*not in the table of profiles, which has 'A', 'B'"),
        ("time,profile / 5,A", PROFILES, "No unit.*has the profile 'B'"),
        (UNITS + " / 7,", PROFILES, "Line 4.*stress is missing"),
        ("time,profile / 5,1 / 6,2", "profile,kind,time,V / 1,steps,0,5", "Line 3.*'2'.*not in the table"),
        ("time,profile,volts / 5,A,3 / 6,B,4", PROFILES, "Line 2.*both a profile and a constant"),
        ("time / 5", PROFILES, "Head it 'profile'"),
        (UNITS.replace("time", "days"), PROFILES.replace("time", "hours"), "'days'.*'hours'"),
        (UNITS, "profile,time,V / A,0,5", "In the table of profiles: Nothing says.*'steps'.*'linear'"),
        (UNITS, "profile,kind,V / A,steps,5", "The columns must be"),
        (UNITS, "profile,kind,start,end,V / A,steps,0,9,5", "take out 'end'"),
        (UNITS, PROFILES.replace("A,,300", ",,300"), "Line 3.*label.*missing"),
        (UNITS, PROFILES.replace("A,,300", "A,linear,300"), "'A'.*one kind"),
        (UNITS, PROFILES.replace("steps,0", "steps,100"), "'A'.*first time must be 0"),
        (UNITS, PROFILES.replace("600", "300"), "'A'.*must increase"),
        (UNITS, PROFILES.replace("105", ""), "Line 3.*needs a number"),
        (UNITS, PROFILES + " / B,ramp,20,30", "'B'.*two points"),
        (UNITS, "profile,kind,time,V,period / A,steps,0,5,9 / A,steps,10,6,9", "'A'.*period"),
    ],
)
def test_faulty_profiles_are_rejected(table, units, profiles, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(table(units), profiles=table(profiles, "profiles.csv"))


@pytest.mark.parametrize(
    "names", [["celsius", "volts"], ["time"], ["stress", "=a;b", 'Temp "x", (C)', "count"]]
)
def test_what_is_written_reads_back(tmp_path, names):
    stress = {name: [1.5 + n, 2] for n, name in enumerate(names)}
    data = bl.LifeData([5, 6], stress=stress, group=["=A1", "#REF!"], truncated_at=[9, None])
    write_csv(data, tmp_path / "data.csv")
    assert bl.read(tmp_path / "data.csv") == data == bl.read(tmp_path / "data.csv", stress=names)


@pytest.mark.parametrize(("stress", "message"), [(STEPS, "profiles="), ({" a": 1}, "another name")])
def test_what_would_not_read_back_is_not_written(stress, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        write_csv(bl.LifeData(5, stress=stress), io.StringIO())


def test_the_data_of_the_reference_models_reads_without_a_warning(shared, monkeypatch):
    monkeypatch.chdir(shared)
    calls = re.findall(r'"data": ("read\(.*?\)")', (shared / "reference" / "models.json").read_text())
    assert calls
    for call in calls:
        assert eval(json.loads(call), {"read": bl.read}).failures > 0
