"""When a test that is still running will end.

The scheme's formula makes that a matter of whether enough failures have come by a time. All survivors are
equally old, so their number of failures is binomial, or a sum of exponential waits where units are withdrawn.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.censoring import Scheme
from bayeslife.data.life_data import LifeData
from bayeslife.data.progressive import RemovalsAtFailures
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.questions import hazard_after
from bayeslife.prediction.prediction import Prediction
from bayeslife.prediction.survivors import binomial_at_most

_MOST_WAITS = 20_000_000  # that are drawn, beyond one for each draw and failure
_SO_FAR = "The data must have all running units censored at the present time."


def end_of(
    life: Distribution, weights: Array, data: LifeData, scheme: Scheme, rng: np.random.Generator
) -> Prediction:
    """`data` is the test so far, with its survivors censored at the present time."""
    now, ending = float(data.time.max()), scheme.ending(scheme.check_units(data.units))
    running = _running(data, scheme, now)

    def binomial(time: float) -> float:
        to_come = (ending.min_failures if time >= ending.max_stop else ending.failures) - data.failures
        chance = -np.expm1(-hazard_after(life, now, time - now))
        return 1 - float((weights * binomial_at_most(to_come - 1, running, chance)).sum())

    needed = ending.failures if ending.max_stop == math.inf else ending.min_failures
    if needed > data.failures + running:
        raise BayesLifeError(
            f"{scheme!r} waits for failure number {needed:,}, but with {data.failures:,} failed and "
            f"{running:,} running it never comes. Check the scheme. {_SO_FAR}"
        )
    cdf: Callable[[float], float] = binomial
    if isinstance(scheme, RemovalsAtFailures) and any(scheme.removals[data.failures : -1]):
        cdf = _with_removals(life, weights, scheme, data.failures, running, now, rng)
    latest = ending.max_stop if ending.min_failures <= data.failures else math.inf
    note = f"Times count from the start. At {now:g}, {data.failures:,} units have failed and {running:,} run."
    return Prediction(f"end of the test under {scheme!r}", cdf, (max(now, ending.stop), latest), [note])


def _running(data: LifeData, scheme: Scheme, now: float) -> int:
    """How many units are on test, once the data are known to fit a test that has not ended."""
    if data.entry is not None:
        raise BayesLifeError(
            "A scheme needs units that started together, and these have entry ages. Use bl.predict.failures."
        )
    times = np.sort(np.repeat(data.time[data.failed], data.count[data.failed]))
    if (end := float(scheme.ending(data.units).time(times)[0])) <= now:
        raise BayesLifeError(
            f"Under {scheme!r} this test has already ended, at {end:g}. Give the scheme planned for it."
        )
    censored = ~data.failed
    running = int(data.count[censored & (data.time == now)].sum())
    if isinstance(scheme, RemovalsAtFailures):
        when, due = scheme.withdrawals(times, data.units)
        if (gone := int(data.count[censored].sum()) - running) != due[when < now].sum():
            raise BayesLifeError(
                f"{scheme!r} withdraws {due[when < now].sum():,} units before {now:g}, but the data "
                f"have {gone:,} censored before then. Check the removals. {_SO_FAR}"
            )
        running -= int(due[when == now].sum())
    return running


def _with_removals(
    life: Distribution,
    weights: Array,
    scheme: RemovalsAtFailures,
    failed: int,
    running: int,
    now: float,
    rng: np.random.Generator,
) -> Callable[[float], float]:
    """Measured in hazard, the wait for the next failure among n units is exponential with rate n."""
    removals, deadline = scheme.removals[failed:], scheme.last_withdrawal
    repeats = int(np.clip(_MOST_WAITS // (len(removals) * len(weights)), 1, 32))
    gathered, left = np.zeros((repeats, len(weights))), np.full((repeats, len(weights)), running)
    allowed = np.inf if deadline == math.inf else hazard_after(life, now, deadline - now)
    for removed in removals:
        gathered += rng.standard_exponential(gathered.shape) / left
        left -= 1 + removed * (gathered <= allowed)
    return lambda time: float((gathered <= hazard_after(life, now, time - now)).mean(axis=0) @ weights)
