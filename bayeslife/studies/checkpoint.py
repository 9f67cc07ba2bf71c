"""The finished chunks of a study, in a JSON file that is only ever replaced whole."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.atomic import replacing
from bayeslife.errors import BayesLifeError

FORMAT = 2
_NAME = "bayeslife study checkpoint "
_OPENING = json.dumps({"format": _NAME})[:-2].encode()
# Left out of a digest while they are unused, so that it stays that of format 1.
_LATER_FIELDS = ("interaction", "shape_slope", "masked")
_PAUSE = 1.0  # seconds between two writes, so that a killed process loses little and a fast study no time


class Checkpoint:
    """With no path, nothing is read or written. `settings` gives the study's, as a format hashes them.

    Attributes:
        done: each finished chunk's sums.
        defaults: the format of the release whose default priors the study began with, and keeps.
    """

    def __init__(
        self, path: str | os.PathLike[str] | None, settings: Callable[[int], Mapping[str, object]]
    ) -> None:
        if path is not None and (not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path)):
            raise BayesLifeError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path, self._due, self._saved = path, 0.0, 0
        self._settings, self.defaults = settings, FORMAT
        self.done: dict[int, Array] = {}
        self.entropy = 0
        self._hashed: dict[int, dict[str, str]] = {}

    def resume(self, entropy: int, seeded: bool, shapes: list[tuple[int, int, int]]) -> None:
        """Take up an earlier run, whose seed serves unless one was given. `shapes` are the chunks'."""
        self.entropy = entropy
        if self._path is None:
            return
        if (stored := self._read()) is None:
            self._write()  # a path that cannot be written is best rejected before any work
            return
        digests = self._digests(stored["version"])
        differing = [name for name, digest in digests.items() if stored["settings"].get(name) != digest]
        if differing := differing + ["seed"] * (seeded and stored["entropy"] != entropy):
            raise self._error(f"belongs to another study, which differs in {', '.join(differing)}")
        self.entropy, self._saved = stored["entropy"], len(stored["chunks"])
        self.defaults = stored.get("defaults", 1)
        self.done = {int(key): np.reshape(sums, shapes[int(key)]) for key, sums in stored["chunks"].items()}

    def add(self, key: int, sums: Array) -> None:
        self.done[key] = sums
        if monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if self._path is not None and len(self.done) > self._saved:
            self._write()

    def _write(self) -> None:
        assert self._path is not None
        started = monotonic()
        chunks = {str(key): sums.ravel().tolist() for key, sums in sorted(self.done.items())}
        content = {
            "settings": self._digests(FORMAT),
            "entropy": self.entropy,
            "chunks": chunks,
            "defaults": self.defaults,
        }
        with replacing(self._path) as temporary:
            temporary.write_text(
                json.dumps({"format": f"{_NAME}{FORMAT}", "digest": _digest(content), **content})
            )
        self._saved = len(chunks)
        self._due = monotonic() + max(_PAUSE, 50 * (monotonic() - started))

    def _read(self) -> dict[str, Any] | None:
        path = Path(os.path.expanduser(self._path or ""))  # noqa: PTH111, as in `replacing`
        try:
            if not path.is_file() or not path.stat().st_size:
                return None
            with path.open("rb") as file:
                if file.read(len(_OPENING)) != _OPENING:
                    raise self._error("is not the checkpoint of a study")
            stored = json.loads(path.read_bytes())
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise self._error("is damaged") from None
        if (version := stored["format"].removeprefix(_NAME)) not in map(str, range(1, FORMAT + 1)):
            raise self._error("is the checkpoint of a newer version of bayeslife")
        content = {name: own for name, own in stored.items() if name not in ("format", "digest")}
        if stored.get("digest") != _digest(content):
            raise self._error("is damaged")
        return content | {"version": int(version)}

    def _digests(self, version: int) -> dict[str, str]:
        if version not in self._hashed:
            try:
                self._hashed[version] = {
                    name: _digest(value) for name, value in self._settings(version).items()
                }
            except (LookupError, TypeError, ValueError):  # a model that the earlier format could not hold
                self._hashed[version] = {"model": ""}
        return self._hashed[version]

    def _error(self, reason: str) -> BayesLifeError:
        return BayesLifeError(
            f"{os.fspath(self._path or '')!r} {reason}. It is left as it is.",
            "Give checkpoint= another path.",
            shell="Give --checkpoint another path.",
        )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> object:
    """A model, a scheme or an array with all its digits, which a repr would round."""
    if isinstance(value, Mapping):
        return list(value.items())
    if not dataclasses.is_dataclass(value):
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
    fields = [(own.name, getattr(value, own.name)) for own in dataclasses.fields(value)]
    return [
        type(value).__name__,
        *(
            [name, own] if name in _LATER_FIELDS else own
            for name, own in fields
            if name not in _LATER_FIELDS or own is not None
        ),
    ]
