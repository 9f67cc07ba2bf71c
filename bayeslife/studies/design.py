"""One cell of a study: what is simulated and what is estimated. Lists of settings span a grid of them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.losses import Loss
from bayeslife.simulation import layout
from bayeslife.simulation.truth import given_truth, resolve_truth
from bayeslife.studies.quantities import Pair, chosen, pair_label, question

Estimator: TypeAlias = str | Loss

_ESTIMATORS = ("mean", "median", "bias_reduced")


class Design(NamedTuple):
    structure: Structure
    values: Values  # the truth
    given: Mapping[Label, float]  # the same as the user stated it
    runs: list[layout.Run]
    names: tuple[str, ...]
    pairs: tuple[Pair, ...]
    true: dict[str, float]  # by name, those in pairs too
    estimator: Estimator

    @property
    def labels(self) -> list[str]:
        return [*self.names, *map(pair_label, self.pairs)]


@quietly
def design_of(
    model: Any,
    scheme: Any,
    units: Any,
    truth: Any,
    inspections: Any,
    quantities: Any,
    stress: Any = None,
    estimator: Any = "mean",
) -> Design:
    if not isinstance(estimator, Loss) and not (isinstance(estimator, str) and estimator in _ESTIMATORS):
        raise unknown("estimator", estimator, [*_ESTIMATORS, "a loss such as bl.losses.Linex(0.5)"])
    runs = layout.runs_of(model, scheme, units, inspections, stress)
    structure, values = resolve_truth(model, truth, layout.design_of(runs))
    if not structure.unknowns:
        raise BayesLifeError(
            "Every parameter of the model is known, so there is nothing to estimate. The true values belong "
            "in truth=, and the model holds the priors."
        )
    names, pairs = chosen(structure, quantities)
    every = [*names, *itertools.chain(*pairs)]
    true = {name: np.asarray(question(structure, name).answer(values).plain()).item() for name in every}
    given = given_truth(model, truth, structure.design)[1]
    return Design(structure, values, given, runs, names, pairs, true, estimator)


def estimator_name(estimator: Estimator) -> str:
    return estimator if isinstance(estimator, str) else repr(estimator)


def grid_of(settings: Mapping[str, Any]) -> tuple[dict[str, list[Any]], list[dict[str, Any]]]:
    """The coordinates of each setting that is a list, and every combination, the last varying fastest."""
    axes = {
        name: list(given.tolist() if isinstance(given, np.ndarray) else given)
        for name, given in settings.items()
        if isinstance(given, list | tuple | range) or (isinstance(given, np.ndarray) and given.ndim)
    }
    coords = {name: _coordinates(name, entries) for name, entries in axes.items()}
    cells = [dict(zip(axes, entries, strict=True)) for entries in itertools.product(*axes.values())]
    return coords, [{**settings, **cell} for cell in cells]


def _coordinates(name: str, entries: list[Any]) -> list[Any]:
    whole = all(isinstance(entry, int | np.integer) for entry in entries)
    coordinates = entries if whole else [own if isinstance(own, str) else repr(own) for own in entries]
    if not entries or len(set(coordinates)) < len(entries):
        raise BayesLifeError(f"A list for {name} spans a grid, so it needs one or more different entries.")
    return coordinates
