"""From a test's scheme and steps to the terms of the one step whose scale is estimated.

The other steps matter only through the chance that each has a failure of every cause, without which there
is no MLE. Given the failures so far the steps are independent, so one pass forward and one back find it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.exact import errors
from bayeslife.classical.exact.causes import log_all_seen
from bayeslife.classical.exact.errors import NoExactLawError
from bayeslife.classical.exact.lattice import Lattice
from bayeslife.classical.exact.terms import Term, gamma_term, window_terms
from bayeslife.data import schemes
from bayeslife.data.censoring import Ending


@dataclass(frozen=True)
class Design:
    """A test and its estimated parameters. Steps count from 0 here."""

    scheme: schemes.Scheme
    units: int
    changes: tuple[float, ...]
    step: int
    rates: Array  # [step, cause], with the cause of interest first
    location: float
    free_location: bool

    @property
    def restarts(self) -> bool:
        """Whether the step's time on test is counted from the first failure."""
        return self.free_location and self.step == 0

    def terms(self) -> Callable[[float], list[Term]]:
        """The step's terms, as a function of its total rate."""
        self._check()
        if isinstance(self.scheme, schemes.ProgressiveI) and not self.changes:
            return Lattice(self.scheme, self.units, self.location, float(self.rates.sum()))
        if self._is_gamma:
            terms = [gamma_term(self._ending.failures - self.restarts, self.restarts)]
        else:
            terms = self._conditional_terms()
        return _Fixed(terms)

    def _check(self) -> None:
        name, timed = type(self.scheme).__name__, isinstance(self.scheme, schemes.ProgressiveI)
        if self.changes and isinstance(self.scheme, schemes.AdaptiveProgressive):
            raise NoExactLawError(f"No exact distribution is built for a step-stress test under {name}.")
        if self.changes and None in self._withdrawals.values():
            raise NoExactLawError(
                f"For a step-stress test under {name}, an exact distribution is built only if units are "
                "withdrawn at changes of stress alone."
            )
        if self.free_location and (timed or self.rates.shape[1] > 1):
            which = f"under {name}" if timed else "with causes"
            raise NoExactLawError(f"No exact distribution is built for an unknown location {which}.")
        if self.rates.size > 1:
            errors.check_units(self.units, errors.MOST_UNITS_WITH_STEPS_OR_CAUSES)
        elif not self._is_gamma:
            errors.check_units(self.units, errors.MOST_UNITS)

    @cached_property
    def _ending(self) -> Ending:
        return self.scheme.ending(self.units)

    @property
    def _is_gamma(self) -> bool:
        return not self.changes and self._ending == Ending(failures=self._ending.failures)

    @cached_property
    def _at_risk(self) -> Array:
        """The units on test after 0, 1, ... failures."""
        if isinstance(self.scheme, schemes.ProgressiveII | schemes.ProgressiveHybrid):
            return np.asarray(self.units - np.cumsum([0, *(1 + np.array(self.scheme.removals))]))
        return np.arange(self.units, -1, -1)

    @cached_property
    def _withdrawals(self) -> dict[int, int | None]:
        """For each of the scheme's withdrawals at a set time, the step that ends then, if one does."""
        if not isinstance(self.scheme, schemes.ProgressiveI):
            return {}
        amounts = self.scheme.removals or self.scheme.shares or ()
        return {
            stage: next((k for k, change in enumerate(self.changes) if math.isclose(change, time)), None)
            for stage, time in enumerate(self.scheme.times[:-1])
            if amounts[stage]
        }

    def _gone_after(self, step: int) -> Array:
        """By the count at a step's end, that at the next one's start. Withdrawn units are counted too."""
        gone = np.arange(len(self._at_risk))
        for stage in (own for own, ending in self._withdrawals.items() if ending == step):
            assert isinstance(self.scheme, schemes.ProgressiveI)
            gone = gone + self.scheme.leaving(stage, self.units - gone)
        return gone

    def _conditional_terms(self) -> list[Term]:
        before, after = self._log_chance_before(), self._log_chance_after()[self._gone_after(self.step)]
        earlier = [1] if self.restarts else np.flatnonzero(before > -np.inf).tolist()
        terms = (
            term.weighted((0 if self.restarts else before[term.earlier]) + after[_failures_by_end(term)])
            for term in self._step_terms(self.step, earlier)
        )
        return [term for term in terms if term.offset.size]

    def _step_terms(self, step: int, earlier: list[int]) -> list[Term]:
        start = (self.location, *self.changes)[step]
        if step == len(self.changes):
            return window_terms(self._at_risk, self._ending, start, earlier)
        # Had the test ended within this step, the last would be empty: an outcome of no weight anyway.
        return window_terms(
            self._at_risk, Ending(0, 0, self.changes[step], self.changes[step]), start, earlier
        )

    def _transition(self, step: int) -> Array:
        """log P(failures by the step's end, with every cause seen in it | failures by its start)."""
        size, gone = len(self._at_risk), self._gone_after(step)
        seen = log_all_seen(self.rates[step], size - 1)
        parts = {sign: np.full((size, size), -np.inf) for sign in (1, -1)}
        for term in self._step_terms(step, list(range(size - 1)) if step else [0]):
            log_weights = term.log_weights(term.tilt(self.rates[step].sum())) + seen[term.shape.failures]
            np.logaddexp.at(parts[term.sign], (term.earlier, gone[_failures_by_end(term)]), log_weights)
        return _log_difference(parts[1], parts[-1])

    def _log_chance_before(self) -> Array:
        """By the failures before the step: the chance of that many, with the earlier steps all filled."""
        chance = np.where(np.arange(len(self._at_risk)) == 0, 0.0, -np.inf)
        for step in range(self.step):
            chance = np.logaddexp.reduce(chance[:, None] + self._transition(step), axis=0)
        return chance

    def _log_chance_after(self) -> Array:
        """By the failures up to the step's end: the chance that the later steps all get filled."""
        chance = np.zeros(len(self._at_risk))
        for step in range(len(self.changes), self.step, -1):
            chance = np.logaddexp.reduce(self._transition(step) + chance, axis=1)
        return chance


@dataclass(frozen=True)
class _Fixed:
    """Terms that are the same at every rate."""

    terms: list[Term]

    def __call__(self, rate: float) -> list[Term]:
        return self.terms


def _failures_by_end(term: Term) -> Array:
    return term.earlier + term.shape.failures


def _log_difference(plus: Array, minus: Array) -> Array:
    result, positive = np.full(plus.shape, -math.inf), plus > minus
    result[positive] = plus[positive] + np.log(-np.expm1(minus[positive] - plus[positive]))
    return result
