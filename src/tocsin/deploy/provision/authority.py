"""The site's own certificate authority, and the certificates that it gives to agents."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any, NamedTuple, cast

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from tocsin.deploy.roster import AUTHORITY_KEY
from tocsin.errors import InputError
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.https import AUTHORITY, CERTIFICATE, HttpsConfig
from tocsin.model import Site

Key = ec.EllipticCurvePrivateKey
Host = x509.DNSName | x509.IPAddress

#: Apple takes no certificate that lasts over 825 days. Each begins early, for clocks that are slow.
_LIFE, _EARLY = timedelta(days=820), timedelta(days=30)
#: A certificate is renewed once it has less than this left.
_RENEWAL = timedelta(days=600)
#: The authority's dates depend on no clock, since phones keep it for good.
_FIRST, _LAST = datetime(2025, 1, 1, tzinfo=UTC), datetime(2099, 1, 1, tzinfo=UTC)

_DOMAINS = "local", "localhost"
_NETWORKS = (
    *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7"),
    *("127.0.0.0/8", "::1/128", "169.254.0.0/16", "fe80::/10"),
    *("192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24"),  # for examples, and never routed
)
_USES = (
    *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment"),
    *("key_agreement", "key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
)
_ANEW = (
    f"remove {AUTHORITY} and {AUTHORITY_KEY} to have a new authority made, "
    "which every phone must then trust"
)


class Certified(NamedTuple):
    """Each Python agent's `HttpsConfig`, and the files that are to be written."""

    configs: dict[str, HttpsConfig]
    files: dict[Path, bytes]


@dataclass(frozen=True)
class _Pair:
    key: Key
    certificate: x509.Certificate

    @classmethod
    def read(cls, key: Path, certificate: Path) -> _Pair:
        own = serialization.load_pem_private_key(key.read_bytes(), None)
        pair = cls(cast(Key, own), x509.load_pem_x509_certificate(certificate.read_bytes()))
        if not isinstance(own, Key) or own.public_key() != pair.certificate.public_key():
            raise ValueError("the key is not the certificate's")
        return pair

    @property
    def private(self) -> bytes:
        form, bare = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        return self.key.private_bytes(serialization.Encoding.PEM, form, bare)

    @property
    def public(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.PEM)


_UNREADABLE = OSError, ValueError, TypeError, UnsupportedAlgorithm


def certify(
    site: Site,
    root: Path,
    configs: Mapping[str, AgentConfig],
    folders: Mapping[str, Path],
    new_keys: bool,
) -> Certified:
    """The authority is kept even with `new_keys`: no node has had its key, and phones trust it."""
    now = datetime.fromtimestamp(int(time.time()), UTC)
    if not _FIRST + _EARLY < now < _LAST - _LIFE:
        raise InputError(f"this machine's clock says {now:%Y-%m-%d}; set it, for the certificates")
    wanted: list[Host] = [x509.DNSName(name) for name in (*_DOMAINS, site.domain) if name]
    wanted += [x509.IPAddress(ip_network(network)) for network in _NETWORKS]
    authority = _kept_authority(root) or _new_authority(site.name, wanted)
    limits = authority.certificate.extensions.get_extension_for_class(x509.NameConstraints).value
    pem = authority.public.decode()
    found = Certified({}, {root / AUTHORITY_KEY: authority.private, root / AUTHORITY: pem.encode()})
    for name, config in configs.items():
        if config.device:
            continue
        places = (config.host, config.port), *config.other_places
        hosts = [*dict.fromkeys(_host(name, host, wanted) for host, _ in places)]
        if beyond := [one for one in hosts if not _within(one, limits.permitted_subtrees or ())]:
            cause = f"this was made for another domain, and cannot sign for {beyond[0].value}"
            raise InputError(f"{cause}; {_ANEW}", file=root / AUTHORITY)
        file, own = folders[name] / CERTIFICATE, None
        with suppress(*_UNREADABLE):
            own = None if new_keys else _Pair.read(file, file)
        if not (own and _will_do(own.certificate, authority, hosts, now)):
            own = _issue(authority, own.key if own else _new_key(), hosts, now)
        dates = own.certificate.not_valid_before_utc, own.certificate.not_valid_after_utc
        found.configs[name] = HttpsConfig(pem, _id(own.key), *(int(d.timestamp()) for d in dates))
        found.files[file] = own.private + own.public
    return found


