"""The one check of matrix arguments."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError


class Ones(NamedTuple):
    """The shape of a Boolean matrix and where its ones are."""

    shape: tuple[int, int]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]


def ones_of(name: str, matrix: Any, *, square: bool = False) -> Ones:
    """Read the argument called `name`: lists, a NumPy array or a SciPy sparse matrix of 0 and 1.

    A flat list is one column.
    """
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        sparse = matrix.tocoo()
        shape, rows, columns, values = sparse.shape, sparse.row, sparse.col, sparse.data
    else:
        try:
            dense = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
        except ValueError:
            raise InputError(f"the rows of {name} differ in length") from None
        if dense.ndim not in (1, 2) or dense.dtype.kind not in "biuf":
            raise InputError(f"{name} must be a matrix of 0 and 1")
        dense = dense[:, None] if dense.ndim == 1 else dense
        rows, columns = np.nonzero(dense)
        shape, values = dense.shape, dense[rows, columns]
    if square and shape[0] != shape[1]:
        raise InputError(f"{name} is {shape[0]} by {shape[1]}; it must be square")
    if len(bad := np.flatnonzero((values != 0) & (values != 1))):
        at = bad[0]
        raise InputError(f"{name}[{rows[at]}, {columns[at]}] is {values[at]}; it must be 0 or 1")
    return Ones((shape[0], shape[1]), rows[values != 0], columns[values != 0])
