"""Digests of what a node runs, by which the operator tells whether it is up to date."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from tocsin.live.config.secrets import Secrets
from tocsin.protocol.codec import encode

#: What runs on a node: these packages, and the files beside them but for those left out.
_PACKAGES, _LEFT_OUT = ("live", "logic", "protocol"), ("__main__.py", "api.py", "kernels.py")


def program_files() -> dict[str, Path]:
    """The sources of the small distribution, by their place in the package."""
    root = Path(__file__).parents[1]
    files = [file for file in root.glob("*.py") if file.name not in _LEFT_OUT]
    files += [file for name in _PACKAGES for file in (root / name).rglob("*.py")]
    files += (root / "live/io/web").glob("[!.]*")
    return dict(sorted((file.relative_to(root).as_posix(), file) for file in files))


def digests(config: bytes, secrets: Secrets) -> dict[str, str]:
    """`config` is the content of ``agent.json``. Random keys and salts keep the rest secret."""
    return {
        "program": _program(),
        "folder": _digest(config),
        "keys": _digest(json.dumps(encode(replace(secrets, codes=None)), sort_keys=True).encode()),
        "codes": _digest(json.dumps(encode(secrets.codes), sort_keys=True).encode()),
    }


@cache
def _program() -> str:
    sources = (f"{name} {_digest(file.read_bytes())}" for name, file in program_files().items())
    return _digest("\n".join(sources).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
