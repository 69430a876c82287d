"""Agents as processes: one in the foreground, or a whole site on this machine."""

from __future__ import annotations

import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import cast

from tocsin.deploy.devices.hosting import built, start_device
from tocsin.deploy.operate.client import ask, ask_one
from tocsin.deploy.roster import RosterEntry
from tocsin.deploy.trust import Trust, Urls
from tocsin.errors import TocsinError
from tocsin.live.config.folder import Folder


def start_agent(folder: Path) -> subprocess.Popen[bytes]:
    """An agent that ends when this process does, however that happens."""
    command = [sys.executable, "-m", "tocsin", "agent", "--tied", "--", str(folder)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def start_again(
    name: str, ended: subprocess.Popen[bytes], folder: Path, entry: RosterEntry
) -> subprocess.Popen[bytes]:
    """Another process like one of `running` that has ended."""
    if ended.stdin:
        ended.stdin.close()
    if entry.device:
        return start_device(name, cast("list[Path]", ended.args)[0], folder)
    return start_agent(folder)


@contextmanager
def running(
    folders: Mapping[str, Path], roster: Mapping[str, RosterEntry], stop: threading.Event
) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Start every agent and wait until each answers, or for `stop`; end them all on the way out."""
    children: dict[str, subprocess.Popen[bytes]] = {}
    builds = ExitStack()
    try:
        programs = {n: builds.enter_context(built(folders[n])) for n in folders if roster[n].device}
        for name, path in folders.items():
            program = programs.get(name)
            children[name] = start_device(name, program, path) if program else start_agent(path)
        for name in folders:
            while ask_one(name, roster[name], 1).failure and not stop.wait(0.05):
                if children[name].poll() is not None:
                    raise TocsinError(f"the agent {name!r} could not start")
        yield children
    finally:
        for child in children.values():
            child.terminate()
        deadline = time.monotonic() + 5
        for child in children.values():
            try:
                child.communicate(timeout=max(deadline - time.monotonic(), 0.01))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        builds.close()


def answers(folder: Folder) -> bool:
    """Whether this very agent is up: another on its port would not take its token."""
    trust = Trust.of(folder.config.https) if folder.config.https else None
    return ask(Urls([folder.url], trust), folder.secrets.token, 1).failure is None
