"""The key `panel`, read and written."""

from __future__ import annotations

import re
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from tocsin.errors import InputError
from tocsin.formats.text.document import described
from tocsin.formats.text.fields import Flag, Name, Names, Number, Section, Text, is_nothing
from tocsin.formats.text.values import TRUTH, number
from tocsin.logic import parse
from tocsin.logic.text import quote
from tocsin.model.panel import Area, KeySwitch, Mode, Panel, Remote


def _flag_or_zones(value: object) -> bool | tuple[str, ...]:
    """One word is a flag or a zone; a list is always zones."""
    if isinstance(value, str | int):
        return TRUTH.get(str(value).lower(), (str(value),))
    if isinstance(value, list) and all(isinstance(item, str | int) for item in value):
        return tuple(map(str, value))
    raise InputError(f"expected true, false or a list of zones, found {described(value)}")


def _joined(value: object) -> object:
    """A list of zones is their ``or``."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return " or ".join(f"({item})" for item in value)
    return value


def _expression(key: str) -> str:
    """A key of plain words, such as ``back door``, is one name unless it is an expression."""
    try:
        parse(key)
    except InputError:
        return quote(key) if re.fullmatch(r"\w[\w ]*", key) else key
    return key


def _delayed(value: object) -> str | dict[str, float]:
    """Zones, or a mapping from zones to their seconds."""
    if isinstance(zones := _joined(value), str | int):
        return str(zones)
    if not isinstance(value, dict):
        wanted = "zones, or a mapping such as {front_door: 30, garage: 90}"
        raise InputError(f"expected {wanted}, found {described(value)}")
    delays = {}
    for text, seconds in value.items():
        if not isinstance(seconds, str | int) or is_nothing(seconds):
            cause = f"expected the seconds of this delay, found {described(seconds)}"
            raise InputError(cause, path=(text,))
        if _expression(text) in delays:
            raise InputError(f"{text} has two delays", path=(text,))
        try:
            delays[_expression(text)] = number(str(seconds))
        except InputError as error:
            raise InputError(f"the delay of {text}: {error.cause}", path=(text,)) from None
    return delays


Zones = Annotated[Text, BeforeValidator(_joined)]


class ModeSection(Section):
    instant: Zones | None = None
    delayed: Annotated[Zones | dict[str, Number], PlainValidator(_delayed)] | None = None
    follower: Zones | None = None
    exit_delay: Number = Mode.exit_delay
    entry_delay: Number = Mode.entry_delay

    text_key = list_key = "instant"


class AreaSection(Section):
    modes: dict[str, ModeSection]


class KeySwitchSection(Section):
    input: Name
    mode: Name | None = None

    text_key = "input"


class RemoteSection(Section):
    may: Names = Field(default_factory=list)
    area: Text = ""


class PanelSection(Section):
    kept_by: Names = Field(default_factory=list)
    keypads: Names = Field(default_factory=list)
    modes: dict[str, ModeSection] = Field(default_factory=dict)
    always: Zones | None = None
    siren_time: Number = Panel.siren_time
    bypass: Annotated[bool | tuple[str, ...], PlainValidator(_flag_or_zones)] = False
    key_switch: KeySwitchSection | None = None
    fire: Zones | None = None
    hush_time: Number = Panel.hush_time
    supervised: Number | None = None
    areas: dict[str, AreaSection] = Field(default_factory=dict)
    arm_without_code: Flag = False
    chime: Annotated[bool | tuple[str, ...], PlainValidator(_flag_or_zones)] = False
    remotes: dict[str, RemoteSection] = Field(default_factory=dict)

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, dict):
            for key in "code", "codes", "pin":
                if key in value:
                    fix = "`tocsin provision` asks for them, and stores them hashed"
                    raise InputError(f"codes do not belong in this file; {fix}", path=(key,))
        return value

    def build(self) -> Panel:
        modes = _modes(self.modes)
        key = self.key_switch
        return Panel(
            modes,
            self.always,
            self.siren_time,
            tuple(self.kept_by),
            tuple(self.keypads),
            self.bypass,
            KeySwitch(key.input, key.mode or next(iter(modes), "away")) if key else None,
            self.fire,
            self.hush_time,
            self.supervised,
            {name: Area(_modes(area.modes)) for name, area in self.areas.items()},
            self.arm_without_code,
            self.chime,
            {name: Remote(tuple(one.may), one.area) for name, one in self.remotes.items()},
        )


def _standard(value: object) -> bool:
    if not isinstance(value, str | int) or str(value).lower() not in (*TRUTH, "standard"):
        raise InputError(f"expected 'panel: standard', or a mapping; found {described(value)}")
    return TRUTH.get(str(value).lower(), True)


class SitePanelSection(PanelSection):
    """A site file's, which may be made from its sensors."""

    standard: Annotated[bool, PlainValidator(_standard)] = False

    @classmethod
    def spelt_out(cls, value: object) -> object:
        return {"standard": value} if isinstance(value, str) else super().spelt_out(value)


def _modes(modes: dict[str, ModeSection]) -> dict[str, Mode]:
    return {name: Mode(**dict(mode)) for name, mode in modes.items()}


def panel_document(panel: Panel) -> dict[str, Any]:
    """What is not at its default."""

    def stated(part: Any, plain: Any) -> dict[str, Any]:
        return {
            key: value for key, value in asdict(part).items() if value != getattr(plain, key, {})
        }

    def modes(owner: Panel | Area) -> dict[str, Any]:
        own = {name: stated(mode, Mode) for name, mode in owner.modes.items()}
        return {"modes": own} if own else {}

    areas = {name: modes(area) for name, area in panel.areas.items()}
    remotes = {name: stated(remote, Remote) for name, remote in panel.remotes.items()}
    nested = {key: own for key, own in (("areas", areas), ("remotes", remotes)) if own}
    return stated(panel, Panel) | modes(panel) | nested
