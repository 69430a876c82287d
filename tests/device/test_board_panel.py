"""The panel's bad days, with the C core as the siren or as the door."""

from itertools import pairwise

import pytest
from soak.sites import folders

from device.houses import ENTRY, HUSH, SIREN, SITE, TIMEOUT, BoardHouse, board, plan_of
from tocsin.errors import InputError


@pytest.fixture
def house(program):
    program("gcc")
    house = BoardHouse()
    yield house
    house.world.close()


@pytest.fixture
def armed(house):
    house.arm()
    assert house.says("bell", "armed")
    return house


def near(seconds):
    return pytest.approx(seconds, abs=0.1)


def test_the_siren_sounds_when_the_switch_is_unplugged_in_the_entry_delay(armed):
    opened = armed.world.now
    armed.pulse("front")
    armed.cut("bell")
    armed.wait(ENTRY + SIREN + 2)
    assert armed.times("bell", "siren", True) == [near(opened + ENTRY)]
    assert armed.times("bell", "siren", False)[-1] == near(opened + ENTRY + SIREN)
    assert [armed.says("bell", name) for name in ("armed", "triggered", "trouble")] == [True] * 3
    armed.command("disarm")
    armed.cut()
    armed.wait(2)
    assert [armed.says("bell", name) for name in ("armed", "triggered", "siren")] == [False] * 3


def test_an_entry_delay_that_only_the_vote_told_of_is_the_longest(program):
    """Nothing brings `front` to this bell, and `back` has the longer delay."""
    program("gcc")
    given = folders(plan_of(SITE))
    given["bell"].config.rule.data["estimate"]["front"] = None
    house = BoardHouse(given)
    house.arm()
    opened = house.world.now
    house.pulse("front")
    house.cut("bell")
    house.wait(ENTRY + 5)
    house.world.close()
    assert house.times("bell", "siren", True) == [near(opened + ENTRY + 4)]


def test_a_disarm_that_was_heard_ends_the_countdown(armed):
    armed.pulse("front")
    armed.command("disarm")
    armed.cut("bell", "door")
    armed.pulse("window")
    armed.wait(ENTRY + TIMEOUT)
    assert not armed.times("bell", "siren", True) + armed.times("door", "siren", True)


@pytest.mark.parametrize("before", [0.1, 15])
def test_a_break_in_during_an_outage_comes_when_the_door_rejoins(armed, before):
    armed.cut("door")
    armed.wait(before)
    armed.pulse("window")
    armed.wait(8)
    assert armed.says("bell") is False
    armed.cut()
    armed.wait(2)
    assert armed.says("bell") is armed.says("a") is True
    assert armed.world.status("b")["inputs"]["window"] is True
    armed.wait(TIMEOUT + 4)
    assert armed.world.status("b")["inputs"]["window"] is False


def test_a_bell_sounds_when_a_keeper_rejoins_with_a_break_in(armed):
    armed.cut("a")
    armed.wait(5)
    armed.pulse("back", "a")
    armed.wait(5)
    armed.cut()
    armed.wait(ENTRY + 6)
    assert armed.says("bell") is True


def test_a_detection_is_held_while_too_few_listeners_hear_it(armed):
    """`door` has the vote, and γ + 1 keepers acknowledge it, but `c` hides what it hears."""
    world, send, liar = armed.world, armed.world._send, armed.world.hosts["c"].core.runners[0]
    receive = liar.voter.receive

    def hide(sender, payload, *times):
        receive(sender, bytes(len(payload)) if sender == "door" else payload, *times)

    liar.voter.receive = hide
    world._send = lambda *ends: None if ends[:2] == ("door", "a") else send(*ends)
    armed.pulse("window")
    armed.wait(15)
    assert armed.says("bell") is False
    world._send = send
    armed.wait(2)
    assert armed.says("bell") is True


def test_a_held_detection_ends_with_a_disarm(armed):
    armed.pulse("front")
    armed.command("disarm")
    armed.wait(2)
    assert armed.world.status("a")["inputs"]["front"] is False


