"""What is doubtful in a model's use on some data, before anything is fitted: stresses, groups and units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.errors import Message
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.links import Arrhenius, InversePower, Link
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import matched_stresses

_FREEZING = 273.15
_COLD = 200  # kelvins; a number below this was more likely meant in °C
_HOT = 250  # °C; a number above this, and above the test's, was more likely meant in kelvins
OVERLOAD = 50  # degrees above the test that a question may ask about
_CONFOUNDED = 0.99  # the correlation of two stresses, beyond which the data can hardly tell them apart
_LISTED = 6


def cautions(structure: Structure, samples: Mapping[str, LifeData]) -> list[Message]:
    """Each is a reason why the answers may not mean what they seem to."""
    covariates, found = structure.covariates, []
    for data in samples.values():
        found += [
            *_unused_stresses(covariates, data),
            *_temperatures(covariates, data),
            *_confounded(covariates, data),
        ]
    return found


def _unused_stresses(covariates: Covariates, data: LifeData) -> Iterator[Message]:
    columns = stresses.by_name(data.stress)
    if covariates.needs_stress:
        columns = (
            {}
            if len(columns) == 1
            else {name: own for name, own in columns.items() if name not in covariates.links}
        )
    for name, column in columns.items():
        if column.dtype != object and column.min() == column.max():
            continue
        levels = stresses.entries(stresses.distinct(column)[0])
        shown = ", ".join(map(stresses.in_words, levels[:_LISTED])) + ", ..." * (len(levels) > _LISTED)
        which = f" of {name!r}" if name else ""
        if covariates.steps > 1:
            if len(levels) > 1 and not follows_steps(covariates, data.time, column):
                yield Message(
                    f"The stress column{which} holds {shown}, which do not follow the steps. It is ignored, and every "
                    "unit is taken to have run through the same steps.",
                    "Check changes= and levels=, or give each unit its own Profile in an Accelerated model.",
                    "Check --changes and --levels, or fit each group alone.",
                )
        elif len(levels) > 1:
            yield Message(
                f"The units ran at {len(levels):,} stresses{which} ({shown}), which this model pools. One distribution "
                "of life for all may fit none.",
                "Give the stress a link in Accelerated, or fit one level with data.sel(stress=...).",
                "For life in service add --link and --use; for a step-stress test add --changes.",
            )


def follows_steps(covariates: Covariates, time: Array, column: Array) -> bool:
    """Whether a column can be the stress at which each unit ended."""
    if column.dtype == object:
        return False
    if covariates.changes is None:
        return True
    step = np.searchsorted(covariates.changes, time)
    if covariates.levels:
        return bool(np.allclose(np.array(covariates.levels)[step], column, atol=0))
    return len(np.unique(np.c_[step, column], axis=0)) == len(np.unique(step))


def tested_ranges(covariates: Covariates, data: LifeData) -> dict[str, tuple[float, float]]:
    """The lowest and the highest level of each linked stress that a unit was under."""
    if not covariates.needs_stress:
        levels = covariates.levels or ()
        reached = (
            levels[: 1 + np.searchsorted(covariates.changes, data.time.max())]
            if covariates.changes
            else levels
        )
        return {name: (min(reached), max(reached)) for name in covariates.links}
    ranges = {}
    for name, column in matched_stresses(covariates.links, data.stress, "the data").items():
        if column.dtype == object:
            each = stresses.distinct(column)[0].tolist()
            column = np.hstack(
                [own.visited(data.time.max()) if isinstance(own, Profile) else own for own in each]
            )
        ranges[name] = float(column.min()), float(column.max())
    return ranges


def _temperatures(covariates: Covariates, data: LifeData) -> Iterator[Message]:
    headers = data.source.stress_units if data.source and covariates.needs_stress else {}
    for name, (coldest, hottest) in tested_ranges(covariates, data).items():
        link, header = (
            covariates.links[name],
            headers.get(name, next(iter(headers.values()), None) if len(covariates.links) == 1 else None),
        )
        if isinstance(link, InversePower) and header in ("°C", "°F"):
            yield Message(
                f"The inverse power law takes ratios of stresses, which mean nothing in {header}, whose zero is "
                "arbitrary. Give the temperatures in kelvins, or choose another link."
            )
        if not isinstance(link, Arrhenius):
            continue
        if header in ("°C", "°F", "K") and header.removeprefix("°") != link.unit:
            yield Message(
                f"The link takes temperatures in {link.unit}, but the file's header says {header}. Fix one."
            )
        elif mistaken := mistaken_temperature(link, "the use level", covariates.use[name], hottest):
            yield mistaken
        elif link.unit == "K" and hottest < _COLD:
            yield _too_cold("the test's highest stress", hottest)
        elif (
            link.unit == "C" and coldest > _FREEZING and covariates.use[name] < coldest - _FREEZING + OVERLOAD
        ):
            yield Message(
                f"Temperatures are in °C, so the whole test ran above {coldest:g} °C, far from the use level of "
                f"{covariates.use[name]:g} °C. If the data are in kelvins, give every temperature in one unit."
            )


def mistaken_temperature(link: Link, subject: str, value: float, hottest: float = math.inf) -> Message | None:
    """What to say of a temperature that was probably meant in the other unit."""
    if not isinstance(link, Arrhenius):
        return None
    if link.unit == "K":
        return _too_cold(subject, value) if value < _COLD else None
    if value <= max(_HOT, hottest):
        return None
    return Message(
        f"Temperatures are in °C, so {subject} of {value:g} is hotter than the whole test. If you meant kelvins, "
        f"write {value - _FREEZING:.10g}."
    )


def _too_cold(subject: str, value: float) -> Message:
    return Message(
        f"Temperatures are in kelvins, so {subject} of {value:g} is {value - _FREEZING:.0f} °C, which looks like a "
        f"mix-up of units: {value:g} °C is {value + _FREEZING:.10g} K. Give every temperature in one unit, and in °C if "
        "it really is that cold."
    )


def confounded_stresses(covariates: Covariates, data: LifeData, within: float = 1 - _CONFOUNDED) -> list[str]:
    """The names of constant stresses that rose and fell together, on the scales where their effects are linear."""
    if not covariates.needs_stress or len(covariates.links) < 2 or stresses.varies_in_time(data.stress):
        return []
    columns = stresses.distinct(matched_stresses(covariates.links, data.stress, "the data"))[0]
    varied = {name: covariates.links[name].transform(own) for name, own in columns.items() if np.ptp(own)}
    for size in range(2, len(varied) + 1):
        for names in itertools.combinations(varied, size):
            if np.linalg.eigvalsh(np.corrcoef([varied[name] for name in names]))[0] < within:
                return list(names)
    return []


def _confounded(covariates: Covariates, data: LifeData) -> Iterator[Message]:
    if names := confounded_stresses(covariates, data):
        yield Message(
            f"The design confounds the stresses {' and '.join(map(repr, names))}: they rose and fell together, so the "
            "data cannot tell their slopes apart, and life at any other combination is the priors' guess. Test another "
            "combination, or give one of the slopes a prior that you believe."
        )
    if (
        covariates.groups
        and covariates.needs_stress
        and not covariates.batches
        and not stresses.varies_in_time(data.stress)
    ):
        for name, column in matched_stresses(covariates.links, data.stress, "the data").items():
            within = [np.ptp(column[data.group == group]) for group in distinct_labels(data.group)]
            if np.ptp(column) and not any(within):
                yield Message(
                    f"The design confounds the groups with the stress{f' {name!r}' * bool(name)}: each group ran at one "
                    "level, so the data cannot tell a group's effect from the stress's."
                )
