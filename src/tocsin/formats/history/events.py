"""The table of inputs, sensors and links that change, and of commands, during a simulation."""

from __future__ import annotations

from tocsin.errors import InputError, whole_number
from tocsin.formats.text import values
from tocsin.formats.text.notation import Notation
from tocsin.formats.text.reading import FilePath
from tocsin.formats.text.table import Column, read_table
from tocsin.model import Event, Site
from tocsin.model.scenario import MOST_ROUNDS, command_of, is_command, links_named
from tocsin.model.sensors import meanings, sensor_named

_COLUMNS = (
    Column("round", "step tick t time", numeric=True),
    Column("input", "input_name event name signal sensor link"),
    Column("value", "state reading level command"),
)


def read_events(
    path: FilePath, site: Site, *, encoding: str | None = None, decimal: str | None = None
) -> list[Event]:
    """Read rows of round, input and value. They come back in order of round."""
    notation = Notation.of(encoding, decimal).knowing([*site.inputs, *site.agents])
    table = read_table(path, _COLUMNS, notation)
    table.scale("round", {"rounds": 1, "s": 1})
    if not table.rows and not table.has_header:
        raise InputError("this table has no events", file=path)
    spellings = {values.look_of(name): name for name in site.inputs}
    sensors = (f"{name}@{agent}" for name, event in site.inputs.items() for agent in event.seen_by)
    keepers = [f"panel@{agent}" for agent in site.panel.kept_by] if site.panel else []
    spellings = {values.look_of(name): name for name in (*keepers, *sensors)} | spellings
    given: dict[tuple[int, str], bool | str] = {}

    def read(round_: str, name: str, value: str) -> Event:
        if not meanings(site, name):
            name = spellings.get(values.look_of(name), name)
        if values.may_be_thousands(round_ := table.ungrouped(round_)):
            if not decimal:
                advice = f"write it in digits alone{notation.to_choose_mark(round_)}"
                raise InputError(f"{round_!r} is ambiguous; {advice}")
            round_ = f"{table.number(round_):.4f}"
        when = whole_number("the round", values.whole(round_), MOST_ROUNDS)
        if is_command(site, name):
            said = value if name.lower().startswith("panel") else values.truth(value)
            command_of(site, name, said)
            return Event(when, name, said)
        if meanings(site, name):
            sensor_named(site, name)
        else:
            links_named(site, name)
            value = {"up": "1", "down": "0"}.get(value.lower(), value)
        event = Event(when, name, values.truth(value))
        if given.setdefault((event.round, name), event.value) != event.value:
            raise InputError(
                f"an earlier row gives {name!r} the other value in round {event.round}"
            )
        return event

    return sorted(table.each(read), key=lambda event: event.round)
