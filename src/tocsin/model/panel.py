"""An alarm panel as a site describes it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tocsin.errors import InputError, listing, shorten, unknown
from tocsin.logic import Expr, Op, parse, to_text
from tocsin.logic.text import quote
from tocsin.model.agent import Agent
from tocsin.timing import check_seconds

MODES = ("away", "home", "night", "vacation")
#: What a panel adds to a site: each is an input that the keepers see, and a decision.
SIGNALS = ("armed", "triggered", "siren", "trouble")
#: Further signals, which share the route of `armed`. A site may take these names for its own.
EXTRA_SIGNALS = ("arming", "pending", "ready", "fire", "chime")


@dataclass(frozen=True)
class Mode:
    """A way to be armed: what trips the alarm at once, and what after `entry_delay` seconds.

    `delayed` may give each expression its own seconds. A `follower` is instant, unless an entry
    delay is running.
    """

    instant: str | None = None
    delayed: str | Mapping[str, float] | None = None
    exit_delay: float = 0.0
    entry_delay: float = 30.0
    follower: str | None = None

    @property
    def delays(self) -> Mapping[str, float]:
        """Each delayed expression, with its entry delay."""
        if isinstance(self.delayed, str):
            return {self.delayed: self.entry_delay}
        return self.delayed or {}

    def check(self, path: tuple[str, ...]) -> None:
        if path[-1] not in MODES:
            raise InputError(unknown("mode", path[-1], MODES), path=path)
        if not (self.instant or self.delayed or self.follower):
            raise InputError(f"{path[-1]} watches nothing; give 'instant' or 'delayed'", path=path)
        for key in "exit_delay", "entry_delay":
            check_seconds(key, getattr(self, key), (*path, key))
        if not isinstance(self.delayed, Mapping):
            return
        if self.entry_delay != Mode.entry_delay:
            cause = "entry_delay has no effect, since each zone under 'delayed' has its own"
            raise InputError(cause, path=(*path, "entry_delay"))
        for text, seconds in self.delayed.items():
            if not text.strip():
                raise InputError("a delay has no zone", path=(*path, "delayed", text))
            check_seconds(f"the delay of {shorten(text, 60)}", seconds, (*path, "delayed", text))


@dataclass(frozen=True)
class Area:
    """A part of a site that is armed apart from the rest."""

    modes: Mapping[str, Mode]


@dataclass(frozen=True)
class KeySwitch:
    """A switch on `input`: turning it on arms `mode`, and turning it off disarms."""

    input: str
    mode: str


@dataclass(frozen=True)
class Remote:
    """A Zigbee keypad or key fob of an `area`. A fob has no code, and does what it `may`."""

    may: tuple[str, ...] = ()
    area: str = ""


@dataclass(frozen=True)
class Panel:
    """An alarm panel: its modes, its keepers and its keypads.

    With no `kept_by`, the planner chooses. `bypass` is true for every zone, or names some.
    `chime` is true for every door, or names zones. Each of `remotes` is a sensor of every keeper.
    The *zones* are the terms that ``or`` joins in its expressions.
    """

    modes: Mapping[str, Mode] = field(default_factory=dict)
    always: str | None = None
    siren_time: float = 300.0
    kept_by: tuple[str, ...] = ()
    keypads: tuple[str, ...] = ()
    bypass: bool | tuple[str, ...] = False
    key_switch: KeySwitch | None = None
    fire: str | None = None
    hush_time: float = 600.0
    supervised: float | None = None
    areas: Mapping[str, Area] = field(default_factory=dict)
    arm_without_code: bool = False
    chime: bool | tuple[str, ...] = False
    remotes: Mapping[str, Remote] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for path, mode in self._modes():
            mode.check(("panel", *path))
        for name, area in self.areas.items():
            path = ("panel", "areas", name)
            if not (name.strip() and name.isprintable() and len(name) <= 60):
                raise InputError("an area's name must be a line of 1 to 60 characters", path=path)
            if not area.modes:
                raise InputError(f"the area {name!r} has no modes", path=path)
        if not (self.modes or self.always or self.fire or self.areas):
            raise InputError("a panel needs 'modes', 'areas', 'always' or 'fire'", path=("panel",))
        for key in "siren_time", "hush_time", "supervised":
            if (seconds := getattr(self, key)) is not None:
                check_seconds(key, seconds, ("panel", key), 0.01)
        if self.key_switch and self.key_switch.mode not in self.modes:
            cause = unknown("mode", self.key_switch.mode, self.modes)
            if any(self.key_switch.mode in area.modes for area in self.areas.values()):
                cause = "a key switch turns one of the panel's own 'modes', never an area's"
            raise InputError(cause, path=("panel", "key_switch"))
        for name, remote in self.remotes.items():
            path = ("panel", "remotes", name)
            if strange := [one for one in remote.may if one not in ("arm", "disarm")]:
                raise InputError(f"a fob may arm or disarm, not {strange[0]!r}", path=path)
            if remote.area and remote.area not in self.areas:
                raise InputError(unknown("area", remote.area, self.areas), path=path)

    def check_agents(self, agents: Mapping[str, Agent]) -> None:
        for key in "kept_by", "keypads":
            for place, name in enumerate(names := getattr(self, key)):
                if name not in agents or name in names[:place]:
                    twice = f"{name!r} is in {key} twice"
                    cause = twice if name in agents else unknown("agent", name, agents)
                    raise InputError(cause, path=("panel", key, place))
                if agents[name].device:
                    role = "keypad" if key == "keypads" else "keeper"
                    cause = f"{name!r} is a device, which can follow the panel but not be a {role}"
                    raise InputError(cause, path=("panel", key, place))

    def remote_trust(self) -> Iterator[str]:
        """What its keypads and fobs make it trust, as sentences."""
        if keypads := [name for name, one in self.remotes.items() if not one.may]:
            topic = f"the topic of {listing(keypads, 4, 'or')}"
            yield f"Whatever can read and publish on {topic} can learn a code, and disarm."
        fobs = {name: listing(sorted({*one.may})) for name, one in self.remotes.items() if one.may}
        for actions in dict.fromkeys(fobs.values()):
            names = listing([name for name in fobs if fobs[name] == actions], 4, "or")
            yield f"Whoever holds {names}, or can publish on its topic, can {actions} with no code."

    def signals(self, taken: Collection[str]) -> list[str]:
        """The signals that it adds to a site whose own names are `taken`."""
        unwanted = {"fire": not self.fire, "chime": not self.chime}
        extra = (name for name in EXTRA_SIGNALS if not unwanted.get(name))
        return [*SIGNALS, *(name for name in extra if name not in taken)]

    def zones(
        self,
        inputs: Collection[str],
        signals: Collection[str],
        rooms: Collection[str],
        rules: Mapping[str, Expr],
    ) -> dict[str, Expr]:
        """Every zone by name, over `inputs` alone: split `rooms` and decisions are spelt out."""

        def meaning(name: str) -> Expr:
            if name in inputs:
                return Expr.variable(name)
            if name in rooms and (parts := [n for n in inputs if n.rpartition(".")[0] == name]):
                return parse(" or ".join(map(quote, parts)))
            if name in rules:
                return rules[name]
            raise InputError(unknown("input", name, inputs))

        if (key := self.key_switch) and (key.input in signals or key.input not in inputs):
            cause = unknown("input", key.input, {*inputs} - {*signals})
            raise InputError(cause, path=("panel", "key_switch"))
        zones: dict[str, Expr] = {}
        uses: dict[str, list[_Use]] = {}
        for use in self._uses():
            try:
                for name, term in terms(use.text).items():
                    for other in uses.setdefault(name, []):
                        use.check_beside(other, name)
                    uses[name].append(use)
                    zones[name] = term.substitute({n: meaning(n) for n in term.mentions})
                    if circular := [n for n in zones[name].names if n in signals]:
                        raise InputError(f"a zone cannot depend on the panel's own {circular[0]!r}")
            except InputError as error:
                cause = f"{use.key} ({shorten(use.text, 60)}): {error.cause}"
                raise InputError(cause, path=use.path) from None
        for place, name in enumerate(self.bypass if isinstance(self.bypass, tuple) else ()):
            if name not in zones:
                raise InputError(unknown("zone", name, zones), path=("panel", "bypass", place))
            if name in terms(self.fire):
                cause = f"{name!r} is under 'fire', which is never bypassed and refuses no arming"
                raise InputError(cause, path=("panel", "bypass", place))
        watched = [name for name, own in uses.items() if any(use.mode for use in own)]
        for place, name in enumerate(self.chime if isinstance(self.chime, tuple) else ()):
            if name not in watched:
                cause = f"no mode watches {name!r}, and only such a zone can chime"
                cause = cause if name in (*zones, *inputs) else unknown("zone", name, watched)
                raise InputError(cause, path=("panel", "chime", place))
        return zones

    def chiming(self, doors: Collection[str]) -> list[str]:
        """The zones that sound the chime, on a site with these `doors`."""
        if self.chime is not True:
            return list(self.chime or ())
        watched = (zone for use in self._uses() if use.mode for zone in terms(use.text))
        return [zone for zone in dict.fromkeys(watched) if zone in doors]

    def inputs(self, zones: Mapping[str, Expr]) -> set[str]:
        """The inputs that its `zones` and its key switch read."""
        names = {name for zone in zones.values() for name in zone.names}
        return names | ({self.key_switch.input} if self.key_switch else set())

    def rests_on(self, zones: Mapping[str, Expr]) -> dict[str, set[str]]:
        """For each signal that a false input can falsify, those inputs."""
        fire = {name for zone in terms(self.fire) if zone in zones for name in zones[zone].names}
        alarms = "triggered", "siren", "pending", "ready", "chime"
        return dict.fromkeys(alarms, self.inputs(zones)) | {"fire": fire}

    def _modes(self) -> Iterator[tuple[tuple[str, ...], Mode]]:
        yield from ((("modes", name), mode) for name, mode in self.modes.items())
        for area, own in self.areas.items():
            yield from ((("areas", area, "modes", name), mode) for name, mode in own.modes.items())

    def _uses(self) -> Iterator[_Use]:
        for path, mode in self._modes():
            for key in "instant", "delayed", "follower":
                if isinstance(given := getattr(mode, key), Mapping):
                    yield from (_Use(path, key, text, seconds) for text, seconds in given.items())
                elif given:
                    yield _Use(path, key, given)
        yield from (
            _Use((), key, text) for key in ("always", "fire") if (text := getattr(self, key))
        )


class _Use(NamedTuple):
    """An expression under a `key` of the panel or of a `mode`, with its own `delay` if any."""

    mode: tuple[str, ...]
    key: str
    text: str
    delay: float | None = None

    @property
    def path(self) -> tuple[str, ...]:
        return "panel", *self.mode, self.key, *[self.text] * (self.delay is not None)

    def check_beside(self, earlier: _Use, zone: str) -> None:
        """Refuse a zone that has two meanings. One that is instant and delayed is instant."""
        if self.key == "fire" != earlier.key:
            place = ".".join((*earlier.mode, earlier.key))
            raise InputError(f"{zone!r} is also under {place}; a fire zone can be nothing else")
        if self.mode == earlier.mode and self.key == "follower" != earlier.key:
            raise InputError(f"{zone!r} is also {earlier.key} in this mode; it can be only one")
        if (self.mode, self.key) == (earlier.mode, earlier.key) and self.delay != earlier.delay:
            raise InputError(f"{zone!r} already has a delay of {earlier.delay:g} s")


def terms(text: str | None) -> dict[str, Expr]:
    """What ``or`` joins in an expression, each under its name or else its text.

    >>> list(terms('"back door" or (a and b or lost(c))'))
    ['back door', 'a and b', 'lost(c)']
    """
    nodes, found = parse(text).nodes if text else (), {}
    waiting = [len(nodes) - 1] * bool(nodes)
    while waiting:
        if (node := nodes[index := waiting.pop()]).op is Op.OR:
            waiting += reversed(node.args)
        elif node.op is Op.CONST:
            raise InputError(f"this is always {'true' if node.k else 'false'}")
        else:
            term = Expr(Expr(nodes[: index + 1]).substitute({}).nodes)
            found[node.name or to_text(term)] = term
    return found
