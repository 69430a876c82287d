"""Where an agent listens."""

from __future__ import annotations

import ipaddress
import re

from tocsin.errors import InputError, shorten

_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9][A-Za-z0-9_.-]*))(?::([0-9]{1,5}))?")


def split_address(address: str) -> tuple[str, int | None]:
    """A host, and its port if one is given.

    >>> split_address("hall.local:7000"), split_address("[::1]")
    (('hall.local', 7000), ('::1', None))
    """
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[3] or 1) < 65535:
        raise InputError(f"the address {shorten(repr(address))} is not HOST or HOST:PORT")
    host = match[1] or match[2]
    try:
        everywhere = ipaddress.ip_address(host).is_unspecified
    except ValueError:
        everywhere = False
    if everywhere:
        raise InputError(
            f"the address {address!r} must be one that the agent's neighbours can dial"
        )
    return host, int(match[3]) if match[3] else None
