"""`bayeslife plan`: questions about a test that has yet to be run."""

from __future__ import annotations

from pathlib import PurePath
from typing import Any

import click

from bayeslife.arguments import whole_number
from bayeslife.atomic import replacing
from bayeslife.cli import options, values
from bayeslife.cli.design import design_part, plan_in_words, spelled, truth_of
from bayeslife.cli.model import design_of, model_of
from bayeslife.cli.options import Command, Option, Options, one_of
from bayeslife.cli.output import collecting, show
from bayeslife.cli.priors import Priors
from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.models.step_stress import MAX_STEPS, AtFailures
from bayeslife.planning import demonstration as demonstrations
from bayeslife.planning.characteristics import operating_characteristics
from bayeslife.planning.optimal_changes import optimal_changes
from bayeslife.planning.optimal_levels import optimal_levels
from bayeslife.planning.optimal_removals import optimal_removals
from bayeslife.planning.optimal_step import StepPlan, optimal_step
from bayeslife.planning.plan import Plan
from bayeslife.planning.units_needed import units_needed
from bayeslife.wording import figure, given, percent

_OUTLOOK_WORDS = {
    "duration": "mean duration",
    "duration_95": "95% of tests end by",
    "failures": "expected failures",
    "empty": "chance of no failure",
    "any_empty": "chance of any empty step or cause",
}


def levels(options: Options) -> None:
    """The stresses of a constant-stress test, and the units at each."""
    with collecting() as warned:
        model, truth = model_of(options), truth_of(options)
        chosen = _attributes(options, "units", "highest", "middle", "replications", "seed", "workers")
        plan = optimal_levels(model, options.scheme, truth=truth, p=options.b_life, **chosen)
        _draw(plan, options)
    names = (
        "levels",
        "allocation",
        "quantity",
        "se",
        "expected_failures",
        "prob_no_failure",
        "any_empty",
        "notes",
    )
    record = _attributes(plan, *names) | {"simulated": None}
    if plan.simulated:
        figures = plan.simulated._asdict().items()
        record["simulated"] = {name: own._asdict() for name, own in figures if name != "replications"}
    design = design_part(model, options, plan_in_words(options.scheme, options.units) + ".")
    show([design, Part([_section(*plan.display())], {"plan": record})], warned(), options.json)


def demonstration(options: Options) -> None:
    """The smallest test that shows a required reliability.

    Give --units for the duration, or --duration for the units. With neither, the units run for --time.
    """
    names = "reliability", "time", "confidence", "failures", "units", "duration"
    with collecting() as warned:
        plan = demonstrations.demonstration(**_attributes(options, *names, "shape"), prior=_belief(options))
        passing = [(scale, plan.prob_pass(scale)) for scale in options.true_scale or ()]
        _draw(plan, options)
    title, header, rows, notes = plan.display()
    rows += [(f"probability of passing at a scale of {given(scale)}", own) for scale, own in passing]
    record = _attributes(plan, *names, "shape", "prior_probability", "assurance")
    record["prob_pass"] = [{"scale": scale, "probability": own} for scale, own in passing]
    show([Part([_section(title, header, rows, notes)], {"plan": record})], warned(), options.json)


def _belief(options: Options) -> Any:
    """A prior on the reliability, a model with priors, a saved posterior, or none."""
    on_reliability = [own.value for own in options.prior if own.label == "reliability"]
    on_model = options.model is not None or len(options.prior) > len(on_reliability)
    if len(on_reliability) + on_model + (options.posterior is not None) > 1:
        raise BayesLifeError(
            "Give one of these: a --prior on reliability, a --model with its priors, or --posterior."
        )
    if options.true_scale and (on_model or options.posterior):
        raise BayesLifeError(
            "--true-scale needs a known --shape. With these priors, see the assurance instead."
        )
    if options.posterior is not None:
        from bayeslife.fitting.loading import load

        return load(options.posterior)
    if not on_model:
        return next(iter(on_reliability), None)
    if options.model is None or isinstance(options.model, dict):
        raise BayesLifeError("Priors on parameters need one family, as in --model weibull.")
    priors = Priors(options.prior)
    model = options.model.model(priors)
    priors.check_all_used()
    return model


