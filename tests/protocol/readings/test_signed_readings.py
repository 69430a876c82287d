"""Method `signed` on real cores with a virtual clock."""

import json
import random
from collections import Counter

import pytest
from nacl.signing import VerifyKey
from panel_site import SITE, Home
from soak import signed
from soak.rules import BrokenRuleError, Judge
from soak.sites import folders

import tocsin
from tocsin.model.delays import old_news
from tocsin.protocol.readings import ledger, listener
from tocsin.protocol.readings.records import CHAIN, Kind

CHAIN_SITE = {"links": [["eye", "relay"], ["relay", "far"]], "inputs": {"u": ["eye"]}, "gamma": 0}
RING = {
    "gamma": 1,
    "links": [[f"a{i}", f"a{(i + 1) % 8}"] for i in range(8)],
    "inputs": {"u": ["a0", "a3", "a5"]},
}


class Network(signed.MovingWorld):
    def __init__(self, tmp_path, site, **liars):
        (tmp_path / "site.json").write_text(json.dumps(site | {"live": {"hold": 0}}))
        self.plan = tocsin.plan(tocsin.load(tmp_path / "site.json"), method="signed")
        super().__init__(folders(self.plan), random.Random(0), Judge(self.plan, {*liars}))
        self.near = {frozenset(pair) for pair in site["links"]}
        self.liars = {name: signed.Liar(self, *manner) for name, manner in liars.items()}
        self.sent = Counter()
        for name in self.hosts:
            self.boot(name)

    def _send(self, sender, receiver, frame):
        self.sent[sender] += 1
        super()._send(sender, receiver, frame)

    def wait(self, seconds, u=...):
        for name in () if u is ... else self.plan.site.inputs["u"].seen_by:
            self.sense(name, {"u": u})
        self.run(self.now + seconds)

    def says(self, *names):
        return {
            self.status(name)["decisions"]["u"] for name in names or {*self.hosts} - {*self.liars}
        }


def believed_after_it_changed(net):
    """The seconds for which `far` goes on believing, once the relay holds the news back."""
    net.wait(5.3, u=True)
    assert net.says("far") == {True}
    net.liars["relay"]._delay, began = 100, net.now
    net.wait(0, u=False)
    while net.says("far") == {True}:
        net.wait(0.05)
    return net.now - began


def test_a_reading_counts_for_the_stated_time_at_most(tmp_path):
    net = Network(tmp_path, CHAIN_SITE, relay=["delays"])
    assert 3 < believed_after_it_changed(net) <= net.plan.site.live.timeout + 0.05
    assert old_news(net.plan, "u").max() < 4.51


def test_a_relay_cannot_keep_a_reading_alive_by_giving_out_its_renewals_slowly(tmp_path):
    net = Network(tmp_path, CHAIN_SITE, relay=["delays"])
    net.wait(3, u=True)
    for _ in range(40):
        net.liars["relay"]._delay += 0.5
        net.wait(1)
    assert net.says("far") == {None}
    net.wait(30, u=False)  # the judge would object to a true


@pytest.mark.slow
def test_what_an_earlier_run_signed_is_of_no_use_to_a_liar(tmp_path):
    net = Network(tmp_path, RING, a1=["replays"])
    for value in True, False, True, False:
        net.wait(3, u=value)
        assert net.says() == {value}
        for name in net.hosts:  # no agent stores anything, so only the liar remembers
            net.boot(name)
    net.wait(3, u=True)
    for _ in range(40):
        net.wait(0.25)
        assert net.says() == {True}


@pytest.mark.slow
def test_readings_stand_without_a_break_while_chains_end_and_clocks_drift(tmp_path):
    net = Network(tmp_path, CHAIN_SITE)
    net.wait(2, u=True)
    before = net.judge.announcements
    net.wait(CHAIN * 14)
    assert (net.says(), net.judge.announcements) == ({True}, before)


def test_an_observer_that_signs_both_values_is_one_fault_and_is_named_with_proof(tmp_path):
    net = Network(tmp_path, RING, a0=["two_faced"])
    net.wait(3, u=True)
    assert net.says() == {True}
    for name in net.hosts.keys() - {"a0"}:
        status = net.status(name)
        assert {"agent": "a0", "input": "u", "why": "two-faced"} in status["trouble"]
        assert "signed two values of u" in status["reasons"]["a0"]
        key = VerifyKey(bytes.fromhex(net.hosts[name].folder.config.public_keys["a0"]))
        one, other = (
            key.verify(bytes.fromhex(part["text"]), bytes.fromhex(part["signature"]))
            for part in status["proofs"]["a0"]
        )
        assert one[:-1] == other[:-1] and {one[-1], other[-1]} == {0, 1}


def test_a_flood_is_checked_stored_and_passed_on_within_bounds(tmp_path, monkeypatch):
    net, checks = Network(tmp_path, RING), Counter()
    net.judge.faulty.add("a0")
    net.wait(3, u=False)
    liar, check = net.hosts["a0"].core.runners[0], ledger.is_signed
    monkeypatch.setattr(ledger, "is_signed", lambda *a: checks.update("n") or check(*a))
    net.sent.clear()
    for step in range(1000):
        liar.observer.step(bytes([step % 2]), net.clock("a0"))
        liar.ledger.sign(Kind.CHALLENGE, step.to_bytes(8) + b"\0\3\0\5", net.clock("a0"))
        for peer in "a1", "a7":
            liar.send(peer, net.clock("a0"))
        net._carry_out("a0", net.hosts["a0"].core._drain())
        net.wait(0.002)
    assert net.sent.pop("a0") >= 2000
    assert max(net.sent.values()) <= 2 * 25 * 3, "25 messages a second on each link, and a burst"
    assert checks["n"] < 7 * 2 * 2 * 60 * 1.5
    assert len(net.hosts["a4"].core.runners[0].ledger._entries) <= 8 + 2 * 3
    for name in "a3", "a5":
        net.sense(name, {"u": True})
    net.wait(0.5)
    assert net.says("a1", "a4", "a7") == {True}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_episode_with_liars_and_moving_agents(seed):
    assert signed.run_episode(seed).announcements


@pytest.mark.parametrize(
    "omission",
    [(listener.Listener, "age", lambda *_: 0.0), (ledger, "is_signed", lambda *_: True)],
    ids=["the age of a reading", "signatures"],
)
@pytest.mark.slow
def test_the_episodes_fail_when_a_rule_is_left_out(monkeypatch, omission):
    monkeypatch.setattr(*omission)
    with pytest.raises(BrokenRuleError):
        for seed in range(400):
            signed.run_episode(seed)


def test_a_panel_runs_on_it_and_stays_armed_through_the_change(tmp_path):
    home = Home(tmp_path)
    home.arm()
    home.upgrade(SITE + "method: signed\n")
    home.upgrade(SITE + "method: signed\n", settled=True)
    assert {host.folder.config.method for host in home.world.hosts.values()} == {"signed"}
    assert (home.shows(), home.shows("trouble")) == ("armed_away", [])
    home.world.kill("a")
    home.pulse("window")
    assert "bell" in home.sounding()
    assert home.command("disarm").refusal is None
    assert not home.sounding()
