"""Networks to measure on."""

import os
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import tocsin


def geometric(agents: int, degree: float, inputs: int, observers: int, seed: int = 0):
    """Agents at random in a square, linked by range; each input is seen by its nearest agents.

    Returns C and V as sparse matrices.
    """
    rng = np.random.default_rng(seed)
    tree = KDTree(rng.random((agents, 2)))
    low, high = 0.0, (degree / agents) ** 0.5
    for _ in range(14):
        radius = (low + high) / 2
        mean = (tree.count_neighbors(tree, radius) - agents) / agents
        low, high = (radius, high) if mean < degree else (low, radius)
    pairs = tree.query_pairs(high, output_type="ndarray")
    half = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(agents, agents))
    seen = tree.query(rng.random((inputs, 2)), observers)[1].ravel()
    columns = np.repeat(np.arange(inputs), observers)
    V = sparse.coo_array((np.ones(len(seen)), (seen, columns)), shape=(agents, inputs))
    return (half + half.T).tocsr(), V.tocsc()


def chain(agents: int) -> tocsin.Site:
    C = sparse.eye_array(agents, k=-1)
    return tocsin.Site.from_matrices(C, sparse.eye_array(agents, 1))


def outside(*parts: str) -> Path | None:
    """A file of the outside data, or None, with a word on what is therefore skipped."""
    path = Path(os.environ.get("TOCSIN_DATA", ""), *parts)
    if path.exists():
        return path
    print(f"  skipped: no {'/'.join(parts)} under TOCSIN_DATA")
    return None
