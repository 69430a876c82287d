import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

SITE = """
gamma: 1
links: {one_way: [[a, d], [b, d], ["[red]c", d], [a, e], [b, e], [d, e]]}
inputs: {hall: [a, b, "[red]c"]}
"""


@pytest.fixture
def site(cli):
    Path("site.yaml").write_text(SITE)
    return "site.yaml"


def test_the_plan_printed_is_the_plan_written_and_stands_for_the_site(cli, site):
    result = cli("plan", site, "-o", "plan.json", "--json")
    assert (result.status, result.json) == (0, json.loads(Path("plan.json").read_text()))
    assert cli("plan", "plan.json", "--json").json == result.json
    assert cli("plan", "plan.json", "--gamma", "0", "--json").json["routes"]["hall"]["rounds"] == 2
    assert 'maj(hall[a], hall[b], hall["[red]c"])' in cli("plan", site, "--agent", "d").out


def test_unreached_agents_are_an_honest_no_and_the_plan_is_still_written(cli, site):
    result = cli("plan", site, "--gamma", "2", "-o", "plan.json")
    assert result.status == 1
    assert "d and e" in result.out
    assert cli("verify", "plan.json", "--json").json["ok"]
    assert cli("simulate", "plan.json", "--json").json["decisions"]["d"] == {"hall": None}


def test_the_printed_counterexample_replays(cli, site):
    cli("plan", site, "--gamma", "0", "-o", "linear.json")
    example = cli("verify", "linear.json", "--gamma", "1", "--json").json["counterexample"]
    refuted = cli("verify", "linear.json", "--gamma", "1")
    replay = cli(*shlex.split(refuted.out.splitlines()[-1])[1:], "--json")
    assert (refuted.status, replay.status) == (1, 1)
    assert [replay.json["decisions"][agent]["hall"] for agent in example["wrong"]] == [True, True]


def test_a_search_cut_short_never_says_ok(cli, site):
    cli("plan", site, "-o", "plan.json")
    result = cli("verify", "plan.json", "--gamma", "2", "--limit", "0")
    assert result.status == 1
    assert result.out.startswith("UNDECIDED")


def test_events_and_batches(cli, site):
    Path("events.csv").write_text("round,input,value\n2,hall,1\n6,hall,0\n")
    run = cli("simulate", site, "--events", "events.csv", "--json").json
    assert (run["rounds"], run["disagreement"]) == (7, [0, 0, 2, 0, 0, 0, 2, 0])
    assert cli("simulate", site, "--batch", "200", "--json").json["agreed"] == 200
    beyond = cli("simulate", site, "--batch", "200", "--faulty", "2")
    assert beyond.status == 1
    assert "A sample is no proof" in beyond.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan nowhere.yaml", "nowhere.yaml"),
        ("plan site.yaml --method drect", "did you mean 'direct'"),
        ("plan site.yaml --gamma -1", "gamma is -1"),
        ("plan site.yaml -o site.yaml", "would overwrite"),
        ("plan site.yaml --agent z", "unknown agent 'z'"),
        ("simulate site.yaml --set hal=1", "did you mean 'hall'"),
        ("simulate site.yaml --set hall", "expected NAME=VALUE"),
        ("simulate site.yaml --set hall=2", "must be 0 or 1"),
        ("simulate site.yaml --fault a=stuck0 --fault a=silent", "two values"),
        ("simulate site.yaml --batch 0", "at least one"),
        ("export site.yaml --format png", "unknown"),
    ],
)
def test_bad_input_is_named_and_exits_with_2(cli, site, arguments, message):
    result = cli(*arguments.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert Path(site).read_text() == SITE


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tocsin", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in loaded
    assert [
        name for name in ("numpy", "numba", "scipy", "shapely", "matplotlib") if name in loaded
    ] == []


@pytest.mark.slow
def test_a_console_without_greek_still_gets_the_summary(site):
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output(
        [sys.executable, "-m", "tocsin", "plan", site], env=ascii_only
    )
    assert b"brings every node the inputs" in printed


@pytest.mark.slow
def test_the_demo_tells_the_story_and_ends_by_naming_its_report(cli):
    result = cli("demo")
    assert result.status == 0
    assert "sound nodes fooled" in result.out
    assert "<svg" in Path(result.out.splitlines()[-1]).read_text()
    assert cli("verify", "tocsin-demo/museum.yaml").status == 0
    assert "7 of 15 failures are silent" in result.out
    assert "None of the 15 failures tried is silent" in result.out


def test_a_plain_install_has_a_demo_too_and_names_the_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    monkeypatch.setattr("tocsin.showcase.tour.show_drill", lambda _: print("drilled"))
    result = cli("demo")
    assert result.status == 0
    assert "sound nodes fooled" in result.out
    assert "'floor' extra" in result.out and "drilled" in result.out


def test_plan_does_not_praise_rules_that_their_site_cannot_run(cli, site):
    plan = cli("plan", site, "--json").json
    plan["site"]["links"].remove(["d", "e"])
    Path("plan.json").write_text(json.dumps(plan))
    assert "give --method to plan afresh" in cli("plan", "plan.json").err
    assert (
        "e hears of hall only through a and b" in cli("plan", "plan.json", "--method", "relay").out
    )
