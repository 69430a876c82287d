"""Every state that three keepers and a series of issuers can reach, with γ = 1.

A request may reach its keeper at any time, again, or never, even once its issuer has gone. A
response may be late or lost, and an issuer may lose patience or be given up at any moment. Once
two keepers have signed a text, anywhere, its certificate may reach any keeper at any time or never.

Keeper c may lose its disk, once and at any moment. Or it is a liar, which signs any draft, gives
a receipt for any order and stores none, and passes on a disarm that it alone has signed, with or
without a forged second signature. It offers the lowest number; or one far ahead, with those
forgeries; or says that the command is done, with any valid order.

Left out are zones, areas, changes of keepers, and the orders that keepers agree on by themselves.
So is a liar that answers a draft with an offer, whose states are too many. The soak has one.
"""

from collections import Counter, deque
from functools import cache
from itertools import combinations
from typing import NamedTuple

from search.parties import CONFIG, KEYS, NAMES, IssuerParty, KeeperParty, Numbering, after
from tocsin.protocol.results import Command
from tocsin.protocol.signed.ledger import Endorsement
from tocsin.protocol.signed.orders import ORDER, Certificate, Order, OrderBook, Quorums, to_text
from tocsin.protocol.signed.requests import CommitRequest, Offer, Receipt, SignRequest

LIAR, LOST_DISK = "liar", "lost disk"
OLDER_WINS = "an older command wins over one that was ok"
FORGED = "a keeper holds an order that no sound keeper signed for a command"
LOCKED_OUT = "two sound keepers cannot carry out a new command"

_CACHED = (
    *("step", "requests", "moves_of_site", "moves_of_issuer", "asked", "answered", "drafted"),
    *("delivered", "flaw", "misorder", "is_locked"),
)
_AHEAD = 10**9
_FORGERY = to_text(Order(_AHEAD, _AHEAD, id="forged"))


class Scenario(NamedTuple):
    """Each of the `commands` is a word, an id, and its issuer's time. A retry repeats an id."""

    commands: tuple
    fault: str | None = None
    #: How many of the first commands are ok before the next one begins.
    confirmed: int = 0
    #: The time of the issuer that must then be able to disarm, or None to leave that untried.
    last_time: float | None = 100
    #: Without it, a response comes at once or never.
    late_responses: bool = True


class Site(NamedTuple):
    """The sound keepers, and all that may yet reach them. Parties and messages go by number."""

    keepers: tuple
    can_lose_disk: bool
    drafts: frozenset = frozenset()
    #: (text, keeper) for each sound keeper's signature, and the texts that have enough.
    signatures: frozenset = frozenset()
    valid: frozenset = frozenset()


class Progress(NamedTuple):
    """How far the commands have come."""

    begun: int = 0
    issuer: int | None = None
    #: For each keeper, the response to its present request that is on its way.
    responses: tuple = (None,) * len(NAMES)
    #: The place of the last command that was ok.
    ok: int | None = None


class Outcome(NamedTuple):
    """With no `flaw`, `states` are all that there are. Otherwise `steps` lead to it."""

    states: int
    flaw: str | None = None
    steps: tuple = ()


def signed_by(text, names):
    return Certificate(text, {KEYS[name].public: KEYS[name].sign(ORDER, text) for name in names})


