"""Which credible interval a printout, a plot or a report shows: by default the equal-tailed one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from bayeslife.arguments import Array, Side, tail_levels
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.wording import percent

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Interval, Quantity
    from bayeslife.posterior.weighted import Weighted

Kind: TypeAlias = Literal["eti", "hpd"]

_NAMES = {"eti": "equal-tailed", "hpd": "HPD"}


@dataclass(frozen=True)
class IntervalRule:
    """The probability and the kind of every interval in one display."""

    prob: float = 0.95
    kind: Kind = "eti"
    side: Side = "both"

    def __post_init__(self) -> None:
        tail_levels(self.prob, self.side)
        if not isinstance(self.kind, str) or self.kind not in _NAMES:
            raise unknown("interval", self.kind, _NAMES)
        if self.kind == "hpd" and self.side != "both":
            raise BayesLifeError(
                "An HPD interval has two ends. Ask for it or for a one-sided bound, not both."
            )

    @property
    def name(self) -> str:
        """As in "95% equal-tailed"."""
        return f"{percent(self.prob)} {_NAMES[self.kind] if self.side == 'both' else 'one-sided'}"

    @property
    def two_sided(self) -> IntervalRule:
        return IntervalRule(self.prob, self.kind)

    def of(self, quantity: Quantity) -> Interval:
        return quantity.hpd(self.prob) if self.kind == "hpd" else quantity.eti(self.prob, self.side)

    def of_draws(self, draws: Weighted) -> Array:
        """The two ends, on a new last axis."""
        if self.kind == "hpd":
            return draws.shortest(self.prob)
        return draws.quantile(tail_levels(self.prob, self.side))
