import json
import math
from pathlib import Path

import pytest
import shapely

import tocsin
from tocsin.floor.sight import geometry
from tocsin.floor.survey import aim_warnings, sights
from tocsin.view.scene import scene

ROOMS = """gamma: 1
floor:
  outline: [[0, 0], [9, 0], [9, 4], [0, 4]]
  obstacles: [[[4.4, 0], [4.6, 0], [4.6, 3.1], [4.4, 3.1]]]
links: {range: 12}
decisions: {alarm: anywhere}
"""
#: Two PIRs watch the left room, and one of them looks on into the right.
FITTED = f"""{ROOMS}placement: {{sensor: pir}}
agents:
  a: {{at: [0, 0], fov: 90, facing: 45, sensors: {{anywhere: {{gpio: 4}}}}}}
  b: {{at: [0, 4], fov: 90, facing: 315}}
  c: {{at: [9, 4], fov: 90, facing: 225}}
"""


def load(folder, text):
    (folder / "site.yaml").write_text(text)
    return tocsin.load(folder / "site.yaml")


def placed(folder, keys, base=ROOMS):
    layout = tocsin.place(load(folder, f"{base}placement: {{{keys}}}"), time_limit=1)
    assert layout.complete
    tocsin.save(layout.site, folder / "placed.yaml")
    site = tocsin.load(folder / "placed.yaml")
    assert (site.placement, site.inputs) == (layout.site.placement, layout.site.inputs)
    return site


def alarms(plan, faults, zone=None):
    area = zone and geometry(plan.site.inputs[zone].area)
    intruders = [area.representative_point().coords[0]] if zone else []
    decided = tocsin.simulate(plan, faults=faults, intruders=intruders).decisions
    return {own["alarm"] for agent, own in decided.items() if agent not in faults}


@pytest.fixture(scope="module")
def lean(tmp_path_factory):
    return placed(tmp_path_factory.mktemp("lean"), "range: 8, fov: 90, need: 2, sensor: pir")


@pytest.mark.slow
def test_each_room_gets_two_on_its_walls_facing_in(lean):
    agents = lean.agents.values()
    assert sorted(agent.at[0] < 4.5 for agent in agents) == [False, False, True, True]
    walls = geometry(lean.floor).boundary
    assert shapely.distance(walls, shapely.points([agent.at for agent in agents])).max() < 0.05
    assert min(seen.area for seen in sights(lean).values()) > 15


def test_zones_count_sensors_that_see_all_of_them(lean):
    seen = sights(lean)
    for zone in lean.inputs.values():
        assert (zone.need, zone.hold, len(zone.seen_by) >= 2) == (2, 30, True)
        for agent in zone.seen_by:
            assert geometry(zone.area).difference(geometry(seen[agent])).area < 1e-6
    assert sum(zone.area.area for zone in lean.inputs.values()) >= 0.95 * lean.floor.area


def test_a_flaky_sensor_raises_nothing_but_without_a_spare_a_dead_one_hides(lean):
    plan = tocsin.plan(lean)
    assert (plan.complete, tocsin.verify(plan).ok) == (True, True)
    for agent in lean.names:
        assert alarms(plan, {agent: "stuck1"}) == {False}
        for name, zone in lean.inputs.items():
            enough = len(set(zone.seen_by) - {agent}) >= 2
            assert (alarms(plan, {agent: "silent"}, name) == {True}) == enough


@pytest.mark.slow
def test_with_a_spare_no_fault_hides_or_raises(tmp_path):
    site = placed(tmp_path, "sensor: pir, spare: 1, hold: 10")
    plan = tocsin.plan(site)
    spared = [name for name, zone in site.inputs.items() if len(zone.seen_by) >= 3]
    assert sum(site.inputs[name].area.area for name in spared) >= 0.95 * site.floor.area
    assert {(zone.need, zone.hold) for zone in site.inputs.values()} == {(2, 10)}
    for agent in site.names:
        assert alarms(plan, {agent: "stuck1"}) == {False}
        for name in spared:
            for fault in "silent", "stuck0":
                assert alarms(plan, {agent: fault}, name) == {True}


@pytest.mark.slow
def test_corners_are_found_in_a_room_that_is_askew(tmp_path):
    cos, sin = math.cos(0.4), math.sin(0.4)
    room = [[x * cos - y * sin, x * sin + y * cos] for x, y in [(0, 0), (5, 0), (5, 4), (0, 4)]]
    site = placed(tmp_path, "sensor: pir", f"gamma: 1\nfloor: {room}\nlinks: {{range: 9}}\n")
    assert len(site.agents) == 2


@pytest.mark.slow
def test_place_says_what_one_bad_sensor_can_do(cli):
    Path("site.yaml").write_text(ROOMS + "placement: {sensor: pir, need: 1}")
    out = cli("place", "site.yaml", "-o", "placed.yaml", "--time-limit", "1").out
    assert "1 flaky sensor can raise a false alarm; 'need: 2' prevents that." in out
    assert "1 dead sensor can hide an intruder" in out


def test_one_pin_serves_every_zone_through_a_plan_file(cli):
    Path("site.yaml").write_text(
        FITTED + "zones: {x: [[0, 0], [2, 0], [2, 4], [0, 4]], y: [[2, 0], [4, 0], [4, 4], [2, 4]]}"
    )
    assert cli("plan", "site.yaml", "-o", "plan.json").status == 0
    assert cli("provision", "plan.json", "-o", "out").status == 0
    config = json.loads(Path("out/a/agent.json").read_text())
    assert {zone: sensor["gpio"] for zone, sensor in config["sensors"].items()} == {"x": 4, "y": 4}
    assert config["holds"] == {"x": 30, "y": 30}


def test_a_room_that_too_few_see_is_unknown(tmp_path):
    site = load(tmp_path, FITTED + "zones: {far: [[5, 0], [9, 0], [9, 1], [5, 1]]}")
    assert site.inputs["far"].seen_by == ()
    assert site.coverage.rooms["far"][1] == pytest.approx(4)


@pytest.mark.parametrize(("facing", "warned"), [(270, True), (225, True), (90, False), (0, False)])
def test_a_sensor_that_faces_a_wall_is_warned_of(tmp_path, facing, warned):
    site = load(tmp_path, f"{FITTED}  d: {{at: [2, 0], fov: 90, facing: {facing}}}")
    assert [line[:14] for line in aim_warnings(site)] == ["d faces a wall"] * warned


def test_plan_and_the_report_warn_and_the_report_has_each_cone(cli):
    more = "  d: {at: [2, 0], fov: 90, facing: 270}\n  siren: {at: [1, 1], range: 0}"
    Path("site.yaml").write_text(FITTED + more)
    assert "Warning: d faces a wall" in cli("plan", "site.yaml").out
    cli("report", "site.yaml", "-o", "report.html")
    assert "Warning: d faces a wall" in Path("report.html").read_text()
    cones = scene(tocsin.load("site.yaml"))["cones"]
    assert [cone["agent"] for cone in cones] == [0, 1, 2, 3]
    assert max(cones[3]["wedge"][3::2]) < 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("sensor: sonar", "say 'pir'"),
        ("sensor: pir, fov: 360", "up to 180"),
        ("need: 0", "always be true"),
        ("spare: 1", "goes with 'need'"),
        ("need: 2, hold: -1", "hold"),
    ],
)
def test_bad_keys_are_refused(tmp_path, keys, message):
    with pytest.raises(tocsin.InputError, match=message):
        load(tmp_path, f"{ROOMS}placement: {{{keys}}}")
