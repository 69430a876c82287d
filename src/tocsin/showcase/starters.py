"""The commented site files that `tocsin init` writes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from tocsin.errors import InputError, counted
from tocsin.showcase.yaml_text import flow

_LINKS = """\
# Who hears whom: everyone, as on one Wi-Fi network. So `at`, in metres, only shapes the map.
links: {range: 1000}"""
_BROKER = """\
# Every node dials this, so real ones need its name on the network, and not localhost.
# The login comes from TOCSIN_MQTT_USERNAME and TOCSIN_MQTT_PASSWORD."""
_KINDS = """\
# The `kind` says what a trip does. A door gives you time to disarm. A window or glass sounds at
# once, and motion counts only when you are away. Smoke, gas and panic sound even when disarmed.
# Water only sends a message."""
_TELLING = """\
# Nobody is told of an alarm or a failure until you take the # off the last two lines. The
# heartbeat tells you if the house goes silent. Export TOCSIN_TOPIC before `deploy` or `up`.
# notify: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}
# heartbeat: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}"""
_PINS = {"motion": 4, "door": 27, "window": 22, "smoke": 23}


def home(wired: Mapping[str, Sequence[str]]) -> str:
    """An alarm with sensors on pins. `wired` has, for each kind of sensor, the nodes with one."""
    nodes = list(dict.fromkeys(node for own in wired.values() for node in own))
    sensors = [
        "  # `gpio` is the pin's BCM number. A pin with nothing on it reads as tripped, so wire a",
        "  # contact or a relay that is normally closed to ground, and delete what you lack.",
    ]
    for kind, own in wired.items():
        grouped = kind == "motion" and len(own) > 1
        sensors += [
            "  # Two of a `group` must trip within 30 s, so aim them at one space."
        ] * grouped
        for node in own:
            keys = {"kind": kind, "gpio": _PINS[kind], "wired_to": node}
            keys |= {"group": "motion"} if grouped else {}
            sensors += [f"  {flow(f'{node}_{kind}')}: {flow(keys)}"]
    return _house(nodes, "name more under --motion or --doors", sensors, None)


def behind_broker(nodes: Sequence[str], broker: str) -> str:
    """An alarm whose sensors and sirens are yet to be added from a broker."""
    sensors = [
        "  # To leave one out for good, put a # before it. `init --mqtt` adds only new ones."
    ]
    return _house(nodes, "name more under --nodes", sensors, broker)


def _house(nodes: Sequence[str], fix: str, sensors: Sequence[str], broker: str | None) -> str:
    if len(nodes) < 3:
        cause = f"this makes {counted(len(nodes), 'node')}, and it takes three"
        raise InputError(f"{cause} to outvote one that fails; {fix}")
    lines = [
        "# A home alarm with no hub. `tocsin up` runs it on this machine, with no hardware.",
        "gamma: 1    # how many nodes may fail at once",
        "",
        "# One small computer each. Two of them drive sirens, since either may die.",
        "agents:",
    ]
    hosts: list[str] = []
    for number, node in enumerate(nodes, 1):
        host = re.sub("[^a-z0-9]+", "-", node.lower())[:50].strip("-") or "node"
        hosts += [f"{host}-{number}" if host in hosts else host]
        lines += [f"  {flow(node)}:", f"    address: {hosts[-1]}.local"]
        lines += ["    outputs: {siren: {gpio: 17}}"] * (number <= 2 and not broker)
    lines += ["links: all    # everyone hears everyone, as on one network"]
    lines += ["live: {https: true}    # so that nobody on the network can read a code"]
    if broker:
        lines += ["", _BROKER, f"mqtt: {flow(broker)}"]
    lines += ["", _KINDS, "sensors:", *sensors, "", "panel:", "  standard: true"]
    lines += [f"  keypads: {flow(list(nodes[:2]))}    # each is trusted to arm and disarm"]
    return "\n".join([*lines, "", _TELLING, ""])


def floor(picture: str, width: float) -> str:
    """A floor with no agents yet. `picture` is its path from the site file."""
    return f"""\
# A floor with no sensors yet: `tocsin place` chooses where they go.
gamma: 1    # how many nodes may fail at once

# `tocsin report` draws the walls that were found. Correct them with `obstacles` and `openings`.
floor:
  file: {flow(picture)}
  width: {width}    # metres from left to right, outer walls included

links: {{range: 15}}    # metres that a node's radio reaches indoors

placement:
  sensor: pir      # motion sensors, on walls and in corners
  range: 8         # metres; see your sensor's data sheet
  fov: 90          # degrees
  cover: rooms     # one for each room or passage, and none for closets and bathrooms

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
        lines += [f"  {flow(name)}:", _at(place, len(node))]
        lines += [f"    sensors: {{{flow(inputs[entity])}: {{history: {flow(entity)}}}}}"]
    lines += ["", _LINKS, "", "# An input is true while `need` of its sensors are.", "inputs:"]
    if motion:
        lines += [
            "  # Taken for motion sensors by their names. Each trip counts for `hold` seconds.",
            "  # If they watch places far apart, give each place an input, here and above.",
            f"  motion: {_input([node[entity] for entity in motion], 30)}",
        ]
    lines += [f"  {flow(node[entity])}: {_input([node[entity]])}" for entity in others]
    return "\n".join([*lines, ""])


def _at(place: int, count: int) -> str:
    """A point on a ring, so that a map shows each node apart."""
    turn = math.tau * place / count
    return f"    at: [{5 + 5 * math.sin(turn):.1f}, {5 + 5 * math.cos(turn):.1f}]"


def _input(nodes: Sequence[str], hold: int | None = None) -> str:
    held = f", hold: {hold}" if hold else ""
    return f"{{seen_by: {flow(list(nodes))}, need: {min(len(nodes), 2)}{held}}}"
