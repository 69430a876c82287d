"""A few seconds of the simulated network, and proof that it notices a broken agent."""

import pytest

from soak.episode import run_episode
from soak.panel.episodes import REAL_EVERY, run_seed
from soak.panel.omissions import OMISSIONS
from soak.rules import BrokenRuleError
from soak.sites import deployment
from tocsin.protocol import PlannedRule, Voter
from tocsin.protocol.frames.channel import Channel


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


@pytest.mark.slow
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


def test_the_panel_keeps_its_guarantees_and_each_seed_runs_the_same_way_again():
    def course(seed):
        run = run_seed(seed, 8)
        return run.world.now, run.world.frames, run.judge.counts

    courses = [course(seed) for seed in (REAL_EVERY, 1, 2, 3, 4, 6)]
    assert sum(counts["checked", "trips that every siren must sound for"] for *_, counts in courses)
    assert [course(seed) for seed in (REAL_EVERY, 1)] == courses[:2]


@pytest.mark.parametrize("rule", OMISSIONS)
def test_a_panel_without_one_of_its_rules_is_caught(rule):
    seed, _ = OMISSIONS[rule].caught(seeds=2)
    assert seed is not None
