"""Method signed in the simulator, in a replay, and on the page and the pictures."""

import itertools
import random
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
import reference
from browser import LAPTOP, offline
from typer import Exit

import tocsin
from tocsin.cli.commands.drill import drill
from tocsin.errors import InputError
from tocsin.model import FAULTS
from tocsin.model.recording import Recording, Signal
from tocsin.simulation.drill.result import Drill
from tocsin.simulation.engines.signed import lifetime
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.agent_view import KINDS
from tocsin.simulation.replay.question import Question
from tocsin.simulation.replay.running import replay_plan
from tocsin.simulation.scenario.conditions import STARTS, swayed
from tocsin.synthesis.planner import make_plan

PATROL = resources.files("tocsin") / "examples" / "patrol.yaml"
PANEL = Path(__file__).parents[2] / "samples" / "panel.yaml"


def signed(site):
    return tocsin.plan(site, method="signed")


def graph(n, links, observers, gamma=1, need=None):
    """Agents a1 to an with two-way links, and one input."""
    C = np.zeros((n, n), bool)
    for a, b in links:
        C[a - 1, b - 1] = C[b - 1, a - 1] = True
    site = tocsin.Site.from_matrices(C, np.isin(np.arange(1, n + 1), observers), gamma=gamma)
    return signed(replace(site, inputs={"u1": replace(site.inputs["u1"], need=need)}))


RING = [(a, a % 8 + 1) for a in range(1, 9)]
#: Three observers, whom a5 hears only through a4.
TAIL = [*itertools.combinations(range(1, 5), 2), (4, 5)]


def estimates(run, agent):
    return [run.estimates(time)[agent]["u1"] for time in range(len(run.disagreement))]


@pytest.mark.parametrize("gamma", [0, 1, 2])
@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 500), marks=pytest.mark.slow)])
def test_with_gamma_faults_nobody_ends_wrong_and_the_served_end_right(gamma, seeds):
    served = unknown = 0
    for seed in seeds:
        rng = random.Random(seed)
        site = (reference.counting_site if seed % 2 else reference.random_site)(seed, gamma)
        sparse = site.C & (np.random.default_rng(seed).random(site.C.shape) < 0.75)
        plan = signed(replace(site, links=tocsin.Site.from_matrices(sparse, site.V).links))
        faults = {agent: rng.choice(list(FAULTS)) for agent in rng.sample(site.names, gamma)}
        truth = {name: rng.random() < 0.5 for name in site.inputs}
        flips = [(rng.randrange(1, 9), name, value) for name, value in truth.items()]
        links = {"loss": rng.choice([0, 0.3]), "delay": rng.choice([0, 2])}
        before = {name: not value for name, value in truth.items()}
        options = {"start": rng.choice(STARTS), "events": flips, "seed": seed, **links}
        run = tocsin.simulate(plan, before, faults, **options)
        for name in set(truth) - set(swayed(site, run.tripped(), faults)):
            left = plan.unreached(name)
            for agent in set(site.names) - set(faults):
                value = run.estimates()[agent][name]
                assert value is truth[name] or (value is None and agent in left), (seed, agent)
                served, unknown = served + (agent not in left), unknown + (value is None)
    assert served > 20 and unknown > 0


@pytest.mark.parametrize("fault", FAULTS)
def test_a_ring_that_relay_cannot_serve_agrees_despite_any_one_fault(fault):
    plan = graph(8, RING, [1, 2, 3])
    assert plan.complete and not tocsin.plan(plan.site).complete
    for agent, truth in ("a2", True), ("a3", False), ("a6", True):
        assert tocsin.simulate(plan, {"u1": truth}, {agent: fault}, start="wrong").agreed


def test_a_reading_crosses_one_link_in_a_round():
    plan = graph(8, RING, [1, 2, 3])
    run = tocsin.simulate(plan, {"u1": True})
    assert [estimates(run, a).index(True) for a in plan.site.names] == plan.levels("u1").tolist()


