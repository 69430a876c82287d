"""What an agent counts of the observers' signed readings, for a whole recording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from tocsin.model import Site
from tocsin.model.reach import downstream
from tocsin.model.recording import Signal
from tocsin.simulation.engines.signed import tally
from tocsin.simulation.replay import signals


def counted(
    site: Site, name: str, agent: int, said: Mapping[int, Signal], says: Mapping[int, Sequence[int]]
) -> Signal:
    """An agent's settled estimate. `says` has what each faulty agent makes of each code.

    A relay cannot forge, so it drops each reading that it would change.
    """
    times, codes = signals.aligned(list(said.values()))
    signers = np.zeros((2, len(times)), np.int32)
    for value in 0, 1:
        dropping = [relay for relay, spoilt in says.items() if spoilt[value] != value]
        for observer, signed in zip(said, codes, strict=True):
            if agent in downstream(site.links, observer, dropping):
                signers[value] += signed == value
    no, yes = signers
    need = site.inputs[name].need or 0
    return signals.tidy(times, tally(yes, no, len(said), need, site.gamma_of(name)))
