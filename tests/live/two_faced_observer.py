"""An agent that signs another value for each neighbour, and passes on nobody's: `… FOLDER`."""

import sys
from dataclasses import replace

import tocsin
from tocsin.protocol.readings.gossip import ReadingGossip
from tocsin.protocol.readings.records import Kind, Record


def encode(gossip, peer, message, now, honest=ReadingGossip._encode):
    ledger, told = gossip._ledger, []
    for one in (one for one in message.records if one.signer == ledger.number):
        value = bytes([[*gossip.peers].index(peer) % 2])
        text = one.text[:-1] + value if one.kind == Kind.READING else one.text
        told.append(Record.of(text + ledger._key.sign(ledger.purpose, text)))
    gossip._lacking[peer] &= {ledger.number}
    return honest(gossip, peer, replace(message, records=told), now)


if __name__ == "__main__":
    ReadingGossip._encode = encode
    with tocsin.Node(sys.argv[1]):
        sys.stdin.read()
