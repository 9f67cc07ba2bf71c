"""`compare`: which of several models best predicts a unit that it has not seen."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, Seed, generator
from bayeslife.checking.candidates import usual_candidates
from bayeslife.checking.loo import Loo, leave_one_out, row_name
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, BayesLifeWarning, warn
from bayeslife.fitting.fit import fit
from bayeslife.lifetimes.cautions import cautions
from bayeslife.lifetimes.model import Data, Model, is_pymc_model
from bayeslife.lifetimes.models.stress_strength import SIDES
from bayeslife.notebook import html_table, text_table
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import MOST_PARETO_K

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("rank", "elpd", "se", "elpd_diff", "diff_se", "p_loo", "pareto_k", "reliable", "predicts", "B10")
_NEGLIGIBLE = 4.0  # a smaller difference in elpd says little, whatever its standard error
_WORTH_A_PARAMETER = 2.0  # in elpd; an idle parameter gains that much in about 1% of tests
_ROWS_NAMED = 5


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Candidate models, ranked by leave-one-out cross-validation.

    Attributes:
        table: a row for each candidate with a score, best first. `rank` counts from 1. `elpd` is the summed
            log predictive density, so higher is better, and `elpd_diff` is 0 for the best and negative for
            the rest; `se` and `diff_se` are their standard errors. `p_loo` is the effective number of
            parameters, `pareto_k` the largest over the units, and `reliable` whether the score can be
            trusted. Ranks and differences hold only among candidates with the same `predicts`. `B10` is the
            median of the B10 life, or NaN where the model has several, as by group.
        posteriors: the posterior of each candidate in the table.
        failed: the reason why each of the others has no score.
        notes: what a reader should know.
        best: the posterior of the table's first row. Among the usual candidates, one with fewer parameters
            is preferred if it scores almost as well.
    """

    table: pd.DataFrame
    posteriors: dict[str, Posterior]
    failed: dict[str, str]
    notes: tuple[str, ...]
    best: Posterior

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        table = self.table.round(dict.fromkeys(_COLUMNS[:-1], 2))
        table = table if table["B10"].notna().any() else table.drop(columns="B10")
        table = table if table["predicts"].nunique() > 1 else table.drop(columns="predicts")
        notes = [*self.notes, *(f"{name} has no score. {reason}" for name, reason in self.failed.items())]
        return "Leave-one-out comparison; higher elpd is better", ["", *table], [*table.itertuples()], notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


class _Scored(NamedTuple):
    name: str
    posterior: Posterior
    loo: Loo

    @property
    def predicts(self) -> str:
        return "time and cause" if len(self.posterior.source.problem.structure.causes) > 1 else "time"

    @property
    def b10(self) -> float:
        try:
            return float(self.posterior.life_quantile(0.1).median())
        except BayesLifeError:
            return math.nan


def compare(
    models: Iterable[Model] | Mapping[str, Model] | LifeData | None = None,
    data: Data | None = None,
    *,
    seed: Seed = None,
) -> Comparison:
    """Fit several models, and rank them by how well each predicts a unit left out (PSIS leave-one-out).

    A candidate that cannot be fitted is listed in `.failed` and does not stop the rest. Models that also
    predict the cause of a failure are ranked apart from those that do not.

    Args:
        models: a list, or a dict by name. `compare(data)` tries the common families and, given failures
            enough, a Weibull with a threshold, with a limited fraction, and in a mixture.
            A PyMC model of your own is scored on the rows of its `censored_potential`.
        data: the life data. It may be left out if every candidate is a PyMC model.
        seed: a whole number or a NumPy generator, for a result that can be repeated.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> ranking = bl.compare([bl.Exponential(), bl.Weibull()], data, seed=1)
        >>> b10 = ranking.best.life_quantile(0.1)
    """
    if isinstance(models, LifeData) and data is None:
        models, data = None, models
    usual = usual_candidates(data) if models is None and isinstance(data, LifeData) else None
    candidates = _named(usual or models)
    if data is not None or not all(map(is_pymc_model, candidates.values())):
        _check_data(data)
    scored, failed = [], {}
    for (name, model), rng in zip(candidates.items(), generator(seed).spawn(len(candidates)), strict=True):
        try:
            scored.append(_score(name, model, data, rng))
            data = scored[0].posterior.data if data is None else data
        except BayesLifeError as error:
            failed[name] = str(error)
    if not scored:
        reasons = " ".join(f"{name}: {reason}" for name, reason in failed.items())
        raise BayesLifeError(f"No candidate could be scored. {reasons}")
    counts = np.concatenate([own.count for own in scored[0].posterior.source.problem.samples.values()]) * 1.0
    scored.sort(key=lambda own: (own.predicts, -(counts @ own.loo.elpd)))
    table, doubts = _table(scored, counts), list(_cautions(scored))
    best = _simplest_of_the_best(scored, table) if usual else scored[0]
    # Nobody asked for the usual candidates, so doubts about those that lost are only notes.
    for doubt in _cautions([best]) if usual else doubts:
        warn(doubt)
    notes = (*_close_calls(table), *doubts, *(note for own in scored for note in _remarks(own, doubts)))
    if best is not scored[0]:
        notes = (f"{best.name} is taken as the best: it scores almost as well, and is simpler.", *notes)
    return Comparison(table, {own.name: own.posterior for own in scored}, failed, notes, best.posterior)


