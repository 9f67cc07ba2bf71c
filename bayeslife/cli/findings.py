"""The parts of a fit's result that need no question: model, priors, summary, notes and diagnostics."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from bayeslife.cli.output import Part
from bayeslife.cli.remedies import for_command_line
from bayeslife.display.document import Aside, Section, Table
from bayeslife.display.wording import figure, figures, model_in_words, percent
from bayeslife.lifetimes.families import Gamma, LogLogistic, LogNormal, Weibull
from bayeslife.lifetimes.links import Arrhenius, InversePower
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.sample import LEAST_ESS, MOST_PARETO_K, MOST_R_HAT, Diagnostics

_SCALE_MEANINGS = {
    Weibull: "scale is the life by which 63% have failed (eta), and a shape (beta) above 1 means wear-out.",
    LogNormal: "scale is the median life; mu and sigma are the mean and spread of log life.",
    LogLogistic: "scale is the median life.",
    Gamma: "The mean life is shape times scale.",
}
_WEIBULL_RATE = "A Weibull's rate is scale^-shape. It is not a failure rate."


def model_part(posterior: Posterior, time_unit: str | None, stress_unit: str | None) -> Part:
    sections = [
        Section("Model", [" ".join(model_in_words(posterior.model, time_unit, stress_unit))]),
        Section("Priors", [f"{label}: {prior}" for label, prior in posterior.priors.items()]),
    ]
    return Part(sections, {"model": repr(posterior.model), "priors": posterior.priors})


def summary_part(posterior: Posterior, prob: float, *, for_report: bool = False) -> Part:
    """A report has only the kind of interval that the answers use."""
    columns = posterior._summary(prob)
    summary = {
        label: {name: float(column[row]) for name, column in columns.items()}
        for row, label in enumerate(posterior.labels)
    }
    kinds = {"eti": "interval"} if for_report else {"hpd": "HPD", "eti": "ETI"}
    ends = [heading for name in kinds.values() for heading in (f"{percent(prob)} {name}\nfrom", "to")]
    rows = [[label, *_cells(row, kinds)] for label, row in summary.items()]
    table = Table(["", "median", *ends, "mean", "sd"], rows)
    key = (
        "The intervals have equal tails."
        if for_report
        else "HPD is the shortest credible interval, and ETI the one with equal tails."
    )
    if not all(math.isfinite(row["mean"] + row["sd"]) for row in summary.values()):
        key += (
            " An infinite mean or sd is usual under a wide prior: it comes from a far tail, and does not "
            "affect the median or the intervals."
        )
    shown = posterior.priors if for_report else posterior.labels
    rate = [Aside(_WEIBULL_RATE)] * any(label in shown for label in weibull_rates(posterior))
    return Part(
        [Section("Posterior", [table, Aside(key), *_meanings(posterior), *rate])], {"summary": summary}
    )


def weibull_rates(posterior: Posterior) -> list[str]:
    """The labels that read like failure rates, and are not."""
    components = posterior._structure.components
    return [
        label
        for label, variable in posterior._structure.variables.items()
        if variable.component is not None
        and variable.name.rpartition(".")[2] == "rate"
        and isinstance(components[variable.component].family, Weibull)
    ]


def _cells(row: dict[str, float], kinds: Iterable[str]) -> list[str]:
    median, *ends = figures(
        [row["median"], *(row[f"{kind}_{end}"] for kind in kinds for end in ("low", "high"))]
    )
    mean = figures([row["mean"], row["eti_low"], row["eti_high"]])[0]
    return [median, *ends, mean, figure(row["sd"], 3)]


def _meanings(posterior: Posterior) -> list[Aside]:
    component, causes = posterior._structure.components[0], posterior._structure.causes
    if posterior._structure.two_sided:
        return []
    sentences = [_SCALE_MEANINGS.get(type(component.family), "")]
    if component.by_step:
        index = "[step, cause]" if causes else "[step]"
        compared = "hazard over that of" if component.tampered else "pace of ageing over that of"
        sentences.append(f"Labels are by {index}; ratio is a step's {compared} the next.")
    if isinstance(component.link, Arrhenius):
        sentences.append("slope is the activation energy in eV.")
    elif component.link:
        law = "stress^-slope" if isinstance(component.link, InversePower) else "exp(-slope * stress)"
        sentences.append(f"Life is proportional to {law}.")
    return [Aside(text)] if (text := " ".join(sentences).strip()) else []


def notes_part(notes: Sequence[str]) -> Part:
    worded = list(dict.fromkeys(map(for_command_line, notes)))
    return Part([Section("Notes", worded)], {"notes": worded})


def diagnostics_part(diagnostics: Diagnostics, seed: int) -> Part:
    verdict = (
        "The computation passed its checks. They do not test whether the model suits the data."
        if diagnostics.ok
        else f"DO NOT RELY ON THESE NUMBERS: {'; '.join(diagnostics.problems)}."
    )
    names = ("method", "draws", "ess", "pareto_k", "r_hat", "divergences", "ok", "problems")
    record = {"diagnostics": {name: getattr(diagnostics, name) for name in names}, "seed": seed}
    return Part([Section("Diagnostics", [_measures(diagnostics, seed), verdict])], record)


def _measures(diagnostics: Diagnostics, seed: int) -> str:
    size = (
        f"with seed {seed}: {diagnostics.draws:,} draws, worth {diagnostics.ess:,.0f} independent ones "
        f"({LEAST_ESS} are needed)"
    )
    if diagnostics.method == "nuts":
        return (
            f"NUTS {size}; R-hat {diagnostics.r_hat:.3f} (at most {MOST_R_HAT}); "
            f"{diagnostics.divergences} divergences (none are allowed)."
        )
    return f"Importance sampling {size}; Pareto k {diagnostics.pareto_k:.2f} (must be below {MOST_PARETO_K})."
