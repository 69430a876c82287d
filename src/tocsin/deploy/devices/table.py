"""An agent's plans as the table that the C core runs. device/core/tocsin.h describes each part."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tocsin.errors import InputError
from tocsin.live.config.folder import Folder
from tocsin.logic import Expr, Op, split_lost
from tocsin.protocol.config import PlanConfig
from tocsin.protocol.frames.sizes import OVERHEAD, PLAN_BYTES, payload_bytes
from tocsin.protocol.rules.decider import cannot_blip

#: The peer that `poll` speaks as. No agent can have this name.
OPERATOR = "\t"
_MOST, _NEVER = 2**16 - 1, 2**32 - 1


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


class TableNode(NamedTuple):
    op: str
    need: int
    args: tuple[int, ...]
    wait: int = 0
    warmup: int = 0


def _ms(seconds: float) -> int:
    return round(1000 * seconds)


class DeviceTable:
    """The table of one device. During an upgrade, it holds every plan.

    What the operator is told is in `report`: pairs of a status key and a name, in order.
    """

    def __init__(self, folder: Folder) -> None:
        plans = folder.core.plans
        parts = {plan.plan: plan.rule.data for plan in reversed(folder.config.plans)}
        rules = [parts[plan.fingerprint] for plan in plans]
        self.name, self.port = folder.name, folder.port
        self.pause = _ms(folder.timing.heartbeat + folder.timing.settle)
        self.inputs = list(dict.fromkeys(name for plan in plans for name in plan.sees))
        self.peers = [_peer(name, places[0]) for name, places in folder.addresses.items()]
        self.peers.append(TablePeer(OPERATOR, None, 0))
        self.sensors: list[TableSensor] = []
        self.nodes: list[TableNode] = []
        self._known: dict[TableNode, int] = {}

        sensed = [self._add_sensors(*both) for both in zip(plans, rules, strict=True)]
        firsts: list[dict[str, int]] = [{} for _ in plans]
        self.first_up = len(self.sensors)
        for plan, rule, first in zip(plans, rules, firsts, strict=True):
            for name in plan.neighbours:
                first[name] = self.first_up
                self.first_up += rule["receive"].get(name, 0)
        self.first_node = self.first_up + sum(map(len, firsts)) + 1

        self.links: list[TableLink] = []
        estimates: dict[str, int] = {}
        self.decisions: dict[str, int] = {}
        for plan, rule, own, first in reversed(
            list(zip(plans, rules, sensed, firsts, strict=True))
        ):
            bits = self._add_bits(self.name, rule, own, first)
            estimates = {
                name: self._first(None if bit is None else bits[bit], estimates.get(name))
                for name, bit in rule["estimate"].items()
            }
            late = estimates.keys() - rules[-1]["estimate"].keys()
            self.decisions = {
                name: self._decide(expr, plan, estimates, late, self.decisions.get(name))
                for name, expr in plan.decisions.items()
            }
            self.links[:0] = [self._link(plan, rule, name, bits, first) for name in plan.neighbours]
        self._add_operator(folder, sensed[0])

    @property
    def values(self) -> int:
        return self.first_node + len(self.nodes)

    @property
    def timers(self) -> int:
        return len(self.sensors) + sum(node.op in ("LOST", "DECIDE") for node in self.nodes)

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
        if max(self.values, places) > _MOST:
            cause = f"its rules have over {_MOST:,} parts, which is more than a device can hold"
            raise InputError(f"{self.name}: {cause}", path=("agents", self.name, "device"))
        times = [self.pause, *(s.hold for s in self.sensors), *(k.timeout for k in self.links)]
        if max(*times, *(node.warmup for node in self.nodes), 0) > _NEVER:
            cause = "a hold, timeout or warmup is over 49 days, which a device cannot count"
            raise InputError(f"{self.name}: {cause}", path=("agents", self.name, "device"))

    def _add_sensors(self, plan: PlanConfig, rule: Mapping[str, Any]) -> dict[str, int]:
        own = {name: len(self.sensors) + at for at, name in enumerate(plan.sees)}
        for name in plan.sees:
            hold = _ms(plan.sensing.holds.get(name, plan.timing.hold))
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
                self._node(TableNode("COUNT", need, (*args,))) if args else own[bit["input"]]
            )
        return bits

    def _decide(
        self,
        expr: Expr,
        plan: PlanConfig,
        estimates: Mapping[str, int],
        late: set[str],
        old: int | None,
    ) -> int:
        times, (rule, calls) = plan.timing, split_lost(expr)
        leaves = dict(estimates)
        for call, argument in calls.items():
            warmup = _NEVER if late & {*argument.names} else _ms(max(times.warmup, times.timeout))
            lost = TableNode(
                "LOST", 0, (self._gates(argument, estimates),), _ms(times.timeout), warmup
            )
            leaves[call] = self._node(lost)
        at_once = sum(cannot_blip(rule, value) << value for value in (False, True))
        weighed = self._first(self._gates(rule, leaves), old)
        args = () if at_once == 0b11 else (leaves[name] for name in rule.names)
        return self._node(TableNode("DECIDE", at_once, (weighed, *args), _ms(times.settle)))

    def _gates(self, expr: Expr, leaves: Mapping[str, int]) -> int:
        made: list[int] = []
        for op, indices, k, name in expr.nodes:
            args = tuple(made[index] for index in indices)
            needs = {Op.CONST: 1 - k, Op.AND: len(args), Op.OR: 1, Op.ATLEAST: k}
            if op is Op.VAR:
                made.append(leaves[name])
            elif op is Op.LOST:  # within another: true just while its argument is unknown
                known = self._node(TableNode("XOR", 0, args * 2))
                made.append(self._first(known, self._node(TableNode("COUNT", 0, ()))))
            else:
                made.append(
                    self._node(
                        TableNode("COUNT" if op in needs else op.name, needs.get(op, 0), args)
                    )
                )
        return made[-1]

    def _first(self, *places: int | None) -> int:
        args = tuple(place for place in places if place is not None)
        return args[0] if len(args) == 1 else self._node(TableNode("FIRST", 0, args))

    def _node(self, node: TableNode) -> int:
        if node not in self._known:
            self._known[node] = self.values
            self.nodes.append(node)
        return self._known[node]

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
            max(_ms(plan.timing.heartbeat), 1),
            _ms(plan.timing.timeout),
        )

    def _add_operator(self, folder: Folder, own: Mapping[str, int]) -> None:
        told = [(("decisions", name), place) for name, place in self.decisions.items()]
        told += [(("readings", name), place) for name, place in own.items()]
        for at, link in enumerate(self.links):
            told.append((("neighbours", self.peers[link.peer].name), self.first_up + at))
        self.report = [key for key, _ in told]
        sent, peer = [place for _, place in told], len(self.peers) - 1
        timeout = _ms(folder.timing.timeout)
        self.links.append(TableLink(folder.plan[:PLAN_BYTES], peer, sent, 0, 0, False, 0, timeout))


def _peer(name: str, address: str) -> TablePeer:
    host, _, port = address.rpartition(":")
    return TablePeer(name, host.strip("[]"), int(port))
