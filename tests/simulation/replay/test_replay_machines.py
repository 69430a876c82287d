"""A replay against the agents' own state machines, joined by links with no delay."""

import itertools
import random
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tocsin
from tocsin.deploy.provision.configs import agent_configs
from tocsin.live.config.folder import Folder, Secrets
from tocsin.model import Agent, Input, Links
from tocsin.model.recording import UNKNOWN, Recording, Signal
from tocsin.protocol import Voter
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.question import Question
from tocsin.simulation.replay.running import replay_plan
from tocsin.synthesis.planner import make_plan
from tocsin.timing import Timing

LEVELS = (False, True, None)
TIMING = Timing.of(hold=1, heartbeat=1, timeout=2.5, settle=0.3, warmup=6)
PLAIN = {"u": "u", "v": "not v"}
JOINT = {"only": "u and not v", "either": "u or v", "differ": "u xor v"}
LOST = {
    "jammed": "lost(u)",
    "wary": "v or lost(u)",
    "blind": "lost(u and v)",
    "odd": "lost(u and lost(v))",
}


class Patient(Voter):
    """Weighs its estimates only once all the news of a moment is in.

    Otherwise a vote that turns over one copy at a time may pass through unknown, and a decision
    over several inputs then stays unknown until it has settled. Here that takes no time.
    """

    def _catch_up(self):
        pass

    def changes(self):
        super()._catch_up()
        return super().changes()


def driven(plan, readings, start, end, dead=(), kind=Voter):
    """Each agent's decisions as signals, from `readings` by (agent, input)."""
    names = plan.site.names
    configs = agent_configs(plan, dict.fromkeys(names, ("127.0.0.1", 1)))
    secrets = Secrets("", dict.fromkeys(names, bytes(32)))
    folders = {a: Folder.of(configs[a], secrets, Path()) for a in names if a not in dead}
    machines = {
        a: kind(own.rule, own.sees, own.decisions, own.timing, start, own.sensing)
        for a, own in folders.items()
    }
    said = {(a, decision): [] for a in machines for decision in plan.site.rules}
    due = deque(
        sorted(
            (time, agent, name, code)
            for (agent, name), signal in readings.items()
            for time, code in zip(signal.times.tolist(), signal.codes.tolist(), strict=True)
            if agent in machines
        )
    )
    now, mail = start, deque()
    while now < end:
        while due and due[0][0] <= now:
            _, agent, name, code = due.popleft()
            machines[agent].read({name: LEVELS[code]}, now)
        for agent, machine in machines.items():
            if machine.tick(now):
                mail += [(agent, to, machine.payload(to)) for to in folders[agent].neighbours]
            mail += [(agent, *letter) for letter in machine.outbox().items()]
        while mail:
            sender, to, payload = mail.popleft()
            if to in machines:
                machines[to].receive(sender, payload, now)
                mail += [(to, *letter) for letter in machines[to].outbox().items()]
        for agent, machine in machines.items():
            for change in machine.changes():
                said[agent, change.decision].append((now, LEVELS.index(change.value)))
        now = min(due[0][0] if due else end, *(m.deadline for m in machines.values()))
    return {
        key: signals.tidy(np.array([t for t, _ in own]), np.array([c for _, c in own], int))
        for key, own in said.items()
    }


def changes(signal, start, end):
    rows = zip(signal.times.tolist(), signal.codes.tolist(), strict=True)
    return [(round(time - start, 5), code) for time, code in rows if start <= time < end]


def random_plan(rng, method, decisions):
    gamma = rng.choice([0, 1, 1])
    names = [f"a{i}" for i in range(rng.randint(5, 7))]
    pairs = [p for p in itertools.combinations(range(len(names)), 2) if rng.random() < 0.75]
    arcs = [arc for a, b in pairs for arc in ((a, b), (b, a))]
    inputs = {}
    for name in "uv":
        seen = tuple(rng.sample(names, rng.randint(2 * gamma + 1, 2 * gamma + 2)))
        need = None if method == "direct" else rng.choice([None, 1, rng.randint(1, len(seen))])
        hold, lasts = rng.choice([None, 0.2, 3.0]), rng.choice([None, None, 1.5])
        inputs[name] = Input(seen, need=need, hold=hold, lasts=lasts)
    links = Links(len(names), *zip(*arcs, strict=True))
    site = tocsin.Site(dict.fromkeys(names, Agent()), links, inputs, decisions, gamma, live=TIMING)
    return tocsin.plan(site, method=method)


def random_signal(rng, end):
    times = np.sort([rng.uniform(0, end) for _ in range(rng.randint(5, 25))])
    return signals.tidy(times, np.array(rng.choices([0, 1, UNKNOWN], [3, 3, 2], k=len(times))))


@pytest.mark.parametrize(
    ("decisions", "kind"), [(PLAIN, Voter), (JOINT | LOST, Patient)], ids=["plain", "joint"]
)
@pytest.mark.parametrize("method", ["relay", "direct", "self"])
@pytest.mark.slow_after_first
def test_every_agent_decides_as_its_machine_does_on_random_signals(method, decisions, kind):
    compared, end = 0, 60
    for seed in range(12):
        rng = random.Random(seed)
        plan = random_plan(rng, method, decisions)
        dead = rng.sample(plan.site.names, seed % 2)
        sensors = Question.of(plan).sensors
        readings = {key: random_signal(rng, end) for key in sensors}
        recording = Recording(
            {sensors[k]: s for k, s in readings.items()}, 0, end, np.empty((0, 2))
        )
        live = driven(plan, readings, 0, end, dead, kind)
        for agent in sorted(set(plan.site.names) - set(dead)):
            asked = Question.of(plan, agent=agent, faults=dict.fromkeys(dead, "silent"))
            for name, decided in replay_plan(asked, recording, make_plan).decisions.items():
                expected = changes(live[agent, name], 0, end)
                assert changes(decided.signal, 0, end) == expected, (seed, agent, name)
                compared += len(expected)
    assert compared > 500


@pytest.mark.parametrize(("need", "hold"), [(2, 30), (1, 2), (3, 300), (None, 2)])
def test_the_machines_agree_on_a_real_room(data, need, hold):
    site = tocsin.load(data / "recordings" / "room.yaml")
    counting = replace(site.inputs["occupied"], need=need, hold=hold)
    plan = tocsin.plan(replace(site, inputs={"occupied": counting}))
    result = tocsin.replay(plan, data / "recordings" / "room.csv")
    start = result.gaps[0, 1]  # agents start afresh after a gap
    end, readings = start + 2 * 3600, {}
    for sensor in result.sensors:
        times = np.append(start, sensor.signal.times[sensor.signal.times > start])
        readings[sensor.agent, sensor.input] = Signal(times, signals.at(sensor.signal, times))
    expected = changes(driven(plan, readings, start, end)[result.agent, "occupied"], start, end)
    assert len(expected) > 3
    assert changes(result.decisions["occupied"].signal, start, end) == expected
