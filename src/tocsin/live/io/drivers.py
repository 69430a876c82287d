"""The drivers of the three kinds of output. Each call may block, and raises if it fails."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tocsin.live.config.folder import Folder
from tocsin.live.config.io import CommandOutput, PinOutput, TopicOutput
from tocsin.live.io.interfaces import Outlet
from tocsin.live.io.patterns import FireState
from tocsin.live.io.pins import open_pin
from tocsin.protocol import Value

_SECONDS_BETWEEN_LOOKS = 0.005


class SpentError(Exception):
    """A failure after which the output may have acted, so that it must not be tried again."""


class Driver:
    kind: str
    #: What the log calls it.
    label: str
    #: The seconds for which it may fail before that is a fault.
    grace = 0.0
    #: While this is set, a `set` that takes time gives up as soon as it says yes.
    overtaken: Callable[[], bool] | None = None

    def prepare(self) -> None:
        """Get ready, before there is a value."""

    def set(self, value: Value, fire: FireState | None = None) -> None:
        raise NotImplementedError

    def interrupt(self) -> None:
        """From another thread: the agent is stopping, so make `set` return."""

    def close(self) -> None:
        """Let go, after the last `set`."""


class PinDriver(Driver):
    kind = "gpio"

    def __init__(self, settings: PinOutput, chip: str | None) -> None:
        self._number, self._invert, self._chip = settings.gpio, settings.invert, chip
        self.label = f"GPIO {self._number}"
        self._device: Any = None

    def prepare(self) -> None:
        if self._device is None:
            self._device = open_pin(
                "OutputDevice", self._number, self._chip, active_high=not self._invert
            )

    def set(self, value: Value, fire: FireState | None = None) -> None:
        self.prepare()
        self._device.value = value

    def close(self) -> None:
        if self._device is not None:
            with self._device:
                self._device.off()


class TopicDriver(Driver):
    kind = "topic"
    grace = 6.0  # a broker that restarts is dialled again within four

    def __init__(self, settings: TopicOutput, outlet: Outlet) -> None:
        self._settings, self._outlet, self.label = settings, outlet, settings.topic

    def prepare(self) -> None:
        self._outlet.send(self.label, None, False)

    def set(self, value: Value, fire: FireState | None = None) -> None:
        own = self._settings
        on = own.on_fire if fire == "true" and own.on_fire is not None else own.on
        self._outlet.send(self.label, on if value else own.off, own.retain)


class CommandDriver(Driver):
    kind = "command"

    def __init__(self, settings: CommandOutput, decision: str, folder: Folder) -> None:
        self._words, self._timeout = settings.command, settings.timeout
        self._decision, self._folder = decision, folder
        self.label = self._words[0]  # its arguments may hold a token
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._stopping = threading.Lock(), False

    def set(self, value: Value, fire: FireState | None = None) -> None:
        with self._lock:
            if self._stopping:
                return
            self._process = process = subprocess.Popen(
                self._words,
                stdin=subprocess.DEVNULL,
                cwd=self._folder.path,
                env=self._environment(value) | ({"TOCSIN_FIRE": fire} if fire else {}),
                start_new_session=True,
            )
        try:
            status = self._wait(process)
        except subprocess.TimeoutExpired:
            self._kill()
            process.wait()
            raise SpentError(f"it ran for over {self._timeout:g} s, and was ended") from None
        if status:
            how = f"with status {status}" if status > 0 else f"by signal {-status}"
            raise SpentError(f"it ended {how}")

    def interrupt(self) -> None:
        with self._lock:
            self._stopping = True
            self._kill()

    def _wait(self, process: subprocess.Popen[bytes]) -> int:
        """Its exit status, or 0 if it was `overtaken` and ended."""
        deadline = time.monotonic() + self._timeout
        while self.overtaken and time.monotonic() < deadline:
            if self.overtaken():
                self._kill()
                process.wait()
                return 0
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_SECONDS_BETWEEN_LOOKS)
        return process.wait(deadline - time.monotonic())

    def _kill(self) -> None:
        """End the command, and whatever it started."""
        if self._process and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _environment(self, value: Value) -> dict[str, str]:
        broker = self._folder.mqtt
        secrets = (broker.username_env, broker.password_env) if broker else ()
        passed = {
            name: text
            for name, text in os.environ.items()
            if name not in secrets and not name.startswith("TOCSIN_")
        }
        said = "unknown" if value is None else json.dumps(value)
        return passed | {"TOCSIN_DECISION": self._decision, "TOCSIN_VALUE": said}
