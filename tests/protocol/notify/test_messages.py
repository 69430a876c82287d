"""Who sends what, and when, on the virtual clock."""

import pytest
from panel_site import SITE, Home

from tocsin.protocol.events import Delivered, Message, Notify, Tick
from tocsin.protocol.notify.queue import MOST_WAITING, ChannelQueue, Waiting
from tocsin.simulation.network import EPOCH

NOTIFY = """
name: Home
notify: [{webhook: "http://127.0.0.1/", events: [alarm, fire, trouble, armed, disarmed]}]
"""
PLAIN = """
name: Barn
gamma: 1
links: [[a, b], [b, c], [c, a], [c, d], [b, d], [a, d]]
inputs: {water: {seen_by: [a], need: 1}, smoke: [a, b, c]}
decisions: {leak: water, alarm: smoke}
notify: [{webhook: "http://127.0.0.1/", events: [leak, alarm, trouble]}]
live: {hold: 0.1}
"""
#: One node at a slow pace, for stories that take hours.
LONE = """
agents: [a]
inputs: {water: [a], smoke: [a]}
notify: [{webhook: "http://127.0.0.1/", events: [water, trouble]}]
live: {heartbeat: 20, timeout: 50}
"""
WATCHED = 'heartbeat: {url: "http://127.0.0.1/", every: 20}\n'


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path, SITE + NOTIFY)


def sent(home, event):
    return [one for one in home.world.arrived if one.message.event == event]


def senders(home, event):
    return [one.agent for one in sent(home, event)]


def ids(home, event):
    return {one.message.id for one in sent(home, event)}


def texts(home, event):
    return [f"{one.message.opening}. {one.message.ending}".strip() for one in sent(home, event)]


def test_two_send_an_alarm_under_one_id_and_one_sends_an_order(home):
    home.arm(who="owner")
    opened = EPOCH + home.world.now
    home.pulse("door")
    assert not sent(home, "alarm")
    home.wait(40)
    assert sorted(senders(home, "alarm")) == ["a", "b"] and len(ids(home, "alarm")) == 1
    assert texts(home, "alarm")[0] == "Home: alarm. The door opened."
    assert sent(home, "alarm")[0].message.time == pytest.approx(opened, abs=1)
    home.command("disarm", who="guest")
    home.wait(30)
    assert texts(home, "armed") == ["Home: armed away by owner at pad."]
    assert texts(home, "disarmed") == ["Home: disarmed by guest at pad."]
    assert not sent(home, "trouble")


def test_each_alarm_and_each_new_sounding_has_an_id_of_its_own(home):
    home.arm("home")
    for _ in range(2):
        home.pulse("window")
        home.wait(20)
    assert texts(home, "alarm")[-1] == "Home: alarm again. The window opened."
    home.command("disarm")
    home.arm("home")
    home.pulse("window")
    assert len(sent(home, "alarm")) == 6 and len(ids(home, "alarm")) == 3


@pytest.mark.parametrize("failure", ["dead", "offline"])
def test_the_next_stands_in(home, failure):
    home.world.kill("a") if failure == "dead" else home.world.offline.add("a")
    home.arm("home", force=True)
    home.pulse("window")
    home.wait(20)
    assert senders(home, "alarm") == ["b", "c"] and senders(home, "armed") == ["b"]


def test_a_liar_that_says_it_has_sent_an_alarm_keeps_nothing_back(home, monkeypatch):
    answer = home.world._answer
    monkeypatch.setattr(
        home.world, "_answer", lambda n, asked: Delivered(*asked) if n == "a" else answer(n, asked)
    )
    home.world.offline.add("b")
    home.arm("home")
    home.pulse("window")
    home.wait(20)
    assert senders(home, "alarm") == ["c"]


def test_a_node_that_is_cut_off_sends_what_it_knows_under_the_same_id(home):
    home.arm("home")
    home.cut("bell")
    home.wait(5)
    home.pulse("garage")
    home.wait(3)
    assert senders(home, "alarm") == ["bell"]
    home.cut()
    home.wait(20)
    assert len(sent(home, "alarm")) > 1 and len(ids(home, "alarm")) == 1


def test_a_message_outlasts_an_outage_a_disarm_and_a_power_cut(home):
    home.arm("home")
    home.world.offline.update(home.site.names)
    opened = EPOCH + home.world.now
    home.pulse("window")
    home.command("disarm")
    home.power_cut(3600)
    home.wait(10)
    home.world.offline.clear()
    home.wait(35)
    assert len(ids(home, "alarm")) == 1
    assert sent(home, "alarm")[0].message.time == pytest.approx(opened, abs=1)
    home.wait(70)
    home.world.arrived.clear()
    home.power_cut(5)
    home.wait(35)
    assert not home.world.arrived and not home.shows("trouble")


