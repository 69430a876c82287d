"""A queue of what has been sent and has not yet arrived."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Slots = NDArray[Any]


class DelayQueue:
    """Values on their way over `size` wires or links. One that was overtaken never arrives."""

    def __init__(self, size: int) -> None:
        self._written = np.zeros(size, np.int32)
        self._due: defaultdict[int, list[tuple[int, Slots, NDArray[Any]]]] = defaultdict(list)
        self._round = 0

    def __bool__(self) -> bool:
        return bool(self._due)

    def exchange(
        self, places: Slots, values: NDArray[Any], late: Slots
    ) -> Iterator[tuple[Slots, NDArray[Any]]]:
        """One round: send ``values[..., i]`` over ``places[i]``, ``late[i]`` rounds late, and
        yield the places and values that arrive now."""
        self._round += 1
        for lag in np.unique(late).tolist():
            sent = self._round, places[late == lag], values[..., late == lag]
            self._due[self._round + lag].append(sent)
        for written, reached, carried in self._due.pop(self._round, []):
            newer = self._written[reached] < written
            self._written[reached[newer]] = written
            yield reached[newer], carried[..., newer]
