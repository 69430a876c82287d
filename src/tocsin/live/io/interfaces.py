"""What the services of a node, HTTP and MQTT, may ask of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from tocsin.live.config.folder import Folder
from tocsin.protocol import Change, Value
from tocsin.protocol.results import PanelStatus

if TYPE_CHECKING:  # it needs the `live` extra
    from tocsin.live.io.lockout import Gate
    from tocsin.live.io.notify.sender import Sender
    from tocsin.protocol.signed.phones import PhoneList


class Host(Protocol):
    """A running agent. `Node` describes each member."""

    folder: Folder
    gate: Gate | None
    sender: Sender | None
    listeners: list[Callable[[Change], object]]
    panel_listeners: list[Callable[[PanelStatus], object]]
    reports: dict[str, Callable[[], object]]

    @property
    def outputs(self) -> Sirens | None: ...

    @property
    def phones(self) -> PhoneList | None: ...

    def keypad_view(self) -> dict[str, object] | None: ...

    def read(self, readings: Mapping[str, Value]) -> None: ...

    def command(
        self, command: str, who: str | None, id: str | None, *, area: str | None
    ) -> dict[str, Any]: ...

    def is_stuck(self) -> bool: ...

    def log(self) -> list[dict[str, object]]: ...

    def status(self) -> dict[str, Any]: ...


class Sirens(Protocol):
    """What a walk test may ask of the outputs. `OutputGroup` describes it."""

    def chirp(self, place: int) -> str | None: ...


class Outlet(Protocol):
    """What outputs may ask of the connection to the broker."""

    #: Called whenever the broker comes or goes. They must not block.
    watchers: list[Callable[[], object]]

    def send(self, topic: str, payload: str | None, retain: bool) -> None:
        """Publish now, unless `payload` is None. With no broker, an `OSError` says why."""
