"""Cores on two networks, with a virtual clock: copies of frames, and the loss of a network."""

import heapq
import itertools

import pytest

import tocsin
from tocsin.live.config.folder import Folder
from tocsin.protocol.core import Core
from tocsin.protocol.events import Log, Notify, Received, Send, Sensed, Store, Stored, Tick
from tocsin.protocol.signed.trouble import MOST_TROUBLE, PanelTrouble, fair_share

SITE = """
agents:
  a: {address: [127.0.0.1, 127.0.0.2]}
  b: {address: [127.0.0.1, 127.0.0.2]}
  c: {address: [127.0.0.1, 127.0.0.2]}
  d: {address: 127.0.0.1}
links: [[a, b], [b, c], [c, a], [c, d]]
inputs: {door: {seen_by: [a, b, c], need: 2}}
notify: [{webhook: "http://127.0.0.1:9/"}]
"""
PANEL = "panel: {kept_by: [a], modes: {away: {instant: door}}}"


class Wires:
    """Each network takes its `delays`, and carries nothing for the ends that are `cut`."""

    def __init__(self, tmp_path, text=SITE, delays=(0.001, 0.003)):
        (tmp_path / "site.yaml").write_text(text)
        paths = tocsin.provision(tocsin.load(tmp_path / "site.yaml"), tmp_path)
        self.configs = {name: Folder.read(path).core for name, path in paths.items()}
        self.now, self.delays, self.cut, self.cores = 0.0, delays, set(), {}
        self.agenda, self.order, self.effects = [], itertools.count(), []
        for name in self.configs:
            self.boot(name)
        self.wait(15)

    def boot(self, name):
        self.cores[name] = Core(self.configs[name], {}, self.now)
        self.carry_out(name, self.cores[name].start())
        self.tell(name, Sensed({"door": False} if name != "d" else {}))

    def tell(self, name, event):
        if name in self.cores:
            self.carry_out(name, self.cores[name].handle(event, self.now))

    def carry_out(self, name, effects):
        for effect in effects:
            self.effects.append((name, effect))
            if isinstance(effect, Store):
                self.later(0, name, Stored(effect.name, effect.serial))
            elif isinstance(effect, Send):
                for network in range(self.configs[name].networks.get(effect.neighbour, 1)):
                    if not {(name, network), (effect.neighbour, network)} & self.cut:
                        event = Received(name, effect.frame, network)
                        self.later(self.delays[network], effect.neighbour, event)

    def later(self, seconds, name, event):
        heapq.heappush(self.agenda, (self.now + seconds, next(self.order), name, event))

    def wait(self, seconds):
        for step in range(round(seconds * 10)):
            for name in self.cores:
                self.later(step / 10, name, Tick(self.now + step / 10))
        end = self.now + seconds
        while self.agenda and self.agenda[0][0] <= end:
            self.now, _, name, event = heapq.heappop(self.agenda)
            self.tell(name, event)
        self.now = end

    def count(self, outcome):
        return sum(core.frames[outcome] for core in self.cores.values())

    def warnings(self):
        return {one.text for _, one in self.effects if isinstance(one, Log) and one.warning}

    def lost(self):
        statuses = (core.status(self.now) for core in self.cores.values())
        found = (one for own in statuses for one in own.get("networks", {}).get("trouble", ()))
        return {(one["agent"], one["subject"]) for one in found}


@pytest.mark.slow
@pytest.mark.parametrize("delays", [(0.001, 0.003), (0.3, 0.001), (0.001, 2.5)])
def test_a_copy_is_no_replay_and_draws_no_answer(tmp_path, delays):
    two = Wires(tmp_path, delays=delays)
    one = Wires(tmp_path, SITE.replace(", 127.0.0.2", ""), delays=[min(delays)])
    assert two.count("copy") > 100
    assert (two.count("replayed"), two.warnings(), two.lost()) == (0, set(), set())
    if delays[0] < delays[1]:  # or the agent with one network would be slower
        assert [*map(two.count, ("stale", "sent"))] == [*map(one.count, ("stale", "sent"))]
    assert "copy" not in one.cores["a"].frames and "networks" not in one.cores["a"].status(one.now)


def test_a_frame_that_a_faster_network_overtook_is_no_replay(tmp_path):
    wires = Wires(tmp_path, delays=(0.001, 1.5))
    wires.cut = {("a", 0)}
    wires.wait(2)
    wires.cut = set()
    wires.wait(5)
    assert (wires.count("replayed"), wires.warnings()) == (0, set())


@pytest.mark.parametrize("network", [0, 1])
def test_a_frame_that_comes_twice_on_one_network_is_a_replay(tmp_path, network):
    wires = Wires(tmp_path)
    sent = [one for name, one in wires.effects if name == "a" and isinstance(one, Send)]
    frame = [one.frame for one in sent if one.neighbour == "b"][-5]
    wires.tell("b", Received("a", frame, network))
    assert wires.warnings() == {"dropping frames in the name of a: replayed"}


def test_old_frames_do_not_hide_a_lost_network(tmp_path):
    wires = Wires(tmp_path)
    wires.cut = {("a", 1)}
    wires.effects.clear()
    wires.wait(6)
    first = next(e for n, e in wires.effects if n == "a" and isinstance(e, Send) and e[0] == "b")
    wires.tell("b", Received("a", first.frame, 1))
    wires.wait(0.2)
    assert [one["agent"] for one in wires.cores["b"].status(wires.now)["networks"]["trouble"]] == [
        "a"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["", PANEL])
def test_a_pulled_cable_is_trouble_with_that_node_alone_until_it_is_back(tmp_path, panel):
    wires = Wires(tmp_path, SITE + panel)
    wires.cut = {("b", 0)}
    wires.wait(40)
    assert wires.lost() == {("b", "1")}
    assert wires.warnings() == {"trouble: b is not heard on network 1"}
    messages = [one.message for _, one in wires.effects if isinstance(one, Notify) and one.message]
    assert {one.ending for one in messages} == {"Problem: b is not heard on network 1."}
    if panel:
        shown = wires.cores["d"].status(wires.now)["panel"]["trouble"]
        assert shown == ["b is not heard on network 1"]
    wires.cut = set()
    wires.wait(3)
    assert wires.lost() == set()
    assert not any(core.panel.trouble for core in wires.cores.values() if panel)


def test_a_dead_node_is_silent_and_no_network_is_blamed(tmp_path):
    wires = Wires(tmp_path)
    del wires.cores["b"]
    wires.wait(20)
    wires.cut = {("b", 1)}  # its second connection takes a while
    wires.boot("b")
    wires.wait(6)
    wires.cut = set()
    wires.wait(15)
    assert wires.cores["a"].neighbours(wires.now)["b"] == "ok"
    assert not [text for text in wires.warnings() if "network" in text]


def test_a_lost_network_crowds_out_no_other_trouble():
    lists = [[PanelTrouble("network", f"n{number}", "1")] for number in range(2 * MOST_TROUBLE)]
    assert PanelTrouble("disk", "last") in fair_share([*lists, [PanelTrouble("disk", "last")]])
