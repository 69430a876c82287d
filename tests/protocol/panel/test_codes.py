"""Guests, arming with no code, and duress, on real cores with a virtual clock."""

from dataclasses import replace

import pytest
from panel_site import ALL, SITE, Home

from tocsin.protocol.events import Duress, PanelCommand, Tick
from tocsin.protocol.results import Command, Refusal
from tocsin.simulation.network import EPOCH

SHED = SITE.replace(" or garage}", "}").replace(", garage: 20", "") + (
    "  areas: {shed: {modes: {away: garage}}}\n"
    'notify: [{webhook: "http://127.0.0.1/", events: [duress, disarmed, trouble]}]\n'
)
YEAR = 3e7


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path, SHED)


def set_clocks(home, **errors):
    tell = type(home.world).tell

    def mistimed(name, event):
        if isinstance(event, Tick | PanelCommand):
            event = event._replace(time=event.time + errors.get(name, 0))
        tell(home.world, name, event)

    home.world.tell = mistimed
    home.wait(1.5)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(("wrong", "at"), [("pad", "pad"), slow("a", "pad"), slow("a", "b c a")])
def test_one_wrong_clock_neither_admits_a_guest_nor_stops_one(home, wrong, at):
    home.arm("home")
    set_clocks(home, **{wrong: -YEAR})
    assert home.command("disarm", at, until=EPOCH).error == "this code has expired"
    assert home.shows() == "armed_home"
    set_clocks(home, **{wrong: YEAR})
    assert not home.command("disarm", at, until=EPOCH + 1000).refusal
    assert home.shows() == "disarmed"


def test_no_clock_stops_the_household(home):
    for error in YEAR, -EPOCH:
        home.arm("home")
        set_clocks(home, **dict.fromkeys(ALL, error))
        assert not home.command("disarm").refusal and home.shows() == "disarmed"


def test_a_guest_of_the_shed_hushes_no_fire_and_no_lying_keeper_stops_that_guest(home):
    keeper = home.world.hosts["a"].core.panel.router.keeper
    terms = keeper.terms
    keeper.terms = lambda command, *more: terms(replace(command, areas=None), *more)
    home.set(2, smoke=True)
    assert home.command("disarm", areas=["shed"]).error == "this code is not for the main area"
    assert not home.command("disarm", area="shed", areas=["shed"]).refusal
    assert home.sounding() == ALL
    assert not home.command("disarm", areas=[""]).refusal and not home.sounding()


def test_a_guest_hushes_a_lone_siren_only_in_time_and_for_the_guests_areas(home):
    home.arm("home")
    home.pulse("window")
    home.cut("bell")
    home.wait(5)
    assert home.command("disarm", "bell", until=EPOCH).error == "this code has expired"
    assert not home.command("disarm", "bell", area="shed", areas=["shed"]).hushed
    assert "bell" in home.sounding()
    assert home.command("disarm", "bell", until=EPOCH + 1000, areas=[""]).hushed
    assert "bell" not in home.sounding()


@pytest.mark.parametrize("at", ["pad", slow("a b c")])
def test_no_code_arms_only_what_is_disarmed(home, at):
    home.set(window=True)
    assert home.command("arm_away", at, codeless=True).zones == ("window",)
    home.set(1, window=False)
    assert not home.command("arm_away", at, "once", codeless=True).refusal
    assert not home.command("arm_away", at, "once", codeless=True).refusal
    for state in "arming", "armed_away":
        assert home.command("arm_home", at, codeless=True).refusal is Refusal.FORBIDDEN
        assert home.shows() == state
        home.wait(6)


def disarm(home, duress, at="pad", id="d1"):
    for name in at.split() * duress:
        home.world.tell(name, Duress(Command("disarm", "ann", id)))
    return home.command("disarm", at, id, who="ann")


def alerts(home):
    return [one for one in home.world.arrived if one.message.event == "duress"]


@pytest.mark.parametrize("offline", [slow(set()), {"a", "pad"}])
def test_duress_shows_in_no_status_log_order_report_or_length_of_a_frame(tmp_path, offline):
    def story(duress):
        (tmp_path / str(duress)).mkdir()
        home = Home(tmp_path / str(duress), SHED)
        home.arm("home")
        world, send, frames = home.world, home.world._send, []
        world._send = lambda *sent: (frames.append((*sent[:2], len(sent[2]))), send(*sent))
        world.offline = offline
        seen = [disarm(home, duress)]
        for seconds in 0, 1, 10:
            home.wait(seconds)
            seen += [world.status(name) for name in sorted(ALL)]
        for name in sorted(ALL):
            ledger = home.ledger(name)
            seen += [world.hosts[name].log, ledger.books[""].latest.text]
            seen += [(n, one.receipts, one.subjects) for n, one in sorted(ledger.reports.items())]
        return [*seen, frames], {one.agent for one in alerts(home)}

    (ordinary, nobody), (forced, senders) = story(False), story(True)
    assert ordinary == forced
    assert (nobody, senders) == (set(), {"pad", *"abc"} - offline)


@pytest.mark.parametrize("dead", ["a", slow("b"), slow("c")])
def test_the_keepers_send_once_for_a_keypad_that_has_no_internet(home, dead):
    home.world.kill(dead)
    home.world.offline = {"pad"}
    assert not disarm(home, True).refusal and not disarm(home, False, id="d2").refusal
    home.wait(5)
    assert sorted(one.agent for one in alerts(home)) == sorted({*"abc"} - {dead})
    home.world.offline = set()
    home.wait(10)
    assert len(alerts(home)) == 3 and len({(m.id, m.opening) for *_, m in alerts(home)}) == 1
    home.wait(50)
    assert not disarm(home, False).refusal and len(alerts(home)) == 3  # the same id, much later


def test_a_message_that_waits_stays_covert_over_a_power_cut(home):
    home.world.offline = set(ALL)
    disarm(home, True, "bell")
    home.power_cut(1)
    home.wait(1)
    assert home.world.status("bell")["notify"]["webhook"]["waiting"] == 0
    home.world.offline = set()
    home.wait(10)
    assert [one.agent for one in alerts(home)] == ["bell"]
    assert "duress" not in str(home.world.hosts["bell"].log)
