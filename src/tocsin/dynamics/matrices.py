"""Boolean matrices, in which 1 + 1 = 1: the paper's Definitions 1 and 3, and Proposition 2."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, whole_number
from tocsin.model.matrices import ones_of

Matrix = NDArray[np.bool_]


class Triangle(NamedTuple):
    """An order in which each row reads only earlier ones, with its depth; or else a cycle."""

    order: list[int]
    depth: int
    cycle: list[int]


def triangle(reads: Sequence[Sequence[int]]) -> Triangle:
    """``reads[i]`` lists the ones of row i. In a cycle, each is read by the next."""
    try:
        order = list(TopologicalSorter(dict(enumerate(reads))).static_order())
    except CycleError as error:
        return Triangle([], 0, error.args[1][:-1])
    depth = [0] * len(reads)
    for row in order:
        depth[row] = 1 + max((depth[column] for column in reads[row]), default=0)
    return Triangle(order, max(depth, default=0), [])


def _dense(name: str, given: Any, square: bool = False) -> Matrix:
    ones = ones_of(name, given, square=square)
    matrix = np.zeros(ones.shape, bool)
    matrix[ones.rows, ones.columns] = True
    return matrix


def boolean_product(A: Any, B: Any) -> Matrix:
    """The Boolean product of a matrix with a matrix or a vector.

    >>> boolean_product([[1, 1], [0, 0]], [1, 1]).tolist()
    [True, False]
    """
    left, right = _dense("A", A), _dense("B", B)
    if left.shape[1] != right.shape[0]:
        raise InputError(f"A has {left.shape[1]} columns, but B has {right.shape[0]} rows")
    product: Matrix = left.astype(np.float32) @ right.astype(np.float32) > 0
    return product[:, 0] if np.ndim(B) == 1 else product


def boolean_power(A: Any, k: int) -> Matrix:
    """The k-th Boolean power of a square matrix: its (i, j) is true if k steps lead from j to i."""
    square, k = _dense("A", A, square=True), whole_number("k", k, 2**63)
    power = np.eye(len(square), dtype=bool)
    while k:
        power = boolean_product(power, square) if k & 1 else power
        square, k = boolean_product(square, square), k >> 1
    return power


def boolean_eigen(A: Any) -> dict[int, Matrix]:
    """Each eigenvalue, 0 or 1, with its largest eigenvector: a non-zero x with Ax = λx.

    >>> {value: x.tolist() for value, x in boolean_eigen([[1, 0], [1, 0]]).items()}
    {0: [False, True], 1: [True, True]}
    """
    matrix = _dense("A", A, square=True)
    # What is left after dropping rows that read nothing that is left lies downstream of a cycle.
    alive, reading = np.ones(len(matrix), bool), matrix.sum(axis=1)
    while (dropped := alive & (reading == 0)).any():
        alive &= ~dropped
        reading -= matrix[:, dropped].sum(axis=1)
    return {value: x for value, x in ((0, matrix.sum(axis=0) == 0), (1, alive)) if x.any()}


def spectral_radius(A: Any) -> int:
    """The largest Boolean eigenvalue: 0 exactly if some permutation makes A strictly triangular."""
    return max(boolean_eigen(A), default=0)
