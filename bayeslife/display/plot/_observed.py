"""The data as a plot draws them beside a fitted life: of one cause, completed, or carried to one stress."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._fits import Fit
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.units import suspects
from bayeslife.numerics.ops import TINY, quietly


def lives_of(fit: Fit, rows: Array, cause: str | None, dist: Any = None) -> Lives | None:
    """Those of some rows. For one cause the others censor, which fails if their time or cause is unknown."""
    data = fit.sample
    lives = Lives.of(data)
    if cause is not None and data.cause is not None:
        own = data.failed & (data.cause == cause)
        others = rows & data.failed & ~own
        if (others & lives.inspected).any() or _may_be_of(cause, data, others, fit.covariates.masked):
            return None
        lives = lives._replace(failed=own, left=np.where(own, lives.left, lives.right))
    if data.truncated_at is None:
        return lives.where(rows)
    truncated = np.isfinite(data.truncated_at)
    unseen = _unseen(fit, lives, np.where(truncated, data.truncated_at, data.time), dist)
    columns = zip(lives.where(rows), unseen.where(rows & truncated), strict=True)
    return Lives(*map(np.concatenate, columns))


def _may_be_of(cause: str, data: LifeData, rows: Array, masked: str | None) -> bool:
    if not masked or data.cause is None:
        return False
    return any(cause in (suspects(text, masked) or [cause]) for text in np.unique(data.cause[rows]).tolist())


@quietly
def _unseen(fit: Fit, lives: Lives, end: Array, dist: Any) -> Lives:
    """Right truncation hides the units that outlive `end`. The fit says how many go with each one seen."""
    life, never = fit.central_life_by_row(dist=dist), np.zeros(len(end), bool)
    gathered = life.cumulative_hazard(end[:, None]) - life.cumulative_hazard(lives.entry[:, None])
    return Lives(end, end, never, lives.units / np.expm1(gathered.ravel()), lives.entry, is_seen=never)


@quietly
def carried(fit: Fit, rows: Array, target: Conditions) -> Lives | None:
    """Some rows, with every time made that of the same cumulative hazard under the `target` conditions."""
    lives = lives_of(fit, np.ones(len(rows), bool), target.cause)
    if lives is None or fit.sample.truncated_at is not None:
        return None
    tested, there = fit.central_life_by_row(target.cause), fit.central_life(target)

    def moved(times: Array) -> Array:
        hazard = np.maximum(tested.cumulative_hazard(times[:, None]), TINY)
        return np.where(times > 0, there.time_at(hazard).plain().ravel(), 0.0)

    right = moved(lives.right)
    left = np.where(lives.failed & ~lives.inspected, np.nextafter(right, -np.inf), moved(lives.left))
    return lives._replace(left=left, right=right, entry=moved(lives.entry)).where(rows & np.isfinite(right))
