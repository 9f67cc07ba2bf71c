"""The longer tables: percentiles of life, the model check, and the components of a mixture."""

from __future__ import annotations

from bayeslife.checking.predictive import predictive_check
from bayeslife.data.life_data import LifeData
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
    lives = units * max(len(posterior.source.problem.structure.causes), 1)
    replications = min(max(_CHECKED_LIVES // lives, _REPLICATIONS[0]), _REPLICATIONS[1])
    try:
        check = predictive_check(posterior, replications=replications, seed=seed)
    except BayesLifeError as error:
        return Part([Section(title, [error.message.after("The model was not checked.")])], {})
    verdict = "No feature of the data is surprising under the model. With few failures that shows little."
    if not check.ok:
        verdict = f"The model does not reproduce these features of the data: {joined(check.surprising)}."
        warn(" ".join([verdict, *check.notes]))
    rows = [
        [str(name), *map(figure, row[["observed", "median", "low", "high"]]), figure(row["p_value"], 2)]
        for name, row in check.table.iterrows()
    ]
    table = Table(["", "observed", "replicated\nmedian", "middle 95%\nfrom", "to", "p-value"], rows)
    key = f"The test was simulated {replications:,} times under the fitted model, with seed {seed}."
    return Part([Section(title, [verdict, table, Aside(key), *check.notes])], {})


def membership_part(posterior: Posterior) -> Part:
    """For each row of the data, the probability of each component of a mixture."""
    table, data = posterior.membership(), posterior.data
    if not isinstance(data, LifeData):
        raise BayesLifeError("Membership of a mixture is for one sample. Fit that side alone.")
    records = [
        {"time": time, "failed": failed, "units": count, "probabilities": own}
        for time, failed, count, own in zip(
            data.time.tolist(), data.failed.tolist(), data.count.tolist(), table.to_numpy(), strict=True
        )
    ]
    rows = [
        [str(number), figure(own["time"], 6), "failed" if own["failed"] else "censored", f"{own['units']:,}"]
        + [f"{probability:.3f}" for probability in own["probabilities"]]
        for number, own in enumerate(records, 1)
    ]
    header = ["row", "time", "status", "units", *(f"component\n{own}" for own in table.columns)]
    section = Section("The probability that a unit belongs to each component", [Table(header, rows)])
    return Part([section], {"membership": records})
