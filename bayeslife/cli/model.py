"""The model that the options describe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayeslife.cli.lives import Life
from bayeslife.cli.options import STRUCTURE, Options
from bayeslife.cli.priors import Priors
from bayeslife.cli.source import Source
from bayeslife.cli.stresses import check_stresses, link_of, use_levels
from bayeslife.cli.values import Setting
from bayeslife.data.stresses import UNNAMED
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.model import Model
from bayeslife.lifetimes.models.accelerated import Accelerated
from bayeslife.lifetimes.models.batches import Batches
from bayeslife.lifetimes.models.competing_risks import CompetingRisks
from bayeslife.lifetimes.models.grouped import Grouped
from bayeslife.lifetimes.models.step_stress import StepStress
from bayeslife.lifetimes.models.stress_strength import SIDES, StressStrength


def model_of(options: Options, source: Source | None = None) -> Model:
    """The model for `source`, which may settle the changes, the unit of temperature and stress-strength."""
    has_sides = source is not None and isinstance(source.data, dict)
    if has_sides or (isinstance(options.model, dict) and set(options.model) == set(SIDES)):
        if source and not has_sides:
            raise BayesLifeError("A family for each side needs two samples. Name the second with --against.")
        model: Model = _stress_strength(options)
    else:
        model = _one_sample(options, source)
    check_stresses(model, options, source)
    return model


def design_of(options: Options) -> dict[str, Any]:
    """The arguments that say how simulated tests come about, beside the model, the scheme and the units."""
    truth = {setting.label: setting.value for setting in options.truth}
    if len(truth) < len(options.truth):
        raise BayesLifeError("--truth gives one value twice. Give each label once.")
    return {"truth": truth or None, "inspections": options.inspections, "seed": options.seed}


def varying(options: Options) -> list[str]:
    """The parameters that differ by group. Whoever names a column of groups wants them told apart."""
    if not options.vary and not options.batches and getattr(options, "group_column", None):
        return ["scale"]
    return [name for names in options.vary for name in names]


def _one_sample(options: Options, source: Source | None) -> Model:
    """From the inside out: the life, the stress, the causes and the groups."""
    changes = options.changes or (source.changes if source else ())
    _check_needs(options, bool(changes))
    by_cause = options.by_cause or options.masked is not None or isinstance(options.model, dict)
    steps = 1 if options.link else len(changes) + 1
    priors = Priors(options.prior, steps, ordered=options.ordered, by_cause=by_cause)

    def stressed(life: Life, cause: str | None = None) -> Model:
        unstressed = life.model(priors, cause)
        if changes:
            return _stepped(unstressed, changes, options, source, priors, cause)
        return _accelerated(unstressed, options, source, priors, cause) if options.link else unstressed

    model: Any
    if isinstance(options.model, dict):
        model = {cause: stressed(life, cause) for cause, life in options.model.items()}
    else:
        model = stressed(options.model)
    if by_cause:
        model = CompetingRisks(model, masked=options.masked)
    if options.batches:
        model = Batches(model, priors.of("spread"))
    elif vary := varying(options):
        model = Grouped(model, vary)
    priors.check_all_used()
    whole: Model = model
    return whole


def _check_needs(options: Options, has_changes: bool) -> None:
    """No option is dropped in silence."""
    for name in ("ordered", "rule", "levels"):
        if getattr(options, name) and not has_changes:
            raise BayesLifeError(f"--{name} is for a step-stress test. Give the times with --changes.")
    if options.use and not options.link:
        raise BayesLifeError("--use needs a life-stress relationship. Add --link, such as inverse-power.")
    if options.temperature_unit and not options.link:
        raise BayesLifeError("--temperature-unit is for a model with --link. Add one, or leave it out.")
    for flag, is_given in (("--interaction", options.interaction), ("--shape-slope", options.shape_slope)):
        if is_given and (has_changes or not options.link):
            raise BayesLifeError(f"{flag} is for a model with --link and no --changes. Leave it out.")
    if options.interaction and len(options.link) != 2:
        raise BayesLifeError(
            "--interaction is between two stresses. Give a --link for each, or leave it out."
        )
    if has_changes and len(options.link) > 1:
        raise BayesLifeError("--changes takes one --link. For steps among several stresses give --profiles.")
    if options.vary and options.batches:
        raise BayesLifeError("--vary takes the groups as fixed, and --batches as random. Choose one.")


def _stepped(
    life: Model, changes: Any, options: Options, source: Source | None, priors: Priors, cause: str | None
) -> Model:
    settings = {"rule": options.rule, "levels": options.levels}
    if options.link:
        (name,) = options.link
        settings["link"] = link_of(name, options, source, priors.of("slope", None, cause))
        settings["use"] = use_levels(options)[name]
    else:
        settings["ratio"] = priors.of("ratio", None, cause)
    given = {keyword: value for keyword, value in settings.items() if value is not None}
    return StepStress(life, changes, ordered=options.ordered, **given)


def _accelerated(
    life: Model, options: Options, source: Source | None, priors: Priors, cause: str | None
) -> Model:
    def term(keyword: str, stress: str | None = None) -> Any:
        prior = priors.of(keyword, stress, cause)
        return True if prior is None else prior

    settings: dict[str, Any] = {
        "link": {
            name: link_of(name, options, source, priors.of("slope", name, cause)) for name in options.link
        },
        "use": use_levels(options),
    }
    if options.shape_slope:
        settings["shape_slope"] = {name: term("shape_slope", name) for name in options.link}
    if UNNAMED in options.link:
        settings = {keyword: by_stress[UNNAMED] for keyword, by_stress in settings.items()}
    return Accelerated(life, **settings, interaction=term("interaction") if options.interaction else None)


def _stress_strength(options: Options) -> StressStrength:
    for option in STRUCTURE:
        if getattr(options, option.name or "", None):
            raise BayesLifeError(f"{option.opts[0]} does not apply to stress-strength. Leave it out.")
    lives = options.model if isinstance(options.model, dict) else dict.fromkeys(SIDES, options.model)
    if set(lives) != set(SIDES):
        raise BayesLifeError("Give --model one family, or two as in strength=weibull,stress=lognormal.")
    models = {}
    for side, life in lives.items():
        priors = Priors(_of_side(options.prior, side))
        models[side] = life.model(priors)
        priors.check_all_used()
    return StressStrength(**models)


def _of_side(settings: Sequence[Setting], side: str) -> list[Setting]:
    """A name without a side is meant for both."""
    others = tuple(f"{other}." for other in SIDES if other != side)
    own = [setting for setting in settings if not setting.name.startswith(others)]
    return [setting._replace(name=setting.name.removeprefix(f"{side}.")) for setting in own]
