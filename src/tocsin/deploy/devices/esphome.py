"""The folder of `device: esphome`: an external component, a YAML package and its secrets.

All of it goes into a folder of its own, where ESPHome looks first for the package's secrets. So
it never meets the user's files, or another device's.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from tocsin.deploy.devices import source
from tocsin.deploy.devices.sources import core_files, files_of
from tocsin.deploy.devices.table import DeviceTable
from tocsin.formats import write_bytes
from tocsin.formats.text.output import make_folder
from tocsin.live.config.folder import Folder

_PACKAGE = """\
# Written by `tocsin provision`; change the site file instead. In the device's own YAML:
#
#   packages:
#     tocsin: !include FOLDER/tocsin/package.yaml
#   external_components:
#     - source: FOLDER/tocsin/components
#   tocsin:
#     inputs: {{INPUT: ID_OF_A_BINARY_SENSOR}}

tocsin:
  keys: !secret tocsin_keys
  site:
    inputs: {inputs}
    retired: {retired}
    decisions: {decisions}
    hosts: {hosts}
    table_digest: "{table_digest}"
    keys_digest: "{keys_digest}"

binary_sensor:{sensors}
"""

_SENSOR = """
  - platform: tocsin
    id: {id}
    decision: {decision}
    name: {name}"""

_INTERNAL = "\n    internal: true"

_SECRETS = """\
# Whoever has these can speak as this device. `tocsin provision` rewrites this file, so keep
# your own secrets in the secrets.yaml beside your own YAML.
tocsin_keys: "{keys}"
"""


def write(folder: Path, table: DeviceTable, own: Folder) -> None:
    home = folder / "tocsin"
    component = home / "components" / "tocsin"
    keys = b"".join(key for pair in source.peer_keys(table, own.secrets) for key in pair).hex()
    site = source.site_source(table)
    files = core_files() | {n: text for n, text in files_of("esphome").items() if "/" not in n}
    files |= {"site.h": source.site_header(table).encode(), "site.c": site.encode()}
    # A pin's pulses are no news for Home Assistant.
    sensors = (_sensor(name) + _INTERNAL * (name not in table.decisions) for name in table.outputs)
    package = _PACKAGE.format(
        inputs=_list(table.inputs),
        retired=_list(name for name in table.inputs if name not in own.sees),
        decisions=_list(table.outputs),
        hosts=_list(peer.host for peer in table.peers if peer.host),
        table_digest=_digest(site),
        keys_digest=_digest(keys),
        sensors="".join(sensors) or " []",
    )
    make_folder(component)
    for name, content in files.items():
        write_bytes(component / name, content)
    write_bytes(home / "secrets.yaml", _SECRETS.format(keys=keys).encode(), 0o600)
    write_bytes(home / "package.yaml", package.encode())


def _sensor(decision: str) -> str:
    """Its id and name rest on this decision's name alone, so that no other can displace them.

    ESPHome tells entities apart by their ASCII letters and digits, whatever the case. It allows
    no slash in a name, nor more than 120 bytes, and takes "none" for no name.
    """
    slug = name = decision
    if not re.fullmatch(r"[a-z0-9_]{1,60}", decision) or decision == "none":
        mark = _digest(decision)[:6]
        slug = f"{re.sub(r'[^a-z0-9]+', '_', decision.lower())[:60]}_{mark}"
        short = decision.replace("/", " ").encode()[:100].decode(errors="ignore")
        name = f"{short} {mark}"
    return _SENSOR.format(id=f"decision_{slug}", decision=_text(decision), name=_text(name))


def _text(text: str) -> str:
    r"""As YAML in which ESPHome substitutes nothing.

    >>> print(_text('${Küche} "2"'))
    !literal "${Küche} \U000000222\U00000022"
    """
    plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'!literal "{"".join(plain)}"'


def _list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(_text, texts))}]"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
