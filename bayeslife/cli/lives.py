"""What `--model` takes: a family, or a wrapper around some, as in `mixture(weibull, shifted(lognormal))`."""

from __future__ import annotations

import dataclasses
import re
from typing import Any, NamedTuple

from bayeslife.cli.priors import Priors
from bayeslife.cli.syntax import Call, Item, by_name, look_up, parse
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import catalogue
from bayeslife.lifetimes.model import Model, models_in
from bayeslife.lifetimes.models.limited_failure import LimitedFailure
from bayeslife.lifetimes.models.mixture import Mixture
from bayeslife.lifetimes.models.shifted import Shifted


def _hyphenated(kind: type) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "-", kind.__name__).lower().replace("log-normal", "lognormal")


FAMILIES: dict[str, Any] = {_hyphenated(family): family for family in catalogue.FAMILIES}
_WRAPPERS = ("shifted", "limited-failure", "mixture")


class Life(NamedTuple):
    """A distribution of life that awaits its priors. A wrapper has `parts`, and a family has none."""

    name: str
    parts: tuple[Life, ...] = ()

    @classmethod
    def of(cls, model: Model) -> Life:
        """That which builds `model`, apart from its priors."""
        fields = (getattr(model, own.name) for own in dataclasses.fields(model))
        return cls(_hyphenated(type(model)), tuple(cls.of(part) for own in fields for part in models_in(own)))

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.parts))})" if self.parts else self.name

    def model(self, priors: Priors, cause: str | None = None, component: str | None = None) -> Model:
        """The model, as a part of a larger one if `cause` or `component` is given."""
        if self.name == "mixture":
            components = [own.model(priors, cause, str(n)) for n, own in enumerate(self.parts, 1)]
            return Mixture(components, priors.of("weights", None, cause))
        if self.name == "shifted":
            inner = self.parts[0].model(priors, cause, component)
            return Shifted(inner, priors.of("location", component, cause))
        if self.name == "limited-failure":
            inner = self.parts[0].model(priors, cause, component)
            return LimitedFailure(inner, priors.of("fraction", component, cause))
        family = FAMILIES[self.name]
        settings = {own.name: priors.of(own.name, component, cause) for own in dataclasses.fields(family)}
        built: Model = family(**settings)
        return built


def life_or_lives(text: str) -> Life | dict[str, Life]:
    """One life, or a dict of them by cause or by side."""
    found = {name: lives(own) for name, own in by_name(text).items()}
    if any(len(own) > 1 for own in found.values()):
        raise BayesLifeError("Give one model, or one for each cause, as in early=weibull,wear=lognormal.")
    return found[""][0] if "" in found else {name: own[0] for name, own in found.items()}


def lives(text: str) -> list[Life]:
    """Several, separated by commas."""
    return [_life(item) for item in parse(text)]


def _life(item: Item) -> Life:
    """It also takes a model as Python prints it, such as `Shifted(family=Weibull())`."""
    if item.key not in (None, "family", "model") or not isinstance(item.value, Call):
        raise BayesLifeError("Name a model, such as weibull. Its parameters are set with --prior.")
    name = look_up("model", item.value.name, {own: own for own in (*FAMILIES, *_WRAPPERS)})
    inside = item.value.arguments
    if len(inside) == 1 and isinstance(inside[0].value, list):  # as Python writes a mixture
        inside = inside[0].value
    if name in FAMILIES and inside:
        raise BayesLifeError(f"Write {name} alone. Its parameters are set with --prior.")
    if name in _WRAPPERS and name != "mixture" and len(inside) != 1:
        raise BayesLifeError(f'{name} takes one model in brackets, as in "{name}(weibull)".')
    if name == "mixture" and len(inside) < 2:
        raise BayesLifeError('mixture takes two to four models, as in "mixture(weibull, weibull)".')
    return Life(name, tuple(map(_life, inside)))
