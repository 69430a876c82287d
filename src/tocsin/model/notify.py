"""Whom a site tells of its events, and which watcher it calls."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from tocsin.errors import InputError, unknown

DEFAULT_EVENTS = ("alarm", "fire", "duress", "trouble")
PANEL_EVENTS = (*DEFAULT_EVENTS, "armed", "disarmed")
VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_MOST_CHANNELS, _MOST_DECISIONS = 8, 50


@dataclass(frozen=True)
class Channel:
    """A way to reach someone: ``ntfy``, ``webhook`` or ``apprise``, and the events that it gets.

    The `url` and the `token` are as they were typed, with any ``${NAME}`` in them.
    """

    kind: str
    url: str = field(repr=False)
    token: str | None = field(default=None, repr=False)
    events: tuple[str, ...] = DEFAULT_EVENTS


@dataclass(frozen=True)
class Watcher:
    """A service outside the house, ``url`` or ``ntfy``, that is called `every` so many seconds."""

    kind: str
    url: str = field(repr=False)
    token: str | None = field(default=None, repr=False)
    every: float = 60.0


def named(channels: Sequence[Channel]) -> dict[str, Channel]:
    """Each by what logs call it: its kind, with a number from the second of that kind on."""
    counts: Counter[str] = Counter()
    found = {}
    for channel in channels:
        counts[channel.kind] += 1
        found[f"{channel.kind} {counts[channel.kind]}".removesuffix(" 1")] = channel
    return found


def check_channels(channels: Sequence[Channel], decisions: Collection[str], panel: bool) -> None:
    if len(channels) > _MOST_CHANNELS:
        raise InputError(f"notify takes {_MOST_CHANNELS} channels at most", path=("notify",))
    known = [*(PANEL_EVENTS if panel else DEFAULT_EVENTS), *decisions]
    for number, channel in enumerate(channels):
        for place, event in enumerate(channel.events):
            if event not in known:
                lacking = f"the event {event} needs a panel" * (event in PANEL_EVENTS)
                cause = lacking or unknown("event or decision", event, known)
                raise InputError(cause, path=("notify", number, "events", place))
    if len({event for one in channels for event in one.events} & {*decisions}) > _MOST_DECISIONS:
        raise InputError(f"notify takes {_MOST_DECISIONS} decisions at most", path=("notify",))


def check_url(kind: str, url: str) -> None:
    """Refuse a URL, with its variables filled in, that cannot work. The error never quotes it."""
    from urllib.parse import urlsplit

    if not url.isprintable() or len(url) > 4000:
        raise InputError("the URL is not one line of text")
    if kind == "apprise":
        if not re.match(r"\w+://", url):
            raise InputError("expected one of Apprise's URLs, such as tgram://TOKEN/CHAT")
        return
    try:
        parts = urlsplit(url)
        host, _ = parts.hostname or "", parts.port
    except ValueError:
        raise InputError("the URL's host or port cannot be read") from None
    if parts.scheme not in ("http", "https") or not re.fullmatch(r"[\w.:-]+", host):
        like = "https://ntfy.sh/TOPIC" if kind == "ntfy" else "https://HOST/PATH"
        raise InputError(f"expected a whole URL, such as {like}")
    if kind == "ntfy" and not re.search(r"/[-_A-Za-z0-9]{1,64}/?\Z", parts.path):
        raise InputError("the URL must end in a topic of up to 64 letters, digits, - and _")


def check_token(token: str) -> None:
    if not re.fullmatch(r"[!-~]{1,4000}", token):
        raise InputError("a token is one word of plain ASCII")
