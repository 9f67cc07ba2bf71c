"""Every refusal and warning of the package. A message names the cause, then the remedy."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class BayesLifeError(ValueError):
    """A request that has no trustworthy answer."""


class ImproperPosteriorError(BayesLifeError):
    """The priors and the data together do not make a probability distribution."""


class NoEstimateError(BayesLifeError):
    """The likelihood, or a design criterion, has no finite optimum."""


class BayesLifeWarning(UserWarning):
    """An answer that needs a second look."""


def warn(message: str) -> None:
    """Issue a `BayesLifeWarning` that points at the caller's own line, however deep we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bayeslife":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BayesLifeWarning, stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[object]) -> BayesLifeError:
    """The refusal of a name that is not among the valid ones, which it lists."""
    choices = [str(choice) for choice in valid]
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return BayesLifeError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
