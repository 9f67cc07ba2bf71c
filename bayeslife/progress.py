"""A progress bar on standard error, for whoever is watching. A carriage return works in notebooks too."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE, _REFRESH = 1.0, 0.2  # seconds
_WIDTH = 24


@contextmanager
def progress(title: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A function to call with each amount of work that gets done. The bar is wiped at the end."""
    started, earlier, shown = time.monotonic(), done, watched()
    due, line = started + _PATIENCE, ""

    def advance(amount: int) -> None:
        nonlocal done, due, line
        done, now = done + amount, time.monotonic()
        if shown and now >= due:
            filled, left = _WIDTH * done // total, (now - started) * (total - done) / (done - earlier)
            text = f"{title} [{'#' * filled:-<{_WIDTH}}] {done:,} of {total:,}, {left:,.0f} s left"
            due, line = now + _REFRESH, text.ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def status(text: str, stays: bool = False) -> Iterator[None]:
    """A line that says what takes so long. It is wiped at the end, unless it `stays` above other output."""
    if shown := watched():
        print(text, end="\n" if stays else "", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        if shown and not stays:
            print(f"\r{' ' * len(text)}\r", end="", file=sys.stderr, flush=True)


def watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())
