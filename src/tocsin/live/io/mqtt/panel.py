"""Each area's entities: its state, a keypad's last answer, and their discovery messages."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from tocsin.live.io.mqtt.keypad import TEMPLATE
from tocsin.live.io.mqtt.topics import Topics
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.results import AreaStatus, CommandResult, PanelStatus

#: Home Assistant subscribes a moment after it discovers, so the state is repeated for this long.
_SECONDS_TO_SUBSCRIBE = 4


class PanelAnnouncer:
    """The publisher of the panel's state. `send` must not retain: a broker that loses power with
    the agent sends no last will, and would go on saying that the site is armed.

    `modes` has those of each area. Unless it is `signed`, the panel is a voted one, which has no
    fire, no sentences of trouble and no forced arming.
    """

    def __init__(
        self,
        topics: Topics,
        modes: Mapping[str, Sequence[str]],
        signed: bool,
        shown: PanelStatus,
        keypad: bool,
        send: Callable[[str, str], None],
    ) -> None:
        self._topics, self._modes, self._signed = topics, modes, signed
        self._shown, self._keypad, self._send = shown, keypad, send
        self._answers = {area: self._told(CommandResult()) if keypad else {} for area in modes}
        self._repeats_until = -math.inf

    @property
    def forced_modes(self) -> dict[str, str]:
        """The mode that ARM_CUSTOM_BYPASS arms, in each area that offers it."""
        areas = self._modes.items() if self._signed else ()
        return {area: "away" if "away" in modes else modes[0] for area, modes in areas if modes}

    def descriptions(
        self, code: str | None, arms_freely: bool = False
    ) -> dict[str, dict[str, Any]]:
        """Discovery messages by topic. `code` is as in the status: None, "number" or "text"."""
        topics, found = self._topics, {}
        for area in self._modes:
            found[topics.panel_config(area, "sensor")] = topics.panel_description(area, "sensor")
            if self._keypad:
                control = self._control(area, code, arms_freely)
                found[topics.panel_config(area, "alarm_control_panel")] = control
        return found

    def introduce(self, now: float) -> None:
        self._repeats_until = now + _SECONDS_TO_SUBSCRIBE
        self.refresh()

    def review(self, now: float, due: bool) -> None:
        if due or now < self._repeats_until:
            self.refresh()

    def tell(self, shown: PanelStatus) -> None:
        before, self._shown = self._shown, shown
        for area, answer in self._answers.items():
            was, state = (_area(one, area).state for one in (before, shown))
            if "warnings" in answer and state == "disarmed" != was:
                answer |= {"warnings": [], "unwatched": []}
        self.refresh()

    def answer(self, area: str, result: CommandResult) -> None:
        self._answers[area] |= self._told(result)
        self.refresh()

    def refresh(self) -> None:
        """Attributes go first, so that whatever the state sets off can read the causes."""
        shown = self._shown
        shared = {"fire": shown.fire, "hushed": shown.hushed, "trouble": shown.trouble}
        for area, answer in self._answers.items():
            state, causes, bypassed = _area(shown, area)
            own = {"causes": causes, "bypassed": bypassed} | (shared if self._signed else {})
            self._send(self._topics.panel(area, "attributes"), json.dumps(own | answer))
            self._send(self._topics.panel(area, "state"), state or "None")

    def _control(self, area: str, code: str | None, arms_freely: bool) -> dict[str, Any]:
        modes = [*self._modes[area], *["custom_bypass"] * (area in self.forced_modes)]
        control = self._topics.panel_description(area, "alarm_control_panel") | {
            "command_topic": self._topics.panel(area, "command"),
            "command_template": TEMPLATE,
            "supported_features": [f"arm_{mode}" for mode in modes],
            "code_arm_required": bool(code) and not arms_freely,
            "code_disarm_required": bool(code),
        }
        del control["expire_after"]  # An alarm panel has none.
        if code:
            control["code"] = "REMOTE_CODE" if code == "number" else "REMOTE_CODE_TEXT"
        return control

    def _told(self, result: CommandResult) -> dict[str, Any]:
        """A result as attributes. The time makes news of a refusal that is like the last."""
        if result.refusal:
            why = result.error + "; this node alone is hushed" * result.hushed
            when = datetime.now(UTC).isoformat(timespec="milliseconds")
            return {"refusal": why, "refused_zones": result.zones, "refused_at": when}
        arming = {"warnings": result.warnings, "unwatched": result.zones} if self._signed else {}
        return {"refusal": None, "refused_zones": [], "refused_at": None} | arming


def _area(shown: PanelStatus, area: str) -> AreaStatus:
    if area == MAIN:
        return AreaStatus(shown.state, shown.causes, shown.bypassed)
    return shown.areas.get(area, AreaStatus(None, [], []))
