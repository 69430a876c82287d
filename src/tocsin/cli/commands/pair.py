"""The `pair` command."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tocsin.cli.options import Json, Root, Timeout
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import InputError, listing, require, table

if TYPE_CHECKING:
    from tocsin.deploy.operate.phones import Delivery


def pair(
    folder: Root,
    name: Annotated[
        str | None,
        Argument(metavar="NAME", help="What to call the phone. With none, the phones are listed."),
    ] = None,
    revoke: Annotated[bool, Option("--revoke", help="Shut that phone out for good.")] = False,
    at: Annotated[
        str | None, Option(metavar="NODE", help="The keeper that serves the phone's page.")
    ] = None,
    timeout: Timeout = 5.0,
    json: Json = False,
) -> None:
    """Show a QR code that makes one phone a keypad. It is good once, and for five minutes."""
    from tocsin.deploy.operate import phones

    if name and not revoke:
        _pair(folder, name, at, timeout, json)
    if revoke and not name:
        raise InputError("--revoke needs the phone's name")
    delivery = phones.revoke(folder, name, timeout) if name else phones.renew(folder, timeout)
    paired = phones.PhoneFile.read(folder).phones
    if json:
        listed = {n: {"paired": one.paired, "origin": one.origin} for n, one in paired.items()}
        print_json({"ok": delivery.enough, "phones": listed, "missed": delivery.missed})
        finish(delivery.enough)
    if name and delivery.enough:
        print(f"{name} is revoked.")
    elif name:
        print(f"{name} may still work, since too few keepers have heard that it is revoked.")
    elif not paired:
        print(f"No phone is paired. `tocsin pair {folder} NAME` pairs one.")
    else:
        rows = [(n, f"paired {one.paired}", f"page from {one.origin}") for n, one in paired.items()]
        print("\n".join(table(rows)))
    _print_missed(delivery, folder)
    finish(delivery.enough)


def _pair(folder: Path, name: str, at: str | None, timeout: float, json: bool) -> None:
    from tocsin.deploy.operate import phones
    from tocsin.deploy.roster import read_roster
    from tocsin.live.io.phones import KEYPAD, PAIRING_SECONDS

    require("live", "segno")
    phones.check_name(name)
    entry = read_roster(folder)[keeper := phones.page_server(folder, name, at, timeout)]
    secure, page = entry.is_https, entry.url + KEYPAD
    replaced = name in phones.PhoneFile.read(folder).phones
    if secure and not json:
        _lead_to_trust(folder, entry.url)
    code, delivery = phones.pair(folder, name, keeper, timeout)
    link = f"{page}#{code}"
    if json:
        about = {"link": link, "page": page, "code": code, "seconds": PAIRING_SECONDS}
        print_json({"ok": delivery.enough, **about, "missed": delivery.missed})
        finish(delivery.enough)
    print(f"Scan this with the phone. It is good once, for {PAIRING_SECONDS // 60} minutes.")
    _print_qr_code(link)
    print(f"Or open {page} and type {code}")
    if replaced:
        print(f"The phone that was called {name} before is revoked.")
    if entry.place[0] in ("127.0.0.1", "::1", "localhost"):
        print("Only a browser on this machine can reach that address.")
    elif not secure:
        print(
            "Over plain HTTP, anyone on the network can read the codes, and the page does not open "
            f"while {keeper} is down. `live: {{https: true}}` mends both."
        )
    _print_missed(delivery, folder)
    finish(delivery.enough)


def _lead_to_trust(folder: Path, url: str) -> None:
    """This page comes over plain HTTP, so the pairing code is no part of its address."""
    from tocsin.deploy.trust import fingerprint
    from tocsin.live.config.https import AUTHORITY

    own = fingerprint((folder / AUTHORITY).read_text())
    page = f"http{url.removeprefix('https')}/trust"
    print("First the phone must trust this site, once. Scan this, and follow the page.")
    _print_qr_code(page)
    print(f"Or open {page}\nThe phone must show this fingerprint: {own}\n")
    if sys.stdin.isatty():
        input("Press Enter when the page says that the phone trusts the site. ")


def _print_qr_code(text: str) -> None:
    """On a terminal it is black on white, whatever the theme."""
    import segno

    rows = [[*row] for row in segno.make_qr(text, error="L").matrix_iter(border=2)]
    start, end = ("\x1b[38;5;16;48;5;231m", "\x1b[0m") if sys.stdout.isatty() else ("", "")
    for upper, lower in zip(rows[::2], [*rows[1::2], rows[0]], strict=True):
        print(start + "".join(" ▄▀█"[2 * a + b] for a, b in zip(upper, lower, strict=True)) + end)


def _print_missed(delivery: Delivery, folder: Path) -> None:
    from tocsin.deploy.operate.phones import in_words

    if not delivery.enough:
        print(f"{in_words(delivery.missed)}. Run `tocsin pair {folder}` once they are back.")
    elif delivery.missed:
        others = listing(delivery.stored, joint="or")
        print(f"{in_words(delivery.missed)}. It takes the list of phones from {others} later.")
