"""The site's authority, and the certificates that provisioning writes."""

import ssl
import subprocess
import time
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509

import tocsin
from tocsin.deploy.provision import authority
from tocsin.deploy.roster import read_roster
from tocsin.deploy.trust import fingerprint


@pytest.fixture
def root(tmp_path):
    return tmp_path / "nodes"


def provision(root, agents="a: {address: a.local}", live="https: true", **keywords):
    file = root.with_name("site.yaml")
    text = f"agents: {{{agents}}}\nlinks: all\ninputs: {{x: {{seen_by: [a]}}}}\nlive: {{{live}}}"
    file.write_text(text)
    tocsin.provision(tocsin.plan(tocsin.load(file)), root, **keywords)
    files = (file for file in root.rglob("*") if file.is_file())
    return {file.relative_to(root).as_posix(): file.read_bytes() for file in files}


def handshake(root, file, host):
    """As a browser that trusts the site's authority, to a server with this key and certificate."""
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(file)
    asking, up, down = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.MemoryBIO(), ssl.MemoryBIO()
    asking.load_verify_locations(root / "authority.crt")
    client, server = asking.wrap_bio(down, up, False, host), serving.wrap_bio(up, down, True)
    for side in client, server:
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()


def test_whoever_has_the_authority_cannot_sign_for_a_public_name(root):
    provision(root, live="https: true, domain: home.example.org")

    def forge(host):
        name = x509.DNSName(host) if host[-1].isalpha() else x509.IPAddress(ip_address(host))
        signer, key = authority._kept_authority(root), authority._new_key()
        pair = authority._issue(signer, key, [name], datetime.now(UTC))
        (root / "forged.pem").write_bytes(pair.private + pair.public)
        handshake(root, root / "forged.pem", host)

    for host in "new.local", "x.home.example.org", "localhost", "127.0.0.9", "10.1.2.3", "fd00::7":
        forge(host)
    for host in "example.com", "example.org", "a.local.com", "xlocal", "8.8.8.8", "2606:4700::1":
        with pytest.raises(ssl.SSLCertVerificationError, match="permitted subtree violation"):
            forge(host)


def test_the_authority_key_is_in_one_private_file_and_apple_would_take_the_certificate(root):
    files = provision(root, "a: {address: [a.local, 10.0.0.2]}, b: {address: b.local, device: c}")
    secret = files["authority.key"].splitlines()[2]
    assert [name for name, data in files.items() if secret in data] == ["authority.key"]
    assert {(root / n).stat().st_mode & 0o777 for n in ("authority.key", "a/https.pem")} == {0o600}
    own = x509.load_pem_x509_certificate(files["a/https.pem"])
    assert own.not_valid_after_utc - own.not_valid_before_utc < timedelta(days=825)
    uses = own.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    assert [*uses] == [x509.ExtendedKeyUsageOID.SERVER_AUTH]
    for host in "a.local", "10.0.0.2":
        handshake(root, root / "a/https.pem", host)
    roster = read_roster(root)
    assert [url[:6] for url in (*roster["a"].urls, roster["b"].url)] == ["https:"] * 2 + ["udp://"]
    assert "b/https.pem" not in files


def test_only_what_must_change_does_and_phones_need_nothing(root, monkeypatch):
    first = provision(root)
    assert provision(root) == first
    two = "a: {address: a.local}, b: {address: 192.168.1.9}"
    assert provision(root, two)["a/https.pem"] == first["a/https.pem"]
    provision(root, "a: {address: moved.local}")
    handshake(root, root / "a/https.pem", "moved.local")
    keys = read_roster(root)["a"].trust.key_ids
    last = provision(root, new_keys=True)
    assert last["authority.crt"] == first["authority.crt"] and "b/https.pem" not in last
    assert not {*keys} & {*read_roster(root)["a"].trust.key_ids}
    now = time.time()
    for days, renewed in (150, False), (200, True):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86_400)
        assert (provision(root)["a/https.pem"] != last["a/https.pem"]) == renewed
    monkeypatch.setattr(time, "time", lambda: 0.0)
    with pytest.raises(tocsin.InputError, match="clock says 1970-01-01"):
        provision(root)


def test_an_authority_is_never_replaced_unasked(root):
    first, moved = provision(root), ("a: {address: a.lan}", "https: true, domain: lan")
    with pytest.raises(tocsin.InputError, match=r"cannot sign for a\.lan; remove authority\.crt"):
        provision(root, *moved)
    (root / "authority.key").unlink()
    with pytest.raises(tocsin.InputError, match="put it back"):
        provision(root)
    (root / "authority.crt").unlink()
    new = provision(root, *moved)["authority.crt"]
    handshake(root, root / "a/https.pem", "a.lan")
    assert read_roster(root)["a"].trust.authorities == [
        new.decode(),
        first["authority.crt"].decode(),
    ]


@pytest.mark.parametrize(
    ("address", "domain", "cause"),
    [
        ("8.8.8.8", "lan", "give it a private address"),
        ("kitchen", "lan", "a name in .local"),
        ("a.example.com", "com", "anyone may have a name in 'com'"),
        ("a.local", "'*.lan'", "is not a domain"),
    ],
)
def test_a_public_place_is_refused(root, address, domain, cause):
    with pytest.raises(tocsin.InputError, match=cause):
        provision(root, f"a: {{address: {address}}}", f"https: true, domain: {domain}")
    assert not root.exists()


def test_a_saved_site_and_plan_keep_https(root):
    provision(root, live="https: true, domain: lan")
    site = tocsin.load(root.with_name("site.yaml"))
    tocsin.save(site, root / "again.yaml")
    tocsin.save(tocsin.plan(site), root / "plan.json")
    for kept in tocsin.load(root / "again.yaml"), tocsin.load(root / "plan.json").site:
        assert (kept.https, kept.domain) == (True, "lan")


def test_the_fingerprint_is_that_of_openssl(root, program):
    command = [program("openssl"), "x509", "-noout", "-fingerprint", "-sha256"]
    pem = provision(root)["authority.crt"].decode()
    said = subprocess.run(command, input=pem, capture_output=True, text=True, check=True).stdout
    assert said.strip().partition("=")[2] == fingerprint(pem)


def test_what_plain_http_lacks_is_said_once(cli, root):
    provision(root, live="")
    said = [cli("provision", root.with_name("site.yaml"), "-o", "other").out for _ in range(2)]
    assert ["in the clear" in text for text in said] == [True, False]
