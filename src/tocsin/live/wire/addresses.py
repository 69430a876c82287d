"""Where an agent listens, given the address by which others know it."""

from __future__ import annotations

import errno
import ipaddress
import socket
import sys
from collections.abc import Sequence

_LOOPBACK_NAMES = "localhost", "localhost.localdomain", "ip6-localhost", "ip6-loopback"
_IP_FREEBIND = 15


def bind_host(host: str) -> str:
    """A number or a name of the loopback as it is; for any other name, every interface.

    A name is never looked up. On its own machine it may mean 127.0.1.1, as on Debian, or nothing
    yet, as at boot, and DHCP may change its meaning while the agent runs.

    >>> bind_host("192.0.2.7"), bind_host("localhost")
    ('192.0.2.7', 'localhost')
    """
    if not is_name(host):
        return host
    return "::" if _dual_stack() else "0.0.0.0"


def is_name(host: str) -> bool:
    """Whether an agent at this host listens on every interface."""
    return not (_number(host) or is_loopback(host))


def absent(places: Sequence[tuple[str, int]]) -> set[str]:
    """The hosts that this machine does not have just now, as when a cable is out at boot.

    An agent waits for those while it runs on the rest. With no other, it must fail to start.
    """
    hosts = {host for host, _ in places}
    lacking = {host for host in hosts if len(hosts) > 1 and is_absent(host)}
    return lacking if lacking != hosts and sys.platform == "linux" else set()


def bind_early(unbound: socket.socket) -> None:
    """Let a socket be bound to an address that is `absent`."""
    unbound.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)


def listening(host: str, port: int, waits: bool) -> socket.socket:
    """A TCP socket for an agent at `host`. If it `waits`, the machine need not have that yet."""
    host = bind_host(host)
    family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    if not waits:
        return socket.create_server(address, family=family, dualstack_ipv6=host == "::")
    with socket.socket(family) as listener:
        bind_early(listener)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
        return listener.dup()


def is_absent(host: str) -> bool:
    if not (number := _number(host)):
        return False
    try:
        with socket.socket(socket.AF_INET if number.version == 4 else socket.AF_INET6) as probe:
            probe.bind((host, 0))
    except OSError as error:
        return error.errno == errno.EADDRNOTAVAIL
    return False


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
