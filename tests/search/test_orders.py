"""The guarantees about orders hold in every state, and fail without the rules that they rest on."""

from functools import cache

import pytest

from search.explore import FORGED, LIAR, LOCKED_OUT, LOST_DISK, OLDER_WINS, Scenario, Search
from tocsin.protocol.panel.issuer import Issuer
from tocsin.protocol.panel.keeper import KeeperMemory
from tocsin.protocol.results import CommandResult
from tocsin.protocol.signed import orders
from tocsin.protocol.signed.orders import OrderBook, Quorums

ARM, DISARM = ("arm_away", "1", 10), ("disarm", "2", 20)
ARM_AGAIN, RETRY = ("arm_away", "3", 30), ("arm_away", "1", 30)
DISARM_IN_THE_PAST = ("disarm", "2", 5)


@pytest.fixture(autouse=True)
def each_signature_is_checked_once(monkeypatch):
    monkeypatch.setattr(orders, "is_signed", cache(orders.is_signed))


def assert_holds(scenario):
    search = Search(scenario)
    outcome = search.run()
    assert outcome.flaw is None, "\n".join([outcome.flaw, *outcome.steps])
    assert len(scenario.commands) - 1 in {progress.ok for progress in search.progresses.values}
    print(f"holds in all {outcome.states:,} states")


@pytest.mark.slow
def test_two_commands_with_a_liar():
    assert_holds(Scenario((ARM, DISARM), LIAR))


@pytest.mark.slow
def test_two_commands_with_a_lost_disk_and_responses_that_are_prompt_or_lost():
    assert_holds(Scenario((ARM, DISARM), LOST_DISK, late_responses=False))


DISARM_FIRST = ("disarm", "2", 5), ARM
SLOW = {
    "a lost disk and late responses": Scenario((ARM, DISARM), LOST_DISK, confirmed=1),
    "a lost disk, disarming first": Scenario(DISARM_FIRST, LOST_DISK, late_responses=False),
    "a liar, disarming first": Scenario(DISARM_FIRST, LIAR),
    "a liar and three commands": Scenario(
        (ARM, DISARM, ARM_AGAIN), LIAR, confirmed=1, late_responses=False
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW)
def test_further(name):
    assert_holds(SLOW[name])


def retried(fault):
    return Scenario((ARM, DISARM, RETRY), fault, confirmed=2, last_time=None, late_responses=False)


def test_a_retry_undoes_no_later_command():
    outcome = Search(retried(None)).run()
    assert outcome.flaw is None, "\n".join(outcome.steps)


@pytest.mark.parametrize("fault", [LIAR, pytest.param(LOST_DISK, marks=pytest.mark.slow)])
def test_a_retry_from_another_issuer_with_a_faulty_keeper_is_an_exception(fault):
    assert Search(retried(fault)).run().flaw == OLDER_WINS


def test_an_issuer_whose_clock_is_behind_is_not_locked_out():
    assert_holds(Scenario((ARM,), last_time=5))


@pytest.mark.parametrize("fault", [LIAR, LOST_DISK])
@pytest.mark.slow_after_first
def test_a_clock_that_has_gone_back_with_a_faulty_keeper_is_the_exception(fault):
    commands = ARM, DISARM_IN_THE_PAST
    scenario = Scenario(commands, fault, confirmed=1, last_time=None, late_responses=False)
    assert Search(scenario).run().flaw == OLDER_WINS


@pytest.mark.slow
def test_a_clock_that_has_gone_back_does_no_harm_by_itself():
    commands = ARM, DISARM_IN_THE_PAST
    assert_holds(Scenario(commands, confirmed=1, last_time=None, late_responses=False))


def _ok_on_one_receipt(issuer, keeper, response, take=Issuer.take):
    take(issuer, keeper, response)
    issuer.result = CommandResult() if issuer.stored else issuer.result


def _without_a_clock(issuer, command, quorums, keepers, time, init=Issuer.__init__):
    init(issuer, command, quorums, keepers, 0)


def _on_one_keepers_word(quorums, sets, init=Quorums.__init__):
    init(quorums, sets)
    quorums.enough = 1


def _one_is_enough(quorums, keys):
    return [bool(keys)]


def _all_are_needed(quorums, names):
    return len(names) == len(quorums.keys)


LYING = Scenario((ARM, DISARM), LIAR, confirmed=1, late_responses=False)
HASTY = LYING._replace(confirmed=0)
#: For each rule, what stands in for it, the scenario that needs it, and what then goes wrong.
WITHOUT = {
    "γ + 1 signatures": (Quorums, "met_by_keys", _one_is_enough, LYING, FORGED),
    "checking signatures": (orders, "is_signed", lambda *_: True, LYING, FORGED),
    "γ + 1 receipts": (Issuer, "take", _ok_on_one_receipt, LYING, OLDER_WINS),
    "numbering by the clock": (Issuer, "__init__", _without_a_clock, LYING, OLDER_WINS),
    "doubting one keeper's number": (Quorums, "__init__", _on_one_keepers_word, HASTY, OLDER_WINS),
    "keeping the highest order": (OrderBook, "_outranks", lambda *_: True, LYING, OLDER_WINS),
    "going on without a keeper": (Quorums, "met_by", _all_are_needed, LYING, LOCKED_OUT),
    "remembering ids": (KeeperMemory, "remember", lambda *_: None, retried(None), OLDER_WINS),
}


@pytest.mark.slow
@pytest.mark.parametrize("rule", WITHOUT)
def test_the_search_fails_without(rule, monkeypatch):
    *change, scenario, flaw = WITHOUT[rule]
    monkeypatch.setattr(*change)
    assert Search(scenario).run().flaw == flaw
