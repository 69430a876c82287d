"""Delays, followers, bypassing, repeats and areas, on real cores with a virtual clock."""

import pytest
from panel_site import ALL, SITE, Home

from tocsin.model import panel as described
from tocsin.protocol import Change, panel_config
from tocsin.protocol.events import Send, Sensed, Store
from tocsin.protocol.frames.channel import plan_of
from tocsin.protocol.panel.machine import DISARMED, PENDING, TRANSITIONS, TRIGGERED, On
from tocsin.protocol.results import LogEntry
from tocsin.protocol.signed.gossip import GOSSIP_PLAN


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_the_site_and_the_agent_know_the_same_modes():
    assert described.MODES == panel_config.MODES


def test_only_a_disarm_leads_out_of_a_countdown_or_an_alarm():
    alarm = PENDING, TRIGGERED
    ways = {
        (on, to) for (at, on), (to, _) in TRANSITIONS.items() if at in alarm and to not in alarm
    }
    assert ways == {(On.DISARM, DISARMED)}


def test_the_siren_is_announced_before_the_alarm_is_stored_or_claimed(home):
    def step_of(effect):
        match effect:
            case Change("siren", True):
                return "siren"
            case Store():
                return "store"
            case Send(_, frame) if GOSSIP_PLAN.startswith(plan_of(frame)):
                return "claim"

    home.command("arm_away")
    home.wait(6)
    effects = home.world.hosts["b"].core.handle(Sensed({"window": True}), home.world.clock("b"))
    assert [*dict.fromkeys(filter(None, map(step_of, effects)))] == ["siren", "store", "claim"]


def test_a_night_from_arming_to_disarming(home):
    home.command("arm_away")
    home.pulse("door")
    home.command("arm_away")  # a repeat, which must not start the delay again
    assert (home.shows(), home.says("armed")) == ("arming", {False})
    home.wait(3)
    assert (home.shows(), home.says("armed")) == ("armed_away", {True})
    home.pulse("door")
    assert (home.shows(), home.shows("causes")) == ("pending", ["door"])
    home.wait(9)
    assert (home.shows(), home.sounding()) == ("triggered", ALL)
    assert "disarm it first" in home.command("arm_home").error
    home.wait(15)
    assert (home.says("triggered"), home.sounding()) == ({True}, set())
    home.command("disarm")
    assert (home.shows(), home.shows("causes")) == ("disarmed", [])
    log = [entry[:2] for entry in home.world.hosts["a"].log if isinstance(entry, LogEntry)]
    assert log == [
        *(("started", None), ("arming away", "pad"), ("armed_away", None), ("pending", None)),
        *(("triggered", None), ("refused arm_home", "pad"), ("siren stopped", None)),
        ("disarmed", "pad"),
    ]


@pytest.mark.parametrize(
    ("trips", "seconds"),
    [
        ({"door": 0}, 10),
        ({"garage": 0}, 20),
        ({"door": 0, "garage": 5}, 10),
        ({"garage": 0, "door": 5}, 15),
        ({"garage": 0, "door": 15}, 20),
        ({"door": 0, "window": 5}, 5),
        ({"door": 0, "motion": 5}, 10),
        ({"motion": 0}, 0),
    ],
)
def test_when_the_siren_sounds(home, trips, seconds):
    home.arm()
    began = home.world.now
    for zone, when in trips.items():
        for later, level in (0, True), (1, False):
            agent = home.site.inputs[zone].seen_by[0]
            home.world.at(began + when + later, home.world.sense, agent, {zone: level})
    while not home.sounding():
        home.wait(0.25)
    assert home.world.now - began == pytest.approx(seconds, abs=0.3)


def test_the_door_opening_again_does_not_start_the_entry_delay_again(home):
    home.arm()
    for _ in range(8):
        home.pulse("door")
    assert home.sounding() == ALL


def test_a_follower_is_delayed_while_a_door_is_unknown(home):
    home.arm()
    home.set(door=None)
    home.set(9, motion=True)
    assert home.shows() == "pending"
    home.wait(1.2)
    assert home.sounding() == ALL


