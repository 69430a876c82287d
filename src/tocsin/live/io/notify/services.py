"""What each service is sent. No failure quotes a URL, or what a server said."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from tocsin.live.config.folder import Folder
from tocsin.live.config.secrets import Destination
from tocsin.live.io.notify.client import DeliveryError, connect, request
from tocsin.protocol.events import Message
from tocsin.protocol.notify.messages import TROUBLE
from tocsin.protocol.notify_config import HEARTBEAT

#: ntfy takes 4,096 bytes.
_MOST_BYTES = 3000
_APPRISE_SECONDS = 60.0
_TAGS = {"alarm": "rotating_light", "fire": "fire", TROUBLE: "warning", HEARTBEAT: "warning"}
NO_APPRISE = "Apprise is not installed on the node; it is the extra 'apprise'"


def has_apprise() -> bool:
    return find_spec("apprise") is not None


def deliver(own: Folder, channel: str, message: Message | None) -> None:
    """Raises `DeliveryError`. With no message, it only tries whether the server can be reached."""
    assert own.config.notify, "a channel is part of notify"
    config, to = own.config.notify, own.secrets.destinations[channel]
    kind = config.kinds[channel]
    if message is None:
        connect(to)
    elif kind == "url":
        _call(to)
    elif channel == HEARTBEAT and config.heartbeat:
        _schedule(to, config.site, message, config.heartbeat.every)
    elif kind == "ntfy":
        _publish(to, config.site, message, text_of(message))
    elif kind == "apprise":
        _run_apprise(to, message)
    else:
        said = {key: getattr(message, key) for key in ("event", "id", "zones", "who", "time")}
        request(to, {"site": config.site, **said, "agent": own.name, "text": text_of(message)})


def text_of(message: Message) -> str:
    """In the node's own time zone, and with the day unless that is today."""
    then = time.localtime(message.time)
    day = f" on {then.tm_mday} {time.strftime('%B', then)}" * (then[:3] != time.localtime()[:3])
    opening = message.opening + "," * bool(message.who)
    text = f"{opening} at {time.strftime('%H:%M', then)}{day}. {message.ending}"
    return text.rstrip().encode(errors="replace")[:_MOST_BYTES].decode(errors="ignore")


def _publish(to: Destination, site: str, message: Message, text: str, **more: str) -> bytes:
    """As JSON, which goes to the server's root, so that no name is ever in a header."""
    url = urlsplit(to.url)
    root, _, topic = url.path.rstrip("/").rpartition("/")
    body = {
        "topic": topic,
        "title": site[:100],
        "message": text,
        "priority": 5 if message.urgent else 2 if message.event in ("armed", "disarmed") else 4,
        "tags": [_TAGS[message.event]] if message.event in _TAGS else [],
        "sequence_id": message.id,
    }
    return request(Destination(url._replace(path=f"{root}/").geturl(), to.token), body | more)


def _schedule(to: Destination, site: str, message: Message, every: float) -> None:
    """Replace the message that the server will send unless it is called again in time."""
    late = round(every + max(every / 3, 10))
    text = f"{site}: no sign of life since {time.strftime('%H:%M')}. "
    text += "Its power or its internet may be cut, or its alarm cannot work."
    if b'"sequence_id"' not in _publish(to, site, message, text, delay=f"{late}s"):
        why = "the server cannot replace a scheduled message; that takes ntfy 2.16"
        raise DeliveryError(why, wait=every, refused=True)


def _call(to: Destination) -> None:
    """Healthchecks answers 200 to a call that it ignores, too."""
    answer = request(to).strip()
    if answer == b"OK (not found)":
        raise DeliveryError("the watcher does not know this check", refused=True)
    if answer == b"OK (rate limited)":
        raise DeliveryError("the watcher is called too often", wait=15)


def _run_apprise(to: Destination, message: Message) -> None:
    """In a process, since it takes as much memory as the agent. The URL is in no argument."""
    if not has_apprise():
        raise DeliveryError(NO_APPRISE, refused=True)
    kind = "failure" if message.urgent else "warning" if message.event == TROUBLE else "info"
    try:
        status = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("by_apprise.py")],
            input=json.dumps([to.url, text_of(message), kind]).encode(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_APPRISE_SECONDS,
        ).returncode
    except subprocess.TimeoutExpired:
        raise DeliveryError("Apprise did not finish in time", refused=True) from None
    except OSError:
        raise DeliveryError("Apprise cannot be started", refused=True) from None
    if status:
        why = "does not understand the URL" if status == 2 else "could not deliver it"
        raise DeliveryError(f"Apprise {why}", refused=True)
