"""Pictures of every kind are read rightly, or with a warning, or refused by name."""

import itertools
from pathlib import Path

import pytest
import shapely
from formats.floors.drawn_plans import CLEAN, DOUBTFUL, THEMES, plan, view_in_3d

import tocsin

PICTURES = Path(__file__).parent / "pictures"
QUICK = [("hatched", "dark rooms", 0), ("balcony", "clear and pale", 0)]


@pytest.fixture
def floor_in(put, site_of):
    def read(data, keys, suffix="png"):
        put(f"plan.{suffix}", data if isinstance(data, bytes) else (PICTURES / data).read_bytes())
        return site_of(f"floor: {{file: plan.{suffix}, {keys}}}").floor

    return read


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "area", "left_out", "said"),
    [
        ("storeys-merged", "scale: 0.025, inside: [8, 6]", 72, 144, None),
        ("outlined-walls", "width: 8", 42, 0, None),
        ("thin-wall-loses-room", "width: 10", 56, 10, "bring_in"),
        ("patio-as-floor", "width: 8", 42.6, 11.3, "bring_in"),
        ("vacuum-map", "width: 8", 45, 0, "robot vacuum"),
    ],
)
def test_each_kind_gives_its_floor_and_its_doubt(floor_in, name, keys, area, left_out, said):
    floor = floor_in(f"{name}.png", keys)
    assert floor.area == pytest.approx(area, rel=0.02) and len(floor.polygons) == 1
    assert floor.interpretation.left_out.area == pytest.approx(left_out, rel=0.05)
    assert [said in doubt.text for doubt in floor.interpretation.doubts] == [True] * bool(said)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "area"),
    [("thin-wall-loses-room", "width: 10", 66), ("patio-as-floor", "width: 8", 53.5)],
)
def test_the_point_of_a_doubt_brings_its_room_in(floor_in, name, keys, area):
    (doubt,) = floor_in(f"{name}.png", keys).interpretation.doubts
    floor = floor_in(f"{name}.png", f"{keys}, bring_in: {list(doubt.at)}")
    assert floor.area == pytest.approx(area, rel=0.02) and len(floor.polygons) == 1
    assert not floor.interpretation.doubts


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(6))
def test_a_view_in_3d_is_refused_by_name(floor_in, seed):
    with pytest.raises(tocsin.InputError, match="3D view"):
        floor_in(view_in_3d(seed), "width: 10")


@pytest.mark.parametrize(
    ("kind", "theme", "seed"),
    [
        case if case in QUICK else pytest.param(*case, marks=pytest.mark.slow)
        for case in itertools.product(CLEAN + DOUBTFUL, THEMES, range(2))
    ],
)
def test_no_floor_is_wrong_without_a_warning(floor_in, kind, theme, seed):
    drawn = plan(kind, theme, seed)
    keys = f"scale: {drawn.scale}, inside: {list(drawn.inside)}"
    try:
        floor = floor_in(drawn.data, keys, drawn.suffix)
    except tocsin.InputError as error:
        assert kind == "vacuum" and "robot vacuum" in error.cause
        return
    found, doubts = shapely.geometry.shape(floor), floor.interpretation.doubts
    partitions = drawn.floor.buffer(0.1).buffer(-0.1) - drawn.floor
    right = (found ^ drawn.floor).area < 0.06 * drawn.floor.area
    right &= (found & partitions).area < 0.35 * partitions.area
    assert right or doubts
    if kind in CLEAN and theme != "dark page":
        assert right and not doubts
