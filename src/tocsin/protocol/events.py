"""What an agent's core is told, and the effects that it asks for in return."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from tocsin.protocol.results import Command, LogEntry, PanelStatus
from tocsin.protocol.rules.decider import Change
from tocsin.protocol.rules.rule import Value

if TYPE_CHECKING:  # an agent with no panel need not load it
    from tocsin.protocol.signed.requests import KeeperRequest, KeeperResponse

#: The events that γ + 1 agents send, at the top priority.
URGENT = ("alarm", "fire", "duress")
#: What can be wrong with a sensor that still has a reading.
HealthKind = Literal["tamper", "overdue", "battery"]
HEALTH: tuple[HealthKind, ...] = get_args(HealthKind)


@dataclass(frozen=True)
class Message:
    """An event, told as its `opening`, then its `time` in seconds since 1970, then its `ending`."""

    event: str
    id: str
    time: float
    opening: str
    ending: str = ""
    zones: Sequence[str] = ()
    who: str | None = None
    #: Whether nothing in the house may show that it waits, fails or has been sent.
    covert: bool = False

    @property
    def urgent(self) -> bool:
        return self.event in URGENT


class Sensed(NamedTuple):
    """New levels from the agent's own sensors."""

    levels: Mapping[str, Value]


class Received(NamedTuple):
    """A frame that claims to be from a neighbour, or from none. Networks are numbered from 0."""

    sender: str | None
    frame: bytes
    network: int = 0


class Reachable(NamedTuple):
    """A neighbour has come into reach."""

    neighbour: str


class PanelCommand(NamedTuple):
    """A command from someone who has been let in. The `Reply` bears its `ticket`."""

    ticket: int
    command: Command
    #: The seconds since 1970 by the agent's own clock, with which a keypad numbers its order.
    time: float = 0.0
    #: Whether the other keepers are given it too.
    to_each: bool = False


class KeeperCall(NamedTuple):
    """A request to a keeper from an issuer that has been let in. The `Reply` bears its `ticket`."""

    ticket: int
    request: KeeperRequest


class Duress(NamedTuple):
    """A duress code has been given with this command, which follows as an event of its own."""

    command: Command


class Fault(NamedTuple):
    """That an `output`, `channel` or `network` fails, that the disk is `full`, or that a sensor
    is in poor health; or that this is over."""

    kind: Literal["output", "channel", "network", "full"] | HealthKind
    subject: str
    present: bool
    #: Whose it is, if not this agent's.
    agent: str = ""


class Stored(NamedTuple):
    """A `Store`, and all earlier ones of its name, are on the disk, unless there is a `failure`."""

    name: str
    serial: int
    failure: str | None = None


class Delivered(NamedTuple):
    """What came of a `Notify`, or of a `test` that the core did not ask for."""

    channel: str
    message: Message | None
    failure: str | None = None
    #: The seconds for which the server wants no request.
    wait: float = 0.0
    #: Whether only a message that gets through would show that the failure is over.
    refused: bool = False
    test: bool = False


class Tick(NamedTuple):
    """Time has passed. `time` is the seconds since 1970, by which messages are dated.
    No message is sent before a tick has given it."""

    time: float | None = None


class Send(NamedTuple):
    """A frame to be sent, on every network that the neighbour shares."""

    neighbour: str
    frame: bytes


class Store(NamedTuple):
    """A record to be written, and then reported as `Stored`."""

    name: str
    serial: int
    data: object


class Notify(NamedTuple):
    """A message to be delivered, or with none a connection to be tried, and then `Delivered`."""

    channel: str
    message: Message | None


class Reply(NamedTuple):
    """The answer to a `PanelCommand`, which is a `CommandResult`, or to a `KeeperCall`."""

    ticket: int
    result: KeeperResponse


class Log(NamedTuple):
    """A line for the process's log."""

    text: str
    warning: bool = False


AgentEvent = (
    Sensed
    | Received
    | Reachable
    | PanelCommand
    | KeeperCall
    | Duress
    | Fault
    | Stored
    | Delivered
    | Tick
)
#: A `Change` or a `PanelStatus` is to be announced, and a `LogEntry` kept in the keeper's log.
Effect = Send | Store | Notify | Reply | Log | Change | PanelStatus | LogEntry
Emit = Callable[[Effect], None]
