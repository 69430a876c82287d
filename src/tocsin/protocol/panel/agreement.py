"""Orders that keepers agree on among themselves, for want of an issuer that numbers them.

Those are a key switch's, a command that is posted to each keeper, and an order that must be signed
again by new keys. A keeper puts its signature in its report, and gathers the others' from theirs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tocsin.protocol.panel.keeper import NONCE_SECONDS, Keeper, replaced
from tocsin.protocol.panel.keypad import Tell
from tocsin.protocol.panel.machine import DISARMED, AreaMachine
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed.ledger import Endorsement, Ledger
from tocsin.protocol.signed.orders import MOST_CHARACTERS, ORDER, Certificate, Order, to_text

#: The seconds after which a keeper that alone was given a command answers for itself.
_ALONE = 1.0
#: The seconds for which a new order also answers the same command from a slower client.
_JUST = 2.0
#: The characters by which another keeper's text may be longer than this one's own.
_SLACK = 1000


@dataclass
class _Approval:
    """A command that this keeper has let in, while its area's order had that `number`."""

    command: Command
    number: int
    #: Whether that order is the one that the command asks for.
    made: bool
    began: float
    #: The tokens of the fires that were known when it was given. It hushes no later one.
    hush: tuple[str, ...]
    #: Those who wait for the result, each under a key of its own.
    askers: dict[object, Tell] = field(default_factory=dict)


