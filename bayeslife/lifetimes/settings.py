"""What a model's parameter may be set to: a prior, a known number, or one of these by step or by cause."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, TypeAlias

from bayeslife import priors
from bayeslife.arguments import number, plain
from bayeslife.data.cells import label
from bayeslife.errors import BayesLifeError
from bayeslife.priors.scipy_priors import as_prior

Setting: TypeAlias = Any
Domain: TypeAlias = tuple[float, float]

POSITIVE, REAL, FRACTION = (0.0, math.inf), (-math.inf, math.inf), (0.0, 1.0)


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
        return as_call(self)


def as_call(value: object, with_priors: bool = True) -> str:
    """A model or a part of one as it would be typed."""
    if isinstance(value, Specification):
        given = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        shown = [
            f"{field.name}={as_call(own, with_priors)}"
            for field, own in given
            if own != field.default and (with_priors or not _is_belief(own))
        ]
        return f"{type(value).__name__}({', '.join(shown)})"
    if isinstance(value, tuple):
        return f"[{', '.join(as_call(own, with_priors) for own in value)}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {as_call(own, with_priors)}' for key, own in value.items())}}}"
    if not with_priors and _is_belief(value):
        return "None"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def _is_belief(setting: Setting) -> bool:
    stated = setting.prior if isinstance(setting, priors.BLife) else setting
    return isinstance(stated, priors.Prior | priors.Dirichlet)


def checked(name: str, setting: Setting, domain: Domain = POSITIVE) -> Setting:
    """A setting in its stored form: None, a float, a prior, a `BLife`, a tuple by step or a `ByCause`."""
    setting = plain(setting)
    if isinstance(setting, Mapping):
        return ByCause({label(cause): checked(name, value, domain) for cause, value in setting.items()})
    if isinstance(setting, list | tuple):
        return tuple(checked(name, value, domain) for value in setting)
    if isinstance(setting, priors.BLife):
        if name != "scale" or isinstance(setting.prior, priors.BLife | list | tuple | Mapping | None):
            raise BayesLifeError("priors.BLife holds one prior or number, and is given as scale=.")
        return priors.BLife(setting.p, checked("the B-life", setting.prior))
    if isinstance(setting, Real):
        return _known(name, setting, domain)
    return None if setting is None else _prior(name, setting, domain)


def _known(name: str, value: object, domain: Domain) -> float:
    known = number(name, value, above=domain[0])
    if known > domain[1]:
        raise BayesLifeError(f"{name} must be at most {domain[1]:g}, not {known:g}.")
    return known


def _prior(name: str, setting: object, domain: Domain) -> priors.Prior:
    if isinstance(setting, priors.Range):
        return setting.as_prior(name, domain)
    prior = setting if isinstance(setting, priors.Prior) else as_prior(setting)
    if prior is None:
        is_family = isinstance(setting, Specification | type)
        hint = " Priors are built from bl.priors, as in bl.priors.Gamma(2, 0.5)." if is_family else ""
        raise BayesLifeError(
            f"{name} must be a number, a prior from bl.priors or a frozen SciPy or PreliZ distribution, "
            f"not {setting!r}.{hint}"
        )
    lower, upper = max(domain[0], prior.support[0]), min(domain[1], prior.support[1])
    if lower >= upper or (prior.proper and not prior.mass(lower, upper) > 0):
        raise BayesLifeError(f"{prior!r} allows no value that {name} can take. Choose another prior.")
    return priors.Uniform(lower, upper) if isinstance(prior, priors.Uniform) and domain == FRACTION else prior


def causes_named(setting: Setting) -> Iterator[str]:
    """The keys of every dict by cause within a setting, or within a whole model."""
    if isinstance(setting, ByCause):
        yield from setting
    elif isinstance(setting, Specification):
        for field in dataclasses.fields(setting):
            yield from causes_named(getattr(setting, field.name))
    elif isinstance(setting, tuple | Mapping):
        for value in setting.values() if isinstance(setting, Mapping) else setting:
            yield from causes_named(value)


def for_cause(name: str, setting: Setting, cause: str | None) -> Setting:
    """One cause's part of a setting. A cause that a dict leaves out gets the default."""
    if isinstance(setting, ByCause):
        if cause is None:
            raise BayesLifeError(
                f"{name} is given by cause.",
                "Wrap the model in CompetingRisks, or give one prior.",
                shell="Add --by-cause, or give one prior.",
            )
        setting = setting.get(cause)
        if any(causes_named(setting)):
            raise BayesLifeError(f"{name} has a dict within a dict. Give one entry for each cause.")
    if isinstance(setting, tuple):
        return tuple(for_cause(name, value, cause) for value in setting)
    return setting


def by_step(name: str, setting: Setting, steps: int, why_one: str) -> tuple[Setting, ...]:
    """One setting for each step."""
    if not isinstance(setting, tuple):
        return (setting,) * steps
    if len(setting) != steps or any(isinstance(value, tuple) for value in setting):
        needed = f"{steps} are needed, one for each" if steps > 1 else f"one is needed: {why_one}"
        hint = ""
        if steps == 1 and len(setting) == 2 and all(isinstance(value, float) for value in setting):
            hint = f" For a range write priors.Range({setting[0]:g}, {setting[1]:g})."
        raise BayesLifeError(f"{name} is a list of {len(setting)}, but {needed}.{hint}")
    return setting
