"""Where an agent listens, given the address by which others know it."""

from __future__ import annotations

import ipaddress
import socket

_LOOPBACK_NAMES = "localhost", "localhost.localdomain", "ip6-localhost", "ip6-loopback"


def bind_host(host: str) -> str:
    """A number or a name of the loopback as it is; for any other name, every interface.

    A name is never looked up. On its own machine it may mean 127.0.1.1, as on Debian, or nothing
    yet, as at boot, and DHCP may change its meaning while the agent runs.

    >>> bind_host("192.0.2.7"), bind_host("localhost")
    ('192.0.2.7', 'localhost')
    """
    if _number(host) or is_loopback(host):
        return host
    return "::" if _dual_stack() else "0.0.0.0"


def is_loopback(host: str) -> bool:
    """Whether the host means "this machine" wherever it is said."""
    if number := _number(host):
        return (getattr(number, "ipv4_mapped", None) or number).is_loopback
    name = host.lower().removesuffix(".")
    return name in _LOOPBACK_NAMES or name.endswith(".localhost")


def _number(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host if ":" in host else socket.inet_aton(host))  # 127.1 too
    except (OSError, ValueError):
        return None


def _dual_stack() -> bool:
    """Whether an IPv6 socket takes IPv4 too without being asked, since Zenoh does not ask."""
    try:
        with socket.socket(socket.AF_INET6) as probe:
            return not probe.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY)
    except OSError:
        return False
