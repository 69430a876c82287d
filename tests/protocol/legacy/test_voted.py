"""The voted panel's stories, on folders of version 2 and cores with a virtual clock."""

import pytest
from soak.house import House
from soak.voted import voted_configs

import tocsin
from tocsin.deploy.provision.virtual import as_folders
from tocsin.model import panel as described
from tocsin.protocol import panel_config
from tocsin.protocol.events import Sensed
from tocsin.protocol.results import LogEntry

SITE = """
gamma: 1
agents: {a: &here {at: [0, 0]}, b: *here, c: *here, pad: *here, bell: *here}
links: {range: 1}
inputs:
  door: {seen_by: [pad], need: 1, hold: 1}
  window: {seen_by: [pad], need: 1, hold: 1}
  smoke: {seen_by: [pad], need: 1, hold: 1}
  key: {seen_by: [pad], need: 1}
live: {hold: 30}
panel:
  kept_by: [a, b, c]
  keypads: [pad]
  modes:
    away: {instant: window, delayed: door, exit_delay: 60, entry_delay: 30}
    home: {instant: window or door}
  always: smoke
  siren_time: 100
  key_switch: {input: key, mode: home}
"""


class Home(House):
    def folders(self, plan, previous=None):
        return as_folders(voted_configs(plan, previous))

    def set(self, **levels):
        self.world.sense("pad", levels)
        self.wait(1.5)

    def command(self, command, at="pad", token=None):
        ticket = self.world.command(at, command, token)
        self.wait(1.1)
        return self.world.results[ticket].document()

    def shows(self, key="state"):
        awake = [name for name, host in self.world.hosts.items() if host.awake]
        first, *rest = (self.world.status(name)["panel"][key] for name in awake)
        assert rest == [first] * len(rest)
        return first

    def copies(self):
        return [self.world.status(name)["keeper"]["state"] for name in "abc"]

    def power_cut(self, seconds):
        for name in self.world.hosts:
            self.world.kill(name)
        self.wait(seconds)
        for name in self.world.hosts:
            self.world.boot(name)
        self.wait(1)


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path, SITE)


def test_the_site_and_the_agent_know_the_same_modes():
    assert described.MODES == panel_config.MODES


def test_delays_a_latched_alarm_and_a_siren_that_stops_and_sounds_again(home):
    assert (home.shows(), home.says("armed"), home.says("trouble")) == (
        "disarmed",
        {False},
        {False},
    )
    assert home.command("arm_away")["ok"]
    home.set(door=True)
    home.set(door=False)
    home.wait(50)
    assert home.command("arm_away")["ok"]  # a repeat, which must not start the delay again
    assert (home.shows(), home.says("armed")) == ("arming", {False})
    home.wait(7)
    assert (home.shows(), home.says("armed")) == ("armed_away", {True})
    home.set(door=True)
    home.set(door=False)
    home.wait(25)
    assert (home.shows(), home.shows("causes"), home.says("siren")) == (
        "pending",
        ["door"],
        {False},
    )
    home.wait(3)
    assert (home.shows(), home.says("siren")) == ("triggered", {True})
    assert "disarm it first" in home.command("arm_home")["error"]
    home.wait(100)
    assert (home.says("triggered"), home.says("siren")) == ({True}, {False})
    home.set(window=True)
    assert (home.shows("causes"), home.says("siren")) == (["door", "window"], {True})
    home.command("disarm")
    assert (home.shows(), home.shows("causes"), home.says("siren")) == ("disarmed", [], {False})
    events = [entry.event for entry in home.world.hosts["a"].log if isinstance(entry, LogEntry)]
    assert events == [
        *("started", "arming away", "armed_away", "pending", "triggered", "refused arm_home"),
        *("siren stopped", "triggered", "disarmed"),
    ]


def test_an_instant_zone_cuts_the_entry_delay_short(home):
    home.command("arm_away")
    home.wait(60)
    home.set(door=True)
    home.set(window=True)
    assert (home.shows(), home.shows("causes")) == ("triggered", ["door", "window"])


def test_smoke_sounds_while_disarmed_can_be_silenced_and_counts_again(home):
    for _ in range(2):
        home.set(smoke=True)
        assert (home.shows(), home.says("armed"), home.says("siren")) == (
            "triggered",
            {False},
            {True},
        )
        home.command("disarm")
        home.wait(20)
        assert (home.shows(), home.shows("bypassed")) == ("disarmed", ["smoke"])
        home.set(smoke=False)
        assert home.shows("bypassed") == []


def test_open_and_unknown_zones_are_refused_by_name_and_unknown_is_only_trouble(home):
    home.set(door=True, window=None)
    answer = home.command("arm_home")
    assert (answer["error"], answer["zones"]) == (
        "door is open and window is unknown",
        ["door", "window"],
    )
    assert "no mode night" in home.command("arm_night")["error"]
    home.set(door=False, window=False)
    assert home.command("arm_home")["ok"]
    home.set(window=None)
    home.wait(5)
    assert (home.shows(), home.says("trouble")) == ("armed_home", {True})


def test_a_bypassed_zone_counts_again_once_it_closes(tmp_path):
    home = Home(tmp_path, SITE + "  bypass: [window]\n")
    home.set(window=True, door=True)
    assert home.command("arm_home")["zones"] == ["door"]
    home.set(door=False)
    home.command("arm_home")
    assert (home.shows(), home.shows("bypassed")) == ("armed_home", ["window"])
    home.set(window=False)
    home.set(window=True)
    assert (home.shows(), home.shows("bypassed")) == ("triggered", [])


