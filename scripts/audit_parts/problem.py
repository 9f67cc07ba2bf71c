"""A model, its priors and its data, as plain values; and the same as Python source for bayeslife."""

import textwrap
from dataclasses import dataclass, field

import numpy as np

from audit_parts.families import FAMILIES
from audit_parts.priors import Prior

BOLTZMANN = 8.617333262e-5  # eV per kelvin
ZERO_CELSIUS = 273.15


class Data:
    """Rows as in `LifeData`. `last_seen` is NaN except for failures found at an inspection."""

    def __init__(self, time, failed=1, count=1, stress=0, last_seen=np.nan, entry=0, truncated_at=np.inf):
        columns = np.array(
            np.broadcast_arrays(time, failed, count, stress, last_seen, entry, truncated_at), dtype=float
        )
        self.time, failed, count, self.stress, self.last_seen, self.entry, self.truncated_at = columns
        self.failed, self.count = failed.astype(bool), count.astype(int)
        self.failures = int(self.count[self.failed].sum())
        self.inspected = ~np.isnan(self.last_seen)
        self.truncated = np.isfinite(self.truncated_at)


@dataclass(frozen=True)
class Link:
    """A life-stress relationship. Temperatures are in Celsius."""

    name: str
    use: float

    def transformed(self, stress):
        """The function of stress in which log scale falls with the slope."""
        stress = np.asarray(stress, dtype=float)
        if self.name == "LogLinear":
            return stress
        if self.name == "InversePower":
            return np.log(stress)
        return -1 / (BOLTZMANN * (stress + ZERO_CELSIUS))

    def log_acceleration(self, stress, slope):
        result = slope * (self.transformed(stress) - self.transformed(self.use))
        if self.name == "Eyring":
            return result + np.log((stress + ZERO_CELSIUS) / (self.use + ZERO_CELSIUS))
        return result


@dataclass(frozen=True)
class Problem:
    """`priors` has a `Prior` or a known value for each name in `parameters`."""

    family_name: str
    data: Data | None = None
    priors: dict = field(default_factory=dict)
    changes: tuple = ()
    ordered: bool = False
    rule: str = "cumulative_exposure"
    link: Link | None = None
    levels: tuple = ()  # with a link: the stress in each step, or the constant stresses
    kind: str = ""
    limited: bool = False  # whether only a fraction can fail
    truncated: bool = False  # whether only the failures are known

    @property
    def family(self):
        return FAMILIES[self.family_name]

    @property
    def unordered(self):
        """Whether each step has a scale of its own."""
        return bool(self.changes) and not self.ordered and not self.link

    @property
    def steps(self):
        return range(1, len(self.changes) + 2)

    @property
    def scale_names(self):
        return [f"scale[{step}]" for step in self.steps] if self.unordered else ["scale"]

    @property
    def parameters(self):
        """In the order in which the grid nests them. Ordered steps have the last one's scale."""
        names = [self.family.shape_name] if self.family.shape_name else []
        if self.family.has_location:
            names.append("location")
        if self.link:
            names.append("slope")
        if self.ordered:
            names += [f"ratio[{step}]" for step in self.steps[:-1]]
        if self.limited:
            names.append("fraction")
        return names + self.scale_names

    @property
    def unknowns(self):
        return [name for name in self.parameters if isinstance(self.priors[name], Prior)]

    @property
    def proper_priors(self):
        return all(self.priors[name].proper for name in self.unknowns)

    @property
    def tested_range(self):
        """The range of the transformed stress."""
        return float(np.ptp(self.link.transformed(self.levels)))

    def source(self):
        """Python that defines `model` and `data`. The audit fits what this gives."""
        imports = "from numpy import nan\nfrom scipy import stats\nimport bayeslife as bl\nP = bl.priors"
        statements = [f"model = {_model(self)}", f"data = {_data(self)}"]
        wrapped = [
            textwrap.fill(text, 110, subsequent_indent="    ", break_on_hyphens=False) for text in statements
        ]
        return "\n".join([imports, *wrapped])


def _call(name, *arguments, **settings):
    given = [f"{key}={value}" for key, value in settings.items() if value is not None]
    return f"bl.{name}({', '.join([*arguments, *given])})"


def _prior(prior):
    """None for a prior that is left out."""
    if not isinstance(prior, Prior):
        return repr(float(prior))
    if prior.is_default:
        return None
    if isinstance(prior.on, float):
        return f"P.BLife({prior.on}, {prior.source})"
    return prior.source


def _priors(priors):
    texts = [_prior(prior) for prior in priors]
    if len(texts) == 1 or not any(texts):
        return texts[0]
    return f"[{', '.join(map(str, texts))}]"


def _model(problem):
    priors = problem.priors
    settings = {name: _prior(priors[name]) for name in ["shape", "sigma", "location"] if name in priors}
    scales = [priors[name] for name in problem.scale_names]
    stated_on = [scale.on for scale in scales if not scale.is_default and isinstance(scale.on, str)]
    settings[stated_on[0] if stated_on else "scale"] = _priors(scales)
    if problem.family.has_location and problem.family.shape_name:
        location = settings.pop("location")
        family = _call(problem.family_name.removeprefix("Shifted"), **settings)
        family = _call("Shifted", family, location=location)
    else:
        family = _call(problem.family_name, **settings)
    if problem.limited:
        family = _call("LimitedFailure", family, fraction=_prior(priors["fraction"]))

    settings = {}
    if problem.link:
        unit = "'C'" if problem.link.name in ("Arrhenius", "Eyring") else None
        settings["link"] = _call(problem.link.name, unit=unit, slope=_prior(priors["slope"]))
        settings["use"] = problem.link.use
    if not problem.changes:
        return _call("Accelerated", family, **settings) if problem.link else family
    if problem.link:
        settings["levels"] = list(problem.levels)
    if problem.ordered:
        settings["ordered"] = True
        settings["ratio"] = _priors([priors[f"ratio[{step}]"] for step in problem.steps[:-1]])
    return _call("StepStress", family, str(list(problem.changes)), rule=repr(problem.rule), **settings)


def _data(problem):
    data = problem.data
    return _call(
        "LifeData",
        str(data.time.tolist()),
        failed=data.failed.astype(int).tolist(),
        count=data.count.tolist() if data.count.max() > 1 else None,
        stress=data.stress.tolist() if problem.link and not problem.changes else None,
        last_seen=data.last_seen.tolist() if data.inspected.any() else None,
        entry=data.entry.tolist() if data.entry.any() else None,
        truncated_at=data.truncated_at.tolist() if data.truncated.any() else None,
    )
