"""The names of a quantity's entries, and the names that users of other programs try."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.structure import SYNONYMS, Structure
from bayeslife.notebook import printable

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Quantity

QUANTITY_HINTS = {
    "hdi": "The highest density interval is .hpd(prob).",
    **dict.fromkeys(("ci", "interval"), "Use .eti(prob) for equal tails, or .hpd(prob) for the shortest."),
    "std": "The standard deviation is .sd().",
    **dict.fromkeys(("percentile", "ppf"), "Use .quantile(p), with p between 0 and 1."),
    **dict.fromkeys(("values", "samples"), "The draws are in .draws, and count by their .weights."),
    "plot": "Use bl.plot.density(post, quantity).",
}
_POSTERIOR_HINTS = {
    **dict.fromkeys(("b_life", "ppf"), "The B10 life is .life_quantile(0.1)."),
    **dict.fromkeys(("sf", "survival"), "Use .reliability(t)."),
    "cdf": "Use .failure_probability(t).",
    **dict.fromkeys(("posterior", "trace", "idata"), "Use .to_arviz()."),
    "plot": "Plots are in bl.plot, as in bl.plot.probability(post).",
    "predict": "Predictions are in bl.predict, as in bl.predict.life(post).",
    "report": "Use bl.report(post, path).",
}
_METHODS_OF_A_QUANTITY = {"hdi": "hpd", "std": "sd"} | {
    own: own for own in ("hpd", "eti", "median", "mean", "sd")
}


def posterior_hint(structure: Structure, name: str) -> str | None:
    """What someone who asks a posterior for the attribute `name` probably wants."""
    if method := _METHODS_OF_A_QUANTITY.get(name):
        return f'Choose a quantity first, as in post["{next(iter(structure.variables))}"].{method}().'
    if (label := name if name in structure.layouts else SYNONYMS.get(name.lower())) in structure.layouts:
        return f'Variables go in brackets: post["{label}"].'
    if percent := re.fullmatch(r"[bB](\d\d?)", name):
        return f"Use .life_quantile({int(percent[1]) / 100:g})."
    return _POSTERIOR_HINTS.get(name)


def names_of(quantity: Quantity) -> list[str]:
    """The name of each entry, in the order of the flattened array."""
    if "variable" in quantity.coords:
        return list(quantity.coords["variable"])
    axes = list(quantity.coords.values())
    entries = (
        [entry_text(axis[i]) for axis, i in zip(axes, index, strict=True)]
        for index in np.ndindex(quantity.draws.shape[:-1])
    )
    return [with_entry(quantity.name, entry) for entry in entries]


def with_entry(name: str, entry: Sequence[str]) -> str:
    """`rate[2]`, or for an expression `(a / b)[2]`."""
    if not entry:
        return name
    whole = f"({name})" if re.search(r" (?:[-+/]|\*\*?) ", name) else name
    return f"{whole}[{', '.join(entry)}]"


def entry_text(entry: object) -> str:
    """One entry along an axis, as the user gave it."""
    return f"{entry:.6g}" if isinstance(entry, float) else printable(str(entry))


def entries_named(quantity: Quantity, chosen: Array) -> str:
    """Some entries, for a message."""
    return ", ".join(np.array(names_of(quantity))[chosen.ravel()])
