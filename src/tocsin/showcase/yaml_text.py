"""YAML as text: values on one line, and additions to a file that leave the rest as it was typed."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

import yaml

from tocsin.errors import InputError
from tocsin.formats.text.yaml_document import parse_yaml


def flow(value: object) -> str:
    r"""YAML for a value, on one line.

    >>> print(flow({"back door": ["a: #1", "null", True, '{"a": 1}', "\u2028"]}))
    {back door: ["a: #1", "null", true, '{"a": 1}', "\U00002028"]}
    """
    if isinstance(value, dict):
        return f"{{{', '.join(f'{flow(key)}: {flow(one)}' for key, one in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(flow, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"\w([\w ./-]*\w)?", value) and value.lower() != "null":
        return value
    if '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in quoted)


def with_lines(text: str, key: str, lines: Sequence[str]) -> str | None:
    """With `lines` at the end of a top-level mapping. None if that is in braces."""
    root = _composed(text)
    if root.flow_style:
        return None
    if not (entry := _entry(root, key)):
        return _after(text, root, ["", f"{key}:", *(f"  {line}" for line in lines)])
    name, node = entry
    if _is_empty(node):
        return _after(text, name, [f"  {line}" for line in lines], name.start_mark.column)
    return None if _in_flow(node) else _after(text, node, lines, node.value[0][0].start_mark.column)


def with_item(text: str, path: Sequence[str], item: object) -> str | None:
    """With one more item in the list at `path`, which is made if need be. None if it cannot be."""
    node, name, rest = _composed(text), None, list(path)
    while rest and (entry := _entry(node, rest[0])):
        (name, node), rest = entry, rest[1:]
    start, end = node.start_mark.index, node.end_mark.index
    lines = [f"{'  ' * depth}{flow(key)}:" for depth, key in enumerate(rest)]
    lines += [f"{'  ' * len(rest)}- {flow(item)}"]
    if name and _is_empty(node):
        changed = _after(text, name, lines, name.start_mark.column + 2)
    elif not _in_flow(node):
        first = node.value[0][0] if isinstance(node, yaml.MappingNode) else node
        changed = _after(text, node, lines, first.start_mark.column)
    elif not rest and isinstance(node, yaml.MappingNode):
        changed = f"{text[:start]}[{text[start:end]}, {flow(item)}]{text[end:]}"
    else:
        value: object = [item]
        for key in reversed(rest):
            value = {key: value}
        at = _last(node).end_mark.index if node.value else end - 1
        changed = f"{text[:at]}{', ' * bool(node.value)}{flow(value)[1:-1]}{text[at:]}"
    return changed if _only_adds(text, changed, path, item) else None


def _only_adds(text: str, changed: str, path: Sequence[str], item: object) -> bool:
    """An alias, or a layout that was not foreseen, could make an addition mean something else."""
    try:
        before, after = (json.loads(json.dumps(parse_yaml(t, "").data)) for t in (text, changed))
        parent = before
        for key in path[:-1]:
            parent[key] = parent.get(key) or {}
            parent = parent[key]
        old = parent.get(path[-1]) or []
    except (InputError, AttributeError, TypeError):
        return False
    parent[path[-1]] = [*(old if isinstance(old, list) else [old]), item]
    return bool(before == after)


def _composed(text: str) -> Any:
    return yaml.compose(text, yaml.BaseLoader)


def _entry(node: yaml.Node, key: str) -> tuple[yaml.Node, yaml.Node] | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return next(((name, value) for name, value in pairs if name.value == key), None)


def _is_empty(node: yaml.Node) -> bool:
    return bool(node.start_mark.index == node.end_mark.index)


def _in_flow(node: yaml.Node) -> bool:
    return not isinstance(node, yaml.CollectionNode) or bool(node.flow_style)


def _last(node: yaml.Node) -> yaml.Node:
    last: yaml.Node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return last


def _after(text: str, node: yaml.Node, lines: Sequence[str], indent: int = 0) -> str:
    """With `lines` below the last line of a node, and below the indented comments there."""
    while not _in_flow(node):
        node = _last(node)
    rest = re.compile(r".*\n?(?: +#.*\n)*").match(text, max(node.end_mark.index - 1, 0))
    at = rest.end() if rest else len(text)
    added = "".join(f"{' ' * indent}{line}".rstrip() + "\n" for line in lines)
    return text[:at].removesuffix("\n") + "\n" + added + text[at:]
