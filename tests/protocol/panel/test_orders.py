"""Commands, retries, the key switch and upgrades, on real cores with a virtual clock."""

import pytest
from panel_site import ALL, SITE, Home

from tocsin.protocol.events import PanelCommand
from tocsin.protocol.results import Command, Refusal


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


@pytest.mark.parametrize("at", ["pad", "a b c"])
def test_a_retry_after_a_later_command_gets_the_true_state(home, at):
    home.arm("home", at=at, id="first")
    assert home.command("arm_home", at, "first").refusal is None
    home.command("disarm", at, "second")
    home.power_cut(1)
    home.wait(2)
    again = home.command("arm_home", at, "first")
    assert (again.refusal, home.shows()) == (Refusal.CONFLICT, "disarmed")
    assert again.error.endswith("the panel is disarmed")


def test_a_keeper_that_has_just_been_cut_off_does_not_vouch_for_the_others(home):
    home.command("arm_home")
    home.cut("a")
    home.command("disarm")
    assert "b" not in home.command("arm_home", "a").keepers


def test_a_retry_is_known_to_keepers_that_were_none_when_it_was_first_given(tmp_path):
    site = SITE.replace("keypads: [pad]", "keypads: [a]")
    home = Home(tmp_path, site)
    home.command("disarm", "a", "first")
    home.arm("home", at="a")
    home.upgrade(site.replace("kept_by: [a, b, c]", "kept_by: [a, pad, bell]"))
    again = home.command("disarm", "pad bell", "first")
    assert (again.refusal, home.shows()) == (Refusal.CONFLICT, "armed_home")


@pytest.mark.parametrize("at", ["pad", "a"])
def test_with_too_few_keepers_a_command_fails_and_says_so(home, at):
    home.world.kill("b")
    home.world.kill("c")
    home.wait(5)
    result = home.command("arm_home", at, force=True)
    assert (result.refusal, home.shows()) == (Refusal.UNAVAILABLE, "disarmed")
    assert "of the 2 keepers" in result.error or "than the 2 keepers" in result.error


def test_a_command_may_be_posted_to_one_keeper_after_another(home):
    assert list(home.command("arm_home", "a").keepers) == ["a"]
    assert home.shows() == "disarmed"
    for keeper in "bc":
        assert keeper in home.command("arm_home", keeper).keepers
        assert home.shows() == "armed_home"


def test_a_disarm_that_one_keeper_signed_is_trouble_until_the_next_order(home):
    home.arm("home")
    home.command("disarm", "b")
    home.wait(12)
    assert home.shows() == "armed_home"
    assert home.shows("trouble")[0].startswith("b signed a disarm that was never completed")
    home.arm("home")
    home.wait(1)
    assert home.shows("trouble") == []


@pytest.mark.parametrize("time", [0, 1e9, 4e12, 1e30])
def test_no_clock_can_lock_the_next_issuer_out(home, time):
    home.arm("home")
    home.world.tell("pad", PanelCommand(-1, Command("disarm"), time))
    home.wait(1)
    assert (home.world.results[-1].refusal, home.shows()) == (None, "disarmed")
    home.world.kill("c")
    home.arm("home")
    assert home.shows() == "armed_home"


def test_the_owner_can_disarm_with_every_disk_full_and_is_told(home):
    def full(*_):
        raise OSError(28, "No space left on device")

    home.arm("home")
    for host in home.world.hosts.values():
        host.card.write = full
    result = home.command("disarm")
    assert (result.refusal, home.shows()) == (Refusal.UNAVAILABLE, "disarmed")
    assert "only 0 of the 2 keepers that it takes have it on their disks" in result.error


def test_the_key_switch_acts_when_it_turns(home):
    home.set(1, key=True)
    assert home.shows() == "armed_home"
    home.command("disarm")
    home.power_cut(5)
    home.wait(5)
    assert home.shows() == "disarmed"
    home.arm("home")
    home.set(1, key=False)
    assert home.shows() == "disarmed"


