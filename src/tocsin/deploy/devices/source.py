"""A device's table and keys as C source. Users' names are only ever inside string literals."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping

from tocsin.deploy.devices.panel import TablePanel
from tocsin.deploy.devices.table import OPERATOR, DeviceTable
from tocsin.live.config.secrets import Secrets
from tocsin.protocol.frames.datagram import label, one_way_key

_WRITTEN = "/* Written by `tocsin provision`; change the site file instead. */"

_HEADER = """\
{written}
#ifndef TOCSIN_SITE_H
#define TOCSIN_SITE_H

#include "tocsin.h"

#ifdef __cplusplus
extern "C" {{
#endif

#define TOCSIN_SITE_PEERS {peers}
#define TOCSIN_SITE_FRAME {frame}

typedef struct {{
    tocsin_link_state links[{links}];
    uint32_t timers[{timers}];
    uint8_t values[{values}];
    uint8_t frame[TOCSIN_SITE_FRAME];
}} tocsin_site_state;

static inline tocsin_memory tocsin_site_memory(tocsin_site_state *state)
{{
    tocsin_memory memory = {{state->links, state->timers, state->values, state->frame}};
    return memory;
}}

extern const tocsin_table tocsin_site;
/* In keys.c, unless the port has the keys from elsewhere. */
extern const tocsin_keys tocsin_site_keys[TOCSIN_SITE_PEERS];

#ifdef __cplusplus
}}
#endif

#endif
"""


def literal(text: str | None) -> str:
    """Text as a C string in UTF-8, with nothing in it that could end it or be a trigraph.

    >>> print(literal('Küche "2"??/'))
    "K\\303\\274che \\0422\\042\\077\\077\\057"
    """
    if text is None:
        return "NULL"
    plain = (
        chr(b) if bytes([b]).isalnum() or b in b" _.:-" else f"\\{b:03o}" for b in text.encode()
    )
    return f'"{"".join(plain)}"'


def site_header(table: DeviceTable) -> str:
    return _HEADER.format(
        written=_WRITTEN,
        peers=len(table.peers),
        frame=max(table.frames.values()),
        links=len(table.links),
        timers=max(table.timers, 1),
        values=table.values,
    )


def site_source(table: DeviceTable) -> str:
    me, places = table.name, list[int]()

    def stretch(items: Iterable[int]) -> str:
        first = len(places)
        places.extend(items)
        return f"{first}, {len(places) - first}"

    rows: dict[tuple[str, str], list[str]] = {
        ("char *const", "inputs"): [literal(name) for name in table.inputs],
        ("tocsin_output", "decisions"): [_row(literal(n), at) for n, at in table.outputs.items()],
        ("tocsin_peer", "peers"): [
            _row(
                literal(name), literal(host), port, _bytes(label(me, name)), _bytes(label(name, me))
            )
            for name, host, port in table.peers
        ],
        ("tocsin_link", "links"): [
            _row(_bytes(link.plan), link.peer, stretch(link.sent), *link[3:])
            for link in table.links
        ],
        ("tocsin_sensor", "sensors"): [_row(*sensor) for sensor in table.sensors],
        ("tocsin_node", "nodes"): [
            _row(f"TOCSIN_{node.op}", node.need, stretch(node.args), node.wait, f"{node.warmup}u")
            for node in table.nodes
        ],
    }
    panel = _panel_blocks(table.panel, stretch) if table.panel else []
    rows["uint16_t", "places"] = [
        ", ".join(map(str, places[at : at + 16])) for at in range(0, len(places), 16)
    ]
    members = {
        "name": literal(me),
        "port": table.port,
        **{f"{n[:-1]}_count": len(items) for (_, n), items in rows.items() if n != "places"},
        "first_up": table.first_up,
        "first_node": table.nodes.start,
        "value_count": table.values,
        "timer_count": table.timers,
        "frame_size": "TOCSIN_SITE_FRAME",
        "pause": table.pause,
        **{name: name if items else "NULL" for (_, name), items in rows.items()},
        "panel": "&panel" if panel else "NULL",
    }
    blocks = [
        _block(f"static const {kind} {name}[]", items)
        for (kind, name), items in rows.items()
        if items
    ]
    blocks += [*panel, _struct("const tocsin_table tocsin_site", members)]
    return "\n".join([f'{_WRITTEN}\n#include "site.h"\n', *blocks])


def _panel_blocks(panel: TablePanel, stretch: Callable[[Iterable[int]], str]) -> list[str]:
    zones = [
        _row(zone.level, watched, zone.doors, stretch(zone.sensors), zone.always, zone.delay)
        for zone, watched in panel.zones.items()
    ]
    members = {
        "advance": "tocsin_panel_advance",
        "echoed": "tocsin_panel_echoed",
        "votes": _row(*panel.votes),
        "first_signal": panel.first_signal,
        "zone_count": len(zones),
        "first_detector": stretch(panel.detectors),  # and the count, which is the next member
        "listeners": panel.listeners,
        "siren_time": panel.siren_time,
        "confirm_time": panel.confirm_time,
        "zones": "zones" if zones else "NULL",
    }
    blocks = [_block("static const tocsin_zone zones[]", zones)] if zones else []
    return [*blocks, _struct("static const tocsin_panel panel", members)]


def operator_key(token: str) -> bytes:
    """The key with which `poll` asks a device, from the token that the operator has."""
    return hashlib.sha256(f"operator {token}".encode()).digest()


def peer_keys(table: DeviceTable, secrets: Secrets) -> list[tuple[bytes, bytes]]:
    """For each peer, the keys of the frames to it and from it."""
    keys, me = {**secrets.keys, OPERATOR: operator_key(secrets.token)}, table.name
    return [(one_way_key(keys[n], me, n), one_way_key(keys[n], n, me)) for n, _, _ in table.peers]


def keys_source(table: DeviceTable, secrets: Secrets) -> str:
    rows = (_row(*map(_bytes, pair)) for pair in peer_keys(table, secrets))
    block = _block("const tocsin_keys tocsin_site_keys[TOCSIN_SITE_PEERS]", rows)
    return (
        f'/* Secret: whoever has these can speak as this device. */\n#include "site.h"\n\n{block}'
    )


def _bytes(data: bytes) -> str:
    return _row(*(f"0x{byte:02x}" for byte in data))


def _row(*cells: object) -> str:
    return "{" + ", ".join(str(c).lower() if isinstance(c, bool) else str(c) for c in cells) + "}"


def _struct(declaration: str, members: Mapping[str, object]) -> str:
    return _block(declaration, (f".{name} = {value}" for name, value in members.items()))


def _block(declaration: str, rows: Iterable[str]) -> str:
    return f"{declaration} = {{\n" + "".join(f"    {row},\n" for row in rows) + "};\n"
