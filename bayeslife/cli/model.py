"""The model that the options describe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayeslife.cli.options import STRUCTURE, Options
from bayeslife.cli.priors import keywords
from bayeslife.cli.source import Source
from bayeslife.cli.values import Setting
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.families import Family, Model
from bayeslife.lifetimes.links import Arrhenius, Link
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress, StressStrength
from bayeslife.lifetimes.structure import SIDES

_TEMPERATURES = {"°C": "C", "K": "K"}
_COLD = 200  # kelvins; a use level below this was more likely meant in °C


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


def stress_unit(options: Options, source: Source | None = None) -> str | None:
    """The unit of the stresses, if anything says."""
    spelled = {option: header for header, option in _TEMPERATURES.items()}
    return spelled.get(options.temperature_unit) or (source.stress_unit if source else None)


def _check_needs(options: Options, has_changes: bool) -> None:
    """No option is dropped in silence."""
    for name in ("ordered", "rule", "levels"):
        if getattr(options, name) and not has_changes:
            raise BayesLifeError(f"--{name} is for a step-stress test. Give the times with --changes.")
    if options.use is not None and not options.link:
        raise BayesLifeError("--use needs a law that ties life to stress. Add --link, such as inverse-power.")
    if options.temperature_unit and not (options.link and issubclass(options.link, Arrhenius)):
        raise BayesLifeError("--temperature-unit is for --link arrhenius or eyring. Leave it out.")


def _link(options: Options, source: Source | None, slope: Any) -> Link | None:
    if options.link is None:
        return None
    link: type[Link] = options.link
    if issubclass(link, Arrhenius):
        unit = _temperature_unit(options.temperature_unit, source.stress_unit if source else None)
        if unit == "K" and options.use is not None and 0 < options.use < _COLD:
            warn(
                f"Temperatures are taken in kelvins, so --use {options.use:g} is "
                f"{options.use - 273.15:.0f} °C. If you meant °C, convert it."
            )
        return link(unit, slope=slope)
    return link(slope=slope)


def _temperature_unit(option: str | None, header: str | None) -> str:
    if header == "°F":
        raise BayesLifeError("The file's temperatures are in °F. Convert them to °C or K.")
    from_file = _TEMPERATURES.get(header or "")
    if option and from_file and option != from_file:
        raise BayesLifeError(
            f"--temperature-unit says {option}, but the file's header says {header}. Mend one."
        )
    if not (unit := option or from_file):
        other = f" The file's stresses are in {header!r}: is this the right --link?" if header else ""
        raise BayesLifeError(f"Say how temperatures are given, with --temperature-unit C or K.{other}")
    return unit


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
