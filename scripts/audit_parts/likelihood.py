"""The distribution of life under a pattern of stress, and the likelihood, from docs/models.md.

Parameters are arrays over points of the grid. Times and stresses are arrays over rows of the data, and
results have the shape (rows, points). Logs of zero are expected, so callers silence NumPy's warnings.
"""

from dataclasses import dataclass

import numpy as np

from audit_parts.families import FAMILIES
from audit_parts.problem import Problem

# Beyond this cumulative hazard at entry, rounding error swamps the hazard since then, and the likelihood is
# taken as 0. A grid that finds mass anywhere near it gives no answer.
MOST_HAZARD_AT_ENTRY = 1e10
# An interval that adds less than this fraction to the exposure has the probability density * width.
NARROW = 1e-6


def log_add(a, b):
    """log(exp(a) + exp(b)), several times faster than NumPy's."""
    larger = np.maximum(a, b)
    return larger + np.log1p(np.exp(np.minimum(a, b) - np.maximum(larger, -1e300)))


def log_subtract(a, b):
    """log(exp(a) - exp(b)), for a >= b."""
    return a + np.log(-np.expm1(np.minimum(b - np.maximum(a, -1e300), 0)))


@dataclass
class Life:
    """A unit's life, at each of many values of the parameters.

    `values` holds "shape" (1/sigma for a lognormal) and "location", and any of "slope", the logs of the
    ratios under "ratio[i]", and the logs of the scales under "scale" or "scale[i]". A location may also be
    given by its gap below a bound, which keeps its digits as it nears the first failure.
    """

    problem: Problem
    values: dict

    def __post_init__(self):
        self.shape, self.log_fraction = self.values["shape"], self.values.get("fraction", 0.0)
        self.tampered = self.problem.rule == "khamis_higgins" and self.problem.family.shape_name
        # Under Khamis-Higgins steps the exposure is the cumulative hazard, so life is exponential in it.
        self.standard = FAMILIES["Exponential"] if self.tampered else self.problem.family
        self.standard_shape = 1.0 if self.tampered else self.shape

    def log_scales(self, stress=None):
        """The log scale in each step, or without steps at each row's stress."""
        problem, values = self.problem, self.values
        if problem.link:
            levels = problem.levels if problem.changes else [stress[:, None]]
            return [values["scale"] - problem.link.log_acceleration(s, values["slope"]) for s in levels]
        if problem.ordered:
            scales = [values["scale"]]
            for step in reversed(problem.steps[:-1]):
                log_ratio = values[f"ratio[{step}]"]
                scales.insert(0, scales[0] - (log_ratio / self.shape if self.tampered else log_ratio))
            return scales
        return [values[name] for name in problem.scale_names]

    def _log_gain(self, start, end, log_scale):
        """The log of the exposure gained between two times within one step."""
        if self.tampered:
            log_fraction = np.log(start / np.maximum(end, 1e-300))
            return self.shape * (np.log(end) - log_scale) + np.log(-np.expm1(self.shape * log_fraction))
        duration = end - start
        if self.problem.family.has_location:
            bound, gap = self.values.get("location bound and gap", (self.values["location"], 0))
            duration = np.clip(end - bound + gap, 0, duration)
        return np.log(duration) - log_scale

    def log_exposure(self, time, stress):
        log_scales = self.log_scales(stress)
        if not self.problem.changes:
            return self._log_gain(0, time[:, None], log_scales[0])
        starts = [0, *self.problem.changes]
        step = np.searchsorted(self.problem.changes, time)
        result = np.empty((len(time), len(self.shape)))
        earlier = -np.inf
        for index, (start, log_scale) in enumerate(zip(starts, log_scales, strict=True)):
            gain = self._log_gain(start, time[step == index, None], log_scale)
            result[step == index] = log_add(earlier, gain) if index else gain
            if index < len(self.problem.changes):
                earlier = log_add(earlier, self._log_gain(start, starts[index + 1], log_scale))
        return result

    def log_pdf(self, time, stress):
        log_exposure = self.log_exposure(time, stress)
        log_scales = self.log_scales(stress)
        log_scale = log_scales[0]
        if self.problem.changes:
            log_scale = np.array(log_scales)[np.searchsorted(self.problem.changes, time)]
        if self.tampered:
            log_time = np.log(time[:, None])
            log_exposure_rate = np.log(self.shape) + self.shape * (log_time - log_scale) - log_time
        else:
            log_exposure_rate = -log_scale
        log_pdf = self.standard.log_pdf(log_exposure, self.standard_shape)
        return log_pdf + (log_exposure_rate - log_exposure) + self.log_fraction

    def log_sf(self, time, stress):
        log_sf = self.standard.log_sf(self.log_exposure(time, stress), self.standard_shape)
        if not self.problem.limited:
            return log_sf
        return log_add(log_subtract(0.0, self.log_fraction), self.log_fraction + log_sf)

    def log_cdf(self, time, stress):
        """Among the units that can fail."""
        return self.standard.log_cdf(self.log_exposure(time, stress), self.standard_shape)

    def log_between(self, start, end, stress):
        """The log probability of failing in an interval, by whichever route keeps its digits."""
        early, late = self.log_exposure(start, stress), self.log_exposure(end, stress)
        standard, shape = self.standard, self.standard_shape
        log_cdf = standard.log_cdf(late, shape)
        from_below = log_subtract(log_cdf, standard.log_cdf(early, shape))
        from_above = log_subtract(standard.log_sf(early, shape), standard.log_sf(late, shape))
        result = np.where(log_cdf < np.log(0.5), from_below, from_above)
        narrow = late - early < NARROW
        if not narrow.any():
            return result + self.log_fraction
        log_width = self._log_exposure_between(start, end, stress) - late
        return np.where(narrow, standard.log_pdf(late, shape) + log_width, result) + self.log_fraction

    def _log_exposure_between(self, start, end, stress):
        edges = [0, *self.problem.changes, np.inf]
        total = -np.inf
        for edge, next_edge, log_scale in zip(edges, edges[1:], self.log_scales(stress), strict=False):
            since, until = np.clip([start[:, None], end[:, None]], edge, next_edge)
            total = log_add(total, np.where(until > since, self._log_gain(since, until, log_scale), -np.inf))
        return total


