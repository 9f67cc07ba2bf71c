"""The twelve censoring schemes. Each of the eight here is one case of the formula in `censoring`."""

from dataclasses import dataclass

from bayeslife.arguments import number, whole_number
from bayeslife.data.censoring import Ending, Scheme
from bayeslife.data.progressive import AdaptiveProgressive, ProgressiveHybrid, ProgressiveI, ProgressiveII
from bayeslife.errors import BayesLifeError

__all__ = [
    "AdaptiveProgressive",
    "Complete",
    "GeneralizedHybridI",
    "GeneralizedHybridII",
    "HybridI",
    "HybridII",
    "ProgressiveHybrid",
    "ProgressiveI",
    "ProgressiveII",
    "Scheme",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
]


class _SingleStage(Scheme):
    """Keeps every survivor on test until the end. Its fields are counts of failures, and times."""

    def __post_init__(self) -> None:
        checked = {
            name: whole_number(name, value) if name.endswith("failures") else number(name, value, above=0)
            for name, value in self._arguments().items()
        }
        for low, high in (("min_failures", "failures"), ("stop", "max_stop")):
            if low in checked and high in checked and checked[low] > checked[high]:
                raise BayesLifeError(
                    f"{low}={checked[low]:g} is above {high}={checked[high]:g}. Are the two swapped?"
                )
        self._set(**checked)


@dataclass(frozen=True, repr=False)
class Complete(_SingleStage):
    """Runs until every unit has failed."""

    def ending(self, units: int) -> Ending:
        return Ending(failures=units)

    def _units_observed(self, units: int | None, failures: int) -> int:
        return super()._units_observed(max(failures, 1) if units is None else units, failures)


@dataclass(frozen=True, repr=False)
class TypeI(_SingleStage):
    """Ends at the time `stop`."""

    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(stop=self.stop, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class TypeII(_SingleStage):
    """Ends at failure number `failures`."""

    failures: int

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures)


@dataclass(frozen=True, repr=False)
class HybridI(_SingleStage):
    """Ends at failure number `failures` or at `stop`, whichever comes first."""

    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class HybridII(_SingleStage):
    """Ends at failure number `failures` or at `stop`, whichever comes last."""

    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, stop=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedHybridI(_SingleStage):
    """As `HybridI`, but never ends before failure number `min_failures`."""

    min_failures: int
    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(self.min_failures, self.failures, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedHybridII(_SingleStage):
    """As `HybridII`, but never runs past `max_stop`."""

    failures: int
    stop: float
    max_stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, stop=self.stop, max_stop=self.max_stop)


@dataclass(frozen=True, repr=False)
class UnifiedHybrid(_SingleStage):
    """As `GeneralizedHybridII`, but never ends before failure number `min_failures`."""

    min_failures: int
    failures: int
    stop: float
    max_stop: float

    def ending(self, units: int) -> Ending:
        return Ending(self.min_failures, self.failures, self.stop, self.max_stop)
