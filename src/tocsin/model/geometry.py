"""What a site knows of its building, as plain numbers in metres."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from tocsin.errors import InputError, whole_number
from tocsin.timing import check_seconds

Point = tuple[float, float]
Ring = tuple[Point, ...]


@dataclass(frozen=True, repr=False)
class Backdrop:
    """The picture that a floor was read from. Its lower left corner is the origin."""

    jpeg: bytes
    width: float
    height: float


@dataclass(frozen=True, repr=False)
class Shape:
    """Polygons, each an outline followed by its holes. A ring ends where it starts.

    Shapely takes one as it is, and `Shape.of` takes Shapely's geometries.

    >>> square = Shape.of({"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 2]]]})
    >>> square.area, square.contains((1, 1))
    (4.0, True)
    """

    polygons: tuple[tuple[Ring, ...], ...] = ()
    backdrop: Backdrop | None = field(default=None, compare=False)
    interpretation: Interpretation | None = field(default=None, compare=False)

    @classmethod
    def of(cls, geometry: Any) -> Shape:
        """From a GeoJSON Polygon or MultiPolygon, or an object with ``__geo_interface__``."""
        geometry = getattr(geometry, "__geo_interface__", geometry)
        try:
            parts = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
            return cls(
                tuple(tuple(map(_ring, rings)) for rings in parts[geometry["type"]] if rings)
            )
        except (LookupError, TypeError, ValueError):
            raise InputError(
                "expected a GeoJSON Polygon or MultiPolygon of finite points"
            ) from None

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        if len(self.polygons) == 1:
            return {"type": "Polygon", "coordinates": self.polygons[0]}
        return {"type": "MultiPolygon", "coordinates": self.polygons}

    def __repr__(self) -> str:
        return f"<Shape: {self.area:.6g} m²>"

    @cached_property
    def area(self) -> float:
        """In square metres."""
        return math.fsum(
            _enclosed(ring) * (-1 if hole else 1)
            for rings in self.polygons
            for hole, ring in enumerate(rings)
        )

    def contains(self, point: Point) -> bool:
        """By the even-odd rule, so a point between two adjoining shapes is in just one."""
        x0, y0, x1, y1 = self._edges
        across = (y0 > point[1]) != (y1 > point[1])
        to_the_left = ((x1 - x0) * (point[1] - y0) - (point[0] - x0) * (y1 - y0)) * (y1 - y0) > 0
        return bool(np.count_nonzero(across & to_the_left) % 2)

    @cached_property
    def _edges(self) -> Any:
        edges = [(*a, *b) for rings in self.polygons for ring in rings for a, b in pairwise(ring)]
        return np.array(edges).reshape(-1, 4).T


@dataclass(frozen=True)
class Doubt:
    """A place where a floor may have been misread.

    The `text` is a sentence that says what is doubtful and names the key that corrects it.
    """

    at: Point
    text: str

    def __str__(self) -> str:
        x, y = (round(value, 2) + 0.0 for value in self.at)
        return f"at [{x:.10g}, {y:.10g}]: {self.text}"


@dataclass(frozen=True)
class Interpretation:
    """What was guessed in reading a floor from a picture or a drawing."""

    #: The gaps in outer walls that were closed.
    closed: Shape = Shape()
    #: The parts that could be floor and were left out, a polygon for each.
    left_out: Shape = Shape()
    doubts: tuple[Doubt, ...] = ()
    rooms: tuple[Shape, ...] = ()
    #: The file's path, and a sentence on what was made of it.
    source: str = ""
    summary: str = ""
    #: Where there is no `Backdrop`, the source's walls and then its other lines, as rows of points.
    lines: tuple[Any, ...] = field(default=(), compare=False, repr=False)


def length_of(path: Sequence[Point]) -> float:
    return math.fsum(math.dist(a, b) for a, b in pairwise(path))


def point_along(path: Sequence[Point], distance: float) -> tuple[Point, float]:
    """The point so far along a path, or its end, and the heading there in radians."""
    heading = 0.0
    for (ax, ay), (bx, by) in pairwise(path):
        if step := math.hypot(bx - ax, by - ay):
            heading = math.atan2(by - ay, bx - ax)
            if distance < step:
                return (ax + (bx - ax) * distance / step, ay + (by - ay) * distance / step), heading
            distance -= step
    return path[-1], heading


def _ring(points: Any) -> Ring:
    ring = tuple((float(point[0]), float(point[1])) for point in points)
    if len(ring) < 3 or not math.isfinite(sum(map(sum, ring))):
        raise ValueError
    return ring if ring[0] == ring[-1] else (*ring, ring[0])


def _enclosed(ring: Ring) -> float:
    x, y = (np.array(ring) - ring[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2


@dataclass(frozen=True)
class Placement:
    """The sensors that `place` may add, and the share of the floor that they must cover.

    With `need`, a zone is true when that many of its sensors trip within `hold` seconds, and
    `spare` more should see each point. The `sensor` "pir" looks from its wall into the room.
    With the `cover` "rooms", each room that matters gets a PIR, and each PIR is a zone. The points
    under `watch` and `skip` are in rooms that are to have one, and none, whatever their size.
    """

    range: float | None = None
    fov: float = 360.0
    coverage: float = 0.99
    sensor: str | None = None
    need: int | None = None
    spare: int = 0
    hold: float | None = None
    cover: str | None = None
    watch: tuple[Point, ...] = ()
    skip: tuple[Point, ...] = ()

    def __post_init__(self) -> None:
        check_sensor(self.range, self.fov, ("placement",))
        if self.range == 0:
            raise InputError("range is 0; such a sensor sees nothing", path=("placement", "range"))
        if not 0 < self.coverage <= 1:
            cause = f"coverage is {self.coverage:g}; it is a share above 0 and up to 1"
            raise InputError(cause, path=("placement", "coverage"))
        if self.sensor not in (None, "pir"):
            cause = f"sensor is {self.sensor!r}; say 'pir', or leave it out for cameras and radar"
            raise InputError(cause, path=("placement", "sensor"))
        if self.sensor and (self.range is None or self.fov > 180):
            cause = "a PIR on a wall has a 'range', and a 'fov' of up to 180"
            raise InputError(cause, path=("placement", "fov" if self.range else "range"))
        if self.need is not None and not whole_number(
            "need", self.need, 100, ("placement", "need")
        ):
            raise InputError(
                "need is 0, so a zone would always be true", path=("placement", "need")
            )
        whole_number("spare", self.spare, 100, ("placement", "spare"))
        if self.hold is not None:
            check_seconds("hold", self.hold, ("placement", "hold"))
        if not self.counts and (self.spare or self.hold is not None):
            key = "spare" if self.spare else "hold"
            raise InputError(f"{key} goes with 'need' or 'sensor: pir'", path=("placement", key))
        self._check_cover()

    def _check_cover(self) -> None:
        if self.cover not in (None, "rooms"):
            cause = f"cover is {self.cover!r}; say 'rooms', or leave it out to cover the floor"
            raise InputError(cause, path=("placement", "cover"))
        if self.cover and not self.sensor:
            raise InputError("'cover: rooms' goes with 'sensor: pir'", path=("placement", "cover"))
        for key in ("need", "spare") if self.cover else ():
            if getattr(self, key):
                cause = f"with 'cover: rooms' each sensor counts alone; leave out '{key}'"
                raise InputError(cause, path=("placement", key))
        for key in () if self.cover else ("watch", "skip"):
            if getattr(self, key):
                raise InputError(f"{key} goes with 'cover: rooms'", path=("placement", key))

    @property
    def counts(self) -> bool:
        """Whether zones count their sensors, rather than vote."""
        return bool(self.need or self.sensor)

    def need_at(self, gamma: int) -> int | None:
        """The zones' `need`. For PIRs it is by default the least that γ of them cannot reach."""
        return (1 if self.cover else self.need or gamma + 1) if self.counts else None

    def seers_at(self, gamma: int) -> int:
        """How many agents should see each point of the floor."""
        return need + self.spare if (need := self.need_at(gamma)) else 2 * gamma + 1


def check_sensor(range: float | None, fov: float, path: tuple[str, ...]) -> None:
    if range is not None and not 0 <= range < math.inf:
        raise InputError(f"range is {range:g}; it is a distance in metres", path=(*path, "range"))
    if not 0 < fov <= 360:
        raise InputError(f"fov is {fov:g}; it is above 0 and up to 360", path=(*path, "fov"))


@dataclass(frozen=True)
class Radio:
    """How positions make links: within `range` metres, or in line of sight, or either."""

    range: float | None = None
    line_of_sight: bool = False


@dataclass(frozen=True)
class Zoning:
    """How the floor becomes inputs: the named `rooms` or, with none, zones chosen for it.

    `decisions` are as they were written, naming whole rooms and not their parts.
    """

    rooms: Mapping[str, Shape] = field(default_factory=dict)
    decisions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Coverage:
    """The floor that no agent sees, and the floor that some see but fewer than 2γ + 1."""

    blind: Shape
    thin: Shape
    #: The blind and the thin square metres of each named room that has any.
    rooms: Mapping[str, tuple[float, float]] = field(default_factory=dict)
