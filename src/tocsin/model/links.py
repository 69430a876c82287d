"""Who hears whom, as compressed rows in both directions."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tocsin.errors import InputError

Indices = NDArray[np.int32]
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make `array` read-only and return it."""
    array.flags.writeable = False
    return array


class Rows(NamedTuple):
    """Lists of indices stored end to end: row i is ``items[start[i]:start[i + 1]]``."""

    start: Indices
    items: Indices

    @classmethod
    def grouping(cls, size: int, keys: NDArray[Any], items: NDArray[Any]) -> Rows:
        """Put each item in the row that its key names, keeping their order."""
        start = np.zeros(size + 1, np.int32)
        np.cumsum(np.bincount(keys, minlength=size), out=start[1:])
        return cls(frozen(start), frozen(items[np.argsort(keys, kind="stable")].astype(np.int32)))

    def row(self, index: int) -> Indices:
        return self.items[self.start[index] : self.start[index + 1]]

    def lists(self) -> list[list[int]]:
        items = self.items.tolist()
        return [items[first:last] for first, last in pairwise(self.start.tolist())]

    def gather(self, indices: NDArray[Any]) -> Indices:
        """The rows `indices`, end to end."""
        first = self.start[indices]
        lengths = self.start[indices + 1] - first
        offsets = np.repeat(first - (lengths.cumsum() - lengths), lengths)
        found: Indices = self.items[offsets + np.arange(len(offsets))]
        return found


class Links:
    """A directed graph on the agents 0 to `size` - 1, without loops or repeats.

    >>> links = Links(3, senders=[0, 0, 2, 2], receivers=[1, 1, 1, 2])
    >>> links.pairs(), links.sources.row(1).tolist()
    ([(0, 1), (2, 1)], [0, 2])
    """

    def __init__(self, size: int, senders: ArrayLike = (), receivers: ArrayLike = ()) -> None:
        tails, heads = np.asarray(senders, np.int64), np.asarray(receivers, np.int64)
        if tails.shape != heads.shape or tails.ndim != 1:
            raise InputError("senders and receivers must be two lists of one length")
        if len(tails) and not all(ends.min() >= 0 and ends.max() < size for ends in (tails, heads)):
            raise InputError(f"a link names an agent outside 0 to {size - 1}")
        codes = np.sort((tails * size + heads)[tails != heads])
        self.size = size
        self._codes = frozen(codes[np.diff(codes, prepend=-1) != 0])
        self.senders: Indices = frozen((self._codes // max(size, 1)).astype(np.int32))
        self.receivers: Indices = frozen((self._codes % max(size, 1)).astype(np.int32))

    def __len__(self) -> int:
        return len(self._codes)

    def __eq__(self, other: object) -> bool:
        same_agents = isinstance(other, Links) and self.size == other.size
        return same_agents and np.array_equal(self._codes, other._codes)  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"<Links: {len(self)} among {self.size} agents>"

    @cached_property
    def listeners(self) -> Rows:
        """For each agent, those that hear it, in order."""
        return Rows.grouping(self.size, self.senders, self.receivers)

    @cached_property
    def sources(self) -> Rows:
        """For each agent, those that it hears, in order."""
        return Rows.grouping(self.size, self.receivers, self.senders)

    @cached_property
    def listener_lists(self) -> list[list[int]]:
        """`listeners` for loops in plain Python."""
        return self.listeners.lists()

    @cached_property
    def source_lists(self) -> list[list[int]]:
        """`sources` for loops in plain Python."""
        return self.sources.lists()

    def to_sparse(self) -> Any:
        """As a SciPy graph: row sender, column receiver."""
        from scipy.sparse import csr_array

        start, items = self.listeners
        return csr_array((np.ones(len(items)), items, start), shape=(self.size,) * 2)

    def pairs(self) -> list[tuple[int, int]]:
        """Every (sender, receiver), in order."""
        return list(zip(self.senders.tolist(), self.receivers.tolist(), strict=True))

    def find(self, senders: ArrayLike, receivers: ArrayLike) -> NDArray[np.intp]:
        """The position in `pairs` of each given link, or -1 where there is none."""
        codes = np.asarray(senders, np.int64) * self.size + np.asarray(receivers, np.int64)
        if not len(self):
            return np.full(codes.shape, -1)
        at = np.minimum(np.searchsorted(self._codes, codes), len(self) - 1)
        return np.where(self._codes[at] == codes, at, -1)

    def plus(self, senders: ArrayLike, receivers: ArrayLike) -> Links:
        """These links and some more."""
        return Links(
            self.size, np.append(self.senders, senders), np.append(self.receivers, receivers)
        )
