"""The state machine and the channel, with no sockets and a clock in the test's hands."""

import random

import numpy as np
import pytest
import reference

import tocsin
from tocsin.deploy.provision.parts import parts
from tocsin.protocol import MalformedError, PlannedRule, Voter
from tocsin.protocol.frames.channel import OVERHEAD, Channel
from tocsin.protocol.frames.outcomes import Accepted, Refused
from tocsin.timing import Timing

TIMING = Timing.of(hold=2, heartbeat=1, timeout=3.5, settle=0.5)


class Bench:
    """Machines joined by links on which a message takes one step of a tenth of a second."""

    def __init__(self, plan):
        site, self.now, self.mail, self.dead = plan.site, 0.0, [], set()
        self.machines = {
            agent: Voter(PlannedRule(agent, part), self.sees(site, agent), site.rules, TIMING, 0)
            for agent, part in parts(plan).items()
        }
        self.site, self.listeners = (
            site,
            {agent: part["send"] for agent, part in parts(plan).items()},
        )
        self.changes = {agent: [] for agent in site.names}

    @staticmethod
    def sees(site, agent):
        return [name for name, event in site.inputs.items() if agent in event.seen_by]

    def sense(self, name, value, agents=None):
        for agent in agents or self.site.inputs[name].seen_by:
            self.machines[agent].read({name: value}, self.now)

    def run(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            mail, self.mail = self.mail, []
            for sender, receiver, payload in mail:
                self.machines[receiver].receive(sender, payload, self.now)
            for agent, machine in self.machines.items():
                everyone = machine.tick(self.now)
                news = machine.outbox()
                for receiver in (
                    () if agent in self.dead else self.listeners[agent] if everyone else news
                ):
                    self.mail.append((agent, receiver, machine.payload(receiver)))
                self.changes[agent] += machine.changes()

    def status(self, agent):
        return self.machines[agent].status(self.now)


def robust():
    C = np.zeros((5, 5))
    C[2, [0, 1, 3]] = C[4, :3] = 1
    return Bench(tocsin.plan(tocsin.Site.from_matrices(C, [1, 1, 0, 1, 0]), 1, "direct"))


@pytest.mark.parametrize("gamma", range(3))
def test_machines_settle_where_the_simulator_does(gamma):
    for seed in range(20):
        rng, plan = random.Random(seed), tocsin.plan(reference.random_site(seed, gamma))
        faults = {
            a: rng.choice(["silent", "sensor"]) for a in rng.sample(plan.site.names, gamma + 1)
        }
        bench, truth = Bench(plan), {"u1": True, "u2": False}
        bench.dead = {agent for agent, fault in faults.items() if fault == "silent"}
        for name, event in plan.site.inputs.items():
            for agent in event.seen_by:
                bench.sense(name, truth[name] != (faults.get(agent) == "sensor"), [agent])
        bench.run(2)
        for agent, expected in tocsin.simulate(plan, truth, faults).decisions.items():
            assert agent in bench.dead or bench.status(agent)["decisions"] == expected


def test_a_short_event_survives_uneven_paths_and_then_clears():
    bench = robust()
    bench.sense("u1", False)
    bench.run(1)
    for value in True, False:
        bench.sense("u1", value, ["a2", "a4"])
    bench.run(4)
    assert [change.value for change in bench.changes["a5"]] == [False, True, False]


def test_silence_turns_unknown_and_names_its_suspects():
    bench = robust()
    assert bench.status("a3")["decisions"] == {"u1": None}
    bench.sense("u1", True)
    bench.run(1)
    bench.dead = {"a1", "a2"}
    bench.run(2)
    assert (bench.status("a3")["decisions"], bench.status("a3")["suspects"]) == ({"u1": True}, [])
    bench.run(2)
    assert (bench.status("a3")["decisions"], bench.status("a3")["suspects"]) == (
        {"u1": None},
        ["a1", "a2"],
    )


def test_a_dissenter_shows_at_once_and_is_a_suspect_only_after_a_while():
    bench = robust()
    bench.sense("u1", False, ["a2", "a4"])
    bench.sense("u1", True, ["a1"])
    bench.run(1)
    assert (bench.status("a3")["outvoted"], bench.status("a3")["suspects"]) == ({"u1": ["a1"]}, [])
    bench.run(6)
    assert bench.status("a3")["suspects"] == ["a1"]


def test_inputs_that_change_together_cause_no_blip():
    V = np.zeros((5, 2))
    V[0, 0] = V[4, 1] = 1
    decisions = {"only": "u1 and not u2", "odd": "u1 xor u2", "any": "u1 or u2"}
    bench = Bench(
        tocsin.plan(
            tocsin.Site.from_matrices(np.eye(5, k=1) + np.eye(5, k=-1), V, decisions=decisions)
        )
    )
    for value in False, True, False:
        bench.sense("u1", value)
        bench.sense("u2", value)
        bench.run(4)
    for changes in bench.changes.values():
        assert [(c.decision, c.value) for c in changes if c.decision != "any"] == [
            ("only", False),
            ("odd", False),
        ]
    bench.sense("u1", True)
    bench.run(0.1)
    assert bench.status("a1")["decisions"] == {"only": False, "odd": False, "any": True}
    bench.run(1)
    assert bench.status("a5")["causes"]["only"] == {"u1": True, "u2": False}
    assert bench.status("a5")["decisions"]["only"] is True


def test_bad_readings_and_payloads_change_nothing():
    bench = robust()
    for readings in {"u1": "1"}, {"u1": True, "u2": True}:
        with pytest.raises(tocsin.InputError):
            bench.machines["a1"].read(readings, 0)
    assert bench.status("a1")["readings"] == {"u1": None}
    for payload in b"", b"\1\1", b"\3":
        with pytest.raises(MalformedError):
            bench.machines["a3"].receive("a1", payload, 0)


KEY, PLAN = bytes(range(32)), bytes(16)


def channel(me, peer, now=0.0, key=KEY, plan=PLAN):
    return Channel(me, peer, key, plan, 3.0, now)


def shake(a, b, now, offset=0.0):
    """`a` speaks first; `b`'s clock is `offset` ahead."""
    hello = b.open(a.seal(b"", now), now + offset)
    assert a.open(b.seal(b"", now + offset, hello.answer), now).greet
    assert b.open(a.seal(b"", now + 0.01), now + offset + 0.01).greet


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_frame_is_taken_once_and_only_while_fresh_whatever_the_clocks_say(offset):
    a, b = channel("a", "b"), channel("b", "a", offset)
    shake(a, b, 1, offset)
    first, second, late = (a.seal(payload, 20) for payload in (b"1", b"2", b"3"))
    taken = b.open(second, offset + 21)
    assert (taken.payload, taken.age) == (b"2", pytest.approx(1, abs=0.05))
    assert b.open(second, offset + 21) == b.open(first, offset + 21) == Refused("replayed")
    assert b.open(late, offset + 23.1).why == "stale"


def test_frames_are_bound_to_key_direction_and_plan():
    a, b = channel("a", "b"), channel("b", "a")
    shake(a, b, 1)
    frame = a.seal(b"secret", 2)
    assert (len(frame), b"secret" in frame) == (OVERHEAD + 6, False)
    for other in a, channel("c", "a"), channel("b", "a", key=bytes(32)):
        assert other.open(frame, 2) == Refused("forged")
    assert channel("b", "a", plan=b"x" * 16).open(frame, 2) == Refused("other_plan")
    for at in range(len(frame)):
        flipped = frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1 :]
        assert {b.open(bad, 2).why for bad in (flipped, frame[:at])} <= {"forged", "malformed"}
    assert isinstance(b.open(frame, 2), Accepted)


def test_nothing_from_before_a_restart_of_either_end_is_taken():
    a, b = channel("a", "b"), channel("b", "a")
    shake(a, b, 1)
    used, withheld = a.seal(b"old", 1.1), a.seal(b"old", 1.2)
    assert isinstance(b.open(used, 1.1), Accepted)
    a = channel("a", "b", 1.3)
    shake(a, b, 1.4)
    assert [b.open(frame, 1.5).why for frame in (used, withheld)] == ["stale", "stale"]
    recent = a.seal(b"new", 1.6)
    assert b.open(recent, 1.6).payload == b"new"
    b = channel("b", "a", 1.7)
    shake(b, a, 1.8)
    assert [b.open(frame, 1.9).why for frame in (used, recent)] == ["stale", "replayed"]


def test_a_flood_of_old_frames_draws_few_answers():
    b, old = channel("b", "a"), channel("a", "b").seal(b"", 0)
    assert sum(b.open(old, tick / 1000).answer is not None for tick in range(1000)) <= 21
