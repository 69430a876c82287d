"""A bridge at a device's address, which carries its frames between a serial line and UDP.

The bridge reads no key. It goes by the frames' labels, which are in the open.
"""

from __future__ import annotations

import os
import select
import socket
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from tocsin.deploy.devices import slip
from tocsin.deploy.devices.table import OPERATOR, DeviceTable
from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.errors import InputError, TocsinError
from tocsin.live.config.folder import CONFIG, ROSTER, Folder, endpoint
from tocsin.live.config.secrets import Secrets
from tocsin.live.wire.udp import Datagrams
from tocsin.protocol.frames.datagram import label, label_of

#: An answer does not show whose it is, so it goes to the last few who asked within these seconds.
_ASKERS, _PATIENCE = 8, 5.0
#: Frames for the device are dropped while this many bytes wait; the next heartbeat mends that.
_BACKLOG = 2048


class Bridge:
    """A bridge between `line`, a non-blocking descriptor, and `port`, at the device's address."""

    def __init__(self, table: DeviceTable, line: int, port: socket.socket, out: Datagrams) -> None:
        self._line, self._port, self._out = line, port, out
        self._receivers = {label(table.name, peer.name): peer.name for peer in table.peers}
        self._senders = {label(peer.name, table.name): peer.name for peer in table.peers}
        self._largest = max(table.frames.values())
        self._askers: dict[Any, float] = {}
        self._decoder, self._waiting = slip.Decoder(), bytearray()
        self.name, self.address = table.name, endpoint(*port.getsockname()[:2])

    def run(self) -> NoReturn:
        """Until the line is lost, which is an error."""
        while True:
            writing = [self._line] if self._waiting else []
            readable, writable, _ = select.select([self._line, self._port.fileno()], writing, [])
            if self._port.fileno() in readable:
                with suppress(OSError):
                    self._to_device(*self._port.recvfrom(self._largest + 1))
            try:
                if writable:
                    del self._waiting[: os.write(self._line, self._waiting)]
                if self._line in readable:
                    if not (data := os.read(self._line, 4096)):
                        raise TocsinError(f"the serial line to {self.name} was closed")
                    for frame in self._decoder.frames(data):
                        self._from_device(frame)
            except BlockingIOError:
                continue
            except OSError as error:
                cause = f"the serial line to {self.name} was closed ({error.strerror})"
                raise TocsinError(cause) from None

    def _to_device(self, frame: bytes, source: Any) -> None:
        sender = self._senders.get(label_of(frame))
        if sender is None or len(frame) > self._largest or len(self._waiting) > _BACKLOG:
            return
        if sender == OPERATOR:
            others = [one for one in self._askers.items() if one[0] != source]
            self._askers = dict([*others, (source, time.monotonic())][-_ASKERS:])
        self._waiting += slip.encoded(frame)

    def _from_device(self, frame: bytes) -> None:
        receiver = self._receivers.get(label_of(frame))
        if receiver == OPERATOR:
            for asker, asked_at in self._askers.items():
                if time.monotonic() - asked_at < _PATIENCE:
                    with suppress(OSError):
                        self._port.sendto(frame, asker)
        elif receiver is not None:
            self._out.send(receiver, frame)


@contextmanager
def opened(path: Path, line: Path, baud: int) -> Iterator[Bridge]:
    """A bridge for the device whose folder is `path`."""
    if (path / ROSTER).exists():
        raise InputError("this holds a whole site; name one device's folder in it", file=path)
    if (path / CONFIG).exists():
        raise InputError("this is not a device's folder; run it with `tocsin agent`", file=path)
    table = DeviceTable(folder := Folder.read(path, DEVICE_CONFIG, Secrets("", {})))
    with ExitStack() as exits:
        descriptor = exits.enter_context(_serial(line, baud))
        port = exits.enter_context(_listening(folder))
        out = Datagrams(folder.name, folder.host, 0, folder.addresses, lambda *_: None)
        exits.enter_context(closing(out)).listen()
        yield Bridge(table, descriptor, port, out)


@contextmanager
def _serial(path: Path, baud: int) -> Iterator[int]:
    """Raw, with eight bits, no parity, one stop bit and no flow control."""
    if not (speed := getattr(termios, f"B{baud}", None)):
        raise InputError(f"this system has no rate of {baud} baud; 9600 and 115200 are usual")
    try:
        line = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(f"this cannot be opened: {error.strerror}", file=path) from None
    try:
        try:
            tty.setraw(line)
            control = termios.CS8 | termios.CREAD | termios.CLOCAL
            settings = [0, 0, control, 0, speed, speed, termios.tcgetattr(line)[tty.CC]]
            termios.tcsetattr(line, termios.TCSANOW, settings)
        except termios.error:
            raise InputError(f"this is not a serial line for {baud} baud", file=path) from None
        yield line
    finally:
        os.close(line)


@contextmanager
def _listening(folder: Folder) -> Iterator[socket.socket]:
    with ExitStack() as exits:
        try:
            found = socket.getaddrinfo(folder.host, folder.port, type=socket.SOCK_DGRAM)[0]
            port = exits.enter_context(socket.socket(found[0], socket.SOCK_DGRAM))
            port.bind(found[4])
        except OSError as error:
            raise TocsinError(
                f"cannot listen on UDP {endpoint(folder.host, folder.port)}: {error.strerror}; "
                f"the address of {folder.name} must be a free one of this computer"
            ) from None
        port.setblocking(False)
        yield port
