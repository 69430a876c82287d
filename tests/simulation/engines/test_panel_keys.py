"""Fire, forced arming, followers, areas and the other parts of a panel, in the simulator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tocsin

SITE = Path(__file__).parents[2] / "samples" / "panel-whole.yaml"
ARM = (1, "panel", "arm_away")


@pytest.fixture(scope="module")
def plan():
    return tocsin.plan(tocsin.load(SITE))


def story(run, log=None):
    return [(line["round"], line["event"]) for line in log or run.panel["history"]]


def pulse(name, time):
    return (time, name, True), (time + 1, name, False)


def cut_off(plan, agent, time, up=False):
    return [(time, f"{agent}--{other}", up) for other in plan.site.names if other != agent]


@pytest.mark.parametrize(
    ("rows", "triggered"),
    [
        (pulse("door", 10), 20),
        (pulse("garage door", 10), 40),
        (pulse("motion", 10), 10),
        ((*pulse("door", 10), *pulse("motion", 14)), 20),
        (((10, "window", True),), 13),
        (((10, "window", True), (12, "window", False)), None),
    ],
)
def test_each_zone_has_its_own_delay(plan, rows, triggered):
    run = tocsin.simulate(plan, events=[ARM, *rows])
    assert run.agreed and {e: t for t, e in story(run)}.get("triggered") == triggered


def test_the_decisions_follow_the_delays(plan):
    run = tocsin.simulate(plan, events=[ARM, (10, "door", True)])
    for time, true in (0, ["ready"]), (5, ["ready", "arming"]), (16, ["pending"]):
        for values in run.truth_at(time), run.estimates(time)["bell"]:
            assert [name for name in ("ready", "arming", "pending") if values[name]] == true
        assert run.truth_at(time)["beep"] == (time > 0)


def test_a_fire_outlasts_the_siren_time_and_its_hush_ends(plan):
    run = tocsin.simulate(plan, events=[(2, "smoke", True), (40, "disarm", 1)], rounds=100)
    assert story(run) == [(2, "fire"), (40, "fire hushed"), (80, "fire")]
    bell = [run.estimates(time)["bell"] for time in (39, 50, 90)]
    assert [(own["fire"], own["siren"]) for own in bell] == [(1, 1), (1, 0), (1, 1)]
    assert run.agreed and run.panel["agents"]["bell"]["fire"] == ["smoke"]


def test_a_fire_sounds_with_every_other_agent_dead(plan):
    dead = dict.fromkeys(["porch", "stairs", "hall", "bell"], "silent")
    run = tocsin.simulate(plan, faults=dead, events=[(2, "smoke", True)])
    assert run.decisions["kitchen"]["siren"] and run.decisions["kitchen"]["trouble"]


def test_force_bypasses_an_open_zone(plan):
    run = tocsin.simulate(plan, {"door": True}, events=[ARM, (3, "panel", "arm_away --force")])
    assert story(run)[:2] == [(1, "refused arm_away"), (3, "arming away")]
    assert run.agreed and run.panel["agents"]["bell"]["bypassed"] == ["door"]


def test_a_zone_sounds_the_siren_again_three_times(plan):
    trips = [row for time in range(10, 200, 30) for row in pulse("motion", time)]
    run = tocsin.simulate(plan, events=[ARM, *trips])
    assert run.agreed and [t for t, e in story(run) if e == "triggered"] == [10, 40, 70, 100]


def test_a_countdown_runs_on_at_an_agent_that_is_cut_off(plan):
    run = tocsin.simulate(plan, events=[ARM, *pulse("door", 10), *cut_off(plan, "bell", 15)])
    assert run.decisions["bell"]["siren"] and run.decisions["bell"]["trouble"]


def test_an_agent_learns_of_an_alarm_once_its_links_are_mended(plan):
    rows = [ARM, *cut_off(plan, "bell", 8), *pulse("motion", 10), *cut_off(plan, "bell", 18, True)]
    run = tocsin.simulate(plan, events=rows)
    assert run.estimates(17)["bell"]["siren"] is False
    assert run.agreed and run.decisions["bell"]["siren"]


def test_a_supervised_zone_that_is_lost_is_an_alarm(plan):
    run = tocsin.simulate(plan, events=[ARM, *cut_off(plan, "kitchen", 10)])
    time, _ = next(one for one in story(run, run.panel["keepers"]["porch"]) if "trig" in one[1])
    assert 25 <= time <= 28 and run.panel["agents"]["bell"]["causes"] == ["window"]


def test_an_area_is_armed_apart(cli):
    Path("e.csv").write_text("1,panel,arm_away --area work shop\n5,door,1\n9,shed,1\n")
    status, out, _ = cli("simulate", SITE, "--events", "e.csv")
    assert status == 0 and "9  work shop: triggered (shed)" in out
    assert "It ends disarmed, with work shop triggered: 5 of 5 right." in out


def test_a_board_follows_the_vote(plan):
    bell = replace(plan.site.agents["bell"], device="esphome", outputs=None)
    panel = replace(plan.site.panel, areas={})
    site = replace(plan.site, agents={**plan.site.agents, "bell": bell}, panel=panel)
    run = tocsin.simulate(site, events=[ARM, *pulse("door", 10)])
    assert run.agreed and run.disagreement[0] == 0 and run.decisions["bell"]["siren"]
    run = tocsin.simulate(site, events=[ARM, *cut_off(plan, "bell", 8)], rounds=12)
    assert run.panel["agents"]["bell"]["state"] is None


def test_a_batch_may_leave_out_the_signals_that_share_a_route(plan):
    table = np.zeros((2, len(plan.site.inputs) - 4), int)
    assert tocsin.simulate_batch(plan, table).agreed.all()
