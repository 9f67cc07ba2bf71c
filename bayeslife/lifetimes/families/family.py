"""`Family`: a distribution of life, given by two formulas. Everything else is derived from those."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from bayeslife import priors
from bayeslife.errors import BayesLifeError, unknown, warn
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.families.bound import BoundFamily
from bayeslife.lifetimes.families.calling import FORMULAS, check_shapes, check_signatures, with_remedies
from bayeslife.lifetimes.families.consistency import check_formulas, searched_log_life
from bayeslife.lifetimes.model import BoundModel, Model, Scope
from bayeslife.lifetimes.settings import POSITIVE, REAL, Domain, checked
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Tensor, quietly

# What other programs call our parameters.
_SYNONYMS = {
    "beta": "shape",
    "eta": "scale",
    "alpha": "scale",
    "theta": "scale",
    "lam": "rate",
    "sd": "sigma",
}
_THRESHOLDS = ("location", "loc", "gamma", "threshold")


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Family(Model):
    """A distribution of life under one constant stress. Subclass it for a family of your own.

    A subclass lists its `shapes` with their default priors from `bl.priors`, and gives two formulas in
    z = log(life / scale). `scale` is added for you; its default prior is 1/scale, or a wide lognormal where
    the data need a proper one, as when they are truncated. The class takes each shape and `scale` as a
    keyword: a prior, a known number, or left out. It then works wherever `Weibull` does, except for what
    rests on the Weibull's own form, such as `rate`.

    Every formula takes the shapes in the order of `shapes`, and then `xp`:

    - `cumulative_hazard(z, ..., xp)` is minus the log of the survival probability.
    - `log_density(z, ..., xp)` is the log density of z.
    - `log_life(hazard, ..., xp)`, optional, is the z at that cumulative hazard. It saves a search.
    - `log_mean(..., xp)`, optional, is the log of the mean life at scale 1, and inf where the mean is
      infinite. It adds the variable `mean_life`.

    Use `xp` and never `np`, so that a formula serves for NUTS too. Beside arithmetic and `**`, there are exp,
    log, expm1, log1p, sqrt, abs, maximum, minimum, where, softplus (log(1 + exp(x))), log1mexp
    (log(1 - exp(-x))), log1mexp_of_log (log(1 - exp(-exp(x)))), log_add (log(exp(a) + exp(b))), log_gamma,
    digamma and log_normal_cdf.

    Formulas are evaluated far into both tails, at z in the hundreds, so stay in logarithms. Those that
    contradict each other are an error, and one that breaks down in a tail gets a warning.

    Examples:
        >>> class Burr(bl.Family):
        ...     shapes = {"c": bl.priors.LogNormal(0.5, 1.5), "k": bl.priors.LogNormal(0, 1)}
        ...
        ...     def cumulative_hazard(self, z, c, k, xp):
        ...         return k * xp.softplus(c * z)
        ...
        ...     def log_density(self, z, c, k, xp):
        ...         return xp.log(c * k) + c * z - (k + 1) * xp.softplus(c * z)
        >>> Burr(k=2)
        Burr(k=2)
    """

    # A shape is positive if its default prior is.
    shapes: ClassVar[Mapping[str, priors.Prior]] = {}
    # The ways to state the scale, among "scale", "rate" and "mu". With none, the unit of time matters.
    scales: ClassVar[tuple[str, ...]] = ("scale",)
    meanings: ClassVar[Mapping[str, str]] = {}
    title: ClassVar[str] = ""  # its name within a sentence, if that is not the name of the class
    power_hazard: ClassVar[bool] = False  # whether the cumulative hazard is rate * t^shape

    def __init_subclass__(cls) -> None:
        """Make the subclass a frozen dataclass with a keyword for each parameter."""
        annotations = dict(inspect.get_annotations(cls))
        inherited = {field.name for field in dataclasses.fields(cls)}
        for name in (*cls.shapes, *cls.scales):
            if name not in annotations and name not in inherited:
                annotations[name] = "Setting"
                setattr(cls, name, None)
        cls.__annotations__ = annotations
        cls.title = vars(cls).get("title") or cls.__name__
        dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(cls)
        cls.__init__ = _with_hints(cls.__init__)  # type: ignore[method-assign]
        if _is_own(cls):
            for name in FORMULAS:
                if inspect.isfunction(formula := vars(cls).get(name)):
                    setattr(cls, name, with_remedies(formula, f"{cls.__name__}.{name}"))

    def __post_init__(self) -> None:
        if _is_own(type(self)):
            _check_own(type(self), self)
        given = [
            name
            for name in ("rate", "scale", "mu")
            if name in self.scales and getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise BayesLifeError(f"{given[0]} and {given[1]} each fix the other. Give only one of them.")
        names = [field.name for field in dataclasses.fields(self)]
        self._set(**{name: checked(name, getattr(self, name), self.domain(name)) for name in names})

    @abstractmethod
    def cumulative_hazard(self, z: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """Minus the log of the probability that log(life / scale) exceeds z."""

    @abstractmethod
    def log_density(self, z: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """The log density of log(life / scale) at z. That is log(x f(x)), for the density f of x = e^z."""

    def log_life(self, hazard: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """The z at which the cumulative hazard is `hazard`. A formula is faster than this search."""
        if args[-1] is not NUMPY:
            raise BayesLifeError(
                f"For NUTS, a prior on a B-life needs the quantiles of {type(self).__name__} as a formula.",
                'Put the prior on the scale, or use method="importance".',
                shell="Put the prior on the scale, or use --method importance.",
            )
        return searched_log_life(self, hazard, *args[:-1])

    def log_mean(self, *args: Any, **kwargs: Any) -> Tensor:
        """The log of the mean life at scale 1. A family that gives it has the variable `mean_life`."""
        return None

    def log_hazard(self, z: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """The log hazard of z. A formula can avoid the cancellation far in the upper tail."""
        return self.log_density(z, *args) + self.cumulative_hazard(z, *args)

    def log_cumulative_hazard(self, z: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """A formula can avoid underflow far in the lower tail, which right-truncated data reach."""
        return args[-1].log(self.cumulative_hazard(z, *args))

    def centre_and_steepness(self, *args: Any, **kwargs: Any) -> tuple[Tensor, Tensor]:
        """Roughly where z lies, and 1 / its spread. Samplers and the default prior on a slope use them."""
        if (found := _stretching_shape(type(self), self)) is None:
            return 0.0, 1.0
        index, power = found
        return 0.0, args[index] if power > 0 else 1 / args[index]

    @property
    def slope_on_weibull_paper(self) -> float:
        """That of its lower quartile, over its steepness: 1 for a Weibull, and 1.47 for a lognormal."""
        return float(_slope_on_weibull_paper(type(self), self))

    def steepening_shape(self) -> tuple[int, int]:
        """Which shape makes lives more alike, and 1 if it does so by rising or -1 if by falling."""
        name = next(iter(self.shapes))
        return _stretching_shape(type(self), self) or (0, -1 if name == "sigma" else 1)

    def probability_above(self, own: Lifetime, other: Lifetime) -> Tensor | None:
        """The probability that its life `own` exceeds `other`, if there is a formula."""
        return None

    def domain(self, name: str) -> Domain:
        """The range of one of its parameters."""
        if name in self.shapes:
            return POSITIVE if self.shapes[name].support[0] >= 0 else REAL
        return REAL if name in ("mu", "location") else POSITIVE

    def bind(self, scope: Scope) -> BoundModel:
        return BoundFamily(self, scope)

    def with_families(self, wrap: Callable[[Model], Model]) -> Model:
        return wrap(self)

    def in_words(self, units: Units) -> list[str]:
        return [f"The distribution is {self.title}."]


def _with_hints(initialise: Callable[..., None]) -> Callable[..., None]:
    """A family's constructor, with errors that name the likely slip."""

    @functools.wraps(initialise)
    def checked_initialise(self: Family, *positional: object, **settings: object) -> None:
        name, parameters = type(self).__name__, [field.name for field in dataclasses.fields(self)]
        if positional:
            raise BayesLifeError(
                f"{name} is a lifetime family and takes keywords only: {', '.join(parameters)}. "
                "Priors are in bl.priors, as in bl.priors.Gamma(2, 0.5)."
            )
        for stray in (own for own in settings if own not in parameters):
            if stray in _THRESHOLDS:
                raise BayesLifeError(
                    f"{name} has no {stray}. For a threshold use Shifted({name}(), location=...)."
                )
            if _SYNONYMS.get(stray) in parameters:
                raise BayesLifeError(f"{name} has no {stray}=. Here it is called {_SYNONYMS[stray]}=.")
            error = unknown(f"parameter of {name}", stray, parameters)
            raise BayesLifeError(f"{error} This is a lifetime family; priors are in bl.priors.")
        initialise(self, **settings)
        if _is_own(type(self)):  # here a warning points at the user's line, and not at generated code
            for fault in _check_own(type(self), self):
                warn(fault)

    return checked_initialise


