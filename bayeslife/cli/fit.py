"""`bayeslife fit`."""

from __future__ import annotations

import shlex

import click

from bayeslife.cli import options, values
from bayeslife.cli.model import model_of
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import collecting, show
from bayeslife.cli.source import Source, check_outputs, load
from bayeslife.cli.stresses import units_of
from bayeslife.display.document import Part
from bayeslife.display.findings.basis import data_part
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.display.findings.requirements import Requirement
from bayeslife.display.findings.whole import Findings
from bayeslife.errors import BayesLifeError
from bayeslife.fitting import fit as fitting
from bayeslife.lifetimes import structure
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.prediction import predict
from bayeslife.prediction.forecast import PERIODS


def fit(options: Options) -> None:
    """Fit a model to a life test, and answer questions about life.

    FILE is a CSV, TSV or spreadsheet file.
    """
    check_outputs(options, "save", "report")
    for name, needed in (("title", "report"), ("periods", "forecast")):
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise BayesLifeError(f"--{name} goes with --{needed}. Add that, or leave it out.")
    rule = IntervalRule(options.prob, "hpd" if options.hpd else "eti", options.side)
    with collecting() as warned:
        source = load(options)
        model = model_of(options, source)
        posterior = fitting.fit(
            model, source.data, method=options.method, draws=options.draws, seed=options.seed
        )
        life = structure.Options(step=options.step, stress=options.stress, group=options.group)
        units = units_of(options, source)
        inquiry = Inquiry(posterior, units, rule, options.b_life, options.mission, options.require, life)
        findings = _findings(inquiry, source, options)
        if options.save is not None:
            posterior.save(options.save)
        if options.report is not None:
            _report(findings, options, warned())
    settings = Part([], {"prob": rule.prob, "side": rule.side, "interval": rule.kind})
    show(
        [*findings.basis, *findings.answers, findings.notes, *findings.checks, settings],
        warned(),
        options.json,
    )


def _findings(inquiry: Inquiry, source: Source, options: Options) -> Findings:
    """A second opinion is imported only if it is wanted, since it takes longer to load than a fit to run."""
    forecast = None
    if options.forecast is not None:
        periods = PERIODS if options.periods is None else options.periods
        forecast = predict.forecast(
            inquiry.posterior,
            options.forecast,
            periods,
            prob=options.prob,
            group=options.group,
            seed=options.seed,
        )
    data = data_part(source.data, inquiry.units, source.name, source.lines)
    findings = Findings.of(inquiry, data, forecast, options.seed)
    if options.membership:
        from bayeslife.display.findings.tables import membership_part

        findings.checks.insert(0, membership_part(inquiry.posterior))
    if options.classical or options.interval:
        from bayeslife.cli.classical import classical_part

        findings.checks.append(classical_part(inquiry, options, source))
    if options.check:
        from bayeslife.cli.check import check_part

        findings.checks.append(check_part(inquiry.posterior, options))
    return findings


def _report(findings: Findings, options: Options, warned: list[str]) -> None:
    from bayeslife.display.report import TITLE, write_report

    command = shlex.join(["bayeslife", *click.get_current_context().obj])
    write_report(options.report, findings, options.title or TITLE, warned, options.seed, command)


_QUESTIONS = [
    Option(
        "--b-life",
        "PERCENT",
        "The life by which this percentage has failed; 10 if none is given.",
        values.percentage,
        repeat=True,
    ),
    Option("--mission", "T", "The reliability at this time.", values.number, repeat=True),
    Option(
        "--require",
        "TEXT",
        'The probability of a requirement, such as "R(1000) at least 0.99".',
        Requirement.of,
        repeat=True,
    ),
    options.STRESS,
    options.STEP,
    Option(
        "--group", "LABEL", "Answer for this group or tested batch, in place of all groups or a new batch."
    ),
    Option("--forecast", "T", "Forecast the survivors' failures in periods of this length.", values.number),
    Option(
        "--periods", "N", f"How many periods to forecast; {PERIODS} if none is given.", values.whole_number
    ),
    Option("--membership", None, "For a mixture, each row's probability of belonging to each component."),
    options.PROB,
    Option(
        "--side", "SIDE", "both, or a lower or upper bound.", one_of("both", "lower", "upper"), default="both"
    ),
    Option("--hpd", None, "Give the shortest intervals, in place of those with equal tails."),
]
_CLASSICAL = ("exact", "gamma", "wald", "wald-log", "profile", "percentile", "bca")
_COMPUTATION = [
    Option("--method", "METHOD", "importance or nuts.", one_of("importance", "nuts"), default="importance"),
    options.DRAWS,
    options.SEED,
    Option("--check", None, "Fit by both samplers, and say whether they agree."),
    Option("--classical", None, "Add maximum likelihood estimates, confidence intervals and tests of fit."),
    Option(
        "--interval",
        "METHOD",
        f"For --classical: {', '.join(_CLASSICAL)}. By default exact if it exists, or else profile.",
        one_of(*_CLASSICAL),
        repeat=True,
    ),
]
_OUTPUT = [
    options.JSON,
    Option(
        "--report",
        "FILE.html",
        "Write a self-contained page with the answers and plots.",
        values.file_of("HTML", ".html", ".htm"),
    ),
    Option("--title", "TEXT", "The heading of the report."),
    Option("--time-unit", "UNIT", "Such as hours, where the header does not say. Nothing is converted."),
    Option(
        "--save",
        "FILE.nc",
        "Save the posterior, for bayeslife.load.",
        values.file_of("netCDF", ".nc", ".h5", ".hdf5"),
    ),
]

command = Command(
    fit,
    {
        "Data": [options.EXAMPLE, options.AGAINST, options.SCHEME, options.UNITS],
        "Model": options.MODEL,
        "Questions": _QUESTIONS,
        "Computation": _COMPUTATION,
        "Output": _OUTPUT,
        "Where the file does not speak for itself": options.READING,
    },
    reads_file=True,
)
