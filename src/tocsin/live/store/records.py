"""Records that survive a power cut at any moment, even in the middle of a write."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any, Protocol

VERSION = 1


class Disk(Protocol):
    """A write that is cut short may leave anything in that one file."""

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

    def read(self, name: str) -> bytes | None:
        try:
            return (self._path / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:
            return b""

    def write(self, name: str, data: bytes) -> None:
        new = not (self._path / name).exists()
        self._path.mkdir(0o700, parents=True, exist_ok=True)
        with open(self._path / name, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        for folder in (self._path, self._path.parent) if new and os.name == "posix" else ():
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


class Store:
    """One record in two files, written in turn, so that the last whole one is always there.

    Each is a SHA-256 in hex, a newline, and JSON. Renaming is not relied on: cheap cards reorder
    writes. `damaged` says that there are files, but no whole record.
    """

    def __init__(self, disk: Disk, name: str) -> None:
        self._disk, self._name = disk, name
        files = [disk.read(f"{name}.{slot}") for slot in (0, 1)]
        whole = [record for data in files if data and (record := _opened(data))]
        last = max(whole, key=lambda record: record["serial"], default={})
        self._serial: int = last.get("serial", -1)
        self.found: Any = last.get("data")
        self.damaged = not whole and files != [None, None]

    def save(self, data: object) -> None:
        serial = self._serial + 1
        text = json.dumps({"version": VERSION, "serial": serial, "data": data}).encode()
        self._disk.write(f"{self._name}.{serial % 2}", _digest(text) + b"\n" + text)
        self._serial = serial


def _digest(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


def _opened(data: bytes) -> dict[str, Any] | None:
    digest, _, text = data.partition(b"\n")
    record: dict[str, Any] | None = json.loads(text) if digest == _digest(text) else None
    return record if record and record["version"] <= VERSION else None
