"""Codes and the lockout, on a clock that the test moves."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest

from tocsin.live.config.codes import DURESS, Codes, GuestLimits
from tocsin.live.io.http import STATUSES
from tocsin.live.io.lockout import MOST_SOURCES, TRIES, Gate, Lockouts
from tocsin.live.store.records import Directory, Records
from tocsin.protocol.results import Command, CommandResult, Refusal

CODES = Codes.empty().changed("ann", "2468")
HOUSEHOLD = replace(
    CODES.changed("ann" + DURESS, "2469").changed("bo", "1357"),
    guests={"bo": GuestLimits(5.0, ("shed",))},
    arms_freely=True,
)


class Bench:
    def __init__(self, path, codes=CODES):
        self.now, self.obeyed, self.notes, self.alerts = 0, [], [], []
        records = Records(Directory(path / "state"), ["lockout"])
        kept = records.found["lockout"], partial(records.save, "lockout")
        takers = self.obey, self.obey, self.notes.append
        self.gate = Gate("hall", codes, *kept, *takers, lambda: self.now, self.alerts.append)

    def obey(self, command):
        self.obeyed.append(command)
        return CommandResult(keepers=["hall"])

    def enter(self, code, source=""):
        result = self.gate.submit("disarm", code, source=source)
        return STATUSES[result.refusal], result.seconds


@pytest.mark.parametrize("cost", [2**14, 2**15])
def test_a_hash_that_hashlib_made_opens_the_gate(cost):
    digest = hashlib.scrypt(b"2468", salt=CODES.salt, n=cost, r=8, p=1, maxmem=2**26, dklen=32)
    assert Codes(CODES.salt, cost, {"ann": digest}, frozenset()).owner("2468") == "ann"


def test_the_lockout_grows_survives_a_restart_and_ends_with_a_right_code(tmp_path):
    bench = Bench(tmp_path)
    assert bench.enter(None) == (403, None) and not list(tmp_path.iterdir())
    assert [bench.enter("0000") for _ in range(TRIES)] == [(403, None)] * 4 + [(403, 30)]
    assert bench.enter("2468") == (429, 30)
    bench.now = 30
    assert bench.enter("0000") == (403, 60)
    assert bench.notes[-2:] == ["wrong code", "locked out for 60 s"] and not bench.obeyed
    bench = Bench(tmp_path)
    assert bench.enter("2468") == (429, 60)
    bench.now = 60
    assert bench.enter("2468") == (200, None) and bench.obeyed == [Command("disarm", "ann")]
    assert Bench(tmp_path).enter("0000") == (403, None)


def test_each_source_has_its_own_lockout_over_a_restart_and_is_named(tmp_path):
    Records(Directory(tmp_path / "state"), ["lockout"]).save("lockout", TRIES + 1)  # as released
    bench = Bench(tmp_path)
    assert [bench.enter("0000", "tablet") for _ in range(TRIES)][-1] == (403, 30)
    assert bench.enter("2468", "phone") == (200, None)
    assert bench.notes[-1] == "locked out for 30 s at tablet"
    bench = Bench(tmp_path)
    answers = [bench.enter("2468", source) for source in ("", "tablet", "phone")]
    assert answers == [(429, 60), (429, 30), (200, None)]
    bench.gate.serve(Command("disarm", "anyone"), "2468", "phone")
    assert bench.obeyed == [Command("disarm", "ann at phone")] * 2


def test_many_sources_neither_fill_the_disk_nor_end_a_lockout():
    stored = []
    lockouts = Lockouts({"tablet": TRIES}, stored.append, lambda: 0)
    for source in range(2 * MOST_SOURCES):
        lockouts.count(str(source))
    assert len(stored[-1]) == MOST_SOURCES and lockouts.left("tablet") == 30


def test_a_damaged_count_locks_out_rather_than_gives_new_tries(tmp_path):
    Bench(tmp_path).enter("0000")
    (tmp_path / "state" / "lockout.0").write_text("junk")
    assert Bench(tmp_path).enter("2468") == (429, 30)


def test_attempts_made_at_once_get_no_more_tries(tmp_path):
    with ThreadPoolExecutor(12) as pool:
        answers = pool.map(Bench(tmp_path).enter, ["0000"] * 12)
        assert sorted(status for status, _ in answers) == [403] * TRIES + [429] * (12 - TRIES)


@pytest.mark.parametrize(
    "asked", [("2468", None), (["disarm"], None), ("disarm", 2468), ("disarm", "2468", "a\nb")]
)
def test_what_is_malformed_is_refused_and_not_quoted(tmp_path, asked):
    result = Bench(tmp_path).gate.submit(*asked)
    assert result.refusal is Refusal.MALFORMED and "2468" not in str(result)


def test_the_kind_of_code(tmp_path):
    kinds = [Bench(tmp_path, c).gate.kind for c in (None, CODES, CODES.changed("bo", "abcd"))]
    assert kinds == [None, "number", "text"]
    assert Bench(tmp_path, None).enter(None) == (200, None)


def test_no_code_only_arms_unforced_and_ends_no_lockout(tmp_path):
    assert Bench(tmp_path).gate.submit("arm_away", None).error == "a code is needed"
    bench = Bench(tmp_path, HOUSEHOLD)
    assert bench.gate.submit("disarm", None).error == "a code is needed"
    assert bench.gate.submit("arm_away", "", force=True).error == "a code is needed"
    assert [bench.gate.submit("arm_away", "0", source="tablet").refusal for _ in range(TRIES)]
    assert not bench.obeyed and not bench.gate.submit("arm_away", "", source="tablet").refusal
    assert bench.obeyed == [Command("arm_away", "tablet", codeless=True)]
    assert bench.enter("2468", "tablet") == (429, 30)


def test_a_guest_has_the_limits_of_the_code_and_cannot_guess_freely(tmp_path):
    bench = Bench(tmp_path, HOUSEHOLD)
    bench.gate.serve(Command("disarm", "ann", until=9e9, seal="x"), "1357")
    assert bench.obeyed == [Command("disarm", "bo", until=5.0, areas=("shed",))]
    assert bench.gate.check("1357").refusal and not bench.gate.check("2468").refusal
    codes = ["0000", "1357", *["0000"] * (TRIES - 1), "1357", "0000"]
    assert [bench.enter(code) for code in codes][-3:] == [(403, None), (200, None), (403, 30)]


def test_a_duress_code_gives_its_owners_command_and_an_alert(tmp_path):
    bench = Bench(tmp_path, HOUSEHOLD)
    assert bench.enter("2468") == (200, None) and not bench.alerts
    assert bench.enter("2469") == (200, None) and not bench.notes
    assert bench.obeyed == [Command("disarm", "ann")] * 2 == bench.alerts * 2
