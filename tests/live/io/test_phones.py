"""Pairing and revoking phones, and what their tokens open, on real processes."""

import json
import urllib.error
import urllib.request

import pytest
from live_site import eventually
from phone_site import CODE, NAMES, house

from tocsin.deploy.operate import phones
from tocsin.live.io.phones import PAIRING_SECONDS, Invitation, Invitations
from tocsin.protocol.codec import RawJson


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    with house(tmp_path_factory.mktemp("phones")) as running:
        yield running


def offer(net, keeper, tokens, code):
    return net.ask(keeper, "/api/order", {"command": "disarm", "code": code}, tokens[keeper])[0]


def from_page(net, origin, path, token="", method=None, body=None):
    """The status code, and the origin that may read the answer."""
    headers = {"Origin": origin, "Authorization": f"Bearer {token}"}
    asked = urllib.request.Request(net.entries["hall"].url + path, body, headers, method=method)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(asked)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        return reply.status, reply.headers["Access-Control-Allow-Origin"]


def test_a_pairing_code_is_good_once_and_however_it_is_typed(net):
    code = net.invite("tablet").partition("#")[2]
    typed = code.lower().replace("-", " ").replace("0", "o").replace("1", "l")
    assert net.ask("porch", "/api/pair", {"code": code[:-1]}, "none")[0] == 403
    status, credentials = net.ask("porch", "/api/pair", {"code": typed}, "none")
    assert (status, credentials["name"], [*credentials["keepers"]]) == (200, "tablet", NAMES)
    assert net.ask("porch", "/api/pair", {"code": code}, "none")[0] == 403


def test_a_pairing_code_expires():
    now = [0.0]
    invitations = Invitations(lambda: now[0])
    for code in "AB":
        invitations.add(Invitation(code, RawJson({"name": code})))
    now[0] = PAIRING_SECONDS - 1
    assert invitations.redeem("A") == {"name": "A"}
    now[0] = PAIRING_SECONDS
    assert invitations.redeem("B") is None


def test_a_phone_reads_and_commands_and_does_nothing_else(net):
    tokens = net.pair("tablet")
    own = tokens["hall"]
    assert net.ask("hall", "/api/status", None, own)[1]["may_write"] is False
    assert offer(net, "hall", tokens, CODE) == 200
    for path in "/api/readings", "/api/panel", "/api/invitation", "/api/walk-test", "/api/notify":
        assert net.ask("hall", path, {"window": True}, own)[0] == 401
    assert net.ask("porch", "/api/keypad", None, own)[0] == 401, "a keeper could pass for it"


def test_a_page_from_another_origin_is_refused(net):
    token, own = net.pair("tablet")["hall"], net.entries["porch"].url
    assert from_page(net, own, "/api/order", method="OPTIONS") == (200, own)
    assert from_page(net, own, "/api/keypad", token) == (200, own)
    assert from_page(net, "http://192.0.2.1", "/api/order", method="OPTIONS") == (401, None)
    assert from_page(net, "http://192.0.2.1", "/api/keypad", token) == (403, None)
    assert from_page(net, net.entries["stairs"].url, "/api/keypad", token)[0] == 403
    body = json.dumps({"code": net.invite("other", "hall").partition("#")[2]}).encode()
    assert from_page(net, "http://192.0.2.1", "/api/pair", body=body) == (403, None)
    assert from_page(net, net.entries["hall"].url, "/api/pair", body=body)[0] == 200


def test_one_phone_cannot_lock_another_out(net):
    careless, other = net.pair("careless"), net.pair("tablet")
    assert [offer(net, "hall", careless, "0000") for _ in range(6)] == [403] * 5 + [429]
    assert (offer(net, "hall", careless, CODE), offer(net, "hall", other, CODE)) == (429, 200)


def test_a_list_that_one_keeper_signed_counts_for_nothing(net, monkeypatch):
    tokens, file = net.pair("tablet"), (net.root / "phones.json").read_text()
    stolen, key = phones.Secrets.read(net.folders["hall"]), phones.SigningKey
    monkeypatch.setattr(phones, "SigningKey", lambda _: key(stolen.signing_key))
    assert phones.revoke(net.root, "tablet", 5).stored == []
    (net.root / "phones.json").write_text(file)
    assert net.ask("hall", "/api/keypad", None, tokens["hall"])[0] == 200


def test_the_command_pairs_lists_and_revokes(net, cli):
    shown = cli("pair", net.root, "old phone")
    assert (shown.status, "█" in shown.out, "and type " in shown.out) == (0, True, True)
    assert "before is revoked" in cli("pair", net.root, "old phone", "--at", "hall").out
    assert net.entries["hall"].url in cli("pair", net.root, "old phone").out, "its app is there"
    assert cli("pair", net.root, "--json").json["phones"]["old phone"]["origin"] == (
        net.entries["hall"].url
    )
    assert cli("pair", net.root, "old phone", "--revoke").out == "old phone is revoked.\n"
    assert "old phone" not in cli("pair", net.root).out
    for wrong, cause in (
        (["old phone", "--revoke"], "unknown phone"),
        (["--revoke"], "needs the phone's name"),
        (["a\nb"], "a line of up to 40"),
        (["new", "--at", "attic"], "unknown keeper"),
    ):
        refused = cli("pair", net.root, *wrong)
        assert refused.status == 2 and cause in refused.err


def test_a_keeper_that_was_away_learns_of_a_revocation_and_of_a_new_phone(net, cli):
    lost = net.pair("lost")
    net.kill("hall")
    assert "hall does not answer" in cli("pair", net.root, "lost", "--revoke").out
    new = net.pair("new")

    def at_hall():
        return [net.ask("hall", "/api/keypad", None, one["hall"])[0] for one in (lost, new)]

    net.kill("porch")
    assert "may still work" in cli("pair", net.root, "tablet", "--revoke").out
    net.start("hall")
    eventually(at_hall, [401, 200])
    assert "phones" not in [
        one["kind"] for one in cli("doctor", net.root, "--json").json["findings"]
    ]
    eventually(lambda: cli("pair", net.root).status, 0)
    net.kill("stairs", "hall")
    net.start("hall")
    assert at_hall() == [401, 200], "it was not stored"
    net.kill("hall")
    assert cli("pair", net.root, "new", "--revoke").status == 1
    net.start("hall")
    assert "list of phones at hall is out of date" in cli("doctor", net.root).out
