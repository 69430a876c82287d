"""`need`, `hold`, `lost` and trouble, on cores with a virtual clock."""

import csv
from datetime import datetime

import pytest
from soak.house import House

FIVE = """
gamma: 1
links: {range: 1}
agents: {p1: &here {at: [0, 0]}, p2: *here, p3: *here, p4: *here, p5: *here, siren: *here}
inputs: {hall: {seen_by: [p1, p2, p3, p4, p5], need: 2, hold: 30}}
decisions: {alarm: hall, jammed: lost(hall)}
live: {stuck: 100}
"""


@pytest.fixture(params=["relay", "self"])
def method(request):
    return request.param


def test_two_pulses_count_only_within_the_hold(tmp_path, method):
    house = House(tmp_path, FIVE, method)
    for agent, pause, alarm in ("p1", 40, False), ("p4", 25, False), ("p5", 0, True):
        house.sense(True, agent)
        house.sense(False, agent)
        assert house.says("alarm") == {alarm}
        assert house.world.status("siren")["outvoted"] == ({} if alarm else {"hall": [agent]})
        house.wait(pause)
    house.wait(5)
    assert house.says("alarm") == {False}
    assert house.world.status("siren")["suspects"] == []


def test_a_detection_counts_once_it_has_lasted_and_is_then_held(tmp_path):
    house = House(tmp_path, FIVE.replace("hold: 30", "hold: 30, lasts: 3"), "relay")
    for level, pause, alarm in [
        *[(True, 2, False), (False, 1, False)] * 2,
        (True, 2, False),
        (True, 2, True),
        (False, 25, True),
        (False, 10, False),
    ]:
        house.sense(level, "p1", "p2")
        house.wait(pause)
        assert house.says("alarm") == {alarm}


def test_lost_fires_on_silence_but_not_for_a_start_or_a_restart(tmp_path, method):
    house = House(tmp_path, FIVE, method, level=None)
    house.wait(8)
    assert house.says("jammed") == {None}
    house.sense(False, "p1", "p2", "p3", "p4", "p5")
    for name in house.site.names:
        house.world.boot(name)
    house.sense(None, "p1", "p2")
    house.wait(2)
    house.sense(False, "p1", "p2")
    house.wait(20)
    assert house.says("jammed") == {False}
    assert not [said for said in house.said if said[2]]
    house.world.kill("p1")
    house.world.kill("p2")
    house.wait(9)
    assert house.says("jammed") == {True}
    assert house.world.status("siren")["causes"]["jammed"] == {"lost(hall)": True}
    house.world.boot("p1")
    house.wait(2)
    assert house.says("jammed") == {False}


def test_lost_fires_for_sensors_that_never_report(tmp_path):
    house = House(tmp_path, FIVE, level=None)
    house.wait(11)
    assert house.says("jammed") == {True}


@pytest.mark.parametrize("text", [FIVE, FIVE.replace(", p4, p5], need: 2, hold: 30", "]")])
def test_dead_and_stuck_sensors_are_named_until_they_change(tmp_path, method, text):
    house = House(tmp_path, text, method)
    house.sense(None, "p1")
    assert house.trouble() == []
    house.wait(4)
    assert house.trouble() == house.trouble("p1") == [("p1", "dead")]
    assert ("trouble: the hall sensor of p1 is dead", True) in house.world.hosts["siren"].log
    house.sense(False, "p1")
    house.sense(True, "p2")
    house.wait(98)
    assert house.trouble() == []
    house.wait(3)
    assert house.trouble() == house.trouble("p2") == house.trouble("p3") == [("p2", "stuck")]
    house.sense(True, "p1")
    assert house.trouble() == [("p2", "stuck")]
    house.sense(False, "p2")
    house.world.kill("p3")
    house.wait(9)
    assert house.trouble() == [("p3", "dead")]


def test_a_stuck_sensor_is_named_beside_a_dead_one(tmp_path):
    house = House(tmp_path, FIVE)
    house.sense(None, "p1")
    house.sense(True, "p2")
    house.wait(101)
    assert (house.says("alarm"), house.trouble()) == ({None}, [("p1", "dead"), ("p2", "stuck")])


def test_everyday_disagreement_is_no_trouble(tmp_path, method):
    house = House(tmp_path, FIVE, method)
    for _ in range(7):  # one busy sensor, whose detections run together under the hold
        house.sense(True, "p1")
        house.sense(False, "p1")
        house.wait(20)
    house.sense(True, "p1", "p2")  # two see someone who sits where the other three do not look
    house.wait(110)
    assert [house.trouble(agent) for agent in house.site.names] == [[]] * 6


@pytest.mark.slow
def test_a_real_room_gives_no_trouble(data, tmp_path):
    text = (data / "recordings" / "room.yaml").read_text().replace("hold: 30", "hold: 300")
    house, before = House(tmp_path, text + "live: {heartbeat: 300}\n"), None
    sensors = {"door": ("S6_PIR", 0), "window": ("S7_PIR", 0), "desk": ("S1_Sound", 0.08)}
    with open(data / "recordings" / "room.csv") as file:
        for row in csv.DictReader(file):
            time = datetime.strptime(f"{row['Date']} {row['Time']}", "%Y-%m-%d %H:%M:%S")
            house.wait(min((time - (before or time)).total_seconds(), 60))
            for agent, (column, above) in sensors.items():
                if row[column]:
                    house.world.sense(agent, {"occupied": float(row[column]) > above})
            assert house.trouble("door") == []
            before = time
    assert sum(value is True for _, _, value in house.said) > 30
