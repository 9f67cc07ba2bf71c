"""A component is one lifetime of a model: the model itself, one cause, or one side of stress-strength.

It holds its priors, one to a `Slot`, and turns their values into `Parameters`, laws and variables.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import priors, settings
from bayeslife.lifetimes.families import SCALE_NAMES, Family
from bayeslife.lifetimes.life import Life, TamperedLife, Value
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.models import Accelerated, StepStress
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor, quietly

ONE_OVER_SCALE = priors.InverseGamma(0, 0)
_LOG_ACCELERATION_SD = 20.0  # the default slope's prior, across the tested stresses
_COMMON = ("shape", "sigma", "location")  # to all steps
_DEFAULTS = {
    "shape": priors.LogNormal(0.5, 1.5),
    "sigma": priors.LogNormal(-0.5, 1.5),
    "ratio": priors.Beta(1, 1),
    "location": priors.Uniform(0, math.inf),
    "scale": ONE_OVER_SCALE,
}


class Parameters(NamedTuple):
    """The values that fix a component's law. Those that it lacks hold their neutral value."""

    shape: Tensor = 1.0
    location: Tensor = 0.0
    slope: Tensor = 0.0
    log_scales: tuple[Tensor, ...] = (0.0,)  # one for each step; with a link, the one at the use level


