"""Replays whose answers are worked out by hand, by the simulator, or come with the data."""

import csv
import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

import tocsin
from tocsin.model import Agent, Input, Links
from tocsin.model.recording import UNKNOWN, Recording, Signal
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.agent_view import KINDS
from tocsin.simulation.replay.question import Question
from tocsin.simulation.replay.running import replay_plan
from tocsin.synthesis.planner import make_plan


def clique(inputs, decisions=None, names=("a", "b", "c", "siren")):
    links = Links(len(names), *zip(*itertools.permutations(range(len(names)), 2), strict=True))
    return tocsin.Site(dict.fromkeys(names, Agent()), links, inputs, decisions or {}, 1)


def hall(need=2, hold=10, decisions=None):
    return clique({"hall": Input(("a", "b", "c"), need=need, hold=hold)}, decisions)


def on(*stretches):
    times = [0, *itertools.chain.from_iterable(stretches)]
    return Signal(np.array(times, float), np.array([0] + [1, 0] * len(stretches), np.int8))


def levels(*rows):
    return Signal(np.array([t for t, _ in rows], float), np.array([c for _, c in rows], np.int8))


def run(site, found, end=1000, gaps=(), method="relay", **options):
    asked = Question.of(tocsin.plan(site, method=method), **options)
    read = {source: found.get(source.name, on()) for source in asked.sources}
    recording = Recording(read, 0, end, np.array(gaps, float).reshape(-1, 2))
    return replay_plan(asked, recording, make_plan)


def alarms(result, name="hall"):
    return [(episode.start, episode.end) for episode in result.decisions[name].episodes]


def test_it_gives_the_figures_that_come_with_the_recordings(data):
    folder = data / "recordings"
    files = {"room": ("room.csv", "Room_Occupancy_Count"), "office": ("office.txt", "Occupancy")}
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        site, (history, truth) = tocsin.load(folder / f"{row['site']}.yaml"), files[row["site"]]
        event = replace(site.inputs["occupied"], need=int(row["need"]), hold=float(row["hold"]))
        site = replace(site, inputs={"occupied": event})
        score = tocsin.replay(site, folder / history, truth=truth).decisions["occupied"].score
        keys = "episodes", "events", "false_alarms", "missed"
        assert row | {key: str(getattr(score, key)) for key in keys} == row


def test_alarms_are_scored_against_the_truth():
    found = {
        "a": on((100, 101), (300, 301), (500, 501), (700, 701)),
        "b": on((105, 106), (302, 303)),
        "c": on((720, 721)),
        "real": on((98, 120), (690, 730)),
    }
    result = run(hall(), found, truth="real")
    decided = result.decisions["hall"]
    assert result.agent == "siren"
    assert alarms(result) == [(105, 111), (302, 311)]
    assert decided.score[:6] == (2, 2, 1, 1, 7, 0)
    assert decided.score.false_alarms_a_day == pytest.approx(86.4)
    assert decided.any_one.score[:5] == (5, 2, 2, 0, 6)
    assert decided.episodes[1][2:] == ((("a", "hall"), ("b", "hall")), True)
    assert [event.delay for event in decided.events] == [7, None]


def test_a_condition_cuts_the_time_and_makes_every_alarm_false():
    found = {"a": on((100, 400)), "b": on((100, 400)), "out": on((150, 200), (300, 500))}
    result = run(hall(), found, during="out")
    assert alarms(result) == [(150, 200), (300, 410)]
    assert result.decisions["hall"].score[:5] == (2, None, 2, None, None)
    assert result.days == 250 / 86_400
    with pytest.raises(tocsin.InputError, match="never holds"):
        run(hall(), {}, during="out")


@pytest.mark.parametrize("hold", [0, 10])
def test_a_pulse_of_no_length_is_a_detection(hold):
    assert alarms(run(hall(1, hold), {"a": on((50, 50))})) == [pytest.approx((50, 50 + hold))]


def test_a_hold_outlasts_a_sensor_but_not_a_gap():
    found = {"a": levels((0, 0), (90, 1), (95, UNKNOWN), (150, 0))}
    assert alarms(run(hall(1, 200), found)) == [(90, 295)]
    result = run(hall(1, 200), found, gaps=[(100, 150)])
    assert alarms(result) == [(90, 100)]
    assert (result.days, result.decisions["hall"].score.unknown) == (950 / 86_400, 0)


def test_lost_waits_for_the_timeout_and_at_each_start_for_the_warmup():
    site = clique({"door": Input(("a",), need=1, hold=0)}, {"jammed": "lost(door)"})
    rows = (20, 0), (50, UNKNOWN), (53, 0), (100, UNKNOWN), (110, 0), (200, UNKNOWN), (330, 0)
    result = run(site, {"a": levels(*rows)}, gaps=[(200, 300)])
    assert alarms(result, "jammed") == [(12, 20), (104, 110), (312, 330)]
    assert result.decisions["jammed"].score.unknown == pytest.approx(24 / 900)
    assert result.decisions["jammed"].episodes[1].causes == (("a", "door"),)