def test_a_held_detection_does_not_outlast_a_disarm_and_a_new_arming(armed):
    armed.cut("door")
    armed.wait(TIMEOUT + 1)
    armed.pulse("window")
    armed.command("disarm")
    armed.arm(force=True)
    armed.cut()
    armed.wait(2 * TIMEOUT + 3)
    assert not armed.times("a", "triggered", True)
    assert armed.world.status("a")["panel"]["bypassed"] == []
    assert armed.says("door") is False
    armed.cut("door")
    armed.wait(TIMEOUT + 1)
    assert armed.says("door") is armed.says("door", "triggered") is False
    armed.cut()
    armed.pulse("window")
    armed.wait(2)
    assert armed.says("bell") is True


@pytest.mark.parametrize(("seconds", "held"), [(595, True), (605, False)])
def test_a_detection_is_held_for_ten_minutes(armed, seconds, held):
    for name in "a", "b", "c", "bell":
        armed.world.kill(name)
    armed.pulse("window")
    armed.wait(seconds)
    for name in "abc":
        armed.world.boot(name)
    armed.wait(2)
    assert armed.world.status("a")["inputs"]["window"] is held


@pytest.mark.parametrize(
    ("zone", "delay"), [("window", 0), ("panic", 0), ("front", ENTRY), ("motion", ENTRY + 4)]
)
def test_a_board_that_is_cut_off_sounds_for_its_own_zones(armed, zone, delay):
    """Motion waits, since someone may have come in by the back door."""
    armed.cut("door")
    armed.wait(TIMEOUT + 1)
    opened = armed.world.now
    armed.pulse(zone)
    armed.wait(delay + 1)
    assert armed.times("door", "siren", True) == [near(opened + delay)]


def test_a_zone_sounds_the_siren_again_three_times(armed):
    for name in "a", "b", "c", "bell":
        armed.world.kill(name)
    for _ in range(6):
        armed.pulse("window")
        armed.wait(SIREN + 1)
    assert len(armed.times("door", "siren", True)) == 4


def test_a_zone_that_was_open_at_arming_counts_once_it_has_closed(house):
    house.sense("window", True)
    house.arm(force=True)
    house.cut("door")
    house.wait(TIMEOUT + 1)
    assert house.says("door") is False
    house.sense("window", False)
    house.wait(3)
    house.pulse("window")
    assert house.says("door") is True


@pytest.mark.parametrize(("name", "zone"), [("door", "smoke"), ("bell", "heat")])
def test_fire_sounds_in_its_pattern_with_every_other_node_dead(house, name, zone):
    for other in house.world.hosts.keys() - {name}:
        house.world.kill(other)
    house.world.boot(name)
    house.wait(120)
    house.sense(zone, True, name)
    house.sense(zone, None, name)
    house.wait(2 * SIREN)
    assert house.says(name) is house.says(name, "fire") is True
    edges = sorted(house.times(name, "siren_pin", True) + house.times(name, "siren_pin", False))
    lengths = [end - start for start, end in pairwise(edges[edges.index(120 + 2) :])]
    assert lengths[:54] == list(map(near, [0.5, 0.5, 0.5, 0.5, 0.5, 1.5] * 9))
    house.sense(zone, False, name)
    house.wait(3)
    assert not house.says(name) and not house.says(name, "siren_pin")


def test_fire_is_quiet_only_while_the_vote_says_hushed(house):
    house.sense("smoke", True)
    house.wait(1)
    assert house.says("door") is house.says("bell") is True
    house.command("disarm")
    assert house.says("door") is house.says("bell") is False
    assert house.says("bell", "fire") is True
    house.cut("bell")
    house.wait(TIMEOUT + 1)
    assert (house.says("door"), house.says("bell")) == (False, True)
    house.wait(HUSH - TIMEOUT)
    assert house.says("door") is True


def test_a_hush_ends_the_fire_of_a_detector_that_has_gone_silent(house):
    house.sense("smoke", True)
    house.sense("smoke", None)
    house.wait(TIMEOUT + 3)
    assert house.says("door") is house.says("bell") is True
    house.command("disarm")
    assert house.says("door") is house.says("bell") is False


def test_only_a_site_with_fire_has_the_pin_and_no_decision_may_have_its_name():
    assert "siren_pin" not in board("bell", SITE.replace("fire: smoke or heat", "")).table.outputs
    with pytest.raises(InputError, match="bell: with fire, a device has an output 'siren_pin'"):
        board("bell", f"{SITE}decisions: {{siren_pin: front}}").table.check()
