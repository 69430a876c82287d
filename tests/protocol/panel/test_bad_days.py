"""Pulled plugs, outages, power cuts and liars, on real cores with a virtual clock."""

import pytest
from panel_site import ALL, SITE, Home

from tocsin.protocol.events import Fault, Tick
from tocsin.protocol.results import Refusal
from tocsin.protocol.signed.ledger import Claim


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_the_siren_sounds_though_the_switch_is_unplugged_in_the_entry_delay(home):
    home.arm()
    home.pulse("door")
    home.unplug_the_switch()
    home.wait(8.5)
    assert (home.shows(), home.sounding()) == ("pending", set())
    home.wait(0.5)
    assert home.sounding() == ALL


@pytest.mark.parametrize("victim", sorted(ALL))
def test_any_one_node_may_be_smashed_in_the_entry_delay(home, victim):
    home.arm()
    home.set(0.1, door=True)
    home.world.kill(victim)
    home.wait(10.1)
    assert home.sounding() == ALL - {victim}


@pytest.mark.parametrize("outage", [5, 30])
def test_a_break_in_during_an_outage_sounds_when_the_node_rejoins(home, outage):
    home.arm("home")
    home.cut("a")
    home.wait(outage / 2)
    home.set(2, door=True)
    home.set(outage / 2, door=False)
    assert home.ever("siren", True) == {"a"}
    home.cut()
    home.wait(2)
    assert home.sounding() >= ALL - {"a"}
    assert home.shows("causes") == ["door"]


def test_a_siren_that_is_cut_off_sounds_for_its_own_door_after_a_short_wait(home):
    home.arm("home")
    home.cut("bell")
    home.wait(60)
    home.set(2.9, garage=True)
    assert home.sounding() == set()
    home.wait(0.2)
    assert home.sounding() == {"bell"}


def test_a_node_that_missed_the_disarm_does_not_sound_as_it_rejoins(home):
    home.arm("home")
    home.cut("bell")
    home.wait(10)
    home.command("disarm")
    home.cut()
    home.set(10, garage=True)
    assert (home.shows(), home.ever("siren", True)) == ("disarmed", set())


def test_a_siren_that_was_off_for_the_disarm_comes_back_quiet(home):
    home.arm("home")
    home.pulse("window")
    home.world.kill("bell")
    home.command("disarm")
    home.said.clear()
    home.world.boot("bell")
    home.wait(5)
    assert (home.shows(), home.ever("siren", True)) == ("disarmed", set())


def test_a_two_faced_keeper_cannot_disarm(home):
    """The order reaches b late, so that c's word would decide a vote."""
    home.cut("b")
    home.arm("home", force=True)
    home.said.clear()
    liar = home.world.hosts["c"].core.runners[0].voter
    honest = liar.payload
    liar.payload = lambda to: (
        honest(to).translate(bytes([1, 0]).ljust(256)) if to < "b" else honest(to)
    )
    home.world.command("c", "disarm")
    home.cut()
    home.wait(30)
    assert (home.shows(), home.ever("armed", False) - {"b"}) == ("armed_home", set())


def test_two_keepers_that_differ_agree_on_the_newer_order_with_the_third_dead(home):
    home.cut("b")
    home.arm("home", force=True)
    home.world.kill("c")
    assert (home.panel("a")["state"], home.panel("b")["state"]) == ("armed_home", "disarmed")
    home.cut()
    home.wait(2)
    assert home.shows() == "armed_home"


def test_a_delay_and_an_alarm_outlast_a_power_cut_of_the_whole_site(home):
    home.arm()
    home.pulse("garage")
    home.wait(9)
    home.power_cut(1000)
    home.wait(9)
    assert home.shows() == "pending"
    home.wait(5)
    assert home.sounding() == ALL
    home.power_cut(1000)
    home.wait(3.1)
    assert (home.shows("causes"), home.sounding()) == (["garage"], ALL)


@pytest.mark.parametrize("card", ["old", "blank", "damaged"])
def test_a_keeper_with_another_card_takes_up_the_order(home, card):
    files = home.world.hosts["a"].card.files
    other = {"old": dict(files), "blank": {}, "damaged": dict.fromkeys(files, b"junk")}[card]
    home.arm("home")
    home.world.hosts["a"].card.files = other
    home.said.clear()
    home.world.boot("a")
    assert home.panel("a")["state"] == (None if card == "damaged" else "disarmed")
    home.wait(2)
    assert home.shows() == "armed_home"
    assert home.ever("armed", False) <= {"a"}


