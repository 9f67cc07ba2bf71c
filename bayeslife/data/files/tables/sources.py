"""Whatever `read` is given, as a `Table`."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from bayeslife.data.files.cells import Cell, as_cell
from bayeslife.data.files.headers import Header
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table, or_numbered
from bayeslife.data.files.tables.text import text_table
from bayeslife.data.files.tables.workbook import SIGNATURES, workbook_table
from bayeslife.errors import BayesLifeError


def load_table(source: Any, options: Options) -> Table:
    """The cells of a file, a DataFrame or SciPy's `CensoredData`."""
    if isinstance(source, str | os.PathLike):
        return _file_table(os.fsdecode(source), options)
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


def _is_instance(source: object, module: str, name: str) -> bool:
    """Asks without importing: whoever holds such an object has imported its module."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _file_table(path: str, options: Options) -> Table:
    content = _content(path)
    if content.startswith(SIGNATURES):
        return workbook_table(content, options)
    if options.sheet is not None:
        raise BayesLifeError(f"{path!r} is not a spreadsheet, so it has no sheets. Drop {spelled('sheet')}.")
    return text_table(content, options)


def _content(path: str) -> bytes:
    try:
        file = Path(path).expanduser() if path.startswith(("~/", "~\\")) else Path(path)
        if not file.is_dir():
            return file.read_bytes()
    except FileNotFoundError:
        raise BayesLifeError(f"The file {path!r} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BayesLifeError(f"Cannot read {path!r}: {reason}. Check the path and its permissions.") from None
    raise BayesLifeError(f"{path!r} is a folder. Give the path of a CSV or xlsx file.")


def _frame_table(frame: Any) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # In a lone column an empty row is a missing time, which must be refused.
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
    # SciPy offers no public way to these arrays.
    exact, right, left, interval = data._uncensored, data._right, data._left, data._interval
    start = np.concatenate([exact, right, np.zeros(len(left)), interval[:, 0]])
    end = np.concatenate([exact, np.full(len(right), np.inf), left, interval[:, 1]])
    if not start.size:
        raise BayesLifeError("The CensoredData is empty. Give at least one failed or censored unit.")
    columns = [Column(Header.of("start"), start.tolist()), Column(Header.of("end"), end.tolist())]
    return Table(columns, range(1, len(start) + 1), "Value {line} (counting exact, right, left, interval)")
