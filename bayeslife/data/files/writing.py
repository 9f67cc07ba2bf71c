"""Writing life data in our own layout."""

import csv
import os
from typing import TextIO

import numpy as np

from bayeslife.arguments import Array
from bayeslife.atomic import replacing
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.files.cells import text
from bayeslife.data.files.headers import NAMED_STRESS, Header
from bayeslife.data.files.labels import written_label
from bayeslife.data.files.tables.decoding import passes_for_utf8
from bayeslife.data.life_data import LifeData, table_of
from bayeslife.errors import BayesLifeError


def write_csv(data: LifeData, target: str | os.PathLike[str] | TextIO) -> None:
    """Write the rows, at full precision, to a path or an open text stream. The scheme is not written."""
    if isinstance(target, str | os.PathLike):
        with replacing(target) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
            write_csv(data, stream)
        return
    columns = _columns(data)
    words = ",".join([*columns, *data.causes, *distinct_labels(data.group)])
    if not passes_for_utf8(words.encode(errors="replace")):
        target.write("\ufeff")  # or these labels would be taken for Chinese in GBK
    # Left to itself, the csv module quotes only the line break that it writes.
    has_return = "\r" in words
    writer = csv.writer(
        target, lineterminator="\n", quoting=csv.QUOTE_ALL if has_return else csv.QUOTE_MINIMAL
    )
    writer.writerow(columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _columns(data: LifeData) -> dict[str, Array]:
    if stresses.varies_in_time(data.stress):
        raise BayesLifeError(
            "The data has stress profiles, which one table of units cannot hold.",
            "Write data.to_frame() with a label in place of each profile, and the profiles in a second table "
            "of the form that read takes as profiles=.",
            shell="Give constant stresses.",
        )
    table = table_of(data)
    columns = {"time": table.pop("time"), "status": np.where(table.pop("failed"), "failed", "censored")}
    for role, column in table.items():
        for name, own in stresses.by_name(column).items():
            columns[_stress_header(name) if name else role] = own
    return columns


def _stress_header(name: str) -> str:
    if Header.of(NAMED_STRESS + name).stress_name != name:
        raise BayesLifeError(
            f"The stress {name!r} would be read back under another name. Take the spaces or invisible "
            "characters out of its name."
        )
    return NAMED_STRESS + name


def _cells(column: Array) -> list[str]:
    if column.dtype.kind == "U":
        written = {label: written_label(label) for label in np.unique(column).tolist()}
        return [written[label] for label in column.tolist()]
    return [text(value) if value == value else "" for value in column.tolist()]
