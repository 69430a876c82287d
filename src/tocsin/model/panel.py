"""An alarm panel as a site describes it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from tocsin.errors import InputError, shorten, unknown
from tocsin.logic import Expr, Op, parse, to_text
from tocsin.logic.text import quote
from tocsin.model.agent import Agent
from tocsin.timing import check_seconds

MODES = ("away", "home", "night", "vacation")
#: What a panel adds to a site: each is an input that the keepers see, and a decision.
SIGNALS = ("armed", "triggered", "siren", "trouble")


@dataclass(frozen=True)
class Mode:
    """A way to be armed: what trips the alarm at once, and what after `entry_delay` seconds."""

    instant: str | None = None
    delayed: str | None = None
    exit_delay: float = 0.0
    entry_delay: float = 30.0


@dataclass(frozen=True)
class KeySwitch:
    """A switch on `input`: turning it on arms `mode`, and turning it off disarms."""

    input: str
    mode: str


@dataclass(frozen=True)
class Panel:
    """An alarm panel: its modes, its keepers and its keypads.

    With no `kept_by`, the planner chooses. `bypass` is true for every zone, or names some.
    The *zones* are the terms that ``or`` joins in its expressions.
    """

    modes: Mapping[str, Mode] = field(default_factory=dict)
    always: str | None = None
    siren_time: float = 300.0
    kept_by: tuple[str, ...] = ()
    keypads: tuple[str, ...] = ()
    bypass: bool | tuple[str, ...] = False
    key_switch: KeySwitch | None = None

    def __post_init__(self) -> None:
        for name, mode in self.modes.items():
            path = ("panel", "modes", name)
            if name not in MODES:
                raise InputError(unknown("mode", name, MODES), path=path)
            if not (mode.instant or mode.delayed):
                raise InputError(f"{name} watches nothing; give 'instant' or 'delayed'", path=path)
            for key in "exit_delay", "entry_delay":
                check_seconds(key, getattr(mode, key), (*path, key))
        if not (self.modes or self.always):
            raise InputError("a panel needs 'modes' or 'always'", path=("panel",))
        check_seconds("siren_time", self.siren_time, ("panel", "siren_time"), 0.01)
        if self.key_switch and self.key_switch.mode not in self.modes:
            cause = unknown("mode", self.key_switch.mode, self.modes)
            raise InputError(cause, path=("panel", "key_switch"))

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

    def zones(
        self, inputs: Collection[str], rooms: Collection[str], rules: Mapping[str, Expr]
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

        if (key := self.key_switch) and (key.input in SIGNALS or key.input not in inputs):
            cause = unknown("input", key.input, {*inputs} - {*SIGNALS})
            raise InputError(cause, path=("panel", "key_switch"))
        zones: dict[str, Expr] = {}
        for path, text in self._expressions():
            try:
                for name, term in terms(text).items():
                    zones[name] = term.substitute({n: meaning(n) for n in term.mentions})
                    if circular := [n for n in zones[name].names if n in SIGNALS]:
                        raise InputError(f"a zone cannot depend on the panel's own {circular[0]!r}")
            except InputError as error:
                cause = f"{path[-1]} ({shorten(text, 60)}): {error.cause}"
                raise InputError(cause, path=("panel", *path)) from None
        for place, name in enumerate(self.bypass if isinstance(self.bypass, tuple) else ()):
            if name not in zones:
                raise InputError(unknown("zone", name, zones), path=("panel", "bypass", place))
        return zones

    def inputs(self, zones: Mapping[str, Expr]) -> set[str]:
        """The inputs that its `zones` and its key switch read."""
        names = {name for zone in zones.values() for name in zone.names}
        return names | ({self.key_switch.input} if self.key_switch else set())

    def _expressions(self) -> Iterator[tuple[tuple[str, ...], str]]:
        for name, mode in self.modes.items():
            for key in "instant", "delayed":
                if text := getattr(mode, key):
                    yield ("modes", name, key), text
        if self.always:
            yield ("always",), self.always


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
