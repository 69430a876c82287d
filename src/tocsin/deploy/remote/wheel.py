"""A wheel of `tocsin-agent`, made from this install of Tocsin, so that no sources are needed."""

from __future__ import annotations

import base64
import hashlib
import io
import zipfile

from tocsin.live.installed import program_files
from tocsin.version import __version__

WHEEL = f"tocsin_agent-{__version__}-py3-none-any.whl"
#: As in ``agent/pyproject.toml``, which builds the same wheel from the sources.
DEPENDENCIES = "eclipse-zenoh>=1.6.2,<2", "paho-mqtt>=2.1", "pynacl>=1.5", "waitress>=3.0.1"
_START = """\
import sys
from pathlib import Path


def main():
    sys.path.insert(0, str(Path(__file__).with_name("lib")))
    from tocsin.live import process

    process.main()
"""


def agent_wheel() -> bytes:
    info = f"tocsin_agent-{__version__}.dist-info"
    metadata = ["Metadata-Version: 2.1", "Name: tocsin-agent", f"Version: {__version__}"]
    metadata += ["License: MIT", "Requires-Python: >=3.11"]
    metadata += [f"Requires-Dist: {package}" for package in DEPENDENCIES]
    texts = {
        "tocsin_agent.pth": "tocsin_agent/lib\n",
        "tocsin_agent/__init__.py": _START,
        f"{info}/METADATA": "\n".join([*metadata, ""]),
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": "[console_scripts]\ntocsin-agent = tocsin_agent:main\n",
    }
    files = {f"tocsin_agent/lib/tocsin/{n}": at.read_bytes() for n, at in program_files().items()}
    files |= {name: text.encode() for name, text in texts.items()}
    record = [f"{name},sha256={_digest(data)},{len(data)}" for name, data in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,", ""]).encode()
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
