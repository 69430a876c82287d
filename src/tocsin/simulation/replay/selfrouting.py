"""Where self-routing settles, for every state of the sensors that a recording holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from tocsin.model import Site
from tocsin.model.reach import witnesses
from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.signals import LevelCodes

#: The agents times the states that are settled at once.
_CELLS = 4_000_000


def flooded(
    site: Site, name: str, agent: int, said: Mapping[int, Signal], says: Mapping[int, Sequence[int]]
) -> Signal:
    """An agent's settled estimate. `says` has what each faulty agent makes of each code."""
    need = site.inputs[name].need
    groups = [{observer: told} for observer, told in said.items()] if need else [dict(said)]
    learnt = []
    for group in groups if said else ():
        times, codes = signals.aligned(list(group.values()))
        if not len(times):
            learnt.append(signals.NOTHING)
            continue
        packed = np.column_stack(codes).view(f"V{len(codes)}").ravel()
        distinct, which = np.unique(packed, return_inverse=True)
        states = distinct.view(np.int8).reshape(-1, len(codes))
        parts = np.array_split(states, 1 + len(states) * len(site.names) // _CELLS)
        ends = [_settle(site, name, list(group), part.T, says)[agent] for part in parts]
        learnt.append(signals.tidy(times, np.concatenate(ends)[which]))
    return signals.vote(learnt, need or 1)


def _settle(
    site: Site,
    name: str,
    observers: list[int],
    states: LevelCodes,
    says: Mapping[int, Sequence[int]],
) -> LevelCodes:
    """Each agent's code in each state: level by level, the first value to come γ + 1 times."""
    links, gamma = site.links, site.gamma_of(name)
    codes = np.full((links.size, states.shape[1]), UNKNOWN, np.int8)
    codes[observers] = states
    enough = np.full((links.size, 1), gamma + 1)
    weight = dict.fromkeys(observers, 1)
    silent = says.get(observers[0], (0,))[0] == UNKNOWN
    if site.inputs[name].need and not silent:  # those who hear it take its word, and no other
        weight = {observers[0]: links.size + gamma}
        enough[witnesses(links, observers[0])] = links.size + gamma
    for agent, spoilt in says.items():
        if agent not in observers:
            codes[agent] = spoilt[UNKNOWN]
    fresh = codes != UNKNOWN
    fixed, heard = fresh.copy(), np.zeros((2, *codes.shape), np.int32)
    for _ in range(1, site.cap):
        for sender in np.flatnonzero(fresh.any(axis=1)).tolist():
            for value in 0, 1:
                news = fresh[sender] & (codes[sender] == value)
                heard[value, links.listeners.row(sender)] += news * weight.get(sender, 1)
        no, yes = (heard >= enough) & ~fixed
        fixed |= no | yes
        fresh = no ^ yes
        if not fresh.any():
            break
        codes[fresh] = yes[fresh]
        for agent, spoilt in says.items():
            codes[agent, fresh[agent]] = np.array(spoilt)[codes[agent, fresh[agent]]]
    return codes
