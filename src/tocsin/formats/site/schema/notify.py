"""The keys `notify` and `heartbeat`, read and written. No error here quotes a URL or a token."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar

from pydantic import Field, model_validator

from tocsin.errors import InputError, listing
from tocsin.formats.site.schema.sensor import ONE_OR_MORE
from tocsin.formats.text.fields import Many, Names, Number, Section, Text
from tocsin.model import Site
from tocsin.model.notify import DEFAULT_EVENTS, VARIABLE, Channel, Watcher, check_token, check_url
from tocsin.timing import check_seconds

#: The seconds between calls that leave most of ntfy.sh's 250 messages a day for alarms.
_NTFY_EVERY = 900.0
#: What gives nothing away but a host.
_NO_SECRET = re.compile(rf"(https?://[\w.:\[\]-]+/)?{VARIABLE.pattern}")


class _DestinationSection(Section):
    """A mapping with one of the keys in `kinds`, whose value is a URL."""

    kinds: ClassVar[tuple[str, ...]]
    token: Text | None = None

    @classmethod
    def spelt_out(cls, value: object) -> object:
        spelt = super().spelt_out(value)
        if not isinstance(spelt, dict) or any(re.search("[/:$]", key) for key in spelt):
            raise InputError(f'expected a mapping such as {{{cls.kinds[0]}: "URL"}}')
        return spelt

    @property
    def kind(self) -> str:
        return next(kind for kind in self.kinds if getattr(self, kind) is not None)

    @property
    def where(self) -> tuple[str, str, str | None]:
        return self.kind, getattr(self, self.kind), self.token

    @model_validator(mode="after")
    def _has_one_url(self) -> _DestinationSection:
        given = [kind for kind in self.kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            cause = f"give one of {listing(self.kinds, joint='or')}"
            raise InputError(cause + f", not {listing(given)}" * bool(given), path=given[1:2])
        kind, url, token = self.where
        if token is not None and kind == "apprise":
            raise InputError("Apprise takes its token in the URL", path=("token",))
        for key, text in (kind, url), ("token", token):
            try:
                if text and "${" in VARIABLE.sub("", text):
                    raise InputError("write a variable as ${NAME}, of letters, digits and _")
                if text is not None and not VARIABLE.search(text):
                    check_token(text) if key == "token" else check_url(kind, text)
            except InputError as error:
                raise InputError(error.cause, path=(key,)) from None
        return self


class ChannelSection(_DestinationSection):
    ntfy: Text | None = None
    webhook: Text | None = None
    apprise: Text | None = None
    events: Names | None = None

    kinds = "ntfy", "webhook", "apprise"

    @model_validator(mode="after")
    def _has_events(self) -> ChannelSection:
        if self.events == []:
            raise InputError("it names no event; leave it out for the usual ones", path=("events",))
        return self

    def build(self) -> Channel:
        return Channel(*self.where, tuple(dict.fromkeys(self.events or DEFAULT_EVENTS)))


class HeartbeatSection(_DestinationSection):
    url: Text | None = None
    ntfy: Text | None = None
    every: Number | None = None

    kinds, text_key = ("url", "ntfy"), "url"

    @model_validator(mode="after")
    def _keeps_the_allowance(self) -> HeartbeatSection:
        every = self.build().every
        check_seconds("every", every, ("every",), 0.1)
        if re.match(r"https?://ntfy\.sh[:/]", self.ntfy or "") and every < _NTFY_EVERY:
            cause = f"ntfy.sh takes 250 messages a day, so every must be {_NTFY_EVERY:g} or more"
            raise InputError(cause, path=("every",))
        return self

    def build(self) -> Watcher:
        usual = _NTFY_EVERY if self.ntfy else Watcher.every
        return Watcher(*self.where, usual if self.every is None else self.every)


class NotifySection(Section):
    """Both keys, as site files and plan files have them."""

    notify: Annotated[Many[ChannelSection], ONE_OR_MORE] = Field(default_factory=list)
    heartbeat: HeartbeatSection | None = None


def notify_document(site: Site, secrets: bool) -> dict[str, Any]:
    """Without `secrets`, a variable stands in for each URL or token that was typed out."""

    def written(one: Channel | Watcher, stand_in: str) -> dict[str, Any]:
        texts = {one.kind: (one.url, stand_in), "token": (one.token, f"{stand_in}_TOKEN")}
        return {
            key: text if secrets or _NO_SECRET.fullmatch(text) else f"${{TOCSIN_{variable}}}"
            for key, (text, variable) in texts.items()
            if text
        }

    channels = [
        written(one, f"NOTIFY_{number}")
        | ({} if one.events == DEFAULT_EVENTS else {"events": list(one.events)})
        for number, one in enumerate(site.notify, 1)
    ]
    watcher = site.heartbeat
    return {
        "notify": channels,
        "heartbeat": watcher and written(watcher, "HEARTBEAT") | {"every": watcher.every},
    }
