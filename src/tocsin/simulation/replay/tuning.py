"""Try `need` and `hold`: choose on the first half of the counted time, and score on the second."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from tocsin.errors import InputError, counted
from tocsin.logic import Expr
from tocsin.model.recording import UNKNOWN, Signal
from tocsin.simulation.replay import signals
from tocsin.simulation.replay.agent_view import AgentView
from tocsin.simulation.replay.result import Spans, Tally, Trial, Tuned, Tuning
from tocsin.simulation.replay.scoring import Scorer

#: The holds to try, in seconds, besides the input's own.
HOLDS = (2.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0)

#: How often each input is tuned anew, as the others of its decisions change.
_PASSES = 3

#: A long hold hides false alarms by joining them to each other and to events. So each unbroken
#: ten minutes of alarm outside an event counts as one more.
_NEEDLESS = 600

_AIM = "the fewest false alarms plus misses, with ten needless minutes of alarm as one more"
_QUIET_AIM = "the fewest false alarms, then the lowest need and the longest hold"

Progress = Callable[[int, int], object]
NeedAndHold = tuple[int, float]


def tune(
    network: AgentView,
    estimates: Mapping[str, Signal],
    scorers: Mapping[str, Scorer],
    progress: Progress | None,
) -> Tuning:
    """Tune one input at a time, so the work grows with their number and not with their product."""
    tuner = _Tuner(network, estimates, scorers)
    names = list(tuner.users)
    current = {name: tuner.current(name) for name in names}
    chosen: dict[str, NeedAndHold] = {}
    trials: dict[str, dict[NeedAndHold, Trial]] = {}
    stale = set(names)
    for turn in range(_PASSES + 1):
        for done, name in enumerate(names):
            if name not in stale:
                continue
            if progress:
                progress(done, len(names))
            stale.remove(name)
            trials[name], best = tuner.sweep(name)
            if turn < _PASSES and best != chosen.get(name):  # the last turn only scores
                chosen[name] = best
                stale |= tuner.adopt(name, best)
    inputs = {}
    for name in names:
        trial, tried = trials[name][chosen[name]], tuple(trials[name].values())
        warnings = tuple(_warnings(network, name, chosen[name][0], trial, current[name]))
        inputs[name] = Tuned(trial, current[name], tried, tuple(tuner.users[name]), warnings)
    labelled = any(trial.first.events for trial in current.values())
    return Tuning(inputs, tuner.split, _AIM if labelled else _QUIET_AIM)


class _Tuner:
    def __init__(
        self, network: AgentView, estimates: Mapping[str, Signal], scorers: Mapping[str, Scorer]
    ) -> None:
        self._network, self._site, self._estimates = network, network.site, dict(estimates)
        scored = {name: scorer for name, scorer in scorers.items() if scorer.knows}
        users: dict[str, list[str]] = {name: [] for name in estimates}
        for decision in scored:
            for name in self._site.rules[decision].names:
                users[name].append(decision)
        self.users = {n: own for n, own in users.items() if own and self._site.inputs[n].seen_by}
        if not self.users:
            raise InputError("nothing to tune: no decision that is scored reads a sensor")
        self.split = _middle(next(iter(scored.values())).counted)
        self._halves = {
            name: (scorer.within(-np.inf, self.split), scorer.within(self.split, np.inf))
            for name, scorer in scored.items()
        }
        if not any(len(first.events) or first.quiet for first, _ in self._halves.values()):
            raise InputError(
                "nothing to tune by: the truth has no event in the first half of the recording, "
                "so a rule that never fires would win"
            )

    def current(self, name: str) -> Trial:
        """The site as it stands. Ask before anything is adopted."""
        clock, rules = self._network.clock, self._site.rules
        decided = {user: clock.decided(rules[user], self._estimates) for user in self.users[name]}
        halves = (self._tally(decided, half)[0] for half in (0, 1))
        return Trial(self._site.inputs[name].need, self._site.hold_of(name), *halves)

    def adopt(self, name: str, setting: NeedAndHold) -> set[str]:
        """Take a setting, and give the other inputs whose trials that outdates."""
        need, hold = setting
        self._estimates[name] = signals.vote(list(self._network.said(name, hold).values()), need)
        sharing = {other for user in self.users[name] for other in self._site.rules[user].names}
        return sharing & self.users.keys() - {name}

    def sweep(self, name: str) -> tuple[dict[NeedAndHold, Trial], NeedAndHold]:
        """Every setting of one input, and the best of them on the first half."""
        site, trials, ranks = self._site, {}, {}
        own, gamma = (site.inputs[name].need, site.hold_of(name)), site.gamma_of(name)
        deciders = {user: self._decider(site.rules[user], name) for user in self.users[name]}
        for hold in sorted({*HOLDS, own[1]}):
            said = list(self._network.said(name, hold).values())
            for need in range(1, len(said) + 1):
                estimate = signals.vote(said, need)
                decided = {user: decide(estimate) for user, decide in deciders.items()}
                (first, mistakes), (second, _) = (self._tally(decided, half) for half in (0, 1))
                trials[need, hold] = Trial(need, hold, first, second)
                frail = (need <= gamma) + (need > len(said) - max(gamma, 1))
                then = ((need, hold) != own, hold, need) if first.events else (need, -hold, 0)
                ranks[need, hold] = (mistakes, frail, *then)
        return dict(sorted(trials.items())), min(ranks, key=ranks.__getitem__)

    def _decider(self, rule: Expr, name: str) -> Callable[[Signal], Signal]:
        """A decision as a function of one estimate, with the others weighed once and for all."""
        clock, estimates = self._network.clock, self._estimates
        if rule.has_lost or len(rule.names) == 1:
            return lambda estimate: clock.decided(rule, estimates | {name: estimate})
        cases = [
            clock.weighed(
                rule, estimates | {name: clock.blanked(signals.constant(code, clock.start))}
            )
            for code in (0, 1, UNKNOWN)
        ]

        def decide(estimate: Signal) -> Signal:
            times, (which, *codes) = signals.aligned([estimate, *cases])
            return clock.settled(rule, signals.tidy(times, np.choose(which, codes)))

        return decide

    def _tally(self, decided: Mapping[str, Signal], half: int) -> tuple[Tally, int]:
        """The sums over some decisions, and the mistakes that they count for."""
        false = missed = events = episodes = needless = 0
        labelled = False
        for name, signal in decided.items():
            scorer = self._halves[name][half]
            marks = scorer.marks(signal)
            false += int(marks.false.sum())
            missed += int(np.isnan(marks.delays).sum())
            events += len(marks.delays)
            episodes += len(marks.episodes)
            idle = signals.common(marks.episodes, signals.outside(scorer.events))
            needless += int((np.diff(idle) // _NEEDLESS).sum())
            labelled |= scorer.truth is not None
        tally = Tally(false, missed if labelled else None, events if labelled else None, episodes)
        return tally, false + missed + needless


def _middle(rows: Spans) -> float:
    """The moment by which half of the time in `rows` has passed."""
    passed = np.cumsum(rows[:, 1] - rows[:, 0])
    row = np.searchsorted(passed, passed[-1] / 2)
    return float(rows[row, 1] - (passed[row] - passed[-1] / 2))


def _warnings(network: AgentView, name: str, need: int, new: Trial, old: Trial) -> Iterator[str]:
    gamma, sensors = network.site.gamma_of(name), len(network.site.inputs[name].seen_by)
    if need <= gamma:
        yield (
            f"need {need} is not above γ = {gamma}: "
            f"{counted(need, 'stuck or flaky sensor')} can make {name} true"
        )
    if need == sensors:
        yield f"need {need} of {sensors} tolerates no dead sensor: with one, {name} is never true"
    if not new.first.events:
        yield "it was chosen with no event to catch, so nothing tells what it would miss"
    elif not new.second.events:
        yield "the second half has no event, so it does not test for misses"
    now, before = (trial.second.false_alarms + (trial.second.missed or 0) for trial in (new, old))
    if now > before:
        yield "on the second half it makes more mistakes than the current setting"
