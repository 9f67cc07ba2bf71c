"""Whatever `read` is given, as a `Table`."""

import os
import re
import sys
from itertools import takewhile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bayeslife.data.columns import MAX_ROWS
from bayeslife.data.files.cells import Cell, as_cell
from bayeslife.data.files.headers import Header
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table, or_numbered
from bayeslife.data.files.tables.text import text_table
from bayeslife.data.files.tables.workbook import SIGNATURES, workbook_table
from bayeslife.errors import BayesLifeError

_NUMBER = re.compile(rb"""(^|[,;|\t])["' ]*[-+.]?\d""")  # at the start of a cell
_PIECE = 2**20  # bytes; small enough to stay in the processor's cache
_PREVIEW = 2**16  # bytes, among which the data begins


def load_table(source: Any, options: Options, marker: str | None = None) -> Table:
    """The cells of a file, a DataFrame or SciPy's `CensoredData`.

    Of several sheets, one with the header `marker` is preferred.
    """
    if isinstance(source, str | os.PathLike):
        return _file_table(os.fsdecode(source), options, marker)
    if _is_instance(source, "pandas", "DataFrame"):
        return _frame_table(source)
    if _is_instance(source, "pandas", "Series"):
        return _frame_table(source.to_frame())
    if _is_instance(source, "scipy.stats", "CensoredData"):
        return _censored_data_table(source)
    raise BayesLifeError(
        f"read takes a path, a DataFrame or a scipy.stats.CensoredData, not a {type(source).__name__}. "
        "For arrays use LifeData(time, failed) or LifeData.from_censored(failures, censored)."
    )


def source_name(source: Any) -> str:
    """A file's name without its folder, or the kind of object."""
    return Path(os.fsdecode(source)).name if isinstance(source, str | os.PathLike) else type(source).__name__


def _is_instance(source: object, module: str, name: str) -> bool:
    """Asks without importing: whoever holds such an object has imported its module."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _file_table(path: str, options: Options, marker: str | None) -> Table:
    content = _content(path)
    if content.startswith(SIGNATURES):
        return workbook_table(content, options, marker)
    if options.sheet is not None:
        raise BayesLifeError(f"{path!r} is not a spreadsheet, so it has no sheets. Drop {spelled('sheet')}.")
    return text_table(content, options)


def _content(path: str) -> bytes:
    try:
        file = Path(path).expanduser() if path.startswith(("~/", "~\\")) else Path(path)
        if not file.is_dir():
            with file.open("rb") as stream:
                return _within_limit(stream)
    except BayesLifeError:
        raise
    except FileNotFoundError:
        raise BayesLifeError(f"The file {path!r} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BayesLifeError(f"Cannot read {path!r}: {reason}. Check the path and its permissions.") from None
    raise BayesLifeError(f"{path!r} is a folder. Give the path of a CSV or xlsx file.")


def _within_limit(stream: BinaryIO) -> bytes:
    """The content, whose rows are counted a piece at a time before any of them is parsed."""
    first = stream.read(_PIECE)
    if first.startswith(SIGNATURES) or len(first) < _PIECE:
        return first + stream.read()
    lines = filter(None, first[:_PREVIEW].replace(b"\0", b"").splitlines())
    rows = -len(list(takewhile(lambda line: not _NUMBER.search(line), lines)))  # the title and the headers
    kept, piece, was_end = [], first, True
    while piece:
        letters = np.frombuffer(piece.replace(b"\0", b""), np.uint8)  # UTF-16 pads them with zeros
        is_end = np.append(was_end, (letters == ord("\n")) | (letters == ord("\r")))
        rows += int(np.count_nonzero(is_end[:-1] & ~is_end[1:]))
        _check_rows(rows)
        if not stream.seekable():
            kept.append(piece)
        piece, was_end = stream.read(_PIECE), is_end[-1]
    if kept:
        return b"".join(kept)
    stream.seek(0)
    return stream.read()


def _check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise BayesLifeError(
            f"The data has more rows than the limit of {MAX_ROWS:,}. Put units with the same time and status "
            "on one row, with a column of counts."
        )


def _frame_table(frame: Any) -> Table:
    _check_rows(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # In a lone column an empty row is a missing time, which must be rejected.
    kept = np.flatnonzero(frame.notna().any(axis=1).to_numpy() | (frame.shape[1] == 1))
    if not kept.size:
        raise BayesLifeError("The DataFrame has no rows of data. Give at least one failed or censored unit.")
    columns = [
        Column(or_numbered(Header.of(str(name)), position), _series_cells(series))
        for position, (name, series) in enumerate(frame.iloc[kept].items())
    ]
    return Table(columns, (kept + 1).tolist(), "Row {line}")


def _series_cells(series: Any) -> list[Cell]:
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return ["" if missing else as_cell(value) for value, missing in pairs]


def _censored_data_table(data: Any) -> Table:
    # SciPy offers no public way to these arrays, so a test pins their names.
    exact, right, left, interval = (
        vars(data)[f"_{name}"] for name in ("uncensored", "right", "left", "interval")
    )
    start = np.concatenate([exact, right, np.zeros(len(left)), interval[:, 0]])
    end = np.concatenate([exact, np.full(len(right), np.inf), left, interval[:, 1]])
    if not start.size:
        raise BayesLifeError("The CensoredData is empty. Give at least one failed or censored unit.")
    columns = [Column(Header.of("start"), start.tolist()), Column(Header.of("end"), end.tolist())]
    return Table(columns, range(1, len(start) + 1), "Value {line} (counting exact, right, left, interval)")