class Likelihood:
    """Called with a `Life`, gives the log-likelihood at each point."""

    def __init__(self, data):
        def distinct(rows, *columns):
            values, index = np.unique(np.array(columns)[:, rows], axis=1, return_inverse=True)
            return np.bincount(index.ravel(), weights=data.count[rows]), values

        kinds_of_row = {
            "log_pdf": (data.failed & ~data.inspected, data.time, data.stress),
            "log_sf": (~data.failed, data.time, data.stress),
            "log_between": (data.inspected, data.last_seen, data.time, data.stress),
        }
        self.terms = {term: distinct(*rows) for term, rows in kinds_of_row.items() if rows[0].any()}
        late = (data.entry > 0) & ~data.truncated
        self.entries = distinct(late, data.entry, data.stress) if late.any() else None
        self.windows = None
        if data.truncated.any():
            self.windows = distinct(data.truncated, data.entry, data.truncated_at, data.stress)

    def __call__(self, life):
        total = sum(count @ getattr(life, term)(*columns) for term, (count, columns) in self.terms.items())
        if self.windows is not None:
            log_seen = life.log_between(*self.windows[1])
            resolved = log_seen.min(axis=0) > -MOST_HAZARD_AT_ENTRY
            total = np.where(resolved, total - self.windows[0] @ log_seen, -np.inf)
        if self.entries is None:
            return total
        count, columns = self.entries
        hazard_at_entry = -life.log_sf(*columns)
        resolved = hazard_at_entry.max(axis=0) < MOST_HAZARD_AT_ENTRY
        return np.where(resolved, total + count @ hazard_at_entry, -np.inf)

    def near_its_limit(self, life):
        if self.windows is not None:
            return -life.log_between(*self.windows[1]).min(axis=0) > MOST_HAZARD_AT_ENTRY / 30
        if self.entries is None:
            return False
        return -life.log_sf(*self.entries[1]).min(axis=0) > MOST_HAZARD_AT_ENTRY / 30
