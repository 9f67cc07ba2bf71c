"""What only a workbook can hold, and files of great size."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.data.files.tables import sources
from bayeslife.data.files.tables.archives import prepare

ROWS = [["Hours", "Status", "Qty"], [120, "F", 1], [340, "F", 2], [1000, "S", 9]]
DATA = bl.LifeData([120, 340, 1000], [True, True, False], count=[1, 2, 9])


@pytest.fixture
def workbook(tmp_path):
    def write(rows, merged=(), **cells):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for address, value in cells.items():
            book.active[address] = value
        for span in merged:
            book.active.merge_cells(span)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "=A3*2"])
def test_a_lost_value_is_no_open_end(workbook, cell):
    with pytest.raises(bl.BayesLifeError, match=r"cell B3 in column 'End'.*spreadsheet error"):
        bl.read(workbook([["Start", "End"], [0, 100], [100, cell]]))


def test_an_error_in_an_unused_column_does_no_harm(workbook):
    assert bl.read(workbook(ROWS, D1="Rank", D2="#REF!", D3="=A3*2")) == DATA


def test_an_error_in_an_ods_file(tmp_path):
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    error = (
        '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error">'
        "<text:p>#REF!</text:p></table:table-cell>"
    )
    rows = (word("Start") + word("End"), word(0) + word(5), word(5) + error)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="S">{body}</table:table>')
    with pytest.raises(bl.BayesLifeError, match=r"B3.*'#REF!'"):
        bl.read(tmp_path / "data.ods")


def test_a_stray_cell_is_reported_and_fills_no_rectangle(workbook):
    path = workbook(ROWS, XFD1048576="x")
    prepared = prepare(path.read_bytes())
    assert (prepared.rows, prepared.columns) == ([0, 1, 2, 3, 1048575], [0, 1, 2, 3, 16383, 16384])
    assert bl.read(path) == DATA
    assert "Skipped the cells beside the table: 'x'." in bl.read(path).source.lines
    with pytest.raises(bl.BayesLifeError, match="Row 900000 of the sheet"):
        bl.read(workbook(ROWS, A900000=5, Z900000="x"))


def test_merged_cells(workbook):
    two_rows_of_headers = [["Qty", "Interval"], [None, "Start", "End"], [2, 0, 5], [7, 5]]
    expected = bl.LifeData([5, 5], [True, False], count=[2, 7], last_seen=0)
    assert bl.read(workbook(two_rows_of_headers, ["A1:A2", "B1:C1"])) == expected
    assert bl.read(workbook(ROWS, ["B2:B3"], XFD99999="x")) == DATA
    with pytest.raises(bl.BayesLifeError, match="'Qty' is merged"):
        bl.read(workbook(ROWS, ["C2:C3"]))


def test_true_dates(workbook):
    rows = [["Installed", "Failed"], [datetime.date(2021, 1, 5), datetime.datetime(2021, 1, 7, 12)]]
    assert bl.read(workbook(rows)) == bl.read(pd.DataFrame(rows[1:], columns=rows[0])) == bl.LifeData(2.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r", "\r\n\r\n"])
def test_rows_are_counted_before_they_are_parsed(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr(sources, "MAX_ROWS", 100)
    monkeypatch.setattr(sources, "_PIECE", 64)
    path = tmp_path / "data.csv"
    path.write_bytes(f"Rig{end}time,status{end}{f'5,F{end}' * 100}".encode(encoding))
    assert bl.read(path).units == 100
    path.write_bytes(f"Rig{end}time,status{end}{f'5,F{end}' * 101}".encode(encoding))
    for source in (path, pd.Series(range(101))):
        with pytest.raises(bl.BayesLifeError, match="more rows than the limit of 100"):
            bl.read(source)
