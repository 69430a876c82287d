"""Read the devices of Home Assistant's ZHA, as its command ``zha/devices`` gives them.

Each router has its neighbour table, which is taken as in Zigbee2MQTT's map.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from tocsin.errors import InputError
from tocsin.formats.graphs.graph import GraphEdge, GraphFile, GraphNode
from tocsin.formats.graphs.node_link import as_text, records_of
from tocsin.formats.graphs.zigbee import named, of_members
from tocsin.formats.text.document import Document, under

SAVE_DEVICES = "save the answer to the command 'zha/devices' of Home Assistant's WebSocket API"


def from_zha_devices(document: Document) -> GraphFile:
    with document.locating():
        devices = records_of(document.data)
    graph = GraphFile(document.file, line=lambda item: document.line((item.place,)))
    names = [as_text(device.get("user_given_name") or device.get("name")) for device in devices]
    uses = Counter(names)
    end_devices = {_address(d) for d in devices if d.get("device_type") == "EndDevice"}
    for index, (device, name) in enumerate(zip(devices, names, strict=True)):
        owner = _address(device)
        # Until it is renamed, a device is called by its maker and model, as its like are.
        graph.nodes.append(GraphNode(owner, named(name if uses[name] == 1 else "", owner), index))
        with document.locating(), under(index, "neighbors"):
            neighbours = records_of(device.get("neighbors") or [])
        for neighbour in neighbours:
            heard = _address(neighbour)
            relationship = str(neighbour.get("relationship", "child")).lower().replace("_", "")
            if relationship != "previouschild":
                child = {"child": heard, "parent": owner}.get(relationship, "")
                quality = {"lqi": as_text(neighbour.get("lqi")) or ""}
                graph.edges.append(
                    GraphEdge(heard, owner, child not in end_devices, index, quality)
                )
    if not graph.edges:
        cause = "these devices of ZHA list no neighbours; refresh the topology in its visualization"
        raise InputError(f"{cause}, and then {SAVE_DEVICES}", file=document.file)
    return of_members(graph)


def _address(record: dict[str, Any]) -> str | None:
    return (as_text(record.get("ieee")) or "").lower() or None
