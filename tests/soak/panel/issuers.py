"""The ways in which a command is given: at an agent, by the command line, and to each keeper."""

import math
from dataclasses import dataclass, replace
from functools import partial

from tocsin.protocol.events import KeeperCall, PanelCommand
from tocsin.protocol.panel.issuer import PATIENCE, Issuer
from tocsin.protocol.results import Command, CommandResult
from tocsin.protocol.signed.ledger import Endorsement
from tocsin.protocol.signed.orders import Certificate, Quorums, to_text
from tocsin.protocol.signed.requests import CommitRequest, Offer, SignRequest
from tocsin.simulation.network import EPOCH, LATENCY

_TIMEOUT, _GRACE = 3.0, 0.1


@dataclass(eq=False)
class Attempt:
    """One giving of a command, as the judge knows it."""

    command: Command
    began: float
    #: Whether no clock puts its number above those of earlier commands.
    clockless: bool = False
    #: When its issuer had its answer, or was gone.
    ended: float = math.inf
    ok: bool = False
    #: Whether it was ok, until an older command came back in a way that is excused.
    overtaken: bool = False
    result: CommandResult | None = None
    #: Why it must never become an order, if it must not.
    void: str = ""
    #: Whether a sound keeper was out of reach at any time, or lacked the latest order.
    stormy: bool = False
    #: How many sound keepers have given the command line a signature for it.
    signers: int = 0
    #: Whether a keeper that is no keypad was given it.
    posted: bool = False


def at_agents(run, attempt, names):
    """Post it to each. It is ok if a sound one says that γ + 1 keepers have stored it.

    Excused: a keeper that was given it alone answers ok in its own name only, which promises
    nothing here.
    """
    world, judge, waiting = run.world, run.judge, {}
    attempt.posted = not set(names) <= set(judge.site.panel.keypads)

    def answered(name, result):
        waiting.pop(name, None)
        if name in judge.sound and not attempt.ok:
            attempt.result = result
            if not result.refusal and len(result.keepers) > run.gamma:
                judge.orders.accepted(attempt)
        look(again=False)

    def look(again=True):
        if any(world.hosts[name].core is core for name, core in waiting.items()):
            if again:
                world.at(world.now + 0.5, look)
        else:
            attempt.ended = min(attempt.ended, world.now)

    for name in (name for name in names if world.hosts[name].awake):
        if name in judge.sound:
            waiting[name] = world.hosts[name].core
            judge.sirens.code_given(name, attempt)
        event = partial(PanelCommand, command=attempt.command, time=EPOCH + world.now)
        world.ask(name, event, partial(answered, name))
    look()


class CommandLine:
    """An `Issuer`, driven as `tocsin arm` drives it, on a computer that shares an agent's links.

    With a `mishap`, it is "killed" with part of a round sent, "abandoned" so in the second round,
    "suspended" before that round, or "greedy" for a number that would leave no others.
    """

    def __init__(self, run, attempt, near, clock_error=0.0, mishap=None):
        self._run, self._world, self._attempt, self._near = run, run.world, attempt, near
        sets = run.world.hosts[near].folder.config.signed_panel.keeper_sets
        keepers, now = sorted({name for one in sets for name in one}), run.world.now
        self._issuer = Issuer(attempt.command, Quorums(sets), keepers, EPOCH + now + clock_error)
        self._sent, self._mishap, self._resumes = {}, mishap, 0.0
        self._objectors = set()
        self._last_round = run.rng.choice([SignRequest, SignRequest, CommitRequest])
        self._reaches = run.rng.sample(keepers, run.rng.randint(1, run.gamma + 1))
        if mishap == "abandoned":
            self._mishap, self._last_round = "killed", SignRequest
        self._deadline, self._over = now + _TIMEOUT, False
        if mishap == "suspended":
            self._resumes = now + 10.2
            self._deadline += 10.2
        self._send()
        self._world.at(now + PATIENCE, self._hurry)

    def _send(self):
        world, issuer = self._world, self._issuer
        for name, request in issuer.requests.items():
            if self._sent.get(name) is not request:
                self._sent[name], leaves = request, world.now
                if self._mishap == "killed" and isinstance(request, self._last_round):
                    self._finish_by(world.now + _GRACE)
                    if name not in self._reaches:
                        continue
                if isinstance(request, SignRequest):
                    leaves = max(leaves, self._resumes)
                world.at(leaves + LATENCY, self._post, name, request)
        if issuer.result or not issuer.requests:
            self._finish_by(world.now + _GRACE * bool(issuer.requests))

    def _post(self, name, request):
        host, sent = self._world.hosts[name], request
        if (self._near, name) in self._world.cuts:
            return
        if self._mishap == "greedy" and isinstance(request, SignRequest):
            order = request.draft.order
            order = replace(order, number=2**62, since=order.since if order.mode else 2**62)
            sent = replace(request, draft=Certificate(to_text(order)))
        if host.backlog is not None:
            host.backlog.append((self._post, name, request))
        elif host.core:
            answer = partial(self._answered, name, request)
            self._world.ask(name, partial(KeeperCall, request=sent), answer)
        else:
            self._take(name, request, None)

    def _answered(self, name, request, response):
        """Liars read the plain HTTP."""
        if isinstance(response, Offer) and isinstance(request, SignRequest):
            self._objectors.add(name)
        if isinstance(response, Endorsement) and name in self._run.judge.sound:
            order = Certificate(response.text).order
            self._run.judge.orders.endorsed(name, order, name in self._objectors)
            self._attempt.signers += 1
            for liar in self._world.liars.values():
                liar.overhear(name, response)
        if (name, self._near) not in self._world.cuts:
            delay = LATENCY * self._run.rng.uniform(0.5, 1.5)
            self._world.at(self._world.now + delay, self._take, name, request, response)

    def _take(self, name, request, response):
        dead = self._mishap == "killed" and isinstance(request, self._last_round)
        if not (self._over or dead) and self._issuer.requests.get(name) is request:
            self._issuer.take(name, response)
            self._send()

    def _hurry(self):
        if self._world.now >= self._deadline:
            self._finish()
        elif not self._over:
            self._issuer.hurry()
            self._send()
            self._world.at(self._world.now + PATIENCE, self._hurry)

    def _finish_by(self, time):
        if time < self._deadline:
            self._deadline = time
            self._world.at(time, self._finish)

    def _finish(self):
        if not self._over:
            self._over, attempt = True, self._attempt
            attempt.result, attempt.ended = self._issuer.give_up(), self._world.now
            if not attempt.result.refusal:
                self._run.judge.orders.accepted(attempt)