def _kept_authority(root: Path) -> _Pair | None:
    key, certificate = root / AUTHORITY_KEY, root / AUTHORITY
    if not (key.exists() or certificate.exists()):
        return None
    try:
        pair = _Pair.read(key, certificate)
        pair.certificate.extensions.get_extension_for_class(x509.NameConstraints)
    except (*_UNREADABLE, x509.ExtensionNotFound):
        cause = f"{AUTHORITY} or {AUTHORITY_KEY} is missing, damaged or not this site's"
        raise InputError(f"{cause}; put it back, or {_ANEW}", file=root) from None
    return pair


def _new_authority(site: str, permitted: Sequence[Host]) -> _Pair:
    key = _new_key()
    title = "".join(filter(str.isprintable, site)).encode()[:40].decode(errors="ignore")
    words = " ".join(["Tocsin", *title.split(), _id(key)[:6]])
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, words)])
    draft = (
        _draft(key, name, _FIRST, _LAST, "key_cert_sign")
        .issuer_name(name)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(x509.NameConstraints(permitted, None), critical=True)
    )
    return _Pair(key, draft.sign(key, hashes.SHA256()))


def _issue(authority: _Pair, key: Key, hosts: Sequence[Host], now: datetime) -> _Pair:
    subject = {NameOID.COMMON_NAME: "Tocsin agent", NameOID.SERIAL_NUMBER: _id(key)}
    name = x509.Name([x509.NameAttribute(*part) for part in subject.items()])
    signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    draft = (
        _draft(key, name, now - _EARLY, now - _EARLY + _LIFE, "digital_signature")
        .issuer_name(authority.certificate.subject)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .add_extension(signer, critical=False)
    )
    return _Pair(key, draft.sign(authority.key, hashes.SHA256()))


def _draft(
    key: Key, name: x509.Name, begins: datetime, ends: datetime, use: str
) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(begins)
        .not_valid_after(ends)
        .add_extension(x509.KeyUsage(**{one: one == use for one in _USES}), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _will_do(own: x509.Certificate, authority: _Pair, hosts: Sequence[Host], now: datetime) -> bool:
    try:
        own.verify_directly_issued_by(authority.certificate)
    except (ValueError, InvalidSignature):
        return False
    named = [*own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value]
    return named == hosts and own.not_valid_before_utc <= now <= own.not_valid_after_utc - _RENEWAL


def _host(agent: str, text: str, permitted: Sequence[Host]) -> Host:
    host: Host | None = None
    try:
        host = x509.IPAddress(ip_address(text.partition("%")[0]))
    except ValueError:
        with suppress(ValueError):
            host = x509.DNSName(text.removesuffix(".").encode("idna").decode().lower())
    if host and _within(host, permitted):
        return host
    raise InputError(
        f"with https, {agent!r} cannot be at {text}; give it a private address, a name in .local, "
        "or a name in the site's own domain, such as 'live: {domain: home.arpa}'",
        path=("agents", agent, "address"),
    )


def _within(host: Host, permitted: Sequence[x509.GeneralName]) -> bool:
    limits: list[Any] = [one.value for one in permitted if type(one) is type(host)]
    if isinstance(host, x509.DNSName):
        return any(f".{host.value}".endswith(f".{domain}") for domain in limits)
    return any(host.value in network for network in limits)


def _new_key() -> Key:
    return ec.generate_private_key(ec.SECP256R1())


def _id(key: Key) -> str:
    return x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest.hex()
