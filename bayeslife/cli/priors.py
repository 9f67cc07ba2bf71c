"""From `--prior` settings, which are labelled as in a summary, to the keywords of a model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from bayeslife.cli.values import Setting, percentage
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.priors import BLife

_BY_STEP = ("rate", "scale", "mu", "ratio")
_FOR_ALL_CAUSES = ("spread",)
_NEEDS = {
    "ratio": "--changes and --ordered",
    "slope": "--link",
    "interaction": "--interaction",
    "shape_slope": "--shape-slope",
    "spread": "--batches",
    "location": 'a threshold, as in --model "shifted(weibull)"',
    "fraction": 'limited failure, as in --model "limited-failure(weibull)"',
    "weights": 'a mixture, as in --model "mixture(weibull, weibull)"',
}


class Priors:
    """Hands each part of a model its settings, and knows which settings no part has asked for.

    A label's index holds the step, then the component or the stress, then the cause, as far as there are any.
    """

    def __init__(
        self, settings: Sequence[Setting], steps: int = 1, *, ordered: bool = False, by_cause: bool = False
    ) -> None:
        self._settings = [_by_keyword(setting) for setting in settings]
        self._steps, self._ordered, self._by_cause = steps, ordered, by_cause
        self._unused = dict(enumerate(self._settings))
        self._examples: dict[str, str] = {}  # for each name that was asked for, an index that it takes
        for position, setting in enumerate(self._settings):
            for earlier in self._settings[:position]:
                overlap = earlier.place == setting.place or None in (earlier.place, setting.place)
                if earlier.name == setting.name and overlap:
                    raise BayesLifeError(f"--prior sets {setting.label!r} twice. Give each label once.")

    def of(self, name: str, entry: str | None = None, cause: str | None = None) -> Any:
        """One keyword's value, which may be a list by step and a dict by cause. None is the default.

        Args:
            entry: the component or the stress that it is for.
            cause: the cause that it is for, where each has a model of its own.
        """
        steps, by_cause = self._steps_of(name), self._by_cause and name not in _FOR_ALL_CAUSES
        example = [*steps[-1:], entry, (cause or "CAUSE") if by_cause else None]
        self._examples[name] = ", ".join(filter(None, example))
        found: dict[str | None, dict[str, Any]] = {step: {} for step in steps} or {None: {}}
        for position, setting in enumerate(self._settings):
            if setting.name != name:
                continue
            if setting.place is None:
                self._unused.pop(position, None)
                return setting.value
            for step, by_own_cause in found.items():
                rest = _after(setting.place, step, entry)
                if rest is not None and setting.place and bool(rest) == by_cause and cause in (None, rest):
                    by_own_cause[rest] = setting.value
                    self._unused.pop(position, None)
        if not any(found.values()):
            return None
        is_dict = by_cause and cause is None
        each = [(own or None) if is_dict else next(iter(own.values()), None) for own in found.values()]
        return each if len(each) > 1 else each[0]

    def check_all_used(self) -> None:
        """No setting is dropped in silence."""
        for setting in self._unused.values():
            if setting.name not in self._examples:
                raise _no_such_parameter(setting.name, list(self._examples))
            index = self._examples[setting.name]
            example = f"{setting.name}[{index}] or {setting.name}" if index else setting.name
            raise BayesLifeError(f"This model has no prior on {setting.label!r}. Write it as {example}.")

    def _steps_of(self, name: str) -> list[str]:
        """The steps in which a parameter can have a prior of its own, as a label spells them."""
        if name not in _BY_STEP or self._steps == 1:
            return []
        if name == "ratio":
            return [str(change) for change in range(1, self._steps)]
        return [str(step) for step in range(self._steps if self._ordered else 1, self._steps + 1)]


def _after(index: str, *entries: str | None) -> str | None:
    """What follows these entries in a label's index, or None if it does not begin with them."""
    for entry in filter(None, entries):
        if not (found := re.match(rf"{re.escape(entry)}\s*(,\s*|$)", index)):
            return None
        index = index[found.end() :]
    return index


def _by_keyword(setting: Setting) -> Setting:
    """A B-life is given to a model as its scale, and a weight among the weights."""
    if setting.name == "weight":
        return setting._replace(name="weights")
    if not re.fullmatch(r"[Bb][0-9.]+", setting.name):
        return setting
    fraction, value = percentage(setting.name), setting.value
    on_life = [BLife(fraction, own) for own in value] if isinstance(value, list) else BLife(fraction, value)
    return Setting("scale", setting.place, on_life)


def _no_such_parameter(name: str, names: list[str]) -> BayesLifeError:
    if name in _NEEDS:
        return BayesLifeError(f"A prior on the {name} needs {_NEEDS[name]}.")
    choices = [*names, "B10"] if "scale" in names else names
    if name.lower() in ("beta", "eta"):
        return BayesLifeError(
            f"Unknown parameter in --prior {name!r}. A Weibull's beta is called shape here, and its eta is "
            f"called scale. Choose from: {', '.join(choices)}."
        )
    return unknown("parameter in --prior", name, choices)
