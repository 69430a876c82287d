"""Records that survive a power cut at any moment, even in the middle of a write."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Protocol

from tocsin.protocol.storage import DAMAGED

VERSION = 1
#: With fewer bytes free, a disk counts as full: it is a few times all that an agent stores.
_LEAST_FREE = 1 << 20


class Disk(Protocol):
    """Files by name. A write that is cut short may leave anything in that one file."""

    def read(self, name: str) -> bytes | None: ...

    def write(self, name: str, data: bytes) -> None: ...


class Directory:
    """Files in a folder, which is made when it is first needed."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @classmethod
    def for_agent(cls, folder: Path) -> Directory:
        """Under systemd, in the unit's state directory; otherwise in the agent's own folder."""
        if given := os.environ.get("STATE_DIRECTORY", "").partition(":")[0]:
            return cls(Path(given, folder.resolve().name))
        return cls(folder / "state")

    def is_full(self) -> bool:
        """Whether its file system has almost no room, or no inodes. Nothing is written."""
        for folder in (self._path, *self._path.parents) if hasattr(os, "statvfs") else ():
            with suppress(OSError):
                disk = os.statvfs(folder)  # one with no fixed size gives totals of 0
                no_room = disk.f_blocks > 0 and disk.f_bavail * disk.f_frsize < _LEAST_FREE
                return no_room or (disk.f_files > 0 and disk.f_favail == 0)
        return False

    def read(self, name: str) -> bytes | None:
        try:
            return (self._path / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:
            return b""

    def write(self, name: str, data: bytes) -> None:
        """Room is claimed first, so that a full disk leaves the file as it was."""
        path = self._path / name
        new = not path.exists()
        self._path.mkdir(0o700, parents=True, exist_ok=True)
        try:
            with open(path, "wb" if new else "r+b") as file:
                if hasattr(os, "posix_fallocate") and path.stat().st_size < len(data):
                    os.posix_fallocate(file.fileno(), 0, len(data))
                file.write(data)
                file.truncate()
                os.fsync(file.fileno())
        except OSError:
            if new:  # or it would be taken for a record that was lost
                path.unlink(missing_ok=True)
            raise
        for folder in (self._path, self._path.parent) if new and os.name == "posix" else ():
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


class Records:
    """Named records, each in two files that are written in turn, so that one is always whole.

    A file is a SHA-256 in hex, a newline, and JSON. Renaming is not relied on: cheap cards reorder
    writes. `found` has what each record held at the start, `DAMAGED`, or None if it had no file.
    """

    def __init__(self, disk: Disk, names: Iterable[str]) -> None:
        self._disk = disk
        self._serials: dict[str, int] = {}
        self.found: dict[str, object] = {}
        for name in names:
            files = [disk.read(f"{name}.{slot}") for slot in (0, 1)]
            whole = [record for data in files if data and (record := _opened(data))]
            none = -1, None if files == [None, None] else DAMAGED
            self._serials[name], self.found[name] = max(whole, key=itemgetter(0), default=none)

    def save(self, name: str, data: object) -> str | None:
        """Gives the reason if it fails. The next try spares the other file too."""
        serial = self._serials[name] + 1
        text = json.dumps({"version": VERSION, "serial": serial, "data": data}).encode()
        try:
            self._disk.write(f"{name}.{serial % 2}", _digest(text) + b"\n" + text)
        except OSError as error:
            return str(error)
        self._serials[name] = serial
        return None


def _digest(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


def _opened(data: bytes) -> tuple[int, object] | None:
    """A whole file's serial and data."""
    digest, _, text = data.partition(b"\n")
    record = json.loads(text) if digest == _digest(text) else None
    return (record["serial"], record["data"]) if record and record["version"] <= VERSION else None