class Search:
    """A breadth-first search of one scenario."""

    def __init__(self, scenario):
        self.scenario, self.lies = scenario, scenario.fault == LIAR
        self.sound = range(len(NAMES) - self.lies)
        self.parties, self.messages = Numbering(), Numbering()
        self.sites, self.progresses = Numbering(), Numbering()
        alone = signed_by(_FORGERY, "c")
        both = alone.signatures | {KEYS["a"].public: KEYS["c"].sign(ORDER, _FORGERY)}
        self.forgeries = (alone, Certificate(_FORGERY, both)) * self.lies
        for name in _CACHED:
            setattr(self, name, cache(getattr(self, name)))

    def run(self):
        blank = tuple(self.add(KeeperParty(NAMES[keeper])) for keeper in self.sound)
        site = self.site(Site(blank, self.scenario.fault == LOST_DISK))
        self.blank, start = blank[-1], (site, self.progress(Progress()))
        parents, queue = {start: None}, deque([start])
        while queue:
            site, progress = state = queue.popleft()
            if flaw := self.flaw(site, self.progresses[progress].ok):
                return Outcome(len(parents), flaw, self.steps_to(state, parents))
            for _, following in self.moves(site, progress):
                if following not in parents:
                    parents[following] = state
                    queue.append(following)
        return Outcome(len(parents))

    def steps_to(self, state, parents):
        steps = []
        while parent := parents[state]:
            what, *numbers = next(move for move, one in self.moves(*parent) if one == state)
            steps.append(" ".join([what, *(repr(self.messages[n]) for n in numbers)]))
            state = parent
        return tuple(reversed(steps))

    def site(self, site):
        return self.sites.number(site, site)

    def progress(self, progress):
        return self.progresses.number(progress, progress)

    def add(self, party):
        return self.parties.number(party, party.key())

    def step(self, party, message, sender=None):
        """The party's next state, its response, and the text that this signs, if any."""
        taken = None if message is None else self.messages[message]
        party, response = after(self.parties[party], (sender, taken) if sender else taken)
        text = response.text if isinstance(response, Endorsement) else None
        return self.add(party), None if response is None else self.messages.number(response), text

    def requests(self, party):
        """An issuer's present request to each keeper, and its result."""
        issuer = self.parties[party].issuer
        asked = [None if issuer.result else issuer.requests.get(name) for name in NAMES]
        return [one and self.messages.number(one) for one in asked], issuer.result

    def lies_for(self, request, valid):
        """Each response of the liar's."""
        asked = self.messages[request]
        if isinstance(asked, CommitRequest):
            return [self.messages.number(Receipt(asked.certificate.order.number))]
        if isinstance(asked, SignRequest):
            endorsement = Endorsement(KEYS["c"].sign(ORDER, asked.draft.text), asked.draft.text)
            return [self.messages.number(endorsement)]
        offers = [Offer("", 0, 0), Offer("", _AHEAD, _AHEAD, certificates=self.forgeries)]
        offers += [Offer("", 0, 0, None, (signed_by(t, "ab"),), done=True) for t in sorted(valid)]
        return [self.messages.number(offer) for offer in offers]

    def moves(self, site, progress):
        """Each thing that can happen next, in words and message numbers, and the state after it."""
        for move, following in self.moves_of_site(site):
            yield move, (following, progress)
        for move, following, draft in self.moves_of_issuer(progress, self.sites[site].valid):
            yield move, (self.drafted(site, draft), following)
        for keeper, request in self.asked(progress):
            following, response = self.delivered(site, keeper, request)
            for move, answered, draft in self.answered(progress, keeper, response):
                yield move, (self.drafted(following, draft), answered)

    def moves_of_site(self, number):
        site = self.sites[number]
        certificates = (*(signed_by(text, "ab") for text in sorted(site.valid)), *self.forgeries)
        moves = {
            self.delivered(number, keeper, message)[0]: (f"{NAMES[keeper]} takes", message)
            for keeper in self.sound
            for message in (*map(self.messages.number, certificates), *site.drafts)
        }
        if site.can_lose_disk:
            lost = site._replace(keepers=(*site.keepers[:-1], self.blank), can_lose_disk=False)
            moves[self.site(lost)] = ("c loses its disk",)
        return [(move, following) for following, move in moves.items() if following != number]

    def moves_of_issuer(self, number, valid):
        """Each with the progress after it, and the draft that is then being sent."""
        progress, scenario, moves = self.progresses[number], self.scenario, {}
        begun = progress.begun
        if begun < len(scenario.commands) and (
            not 0 < begun <= scenario.confirmed or progress.ok == begun - 1
        ):
            word, id, time = scenario.commands[begun]
            issuer = self.add(IssuerParty(Command(word, id=id), time))
            given = Progress(begun + 1, issuer, ok=progress.ok)
            moves[self.progress(given), None] = (f"{word} is given",)
        if progress.issuer is not None:
            moves[self.heard(progress, None, None)] = ("the issuer loses patience",)
            for keeper, response in enumerate(progress.responses):
                if response is not None:
                    move = (f"the issuer hears {NAMES[keeper]}",)
                    moves[self.heard(progress, keeper, response)] = move
            request = self.requests(progress.issuer)[0][-1]
            lies = self.lies_for(request, valid) if self.lies and request is not None else ()
            for lie in lies:
                moves[self.heard(progress, len(NAMES) - 1, lie)] = "c lies", lie
        return [(move, *following) for following, move in moves.items()]

    def asked(self, progress):
        """The sound keepers that the issuer is waiting for, each with its request."""
        issuer = self.progresses[progress].issuer
        requests = [] if issuer is None else self.requests(issuer)[0][: len(self.sound)]
        return [(keeper, one) for keeper, one in enumerate(requests) if one is not None]

    def answered(self, number, keeper, response):
        """A response sets out. A receipt is lost or comes at once, as an early ok is the worst."""
        progress = self.progresses[number]
        move = f"{NAMES[keeper]} answers", response
        if self.parties[progress.issuer].issuer.certificate or not self.scenario.late_responses:
            lost = f"{NAMES[keeper]} answers in vain", response
            return (lost, number, None), (move, *self.heard(progress, keeper, response))
        responses = _with(progress.responses, keeper, response)
        return ((move, self.progress(progress._replace(responses=responses)), None),)

    def drafted(self, number, draft):
        site = self.sites[number]
        return number if draft is None else self.site(site._replace(drafts=site.drafts | {draft}))

    def delivered(self, number, keeper, message):
        """The site once a keeper has taken a message, and its response."""
        site = self.sites[number]
        party, response, text = self.step(site.keepers[keeper], message)
        site = site._replace(keepers=_with(site.keepers, keeper, party))
        if text and text not in site.valid and (text, keeper) not in site.signatures:
            others = {one for one in site.signatures if one[0] == text}
            if others or self.lies:
                site = site._replace(signatures=site.signatures - others, valid=site.valid | {text})
            else:
                site = site._replace(signatures=site.signatures | {(text, keeper)})
        return self.site(site), response

    def heard(self, progress, keeper, response):
        """The progress once the issuer has taken a response or lost patience, and its draft."""
        issuer = self.step(progress.issuer, response, None if keeper is None else NAMES[keeper])[0]
        before, (asked, result) = self.requests(progress.issuer)[0], self.requests(issuer)
        if result:
            ok = progress.ok if result.refusal else progress.begun - 1
            return self.progress(Progress(progress.begun, ok=ok)), None
        responses = tuple(
            one if asked[k] == before[k] and k != keeper else None
            for k, one in enumerate(progress.responses)
        )
        own = self.parties[issuer].issuer
        draft = own.draft and self.messages.number(SignRequest(own.command.id, own.draft))
        return self.progress(progress._replace(issuer=issuer, responses=responses)), draft

    def flaw(self, number, ok):
        site = self.sites[number]
        if flaw := self.misorder(site.keepers, site.valid, ok):
            return flaw
        tried = () if self.scenario.last_time is None else combinations(site.keepers, 2)
        return LOCKED_OUT if any(self.is_locked(*pair) for pair in tried) else None

    def misorder(self, keepers, valid, ok):
        """Mend the network, with or without each order that someone may have kept back."""
        held = [one for party in keepers for one in self.parties[party].book.certificates]
        commands = self.scenario.commands
        given = [(id, Command(word).mode) for word, id, _ in commands]
        for one in (one for one in held if one.signatures):
            if one.text not in valid or (one.order.id, one.order.mode) not in given:
                return FORGED
        if ok is None:
            return None
        for kept_back in ((), *([signed_by(text, "ab")] for text in valid)):
            book = OrderBook(Quorums(CONFIG.keeper_sets))
            for certificate in (*held, *kept_back):
                book.take(certificate)
            winner = (book.latest.order.id, book.latest.order.mode) if book.latest else None
            if not winner or (given.index(winner) < ok and winner[1] != given[ok][1]):
                return OLDER_WINS
        return None

    def is_locked(self, *pair):
        """Whether a disarm fails when these two keepers answer at once, and the third never."""
        keepers = {self.parties[party].name: party for party in pair}
        issuer = self.add(IssuerParty(Command("disarm", id="last"), self.scenario.last_time))
        visits = Counter()
        while not (result := self.requests(issuer)[1]) and visits[issuer] < 2:
            visits[issuer] += 1
            for name, party in keepers.items():
                if (request := self.requests(issuer)[0][NAMES.index(name)]) is not None:
                    keepers[name], response, _ = self.step(party, request)
                    issuer = self.step(issuer, response, name)[0]
            issuer = self.step(issuer, None)[0]
        return not result or bool(result.refusal)


def _with(members, place, member):
    return (*members[:place], member, *members[place + 1 :])
