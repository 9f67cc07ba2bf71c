"""What every benchmark shares: a row of the table, and a clock that shrugs off noise."""

import time
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    detail: str
    value: float
    limit: float | None = None  # the least wanted, or with `at_most` the most
    aim: float | None = None
    at_most: bool = False
    unit: str = "times"

    def meets(self, target):
        return target is None or (self.value <= target if self.at_most else self.value >= target)

    def __str__(self):
        verdict = (
            "MISSED"
            if not self.meets(self.limit)
            else "met"
            if self.meets(self.aim)
            else "met, short of the aim"
        )
        targets = " / ".join(f"{target:,g}" for target in (self.limit, self.aim) if target is not None)
        value = f"{self.value:,.0f}" if self.value >= 20 else f"{self.value:.1f}"
        cells = [self.measure, self.detail, f"{value} {self.unit}", targets, verdict if targets else ""]
        return f"| {' | '.join(cells)} |"


def seconds(call, repeats=7):
    """The median time of a call, after one to warm up."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2]


def shown(duration):
    return f"{1e3 * duration:.3g} ms" if duration < 1 else f"{duration:.3g} s"
