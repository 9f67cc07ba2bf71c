"""`bayeslife plan`: four questions about a test that has yet to be run."""

from __future__ import annotations

from typing import Any

import click

from bayeslife.arguments import whole_number
from bayeslife.cli import options, values
from bayeslife.cli.design import design_part, plan_in_words
from bayeslife.cli.model import design_of, model_of
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import collecting, show
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.lifetimes.models.step_stress import MAX_STEPS
from bayeslife.planning.characteristics import operating_characteristics
from bayeslife.planning.optimal_changes import optimal_changes
from bayeslife.planning.optimal_step import StepPlan, optimal_step
from bayeslife.planning.units_needed import units_needed
from bayeslife.wording import figure, given, percent

_OUTLOOK_WORDS = {
    "duration": "mean duration",
    "duration_95": "95% of tests end by",
    "failures": "expected failures",
    "empty": "chance of no failure",
    "any_empty": "chance of any empty step or cause",
}


def length(options: Options) -> None:
    """The best common length of steps, from guessed exponential lives."""
    names = ("levels", "mean_lives", "use", "criterion", "removed", "units")
    with collecting() as warned:
        plan = optimal_step(**{name: getattr(options, name) for name in names})
    record = _attributes(plan, "length", "local", "changes", "shares", "failures", "criterion", "value")
    show(
        [Part([_steps_section(plan, options.removed)], {"plan": record | {"scheme": repr(plan.scheme)}})],
        warned(),
        options.json,
    )


def _steps_section(plan: StepPlan, removed: float) -> Section:
    failing = "expected\nfraction failing" if plan.units is None else "expected\nfailures"
    columns = zip(
        plan.levels, plan.scheme.times, plan.failures, [*map(figure, plan.shares), "all"], strict=True
    )
    rows = [
        [str(step), given(row[0]), figure(row[1]), figure(row[2]), row[3]]
        for step, row in enumerate(columns, 1)
    ]
    notes = [f"The {plan.criterion} criterion is {figure(plan.value)} there."]
    notes += ["It is better still towards an end of the feasible lengths."] * plan.local
    notes += ["The figures suppose that the test reaches its last step."] * (plan.units is not None)
    notes += ["The fraction failing is of all the units that start the test."] * (plan.units is None)
    if removed:
        notes.append(
            "Each fraction removed is of the units still working when that step ends. It is expected to "
            f"come to {percent(removed)} of the units that start the test, which is what --removed asks for."
        )
    header = ["step", "level", "ends at", failing, "fraction of\nsurvivors\nthen removed"]
    return Section(str(plan), [Table(header, rows), *notes])


def changes(options: Options) -> None:
    """The change times that pin a B-life down best, given the priors."""
    steps = options.steps if options.steps is not None else len(options.levels) if options.levels else 2
    # The search replaces these, and takes only their number.
    options.changes = [
        1e300 * change for change in range(1, whole_number("--steps", steps, least=2, most=MAX_STEPS))
    ]
    with collecting() as warned:
        plan = optimal_changes(
            model_of(options), options.scheme, units=options.units, duration=options.duration, **_aim(options)
        )
    record = _attributes(plan, "changes", "as_good", "at_edge", "quantity", "value", "value_se", "duration")
    design = design_part(plan.model, options, plan_in_words(options.scheme, options.units) + ".")
    show([design, Part([_section(*plan.display())], {"plan": record})], warned(), options.json)


def units(options: Options) -> None:
    """How many units give a B-life within a factor."""
    with collecting() as warned:
        model = model_of(options)
        wanted = _attributes(options, "within", "prob", "allocation")
        size = units_needed(model, options.scheme, **wanted, **_aim(options))
    record = _attributes(size, "units", "units_se", "by_stress", "quantity", "within", "prob", "duration")
    design = design_part(model, options, plan_in_words(options.scheme, None) + ".")
    show([design, Part([_section(*size.display())], {"plan": record})], warned(), options.json)


def outlook(options: Options) -> None:
    """A plan's duration, failures, and chance of an empty step."""
    with collecting() as warned:
        model = model_of(options)
        found = operating_characteristics(
            model,
            options.scheme,
            units=options.units,
            replications=options.replications,
            **design_of(options),
        )
    rows = [[_in_words(label), figure(own.value), figure(own.se, 2)] for label, own in found.items()]
    key = Aside(
        "In brackets are the step or the stress, and the cause. se is the simulation's standard error."
    )
    section = Section("What to expect", [Table(["", "value", "se"], rows), key])
    design = design_part(model, options, plan_in_words(options.scheme, options.units) + ".")
    record = {"outlook": {label: own._asdict() for label, own in found.items()}}
    show([design, Part([section], record)], warned(), options.json)


def _in_words(label: str) -> str:
    name, bracket, index = label.partition("[")
    return f"{_OUTLOOK_WORDS.get(name, name)} {bracket}{index}".rstrip()


def _aim(options: Options) -> dict[str, Any]:
    return {
        "p": options.b_life,
        **_attributes(options, "step", "stress", "replications", "workers"),
        **design_of(options),
    }


def _attributes(owner: object, *names: str) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in names}


def _section(title: str, header: list[str], rows: list[tuple[Any, ...]], notes: list[str]) -> Section:
    cells = [[figure(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return Section(title, [Table(header, cells), *notes])


_LENGTH = [
    options.LEVELS.but(required=True),
    Option("--mean-lives", "T,...", "A guess of the mean life at each level.", values.numbers, required=True),
    options.USE.but(required=True),
    Option(
        "--criterion",
        "C|D|A",
        "C for the surest mean life in service; D or A for the surest line of log life on stress.",
        one_of("C", "D", "A"),
        default="C",
    ),
    Option(
        "--removed", "FRACTION", "Of the initial units, taken off at each change.", values.number, default="0"
    ),
    options.UNITS,
    options.JSON,
]
_STEPS = Option("--steps", "N", "How many steps; by default as many as --levels, or 2.", values.whole_number)
_TEST = [options.SCHEME.but(required=True), options.INSPECTIONS]
_AIM = [
    Option("--b-life", "PERCENT", "The life to pin down.", values.percentage, default="10"),
    options.STRESS,
    options.STEP,
]
_COMPUTATION = [options.replications(1000), options.SEED, options.WORKERS, options.JSON]
_CHANGES = {
    "Model": [_STEPS if own is options.CHANGES else own for own in [*options.MODEL, options.TRUTH]],
    "Test": [
        *_TEST,
        options.UNITS,
        Option("--duration", "T", "A limit on its expected duration.", values.number),
    ],
    "Aim": _AIM,
    "Computation and output": _COMPUTATION,
}
_UNITS = {
    "Model": [*options.MODEL, options.TRUTH],
    "Test": [
        *_TEST,
        Option("--allocation", "S=N,...", "The units' proportions by stress: 60=4,80=1.", values.allocation),
    ],
    "Aim": [
        Option(
            "--within",
            "FACTOR",
            "1.5 asks for about estimate / 1.5 to estimate * 1.5.",
            values.number,
            required=True,
        ),
        options.PROB,
        *_AIM,
    ],
    "Computation and output": _COMPUTATION,
}
_OUTLOOK = {
    "Model": [*options.MODEL, options.TRUTH],
    "Test": [*_TEST, options.UNITS],
    "Computation and output": [options.replications(10_000), options.SEED, options.JSON],
}

command = click.Group(
    "plan",
    [
        Command(length, {"Options": _LENGTH}),
        Command(changes, _CHANGES),
        Command(units, _UNITS),
        Command(outlook, _OUTLOOK),
    ],
    help="Plan a test: its steps, its size, and what to expect of it.",
)
