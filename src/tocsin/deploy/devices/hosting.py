"""A device of either kind as a process on this machine, as `up` runs it."""

from __future__ import annotations

import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tocsin.deploy.devices import posix
from tocsin.deploy.devices.table import DeviceTable
from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.errors import TocsinError, listing
from tocsin.live.config.folder import Folder

_NEEDS = (
    "`up` runs a device as a C program, which takes make, a C compiler and the headers of "
    "libsodium or OpenSSL (on Debian: apt-get install make gcc libsodium-dev)"
)


@contextmanager
def built(folder: Path) -> Iterator[Path]:
    """The program of a provisioned device, in a folder that lasts as long as the block."""
    table = DeviceTable(own := Folder.read(folder, DEVICE_CONFIG))
    with tempfile.TemporaryDirectory(prefix="tocsin-") as scratch:
        posix.write(Path(scratch), table, own)
        try:
            subprocess.run(["make", "-s"], cwd=scratch, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            said = str(getattr(error, "stderr", error)).strip()
            raise TocsinError(f"{table.name!r} could not be built. {_NEEDS}:\n{said}") from None
        yield Path(scratch, posix.PROGRAM)


def start_device(name: str, program: Path, folder: Path) -> subprocess.Popen[bytes]:
    """It ends when this process does, and its changes are printed under its name."""
    heard, said = os.pipe()

    def repeat() -> None:
        with open(heard, "rb") as lines:
            for line in lines:
                with suppress(OSError):
                    os.write(2, f"{name}: ".encode() + line)

    threading.Thread(target=repeat, daemon=True).start()
    with open(said, "wb") as output:
        command = [program, Path("--tied"), folder.resolve()]
        return subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=output, start_new_session=True
        )


def take_readings(devices: Mapping[str, subprocess.Popen[bytes]]) -> None:
    """From now on, pass each line ``DEVICE: INPUT=VALUE`` of standard input to that device."""

    def read() -> None:
        # Unbuffered, since a thread that waits in a buffered read keeps Python from ending.
        with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as lines:
            _pass_on(lines, devices)

    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or reading would stop a job in the background
    threading.Thread(target=read, daemon=True).start()


def _pass_on(lines: Iterable[bytes], devices: Mapping[str, subprocess.Popen[bytes]]) -> None:
    for line in filter(None, map(bytes.strip, lines)):
        named = [name for name in devices if line.startswith(f"{name}:".encode())]
        if not named:
            form = f"A reading is DEVICE: INPUT=VALUE, and the devices are {listing([*devices])}.\n"
            os.write(2, form.encode())
        elif pipe := devices[name := max(named, key=len)].stdin:
            with suppress(OSError, ValueError):  # it has ended, which `up` reports
                pipe.write(line.removeprefix(f"{name}:".encode()) + b"\n")
