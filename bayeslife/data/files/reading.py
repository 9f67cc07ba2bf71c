"""`read`: life data from a file or a DataFrame."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeslife.data.columns import RowError
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError


@dataclass(frozen=True)
class Reading:
    """Life data, with an account of how it was read."""

    data: LifeData

    def lines(self) -> list[str]:
        """The account in plain words."""
        return [f"Read {self.data}."]


def read(source: Any) -> LifeData:
    """Life data from a CSV file or a DataFrame with the columns `time, status, count`."""
    return read_with_account(source).data


def read_with_account(source: Any) -> Reading:
    """As `read`, with an account of how the source was understood."""
    if isinstance(source, str | os.PathLike):
        try:
            rows = list(csv.reader(Path(source).read_text(encoding="utf-8-sig").splitlines()))
        except (OSError, UnicodeError) as error:
            raise BayesLifeError(f"Cannot read {source}: {error}.") from None
        table = {name: [cell or None for cell in cells] for name, *cells in zip(*rows, strict=True)}
    else:
        table = {name: source[name].tolist() for name in source.columns}
    status = table.pop("status")
    for row, word in enumerate(status, start=1):
        if word not in ("failed", "censored"):
            raise RowError(row, f"the status {word!r} is unknown. Use failed or censored.")
    optional: dict[str, Any] = table
    return Reading(LifeData(failed=[word == "failed" for word in status], **optional))
