"""What can happen to a network in a simulation."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from tocsin.errors import InputError, listing, of_kind, truth_value, unknown, whole_number
from tocsin.model.geometry import Point
from tocsin.model.panel import MODES
from tocsin.model.sensors import halves, meanings, setting_named
from tocsin.model.site import Site

MOST_ROUNDS = 1_000_000

_COMMAND = re.compile(r"\A(.*?)( --force)?(?: --area[ =](.+?))?( --force)?\Z", re.DOTALL)

#: The ways an agent can fail. Each but ``sensor`` replaces every bit that the agent holds.
FAULTS = {
    "stuck0": "always says 0",
    "stuck1": "always says 1",
    "invert": "says the opposite of what it computes",
    "random": "says a fresh random value in every round",
    "two-faced": "lies to every second reader and tells the others the truth",
    "silent": "says nothing",
    "sensor": "computes honestly, but its sensors read the opposite of the truth",
}

#: A fault as a function of (round, reader, input, honest value). It returns what the reader hears.
Adversary = Callable[[int, str, str, bool | None], bool | None]


class Event(NamedTuple):
    """A change in `round`: the sensors of `input` read `value`, or that link is up or down.

    ``hall@p1`` names one sensor. For ``panel``, or ``panel@p1`` alone, `value` is a command.
    """

    round: int
    input: str
    value: bool | str


class CommandEvent(NamedTuple):
    """A command to an `area` of a panel: to every keeper, or to one `keeper` alone."""

    name: str
    keeper: str | None
    area: str
    force: bool


@dataclass(frozen=True)
class Scenario:
    """All that is to happen in one run; `tocsin.simulate` says what each part means.

    `tracks` holds the intruders' positions in each round, the last from then on. Names are
    checked when the scenario meets a site.
    """

    inputs: Mapping[str, bool] = field(default_factory=dict)
    faults: Mapping[str, str | Adversary] = field(default_factory=dict)
    start: str | Mapping[str, ArrayLike] | ArrayLike = "zeros"
    events: Sequence[Event] = ()
    rounds: int | None = None
    seed: int = 0
    loss: float = 0.0
    delay: int = 0
    tracks: Sequence[list[Point]] = ([],)

    def __post_init__(self) -> None:
        of_kind("inputs", self.inputs, Mapping, "a mapping such as {'hall': True}")
        of_kind("loss", self.loss, Real, "a number")
        if not 0 <= self.loss <= 0.99:
            raise InputError(f"loss is {self.loss}; it must be a share from 0 to 0.99")
        limits = {"rounds": MOST_ROUNDS, "delay": 1000, "seed": 2**63}
        for name, most in limits.items():
            if name != "rounds" or self.rounds is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), most))


def events_of(rows: Any) -> tuple[Event, ...]:
    try:
        return tuple(Event(*row) for row in rows)
    except TypeError:
        raise InputError("events must be rows of (round, input, value)") from None


def is_command(site: Site, name: object) -> bool:
    """Whether an event's name is ``panel`` or a command. An input or a link of that name wins."""
    if not isinstance(name, str) or meanings(site, name):
        return False
    head, _, keeper = name.partition("@")
    if head in site.inputs or (keeper not in site.agents and re.search("--|->", keeper)):
        return False
    return head.lower() in ("panel", "disarm", *(f"arm_{mode}" for mode in MODES))


def command_of(site: Site, name: str, value: object) -> CommandEvent:
    """The command of ``panel, arm_away`` or ``arm_away, 1``; either name may end in ``@keeper``.

    In the first form, the command may be followed by ``--force`` and ``--area NAME``.
    """
    if site.panel is None:
        raise InputError(f"{unknown('input', name, site.inputs)} (and this site has no panel)")
    head, at, keeper = name.partition("@")
    if head.lower() != "panel" and not truth_value(name, value):
        raise InputError(f"{name} is a command, so its value is 1; to disarm, give disarm")
    said = str(value if head.lower() == "panel" else head)
    [(words, early, area, late)] = _COMMAND.findall(re.sub(r"\s+", " ", said.strip()))
    command, areas = words.lower().replace(" ", "_"), site.panel.areas
    area = next((one for one in areas if one.split() == area.split() and area not in areas), area)
    if area and area not in areas:
        raise InputError(unknown("area", area, areas) if areas else "this panel has no areas")
    modes = (areas[area] if area else site.panel).modes
    if command not in (known := [*(f"arm_{mode}" for mode in modes), "disarm"]):
        taker = f"the area {area}" if area else "this panel"
        flags = "; --force and --area NAME may follow" * bool(areas or " " in words)
        raise InputError(f"{taker} takes {listing(known, joint='or')}, not {words!r}{flags}")
    if at and keeper not in site.panel.kept_by:
        kept_by = listing(site.panel.kept_by) or "agents that `tocsin plan` has yet to choose"
        raise InputError(f"{name}: {keeper!r} is no keeper; the panel is kept by {kept_by}")
    return CommandEvent(command, keeper or None, area, bool(early or late))


def links_named(site: Site, name: str) -> list[tuple[int, int]]:
    """The two links of ``a--b`` or the one of ``a->b``, for a name that sets no sensor."""
    options = [
        (name[: mark.start()].strip(), name[mark.start() + 2 :].strip(), mark[1])
        for mark in re.finditer("(?=(--|->))", name if isinstance(name, str) else "")
    ]
    for a, b, mark in options:
        if a in site.agents and b in site.agents and a != b:
            link = site.number(a), site.number(b)
            return [link, link[::-1]] if mark == "--" else [link]
    for end in options[0][:2] if options else ():
        site.number(end)
    if halves(name):
        setting_named(site, name)
    raise InputError(f"{unknown('input', name, site.inputs)} (a link is written a--b or a->b)")
