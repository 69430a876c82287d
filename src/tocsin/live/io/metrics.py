"""An agent's status in Prometheus's text format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tocsin.protocol.panel_config import MODES

_STATES = "disarmed", "arming", *(f"armed_{mode}" for mode in MODES), "pending", "triggered"
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


def metrics(status: Mapping[str, Any], signed: bool) -> str:
    """Only a `signed` panel knows of areas, fire and trouble of every kind."""
    up = {name: state == "ok" for name, state in status["neighbours"].items()}
    suspects = dict.fromkeys(up, False) | dict.fromkeys(status["suspects"], True)
    families = [
        ("decision", "decision", "1 for yes, 0 for no, NaN for unknown", status["decisions"]),
        ("input", "input", "The estimate of an input", status["inputs"]),
        ("reading", "input", "The agent's own sensor", status["readings"]),
        ("neighbour_up", "neighbour", "Whether fresh frames arrive", up),
        ("suspect", "agent", "Whether it is silent, long outvoted or on another plan", suspects),
        ("frames_total", "outcome", "Frames sent, accepted and refused", status["frames"]),
    ]
    if panel := status.get("panel"):
        states = {one: panel["state"] and one == panel["state"] for one in _STATES}
        causes, bypassed = (dict.fromkeys(panel[key], True) for key in ("causes", "bypassed"))
        families += [
            ("panel_state", "state", "1 for the panel's state; all NaN while unknown", states),
            ("panel_cause", "zone", "1 for a zone that set the panel off", causes),
            ("panel_bypassed", "zone", "1 for a zone that is bypassed", bypassed),
        ]
    if channels := status.get("notify"):
        works, waiting = ({n: one[key] for n, one in channels.items()} for key in ("ok", "waiting"))
        families += [
            ("channel_up", "channel", "0 while its messages keep failing", works),
            ("messages_waiting", "channel", "How many have yet to be delivered", waiting),
        ]
    lines: list[str] = []
    for family, label, meaning, values in families:
        lines += _family(family, meaning, [({label: name}, v) for name, v in values.items()])
    if panel and signed:
        lines += _signed_panel(panel)
    trouble = status["trouble"]
    lines += _family("trouble", "1 for a sensor that is dead or stuck", [(t, 1) for t in trouble])
    lines += _family("troubled_sensors", "How many are dead or stuck", [({}, len(trouble))])
    return "\n".join(lines) + "\n"


def _signed_panel(panel: Mapping[str, Any]) -> Iterator[str]:
    areas = panel["areas"].items()
    states = [
        ({"area": name, "state": one}, area["state"] and one == area["state"])
        for name, area in areas
        for one in _STATES
    ]
    yield from _family("area_state", "1 for an area's state; all NaN while unknown", states)
    for family, key, meaning in (
        ("area_cause", "causes", "1 for a zone that set an area off"),
        ("area_bypassed", "bypassed", "1 for a zone that is bypassed in an area"),
    ):
        zones = [({"area": name, "zone": zone}, 1) for name, area in areas for zone in area[key]]
        yield from _family(family, meaning, zones)
    burning = [({"zone": zone}, 1) for zone in panel["fire"]]
    yield from _family("panel_fire", "1 while there is a fire", [({}, bool(burning))])
    yield from _family("panel_burning", "1 for a zone that is burning", burning)
    yield from _family("panel_hushed", "1 while a fire is hushed", [({}, panel["hushed"])])
    yield from _family("panel_troubles", "How many things are wrong", [({}, len(panel["trouble"]))])


def _family(
    family: str, meaning: str, samples: Iterable[tuple[Mapping[str, str], int | None]]
) -> Iterator[str]:
    yield f"# HELP tocsin_{family} {meaning}"
    yield f"# TYPE tocsin_{family} {'counter' if family.endswith('_total') else 'gauge'}"
    for labels, value in samples:
        pairs = ",".join(f'{label}="{name.translate(_ESCAPES)}"' for label, name in labels.items())
        series = f"tocsin_{family}{{{pairs}}}" if pairs else f"tocsin_{family}"
        yield f"{series} {'NaN' if value is None else int(value)}"