def test_one_dead_node_refuses_an_arming_that_force_carries_out(home):
    home.world.kill("b")
    home.wait(15)
    refused = home.command("arm_away")
    assert (refused.error, list(refused.zones)) == ("window is unknown", ["window"])
    forced = home.arm(force=True)
    assert list(forced.zones) == home.shows("bypassed") == ["window"]
    assert "b is silent" in forced.warnings
    home.world.boot("b")
    home.wait(5)
    assert (home.shows("bypassed"), home.shows("trouble")) == ([], [])
    home.pulse("window")
    assert home.sounding() == ALL


@pytest.mark.parametrize(("victim", "duty"), [("bell", "the siren"), ("pad", "a keypad")])
def test_a_dead_siren_or_keypad_is_named_and_arming_warns(home, victim, duty):
    assert home.says("trouble") == {False}
    home.world.kill(victim)
    home.wait(15)
    named = f"{victim} is silent, and it has {duty}"
    assert (home.says("trouble"), home.shows("trouble")[0]) == ({True}, named)
    assert named in home.arm(at="a b c", force=True).warnings


def test_an_output_that_fails_and_a_disk_that_does_are_named_everywhere(home):
    def full(*_):
        raise OSError(28, "No space left on device")

    home.world.hosts["c"].card.write = full
    home.world.tell("bell", Fault("output", "siren", True))
    home.arm("home")
    assert home.shows("trouble") == ["the siren output of bell fails", "c cannot write to its disk"]
    del home.world.hosts["c"].card.write
    home.world.tell("bell", Fault("output", "siren", False))
    home.wait(6)
    assert home.shows("trouble") == []


def test_a_write_that_never_ends_is_trouble(home):
    home.world.hosts["bell"].card.latency = 1e6
    home.arm("home")
    home.wait(33)
    assert home.shows("trouble") == ["bell cannot write to its disk"]


def test_slow_disks_hold_back_the_answer_to_a_command_and_not_the_siren(home):
    for host in home.world.hosts.values():
        host.card.latency = 3
    began = home.world.now
    home.arm("home")
    assert home.world.now - began > 6
    home.set(0.1, window=True)
    assert home.sounding() == ALL


def test_a_liars_claim_is_trouble_and_sounds_only_through_its_own_zone(home):
    home.arm("home")

    def claim(zone):
        order = home.ledger("c").books[""].number
        home.ledger("c").claim(Claim(zone, order, 1), home.world.clock("c"))
        home.world.tell("c", Tick())
        home.wait(6)

    claim("window")
    assert home.sounding() == {"c"}
    assert home.panel()["trouble"] == ["c claims an alarm in window, and too few others do"]
    home.command("disarm")
    home.arm()
    assert home.panel()["trouble"] == []
    claim("motion")
    assert home.sounding() == ALL


def test_with_the_router_dead_a_code_hushes_one_siren_and_no_other(home):
    home.arm()
    assert home.command("disarm", at="bell").refusal is Refusal.FORBIDDEN
    home.pulse("door")
    home.unplug_the_switch()
    home.wait(5)
    result = home.command("disarm", at="bell")
    assert (result.refusal, result.hushed) == (Refusal.UNAVAILABLE, True)
    home.wait(5)
    assert (home.shows(), home.sounding()) == ("triggered", ALL - {"bell"})


def test_a_supervised_zone_that_stays_unknown_is_an_alarm(tmp_path):
    home = Home(tmp_path, SITE + "  supervised: 20\n")
    home.arm("home")
    home.world.kill("b")
    home.wait(22)
    assert home.sounding() == set()
    home.wait(3)
    assert (home.shows("causes"), home.sounding()) == (["window"], ALL - {"b"})


def test_the_supervised_alarm_of_agents_that_are_cut_off_stays_their_own(tmp_path):
    home = Home(tmp_path, SITE.replace(" or garage}", "}") + "  supervised: 20\n")
    home.arm("home")
    home.cut("pad", "bell")
    home.wait(30)
    home.cut()
    home.wait(10)
    assert home.ever("siren", True) == {"pad", "bell"}
    assert home.panel("a")["state"] == "armed_home"
    assert "bell is in alarm by itself; disarm to end that" in home.panel("a")["trouble"]


def test_a_change_of_mode_does_not_drop_a_break_in_that_waits_out_its_grace(home):
    home.arm()
    home.power_cut(1)
    home.wait(1)
    home.set(0.1, motion=True)
    home.set(0.6, motion=False)
    assert home.shows() == "armed_away"
    home.command("arm_home")
    home.wait(4)
    assert (home.shows(), home.shows("causes")) == ("triggered", ["motion"])
