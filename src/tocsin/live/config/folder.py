"""An agent's folder: its part of the plan, and its secrets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tocsin.errors import InputError
from tocsin.live.config.codec import reading
from tocsin.live.config.secrets import SECRETS, Secrets
from tocsin.logic import Expr, parse
from tocsin.protocol import PlannedRule, Rule, SelfRule, Sensing, Watch
from tocsin.protocol.config import CoreConfig, PlanConfig
from tocsin.protocol.panel_config import PanelConfig
from tocsin.timing import Timing

FORMAT, VERSION = "tocsin-agent", 2
CONFIG, PAGE, UNIT, ROSTER = "agent.json", "page.html", "tocsin.service", "agents.json"


@dataclass(frozen=True)
class Folder:
    """All that one agent is told. `mqtt` and `sensors` have presets and defaults spelt out."""

    path: Path
    name: str
    site: str
    plan: bytes
    host: str
    port: int
    neighbours: dict[str, str]
    timing: Timing
    sees: list[str]
    decisions: dict[str, Expr]
    rule: Rule
    mqtt: dict[str, Any] | None
    sensors: dict[str, dict[str, Any]]
    secrets: Secrets
    sensing: Sensing
    #: The times as provisioned. `timing` also suits nodes that have this plan at an earlier pace.
    stated_timing: Timing
    #: The other plans that it runs until the site is settled, the newest first.
    previous: tuple[Folder, ...]
    #: The fingerprints of all that settling would drop.
    unsettled: tuple[bytes, ...]
    #: The panel as `deploy.panels` describes it, if the site has one.
    panel: dict[str, Any] | None
    #: The sensors on GPIO pins; `sensors` has those on topics.
    pins: dict[str, dict[str, Any]] = field(default_factory=dict)
    outputs: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    #: The neighbours with which it speaks frame version 2.
    devices: frozenset[str] = frozenset()
    #: The inputs that it must know, or None for all. It may pass others on.
    needs: frozenset[str] | None = None

    @property
    def device_addresses(self) -> dict[str, list[str]]:
        devices = {name for plan in (self, *self.previous) for name in plan.devices}
        return {name: at for name, at in self.addresses.items() if name in devices}

    @property
    def panel_peers(self) -> dict[str, str]:
        """The addresses of a keypad's keepers and of a keeper's keypads, on any of its plans."""
        plans = reversed((self, *self.previous))
        return {name: at for p in plans if p.panel for name, at in p.panel["peers"].items()}

    @property
    def addresses(self) -> dict[str, list[str]]:
        """Where each neighbour on any of its plans may be listening."""
        found: dict[str, dict[str, None]] = {}
        for plan in self, *self.previous:
            peers = plan.panel["peers"] if plan.panel else {}
            for name, address in (plan.neighbours | peers).items():
                found.setdefault(name, {})[address] = None
        return {name: list(addresses) for name, addresses in found.items()}

    @property
    def agent_addresses(self) -> dict[str, list[str]]:
        """Those of `addresses` that are not a device's on every plan."""
        plans = self, *self.previous
        agents = {n for plan in plans for n in plan.neighbours if n not in plan.devices}
        return {n: at for n, at in self.addresses.items() if n in agents or n in self.panel_peers}

    @property
    def core(self) -> CoreConfig:
        """What its core is told."""
        plans = [
            PlanConfig(
                p.plan,
                list(p.neighbours),
                p.timing,
                p.sees,
                p.decisions,
                p.rule,
                p.sensing,
                PanelConfig.of(p.panel) if p.panel else None,
                p.devices,
            )
            for p in (self, *self.previous)
        ]
        keys = self.secrets.keys
        return CoreConfig(self.name, plans, keys, self.stated_timing, self.unsettled, self.needs)

    @property
    def http_port(self) -> int:
        return self.port + 1

    @property
    def url(self) -> str:
        return f"http://{endpoint(self.host, self.http_port)}"

    @classmethod
    def read(cls, path: Path) -> Folder:
        if (path / ROSTER).exists():
            raise InputError("this holds a whole site; name one agent's folder in it", file=path)
        with reading(path / CONFIG) as data:
            if data["format"] != FORMAT:
                raise ValueError(f"its format is not {FORMAT}")
            if data["version"] > VERSION:
                cause = f"its version is {data['version']}, and this Tocsin reads up to {VERSION}"
                raise InputError(f"{cause}; upgrade Tocsin")
            folder = cls.of(data, Secrets.read(path), path)
            if missing := [name for name in folder.addresses if name not in folder.secrets.keys]:
                raise InputError(f"there is no key for {missing[0]!r}", file=path / SECRETS)
            return folder

    @classmethod
    def of(cls, data: Mapping[str, Any], secrets: Secrets, path: Path) -> Folder:
        """From the content of ``agent.json``."""
        part, name = data["rule"], data["name"]
        rule: Rule = SelfRule(part, name) if data["method"] == "self" else PlannedRule(name, part)
        rule.apply({}, {})  # any place that points nowhere shows now
        holds = {key: float(seconds) for key, seconds in data.get("holds", {}).items()}
        watches = {key: Watch(**watch) for key, watch in data.get("watches", {}).items()}
        bare: dict[str, Any] = {
            **data,
            "holds": {},
            "watches": {},
            "panel": None,
            "devices": (),
            "previous": (),
        }
        older = [cls.of(bare | plan, secrets, path) for plan in data.get("previous", ())]
        plan, stated = bytes.fromhex(data["plan"]), Timing.of(**data["timing"])
        others = {one.plan: one for one in reversed(older) if one.plan != plan}.values()
        sensors = {key: s for one in others for key, s in (one.sensors | one.pins).items()}
        sensors = {key: s for key, s in sensors.items() if key not in data["sees"]}
        sensors |= data["sensors"]
        outputs = _outputs(data)
        driven = {output.get("gpio") for ones in outputs.values() for output in ones}
        return cls(
            path,
            name,
            data["site"],
            plan,
            data["host"],
            int(data["port"]),
            dict(data["neighbours"]),
            _suiting(stated, plan, older),
            list(data["sees"]),
            {name: parse(text) for name, text in data["decisions"].items()},
            rule,
            data["mqtt"],
            {key: s for key, s in sensors.items() if "gpio" not in s},
            secrets,
            Sensing(name, holds, watches),
            stated,
            tuple(replace(o, timing=_suiting(o.timing, o.plan, older)) for o in reversed(others)),
            tuple(dict.fromkeys(one.plan for one in older)),
            data.get("panel"),
            pins={key: s for key, s in sensors.items() if "gpio" in s and s["gpio"] not in driven},
            outputs=outputs,
            devices=frozenset(data.get("devices", ())),
            needs=frozenset(data["needs"]) if "needs" in data else None,
        )


def _outputs(data: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    outputs = {name: list(map(dict, ones)) for name, ones in data.get("outputs", {}).items()}
    if not data["mqtt"] and any("topic" in one for ones in outputs.values() for one in ones):
        raise ValueError("an output has a topic, and there is no broker")
    return outputs


def _suiting(timing: Timing, plan: bytes, older: list[Folder]) -> Timing:
    """Speak as often, and wait as long, as any node that may still run this plan."""
    paces = [timing, *(one.timing for one in older if one.plan == plan)]
    heartbeat, timeout = min(t.heartbeat for t in paces), max(t.timeout for t in paces)
    return replace(timing, heartbeat=heartbeat, timeout=timeout)


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
