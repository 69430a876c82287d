"""The checklist of a walk test: what each node has, and what of that has answered."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from tocsin.deploy.operate.client import StatusReply, members, shown
from tocsin.deploy.roster import DEVICE_CONFIG, RosterEntry
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import CONFIG
from tocsin.live.config.io import OutputConfig, PinOutput, TopicOutput, TopicSensor
from tocsin.protocol.panel_config import is_hidden

SILENT = "its node does not answer"


@dataclass
class Check:
    """One thing to try. It has passed once it has no `problem`."""

    kind: Literal["node", "sensor", "siren", "message"]
    agent: str
    name: str
    problem: str | None = "the test ended before it did"


class Sensor:
    """One observer's sensor. It passes once it has turned on, and has also been seen off."""

    def __init__(self, agent: str, name: str) -> None:
        self.check = Check("sensor", agent, shown(name), SILENT)
        self._name = name
        self._level: object = None
        self._trips: object = None
        self._heard = self._rose = self._rested = False

    def take(self, status: Mapping[str, Any]) -> bool:
        """Whether this status, which is empty if its node is silent, ticks it off."""
        if self.check.problem is None:
            return False
        readings = members(status, "readings")
        if self._name not in readings:
            self.check.problem = "its node lacks it; install the new folder" if status else SILENT
            return False
        level, trips = readings[self._name], members(status, "trips").get(self._name)
        if isinstance(trips, int) and isinstance(self._trips, int):
            self._rose |= trips > self._trips
        self._rose |= self._heard and level is True and self._level is not True
        self._rested |= level is False
        self._heard, self._level, self._trips = True, level, trips
        if self._rose and self._rested:
            self.check.problem = None
        elif level is True:
            self.check.problem = "it is on, and was never seen off"
        elif level is False:
            self.check.problem = "it never tripped" if trips is not None else "no trip was seen"
        else:
            self.check.problem = "it gives no reading"
        return self.check.problem is None


class NodeChecks:
    """A node with its sensors and sirens, as provisioned; without its folder, as it tells."""

    def __init__(self, root: Path, name: str, entry: RosterEntry, first: StatusReply) -> None:
        self.node = Check("node", name, name, "it does not answer")
        #: The input of the key switch, if it has that. To try it would arm the site.
        self.key_switch: str | None = None
        file = root / entry.folder / (DEVICE_CONFIG if entry.device else CONFIG)
        if file.exists():
            config = AgentConfig.read(file)
            panel = config.signed_panel.rules if config.signed_panel else config.panel
            if panel and panel.key_switch and panel.key_switch.input in config.sees:
                self.key_switch = panel.key_switch.input
            others = {self.key_switch, *(panel.signals if panel else ())}
            # Nothing tells whether any of a house's sensors has a tamper switch to try.
            others |= {n for n, s in config.sensors.items() if isinstance(s, TopicSensor) and s.any}
            inputs = [one for one in config.sees if one not in others and not is_hidden(one)]
            sirens = [_label(output) for output in config.outputs.get("siren", ())]
        else:
            inputs = [*members(first.status, "readings")]
            told = members(first.status, "outputs").get("siren")
            outputs = told if isinstance(told, list) else []
            sirens = [shown(members(output).get("kind")) for output in outputs]
        self.sensors = [Sensor(name, one) for one in inputs]
        self.sirens = [Check("siren", name, label) for label in sirens]
        self.take(first)

    def take(self, reply: StatusReply) -> list[Check]:
        """The sensors that this reply ticks off."""
        if not reply.failure:
            self.node.problem = None
        elif reply.failure == "token" and self.node.problem:
            self.node.problem = "it refuses its token; install the new folder"
        return [sensor.check for sensor in self.sensors if sensor.take(reply.status)]

    def __iter__(self) -> Iterator[Check]:
        yield self.node
        yield from (sensor.check for sensor in self.sensors)
        yield from self.sirens


def _label(output: OutputConfig) -> str:
    """A command's arguments may hold a token."""
    if isinstance(output, PinOutput):
        return f"GPIO {output.gpio}"
    return shown(output.topic if isinstance(output, TopicOutput) else output.command[0])
