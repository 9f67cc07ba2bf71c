"""A problem as a log density on unconstrained values, with nodes from which a grid can start.

Each unconstrained value is that of the quantity which has the prior (a scale, a rate or a B-life), so the
priors are independent and their bounds form a box. A location is the logit of its fraction of its range.
"""

from functools import partial

import numpy as np
from scipy import special

from audit_parts.likelihood import Life, Likelihood, log_add
from audit_parts.priors import Prior

# Starting nodes, in widths either side of a centre. Under late entry a ridge can run out to thousands.
NEAR_AND_FAR = np.array([0.7, 2, 5, 15, 100, 1e4, 1e7])
AROUND_PRIOR = np.array([-6, -2, 0, 2, 6])
# A second mode differs from the first in its shape above all, so these nodes are close together.
LOG_SHAPES = np.array([-13, -10, -8, *np.arange(-6.5, 4.1, 0.75), 5.5, 7, 9, 12])
# A ratio can lie many orders of magnitude below 1, when the shape is small.
LOGITS = np.array([-1e4, -300, -30, -12, -7, -4, -2, -0.7, 0.7, 2, 4, 8, 15, 40])
# Mass can crowd against a location's upper bound. Floating point holds the gap down to exp(-700).
LOCATION_LOGITS = np.array([-25, -12, -6, -3, -1, 1, 3, 6, 12, 30, 600])
# Beyond these an unconstrained value is so near the end of every grid that mass may have been cut off.
LIMITS = {"shape": 10.5, "sigma": 10.5, "location": 400}
FRACTIONS = ("ratio", "fraction")


