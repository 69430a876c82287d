"""One step on a node, by the system's ssh. The command is always the same, and all that a user
wrote travels as JSON on its standard input."""

from __future__ import annotations

import json
import re
import subprocess
from contextlib import suppress
from importlib.resources import files
from typing import Any

from tocsin.deploy.operate.client import shown
from tocsin.errors import TocsinError

_START = 'python3 -I -c "import json, sys; exec(json.loads(sys.stdin.readline()))"'
_COMMAND = f"sh -c 'if [ \"$(id -u)\" = 0 ]; then exec {_START}; else exec sudo -n {_START}; fi'"
_OPTIONS = "BatchMode=yes", "ConnectTimeout=10", "ServerAliveInterval=15", "RequestTTY=no"
#: The most seconds for a step that installs packages, and for any other.
_LONGEST, _LONG = 3600, 600
_HINTS = {
    "Host key verification failed": "log in once by hand, to check its host key",
    "Permission denied": "give it your key with ssh-copy-id, and unlock that with ssh-add",
    "password is required": "sudo must work there without a password",
    "sudo: not found": "install sudo there, or log in as root",
    "python3:": "install python3 there",
}


class RemoteError(TocsinError):
    """A node cannot be reached, or a step on it has failed."""


def call(destination: str, step: str, **arguments: object) -> dict[str, Any]:
    """`on_node` has the steps. The `destination` is as ssh takes it, or ``USER@HOST:PORT``."""
    if re.fullmatch(r"[^:/]+:\d+", destination):
        destination = f"ssh://{destination}"
    program = files(__package__).joinpath("on_node.py").read_text("utf-8")
    request = f"{json.dumps(program)}\n{json.dumps({'step': step, **arguments})}\n"
    options = [word for option in _OPTIONS for word in ("-o", option)]
    try:
        done = subprocess.run(
            ["ssh", *options, "--", destination, _COMMAND],
            input=request.encode(),
            capture_output=True,
            timeout=_LONGEST if step == "install" else _LONG,
        )
    except FileNotFoundError:
        raise TocsinError("deploy needs the program ssh, which is not installed here") from None
    except subprocess.TimeoutExpired:
        raise RemoteError("it does not finish in time") from None
    with suppress(ValueError, IndexError, RecursionError):  # a login script may print first
        if not done.returncode and isinstance(
            answer := json.loads(done.stdout.splitlines()[-1]), dict
        ):
            if "error" in answer:
                raise RemoteError("; ".join(map(shown, str(answer["error"]).split("; "))))
            return answer
    said = done.stderr.decode(errors="replace").strip()
    hints = [hint for sign, hint in _HINTS.items() if sign in said]
    last = shown(said.rpartition("\n")[2].strip().rstrip(".")) or "ssh gives no answer"
    raise RemoteError("; ".join([last, *hints[:1]]))