def _for_each_class(function: Callable[[Family], Any]) -> Callable[[type, Family], Any]:
    """Formulas belong to a class, so what is found of them is found once."""
    found: dict[type, Any] = {}

    def cached(cls: type, family: Family) -> Any:
        if cls not in found:
            found[cls] = function(family)
        return found[cls]

    return cached


def _usual_shapes(family: Family) -> list[float]:
    """Values that are not special, as 0 and 1 are."""
    return [float(prior.quantile(0.63)) for prior in family.shapes.values()]


@_for_each_class
@quietly
def _stretching_shape(family: Family) -> tuple[int, int] | None:
    """The shape that only stretches z, as a Weibull's does (power 1) or a lognormal's sigma (power -1)."""
    shapes, z = _usual_shapes(family), np.array([-0.3, 0.2])
    for index, shape in enumerate(shapes):
        doubled = family.cumulative_hazard(z, *shapes[:index], 2 * shape, *shapes[index + 1 :], NUMPY)
        for power in (1, -1):
            if np.allclose(
                doubled, family.cumulative_hazard(z * 2.0**power, *shapes, NUMPY), rtol=1e-8, atol=0
            ):
                return index, power
    return None


@_for_each_class
@quietly
def _slope_on_weibull_paper(family: Family) -> float:
    arguments, hazard = [*_usual_shapes(family), NUMPY], np.array(-math.log(0.75))
    slope = np.exp(family.log_hazard(family.log_life(hazard, *arguments), *arguments)) / hazard
    return round(float(slope / family.centre_and_steepness(*arguments)[1]), 2)


@_for_each_class
def _check_own(family: Family) -> list[str]:
    """Raise for a slip in a user's family, and return what it must be warned of."""
    check_shapes(family)
    check_signatures(family)
    return check_formulas(family)


def _is_own(cls: type) -> bool:
    """Whether a user wrote the family."""
    return not cls.__module__.startswith("bayeslife.")
