"""Each rule of the panel left out in turn, with a seed at which a check then fails.

`make soak ARGS="--only omissions"` prints the checks, and finds seeds anew if the code has moved.
"""

import inspect
import itertools
import sys
import textwrap
from typing import NamedTuple

from soak.panel import burglary, hazards
from soak.panel.episodes import can_have, run_seed
from soak.panel.judge import BrokenGuaranteeError
from soak.panel.stand_ins import patched
from tocsin.protocol.notify.news import NewsFinder
from tocsin.protocol.notify.notifier import Notifier
from tocsin.protocol.panel.agreement import Agreement
from tocsin.protocol.panel.alarm import Alarm
from tocsin.protocol.panel.belief import Belief
from tocsin.protocol.panel.commands import CommandRouter
from tocsin.protocol.panel.fire import FireAlarm
from tocsin.protocol.panel.issuer import Issuer
from tocsin.protocol.panel.keeper import Keeper, KeeperMemory
from tocsin.protocol.panel.machine import AreaMachine
from tocsin.protocol.panel.panel import SignedPanel
from tocsin.protocol.signed.gossip import Gossip
from tocsin.protocol.signed.ledger import Ledger
from tocsin.protocol.signed.orders import Certificate, Quorums

#: How many episodes of a run are tried.
_EPISODES = 8


class Omission(NamedTuple):
    """In the `method` of `owner`, the text `rule` gives way to `instead`."""

    owner: type
    method: str
    rule: str
    instead: str
    #: The kind of episode that shows it, and a seed at which it does.
    episode: object
    seed: int
    #: Another that goes with it, where an agent would otherwise crash before any check fails.
    also: "Omission | None" = None

    def changes(self):
        member = vars(self.owner)[self.method]
        source = inspect.getsource(getattr(member, "fget", member))
        assert self.rule in source, f"{self.method} has no {self.rule!r}"
        source, found = textwrap.dedent(source.replace(self.rule, self.instead)), {}
        module = vars(sys.modules[self.owner.__module__])
        exec(f"from __future__ import annotations\n{source}", module, found)
        more = self.also.changes() if self.also else []
        return [(self.owner, self.method, found[self.method]), *more]

    def caught(self, seeds):
        """The first seed, from its own on, at which a check fails; and that failure."""
        fitting = (seed for seed in itertools.count(self.seed) if can_have(seed, self.episode))
        for seed in itertools.islice(fitting, seeds):
            try:
                with patched(self.changes()):
                    run_seed(seed, _EPISODES, favoured=self.episode)
            except BrokenGuaranteeError as error:
                return seed, error
        return None, None


