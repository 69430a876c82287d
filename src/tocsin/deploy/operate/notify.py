"""A test message from each sender of a running site."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from tocsin.deploy.operate.client import at_once, members, request, shown
from tocsin.deploy.roster import RosterEntry

#: Longer than an agent gives any channel.
_SECONDS = 70.0


class Trial(NamedTuple):
    """What became of one agent's test of one channel, or with no channel, why it made none."""

    agent: str
    channel: str | None
    problem: str | None


def send_tests(senders: Mapping[str, RosterEntry]) -> list[Trial]:
    def ask(name: str) -> list[Trial]:
        status, answer = request(
            senders[name].urls, senders[name].token, "/api/notify", _SECONDS, {}
        )
        if status == 200 and (channels := members(answer, "channels")):
            return [
                Trial(name, shown(channel), None if why is None else shown(why) or "it failed")
                for channel, why in channels.items()
            ]
        if status in (401, 404):
            return [Trial(name, None, "it has an older folder; install the new one")]
        return [Trial(name, None, shown(members(answer).get("error")) or "it does not answer")]

    answers = at_once(senders, ask, _SECONDS)
    late = {name: [Trial(name, None, "it does not answer")] for name in senders}
    return [trial for trials in (late | answers).values() for trial in trials]
