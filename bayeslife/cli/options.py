"""The options that commands share, so that each has one name and one meaning everywhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

import click

from bayeslife.cli import lives, values
from bayeslife.cli.syntax import by_name, look_up
from bayeslife.data.files.cells import quoted
from bayeslife.data.files.options import COLUMN_OPTIONS
from bayeslife.errors import BayesLifeError

Options: TypeAlias = SimpleNamespace  # one attribute for each option of a command

DEFAULT_SEED = 1
# click caches the help flags of a command at its first use, which may be without its group.
_HELP_FLAGS = {"help_option_names": ["-h", "--help"]}


class Option(click.Option):
    """An option whose text `meaning` turns into a value. With neither that nor a metavar it is a flag."""

    def __init__(
        self,
        name: str,
        metavar: str | None,
        help: str,
        meaning: Callable[[str], Any] = str,
        *,
        default: str | None = None,
        repeat: bool = False,
        required: bool = False,
    ) -> None:
        self._meaning, self._fallback, self._repeat = meaning, default, repeat
        self._definition = name, metavar, help, meaning
        help += " May be repeated." * repeat + (f" Default: {default}." if default else "")
        if metavar is None:
            super().__init__([name], is_flag=True, help=help)
        else:
            # Click would let the last of two values win in silence.
            super().__init__(
                [name], metavar=metavar, help=help, multiple=True, required=required, callback=self._value
            )

    def but(self, **changes: Any) -> Option:
        """The same option, for a command in which it is required or may be repeated."""
        return type(self)(*self._definition, **{"default": self._fallback, "repeat": self._repeat, **changes})

    def _value(self, context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> Any:
        if len(texts) > 1 and not self._repeat:
            raise BayesLifeError(f"{self.opts[0]} is given {len(texts)} times. Give it once.")
        found = [self._meant(text) for text in texts or ([self._fallback] if self._fallback else [])]
        return found if self._repeat else next(iter(found), None)

    def _meant(self, text: str) -> Any:
        try:
            return self._meaning(text)
        except BayesLifeError as error:
            raise BayesLifeError(error.message.after(f"{self.opts[0]} {quoted(text)}:")) from None


class ByStress(Option):
    """An option whose value is a dict by stress, from text such as `volts=5`. A lone one has no name."""

    def _value(self, context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> Any:
        pairs = [pair for text in texts for pair in self._meant(text).items()]
        found = dict(pairs)
        if len(found) < len(pairs) or ("" in found and len(found) > 1):
            raise BayesLifeError(
                f"{self.opts[0]} is given twice. Give it once, or once for each stress by name."
            )
        return found


def for_each(meaning: Callable[[str], Any]) -> Callable[[str], dict[str, Any]]:
    """The meaning of the text of a `ByStress` option."""
    return lambda text: {name: meaning(own) for name, own in by_name(text).items()}


class Command(click.Command):
    """A command whose help lists its options under headings. `action`'s docstring describes it."""

    def __init__(
        self, action: Callable[[Options], None], groups: dict[str, list[Option]], *, reads_file: bool = False
    ) -> None:
        self._groups = groups
        parameters: list[click.Parameter] = [click.Argument(["file"], required=False)] * reads_file
        parameters += [option for group in groups.values() for option in group]
        super().__init__(
            action.__name__,
            context_settings=_HELP_FLAGS,
            callback=lambda **given: action(Options(**given)),
            params=parameters,
            help=action.__doc__,
        )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BayesLifeError as error:
            # The message begins with the name of an argument, which the user gave as an option.
            if error.argument and any(f"--{error.argument}" in own.opts for own in self.params):
                raise BayesLifeError(f"--{error.message.in_shell}") from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, group in self._groups.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [record for option in group if (record := option.get_help_record(ctx))], 24
                )


def one_of(*words: str) -> Callable[[str], str]:
    """The meaning of a word from a fixed list: the word as Python spells it."""
    return lambda text: look_up("choice", text, {word: word.replace("-", "_") for word in words})


_COLUMN_CONTENTS = {
    "time": "times",
    "status": "status",
    "count": "counts of units",
    "cause": "causes",
    "stress": "stresses",
    "group": "groups, such as suppliers or batches",
    "last_seen": "last inspections before failure",
    "entry": "ages at entry",
    "truncated_at": "ages by which a unit had to fail to be seen",
    "removed": "survivors withdrawn",
    "number_failed": "units newly found failed at each readout",
    "inspected": "units inspected once, at that readout",
    "at_risk": "units still on test at each readout",
}

