"""`bayeslife fit`."""

from __future__ import annotations

import shlex

import click

from bayeslife.cli import findings, options, values
from bayeslife.cli.answers import USUAL_SHARE, Asker
from bayeslife.cli.model import model_of
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import Part, collecting, show
from bayeslife.cli.source import check_outputs, load
from bayeslife.cli.temperatures import stress_unit
from bayeslife.cli.unused import unused_columns
from bayeslife.samplers import fitting


def fit(options: Options) -> None:
    """Fit a model to a life test, and answer questions about life.

    FILE is a CSV, TSV or spreadsheet file.
    """
    check_outputs(options, "save", "report")
    with collecting() as warned:
        source = load(options)
        model = model_of(options, source)
        notes = unused_columns(model, source)
        posterior = fitting.fit(
            model, source.data, method=options.method, draws=options.draws, seed=options.seed
        )
        asker = Asker(posterior, options, source.time_unit, stress_unit(options, source))
        basis = [
            source.part(),
            *([evidence.part()] if (evidence := asker.evidence) else []),
            findings.model_part(posterior, asker.time_unit, asker.stress_unit),
        ]
        summary = findings.summary_part(posterior, options.prob)
        answers = [asker.part(), findings.notes_part([*notes, *posterior.notes])]
        checks = [findings.diagnostics_part(posterior.diagnostics, options.seed), *_second_opinions(asker)]
        if options.save is not None:
            posterior.save(options.save)
        if options.report is not None:
            brief = findings.summary_part(posterior, options.prob, for_report=True)
            _report(asker, source.name, answers, [*basis, brief, *checks], warned())
    settings = Part([], {"prob": options.prob, "side": options.side})
    show([*basis, summary, *answers, *checks, settings], warned(), options.json)


def _report(asker: Asker, name: str, first: list[Part], rest: list[Part], warned: list[str]) -> None:
    from bayeslife.display.report import Report
    from bayeslife.display.report_pictures import Question, pictures

    options, command_line = asker.options, click.get_current_context().obj
    shares = options.b_life or [USUAL_SHARE]
    question = Question(shares[0], options.prob, options.side, asker.condition)
    drawn = pictures(asker.posterior, question, asker.time_unit, asker.stress_unit)
    rates = findings.weibull_rates(asker.posterior)
    lead, details = (
        [section.without_rows(rates) for part in parts for section in part.sections]
        for parts in (first, rest)
    )
    command = shlex.join(["bayeslife", *command_line])
    Report(name, warned, lead, drawn, details, command, options.seed).write(options.report)


def _second_opinions(asker: Asker) -> list[Part]:
    """Each is imported only if it is wanted, since their libraries take longer to load than a fit to run."""
    parts = []
    if asker.options.classical or asker.options.interval:
        from bayeslife.cli.classical import classical_part

        parts.append(classical_part(asker))
    if asker.options.check:
        from bayeslife.cli.check import check_part

        parts.append(check_part(asker.posterior, asker.options))
    return parts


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
        values.requirement,
        repeat=True,
    ),
    options.STRESS,
    options.STEP,
    options.PROB,
    Option(
        "--side", "SIDE", "both, or a lower or upper bound.", one_of("both", "lower", "upper"), default="both"
    ),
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