def test_a_node_that_missed_a_fire_gives_the_next_one_the_same_id(home):
    home.world.kill("b")
    home.pulse("smoke")
    home.wait(10)
    home.world.boot("b")
    home.wait(5)
    first = ids(home, "fire")
    home.world.arrived.clear()
    home.pulse("smoke")
    assert sorted(senders(home, "fire")) == ["a", "b"]
    assert len(first) == len(ids(home, "fire")) == 1 and first != ids(home, "fire")


def test_trouble_waits_is_grouped_and_says_when_it_is_over(home):
    home.world.kill("c")
    home.wait(10)
    home.world.boot("c")
    home.wait(60)
    assert not sent(home, "trouble")
    home.world.kill("a")
    home.wait(60)
    home.world.boot("a")
    home.wait(60)
    began, ended = texts(home, "trouble")
    assert began.startswith("Home: trouble. Problems: a is silent; the zone door is unknown")
    assert ended.startswith("Home: the trouble ended. Earlier, a was silent")


def test_a_dead_router_is_told_of_once_when_it_is_back(home):
    home.unplug_the_switch()
    home.world.offline.update(home.site.names)
    home.wait(40)
    home.cut()
    home.world.offline.clear()
    home.wait(70)
    assert len(sent(home, "trouble")) <= 3 and "trouble ended" in texts(home, "trouble")[-1]


def test_a_channel_that_keeps_failing_is_trouble_until_it_works(home):
    home.world.offline.add("a")
    home.arm("home")
    home.wait(40)
    assert home.shows("trouble") == ["a cannot send by webhook"]
    assert senders(home, "trouble") == ["b"]
    home.world.offline.clear()
    home.wait(35)
    assert not home.shows("trouble") and senders(home, "armed") == ["b"]


def test_decisions_and_trouble_are_sent_on_a_site_with_no_panel(tmp_path):
    barn = Home(tmp_path, PLAIN)
    for name in "water", "smoke", "water":
        barn.pulse(name)
        barn.wait(10)
    assert texts(barn, "leak") == ["Barn: leak. The water sensor tripped."] * 2
    assert len(ids(barn, "leak")) == 2
    assert sorted(senders(barn, "alarm")) == ["a", "b"] and len(ids(barn, "alarm")) == 1
    barn.world.kill("d")
    barn.wait(60)
    assert texts(barn, "trouble") == ["Barn: trouble. Problem: d is silent."]


@pytest.mark.parametrize(("level", "event"), [(True, "water"), (None, "trouble")])
def test_a_flapping_sensor_cannot_use_up_the_allowance(tmp_path, level, event):
    shed = Home(tmp_path, LONE)
    for _ in range(72):  # six hours
        shed.set(150, water=level)
        shed.set(150, water=False)
    assert 1 <= len(sent(shed, event)) <= 17
    shed.set(200, smoke=None)
    assert "the smoke sensor of a is dead" in texts(shed, "trouble")[-1]


def test_the_others_do_not_send_what_the_first_holds_back(tmp_path):
    barn = Home(tmp_path, PLAIN)
    for _ in range(20):
        barn.pulse("water")
    barn.wait(20)
    assert senders(barn, "leak") == ["a"] * 11


def test_the_watcher_is_called_once_a_period_while_an_alarm_could_be_raised(tmp_path):
    home = Home(tmp_path, SITE + WATCHED.replace("20", "8"))

    def callers(seconds):
        home.world.arrived.clear()
        home.wait(seconds)
        return senders(home, "heartbeat")

    assert callers(28) == ["a"] * 3
    home.world.kill("a")
    assert callers(28) == ["b"] * 2
    for dead in "b", "bell":  # too few keepers; and then the one siren, with no way to tell of it
        home.world.kill(dead)
        home.wait(10)
        assert callers(18) == []
        home.world.boot(dead)
        assert callers(18)


def test_restarts_add_no_calls_to_ntfy(tmp_path):
    barn = Home(tmp_path, PLAIN + 'heartbeat: {ntfy: "http://127.0.0.1/topic"}')
    for _ in range(5):
        barn.power_cut(1)
        barn.wait(20)
    assert senders(barn, "heartbeat") == ["a"]


