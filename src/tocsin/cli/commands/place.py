"""The `place` command."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tocsin.cli.options import Gamma, Json, SiteFile, check_output, output_option
from tocsin.cli.terminal.caveats import print_aim, print_coverage, print_weak, print_zone_counting
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import counted, listing, square_metres, table

if TYPE_CHECKING:
    from tocsin.model import Point
    from tocsin.placement.layout import Layout


def place(
    site: SiteFile,
    output: Annotated[Path, output_option("FILE", "The site file to write.")],
    gamma: Gamma = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Time for the solver, which gives the lower bound.")
    ] = 15.0,
    json: Json = False,
) -> None:
    """Choose where sensors hang: one for each room, or enough to see the floor several times."""
    from tocsin import api, formats

    check_output(output)
    with progress_bar("Placing"):
        layout = api.place(formats.load(site), gamma, time_limit=time_limit)
    placed = layout.site
    api.save(placed, output, like=site)
    if json:
        figures = {key: getattr(layout, key) for key in ("lower_bound", "covered", "complete")}
        rooms = {"rooms": [asdict(room) for room in layout.rooms]} if layout.rooms else {}
        print_json({"agents": len(placed.agents), **figures, **rooms})
    elif layout.rooms:
        _print_rooms(layout)
        alarm = " To make an alarm of it, add the line `panel: standard`." * (not placed.panel)
        print(f"Wrote {output}.{alarm}")
    else:
        percent = int(layout.covered * 10_000) / 100
        seers = counted(placed.placement.seers_at(placed.gamma), "sensor")
        nodes = counted(len(placed.agents), "node")
        print(f"With {nodes}, {percent:g}% of the floor is seen by at least {seers}.")
        shut = ", with the doors shut" * bool(placed.placement.sensor)
        print(
            f"It takes at least {layout.lower_bound}, judging by the positions that were tried and "
            f"by sample points of the floor{shut}."
        )
        print_coverage(placed, 10)
        print_zone_counting(placed)
        print_weak(placed)
        print_aim(placed, 10)
        if layout.covered < placed.placement.coverage:
            print(f"These sensors cannot cover {placed.placement.coverage:.1%} from the walls.")
        elif not layout.complete:
            print("Some nodes are too poorly linked; `tocsin plan` says which, and why.")
        print(f"Wrote {output}")
    finish(layout.complete)


def _print_rooms(layout: Layout) -> None:
    site, watched = layout.site, [room for room in layout.rooms if room.sensors]
    sensors = counted(sum(len(room.sensors) for room in watched), "motion sensor")
    print(f"{sensors} in {counted(len(watched), 'room')}. With the doors shut:")
    rows = [("Sensor", "At", "Facing", "Room", "Seen", "Doorways seen", "Unseen if it dies")]
    for room in watched:
        area, doorways = square_metres(room.area), f"{room.doorways_seen} of {room.doorways}"
        for name, unseen in room.sensors.items():
            place = _place(site.agents[name].at or room.middle), f"{site.agents[name].facing:g}°"
            rows.append((name, *place, area, f"{room.seen:.0%}", doorways, square_metres(unseen)))
    print("\n".join(table(rows)))
    if small := [room for room in layout.rooms if not (room.matters or room.sensors)]:
        named = [f"{_place(room.middle)} of {square_metres(room.area)}" for room in small]
        print(f"No sensor, being closets, bathrooms or skipped: {listing(named, 12)}.")
    print("Rooms are guessed from their size. To change one, give a point in it under `placement`,")
    print("as `watch: [x, y]` or `skip: [x, y]`. Check each spot: fitted cupboards count as floor.")
    poor = [room for room in layout.rooms if room.matters and room.seen <= 0.5]
    for room in poor:
        print(f"Warning: only {room.seen:.0%} of the room at {_place(room.middle)} is seen.")
    if not (poor or layout.complete):
        print("Some nodes are too poorly linked; `tocsin plan` says which, and why.")


def _place(point: Point) -> str:
    return f"[{point[0]:.1f}, {point[1]:.1f}]"
