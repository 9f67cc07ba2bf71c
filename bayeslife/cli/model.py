"""The model that the options describe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayeslife.cli.options import STRUCTURE, Options
from bayeslife.cli.priors import keywords
from bayeslife.cli.source import Source
from bayeslife.cli.temperatures import arrhenius_unit, check_temperatures, stress_unit
from bayeslife.cli.values import Setting
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Family, Model
from bayeslife.lifetimes.links import Arrhenius, Link
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress, StressStrength
from bayeslife.lifetimes.structure import SIDES


def model_of(options: Options, source: Source | None = None) -> Model:
    """The model for `source`, which may settle the changes, the unit of temperature and stress-strength."""
    has_sides = source is not None and isinstance(source.data, dict)
    if has_sides or isinstance(options.model, dict):
        if source and not has_sides:
            raise BayesLifeError("A family for each side needs two samples. Name the second with --against.")
        return _stress_strength(options)
    changes = options.changes or (source.changes if source else ())
    _check_needs(options, bool(changes))
    extra = ["ratio"] * options.ordered + ["slope"] * bool(options.link)
    steps = 1 if options.link else len(changes) + 1
    given = keywords(options.prior, [*options.model._parameters(), *extra], steps, options)
    link = _link(options, source, given.pop("slope", None))
    stepping = {
        name: value
        for name, value in (("ratio", given.pop("ratio", None)), ("rule", options.rule))
        if value is not None
    }
    model: Family | StepStress | Accelerated = options.model(**given)
    assert isinstance(model, Family)
    if changes:
        model = StepStress(
            model,
            changes,
            ordered=options.ordered,
            levels=options.levels,
            link=link,
            use=options.use,
            **stepping,
        )
    elif link:
        model = Accelerated(model, link=link, use=options.use)
    return CompetingRisks(model) if options.by_cause else model


def design_of(options: Options) -> dict[str, Any]:
    """The arguments that say how simulated tests come about, beside the model, the scheme and the units."""
    truth = {setting.label: setting.value for setting in options.truth}
    if len(truth) < len(options.truth):
        raise BayesLifeError("--truth gives one value twice. Give each label once.")
    return {"truth": truth or None, "inspections": options.inspections, "seed": options.seed}


def _check_needs(options: Options, has_changes: bool) -> None:
    """No option is dropped in silence."""
    for name in ("ordered", "rule", "levels"):
        if getattr(options, name) and not has_changes:
            raise BayesLifeError(f"--{name} is for a step-stress test. Give the times with --changes.")
    if options.use is not None and not options.link:
        raise BayesLifeError("--use needs a law that ties life to stress. Add --link, such as inverse-power.")
    if options.temperature_unit and not options.link:
        raise BayesLifeError("--temperature-unit is for a model with --link. Add one, or leave it out.")


def _link(options: Options, source: Source | None, slope: Any) -> Link | None:
    if options.link is None:
        return None
    link: type[Link] = options.link
    check_temperatures(options, source)
    if issubclass(link, Arrhenius):
        return link(arrhenius_unit(stress_unit(options, source)), slope=slope)
    return link(slope=slope)


def _stress_strength(options: Options) -> StressStrength:
    for option in STRUCTURE:
        if (value := getattr(options, option.name or "")) is not None and value is not False:
            raise BayesLifeError(f"{option.opts[0]} does not apply to stress-strength. Leave it out.")
    families = options.model if isinstance(options.model, dict) else dict.fromkeys(SIDES, options.model)
    if set(families) != set(SIDES):
        raise BayesLifeError("Give --model one family, or two as in strength=weibull,stress=lognormal.")
    return StressStrength(
        **{
            side: family(**keywords(_of_side(options.prior, side), family._parameters(), 1, options))
            for side, family in families.items()
        }
    )


def _of_side(settings: Sequence[Setting], side: str) -> list[Setting]:
    """A name without a side is meant for both."""
    others = tuple(f"{other}." for other in SIDES if other != side)
    own = [setting for setting in settings if not setting.name.startswith(others)]
    return [setting._replace(name=setting.name.removeprefix(f"{side}.")) for setting in own]
