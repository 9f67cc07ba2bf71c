"""Whatever the source holds, the outcome is data or one of our own errors."""

import csv
import io

import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslife as bl
from bayeslife.data.files.options import COLUMN_OPTIONS
from bayeslife.data.files.reading import read_with_account

LAYOUTS = [
    "time", "time,status,count,cause,stress", "last_seen,time,status,entry", "start,end,n", "xl,xr,c",
    "failures,qty,suspensions,qty", "failed,censored", "time,count,R,stress", "hours,event,Subset ID", "a,b",
    "x,c,n", "time,unit,Temp K,tr", "time,time2,event", "hours,inspected,failed", "hours,qty,failed,group",
    "Installed,Failure date,Last seen working", "start,end,at risk,failures", "unit,hours,mode",
    "time,stress:a,stress:b,truncated_at", "time,profile,stress",
]  # fmt: skip
HEADERS = sorted({header for layout in LAYOUTS for header in layout.split(",")})
ODD = [
    "",
    "*",
    "-1",
    "0",
    "1,234",
    "1.234",
    "2,5",
    "inf",
    "1e999",
    "[1, 2]",
    "T",
    "left",
    "h",
    '"',
    "{}",
    "\n",
    *("Total", "Mean", "Summe", "#REF!", "2021-01-05", "1/2/2021", "9999"),
]
CELLS = st.sampled_from(ODD + HEADERS) | st.text(max_size=4) | st.floats() | st.integers() | st.none()
OPTIONS = st.just({}) | st.dictionaries(
    st.sampled_from([*COLUMN_OPTIONS, "ignore", "encoding"]),
    st.sampled_from(HEADERS),
    max_size=1,
)
MORE_OPTIONS = st.sampled_from(
    [
        {}, {}, {}, {"failed_code": 0}, {"failed_code": [1, "F"]}, {"decimal": ","}, {"units": 3},
        {"scheme": bl.TypeI(5), "units": 9}, {"scheme": bl.TypeII(1), "units": {1: 4}},
        {"scheme": bl.Complete()}, {"left_code": 2, "interval_code": -1}, {"stress": ["a"]},
        {"profiles": pd.DataFrame({"profile": 1, "kind": "steps", "time": [0, 1], "V": [1, 2]})},
    ]
)  # fmt: skip


@st.composite
def tables(draw):
    """A sound table with a few cells spoilt, so that most examples get past the headers."""
    rows = [draw(st.sampled_from(LAYOUTS)).split(",")]
    sound = {"status": ["F", "S"], "event": ["0", "1"], "c": ["0", "1", "-1", "2"], "entry": ["0"]}
    sound |= {
        "Installed": ["2020-01-01"],
        "Failure date": ["2021-01-01", ""],
        "Last seen working": ["2020-06-01"],
    }
    for _ in range(draw(st.integers(0, 4))):
        rows.append([draw(st.sampled_from(sound.get(header, ["1", "2", "5"]))) for header in rows[0]])
    for _ in range(draw(st.integers(0, 3))):
        row = draw(st.sampled_from(rows))
        row[draw(st.integers(0, len(row) - 1))] = draw(CELLS)
    return rows


def assert_read_or_refused(source, **options):
    try:
        lines = read_with_account(source, **options).lines()
    except bl.BayesLifeError as error:
        lines = [str(error)]
    assert all(line.isprintable() and line.endswith((".", "?")) for line in lines)


@settings(max_examples=400)
@given(tables(), st.sampled_from(",;\t "), OPTIONS, MORE_OPTIONS)
def test_spoilt_text(tmp_path, rows, separator, options, more):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    (tmp_path / "data.csv").write_bytes(stream.getvalue().encode())
    assert_read_or_refused(tmp_path / "data.csv", **options | more)


@settings(max_examples=150)
@given(tables(), OPTIONS, MORE_OPTIONS)
def test_spoilt_frames(rows, options, more):
    assert_read_or_refused(pd.DataFrame(rows[1:], columns=rows[0], dtype=object), **options | more)


@settings(max_examples=150)
@given(
    st.sampled_from([b"", b"\xff\xfe", b"time,cause\n1,", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]), st.binary()
)
def test_any_bytes(tmp_path, start, rest):
    (tmp_path / "data").write_bytes(start + rest)
    assert_read_or_refused(tmp_path / "data")


@given(st.floats(0, 1), st.binary(max_size=8))
def test_damaged_workbooks(tmp_path, where, damage):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time"])
    book.active.append([1])
    book.save(stream)
    stream.seek(int(where * stream.tell()))
    stream.write(damage)
    (tmp_path / "data.xlsx").write_bytes(stream.getvalue())
    assert_read_or_refused(tmp_path / "data.xlsx")
