"""What can happen to a network in a simulation."""

from __future__ import annotations

from typing import NamedTuple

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


class Event(NamedTuple):
    """From `round` on, the sensors of `input` read `value`."""

    round: int
    input: str
    value: bool
