"""Simulated tests and their MLEs, by a route that shares nothing with the exact laws."""

from dataclasses import dataclass, replace

import numpy as np

from bayeslife.classical.exact import exact_law


@dataclass(frozen=True)
class Experiment:
    scheme: object
    units: int
    scales: tuple = ((1.0,),)  # [step][cause]
    changes: tuple = ()
    location: float = 0.0
    free: bool = False

    def run(self, replications, seed):
        """Times, failure flags and causes, each [replication, unit]."""
        rng = np.random.default_rng(seed)
        rates = 1 / np.array(self.scales)
        starts, total = np.array([self.location, *self.changes]), rates.sum(axis=1)
        hazards = np.append(0, np.cumsum(np.diff(starts) * total[:-1]))
        hazard = rng.standard_exponential((replications, self.units))
        step = np.searchsorted(hazards[1:], hazard)
        time, failed = self.scheme.run(starts[step] + (hazard - hazards[step]) / total[step])
        cause, lot = np.zeros(time.shape, int), rng.random(time.shape)
        for bound in (rates.cumsum(axis=1) / total[:, None]).T[:-1]:
            cause += lot > bound[step]
        return time, failed, cause

    def estimates(self, replications, seed=1):
        """The MLEs where they exist: locations, and scales by [replication, step, cause]."""
        time, failed, cause = self.run(replications, seed)
        first = np.where(failed, time, np.inf).min(axis=1, keepdims=True)
        location = first if self.free else np.full_like(first, self.location)
        scales = np.full((replications, *np.shape(self.scales)), np.nan)
        for step, (start, end) in enumerate(
            zip([location, *self.changes], [*self.changes, np.inf], strict=True)
        ):
            exposure = (np.minimum(time, end) - start).clip(0).sum(axis=1)
            within = failed & (np.searchsorted(self.changes, time) == step)
            for index in range(scales.shape[2]):
                count = (within & (cause == index)).sum(axis=1)
                np.divide(exposure, count, out=scales[:, step, index], where=count > 0)
        exists = (scales > 0).all(axis=(1, 2))
        return location[exists, 0], scales[exists]

    def observed(self, seed=0):
        """The first simulated test that has an MLE."""
        for time, failed, cause in zip(*self.run(200, seed), strict=True):
            cells = set(zip(np.searchsorted(self.changes, time[failed]), cause[failed], strict=True))
            if len(cells) == np.size(self.scales) and failed.sum() > self.free:
                return self.scheme.observe(time[failed], self.units, cause=cause[failed])
        raise AssertionError("this experiment hardly ever has an MLE")

    def law(self, data, step=0, cause=0, **options):
        options |= {"free_location": True} if self.free else {"location": self.location}
        cause = cause if len(self.scales[0]) > 1 else None
        return exact_law(data, changes=self.changes, step=step + 1, cause=cause, **options)

    def fitted(self, data):
        """The same experiment, with the MLEs from `data` as its truth."""
        steps, causes = np.shape(self.scales)
        scales = [[self.law(data, step, cause).estimate for cause in range(causes)] for step in range(steps)]
        return replace(
            self, scales=scales, location=data.time[data.failed].min() if self.free else self.location
        )

    def with_scale(self, scale, step=0, cause=0):
        scales = np.array(self.scales)
        scales[step, cause] = scale
        return replace(self, scales=scales)
