"""The log of Zigbee2MQTT 0.1 to 2, from its files or its console, which shows what it published."""

from __future__ import annotations

import contextlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from tocsin.errors import InputError, listing
from tocsin.formats.history.extraction import HistoryFile
from tocsin.formats.history.program_logs import LogRows, numbered_lines
from tocsin.formats.text.blocks import Block
from tocsin.formats.text.reading import FilePath
from tocsin.model.recording import Source

_LEVEL = r"(?i:debug|info|warn|warning|error)"
_MESSAGE = re.compile(
    r"(?:MQTT publish[:,]|Cannot send message:) topic:? '(?P<topic>.*?)', payload:? '(?P<said>.*)"
    r"|Starting [Zz]igbee2(?:MQTT|mqtt) version"
)
_SIGN = re.compile(rf"{_MESSAGE.pattern}|\] {_LEVEL}:\s+(?:z2m|zh|zhc)[:\w]*: ")
#: What stands before a message, from the newest form to the oldest.
_HEADS = (
    re.compile(rf"\[([^][]+)\] {_LEVEL}:\s+(?:z2m[:\w]*:\s+)?$"),
    re.compile(rf"\b{_LEVEL} +(\d.*?):?\s+$"),
    re.compile(rf"^\s*(\d.*?)(?: -)? {_LEVEL}:?\s+$"),
)
#: The fields that say what a device detects.
_DETECTIONS = (
    "occupancy",
    "presence",
    "contact",
    "smoke",
    "water_leak",
    "gas",
    "carbon_monoxide",
    "vibration",
)
#: The rows and states of each field of a device.
_Fields = dict[str, list[tuple[int, str]]]


def is_log(start: str) -> bool:
    return _SIGN.search(start) is not None


def read_log(
    file: FilePath, texts: Iterable[Block], sources: Sequence[Source], order: str | None
) -> HistoryFile:
    """Read `sources`, each named ``DEVICE`` or ``DEVICE.FIELD``."""
    rows, stopped = LogRows(order), False
    wanted = {name for s in sources for name in (s.name, s.name.rpartition(".")[0]) if name}
    devices: dict[str, _Fields] = defaultdict(lambda: defaultdict(list))
    names: dict[str, None] = {}
    for line, text in numbered_lines(texts):
        text = _from_json(text) if text.startswith("{") else text
        if not (found := _MESSAGE.search(text)):
            if "MQTT publish" in text:
                rows.damaged.append(line)
            continue
        if "'" in (head := text[: found.start()]):
            continue  # this line only quotes a message
        topic, said = found["topic"] or "", (found["said"] or "").rstrip().removesuffix("'")
        of_bridge = topic.endswith("/bridge/state")
        starts = not topic or (stopped and of_bridge and "online" in said)
        stopped = "offline" in said if of_bridge else stopped and not starts
        row = rows.add(_time(head, line), line, starts)
        name = topic.partition("/")[2]
        if name in wanted or topic in wanted:
            for field, state in _payload(said, line).items():
                if state is not None:
                    devices[name if name in wanted else topic][field].append((row, str(state)))
            continue
        for device, _, field in name.rpartition("/"), topic.rpartition("/"):
            if device in wanted and (field != "availability" or "offline" in said):
                states = devices[device][field]
                states += [] if said in ("", "null") else [(row, said)]
        if name and not re.search("^bridge/|/(?:config|availability)$", name):
            names[name] = None
    if not rows.lines:
        raise InputError(
            "this log of Zigbee2MQTT has no line with 'MQTT publish'; "
            "they are written only if its log_level is info or debug"
        )
    readings, notes = {}, []
    for source in sources:
        device, field = source.name, ""
        if device not in devices:
            device, _, field = device.rpartition(".")
        fields = devices.get(device, {})
        if not field and (field := _detection(device, fields)):
            notes.append(f"{device} is read from its {field}")
        offline = [(row, "") for row, _ in fields.get("availability", ())]
        if not (states := fields.get(field, []) + offline):
            continue
        # A contact is false when it is open. Words that the site gives are taken as they stand.
        opens = field == "contact" and not (source.invert or source.on or source.off)
        if opens:
            notes.append(f"{device} is on while it is open, which is contact: false")
        readings[source] = rows.readings(source._replace(invert=opens or source.invert), states)
    each = [f"{device}.{field}" for device, fields in devices.items() for field in fields]
    sheet = rows.sheet(file, "Zigbee2MQTT", readings, [*names, *each])
    sheet.meanings = notes
    return sheet


def _from_json(text: str) -> str:
    """A line that was written with ``log_console_json``, in the usual form."""
    with contextlib.suppress(ValueError, KeyError, RecursionError):
        entry = json.loads(text)
        return f"[{entry['timestamp']}] info: {entry['message']}"
    return text


def _time(head: str, line: int) -> str:
    for form in _HEADS:
        if found := form.search(head):
            return found[1]
    cause = "this line of Zigbee2MQTT's log has no time of its own; give the files in data/log"
    raise InputError(cause, line=line)


def _payload(text: str, line: int) -> dict[str, object]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(text or "{}"), dict):
            return fields
    raise InputError("this payload is cut short or is not JSON; delete the line", line=line)


def _detection(device: str, fields: Mapping[str, object]) -> str:
    """The field that a device's bare name means, if it has one."""
    found = [field for field in _DETECTIONS if field in fields]
    if len(found) > 1 and "occupancy" not in found:
        raise InputError(
            f"{device} reports {listing(found)}; name one, as in '{device}.{found[0]}'"
        )
    return found[0] if found else "state" if "state" in fields else ""
