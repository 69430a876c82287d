"""A faulty agent. It runs a real core, and bends what that says with the agent's own keys."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

from soak import faults
from soak.panel.network import signed_panel
from soak.panel.orders import PROPOSED
from soak.panel.sites import BOARD
from tocsin.protocol.results import Command, CommandResult, Refusal
from tocsin.protocol.signed import gossip, ledger
from tocsin.protocol.signed.ledger import Claim, Endorsement, Report, Statement
from tocsin.protocol.signed.orders import MOST_CHARACTERS, ORDER, STEP, Certificate, Order, to_text
from tocsin.protocol.signed.requests import Offer, Receipt, SignRequest
from tocsin.protocol.signed.signing import SigningKey
from tocsin.protocol.signed.trouble import PanelTrouble

ACTS = "claim", "claim", "report", "forge", "complete", "complete", "replay", "pose_as_keypad"
ACTS += ("garble",)
#: The highest count that a claim may have.
MOST_COUNT = 2**53 - 1


@dataclass(frozen=True)
class _RawStatement:
    """It is written as a `Statement` is, whatever its body."""

    signer: str
    body: str
    signature: bytes


class Liar:
    """All the liars of a run share their keys. `change_manner` is for each episode."""

    def __init__(self, run, name):
        self._run, self._world, self._rng, self.name = run, run.world, run.rng, name
        self._rewrite, self._answers, self._withholds = bytes, "honestly", False
        #: The agents to which it sends nothing.
        self.shuns = ()
        #: The keys of keepers that have been dropped from the site, which it has come by.
        self.old_keys = []
        self._signatures, self._heard = defaultdict(dict), []
        self._world.hosts[name].lie = self._lie

    def take_over(self):
        if panel := self._panel:
            panel.router._response = partial(self._respond, panel.router._response)
            panel.router.hear = partial(self._hear, panel.router.hear)
            after, take = panel.ledger.after, panel.ledger.take
            panel.ledger.after = lambda version: () if self._withholds else after(version)
            panel.ledger.take = lambda record, now: self._note(record) or take(record, now)

    def change_manner(self):
        rng, count = self._rng, partial(self._run.count, "lie")
        self._rewrite = faults.liar(rng) if rng.random() < 0.3 else bytes
        self._answers = rng.choice(["honestly", "obligingly", "obligingly", "falsely", "never"])
        self._withholds = rng.random() < 0.5
        self.shuns = rng.sample(self._run.judge.sound, rng.choice([0] * 8 + [1, 2]))
        count(f"answers {self._answers}")
        count("false votes", self._rewrite is not bytes)
        count("withholds records", self._withholds)
        count("drops frames", bool(self.shuns))

    def behave(self, answers="honestly"):
        self._rewrite, self._answers, self._withholds, self.shuns = bytes, answers, False, ()

    def act(self, what, *arguments):
        if self._world.hosts[self.name].awake and self._panel:
            self._run.count("lie", what.replace("_", " "))
            getattr(self, "_" + what)(*arguments)

    def overhear(self, signer, endorsement):
        if panel := self._panel:
            self._signatures[endorsement.text][panel.config.keys[signer]] = endorsement.signature

    @property
    def _panel(self):
        core = self._world.hosts[self.name].core
        return core and signed_panel(core)

    @property
    def _keys(self):
        hosts = self._world.hosts
        return {n: SigningKey(hosts[n].folder.core.signing_key) for n in self._world.liars}

    def _lie(self, payload):
        """A board's frames have two bits for each code."""
        told = self._rewrite(payload)
        return bytes(code & 3 for code in told) if BOARD in self._world.hosts else told

    def _note(self, record):
        self._heard.append(record)
        if isinstance(record, Statement) and record.signer in self._run.judge.sound:
            for endorsement in getattr(record.content, "endorsed", ()):
                self.overhear(record.signer, endorsement)

    def _respond(self, honest, request, now):
        rng = self._rng
        if self._answers == "honestly":
            return honest(request, now)
        if self._answers == "never":
            return CommandResult(rng.choice([*Refusal]), "no")
        if isinstance(request, Command):
            offer = Offer("nonce", 2, 0, request.who)
            if self._answers == "obligingly":
                return offer
            names, old = tuple(self._panel.config.rules.zones), self._orders_heard()[:1]
            lies = {"least": rng.choice([-1, 2**70]), "since": 2**70, "done": True, "who": "x"}
            lies |= {"certificates": old, "hush": tuple(map(str, range(50))), "bypass": names}
            return replace(offer, **dict(rng.sample([*lies.items()], 3)))
        if not isinstance(request, SignRequest):
            return Receipt(request.certificate.order.number)
        text = request.draft.text
        if self._answers == "falsely" and rng.random() < 0.7:
            return rng.choice([Endorsement(bytes(64), text), Offer("nonce", 2**70, 0)])
        return Endorsement(self._keys[self.name].sign(ORDER, text), text)

    def _orders_heard(self):
        return [record for record in self._heard if isinstance(record, Certificate)]

    def _tell(self, records=(), everyone=False, write=None, **more):
        links, now = self._panel.gossip, self._world.clock(self.name)
        peers = sorted(links.peers)
        for name in (
            peers if everyone else self._rng.sample(peers, self._rng.randint(1, len(peers)))
        ):
            peer = links.peers[name]
            message = gossip.GossipMessage(links._run, peer.has, records=records, **more)
            frame = peer.channel.seal((write or gossip.to_text)(message).encode(), now)
            self._world._send(self.name, name, frame)

    def _statements(self, content, in_the_name_of=None):
        body = to_text(content)
        return [
            Statement(in_the_name_of or name, body, key.sign(ledger._STATEMENT, body))
            for name, key in self._keys.items()
        ]

    def _claim(self, zone=None):
        """With a `zone`, a plain claim to everyone. Otherwise any, at times in another's name."""
        rng, books = self._rng, self._panel.ledger.books
        if zone:
            self._tell(self._statements(Claim(zone, books[""].number, 1)), everyone=True)
            return
        area, zone = rng.choice([*books]), rng.choice([*self._panel.config.rules.zones, "none"])
        number = books[area].number + rng.choice([0, 0, 0, 0, -1, 1, 2**60])
        claim = Claim(zone, max(number, 0), rng.choice([1, 1, 2, 5, MOST_COUNT]), area)
        self._tell(self._statements(claim, rng.choice([None, None, *self._run.judge.sound[:2]])))

    def _garble(self):
        """Sign a claim that no agent may read, and send it as real JSON."""
        numbers = (
            '"order":-1,"count":1',
            *(
                f'"order":{self._panel.ledger.books[""].number},"count":{rest}'
                for rest in (
                    *(-1, 0, MOST_COUNT + 1, "9" * 4300),
                    '1,"x":"' + "\x7f" * 100 + '"',
                    '1,"x":' + "[" * 900 + "]" * 900,
                    '1,"x":"' + "a" * MOST_CHARACTERS + '"',
                )
            ),
        )
        body = '{"zone":"door",' + self._rng.choice(numbers) + "}"
        signature = self._keys[self.name].sign(ledger._STATEMENT, body)
        self._tell([_RawStatement(self.name, body, signature)], write=to_text)

    def _report(self):
        """It endorses whatever others have, and says that it has stored it."""
        rng, panel = self._rng, self._panel
        serial = panel.ledger.reports.get(self.name, Report(0)).serial + rng.choice([1, 1, 2**60])
        texts = [*list(self._signatures)[-2:], self._false_order(PROPOSED), "{"]
        endorsed = tuple(Endorsement(self._keys[self.name].sign(ORDER, t), t) for t in texts)
        books = panel.ledger.books.items()
        stored = tuple((area, book.number + more) for area, book in books for more in (0, 1))
        trouble = tuple(PanelTrouble("silent", str(n)) for n in range(rng.choice([0, 0, 1, 25])))
        self._tell(self._statements(Report(serial, trouble, "token", endorsed, stored)))

    def _false_order(self, id="forged"):
        rng = self._rng
        number = self._panel.ledger.books[""].number + rng.choice([1, 1, STEP])
        mode = rng.choice([None, None, "away"])
        return to_text(Order(number, 0 if mode else number, mode, id=id))

    def _forge(self):
        text = self._false_order()
        junk = dict.fromkeys(self._panel.config.keys.values(), bytes(64))
        signatures = self._rng.choice([{}, junk]) | self._signed(text, self.old_keys)
        self._tell([Certificate(text, signatures)], everyone=bool(self.old_keys))

    def _signed(self, text, more=()):
        return {key.public: key.sign(ORDER, text) for key in (*self._keys.values(), *more)}

    def _complete(self):
        """Add its own to the signatures that it has kept back."""
        texts = [*self._signatures][-4:]
        kept = [Certificate(text, self._signatures[text] | self._signed(text)) for text in texts]
        self._tell(self._rng.sample(kept, len(kept)))

    def _replay(self):
        self._tell(self._rng.sample(self._heard, min(len(self._heard), 10)))

    def _pose_as_keypad(self):
        self._tell(request=(1, Command("disarm", id="forged")))

    def _hear(self, honest, sender, message, now):
        """Go on posing as a keypad, with any keeper that is taken in."""
        _, response = message.response or (0, None)
        if isinstance(response, Offer):
            order = Order(response.least, response.least, id="forged")
            self._tell(request=(2, SignRequest(response.nonce, Certificate(to_text(order)))))
        elif isinstance(response, Endorsement):
            self.overhear(sender, response)
            self._complete()
        honest(sender, message, now)

    def _flood(self, count):
        number, zones = self._panel.ledger.books[""].number, ("door", f"zone {count}")
        self._tell([s for z in zones for s in self._statements(Claim(z, number, count))], True)
