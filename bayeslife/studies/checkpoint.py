"""The finished chunks of a study, in a JSON file that is only ever replaced whole."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.atomic import replacing
from bayeslife.errors import BayesLifeError

_FORMAT = "bayeslife study checkpoint 1"
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()
_PAUSE = 1.0  # seconds between two writes, so that a killed process loses little and a fast study no time


class Checkpoint:
    """`done` holds each finished chunk's sums. With no path, nothing is read or written."""

    def __init__(self, path: str | os.PathLike[str] | None, settings: Mapping[str, object]) -> None:
        if path is not None and (not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path)):
            raise BayesLifeError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path, self._due, self._saved = path, 0.0, 0
        self._settings = {name: _digest(value) for name, value in settings.items()}
        self.done: dict[int, Array] = {}
        self.entropy = 0

    def resume(self, entropy: int, seeded: bool, shapes: list[tuple[int, int, int]]) -> None:
        """Take up an earlier run, whose seed serves unless one was given. `shapes` are the chunks'."""
        self.entropy = entropy
        if self._path is None:
            return
        if (stored := self._read()) is None:
            self._write()  # a path that cannot be written is best refused before any work
            return
        differing = [
            name for name, digest in self._settings.items() if stored["settings"].get(name) != digest
        ]
        if differing := differing + ["seed"] * (seeded and stored["entropy"] != entropy):
            raise self._refusal(f"belongs to another study, which differs in {', '.join(differing)}")
        self.entropy, self._saved = stored["entropy"], len(stored["chunks"])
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
        content = {"settings": self._settings, "entropy": self.entropy, "chunks": chunks}
        with replacing(self._path) as temporary:
            temporary.write_text(json.dumps({"format": _FORMAT, "digest": _digest(content), **content}))
        self._saved = len(chunks)
        self._due = monotonic() + max(_PAUSE, 50 * (monotonic() - started))

    def _read(self) -> dict[str, Any] | None:
        path = Path(os.path.expanduser(self._path or ""))  # noqa: PTH111, as in `replacing`
        try:
            if not path.is_file() or not path.stat().st_size:
                return None
            with path.open("rb") as file:
                if file.read(len(_OPENING)) != _OPENING:
                    raise self._refusal("is not the checkpoint of a study")
            stored = json.loads(path.read_bytes())
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise self._refusal("is damaged") from None
        content = {name: stored.get(name) for name in ("settings", "entropy", "chunks")}
        if stored.get("digest") != _digest(content):
            raise self._refusal("is damaged")
        return content

    def _refusal(self, reason: str) -> BayesLifeError:
        return BayesLifeError(
            f"{os.fspath(self._path or '')!r} {reason}. It is left as it is. Give checkpoint= another path."
        )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> object:
    """A model, a scheme or an array with all its digits, which a repr would round."""
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
