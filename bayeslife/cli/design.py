"""A simulated test, printed back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayeslife.cli.model import design_of
from bayeslife.cli.options import Options
from bayeslife.cli.stresses import units_of
from bayeslife.display.document import Part, Section
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.wording import given, joined


def design_part(model: Model, options: Options, *lines: str) -> Part:
    """The model, its priors, and what the simulated tests were drawn from."""
    truth, replications = truth_of(options) or {}, getattr(options, "replications", None)
    if truth:
        lines += (
            f"True values: {'; '.join(f'{label} {spelled(value)}' for label, value in truth.items())}.",
        )
    elif replications:
        lines += ("Each simulated test has its values from the priors.",)
    if getattr(options, "inspections", None):
        lines += (f"Failures are found at inspections at {joined(map(given, options.inspections))}.",)
    if replications:
        lines += (f"{replications:,} simulated tests, with seed {options.seed}.",)
    priors = {str(own.label): own.describe() for own in sketch(model).parameters if own.stated}
    # A large-sample plan at planning values takes nothing from the priors but the known values.
    used = {own.label for own in sketch(model).parameters if replications or not truth or not own.free}
    sections = [
        Section("Model", [" ".join(model.in_words(units_of(options)))]),
        Section("Priors", [f"{label}: {prior}" for label, prior in priors.items() if label in used]),
        Section("Test", lines),
    ]
    settings = {"truth": truth, "replications": replications, "seed": getattr(options, "seed", None)}
    return Part(sections, {"model": repr(model), "priors": priors, **settings})


def truth_of(options: Options) -> dict[str, Any] | None:
    """The planning values, also of a command that simulates nothing."""
    truth: dict[str, Any] | None = design_of(Options(truth=options.truth, inspections=None, seed=None))[
        "truth"
    ]
    return truth


def plan_in_words(scheme: Any, units: Any) -> str:
    return f"Scheme {spelled(scheme)}" + ("" if units is None else f", with units {spelled(units)}")


def spelled(value: Any) -> str:
    """A value as an option takes it."""
    if isinstance(value, Mapping):
        return ", ".join(f"{spelled(key)}={spelled(own)}" for key, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(spelled, value))
    if isinstance(value, tuple):
        return f"[{spelled(list(value))}]"
    return given(value) if isinstance(value, float) else str(value)
