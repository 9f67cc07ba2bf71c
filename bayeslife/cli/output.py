"""Where words go: the result to standard output, and warnings to standard error once there is a result."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

import numpy as np

import bayeslife
from bayeslife.display.document import Part
from bayeslife.display.terminal import as_text
from bayeslife.errors import BayesLifeError, BayesLifeWarning, in_shell
from bayeslife.notebook import printable


@contextmanager
def collecting() -> Iterator[Callable[[], list[str]]]:
    """Holds back warnings, and keeps other libraries' chatter off standard output. Yields what lists them."""
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
        warnings.simplefilter("always", BayesLifeWarning)
        for category in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", category)
        yield lambda: list(dict.fromkeys(_sentence(warning.message) for warning in caught))


def _sentence(warning: Warning | str) -> str:
    return in_shell(warning.args[0]) if isinstance(warning, BayesLifeWarning) else str(warning)


def show(parts: Sequence[Part], warned: Sequence[str], as_json: bool) -> None:
    """Print a command's result."""
    if as_json:
        record = {key: value for part in parts for key, value in part.record.items()}
        record |= {"warnings": warned, "version": bayeslife.__version__}
        write(json.dumps(_strict(record), indent=2, allow_nan=False) + "\n")
    else:
        write(as_text(section.in_shell() for part in parts for section in part.sections) + "\n")
    for message in warned:
        say("Warning", message)


def write(text: str) -> None:
    """Write to standard output."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BayesLifeError(f"Cannot write the result: {error.strerror}. Send it elsewhere.") from None


def say(kind: str, message: str) -> None:
    """One line on standard error."""
    _write(sys.stderr, f"{kind}: {printable(message)}\n")


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"  # a console may lack a label's letters
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _strict(value: Any) -> Any:
    """Plain Python values, with None for the numbers that JSON does not have."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(own) for own in value]
    if isinstance(value, str):
        return in_shell(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
