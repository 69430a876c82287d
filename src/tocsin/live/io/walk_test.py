"""An agent's part in a walk test: it checks the code, and chirps a siren. It has no test mode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from tocsin.live.io.interfaces import Host
from tocsin.protocol.results import CommandResult, Refusal

if TYPE_CHECKING:
    from tocsin.live.io.lockout import Gate


def take_part(node: Host, gate: Gate, asked: Mapping[str, object]) -> CommandResult:
    """The answer to ``POST /api/walk-test``. It waits until the chirp is over."""
    place = asked.get("chirp")
    if asked.keys() - {"code", "chirp"} or not (place is None or type(place) is int):
        why = 'the body must be a JSON object of "code", and "chirp" with the number of an output'
        return CommandResult(Refusal.MALFORMED, why)
    if (checked := gate.check(asked.get("code"))).refusal:
        return checked
    panel = node.status()["panel"]
    if panel["fire"]:
        return CommandResult(Refusal.CONFLICT, "there is a fire")
    for area in panel, *panel["areas"].values():
        if area["state"] != "disarmed":
            return CommandResult(Refusal.CONFLICT, f"the panel is {area['state'] or 'unknown'}")
    if place is None:
        return checked
    problem = node.outputs.chirp(place) if node.outputs else "its node has no output"
    return CommandResult(Refusal.UNAVAILABLE, problem) if problem else checked
