"""A device's folder: sources for its kind, in place of what a Python agent is given."""

from __future__ import annotations

import hashlib
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tocsin.deploy.devices.posix import PROGRAM
from tocsin.deploy.devices.table import OPERATOR, DeviceTable
from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import Folder
from tocsin.live.config.secrets import Secrets
from tocsin.protocol.frames.datagram import label

#: What one datagram carries whole on any path: IPv6's least 1,280 bytes, without the headers.
MAX_FRAME = 1232
#: For each kind, the module of this package whose `write` fills its folder.
_WRITERS = {"c": "posix", "esphome": "esphome"}


class Device:
    """A device that has been checked and can be written. `files` has each file's digest."""

    def __init__(self, config: AgentConfig, secrets: Secrets, max_frame: int | None) -> None:
        self._folder, self._writer = (
            Folder.of(config, secrets, Path()),
            _WRITERS[config.device or ""],
        )
        self.table = DeviceTable(self._folder)
        self.table.check()
        _check_frames(self.table, max_frame, bool(config.previous))
        with tempfile.TemporaryDirectory(prefix="tocsin-") as trial:
            self.write(Path(trial))
            files = sorted(file for file in Path(trial).rglob("*") if file.is_file())
            self.files = {file.relative_to(trial).as_posix(): _digest(file) for file in files}

    def write(self, folder: Path) -> None:
        import_module(f"{__package__}.{self._writer}").write(folder, self.table, self._folder)


def check_labels(config: AgentConfig) -> None:
    """An agent tells who sent a datagram by its label alone."""
    me, senders = config.name, {name for plan in config.plans for name in plan.devices}
    owners: dict[bytes, str] = {}
    for name in sorted(senders | {OPERATOR} if config.device else senders):
        if (owner := owners.setdefault(label(name, me), name)) != name:
            cause = f"{me!r} could not tell the frames of {_who(owner)} from those of {_who(name)}"
            raise InputError(f"{cause}, as their labels collide; rename one", path=("agents", me))


def leftovers(folder: Path, device: Device | None) -> list[Path]:
    """What a device had here that is of no use now, and that nobody has edited."""
    found: list[Path] = []
    with suppress(InputError, OSError, ValueError):
        before = AgentConfig.read(folder / DEVICE_CONFIG)
        for name, digest in before.files.items():
            file = folder / name
            if (device and name in device.files) or not file.is_file():
                continue
            if file.resolve().is_relative_to(folder.resolve()) and _digest(file) == digest:
                found.append(file)
        if before.device == "c" and not (device and "keys.c" in device.files):
            found.append(folder / PROGRAM)
    return found


def _check_frames(table: DeviceTable, max_frame: int | None, upgrading: bool) -> None:
    peer, size = max(table.frames.items(), key=lambda item: item[1])
    if size <= (max_frame or MAX_FRAME) and max_frame != 0:
        return
    limit = f"one datagram safely carries {MAX_FRAME}"
    limit = limit if max_frame is None else f"its max_frame is {max_frame}"
    fewer = "decisions, sensors or links" if peer == OPERATOR else "inputs to pass on"
    settle = ", or drop the previous plan with --settled" * upgrading
    raise InputError(
        f"the link between {table.name!r} and {_who(peer)} needs frames of {size} bytes, and "
        f"{limit}; set max_frame to {size} if the link carries that, "
        f"or give the device fewer {fewer}{settle}",
        path=("agents", table.name, "device" if max_frame is None else "max_frame"),
    )


def _who(peer: str) -> str:
    return "`tocsin poll`" if peer == OPERATOR else repr(peer)


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
