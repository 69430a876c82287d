"""A panel in the simulator, and in the commands that are built on it."""

import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from browser import LAPTOP, offline

import tocsin
from tocsin.errors import InputError
from tocsin.model import FAULTS, Input
from tocsin.timing import Timing

SITE = Path(__file__).parents[2] / "samples" / "panel.yaml"
BREAK_IN = [(1, "panel", "arm_away"), (30, "door", True), (33, "door", False)]


@pytest.fixture(scope="module")
def plan():
    return tocsin.plan(tocsin.load(SITE))


def events(log):
    return [(line["round"], line["event"]) for line in log]


def test_a_run_waits_for_the_delays_but_not_for_the_siren(plan):
    run = tocsin.simulate(plan, events=BREAK_IN)
    story = [(1, "arming away"), (21, "armed_away"), (30, "pending"), (40, "triggered")]
    assert events(run.panel["history"]) == story
    assert run.agreed and 40 < run.rounds < 50 and run.decisions["bell"]["siren"]
    assert run.panel["agents"]["bell"] == {"state": "triggered", "causes": ["door"], "bypassed": []}
    assert [run.truth_at(time)["armed"] for time in (20, 21)] == [False, True]
    assert list(run.estimates()["bell"]) == list(plan.inputs)


@pytest.mark.parametrize(
    ("rounds", "state", "siren"), [(10, "arming", False), (150, "triggered", False)]
)
def test_rounds_cut_a_run_short_or_outlast_the_siren(plan, rounds, state, siren):
    run = tocsin.simulate(plan, events=BREAK_IN, rounds=rounds)
    assert (run.agreed, run.panel["truth"]["state"], run.truth["siren"]) == (True, state, siren)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("network", [{}, {"loss": 0.1, "delay": 1}])
def test_no_one_keeper_hides_an_alarm_or_raises_one(plan, fault, network):
    for rows, state in (BREAK_IN, "triggered"), (BREAK_IN[:1], "armed_away"):
        run = tocsin.simulate(plan, faults={"stairs": fault}, events=rows, **network)
        assert run.agreed and run.panel["agents"]["bell"]["state"] == state
        assert run.truth["trouble"] == (fault == "silent")


def test_two_keepers_do(plan):
    run = tocsin.simulate(plan, faults={"stairs": "stuck0", "kitchen": "stuck0"}, events=BREAK_IN)
    assert run.truth["siren"] and run.decisions["bell"]["siren"] is False and not run.agreed


def test_a_command_to_one_keeper_does_nothing(plan):
    run = tocsin.simulate(plan, events=[(0, "arm_home", 1), (9, "panel@porch", "disarm")])
    assert run.agreed and not any(run.disagreement[5:])
    assert events(run.panel["keepers"]["porch"])[-2:] == [(0, "armed_home"), (9, "refused disarm")]


def test_agents_in_the_wrong_state_do_not_agree_though_their_decisions_do(plan):
    run = tocsin.simulate(plan, events=[(1, "panel", "arm_home"), (5, "arm_away@porch", 1)])
    assert run.agreed
    rows = [(1, "panel", "arm_home"), (5, "arm_away@porch", 1), (5, "arm_away@stairs", 1)]
    run = tocsin.simulate(plan, events=rows)
    assert run.disagreement[-1] == 0 and not run.agreed


@pytest.mark.parametrize("start", ["ones", "wrong", "random"])
def test_the_bits_of_the_start_set_off_nothing(plan, start):
    run = tocsin.simulate(plan, start=start)
    assert run.agreed and run.panel["truth"]["state"] == "disarmed"
    assert not any(run.panel["keepers"].values())


def test_zones_that_are_always_armed_and_the_key_switch_need_no_command(plan):
    assert tocsin.simulate(plan, {"smoke": True}).panel["agents"]["bell"]["causes"] == ["smoke"]
    run = tocsin.simulate(plan, events=[(3, "key", True)])
    assert run.agreed and run.panel["agents"]["bell"]["state"] == "armed_home"


def test_live_times_below_a_round_make_no_alarm_late(plan):
    site = replace(plan.site, live=Timing.of(heartbeat=0.02))
    run = tocsin.simulate(site, events=[*BREAK_IN, (50, "panel", "disarm")])
    assert run.agreed and events(run.panel["keepers"]["porch"])[-2:] == [
        (42, "triggered"),
        (50, "disarmed"),
    ]


