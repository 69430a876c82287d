"""A JSON Schema of the site file, for editors, derived from the sections that read it.

It knows every key and the kind of its value. What depends on several keys, or on other files,
is left to the reader. pydantic's own schema will not do: it sees neither the short forms nor the
refusal of unknown keys, which are in validators.
"""

from __future__ import annotations

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator

from tocsin.errors import InputError
from tocsin.formats.floors.schema import RoomSection
from tocsin.formats.site.schema.descriptions import DESCRIPTIONS
from tocsin.formats.site.schema.sensor import HistorySection, SensorSection
from tocsin.formats.site.schema.site import AgentSection, SiteSection
from tocsin.formats.text.fields import Names, Section, Text

Schema = dict[str, Any]

_WORD = ["string", "number", "boolean"]
_SCALARS: dict[object, Schema] = {
    str: {"type": _WORD},
    float: {"type": ["number", "string"], "pattern": r"\d"},
    int: {"type": ["integer", "string"], "pattern": r"\d"},
    bool: {"type": ["boolean", "integer", "string"], "examples": [True, False]},
    NoneType: {"type": "null"},
    Any: {},
}

#: The keys whose several forms the reader tells apart by itself.
_FORMS: dict[tuple[type, str], object] = {
    (SiteSection, "agents"): Names | dict[str, AgentSection],
    (SiteSection, "zones"): Text | dict[str, RoomSection],
    (SensorSection, "history"): Text | HistorySection,
    (SensorSection, "ignore"): Text | list[Text | None],
}


def site_schema() -> Schema:
    """The whole schema, in draft 7, which most editors read."""
    sections: dict[str, Schema] = {}
    root = _keys(SiteSection, sections)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Tocsin site file"}
    return head | root | {"definitions": dict(sorted(sections.items()))}


def _keys(section: type[Section], sections: dict[str, Schema]) -> Schema:
    hints, fields = get_type_hints(section, include_extras=True), section.model_fields
    kinds = {key: _FORMS.get((section, key), hints[key]) for key in fields}
    keys = {key: _any_of(_of(kind, sections), {"type": "null"}) for key, kind in kinds.items()}
    keys = {key: schema | _description(section, key) for key, schema in keys.items()}
    schema: Schema = {"type": "object", "properties": keys, "additionalProperties": False}
    required = [key for key, field in fields.items() if field.is_required()]
    return schema | ({"required": required} if required else {})


def _description(section: type[Section], key: str) -> Schema:
    """The key's line, with its default unless that is off or empty."""
    tables = (DESCRIPTIONS.get(base.__name__.removesuffix("Section"), {}) for base in section.mro())
    if not (line := next((table[key] for table in tables if key in table), None)):
        return {}
    field = section.model_fields[key]
    if isinstance(line, tuple):
        line, default = line
    elif isinstance(field.default, bool):
        default = "true" * field.default
    elif isinstance(field.default, int | float):
        default = f"{field.default:g}"
    else:
        default = f"`{field.default}`" if isinstance(field.default, str) and field.default else ""
    note = " (required)" if field.is_required() else f" (default: {default})" * bool(default)
    return {"description": f"{line}{note}."}


def _section(section: type[Section], sections: dict[str, Schema]) -> Schema:
    """Its keys, or whichever short forms it spells out."""
    name = section.__name__.removesuffix("Section")
    if name not in sections:
        forms = [keys := _keys(section, sections), {"type": "null"}]
        if isinstance(_tried(section.spelt_out, "x"), dict):
            forms.append({"type": _WORD})
        if isinstance(spelt := _tried(section.spelt_out, ["x"]), dict):
            forms.append({"type": "array", "allOf": [keys["properties"][next(iter(spelt))]]})
        sections[name] = _any_of(*forms)
    return {"$ref": f"#/definitions/{name}"}


def _of(kind: Any, sections: dict[str, Schema]) -> Schema:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _widened(_of(parts[0], sections), parts[1:])
    if origin in (Union, UnionType):
        return _any_of(*(_of(part, sections) for part in parts))
    if origin is dict:
        return {"type": "object", "additionalProperties": _of(parts[1], sections)}
    if origin in (list, tuple):
        size = {} if origin is list or ... in parts else {"minItems": 2, "maxItems": 2}
        return {"type": "array", "items": _of(parts[0], sections), **size}
    return dict(_SCALARS[kind]) if kind in _SCALARS else _section(kind, sections)


def _widened(schema: Schema, notes: tuple[object, ...]) -> Schema:
    """Allow one item for a list, or a list for one item, where a validator does."""
    for step in (note.func for note in notes if isinstance(note, BeforeValidator)):
        if "items" in schema and _tried(step, "x") == ["x"]:
            return _any_of(schema, schema["items"])
        if isinstance(_tried(step, ["x"]), str):
            return _any_of(schema, {"type": "array", "items": schema})
    return schema


def _tried(step: Any, value: object) -> object:
    try:
        return step(value)
    except InputError:
        return None


def _any_of(*schemas: Schema) -> Schema:
    forms = [form for schema in schemas for form in schema.get("anyOf", [schema])]
    return {"anyOf": [form for at, form in enumerate(forms) if form not in forms[:at]]}
