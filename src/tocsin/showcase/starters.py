"""The commented site files that `tocsin init` writes."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Sequence

from tocsin.errors import InputError, counted
from tocsin.logic.text import quote

_LINKS = """\
# Who hears whom: everyone, as on one Wi-Fi network. So `at`, in metres, only shapes the map.
links: {range: 1000}"""


def home(motion: Sequence[str], doors: Sequence[str]) -> str:
    """An alarm whose nodes are those with a motion sensor and those with a door contact."""
    nodes = list(dict.fromkeys([*motion, *doors]))
    if len(nodes) < 3:
        raise InputError(
            f"this makes {counted(len(nodes), 'node')}, and it takes three to outvote one that "
            "fails; name more under --motion or --doors"
        )
    contacts = {f"{node}_door": node for node in doors}
    lines = [
        "# A home alarm with no hub. `tocsin up` runs it on this machine, with no hardware.",
        "gamma: 1    # how many nodes may fail at once",
        "",
        "# One small computer each. For real ones, take the # off the settings below.",
        "agents:",
    ]
    for node in nodes:
        pins = ["motion: {gpio: 4}"] * (node in motion)
        pins += [f"{_text(door)}: {{gpio: 27}}" for door, at in contacts.items() if at == node]
        host = re.sub("[^a-z0-9]+", "-", node.lower()).strip("-") or f"node{nodes.index(node)}"
        lines += [
            f"  {_text(node)}:",
            _at(nodes.index(node), len(nodes)),
            f"    # address: {host}.local",
        ]
        lines += [f"    # sensors: {{{', '.join(pins)}}}"]
        lines += ["    # outputs: {siren: {gpio: 17}}"] * (node == nodes[0])
    lines += ["", _LINKS, "", "# What is sensed. An input is true while `need` of its sensors are."]
    lines += ["inputs:"]
    if motion:
        lines += ["  # Aim these at the same space: each trip counts for `hold` seconds."]
        lines += [f"  motion: {_input(motion, 10)}"]
    lines += [f"  {_text(door)}: {_input([node])}" for door, node in contacts.items()]
    zones = ["motion"] * bool(motion) + list(contacts)
    lines += [
        "",
        "panel:",
        f"  keypads: {_list(nodes[:1])}    # trusted to arm and disarm",
        "  modes:",
        "    away:",
        f"      delayed: {_any(zones)}",
        "      exit_delay: 60     # seconds to leave",
        "      entry_delay: 30    # seconds to disarm",
    ]
    if contacts:
        lines += ["    home:", f"      instant: {_any(contacts)}"]
    if motion:
        lines += ["  bypass: [motion]    # you can arm while these sensors still see you"]
    lines += ["  # A smoke detector is one more input. Name it under `fire`, as in `fire: smoke`."]
    return "\n".join([*lines, ""])


def floor(picture: str, width: float) -> str:
    """A floor with no agents yet. `picture` is its path from the site file."""
    return f"""\
# A floor with no sensors yet: `tocsin place` chooses where they go.
gamma: 1    # how many nodes may fail at once

# `tocsin report` draws the walls that were found. Correct them with `obstacles` and `openings`.
floor:
  file: {_text(picture)}
  width: {width}    # metres from left to right, outer walls included

links: {{range: 15}}    # metres that a node's radio reaches indoors

placement:
  sensor: pir      # motion sensors, on walls and in corners
  range: 8         # metres; see your sensor's data sheet
  fov: 90          # degrees
  need: 2          # how many must trip together, so that one alone sounds nothing
  coverage: 0.9    # the share of the floor that so many must see

decisions:
  alarm: anywhere
"""


def recorded(motion: Sequence[str], others: Sequence[str]) -> str:
    """One node for each of Home Assistant's entities. Those of `motion` vote on one input."""
    node = {entity: entity.partition(".")[2] for entity in (*motion, *others)}
    inputs = dict.fromkeys(motion, "motion") | {entity: node[entity] for entity in others}
    lines = [
        "# Your sensors, as Home Assistant recorded them. `tocsin replay` tries rules on them.",
        f"gamma: {int(len(node) >= 3)}    # how many nodes may fail at once; one takes three nodes",
        "",
        "# One node for each sensor. `history` is its entity.",
        "agents:",
    ]
    for place, (entity, name) in enumerate(node.items()):
        lines += [f"  {_text(name)}:", _at(place, len(node))]
        lines += [f"    sensors: {{{_text(inputs[entity])}: {{history: {_text(entity)}}}}}"]
    lines += ["", _LINKS, "", "# An input is true while `need` of its sensors are.", "inputs:"]
    if motion:
        lines += [
            "  # Taken for motion sensors by their names. Each trip counts for `hold` seconds.",
            "  # If they watch places far apart, give each place an input, here and above.",
            f"  motion: {_input([node[entity] for entity in motion], 30)}",
        ]
    lines += [f"  {_text(node[entity])}: {_input([node[entity]])}" for entity in others]
    return "\n".join([*lines, ""])


def _at(place: int, count: int) -> str:
    """A point on a ring, so that a map shows each node apart."""
    turn = math.tau * place / count
    return f"    at: [{5 + 5 * math.sin(turn):.1f}, {5 + 5 * math.cos(turn):.1f}]"


def _input(nodes: Sequence[str], hold: int | None = None) -> str:
    held = f", hold: {hold}" if hold else ""
    return f"{{seen_by: {_list(nodes)}, need: {min(len(nodes), 2)}{held}}}"


def _any(names: Iterable[str]) -> str:
    return _text(" or ".join(map(quote, names)))


def _list(names: Iterable[str]) -> str:
    return f"[{', '.join(map(_text, names))}]"


def _text(text: str) -> str:
    """YAML for a text.

    >>> print(_text("back door"), _text("a: #1"), _text("null"))
    back door "a: #1" "null"
    """
    plain = re.fullmatch(r"\w([\w ./-]*\w)?", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)
