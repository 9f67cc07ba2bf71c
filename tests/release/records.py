"""Reading what scripts/pin_release.py wrote. Each folder beside this file holds one release."""

import json
import zipfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


class Pin(NamedTuple):
    """What one release recorded under one name."""

    release: Path
    name: str
    record: Any

    def copy(self, member, folder):
        """The path of a fresh copy of a file that the release wrote."""
        with zipfile.ZipFile(self.release / "files.zip") as archive:
            return Path(archive.extract(member, folder))


@cache
def _read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def pins(file, section):
    found = [
        Pin(release, name, record)
        for release in RELEASES
        for name, record in _read(release / f"{file}.json")[section].items()
    ]
    assert found, f"Nothing is recorded under {section}."
    return found


def each(file, section):
    """Runs a test for every entry of a section, which it takes as `pin`."""
    return pytest.mark.parametrize(
        "pin", pins(file, section), ids=lambda pin: f"{pin.release.name}-{pin.name}"
    )


def losses(released, current, path=""):
    """What `current` has lost or changed. Dicts may gain keys, and lists may gain entries anywhere."""
    if isinstance(released, dict) and isinstance(current, dict):
        if released.keys() == {"positional", "keyword"}:
            return [f"{path}: {problem}" for problem in _broken_calls(released, current)]
        found = [f"{path}/{key} is gone" for key in released if key not in current]
        for key in released:
            if key in current:
                found += losses(released[key], current[key], f"{path}/{key}")
        return found
    if isinstance(released, list) and isinstance(current, list):
        if gone := [entry for entry in released if entry not in current]:
            return [f"{path} lacks {gone}"]
        kept = [entry for entry in current if entry in released]
        return [] if kept == released else [f"{path} is in another order: {current}"]
    return [] if released == current else [f"{path} was {released!r} and is {current!r}"]


def _broken_calls(released, current):
    """A signature may gain optional parameters, after the positional ones that it had."""
    before, now = list(released["positional"]), list(current["positional"])
    if now[: len(before)] != before:
        yield f"the positional parameters were {before} and are {now}"
    before = released["positional"] | released["keyword"]
    now = current["positional"] | current["keyword"]
    for name, default in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif default == "required" or (default == "an object" and now[name] != "required"):
            continue
        elif now[name] != default:
            yield f"the default of {name} was {default} and is {now[name]}"
    for name, default in now.items():
        if name not in before and default == "required":
            yield f"{name} is new and has no default"
