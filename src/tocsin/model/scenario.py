"""What can happen to a network in a simulation."""

from __future__ import annotations

import re
from typing import NamedTuple

from tocsin.errors import InputError, unknown
from tocsin.model.site import Site

MOST_ROUNDS = 1_000_000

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
    """From `round` on, the sensors of `input` read `value`; or the link so named is up or down."""

    round: int
    input: str
    value: bool


def links_named(site: Site, name: str) -> list[tuple[int, int]]:
    """The two links of ``a--b`` or the one of ``a->b``, for a name that is not an input's."""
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
    raise InputError(f"{unknown('input', name, site.inputs)} (a link is written a--b or a->b)")
