"""The program that `deploy` runs on a node, as root. It is sent over ssh, and stored nowhere.

It needs only the standard library, of a Python that may be too old for the agent. It reads one
request as JSON, and writes one answer. As for ``install.sh``, DESTDIR is put before every path.
"""

from __future__ import annotations

import base64
import contextlib
import fcntl
import hashlib
import http.client
import importlib.util
import json
import os
import shutil
import signal
import ssl
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(os.environ.get("DESTDIR") or "/")
ETC, VENV = ROOT / "etc/tocsin", ROOT / "opt/tocsin"
UNIT = ROOT / "etc/systemd/system/tocsin.service"
#: In memory, so that no key reaches the card on its way.
STAGE = ROOT / "run/tocsin-deploy"
#: While it exists, it has all that is needed to put the node back as it was.
BACKUP = ROOT / "opt/.tocsin-previous"
KEPT = {"etc": ETC, "venv": VENV, "unit": UNIT}
#: The bytes that a new environment takes, and that a new folder does.
ROOM_FOR_PROGRAM, ROOM_FOR_FOLDER = 150 << 20, 20 << 20


class StepError(Exception):
    pass


def run(*command: object) -> str:
    done = subprocess.run(
        list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise StepError("; ".join(lines[-3:]) or f"{command[0]} failed")
    return done.stdout.decode(errors="replace")


def program_works() -> bool:
    try:
        return bool(run(VENV / "bin/tocsin-agent", "--version"))
    except (StepError, OSError):
        return False


def probe(asked: dict[str, Any]) -> dict[str, Any]:
    """What makes the node unfit, the digests of its files, and its agent's status."""
    folders = [file.parent for file in ETC.glob("*/agent.json") if file.parent.name[0] != "."]
    files = {
        f"{folder.name}/{file.relative_to(folder)}": hashlib.sha256(file.read_bytes()).hexdigest()
        for folder in folders
        for file in folder.rglob("*")
        if file.is_file()
    }
    status: object = next(filter(None, map(status_of, folders)), {})
    return {
        "unfit": unfit(asked["pins"], bool(status) or program_works()),
        "files": files,
        "status": status,
        "unfinished": BACKUP.exists(),
        "environment": with_variables(asked["variables"]) == environment(),
    }


def unfit(pins: bool, has_program: bool) -> list[str]:
    faults = []
    if tuple(sys.version_info) < (3, 11):
        faults.append(f"it has Python {sys.version.split()[0]}, and needs 3.11 or later")
    if not has_program and not importlib.util.find_spec("ensurepip"):
        faults.append("it cannot make an environment; on it, run: sudo apt install python3-venv")
    if not shutil.which("systemctl"):
        faults.append("it has no systemd")
    room = ROOM_FOR_FOLDER if has_program else ROOM_FOR_PROGRAM
    for place in ETC, VENV:
        there = next(path for path in (place, *place.parents) if path.exists())
        if not os.access(there, os.W_OK):
            faults.append(f"{there} cannot be written")
        elif (free := shutil.disk_usage(there).free) < room:
            faults.append(f"its disk has {free >> 20} MB free, and it needs {room >> 20}")
    if pins and not any(ROOT.glob("dev/gpiochip*")):
        faults.append("it is to use pins, and has no /dev/gpiochip")
    return list(dict.fromkeys(faults))


def status_of(folder: Path) -> Any:
    """Asked with the token and at the address that the node has now, which may be old."""
    with contextlib.suppress(OSError, ValueError, LookupError, http.client.HTTPException):
        config, keys = (json.loads((folder / n).read_bytes()) for n in ("agent.json", "keys.json"))
        agent = http.client.HTTPConnection(config["host"], config["port"] + 1, timeout=5)
        if "https" in config:
            agent.connect()
            agent.sock = secured(agent.sock, (folder / "https.pem").read_text("ascii"))
        agent.request("GET", "/api/status", headers={"Authorization": "Bearer " + keys["token"]})
        reply = agent.getresponse()
        return json.load(reply) if reply.status == 200 else None
    return None


def secured(connection: Any, own: str) -> ssl.SSLSocket:
    """The agent must show the very certificate that ends its file, whatever the clock says."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    secure = context.wrap_socket(connection)
    if secure.getpeercert(True) != ssl.PEM_cert_to_DER_cert(own[own.index("-----BEGIN CERT") :]):
        raise ValueError("another certificate")
    return secure


def environment() -> list[str]:
    file = ETC / "environment"
    return file.read_text("utf-8").splitlines() if file.exists() else []


def with_variables(variables: dict[str, str]) -> list[str]:
    """Its lines, with these in the place of any of their names, quoted as systemd reads them."""
    escapes = {ord(mark): "\\" + mark for mark in '\\"$`'}
    lines = {name: f'{name}="{value.translate(escapes)}"' for name, value in variables.items()}
    kept = [lines.get(line.partition("=")[0], line) for line in environment()]
    return kept + [line for line in lines.values() if line not in kept]


def install(asked: dict[str, Any]) -> dict[str, Any]:
    """A backup from a run that was cut short is of the last state known to be good, and stays."""
    if not BACKUP.exists():
        back_up()
    try:
        erase(STAGE)
        STAGE.mkdir(0o700, parents=True)
        for name, data in asked["files"].items():
            (STAGE / name).parent.mkdir(parents=True, exist_ok=True)
            (STAGE / name).write_bytes(base64.b64decode(data))
        if (lines := with_variables(asked["variables"])) != environment():
            ETC.mkdir(0o755, parents=True, exist_ok=True)
            (draft := ETC / ".environment").touch(0o600)
            draft.write_text("\n".join([*lines, ""]), "utf-8")
            draft.replace(ETC / "environment")
        source = [STAGE / asked["wheel"]] if asked["program"] or not program_works() else []
        run("sh", STAGE / "folder/install.sh", *source)
    finally:
        erase(STAGE)
    return {}


def back_up() -> None:
    """The environment is linked and not copied, since pip replaces files and changes none."""
    erase(draft := BACKUP.with_name(".tocsin-draft"))
    draft.parent.mkdir(0o755, parents=True, exist_ok=True)
    draft.mkdir(0o700)
    for name, path in KEPT.items():
        if path.exists():
            run("cp", "-al" if path == VENV else "-a", path, draft / name)
    run("sync")
    draft.rename(BACKUP)


def commit(_: dict[str, Any]) -> dict[str, Any]:
    """The backup is renamed first, so that no part of it is ever taken for the whole."""
    erase(draft := BACKUP.with_name(".tocsin-draft"))
    if BACKUP.exists():
        BACKUP.rename(draft)
    erase(draft)
    return {}


def roll_back(asked: dict[str, Any]) -> dict[str, Any]:
    if BACKUP.exists():
        stop()
        for name, path in KEPT.items():
            erase(path)
            if (BACKUP / name).exists():
                run("cp", "-al" if path == VENV else "-a", BACKUP / name, path)
        run("sync")
        commit(asked)
        run("systemctl", "daemon-reload")
        if UNIT.exists():
            run("systemctl", "enable", "--quiet", "tocsin")
            run("systemctl", "restart", "tocsin")
    return {}


def remove(asked: dict[str, Any]) -> dict[str, Any]:
    """Only if it still has that agent's folder: the machine may be another agent's by now."""
    if (ETC / asked["folder"]).is_dir():
        stop()
        commit(asked)
        for path in UNIT, ROOT / "var/lib/tocsin" / asked["folder"], ETC:
            erase(path)
        run("systemctl", "daemon-reload")
    return {}


def stop() -> None:
    if UNIT.exists():
        run("systemctl", "disable", "--now", "--quiet", "tocsin")


def erase(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


def main() -> None:
    """It goes on to the end of its step if the connection is lost, and the next step waits."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    os.umask(0o022)
    asked = json.loads(sys.stdin.readline())
    steps = {step.__name__: step for step in (probe, install, commit, roll_back, remove)}
    fcntl.flock(os.open(ROOT, os.O_RDONLY), fcntl.LOCK_EX)
    try:
        answer = steps[asked["step"]](asked)
    except (StepError, OSError) as error:
        answer = {"error": str(error)}
    print("\n" + json.dumps(answer))


if __name__ == "__main__":
    main()
