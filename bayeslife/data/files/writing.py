"""Writing life data in our own layout."""

import csv
import os
from typing import TextIO

import numpy as np

from bayeslife.arguments import Array
from bayeslife.atomic import replacing
from bayeslife.data.files.cells import text
from bayeslife.data.files.labels import written_label
from bayeslife.data.life_data import LifeData, shown_columns


def write_csv(data: LifeData, target: str | os.PathLike[str] | TextIO) -> None:
    """Write the rows, at full precision, to a path or an open text stream. The scheme is not written."""
    if isinstance(target, str | os.PathLike):
        with replacing(target) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
            write_csv(data, stream)
        return
    columns = shown_columns(data)
    target.write(",".join(columns) + "\n")
    # Left to itself, the csv module quotes only the line break that it writes.
    has_return = any("\r" in cause for cause in data.causes)
    writer = csv.writer(
        target, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL
    )
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Array) -> list[str]:
    if column.dtype.kind == "U":
        written = {label: written_label(label) for label in np.unique(column).tolist()}
        return [written[label] for label in column.tolist()]
    return [text(value) if value == value else "" for value in column.tolist()]
