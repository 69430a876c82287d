"""Waitress's connections, bounded in number and able to speak TLS.

Nothing here waits: a handshake advances as its bytes arrive, in the loop that reads requests.
"""

from __future__ import annotations

import socket
import time
from collections import Counter
from copy import copy
from typing import TYPE_CHECKING, Any

from waitress.channel import HTTPChannel

if TYPE_CHECKING:
    import ssl

#: How many may be open that have yet to send a whole request, and how many that have sent one.
MOST_NEW, MOST_KEPT = 32, 32
#: The first byte of a TLS handshake, and the most that one record holds.
_HANDSHAKE, _RECORD = b"\x16", 16 * 1024


class Connection(HTTPChannel):
    """A connection that makes room for itself, and never at the cost of another kind.

    The one to go is the longest silent of the host that has the most.
    """

    has_asked = False

    def __init__(self, server: Any, *args: Any, **keywords: Any) -> None:
        super().__init__(server, *args, **keywords)
        idle = [one for one in server.active_channels.values() if not one.requests]
        for has_asked, most in (False, MOST_NEW), (True, MOST_KEPT):
            alike = [one for one in idle if one.has_asked is has_asked and one is not self]
            while len(alike) >= most:
                held = Counter(one.addr[0] for one in alike)
                alike.sort(key=lambda one: (held[one.addr[0]], -one.last_activity))
                alike.pop().handle_close()

    def service(self) -> None:
        self.has_asked = True
        super().service()


def with_tls(context: ssl.SSLContext) -> type[Connection]:
    """Connections that speak TLS if the client begins with it, as ``wsgi.url_scheme`` then says."""
    import ssl

    class TlsConnection(Connection):
        socket: Any
        has_begun = False

        def handle_read(self) -> None:
            try:
                with self.outbuf_lock:  # answers are sent from other threads, under this lock
                    if not self.has_begun:
                        self._begin()
                    data = self.socket.recv(_RECORD)  # a rest would wake no poll
            except (ssl.SSLWantReadError, BlockingIOError):
                return
            except OSError:
                data = b""
            if data:
                self.last_activity = time.time()
                self.received(data)
            else:
                self.handle_close()

        def _begin(self) -> None:
            if self.socket.recv(1, socket.MSG_PEEK) == _HANDSHAKE:
                self.socket = context.wrap_socket(
                    self.socket, server_side=True, do_handshake_on_connect=False
                )
                self.adj = copy(self.adj)
                self.adj.url_scheme = "https"
            self.has_begun = True

        def send(self, data: bytes, do_close: bool = True) -> int:
            try:
                with self.outbuf_lock:
                    return super().send(data, do_close)
            except ssl.SSLWantWriteError:
                return 0

    return TlsConnection
