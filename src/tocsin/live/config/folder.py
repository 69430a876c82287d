"""An agent's folder: its config and its secrets, and what a node makes of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig, StoredPlan
from tocsin.live.config.io import BrokerConfig, OutputConfig, PinOutput, PinSensor, TopicSensor
from tocsin.live.config.reading import blaming
from tocsin.live.config.secrets import SECRETS, Secrets
from tocsin.logic import Expr, parse
from tocsin.protocol import PlannedRule, Rule, SelfRule, Sensing
from tocsin.protocol.config import CoreConfig, PlanConfig
from tocsin.protocol.rules.signed import SignedRule
from tocsin.timing import Timing

CONFIG, PAGE, UNIT, ROSTER = "agent.json", "page.html", "tocsin.service", "agents.json"


@dataclass(frozen=True)
class Folder:
    """One agent's folder, ready to run. From `plan` to `sensing`, it gives its newest plan."""

    config: AgentConfig
    secrets: Secrets
    path: Path
    core: CoreConfig
    name: str
    site: str
    host: str
    port: int
    plan: bytes
    neighbours: Mapping[str, str]
    timing: Timing
    sees: Sequence[str]
    decisions: Mapping[str, Expr]
    rule: Rule
    sensing: Sensing
    mqtt: BrokerConfig | None
    #: The sensors of every plan that it runs: those on topics, and those on pins.
    sensors: Mapping[str, TopicSensor]
    pins: Mapping[str, PinSensor]
    outputs: Mapping[str, Sequence[OutputConfig]]

    @property
    def addresses(self) -> dict[str, list[str]]:
        """Where each neighbour on any of its plans may be listening."""
        found: dict[str, dict[str, None]] = {}
        for plan in _running(self.config):
            for name, address in {**plan.neighbours, **plan.peers}.items():
                found.setdefault(name, {})[address] = None
        return {name: list(addresses) for name, addresses in found.items()}

    @property
    def agent_addresses(self) -> dict[str, list[str]]:
        """Those of `addresses` that are not a device's on every plan."""
        plans = _running(self.config)
        agents = {n for p in plans for n in (*p.neighbours.keys() - p.devices, *p.peers)}
        return {name: at for name, at in self.addresses.items() if name in agents}

    @property
    def device_addresses(self) -> dict[str, list[str]]:
        """Those of `addresses` that are a device's on some plan."""
        devices = {name for plan in self.core.plans for name in plan.devices}
        return {name: at for name, at in self.addresses.items() if name in devices}

    @property
    def places(self) -> list[tuple[str, int]]:
        """Its host and port on each network."""
        return [(self.host, self.port), *self.config.other_places]

    @property
    def networks(self) -> list[dict[str, list[str]]]:
        """For each of its `places`, the agents on that network and their addresses."""
        others = _other_addresses(self.config).items()
        further = range(len(self.config.other_places))
        found = ({name: [at[n]] for name, at in others if n < len(at)} for n in further)
        return [self.agent_addresses, *found]

    @property
    def http_port(self) -> int:
        return self.port + 1

    @property
    def url(self) -> str:
        return f"{'https' if self.config.https else 'http'}://{endpoint(self.host, self.http_port)}"

    @classmethod
    def read(cls, path: Path, file: str = CONFIG, secrets: Secrets | None = None) -> Folder:
        """The folder at `path`. Its own secrets are read unless others are given."""
        if (path / ROSTER).exists():
            raise InputError("this holds a whole site; name one agent's folder in it", file=path)
        config = AgentConfig.read(path / file)
        with blaming(path / file):
            folder = cls.of(config, secrets or Secrets.read(path), path)
        if not secrets and (missing := folder.addresses.keys() - folder.secrets.keys.keys()):
            raise InputError(f"there is no key for {min(missing)!r}", file=path / SECRETS)
        if not (secrets or config.device) and (why := _signing_fault(folder)):
            raise InputError(why, file=path / SECRETS)
        channels = config.notify.kinds if config.notify and not secrets else {}
        if missing := channels.keys() - folder.secrets.destinations.keys():
            raise InputError(f"there is no URL for {min(missing)}", file=path / SECRETS)
        return folder

    @classmethod
    def of(cls, config: AgentConfig, secrets: Secrets, path: Path) -> Folder:
        running = _running(config)
        plans = [_plan_config(config, plan) for plan in running]
        unsettled = tuple(dict.fromkeys(plan.plan for plan in config.previous))
        older = {name: one for plan in reversed(running) for name, one in plan.sensors.items()}
        sensors = {**{n: one for n, one in older.items() if n not in config.sees}, **config.sensors}
        driven = {output.gpio for output in config.all_outputs if isinstance(output, PinOutput)}
        seed = secrets.signing_key or b""
        timing, needs, notify = config.timing, config.needs, config.notify
        networks = {name: 1 + len(at) for name, at in _other_addresses(config).items()}
        core = CoreConfig(
            config.name, plans, secrets.keys, timing, unsettled, needs, seed, notify, networks
        )
        return cls(
            config,
            secrets,
            path,
            core,
            config.name,
            config.site,
            config.host,
            config.port,
            config.plan,
            config.neighbours,
            plans[0].timing,
            list(config.sees),
            plans[0].decisions,
            plans[0].rule,
            plans[0].sensing,
            config.mqtt,
            {name: one for name, one in sensors.items() if isinstance(one, TopicSensor)},
            {n: s for n, s in sensors.items() if isinstance(s, PinSensor) and s.gpio not in driven},
            config.outputs,
        )


