"""Agents that serve TLS, as commands, browsers and broken clients meet them."""

import json
import socket
import ssl
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from http.client import HTTPConnection, HTTPSConnection

import pytest
from live_site import eventually, free_ports

import tocsin
from tocsin.deploy.operate.client import ask_one, request
from tocsin.deploy.operate.doctor import diagnose
from tocsin.deploy.roster import read_roster
from tocsin.live.io.connections import MOST_KEPT, MOST_NEW

SITE = """
agents: [a]
inputs: {door: {seen_by: [a]}}
panel: {keypads: [a], modes: {away: {instant: door, exit_delay: 0}}}
"""
YEAR = 365 * 86_400


class Site:
    def __init__(self, root):
        self.root, self.base_port = root, free_ports(2)
        self.place = "127.0.0.1", self.base_port + 1

    def provision(self, https=True, **keywords):
        file = self.root / "site.yaml"
        file.write_text(f"{SITE}live: {{https: {https}}}")
        plan = tocsin.plan(tocsin.load(file))
        tocsin.provision(plan, self.root, base_port=self.base_port, **keywords)
        return self

    def node(self):
        return tocsin.Node(self.root / "a")

    @property
    def entry(self):
        return read_roster(self.root)["a"]

    def ask(self):
        return ask_one("a", self.entry, 5)

    def findings(self):
        kinds = (one.kind for one in diagnose({"a": self.entry}, {"a": self.ask()}))
        return [kind for kind in kinds if "certificate" in kind or "https" in kind]

    def browser(self):
        context = ssl.create_default_context(cafile=self.root / "authority.crt")
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return closing(HTTPSConnection(*self.place, timeout=5, context=context))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def get(connection, path, token="", body=None):
    connection.request("POST" if body else "GET", path, body, {"Authorization": f"Bearer {token}"})
    reply = connection.getresponse()
    return reply.status, reply.read()


def client_hello():
    hello = ssl.MemoryBIO()
    client = ssl.create_default_context().wrap_bio(ssl.MemoryBIO(), hello, False, "a.local")
    with pytest.raises(ssl.SSLWantReadError):
        client.do_handshake()
    return hello.read()


def is_open(connection):
    connection.setblocking(False)
    try:
        while connection.recv(1 << 16):
            pass
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def test_plain_http_gets_only_the_way_to_trust(site):
    token = site.provision().entry.token
    with site.node(), closing(HTTPConnection(*site.place, timeout=5)) as plain:
        assert get(plain, "/authority.crt") == (200, (site.root / "authority.crt").read_bytes())
        assert b"Now scan the pairing code" in get(plain, "/trust")[1]
        for path, body in ("/health", None), ("/", None), ("/api/readings", '{"door": true}'):
            status, text = get(plain, path, token, body)
            assert status == 426 and b"https" in text
        assert site.entry.url.startswith("https://")
        assert site.ask().status["readings"] == {"door": None}


def test_long_bodies_cross_whole_to_a_slow_reader(site):
    token, page = site.provision().entry.token, bytes(range(256)) * 30_000
    (site.root / "a/page.html").write_bytes(page)
    with site.node(), site.browser() as browser:
        assert get(browser, "/api/readings", token, " " * 60_000 + '{"door": true}')[0] == 200
        browser.request("GET", f"/?token={token}")
        time.sleep(0.2)
        assert site.ask().status["readings"] == {"door": True}
        assert browser.getresponse().read() == page


def test_stalled_and_idle_connections_are_bounded_and_hold_up_nobody(site, caplog):
    hello = client_hello()
    beginnings = b"", hello[:1], hello[:50], hello, b"GET / HT", b"\x16nonsense"
    with site.provision().node(), site.browser() as phone, ExitStack() as exits:
        assert get(phone, "/health")[0] == 200
        kept, stalled = phone.sock, []
        for number in range(240):
            stalled.append(exits.enter_context(socket.create_connection(site.place)))
            stalled[-1].sendall(beginnings[number % len(beginnings)])
        assert site.ask().failure is None and get(phone, "/health")[0] == 200
        assert 0 < sum(map(is_open, stalled)) <= MOST_NEW
        idle = []
        for _ in range(2 * MOST_KEPT):
            idle.append(exits.enter_context(closing(HTTPConnection(*site.place, timeout=5))))
            assert get(idle[-1], "/trust")[0] == get(phone, "/health")[0] == 200
        assert sum(is_open(one.sock) for one in idle) <= MOST_KEPT and phone.sock is kept
    assert not caplog.records


