"""`PyMCProblem`: a user's PyMC model, with all that `fit` and a `Posterior` ask of a model and its data."""

from __future__ import annotations

import dataclasses
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, column_or_blank
from bayeslife.errors import BayesLifeError, Message
from bayeslife.importance.sampler import importance_sample
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.structure import pick
from bayeslife.numerics.ops import quietly
from bayeslife.pymc_backend.own import paths, simulation
from bayeslife.pymc_backend.own.batched import simplified
from bayeslife.pymc_backend.own.conflict import conflicts
from bayeslife.pymc_backend.own.operations import ShapeVariesError
from bayeslife.pymc_backend.own.priors import unnormalised
from bayeslife.pymc_backend.own.snapshot import Snapshot
from bayeslife.pymc_backend.own.stretched import Stretched
from bayeslife.pymc_backend.own.structure import PyMCModel, PyMCStructure
from bayeslife.pymc_backend.own.target import LOG_DENSITY, PyMCTarget
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.own_problem import OwnProblem, Paths
from bayeslife.targets.problem import Observation

_MOST_AXES = 40  # the search's stencil grows with the square, and the weights degenerate
_MOST_TRUSTED_AXES = 20
_TYPICAL = 256  # draws that stand for the posterior in checks
_FIRST_DRAWS = 8
_NUDGE = 0.2  # of the difference between two draws
_MOST_UNDEFINED = 0.01  # of the nudged draws
_UNSEEN_HEIGHT = 5.0  # plus the number of axes: how far the highest draw may lie below a point of the search


