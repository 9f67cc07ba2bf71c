"""Every error and warning of the package. A message names the cause, then the remedy."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Iterable


class Message(str):
    """A cause followed by a hint. It is the sentence that a Python user reads, and it keeps its parts.

    Attributes:
        cause: what is wrong, in words that serve Python and the command line alike.
        hint: what to do about it in Python.
        shell_hint: the same on the command line, where the remedy is an option.
    """

    cause: str
    hint: str
    shell_hint: str

    def __new__(cls, cause: str, hint: str = "", shell: str | None = None) -> Message:
        if isinstance(cause, Message) and not hint:
            return cause
        self = super().__new__(cls, f"{cause} {hint}".strip())
        self.cause, self.hint, self.shell_hint = str(cause), hint, hint if shell is None else shell
        return self

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.cause, self.hint, self.shell_hint

    def after(self, context: str) -> Message:
        """The same message with some words before it, such as the name of the file that it concerns."""
        return Message(f"{context} {self.cause}", self.hint, self.shell_hint)

    @property
    def in_shell(self) -> str:
        """The sentence that a user of the command line reads."""
        return f"{self.cause} {self.shell_hint}".strip()


def in_shell(text: str) -> str:
    """Any sentence as a user of the command line reads it."""
    return text.in_shell if isinstance(text, Message) else text


class BayesLifeError(ValueError):
    """A request that has no trustworthy answer.

    Args:
        cause: what is wrong. It may end with a remedy that names no Python argument.
        hint: a remedy in terms of Python arguments.
        shell: the same remedy in terms of command-line options.
        argument: the name of the argument at fault, if the cause begins with it.

    Examples:
        >>> try:
        ...     bl.Weibull(beta=2)
        ... except bl.BayesLifeError as error:
        ...     print(error)
        Weibull has no beta=. Here it is called shape=.
    """

    def __init__(
        self, cause: str = "", hint: str = "", shell: str | None = None, *, argument: str | None = None
    ) -> None:
        self.message, self.argument = Message(str(cause) if hint else cause, hint, shell), argument
        super().__init__(self.message)


class ImproperPosteriorError(BayesLifeError):
    """The priors and the data together do not make a probability distribution.

    Examples:
        >>> try:
        ...     bl.fit(bl.Weibull(), bl.LifeData([1000], failed=False, count=20))
        ... except bl.ImproperPosteriorError:
        ...     print("With no failure, the scale needs a prior.")
        With no failure, the scale needs a prior.
    """


class NoEstimateError(BayesLifeError):
    """The likelihood, or a design criterion, has no finite optimum.

    Examples:
        >>> try:
        ...     bl.mle(bl.Weibull(), bl.LifeData([1000], failed=False, count=20))
        ... except bl.NoEstimateError:
        ...     print("With no failure, the likelihood rises for ever.")
        With no failure, the likelihood rises for ever.
    """


class BayesLifeWarning(UserWarning):
    """An answer that needs a second look. Its one argument is a `Message`.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=bl.BayesLifeWarning):  # to stop at any
        ...     post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
    """


def warn(cause: str, hint: str = "", shell: str | None = None) -> None:
    """Issue a `BayesLifeWarning` that points at the caller's own line, however deep we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bayeslife":
        frame, level = frame.f_back, level + 1
    warnings.warn(BayesLifeWarning(Message(cause, hint, shell)), stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[object]) -> BayesLifeError:
    """The error for a name that is not among the valid ones, which it lists."""
    choices = [str(choice) for choice in valid]
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return BayesLifeError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
