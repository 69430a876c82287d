"""An agent's plans as the table that the C core runs. device/core/tocsin.h describes each part."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tocsin.deploy.devices.nodes import NEVER, TableNode, TableNodes, milliseconds
from tocsin.deploy.devices.panel import SIGNALS, SIREN_PIN, TIMERS, TablePanel
from tocsin.errors import InputError
from tocsin.live.config.folder import Folder
from tocsin.protocol.config import PlanConfig
from tocsin.protocol.frames.sizes import OVERHEAD, PLAN_BYTES, payload_bytes

#: The peer that `poll` speaks as. No agent can have this name.
OPERATOR = "\t"
_MOST = 2**16 - 1


class TablePeer(NamedTuple):
    name: str
    host: str | None
    port: int


class TableLink(NamedTuple):
    plan: bytes
    peer: int
    sent: Sequence[int]
    first_received: int
    received: int
    pulses: bool
    heartbeat: int
    timeout: int


class TableSensor(NamedTuple):
    input: int
    pulses: bool
    hold: int


class DeviceTable:
    """The table of one device. During an upgrade, it holds every plan.

    What the operator is told is in `report`: pairs of a status key and a name, in order.
    """

    def __init__(self, folder: Folder) -> None:
        plans = folder.core.plans
        parts = {plan.plan: plan.rule.data for plan in reversed(folder.config.plans)}
        rules = [parts[plan.fingerprint] for plan in plans]
        self.name, self.port = folder.name, folder.port
        self.pause = milliseconds(folder.timing.heartbeat + folder.timing.settle)
        self.inputs = list(dict.fromkeys(name for plan in plans for name in plan.sees))
        self.peers = [_peer(name, places[0]) for name, places in folder.addresses.items()]
        self.peers.append(TablePeer(OPERATOR, None, 0))
        self.sensors: list[TableSensor] = []

        sensed = [self._add_sensors(*both) for both in zip(plans, rules, strict=True)]
        firsts: list[dict[str, int]] = [{} for _ in plans]
        self.first_up = len(self.sensors)
        for plan, rule, first in zip(plans, rules, firsts, strict=True):
            for name in plan.neighbours:
                first[name] = self.first_up
                self.first_up += rule["receive"].get(name, 0)
        first_signal = self.first_up + sum(map(len, firsts)) + 1
        self.nodes = nodes = TableNodes(first_signal + len(SIGNALS) * bool(plans[0].panel))
        self.panel: TablePanel | None = None

        self.links: list[TableLink] = []
        estimates: dict[str, int] = {}
        self.decisions: dict[str, int] = {}
        for plan, rule, own, first in reversed(
            list(zip(plans, rules, sensed, firsts, strict=True))
        ):
            bits = self._add_bits(self.name, rule, own, first)
            estimates = {
                name: nodes.first_known(None if bit is None else bits[bit], estimates.get(name))
                for name, bit in rule["estimate"].items()
            }
            late = estimates.keys() - rules[-1]["estimate"].keys()
            if plan is plans[0] and plan.panel:
                self.panel = TablePanel(
                    plan.panel, plan.timing, nodes, estimates, late, sensed, first_signal
                )
                estimates |= self.panel.shown
            self.decisions = {
                name: nodes.decide(expr, plan.timing, estimates, late, self.decisions.get(name))
                for name, expr in plan.decisions.items()
            }
            self.links[:0] = [self._link(plan, rule, name, bits, first) for name in plan.neighbours]
        self._add_operator(folder, sensed[0])

    @property
    def outputs(self) -> dict[str, int]:
        """What the firmware is told: the level of a siren's pin if it can pulse, and decisions."""
        if self.panel and self.panel.detectors and "siren" in self.decisions:
            return {SIREN_PIN: self.panel.siren_pin} | self.decisions
        return self.decisions

    @property
    def values(self) -> int:
        return self.nodes.end + (self.panel.values if self.panel else 0)

    @property
    def timers(self) -> int:
        waiting = sum(node.op in ("LOST", "DECIDE") for node in self.nodes)
        return len(self.sensors) + waiting + TIMERS * bool(self.panel)

    @property
    def frames(self) -> dict[str, int]:
        """The bytes of the largest frame to or from each peer."""
        sizes: dict[str, int] = {}
        for link in self.links:
            size = OVERHEAD + payload_bytes(max(len(link.sent), link.received))
            name = self.peers[link.peer].name
            sizes[name] = max(size, sizes.get(name, 0))
        return sizes

    @property
    def ram(self) -> int:
        """The bytes of the agent and its memory on a 32-bit processor, without the stack."""
        memory = 40 * len(self.links) + 4 * max(self.timers, 1) + self.values
        return 56 + -(-(memory + max(self.frames.values())) // 4) * 4

    def check(self) -> None:
        places = sum(len(n.args) for n in self.nodes) + sum(len(link.sent) for link in self.links)
        if self.panel:
            places += len(self.panel.detectors) + sum(len(z.sensors) for z in self.panel.zones)
            if self.panel.detectors and SIREN_PIN in self.decisions:
                cause = f"with fire, a device has an output {SIREN_PIN!r}; rename this decision"
                raise InputError(f"{self.name}: {cause}", path=("decisions", SIREN_PIN))
        if max(self.values, places) > _MOST:
            cause = f"its rules have over {_MOST:,} parts, which is more than a device can hold"
            raise InputError(f"{self.name}: {cause}", path=("agents", self.name, "device"))
        times = [self.pause, *(s.hold for s in self.sensors), *(k.timeout for k in self.links)]
        if max(*times, *(node.warmup for node in self.nodes), 0) > NEVER:
            cause = "a hold, timeout or warmup is over 49 days, which a device cannot count"
            raise InputError(f"{self.name}: {cause}", path=("agents", self.name, "device"))

    def _add_sensors(self, plan: PlanConfig, rule: Mapping[str, Any]) -> dict[str, int]:
        own = {name: len(self.sensors) + at for at, name in enumerate(plan.sees)}
        for name in plan.sees:
            hold = milliseconds(plan.sensing.holds.get(name, plan.timing.hold))
            self.sensors.append(
                TableSensor(self.inputs.index(name), bool(rule.get("pulses")), hold)
            )
        return own

    def _add_bits(
        self, me: str, rule: Mapping[str, Any], own: Mapping[str, int], first: Mapping[str, int]
    ) -> list[int]:
        bits: list[int] = []
        for bit in rule["bits"]:
            args = [bits[at] if who == me else first[who] + at for who, at, _ in bit["from"]]
            need = bit.get("need", len(args) // 2 + 1)
            bits.append(
                self.nodes.add(TableNode("COUNT", need, (*args,))) if args else own[bit["input"]]
            )
        return bits

    def _link(
        self,
        plan: PlanConfig,
        rule: Mapping[str, Any],
        name: str,
        bits: list[int],
        first: Mapping[str, int],
    ) -> TableLink:
        return TableLink(
            plan.fingerprint[:PLAN_BYTES],
            [peer.name for peer in self.peers].index(name),
            [bits[bit] for bit in rule["send"].get(name, ())],
            first[name],
            rule["receive"].get(name, 0),
            bool(rule.get("pulses")),
            max(milliseconds(plan.timing.heartbeat), 1),
            milliseconds(plan.timing.timeout),
        )

    def _add_operator(self, folder: Folder, own: Mapping[str, int]) -> None:
        told = [(("decisions", name), place) for name, place in self.decisions.items()]
        told += [(("readings", name), place) for name, place in own.items()]
        for at, link in enumerate(self.links):
            told.append((("neighbours", self.peers[link.peer].name), self.first_up + at))
        self.report = [key for key, _ in told]
        sent, peer = [place for _, place in told], len(self.peers) - 1
        timeout = milliseconds(folder.timing.timeout)
        self.links.append(TableLink(folder.plan[:PLAN_BYTES], peer, sent, 0, 0, False, 0, timeout))


def _peer(name: str, address: str) -> TablePeer:
    host, _, port = address.rpartition(":")
    return TablePeer(name, host.strip("[]"), int(port))
