"""`bayeslife compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayeslife.cli import options, values
from bayeslife.cli.findings import notes_part
from bayeslife.cli.model import model_of
from bayeslife.cli.options import Command, Option, Options
from bayeslife.cli.output import Part, collecting, show
from bayeslife.cli.remedies import for_command_line
from bayeslife.cli.source import Source, load
from bayeslife.cli.syntax import look_up
from bayeslife.cli.temperatures import stress_unit
from bayeslife.cli.unused import unused_columns
from bayeslife.display.document import Aside, Section, Table
from bayeslife.display.wording import figures, joined, model_in_words
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Model

if TYPE_CHECKING:
    from bayeslife.checking.comparison import Comparison

_USUAL = ("exponential", "weibull", "lognormal", "log-logistic", "gamma")
_KEY = (
    "The score is the log probability that a model gives each unit when fitted to the others, summed (elpd, "
    "by PSIS leave-one-out). Higher is better. A gap of less than twice its standard error says little."
)


def compare(options: Options) -> None:
    """Rank families and links by how well each predicts a unit left out.

    FILE is a CSV, TSV or spreadsheet file.
    """
    from bayeslife.checking import comparison

    with collecting() as warned:
        source = load(options)
        models, refused = _candidates(options, source)
        first = next(iter(models.values()))
        notes = unused_columns(first, source)
        result = comparison.compare(models, source.data, seed=options.seed)
        failed = {name: for_command_line(reason) for name, reason in (refused | result.failed).items()}
        parts = [
            source.part(),
            _models(result, source.time_unit, stress_unit(options, source)),
            _ranking(result, failed),
            notes_part([*notes, *result.notes]),
            Part([], {"seed": options.seed}),
        ]
    show(parts, warned(), options.json)


def _candidates(options: Options, source: Source) -> tuple[dict[str, Model], dict[str, str]]:
    """Every family with every link, and why the others could not be built."""
    models, refused = {}, {}
    links = options.link or [None]
    for family in options.model or _USUAL:
        for link in links:
            own = Options(
                **vars(options) | {"model": values.FAMILIES[family], "link": values.LINKS.get(link or "")}
            )
            name = f"{family}/{link}" if len(links) > 1 else family
            try:
                models[name] = model_of(own, source)
            except BayesLifeError as error:
                refused[name] = str(error)
    if not models:
        raise BayesLifeError(next(iter(refused.values())))
    return models, refused


def _models(result: Comparison, time_unit: str | None, stress_unit: str | None) -> Part:
    priors = {name: posterior.priors for name, posterior in result.posteriors.items()}
    lines = [f"{name}. " + "; ".join(map(": ".join, own.items())) for name, own in priors.items()]
    words = " ".join(model_in_words(next(iter(result.posteriors.values())).model, time_unit, stress_unit))
    return Part([Section("The best model", [words]), Section("Priors", lines)], {"priors": priors})


def _ranking(result: Comparison, failed: dict[str, str]) -> Part:
    """With the B10 life, since models that fit alike can differ widely in what they say of it."""
    table: dict[Any, Any] = result.table.to_dict("index")
    header, rows = ["", "score", "gap to\nthe best", "se"], []
    for name, row in table.items():
        scores = [f"{row[column]:.1f}" for column in ("elpd", "elpd_diff", "diff_se")]
        rows.append([name + " (unreliable)" * (not row["reliable"]), *scores])
        if not (posterior := result.posteriors[name])._structure.two_sided:
            life = posterior.life_quantile(0.1)
            row["B10"] = {"median": life.median(), **life.eti()._asdict()}
            rows[-1] += figures(list(row["B10"].values()))
    header += ["B10", "95% ETI\nfrom", "to"] * (len(rows[0]) > len(header))
    absent = [
        f"Not fitted: {joined(name for name in failed if failed[name] == reason)}. {reason}"
        for reason in dict.fromkeys(failed.values())
    ]
    section = Section("Ranking", [Table(header, rows), Aside(_KEY), *absent])
    return Part([section], {"ranking": table, "failed": failed})


def _names(kind: str, table: dict[str, Any]) -> Any:
    return lambda text: [look_up(kind, name, {own: own for own in table}) for name in text.split(",")]


_FAMILIES = Option(
    "--model", "FAMILY,...", f"The families. Default: {', '.join(_USUAL)}.", _names("model", values.FAMILIES)
)
_LINKS = Option("--link", "LINK,...", f"Any of {', '.join(values.LINKS)}.", _names("link", values.LINKS))

command = Command(
    compare,
    {
        "Data": [options.EXAMPLE, options.AGAINST, options.SCHEME, options.UNITS],
        "Models": [
            _FAMILIES,
            *(_LINKS if own.name == "link" else own for own in options.STRUCTURE),
            options.PRIOR,
        ],
        "Computation and output": [options.SEED, options.JSON],
        "Where the file does not speak for itself": options.READING,
    },
    reads_file=True,
)