EXAMPLE = Option("--example", "NAME", "A built-in example in place of FILE, such as simulated_field.")
AGAINST = Option(
    "--against", "FILE", "Stress-strength: FILE holds the strengths, and this file the stresses."
)
SCHEME = Option(
    "--scheme",
    "SCHEME",
    'How the test ends, such as "TypeI(500)" or "ProgressiveII([5, 0*9])".',
    values.scheme,
)
UNITS = Option("--units", "N", "How many are on test; by stress, as in 60=20,80=10.", values.units)
INSPECTIONS = Option("--inspections", "T,...", "Failures are found only at these times.", values.numbers)
TRUTH = Option(
    "--truth", "NAME=X", "A true value, such as shape=2, or rate=0.8,2.2 by step.", values.truth, repeat=True
)
READING = [
    *(
        Option(
            f"--{role.replace('_', '-')}-column",
            "HEADER",
            f"The column of {_COLUMN_CONTENTS[role]}.",
            repeat=role == "stress",
        )
        for role in COLUMN_OPTIONS
    ),
    Option("--ignore-column", "HEADER", "A column to leave out.", repeat=True),
    Option("--failed-code", "CODE", "The status code of a failure.", repeat=True),
    Option("--left-code", "CODE", "That of a unit that failed before its time.", repeat=True),
    Option("--interval-code", "CODE", "That of a unit that failed between two times.", repeat=True),
    Option("--profiles", "FILE", "A table of the stress profiles that the data names."),
    Option("--sheet", "NAME", "The spreadsheet's sheet."),
    Option("--decimal", ".|,", "The decimal mark, where the file does not show it."),
    Option("--encoding", "NAME", "Of a text file that is not Unicode, such as cp1251."),
]

FAMILY = Option(
    "--model",
    "MODEL",
    f'A family: {", ".join(lives.FAMILIES)}. Or "shifted(weibull)" with a threshold, '
    '"limited-failure(weibull)", "mixture(weibull, lognormal)", or one for each cause, as in '
    "early=weibull,wear=gamma.",
    lives.life_or_lives,
    default="weibull",
)
LEVELS = Option("--levels", "S,...", "The stress in each step.", values.numbers)
USE = Option("--use", "S", "The stress in service.", values.number)
CHANGES = Option(
    "--changes",
    "T,...",
    'Step-stress: the times at which the stress changes, or "AtFailures(4, 10)".',
    values.changes,
)
STRUCTURE = [
    CHANGES,
    Option("--ordered", None, "Life can only shorten from step to step."),
    Option(
        "--rule",
        "RULE",
        "cumulative-exposure (the default), or tampered-failure-rate (also called khamis-higgins).",
        one_of("cumulative-exposure", "tampered-failure-rate", "khamis-higgins"),
    ),
    LEVELS,
    ByStress(
        "--link",
        "LINK",
        f"How life depends on stress: {', '.join(values.LINKS)}. For several stresses, HEADER=LINK for each.",
        for_each(values.link),
    ),
    ByStress(
        "--use", "S", "The stress in service; for several, as in celsius=40,volts=5.", for_each(values.number)
    ),
    Option("--interaction", None, "The effect of each of two stresses depends on the other."),
    Option("--shape-slope", None, "The shape varies with stress too."),
    Option(
        "--temperature-unit",
        "C|K",
        "Of stresses that are temperatures, unless the file says.",
        one_of("C", "K"),
    ),
    Option("--by-cause", None, "Give each cause of failure its own parameters."),
    Option(
        "--masked", "MARK", "By cause, where a cause such as 1|2 is one of those, and a blank one is any."
    ),
    Option(
        "--vary",
        "NAME,...",
        "The parameters that differ by group; with --group-column, by default the scale.",
        values.names,
        repeat=True,
    ),
    Option("--batches", None, "The groups are a random sample of batches."),
]
PRIOR = Option(
    "--prior",
    "NAME=PRIOR",
    'A prior, such as "shape=Range(1.5, 3)" or "B10=LogNormal(8, 1)", or a known value: shape=2.',
    values.prior,
    repeat=True,
)
MODEL = [FAMILY, *STRUCTURE, PRIOR]

PROB = Option("--prob", "P", "The probability of each interval.", values.probability, default="0.95")
DRAWS = Option("--draws", "N", "How many posterior draws.", values.whole_number)
SEED = Option("--seed", "N", "Of the random numbers.", values.whole_number, default=str(DEFAULT_SEED))
JSON = Option("--json", None, "Print one JSON object in place of the text.")
STRESS = Option(
    "--stress",
    "S",
    "Answer for this stress in place of the use level: a number, celsius=60,volts=5 or a profile such as "
    '"steps([16], [30, 60], period=24)".',
    values.stress,
)
STEP = Option("--step", "N", "Answer for the stress of this step, held from the start.", values.whole_number)
WORKERS = Option("--workers", "N", "How many processes; by default one for each core.", values.whole_number)


def replications(default: int) -> Option:
    return Option(
        "--replications", "N", "How many simulated tests.", values.whole_number, default=str(default)
    )