@pytest.mark.parametrize(("zone", "soundings"), [("window", 4), ("panic", 6)])
@pytest.mark.slow
def test_a_zone_sounds_again_three_times_and_an_always_zone_without_limit(home, zone, soundings):
    home.arm("home")
    home.said.clear()
    for _ in range(6):
        home.pulse(zone)
        home.pulse(zone)
        home.wait(15)
    assert home.said.count(("bell", "siren", True)) == soundings
    home.pulse("door")
    assert home.sounding() == ALL


def test_a_restart_does_not_count_an_open_window_again(home):
    home.arm("home")
    home.set(20, window=True)
    home.said.clear()
    home.power_cut(1)
    home.wait(10)
    assert (home.shows(), home.ever("siren", True)) == ("triggered", set())


def test_open_and_unknown_zones_are_refused_by_name_and_unknown_is_only_trouble(home):
    home.set(door=True, window=None)
    result = home.command("arm_home")
    assert result.document() == {
        "ok": False,
        "keepers": [],
        "error": "door is open and window is unknown",
        "zones": ["door", "window"],
    }
    assert "no mode night" in home.command("arm_night").error
    home.set(1, door=False, window=False)
    home.arm("home")
    home.set(6, window=None)
    assert home.shows() == "armed_home"
    assert "the zone window is unknown" in home.shows("trouble")


def test_a_bypassed_zone_counts_again_once_it_closes(tmp_path):
    home = Home(tmp_path, SITE + "  bypass: [window]\n")
    home.set(window=True, door=True)
    assert list(home.command("arm_home").zones) == ["door"]
    home.set(1, door=False)
    home.arm("home")
    assert (home.shows(), home.shows("bypassed")) == ("armed_home", ["window"])
    home.set(1, window=False)
    home.set(window=True)
    assert (home.shows(), home.shows("bypassed")) == ("triggered", [])


def test_force_bypasses_only_what_was_open_when_it_was_given(home):
    home.set(window=True)
    home.command("arm_away", force=True)
    home.set(5, motion=True)
    assert (home.shows("causes"), home.shows("bypassed")) == (["motion"], ["window"])


def test_an_always_zone_is_never_bypassed(tmp_path):
    home = Home(tmp_path, SITE + "  bypass: true\n", unknown=["panic"])
    home.arm("home")
    home.set(panic=True)
    assert home.sounding() == ALL


@pytest.mark.parametrize("gap", [False, None])
@pytest.mark.slow_after_first
def test_a_disarm_silences_an_always_zone_only_while_it_stays_true(home, gap):
    home.set(panic=True)
    assert (home.says("armed"), home.sounding()) == ({False}, ALL)
    home.command("disarm")
    home.world.boot("bell")
    home.wait(60)
    assert (home.shows(), home.sounding()) == ("disarmed", set())
    home.set(6, panic=gap)
    home.set(panic=True)
    assert home.sounding() == ALL


def test_lost_in_a_zone_makes_silence_an_alarm(tmp_path):
    home = Home(tmp_path, SITE.replace("window or door", "window or lost(door)"))
    home.arm("home")
    home.world.kill("a")
    home.wait(9)
    assert (home.shows("causes"), home.sounding()) == (["lost(door)"], ALL - {"a"})


def test_areas_are_armed_apart_and_share_the_siren(tmp_path):
    text = SITE.replace(" or garage}", "}") + "  areas: {shed: {modes: {night: garage}}}\n"
    home = Home(tmp_path, text)
    assert "unknown area 'sheds'; did you mean" in home.command("disarm", area="sheds").error
    assert "no mode away" in home.command("arm_away", area="shed").error
    home.arm("night", area="shed")
    home.pulse("window")
    assert (home.shows(), home.sounding()) == ("disarmed", set())
    home.pulse("garage")
    home.command("disarm")
    alarm = {"state": "triggered", "causes": ["garage"], "bypassed": []}
    assert (home.shows("areas"), home.sounding()) == ({"shed": alarm}, ALL)
    home.arm("home")
    home.command("disarm", area="shed")
    assert (home.shows(), home.sounding()) == ("armed_home", set())


def test_an_alarm_that_a_change_of_mode_overtakes_is_trouble(home):
    home.arm()
    home.cut("c")
    home.pulse("motion")
    home.arm("home")
    home.cut()
    home.wait(10)
    assert home.panel("c")["state"] == "triggered"
    assert "c claims an alarm in motion, and too few others do" in home.panel()["trouble"]