class PyMCProblem(OwnProblem):
    """`typical` are some draws of the posterior. Its tails are probed from there."""

    structure: PyMCStructure

    def __init__(self, structure: PyMCStructure, typical: Values | None = None) -> None:
        samples = structure.model.formulas.samples
        super().__init__(structure, samples.get("", samples))
        self.snapshot, self._typical = structure.model.formulas.snapshot, typical

    @classmethod
    def from_pymc(cls, model: Any, data: Any = None) -> PyMCProblem:
        """The model holds its own data, so any `data` must be the same."""
        problem = cls(PyMCStructure(PyMCModel.of(Snapshot(model))))
        if data is not None and not problem.holds(data):
            raise BayesLifeError(
                "A PyMC model holds its own data, and its censored_potential has other rows than these. "
                "Build the model on these data, in this order, or leave out the data."
            )
        return problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.structure, self._typical)

    def holds(self, data: Any) -> bool:
        """Whether its life data are these, row by row, apart from the columns that it does not read."""
        given = list(data.values()) if isinstance(data, Mapping) else [data]
        if not self.samples or not given or not all(isinstance(own, LifeData) for own in given):
            return not self.samples and not given
        return np.array_equal(_rows(given), _rows(list(self.samples.values())), equal_nan=True)

    def adopt(self, sample: Sample) -> None:
        places = np.cumsum(sample.weights).searchsorted((np.arange(_TYPICAL) + 0.5) / _TYPICAL)
        self._typical = pick(sample.values, np.minimum(places, len(sample.weights) - 1))

    @cached_property
    def target(self) -> PyMCTarget:
        if discrete := [own.name for own in self.snapshot.free if own.discrete]:
            raise BayesLifeError(
                f"Importance sampling needs continuous variables, and {', '.join(discrete)} is discrete. "
                'Sum it out, as pm.Mixture does, or use method="nuts", where it gets a step of its own.'
            )
        if (size := len(self.snapshot.initial)) > _MOST_AXES:
            raise BayesLifeError(
                f"This model has {size:,} unknowns, and importance sampling takes at most {_MOST_AXES}. Use "
                'method="nuts".'
            )
        return PyMCTarget(self.snapshot)

    @property
    def _searchable(self) -> bool:
        return not self.snapshot.discrete.any() and len(self.snapshot.initial) <= _MOST_AXES

    def check_proper(self) -> None:
        """A model that the importance sampler cannot take is left to the diagnostics of NUTS."""
        if self._searchable and paths.needs_check(self.snapshot):
            with suppress(ShapeVariesError):
                paths.check_proper(self.target)

    def importance_cautions(self) -> list[Message]:
        """What speaks for NUTS, although importance sampling can be tried."""
        found, size = [], len(self.snapshot.initial)
        if looped := list(dict.fromkeys(self.snapshot.density.looped)):
            found.append(
                f"This model uses {', '.join(looped)}, which cannot be evaluated for many draws at once, so "
                'importance sampling goes draw by draw. That is right but slow; method="nuts" may be faster.'
            )
        if _MOST_TRUSTED_AXES < size <= _MOST_AXES:
            found.append(
                f"This model has {size} unknowns. Beyond {_MOST_TRUSTED_AXES}, importance sampling can miss "
                'part of the posterior unnoticed. Use method="nuts", or confirm it with bl.compare_samplers.'
            )
        return list(map(Message, found))

    @quietly
    def importance_sample(self, draws: int | None, rng: np.random.Generator) -> tuple[Sample, Diagnostics]:
        target = self.target
        try:
            sample, diagnostics = importance_sample([Stretched(target)], draws, rng, order=self.digest)
        except np.linalg.LinAlgError:
            raise BayesLifeError(
                "Importance sampling cannot follow this posterior, whose density grows without limit in a "
                "narrow funnel. In a hierarchical model, write each effect as its spread times a standard "
                'normal variable. Otherwise use method="nuts".'
            ) from None
        doubts = list(diagnostics.doubts)
        if not target.exhaustive:
            doubts.append("each wider search found further modes, so some may be missing")
        highest = max(float(own.height) for own in target.modes)
        if highest > sample.values[LOG_DENSITY].max() + _UNSEEN_HEIGHT + target.size:
            doubts.append("the density is far higher where no draw went, as in a hierarchical model's funnel")
        points = np.array([sample.values[axis] for axis in range(target.size)])
        sample = sample._replace(values=self.snapshot.values(points))
        return sample, dataclasses.replace(diagnostics, doubts=tuple(doubts))

    @cached_property
    @quietly
    def paths(self) -> Paths:
        assert self._typical is not None
        points = self.snapshot.points(self._typical)
        try:
            home = points[:, np.fmax(self.snapshot.log_density(points), -np.inf).argmax()]
            return paths.probe(self.snapshot, home, np.nan_to_num(points.std(axis=1), nan=1.0))[0]
        except ShapeVariesError:
            return Paths.none(self._typical)

    @quietly
    def remarks(self, sample: Sample) -> list[str]:
        assert self._typical is not None
        points, found = self.snapshot.points(self._typical), []
        steps = (points - np.roll(points, _TYPICAL // 2 + 1, axis=1)) * ~self.snapshot.discrete[:, None]
        with suppress(ShapeVariesError):
            if (~(self.snapshot.log_density(points + _NUDGE * steps) < np.inf)).mean() > _MOST_UNDEFINED:
                found.append(
                    "The model's log density is undefined (NaN) right beside the draws, and those values "
                    "were taken to be impossible. If they are, bound the prior; if not, correct the formula."
                )
            found += [
                f"The logp and the logcdf of {name} describe different distributions: the density is not the "
                "slope of the distribution function. Every answer rests on both, so correct the formulas."
                for name in self.structure.model.formulas.contradictory(self._typical)
            ]
            if self._searchable:
                found += conflicts(self.target, points)
        return found

    def why_no_evidence(self) -> str | None:
        return next(unnormalised(self.snapshot), None)

    @quietly
    def log_density(self, values: Values) -> Array:
        """That of PyMC's unconstrained variables at some draws."""
        return self.snapshot.log_density(self.snapshot.points(values))

    def first_log_densities(self, values: Values) -> Array:
        return self.log_density(pick(values, np.arange(_FIRST_DRAWS)))

    @quietly
    def observations(self, values: Values) -> dict[str, Observation]:
        snapshot, found = self.snapshot, {}
        for name, (data, _) in snapshot.observed.items():
            (observed,) = snapshot.evaluated([data])
            term = snapshot.function_of_points(simplified([snapshot.terms[name]]))
            (log_likelihood,) = term(*snapshot.arguments(snapshot.points(values)))
            found[name] = Observation(observed, snapshot.coords(name, observed.shape), log_likelihood)
        return found

    def replicated_observations(self, values: Values, rng: np.random.Generator) -> dict[str, Array]:
        return simulation.observed_anew(self.snapshot, values, rng)

    def from_priors(self, count: int, rng: np.random.Generator) -> dict[Label, Array]:
        if reason := self.why_no_evidence():
            raise BayesLifeError(f"Nothing can be drawn from the priors, since {reason}.")
        return simulation.from_priors(self.snapshot, count, rng)

    @cached_property
    def digest(self) -> int:
        """The description holds neither the data nor the formulas, but the log density depends on both."""
        height = self.snapshot.log_density(self.snapshot.initial[:, None])
        times = [own.time.tobytes() for own in self.samples.values()]
        return zlib.crc32(
            b"".join([repr(self.structure.priors()).encode(), f"{height[0]:.8g}".encode(), *times])
        )


def _rows(samples: Sequence[LifeData]) -> Array:
    columns = ("last_seen", "entry", "truncated_at")
    return np.hstack(
        [
            [own.time, own.failed, own.count, *(column_or_blank(own, name) for name in columns)]
            for own in samples
        ]
    )
