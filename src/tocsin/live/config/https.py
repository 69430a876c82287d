"""What an agent that serves TLS is told, beside the file with its key."""

from __future__ import annotations

from dataclasses import dataclass

#: The authority's certificate, and the file with an agent's own key and certificate.
AUTHORITY, CERTIFICATE = "authority.crt", "https.pem"
#: The status with which an https agent refuses plain HTTP.
HTTPS_ONLY = 426


@dataclass(frozen=True)
class HttpsConfig:
    """The public facts of an agent's certificate."""

    #: The certificate of the site's authority, as PEM.
    authority: str
    #: The name of its key, which is the serialNumber in its subject. A renewal keeps it.
    key_id: str
    #: When it begins and ends, in seconds since 1970.
    begins: int
    ends: int
