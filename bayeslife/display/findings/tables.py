"""What only a report has room and time for: percentiles of life, and the model check."""

from __future__ import annotations

from bayeslife.checking.predictive import predictive_check
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.words import samples_of
from bayeslife.posterior.posterior import Posterior
from bayeslife.wording import figure, figures, joined

_PERCENTILES, _FEW_PERCENTILES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9), (0.01, 0.1, 0.5)
_FEW_GROUPS = 2
# A model check simulates about this many lives, in at least enough tests to show a small p-value.
_CHECKED_LIVES, _REPLICATIONS = 4_000_000, (400, 2000)


def percentiles_part(inquiry: Inquiry) -> Part:
    """B-lives under the conditions of the answers."""
    if inquiry.structure.two_sided:
        return Part([], {})
    rule, coverage, rows = inquiry.rule, inquiry.coverage, []
    for group in inquiry.groups:
        for fraction in _PERCENTILES if len(inquiry.groups) <= _FEW_GROUPS else _FEW_PERCENTILES:
            ask = inquiry.b_life(fraction, group)
            life = ask.of(inquiry.posterior)
            is_late = coverage and coverage.is_after_end(ask.age(life.median()))
            rows.append(
                [f"{ask.label} *" if is_late else ask.label, *figures([life.median(), *rule.of(life)])]
            )
    key = "B10 is the life by which 10% of units have failed, and B50 is the median life."
    if any(row[0].endswith(" *") for row in rows):
        key += " Those with * lie beyond the end of the test."
    unit = f" in {inquiry.units.time}" if inquiry.units.time else ""
    table = Table(["", "median", f"{rule.name}\nfrom", "to"], rows)
    return Part([Section(f"Percentiles of life{unit}{inquiry.where}", [table, Aside(key)])], {})


def model_check_part(posterior: Posterior, seed: int) -> Part:
    """The predictive check. One that fails is also a warning, and one that cannot be made says why."""
    title, units = "Model check", sum(own.units for own in samples_of(posterior.data).values())
    if not units:
        return Part([], {})
    replications = min(max(_CHECKED_LIVES // units, _REPLICATIONS[0]), _REPLICATIONS[1])
    try:
        check = predictive_check(posterior, replications=replications, seed=seed)
    except BayesLifeError as error:
        return Part([Section(title, [error.message.after("The model was not checked.")])], {})
    verdict = "No feature of the data is surprising under the model. With few failures that shows little."
    if not check.ok:
        verdict = f"The model does not reproduce these features of the data: {joined(check.surprising)}."
        guessed = (
            " The check had to guess how the test was run, which can also cause this." if check.notes else ""
        )
        warn(f"{verdict} Look at the probability plot, and try another model.{guessed}")
    rows = [
        [str(name), *map(figure, row[["observed", "median", "low", "high"]]), figure(row["p_value"], 2)]
        for name, row in check.table.iterrows()
    ]
    table = Table(["", "observed", "replicated\nmedian", "middle 95%\nfrom", "to", "p-value"], rows)
    key = f"The test was simulated {replications:,} times under the fitted model, with seed {seed}."
    return Part([Section(title, [verdict, table, Aside(key), *check.notes])], {})
