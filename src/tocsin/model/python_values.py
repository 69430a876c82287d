"""NumPy's values as Python's own, so that none reaches a file, a message or narrow arithmetic."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def plain(value: Any) -> Any:
    """`value`, with NumPy's arrays and scalars replaced, also within lists, tuples and dicts.

    >>> plain({np.str_("hall"): np.True_, "at": (np.int8(1), np.arange(2))})
    {'hall': True, 'at': (1, [0, 1])}
    """
    if isinstance(value, np.floating):  # a long double would stay one
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist()) if value.dtype.hasobject else value.tolist()
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value) is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def bit_array(name: str, given: Any, shape: tuple[int, ...], layout: str) -> NDArray[np.int8]:
    """`given` as 0s and 1s of a shape. A vector may be a column, and a single column a vector."""
    expected = f"{name} must have the shape {shape}, {layout}"
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    if not array.ndim or (
        shape not in (array.shape, (*array.shape, 1)) and array.shape != (*shape, 1)
    ):
        raise InputError(f"{expected}, not {array.shape if array.ndim else repr(given)}")
    if len(others := array[~np.isin(array, (0, 1))]):
        raise InputError(f"{name} must hold only 0 and 1, not {plain(others[0])!r}")
    return array.reshape(shape).astype(np.int8)


def takes_numpy(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function's arguments plain."""

    @functools.wraps(function)
    def call(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        return function(*plain(args), **plain(keywords))

    return call
