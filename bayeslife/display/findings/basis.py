"""What the answers rest on: the data, the model, its priors and its posterior, with notes and diagnostics."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.display.document import Aside, Block, Part, Section, Table
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.errors import BayesLifeWarning
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.posterior.answers import stacked
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.printing import headlines
from bayeslife.posterior.printing.extrapolation import Level
from bayeslife.posterior.quantity import SUMMARY_COLUMNS, summary_figures
from bayeslife.sample import LEAST_ESS, MOST_PARETO_K, MOST_R_HAT, Diagnostics
from bayeslife.wording import figure, figures

_MOST_ROWS = 20
_NO_MOMENT = (
    "Means and standard deviations are left out, since some are infinite. That comes from a far tail, is "
    "usual under a wide prior, and does not affect the medians or the intervals."
)


def data_part(data: Any, units: Units, name: str | None = None, lines: Sequence[str] = ()) -> Part:
    """What was read. `name` and `lines` take the place of the data's own account."""
    samples = samples_of(data)
    if not samples:
        return Part([], {"data": None})
    name = name or " against ".join(own.source.name for own in samples.values() if own.source)
    lines = lines or [line for side, own in samples.items() for line in _account(side, own)]
    schemes = {own.scheme for own in samples.values()}
    record = _totals(samples.values(), schemes.pop() if len(schemes) == 1 else None) | {
        "source": name,
        "time_unit": units.time,
        "stress_unit": units.of_stress(stresses.UNNAMED) if len(units.stress) == 1 else None,
        "account": lines,
    }
    record |= {side: _totals([own], own.scheme) for side, own in samples.items() if side}
    return Part([Section(f"Data: {name}" if name else "Data", lines)], {"data": record})


def _account(side: str, data: LifeData) -> list[str]:
    lines = list(data.source.lines) if data.source else []
    if not lines or str(data) not in lines[0]:  # some rows of a file, or several files
        lines.insert(0, f"Fitted {data}.")
    return [f"{side.capitalize()}: {lines[0]}", *lines[1:]] if side else lines


def _totals(samples: Iterable[LifeData], scheme: object) -> dict[str, Any]:
    units, failures = map(sum, zip(*((own.units, own.failures) for own in samples), strict=True))
    return {
        "units": units,
        "failures": failures,
        "censored": units - failures,
        "scheme": scheme and repr(scheme),
    }


def levels_part(inquiry: Inquiry) -> Part:
    """Units and failures by stress and by group."""
    if (coverage := inquiry.coverage) is None:
        return Part([], {})
    levels, stepped = coverage.levels, coverage.covariates.steps > 1
    blocks: list[Block] = []
    if len(levels) > _MOST_ROWS and not stepped:
        blocks.append(f"The units ran at {len(levels):,} stresses.")
    elif levels:
        blocks.append(_counts((_level_name(own, inquiry.units), own.units, own.failures) for own in levels))
    if stepped:
        blocks.append(Aside("A unit counts in each step that it ran in, and a failure where it was found."))
    groups = {group: coverage.data.sel(group=group) for group in coverage.covariates.groups or ()}
    by_group = _counts((group, own.units, own.failures) for group, own in groups.items())
    sections = [
        Section("Units and failures by stress", blocks),
        Section("Units and failures by group", [by_group] if 0 < len(groups) <= _MOST_ROWS else []),
    ]
    record = {
        "by_stress": [own._replace(stress=stresses.each(_plain, own.stress))._asdict() for own in levels],
        "by_group": [
            {"group": name, "units": own.units, "failures": own.failures} for name, own in groups.items()
        ],
    }
    return Part(sections, record)


def _counts(rows: Iterable[tuple[str, int, int]]) -> Table:
    return Table(
        ["", "units", "failures"], [[name, f"{units:,}", f"{failed:,}"] for name, units, failed in rows]
    )


def _level_name(level: Level, units: Units) -> str:
    return ", ".join(filter(None, [f"step {level.step}" if level.step else "", units.level(level.stress)]))


def _plain(stress: Any) -> Any:
    return repr(stress) if isinstance(stress, Profile) else stress


def model_part(inquiry: Inquiry) -> Part:
    model, priors = inquiry.structure.model, inquiry.posterior.priors
    sections = [
        Section("Model", [" ".join(model.in_words(inquiry.units))]),
        Section("Priors", [f"{label}: {prior}" for label, prior in priors.items()]),
    ]
    return Part(sections, {"model": repr(model), "priors": priors})