@pytest.mark.parametrize("away", ["kill", "freeze", "cut"])
def test_keepers_that_come_back_to_an_old_turn_of_the_key_switch_do_not_disarm(home, away):
    home.set(1, key=True)
    world = home.world
    leave, back = {
        "kill": (world.kill, world.boot),
        "freeze": (world.freeze, world.thaw),
        "cut": (home.cut, lambda _: home.cut()),
    }[away]
    leave("c")
    home.set(5, key=False)
    home.arm("home")
    home.wait(12)
    home.world.command("b", "disarm")  # as a liar would, in the switch's name
    back("c")
    home.wait(15)
    assert home.shows() == "armed_home"
    assert not home.world.hosts["c"].core.panel.router.keeper.unfinished


def test_a_turn_of_the_key_switch_does_nothing_just_after_its_node_is_missed(home):
    home.set(1, key=True)
    home.cut("pad")
    home.wait(home.site.live.timeout + 0.2)
    home.set(0.1, key=False)
    home.cut()
    home.wait(5)
    assert home.shows() == "armed_home"


def stays_armed_and_quiet(home):
    assert home.shows() == "armed_away"
    assert (home.ever("armed", False), home.ever("siren", True)) == (set(), set())
    home.pulse("window")
    assert home.sounding() == set(home.world.hosts)
    assert home.command("disarm").refusal is None
    assert home.shows() == "disarmed"


@pytest.fixture
def armed(home):
    home.arm()
    home.said.clear()
    return home


@pytest.mark.parametrize("first", [False, True])
def test_an_armed_site_gains_a_node_and_a_zone_for_its_loss(armed, first):
    text = SITE.replace("links:", "  new: {at: [0, 0]}\nlinks:")
    text = text.replace("live:", "  vent: {seen_by: [new], need: 1}\nlive:")
    text = text.replace("{instant: window,", "{instant: window or lost(vent),")
    text = text.replace("always: panic", "always: panic or lost(vent) and lost(attic)")
    armed.upgrade(text, lambda names: sorted(names, key=lambda name: (name == "new") != first))
    stays_armed_and_quiet(armed)


def test_an_armed_site_gains_a_zone_that_is_open(armed):
    armed.set(key=None)
    armed.world.sense("pad", {"vent": True})
    text = SITE.replace("live:", "  vent: {seen_by: [pad], need: 1}\nlive:")
    armed.upgrade(text.replace("{instant: window,", "{instant: window or vent,"))
    assert armed.shows("bypassed") == ["vent"]
    stays_armed_and_quiet(armed)


@pytest.mark.parametrize("options", [{}, {"new_keys": True}, {"new_keys": True, "settled": True}])
@pytest.mark.slow_after_first
def test_an_armed_site_changes_two_keepers(armed, options):
    text = SITE.replace("kept_by: [a, b, c]", "kept_by: [a, pad, bell]")
    armed.upgrade(text, **options)
    armed.upgrade(text, settled=True)
    armed.world.hosts["c"].card.files = {"alarm.0": b"junk"}
    armed.world.boot("c")
    armed.wait(5)
    stays_armed_and_quiet(armed)


def test_two_former_keepers_rejoin_with_an_old_disarm(home):
    home.command("disarm")
    old = {name: dict(home.world.hosts[name].card.files) for name in "bc"}
    home.upgrade(SITE.replace("kept_by: [a, b, c]", "kept_by: [a, pad, bell]"), settled=True)
    home.arm()
    home.said.clear()
    folders = home.provision(SITE)
    for name in "bc":
        home.world.hosts[name].card.files = old[name]
        home.world.install(name, folders[name])
    home.wait(10)
    assert home.shows() == "armed_away"
    assert home.ever("armed", False) <= {"b", "c"}


@pytest.mark.parametrize("installed", range(1, 5))
@pytest.mark.slow_after_first
def test_a_disarm_reaches_every_agent_while_the_keepers_are_being_changed(armed, installed):
    text = SITE.replace("kept_by: [a, b, c]", "kept_by: [a, pad, bell]")
    armed.upgrade(text, lambda _: ["pad", "bell", "a", "b"][:installed])
    assert armed.command("disarm").refusal is None
    assert (armed.shows(), set(armed.world.hosts)) == ("disarmed", ALL)