def removals(options: Options) -> None:
    """The progressive Type-II scheme that pins a B-life down best."""
    with collecting() as warned:
        model, truth = model_of(options), truth_of(options)
        chosen = _attributes(options, "units", "failures", "step", "stress", "duration")
        plan = optimal_removals(model, truth=truth or {}, p=options.b_life, **chosen)
        _draw(plan, options)
    record = _attributes(plan, "quantity", "se", "duration", "type_ii_se", "type_ii_duration", "exhaustive")
    design = design_part(
        model, options, f"Units {spelled(options.units)}, with failures {spelled(options.failures)}."
    )
    result = Part([_section(*plan.display())], {"plan": {"scheme": spelled(plan.scheme), **record}})
    show([design, result], warned(), options.json)


def length(options: Options) -> None:
    """The best common length of steps, from guessed exponential lives."""
    names = ("levels", "mean_lives", "use", "criterion", "removed", "units")
    fractions = options.survivors_removed
    with collecting() as warned:
        shares = fractions[0] if fractions and len(fractions) == 1 else fractions
        plan = optimal_step(**_attributes(options, *names), shares=shares)
        _draw(plan, options)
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
    if plan.local:
        notes.append("It is better still towards an end of the feasible lengths.")
    if plan.units is None:
        notes.append("The fraction failing is of all the units that start the test.")
    else:
        notes.append("The figures suppose that the test reaches its last step.")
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
    numbers = range(1, whole_number("--steps", steps, least=2, most=MAX_STEPS))
    options.changes = AtFailures(numbers) if options.at_failures else [1e300 * own for own in numbers]
    with collecting() as warned:
        test = _attributes(options, "units", "duration", "withdraw_at_changes")
        plan = optimal_changes(model_of(options), options.scheme, **test, **_aim(options))
        _draw(plan, options)
    record = _attributes(plan, "changes", "as_good", "at_edge", "quantity", "value", "value_se", "duration")
    record |= {"at_failures": plan.at_failures, "scheme": repr(plan.scheme)}
    design = design_part(plan.model, options, plan_in_words(plan.scheme, options.units) + ".")
    show([design, Part([_section(*plan.display())], {"plan": record})], warned(), options.json)


def units(options: Options) -> None:
    """How many units give a B-life within a factor."""
    with collecting() as warned:
        model = model_of(options)
        wanted = _attributes(options, "within", "prob", "allocation")
        size = units_needed(model, options.scheme, **wanted, **_aim(options))
        _draw(size, options)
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


def _draw(plan: Plan | StepPlan, options: Options) -> None:
    if options.plot is None:
        return
    from matplotlib.figure import Figure

    from bayeslife.display import plot

    picture = Figure(figsize=(6.4, 4.2), layout="constrained")
    plot.criterion(plan, ax=picture.subplots())
    with replacing(options.plot) as temporary:
        picture.savefig(temporary, format=_picture_format(options.plot), dpi=150)


def _picture_format(path: str) -> str:
    return PurePath(path).suffix.lower().removeprefix(".")


def _picture_path(path: str) -> str:
    if _picture_format(path) not in ("png", "svg", "pdf"):
        raise BayesLifeError("End the name of the file in .png, .svg or .pdf.")
    return path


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


