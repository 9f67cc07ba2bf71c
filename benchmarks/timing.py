"""What every benchmark shares: a row of the table, and a clock that shrugs off noise."""

import math
import statistics
import time
import traceback
import tracemalloc
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    detail: str
    value: float  # NaN if it could not be measured
    limit: float | None = None  # the least wanted, or with `at_most` the most
    aim: float | None = None
    at_most: bool = False
    unit: str = "times"

    def meets(self, target):
        return target is None or (self.value <= target if self.at_most else self.value >= target)

    @property
    def passed(self):
        return not math.isnan(self.value) and self.meets(self.limit)

    @property
    def shortfall(self):
        if math.isnan(self.value):
            return "FAILED"
        if not self.passed:
            return f"MISSED the limit of {self.limit:,g}"
        return "" if self.meets(self.aim) else f"short of the aim of {self.aim:,g}"

    def __str__(self):
        value = f"{self.value:,.0f}" if self.value >= 20 else f"{self.value:.1f}"
        result = "failed" if math.isnan(self.value) else f"{value} {self.unit}"
        return f"| {self.measure} | {self.detail} | {result} |"


def attempt(measure, *arguments):
    """The row or rows that `measure` gives. An error becomes a row too, so that the run goes on."""
    try:
        rows = measure(*arguments)
        yield from [rows] if isinstance(rows, Row) else rows
    except Exception as error:
        traceback.print_exc()
        name = next((own for own in arguments if isinstance(own, str)), measure.__name__)
        yield Row(name, type(error).__name__, math.nan)


def once(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def seconds(call, repeats=7):
    """The median time of a call, after one to warm up."""
    call()
    return statistics.median(once(call) for _ in range(repeats))


def in_turns(*calls, budget=1.5):
    """The median time of each call. They take turns, so that a slow spell of the machine hits all alike."""
    each, started = [[] for _ in calls], time.perf_counter()
    while len(each[0]) < 2 or time.perf_counter() < started + budget:
        for call, times in zip(calls, each, strict=True):
            times.append(once(call))
            if times[-1] < budget / 30:  # a short call would be timed in caches that its rival left cold
                times[-1] = statistics.median(once(call) for _ in range(3))
    return [statistics.median_low(times) for times in each]


def peak_megabytes(call):
    """The most that it holds at once, as `tracemalloc` sees it."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def shown(duration):
    return f"{1e3 * duration:.3g} ms" if duration < 1 else f"{duration:.3g} s"
