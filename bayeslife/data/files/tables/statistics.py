"""The statistics that people write below a table: their names, and whether a value is one of them."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from bayeslife.arguments import Array

_STATISTICS: dict[str, tuple[str, Callable[[Array], Iterable[float]]]] = {
    "sum": (r"(grand ?|sub ?)?totals?|sum", lambda values: [values.sum()]),
    "mean": (r"mean( life)?|average|avg|mt[tb]f", lambda values: [values.mean()]),
    "standard deviation": (
        r"(std?|standard) ?dev(iation)?|std|s ?d",
        lambda values: [values.std(), values.std(ddof=min(1, len(values) - 1))],
    ),
    "median": (r"median", lambda values: [np.median(values)]),
    "minimum": (r"min(imum)?", lambda values: [values.min()]),
    "maximum": (r"max(imum)?", lambda values: [values.max()]),
    "count": (r"count|n", lambda values: [len(values)]),
}
ALL = tuple(_STATISTICS)
TELLING = ("sum", "mean")  # the others' names are also names of people and levels, and ties match them
ANY_NAME = re.compile("|".join(rf"\b({names})\b" for names, _ in _STATISTICS.values()))


def named_by(words: str) -> tuple[str | None, bool]:
    """The statistic that a label in lower case names, and whether the label says nothing else."""
    if ANY_NAME.search(words):
        for statistic, (names, _) in _STATISTICS.items():
            if re.fullmatch(names, words):
                return statistic, True
            if statistic in TELLING and re.search(rf"^({names})\b|\b({names})$", words):
                return statistic, False
    return None, False


def tolerance(value: float) -> float:
    """Half of the last digit shown, but no more than 1%."""
    decimals = len(f"{value:.9f}".rstrip("0").partition(".")[2])
    return float(min(0.5 * 10.0**-decimals, 0.01 * abs(value)) + 1e-12 * abs(value))


def matches(value: float, others: Array, statistics: Iterable[str]) -> bool:
    """Whether the value, as rounded, is one of these statistics of the others."""
    if not len(others) or not np.isfinite(value):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        results = [result for name in statistics for result in _STATISTICS[name][1](others)]
        return any(abs(result - value) <= tolerance(value) for result in results)
