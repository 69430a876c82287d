"""Orders, which are commands that γ + 1 keepers have numbered and signed."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

from tocsin.protocol.codec import decode, encode
from tocsin.protocol.panel_config import MAIN, KeeperKeys
from tocsin.protocol.signed.signing import is_signed

ORDER = b"tocsin order 1\n"
#: The most by which an order's number may pass the last: 139 years of milliseconds.
STEP = 2**42
#: The numbers of a new site's first order, and of the state that a voted panel hands over.
FIRST, HANDED_OVER = 0, 1
MOST_CHARACTERS, _MOST_DEPTH = 16_000, 8

T = TypeVar("T")


@dataclass(frozen=True)
class Order:
    """A command with its place among all commands to its area. With no `mode`, it disarms."""

    number: int
    #: The number of the last disarm, which for a disarm is its own.
    since: int
    mode: str | None = None
    area: str = MAIN
    who: str | None = None
    id: str = ""
    #: The zones that a forced arming may leave open.
    bypass: Sequence[str] = ()
    #: The `always` zones that are open and may stay so in silence.
    silence: Sequence[str] = ()
    #: The tokens of the fires that its issuer was shown.
    hush: Sequence[str] = ()


def to_text(record: object) -> str:
    return json.dumps(encode(record), separators=(",", ":"))


def from_text(kind: type[T], text: str) -> T:
    """Raises `ValueError`. Signed texts travel as they are, so a newer release can add to them."""
    if len(text) > MOST_CHARACTERS or not (text.isascii() and text.isprintable()):
        raise ValueError("a signed text is too long, or not plain ASCII")
    # What one agent can read, every agent must, however deep its own stack is at the time.
    marks = re.findall(r"[][{}]", re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text))
    if max(accumulate(1 if mark in "[{" else -1 for mark in marks), default=0) > _MOST_DEPTH:
        raise ValueError("a signed text is nested too deeply")
    return decode(kind, json.loads(text))


@dataclass(frozen=True)
class Certificate:
    """An order's `text`, and the keepers' signatures on it by public key.

    With none, it is what one agent takes the order to be until the keepers have signed it.
    """

    text: str
    signatures: Mapping[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 <= self.order.since <= self.order.number:
            raise ValueError("an order names a disarm that is later than itself")

    @cached_property
    def order(self) -> Order:
        return from_text(Order, self.text)

    @property
    def rank(self) -> tuple[int, bool, bool, str]:
        """The greatest wins. On a tie of numbers, arming does."""
        return self.order.number, bool(self.signatures), self.order.mode is not None, self.text


class Quorums:
    """The sets of keepers, the present one first. More than half of any one make an order valid."""

    def __init__(self, sets: Sequence[KeeperKeys]) -> None:
        self.sets = sets
        self.keys = {key for keepers in sets for key in keepers.values()}
        #: γ + 1.
        self.enough = len(sets[0]) // 2 + 1

    def met_by_keys(self, keys: Collection[str]) -> list[bool]:
        """For each set, whether these are enough of it."""
        return [2 * sum(key in keys for key in one.values()) > len(one) for one in self.sets]

    def met_by(self, names: Collection[str]) -> bool:
        return any(2 * sum(name in names for name in one) > len(one) for one in self.sets)

    def genuine(
        self, text: str, signatures: Mapping[str, bytes], purpose: bytes = ORDER
    ) -> dict[str, bytes]:
        """Those of the signatures that keepers made."""
        known = ((key, one) for key, one in signatures.items() if key in self.keys)
        return {key: one for key, one in known if is_signed(key, purpose, text, one)}


class OrderBook:
    """The two orders that count in one area: the `latest`, and the one that names the last disarm.

    They differ only when an arming was signed by keepers that had missed a disarm.
    """

    def __init__(self, quorums: Quorums) -> None:
        self._quorums = quorums
        self.latest: Certificate | None = None
        self._disarming: Certificate | None = None

    @property
    def certificates(self) -> list[Certificate]:
        held = {one.text: one for one in (self._disarming, self.latest) if one}
        return list(held.values())

    @property
    def number(self) -> int:
        """What a new order must be above."""
        return self.latest.order.number if self.latest else HANDED_OVER

    @property
    def since(self) -> int:
        return self._disarming.order.since if self._disarming else FIRST

    def take(self, offered: Certificate) -> bool:
        """Hold a certificate if it is valid and news. Only then are its signatures checked."""
        known = self.latest.signatures if self.latest and self.latest.text == offered.text else None
        if known is None and not (self._outranks(offered) or offered.order.since > self.since):
            return False
        known, met = known or {}, self._quorums.met_by_keys
        more = {key: one for key, one in offered.signatures.items() if key not in known}
        if met({*known, *more}) == met(known):
            return False
        signatures = {key: one for key, one in known.items() if key in self._quorums.keys}
        signatures |= self._quorums.genuine(offered.text, more)
        if met(signatures) == met(known):
            return False
        self.assume(Certificate(offered.text, signatures))
        return True

    def assume(self, certificate: Certificate) -> None:
        """Hold a certificate unchecked, as one from the agent's own disk."""
        if self._outranks(certificate) or (self.latest and self.latest.text == certificate.text):
            self.latest = certificate
        if certificate.order.since > self.since or (
            certificate is self.latest and certificate.order.since == self.since
        ):
            self._disarming = certificate

    def _outranks(self, certificate: Certificate) -> bool:
        return self.latest is None or certificate.rank > self.latest.rank
