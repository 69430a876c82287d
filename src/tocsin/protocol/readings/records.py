"""The signed records of method `signed`, and their bytes."""

from __future__ import annotations

import hashlib
import os
import struct
from enum import IntEnum
from typing import NamedTuple

#: The bytes of a link of a hash chain, of a challenge's nonce, and of a signature.
LINK, NONCE, SIGNATURE = 12, 8, 64
#: The heartbeats for which one signature lasts.
CHAIN = 250
#: No record of so many agents is too long for a frame.
MOST_AGENTS = 2000

HEAD = struct.Struct("!BHI8sQ")
#: A reading's period in milliseconds and the first link of its chain. Its payload follows.
READING = struct.Struct(f"!I{LINK}s")
#: After its nonce, a challenge has the number of each observer that is to answer at once.
NUMBER = struct.Struct("!H")
#: For each challenger in an answer: its number, its nonce, and the milliseconds since that came.
ECHO = struct.Struct(f"!H{NONCE}sI")
#: An observer's number, the first byte of its chain, a place in that chain, and the link there.
RENEWAL = struct.Struct(f"!HBB{LINK}s")


class Kind(IntEnum):
    """A `PROOF` is no signed record itself, but two readings that no sound observer would sign."""

    READING = 0
    CHALLENGE = 1
    ANSWER = 2
    PROOF = 3


class Record(NamedTuple):
    """What a `signer` said in one `run`, so many microseconds into it. `raw` is the whole.

    An agent that meets a record of an earlier run of its own moves to a higher `epoch`.
    """

    kind: int
    signer: int
    epoch: int
    run: bytes
    time: int
    raw: bytes

    @classmethod
    def of(cls, raw: bytes) -> Record:
        """Raises `struct.error`."""
        if len(raw) < HEAD.size + SIGNATURE:
            raise struct.error("a record is too short")
        return cls._make((*HEAD.unpack_from(raw), raw))

    @property
    def text(self) -> bytes:
        return self.raw[:-SIGNATURE]

    @property
    def signature(self) -> bytes:
        return self.raw[-SIGNATURE:]

    @property
    def body(self) -> bytes:
        return self.raw[HEAD.size : -SIGNATURE]

    @property
    def payload(self) -> bytes:
        """A reading's."""
        return self.body[READING.size :]

    @property
    def rank(self) -> tuple[int, int, bytes]:
        return self.epoch, self.time, self.raw

    def contradicts(self, other: Record) -> bool:
        """Whether these are different readings for one moment."""
        return self[:5] == other[:5] and self.kind == Kind.READING and self.payload != other.payload


class Renewal(NamedTuple):
    """A link of a reading's hash chain, which its observer gives out `place` periods after it
    signed, if the reading still stands. Nobody else can work it out from the earlier ones."""

    signer: int
    chain: int
    place: int
    link: bytes


def earlier(link: bytes, steps: int = 1) -> bytes:
    for _ in range(steps):
        link = hashlib.blake2b(link, digest_size=LINK).digest()
    return link


def new_chain() -> list[bytes]:
    links = [os.urandom(LINK)]
    for _ in range(CHAIN):
        links.append(earlier(links[-1]))
    return links[::-1]