@pytest.mark.parametrize("fault", ["stuck1", "invert"])
def test_a_replayed_reading_counts_for_as_many_rounds_as_there_are_agents(fault):
    plan = graph(5, TAIL, [1, 2, 3])
    events = [(2, "u1", True), (11, "u1", False)]
    run = tocsin.simulate(plan, {}, {"a4": fault}, events=events, rounds=30)
    seen = estimates(run, "a5")
    assert seen[10 + 5] is True and set(seen[10 + 6 :]) == {None}


def test_relays_cannot_forge_however_many_lie():
    plan = graph(8, RING, [1, 2, 3])
    run = tocsin.simulate(plan, {}, {"a4": "stuck1", "a8": "stuck1"}, rounds=20)
    assert True not in estimates(run, "a6") and run.estimates()["a6"]["u1"] is None


def test_a_two_faced_observer_shows_both_faces_and_is_counted_once():
    star = [(1, 2), (1, 3), (2, 4), (3, 4)]
    run = tocsin.simulate(graph(4, star, [1], gamma=0), {}, {"a1": "two-faced"})
    assert [run.estimates()[a]["u1"] for a in ("a2", "a3")] == [True, False]
    run = tocsin.simulate(graph(4, star, [1]), {}, {"a1": "two-faced"})
    assert run.estimates()["a4"]["u1"] is None


@pytest.mark.parametrize(
    ("need", "true", "dead", "value"),
    [
        (None, [1, 2], [], False),
        (None, [1, 2], [5], True),
        (None, [1], [3, 4, 5], None),
        (2, [1, 2], [], True),
        (2, [1], [], False),
        (2, [1], [5], None),
    ],
)
def test_the_count(need, true, dead, value):
    plan = graph(6, itertools.combinations(range(1, 7), 2), range(1, 6), need=need)
    faults = {f"a{agent}": "silent" for agent in dead}
    run = tocsin.simulate(plan, {f"u1@a{agent}": True for agent in true}, faults)
    assert run.estimates()["a1"]["u1"] is run.estimates()["a6"]["u1"] is value


def test_an_agent_that_is_cut_off_turns_unknown_and_takes_any_new_link():
    events = [(10, "a4--a5", False), (20, "a1--a5", True)]
    seen = estimates(tocsin.simulate(graph(5, TAIL, [1, 2, 3]), {"u1": True}, events=events), "a5")
    assert seen[3:] == [True] * 11 + [None] * 7 + [True]


def test_slow_links_lengthen_the_lifetime_so_that_a_long_chain_does_not_flicker():
    plan = graph(20, itertools.pairwise(range(1, 21)), [1], gamma=0)
    run = tocsin.simulate(plan, {"u1": True}, loss=0.5, delay=2, rounds=400)
    assert 20 < run.rounds <= lifetime(20, 2, 0.5) and run.agreed


def test_on_patrol_no_false_alarm_is_raised_and_an_intruder_is_known():
    site = tocsin.load(PATROL)
    plan, liar = signed(site), {site.names[0]: "stuck1"}
    run = tocsin.simulate(plan, {}, liar, rounds=30)
    for time in range(31):
        assert not any(any(own.values()) for a, own in run.estimates(time).items() if a not in liar)
    run = tocsin.simulate(plan, dict.fromkeys(site.inputs, True), rounds=30)
    assert run.disagreement[-1] < run.disagreement[0] / 2


@pytest.mark.parametrize("fault", [None, "silent", "stuck1", "two-faced"])
def test_a_panel_sounds_as_it_does_under_relay(fault):
    site, events = tocsin.load(PANEL), [(1, "panel", "arm_away"), (30, "door", True)]
    plan = signed(site)
    faults = {"stairs": fault} if fault else {}
    run = tocsin.simulate(plan, {}, faults, events=events)
    relay = tocsin.simulate(tocsin.plan(plan.site), {}, faults, events=events)
    assert run.panel["history"] == relay.panel["history"]
    assert run.agreed and run.decisions["bell"]["siren"]


def test_a_fault_begins_and_ends():
    run = tocsin.simulate(graph(5, TAIL, [1, 2, 3]), [1], {"a4": "silent@10-19"})
    assert estimates(run, "a5")[3:] == [True] * 11 + [None] * 7 + [True] and run.agreed


