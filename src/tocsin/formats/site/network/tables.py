"""The tables that a site file names: agents with their positions, and links."""

from __future__ import annotations

from typing import Any

from tocsin.errors import InputError, shorten
from tocsin.formats.degrees import check_degrees
from tocsin.formats.graphs.network_builder import NetworkBuilder
from tocsin.formats.site.network.qualities import Threshold
from tocsin.formats.text import values
from tocsin.formats.text.extra_rows import is_total
from tocsin.formats.text.headers import as_header, is_heading, stem
from tocsin.formats.text.notation import Notation
from tocsin.formats.text.reading import FilePath
from tocsin.formats.text.rows import Row
from tocsin.formats.text.table import Column, Table, parse_table
from tocsin.model import Agent
from tocsin.model.geometry import check_sensor

_DEGREES = {
    axis: Column(axis, " ".join(f"{w} {w}_deg {w}_degrees {w}_dd gps_{w}" for w in words.split()))
    for axis, words in {"x": "longitude lon lng long", "y": "latitude lat"}.items()
}


def _coordinate(axis: str) -> Column:
    words = "{0}_m {0}_location location_{0} {0}_pos pos_{0} {0}_position position_{0} {0}_coord"
    words += " {0}_coordinate " + ("easting" if axis == "x" else "northing")
    return Column(
        axis, f"{words.format(axis)} {_DEGREES[axis].synonyms}", numeric=True, required=False
    )


_IF_LISTS = "if each row is an agent and its neighbours, give 'layout: neighbours' under 'links'"
_METRES = {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048, "in": 0.0254}
_ANGLE = {"degrees": 1}
_AGENTS = (
    Column(
        "name",
        "agent agent_name node_name node mote sensor device agent_id node_id mote_id sensor_id "
        "device_id id label mac mac_address ieee ieee_address eui64 hostname",
    ),
    _coordinate("x"),
    _coordinate("y"),
)
#: Read only under their headings, so that a table without a header stays name, x and y.
_SIGHT = (
    Column("range", "range_m sensor_range", numeric=True, required=False),
    Column("fov", "fov_deg field_of_view", numeric=True, required=False),
    Column("facing", "facing_deg", numeric=True, required=False),
)
_LINKS = (
    Column(
        "sender",
        "src source from tx transmitter sender_id src_id source_id from_id from_node from_node_id "
        "source_node node1 node_a agent1 agent_a src_mac source_mac",
    ),
    Column(
        "receiver",
        "dst dest destination target to rx receiver_id dst_id target_id to_id to_node to_node_id "
        "target_node node2 node_b agent2 agent_b dst_mac target_mac",
    ),
    Column(
        "quality",
        "link_quality pdr prr delivery_ratio reliability probability lqi rssi weight "
        "pdr_percent pdr_pct prr_percent prr_pct quality_percent quality_pct",
        numeric=True,
        required=False,
    ),
)
_DIRECTION = Column("directed", "type direction edge_type link_type")
_ONE_WAY = {"directed": True, "oneway": True, "undirected": False, "mutual": False, "twoway": False}


def add_agent_table(
    network: NetworkBuilder, text: str, file: FilePath, sight: bool, coordinates: str | None
) -> bool:
    """Add the agents of a table of name and, optionally, x, y and, with `sight`, their sensors.

    Returns whether its headings say that x and y are longitude and latitude.
    """
    table = parse_table(text, file, _AGENTS, network.notation)
    if not table.rows:
        raise InputError("this table has no agents", file=file)
    if not table.has_header and _starts_with_odd_name(table):
        raise table.unclear_start()
    line, (last, _, _) = table.rows[-1]
    if is_total(last):
        cause = f"{last!r} looks like a row of totals; remove it or, if it is an agent, move it up"
        raise InputError(cause, file=file, line=line)

    if sight and table.has_header and table.rows[0].cells[1]:
        table = parse_table(text, file, _AGENTS + _SIGHT, network.notation)

    degrees = _in_degrees(table)
    angular = degrees or coordinates in ("lat-lon", "lon-lat")
    if not angular and table.units.get("x") in _ANGLE:
        cause = "the row of units gives x in degrees"
        raise InputError(
            f"{cause}; give 'coordinates: lon-lat' or 'coordinates: lat-lon'", file=file
        )
    units = dict.fromkeys("xy", _ANGLE if angular else _METRES) | {"range": _METRES}
    scales = {c.name: table.scale(c.name, units.get(c.name, _ANGLE)) for c in table.columns}

    def measure(column: str, cell: str) -> float:
        return table.number(cell) * scales[column]

    def add(name: str, x: str, y: str, *sensor: str) -> None:
        if bool(x) != bool(y):
            raise InputError(f"this row has no {'y' if x else 'x'}; a position needs x and y")
        given: dict[str, Any] = {
            c.name: measure(c.name, v) for c, v in zip(_SIGHT, sensor, strict=False) if v
        }
        agent = Agent((measure("x", x), measure("y", y)) if x else None, **given)
        if degrees and agent.at:
            check_degrees(agent.at[1], agent.at[0])
        check_sensor(agent.range, agent.fov, ())
        network.declare(name, agent)

    table.each(add)
    naming = [heading for heading in table.others if is_heading(heading, _AGENTS[0])]
    network.note_ignored(table, [h for h in naming if network.also_call(table.others[h])])
    return degrees


