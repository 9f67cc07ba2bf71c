"""The stresses and times that a test covered, and so which answers are extrapolated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.cli.output import Part
from bayeslife.data.life_data import LifeData
from bayeslife.display.document import Aside, Block, Section, Table
from bayeslife.display.wording import given, joined, with_unit
from bayeslife.lifetimes.component import Component

_MOST_ROWS = 20


class Level(NamedTuple):
    """The units that ran at one stress, or in one step."""

    step: int | None
    stress: float | None
    units: int
    failures: int


@dataclass(frozen=True)
class Evidence:
    """One sample, as the model of `component` sees it."""

    data: LifeData
    component: Component
    time_unit: str | None
    stress_unit: str | None

    @cached_property
    def levels(self) -> list[Level]:
        """Empty if the model knows only one stress."""
        if self.component.changes:
            return self._steps()
        if self.data.stress is None or not self.component.link:
            return []
        stresses, place = np.unique(self.data.stress, return_inverse=True)
        units, failures = (np.bincount(place, self.data.count * own) for own in (1, self.data.failed))
        return [
            Level(None, float(stress), int(ran), int(failed))
            for stress, ran, failed in zip(stresses, units, failures, strict=True)
        ]

    def _steps(self) -> list[Level]:
        data, changes, stresses = self.data, self.component.changes, self.component.levels
        last = np.searchsorted(changes, data.time)
        first = 0 if data.entry is None else np.searchsorted(changes, data.entry, side="right")
        return [
            Level(
                step + 1,
                stresses[step] if stresses else None,
                int(data.count[(first <= step) & (step <= last)].sum()),
                int(data.count[data.failed & (last == step)].sum()),
            )
            for step in range(len(changes) + 1)
        ]

    def part(self) -> Part:
        """Units and failures by stress."""
        record = {"by_stress": [level._asdict() for level in self.levels]}
        return Part([Section("Units and failures by stress", self._blocks())] if self.levels else [], record)

    def _blocks(self) -> list[Block]:
        if len(self.levels) > _MOST_ROWS and not self.component.changes:
            return [f"The units ran at {len(self.levels):,} stresses, which --json lists."]
        rows = [[self._name(level), f"{level.units:,}", f"{level.failures:,}"] for level in self.levels]
        key = Aside(
            "A unit counts in each step that it ran in, and a failure in the step where it was found."
        )
        return [Table(["", "units", "failures"], rows), *[key] * bool(self.component.changes)]

    def _name(self, level: Level) -> str:
        if level.stress is None:
            return f"step {level.step}"
        return f"step {level.step}, " * bool(level.step) + self._stress(level.stress)

    def _stress(self, stress: float) -> str:
        return with_unit(given(stress), self.stress_unit)

    def beyond_stresses(self, step: int | None, stress: float | None) -> str | None:
        """A sentence, if the answers are for a stress outside those at which units failed."""
        if not self.component.link:
            asked = [
                own
                for own in self.levels
                if own.step == step or (stress is not None and own.stress == stress)
            ]
            if not asked or asked[0].failures:
                return None
            return (
                f"Extrapolated in stress: no unit failed in step {asked[0].step}, which the answers are for."
            )
        if step is not None:
            stress = self.levels[step - 1].stress
        stress = self.component.use if stress is None else stress
        failed_at = sorted({own.stress for own in self.levels if own.failures and own.stress is not None})
        if failed_at and failed_at[0] <= stress <= failed_at[-1]:
            return None
        span = " to ".join(map(self._stress, dict.fromkeys(failed_at[:1] + failed_at[-1:])))
        seen = f"units failed only at {span}" if span else "no unit failed"
        return (
            f"Extrapolated in stress: the answers are for {self._stress(stress)}, and {seen}. They rest on "
            "the chosen law of life against stress, and the intervals do not allow for its being wrong."
        )

    def is_after_end(self, time: float) -> bool:
        """An infinite time stands for the whole of life, which is seen only if the last unit fails."""
        end = self.data.time.max()
        if time == np.inf and self.data.failed[self.data.time == end].all():
            return False
        return bool(time > end)

    def beyond_end(self, late: Mapping[str, bool]) -> str | None:
        """A sentence that names the answers for which `late` is true."""
        if not (labels := [label for label, is_late in late.items() if is_late]):
            return None
        end = with_unit(given(self.data.time.max()), self.time_unit)
        return (
            f"Extrapolated in time: {joined(labels)} look{'s' * (len(labels) == 1)} beyond the end of the "
            f"test at {end}. The model is taken to hold there, with no new way to fail."
        )
