"""What each kind of option value means: numbers, stresses, schemes and priors."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

from bayeslife import arguments, priors
from bayeslife.cli.syntax import NUMBER, Call, Item, build, by_name, look_up, parse, plain_numbers
from bayeslife.data import schemes
from bayeslife.data.profiles import Profile
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import links
from bayeslife.lifetimes.models.step_stress import AtFailures

LINKS: dict[str, type[links.Link]] = {
    "log-linear": links.LogLinear,
    "inverse-power": links.InversePower,
    "arrhenius": links.Arrhenius,
    "eyring": links.Eyring,
}
_SCHEMES = {name: getattr(schemes, name) for name in schemes.__all__ if name != "Scheme"}
_PRIORS = {name: getattr(priors, name) for name in priors.__all__ if name != "BLife"}
_PROFILES: dict[str, Callable[..., Profile]] = {
    "steps": Profile.steps,
    "ramp": Profile.ramp,
    "linear": Profile.linear,
}
_SETTING = re.compile(r"\s*([A-Za-z][A-Za-z0-9_.]*)\s*(?:\[(.*)\]\s*)?=(.*)", re.DOTALL)
_FORMAT_ENDING = re.compile(
    r"\.(pdf|docx?|odt|rtf|pptx?|md|tex|txt|html?|xml|json|ya?ml|[ct]sv|xls[xmb]?|ods|parquet|feather"
    r"|nc|h5|hdf5|pkl|pickle|np[yz]|mat|rds|png|jpe?g|svg|zip|gz|bz2|xz)"
)


class Setting(NamedTuple):
    """`scale[1, wear]=5` has the name `scale` and the place `1, wear`. Several values make a list."""

    name: str
    place: str | None
    value: Any

    @property
    def label(self) -> str:
        return self.name if self.place is None else f"{self.name}[{self.place}]"


def number(text: str) -> float:
    if not re.fullmatch(NUMBER, text.strip()):
        raise BayesLifeError("Give one number, with a decimal point and no commas, such as 1500 or 2.5.")
    return arguments.number("It", float(text))


def whole_number(text: str) -> int:
    """Large seeds keep every digit."""
    if re.fullmatch(r"[0-9]{1,100}", text):
        return int(text)
    return arguments.whole_number("It", number(text), least=0)


def probability(text: str) -> float:
    return arguments.probability("It", number(text))


def percentage(text: str) -> float:
    """The 10 of B10, as a fraction."""
    if not 0 < (value := number(text.strip().lstrip("Bb").removesuffix("%"))) < 100:
        raise BayesLifeError("Give the percentage failed, between 0 and 100: 10 for the B10 life.")
    return value / 100


def numbers(text: str) -> list[float]:
    return plain_numbers(parse(text))


def file_of(kind: str, *endings: str) -> Callable[[str], str]:
    """The meaning of a path to write to, whose ending must not promise a format other than `kind`."""

    def checked(path: str) -> str:
        ending = PurePath(path).suffix.lower()
        if ending not in endings and _FORMAT_ENDING.fullmatch(ending):
            raise BayesLifeError(
                f"The file would hold {kind}, not what {ending} promises. End its name in {endings[0]}."
            )
        return path

    return checked


def changes(text: str) -> list[float] | AtFailures:
    """Times, or `AtFailures(4, 10)`."""
    items = parse(text)
    if len(items) > 1 or not isinstance(call := items[0].value, Call):
        return plain_numbers(items)
    look_up("kind of changes", call.name, {"AtFailures": AtFailures})
    is_list = len(call.arguments) == 1 and isinstance(call.arguments[0].value, list)
    return AtFailures(plain_numbers(call.arguments[0].value if is_list else call.arguments))


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def link(text: str) -> type[links.Link]:
    return look_up("link", text.strip(), LINKS)


def stress(text: str) -> Any:
    """A number or a profile, or a dict of those by name."""

    def level(own: str) -> float | Profile:
        if "(" not in own:
            return number(own)
        first, *others = parse(own)
        return build("profile", None if others else first.value, _PROFILES)

    levels = {name: level(own) for name, own in by_name(text).items()}
    return levels.get("", levels)


def scheme(text: str) -> Any:
    """A scheme, or a dict of them by stress or by side."""
    return _one_or_by_group(text, lambda value: build("scheme", value, _SCHEMES))


def units(text: str) -> Any:
    """A number of units, or a dict of them by stress or by side."""
    return _one_or_by_group(
        text, lambda value: arguments.whole_number("It", *plain_numbers([Item(None, value)]))
    )


def allocation(text: str) -> Any:
    """A number for each stress."""
    return _one_or_by_group(text, lambda value: plain_numbers([Item(None, value)])[0])


def _one_or_by_group(text: str, meaning: Callable[[Any], Any]) -> Any:
    items = parse(text)
    if len(items) == 1 and items[0].key is None:
        return meaning(items[0].value)
    by_group = {_key(key): meaning(value) for key, value in items}
    if None in by_group or len(by_group) < len(items):
        raise BayesLifeError("Give one value, or one for each group, as in 60=...,80=... by stress.")
    return by_group


def _key(key: Any) -> Any:
    """A label, a stress, or in square brackets one stress for each link."""
    if isinstance(key, list):
        return tuple(_key(item.value) for item in key)
    return build("profile", key, _PROFILES) if isinstance(key, Call) else key


def prior(text: str) -> Setting:
    """A parameter's prior or known value."""
    name, index, items = _setting(text, 'shape=2 or "shape=Range(1.5, 3)"')
    values = [value if isinstance(value, float) else build("prior", value, _PRIORS) for _, value in items]
    return Setting(name, index, values[0] if len(values) == 1 else values)


def truth(text: str) -> Setting:
    """A parameter's true value."""
    name, index, items = _setting(text, "shape=2 or rate=0.8,2.2")
    values = plain_numbers(items)
    return Setting(name, index, values[0] if len(values) == 1 else values)


def _setting(text: str, example: str) -> tuple[str, str | None, list[Item]]:
    if not (found := _SETTING.fullmatch(text)):
        raise BayesLifeError(f"Write the parameter, = and its value, as in {example}.")
    items = parse(found[3])
    if any(item.key is not None for item in items):
        raise BayesLifeError("Give one parameter at a time, and repeat the option for the next.")
    return found[1], None if found[2] is None else found[2].strip(), items