def test_lost_in_a_zone_makes_silence_an_alarm(tmp_path):
    home = Home(tmp_path, SITE.replace("window or door", "window or lost(door)"))
    assert home.command("arm_home")["ok"]
    home.world.kill("pad")
    home.wait(9)
    assert (home.shows(), home.shows("causes")) == ("triggered", ["lost(door)"])


def test_the_key_switch_acts_when_it_turns_and_does_not_wait_for_hold(home):
    home.set(key=True)
    assert home.shows() == "armed_home"
    home.command("disarm")
    home.power_cut(5)
    assert home.shows() == "disarmed"
    home.command("arm_home")
    home.set(key=False)
    assert home.shows() == "disarmed"


def test_a_command_to_one_keeper_is_outvoted_and_undone(home):
    home.command("arm_home")
    home.said.clear()
    assert home.command("disarm", at="b")["ok"]
    assert (home.shows(), home.copies()) == ("armed_home", ["armed_home", "disarmed", "armed_home"])
    home.wait(9)
    assert (home.copies(), home.said) == (["armed_home"] * 3, [])
    with pytest.raises(tocsin.TocsinError, match="neither a keypad nor a keeper"):
        home.command("disarm", at="bell")
    with pytest.raises(tocsin.InputError, match="no such sensor"):
        home.world.tell("a", Sensed({"armed": False}))


def test_a_keeper_that_missed_a_short_detection_catches_up(home):
    home.command("arm_home")
    home.wait(10)
    home.world.kill("c")
    home.set(window=True)
    home.set(window=False)
    home.world.boot("c")
    home.wait(1)
    home.world.kill("a")
    home.wait(5)
    assert (home.shows(), home.shows("causes")) == ("triggered", ["window"])
    home.wait(7)
    assert home.says("trouble") == {True}  # a keeper is missing


def test_a_repeated_command_does_nothing_even_after_a_power_cut(home):
    home.command("disarm", token="first")
    home.command("arm_home", token="second")
    home.power_cut(1)
    home.command("disarm", token="first")
    assert home.shows() == "armed_home"


def test_a_delay_runs_on_after_a_power_cut(home):
    home.command("arm_away")
    home.wait(60)
    home.set(door=True)
    home.set(door=False)
    home.wait(17)
    home.power_cut(1000)
    home.wait(8)
    assert home.shows() == "pending"
    home.wait(6)
    assert (home.shows(), home.says("siren")) == ("triggered", {True})


def test_a_keypad_that_reaches_too_few_keepers_says_so(home):
    home.world.kill("a")
    home.world.kill("b")
    ticket = home.world.command("pad", "arm_home")
    home.wait(5)
    assert "only 1 of the 2 keepers" in home.world.results[ticket].error


def test_a_keeper_goes_on_without_its_disk_and_abstains_with_a_damaged_one(home):
    def full(*_):
        raise OSError(28, "No space left on device")

    home.world.hosts["a"].card.write = full
    home.command("arm_home")
    assert "No space" in home.world.status("a")["keeper"]["failure"]
    home.world.hosts["b"].card.files = dict.fromkeys(["panel.0", "panel.1"], b"junk")
    home.world.boot("b")
    assert home.copies() == ["armed_home", None, "armed_home"]
    home.wait(1)
    assert home.copies() == ["armed_home"] * 3


def test_new_keepers_take_over_an_armed_site(home, tmp_path):
    home.command("arm_home")
    (tmp_path / "new.yaml").write_text(SITE.replace("[a, b, c]", "[a, pad, bell]"))
    home.said.clear()
    for name, folder in reversed(
        home.folders(tocsin.plan(tocsin.load(tmp_path / "new.yaml")), home.plan).items()
    ):
        home.world.install(name, folder)
        home.wait(1.5)
        assert home.shows() == "armed_home"
    assert not [said for said in home.said if said[1:] == ("armed", False)]
    home.world.kill("b")
    home.world.kill("c")
    home.set(door=True)
    assert home.shows() == "triggered"


def test_a_slow_disk_holds_back_the_answer_to_a_command_and_not_the_siren(home):
    for host in home.world.hosts.values():
        host.card.latency = 3
    ticket = home.world.command("pad", "arm_home")
    home.wait(2.9)
    assert (home.shows(), home.world.results) == ("armed_home", {})
    home.wait(0.5)
    assert home.world.results[ticket].refusal is None
    home.world.sense("pad", {"window": True})
    home.wait(0.2)
    assert home.says("siren") == {True}


def test_a_second_trip_does_not_start_the_entry_delay_again(tmp_path):
    home = Home(tmp_path, SITE.replace("instant: window, delayed: door", "delayed: door or window"))
    home.command("arm_away")
    home.wait(60)
    home.set(door=True)
    home.wait(20)
    home.set(window=True)
    home.wait(7.5)
    assert (home.shows(), home.shows("causes")) == ("triggered", ["door", "window"])


def test_a_write_that_failed_is_tried_again(home):
    def full(*_):
        raise OSError(28, "No space left on device")

    card = home.world.hosts["a"].card
    card.write = full
    home.command("arm_home")
    del card.write
    home.wait(6)
    assert home.world.status("a")["keeper"]["failure"] is None
    home.world.boot("a")
    assert home.copies()[0] == "armed_home"
