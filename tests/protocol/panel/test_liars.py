"""What a node that holds its keys can sign, and what a half-made order leaves behind."""

import pytest
from panel_site import ALL, SITE, Home

from tocsin.protocol.events import KeeperCall, Tick
from tocsin.protocol.results import Command
from tocsin.protocol.signed.ledger import Claim, Statement
from tocsin.protocol.signed.orders import STEP, Certificate, Order, to_text
from tocsin.protocol.signed.requests import SignRequest
from tocsin.protocol.signed.trouble import PanelTrouble


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def half_sign(home, keeper, number):
    """An issuer has one keeper sign a disarm, and is then cut short."""

    def ask(request):
        home.world.tell(keeper, KeeperCall(-1, request))
        home.wait(0.1)
        return home.world.results.pop(-1)

    id = f"{keeper} {number}"
    draft = Certificate(to_text(Order(number, number, id=id)))
    return ask(SignRequest(ask(Command("disarm", id=id)).nonce, draft))


@pytest.mark.parametrize(
    "more",
    ['"x":"' + "\x7f" * 100 + '"', '"x":' + "[" * 900 + "]" * 900, '"x":"' + "a" * 16_000 + '"'],
    ids=["grows when quoted", "deep", "long"],
)
def test_a_text_that_another_agent_might_not_read_is_refused_by_all(more):
    start = '{"zone":"door","order":1,"count":1,'
    assert Statement("c", start + '"x":[{"y":"[[[[[[[[[\\""}]}', b"").content == Claim("door", 1, 1)
    with pytest.raises(ValueError, match="a signed text is"):
        Statement("c", start + more + "}", b"")


def test_a_count_that_a_liar_has_pushed_to_its_end_stops_no_agent(home):
    with pytest.raises(ValueError, match="out of range"):
        Claim("motion", 1, 2**53)
    home.arm()
    claim = Claim("motion", home.ledger("c").books[""].number, 2**53 - 1)
    home.ledger("c").claim(claim, home.world.clock("c"))
    home.world.tell("c", Tick())
    home.wait(20)
    home.world.hosts["c"].core.panel.alarm.dormant = True
    home.pulse("motion")
    home.pulse("window")
    assert home.sounding() >= ALL - {"c"}


def test_a_liars_troubles_do_not_crowd_out_the_true_ones(home):
    junk = tuple(PanelTrouble("silent", f"ghost {number}") for number in range(20))
    ledger = home.ledger("c")
    honest = ledger.report
    ledger.report = lambda now, **_: honest(now, trouble=junk)
    home.set(6, window=None)
    assert {"ghost 0 is silent", "the zone window is unknown"} <= set(home.panel()["trouble"])


def test_a_half_made_order_from_a_fast_clock_locks_nobody_out(home):
    home.arm("home")
    held = home.ledger("a").books[""].number
    assert hasattr(half_sign(home, "a", held + STEP + 1), "least")
    for keeper, number in ("a", held + STEP), ("b", held + 10**9):
        assert hasattr(half_sign(home, keeper, number), "signature")
    home.world.kill("c")
    assert (home.command("disarm").refusal, home.shows()) == (None, "disarmed")
    assert any("this clock is behind" in warning for warning in home.arm("home").warnings)


def test_one_dead_keeper_and_a_disk_that_hangs_still_let_the_owner_disarm(home):
    home.arm("home")
    home.world.kill("c")
    home.world.hosts["b"].card.latency = 1e6
    home.command("disarm")
    home.wait(20)
    home.command("disarm")
    assert home.shows() == "disarmed"


def test_a_keeper_that_is_cut_off_does_not_say_ok_to_the_state_that_it_holds(home):
    home.arm("home")
    home.cut("c")
    home.command("disarm")
    home.wait(5)
    assert home.command("arm_home", "c").refusal


def test_the_key_switch_works_with_one_of_its_observers_dead(tmp_path):
    text = SITE.replace("key: {seen_by: [pad], need: 1}", "key: {seen_by: [pad, bell, c]}")
    home = Home(tmp_path, text)
    home.world.kill("c")
    home.wait(5)
    for agent in "pad", "bell":
        home.world.sense(agent, {"key": True})
        home.wait(0.5)
    assert home.shows() == "armed_home"