@pytest.mark.parametrize(
    ("years", "finding", "browser_works"),
    [(-1.8, "ending", True), (-3, "ended", False), (2, "early", False)],
)
def test_no_date_stops_a_disarm_and_doctor_tells_of_it(
    site, monkeypatch, years, finding, browser_works
):
    from tocsin.deploy.provision import authority

    then = time.time() + years * YEAR
    with monkeypatch.context() as patch:
        patch.setattr(authority, "_FIRST", authority._FIRST.replace(year=2015))
        patch.setattr(time, "time", lambda: then)
        site.provision()
    with site.node(), site.browser() as browser:
        eventually(lambda: tocsin.disarm(site.root).ok, True)
        assert site.findings() == [f"certificate_{finding}"]
        if not browser_works:
            with pytest.raises(ssl.SSLCertVerificationError):
                browser.connect()
        assert site.provision().ask().failure is None  # renewed here, and not yet on the node
    with site.node(), site.browser() as browser:
        assert get(browser, "/health")[0] == 200 and site.findings() == []


def test_https_is_turned_on_and_off_under_a_running_node(site):
    with site.provision(https=False).node():
        assert site.provision().ask().failure is None and site.findings() == ["not_https"]
    with site.node():
        assert site.ask().failure is None and site.findings() == ["https_unsettled"]
        assert site.provision(settled=True).findings() == []
        assert site.provision(https=False).ask().failure is None
    with site.node():
        assert site.ask().failure is None and not (site.root / "a/https.pem").exists()
    site.provision(https=False, settled=True)
    assert "trust" not in json.loads((site.root / "agents.json").read_text())["a"]


def test_nothing_is_sent_to_another_key_or_in_the_clear(site, tmp_path):
    with site.provision().node():
        old = site.entry
        assert request(old.url, old.token, "/health", 5)[0] == "certificate"
        assert site.provision(new_keys=True).ask().failure == "certificate"
        (tmp_path / "other").mkdir()
        foreign = Site(tmp_path / "other").provision().entry.trust.authorities
        entry = replace(old, trust=replace(old.trust, authorities=foreign))
        assert ask_one("a", entry, 5).failure == "certificate"
    with socket.create_server(site.place) as plain:
        assert ask_one("a", site.entry, 0.1).failure == "timeout"
        with plain.accept()[0] as heard:
            said = heard.recv(1 << 16)
        assert said[0] == 0x16 and site.entry.token.encode() not in said
        plain.setblocking(False)
        with pytest.raises(BlockingIOError):
            plain.accept()


def test_a_node_without_its_certificate_says_so(site):
    (site.provision().root / "a/https.pem").write_text("")
    with pytest.raises(tocsin.InputError, match=r"https\.pem.*copy the whole folder"), site.node():
        pass


@pytest.mark.slow
def test_the_page_sees_when_the_phone_trusts_the_site(site, browser):
    url = f"http://127.0.0.1:{site.place[1]}/trust"
    with site.provision().node():
        for trusts in False, True:
            with browser.new_context(ignore_https_errors=trusts) as phone:
                page = phone.new_page()
                with page.expect_event("response" if trusts else "requestfailed"):
                    page.goto(url)
                if trusts:
                    page.get_by_text("Now scan the pairing code").wait_for()
                    link = page.get_by_role("link").get_attribute("href")
                    assert link == f"{site.entry.url}/keypad/"
                else:
                    assert "does not trust" in page.get_by_role("status").inner_text()