def _in_degrees(table: Table) -> bool:
    x, y = (table.headings.get(axis, "") for axis in "xy")
    east, north = (
        is_heading(heading, _DEGREES[axis]) and not is_heading(heading, Column(axis))
        for heading, axis in ((x, "x"), (y, "y"))
    )
    if x and y and east != north:
        cause = f"the columns {x!r} and {y!r} do not go together"
        raise InputError(f"{cause}; give x and y, or latitude and longitude", file=table.file)
    return east and north


def is_link_header(cells: list[str]) -> bool:
    return as_header(Row(0, cells), ",", _LINKS) is not None


def add_link_table(
    network: NetworkBuilder,
    text: str,
    file: FilePath,
    directed: bool | None,
    least: Threshold | None,
    sure: bool,
) -> None:
    """Add the links of a table of sender, receiver and, optionally, quality and direction.

    Unless the caller is `sure`, the file may turn out to be a list of neighbours.
    """
    table = _link_table(text, file, sure, network.notation)
    if not table.has_header and not network.closed and _starts_with_strangers(table):
        raise table.unclear_start()
    qualities: dict[str, float] = {}

    def measure(sender: str, receiver: str, quality: str) -> None:
        if not quality and least:
            raise InputError("this row has no quality, which min_quality needs")
        if quality and quality not in qualities:
            if not (sure or table.has_header or values.is_number(table.ungrouped(quality))):
                raise InputError(f"expected a number, found {shorten(repr(quality))}; {_IF_LISTS}")
            qualities[quality] = table.number(quality, percent=True)

    table.each(measure)
    scale = f"{table.headings.get('quality', '')} {table.units.get('quality', '')}"
    floor = least.on_scale_of(qualities, scale, file) if least else None
    heading, stated = _directions(table) if directed is None else ("", [])
    directions = iter(stated)
    passed: dict[tuple[int, int], bool] = {}

    def add(sender: str, receiver: str, quality: str) -> None:
        one_way = next(directions, directed)
        good = floor is None or qualities[quality] >= floor
        ends = network.number(sender), network.number(receiver)
        if good:
            network.join(sender, receiver, not one_way)
        if floor is not None and one_way is None and ends[0] != ends[1]:
            if passed.get(ends[::-1], good) != good:
                raise InputError(
                    f"the link of {sender!r} and {receiver!r} meets min_quality in one direction "
                    "only; under 'links', give 'directed: true' if each row is one direction, "
                    "or 'directed: false' if one good row makes a link both ways"
                )
            passed[ends] = good

    table.each(add)
    network.note_ignored(table, [heading])


def _link_table(text: str, file: FilePath, sure: bool, notation: Notation) -> Table:
    try:
        table = parse_table(text, file, _LINKS, notation)
    except InputError as error:
        if sure or not any(sign in error.cause for sign in ("cannot tell", "without a header")):
            raise
        cause = f"{error.cause}. A matrix must be square, with the same names above and beside it"
        raise InputError(f"{cause}; {_IF_LISTS}", file=file, line=error.line) from None
    if not table.rows and not table.has_header:
        raise InputError("this table has no links", file=file)
    if not (sure or table.has_header):
        thirds = {
            row.cells[2] for row in table.rows if not row.cells[2] or values.is_number(row.cells[2])
        }
        names = {name for row in table.rows for name in row.cells[:2]}
        if "" in thirds and len(thirds) > 1 and thirds - {""} <= names:
            cause = "the third cell of a row could be a quality or an agent"
            raise InputError(f"{cause}; {_IF_LISTS}, and if not 'layout: pairs'", file=file)
    return table


def _directions(table: Table) -> tuple[str, list[bool | None]]:
    """The column that says which rows go one way, as Gephi's `Type` does, and what it says."""
    for heading, cells in table.others.items():
        if not is_heading(heading, _DIRECTION):
            continue
        known = _ONE_WAY | (values.TRUTH if is_heading(heading, Column("directed")) else {})
        words = [cell.lower().replace("-", "").replace(" ", "") for cell in cells]
        if not known.keys().isdisjoint(words):
            for row, cell, word in zip(table.rows, cells, words, strict=True):
                if word and word not in known:
                    cause = f"expected Directed or Undirected, found {shorten(repr(cell))}"
                    raise InputError(cause, file=table.file, line=row.line)
            return heading, [known.get(word) for word in words]
    return "", []


def _starts_with_odd_name(table: Table) -> bool:
    """Whether a bare list of names could start with a title, or a heading of its own."""
    (line, (first, x, _)), *rest = table.rows
    if x or len(rest) < 2:
        return False
    stems = {stem(row.cells[0]) for row in rest}
    set_apart = rest[0].line > line + 1 and rest[1].line == rest[0].line + 1
    return stem(first) not in stems and (len(stems) == 1 or set_apart)


def _starts_with_strangers(table: Table) -> bool:
    """Whether the first row could be a header in words of its own: no other name is like its."""
    sender, receiver, quality = table.rows[0].cells
    if quality or len(table.rows) < 2:
        return False
    others = {stem(name) for row in table.rows[1:] for name in row.cells[:2]}
    return others.isdisjoint({stem(sender), stem(receiver)})
