"""What a model's parameter may be set to: a prior, a known number, or one of these by step or by cause."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, TypeAlias

from bayeslife.arguments import number, plain
from bayeslife.data.cells import label
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import priors
from bayeslife.lifetimes.scipy_priors import as_prior

Setting: TypeAlias = Any

POSITIVE, REAL = (0.0, math.inf), (-math.inf, math.inf)
_DOMAINS = {"location": REAL, "slope": REAL, "mu": REAL, "ratio": (0.0, 1.0)}


def domain(name: str) -> tuple[float, float]:
    """The range of the parameter of that name."""
    return _DOMAINS.get(name, POSITIVE)


class ByCause(dict[str, Any]):
    """One setting for each cause. It hashes, so that models do."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclasses.dataclass(frozen=True, repr=False)
class Specification:
    """An immutable description that prints as the call that builds it."""

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        given = [(field, getattr(self, field.name)) for field in dataclasses.fields(self)]
        shown = [f"{field.name}={_literal(value)}" for field, value in given if value != field.default]
        return f"{type(self).__name__}({', '.join(shown)})"


def _literal(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def checked(name: str, setting: Setting) -> Setting:
    """A setting in its stored form: None, a float, a prior, a `BLife`, a tuple by step or a `ByCause`."""
    setting = plain(setting)
    if isinstance(setting, Mapping):
        return ByCause({label(cause): checked(name, value) for cause, value in setting.items()})
    if isinstance(setting, list | tuple):
        return tuple(checked(name, value) for value in setting)
    if isinstance(setting, priors.BLife):
        if name != "scale" or isinstance(setting.prior, priors.BLife | list | tuple | Mapping | None):
            raise BayesLifeError("priors.BLife holds one prior or number, and is given as scale=.")
        return priors.BLife(setting.p, checked("the B-life", setting.prior))
    if isinstance(setting, Real):
        return _known(name, setting)
    return None if setting is None else _prior(name, setting)


def _known(name: str, value: object) -> float:
    lower, upper = domain(name)
    known = number(name, value, above=lower)
    if known > upper:
        raise BayesLifeError(f"{name} must be at most {upper:g}, not {known:g}.")
    return known


def _prior(name: str, setting: object) -> priors.Prior:
    lower, upper = domain(name)
    if isinstance(setting, priors.Range):
        return setting._within(name, (lower, upper))
    prior = setting if isinstance(setting, priors.Prior) else as_prior(setting)
    if prior is None:
        is_family = isinstance(setting, Specification | type)
        hint = " Priors are built from bl.priors, as in bl.priors.Gamma(2, 0.5)." if is_family else ""
        raise BayesLifeError(
            f"{name} must be a number, a prior from bl.priors or a frozen SciPy or PreliZ distribution, "
            f"not {setting!r}.{hint}"
        )
    lower, upper = max(lower, prior.support[0]), min(upper, prior.support[1])
    if lower >= upper or (prior.proper and not mass(prior, lower, upper) > 0):
        raise BayesLifeError(f"{prior!r} allows no value that {name} can take. Choose another prior.")
    return priors.Uniform(lower, upper) if isinstance(prior, priors.Uniform) and name == "ratio" else prior


def mass(prior: priors.Prior, lower: float, upper: float) -> float:
    """The probability that a proper prior gives to a part of its support."""
    below = prior.cdf(lower) if lower > prior.support[0] else 0.0
    return float((prior.cdf(upper) if upper < prior.support[1] else 1.0) - below)


def causes_named(setting: Setting) -> Iterator[str]:
    """The keys of every dict within a setting."""
    if isinstance(setting, ByCause):
        yield from setting
    elif isinstance(setting, tuple):
        for value in setting:
            yield from causes_named(value)


def for_cause(name: str, setting: Setting, cause: str | None) -> Setting:
    """One cause's share of a setting. A cause that a dict leaves out gets the default."""
    if isinstance(setting, ByCause):
        if cause is None:
            raise BayesLifeError(
                f"{name} is given by cause. Wrap the model in CompetingRisks, or give one prior."
            )
        setting = setting.get(cause)
        if any(causes_named(setting)):
            raise BayesLifeError(f"{name} has a dict within a dict. Give one entry for each cause.")
    return (
        tuple(for_cause(name, value, cause) for value in setting) if isinstance(setting, tuple) else setting
    )


def by_step(name: str, setting: Setting, steps: int, why_one: str) -> tuple[Setting, ...]:
    """One setting for each step."""
    if not isinstance(setting, tuple):
        return (setting,) * steps
    if len(setting) != steps or any(isinstance(value, tuple) for value in setting):
        needed = f"{steps} are needed, one for each" if steps > 1 else f"one is needed: {why_one}"
        raise BayesLifeError(f"{name} is a list of {len(setting)}, but {needed}.")
    return setting
