"""The parts that the schemas of site and plan files are made of."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from tocsin.errors import InputError, unknown
from tocsin.formats.text import values
from tocsin.formats.text.document import Null, described, wrong
from tocsin.model import Shape

T = TypeVar("T")
S = TypeVar("S", bound="Section")

_EXPECTED = {"dict_type": "a mapping", "list_type": "a list"}


def is_nothing(value: object) -> bool:
    return value is None or isinstance(value, Null)


def _scalar(read: Callable[[str], object], wanted: str) -> PlainValidator:
    def validate(value: object) -> object:
        if not isinstance(value, str | int):
            raise InputError(f"expected {wanted}, found {described(value)}")
        return read(str(value).lower() if isinstance(value, bool) else str(value))

    return PlainValidator(validate)


def _two(wanted: str) -> BeforeValidator:
    def validate(value: object) -> object:
        if not isinstance(value, list) or len(value) != 2:
            raise InputError(f"expected {wanted}, found {described(value)}")
        return value

    return BeforeValidator(validate)


Text = Annotated[str, _scalar(str, "text")]
Name = Annotated[str, _scalar(str, "a name")]
Number = Annotated[float, _scalar(values.number, "a number")]
Share = Annotated[float, _scalar(lambda text: values.number(text, percent=True), "a number")]
Whole = Annotated[int, _scalar(values.whole, "a whole number")]
Flag = Annotated[bool, _scalar(values.truth, "true or false")]
Many = Annotated[list[T], Field(fail_fast=True)]
Names = Annotated[Many[Name], BeforeValidator(lambda v: [v] if isinstance(v, str | int) else v)]
PointField = Annotated[tuple[Number, Number], _two("two numbers such as [2, 3.5]")]
#: One point, or a list of them.
Points = Annotated[
    Many[PointField],
    BeforeValidator(
        lambda v: [v] if isinstance(v, list) and v and not isinstance(v[0], list) else v
    ),
]
ShapeField = Annotated[Shape, PlainValidator(Shape.of)]
Pair = Annotated[tuple[Name, Name], _two("two agents such as [a1, a2]")]


class Section(BaseModel):
    """A mapping with fixed keys. A key with no value counts as left out."""

    model_config = ConfigDict(defer_build=True)
    #: The key that a bare text, or a bare list, is short for.
    text_key: ClassVar[str | None] = None
    list_key: ClassVar[str | None] = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        """The mapping that a short form stands for."""
        if cls.text_key and isinstance(value, str):
            return {cls.text_key: value}
        return {cls.list_key: value} if cls.list_key and isinstance(value, list) else value

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: object) -> object:
        given = {} if is_nothing(value) else cls.spelt_out(value)
        if not isinstance(given, dict):
            raise InputError(f"expected a mapping, found {described(value)}")
        fields = cls.model_fields
        for key in given:
            if key not in fields:
                raise InputError(_unknown_key(key, list(fields)), path=(key,))
        return {key: item for key, item in given.items() if not is_nothing(item)}


def _unknown_key(key: str, valid: list[str]) -> str:
    if key.partition(":")[0] in valid:
        return f"{unknown('key', key, valid)} Put a space after the colon"
    return unknown("key", key, valid)


def checked(section: type[S], data: Any) -> S:
    """Validate `data`, or raise its first fault."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
    path = first["loc"]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        raise InputError(wrong(path, cause.cause).cause, path=(*path, *cause.path))
    if first["type"] == "missing":
        raise wrong(path[:-1], f"the key {path[-1]!r} is missing")
    if expected := _EXPECTED.get(first["type"]):
        raise wrong(path, f"expected {expected}, found {described(first['input'])}")
    raise wrong(path, first["msg"].lower())