def test_the_start_may_be_a_matrix():
    X = np.arange(8)[:, None] % 2
    run = tocsin.simulate(graph(8, RING, [1, 2, 3]), [1], start=X)
    assert (run.X[0] == X).all() and run.X[-1].all()


@pytest.mark.parametrize("liar", ["a1", "a4"])
@pytest.mark.parametrize(("fault", "says"), [("stuck0", False), ("stuck1", True), ("silent", None)])
def test_a_function_can_do_what_a_named_fault_does_and_no_more(liar, fault, says):
    plan, events = graph(5, TAIL, [1, 2], gamma=0), [(8, "u1", True), (16, "u1", False)]
    named, written = (
        tocsin.simulate(plan, {}, {liar: kind}, events=events, rounds=30)
        for kind in (fault, lambda *_: says)
    )
    assert estimates(named, "a5") == estimates(written, "a5")
    assert len(set(estimates(written, "a5"))) > 1 or (liar, fault) == ("a1", "stuck1")


def test_a_start_of_bits_is_refused():
    with pytest.raises(InputError, match="under method signed, start is one of"):
        tocsin.simulate(graph(8, RING, [1, 2, 3]), start={"u1": [0]})


def test_a_replay_ends_where_the_simulator_settles():
    ends = set()
    for seed in range(30):
        rng = random.Random(seed)
        site = (reference.counting_site if seed % 2 else reference.random_site)(seed, 1, inputs=1)
        plan = signed(replace(site, decisions={"y": "u1"}))
        agent, *faulty = rng.sample(site.names, 4)
        faults = {one: rng.choice(KINDS) for one in faulty}
        read = {one: rng.random() < 0.5 for one in site.inputs["u1"].seen_by}
        asked = Question.of(plan, agent=agent, faults=faults)
        levels = {
            source: Signal(np.array([0.0]), np.array([read[one]], np.int8))
            for (one, _), source in asked.sensors.items()
        }
        result = replay_plan(asked, Recording(levels, 0.0, 100.0, np.empty((0, 2))), make_plan)
        [code] = signals.at(result.decisions["y"].signal, np.array([99.0]))
        run = tocsin.simulate(plan, {f"u1@{one}": on for one, on in read.items()}, faults)
        assert (False, True, None)[code] is run.decisions[agent]["y"], seed
        ends.add(code)
    assert ends == {0, 1, 2}


@pytest.mark.slow
def test_the_drill_command_puts_its_result_on_the_page(browser, tmp_path, monkeypatch):
    result = Drill(zones=["door"], failures=[], unprotected=[], trusted=[])
    monkeypatch.setattr("tocsin.api.drill", lambda *_, **__: result)
    with suppress(Exit, SystemExit):
        drill(PANEL, output=(path := tmp_path / "page.html"), method="signed")
    with offline(browser, path, LAPTOP) as page:
        assert result.headline in page.inner_text("#drill")
        assert page.locator(".rule h3").last.inner_text() == "Signed readings"


@pytest.mark.slow
def test_a_picture_shows_who_is_served_and_the_cut(tmp_path):
    tocsin.draw(graph(5, TAIL, [1, 2, 3]), tmp_path / "cut.svg", input="u1")
    text = (tmp_path / "cut.svg").read_text()
    assert all(
        w in text for w in ("signed readings of u1", "4 of 5 agents", "in a cut", "left out")
    )


def test_the_page_plays_it_beside_relay_and_says_who_is_left_out(browser, tmp_path):
    tocsin.report(
        graph(9, [*RING, (8, 9)], [1, 2, 3]), path := tmp_path / "p.html", inputs={"u1": True}
    )
    with offline(browser, path, LAPTOP) as page:
        assert page.locator(".rule h3").all_inner_texts() == ["Planned rule", "Signed readings"]
        assert page.locator(".tally").last.inner_text() == "9 of 9 sound agents right"
        assert "8 of 9" in page.inner_text("#served") and "a9" in page.inner_text("#served li")
