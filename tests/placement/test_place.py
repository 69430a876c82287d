from pathlib import Path

import numpy as np
import pytest
import shapely
from floor.test_floor import assert_zones_are_true
from scipy.spatial.distance import pdist

import tocsin
from tocsin.floor.sight import geometry

TWO_ROOMS = """# Two rooms and a narrow door.
gamma: 1
floor:
  outline: [[0, 0], [9, 0], [9, 4], [0, 4]]
  obstacles: [[[4.4, 0], [4.6, 0], [4.6, 3], [4.4, 3]]]
"""


@pytest.mark.parametrize(
    "rest",
    [
        "links: {line_of_sight: true}\nplacement: {coverage: 1}",
        "links: {range: 3}\nplacement: {range: 6}",
        "links: {range: 6}\nplacement: {fov: 100}\n"
        "agents: {s1: {at: [1, 1], range: 2}, siren: {at: [8, 2], range: 0}}",
    ],
)
@pytest.mark.slow
def test_the_placed_site_is_covered_and_plans_whole(cli, rest):
    Path("site.yaml").write_text(TWO_ROOMS + rest)
    result = cli("place", "site.yaml", "-o", "placed.yaml", "--time-limit", "1", "--json")
    before, site = tocsin.load("site.yaml"), tocsin.load("placed.yaml")
    assert (
        result.status,
        cli("plan", "placed.yaml").status,
        cli("verify", "placed.yaml").status,
    ) == (0, 0, 0)
    assert 3 <= result.json["lower_bound"] <= result.json["agents"] == len(site.agents) <= 16
    gaps = site.coverage.blind.area + site.coverage.thin.area
    assert result.json["covered"] == pytest.approx(1 - gaps / site.floor.area)
    assert result.json["covered"] >= site.placement.coverage
    assert before.agents.items() <= site.agents.items()
    new = [agent.at for name, agent in site.agents.items() if name not in before.agents]
    assert shapely.distance(geometry(site.floor).boundary, shapely.points(new)).max() < 0.05
    assert_zones_are_true(site, np.random.default_rng(0), 50)


@pytest.mark.slow
def test_a_floor_that_cannot_be_covered_from_the_walls_is_an_honest_no(cli):
    Path("site.yaml").write_text(
        TWO_ROOMS.replace("gamma: 1", "") + "links: {range: 9}\nplacement: {range: 1}"
    )
    result = cli("place", "site.yaml", "-o", "placed.yaml", "--time-limit", "1")
    assert (result.status, "cannot cover" in result.out) == (1, True)
    assert tocsin.load("placed.yaml").coverage.blind.area > 5


def test_placing_needs_a_floor_and_a_way_to_link(cli):
    for text, message in (
        (TWO_ROOMS, "say how new agents link"),
        ("agents: [a]", "needs a site with a 'floor'"),
    ):
        Path("site.yaml").write_text(text)
        assert message in cli("place", "site.yaml", "-o", "placed.yaml").err


@pytest.mark.parametrize(
    ("file", "keys"),
    [("apartment.geojson", ""), ("cumberland.yaml", "inside: [33.75, 15]")],
)
@pytest.mark.slow
def test_zones_are_true_on_real_floors(data, tmp_path, file, keys):
    floor = f"floor: {{file: '{data / 'floors' / file}', {keys}}}"
    (tmp_path / "site.yaml").write_text(f"gamma: 1\n{floor}\nlinks: {{line_of_sight: true}}")
    layout = tocsin.place(tocsin.load(tmp_path / "site.yaml"), time_limit=1)
    plan = tocsin.plan(layout.site)
    assert (layout.complete, plan.complete, tocsin.verify(plan).ok) == (True, True, True)
    assert_zones_are_true(layout.site, np.random.default_rng(0), 300)


def test_thin_floor_does_not_weaken_the_main_alarm_and_is_called_weak(cli):
    decisions = "decisions: {alarm: anywhere, doubt: thin_floor}"
    Path("site.yaml").write_text(
        f"{TWO_ROOMS}links: {{range: 9}}\nplacement: {{coverage: 0.6}}\n{decisions}"
    )
    assert "no agents yet" in cli("verify", "site.yaml").err
    result = cli("place", "site.yaml", "-o", "placed.yaml", "--time-limit", "1")
    assert "1 faulty node can falsify doubt." in result.out
    site = tocsin.load("placed.yaml")
    for liar in site.names:
        decided = tocsin.simulate(site, faults={liar: "stuck1"}).decisions
        assert {own["alarm"] for agent, own in decided.items() if agent != liar} == {False}


def test_sensors_are_spread_out_where_it_costs_nothing(tmp_path):
    (tmp_path / "site.yaml").write_text(
        "gamma: 1\nfloor: [[0, 0], [6, 0], [6, 4], [0, 4]]\nlinks: {range: 9}"
    )
    agents = tocsin.place(tocsin.load(tmp_path / "site.yaml")).site.agents.values()
    assert len(agents) == 3
    assert pdist([agent.at for agent in agents]).min() > 3
