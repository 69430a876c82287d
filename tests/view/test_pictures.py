"""Pictures are read back: their words from the SVG, and their paint from the PNG."""

import html
import re
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from PIL import Image
from reference import random_site

import tocsin
from tocsin.errors import InputError, square_metres
from tocsin.logic import evaluate
from tocsin.view.canvas import Canvas
from tocsin.view.pictures import draw, draw_disagreement, draw_story
from tocsin.view.report import linear_plan
from tocsin.view.states import snapshot

FLOOR = """
gamma: 1
floor:
  outline: [[0, 0], [12, 0], [12, 6], [0, 6]]
  obstacles: [[[8, 2], [9, 2], [9, 4], [8, 4]]]
agents: {a: {at: [0, 0]}, b: {at: [0, 6]}, c: {at: [0, 3]}}
links: {range: 7}
zones: auto
"""


@pytest.fixture
def floor(tmp_path):
    (tmp_path / "floor.yaml").write_text(FLOOR)
    return tocsin.plan(tocsin.load(tmp_path / "floor.yaml"))


def words(path):
    return [html.unescape(text) for text in re.findall("<!-- (.*) -->", path.read_text("utf-8"))]


def test_the_legend_gives_the_areas(floor, tmp_path):
    draw(floor, path := tmp_path / "floor.svg")
    coverage = floor.site.coverage
    assert coverage.blind.area > 0 and coverage.thin.area > 0
    assert {
        f"blind: {square_metres(coverage.blind.area)}",
        f"thinly seen: {square_metres(coverage.thin.area)}",
        "3 agents",
        "2 m",
    } <= set(words(path))


def test_a_zone_is_painted_only_while_it_holds_an_intruder(floor, tmp_path):
    def painted(**scenario):
        draw(floor, tmp_path / "run.png", run=tocsin.simulate(floor, **scenario))
        pixels = np.array(Image.open(tmp_path / "run.png").convert("RGB"))
        return (pixels == (0xFF, 0xE2, 0x8A)).all(axis=2).mean()

    assert painted() < 0.001 < 0.2 < painted(intruders=[(3, 3)])


def test_a_route_shows_who_is_left_out_and_by_which_cut(tmp_path):
    links = [[a != b and (max(a, b) < 4 or min(a, b) > 1) for a in range(5)] for b in range(5)]
    plan = tocsin.plan(tocsin.Site.from_matrices(links, [1, 1, 1, 0, 0], gamma=1))
    draw(plan, path := tmp_path / "route.svg", input="u1")
    assert {"observer", "served", "left out", "in a cut", "route"} <= set(words(path))
    assert any("4 of 5 agents served" in text for text in words(path))


@pytest.mark.parametrize("seed", range(8))
def test_states_follow_the_decisions(seed):
    site = random_site(seed, 1, decisions={"x": "u1 and not u2", "y": "u1 or u2"})
    plan = tocsin.plan(site)
    run = tocsin.simulate(plan, {"u1": True}, {"a1": "invert", "a2": "silent"})
    for round in range(len(run.disagreement)):
        expected = []
        for held in list(run.estimates(round).values())[2:]:
            made = [evaluate(rule, held) for rule in site.rules.values()]
            expected.append("wrong" if False in made else "unknown" if None in made else "right")
        assert snapshot(plan, run, round).states == ["faulty", "faulty", *expected]


def test_a_story_and_its_plot_name_each_run(floor, tmp_path):
    plans = {"_linear $a^$": linear_plan(floor.site), "robust": floor}
    runs = {
        k: tocsin.simulate(p, {}, {"a": "sensor"}, intruders=[(3, 3)]) for k, p in plans.items()
    }
    draw_story([(k, plans[k], runs[k], 50) for k in plans], story := tmp_path / "story.svg")
    draw_disagreement(runs, plot := tmp_path / "plot.svg")
    assert set(plans) <= set(words(story)) & set(words(plot))
    notes = [text for text in words(story) if text.startswith("Round 50")]
    assert [int(note.split()[-1]) for note in notes] == [r.disagreement[-1] for r in runs.values()]


def test_names_are_not_mathematics_and_files_are_reproducible(tmp_path):
    names = [r"$\nosuch$", "<b>&", "厨房"]
    site = tocsin.Site.from_matrices(np.ones((3, 3)), [1, 0, 0], agents=names)
    plan = tocsin.plan(replace(site, name="$a^$"))
    for name in "one.svg", "two.SVG":
        draw(plan, tmp_path / name)
    assert {*names, "$a^$"} <= set(words(tmp_path / "one.svg"))
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.SVG").read_bytes()


def test_a_lone_agent_can_be_drawn(tmp_path):
    draw(tocsin.plan(tocsin.Site.from_matrices([[0]], [[1]])), tmp_path / "one.svg", input="u1")
    assert "a1" in words(tmp_path / "one.svg")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.jpg", {}, r"\.png, \.svg or \.pdf"),
        ("a.png", {"input": "nowhere"}, "unknown input"),
        ("a.png", {"round": 2}, "no run"),
    ],
)
def test_bad_arguments_write_nothing(floor, tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        draw(floor, tmp_path / name, **options)
    assert not (tmp_path / name).exists()


@pytest.fixture(scope="module")
def patrol():
    return tocsin.plan(tocsin.load(files("tocsin") / "examples" / "patrol.yaml"), method="self")


def test_self_routing_has_patrols_to_draw_but_no_route(patrol, tmp_path):
    tocsin.report(patrol, path := tmp_path / "patrol.svg")
    assert "patrol" in words(path) and any("method self" in text for text in words(path))
    with pytest.raises(InputError, match="self"):
        tocsin.report(patrol, tmp_path / "route.svg", input=patrol.inputs[0])
    assert not (tmp_path / "route.svg").exists()


def test_a_run_is_drawn_with_agents_and_links_as_they_are_then(patrol, tmp_path, monkeypatch):
    canvases, state = [], Canvas.state
    monkeypatch.setattr(Canvas, "state", lambda *args: (canvases.append(args[0]), state(*args)))
    tocsin.report(patrol, path := tmp_path / "run.svg", rounds=10)
    run = tocsin.simulate(patrol, rounds=10)
    at, (canvas,) = run.positions(10), canvases
    assert at != run.positions(0) and any(text.startswith("Round 10") for text in words(path))
    assert canvas.at.tolist() == [list(at[agent]) for agent in patrol.site.names]
    lines = [lines for lines in canvas.axes.collections if lines.get_zorder() == 4]
    drawn = {frozenset(map(tuple, ends)) for each in lines for ends in each.get_segments()}
    assert drawn == {frozenset([at[a], at[b]]) for a, b in run.links(10)}
