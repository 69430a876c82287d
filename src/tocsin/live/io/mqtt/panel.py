"""The panel's entities: its state, a keypad's last refusal, and their discovery messages."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

from tocsin.live.io.mqtt.keypad import TEMPLATE
from tocsin.live.io.mqtt.topics import Topics
from tocsin.protocol.results import PanelStatus

#: Home Assistant subscribes a moment after it discovers, so the state is repeated for this long.
_SECONDS_TO_SUBSCRIBE = 4


def descriptions(
    topics: Topics, modes: Iterable[str], keypad: bool, code: str | None
) -> dict[str, dict[str, Any]]:
    """Discovery messages by topic. `code` is as in the status: None, "number" or "text"."""
    found = {topics.panel_sensor_config: topics.panel_description("sensor")}
    if keypad:
        control = topics.panel_description("alarm_control_panel") | {
            "command_topic": topics.panel_command,
            "command_template": TEMPLATE,
            "supported_features": [f"arm_{mode}" for mode in modes],
            "code_arm_required": bool(code),
            "code_disarm_required": bool(code),
        }
        del control["expire_after"]  # An alarm panel has none.
        if code:
            control["code"] = "REMOTE_CODE" if code == "number" else "REMOTE_CODE_TEXT"
        found[topics.keypad_config] = control
    return found


class PanelAnnouncer:
    """The publisher of the panel's state. `send` must not retain: a broker that loses power with
    the agent sends no last will, and would go on saying that the site is armed."""

    def __init__(
        self, topics: Topics, shown: PanelStatus, keypad: bool, send: Callable[[str, str], None]
    ) -> None:
        self._topics, self._shown, self._send = topics, shown, send
        self._refusal = _refusal(None, []) if keypad else {}
        self._repeats_until = -math.inf

    def introduce(self, now: float) -> None:
        self._repeats_until = now + _SECONDS_TO_SUBSCRIBE
        self.refresh()

    def review(self, now: float, due: bool) -> None:
        if due or now < self._repeats_until:
            self.refresh()

    def tell(self, shown: PanelStatus) -> None:
        self._shown = shown
        self.refresh()

    def answer(self, refusal: str | None, zones: list[str]) -> None:
        self._refusal = _refusal(refusal, zones)
        self.refresh()

    def refresh(self) -> None:
        """Attributes go first, so that whatever the state sets off can read the causes."""
        state, causes, bypassed = self._shown.state, self._shown.causes, self._shown.bypassed
        attributes = {"causes": causes, "bypassed": bypassed} | self._refusal
        self._send(self._topics.panel_attributes, json.dumps(attributes))
        self._send(self._topics.panel_state, state or "None")


def _refusal(why: str | None, zones: list[str]) -> dict[str, Any]:
    """The time makes news of a refusal that is like the last."""
    when = datetime.now(UTC).isoformat(timespec="milliseconds") if why else None
    return {"refusal": why, "refused_zones": zones, "refused_at": when}
