"""Rooms found on a floor, and one motion sensor for each that matters."""

import json

import pytest
import shapely
from shapely import affinity

import tocsin
from tocsin.errors import InputError
from tocsin.floor.rooms import find_rooms
from tocsin.floor.sight import geometry
from tocsin.model import Shape

ROOMS = {
    "living": (0, 0, 5, 4),
    "kitchen": (5.15, 0, 8.5, 4),
    "hall": (0, 4.15, 8.5, 5.25),
    "bedroom": (0, 5.4, 3.8, 8.6),
    "bath": (3.95, 5.4, 5.8, 8),
    "study": (5.95, 5.4, 8.5, 8.6),
    "closet": (-1.3, 6, -0.15, 7.4),
}
DOORS = [
    *((x, 3.9, x + 0.85, 4.3) for x in (3, 6)),
    *((x, 5.2, x + 0.8, 5.5) for x in (2.6, 4.3, 6.2)),
    (-0.2, 6.3, 0.1, 7),
]


def flat(turn=0, scale=1):
    """The floor, and the middle of each room."""

    def moved(shape):
        return affinity.rotate(affinity.scale(shape, scale, scale, origin=(0, 0)), turn, (0, 0))

    floor = shapely.union_all([shapely.box(*one) for one in (*ROOMS.values(), *DOORS)])
    return moved(floor), {name: moved(shapely.box(*box).centroid) for name, box in ROOMS.items()}


def written(tmp_path, floor, **placement):
    site = {
        "gamma": 1,
        "floor": {"geometry": floor.__geo_interface__},
        "links": {"range": 15},
        "placement": {"sensor": "pir", "cover": "rooms", **placement},
    }
    (tmp_path / "site.json").write_text(json.dumps(site))
    return tmp_path / "site.json"


def watched(layout, middles):
    zones = [geometry(one.area) for one in layout.site.inputs.values()]
    rooms = {geometry(one.shape): one.middle for one in find_rooms(layout.site.floor)}
    having = {room.middle for room in layout.rooms if room.sensors}
    found = {
        n
        for n, at in middles.items()
        for room in rooms
        if rooms[room] in having
        if room.contains(at)
    }
    assert all(any(zone.contains(middles[name]) for zone in zones) for name in found)
    return found


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("turn", "scale"), [(33, 1), (0, 1), (90, 0.93), (200, 1.1)])
def test_each_room_and_the_hall_get_one_sensor_and_a_walk_passes_two(tmp_path, turn, scale):
    floor, middles = flat(turn, scale)
    rooms = find_rooms(Shape.of(floor))
    assert len(rooms) == len(ROOMS)
    assert sum(room.shape.area for room in rooms) == pytest.approx(floor.area)
    layout = tocsin.place(tocsin.load(written(tmp_path, floor)))
    assert layout.complete and len(layout.site.agents) == 5
    assert watched(layout, middles) == ROOMS.keys() - {"bath", "closet"}
    zones = [geometry(one.area) for one in layout.site.inputs.values()]
    for room in rooms:
        for doorway in room.doorways:
            door = shapely.LineString(doorway.ends).centroid.buffer(0.6)
            both = min(room.shape.area, rooms[doorway.beyond].shape.area) > 6.5
            assert sum(zone.intersects(door) for zone in zones) >= 1 + both
    for room in layout.rooms:
        assert sum(room.sensors.values()) == pytest.approx(room.seen * room.area)


def test_one_point_gives_a_room_a_sensor_or_takes_it_away(tmp_path):
    floor, middles = flat()
    site = tocsin.load(written(tmp_path, floor, watch=[5, 7], skip=[[7, 2], [7, 7]]))
    layout = tocsin.place(site)
    assert watched(layout, middles) == {"living", "hall", "bedroom", "bath"}
    assert tocsin.place(layout.site).site.agents == layout.site.agents
    for suffix in "yaml", "plan.json":
        subject = layout.site if suffix == "yaml" else tocsin.plan(layout.site)
        tocsin.save(subject, tmp_path / f"again.{suffix}")
        again = tocsin.load(tmp_path / f"again.{suffix}")
        assert getattr(again, "site", again).placement == site.placement


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"skip": [30, 30]}, r"\(30, 30\) is in no room"),
        ({"need": 2}, "leave out 'need'"),
        ({"cover": "room"}, "say 'rooms'"),
        ({"cover": None, "watch": [1, 1]}, "watch goes with 'cover: rooms'"),
    ],
)
def test_a_wrong_key_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        tocsin.place(tocsin.load(written(tmp_path, flat()[0], **keys)))


def test_a_long_corridor_gets_more_than_one(tmp_path):
    layout = tocsin.place(tocsin.load(written(tmp_path, shapely.box(0, 0, 24, 1.5))))
    (corridor,) = layout.rooms
    assert len(corridor.sensors) == 2 and corridor.seen > 0.6


def test_the_result_goes_on_into_a_standard_panel(tmp_path, cli):
    said = cli("place", written(tmp_path, flat()[0]), "-o", "placed.yaml")
    assert said.status == 0 and said.out.startswith("5 motion sensors in 5 rooms.")
    assert "Unseen if it dies" in said.out and "or skipped: [4.9, 6.7] of 4." in said.out
    with open("placed.yaml", "a") as file:
        file.write(
            "panel: standard\nsensors: {front_door: {kind: door, gpio: 4, wired_to: room_2_2}}\n"
        )
    site = tocsin.load("placed.yaml")
    away = site.panel.modes["away"]
    assert all(name in away.follower for name in site.agents) and "front_door" in away.delayed
    assert tocsin.verify(tocsin.plan(site))
    assert cli("provision", "placed.yaml", "-o", "nodes").status == 0


@pytest.mark.slow
def test_a_real_flat_gets_one_in_each_room_and_none_in_its_bathrooms(data, tmp_path):
    floor = f"floor: {{file: '{data / 'floors/flat.jpg'}', scale: 0.034}}"
    text = f"gamma: 1\n{floor}\nlinks: {{range: 15}}\nplacement: {{sensor: pir, cover: rooms}}"
    (tmp_path / "flat.yaml").write_text(text)
    layout = tocsin.place(tocsin.load(tmp_path / "flat.yaml"))
    assert layout.complete and 5 <= len(layout.site.agents) <= 9
    assert min(room.area for room in layout.rooms if room.sensors) > 6