_PLOT = Option("--plot", "FILE", "Draw the plan in this .png, .svg or .pdf file.", _picture_path)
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
    Option("--survivors-removed", "FRACTION,...", "Instead, the fraction of the survivors.", values.numbers),
    options.UNITS,
    _PLOT,
    options.JSON,
]
_STEPS = Option("--steps", "N", "How many steps; by default as many as --levels, or 2.", values.whole_number)
_TEST = [options.SCHEME.but(required=True), options.INSPECTIONS]
_B_LIFE = Option("--b-life", "PERCENT", "The life to pin down.", values.percentage, default="10")
_DURATION = Option("--duration", "T", "A limit on its expected duration.", values.number)
_AIM = [
    _B_LIFE,
    options.STRESS,
    options.STEP,
]
_COMPUTATION = [options.replications(1000), options.SEED, options.WORKERS, _PLOT, options.JSON]
_CHANGES = {
    "Model": [_STEPS if own is options.CHANGES else own for own in [*options.MODEL, options.TRUTH]],
    "Test": [
        *_TEST,
        options.UNITS,
        _DURATION,
        Option("--at-failures", None, "The stress changes at numbers of failures, and not at times."),
        Option(
            "--withdraw-at-changes", None, "The withdrawals of a ProgressiveI scheme move with the changes."
        ),
    ],
    "Aim": _AIM,
    "Computation and output": _COMPUTATION,
}
_UNITS = {
    "Model": [*options.MODEL, options.TRUTH],
    "Test": [
        *_TEST,
        Option(
            "--allocation",
            "S=N,...",
            "The units' proportions by stress or side: 60=4,80=1.",
            values.allocation,
        ),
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
_LEVELS = {
    "Model": [*options.MODEL, options.TRUTH],
    "Test": [
        options.SCHEME.but(required=True),
        Option("--units", "N", "How many there are in all.", values.whole_number, required=True),
        Option(
            "--highest", "S", "The highest stress at which the model holds.", values.number, required=True
        ),
        Option(
            "--middle",
            "FRACTION",
            "Of the units, to run at a third level half way.",
            values.number,
            default="0",
        ),
    ],
    "Aim": [_B_LIFE],
    "Computation and output": [
        Option("--replications", "N", "Simulate and fit so many tests of the plan.", values.whole_number),
        options.SEED,
        options.WORKERS,
        _PLOT,
        options.JSON,
    ],
}
_DEMONSTRATION = {
    "Requirement": [
        Option("--reliability", "R", "The fraction that must survive.", values.probability, required=True),
        Option("--time", "T", "The age that they must reach.", values.number, required=True),
        Option("--confidence", "P", "With which passing shows that.", values.probability, default="0.95"),
    ],
    "Test": [
        Option("--units", "N", "How many are on test.", values.whole_number),
        Option("--duration", "T", "For how long each runs.", values.number),
        Option("--failures", "N", "The most that still pass.", values.whole_number, default="0"),
        Option("--shape", "X", "The Weibull shape, taken as known.", values.number, default="1"),
    ],
    "Bayesian form": [
        Option(
            "--prior",
            "NAME=PRIOR",
            'Either "reliability=Beta(20, 1)", or one for each parameter of --model.',
            values.prior,
            repeat=True,
        ),
        options.FAMILY.but(default=None),
        Option("--posterior", "FILE.nc", "That of an earlier test, as `fit --save` wrote it."),
    ],
    "Output": [
        Option("--true-scale", "X,...", "Give the probability of passing at these scales.", values.numbers),
        _PLOT,
        options.JSON,
    ],
}
_REMOVALS = {
    "Model": [*options.MODEL, options.TRUTH.but(required=True)],
    "Test": [
        Option(
            "--units",
            "N",
            "How many are on test; for stress-strength, on each side.",
            values.units,
            required=True,
        ),
        Option("--failures", "N", "How many of them are to fail.", values.units, required=True),
        _DURATION,
    ],
    "Aim": _AIM,
    "Output": [_PLOT, options.JSON],
}

command = click.Group(
    "plan",
    [
        Command(demonstration, _DEMONSTRATION),
        Command(levels, _LEVELS),
        Command(removals, _REMOVALS),
        Command(length, {"Options": _LENGTH}),
        Command(changes, _CHANGES),
        Command(units, _UNITS),
        Command(outlook, _OUTLOOK),
    ],
    help="Plan a test: its stresses, steps, withdrawals and size, and what to expect of it.",
)
