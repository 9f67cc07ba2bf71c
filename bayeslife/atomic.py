"""Writing a file so that it is either whole or left as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayeslife.errors import BayesLifeError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if the block ends without an error."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise BayesLifeError(f"Cannot write to {path!r}. Give the path of a file.")
    try:
        target = Path(os.path.expanduser(path))  # noqa: PTH111, since Path.expanduser raises on '~name'
        if target.is_dir():
            raise BayesLifeError(f"{os.fspath(path)!r} is a folder. Give the name of a file to write.")
        if target.exists() and not target.is_file():
            yield target  # a pipe or a device has no content to protect, and must not be replaced
        else:
            with _beside(Path(os.path.realpath(target))) as temporary:
                yield temporary
    except OSError as error:
        raise BayesLifeError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror or error}. Any earlier file is unchanged. "
            "Check that the folder exists, is writable and has room."
        ) from None


@contextmanager
def _beside(target: Path) -> Iterator[Path]:
    if target.exists():
        target.open("ab").close()  # a rename alone would override a read-only file
    # The suffix stays, since some writers choose their format by it.
    temporary = target.with_name(f".partial-{secrets.token_hex(8)}{target.suffix}")
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("ab") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
