"""Links, use levels and units from the options. Where the library warns of a stress, a command stops."""

from __future__ import annotations

import math
from typing import Any

from bayeslife.cli.options import Options
from bayeslife.cli.source import Source
from bayeslife.data.stresses import UNNAMED
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import cautions
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.links import Arrhenius, Link
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.words import Units, samples_of

_SPELLED = {"C": "°C", "K": "K"}


def units_of(options: Options, source: Source | None = None) -> Units:
    """What the file's headers and the options say."""
    read = Units.of(Covariates(), source and source.data).with_time(getattr(options, "time_unit", None))
    if not options.link:
        return read
    by_stress = {name: _stress_unit(name, options, read.of_stress(name)) for name in options.link}
    return Units(read.time, {name: unit for name, unit in by_stress.items() if unit})


def _stress_unit(name: str, options: Options, header: str | None) -> str | None:
    """Among several stresses, --temperature-unit is for those whose link takes a temperature."""
    is_meant = len(options.link) == 1 or issubclass(options.link[name], Arrhenius)
    if not (options.temperature_unit and is_meant):
        return header
    if header in cautions.TEMPERATURE_UNITS and header != _SPELLED[options.temperature_unit]:
        raise BayesLifeError(
            f"--temperature-unit says {options.temperature_unit}, but the file's header says {header}. "
            "Fix one."
        )
    return _SPELLED[options.temperature_unit]


def link_of(name: str, options: Options, source: Source | None, slope: Any) -> Link:
    """The link of one stress. A unit of temperature is never guessed."""
    kind: type[Link] = options.link[name]
    if not issubclass(kind, Arrhenius):
        return kind(slope=slope)
    unit = units_of(options, source).stress.get(name)
    if unit == "°F":
        raise BayesLifeError("The file's temperatures are in °F. Convert them to °C or K.")
    if unit not in _SPELLED.values():
        other = f" The file's stresses are in {unit!r}: is this the right --link?" if unit else ""
        raise BayesLifeError(f"Say how temperatures are given, with --temperature-unit C or K.{other}")
    return kind("K" if unit == "K" else "C", slope=slope)


def use_levels(options: Options) -> dict[str, float]:
    """One for each link. A single stress needs no name."""
    links, use = options.link, options.use
    if not use:
        raise BayesLifeError("A link needs the stress in service. Give --use.")
    if len(links) == len(use) == 1 and UNNAMED in (*links, *use):
        return dict(zip(links, use.values(), strict=True))
    if UNNAMED in links:
        raise BayesLifeError("Give a --link for each stress in --use, as in --link volts=inverse-power.")
    if set(use) != set(links):
        example = ",".join(f"{name}=..." for name in links)
        raise BayesLifeError(f"--use needs a level for each stress that has a link: --use {example!r}.")
    return dict(use)


def check_stresses(model: Model, options: Options, source: Source | None) -> None:
    """Stop at stresses that the model would ignore, and at temperatures that do not go with their unit."""
    if source is None:
        covariates = sketch(model).covariates
        hottest = dict.fromkeys(covariates.links, max(covariates.levels or [math.inf]))
    else:
        covariates, hottest = Structure.of(model, source.data).covariates, {}
        for data in samples_of(source.data).values():
            for unused in cautions.unused_stresses(covariates, data):
                raise BayesLifeError(unused)
            hottest = {name: ends[1] for name, ends in cautions.tested_ranges(covariates, data).items()}
    units = units_of(options, source)
    for name, link in covariates.links.items():
        if mistaken := cautions.mistaken_unit(
            link, units.of_stress(name), covariates.use[name], hottest[name]
        ):
            raise BayesLifeError(mistaken)
    for mistaken in cautions.mistaken_question(getattr(options, "stress", None), units, hottest):
        raise BayesLifeError(mistaken)
