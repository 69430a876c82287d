"""The replay itself: a `Question` answered from a recording."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from tocsin.errors import InputError, listing
from tocsin.logic import Expr
from tocsin.logic.evaluate import causes
from tocsin.model import Plan, Site
from tocsin.model.recording import UNKNOWN, Recording, Signal, Source
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.agent_view import AgentView
from tocsin.simulation.replay.question import Question
from tocsin.simulation.replay.result import (
    Decided,
    Episode,
    Incident,
    Replay,
    Sensor,
    Spans,
    Tuning,
)
from tocsin.simulation.replay.scoring import Scorer
from tocsin.simulation.replay.timers import Uptime
from tocsin.simulation.replay.tuning import Progress, tune

#: A level that is unknown for this share of the counted time gets a note.
_MUCH = 0.05


def replay_plan(
    asked: Question,
    recording: Recording,
    planner: Callable[[Site, str], Plan],
    progress: Progress | None = None,
) -> Replay:
    """`planner` plans a site by a method, to see whom tuned settings would serve."""
    plan, site, found = asked.plan, asked.plan.site, recording.signals
    clock = Uptime(recording, site.live)
    counted = _counted(asked, recording, clock)
    _check_known(asked, recording, counted)
    readings: dict[str, dict[str, Signal]] = {name: {} for name in site.encoding}
    for (agent, name), source in asked.sensors.items():
        readings[name][agent] = found[source]
    network = AgentView(plan, asked.agent, readings, asked.faults, clock)
    sound = AgentView(plan, asked.agent, readings, {}, clock)
    said = {name: network.said(name) for name in readings}
    estimates = {name: network.estimate(name, said[name]) for name in readings}
    any_one = {name: signals.vote(list(said[name].values()), 1) for name in readings}
    faultless = {n: sound.estimate(n, sound.said(n)) for n in readings} if asked.faults else None

    scorers, decisions = {}, {}
    for name, rule in site.rules.items():
        truth = asked.truths.get(name)
        scorers[name] = scorer = Scorer(counted, truth and found[truth], asked.during is not None)
        signal, score = scorer.outcome(clock.decided(rule, estimates))
        episodes, false, delays = scorer.marks(signal)
        behind = _causes(site.names, rule, estimates, said, episodes)
        verdicts = false.tolist() if scorer.knows else [None] * len(false)
        waits = [None if math.isnan(delay) else delay for delay in delays.tolist()]
        decisions[name] = Decided(
            rule=site.decisions[name],
            inputs=rule.names,
            signal=signal,
            score=score,
            episodes=tuple(map(Episode, *episodes.T.tolist(), behind, verdicts)),
            events=tuple(map(Incident, *scorer.events.T.tolist(), waits)),
            any_one=scorer.outcome(clock.decided(rule, any_one)),
            faultless=scorer.outcome(clock.decided(rule, faultless)) if faultless else None,
            truth_name=truth.name if truth else None,
            truth=scorer.truth,
        )
    tuning = tune(network, estimates, scorers, progress) if asked.tune else None
    return Replay(
        site=site.name,
        agent=asked.agent,
        start=recording.start,
        end=recording.end,
        zone=recording.zone,
        counted=counted,
        gaps=clock.gaps,
        sensors=tuple(Sensor(*key, s.name, found[s]) for key, s in asked.sensors.items()),
        decisions=decisions,
        during=asked.during,
        faults=dict(asked.faults),
        tuning=tuning and _with_reach(tuning, asked.whole, planner),
        notes=(*recording.notes, *_notes(asked, recording, network, Scorer(counted, None, False))),
        unserved=asked.unserved,
    )


def _counted(asked: Question, recording: Recording, clock: Uptime) -> Spans:
    if not len(clock.stretches):
        raise InputError("the history covers no time: it needs readings at two times or more")
    if asked.condition is None:
        return clock.stretches
    holds = signals.spans(signals.tidy(*recording.signals[asked.condition]), 1)
    if not len(counted := signals.common(holds, clock.stretches)):
        raise InputError(f"{asked.during!r} never holds in this history, so no time is counted")
    return counted


def _check_known(asked: Question, recording: Recording, counted: Spans) -> None:
    """A sensor that is never known would score as one that raises no false alarm."""

    def blank(source: Source) -> bool:
        signal = signals.tidy(*recording.signals[source])
        return not any(len(signals.common(signals.spans(signal, n), counted)) for n in (0, 1))

    when = f"while {asked.during}" if asked.during else "in this history"
    sound = {s: agent for (agent, _), s in asked.sensors.items() if agent not in asked.faults}
    if dead := [source for source in sound if blank(source)]:
        names = list(dict.fromkeys(source.name for source in dead))
        raise InputError(
            f"{listing(names, 5)} {'is' if len(names) == 1 else 'are'} never known {when}: "
            "every state is unavailable, unknown or missing. Check the name under `history`, or "
            f"replay with that sensor dead, as in --fault {sound[dead[0]]}=silent"
        )
    for truth in asked.truths.values():
        if blank(truth):
            raise InputError(f"the truth {truth.name} is never known {when}")


def _with_reach(tuning: Tuning, plan: Plan, planner: Callable[[Site, str], Plan]) -> Tuning:
    """Warn where the links cannot bring every reading to an agent that is served today."""
    site, inputs = plan.site, dict(tuning.inputs)
    counting = {
        name: replace(site.inputs[name], need=tuned.chosen.need)
        for name, tuned in inputs.items()
        if not site.inputs[name].need
    }
    if not counting:
        return tuning
    method = "relay" if plan.has_routes else plan.method
    after = planner(replace(site, inputs={**site.inputs, **counting}), method)
    for name in counting:
        more = ["method direct takes no need, so use relay"] if plan.method == "direct" else []
        before = set(plan.unreached(name))
        if left := [agent for agent in after.unreached(name) if agent not in before]:
            more.append(f"with need, {listing(left, 5)} would not be served; see `tocsin advise`")
        inputs[name] = inputs[name]._replace(warnings=(*inputs[name].warnings, *more))
    return tuning._replace(inputs=inputs)


def _causes(
    agents: tuple[str, ...],
    rule: Expr,
    estimates: Mapping[str, Signal],
    said: Mapping[str, Mapping[int, Signal]],
    episodes: Spans,
) -> Iterator[tuple[tuple[str, str], ...]]:
    """For each episode, the sensors that agree with a true or lost input that accounts for it."""
    sensors = [(agent, name) for name in rule.names for agent in said[name]]
    levels = [*(estimates[name] for name in rule.names), *(said[n][a] for a, n in sensors)]
    states = np.empty((len(episodes), len(levels)), np.int8)
    for column, level in enumerate(levels):
        states[:, column] = signals.at(level, episodes[:, 0])
    known: dict[bytes, tuple[tuple[str, str], ...]] = {}
    for state in map(np.ndarray.tobytes, states):
        if state not in known:
            inputs = dict(zip(rule.names, state, strict=False))
            values = {n: None if code == UNKNOWN else bool(code) for n, code in inputs.items()}
            behind = causes(rule, values)
            known[state] = tuple(
                (agents[agent], name)
                for (agent, name), code in zip(sensors, state[len(inputs) :], strict=True)
                if name in behind and code == inputs[name] != 0
            )
        yield known[state]


def _notes(
    asked: Question, recording: Recording, network: AgentView, scorer: Scorer
) -> Iterator[str]:
    """What a reader of the figures might otherwise take for granted."""
    site, agent = asked.plan.site, asked.agent
    if asked.left_out:
        yield f"A replay does not run the panel, so it leaves out {listing(asked.left_out, 8)}."
    if others := [name for name in asked.whole.site.rules if name not in site.rules]:
        yield f"{agent} does not make {listing(others, 8)}; for that, name an agent that does."
    if asked.guessed:
        names = listing([asked.sensors[key].name for key in asked.guessed], 5)
        yield f"Sensors with no `history` were read under their own names: {names}."
    if asked.unserved:
        yield f"{agent} is not served for {listing(asked.unserved, 5)}; `tocsin plan` says why."
    partial = [n for n in site.encoding if n not in asked.unserved and network.unread(n)]
    for name in partial[:3]:
        unread = listing(network.unread(name), 5)
        why = "with `need`, every sensor counts" if asked.plan.has_routes else "no path leads to it"
        yield f"{agent} does not read {name} at {unread}; {why}."
    if partial[3:]:
        yield f"Nor does it read every sensor of {listing(partial[3:], 5)}."
    if site.moving:
        yield "Agents that patrol are taken to stay where they start."
    shares = {s.name: scorer.unknown(recording.signals[s]) for s in asked.sources}
    if dark := [f"{name} ({share:.0%})" for name, share in shares.items() if share >= _MUCH]:
        yield f"No reading for part of the counted time: {listing(dark, 5)}."
