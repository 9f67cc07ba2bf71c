"""Exponential causes over steps, each with known ratios of its own (Han 2008, Remark 4.2.1).

The MLE of one cause's scale is W / N: the exposure of all units on that cause's clock, over its failures. No
one clock suits every cause, so W has no density of splines. But E[z^N exp(i w W)] has a closed form, and
inverting it (Gil-Pelaez) gives P(W - x N <= 0).

That closed form starts from a test whose first step lasts for ever, in which each of the r failures adds a
factor E[1]. A change that comes with f < r failures replaces r - f of those factors by the next step's. The
end of the test at a set time is a last change, after which the factor is 1.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife.arguments import Array

MOST_FAILURES, MOST_CAUSES = 100, 4  # the work grows as the square of the one, and doubles with the other
_BLOCK, _MOST_BLOCKS = 128, 400  # frequencies at a time, and how many such
_NEGLIGIBLE = 1e-6  # the size of the characteristic function at which the inversion stops


@dataclass(frozen=True)
class UnequalRatios:
    """A test that ends at failure number `failures` or at `stop`, whichever comes first."""

    units: int
    failures: int
    changes: tuple[float, ...]
    stop: float
    rates: Array  # by (step, cause), with the cause of interest first. Its rates set the pace of its clock.

    def cdf(self, x: float, factor: float) -> float:
        """P(W / N <= x), given a failure of each cause, where the first has `factor` times its rates."""
        rates = self.rates * np.r_[factor, np.ones(self.rates.shape[1] - 1)]
        spacing = 2 * math.pi / (self._largest_exposure(rates) + x * self.failures)
        all_seen, total = self._transform(rates, np.zeros(1)).sum().real, 0.0
        for block in range(_MOST_BLOCKS):
            order = np.arange(block * _BLOCK, (block + 1) * _BLOCK) + 0.5
            shifts = np.exp(-1j * np.outer(np.arange(self.failures + 1), order) * spacing * x)
            by_count = self._transform(rates, order * spacing) / all_seen
            total += ((by_count * shifts).sum(axis=0).imag / order).sum()
            if np.abs(by_count).sum(axis=0).max() < _NEGLIGIBLE:
                break
        return 0.5 - total / math.pi

    def _largest_exposure(self, rates: Array) -> float:
        """W is at most a gamma variate in units of the slowest step, and at most that of a full test."""
        lengths = np.diff([0, *self.changes, self.stop]).clip(0)
        gamma_bound = (
            special.gammainccinv(self.failures, 1e-12) * (self.rates[:, 0] / rates.sum(axis=1)).max()
        )
        return float(min(gamma_bound, self.units * lengths @ self.rates[:, 0]))

    def _transform(self, rates: Array, frequencies: Array) -> Array:
        """E[exp(i w W); N, and every cause is seen], by (N, w). The others are by inclusion-exclusion."""
        roots = np.exp(2j * np.pi * np.arange(self.failures + 1) / (self.failures + 1))[:, None]
        total = np.zeros((len(roots), len(frequencies)), complex)
        for allowed in itertools.product((0, 1), repeat=rates.shape[1] - 1):
            marked = [own[0] * roots + own[1:] @ allowed for own in rates]
            total += (-1) ** allowed.count(0) * self._generating(marked, rates.sum(axis=1), frequencies)
        by_count = np.fft.fft(total, axis=0) / len(roots)
        by_count[0] = 0
        return by_count

    def _generating(self, marked: list[Array], totals: Array, frequencies: Array) -> Array:
        decays = totals[:, None] - 1j * np.outer(self.rates[:, 0], frequencies)
        per_failure = [own / decay for own, decay in zip(marked, decays, strict=True)] + [np.ones(1)]
        failed, log_surviving, result = np.zeros(1), np.zeros(1), per_failure[0] ** self.failures
        for step, length in enumerate(np.diff([0, *self.changes, self.stop])):
            if length == math.inf:
                break
            failed = failed - np.exp(log_surviving) * np.expm1(-decays[step] * length) * per_failure[step]
            log_surviving = log_surviving - decays[step] * length
            reached, with_next, with_own = np.ones(1), np.zeros(1), np.zeros(1)
            for count in range(self.failures):  # Horner's rule, in the factors that are still to come
                log_ways = math.log(math.comb(self.units, count))
                term = reached * np.exp(log_ways + (self.units - count) * log_surviving)
                with_next, with_own = (
                    (with_next + term) * per_failure[step + 1],
                    (with_own + term) * per_failure[step],
                )
                reached = reached * failed
            result = result + with_next - with_own
        return np.asarray(result)
