"""A netCDF-4 file of named arrays, with a format version and a checksum of their contents."""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.atomic import replacing
from bayeslife.errors import BayesLifeError

FORMAT = 2
_FORMAT_ATTRIBUTE = "bayeslife_format"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DIMENSION_ONLY = b"This is a netCDF dimension but not a netCDF variable"
DAMAGED = "It is damaged. Restore it from a copy, or fit again."
_FOREIGN = "It is not a saved posterior. Give a file written by Posterior.save; for test data use bl.read."


class Field(NamedTuple):
    """An array with the names of its dimensions."""

    values: Array
    dimensions: tuple[str, ...] = ()


def characters(text: str, dimension: str) -> Field:
    """ASCII text as netCDF characters."""
    return Field(np.frombuffer(text.encode("ascii"), "S1"), (dimension,))


def write(path: str | os.PathLike[str], fields: Mapping[str, Field]) -> None:
    """Built in memory, since HDF5 does not recover from a full disk."""
    import h5netcdf

    checksum = _checksum({name: field.values for name, field in fields.items()})
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs[_FORMAT_ATTRIBUTE] = np.int32(FORMAT)
        for name, (values, dimensions) in {**fields, "checksum": characters(checksum, "digit")}.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            file.create_variable(name, dimensions, values.dtype, data=values)
    with replacing(path) as temporary:
        # Not getbuffer: a view that a traceback keeps alive crashes Python 3.12 at its exit.
        temporary.write_bytes(content.getvalue())


def read(path: str | os.PathLike[str]) -> tuple[int, dict[str, Array]]:
    """The format's version, and the arrays exactly as they were written. An error does not name the file."""
    import h5py

    content = _content(path)
    try:
        # h5netcdf would follow the dimensions' references, on which HDF5 can hang in a damaged file.
        with h5py.File(io.BytesIO(content), "r") as file:
            version = _checked_format(file.attrs.get(_FORMAT_ATTRIBUTE))
            arrays = _arrays(file, len(content))
        checksum = arrays.pop("checksum").tobytes()
    except BayesLifeError:
        raise
    except Exception:  # HDF5 reports damage as many kinds of error
        raise BayesLifeError(DAMAGED) from None
    if checksum != _checksum(arrays).encode():
        raise BayesLifeError(f"Its contents do not match its checksum. {DAMAGED}")
    return version, arrays


def _content(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            if file.read(len(_SIGNATURE)) != _SIGNATURE:
                raise BayesLifeError(_FOREIGN)
            return _SIGNATURE + file.read()
    except BayesLifeError:
        raise
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise BayesLifeError(
            f"{getattr(error, 'strerror', None) or 'It is no path'}. Check the path."
        ) from None


def _checked_format(stated: Any) -> int:
    if stated is None:
        raise BayesLifeError(_FOREIGN)
    if (version := int(np.ravel(stated)[0])) > FORMAT:
        raise BayesLifeError(
            f"It has the newer format {version}, and this version reads up to {FORMAT}. Upgrade bayeslife."
        )
    if version < 1:
        raise BayesLifeError(DAMAGED)
    return version


def _arrays(file: Any, most_bytes: int) -> dict[str, Array]:
    """Only plain arrays stored whole are read: no link to another file, and no filter, which is a plug-in."""
    import h5py

    arrays = {}
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise BayesLifeError(DAMAGED)
        stored = file[name]
        if bytes(stored.attrs.get("NAME", b"")).startswith(_DIMENSION_ONLY):
            continue
        unusual = stored.chunks or stored.external or stored.is_virtual or stored.dtype.kind not in "iufS"
        if unusual or stored.nbytes > most_bytes:
            raise BayesLifeError(f"Another program may have rewritten it. {DAMAGED}")
        arrays[name] = np.asarray(stored[()])
    return arrays


def _checksum(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        values = arrays[name].astype(arrays[name].dtype.newbyteorder("<"), copy=False)
        digest.update(f"{name} {values.dtype.str} {list(values.shape)}\n".encode())
        digest.update(values.tobytes())
    return digest.hexdigest()
