"""What is doubtful in a model's use on some data, before anything is fitted: stresses, groups and units."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.errors import Message
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.links import InversePower, Link
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import matched_stresses
from bayeslife.lifetimes.words import Units

TEMPERATURE_UNITS = ("°C", "°F", "K")
_FREEZING = 273.15
_COLD = 200  # kelvins; a number below this was more likely meant in °C
_HOT = 250  # °C; a number above this, and above the test's, was more likely meant in kelvins
_OVERLOAD = 50  # degrees above the test that a question may ask about
_CONFOUNDED = 0.99  # the correlation of two stresses, beyond which the data can hardly tell them apart
_LISTED = 6
_SEPARATORS = ("|", "/", ";", ",", " or ")


def cautions(structure: Structure, samples: Mapping[str, LifeData]) -> list[Message]:
    """Each is a reason why the answers may not mean what they seem to."""
    covariates, found = structure.covariates, []
    for data in samples.values():
        found += [
            *unused_stresses(covariates, data),
            *_temperatures(covariates, data),
            *_confounded(covariates, data),
            *_masked_labels(covariates),
        ]
    return found


def _masked_labels(covariates: Covariates) -> Iterator[Message]:
    """A cause that is made of other causes' labels is probably a list of suspects."""
    causes = set(covariates.causes)
    for separator in () if covariates.masked else _SEPARATORS:
        for cause in covariates.causes:
            if separator in cause and {own.strip() for own in cause.split(separator)} <= causes:
                yield Message(
                    f"{cause!r} is taken as a cause of its own.",
                    f"If it means one of those causes, give CompetingRisks masked={separator!r}.",
                    f"If it means one of those causes, add --masked {separator!r}.",
                )
                return


def unused_stresses(covariates: Covariates, data: LifeData) -> Iterator[Message]:
    """Stresses that differ between the units, and that the model does not account for."""
    columns = stresses.by_name(data.stress)
    if covariates.needs_stress:
        if len(columns) == 1:
            return
        columns = {name: own for name, own in columns.items() if name not in covariates.links}
    for name, column in columns.items():
        if column.dtype != object and column.min() == column.max():
            continue
        levels = stresses.entries(stresses.distinct(column)[0])
        shown = ", ".join(map(stresses.in_words, levels[:_LISTED])) + ", ..." * (len(levels) > _LISTED)
        which = f" of {name!r}" if name else ""
        if covariates.steps > 1:
            if len(levels) > 1 and not follows_steps(covariates, data.time, column):
                yield Message(
                    f"The stress column{which} holds {shown}, which do not follow the steps. It is ignored, "
                    "and every unit is taken to have run through the same steps.",
                    "Check changes= and levels=, or give each unit its own Profile in an Accelerated model.",
                    "Check --changes and --levels, fit each group alone, or name the column in "
                    "--ignore-column.",
                )
        elif len(levels) > 1:
            yield Message(
                f"The units ran at {len(levels):,} stresses{which} ({shown}), which this model pools. One "
                "distribution of life for all may fit none.",
                "Give the stress a link in Accelerated, or fit one level with data.sel(stress=...).",
                "For life in service add --link and --use; for a step-stress test add --changes; to pool "
                "them all the same, name the column in --ignore-column.",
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
        reached = levels
        if covariates.changes:
            reached = levels[: 1 + np.searchsorted(covariates.changes, data.time.max())]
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
    headers = Units.of(Covariates(), data if covariates.needs_stress else None)
    for name, (coldest, hottest) in tested_ranges(covariates, data).items():
        link, use = covariates.links[name], covariates.use[name]
        if mistaken := mistaken_unit(link, headers.of_stress(name), use, hottest):
            yield mistaken
        elif link.stress_unit == "°C" and coldest > _FREEZING and use < coldest - _FREEZING + _OVERLOAD:
            yield Message(
                f"Temperatures are in °C, so the whole test ran above {coldest:g} °C, far from the use "
                f"level of {use:g} °C. If the data are in kelvins, give every temperature in one unit."
            )


def mistaken_unit(link: Link, header: str | None, use: float, hottest: float) -> Message | None:
    """What to say of a link, a use level or a test that does not go with the unit of temperature."""
    unit = link.stress_unit or header
    if isinstance(link, InversePower) and unit in ("°C", "°F"):
        return Message(
            f"The inverse power law takes ratios of stresses, which mean nothing in {unit}, whose zero is "
            "arbitrary. Give the temperatures in kelvins, or choose another link."
        )
    if header in TEMPERATURE_UNITS and header != unit:
        return Message(
            f"The link takes temperatures in {unit}, but the file's header says {header}. Fix one."
        )
    if mistaken := _mistaken_temperature(unit, "the use level", use, hottest):
        return mistaken
    return _too_cold("the test's highest stress", hottest) if unit == "K" and hottest < _COLD else None


def mistaken_question(stress: object, units: Units, hottest: Mapping[str, float]) -> Iterator[Message]:
    """What to say of the temperatures that a question asks about, given the test's highest by name."""
    if stress is None or not hottest:
        return
    for name, column in matched_stresses(hottest, stresses.stress_column(stress), "the question").items():
        each = [own.levels if isinstance(own, Profile) else own for own in column.ravel().tolist()]
        for level in dict.fromkeys([np.hstack(each).min(), np.hstack(each).max()]):
            limit = hottest[name] + _OVERLOAD
            if mistaken := _mistaken_temperature(units.of_stress(name), "a stress", level, limit):
                yield mistaken


def _mistaken_temperature(unit: str | None, subject: str, value: float, hottest: float) -> Message | None:
    if unit == "K" and value < _COLD:
        return _too_cold(subject, value)
    if unit == "°C" and value > max(_HOT, hottest):
        return Message(
            f"Temperatures are in °C, so {subject} of {value:g} is hotter than the whole test. If you meant "
            f"kelvins, write {value - _FREEZING:.10g}."
        )
    return None


def _too_cold(subject: str, value: float) -> Message:
    return Message(
        f"Temperatures are in kelvins, so {subject} of {value:g} is {value - _FREEZING:.0f} °C, which looks "
        f"like a mix-up of units: {value:g} °C is {value + _FREEZING:.10g} K. Give every temperature in one "
        "unit, and in °C if it really is that cold."
    )


def confounded_stresses(covariates: Covariates, data: LifeData, within: float = 1 - _CONFOUNDED) -> list[str]:
    """The constant stresses that rose and fell together, on the scales where their effects are linear."""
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
            f"The design confounds the stresses {' and '.join(map(repr, names))}: they rose and fell "
            "together, so the data cannot tell their slopes apart, and life at any other combination is the "
            "priors' guess. Test another combination, or give one of the slopes a prior that you believe."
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
                    f"The design confounds the groups with the stress{f' {name!r}' * bool(name)}: each "
                    "group ran at one level, so the data cannot tell a group's effect from the stress's."
                )
