"""Fire and its hush, on real cores with a virtual clock."""

import pytest
from panel_site import ALL, SITE, Home


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_a_detector_that_has_never_reported_is_not_bypassed(tmp_path):
    home = Home(tmp_path, SITE + "  bypass: true\n", unknown=["smoke"])
    home.arm("home")
    home.set(smoke=True)
    assert (home.shows("fire"), home.sounding()) == (["smoke"], ALL)


def test_a_disarm_while_a_detectors_node_is_dead_does_not_bypass_it(home):
    home.world.kill("c")
    home.wait(10)
    home.command("disarm")
    home.world.hosts["c"].levels["attic"] = True
    home.world.boot("c")
    home.wait(1.5)
    assert home.sounding() == ALL


def test_it_outlasts_siren_time_and_ends_with_the_smoke(home):
    home.set(100, smoke=True)
    assert (home.shows(), home.sounding()) == ("disarmed", ALL)
    home.set(1, smoke=False)
    assert (home.shows("fire"), home.sounding()) == ([], set())


@pytest.mark.parametrize("seen_by", ["[bell], need: 1", "[bell, a, b]", "[bell, a, b], need: 2"])
def test_it_sounds_with_every_other_node_dead_and_no_order(tmp_path, seen_by):
    home = Home(
        tmp_path, SITE.replace("smoke: {seen_by: [bell], need: 1", f"smoke: {{seen_by: {seen_by}")
    )
    for name in ALL:
        home.world.kill(name)
    home.world.hosts["bell"].card.files = {"alarm.0": b"junk"}
    home.world.boot("bell")
    home.wait(15)
    home.world.sense("bell", {"smoke": True})
    assert home.sounding() == {"bell"}


@pytest.mark.parametrize("at", ["pad", "a b c"])
def test_a_hush_expires(home, at):
    home.set(smoke=True)
    assert home.command("disarm", at).refusal is None
    home.wait(28)
    assert (home.shows("fire"), home.shows("hushed"), home.sounding()) == (["smoke"], True, set())
    home.wait(3)
    assert home.sounding() == ALL


def test_a_hush_ends_when_the_smoke_spreads(home):
    home.set(smoke=True)
    home.command("disarm")
    home.set(attic=True)
    assert home.sounding() == ALL


def test_a_restart_hushes_nothing_anew(home):
    home.set(smoke=True)
    home.command("disarm")
    home.world.boot("bell")
    home.wait(5)
    assert home.sounding() == {"bell"}


@pytest.mark.parametrize("reopens", [False, True])
def test_a_late_disarm_hushes_nothing(home, reopens):
    home.set(smoke=True)
    home.cut("bell")
    home.command("disarm")
    if reopens:
        home.set(1, smoke=False)
        home.set(smoke=True)
    else:
        home.wait(45)
    home.cut()
    home.wait(3)
    assert home.ledger("bell").books[""].number == home.ledger("a").books[""].number > 0
    assert "bell" in home.sounding()


def test_a_detector_that_goes_silent_stays_true_until_it_is_hushed(home):
    home.set(attic=True)
    home.world.kill("c")
    home.wait(60)
    home.world.boot("bell")
    home.wait(2)
    assert home.sounding() == ALL - {"c"}
    home.command("disarm")
    home.wait(60)
    assert (home.shows("fire"), home.sounding()) == ([], set())


def test_an_agent_that_was_away_learns_of_the_fire_from_the_keepers(home):
    home.world.kill("bell")
    home.set(attic=True)
    home.world.kill("c")
    home.wait(10)
    home.world.boot("bell")
    home.wait(2)
    assert home.sounding() == ALL - {"c"}
    home.command("disarm")
    assert home.sounding() == set()


def test_a_hush_of_fire_does_not_hush_a_later_break_in(home):
    home.set(smoke=True)
    home.command("disarm")
    home.arm("home")
    home.pulse("window")
    assert (home.shows("hushed"), home.sounding()) == (True, ALL)


def test_a_posted_disarm_that_is_agreed_late_hushes_no_fire_that_began_meanwhile(home):
    home.arm()
    home.unplug_the_switch()
    home.command("disarm", at="a c")
    home.set(attic=True)
    home.cut()
    home.wait(3)
    assert (home.shows("state"), home.sounding()) == ("disarmed", ALL)
