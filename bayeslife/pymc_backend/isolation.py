"""Calling PyMC and PyTensor with settings of our own, and leaving the user's as they were."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import pytensor

_lock = threading.RLock()  # PyTensor's settings and Python's warning filters belong to the whole process


@contextmanager
def isolated(**flags: str) -> Iterator[None]:
    """The libraries warn of their caches and of overflow in rejected steps. What matters, we diagnose."""
    with (
        _lock,
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        pytensor.config.change_flags(floatX="float64", **flags),
    ):
        yield


def without_compiler() -> AbstractContextManager[None]:
    """The same, and whatever PyTensor evaluates by itself is interpreted."""
    return isolated(mode="FAST_COMPILE", cxx="")
