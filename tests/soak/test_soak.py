"""A few seconds of the simulated network, and proof that it notices a broken agent."""

import pytest

from soak.episode import run_episode
from soak.rules import BrokenRuleError
from soak.sites import deployment
from tocsin.live.store.records import Records
from tocsin.protocol import PlannedRule, Voter
from tocsin.protocol.frames.channel import Channel
from tocsin.protocol.legacy.keeper import VotingKeeper


def episodes(count=60):
    return [run_episode(seed).announcements for seed in range(count)]


def test_no_rule_is_broken_and_each_seed_runs_the_same_way_again():
    announcements = episodes()
    assert sum(announcements) > 20 * len(announcements)
    assert episodes(10) == announcements[:10]


def test_a_skipped_freshness_check_is_caught(monkeypatch):
    honest = Channel.__init__
    monkeypatch.setattr(Channel, "__init__", lambda *given: honest(*given[:5], 1e6, *given[6:]))
    with pytest.raises(BrokenRuleError, match=r"seed \d+: .* s old"):
        episodes()


def test_a_source_that_never_times_out_is_caught(monkeypatch):
    honest = Voter.receive
    monkeypatch.setattr(Voter, "receive", lambda *given: honest(*given[:4], -1e6))
    with pytest.raises(BrokenRuleError, match="says that"):
        episodes(300)


def test_a_vote_that_trusts_one_source_is_caught(monkeypatch):
    honest = PlannedRule.__init__

    def gullible(rule, name, part):
        honest(rule, name, part | {"bits": [b | {"from": b["from"][-1:]} for b in part["bits"]]})

    monkeypatch.setattr(PlannedRule, "__init__", gullible)
    monkeypatch.setattr("soak.episode.deployment", deployment.__wrapped__)
    with pytest.raises(BrokenRuleError, match=r"says that|ends with"):
        episodes()


def nights(count=40):
    return [run_episode(seed, panel=True).announcements for seed in range(count)]


def test_the_panel_breaks_no_rule():
    assert min(nights()) > 10


def test_a_panel_that_is_not_stored_is_caught(monkeypatch):
    monkeypatch.setattr(Records, "save", lambda *_: None)
    with pytest.raises(BrokenRuleError, match=r"--only panel"):
        nights()


def test_a_store_with_one_file_is_caught(monkeypatch):
    honest = Records.save
    monkeypatch.setattr(
        Records,
        "save",
        lambda own, name, data: own._serials.update({name: -1}) or honest(own, name, data),
    )
    with pytest.raises(BrokenRuleError):
        nights(200)


def test_a_keeper_that_never_catches_up_is_caught(monkeypatch):
    monkeypatch.setattr(VotingKeeper, "_follow", lambda *_: None)
    with pytest.raises(BrokenRuleError, match=r"catching up|has not come"):
        nights()
