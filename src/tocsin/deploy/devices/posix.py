"""The folder of a `device: c`, in which `make` builds an agent for a computer."""

from __future__ import annotations

from pathlib import Path

from tocsin.deploy.devices import source
from tocsin.deploy.devices.sources import core_files, files_of
from tocsin.deploy.devices.table import DeviceTable
from tocsin.formats import write_bytes
from tocsin.live.config.folder import Folder
from tocsin.live.wire.addresses import bind_host

#: What `make` builds. It holds the keys.
PROGRAM = "agent"

_HOST = """\
/* Written by `tocsin provision`: where the agent listens. NULL is every interface. */
#define AGENT_HOST {}
"""


def write(folder: Path, table: DeviceTable, own: Folder) -> None:
    host = own.host if bind_host(own.host) == own.host else None
    written = {
        "site.h": source.site_header(table).encode(),
        "site.c": source.site_source(table).encode(),
        "host.h": _HOST.format(source.literal(host)).encode(),
    }
    for name, content in (core_files() | files_of("posix") | written).items():
        write_bytes(folder / name, content)
    write_bytes(folder / "keys.c", source.keys_source(table, own.secrets).encode(), 0o600)
