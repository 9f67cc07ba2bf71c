"""One cell of a study: what is simulated and what is estimated. Lists of settings span a grid of them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.simulation.layout import Group, groups_of, stresses_of
from bayeslife.simulation.truth import resolve_truth
from bayeslife.studies.quantities import Pair, chosen, pair_label, question


class Design(NamedTuple):
    structure: Structure
    state: State  # the truth
    groups: list[Group]
    names: tuple[str, ...]
    pairs: tuple[Pair, ...]
    true: dict[str, float]  # by name, those in pairs too

    @property
    def labels(self) -> list[str]:
        return [*self.names, *map(pair_label, self.pairs)]


@quietly
def design_of(model: Any, scheme: Any, units: Any, truth: Any, inspections: Any, quantities: Any) -> Design:
    groups = groups_of(model, scheme, units, inspections)
    structure, state = resolve_truth(model, truth, stresses_of(groups))
    if all(slot.known is not None for slot in structure.slots):
        raise BayesLifeError(
            "Every parameter of the model is known, so there is nothing to estimate. The true values belong "
            "in truth=, and the model holds the priors."
        )
    names, pairs = chosen(structure, quantities)
    every = [*names, *itertools.chain(*pairs)]
    true = {name: np.asarray(question(structure, name).answer(state).plain()).item() for name in every}
    return Design(structure, state, groups, names, pairs, true)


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
    coordinates = entries if whole else [repr(entry) for entry in entries]
    if not entries or len(set(coordinates)) < len(entries):
        raise BayesLifeError(f"A list for {name} spans a grid, so it needs one or more different entries.")
    return coordinates
