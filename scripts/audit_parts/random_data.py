"""The data of a random life test, drawn from a model with known values."""

import numpy as np

from audit_parts.likelihood import Life
from audit_parts.priors import rounded
from audit_parts.problem import Data

MOST_FAILURES = 40
# Times keep this many digits, so that failures seldom tie.
DIGITS = 6


def life_quantiles(problem, truth, p, stress=0.0):
    """By bisection on log time, which serves for any model."""
    life = Life(problem, {name: np.array([value]) for name, value in truth.items()})
    p, stress = np.broadcast_arrays(np.atleast_1d(p), stress)
    low, high = np.full(p.shape, -100.0), np.full(p.shape, 100.0)
    for _ in range(36):
        middle = (low + high) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            too_early = life.log_cdf(np.exp(middle), stress)[:, 0] < np.log(p)
        low, high = np.where(too_early, middle, low), np.where(too_early, high, middle)
    return np.exp(high)


def _rounded(times, digits=DIGITS):
    return np.array([rounded(time, digits) for time in times])


def draw_data(rng, problem, truth, failures, fraction):
    """A test in which about `failures` units fail, which are `fraction` of those at the highest stress."""
    constant_stresses = problem.levels if problem.link and not problem.changes else (0.0,)
    units = max(round(max(failures, 1) / fraction), len(constant_stresses), 2)
    if problem.limited:
        units = round(units / np.exp(truth["fraction"]))
    stress = np.resize(constant_stresses[::-1], units)
    stop = rounded(life_quantiles(problem, truth, min(fraction, 0.995), stress[0])[0], DIGITS)

    entry, failed_before_entry = _entries(rng, problem, truth, stress, fraction)
    life = _rounded(life_quantiles(problem, truth, rng.uniform(failed_before_entry, 1), stress))
    life = np.maximum(life, _rounded(entry * 1.001))
    if problem.limited:
        life = np.where(rng.random(units) < np.exp(truth["fraction"]), life, 1e6 * stop)
    end = _ends(rng, life, entry, stop, failures)

    if not (entry < end).any():  # the test would have ended before any unit entered
        entry = np.zeros(units)
    observed = entry < end
    life, end, entry, stress = life[observed], end[observed], entry[observed], stress[observed]
    failed = life <= end
    time, last_seen = np.minimum(life, end), np.full(len(life), -1.0)
    if rng.random() < 0.22:
        found, before = _inspections(rng, life, end, entry, problem.changes)
        inspected = failed & (rng.random(len(life)) < rng.choice([1, 1, 0.6]))
        time, last_seen = np.where(inspected, found, time), np.where(inspected, before, last_seen)

    limit = end if problem.truncated and failed.any() else np.full(len(end), np.inf)
    known = np.array([time, failed, stress, last_seen, entry, limit])[:, failed | np.isinf(limit)]
    (time, failed, stress, last_seen, entry, limit), count = np.unique(known, axis=1, return_counts=True)
    return Data(time, failed, count, stress, np.where(last_seen < 0, np.nan, last_seen), entry, limit)


def _entries(rng, problem, truth, stress, fraction):
    """Each unit's age at entry, and the probability of having failed by then. Units enter in cohorts."""
    late = rng.choice(["none", "some", "all"], p=[0.76, 0.1, 0.14])
    if late == "none":
        return np.zeros(len(stress)), np.zeros(len(stress))
    cohorts = fraction * rng.uniform(0.02, 0.6, size=rng.integers(1, 4))
    probability = rng.choice(cohorts, len(stress))
    entry = _rounded(life_quantiles(problem, truth, probability, stress[0]), 4)
    on_time = (rng.random(len(stress)) < 0.5) & (late == "some")
    life = Life(problem, {name: np.array([value]) for name, value in truth.items()})
    entry = np.where(on_time, 0, entry)
    with np.errstate(divide="ignore", invalid="ignore"):
        return entry, np.exp(life.log_cdf(entry, stress)[:, 0])


def _ends(rng, life, entry, stop, failures):
    """The age at which each unit would leave the test."""
    in_order = np.sort(life)
    if failures == 0:
        first = np.argmin(life)
        return np.full(len(life), min(stop, rounded((entry[first] + 3 * life[first]) / 4, DIGITS)))
    censoring = rng.choice(["Type-I", "Type-II", "random"])
    end = np.full(len(life), in_order[failures - 1] if censoring == "Type-II" else stop)
    if censoring == "random":
        withdrawals = _rounded(stop * rng.uniform(0.3, 1.3, size=rng.integers(2, 7)))
        end = rng.choice([*withdrawals, stop], len(life))
    failure_times = np.sort(life[life <= end])
    if len(failure_times) > MOST_FAILURES:
        return np.minimum(end, failure_times[MOST_FAILURES - 1])
    return end


def _inspections(rng, life, end, entry, changes):
    """When each failure would be found, and when the unit was last seen before that."""
    times = _rounded(np.linspace(0, end.max(), rng.integers(3, 9))[:-1], 4)
    if rng.random() < 0.6:
        times = np.union1d(times, changes)
    following = np.searchsorted(times, life)
    found = np.minimum(np.append(times, np.inf)[following], end)
    return found, np.maximum(times[following - 1], entry)
