"""What a sampler hands over: weighted draws of the parameters, and how far they can be trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayeslife.arguments import Array

LEAST_ESS = 400
MOST_PARETO_K = 0.7
MOST_R_HAT = 1.01


class Sample(NamedTuple):
    """Draws in order: one randomisation of the importance sampler, or one chain, after another."""

    values: Mapping[Any, Any]  # by name: an array of draws, or a number if it is known
    weights: Array  # they sum to 1
    batches: int  # into how many equal, nearly independent runs the draws fall
    chains: int = 0  # of NUTS
    # With its Monte Carlo error. It is unnormalised if a prior is improper.
    log_evidence: tuple[float, float] | None = None
    stats: Mapping[str, Array] | None = None  # NUTS's own record, by draw


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """Whether the draws describe the posterior well.

    Attributes:
        method: "importance" or "nuts".
        draws: how many were drawn.
        ess: the effective sample size: that of the weights, or for NUTS the least over the variables.
        pareto_k: the weights' tail shape, which must be below 0.7. It is 0 where all weights are equal.
        r_hat: for NUTS, the largest over the variables.
        divergences: for NUTS, how many transitions diverged.
        seconds: the time that the fit took.
        doubts: other reasons to think that a part of the posterior was missed.
    """

    method: str
    draws: int
    ess: float
    pareto_k: float = 0.0
    r_hat: float | None = None
    divergences: int | None = None
    seconds: float = field(default=0.0, compare=False)
    ess_by_label: Mapping[str, float] | None = field(default=None, compare=False)
    doubts: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    @property
    def problems(self) -> list[str]:
        """Each check that failed, with its number and its threshold."""
        checks = [
            (self.ess >= LEAST_ESS, f"the effective sample size is {self.ess:.0f}, below {LEAST_ESS}"),
            (self.pareto_k < MOST_PARETO_K, f"Pareto k is {self.pareto_k:.2f}, above {MOST_PARETO_K}"),
            (
                self.r_hat is None or self.r_hat <= MOST_R_HAT,
                f"R-hat is {self.r_hat or 0:.3f}, above {MOST_R_HAT}",
            ),
            (not self.divergences, f"{self.divergences} transitions diverged"),
        ]
        return [problem for passed, problem in checks if not passed] + list(self.doubts)

    def __repr__(self) -> str:
        size = f"{self.draws:,} draws, {self.ess:,.0f} effective"
        verdict = "checks passed" if self.ok else "checks FAILED: " + "; ".join(self.problems)
        if self.method == "nuts":
            return f"NUTS: {size}, R-hat {self.r_hat:.3f}, {self.divergences} divergences; {verdict}"
        return f"Importance sampling: {size}, Pareto k {self.pareto_k:.2f}; {verdict}"
