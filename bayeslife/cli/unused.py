"""Columns that the model does not use, but that change what its answers mean."""

from __future__ import annotations

import numpy as np

from bayeslife.cli.source import Source
from bayeslife.data.files.cells import listed, quoted
from bayeslife.data.life_data import LifeData
from bayeslife.display.wording import given, with_unit
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress


def unused_columns(model: Model, source: Source) -> list[str]:
    """Notes on them. Where the answers would mean nothing, a refusal."""
    inner = model.model if isinstance(model, CompetingRisks) else model
    notes = []
    for data in [source.data] if isinstance(source.data, LifeData) else source.data.values():
        if data.stress is not None and not isinstance(inner, Accelerated):
            notes += _stresses(inner, data, source)
        if len(data.causes) > 1 and inner is model:
            notes.append(
                f"The causes {listed(map(quoted, data.causes))} are pooled into one law of life."
                + " Add --by-cause to give each its own." * (data is source.data)
            )
    return notes


def _stresses(model: Model, data: LifeData, source: Source) -> list[str]:
    assert data.stress is not None
    stresses, column = np.unique(data.stress), quoted(source.columns.get("stress", "stress"))
    shown = with_unit(listed(map(given, stresses)), source.stress_unit)
    if isinstance(model, StepStress):
        if not _follows_steps(model, data):
            raise BayesLifeError(
                f"The column {column} holds the stresses {shown}, which do not follow the steps, and "
                "--changes supposes that every unit ran through the same ones. Check --changes and --levels, "
                f"fit each group alone, or add --ignore-column {column}."
            )
        return [f"The column {column} is not used: the steps are those that the model states."]
    if len(stresses) > 1:
        raise BayesLifeError(
            f"The units ran at {len(stresses):,} stresses ({shown}), and one law of life for all would fit "
            "none. For life in service add --link and --use; for a step-stress test add --changes; to pool "
            f"them all the same, add --ignore-column {column}."
        )
    return [f"Every unit ran at the stress {shown}, and the answers hold for that stress only."]


def _follows_steps(model: StepStress, data: LifeData) -> bool:
    """Whether the column can be the stress at which each unit ended, or one that is the same for all."""
    assert data.stress is not None
    if np.ptp(data.stress) == 0:
        return True
    step = np.searchsorted(model.changes, data.time)
    if model.levels:
        return bool(np.allclose(np.array(model.levels)[step], data.stress, atol=0))
    return len(np.unique(np.c_[step, data.stress], axis=0)) == len(np.unique(step))
