"""A server on loopback that stands in for ntfy, a webhook and a watcher."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from live_site import free_ports


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    body: object
    time: float


class MessageServer:
    """`answers` has a path's status, headers and body; or "hang", or "trickle"."""

    def __init__(self, tls=None):
        self.port, self.requests, self.answers, self._tls = free_ports(1), [], {}, tls
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self.port}"
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._server = server = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        server.owner, server.stopped = self, threading.Event()
        if self._tls:
            server.socket = self._tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()

    def stop(self):
        if server := self._server:
            self._server = None
            server.stopped.set()
            server.shutdown()
            server.server_close()

    def events(self, event):
        """What webhooks have been posted of one event."""
        bodies = (request.body or {} for request in list(self.requests))
        return [body for body in bodies if body.get("event") == event]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        owner, data = self.server.owner, self.rfile.read(int(self.headers["Content-Length"] or 0))
        body, now = json.loads(data) if data else None, time.perf_counter()
        answer = owner.answers.get(self.path, (200, {}, data or b"OK"))
        if answer not in ("hang", "trickle"):
            owner.requests.append(Request(self.command, self.path, dict(self.headers), body, now))
            status, headers, text = answer
            self.send_response(status)
            for header in (headers | {"Content-Length": len(text)}).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(text)
            return
        with suppress(OSError):
            while not self.server.stopped.wait(0.05):
                self.wfile.write(b"H" * (answer == "trickle"))

    do_POST = do_GET

    def log_message(self, *_):
        pass