def test_a_clock_that_is_set_late_corrects_the_message(home):
    home.world.offline.update(home.site.names)
    home.pulse("smoke")
    notifier = home.world.hosts["a"].core.notifier
    before = next(notifier._entries()).message.time
    home.world.tell("a", Tick(EPOCH + home.world.now + 86400))
    assert next(notifier._entries()).message.time == pytest.approx(before + 86400, abs=1)


def test_a_full_queue_drops_trouble_before_alarms():
    queue = ChannelQueue("ntfy", lambda _: None)
    for number, event in enumerate(["alarm", "armed", "trouble", *["fire"] * (MOST_WAITING - 2)]):
        queue.add(Waiting(Message(event, str(number), 0, ""), 0, 0))
    assert [one.message.event for one in queue.waiting[:3]] == ["alarm", "armed", "fire"]
    queue.add(Waiting(Message("alarm", "last", 0, ""), 0, 0))
    assert len(queue.waiting) == MOST_WAITING and all(one.message.urgent for one in queue.waiting)


def test_the_waits_grow_and_a_server_may_ask_for_a_longer_one():
    asked, now, waits = [], 0.0, []
    queue = ChannelQueue("ntfy", asked.append)
    queue.add(Waiting(Message("alarm", "1", 0, ""), 0, 0))
    for wait in *[0] * 7, 300:
        queue.step(False, False, now)
        queue.take(Delivered(*asked.pop(), "no", wait), now)
        queue.step(False, False, now)
        waits.append(queue.deadline - now)
        now = queue.deadline
    assert waits == [1, 2, 4, 8, 16, 30, 30, 300]


def tries(queue, asked, answer, stale=False):
    """What a queue asks for in ten minutes, if the server gives each request its `answer`."""
    for now in range(600):
        queue.step(False, stale, now)
        while asked:
            if isinstance(one := asked.pop(), Notify):
                queue.take(Delivered(*one, **answer(one.message, now)), now)
                yield one.message and one.message.event


def test_a_message_that_the_server_refuses_holds_up_no_other():
    def answer(message, _):
        return {"failure": "400", "refused": True} if message.event == "armed" else {}

    queue = ChannelQueue("webhook", (asked := []).append)
    for event in "armed", "leak":
        queue.add(Waiting(Message(event, event, 0, ""), 0, 0))
    assert [*tries(queue, asked, answer)][:3] == ["armed", "leak", "armed"]


@pytest.mark.parametrize("refused", [False, True])
def test_a_channel_recovers_while_its_messages_are_kept_back(refused):
    def answer(_, now):
        return {"failure": "no", "refused": refused} if now < 60 else {}

    queue = ChannelQueue("ntfy", (asked := []).append)
    queue.add(Waiting(Message("trouble", "1", 0, ""), 0, 0))
    queue.add(Waiting(Message("leak", "2", 0, ""), 3600, 0))
    assert "leak" not in [*tries(queue, asked, answer, stale=True)]
    assert not queue.failure


def test_a_channel_that_takes_no_alarms_does_not_keep_the_heartbeat_going(tmp_path):
    second = 'trouble]}, {ntfy: "http://127.0.0.1/topic", events: trouble}]'
    shed = Home(tmp_path, LONE.replace("trouble]}]", second) + WATCHED)
    shed.wait(60)
    assert sent(shed, "heartbeat")
    shed.world.tell("a", Delivered("webhook", None, "403", refused=True, test=True))
    shed.wait(1)
    shed.world.arrived.clear()
    shed.wait(60)
    assert not sent(shed, "heartbeat")


def test_each_of_very_many_fire_zones_is_told_of_once(tmp_path):
    zones = [f"smoke{number}" for number in range(101)]
    inputs = ", ".join(f"{zone}: [a]" for zone in zones)
    panel = f"panel: {{modes: {{away: {{instant: door}}}}, fire: {' or '.join(zones)}}}"
    mill = Home(tmp_path, f"agents: [a]\ninputs: {{door: [a], {inputs}}}\n{panel}{NOTIFY}")
    for some in zones[:40], zones[40:80], zones[80:]:
        mill.world.sense("a", dict.fromkeys(some, True))
        mill.wait(10)
    assert sorted(one.message.zones[0] for one in sent(mill, "fire")) == sorted(zones)


def test_a_stand_in_that_the_watcher_refused_tries_again(tmp_path):
    barn = Home(tmp_path, PLAIN + WATCHED)
    barn.world.tell("c", Delivered("heartbeat", None, "403", refused=True, test=True))
    assert not barn.world.status("c")["notify"]["heartbeat"]["ok"]
    barn.wait(15)
    assert barn.world.status("c")["notify"]["heartbeat"]["ok"]
