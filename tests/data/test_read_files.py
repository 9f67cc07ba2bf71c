"""The same table, however it was saved."""

import datetime
import subprocess
import sys

import openpyxl
import pytest

import bayeslife as bl
from bayeslife.data.files.reading import read_with_account

CLEAN = "time,status,count,cause\n1234.5,failed,1,Düse\n0.75,failed,2,1\n25000,censored,1200,\n"
DATA = bl.LifeData([1234.5, 0.75, 25000], [True, True, False], count=[1, 2, 1200], cause=["Düse", "1", ""])
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [
    ["Time (h)", "Status", "Qty", "Mode"],
    [1234.5, "F", 1, "Düse"],
    ["0,75", "F", 2, 1],
    [25000, "S", 1200],
]


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n", "\n  \n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " ; ")),
        SEMICOLONS,
        SEMICOLONS.replace("1234", "1.234").replace("25000", "25.000").replace("1200", "1.200"),
        SEMICOLONS.replace("1234", "1\xa0234").replace("25000", "25 000"),
        CLEAN.replace("25000", '"25,000"').replace("1200", '"1,200"'),
        CLEAN.replace("25000", "2.5E+04").replace(",2,1", ",2.0,1.0"),
        CLEAN.replace("0.75", "\uff10.\uff17\uff15").replace("ü", "u\u0308"),
        CLEAN.replace("1200,", "1200,NA").replace(",", "  "),
        CLEAN.replace("cause\n", "cause\nh,,-,\n"),
        "sep=,\n" + CLEAN,
        "Life,,,\nUnits on test,1203\nTime,12:30\n\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_ways_of_saving(file, content):
    assert bl.read(file(content)) == DATA


@pytest.mark.parametrize(
    ("content", "options", "times"),
    [
        ("Dauer\n12,5\n13,75\n", {}, [12.5, 13.75]),
        ("12,5\n13,75\n", {"decimal": ","}, [12.5, 13.75]),
        ("Time, h\n12,5\n", {}, [12.5]),
        ("time;status\n1,234;F\n", {"decimal": ","}, [1.234]),
        ("time;status\n1,234;F\n", {"decimal": "."}, [1234]),
        ("time;status;gap\n1,234;F;0,5\n", {}, [1.234]),
        ("time,status\n1.234,F\n850,F\n", {}, [1.234, 850]),
    ],
)
def test_the_decimal_mark(file, content, options, times):
    assert bl.read(file(content), **options).time.tolist() == times


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('time,status\n850,F\n"1,234",F\n', r"Line 3.*'1,234'.*ambiguous.*decimal= \(--decimal\)"),
        ("time;status\n1.234;F\n", "ambiguous"),
        ("time\tstatus\n850\tF\n1.234\tF\n", "ambiguous"),
        ("time;status\n1.5;F\n2,5;F\n", "Line 3.*one decimal mark"),
        ("time,count\n12,5,1\n", "Line 2.*beyond the header"),
        ("12,1\n15,0\n", "headed as a time"),
        ("time,status\n1_0,F\n", "not a number"),
        ("time,status\n10,F\nTotal,\n20,F\n", "Line 3.*'Total'"),
        ("time,status\n10,F\ntime,status,count\n20,F,1\n", "Line 3"),
        ("a,b\n10,F\ntime,status\n20,F\n", "Row 2.*above the headers"),
        ('time,status,note\n10,F,"open\n20,F,\n', "Line 2.*quotation mark"),
        ('time,status,note\n10,F,"\n20,F,"\n', "Line 2.*quotation mark"),
        ('time,status,note\n10,F,"two\nlines"\n-1,F,\n', r"Line 4 \(row 2"),
        (CLEAN.encode() + b"5,failed,1,D\xfcse\n", "Line 5.*encoding="),
        ("", "empty"),
        ("time,status\n", "no rows"),
        (bytes(range(256)) * 4, "neither text nor a spreadsheet"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_faulty_file_is_refused(file, content, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.read(file(content))


def test_a_path_that_is_no_file_is_refused(tmp_path):
    for path, message in ((tmp_path / "none.csv", "does not exist"), (tmp_path, "folder"), ("a\0", "Cannot")):
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.read(path)


def test_a_guessed_code_page_is_reported_where_it_matters(file):
    with pytest.warns(bl.BayesLifeWarning, match="cp1252.*encoding="):
        assert bl.read(file(CLEAN.encode("cp1252"))) == DATA
    assert bl.read(file("time,cause\n1,Износ\n".encode("cp1251")), encoding="cp1251").causes == ("Износ",)
    assert read_with_account(file("time,Temp (°C)\n1,85\n".encode("cp1252"))).stress_unit == "°C"


def test_the_sheet_with_data_is_found(workbook):
    assert (
        bl.read(workbook(Notes=[["Rig", 4]], Data=[["Report"], [], *([None, *row] for row in ROWS)])) == DATA
    )


def test_an_accelerated_test_from_a_spreadsheet(workbook):
    header = ["Number in State", "State F or S", "Time to F or S (Hr)", "Temperature K", "Subset ID"]
    rows = [["Motor insulation"], [], header, [2, "F", 248.5, 406], [5, "S", 1500, 406], [1, "F", 92, 426]]
    reading = read_with_account(workbook(Data1=rows))
    expected = bl.LifeData([248.5, 1500, 92], [True, False, True], count=[2, 5, 1], stress=[406, 406, 426])
    assert (reading.data, reading.time_unit, reading.stress_unit) == (expected, "hours", "K")
    assert not reading.warnings


def test_one_of_several_sheets_must_be_named(workbook):
    path = workbook(A=[["time"], [1]], B=ROWS)
    assert bl.read(path, sheet="B") == DATA
    for options, message in (({}, "'A', 'B'.*sheet="), ({"sheet": "C"}, "Unknown sheet")):
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.read(path, **options)


@pytest.mark.parametrize(
    "cell", [True, datetime.date(2020, 1, 2), datetime.timedelta(hours=30), "#DIV/0!", 0]
)
def test_a_cell_that_is_no_time_is_refused_with_its_row(workbook, cell):
    with pytest.raises(bl.BayesLifeError, match="Row 4 of the sheet"):
        bl.read(workbook(Data=[[], ["time", "status"], [5, "F"], [cell, "F"]]))


def test_a_plain_file_loads_no_heavy_library(file):
    heavy = {"pandas", "scipy", "charset_normalizer", "python_calamine"}
    code = f"import sys, bayeslife; bayeslife.read(sys.argv[1]); print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code, file(CLEAN)], text=True).strip() == "[]"


@pytest.mark.parametrize(
    "content",
    [
        "Time (h),status\n120.5 h,failed\n300 hours,failed\n",
        "unit,time,status\nA,120.5,failed\nB,300,failed\nTotal,420.5,\n",
        "last_seen,time,status,count\n100,120.5,failed,1\n200,300,failed,1\nTotal:,,,2\n",
    ],
)
def test_a_repeated_unit_and_a_row_of_totals_change_nothing(content, tmp_path):
    (path := tmp_path / "test.csv").write_text(content)
    assert bl.read(path).time.tolist() == [120.5, 300]


def test_a_cell_in_another_unit_is_refused(tmp_path):
    (path := tmp_path / "test.csv").write_text("Time (h),status\n120.5 h,failed\n300 min,failed\n")
    with pytest.raises(bl.BayesLifeError, match="300 min"):
        bl.read(path)
