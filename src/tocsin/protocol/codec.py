"""A codec between JSON and frozen, typed values, which goes by their annotations.

A dataclass or a named tuple is an object, in which unknown keys are ignored and defaults are left
out. In a union, each is known by its first field. Bytes are hexadecimal, and a `Sequence` is read
as a tuple. No error quotes a value, since it may be a secret.

>>> decode(Mapping[str, Sequence[int]], {"door": [1, True]})
Traceback (most recent call last):
tocsin.protocol.codec.DecodeError: door.1 is not a whole number
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, is_dataclass
from enum import Enum
from functools import cache, cached_property, partial
from itertools import count, repeat
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from tocsin.errors import listing, shorten
from tocsin.timing import Timing

T = TypeVar("T")
_Decoder = Callable[[Any], Any]

_PLAIN = {str: "text", int: "a whole number", bool: "true or false", dict: "an object"}


class DecodeError(ValueError):
    """JSON that is not of the kind expected. `place` has the keys that lead to the fault."""

    def __init__(self, cause: str, *place: object) -> None:
        self.cause, self.place = cause, place
        keys = (shorten(key if key.isprintable() else ascii(key)) for key in map(str, place))
        super().__init__(f"{'.'.join(keys) or 'it'} {cause}")


@dataclass(frozen=True)
class RawJson:
    """A JSON object too large to check member by member. Its `text` is encoded at most once."""

    data: Mapping[str, Any]

    @cached_property
    def text(self) -> str:
        return json.dumps(self.data, check_circular=False)


def decode(kind: type[T], data: object) -> T:
    """The value that `data`, as `json.loads` gives it, stands for. Raises `DecodeError`."""
    return cast(T, _decoder(cast(Any, kind))(data))


def encode(value: object) -> Any:
    """A value as `json.dumps` takes it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, RawJson):
        return value.data
    if defaults := _defaults(cast(Any, type(value))):
        members = ((name, getattr(value, name)) for name in defaults)
        return {name: encode(member) for name, member in members if member != defaults[name]}
    if isinstance(value, Mapping):
        return {key: encode(member) for key, member in value.items()}
    items = sorted(value) if isinstance(value, frozenset) else cast("Iterable[object]", value)
    return [encode(item) for item in items]


@cache
def _defaults(kind: Any) -> dict[str, object]:
    """Each field's default, or `MISSING`. Only a dataclass or a named tuple has fields."""
    if is_dataclass(kind):
        return {
            one.name: one.default if one.default_factory is MISSING else one.default_factory()
            for one in fields(kind)
        }
    return {name: kind._field_defaults.get(name, MISSING) for name in getattr(kind, "_fields", ())}


@cache
def _decoder(kind: Any) -> _Decoder:
    origin, args = get_origin(kind), get_args(kind)
    if kind in _PLAIN:
        return partial(_plain, kind)
    if kind in (float, bytes):
        return _number if kind is float else _hexadecimal
    if kind is RawJson:
        return lambda data: RawJson(_plain(dict, data))
    if origin is Literal:
        return partial(_choice, args)
    if isinstance(kind, type) and issubclass(kind, Enum):
        return lambda data: kind(_choice([member.value for member in kind], data))
    if origin in (Union, UnionType):
        return _union(args)
    if origin in (Mapping, dict) and args[0] is str:
        return partial(_mapping, _decoder(args[1]))
    if origin is tuple and args[-1] is not ...:
        return partial(_tuple, [*map(_decoder, args)])
    if origin in (Sequence, tuple, list, frozenset):
        return partial(_sequence, tuple if origin is Sequence else origin, _decoder(args[0]))
    if not (defaults := _defaults(kind)):
        raise TypeError(f"the codec does not know {kind}")
    hints = get_type_hints(kind)
    required = {name for name, default in defaults.items() if default is MISSING}
    if kind is Timing:  # version 1 has neither of these, and `Timing.of` derives them
        kind, required = Timing.of, required - {"stuck", "warmup"}
    return partial(_record, kind, {name: _decoder(hints[name]) for name in defaults}, required)


def _plain(kind: type, data: Any) -> Any:
    if not isinstance(data, kind) or (kind is int and isinstance(data, bool)):
        raise DecodeError(f"is not {_PLAIN[kind]}")
    return data


def _number(data: object) -> float:
    if isinstance(data, int | float) and not isinstance(data, bool):  # noqa: SIM102
        if abs(data) <= sys.float_info.max:
            return float(data)
    raise DecodeError("is not a finite number")


def _hexadecimal(data: object) -> bytes:
    with suppress(ValueError):
        if isinstance(data, str) and 2 * len(found := bytes.fromhex(data)) == len(data):
            return found
    raise DecodeError("is not hexadecimal text")


def _choice(choices: Sequence[object], data: object) -> object:
    if not any(type(data) is type(choice) and data == choice for choice in choices):
        raise DecodeError(f"is not {listing([*map(str, choices)], joint='or')}")
    return data


def _union(kinds: Sequence[Any]) -> _Decoder:
    optional, kinds = NoneType in kinds, [kind for kind in kinds if kind is not NoneType]
    keys = [next(iter(_defaults(kind)), "") if len(kinds) > 1 else "" for kind in kinds]
    decoders = list(zip(keys, map(_decoder, kinds), strict=True))

    def one_of(data: object) -> object:
        if data is None and optional:
            return None
        present = data if isinstance(data, dict) else ()
        if not (fitting := [decoder for key, decoder in decoders if not key or key in present]):
            raise DecodeError(f"has no {listing(keys, joint='or')}")
        for decoder in fitting[:-1]:
            with suppress(DecodeError):
                return decoder(data)
        return fitting[-1](data)

    return one_of


def _at(key: object, decoder: _Decoder, data: object) -> Any:
    try:
        return decoder(data)
    except DecodeError as error:
        raise DecodeError(error.cause, key, *error.place) from None


def _mapping(decoder: _Decoder, data: object) -> dict[str, object]:
    return {key: _at(key, decoder, member) for key, member in _plain(dict, data).items()}


def _sequence(make: _Decoder, decoder: _Decoder, data: object) -> object:
    if not isinstance(data, list | tuple):
        raise DecodeError("is not a list")
    return make(map(_at, count(), repeat(decoder), data))


def _tuple(decoders: Sequence[_Decoder], data: object) -> tuple[object, ...]:
    if not isinstance(data, list | tuple) or len(data) != len(decoders):
        raise DecodeError(f"is not a list of {len(decoders)}")
    return tuple(map(_at, count(), decoders, data))


def _record(
    make: Callable[..., object], decoders: Mapping[str, _Decoder], required: set[str], data: Any
) -> object:
    if missing := required.difference(_plain(dict, data)):
        raise DecodeError("is missing", min(missing))
    members = {
        key: _at(key, decoder, data[key]) for key, decoder in decoders.items() if key in data
    }
    try:
        return make(**members)
    except ValueError as error:  # from a check of its own
        raise DecodeError(f"is wrong: {error}") from None
