"""A `Site` to a site file: afresh, or as the file that it came from with additions."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

import yaml

from tocsin.errors import InputError
from tocsin.formats.document import Document, Null
from tocsin.formats.loading import open_document, read_document
from tocsin.formats.output import write_text
from tocsin.formats.plan_writer import agent_document
from tocsin.formats.text import FilePath, read_text
from tocsin.formats.yaml_document import parse_yaml
from tocsin.model import Input, Site

#: The keys that hold a path, directly or under ``file``.
_PATH_KEYS = ("agents", "links")


def save_site(site: Site, path: FilePath, like: FilePath | None = None) -> None:
    """Write `site`. If it adds agents, links or observers to the site file `like`, keep that
    file's form and comments, and its relative paths valid."""
    source = None if like is None else open_document(like)
    before = None if source is None else read_document(source)
    if source is None or not isinstance(before, Site):
        source, data = None, _afresh(site)
    else:
        data = _amended(_rebased(source, Path(path).parent), before, site)
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(_typed(data), ensure_ascii=False, indent=2) + "\n")
    else:
        write_text(path, (source and _spliced(source, data)) or _dump(data))


def _afresh(site: Site) -> dict[str, Any]:
    return {
        "name": site.name,
        "gamma": site.gamma,
        "agents": {name: agent_document(agent) for name, agent in site.agents.items()},
        "links": _more_links({}, site, set()),
        "inputs": {name: _input(event) for name, event in site.inputs.items()},
        "decisions": dict(site.decisions),
    }


def _input(event: Input) -> dict[str, Any]:
    return {"seen_by": list(event.seen_by)} | (
        {} if event.gamma is None else {"gamma": event.gamma}
    )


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
    had = {(before.names[a], before.names[b]) for a, b in before.links.pairs()}
    if len(site.links) > len(had):
        links = data.get("links") or {}
        if not isinstance(links, dict):
            links = (
                {}
                if isinstance(links, Null)
                else {"file" if isinstance(links, str) else "pairs": links}
            )
        data["links"] = _more_links(links, site, had)
    if changed := {n: _input(e) for n, e in site.inputs.items() if e != before.inputs.get(n)}:
        data["inputs"] = {**data["inputs"], **changed}
    return data


def _rebased(source: Document, folder: Path) -> dict[str, Any]:
    """The source's data, with its relative paths as seen from `folder`."""
    home, data = Path(source.file).parent, dict(source.data)

    def moved(name: Any) -> Any:
        if not isinstance(name, str) or isinstance(name, Null) or os.path.isabs(name):
            return name
        file = home / (name if (home / name).exists() else name.replace("\\", "/"))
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
    return str(yaml.safe_dump(_typed(data), default_flow_style=False if flat else None, **options))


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
