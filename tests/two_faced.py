"""`faulty_agent.py` with one more fault, `lie`, for a keeper that wants the site disarmed."""

from dataclasses import replace

import faulty_agent

from tocsin.protocol import Voter
from tocsin.protocol.panel.keeper import Keeper
from tocsin.protocol.panel.panel import SignedPanel
from tocsin.protocol.results import Command, PanelStatus
from tocsin.protocol.signed.ledger import Claim, Endorsement, Ledger
from tocsin.protocol.signed.orders import ORDER, STEP, Certificate, Order, to_text


def lie(deceived, zone):
    """Vote no on everything to the `deceived` alone, and lie to all in every record and answer."""
    node = faulty_agent.running()
    with node._lock:
        panel = node._core.panel
        ledger, key = panel.ledger, panel.router.keeper.key
        number = ledger.books[""].number
        disarms = [to_text(Order(n, n)) for n in (number, number + 1, number + STEP)]
        signed = [Endorsement(key.sign(ORDER, text), text) for text in disarms]
        forged = [
            Certificate(one.text, dict.fromkeys(signers, one.signature))
            for one in signed
            for signers in ((), [key.public], ledger.quorums.keys)
        ]
        Ledger._enter_orders = lambda *_: None  # it passes on no true order
        ledger._enter(("orders", ""), forged)
        ledger.claim(Claim(zone, number, 1), node._wakes_at)
        for peer in panel.config.peers:  # as if it were a keypad
            panel.gossip.call(peer, node._wakes_at, request=(0, Command("disarm")))

        payload, report, terms, status = (
            Voter.payload,
            Ledger.report,
            Keeper.terms,
            SignedPanel.status,
        )
        Voter.payload = lambda self, to: (
            bytes(len(payload(self, to))) if to in deceived else payload(self, to)
        )
        Ledger.report = lambda self, now, **own: report(
            self, now, **own | {"endorsed": tuple(signed), "stored": (("", number + 1),)}
        )
        Keeper.terms = lambda *asked: replace(
            terms(*asked), least=2**62, since=2**61, certificates=forged[-2:], done=True
        )
        disarmed = PanelStatus("disarmed", [], [], fire=[zone]).document()
        SignedPanel.status = lambda self: status(self) | {"panel": disarmed}


if __name__ == "__main__":
    faulty_agent.lie = lie
    faulty_agent.main()
