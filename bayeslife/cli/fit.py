"""`bayeslife fit`."""

from __future__ import annotations

from bayeslife.cli import findings, options, values
from bayeslife.cli.answers import Asker
from bayeslife.cli.model import model_of, stress_unit
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import Part, collecting, show
from bayeslife.cli.source import check_outputs, load
from bayeslife.cli.unused import unused_columns
from bayeslife.samplers import fitting


def fit(options: Options) -> None:
    """Fit a model to a life test, and answer questions about life.

    FILE is a CSV, TSV or spreadsheet file.
    """
    check_outputs(options, "save")
    with collecting() as warned:
        source = load(options)
        model = model_of(options, source)
        notes = unused_columns(model, source)
        posterior = fitting.fit(
            model, source.data, method=options.method, draws=options.draws, seed=options.seed
        )
        asker = Asker(posterior, options, source.time_unit, stress_unit(options, source))
        parts = [
            source.part(),
            findings.model_part(posterior, asker.time_unit, asker.stress_unit),
            findings.summary_part(posterior, options.prob),
            asker.part(),
            findings.notes_part([*notes, *posterior.notes]),
            findings.diagnostics_part(posterior.diagnostics, options.seed),
            *_second_opinions(asker),
            Part([], {"prob": options.prob, "side": options.side}),
        ]
        if options.save is not None:
            posterior.save(options.save)
    show(parts, warned(), options.json)


def _second_opinions(asker: Asker) -> list[Part]:
    """Each is imported only if it is wanted, since their libraries take longer to load than a fit to run."""
    parts = []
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
    Option("--stress", "S", "Answer for this stress, in place of the use level.", values.number),
    Option("--step", "N", "Answer for the stress of this step, held from the start.", values.whole_number),
    options.PROB,
    Option("--side", "SIDE", "both, or a lower or upper bound.", one_of("both", "lower", "upper"), default="both"),
]
_COMPUTATION = [
    Option("--method", "METHOD", "importance or nuts.", one_of("importance", "nuts"), default="importance"),
    options.DRAWS,
    options.SEED,
    Option("--check", None, "Fit by both samplers, and say whether they agree."),
]
_OUTPUT = [
    options.JSON,
    Option("--save", "FILE.nc", "Save the posterior, for bayeslife.load."),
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
