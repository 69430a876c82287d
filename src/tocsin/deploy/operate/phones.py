"""The operator's side of pairing: the file of phones, and what the keepers are told of it."""

from __future__ import annotations

import hashlib
import json
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from tocsin.deploy.operate.client import at_once, members, request, shown
from tocsin.deploy.operate.finding import Finding
from tocsin.deploy.roster import PHONE_FILE, Keepers, RosterEntry, read_keepers, read_roster
from tocsin.errors import InputError, TocsinError, listing, unknown
from tocsin.formats import write_bytes
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import CONFIG
from tocsin.live.config.reading import reading
from tocsin.live.config.secrets import Secrets
from tocsin.live.io.phones import CODE_LENGTH, SIGNS, Invitation
from tocsin.protocol.codec import RawJson, decode, encode
from tocsin.protocol.signed.orders import MOST_CHARACTERS, to_text
from tocsin.protocol.signed.phones import (
    PHONES,
    KeeperAddress,
    Phone,
    PhoneList,
    SignedPhones,
    token_digest,
)
from tocsin.protocol.signed.signing import SigningKey

_LONGEST_NAME = 40


@dataclass(frozen=True)
class PairedPhone:
    """A phone as the operator knows it: when it was `paired`, and where its page comes from."""

    paired: str
    origin: str
    secret: str = field(repr=False)

    def token(self, keeper: str) -> str:
        """The page works out the same for a keeper that is added later."""
        return hashlib.sha256(f"{self.secret} {keeper}".encode()).hexdigest()


@dataclass(frozen=True)
class PhoneFile:
    """The content of ``phones.json``, with the `serial` of the list that was last sent."""

    serial: int = 0
    phones: Mapping[str, PairedPhone] = field(default_factory=dict)
    keepers: Mapping[str, KeeperAddress] = field(default_factory=dict)
    #: The nodes that were keepers once. They tell a phone that was away who the keepers are now.
    former: Sequence[str] = ()

    @classmethod
    def read(cls, root: Path) -> PhoneFile:
        if not (root / PHONE_FILE).exists():
            return cls()
        try:
            with reading(root / PHONE_FILE) as data:
                return decode(cls, data)
        except InputError as error:
            cause = error.cause.removesuffix("; `tocsin provision` writes it")
            fix = "put it back, or delete it and pair every phone again"
            raise InputError(f"{cause}; {fix}", file=error.file, line=error.line) from None


class Delivery(NamedTuple):
    """The keepers that have `stored` the list, why each other has not, and if they are `enough`."""

    stored: list[str]
    missed: dict[str, str]
    enough: bool


def check_name(name: str) -> None:
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise InputError(f"a phone's name is a line of up to {_LONGEST_NAME} characters")


def page_server(root: Path, name: str, at: str | None, timeout: float) -> str:
    """The keeper that is to serve a phone's page. With no `at`, it is the one that did before,
    since an app on the home screen can be paired only there, or else the first that answers."""
    keepers = _signing_keepers(root)
    if at is not None and at not in keepers.voters:
        raise InputError(f"--at: {unknown('keeper', at, keepers.voters)}")
    if not (delivery := renew(root, timeout)).enough:
        why = f"it takes {keepers.enough} keepers, and {in_words(delivery.missed)}"
        raise TocsinError(f"no phone can be paired now: {why}")
    if at is not None and at in delivery.missed:
        raise TocsinError(in_words({at: delivery.missed[at]}))
    before = PhoneFile.read(root).phones.get(name)
    origins = {keepers.entries[keeper].url.lower(): keeper for keeper in delivery.stored}
    return at or origins.get(before.origin if before else "", delivery.stored[0])


def pair(root: Path, name: str, keeper: str, timeout: float) -> tuple[str, Delivery]:
    """Add a phone, in place of any of that name. Gives the code for which that keeper hands over
    its credentials."""
    keepers, file = _signing_keepers(root), PhoneFile.read(root)
    entry = keepers.entries[keeper]
    phone = PairedPhone(date.today().isoformat(), entry.url.lower(), secrets.token_hex(32))
    delivery = _send(root, keepers, replace(file, phones={**file.phones, name: phone}), timeout)
    code = "".join(secrets.choice(SIGNS) for _ in range(CODE_LENGTH))
    credentials = {
        "site": AgentConfig.read(root / entry.folder / CONFIG).site,
        "name": name,
        "secret": phone.secret,
        "tokens": {one: phone.token(one) for one in keepers.voters},
        "keepers": encode(_addresses(keepers)),
    }
    invitation = encode(Invitation(code, RawJson(credentials)))
    if request(entry.urls, entry.token, "/api/invitation", timeout, invitation)[0] != 200:
        raise TocsinError(f"{keeper} stopped answering; run this again")
    return f"{code[: CODE_LENGTH // 2]}-{code[CODE_LENGTH // 2 :]}", delivery


