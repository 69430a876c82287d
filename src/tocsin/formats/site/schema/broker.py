"""An agent's key `mqtt`: the broker that it dials, and what it publishes there."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import AfterValidator, model_validator

from tocsin.errors import InputError, shorten
from tocsin.formats.text.fields import Flag, Section, Text, Whole

_URL = re.compile(r"(?:(mqtts?)://)?(\[[^]]*\]|[^:/]*)(?::([0-9]+))?/?")
_HOST = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*")
_LONGEST_TOPIC = 1000
_NO_CREDENTIALS = (
    "credentials do not belong in this file; set TOCSIN_MQTT_USERNAME and TOCSIN_MQTT_PASSWORD "
    "in the agent's environment, or name other variables with username_env and password_env"
)


def _topic(text: str) -> str:
    if "+" in text or "#" in text:
        raise InputError(f"{shorten(repr(text))} has a wildcard (+ or #); name one topic")
    if not 0 < len(text) <= _LONGEST_TOPIC or not text.isprintable():
        raise InputError(f"a topic is one line of text, of 1 to {_LONGEST_TOPIC:,} characters")
    return text


def _variable(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", text):
        raise InputError("expected the name of an environment variable, such as MQTT_PASSWORD")
    return text


Topic = Annotated[Text, AfterValidator(_topic)]
Variable = Annotated[Text, AfterValidator(_variable)]


class BrokerSection(Section):
    host: Text
    port: Whole | None = None
    tls: Flag | None = None
    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None
    username_env: Variable = "TOCSIN_MQTT_USERNAME"
    password_env: Variable = "TOCSIN_MQTT_PASSWORD"
    keepalive: Whole = 10
    publish: Flag = True
    prefix: Topic = "tocsin"
    discovery: Flag = True
    discovery_prefix: Topic = "homeassistant"

    @classmethod
    def spelt_out(cls, value: object) -> object:
        if isinstance(value, dict):
            for key in "password", "pass", "username", "user":
                if key in value:
                    raise InputError(_NO_CREDENTIALS, path=(key,))
        if not isinstance(value, str):
            return value
        if "@" in value:
            raise InputError(_NO_CREDENTIALS)
        if not (url := _URL.fullmatch(value)):
            raise InputError("expected HOST, mqtt://HOST or mqtts://HOST, with an optional :PORT")
        return {"host": url[2].strip("[]"), "port": url[3], "tls": url[1] == "mqtts"}

    @model_validator(mode="after")
    def _consistent(self) -> BrokerSection:
        if not self.host.isascii() or not _HOST.fullmatch(self.host):
            cause = "the host is a name or an IP address alone; 'port' and 'tls' give the rest"
            raise InputError(cause, path=("host",))
        for key in "port", "keepalive":
            if (number := getattr(self, key)) is not None and not 0 < number < 65536:
                raise InputError(f"{key} is {number}; it must be from 1 to 65535", path=(key,))
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs a cert_file", path=("key_file",))
        if self.tls is False and (self.ca_file or self.cert_file):
            raise InputError("certificates need TLS, and tls is false", path=("tls",))
        return self

    def build(self) -> dict[str, Any]:
        """Every setting, defaults included, so that an agent needs none of its own."""
        tls = bool(self.tls or self.ca_file or self.cert_file)
        settings = dict(self) | {"tls": tls, "port": self.port or (8883 if tls else 1883)}
        return {key: value for key, value in settings.items() if value is not None}
