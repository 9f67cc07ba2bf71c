"""Dates as people write them. Whether the day or the month comes first is settled by a whole table."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from bayeslife.data.files.cells import Cell, plain

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_DATE = re.compile(
    r"(\d{4}|\d\d?|[a-z]{3,9})(?P<mark>[-/. ]) ?(\d\d?|[a-z]{3,9}),?(?P=mark) ?(\d{4}|\d\d?)"
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[ap])m)?"
    r"(?:z|(?P<zone>[+-]\d\d:\d\d))?)?",
    re.ASCII,
)
_FIRST_YEAR = 1969  # that two digits can stand for, as in strptime
_EPOCH = datetime(1970, 1, 1)


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date in any order of day, month and year."""
    return bool(days(cell))


def days(cell: Cell) -> dict[str, float]:
    """The days since 1970 under each of the `ORDERS` that makes a date of the cell."""
    match = _DATE.fullmatch(plain(cell)) if isinstance(cell, str) else None
    if not match:
        return {}
    fields = (match[1], match[3], match[4])
    found = {}
    for order in _orders(fields, match["mark"]):
        with suppress(ValueError):
            found[order] = (
                _date(dict(zip(order, fields, strict=True))) + _clock(match) - _EPOCH
            ) / timedelta(1)
    is_plain = len(found) == 1 and (len(fields[0]) == 4 or not "".join(fields).isdigit())
    return dict.fromkeys(ORDERS, *found.values()) if is_plain else found


def _orders(fields: tuple[str, str, str], mark: str) -> tuple[str, ...]:
    if fields[0].isalpha():
        return ("mdy",)
    if len(fields[0]) == 4:
        return ("ymd",)
    if fields[1].isalpha() or mark == ".":
        return ("dmy",)
    return () if mark == " " else ORDERS


def _date(fields: dict[str, str]) -> datetime:
    year, month = int(fields["y"]), fields["m"]
    if len(fields["y"]) == 2:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    elif len(fields["y"]) != 4:
        raise ValueError
    number = int(month) if month.isdigit() else 1 + [name[: len(month)] for name in _MONTHS].index(month)
    return datetime(year, number, int(fields["d"]))


def _clock(match: re.Match[str]) -> timedelta:
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    clock = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=float(match["second"] or 0))
    if zone := match["zone"]:
        clock -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[4:]))
    return clock