def summary_part(inquiry: Inquiry) -> Part:
    """The record has every variable and both kinds of interval. A reader gets the answers' kind."""
    rule, structure = inquiry.rule.two_sided, inquiry.structure
    with warnings.catch_warnings(record=True) as caught:  # they concern moments, which may not be shown
        warnings.simplefilter("always", BayesLifeWarning)
        summary = _summary(inquiry.posterior, rule.prob)
    notes = [str(own.message) for own in caught]
    shown = {label: summary[label] for label in headlines.shown_labels(structure)}
    has_moments = all(math.isfinite(row["mean"] + row["sd"]) for row in shown.values())
    header, rows = ["", "median", f"{rule.name}\nfrom", "to"], []
    for label, row in shown.items():
        ends = [row[f"{rule.kind}_low"], row[f"{rule.kind}_high"]]
        rows.append([label, *figures([row["median"], *ends])])
        if has_moments:
            rows[-1] += [figures([row["mean"], *ends])[0], figure(row["sd"], 3)]
    blocks: list[Block] = [Table([*header, "mean", "sd"] if has_moments else header, rows)]
    blocks += map(Aside, _meanings(structure, shown))
    blocks += map(Aside, notes if has_moments else [_NO_MOMENT])
    return Part([Section("Posterior", blocks)], {"summary": summary, "summary_notes": notes})


def _summary(posterior: Posterior, prob: float) -> dict[str, dict[str, float]]:
    """The same as `posterior.summary`, without pandas, which takes longer to load than a fit to run."""
    labels, ess = list(posterior.source.problem.structure.variables), posterior.diagnostics.ess_by_label or {}
    draws = np.array([posterior[label].draws for label in labels])
    every = stacked(posterior.source, "summary", labels, draws, {"variable": list(posterior.labels)})
    summary = {}
    for label, row in zip(posterior.labels, summary_figures(every, prob).tolist(), strict=True):
        summary[label] = dict(zip(SUMMARY_COLUMNS, row, strict=True))
        summary[label]["ess"] = ess.get(label, summary[label]["ess"])
    return summary


def _meanings(structure: Structure, shown: Iterable[str]) -> list[str]:
    """A line for each name, or for each label where those of one name differ in meaning."""
    by_name: dict[str, dict[str, str]] = {}
    for label in map(structure.find, shown):
        by_name.setdefault(label.full_name, {})[label] = structure.variables[label].meaning
    lines = []
    for name, meanings in by_name.items():
        if len(set(meanings.values())) == 1:
            dimensions = [dimension for dimension, _ in structure.find(next(iter(meanings))).entries]
            if len(meanings) > 1:
                meanings = {f"{name}[{', '.join(dimensions)}]": next(iter(meanings.values()))}
        lines += [f"{label}: {meaning}." for label, meaning in meanings.items() if meaning not in ("", name)]
    return lines


def notes_part(notes: Iterable[str]) -> Part:
    distinct = list(dict.fromkeys(notes))
    return Part([Section("Notes", distinct)], {"notes": distinct})


def notes_of(inquiry: Inquiry) -> list[str]:
    return [*headlines.unused_columns(inquiry.posterior, inquiry.units), *inquiry.posterior.notes]


def diagnostics_part(diagnostics: Diagnostics, seed: int | None = None) -> Part:
    verdict = "The computation passed its checks. They do not test whether the model suits the data."
    if not diagnostics.ok:
        verdict = unreliable(diagnostics)
    names = ("method", "draws", "ess", "pareto_k", "r_hat", "divergences", "ok", "problems")
    record = {"diagnostics": {name: getattr(diagnostics, name) for name in names}, "seed": seed}
    return Part([Section("Diagnostics", [_measures(diagnostics, seed), verdict])], record)


def unreliable(diagnostics: Diagnostics) -> str:
    return f"DO NOT RELY ON THESE NUMBERS: {'; '.join(diagnostics.problems)}."


def _measures(diagnostics: Diagnostics, seed: int | None) -> str:
    seeded = "" if seed is None else f" with seed {seed}"
    size = (
        f"{diagnostics.draws:,} draws, worth {diagnostics.ess:,.0f} independent ones ({LEAST_ESS} are needed)"
    )
    if diagnostics.method == "nuts":
        return (
            f"NUTS{seeded}: {size}; R-hat {diagnostics.r_hat:.3f} (at most {MOST_R_HAT}); "
            f"{diagnostics.divergences} divergences (none are allowed)."
        )
    pareto_k = f"Pareto k {diagnostics.pareto_k:.2f} (must be below {MOST_PARETO_K})"
    return f"Importance sampling{seeded}: {size}; {pareto_k}."
