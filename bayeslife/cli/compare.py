"""`bayeslife compare`."""

from __future__ import annotations

import itertools
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bayeslife.cli import lives, options, values
from bayeslife.cli.model import model_of
from bayeslife.cli.options import ByStress, Command, Option, Options, for_each
from bayeslife.cli.output import collecting, show
from bayeslife.cli.source import Source, load
from bayeslife.cli.stresses import units_of
from bayeslife.cli.syntax import look_up
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.display.findings.basis import data_part, notes_part
from bayeslife.display.findings.inquiry import indexed
from bayeslife.errors import BayesLifeError, in_shell
from bayeslife.lifetimes.model import Model
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.printing import headlines
from bayeslife.wording import figures, joined

if TYPE_CHECKING:
    from bayeslife.checking.comparison import Comparison

_MOST_GROUPS = 4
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
        models, rejected = _candidates(options, source)
        result = comparison.compare(models, source.data, seed=options.seed)
        failed = {name: in_shell(reason) for name, reason in (rejected | result.failed).items()}
        units = units_of(_with_links(options, _links(options)[0]), source)
        best = result.best
        parts = [
            data_part(source.data, units, source.name, source.lines),
            _models(result, units),
            _ranking(result, failed),
            notes_part([*headlines.unused_columns(best, units), *result.notes]),
            Part([], {"seed": options.seed}),
        ]
    show(parts, warned(), options.json)


def _candidates(options: Options, source: Source) -> tuple[dict[str, Model], dict[str, str]]:
    """Every life with every link, and why the others could not be built."""
    models, rejected, combinations = {}, dict[str, str](), _links(options)
    for life in options.model or _usual_lives(source):
        for links in combinations:
            own = _with_links(options, links)
            own.model = life
            name = "/".join([str(life), *links.values()]) if len(combinations) > 1 else str(life)
            try:
                models[name] = model_of(own, source)
            except BayesLifeError as error:
                rejected[name] = error.message
    if not models:
        raise BayesLifeError(next(iter(rejected.values())))
    return models, rejected


def _usual_lives(source: Source) -> list[lives.Life]:
    """For two samples, those that suit the one with fewer failures."""
    from bayeslife.checking.candidates import usual_candidates

    data = min(samples_of(source.data).values(), key=lambda own: own.failures)
    return list(map(lives.Life.of, usual_candidates(data)))


def _links(options: Options) -> list[dict[str, str]]:
    """Each way to choose one link for every stress."""
    return [dict(zip(options.link, own, strict=True)) for own in itertools.product(*options.link.values())]


def _with_links(options: Options, links: dict[str, str]) -> Options:
    return Options(**vars(options) | {"link": {stress: values.link(name) for stress, name in links.items()}})


def _models(result: Comparison, units: Units) -> Part:
    priors = {name: posterior.priors for name, posterior in result.posteriors.items()}
    lines = [f"{name}. " + "; ".join(map(": ".join, own.items())) for name, own in priors.items()]
    words = " ".join(result.best.model.in_words(units))
    return Part([Section("The best model", [words]), Section("Priors", lines)], {"priors": priors})


def _ranking(result: Comparison, failed: dict[str, str]) -> Part:
    """With the B10 life, since models that fit alike can differ widely in what they say of it."""
    table: dict[Any, Any] = result.table.to_dict("index")
    rows, lives = [], {name: _b10_lives(posterior) for name, posterior in result.posteriors.items()}
    for name, row in table.items():
        scores = [f"{row[column]:.1f}" for column in ("elpd", "elpd_diff", "diff_se")]
        rows.append([name if row["reliable"] else f"{name} (unreliable)", *scores])
        row |= lives[name]
        rows[-1] += [text for life in lives[name].values() for text in figures(list(life.values()))]
    header = ["", "score", "gap to\nthe best", "se"]
    for label in next(iter(lives.values())):
        header += [label, "95% equal-\ntailed from", "to"]
    absent = [
        f"Not fitted: {joined(name for name in failed if failed[name] == reason)}. {reason}"
        for reason in dict.fromkeys(failed.values())
    ]
    section = Section("Ranking", [Table(header, rows), Aside(_KEY), *absent])
    return Part([section], {"ranking": table, "failed": failed})


def _b10_lives(posterior: Posterior) -> dict[str, dict[str, float]]:
    """That of each of a few groups. There is none where the fit has no one life."""
    found = {}
    with suppress(BayesLifeError):
        for group in headlines.groups_asked(posterior.source.problem.structure.covariates)[:_MOST_GROUPS]:
            life = posterior.life_quantile(0.1, group=group)
            found[indexed("B10", group)] = {"median": life.median(), **life.eti()._asdict()}
    return found


def _link_names(text: str) -> list[str]:
    return [look_up("link", name, {own: own for own in values.LINKS}) for name in values.names(text)]


_FAMILIES = Option(
    "--model",
    "MODEL,...",
    "Any that `fit` takes. By default the usual ones that there are failures enough for.",
    lives.lives,
)
_LINKS = ByStress(
    "--link",
    "LINK,...",
    f"Any of {', '.join(values.LINKS)}. For several stresses, HEADER=LINK,... for each.",
    for_each(_link_names),
)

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
