"""A `Site` to a site file: afresh, or as the file that it came from with additions."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tocsin.errors import InputError, require
from tocsin.formats.site.network.positions import pairs_within
from tocsin.formats.site.shared_keys import (
    agent_document,
    counting_document,
    live_document,
    naming_document,
    optional_keys,
    settings_document,
    stated_decisions,
)
from tocsin.formats.text.document import Document, Null
from tocsin.formats.text.output import write_text
from tocsin.formats.text.reading import FilePath, beside, read_text
from tocsin.formats.text.yaml_document import parse_yaml
from tocsin.model import Input, Shape, Site

#: The keys that hold a path, directly or under ``file``.
_PATH_KEYS = ("agents", "links", "floor")


class _OneLine(dict[str, Any]):
    """A mapping that is written between braces."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(
    _OneLine, lambda dumper, data: dumper.represent_mapping("tag:yaml.org,2002:map", data, True)
)


def save_site(site: Site, path: FilePath, source: Document | None, before: object) -> None:
    """Write `site`. If it adds agents, links or observers to `before`, which was read from
    `source`, keep that file's form and comments, and its relative paths valid."""
    if source is None or not isinstance(before, Site) or not _amends(source, before, site):
        source, data = None, _afresh(site)
    else:
        data = _amended(_rebased(source, Path(path).parent), before, site)
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(_typed(data), ensure_ascii=False, indent=2) + "\n")
    else:
        write_text(path, (source and _spliced(source, data)) or _dump(data))


def _amends(source: Document, before: Site, site: Site) -> bool:
    """What the short form `sensors` stands for cannot be changed in that form."""
    same = (before.agents, before.gamma) == (site.agents, site.gamma) and all(
        event == site.inputs.get(name) for name, event in before.inputs.items() if not event.kept
    )
    return _adds_to(before, site) and (same or not source.data.get("sensors"))


def _adds_to(before: Site, site: Site) -> bool:
    """Whether `site` keeps all that `before` was given, so that amending its file will do."""

    def links(of: Site) -> set[tuple[str, ...]]:
        return {tuple(of.named(link)) for link in of.links.pairs()}

    def task(of: Site) -> tuple[object, ...]:
        given = [name for name, event in of.inputs.items() if not event.area]
        # Zones that were added to a site bring decisions of their own.
        decisions = (of.zoning or site.zoning) or of.decisions
        panel = of.panel and replace(of.panel, kept_by=())
        told = of.notify, of.heartbeat
        return of.name, of.floor, given, decisions, panel, of.needed_by, of.audiences, told

    same_agents = all(site.agents.get(name) == agent for name, agent in before.agents.items())
    same_task = task(before) == task(site) and before.level_cap == site.level_cap
    return same_agents and same_task and links(before) <= links(site)


def _afresh(site: Site) -> dict[str, Any]:
    data: dict[str, Any] = {
        "name": site.name,
        "gamma": site.gamma,
        **({"method": site.method} if site.method else {}),
        "agents": {name: agent_document(agent) for name, agent in site.agents.items()},
        "links": _more_links(settings_document(site.radio), site, _radio_pairs(site)),
        "inputs": {name: _input(event) for name, event in _stated_inputs(site).items()},
        "decisions": stated_decisions(site, (site.zoning or site).decisions),
    }
    if placement := settings_document(site.placement):
        data["placement"] = placement
    data |= optional_keys(site, secrets=True)
    if site.zoning:
        data["zones"] = {name: _room(room) for name, room in site.zoning.rooms.items()} or "auto"
    if site.floor:
        data["floor"] = {"geometry": site.floor.__geo_interface__}
    return data


def _room(room: Shape) -> Any:
    if [len(rings) for rings in room.polygons] == [1]:
        return room.polygons[0][0][:-1]
    return {"geometry": room.__geo_interface__}


def _stated_inputs(site: Site) -> dict[str, Input]:
    """The inputs that do not follow from the zones."""
    given = ((name, event) for name, event in site.inputs.items() if not event.kept)
    return {name: event for name, event in given if event.area is None or site.zoning is None}


def _radio_pairs(site: Site) -> set[tuple[str, str]]:
    """The links that follow from the positions."""
    pairs: list[tuple[int, int]] = []
    if site.radio.line_of_sight:
        require("floor", "shapely")
        from tocsin.floor.survey import radio_links

        pairs += radio_links(site).pairs()
    elif site.radio.range is not None and site.agents:
        positions = np.array([agent.at for agent in site.agents.values()], float)
        first, second = (ends.tolist() for ends in pairs_within(positions, site.radio.range))
        pairs += [*zip(first, second, strict=True), *zip(second, first, strict=True)]
    return {(site.names[a], site.names[b]) for a, b in pairs}


def _input(event: Input) -> dict[str, Any]:
    own = {} if event.gamma is None else {"gamma": event.gamma}
    return {
        "seen_by": list(event.seen_by),
        **own,
        **counting_document(event),
        **naming_document(event),
    }


def _more_links(links: dict[str, Any], site: Site, had: set[tuple[str, str]]) -> dict[str, Any]:
    """`links` with those of the site that are not in `had`."""
    numbered, more = set(site.links.pairs()), dict(links)
    written: set[tuple[int, int]] = set()
    for key in "pairs", "one_way":
        more[key] = list(more[key]) if isinstance(more.get(key), list) else []
    for a, b in site.links.pairs():
        if (site.names[a], site.names[b]) not in had and (b, a) not in written:
            more["pairs" if (b, a) in numbered else "one_way"].append(site.named((a, b)))
            written.add((a, b))
    return {key: value for key, value in more.items() if value != []}


