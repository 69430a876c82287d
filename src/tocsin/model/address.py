"""Where an agent listens."""

from __future__ import annotations

import ipaddress
import re

from tocsin.errors import InputError, shorten

_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9][A-Za-z0-9_.-]*))(?::([0-9]{1,5}))?")
_DOMAIN = re.compile(r"([a-z0-9][a-z0-9-]{0,62}\.)*[a-z][a-z0-9-]{0,62}")
#: The endings that routers use, and that are not on the internet.
_PRIVATE_ENDINGS = "corp", "home", "internal", "lan", "local", "localdomain"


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


def check_domain(domain: str) -> None:
    """Refuse what is no domain, or is a whole public ending such as ``com``."""
    where, said = ("live", "domain"), shorten(repr(domain))
    if not (isinstance(domain, str) and _DOMAIN.fullmatch(domain) and len(domain) < 254):
        raise InputError(f"{said} is not a domain in lower case, such as home.arpa", path=where)
    if "." not in domain and domain not in _PRIVATE_ENDINGS:
        cause = f"anyone may have a name in {said}; give a domain of your own, or home.arpa"
        raise InputError(cause, path=where)