# fmt: off
OMISSIONS = {
    "own countdown": Omission(AreaMachine, "step", "if now >= self.until:",
        "if behind and self.state.phase == PENDING: self.until = now + 1\n"
        "            if now >= self.until:", burglary.break_in, 4),
    "observer's claim": Omission(Belief, "count", " or self._trip(zone, signers)", "",
        burglary.break_in, 14),
    "belief in γ + 1 claims": Omission(Belief, "count", " or len(signers) >= self._enough", "",
        burglary.supervision, 5),
    "quorum of claims": Omission(Belief, "count", ">= self._enough", ">= 1", burglary.arming, 1),
    "signed claims": Omission(Ledger, "take", "and is_signed(", "and (lambda *_: True)(",
        burglary.arming, 3),
    "stored latch": Omission(Alarm, "__init__", "memory.areas.get(area)", "None",
        burglary.break_in, 12),
    "stored order": Omission(SignedPanel, "__init__", "in memory.records",
        "in [r for r in memory.records if not isinstance(r, Certificate)]", burglary.break_in, 4),
    "the wait when alone": Omission(AreaMachine, "_act", "GRACE if behind", "0.0 if behind",
        burglary.missed_disarm, 3),
    "passing records on": Omission(Gossip, "send", "records += more",
        "records += [r for r in more if getattr(r, 'signer', self._ledger._name) "
        "== self._ledger._name]", burglary.break_in, 16),
    "γ + 1 signatures": Omission(Quorums, "met_by_keys", "> len(one)", "> 0", burglary.arming, 3),
    "signing only above": Omission(Keeper, "terms", "self.memory.signed.get(command.area, 0)", "0",
        burglary.failed_command, 5),
    "receipts only after the disk": Omission(CommandRouter, "answer", "Endorsement | Receipt",
        "Endorsement", burglary.arming, 1),
    "requests only from keypads": Omission(CommandRouter, "hear",
        " and sender in self._rules.keypads", "", burglary.arming, 4),
    "tie to arming": Omission(Certificate, "rank", "self.order.mode is not None", "False",
        burglary.tied_commands, 7),
    "a disarm ends earlier claims": Omission(Ledger, "_enter_orders", "claim.order < book.since",
        "False", burglary.disarming, 1),
    "since": Omission(AreaMachine, "follow", "since > before.since or ", "",
        burglary.missed_disarm, 14),
    "a retry keeps its number": Omission(KeeperMemory, "is_over", "id in self.ids", "False",
        burglary.retry, 3),
    "numbering by the clock": Omission(Issuer, "_write", "min(self._clock,", "min(0,",
        burglary.failed_command, 1),
    "the step bound": Omission(Keeper, "sign", " <= held + STEP", "",
        burglary.bad_issuer, 1),
    "nonce expiry": Omission(Keeper, "sign", " or now >= ticket.expires", "",
        burglary.bad_issuer, 1),
    "the exit delay": Omission(AreaMachine, "_move", "self._watched.exit_delay", "0",
        burglary.leaving, 1),
    "an open zone refuses": Omission(AreaMachine, "in_the_way", "sorted(zones - ",
        "sorted(set() - ", burglary.forced_arming, 1),
    "followers": Omission(AreaMachine, "_delay_of", "return math.inf", "return None",
        burglary.follower, 10),
    "three repeats, no more": Omission(AreaMachine, "_act", "repeats <= REPEATS", "True",
        burglary.second_alarm, 7),
    "a second alarm": Omission(AreaMachine, "_act", "repeats <= REPEATS", "False",
        burglary.second_alarm, 1),
    "supervision": Omission(AreaMachine, "_supervise", "if now >= due:",
        "if now >= due and self._supervised_until.update({zone: math.inf}):",
        burglary.supervision, 5),
    "a cut-off agent's supervision is its own": Omission(AreaMachine, "_supervise",
        "claim=not behind", "claim=True", burglary.supervision, 87),
    "hush tokens": Omission(FireAlarm, "is_named_by", "token in tokens for", "tokens for",
        hazards.fire, 4),
    "hush expiry": Omission(FireAlarm, "hush", "now + self._rules.hush_time", "now + 1e6",
        hazards.fire, 65),
    "a new opening ends a hush": Omission(FireAlarm, "step", "self.burning - before or",
        "(self.burning and not before) or", hazards.fire, 4),
    "fire latch": Omission(FireAlarm, "step", "self._silent | ", "frozenset() | ",
        hazards.fire_alone, 4),
    "stored fire": Omission(Alarm, "__init__", "memory.burning", "()", hazards.fire_alone, 4),
    "never-seen-closed zones": Omission(AreaMachine, "_begin_watching",
        " | (zones - self._seen_closed)", "", hazards.leave_the_vote, 48),
    "a fresh turn of the key switch": Omission(SignedPanel, "_follow_key_switch",
        " or had - near or not self.alarm.heard", "",
        burglary.key_switch, 68),
    "re-signing by new keepers": Omission(Agreement, "step", "if self._lacks_own_set(one)",
        "if not one.signatures and self._lacks_own_set(one)", hazards.upgrade, 2),
    "an unbelieved claim is trouble": Omission(Alarm, "trouble", "if one.order <= last",
        "if False", hazards.single_failure, 1),
    "an unfinished disarm is trouble": Omission(SignedPanel, "_find_trouble",
        "and keeper.unfinished", "and False", hazards.single_failure, 16),
    "the pace of sending": Omission(Gossip, "flush", "peer.sending.spend(now)", "True",
        hazards.flood, 1),
    "the pace of taking": Omission(Gossip, "receive", "peer.taking.spend(now)", "True",
        hazards.flood, 1),
    "the pace of writing": Omission(SignedPanel, "_save", "self._writes.spend(now)", "True",
        hazards.flood, 1),
    "claims only for known zones": Omission(Ledger, "_place_of",
        " or said.zone not in self._config.rules.zones", "", hazards.flood, 1,
        also=Omission(Belief, "_trip", "self._zones[zone]", "self._zones['door']", None, 0)),
    "γ + 1 senders": Omission(Notifier, "_send", "> self._config.gamma * message.urgent", "> 0",
        hazards.outage, 300),
    "stored messages": Omission(Notifier, "__init__", "memory.waiting.items()", "()",
        hazards.outage, 300),
    "one id": Omission(NewsFinder, "_of_alarm", "area, state.since)", "area, now)",
        hazards.outage, 300),
}
# fmt: on


def report(seeds=300):
    """True if the omission of some rule goes unnoticed."""
    unnoticed = False
    for name, omission in OMISSIONS.items():
        seed, error = omission.caught(seeds)
        print(
            f"without {name}:", f"seed {seed}, {error}" if error else "NO CHECK FAILS", flush=True
        )
        unnoticed |= not error
    return unnoticed