def _signing_fault(folder: Folder) -> str | None:
    panels = (plan.panel for plan in folder.core.plans if plan.panel)
    signed = next(panels, folder.config.notify)
    if not (keys := signed.keys if signed else folder.config.public_keys):
        return None
    from tocsin.protocol.signed.signing import SigningKey

    seed = folder.secrets.signing_key
    if seed and SigningKey(seed).public == keys.get(folder.name):
        return None
    return f"its signing_key is not the one that {CONFIG} names; copy the whole folder again"


def _running(config: AgentConfig) -> list[StoredPlan]:
    """The latest plan with each fingerprint, the newest first."""
    others = {one.plan: one for one in reversed(config.previous) if one.plan != config.plan}
    return [config, *reversed(others.values())]


def _other_addresses(config: AgentConfig) -> dict[str, Sequence[str]]:
    """Each neighbour's, by the newest plan that has it, on the networks that this agent has now."""
    found = {
        name: plan.other_addresses.get(name, ())[: len(config.other_places)]
        for plan in reversed(_running(config))
        for name in (*plan.neighbours, *plan.peers)
    }
    return {name: addresses for name, addresses in found.items() if addresses}


def _plan_config(config: AgentConfig, plan: StoredPlan) -> PlanConfig:
    """It speaks as often, and waits as long, as any node that may still run this plan."""
    paces = [one.timing for one in config.plans if one.plan == plan.plan]
    heartbeat, timeout = min(t.heartbeat for t in paces), max(t.timeout for t in paces)
    name, part = config.name, plan.rule.data
    try:
        rule: Rule
        if plan.method == "signed":
            rule = SignedRule(name, part)
            if plan.public_keys.keys() != {*rule.agents}:
                raise ValueError
        else:
            rule = SelfRule(part, name) if plan.method == "self" else PlannedRule(name, part)
        rule.apply({}, {})  # any place that points nowhere shows now
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise ValueError(
            f"the rule of plan {plan.plan.hex()[:8]} is not as it was written"
        ) from None
    return PlanConfig(
        plan.plan,
        list(plan.neighbours),
        replace(plan.timing, heartbeat=heartbeat, timeout=timeout),
        plan.sees,
        {decision: parse(text) for decision, text in plan.decisions.items()},
        rule,
        Sensing(name, plan.holds, plan.watches, lasts=plan.lasts),
        plan.signed_panel,
        plan.panel,
        frozenset(plan.devices),
        plan.public_keys,
    )


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
