"""The data that a command works on, from files or a published example, with an account of its reading."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayeslife.cli.options import READING, Options
from bayeslife.cli.output import Part
from bayeslife.data import datasets
from bayeslife.data.files.account import Reading
from bayeslife.data.files.options import CODE_OPTIONS, COLUMN_OPTIONS
from bayeslife.data.files.reading import read_with_account
from bayeslife.data.life_data import LifeData
from bayeslife.display.document import Aside, Section
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.structure import SIDES, Data


@dataclass(frozen=True)
class Source:
    """`changes` are those of an example. The units are those of a file's headers."""

    name: str
    data: Data
    lines: list[str]
    changes: tuple[float, ...] = ()
    time_unit: str | None = None
    stress_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def part(self) -> Part:
        """What was read."""
        samples = {} if isinstance(self.data, LifeData) else self.data
        record = _totals(LifeData.concat(samples.values()) if samples else self.data) | {
            "source": self.name,
            "time_unit": self.time_unit,
            "stress_unit": self.stress_unit,
            "account": self.lines,
        }
        record |= {side: _totals(own) for side, own in samples.items()}
        return Part([Section(f"Data: {self.name}", self.lines)], {"data": record})


def load(options: Options) -> Source:
    """The data that the options name."""
    against = getattr(options, "against", None)
    if (options.file is None) == (options.example is None):
        raise BayesLifeError("Give either a FILE or --example NAME, such as --example xiong_stop_8.")
    if options.example is not None:
        return _example(options)
    if against is not None:
        return _two_files(dict(zip(SIDES, (options.file, against), strict=True)), options)
    reading = _read(options.file, options)
    name, lines = Path(options.file).name, reading.lines()
    return Source(name, reading.data, lines, (), reading.time_unit, reading.stress_unit, reading.columns)


def check_outputs(options: Options, *names: str) -> None:
    """Let no file be written over another that the command reads or writes."""
    seen: dict[Path, str] = {}
    for name in ("file", "against", "profiles", *names):
        if (path := getattr(options, name, None)) and "\0" not in path:
            place = Path(path).expanduser().resolve() if path.startswith("~/") else Path(path).resolve()
            if name in names and place in seen:
                raise BayesLifeError(f"--{name} would write over {seen[place]!r}. Give it another name.")
            seen[place] = path


def _totals(data: Any) -> dict[str, Any]:
    return {
        "units": data.units,
        "failures": data.failures,
        "censored": data.units - data.failures,
        "scheme": data.scheme and repr(data.scheme),
    }


def _example(options: Options) -> Source:
    for name in ("scheme", "units", "against", *(option.name or "" for option in READING)):
        if getattr(options, name, None):
            raise BayesLifeError(f"--{name.replace('_', '-')} is for a file. Leave it out with --example.")
    example = datasets.load(options.example)
    samples = {"Read": example.data} if isinstance(example.data, LifeData) else example.data
    totals = [f"{name.capitalize()}{':' * (name != 'Read')} {data}." for name, data in samples.items()]
    lines = [example.description, *totals, Aside(f"From {example.credit}")]
    return Source(f"example {options.example}", example.data, lines, example.changes)


def _two_files(paths: dict[str, str], options: Options) -> Source:
    readings, lines = {}, []
    for side, path in paths.items():
        try:
            readings[side] = _read(path, options, side)
        except BayesLifeError as error:
            raise BayesLifeError(error.message.after(f"In the {side} file:")) from None
        first, *rest = readings[side].lines()
        lines += [f"{side.capitalize()}: {first}", *rest]
    units = sorted({reading.time_unit for reading in readings.values() if reading.time_unit})
    if len(units) > 1:
        raise BayesLifeError(
            f"One file is in {units[0]!r} and the other in {units[1]!r}. Convert one of them."
        )
    name = " against ".join(Path(path).name for path in paths.values())
    return Source(
        name, {side: own.data for side, own in readings.items()}, lines, (), next(iter(units), None)
    )


def _read(path: str, options: Options, side: str | None = None) -> Reading:
    columns = {role: getattr(options, f"{role}_column") for role in COLUMN_OPTIONS}
    if len(options.stress_column) < 2:  # only several stresses go by name
        columns["stress"] = next(iter(options.stress_column), None)
    reading = read_with_account(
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
    for message in reading.warnings:
        warn(message)
    return reading


def _for_side(name: str, value: Any, side: str | None) -> Any:
    if not isinstance(value, dict):
        return value
    if side and set(value) == set(SIDES):
        return value[side]
    if side or name == "scheme" or set(value) == set(SIDES):
        groups = "as strength=...,stress=..." if side else "by stress or group, as in 60=20,80=10"
        raise BayesLifeError(f"Give --{name} one value{f', or {groups}' * bool(side or name == 'units')}.")
    return value
