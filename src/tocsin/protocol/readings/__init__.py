"""Method `signed` on the wire: observers sign their readings, and everyone passes on the newest.

A payload is a message of the panel's gossip, but in bytes, since JSON would take several times as
many. `gossip` has its layout, and `records` has that of a record: a head, a body and an Ed25519
signature. An agent holds the newest record of each kind from each signer, and checks a signature
only if its record is news.

    Reading    a byte for each input that the observer sees, and the first link of a hash chain
    Challenge  a nonce, and the observers that should answer at once
    Answer     the nonces that the observer has seen, each with how long ago it came
    Proof      two readings that one observer signed for the same moment

A relay cannot forge a reading, but it can hold one back. So each `listener` works out how old a
reading can be. At each heartbeat the observer gives out the next link of its chain, which shows
that the reading still stood then. The listener drops the reading `timeout` after the earliest
moment at which that can have been.

A new reading crosses each link at once. The links of chains are gathered into four frames in a
heartbeat, so a deep network needs a longer `timeout`.
"""