def revoke(root: Path, name: str, timeout: float) -> Delivery:
    keepers, file = _signing_keepers(root), PhoneFile.read(root)
    if name not in file.phones:
        raise InputError(unknown("phone", name, file.phones))
    others = {other: phone for other, phone in file.phones.items() if other != name}
    return _send(root, keepers, replace(file, phones=others), timeout)


def renew(root: Path, timeout: float) -> Delivery:
    """Send the list again, as the present keepers sign it."""
    return _send(root, _signing_keepers(root), PhoneFile.read(root), timeout)


def in_words(missed: Mapping[str, str]) -> str:
    return listing([f"{name} {why}" for name, why in missed.items()])


def phone_faults(root: Path, up: Mapping[str, Any]) -> Iterator[Finding]:
    """Keepers that lack the operator's list, or a list that names other keepers."""
    file, keepers = PhoneFile.read(root), Keepers.of(read_roster(root))
    if not (file.serial and keepers.sets):
        return
    serials = {n: members(up[n], "signed_panel").get("phones") for n in keepers.voters if n in up}
    moved = file.keepers != _addresses(keepers)
    if behind := [name for name, serial in serials.items() if moved or serial != file.serial]:
        problem = f"The list of phones at {listing(behind)} is out of date, so a phone that was "
        problem += "revoked may work there, and one that was paired may not."
        yield Finding("phones", behind, problem, f"Run `tocsin pair {root}`, which sends it.")


def _signing_keepers(root: Path) -> Keepers:
    if not (keepers := read_keepers(root)).sets:
        raise InputError("these folders have a voted panel; provision the site again", file=root)
    return keepers


def _addresses(keepers: Keepers) -> dict[str, KeeperAddress]:
    keys = keepers.sets[0]
    return {n: KeeperAddress(keys[n], tuple(keepers.entries[n].urls)) for n in keepers.voters}


def _send(root: Path, keepers: Keepers, file: PhoneFile, timeout: float) -> Delivery:
    """The file is written first, so that no keeper has a list that the operator has lost."""
    serial = max(int(1000 * time.time()), file.serial + 1)
    former = sorted(({*file.former, *file.keepers} - {*keepers.voters}) & {*read_roster(root)})
    file = replace(file, serial=serial, keepers=_addresses(keepers), former=former)
    asked = [*file.keepers, *former]
    phones = [
        Phone(name, one.origin, {node: token_digest(one.token(node)) for node in asked})
        for name, one in file.phones.items()
    ]
    if len(text := to_text(PhoneList(serial, phones, file.keepers))) > MOST_CHARACTERS:
        raise InputError("the list of phones is full; revoke one first")
    entries = {name: keepers.entries[name] for name in keepers.voters}
    seeds = (Secrets.read(root / entry.folder).signing_key for entry in entries.values())
    keys = [SigningKey(seed) for seed in seeds if seed]
    signed = encode(SignedPhones(text, {key.public: key.sign(PHONES, text) for key in keys}))
    write_bytes(root / PHONE_FILE, (json.dumps(encode(file), indent=2) + "\n").encode(), 0o600)

    def post(entry: RosterEntry) -> str:
        status, answer = request(entry.urls, entry.token, "/api/order", timeout, signed)
        if status == 200 and members(answer).get("stored") == serial:
            return ""
        why = shown(members(answer).get("error"))
        return f"refuses the list ({why})" if why else "does not answer"

    answers = at_once(entries, lambda name: post(entries[name]), timeout)
    missed = {name: why for name in entries if (why := answers.get(name, "does not answer"))}
    stored = [name for name in entries if name not in missed]
    return Delivery(stored, missed, len(stored) >= keepers.enough)