def test_an_input_called_panel_is_an_input(plan):
    inputs = {**plan.site.inputs, "panel": Input(("porch", "stairs", "hall"))}
    run = tocsin.simulate(replace(plan.site, inputs=inputs), events=[(2, "panel", True)])
    assert run.inputs()["panel"] and not run.panel["history"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,panel,arm_night", "takes arm_away, arm_home or disarm, not 'arm_night'"),
        ("1,panel@bell,disarm", "'bell' is no keeper"),
        ("1,panel,arm_away force", "--force and --area NAME may follow"),
        ("1,panel,arm_away --area shed", "this panel has no areas"),
        ("1,disarm,0", "its value is 1"),
        ("1,armed,1", "5,panel,arm_away"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(cli, row, cause):
    Path("e.csv").write_text(f"round,input,value\n{row}\n")
    status, _, err = cli("simulate", SITE, "--events", "e.csv")
    assert status == 2 and "e.csv:2" in err and cause in err


def test_signals_cannot_be_set_and_commands_need_a_panel(plan):
    with pytest.raises(InputError, match="give a command"):
        tocsin.simulate(plan, {"siren": True})
    with pytest.raises(InputError, match="no panel"):
        tocsin.simulate(replace(plan.site, panel=None), events=BREAK_IN)


def test_the_command_tells_the_story(cli):
    Path("e.csv").write_text("1,panel,arm_home\n2,window,0\n8,panel,arm_home\n12,disarm@porch,1\n")
    arguments = "simulate", SITE, "--events", "e.csv", "--set", "window=1"
    status, out, _ = cli(*arguments)
    assert status == 0 and "1  refused arm_home (window is open)" in out
    assert "12  at porch: refused disarm (only 1 of the 2 keepers" in out
    assert "It ends armed_home: 5 of 5 right." in out
    assert cli(*arguments, "--json").json["panel"]["history"][0]["refusal"] == "window is open"


def test_a_counterexample_on_a_signal_replays(cli, plan):
    five = Input(plan.site.names, gamma=2)
    site = replace(plan.site, inputs={"smoke": five}, decisions={}, panel=None)
    panel = replace(plan.site.panel, modes={}, bypass=False, key_switch=None)
    tocsin.save(tocsin.plan(replace(site, panel=panel)), "plan.json")
    out = cli("verify", "plan.json", "--gamma", 2).out
    assert "if armed is 0" in out
    status, out, _ = cli(*shlex.split(out.splitlines()[-1])[1:])
    assert status == 1 and "wrong at" in out


def test_a_batch_says_that_it_runs_no_panel(cli):
    status, out, _ = cli("simulate", SITE, "--batch", 50, "--faulty", 2)
    assert status == 1 and "does not run the panel" in out and "armed=" not in out


@pytest.mark.parametrize("decisions", ["", "decisions: {loud: armed and door}\n"])
def test_a_replay_leaves_the_panel_out(cli, plan, decisions):
    Path("site.yaml").write_text(SITE.read_text() + decisions)
    seen = [(n, e.seen_by) for n, e in plan.site.inputs.items() if not e.kept]
    names = [f"{name}@{agent}" for name, agents in seen for agent in agents]
    rows = [f"2025-01-01 10:0{m}:00" + f",{m % 2}" * (len(names) + 1) for m in range(5)]
    Path("h.csv").write_text("\n".join([",".join(["time", "real", *names]), *rows]))
    result = cli("replay", "site.yaml", "h.csv", "--truth", "real", "--json").json
    assert list(result["decisions"]) == [name for name, _ in seen]
    assert any("armed, triggered, siren" in note for note in result["notes"])


@pytest.mark.slow
def test_the_pages_name_the_keepers_and_offer_no_signal(browser, plan, tmp_path, monkeypatch):
    monkeypatch.setattr("tocsin.api._MOST_DRILLED", 0)
    tocsin.report(plan, path := tmp_path / "page.html")
    with offline(browser, path, LAPTOP) as page:
        assert page.locator("[data-input]").count() == 5
        assert "porch, stairs, kitchen" in page.inner_text("#keepers")
    tocsin.report(plan, path, events=BREAK_IN)
    with offline(browser, path, LAPTOP) as page:
        assert "Round 40: triggered (door)" in page.inner_text("#story")
        assert page.locator(".rule h3").all_inner_texts() == ["Planned rule", "Linear rule"]
