"""The playback page in headless Chromium, held against the runs that it records."""

import json
import re
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from accessible import assert_accessible
from browser import LAPTOP, PHONE, offline, scrolls_sideways, tab_to, visit

import tocsin
from tocsin.errors import InputError, listing
from tocsin.view import places
from tocsin.view.states import snapshot

READ = """() => [...document.querySelectorAll(".rule")].map((panel, side) => {
    const all = (selector) => [...panel.querySelectorAll(selector)];
    const place = (mark) => mark.getAttribute("transform").match(/[-\\d.]+/g).map(Number);
    const rows = [...document.querySelector("#beliefs").rows];
    return {
        error: Number(panel.querySelector(".error").textContent),
        states: all(".node").map((node) => node.dataset.state),
        beliefs: rows.map((row) => row.cells[side + 1].textContent),
        at: all(".node").map(place),
        observing: all(".observing").map((mark) => place(mark.parentNode)),
        intruders: all(".intruder").map((mark) => place(mark.parentNode)),
        links: panel.querySelector(".links").getAttribute("d"),
        oneWay: panel.querySelector(".one-way").getAttribute("d"),
    };
})"""


@pytest.fixture
def opened(browser, tmp_path):
    @contextmanager
    def report(plan, viewport=LAPTOP, **scenario):
        tocsin.report(plan, path := tmp_path / "report.html", **scenario)
        with offline(browser, path, viewport) as page:
            yield page

    return report


@pytest.fixture(scope="module")
def patrol():
    return tocsin.plan(tocsin.load(files("tocsin") / "examples" / "patrol.yaml"), method="self")


@pytest.fixture
def clique():
    return tocsin.Site.from_matrices(1 - np.eye(5, dtype=int), [1, 1, 1, 0, 0], gamma=1)


def segments(d, at):
    """The pairs of agents' places that a path joins; arrowheads join none."""
    found = re.findall(r"M([-\d.]+) ([-\d.]+)L([-\d.]+) ([-\d.]+)(?=M|$)", d)
    pairs = [([float(a), float(b)], [float(c), float(d)]) for a, b, c, d in found]
    assert all(end in at for pair in pairs for end in pair)
    return pairs


def assert_shows(shown, plan, run, round, input):
    site, at = plan.site, shown["at"]
    left, _, right, top = places.bounds(site, places.positions(site))

    def projected(points):
        return (np.reshape(points, (-1, 2)) - (left, top)) * (1000, -1000) / (right - left)

    assert shown["error"] == run.disagreement[round]
    assert shown["states"] == snapshot(plan, run, round).states
    if site.floor:
        assert np.allclose(at, projected([run.positions(round)[a] for a in site.names]), atol=0.1)
    intruders = np.reshape(shown["intruders"], (-1, 2))
    assert intruders == pytest.approx(projected(run.intruders(round)), abs=0.1)
    both = segments(shown["links"], at)
    drawn = [*both, *(pair[::-1] for pair in both), *segments(shown["oneWay"], at)]
    assert sorted(drawn) == sorted(
        (at[site.number(a)], at[site.number(b)]) for a, b in run.links(round)
    )
    observers, estimates = run.observers(round), run.estimates(round)
    assert sorted(shown["observing"]) == sorted(at[site.number(a)] for a in observers[input])
    for agent, state, belief in zip(site.names, shown["states"], shown["beliefs"], strict=True):
        held = estimates[agent]
        true, unknown = (listing([n for n in held if held[n] is v]) for v in (True, None))
        sees = listing([name for name in site.inputs if agent in observers.get(name, ())], 3)
        expected = f"{state}; observes: {sees or 'nothing'}; true: {true or 'none'}"
        assert belief == expected + (unknown and f"; unknown: {unknown}")


def assert_plays_as_python(page, plans, input, **scenario):
    last = int(page.get_attribute("#round", "max"))
    runs = [tocsin.simulate(plan, **scenario | {"rounds": last}) for plan in plans]
    page.select_option("#input", label=input)
    page.click("#numbers summary")
    page.wait_for_selector("#beliefs tr")
    page.focus("#round")
    page.keyboard.press("Home")
    forth, back = range(last + 1), range(last, max(last - 4, -1), -1)
    for rounds, key in (forth, "ArrowRight"), (back, "ArrowLeft"):
        for round in rounds:
            assert page.text_content("#clock") == f"Round {round} of {last}"
            for shown, plan, run in zip(page.evaluate(READ), plans, runs, strict=True):
                assert_shows(shown, plan, run, round, input)
            page.keyboard.press(key)
    return runs


@pytest.mark.slow
def test_a_patrol_plays_as_in_python(opened, patrol):
    site = patrol.site
    robot = next(name for name, agent in site.agents.items() if agent.path)
    scenario = {"intruders": [site.agents[robot].path[-1]], "faults": {robot: "random"}}
    plans = tocsin.plan(site, method="relay"), patrol
    with opened(patrol, rounds=24, **scenario) as page:
        run, _ = assert_plays_as_python(page, plans, next(iter(site.inputs)), **scenario)
        assert robot in page.text_content("#faults")
    assert len(run.disagreement) == 25
    assert run.positions(0) != run.positions(10) and run.links(0) != run.links(10)


