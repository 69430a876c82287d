"""A connection to an agent over TLS, on which nothing is sent until the agent is known."""

from __future__ import annotations

import ssl
from contextlib import closing
from functools import cache
from http.client import HTTPConnection
from typing import Any

from tocsin.deploy.trust import Trust
from tocsin.live.config.https import HTTPS_ONLY

#: OpenSSL's X509_V_FLAG_NO_CHECK_TIME, for which `ssl` has no name.
_NO_CHECK_TIME = 0x200000


class CheckedConnection(HTTPConnection):
    """It goes by the agent's key, which says more than a host's name, and by no date.

    So neither a wrong clock nor a certificate that has ended stops a disarm, and a key that was
    replaced counts for nothing at once.
    """

    def __init__(self, place: str, timeout: float, trust: Trust | None) -> None:
        super().__init__(place, timeout=timeout)
        self._trust = trust

    def connect(self) -> None:
        if (trust := self._trust) is None:
            raise ssl.SSLError("the roster names no certificate")
        if trust.plain and self._speaks_plainly():
            return super().connect()
        super().connect()
        self.sock = _context(*trust.authorities).wrap_socket(self.sock)
        certificate: Any = self.sock.getpeercert()
        subject = dict(part[0] for part in certificate["subject"])
        if subject.get("serialNumber") not in trust.key_ids:
            self.close()
            raise ssl.SSLError("the certificate is not this agent's")
        return None

    def _speaks_plainly(self) -> bool:
        """Asked, since a plain agent would leave a handshake waiting."""
        with closing(HTTPConnection(self.host, self.port, self.timeout)) as agent:
            agent.request("GET", "/health")
            with agent.getresponse() as reply:
                return reply.status != HTTPS_ONLY


@cache
def _context(*authorities: str) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= _NO_CHECK_TIME
    context.load_verify_locations(cadata="".join(authorities))
    return context
