"""Worked examples, each with its scheme, stress changes and credit.

Most are from the literature. Those whose names begin with `simulated` were drawn from a stated truth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, under, with_source
from bayeslife.data.provenance import Provenance
from bayeslife.data.schemes import (
    Complete,
    HybridI,
    HybridII,
    ProgressiveI,
    ProgressiveII,
    Scheme,
    TypeI,
    TypeII,
)
from bayeslife.errors import unknown
from bayeslife.hints import public_module
from bayeslife.notebook import html_table

__all__ = ["Example", "load", "names"]
__getattr__, __dir__ = public_module("bl.datasets", __all__)


@dataclass(frozen=True, repr=False)
class Example:
    """A published or simulated life test, as `load` gives it.

    Attributes:
        data: the test's data; for stress-strength, a dict with "strength" and "stress".
        description: what was tested, and in which unit of time.
        credit: who published the data, and whose analysis it comes from; or the seed and the truth.
        changes: the times at which the stress was raised; empty under constant stress.

    Examples:
        >>> example = bl.datasets.load("xiong_stop_8")
        >>> example.scheme, example.changes
        (TypeI(stop=8), (5.0,))
    """

    data: LifeData | dict[str, LifeData]
    description: str
    credit: str
    changes: tuple[float, ...] = ()

    @property
    def scheme(self) -> Scheme | dict[str, Scheme | None] | None:
        """The censoring scheme; for stress-strength, a dict by side."""
        if isinstance(self.data, LifeData):
            return self.data.scheme
        return {side: data.scheme for side, data in self.data.items()}

    def __repr__(self) -> str:
        return f"<Example: {self.description}>"

    def _repr_html_(self) -> str:
        samples = {"data": self.data} if isinstance(self.data, LifeData) else self.data
        rows = [(name, str(data)) for name, data in samples.items()]
        if self.changes:
            rows.append(("changes", ", ".join(f"{change:g}" for change in self.changes)))
        return html_table(self.description, ["", ""], rows, [self.credit])


def names() -> tuple[str, ...]:
    """The names that `load` takes.

    Examples:
        >>> bl.datasets.names()[:3]
        ('simulated_field', 'simulated_constant_stress', 'simulated_two_designs')
    """
    return tuple(_EXAMPLES)


def load(name: str) -> Example:
    """A worked example.

    Args:
        name: one of `names()`.

    Examples:
        >>> print(bl.datasets.load("bain").data)
        20 units: 13 failed, 7 censored under HybridII(failures=12, stop=150)
    """
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise unknown("data set", name, _EXAMPLES)
    return _EXAMPLES[name]()


_GANGULY = "Ganguly (2013), Some Contributions to Life Testing Models, PhD thesis, IIT Kanpur"
_HAN = (
    "Han (2008), Some Contributions to Inferential Issues of Censored Exponential Failure Data, "
    "PhD thesis, McMaster University"
)
_KUMAR = (
    "Kumar and Kumar (2021), On estimation of P(V < U) for inverse Pareto distribution under progressively "
    "censored data, doi:10.1007/s13198-021-01193-w"
)
_BAIN = "Bain and Engelhardt (1991), Statistical Analysis of Reliability and Life-Testing Models"

# fmt: off
_BAIN_HOURS = (3, 19, 23, 26, 37, 38, 41, 45, 58, 84, 90, 109, 138)
_XIONG = (2.01, 3.60, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09, 7.17, 7.49, 7.60, 8.23, 8.24, 8.25, 8.69, 12.05)
_BALAKRISHNAN = (
    1.46, 2.22, 3.92, 4.24, 5.47, 5.60, 6.12, 6.57, 8.19, 8.30, 8.74, 8.98, 9.43, 9.87, 11.14, 11.76, 11.85,
    12.14, 13.05, 13.49, 14.04, 14.19, 14.24, 14.33, 15.28, 16.58, 16.85, 16.92, 17.80, 20.45, 20.98, 21.09,
    22.01, 26.34, 28.66,
)
_MITRA = (
    10.05, 10.59, 12.73, 12.99, 13.71, 14.03, 14.34, 14.53, 14.97, 15.37, 15.43, 15.48, 15.60, 15.76, 16.18,
    16.46, 16.86, 16.90, 17.02, 17.36, 17.62, 18.06, 18.31, 18.69, 18.94, 18.95, 22.65, 22.89, 24.51, 25.39,
)
_WEIBULL_STEP = (
    0.1526, 0.3381, 0.3891, 0.3936, 0.4684, 0.4716, 0.4783, 0.5575, 0.5685, 0.6009, 0.6144, 0.6276, 0.6563,
    0.6566, 0.6591, 0.6629, 0.6693, 0.6776, 0.6948, 0.6958, 0.7089, 0.7097, 0.7113, 0.7385, 0.7679,
)
_CAUSES_TYPE_II = {
    1: (0.145, 0.289, 0.382, 0.577, 1.126, 1.588, 1.772, 3.105, 3.621, 3.814, 4.946),
    2: (0.345, 0.575, 1.597, 2.428, 2.744, 3.537, 3.608, 3.640, 4.514),
}
_CAUSES_TYPE_I = {
    1: (0.011, 0.395, 1.173, 1.477, 1.890, 2.577, 2.706, 3.498, 3.879, 4.024, 5.343, 5.670),
    2: (0.273, 1.608, 2.066, 2.133, 2.787, 3.246, 3.362, 3.774, 4.169, 4.438, 4.882),
}
_PLANE_720 = (1.2, 2.1, 2.6, 2.7, 2.9, 2.9, 4.8, 5.7, 5.9, 7.0, 7.4, 15.3, 32.6, 38.6, 50.2)
_PLANE_7911 = (3.3, 4.7, 5.5, 5.6, 10.4, 17.6, 18.2, 22.0, 23.9, 24.6, 32.0)
_FLUID_34_KV = (
    0.19, 0.78, 0.96, 1.31, 2.78, 3.16, 4.15, 4.67, 4.85, 6.50, 7.35, 8.01, 8.27, 12.06, 31.75, 32.52, 33.91,
    36.71, 72.89,
)
_FLUID_36_KV = (0.35, 0.59, 0.96, 0.99, 1.69, 1.97, 2.07, 2.58, 2.71, 2.90, 3.67, 3.99, 5.35, 13.77, 25.50)
# fmt: on


def _cut(times: tuple[float, ...], scheme: Scheme, units: int) -> LifeData:
    """A longer test as it would stand had `scheme` ended it."""
    time, failed = scheme.run([times + (float("inf"),) * (units - len(times))])
    return scheme.observe(time[failed], units)


def _bain(scheme: Scheme, section: str) -> Example:
    return Example(
        scheme.observe(_BAIN_HOURS, units=20),
        "Hours to failure of 20 items that were watched for 150 hours.",
        f"{_BAIN}; scheme from {_GANGULY}, section {section}.",
    )


def _xiong(scheme: Scheme) -> Example:
    return Example(
        _cut(_XIONG, scheme, units=20),
        "A simulated step-stress test of 20 units with exponential lives.",
        f"Xiong (1998), IEEE Transactions on Reliability 47, 142-146; as in {_GANGULY}, Table 4.6.",
        changes=(5.0,),
    )


def _balakrishnan(scheme: Scheme) -> Example:
    return Example(
        _cut(_BALAKRISHNAN, scheme, units=35),
        "A simulated step-stress test of 35 units with exponential lives.",
        "Balakrishnan, Xie and Kundu (2009), Annals of the Institute of Statistical Mathematics 61, 251-274; "
        f"as in {_GANGULY}, Table 4.10.",
        changes=(8.0,),
    )


def _mitra(scheme: Scheme) -> Example:
    return Example(
        _cut(_MITRA, scheme, units=30),
        "A simulated step-stress test of 30 units with two-parameter exponential lives.",
        "Mitra, Ganguly, Samanta and Kundu, On simple step-stress model for two-parameter exponential "
        f"distribution; also in {_GANGULY}, Table 5.6.",
        changes=(14.5,),
    )


def _weibull_step() -> Example:
    return Example(
        TypeI(stop=0.8).observe(_WEIBULL_STEP, units=40),
        "A simulated step-stress test of 40 units with Weibull lives, under the Khamis-Higgins rule.",
        f"{_GANGULY}, Table 6.15.",
        changes=(0.6,),
    )


def _insulating_fluid() -> Example:
    scheme = ProgressiveI(times=[2, 4, 6, 8, 10], removals=[3, 0, 3, 5])
    return Example(
        scheme.observe([0.19, 0.78, 0.96, 1.31, 2.78, 4.67, 4.85, 7.35], units=19),
        "Minutes to breakdown of 19 specimens of an insulating fluid.",
        f"Nelson (1990), Accelerated Testing, p. 129; censored by {_HAN}, Table 2.6.",
    )


def _two_causes(by_cause: dict[int, tuple[float, ...]], scheme: Scheme, table: str) -> Example:
    times, causes = zip(*((time, cause) for cause in by_cause for time in by_cause[cause]), strict=True)
    return Example(
        scheme.observe(times, units=25, cause=causes),
        "A simulated step-stress test of 25 units with two exponential causes of failure.",
        f"{_HAN}, Table {table}.",
        changes=(3.0,),
    )


def _thinned(times: tuple[float, ...], removals: str | None) -> LifeData:
    """Kumar's samples withdraw the units next in line to fail, which `run` does with sorted lives."""
    return _cut(times, ProgressiveII(removals) if removals else Complete(), len(times))


