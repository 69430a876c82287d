"""Pace, strangers, old news and upgrades, on cores with a virtual clock."""

import pytest
from soak.house import House
from soak.sites import folders
from soak.world import Weather

import tocsin
from tocsin.model.delays import old_news
from tocsin.protocol.events import Received
from tocsin.protocol.frames.channel import Channel

PAIR = "links: [[a, b]]\ninputs: {hall: [a]}\n"


def sent(house, name):
    return house.world.status(name)["frames"]["sent"]


def upgraded(house, tmp_path, text):
    (tmp_path / "new.yaml").write_text(text)
    return folders(tocsin.plan(tocsin.load(tmp_path / "new.yaml")), house.plan)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "rate"), [("self", 10), ("relay", 500)])
def test_a_flapping_sensor_cannot_outrun_a_links_pace(tmp_path, method, rate):
    text = "links: [[a, b], [b, c], [c, d], [d, b]]\ninputs: {hall: [a]}\nlive: {hold: 0}"
    house = House(tmp_path, text, method)
    before = {name: sent(house, name) for name in "abcd"}
    for flip in range(4001):
        house.world.sense("a", {"hall": flip % 2 == 0})
        house.wait(0.001)
    assert sent(house, "a") - before["a"] > 3 * rate
    for name, links in zip("abcd", [1, 3, 2, 2], strict=True):
        assert sent(house, name) - before[name] <= links * (4 * (rate + 1) + 52)
    house.wait(0.9)
    assert house.says("hall") == {True}


def test_claims_of_a_new_run_draw_few_answers(tmp_path):
    house = House(tmp_path, PAIR)
    own, core = house.world.hosts["a"].folder, house.world.hosts["b"].core
    before, taken, clock = sent(house, "b"), core.frames["accepted"], house.world.clock("b")
    for attempt in range(1000):
        now = clock + attempt / 1000
        liar = Channel("a", "b", own.secrets.keys["b"], own.plan, 4, now)
        heard = core.runners[0].channels["a"].seal(b"", now)
        frame = liar.seal(b"\0", now, liar.open(heard, now).answer)
        list(core.handle(Received("a", frame), now + 1e-5))
    assert core.frames["accepted"] - taken == 1000
    assert sent(house, "b") - before <= 21


def test_only_a_fresh_frame_shows_a_neighbour_to_be_on_another_plan(tmp_path):
    house = House(tmp_path, PAIR)
    world, own = house.world, house.world.hosts["a"].folder
    recorded = Channel("a", "b", own.secrets.keys["b"], b"an earlier plan!", 4, 0).seal(b"", 0)
    world.kill("a")
    house.wait(5)
    world.tell("b", Received("a", recorded))
    assert world.status("b")["neighbours"] == {"a": "silent"}
    (tmp_path / "other.yaml").write_text(PAIR + "decisions: {calm: not hall}")
    world.install("a", folders(tocsin.plan(tocsin.load(tmp_path / "other.yaml")))["a"])
    house.wait(10)
    assert [world.status(name)["neighbours"] for name in "ab"] == [
        {"b": "other_plan"},
        {"a": "other_plan"},
    ]


def test_old_news_comes_near_its_bound_and_never_passes_it(tmp_path):
    """Each link in turn goes dead just before the news would cross it."""
    text = "links: [[a, b], [b, c], [c, d]]\ninputs: {hall: [a]}\n"
    text += "live: {hold: 0, heartbeat: 0.1, timeout: 4, settle: 0}"
    house = House(tmp_path, text, level=True)
    world, began = house.world, house.world.now
    for turn, side in enumerate(["a", "ab", "abc"]):
        world.at(began + 3.8 * turn, setattr, world, "weather", Weather(split=frozenset(side)))
    world.at(began + 0.01, world.sense, "a", {"hall": False})
    world.at(began + 0.02, world.kill, "a")
    world.at(began + 3.81, world.kill, "b")
    while world.status("d")["decisions"]["hall"]:
        house.wait(0.05)
    bound = old_news(house.plan, "hall")[3]
    assert bound == pytest.approx(12, abs=0.02)
    assert bound - 1 < world.now - began <= bound


def test_a_change_of_pace_blinds_no_one(tmp_path):
    house = House(tmp_path, PAIR)
    house.world.install("a", upgraded(house, tmp_path, PAIR + "live: {heartbeat: 20}")["a"])
    house.wait(1)
    house.said.clear()
    house.wait(60)
    assert (house.says("hall"), house.said) == ({False}, [])
    assert house.world.status("a")["settings"]["timing"]["heartbeat"] == 20


def test_a_new_rule_falls_back_on_the_old_until_its_inputs_arrive(tmp_path):
    links = "links: [[a, s], [b, s]]\ninputs: {hall: [a], door: [b]}\n"
    house = House(tmp_path, links + "decisions: {alarm: hall}")
    new = upgraded(house, tmp_path, links + "decisions: {alarm: hall or door, gone: lost(door)}")
    house.world.install("s", new["s"])
    house.wait(60)
    status = house.world.status("s")
    assert status["decisions"] == {"alarm": False, "gone": None}
    assert (status["trouble"], status["previous"]) == ([], [house.world.status("a")["plan"]])
    assert "a" not in status["suspects"]
    house.sense(True, "a")
    assert house.world.status("s")["decisions"]["alarm"] is True
    house.sense(False, "a")
    house.world.install("b", new["b"])
    house.world.sense("b", {"door": True})
    house.wait(4)
    assert house.world.status("s")["decisions"] == {"alarm": True, "gone": False}


@pytest.mark.parametrize(
    ("more", "refused"),
    [
        ("live: {hold: 1, settle: 2}", True),
        ("live: {hold: 0, settle: 2}", True),
        ("live: {hold: 0}", False),
        ("decisions: {both: hall and door}", True),
        ("decisions: {one: door}", False),
    ],
)
def test_a_settle_longer_than_a_hold_is_refused(cli, tmp_path, more, refused):
    inputs = "inputs: {hall: [a], door: {seen_by: [b], hold: 0.1}}"
    (tmp_path / "site.yaml").write_text(f"links: [[a, b]]\n{inputs}\n{more}")
    assert ("Warning: settle" in cli("plan", "site.yaml").out) == refused
    result = cli("provision", "site.yaml", "-o", "out")
    assert (result.status, "a short event would be lost" in result.err) == (2 * refused, refused)
