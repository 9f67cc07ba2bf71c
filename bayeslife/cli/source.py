"""The data that a command works on, from files or a built-in example, with an account of its reading."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from bayeslife.cli.options import READING, Options
from bayeslife.data import datasets
from bayeslife.data.files.options import CODE_OPTIONS, COLUMN_OPTIONS
from bayeslife.data.files.reading import read
from bayeslife.data.life_data import LifeData
from bayeslife.data.stresses import UNNAMED
from bayeslife.display.document import Aside
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.models.stress_strength import SIDES
from bayeslife.lifetimes.words import samples_of


class Source(NamedTuple):
    """`lines` are the account of an example, and `changes` are its changes of stress."""

    name: str
    data: Data
    lines: tuple[str, ...] = ()
    changes: tuple[float, ...] = ()


def load(options: Options) -> Source:
    """The data that the options name."""
    against = getattr(options, "against", None)
    if (options.file is None) == (options.example is None):
        raise BayesLifeError("Give either a FILE or --example NAME, such as --example xiong_stop_8.")
    if options.example is not None:
        return _example(options)
    if against is not None:
        return _two_files(dict(zip(SIDES, (options.file, against), strict=True)), options)
    return Source(Path(options.file).name, _read(options.file, options))


def check_outputs(options: Options, *names: str) -> None:
    """Let no file be written over another that the command reads or writes."""
    seen: dict[Path, str] = {}
    for name in ("file", "against", "profiles", *names):
        if (path := getattr(options, name, None)) and "\0" not in path:
            place = Path(path).expanduser().resolve() if path.startswith("~/") else Path(path).resolve()
            if name in names and place in seen:
                raise BayesLifeError(f"--{name} would write over {seen[place]!r}. Give it another name.")
            seen[place] = path


def _example(options: Options) -> Source:
    for name in ("scheme", "units", "against", *(option.name or "" for option in READING)):
        if getattr(options, name, None):
            raise BayesLifeError(f"--{name.replace('_', '-')} is for a file. Leave it out with --example.")
    example = datasets.load(options.example)
    totals = [
        f"{side.capitalize()}: {data}." if side else f"Read {data}."
        for side, data in samples_of(example.data).items()
    ]
    lines = (example.description, *totals, Aside(f"From {example.credit}"))
    return Source(f"example {options.example}", example.data, lines, example.changes)


def _two_files(paths: dict[str, str], options: Options) -> Source:
    samples = {}
    for side, path in paths.items():
        try:
            samples[side] = _read(path, options, side)
        except BayesLifeError as error:
            raise BayesLifeError(error.message.after(f"In the {side} file:")) from None
    units = sorted(
        {data.source.time_unit for data in samples.values() if data.source and data.source.time_unit}
    )
    if len(units) > 1:
        raise BayesLifeError(
            f"One file is in {units[0]!r} and the other in {units[1]!r}. Convert one of them."
        )
    return Source(" against ".join(Path(path).name for path in paths.values()), samples)


def _read(path: str, options: Options, side: str | None = None) -> LifeData:
    columns: dict[str, Any] = {role: getattr(options, f"{role}_column") for role in COLUMN_OPTIONS}
    columns["stress"] = _stress_headers(options)
    return read(
        path,
        **columns,
        **{name: getattr(options, name) for name in CODE_OPTIONS},
        ignore=options.ignore_column,
        profiles=options.profiles,
        scheme=_for_side("scheme", options.scheme, side),
        units=_for_side("units", options.units, side),
        sheet=options.sheet,
        decimal=options.decimal,
        encoding=options.encoding,
    )


def _stress_headers(options: Options) -> str | list[str] | None:
    """Only several stresses go by name. A link's name is a header, unless the levels are given apart."""
    headers: list[str] = options.stress_column
    if not (headers or options.profiles or options.changes):
        headers = [name for name in options.link if name != UNNAMED]
    return headers if len(headers) > 1 else next(iter(headers), None)


def _for_side(name: str, value: Any, side: str | None) -> Any:
    if not isinstance(value, dict):
        return value
    if side and set(value) == set(SIDES):
        return value[side]
    if side or name == "scheme" or set(value) == set(SIDES):
        groups = "as strength=...,stress=..." if side else "by stress or group, as in 60=20,80=10"
        raise BayesLifeError(f"Give --{name} one value{f', or {groups}' * bool(side or name == 'units')}.")
    return value
