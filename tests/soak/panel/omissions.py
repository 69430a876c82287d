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
_EPISODES = 6


class Omission(NamedTuple):
    """In the `method` of `owner`, the text `rule` gives way to `instead`."""

    owner: type
    method: str
    rule: str
    instead: str
    #: The kind of episode that shows it, and a seed at which it does.
    episode: object
    seed: int = 1

    def planted(self):
        member = vars(self.owner)[self.method]
        source = inspect.getsource(getattr(member, "fget", member))
        assert self.rule in source, f"{self.method} has no {self.rule!r}"
        source, found = textwrap.dedent(source.replace(self.rule, self.instead)), {}
        module = vars(sys.modules[self.owner.__module__])
        exec(f"from __future__ import annotations\n{source}", module, found)
        return patched([(self.owner, self.method, found[self.method])])

    def caught(self, seeds):
        """The first seed, from its own on, at which a check fails; and that failure."""
        fitting = (seed for seed in itertools.count(self.seed) if can_have(seed, self.episode))
        for seed in itertools.islice(fitting, seeds):
            try:
                with self.planted():
                    run_seed(seed, _EPISODES, favoured=self.episode)
            except BrokenGuaranteeError as error:
                return seed, error
        return None, None


# fmt: off
OMISSIONS = {
    "own countdown": Omission(AreaMachine, "step", "if now >= self.until:",
        "if behind and self.state.phase == PENDING: self.until = now + 1\n"
        "            if now >= self.until:", burglary.break_in),
    "observer's claim": Omission(Belief, "count", " or self._trip(zone, signers)", "",
        burglary.break_in),
    "belief in γ + 1 claims": Omission(Belief, "count", " or len(signers) >= self._enough", "",
        burglary.supervision),
    "quorum of claims": Omission(Belief, "count", ">= self._enough", ">= 1", burglary.arming),
    "signed claims": Omission(Ledger, "take", "and is_signed(", "and (lambda *_: True)(",
        burglary.arming),
    "stored latch": Omission(Alarm, "__init__", "memory.areas.get(area)", "None",
        burglary.break_in),
    "stored order": Omission(SignedPanel, "__init__", "in memory.records",
        "in [r for r in memory.records if not isinstance(r, Certificate)]", burglary.break_in),
    "the wait when alone": Omission(AreaMachine, "_act", "GRACE if behind", "0.0 if behind",
        burglary.missed_disarm),
    "passing records on": Omission(Gossip, "_send", "records += more",
        "records += [r for r in more if getattr(r, 'signer', self._ledger._name) "
        "== self._ledger._name]", burglary.break_in),
    "γ + 1 signatures": Omission(Quorums, "met_by_keys", "> len(one)", "> 0", burglary.arming),
    "signing only above": Omission(Keeper, "terms", "self.memory.signed.get(command.area, 0)", "0",
        burglary.failed_command),
    "receipts only after the disk": Omission(CommandRouter, "answer", "Endorsement | Receipt",
        "Endorsement", burglary.arming),
    "requests only from keypads": Omission(CommandRouter, "hear",
        " and sender in self._rules.keypads", "", burglary.arming),
    "tie to arming": Omission(Certificate, "rank", "self.order.mode is not None", "False",
        burglary.tied_commands),
    "a disarm ends earlier claims": Omission(Ledger, "_enter_orders", "claim.order < book.since",
        "False", burglary.disarming),
    "since": Omission(AreaMachine, "follow", "since > before.since or ", "",
        burglary.missed_disarm),
    "a retry keeps its number": Omission(KeeperMemory, "is_over", "id in self.ids", "False",
        burglary.retry),
    "numbering by the clock": Omission(Issuer, "_write", "min(self._clock,", "min(0,",
        burglary.failed_command),
    "the step bound": Omission(Keeper, "sign", " <= held + STEP", "",
        burglary.bad_issuer),
    "nonce expiry": Omission(Keeper, "sign", " or now >= ticket.expires", "", burglary.bad_issuer),
    "the exit delay": Omission(AreaMachine, "_move", "self._watched.exit_delay", "0",
        burglary.leaving),
    "an open zone refuses": Omission(AreaMachine, "in_the_way", "sorted(zones - ",
        "sorted(set() - ", burglary.forced_arming),
    "followers": Omission(AreaMachine, "_delay_of", "return math.inf", "return None",
        burglary.follower),
    "three repeats, no more": Omission(AreaMachine, "_act", "repeats <= REPEATS", "True",
        burglary.second_alarm),
    "a second alarm": Omission(AreaMachine, "_act", "repeats <= REPEATS", "False",
        burglary.second_alarm),
    "supervision": Omission(AreaMachine, "_supervise", "if now >= due:",
        "if now >= due and self._supervised_until.update({zone: math.inf}):", burglary.supervision),
    "a cut-off agent's supervision is its own": Omission(AreaMachine, "_supervise",
        "claim=not behind", "claim=True", burglary.supervision),
    "hush tokens": Omission(FireAlarm, "is_named_by", "token in tokens for", "tokens for",
        hazards.fire),
    "hush expiry": Omission(FireAlarm, "hush", "now + self._rules.hush_time", "now + 1e6",
        hazards.fire),
    "a new opening ends a hush": Omission(FireAlarm, "step", "self.burning - before or",
        "(self.burning and not before) or", hazards.fire),
    "fire latch": Omission(FireAlarm, "step", "self._silent | ", "frozenset() | ",
        hazards.fire_alone),
    "stored fire": Omission(Alarm, "__init__", "memory.burning", "()", hazards.fire_alone),
    "never-seen-closed zones": Omission(AreaMachine, "_begin_watching",
        " | (zones - self._seen_closed)", "", hazards.leave_the_vote),
    "a fresh turn of the key switch": Omission(SignedPanel, "_follow_key_switch",
        " or had - near or not self.alarm.heard", "",
        burglary.key_switch),
    "re-signing by new keepers": Omission(Agreement, "step", "if self._lacks_own_set(one)",
        "if not one.signatures and self._lacks_own_set(one)", hazards.upgrade),
    "an unbelieved claim is trouble": Omission(Alarm, "trouble", "and machine.watches(zone)",
        "and False", hazards.single_failure),
    "an unfinished disarm is trouble": Omission(SignedPanel, "_find_trouble",
        "and keeper.unfinished", "and False", hazards.single_failure),
    "the pace of sending": Omission(Gossip, "flush", "peer.sending.spend(now)", "True",
        hazards.flood),
    "the pace of taking": Omission(Gossip, "receive", "peer.taking.spend(now)", "True",
        hazards.flood),
    "the pace of writing": Omission(SignedPanel, "_save", "self._writes.spend(now)", "True",
        hazards.flood),
    "claims only for known zones": Omission(Ledger, "_place_of",
        " or said.zone not in self._config.rules.zones", "", hazards.flood),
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
