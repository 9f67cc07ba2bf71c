"""Stresses that are temperatures: their unit, and the mistakes that would not show in a fit."""

from __future__ import annotations

import math

from bayeslife.cli.options import Options
from bayeslife.cli.source import Source
from bayeslife.data.life_data import LifeData
from bayeslife.display.wording import given
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.links import InversePower

_SPELLED = {"C": "°C", "K": "K"}
_FREEZING = 273.15
_COLD = 200  # kelvins; a number below this was more likely meant in °C
_HOT = 250  # °C; a number above this, and above the test's, was more likely meant in kelvins
_OVERLOAD = 50  # degrees above the test that --stress may ask about


def stress_unit(options: Options, source: Source | None = None) -> str | None:
    """The unit of the stresses, if anything says."""
    option, header = _SPELLED.get(options.temperature_unit), source.stress_unit if source else None
    if option and header in ("°C", "°F", "K") and option != header:
        raise BayesLifeError(
            f"--temperature-unit says {options.temperature_unit}, but the file's header says {header}. "
            "Mend one."
        )
    return option or header


def arrhenius_unit(unit: str | None) -> str:
    """The unit of the stresses as `Arrhenius` spells it."""
    if unit == "°F":
        raise BayesLifeError("The file's temperatures are in °F. Convert them to °C or K.")
    if unit not in _SPELLED.values():
        other = f" The file's stresses are in {unit!r}: is this the right --link?" if unit else ""
        raise BayesLifeError(f"Say how temperatures are given, with --temperature-unit C or K.{other}")
    return "K" if unit == "K" else "C"


def check_temperatures(options: Options, source: Source | None) -> None:
    """Refuse a link or a temperature that does not go with the unit."""
    unit, hottest = stress_unit(options, source), _hottest(options, source)
    if options.link is InversePower and unit in ("°C", "°F"):
        raise BayesLifeError(
            f"--link inverse-power takes ratios of stresses, which mean nothing in {unit}, whose zero is "
            "arbitrary. Give the temperatures in kelvins, or choose another link, such as "
            f"{'arrhenius' if unit == '°C' else 'log-linear'}."
        )
    for name, margin in (("use", 0), ("stress", _OVERLOAD)):
        if (value := getattr(options, name, None)) is None:
            continue
        if unit == "K":
            _check_kelvins(f"--{name}", value)
        elif unit == "°C" and value > max(_HOT, hottest + margin):
            raise BayesLifeError(
                f"Temperatures are in °C, so --{name} {given(value)} is hotter than the whole test, which "
                f"reached {given(hottest)} °C. If you meant kelvins, write {given(value - _FREEZING)}."
            )
    if unit == "K":
        _check_kelvins("the test's highest stress of", hottest)


def _check_kelvins(subject: str, value: float) -> None:
    if value < _COLD:
        raise BayesLifeError(
            f"Temperatures are in kelvins, so {subject} {given(value)} is {value - _FREEZING:.0f} °C, which "
            f"looks like a mix-up of units: {given(value)} °C is {given(value + _FREEZING)} K. Give every "
            "temperature in one unit, and in °C if it really is that cold."
        )


def _hottest(options: Options, source: Source | None) -> float:
    """Infinite if the test's stresses are not known here."""
    if options.levels:
        return float(max(options.levels))
    if source and isinstance(source.data, LifeData) and source.data.stress is not None:
        return float(source.data.stress.max())
    return math.inf