class Posterior:
    def __init__(self, problem):
        self.problem, self.unknowns = problem, problem.unknowns
        self.likelihood = Likelihood(problem.data)
        if "location" in self.unknowns:
            first_failure = problem.data.time[problem.data.failed].min(initial=np.inf)
            prior_bound = np.exp(problem.priors["location"].upper)
            self.most_location = min(first_failure, prior_bound, *problem.changes)

    def _values(self, points):
        """The values that `Life` takes, as far as the rows of `points` go."""
        problem = self.problem
        values = {"shape": np.ones(points.shape[1]), "location": 0.0}
        for name, known in problem.priors.items():
            if not isinstance(known, Prior):
                value = np.full(points.shape[1], float(known))
                values |= {"shape": 1 / value} if name == "sigma" else {name: value}

        for name, u in zip(self.unknowns, points, strict=False):
            if name in ("shape", "sigma"):
                values["shape"] = np.exp(u if name == "shape" else -u)
            elif name == "location":
                values[name] = self.most_location * special.expit(u)
                values["location bound and gap"] = self.most_location, self.most_location * special.expit(-u)
            elif name.startswith(FRACTIONS):
                values[name] = special.log_expit(u)
            else:
                offset, factor = self._line_to_prior(name, values["shape"])
                values[name] = (u - offset) / factor
        return values

    def _line_to_prior(self, name, shape):
        """What has the prior is offset + factor * (the slope, or the log scale)."""
        on = self.problem.priors[name].on
        if on == "rate":
            return 0, -shape
        if on == "steepness * slope":
            return 0, self.problem.family.steepness(shape)
        if isinstance(on, float):
            return self.problem.family.quantile(on, shape), 1
        return 0, 1

    def log_density(self, points):
        total = self.likelihood(Life(self.problem, self._values(points)))
        for name, u in zip(self.unknowns, points, strict=True):
            prior = self.problem.priors[name]
            if name == "location":
                log_location = np.log(self.most_location) + special.log_expit(u)
                total = total + prior.log_density(log_location) + special.log_expit(-u)
            else:
                total = total + prior.log_density(u)
        return total

    def near_limits(self, points):
        """Whether each point is near the end of what a grid can reach."""
        near = np.zeros(points.shape[1], dtype=bool)
        for name, u in zip(self.unknowns, points, strict=True):
            near |= abs(u) > LIMITS.get(name, np.inf)
        return near | self.likelihood.near_its_limit(Life(self.problem, self._values(points)))

    def starting_nodes(self, stretch):
        """A function for each unknown. Grids that differ in `stretch` differ in nodes and in reach."""
        return [partial(self._starting_nodes, name, stretch) for name in self.unknowns]

    def _starting_nodes(self, name, stretch, earlier):
        prior, count = self.problem.priors[name], earlier.shape[1]
        if name == "location":
            return np.tile(stretch * LOCATION_LOGITS, (count, 1))
        if name in ("shape", "sigma"):
            nodes = np.tile(stretch * LOG_SHAPES * (1 if name == "shape" else -1), (count, 1))
        elif name.startswith(FRACTIONS):
            nodes = np.tile(stretch * LOGITS, (count, 1))
        else:
            values = self._values(earlier)
            centre, width, margin = self._guess(name, values)
            distances = stretch * NEAR_AND_FAR[:, None] * width
            distances[-2:] += margin
            offset, factor = self._line_to_prior(name, values["shape"])
            nodes = (offset + factor * (centre + np.vstack([-distances, distances]))).T

        extra = [bound for bound in (prior.lower, prior.upper) if np.isfinite(bound)]
        if prior.centre is not None:
            extra += list(prior.centre + stretch * prior.width * AROUND_PRIOR)
        nodes = np.hstack([nodes, np.tile(extra, (count, 1))])
        if name in ("shape", "sigma"):
            nodes = np.clip(nodes, -stretch * abs(LOG_SHAPES).max(), stretch * abs(LOG_SHAPES).max())
        return np.clip(nodes, prior.lower, prior.upper)

    def _guess(self, name, values):
        """Where the data put a slope or a log scale, how loosely, and how far off that guess could be."""
        problem, data, shape = self.problem, self.problem.data, values["shape"]
        width = problem.family.spread(shape)
        if name == "slope":
            return 0, np.maximum(width, 1) / problem.tested_range, 0
        if problem.unordered:
            centre = np.log(data.time.max()) - problem.family.centre(shape)
            earlier = [values[other] for other in problem.scale_names if other in values]
            lowest = np.min([centre, *earlier], axis=0)
            return lowest, width, centre - lowest

        # The scale at which the most exposed unit has had a typical life.
        life = Life(problem, values | {"scale": np.zeros_like(shape)})
        stresses = np.unique(data.stress)
        last_times = np.array([data.time[data.stress == stress].max() for stress in stresses])
        log_exposure = life.log_exposure(last_times, stresses).max(axis=0)
        log_exposure = np.where(np.isfinite(log_exposure), log_exposure, np.log(data.time.max()))
        centre = log_exposure / shape if life.tampered else log_exposure - problem.family.centre(shape)
        return centre, width, np.ptp(np.vstack(life.log_scales(stresses)), axis=0)

    def quantities(self, points):
        """What the audit compares, by bayeslife's labels, as `unconstrained` gives them.

        The B10 life is that at use, or without a link that under the first step's stress.
        """
        problem, values = self.problem, self._values(points)
        pairs = zip(self.unknowns, points, strict=True)
        found = {name: u for name, u in pairs if not name.startswith("scale")}
        if "slope" in found:
            found["slope"] = values["slope"]

        log_scales = [values["scale"]] if problem.link else Life(problem, values).log_scales()
        suffixes = [f"[{step}]" for step in problem.steps] if len(log_scales) > 1 else [""]
        on_rate = any(problem.priors[name].on == "rate" for name in problem.scale_names)
        for suffix, log_scale in zip(suffixes, log_scales, strict=True):
            found[f"scale{suffix}"] = log_scale
            if on_rate and problem.family.shape_name:
                found[f"rate{suffix}"] = -values["shape"] * log_scale

        if problem.limited:  # whose B10 life may be infinite
            return found
        beyond_location = log_scales[0] + problem.family.quantile(0.1, values["shape"])
        found["B10"] = log_add(np.log(values["location"]), beyond_location)
        return found

    def unconstrained(self, label, value):
        if label == "slope":
            return value
        if label == "location":
            return special.logit(np.clip(value / self.most_location, 0, 1))
        return special.logit(value) if label.startswith(FRACTIONS) else np.log(value)

    def constrained(self, label, u):
        if label == "slope":
            return u
        if label == "location":
            return self.most_location * special.expit(u)
        return special.expit(u) if label.startswith(FRACTIONS) else np.exp(u)