@pytest.mark.slow
def test_events_play_as_in_python_beside_the_plan_s_own_method(opened, clique):
    events = [(2, "u1", True), (5, "a1--a4", False), (5, "a2--a4", False), (12, "a1--a4", True)]
    plans = [tocsin.plan(clique, method=method) for method in ("direct", "self")]
    with opened(plans[0], events=iter(events)) as page:
        assert "Method direct" in page.text_content(".rule")
        longest = max(len(tocsin.simulate(plan, events=events).disagreement) for plan in plans)
        assert page.get_attribute("#round", "max") == str(longest - 1)
        planned, routed = assert_plays_as_python(page, plans, "u1", events=events)
        page.locator("#round").fill("5")
        assert page.text_content("#happening") == "True: u1. 8 links. Lost: a1–a4 and a2–a4."
    assert planned.disagreement != routed.disagreement


def test_an_input_that_counts_names_its_tripped_sensors(opened, clique):
    site = replace(clique, inputs={"u1": replace(clique.inputs["u1"], need=2, hold=30)})
    plans = [tocsin.plan(site, method=method) for method in ("relay", "self")]
    events = [(2, "u1@a1", True), (5, "u1@a3", True)]
    with opened(plans[0], events=events) as page:
        assert_plays_as_python(page, plans, "u1", events=events)
        for round, true, tripped in ("4", "no input", "a1"), ("5", "u1", "a1 and a3"):
            page.locator("#round").fill(round)
            assert page.text_content("#happening").startswith(f"True: {true}.")
            assert f"2 of 3 within 30 s. Tripped: {tripped}." in page.text_content("#watching")


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE])
@pytest.mark.slow_after_first
def test_the_keyboard_is_enough_and_the_page_fits(opened, patrol, viewport):
    with opened(patrol, viewport, rounds=3) as page:
        assert not scrolls_sideways(page)
        tab_to(page, "#play")
        page.keyboard.press("Enter")
        assert page.text_content("#play") == "Pause"
        page.wait_for_selector("#play:text('Play')")
        assert page.text_content("#clock") == "Round 3 of 3"
        tab_to(page, ".node")
        for name, agent in patrol.site.agents.items():
            assert page.text_content(".belief").startswith(f"{name}: ")
            if agent.path:
                assert not page.get_attribute(".rule .sight", "d")
            page.keyboard.press("ArrowRight")


def test_names_stay_text(opened, tmp_path):
    name = "</script><b id=bold>x"
    site = {"name": name, "agents": [name, "b"], "inputs": {"u": [name]}, "links": [[name, "b"]]}
    (tmp_path / "site.json").write_text(json.dumps(site))
    plan = tocsin.plan(tocsin.load(tmp_path / "site.json"), method="self")
    with opened(plan, input="u", faults={name: "silent"}) as page:
        assert page.text_content("h1") == name and name in page.text_content("#faults")
        assert page.text_content("#watching") == f"u is observed by {name}."
        assert not page.locator("#bold").count()


def test_a_scenario_opens_the_page_to_try(opened, clique):
    scenario = {"inputs": {"u1": True}, "faults": {"a1": "stuck0"}}
    with opened(clique, rounds=1, **scenario) as page:
        assert page.locator("#chips button").count() == 2
        assert page.text_content("#clock").startswith("Round 1 of")
        error = tocsin.simulate(clique, **scenario).disagreement[1]
        assert page.locator(".error").last.text_content() == str(error)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"input": "u9"}, "u9"),
        ({"faults": {"a1": "lazy"}}, "lazy"),
        ({"rounds": 2001}, "rounds"),
        ({"events": [(2500, "u1", True)]}, "a page holds 2,000"),
    ],
)
def test_a_bad_scenario_writes_nothing(clique, tmp_path, scenario, message):
    with pytest.raises(InputError, match=message):
        tocsin.report(tocsin.plan(clique, method="self"), tmp_path / "out.html", **scenario)
    assert not list(tmp_path.iterdir())


def test_the_command_takes_the_scenario_of_simulate(cli, browser, tmp_path):
    (tmp_path / "events.csv").write_text(table := "round,input,value\n2,cage,1\n")
    command = ["report", files("tocsin") / "examples" / "patrol.yaml", "--events", "events.csv"]
    options = ["--set", "dock=1", "--fault", "dock-1=stuck0", "--intruder", "3,1", "--rounds", 4]
    assert cli(*command, *options, "-o", "run.html").out.startswith("Wrote run.html")
    with visit(browser, (tmp_path / "run.html").as_uri()) as (page, _):
        assert page.text_content("#clock") == "Round 4 of 4"
        assert page.text_content("#happening").startswith("True: dock and cage.")
        assert "dock-1" in page.text_content("#faults")
        assert "No zone holds the intruder at 3, 1" in page.text_content("main")
    assert cli(*command, "-o", "events.csv").status == 2
    assert (tmp_path / "events.csv").read_text() == table


def test_agents_that_make_no_decision_are_bystanders_under_both_rules(opened, clique):
    plan = tocsin.plan(replace(clique, needed_by=("a5",)), method="self")
    with opened(plan, inputs={"u1": True}) as page:
        for shown in page.evaluate(READ):
            assert (shown["error"], shown["states"]) == (0, ["bystander"] * 4 + ["right"])
        assert (
            page.locator(".tally").first.text_content() == "1 of 1 sound agent right; 4 bystanders"
        )


def test_the_page_passes_axe(opened, patrol):
    with opened(patrol, intruders=[(3, 1)], faults={"dock-1": "invert"}, rounds=4) as page:
        assert_accessible(page)
