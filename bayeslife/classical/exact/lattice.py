"""The terms of a progressive Type-I test.

Its times are whole multiples of some tick. Within each tick a failure adds a uniform fraction to the time on
test and a survivor adds one tick, so all failures together give one spline with evenly spaced knots, moved
by a whole number of ticks. A Markov chain on (units alive, failures) carries the distribution of that number.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from bayeslife.arguments import Array
from bayeslife.classical.exact.errors import MOST_LATTICE_PRODUCTS, MOST_LATTICE_TICKS, NoExactLawError
from bayeslife.classical.exact.shapes import Splines
from bayeslife.classical.exact.terms import Term
from bayeslife.data.schemes import ProgressiveI

# The chain is run at one rate and reweighted for others. Within a factor of 2.5, underflow is harmless.
_RATE_SPACING = 2.5**2
_MOST_ENTRIES = 40_000_000


class _Tick(NamedTuple):
    """The chain's moves in one tick, between states that are numbered afresh after each."""

    source: Array  # by move, as are the next three
    target: Array
    failing: Array
    surviving: Array
    survivors: Array  # by target state


class Lattice:
    """The terms of `scheme` as a function of the rate. `start` is the age at which failures can begin."""

    def __init__(self, scheme: ProgressiveI, units: int, start: float, usual_rate: float) -> None:
        times = np.maximum(np.array(scheme.times) - start, 0)
        ends = _whole_ticks(times)
        self._length, self._usual_rate = float(times[-1] / ends[-1]), usual_rate
        self._ticks, self._failures = _moves(scheme, units, ends)
        self._splines = Splines((1,) * count for count in range(1, int(self._failures.max()) + 1))
        self._terms: dict[int, list[Term]] = {}

    def __call__(self, rate: float) -> list[Term]:
        power = round(math.log(rate / self._usual_rate, _RATE_SPACING))
        if power not in self._terms:
            self._terms[power] = self._run(self._length * self._usual_rate * _RATE_SPACING**power)
        return self._terms[power]

    def _run(self, tilt: float) -> list[Term]:
        log_fail, chances = math.log(-math.expm1(-tilt)), np.ones((1, 1))
        for tick in self._ticks:
            chances = _advance(chances, tick, log_fail, -tilt)
        terms = []
        for count in range(1, int(self._failures.max()) + 1):
            probability = chances[self._failures == count].sum(axis=0)
            offset = np.flatnonzero(probability)
            log_factor = np.log(probability[offset]) + tilt * offset - count * log_fail
            shape = self._splines.shape((1,) * count)
            terms.append(Term(shape, self._length, 1, offset, log_factor, np.zeros_like(offset)))
        return terms


def _advance(chances: Array, tick: _Tick, log_fail: float, log_survive: float) -> Array:
    """P[state, whole ticks on test] one tick later."""
    log_ways = -special.betaln(tick.failing + 1, tick.surviving + 1) - np.log(
        tick.failing + tick.surviving + 1
    )
    chance = np.exp(log_ways + tick.failing * log_fail + tick.surviving * log_survive)
    moved = sparse.csr_array((chance, (tick.target, tick.source))) @ chances
    result = np.zeros((len(moved), chances.shape[1] + int(tick.survivors.max())))
    for survivors in np.unique(tick.survivors).tolist():
        rows = tick.survivors == survivors
        result[rows, survivors : survivors + chances.shape[1]] = moved[rows]
    return result


def _moves(scheme: ProgressiveI, units: int, ends: Array) -> tuple[list[_Tick], Array]:
    """The moves of every tick, and the number of failures in each final state."""
    alive, failures = np.array([units]), np.array([0])
    ticks, width, products = [], 1, 0
    for now in range(ends[-1]):
        for stage in np.flatnonzero(ends == now).tolist():
            alive = alive - scheme.leaving(stage, alive)
        products += int((alive + 1).sum()) * width
        width += int(alive.max())
        if products > MOST_LATTICE_PRODUCTS or len(alive) * width > _MOST_ENTRIES:
            raise NoExactLawError(
                f"The exact distribution is too large to compute for {units:,} units under {scheme!r}, whose "
                f"times divide the test into {ends[-1]:,} equal parts."
            )
        source = np.repeat(np.arange(len(alive)), alive + 1)
        failing = np.concatenate([np.arange(count + 1) for count in alive.tolist()])
        surviving = alive[source] - failing
        states, target = np.unique(surviving * (units + 1) + failures[source] + failing, return_inverse=True)
        alive, failures = np.divmod(states, units + 1)
        ticks.append(_Tick(source, target, failing, surviving, alive))
    return ticks, failures


def _whole_ticks(times: Array) -> Array:
    """`times` as multiples of the longest tick that divides them all."""
    for count in range(1, MOST_LATTICE_TICKS + 1):
        ticks = times / times[-1] * count
        if np.abs(ticks - ticks.round()).max() < 1e-9:
            return np.asarray(ticks.round().astype(int))
    raise NoExactLawError(
        "The exact distribution under ProgressiveI needs times that are whole multiples of one length, "
        f"with at most {MOST_LATTICE_TICKS:,} such lengths in the test."
    )
