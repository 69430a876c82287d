"""Signed records: orders, claims and reports, and the links that pass them on.

Orders. An issuer takes three rounds, in the forms of `requests`. The command line and phones post
them to /api/order. An offer's nonce is good for ten seconds. The issuer numbers the order with its
clock, in milliseconds. If that is not above the last order, or above what γ + 1 keepers have
signed, it takes the next number that is. One keeper's word never takes it past the clock.

A keeper signs only a number above the order that it holds, and by at most `orders.STEP`, so that
no wrong clock can use the numbers up. It objects to a number that is not above all that it has
signed, but only once, so that a command which failed half way locks nobody out. It stores that it
signed before it answers. If its disk fails it still signs, so that the site can be disarmed, but it
gives no receipt. Keepers and keypads remember the ids of the last 64 commands, and answer a retry
from that memory. `panel.agreement` makes the orders that have no issuer.

Claims. Every arming names the last disarm. Claims made since then stand, if the new mode watches
their zone. An agent that believes a claim runs its own countdown, whoever falls silent.

Reports. A report is made again every 20 seconds, lapses after 65, and is never stored. An agent
that sounds for a fire puts a random token in it, which changes with each opening, each hush and
each renewal. A disarm hushes the agent only if it names one of its last two tokens, so a late
disarm hushes nothing.

The format. Records travel in frames of version 1, with `gossip.GOSSIP_PLAN` for a fingerprint. They
go between neighbours, and between the keepers and each keypad or neighbour of a board. A payload is
a `gossip.GossipMessage` as a JSON object, less each member that has its default. A record is an
`orders.Certificate`, a `ledger.Statement` or a `phones.SignedPhones`. Its Ed25519 signatures cover
the line "tocsin order 1", "tocsin statement 1" or "tocsin phones 1", and then the text as sent.
"""