def _amended(data: dict[str, Any], before: Site, site: Site) -> dict[str, Any]:
    if site.gamma != before.gamma:
        data["gamma"] = site.gamma
    if site.method and site.method != before.method:
        data["method"] = site.method
    if site.placement != before.placement:
        data["placement"] = settings_document(site.placement)
    if site.panel and before.panel and site.panel.kept_by != before.panel.kept_by:
        typed = _mapping(data["panel"]) or {"standard": True}
        data["panel"] = {**typed, "kept_by": list(site.panel.kept_by)}
    if live_document(site) != live_document(before):
        data["live"] = live_document(site)
    if site.zoning and not isinstance(data.get("zones"), dict) and data.get("zones") != "auto":
        data["zones"] = "auto"
    if site.agents != before.agents:
        typed = _mapping(data.get("agents"))
        data["agents"] = {
            name: typed[name]
            if name in typed and agent == before.agents.get(name)
            else agent_document(agent)
            for name, agent in site.agents.items()
        }
    if (links := _amended_links(data.get("links"), before, site)) is not None:
        data["links"] = links
    inputs = _stated_inputs(site)
    if changed := {n: _input(e) for n, e in inputs.items() if e != before.inputs.get(n)}:
        data["inputs"] = _mapping(data.get("inputs")) | changed
    return data


def _amended_links(typed: Any, before: Site, site: Site) -> dict[str, Any] | None:
    """The key `links` with what the site adds, or None if it can stay as typed."""
    if typed == "all" and len(before.links) == len(before.agents) * (len(before.agents) - 1):
        return None
    if typed and not isinstance(typed, dict | Null):
        typed = {"file" if isinstance(typed, str) else "pairs": typed}
    typed = _mapping(typed)
    links = dict(typed)
    if site.radio != before.radio:
        links = {key: links[key] for key in links if key not in ("range", "line_of_sight")}
        links |= settings_document(site.radio)
    if isinstance(matrix := links.get("matrix"), list):
        added = len(site.agents) - len(matrix)
        links["matrix"] = [[*row, *[0] * added] for row in matrix]
        links["matrix"] += [[0] * len(site.agents) for _ in range(added)]
    had = {(before.names[a], before.names[b]) for a, b in before.links.pairs()} | _radio_pairs(site)
    if any((site.names[a], site.names[b]) not in had for a, b in site.links.pairs()):
        links = _more_links(links, site, had)
    return None if links == typed else links


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _rebased(source: Document, folder: Path) -> dict[str, Any]:
    """The source's data, with its relative paths as seen from `folder`."""
    home, data = Path(source.file).parent, dict(source.data)

    def moved(name: Any) -> Any:
        if not isinstance(name, str) or isinstance(name, Null) or os.path.isabs(name):
            return name
        file = beside(source.file, name)
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()

    for key in _PATH_KEYS if home.resolve() != folder.resolve() else ():
        if isinstance(value := data.get(key), str):
            data[key] = moved(value)
        elif key != "agents" and isinstance(value, dict) and "file" in value:
            data[key] = {**value, "file": moved(value["file"])}
    return data


def _spliced(source: Document, data: dict[str, Any]) -> str | None:
    """The source's text with only the changed keys written anew, their comments above them.

    None if that would not read back as `data`, as with anchors that cross keys.
    """
    lines = read_text(source.file).removesuffix("\n").split("\n")
    starts = sorted(((source.line([key]) or 1) - 1, key) for key in source.data)
    parts = lines[: starts[0][0]]
    for (first, key), (last, _) in zip(starts, [*starts[1:], (len(lines), "")], strict=True):
        block = lines[first:last]
        if data[key] != source.data[key]:
            tail: list[str] = []
            while block and block[-1][:1] in ("", "#"):
                tail.insert(0, block.pop())
            comments = re.findall(r"(?:^|\s)(#\s.*)", "\n".join(block))
            block = [*comments, _dump({key: data[key]}).rstrip("\n"), *tail]
        parts += block
    parts += [_dump({key: data[key]}).rstrip("\n") for key in data if key not in source.data]
    text = "\n".join(parts) + "\n"
    try:
        return text if _typed(parse_yaml(text, source.file).data) == _typed(data) else None
    except InputError:
        return None


def _dump(data: dict[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 100}
    flat = not any(isinstance(value, dict | list) for value in data.values())
    typed = _typed(data)
    for name, agent in _mapping(typed.get("agents")).items():
        if isinstance(agent, dict) and "mqtt" not in agent:
            typed["agents"][name] = _OneLine(agent)
    return str(
        yaml.dump(typed, None, _Dumper, default_flow_style=False if flat else None, **options)
    )


def _typed(value: Any) -> Any:
    """Plain containers, and numbers and flags as such wherever that leaves their text the same."""
    if isinstance(value, dict):
        return {str(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"-?[0-9.]{1,20}|true|false", value):
        try:
            if json.dumps(typed := json.loads(value)) == value:
                return typed
        except ValueError:
            pass
    return None if isinstance(value, Null) and value == "null" else str(value)