class Agreement:
    """One keeper's part. Call `step` after any news and by `deadline`, and report `endorsed`."""

    def __init__(
        self,
        name: str,
        keys: Mapping[str, str],
        keeper: Keeper,
        ledger: Ledger,
        machines: Mapping[str, AreaMachine],
    ) -> None:
        self._name, self._keys, self._keeper = name, keys, keeper
        self._ledger, self._machines = ledger, machines
        self._approvals: dict[str, _Approval] = {}
        self._signed: dict[str, Endorsement] = {}
        #: Each area's number and, if the keepers may have agreed on it here, when that came.
        self._latest: dict[str, tuple[int, float]] = {}
        self._heard = False
        #: An order to sign while there is none, which a voted panel hands over.
        self.proposal: Certificate | None = None
        self.deadline = math.inf

    @property
    def endorsed(self) -> tuple[Endorsement, ...]:
        """As many as a report has room for."""
        found, room = [], MOST_CHARACTERS // 2
        for one in self._signed.values():
            if (room := room - len(to_text(to_text(one)))) > 0:
                found.append(one)
        return tuple(found)

    def approve(self, command: Command, asker: object, tell: Tell, now: float) -> None:
        """Take a command that has been let in. It replaces another for the same area."""
        earlier = self._approvals.get(command.area)
        hush = tuple(self._keeper.terms(command).hush[:200])
        if earlier and earlier.command == command:
            earlier.askers[asker], earlier.hush = tell, hush
            return
        if refusal := self._keeper.refusal(command):
            tell(refusal, now)
            return
        if earlier:
            replaced = CommandResult(Refusal.CONFLICT, "a later command has replaced this one")
            self._tell(earlier, replaced, now)
        number, made = self._ledger.books[command.area].number, self._is_made(command, now)
        self._approvals[command.area] = _Approval(command, number, made, now, hush, {asker: tell})

    def step(self, heard: bool, now: float) -> None:
        """`heard` is whether the agent hears γ + 1 keepers."""
        self._heard, self.deadline = heard, math.inf
        for area, book in self._ledger.books.items():
            before, _ = self._latest.setdefault(area, (book.number, -math.inf))
            if before != book.number:
                self._latest[area] = book.number, now if book.number == before + 1 else -math.inf
        drafts = [one for one in self._held() if self._lacks_own_set(one)]
        signed = {one.text: self._signed.get(one.text) or self._sign_again(one) for one in drafts}
        for area, approval in list(self._approvals.items()):
            if self._is_over(approval, heard, now):
                del self._approvals[area]
            elif not approval.made and self._ledger.books[area].number == approval.number:
                for draft in self._drafts(approval):
                    signed[draft.text] = self._signed.get(draft.text) or self._keeper.endorse(draft)
        self._signed = signed
        for text, own in signed.items():
            signatures = {self._keeper.key.public: own.signature}
            for signer, report in self._ledger.reports.items():
                theirs = (one.signature for one in report.endorsed if one.text == text)
                if signer != self._name and (signature := next(theirs, None)):
                    signatures[self._keys[signer]] = signature
            self._ledger.take(Certificate(text, signatures), now)

    def _is_made(self, command: Command, now: float) -> bool:
        """Whether this is a retry, or quicker keepers have just made the order."""
        machine, terms = self._machines[command.area], self._keeper.terms(command)
        _, came = self._latest.get(command.area, (0, -math.inf))
        unchanged = command.mode or (machine.state.phase == DISARMED and not terms.hush)
        just_made = now < came + _JUST and machine.mode == command.mode and bool(unchanged)
        return self._heard and (
            terms.done or (just_made and command.area not in self._keeper.unfinished)
        )

    def _held(self) -> list[Certificate]:
        held = (book.latest for book in self._ledger.books.values())
        return [one for one in (*held, self.proposal if self._heard else None) if one]

    def _lacks_own_set(self, certificate: Certificate) -> bool:
        quorums, own = self._ledger.quorums, self._keeper.key.public
        met = zip(quorums.sets, quorums.met_by_keys(certificate.signatures), strict=True)
        return any(own in keepers.values() and not enough for keepers, enough in met)

    def _sign_again(self, certificate: Certificate) -> Endorsement:
        return Endorsement(self._keeper.key.sign(ORDER, certificate.text), certificate.text)

    def _drafts(self, approval: _Approval) -> list[Certificate]:
        """Its own text, and each other keeper's that says at least as much. All have the next
        number, so that one which a liar keeps back loses to the next arming."""
        command, number = approval.command, approval.number + 1
        terms, machine = self._keeper.terms(command), self._machines[command.area]
        held = machine.state.order if machine.mode == command.mode else None
        own = Order(
            number,
            terms.since if command.mode else number,
            command.mode,
            command.area,
            command.who,
            command.id,
            tuple(sorted({*terms.bypass, *(held.bypass if held else ())})),
            terms.silence,
            approval.hush,
        )
        report = self._ledger.reports.get(self._name)
        token = report.token if report and report.token in own.hush else None
        return [Certificate(to_text(own))] + [
            draft
            for draft in self._proposed(approval).values()
            if self._keeper.fits(order := draft.order, command)
            and draft.text == to_text(order)
            and len(draft.text) < len(to_text(own)) + _SLACK
            and set(own.silence) <= set(order.silence) <= set(machine.always)
            and (token is None or token in order.hush)
        ]

    def _proposed(self, approval: _Approval) -> dict[str, Certificate]:
        """The first text that each other keeper has signed for this command's number and mode."""
        wanted, found = (approval.command.area, approval.command.mode, approval.number + 1), {}
        for signer, report in self._ledger.reports.items():
            if signer != self._name and self._keys[signer] in self._ledger.quorums.keys:
                for endorsement in reversed(report.endorsed):
                    try:
                        order = (draft := Certificate(endorsement.text)).order
                    except ValueError:
                        continue
                    if (order.area, order.mode, order.number) == wanted:
                        found[signer] = draft
        return found

    def _is_over(self, approval: _Approval, heard: bool, now: float) -> bool:
        """Tell the askers as soon as there is anything to tell."""
        command, quorums = approval.command, self._ledger.quorums
        book = self._ledger.books[command.area]
        soon, ends = approval.began + _ALONE, approval.began + NONCE_SECONDS
        if made := approval.made or book.number > approval.number:
            if self._machines[command.area].mode != command.mode:
                return self._tell(approval, replaced(self._machines[command.area]), now)
            self._keeper.memory.remember(command.id, book.number)
            reports = self._ledger.reports.items()
            stored = sorted(n for n, one in reports if (command.area, book.number) in one.stored)
            if self._name in stored and quorums.met_by(stored):
                return self._tell(approval, self._accepted(command, stored), now)
        elif heard and now >= soon and not quorums.met_by([self._name, *self._proposed(approval)]):
            # A client may post to one keeper after another, and wait for each answer.
            self._tell(approval, self._accepted(command, [self._name]), now)
        if now >= ends or (not heard and now >= soon):
            few = f"fewer than the {quorums.enough} keepers that it takes have "
            few += "stored the order" if made else "signed"
            self._tell(approval, CommandResult(Refusal.UNAVAILABLE, few), now)
        self.deadline = min(self.deadline, *(when for when in (soon, ends, math.inf) if when > now))
        return now >= ends

    def _accepted(self, command: Command, keepers: list[str]) -> CommandResult:
        order, warnings = self._machines[command.area].state.order, self._keeper.warnings
        if command.mode is None:
            return CommandResult(keepers=keepers)
        bypassed = order.bypass if order and order.mode == command.mode else ()
        return CommandResult(keepers=keepers, zones=bypassed, warnings=warnings)

    def _tell(self, approval: _Approval, result: CommandResult, now: float) -> bool:
        while approval.askers:
            approval.askers.popitem()[1](result, now)
        return True
