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
    """Runs until every unit has failed.

    Examples:
        >>> print(bl.Complete().observe([12, 31, 47]))
        3 units: 3 failed, 0 censored under Complete()
    """

    def ending(self, units: int) -> Ending:
        return Ending(failures=units)

    def _units_observed(self, units: int | None, failures: int) -> int:
        return super()._units_observed(max(failures, 1) if units is None else units, failures)


@dataclass(frozen=True, repr=False)
class TypeI(_SingleStage):
    """Ends at the time `stop`.

    Args:
        stop: the time at which the survivors are censored.

    Examples:
        >>> print(bl.TypeI(stop=100).observe([12, 31, 47], units=20))
        20 units: 3 failed, 17 censored under TypeI(stop=100)
    """

    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(stop=self.stop, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class TypeII(_SingleStage):
    """Ends at failure number `failures`.

    Args:
        failures: how many failures the test waits for.

    Examples:
        >>> bl.TypeII(failures=3).observe([12, 31, 47], units=20).time
        array([12., 31., 47., 47.])
    """

    failures: int

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures)


@dataclass(frozen=True, repr=False)
class HybridI(_SingleStage):
    """Ends at failure number `failures` or at `stop`, whichever comes first.

    Args:
        failures: the planned number of failures.
        stop: the planned time.

    Examples:
        >>> bl.HybridI(failures=3, stop=100).observe([12, 31], units=20).time
        array([ 12.,  31., 100.])
    """

    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class HybridII(_SingleStage):
    """Ends at failure number `failures` or at `stop`, whichever comes last.

    Args:
        failures: the planned number of failures.
        stop: the planned time.

    Examples:
        >>> bl.HybridII(failures=3, stop=100).observe([12, 31, 140], units=20).time
        array([ 12.,  31., 140., 140.])
    """

    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, stop=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedHybridI(_SingleStage):
    """As `HybridI`, but never ends before failure number `min_failures`.

    Args:
        min_failures: how many failures the test waits for in any case.
        failures: the planned number of failures.
        stop: the planned time.

    Examples:
        >>> scheme = bl.GeneralizedHybridI(min_failures=2, failures=5, stop=100)
        >>> scheme.observe([12, 140], units=20).time
        array([ 12., 140., 140.])
    """

    min_failures: int
    failures: int
    stop: float

    def ending(self, units: int) -> Ending:
        return Ending(self.min_failures, self.failures, max_stop=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedHybridII(_SingleStage):
    """As `HybridII`, but never runs past `max_stop`.

    Args:
        failures: the planned number of failures.
        stop: the planned time.
        max_stop: the time limit.

    Examples:
        >>> scheme = bl.GeneralizedHybridII(failures=5, stop=100, max_stop=200)
        >>> scheme.observe([12, 140], units=20).time
        array([ 12., 140., 200.])
    """

    failures: int
    stop: float
    max_stop: float

    def ending(self, units: int) -> Ending:
        return Ending(failures=self.failures, stop=self.stop, max_stop=self.max_stop)


@dataclass(frozen=True, repr=False)
class UnifiedHybrid(_SingleStage):
    """As `GeneralizedHybridII`, but never ends before failure number `min_failures`.

    Args:
        min_failures: how many failures the test waits for in any case.
        failures: the planned number of failures.
        stop: the planned time.
        max_stop: the time limit, once `min_failures` units have failed.

    Examples:
        >>> scheme = bl.UnifiedHybrid(min_failures=2, failures=5, stop=100, max_stop=200)
        >>> scheme.observe([12, 260], units=20).time
        array([ 12., 260., 260.])
    """

    min_failures: int
    failures: int
    stop: float
    max_stop: float

    def ending(self, units: int) -> Ending:
        return Ending(self.min_failures, self.failures, self.stop, self.max_stop)
