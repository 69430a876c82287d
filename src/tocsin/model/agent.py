"""One node of a site."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from tocsin.errors import InputError, unknown, whole_number
from tocsin.model.address import split_address
from tocsin.model.geometry import Point, check_sensor, length_of

DEVICES = ("c", "esphome")
_LOGIN = re.compile(r"(ssh://)?(\w[\w.-]*@)?[\w:\[][\w.:\]-]*", re.ASCII)


@dataclass(frozen=True, slots=True)
class Agent:
    """What is known of one node besides its name.

    `at` is its position in metres. On a floor it sees as far as `range`, without limit if that
    is None, and `fov` degrees wide around `facing`, which is anticlockwise from +x. In a
    live network it listens on `address`, and takes its `sensors`, by input, from the broker `mqtt`.
    With a `path`, it patrols from `at` through those points and back, `speed` metres a round.
    Its `outputs`, by decision, are the pins, topics and commands that follow that decision.
    A `device` runs the C core, over a link whose frames have at most `max_frame` bytes.
    `other_addresses` are those on its second network and any after that. `ssh` is where
    `tocsin deploy` logs in, if not at the host of its address. `chip` is the label or number of
    the GPIO chip that has its pins, if not that of a Raspberry Pi's header.
    """

    at: tuple[float, float] | None = None
    range: float | None = None
    fov: float = 360.0
    facing: float = 0.0
    address: str | None = None
    mqtt: dict[str, Any] | None = None
    sensors: dict[str, dict[str, Any]] | None = None
    path: tuple[Point, ...] = ()
    speed: float = 0.5
    outputs: dict[str, list[dict[str, Any]]] | None = None
    device: str | None = None
    max_frame: int | None = None
    other_addresses: tuple[str, ...] = ()
    ssh: str | None = None
    chip: str | None = None

    @property
    def addresses(self) -> tuple[str, ...]:
        """One for each network, the router's first. Two agents' n-th addresses share a network."""
        return () if self.address is None else (self.address, *self.other_addresses)

    @property
    def login(self) -> str | None:
        return self.ssh or (self.address and split_address(self.address)[0])

    @property
    def loop(self) -> tuple[Point, ...]:
        return (self.at, *self.path, self.at) if self.at and self.path else ()

    @property
    def lap(self) -> float:
        """The length of its patrol."""
        return length_of(self.loop)

    def check(self, name: str) -> None:
        """Refuse values that cannot be, naming the agent."""
        if self.at is not None and (len(self.at) != 2 or not math.isfinite(sum(self.at))):
            raise InputError(
                f"agent {name!r} is at {self.at}; a position is two finite numbers",
                path=("agents", name, "at"),
            )
        check_sensor(self.range, self.fov, ("agents", name))
        if self.path and self.at is None:
            cause = f"agent {name!r} has a path, so it needs 'at', where it starts"
            raise InputError(cause, path=("agents", name, "path"))
        if not 0 < self.speed < math.inf:
            cause = f"speed is {self.speed:g}; it is metres a round, above 0"
            raise InputError(cause, path=("agents", name, "speed"))
        self._check_device(name)
        self._check_addresses(name)
        if self.ssh is not None and not _LOGIN.fullmatch(self.ssh):
            cause = "ssh is HOST, USER@HOST or USER@HOST:PORT; other settings go in ~/.ssh/config"
            raise InputError(cause, path=("agents", name, "ssh"))

    def _check_addresses(self, name: str) -> None:
        path = "agents", name, "address"
        if self.other_addresses and self.address is None:
            raise InputError(f"{name!r} has other addresses, and no first one", path=path)
        if self.other_addresses and self.device:
            cause = f"{name!r} is a device, which has one address; keep that on the first network"
            raise InputError(cause, path=path)
        for index, address in enumerate(self.addresses):
            place = (*path, index) if self.other_addresses else path
            try:
                split_address(address)
            except InputError as error:
                raise InputError(error.cause, path=place) from None
            if address in self.addresses[:index]:
                cause = f"{name!r} has the address {address!r} twice; give one for each network"
                raise InputError(cause, path=place)

    def _check_device(self, name: str) -> None:
        if self.max_frame is not None:
            whole_number("max_frame", self.max_frame, 65_000, ("agents", name, "max_frame"))
            if self.device is None:
                cause = f"max_frame is for a device, and {name!r} has no key 'device'"
                raise InputError(cause, path=("agents", name, "max_frame"))
        if self.device is None:
            return
        if self.device not in DEVICES:
            cause = unknown("device", self.device, DEVICES)
            raise InputError(cause, path=("agents", name, "device"))
        live = any(sensor.keys() - {"history"} for sensor in (self.sensors or {}).values())
        wiring = {"mqtt": self.mqtt, "sensors": live, "outputs": self.outputs, "chip": self.chip}
        for key, given in wiring.items():
            if given:
                cause = f"{name!r} is a device, so its firmware has its sensors and outputs"
                raise InputError(f"{cause}; remove {key!r}", path=("agents", name, key))
