"""The keys that correct a floor, and the account of what was read once they are applied."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from tocsin.errors import InputError, counted, listing, square_metres
from tocsin.formats.floors import shapes
from tocsin.model import Point, Shape
from tocsin.model.geometry import Doubt, Interpretation

#: Metres across which two parts count as touching. The thinnest wall is thicker.
_TOUCH = 0.04
#: Metres from a correction within which it settles a doubt about a wall or a gap.
_NEAR = 0.5
#: Square metres from which a part with no doorway is worth a warning.
_ROOM = 4.0


class Draft:
    """A floor being corrected, with what was closed, left out and doubted."""

    def __init__(self, floor: Any, read: Interpretation) -> None:
        self.floor, self.read, self.doubts = floor, read, list(read.doubts)
        self.closed, self.left_out = _polygons(read.closed), _polygons(read.left_out)
        #: The points that the user has said are floor.
        self.wanted: list[Point] = []

    def bring_in(self, point: Point) -> None:
        """Make floor of the part left out at a point. On the floor, it confirms that room."""
        if part := _holding(self.left_out, point):
            self.left_out.remove(part)
            gaps = [
                gap
                for gap in self.closed
                if gap.dwithin(part, _TOUCH) and gap.dwithin(self.floor, _TOUCH)
            ]
            whole = shapes.merged([self.floor, part, *gaps])
            seam = whole.buffer(_TOUCH / 2, join_style="mitre")
            seam = seam.buffer(-_TOUCH / 2, join_style="mitre") & part.buffer(shapes.THICKEST)
            self.floor = shapes.tidied(shapes.merged([whole, seam]))
        elif not (part := _holding(_rooms(self.floor), point)):
            cause = f"no part that was left out holds {shapes.spot(point)}"
            if self.left_out:
                cause += f"; the nearest holds {_nearest(self.left_out, point)}"
            raise InputError(f"{cause}; 'openings' makes floor of any polygon")
        self.wanted.append(point)
        self._settle(part)

    def leave_out(self, points: list[Point]) -> None:
        """Take away the room at each point. In a part that was left out, it confirms that."""
        rooms = _rooms(self.floor) if points else []
        for index, point in enumerate(points):
            if not (room := _holding(self.left_out, point) or _holding(rooms, point)):
                cause = f"{shapes.spot(point)} is in no room"
                cause += f"; the nearest holds {_nearest(rooms, point)}"
                raise InputError(cause, path=("leave_out", index))
            if any(shapely.intersects_xy(room, *wanted) for wanted in self.wanted):
                cause = f"the room at {shapes.spot(point)} is also under 'bring_in'; choose one"
                raise InputError(cause, path=("leave_out", index))
            if room not in self.left_out:
                self.left_out.append(room)
                rest = self.floor - room.buffer(2 * shapes.GRID, join_style="mitre")
                self.floor = shapes.tidied(rest)
            self._settle(room)
        if self.floor.is_empty:
            raise InputError("this leaves no floor", path=("leave_out",))

    def redraw(self, floor: Any) -> None:
        """Take the floor as an obstacle or an opening has changed it."""
        if self.doubts:
            self._settle(shapes.tidied(shapely.symmetric_difference(self.floor, floor)))
        self.floor = floor

    def keep(self, inside: Point) -> None:
        """Keep only the connected part at a point, and those that were brought in."""
        kept = [shapes.part_at(self.floor, inside)]
        self.wanted.append(inside)
        for part in shapes.parts(self.floor):
            if not any(shapely.intersects_xy(part, *point) for point in self.wanted):
                self.left_out.append(part)
                self._settle(part)
            elif not shapely.intersects_xy(part, *inside):
                kept.append(part)
        self.floor = shapely.MultiPolygon(kept)

    def interpretation(self, source: Path) -> Interpretation:
        """What was read, as it stands after the corrections."""
        rest = (part - self.floor for part in self.left_out)
        left_out = [part for whole in rest for part in shapes.parts(shapes.tidied(whole))]
        closed = [
            gap
            for gap in self.closed
            if gap.dwithin(self.floor, _NEAR) and (gap & self.floor).area < gap.area / 2
        ]
        rooms = _rooms(self.floor)
        done = [
            f"closed {counted(len(closed), 'gap')} in outer walls" if closed else "closed no gap"
        ]
        area = square_metres(sum(part.area for part in left_out))
        done += [
            f"left out {counted(len(left_out), 'part')} ({area})"
            if left_out
            else "left nothing out"
        ]
        found = f"{square_metres(self.floor.area)} of floor in {counted(len(rooms), 'room')}"
        return replace(
            self.read,
            closed=shapes.shape_of(shapely.GeometryCollection(closed)),
            left_out=shapes.shape_of(shapely.GeometryCollection(left_out)),
            doubts=(*self.doubts, *self._cut_off()),
            rooms=tuple(map(shapes.shape_of, rooms)),
            source=str(source),
            summary=f"Read {source.name} as {found}; {listing(done)}.",
        )

    def _cut_off(self) -> list[Doubt]:
        """A doubt for each large part that no doorway reaches, and of which nothing was said."""
        known = [*self.wanted, *(doubt.at for doubt in self.doubts)]
        return [
            Doubt(
                shapes.middle(part),
                f"No doorway joins these {square_metres(part.area)} to the rest: 'openings' adds "
                "one, and if this is another plan, 'inside' picks the one to keep.",
            )
            for part in shapes.parts(self.floor)[1:]
            if part.area >= _ROOM and not any(shapely.intersects_xy(part, *at) for at in known)
        ]

    def _settle(self, area: Any) -> None:
        """Drop the doubts in an area and in the walls round it, but not those in the next room."""

        def settled(at: Point) -> bool:
            near = area.dwithin(shapely.Point(at), _NEAR)
            return area.intersects(shapely.Point(at)) or (
                near and not _holding([self.floor, *self.left_out], at)
            )

        self.doubts = [doubt for doubt in self.doubts if not settled(doubt.at)]


def _polygons(shape: Shape) -> list[Any]:
    return [
        shapes.merged([shapely.make_valid(shapely.Polygon(rings[0], rings[1:]))])
        for rings in shape.polygons
    ]


def _rooms(floor: Any) -> list[Any]:
    from tocsin.floor.rooms import find_rooms

    return [shapes.merged(_polygons(room.shape)) for room in find_rooms(shapes.shape_of(floor))]


def _holding(parts: list[Any], point: Point) -> Any:
    return next((part for part in parts if shapely.intersects_xy(part, *point)), None)


def _nearest(parts: list[Any], point: Point) -> str:
    return shapes.spot(shapes.middle(min(parts, key=shapely.Point(point).distance)))
