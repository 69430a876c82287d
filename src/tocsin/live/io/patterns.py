"""What an output is to do, given its decision and any fire. It has no clock and no thread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Literal, NamedTuple

from tocsin.live.config.io import CommandOutput, OutputConfig, TopicOutput
from tocsin.protocol import Value
from tocsin.protocol.results import PanelStatus
from tocsin.timing import PATTERNS

#: Whether there is a fire, in the words that a command is given.
FireState = Literal["true", "hushed", "false"]

#: Zigbee2MQTT sounds a siren for ten seconds, unless the message names a duration.
_SECONDS_BETWEEN_REPEATS = 5.0


def fire_state(shown: PanelStatus) -> FireState:
    return "false" if not shown.fire else "hushed" if shown.hushed else "true"


class Action(NamedTuple):
    """A value for an output to hold, or to play in `pulses`."""

    value: Value
    #: Whether it is on for a fire. None for an output that has nothing to do with fire.
    fire: FireState | None = None
    #: The seconds for which it is on and off in turn. With one entry, it is only turned on again.
    pulses: Sequence[float] = ()

    def steps(self) -> Iterator[tuple[Value, float]]:
        """Each level of the `pulses` with its seconds, without end.

        >>> steps = Action(True, None, (1, 2)).steps()
        >>> next(steps), next(steps), next(steps)
        ((True, 1), (False, 2), (True, 1))
        """
        return cycle((place % 2 == 0, seconds) for place, seconds in enumerate(self.pulses))


def next_action(
    settings: OutputConfig, role: str | None, value: Value, fire: FireState, last: Action
) -> Action:
    """What follows `last`. `role` is the decision if that is the panel's `siren` or `fire`."""
    if value is None and settings.unknown == "keep":
        # Only a fire kept it on, or it would not have gone unknown with the end of one.
        value = last.value and (last.fire != "true" or fire == "true")
    elif value is None and settings.unknown != "run":
        value = settings.unknown == "on"
    if value is None and last.value is None:
        return last
    cause = None if role is None else fire if value else "false"
    if isinstance(settings, CommandOutput) or not value:
        return Action(value, cause)
    pattern, topic = settings.pattern, settings if isinstance(settings, TopicOutput) else None
    if role == "fire" and fire == "hushed" and pattern in (None, "evacuation"):
        return Action(False, "false")
    if cause == "true" and topic and topic.on_fire is not None:
        pattern = "steady"
    elif cause == "true" and (pattern is None or (role == "siren" and pattern != "steady")):
        pattern = "evacuation"
    pulses = PATTERNS[pattern or "steady"]
    if topic and not pulses:
        repeat = _SECONDS_BETWEEN_REPEATS * bool(role) if topic.repeat is None else topic.repeat
        pulses = (repeat,) if repeat else ()
    return Action(True, cause, pulses)