def _simplest_of_the_best(scored: list[_Scored], table: pd.DataFrame) -> _Scored:
    """A wider model that wins by chance can give a very different life beyond the data."""
    tied = [own for own, lag in zip(scored, table["elpd_diff"], strict=True) if lag > -_WORTH_A_PARAMETER]
    return min(tied, key=lambda own: len(own.posterior.source.problem.structure.unknowns))


def _named(models: Any) -> dict[str, Model]:
    if isinstance(models, str | LifeData) or not isinstance(models, Iterable):
        raise BayesLifeError("compare takes a list or a dict of models first, and then the data.")
    pairs = list(models.items()) if isinstance(models, Mapping) else list(_default_names(models))
    named = {str(name): model for name, model in pairs}
    if not named:
        raise BayesLifeError("There is no model to compare. Give some, as in [bl.Weibull(), bl.LogNormal()].")
    if len(named) < len(pairs):
        raise BayesLifeError("Two candidates have the same name. Drop one, or name them in a dict.")
    return named


def _default_names(models: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    for number, model in enumerate(models, 1):
        yield (model.name or f"PyMC model {number}") if is_pymc_model(model) else repr(model), model


def _check_data(data: Any) -> None:
    samples: list[Any] = (
        [data[side] for side in SIDES] if isinstance(data, Mapping) and set(data) == set(SIDES) else [data]
    )
    if not all(isinstance(sample, LifeData) for sample in samples):
        raise BayesLifeError(
            f'The data must be LifeData, or {{"strength": ..., "stress": ...}} of such, not '
            f"{type(data).__name__}. Build it with bl.LifeData or bl.read."
        )


def _score(name: str, model: Model, data: Any, rng: np.random.Generator) -> _Scored:
    with warnings.catch_warnings():
        # What a fit warns of is reported afterwards, under the candidate's name.
        warnings.simplefilter("ignore", BayesLifeWarning)
        posterior = fit(model, data, seed=rng)
    if not posterior.source.problem.samples:
        raise BayesLifeError("It has no censored_potential, so no unit can be left out. Use az.compare.")
    return _Scored(name, posterior, leave_one_out(posterior, rng))


def _table(scored: list[_Scored], counts: Array) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for own in scored:
        rivals, loo = [other for other in scored if other.predicts == own.predicts], own.loo
        rank = 1 + [other.name for other in rivals].index(own.name)
        scores = (*_total(loo.elpd, counts), *_total(loo.elpd - rivals[0].loo.elpd, counts))
        reliable = own.posterior.diagnostics.ok and not loo.doubtful.any()
        penalty = counts @ (loo.fitted - loo.elpd)
        rows.append((rank, *scores, penalty, loo.pareto_k.max(), reliable, own.predicts, own.b10))
    return pd.DataFrame(rows, [own.name for own in scored], list(_COLUMNS))


def _total(by_row: Array, counts: Array) -> tuple[float, float]:
    """The sum over units, and its standard error."""
    total = float(counts @ by_row)
    return total, float(np.sqrt(counts @ (by_row - total / counts.sum()) ** 2))


def _cautions(scored: list[_Scored]) -> Iterator[str]:
    fitted = [own.posterior.source.problem for own in scored]
    yield from dict.fromkeys(own for each in fitted for own in cautions(each.structure, each.samples))
    if len({own.predicts for own in scored}) > 1:
        yield (
            "Some candidates predict each failure's cause as well as its time, and the others only its "
            "time. Their scores cannot be compared, so each kind is ranked alone. To rank all together, "
            "wrap every candidate in CompetingRisks."
        )
    for name, posterior, loo in scored:
        if not posterior.diagnostics.ok:
            problems = "; ".join(posterior.diagnostics.problems)
            yield f"{name}: the score is unreliable, since {problems}. Give narrower priors."
        if loo.doubtful.any():
            yield (
                f"{name}: the score is unreliable, since Pareto k is {MOST_PARETO_K} or more for "
                f"{_rows(posterior, loo.doubtful)}. Check those units, or give narrower priors."
            )


def _remarks(own: _Scored, said: list[str]) -> Iterator[str]:
    if own.loo.refitted.any():
        yield (
            f"{own.name}: one unit sways the fit too much for reweighting (a high Pareto k, or the bound "
            f"on a location), so a refit scored {_rows(own.posterior, own.loo.refitted)}."
        )
    yield from (f"{own.name}: {remark}" for remark in own.posterior.remarks if remark not in said)


def _rows(posterior: Posterior, chosen: Array) -> str:
    rows = np.flatnonzero(chosen)
    more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
    return ", ".join(row_name(posterior.source.problem, int(row)) for row in rows[:_ROWS_NAMED]) + more


def _close_calls(table: pd.DataFrame) -> Iterator[str]:
    for _, own in table.groupby("predicts"):
        best, *close = own.index[-own["elpd_diff"] < np.maximum(2 * own["diff_se"], _NEGLIGIBLE)]
        if close:
            yield f"The data do not clearly prefer {best!r} to {' or '.join(map(repr, close))}."