@pytest.mark.parametrize("method", ["relay", "self"])
def test_faults_end_as_they_do_in_the_simulator(method):
    names, outcomes = [f"a{i}" for i in range(7)], set()
    for seed in range(60):
        rng = random.Random(seed)
        arcs = [arc for arc in itertools.permutations(range(7), 2) if rng.random() < 0.7]
        event = Input(tuple(names[:3]), need=rng.choice([None, 1, 2, 3]))
        links = Links(7, *zip(*arcs, strict=True))
        site = tocsin.Site(dict.fromkeys(names, Agent()), links, {"u": event}, gamma=1)
        faults = {agent: rng.choice(KINDS) for agent in rng.sample(names[:6], 2)}
        value = rng.choice([False, True])
        settled = tocsin.simulate(tocsin.plan(site, method=method), {"u": value}, faults)
        found = dict.fromkeys(names, signals.constant(value, 0))
        result = run(site, found, method=method, faults=faults, agent="a6")
        code = signals.at(result.decisions["u"].signal, np.array([500.0]))[0]
        assert (False, True, None)[code] is settled.decisions["a6"]["u"], seed
        outcomes.add((value, code))
    assert len(outcomes) == 6


def test_a_fault_is_shown_beside_the_faultless_run():
    found = {"a": on((100, 101)), "b": on((102, 103)), "real": on((99, 110))}
    decided = run(hall(), found, truth="real", faults={"a": "silent"}).decisions["hall"]
    assert (decided.score.missed, decided.faultless.score.missed) == (1, 0)


def test_sensors_that_are_not_read_get_a_note():
    site = clique({"hall": Input(tuple("abcde"))}, names=(*"abcde", "siren"))
    assert any("does not read hall at d and e" in note for note in run(site, {}).notes)


def visits(apart, start=0):
    """Visits that trip a, and b `apart` seconds later; between them, c trips alone."""
    times = range(start + 1000, start + 50_000, 5000)
    return {
        "a": [(t, t + 1) for t in times],
        "b": [(t + apart, t + apart + 1) for t in times],
        "c": [(t + 2500, t + 2501) for t in times],
        "real": [(t, t + 200) for t in times],
    }


def two_halves(first, second):
    early, late = visits(first), visits(second, 50_000)
    return {name: on(*early[name], *late[name]) for name in early}


def test_tuning_chooses_on_the_first_half_and_reports_on_the_second():
    result = run(hall(1, 2), two_halves(20, 100), 100_000, truth="real", tune=True)
    tuned = result.tuning.inputs["hall"]
    assert result.tuned == {"hall": {"need": 2, "hold": 30}}
    assert (tuned.chosen.first[:2], tuned.chosen.second[:2]) == ((0, 0), (0, 10))
    assert tuned.current.second[:2] == (10, 0)
    assert (len(tuned.trials), tuned.warnings) == (24, ())


def test_tuning_does_not_hide_false_alarms_in_one_long_alarm():
    noise = [(t, t + 1) for t in range(100, 100_000, 1500)]
    found = {"a": on(*noise), "b": on(*noise), "real": on((100, 200))}
    assert run(hall(), found, 100_000, truth="real", tune=True).tuned["hall"]["hold"] < 600


def test_tuning_by_quiet_time_alone_keeps_the_rule_sensitive_and_says_what_it_cannot_know():
    found = two_halves(100, 100) | {"out": on((0, 100_000))}
    result = run(hall(3, 2), found, 100_000, during="out", tune=True)
    assert result.tuned == {"hall": {"need": 2, "hold": 60}}
    assert "nothing tells what it would miss" in result.tuning.inputs["hall"].warnings[0]


@pytest.mark.parametrize(
    ("sensors", "warning"),
    [
        ({"a": on((100, 101))}, "need 1 is not above γ = 1"),
        (
            dict.fromkeys("ab", on((100, 101), (300, 301))) | {"c": on((100, 101))},
            "need 3 of 3 tolerates no dead sensor",
        ),
    ],
)
def test_tuning_warns_of_a_frail_choice(sensors, warning):
    found = sensors | {"real": on((99, 102))}
    found = {name: Signal(signal.times * 10, signal.codes) for name, signal in found.items()}
    result = run(hall(), found, 10_000, truth="real", tune=True)
    assert warning in result.tuning.inputs["hall"].warnings[0]


def test_tuning_warns_of_agents_that_need_would_leave_out():
    names = ("a", "b", "c", "d", "far")
    links = Links(5, [0, 1, 2, 0, 1, 2, 3], [4, 4, 4, 3, 3, 3, 0])
    site = tocsin.Site(dict.fromkeys(names, Agent()), links, {"hall": Input(names[:4])}, gamma=1)
    result = run(site, two_halves(20, 20), 100_000, truth="real", tune=True)
    assert "far would not be served" in result.tuning.inputs["hall"].warnings[-1]


def test_inputs_tuned_together_score_as_a_replay_of_their_settings_does():
    inputs = {name: Input(("a", "b", "c"), need=1) for name in "uvw"}
    site = clique(inputs, {"alarm": "u and v or w"})
    both = two_halves(20, 20)
    found = {f"{name}@{agent}": both[agent] for name in "uv" for agent in "abc"} | both
    found["w@c"] = both["c"]
    result = run(site, found, 100_000, truth="real", tune=True)
    chosen = {name: replace(inputs[name], **setting) for name, setting in result.tuned.items()}
    score = run(replace(site, inputs=chosen), found, 100_000, truth="real").decisions["alarm"].score
    assert (score.false_alarms, score.missed) == (0, 0)
    for tuned in result.tuning.inputs.values():
        assert tuned.chosen.first.episodes + tuned.chosen.second.episodes == score.episodes


def test_tuning_refuses_a_truth_with_nothing_to_learn_from():
    with pytest.raises(tocsin.InputError, match="no event in the first half"):
        run(hall(), {"real": on((900, 910))}, truth="real", tune=True)
