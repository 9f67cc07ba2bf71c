"""Applying one function to every array within nested tuples and dicts, such as the columns of some rows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Tree = TypeVar("Tree")

_SEQUENCES = (tuple, list)


def map_arrays(function: Callable[..., Any], tree: Tree, *others: Any) -> Tree:
    """`tree` with each array replaced by function(array, the same array of each of the `others`)."""
    mapped: Any = tree
    if isinstance(tree, np.ndarray):
        mapped = function(tree, *others)
    elif isinstance(tree, dict):
        mapped = {
            key: map_arrays(function, own, *(other[key] for other in others)) for key, own in tree.items()
        }
    elif isinstance(tree, _SEQUENCES) and tree:
        if others:
            parts = [map_arrays(function, *each) for each in zip(tree, *others, strict=True)]
        else:  # the usual case, in which most leaves are None
            parts = [own if own is None else map_arrays(function, own) for own in tree]
        mapped = type(tree)(*parts) if hasattr(tree, "_fields") else type(tree)(parts)
    return mapped  # type: ignore[no-any-return]


def arrays_in(tree: object) -> list[Any]:
    """The arrays, in the order in which `map_arrays` meets them."""
    found: list[Any] = []
    map_arrays(found.append, tree)
    return found


def with_arrays(tree: Tree, arrays: Any) -> Tree:
    """`tree` with other arrays, given in the order of `arrays_in`."""
    remaining = iter(arrays)
    return map_arrays(lambda _: next(remaining), tree)
