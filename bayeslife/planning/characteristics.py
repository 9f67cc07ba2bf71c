"""What a planned test will be like: how long it lasts, and where its failures fall."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, Seed, whole_number
from bayeslife.errors import unknown
from bayeslife.lifetimes.model import Model
from bayeslife.notebook import html_table, text_table
from bayeslife.planning.trials import Trial, trial_of
from bayeslife.simulation.truth import Truth
from bayeslife.studies.counts import durations, failures_by_step
from bayeslife.studies.streams import chunk_sizes, entropy_of

if TYPE_CHECKING:
    import pandas as pd


class Figure(NamedTuple):
    """A simulated figure, with its Monte Carlo standard error."""

    value: float
    se: float

    @classmethod
    @np.errstate(all="ignore")
    def mean_of(cls, values: Array) -> Figure:
        return cls(float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))))

    @classmethod
    @np.errstate(all="ignore")
    def quantile_of(cls, values: Array, level: float) -> Figure:
        """Its error is half the distance between the quantiles one binomial error below and above."""
        step = math.sqrt(level * (1 - level) / len(values))
        quantiles = np.quantile(values, [level - step, level, level + step])
        low, middle, high = np.where(
            np.isnan(quantiles), np.inf, quantiles
        ).tolist()  # NaN lies between infinities
        return cls(middle, (high - low) / 2)


class Characteristics(Mapping[str, Figure]):
    """Figures by label, each with `.value` and `.se`. Without changes, stress levels or sides are the steps.

    duration, duration_95: the mean, and the time within which 95% of tests end.
    failures, failures[2], failures[2, seal]: the expected number in all, in a step, and of a cause there.
    empty[2], empty[2, seal]: the chance that there is none.
    any_empty: the chance that some step has no failure, or none of some cause.
    """

    def __init__(self, figures: Mapping[str, Figure], replications: int) -> None:
        self._figures, self.replications = dict(figures), replications

    def __getitem__(self, label: str) -> Figure:
        if label not in self:
            raise unknown("figure", label, self._figures)
        return self._figures[label]

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and label in self._figures

    def get(self, label: str, default: Any = None) -> Any:
        return self._figures.get(label, default)

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure, with the columns `value` and `se`."""
        import pandas as pd

        return pd.DataFrame(list(self.values()), list(self), list(Figure._fields))

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]]]:
        title = f"Operating characteristics, from {self.replications:,} simulated tests"
        return title, ["", "value", "se"], [(label, *figure) for label, figure in self.items()]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def operating_characteristics(
    model: Model,
    scheme: Any,
    *,
    units: Any = None,
    truth: Truth | None = None,
    inspections: Any = None,
    stress: Any = None,
    replications: int = 10_000,
    seed: Seed = None,
) -> Characteristics:
    """The duration of a planned test, its failures in each step, and the chance of a step without any.

    Args:
        model: any model.
        scheme: how the test ends, as for `simulate`.
        units: how many are on test, as for `simulate`.
        truth: the planning values. Without them, the figures are averages over the model's priors.
        inspections: the times at which failures are found, if they are not seen as they happen.
        stress: the units' stresses, where the keys of `units` do not give them.
        replications: how many tests are simulated.
        seed: of the random numbers.

    Examples:
        >>> model, truth = bl.StepStress(bl.Exponential(), [5]), {"scale": [12, 4.5]}
        >>> found = bl.operating_characteristics(model, bl.TypeI(6), units=10, truth=truth, seed=1)
        >>> round(found["any_empty"].value, 1)
        0.3
    """
    trial, entropy = trial_of(model, scheme, units, truth, inspections, stress), entropy_of(seed)
    replications = whole_number("replications", replications, least=100, most=1_000_000)
    lives = sum(run.units for run in trial.runs) * (len(trial.structure.causes) or 1)
    runs = (trial.run(entropy, *chunk) for chunk in enumerate(chunk_sizes(replications, lives)))
    parts = [(durations(tests), failures_by_step(tests).astype(np.int32)) for tests in runs]
    ends, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    cells = dict(_cells(trial, counts))
    figures = {
        "duration": Figure.mean_of(ends),
        "duration_95": Figure.quantile_of(ends, 0.95),
        "failures": Figure.mean_of(counts.sum(axis=(1, 2))),
        **{f"failures[{label}]": Figure.mean_of(own) for label, own in cells.items()},
        **{f"empty[{label}]": Figure.mean_of(own == 0) for label, own in cells.items()},
        "any_empty": Figure.mean_of(~counts.all(axis=(1, 2))),
    }
    return Characteristics(figures, replications)


def _cells(trial: Trial, counts: Array) -> Iterator[tuple[str, Array]]:
    """The failures of each step, and of each cause within it, by label."""
    steps = [name for run in trial.runs if (name := run.name)]
    steps = steps or [str(step + 1) for step in range(counts.shape[1]) if counts.shape[1] > 1]
    for index, step in enumerate(steps or [""]):
        if step:
            yield step, counts[:, index].sum(axis=1)
        for column, cause in enumerate(trial.structure.causes):
            yield f"{step}, {cause}" if step else cause, counts[:, index, column]
