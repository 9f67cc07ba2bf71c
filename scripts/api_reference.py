"""Fill docs/api.md from the public names. MkDocs loads this file as a hook, and Griffe as an extension."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import griffe

import bayeslife as bl
from bayeslife.classical.estimate import Estimate
from bayeslife.data.schemes import Scheme
from bayeslife.posterior.regions.credible import CredibleSet
from bayeslife.sample import Diagnostics

# Each name goes under the first heading that claims its module.
SECTIONS = {
    "Data": ("data.life_data", "data.files", "data.profiles"),
    "Examples": ("data.datasets",),
    "Schemes": ("data",),
    "Families": ("lifetimes.families",),
    "Models and links": ("lifetimes",),
    "Priors": ("priors",),
    "Fitting": ("fitting", "pymc_backend", "exchange"),
    "Results": ("posterior", "sample"),
    "Checking": ("checking",),
    "Prediction": ("prediction",),
    "Plots and the report": ("display",),
    "Classical inference": ("classical",),
    "Simulation and planning": ("simulation", "studies", "planning"),
    "Errors and others": ("",),
}
# Their methods serve the library itself, except for those named.
_INTERNAL = ("lifetimes", "priors", "posterior.losses", "data.schemes", "data.progressive")
_MEMBERS = {
    "Family": ("cumulative_hazard", "log_density", "log_life", "log_mean"),
    "Scheme": ("observe", "run"),
}


def public() -> Iterator[tuple[str, Any]]:
    """Each public function and class, as a user writes it."""
    for name in bl.__all__:
        own = getattr(bl, name)
        if inspect.ismodule(own):
            yield from ((f"bl.{name}.{member}", getattr(own, member)) for member in own.__all__)
        else:
            yield f"bl.{name}", own


def results(callables: list[Any]) -> Iterator[tuple[str, Any]]:
    """The classes that those return, and that have no public name."""
    methods = [own for owner in callables if inspect.isclass(owner) for own in vars(owner).values()]
    for function in filter(inspect.isfunction, [*callables, *methods]):
        if function.__name__.startswith("_") or members(function) is not None:
            continue
        returned, module = function.__annotations__.get("return"), inspect.getmodule(function)
        for name in re.findall(r"\w+", getattr(returned, "__name__", str(returned))):
            own = getattr(module, name, None)
            if inspect.isclass(own) and own.__module__.startswith("bayeslife.") and own not in callables:
                yield name, own


def room(own: Any) -> str:
    return own.__module__.removeprefix("bayeslife.")


def members(own: Any) -> tuple[str, ...] | None:
    """The methods to show; None for all that have a docstring."""
    return _MEMBERS.get(own.__name__, () if room(own).startswith(_INTERNAL) else None)


def reference() -> str:
    names = dict(public())
    names |= dict(results(list(names.values())))
    names |= {own.__name__: own for own in (Scheme, Diagnostics, CredibleSet, Estimate)}  # reached otherwise
    entries: dict[str, list[str]] = {heading: [] for heading in SECTIONS}
    for name, own in names.items():
        heading = next(heading for heading, rooms in SECTIONS.items() if room(own).startswith(rooms))
        options = {"heading": name, "toc_label": name.removeprefix("bl.")}
        if members(own) is not None:
            options["members"] = f"[{', '.join(members(own))}]"
        if not name.startswith("bl.") or own in (bl.Posterior, bl.Quantity):
            options["merge_init_into_class"] = "false"
        lines = [f"::: {own.__module__}.{own.__name__}", "    options:", "      filters: ['!^_']"]
        entries[heading].append(
            "\n".join(lines + [f"      {key}: {value}" for key, value in options.items()])
        )
    return "\n\n".join(part for heading, own in entries.items() for part in (f"## {heading}", *own))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return f"{markdown}\n\n{reference()}\n" if page.file.src_uri == "api.md" else markdown


class SharedDescriptions(griffe.Extension):
    """Keep "shape, scale: ..." as one entry. Griffe would take what follows the space for a type."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(
                r"(?m)^    \w+(, \w+)+:", lambda names: names[0].replace(", ", ",\xa0"), obj.docstring.value
            )
