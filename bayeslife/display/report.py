"""One self-contained page: the answers first, then the plots, their basis and how to reproduce them."""

from __future__ import annotations

import os
import platform
import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import bayeslife
from bayeslife.arguments import Side, numbers, probability, whole_number
from bayeslife.atomic import replacing
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.display.findings import basis, tables
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.display.findings.requirements import Requirement
from bayeslife.display.findings.whole import Findings
from bayeslife.errors import BayesLifeError, BayesLifeWarning, in_shell
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.words import Units
from bayeslife.notebook import printable
from bayeslife.posterior.intervals import IntervalRule, Kind
from bayeslife.posterior.posterior import Posterior
from bayeslife.prediction import predict
from bayeslife.prediction.forecast import PERIODS

TITLE = "Life test report"
_LIBRARIES = ("numpy", "scipy", "matplotlib", "pymc", "nutpie")


def report(
    posterior: Posterior,
    path: str | os.PathLike[str],
    *,
    title: str = TITLE,
    time_unit: str | None = None,
    p: ArrayLike = (),
    mission: ArrayLike = (),
    require: str | Iterable[str] = (),
    step: int | None = None,
    stress: Any = None,
    group: object = None,
    dist: Any = None,
    prob: float = 0.95,
    interval: Kind = "eti",
    side: Side = "both",
    forecast: float | None = None,
    periods: int = PERIODS,
    seed: int = 1,
) -> None:
    """Write one HTML page with the answers, plots, percentiles, a model check, and what they rest on.

    Args:
        posterior: the result of `fit`.
        path: the file to write.
        title: the page's heading.
        time_unit: such as "hours"; by default that of the file's header. It is a label, and converts nothing.
        p: the fraction failed of each B-life to state; by default 0.1, for the B10 life.
        mission: the time of each reliability to state.
        require: requirements whose probability to state, such as "R(1000) at least 0.99".
        step, stress, group, dist: which life the answers are about, as in `Posterior.life_quantile`.
        prob: the probability of each interval.
        interval: "eti" for equal tails, or "hpd" for the shortest interval.
        side: "lower" or "upper" for one-sided bounds on the answers.
        forecast: the length of a period, for a forecast of failures among the survivors.
        periods: how many periods to forecast.
        seed: of the model check and the forecast, so that one posterior always gives one page.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> bl.report(post, "seals.html", title="Seal life", time_unit="hours", mission=200)
    """
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"report takes the result of bl.fit, not {type(posterior).__name__}.")
    if not isinstance(path, str | os.PathLike) or os.fspath(path).lower().endswith(".pdf"):
        raise BayesLifeError(f"The report is an HTML page. Give a path that ends in .html, not {path!r}.")
    units = Units.of(posterior.source.problem.structure.covariates, posterior.data)
    inquiry = Inquiry(
        posterior,
        units.with_time(time_unit),
        IntervalRule(prob, interval, side),
        [probability("p", own) for own in np.ravel(numbers("p", p))],
        np.ravel(numbers("mission", mission)).tolist(),
        [
            Requirement.of(text)
            for text in (
                require if isinstance(require, Iterable) and not isinstance(require, str) else [require]
            )
        ],
        Options(step=step, stress=stress, group=group, dist=dist),
    )
    seed = whole_number("seed", seed, least=0)
    outlook = None
    if forecast is not None:
        outlook = predict.forecast(posterior, forecast, periods, prob=prob, group=group, dist=dist, seed=seed)
    findings = Findings.of(inquiry, basis.data_part(posterior.data, inquiry.units), outlook)
    doubts = [] if posterior.diagnostics.ok else [basis.unreliable(posterior.diagnostics)]
    write_report(path, findings, str(title), [*doubts, *posterior.remarks], seed)


def write_report(
    path: str | os.PathLike[str],
    findings: Findings,
    title: str,
    warned: Sequence[str],
    seed: int,
    command: str | None = None,
) -> None:
    """With a `command`, the page gives its remedies in terms of the command line."""
    from bayeslife.display.report_pictures import pictures

    inquiry = findings.inquiry
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesLifeWarning)
        later = [tables.percentiles_part(inquiry), tables.model_check_part(inquiry.posterior, seed)]
    for own in caught:
        warnings.warn(own.message, stacklevel=3)
    warned = [*warned, *(own.message.args[0] for own in caught if isinstance(own.message, BayesLifeWarning))]
    first = [in_shell(text) if command else text for text in warned]
    notes = [
        note for note in findings.notes.record["notes"] if note not in first and in_shell(note) not in first
    ]

    def sections(parts: Iterable[Part]) -> list[Section]:
        return [own.in_shell() if command else own for part in parts for own in part.sections]

    page = _rendered(
        title=title,
        name=(findings.basis[0].record["data"] or {}).get("source"),
        warnings=first,
        lead=sections([*findings.answers, basis.notes_part(notes)]),
        pictures=pictures(inquiry, findings.forecast),
        details=sections([*later, *findings.basis, *findings.checks]),
        command=command,
        model=repr(inquiry.structure.model),
        versions=_versions(),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _rendered(**contents: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayeslife.display", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        # Markup is the template's own text. Every other string may hold a user's.
        finalize=lambda value: (
            printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
        ),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["aside"] = lambda block: isinstance(block, Aside)
    return environment.get_template("report.html").render(contents)


def _versions() -> str:
    used = [f"{name} {metadata.version(name)}" for name in _LIBRARIES if name in sys.modules]
    return ", ".join([f"bayeslife {bayeslife.__version__}", f"Python {platform.python_version()}", *used])
