"""Models, priors and schemes as plain JSON values, and back.

Only the package's public classes are ever built, and only through their own checked constructors. Their names
and their fields' names are part of the file format. A family of the user's own is built only if the user
passes its class.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.data import schemes
from bayeslife.data.profiles import Profile
from bayeslife.data.provenance import Provenance
from bayeslife.data.stresses import ByName
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import catalogue
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.settings import ByCause
from bayeslife.priors.scipy_priors import SciPyPrior
from bayeslife.sample import Diagnostics

_OWN_FAMILY = "own_family."

CLASSES: dict[str, type[Any]] = {
    **{f"family.{own.__name__}": own for own in catalogue.FAMILIES},
    **{f"model.{own.__name__}": own for own in catalogue.MODELS},
    **{f"link.{own.__name__}": own for own in catalogue.LINKS},
    **{f"prior.{name}": getattr(priors, name) for name in priors.__all__},
    **{f"scheme.{name}": getattr(schemes, name) for name in schemes.__all__ if name != "Scheme"},
    "prior.SciPy": SciPyPrior,
    "Diagnostics": Diagnostics,
    "Profile": Profile,
    "Provenance": Provenance,
}
_NAMES = {cls: name for name, cls in CLASSES.items()}


def declare(value: Any) -> Any:
    """`value` in strict JSON. Every object in the result has a "type"."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "text": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [declare(item) for item in value]
    if isinstance(value, Mapping):
        kind = "by_name" if isinstance(value, ByName) else "mapping"
        return {"type": kind, "entries": {key: declare(item) for key, item in value.items()}}
    name = _NAMES.get(type(value), _OWN_FAMILY + type(value).__name__ if isinstance(value, Family) else None)
    if name is None:
        raise BayesLifeError(
            f"A {type(value).__name__} cannot be saved: a file holds no code, so it takes only the models, "
            "priors and schemes of bayeslife, SciPy's priors, and subclasses of bl.Family. Save the draws "
            "and weights yourself."
        )
    fields = () if type(value) is priors.Flat else dataclasses.fields(value)
    declared = {"type": name, **{own.name: declare(getattr(value, own.name)) for own in fields}}
    stated_as = getattr(value, "stated_as", None)
    return declared | {"stated_as": declare(stated_as)} if stated_as else declared


def build(declared: Any, families: Sequence[type[Family]] = ()) -> Any:
    """The inverse of `declare`. Lists come back as tuples."""
    if isinstance(declared, list):
        return tuple(build(item, families) for item in declared)
    if not isinstance(declared, dict):
        return declared
    kind = declared["type"]
    if kind == "float":
        return float(declared["text"])
    if kind in ("mapping", "by_name"):
        entries = {key: build(item, families) for key, item in declared["entries"].items()}
        return ByCause(entries) if kind == "mapping" else ByName(entries)
    fields = {name: build(item, families) for name, item in declared.items() if name != "type"}
    stated_as = fields.pop("stated_as", None)
    built = _class(kind, families)(**fields)
    if stated_as is not None:
        object.__setattr__(built, "stated_as", stated_as)
    return built


def _class(kind: str, families: Sequence[type[Family]]) -> Any:
    if kind.startswith(_OWN_FAMILY):
        name = kind.removeprefix(_OWN_FAMILY)
        for family in (own for own in families if own.__name__ == name):
            return family
        raise BayesLifeError(
            f"Its model has the family {name!r}, whose formulas are code and so are not in the file. Pass "
            f"the class, as in bl.load(path, families=[{name}])."
        )
    if kind not in CLASSES:
        raise BayesLifeError(f"It holds a {kind!r}, which this version does not know. Upgrade bayeslife.")
    return CLASSES[kind]
