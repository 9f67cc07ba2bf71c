"""From `--prior` settings, which are labelled as in a summary, to the keywords of a model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from bayeslife.cli.options import Options
from bayeslife.cli.values import Setting, percentage
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.priors import BLife

_BY_STEP = ("rate", "scale", "mu", "ratio")


def keywords(
    settings: Sequence[Setting], names: Sequence[str], steps: int, options: Options
) -> dict[str, Any]:
    """The prior of each of `names` that has one. It may be a list by step and a dict by cause."""
    by_name: dict[str, list[Setting]] = {}
    for setting in map(_b_life_as_scale, settings):
        if setting.name not in names:
            raise _no_such_parameter(setting.name, names)
        by_name.setdefault(setting.name, []).append(setting)
    return {name: _gathered(own, _steps_of(name, steps, options), options) for name, own in by_name.items()}


def _b_life_as_scale(setting: Setting) -> Setting:
    if not re.fullmatch(r"[Bb][0-9.]+", setting.name):
        return setting
    share, value = percentage(setting.name), setting.value
    on_life = [BLife(share, own) for own in value] if isinstance(value, list) else BLife(share, value)
    return Setting("scale", setting.place, on_life)


def _no_such_parameter(name: str, names: Sequence[str]) -> BayesLifeError:
    needs = {"ratio": "--ordered", "slope": "--link"}
    if name in needs:
        return BayesLifeError(f"A prior on the {name} needs {needs[name]}.")
    choices = [*names, *["B10"] * ("scale" in names)]
    if name.lower() in ("beta", "eta"):
        return BayesLifeError(
            f"Unknown parameter in --prior {name!r}. A Weibull's beta is called shape here, and its eta is "
            f"called scale. Choose from: {', '.join(choices)}."
        )
    return unknown("parameter in --prior", name, choices)


def _steps_of(name: str, steps: int, options: Options) -> list[str]:
    """The steps in which a parameter can have a prior of its own, as a label spells them."""
    if name not in _BY_STEP or steps == 1:
        return []
    chosen = range(1, steps) if name == "ratio" else range(steps if options.ordered else 1, steps + 1)
    return [str(step) for step in chosen]


def _gathered(settings: list[Setting], steps: list[str], options: Options) -> Any:
    if len(settings) == 1 and settings[0].place is None:
        return settings[0].value
    by_step: dict[str | None, dict[str | None, Any]] = {step: {} for step in steps} or {None: {}}
    for setting in settings:
        step, cause = _place(setting, steps, options.by_cause) if setting.place is not None else (None, None)
        if setting.place is None or cause in by_step[step]:
            raise BayesLifeError(f"--prior sets {setting.label!r} twice. Give each label once.")
        by_step[step][cause] = setting.value
    each = [(own or None) if options.by_cause else own.get(None) for own in by_step.values()]
    return each if len(each) > 1 else each[0]


def _place(setting: Setting, steps: list[str], by_cause: bool) -> tuple[str | None, str | None]:
    index = setting.place or ""
    step, _, cause = map(str.strip, index.partition(",")) if steps else (None, "", index)
    if (steps and step not in steps) or bool(cause) != by_cause or not index:
        wanted = ", ".join(steps[-1:] + ["CAUSE"] * by_cause)
        example = f"{setting.name}[{wanted}] or {setting.name}" if wanted else setting.name
        raise BayesLifeError(f"This model has no prior on {setting.label!r}. Write it as {example}.")
    return step, cause or None