@dataclass(frozen=True, eq=False)
class Slot:
    """One number of the model, with its prior or its known value.

    Its *working value* is its logarithm if it is positive by nature, and otherwise the number itself.
    """

    name: str
    label: str
    prior: priors.Prior | None  # None if it is known, or if it is a default that awaits the data
    known: float | None = None
    step: int = 0  # counted from 0
    default: bool = False
    share_failed: float | None = None  # for a B-life

    @property
    def positive(self) -> bool:
        return settings.domain(self.name)[0] == 0

    @property
    def variable(self) -> str:
        """The label of the variable that shows it: its own, or the scale's for a B-life."""
        return self.label if self.share_failed is None else self.label.replace(self.name, "scale", 1)

    @property
    def proper(self) -> bool:
        return self.prior is None or self.prior.proper

    @cached_property
    def support(self) -> tuple[float, float]:
        if self.known is not None:
            return self.known, self.known
        (lower, upper), (least, most) = (self.prior or priors.Flat()).support, settings.domain(self.name)
        return max(lower, least), min(upper, most)

    @cached_property
    def _log_mass(self) -> float:
        return math.log(settings.mass(self.prior, *self.support)) if self.prior and self.prior.proper else 0.0

    def log_prior(self, working: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The log density of the working value, under the prior cut to the parameter's range."""
        if self.prior is None:
            return 0.0
        density = self.prior.log_density_of_log if self.positive else self.prior.log_density
        return density(working, xp) - self._log_mass

    def prior_quantile(self, p: Tensor) -> Tensor:
        """The working value below which a proper prior has probability `p`."""
        assert self.prior is not None
        below = self.prior.cdf(self.support[0]) if self.support[0] > self.prior.support[0] else 0.0
        return self.working(self.prior.quantile(below + p * math.exp(self._log_mass)))

    @quietly
    def working(self, value: Tensor) -> Tensor:
        return np.log(value) if self.positive else value

    def describe(self) -> str:
        if self.known is not None:
            return f"known: {self.known:.10g}"
        if self.prior is None:
            return "wide normal, set by the tested stresses (default)"
        prior = f"1/{self.name}, flat on its logarithm" if self.prior == ONE_OVER_SCALE else repr(self.prior)
        if self.default and self.name == "slope":
            return f"{prior} (default: very wide across the tested stresses)"
        return prior + " (default)" * (self.default or self.prior == _DEFAULTS.get(self.name))


class Component:
    """One lifetime, with a slot for each of its numbers. `stresses` are those tested, for a default slope."""

    def __init__(
        self,
        model: Family | StepStress | Accelerated,
        *,
        cause: str | None = None,
        side: str | None = None,
        stresses: Array | None = None,
    ) -> None:
        stepped = model if isinstance(model, StepStress) else None
        self.cause, self.side = cause, side
        self.family = model if isinstance(model, Family) else model.family
        self.link: Link | None = getattr(model, "link", None)
        self.use: float = getattr(model, "use", None) or 0.0
        self.changes: tuple[float, ...] = stepped.changes if stepped else ()
        self.levels: tuple[float, ...] | None = stepped.levels if stepped else None
        self.ordered = bool(stepped and stepped.ordered)
        self.shape = next(
            (self._slot(n, self.family) for n in ("shape", "sigma") if hasattr(self.family, n)), None
        )
        # For exponentials the two rules are one.
        self.tampered = bool(stepped and stepped.rule != "cumulative_exposure" and self.shape)
        self.location = self._location() if hasattr(self.family, "location") else None
        self.slope = self._slope(self.link, stresses) if self.link else None
        self.ratios = self._slots("ratio", stepped, range(len(self.changes))) if self.ordered else ()
        self.scales = self._scales() if "scale" in self.family._variables else ()
        slots = (self.shape, self.location, self.slope, *self.ratios, *self.scales)
        self.slots = tuple(slot for slot in slots if slot)

    @property
    def by_step(self) -> bool:
        """Whether each step has variables of its own."""
        return bool(self.changes) and not self.link

    @property
    def needs_stress(self) -> bool:
        """Whether each row of data brings its own stress."""
        return bool(self.link) and not self.changes

    @property
    def whose(self) -> str:
        """Words to follow "failure" in a message."""
        if self.cause is not None:
            return f" of cause {self.cause!r}"
        return f" in the {self.side} sample" if self.side else ""

    def label(self, name: str, step: int | None = None) -> str:
        """A variable's label, such as `scale[1, 2]`. `step` counts from 0 here, and from 1 in the label."""
        index = [str(part) for part in (None if step is None else step + 1, self.cause) if part is not None]
        return (f"{self.side}." if self.side else "") + name + (f"[{', '.join(index)}]" if index else "")

    def _slot(self, name: str, owner: object) -> Slot:
        return self._slots(name, owner, range(1), "it is common to all steps")[0]

    def _slots(
        self, name: str, owner: object, steps: range, why_one: str = "there is one change"
    ) -> tuple[Slot, ...]:
        setting = settings.for_cause(name, getattr(owner, name), self.cause)
        each = settings.by_step(name, setting, len(steps), why_one)
        return tuple(self._filled(name, value, step) for step, value in zip(steps, each, strict=True))

    def _filled(self, name: str, setting: settings.Setting, step: int) -> Slot:
        default, share = setting is None, None
        if default:
            name = "scale" if name in SCALE_NAMES else name
            setting = _DEFAULTS.get(name)
        elif isinstance(setting, priors.BLife):
            if hasattr(self.family, "location"):
                raise BayesLifeError(
                    "A B-life would tie the scale to the location. Put the prior on the scale."
                )
            name, share, setting = f"B{100 * setting.p:g}", setting.p, setting.prior
        stepwise = self.by_step and name not in _COMMON
        prior, known = (None, setting) if isinstance(setting, float) else (setting, None)
        return Slot(name, self.label(name, step if stepwise else None), prior, known, step, default, share)

    def _scales(self) -> tuple[Slot, ...]:
        name = next((n for n in SCALE_NAMES if getattr(self.family, n, None) is not None), "scale")
        last = len(self.changes)
        if self.ordered:
            return self._slots(
                name, self.family, range(last, last + 1), "an ordered model's is on the last step"
            )
        why_one = "with a link it is that at the use level" if self.link else "the model has no steps"
        return self._slots(name, self.family, range(1 if self.link else last + 1), why_one)

    def _location(self) -> Slot:
        slot = self._slot("location", self.family)
        if self.changes and slot.support[0] >= self.changes[0]:
            raise BayesLifeError(
                f"{slot.label} must lie below the first change at {self.changes[0]:g}, but is "
                f"{slot.describe()}. Lower it."
            )
        return slot

    def _slope(self, link: Link, stresses: Array | None) -> Slot:
        slot = self._slot("slope", link)
        tested = np.array(self.levels) if self.levels and stresses is None else stresses
        if tested is None or slot.known is not None or (slot.prior and slot.proper):
            return slot
        spread = float(np.ptp(link._transform(tested)))
        if spread == 0:
            raise BayesLifeError(
                f"There is only one stress level, {tested[0]:g}, so the data say nothing of {slot.label}. "
                "Test at a second level, or give the link a known slope= or a proper prior on it."
            )
        wide = priors.Normal(0, _LOG_ACCELERATION_SD / spread)
        return Slot("slope", slot.label, wide, default=True) if slot.default else slot

    def known_values(self) -> dict[Slot, Tensor]:
        """The working values of the slots that are known."""
        return {slot: slot.working(slot.known) for slot in self.slots if slot.known is not None}

    def shape_from(self, working: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The shape from its slot's working value, which for a lognormal is the log of sigma."""
        return xp.exp(-working if self.shape and self.shape.name == "sigma" else working)

    def relative(self, values: Mapping[Slot, Tensor], xp: Ops = NUMPY) -> Parameters:
        """The parameters from the working values of all slots but the scales, which are taken as 1."""
        shape = self.shape_from(values[self.shape], xp) if self.shape else 1.0
        log_scales = [0.0] * (1 if self.ordered else max(len(self.scales), 1))
        for ratio in reversed(self.ratios):
            log_scales.insert(0, log_scales[0] - values[ratio] / (shape if self.tampered else 1))
        location, slope = (values[slot] if slot else 0.0 for slot in (self.location, self.slope))
        return Parameters(shape, location, slope, tuple(log_scales))

    def scaled(self, relative: Parameters, log_scales: list[Tensor]) -> Parameters:
        """The parameters from `relative`, given the log scale that each scale slot stands for."""
        if self.ordered:
            log_scales = [log_scales[0] + offset for offset in relative.log_scales]
        return relative._replace(log_scales=tuple(log_scales)) if self.scales else relative

    def assemble(self, values: Mapping[Slot, Tensor], xp: Ops = NUMPY) -> Parameters:
        """The parameters from the working values of all slots."""
        relative = self.relative(values, xp)
        lines = [self.scale_line(slot, relative.shape, xp) for slot in self.scales]
        pairs = zip(self.scales, lines, strict=True)
        return self.scaled(
            relative, [(values[slot] - offset) / gradient for slot, (offset, gradient) in pairs]
        )

    def scale_line(self, slot: Slot, shape: Tensor, xp: Ops = NUMPY) -> tuple[Tensor, Tensor]:
        """The offset and gradient of a scale slot's working value, which is linear in the log scale."""
        if slot.share_failed is not None:
            return self.family._log_life(-math.log1p(-slot.share_failed), shape, xp), 1.0
        return 0.0, -shape if slot.name == "rate" else 1.0

    def working_values(self, parameters: Parameters) -> dict[Slot, Tensor]:
        """The inverse of `assemble`."""
        values = {slot: self._log_ratio(parameters, slot.step) for slot in self.ratios}
        for slot in self.scales:
            offset, gradient = self.scale_line(slot, parameters.shape)
            values[slot] = offset + gradient * parameters.log_scales[slot.step]
        if self.shape:
            values[self.shape] = np.log(parameters.shape) * (-1 if self.shape.name == "sigma" else 1)
        plain = ((self.location, parameters.location), (self.slope, parameters.slope))
        return values | {slot: value for slot, value in plain if slot}

    def _log_ratio(self, parameters: Parameters, step: int) -> Tensor:
        shortening = parameters.log_scales[step + 1] - parameters.log_scales[step]
        return parameters.shape * shortening if self.tampered else shortening

    def on_test(self, parameters: Parameters, stress: Tensor = None, xp: Ops = NUMPY) -> Life:
        """The law of a unit in the test: through the steps, or at its own `stress`."""
        shape, location, _, log_scales = parameters
        if self.link:
            log_scales = tuple(self._log_scale_at(parameters, level, xp) for level in self.levels or [stress])
        law = TamperedLife if self.tampered else Life
        return law(self.family, shape, location, log_scales, self.changes, xp)

    def steady(self, parameters: Parameters, step: int = 0, stress: Tensor = None) -> Life:
        """The law under one stress from the start: `stress` with a link, and otherwise that of `step`."""
        log_scale = parameters.log_scales[step] if stress is None else self._log_scale_at(parameters, stress)
        return Life(self.family, parameters.shape, parameters.location, [log_scale])

    def _log_scale_at(self, parameters: Parameters, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        assert self.link is not None
        return parameters.log_scales[0] - self.link._log_acceleration(parameters.slope, stress, self.use, xp)

    def variable_names(self) -> list[tuple[str, int | None]]:
        """Every variable's name, with its step from 0 if it has one."""
        steps: list[int | None] = [*range(len(self.changes) + 1)] if self.by_step else [None]
        names = [(n, step) for n in self.family._variables for step in ([None] if n in _COMMON else steps)]
        return names + [("ratio", step) for step in steps[:-1]] + [("slope", None)] * bool(self.link)

    def variable(self, parameters: Parameters, name: str, step: int | None, xp: Ops = NUMPY) -> Value:
        shape, location, slope, log_scales = parameters
        log_scale = log_scales[step or 0]
        match name:
            case "scale":
                return Value(log=log_scale)
            case "rate":
                return Value(log=-shape * log_scale)
            case "ratio":
                return Value(log=self._log_ratio(parameters, step or 0))
            case "mean_life":
                return Value(location, log_scale + self.family._log_mean(shape, xp))
            case "sigma":
                return Value(1 / shape)
        return Value({"shape": shape, "location": location, "slope": slope, "mu": log_scale}[name])