def _planes(strength: str | None = None, stress: str | None = None) -> Example:
    return Example(
        {"strength": _thinned(_PLANE_720, strength), "stress": _thinned(_PLANE_7911, stress)},
        "Hours to failure of the air conditioning in plane 720 (strength) and plane 7911 (stress).",
        f"{_BAIN}; as in {_KUMAR}.",
    )


def _fluid_pair(strength: str | None = None, stress: str | None = None) -> Example:
    return Example(
        {"strength": _thinned(_FLUID_34_KV, strength), "stress": _thinned(_FLUID_36_KV, stress)},
        "Minutes to breakdown of an insulating fluid at 34 kV (strength) and 36 kV (stress).",
        f"Nelson (1982), Applied Life Data Analysis, p. 105; as in {_KUMAR}.",
    )


def _weibull_lives(seed: int, shape: float, scales: Array) -> Array:
    """Rounded up to whole hours. Only uniform numbers are drawn, whose stream NumPy does not change."""
    uniform = np.random.default_rng(seed).random(scales.shape)
    lives: Array = np.ceil(scales * (-np.log(uniform)) ** (1 / shape))
    return lives


def _tested(lives: Array, scheme: Scheme, stress: float | None = None) -> LifeData:
    time, failed = scheme.run([lives])
    return scheme.observe(time[failed], len(lives), stress=stress)


