import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

import tocsin

SITE = """\
gamma: 1
agents:
  p1: {sensors: {hall: {history: binary_sensor.one}}}
  p2: {sensors: {hall: {history: binary_sensor.two}}}
  "p, 3": {sensors: {hall: {history: binary_sensor.three}}}
  siren: {}
links: [[p1, siren], [p2, siren], ["p, 3", siren]]
decisions: {alarm: hall, calm: not hall}
inputs:
  hall: {seen_by: [p1, p2, "p, 3"], need: 2, hold: 2}
"""
DAY = 86_400
MIDNIGHT = datetime(2025, 3, 1, tzinfo=UTC).timestamp()
ON = {
    "binary_sensor.one": [(1000, 1001), (5000, 5001), (60_000, 60_001)],
    "binary_sensor.two": [(1020, 1021), (60_000, 60_001)],
    "binary_sensor.three": [(70_000, 70_001)],
    "input_boolean.visit": [(990, 1100), (59_990, 60_100)],
}


@pytest.fixture
def replay(cli):
    rows = [(name, "off", time) for name in ON for time in (0, DAY)]
    rows += [("person.owner", "home", 0), ("person.owner", "not_home", DAY / 2)]
    for name, stretches in ON.items():
        rows += [row for a, b in stretches for row in ((name, "on", a), (name, "off", b))]
    lines = [
        f"{name},{state},{datetime.fromtimestamp(MIDNIGHT + time, UTC):%Y-%m-%dT%H:%M:%S}.000Z\n"
        for name, state, time in sorted(rows, key=lambda row: (row[0], row[2]))
    ]
    Path("history.csv").write_text("entity_id,state,last_changed\n" + "".join(lines))
    Path("site.yaml").write_text(SITE)
    return lambda *flags, site="site.yaml": cli("replay", site, "history.csv", *flags)


def test_without_a_truth_it_lists_the_alarms_and_their_causes(replay):
    status, out, _ = replay("--timezone", "UTC")
    assert status == 0
    assert "as siren decides" in out and "any one sensor" in out
    assert "2025-03-01 16:40:00  for 3 s  hall at p1 and p2" in out
    alarm = replay("--json").json["decisions"]["alarm"]
    assert [alarm[key] for key in ("events", "false_alarms", "missed", "delay")] == [None] * 4


def test_a_truth_scores_the_decision_that_it_is_given_for(replay):
    found = replay("--truth", "alarm=input_boolean.visit", "--json").json
    keys = "episodes", "events", "false_alarms", "missed", "delay", "unknown"
    assert [found["decisions"]["alarm"][key] for key in keys] == [1, 2, 0, 1, 10, 0]
    assert found["decisions"]["alarm"]["any_one"]["false_alarms"] == 2
    assert (found["days"], found["decisions"]["calm"]["missed"]) == (1, None)
    assert "tuned" not in found


def test_while_counts_only_the_time_away(replay):
    found = replay("--while", "person.owner=not_home", "--json").json
    alarm = found["decisions"]["alarm"]
    assert (found["days"], alarm["false_alarms"], alarm["false_alarms_a_day"]) == (0.5, 1, 2)


def test_a_plan_file_and_self_routing_give_the_same(replay, cli):
    cli("plan", "site.yaml", "-o", "plan.json")
    expected = replay("--json").json["decisions"]
    assert replay("--json", site="plan.json").json["decisions"] == expected
    assert replay("--json", "--method", "self").json["decisions"] == expected


def test_a_fault_is_printed_beside_the_faultless_run(replay):
    out = replay("--truth", "alarm=input_boolean.visit", "--fault", "p1=silent").out
    first, faulty, faultless = [line for line in out.splitlines() if " of 2 " in line][:3]
    assert out.startswith("With the faults, alarm would have raised 0") and "missed 2 of 2" in first
    assert "2 of 2" in faulty and "1 of 2" in faultless and "with no fault" in faultless


def test_the_tuned_lines_can_be_pasted(replay):
    flags = "--truth", "alarm=input_boolean.visit"
    out = replay(*flags, "--tune").out
    assert replay(*flags, "--tune", "--json").json["tuned"] == {"hall": {"need": 2, "hold": 30}}
    Path("site.yaml").write_text(SITE[: SITE.index("inputs:")] + out[out.index("\ninputs:") :])
    assert tocsin.load("site.yaml").inputs["hall"].seen_by == ("p1", "p2", "p, 3")
    assert replay(*flags, "--json").json["decisions"]["alarm"]["missed"] == 0


def test_the_page_is_written_beside_clean_json(replay):
    assert json.loads(replay("-o", "page.html", "--json").out)["agent"] == "siren"
    assert "<html" in Path("page.html").read_text()


def test_an_agent_that_is_not_served_is_an_honest_no(replay):
    status, out, _ = replay("--agent", "p1")
    assert status == 1 and "p1 is not served for hall" in out


def test_a_sensor_without_history_goes_by_its_agents_name(replay):
    Path("site.yaml").write_text(
        SITE.replace("{sensors: {hall: {history: binary_sensor.one}}}", "{}")
    )
    status, _, err = replay()
    assert status == 2 and "p1: {sensors: {hall: {history: NAME}}}" in err
    Path("history.csv").write_text(
        Path("history.csv").read_text().replace("binary_sensor.one", "p1")
    )
    assert replay("--json").json["decisions"]["alarm"]["episodes"] == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tune", "nothing to score by"),
        ("--truth input_boolean.vist", "input_boolean.visit"),
        ("--truth alram=input_boolean.visit", "did you mean 'alarm'"),
        ("--truth a --truth b", "DECISION=NAME"),
        ("--while person.owner=", "NAME=STATE"),
        ("--while person.owner=away", "away"),
        ("--while a --while b", "one condition"),
        ("--agent sirn", "did you mean 'siren'"),
        ("--agent p1 --fault p1=silent", "decides nothing"),
        ("--fault p1=silnt", "did you mean 'silent'"),
        ("--fault p1=random", "no random fault"),
        ("-o history.csv", "would overwrite"),
        ("-o out.json", ".html"),
        ("-o nowhere/page.html --truth unread", "no folder nowhere"),
    ],
)
def test_bad_input_names_its_cause(replay, flags, cause):
    status, out, err = replay(*flags.split())
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("name", ["binary_sensor.two", "input_boolean.visit"])
def test_what_is_never_known_is_an_error(replay, name):
    text = Path("history.csv").read_text()
    for state in "on", "off":
        text = text.replace(f"{name},{state}", f"{name},unavailable")
    Path("history.csv").write_text(text)
    truth = "--truth", "input_boolean.visit"
    status, _, error = replay(*truth)
    assert status == 2 and f"{name} is never known" in error
    assert replay(*truth, "--fault", "p2=silent")[0] == (0 if name.endswith("two") else 2)
