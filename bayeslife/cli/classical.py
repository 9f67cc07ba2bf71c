"""`--classical`: maximum likelihood beside the posterior. What does not exist is a note, not an error."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from bayeslife.classical import bootstrap, methods
from bayeslife.classical.estimate import Estimate, lazy_resamples
from bayeslife.classical.goodness import goodness_of_fit
from bayeslife.classical.result import MaximumLikelihood, mle
from bayeslife.cli.options import Options
from bayeslife.cli.ratio_tests import ratio_tests_part
from bayeslife.cli.source import Source
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.errors import BayesLifeError, in_shell, warn
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.printing.headlines import shown_labels
from bayeslife.wording import figure, figures, percent

_TITLE = "Maximum likelihood, which uses no prior"


def classical_part(inquiry: Inquiry, options: Options, source: Source) -> Part:
    posterior = inquiry.posterior
    try:
        found = mle(posterior.model, posterior.data)
    except BayesLifeError as error:
        warn(error.message)
        return Part([Section(_TITLE, [error.message])], {"classical": None})
    variables, has_batches = inquiry.structure.variables.values(), inquiry.structure.covariates.batches
    # A batch's own effect is no parameter, and has no confidence interval.
    labels = [str(own.label) for own in variables if not has_batches or own.where.group is None]
    asks = {ask.label: ask for ask in (*map(inquiry.variable, labels), *inquiry.asks())}
    minor = set(posterior.labels) - set(shown_labels(inquiry.structure))
    limits = _Limits(found, options)
    estimates = {label: limits.of(ask.of(found)) for label, ask in asks.items()}
    rows = [
        row
        for label, ask in asks.items()
        if label not in minor
        for row in _rows(label, ask.of(posterior).median(), estimates[label])
    ]
    header = ["", "posterior\nmedian", "MLE", "se", f"{percent(options.prob)} conf.\nfrom", "to", "method"]
    scores = f"Log-likelihood {found.log_likelihood:.3f}, AIC {found.aic:.2f}, BIC {found.bic:.2f}."
    notes = list(dict.fromkeys(map(in_shell, [*found.notes, *limits.notes])))
    goodness, ratios = _goodness(posterior, options.seed), ratio_tests_part(options, source)
    record = {name: getattr(found, name) for name in ("log_likelihood", "aic", "bic")}
    return Part(
        [
            Section(_TITLE, [Table(header, rows), scores, *map(Aside, notes)]),
            *goodness.sections,
            *ratios.sections,
        ],
        {"classical": {"estimates": estimates, **record, "notes": notes, **goodness.record, **ratios.record}},
    )


class _Limits:
    """The intervals of one fit, which share one bootstrap and gather their notes."""

    def __init__(self, found: MaximumLikelihood, options: Options) -> None:
        self._fitted, self._options = found.fitted, options
        self._resamples = lazy_resamples(found.fitted, bootstrap.REPLICATIONS, options.seed)
        self.notes: list[str] = []

    def of(self, estimate: Estimate) -> dict[str, Any]:
        if chosen := self._options.interval:
            intervals = {method: self._interval(estimate, method) for method in chosen}
        elif exact := self._interval(estimate, "exact", explain=False):
            intervals = {"exact": exact}
            if self._options.json:  # a script keeps its key when a model gains an exact interval
                intervals["profile"] = self._interval(estimate, "profile", explain=False)
        else:
            intervals = {"profile": self._interval(estimate, "profile")}
        return {"value": estimate.value, "se": estimate.se, "intervals": intervals}

    def _interval(self, estimate: Estimate, method: str, explain: bool = True) -> dict[str, float] | None:
        prob, side = self._options.prob, self._options.side
        try:
            ends = methods.interval(self._fitted, estimate.estimands[0], method, prob, side, self._resamples)
        except BayesLifeError as error:
            if explain:
                self.notes.append(error.message)
            return None
        self.notes += ends.notes
        return {"low": ends.low, "high": ends.high}


def _rows(label: str, median: float, estimate: dict[str, Any]) -> Iterator[list[str]]:
    for index, (method, ends) in enumerate(estimate["intervals"].items()):
        shown = figures([median, estimate["value"], *(ends.values() if ends else [math.nan] * 2)])
        first = [""] * 4 if index else [label, *shown[:2], figure(estimate["se"], 3)]
        yield [*first, *shown[2:], method.replace("_", "-")]


def _goodness(posterior: Posterior, seed: int) -> Part:
    title = "Goodness of fit"
    try:
        tested = goodness_of_fit(posterior.model, posterior.data, seed=seed)
    except BayesLifeError as error:
        return Part([Section(title, [error.message])], {"goodness_of_fit": None})
    by_side = tested if isinstance(tested, dict) else {"": tested}
    rows = [
        [f"{side} {name}".strip(), figure(test.statistic), figure(test.p_value, 2)]
        for side, own in by_side.items()
        for name, test in (("Kolmogorov-Smirnov", own.ks), ("Anderson-Darling", own.ad))
    ]
    notes = dict.fromkeys(in_shell(note) for own in by_side.values() for note in own.notes)
    key = "A small p-value speaks against the model. It comes from simulated tests, each fitted anew."
    record = {side: {"ks": own.ks._asdict(), "ad": own.ad._asdict()} for side, own in by_side.items()}
    blocks = [Table(["", "statistic", "p-value"], rows), *map(Aside, (key, *notes))]
    return Part([Section(title, blocks)], {"goodness_of_fit": record.get("", record)})  # type: ignore[arg-type]