def _in_hours(data: LifeData, stress_unit: str | None = None) -> LifeData:
    return with_source(data, Provenance("a simulation", "hours", {"": stress_unit} if stress_unit else {}))


def _simulated_field() -> Example:
    ages = ProgressiveI(times=[2000, 4000, 6000, 8000, 10_000], removals=[80, 80, 80, 70])
    pumps = _tested(_weibull_lives(1, 1.8, np.full(400, 30_000)), ages)
    return Example(
        _in_hours(under(None, pumps)),  # the scheme only staggers the ages: no pump was withdrawn
        "Simulated field data: hours in service of 400 pumps, of which most are still running.",
        "a simulation with seed 1: Weibull lives with shape 1.8 and scale 30,000.",
    )


def _simulated_constant_stress() -> Example:
    celsius, boltzmann = np.repeat([85, 105, 125], [30, 15, 15]), 8.617333262e-5
    scales = 150_000 * np.exp(0.7 / boltzmann * (1 / (celsius + 273.15) - 1 / (40 + 273.15)))
    lives = _weibull_lives(2, 2, scales)
    tests = [_tested(lives[celsius == level], TypeI(3000), level) for level in (85, 105, 125)]
    return Example(
        _in_hours(LifeData.concat(tests), "°C"),
        "A simulated test of 60 capacitors at 85, 105 and 125 °C for 3,000 hours. They are used at 40 °C.",
        "a simulation with seed 2: Weibull lives with shape 2, scale 150,000 at 40 °C, and 0.7 eV.",
    )


def _simulated_two_designs() -> Example:
    old, new = _weibull_lives(3, 2.5, np.repeat([[1000], [1400]], 20, axis=1))
    return Example(
        _in_hours(LifeData.concat({"Old": _tested(old, TypeI(1200)), "New": _tested(new, TypeI(1200))})),
        "A simulated test of 20 seals of an old design and 20 of a new one, for 1,200 hours.",
        "a simulation with seed 3: Weibull lives with shape 2.5, and scale 1,000 (Old) or 1,400 (New).",
    )


_EXAMPLES: dict[str, Callable[[], Example]] = {
    "simulated_field": _simulated_field,
    "simulated_constant_stress": _simulated_constant_stress,
    "simulated_two_designs": _simulated_two_designs,
    "bain": partial(_bain, HybridII(failures=12, stop=150), "2.7"),
    "bain_hybrid_i": partial(_bain, HybridI(failures=13, stop=150), "3.5"),
    "xiong": partial(_xiong, TypeII(failures=16)),
    **{f"xiong_stop_{stop}": partial(_xiong, TypeI(stop)) for stop in (7, 8, 9, 12)},
    "balakrishnan": partial(_balakrishnan, Complete()),
    **{f"balakrishnan_stop_{stop}": partial(_balakrishnan, TypeI(stop)) for stop in (12, 16, 20, 24)},
    "mitra": partial(_mitra, TypeII(failures=30)),
    "mitra_20_failures": partial(_mitra, TypeII(failures=20)),
    "weibull_step": _weibull_step,
    "insulating_fluid": _insulating_fluid,
    "two_causes_type_i": partial(_two_causes, _CAUSES_TYPE_I, TypeI(stop=6), "5.11"),
    "two_causes_type_ii": partial(_two_causes, _CAUSES_TYPE_II, TypeII(failures=20), "4.11"),
    "planes": _planes,
    "planes_scheme_1": partial(_planes, "5, 0*9", "3, 0*7"),
    "planes_scheme_2": partial(_planes, "1, 0, 1, 0, 1, 0, 1, 0*2, 1", "1, 0*3, 1, 0*2, 1"),
    "planes_scheme_3": partial(_planes, "0*9, 5", "0*7, 3"),
    "fluid_pair": _fluid_pair,
    "fluid_pair_scheme_1": partial(_fluid_pair, "4, 0*14", "5, 0*9"),
    "fluid_pair_scheme_2": partial(_fluid_pair, "1, 0*3, 1, 0*4, 1, 0*4, 1", "1, 0, 1, 0, 1, 0, 1, 0*2, 1"),
    "fluid_pair_scheme_3": partial(_fluid_pair, "0*14, 4", "0*9, 5"),
}
