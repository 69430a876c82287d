"""Group faces into few zones, each wholly seen by enough agents."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin.floor.faces import Faces

FaceNumbers = NDArray[np.intp]

_SEEDS = 6


class Zone(NamedTuple):
    """Some faces, and the tolerance that their common observers can bear."""

    faces: FaceNumbers
    gamma: int


def split(faces: Faces, which: FaceNumbers, gamma: int) -> list[Zone]:
    """Zones over all of `which` that is seen, each with what tolerance it bears up to `gamma`."""
    bearable = np.minimum((faces.seers[which] - 1) // 2, gamma)
    return [
        Zone(group, level)
        for level in reversed(range(gamma + 1))
        for group in _groups(faces, which[bearable == level], 2 * level + 1)
    ]


def split_counted(faces: Faces, which: FaceNumbers, need: int, wanted: int) -> list[FaceNumbers]:
    """Groups over all of `which` that `need` agents see, each with up to `wanted` in common."""
    seers = np.minimum(faces.seers[which], wanted)
    return [
        group
        for level in range(wanted, need - 1, -1)
        for group in _groups(faces, which[seers == level], level)
    ]


def _groups(faces: Faces, which: FaceNumbers, r: int) -> list[FaceNumbers]:
    """Cover the faces greedily by teams of r agents; each face then goes to the nearest team."""
    which = which[np.argsort(-faces.area[which].round(7), kind="stable")]
    seen, area, points = faces.seen[which], faces.area[which], faces.points[which]
    teams: list[FaceNumbers] = []
    left = np.arange(len(which))
    while len(left):
        options = (_team(seen, area, left, seed, r) for seed in left[:_SEEDS])
        _, members = max(options, key=lambda option: option[0])
        teams.append(np.flatnonzero(seen[:, members].all(axis=1)))
        left = left[~np.isin(left, teams[-1], kind="table")]

    cover = np.bincount(np.concatenate([left, *teams]), minlength=len(which))
    needed = []
    for team in reversed(teams):
        if (cover[team] > 1).all():
            cover[team] -= 1
        else:
            needed.append(team)

    # Left to the first team that saw it, a room would be slashed by views through its doors.
    owner, nearest = np.zeros(len(which), int), np.full(len(which), np.inf)
    for index, team in enumerate(needed):
        centre = np.average(points[team], axis=0, weights=area[team] / cover[team] ** 2)
        distance = np.hypot(*(points[team] - centre).T)
        nearer = distance < nearest[team]
        owner[team[nearer]], nearest[team[nearer]] = index, distance[nearer]
    return [which[owner == index] for index in np.unique(owner)]


def _team(
    seen: NDArray[np.bool_], area: NDArray[np.float64], left: FaceNumbers, seed: int, r: int
) -> tuple[float, FaceNumbers]:
    """r agents that see face `seed` and, between them, much of what is `left`; and that area."""
    agents = np.flatnonzero(seen[seed])
    views, weights = seen[np.ix_(left, agents)], area[left]
    members: list[int] = []
    for _ in range(r):
        gains = (weights @ views).round(7)
        gains[members] = -1
        members.append(int(gains.argmax()))
        weights, views = weights[views[:, members[-1]]], views[views[:, members[-1]]]
    return round(float(weights.sum()), 7), agents[members]
