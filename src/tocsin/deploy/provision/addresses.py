"""Each agent's host and Zenoh port. Its HTTP port is the next one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain
from statistics import mode

from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import InputError, listing, whole_number
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import endpoint
from tocsin.live.wire.addresses import is_loopback, is_name
from tocsin.model import Site
from tocsin.model.address import split_address

_HERE = "127.0.0.1"
#: The ports between an agent's networks, where they cannot all have the same.
_STEP = 1000

#: Each agent's host, and its port if the site gives it one.
StatedAddresses = Mapping[str, tuple[str, int | None]]


def addresses_of(site: Site, local: bool) -> StatedAddresses:
    return {
        name: (_HERE, None) if local or agent.address is None else split_address(agent.address)
        for name, agent in site.agents.items()
    }


def inferred_base(addresses: StatedAddresses, ports: Mapping[str, int]) -> int:
    """The base port of a roster that does not state it, in which ports were dealt in order."""
    bases = {name: port - 2 * index for index, (name, port) in enumerate(ports.items())}
    dealt = [base for name, base in bases.items() if name in addresses and not addresses[name][1]]
    left = [base for name, base in bases.items() if name not in addresses]
    return mode([base for base in dealt or left if base > 0] or [int(BASE_PORT)])


def dialled_ports(configs: Iterable[AgentConfig]) -> dict[str, int]:
    """The port of each agent that any plan of these configs has as a neighbour."""
    ports = {}
    for config in configs:
        for plan in reversed(config.plans):
            for name, address in plan.neighbours.items():
                if port := split_address(address)[1]:
                    ports[name] = port
    return ports


def places_of(
    addresses: StatedAddresses, base_port: int, held: Mapping[str, int]
) -> dict[str, tuple[str, int]]:
    """An agent with no port of its own keeps the one it `held`, and no other is dealt that one."""
    if not whole_number("the base port", base_port, 65536 - 2 * len(addresses)):
        raise InputError("the base port is 0; agents must know each other's ports")
    places, owners = {}, dict[tuple[str, int], str]()
    taken = {port + step for port in held.values() for step in (0, 1)}

    def take(name: str, host: str, port: int) -> None:
        places[name] = host, port
        for used in port, port + 1:
            if (owner := owners.setdefault((_machine(host), used), name)) != name:
                raise _clash(owner, name, host, used)

    def is_free(host: str, port: int) -> bool:
        return not any(p in taken or (_machine(host), p) in owners for p in (port, port + 1))

    for name, (host, own) in addresses.items():
        if port := own or held.get(name):
            take(name, host, port)
    for index, (name, (host, _)) in enumerate(addresses.items()):
        if name not in places:
            choices = chain([base_port + 2 * index], range(base_port, 65535, 2))
            if not (port := next((p for p in choices if is_free(host, p)), None)):
                raise InputError(f"no port from {base_port} up is left for {name!r}")
            take(name, host, port)
            taken |= {port, port + 1}
    return {name: places[name] for name in addresses}


def other_places(
    site: Site, first: Mapping[str, tuple[str, int]]
) -> dict[str, list[tuple[str, int]]]:
    """Each agent's host and port on the networks after the first, on which it has `first`."""
    found: dict[str, list[tuple[str, int]]] = {name: [] for name in first}
    owners = {(_machine(h), p + step): n for n, (h, p) in first.items() for step in (0, 1)}
    for name, agent in site.agents.items():
        stated, base = [*map(split_address, agent.addresses)], first[name][1]
        for index, (host, own) in enumerate(stated[1:], 1):
            # A name is bound on every interface, and so leaves its port to no other address.
            earlier, path = [first[name], *found[name]], ("agents", name, "address", index)
            near = [p for h, p in earlier if is_name(h) or is_name(host) or h == host]
            port = own or base + _STEP * index * bool(near)
            if port > 65534 or any(abs(port - other) < 2 for other in near):
                cause = f"{name!r} cannot listen on {endpoint(host, port)} beside its other address"
                raise InputError(f"{cause}; give each a port, at least two apart", path=path)
            for used in port, port + 1:
                if (owner := owners.setdefault((_machine(host), used), name)) != name:
                    raise _clash(owner, name, host, used)
            found[name].append((host, port))
    return found


def _clash(owner: str, name: str, host: str, port: int) -> InputError:
    cause = f"{owner!r} and {name!r} would both use {endpoint(host, port)}"
    return InputError(f"{cause}; an agent takes its port and the next one")


def _machine(host: str) -> str:
    name = host.lower().removesuffix(".")
    return _HERE if name == "localhost" else name


def check_addresses(site: Site, configs: Mapping[str, AgentConfig]) -> None:
    """Refuse a link between an agent that has no address and one on another machine."""
    lacking = [name for name, agent in site.agents.items() if agent.address is None]
    for name in lacking:
        for other in configs[name].neighbours:
            if not is_loopback(host := configs[other].host):
                raise InputError(
                    f"{listing(lacking, 20)} {'has' if len(lacking) == 1 else 'have'} no address, "
                    f"and would listen on {_HERE}, out of reach of {other} at {host}; "
                    "give every agent an address, or none",
                    path=("agents", name),
                )
