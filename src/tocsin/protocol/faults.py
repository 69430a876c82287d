"""Faults and dead sensors as trouble, so that a sensor with several readers is named once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from tocsin.protocol.events import HEALTH, Fault
from tocsin.protocol.rules.monitor import Trouble, Watch
from tocsin.protocol.signed.trouble import PanelTrouble


def of_fault(fault: Fault, agent: str) -> PanelTrouble:
    """A sensor's health names no agent, so that every reader's report of it is the same."""
    whose = "" if fault.kind in HEALTH else fault.agent or agent
    return PanelTrouble(fault.kind, whose, fault.subject)


def of_sensors(sensors: Sequence[Trouble], watches: Mapping[str, Watch]) -> Iterator[PanelTrouble]:
    """A shared sensor that is dead at most of its readers is dead itself."""
    dead = Counter(one.input for one in sensors if one.why == "dead")
    for agent, name, why in sensors:
        watch = watches.get(name)
        itself = why == "dead" and watch and watch.shared and 2 * dead[name] > watch.sensors
        yield PanelTrouble(why, "" if itself else agent, name)
