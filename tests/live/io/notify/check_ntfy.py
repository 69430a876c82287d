"""Messages and the heartbeat against a real ntfy server on loopback: `make test-ntfy`."""

import json
import socket
import subprocess
import time
from contextlib import suppress

import pytest
from live_site import _opener, eventually, free_ports, network, steadily

SITE = """
name: Zoë's barn
gamma: 1
live: {hold: 0.1, heartbeat: 0.25, timeout: 1}
links: [[a, b], [b, c], [c, a]]
inputs: {smoke: [a, b, c]}
decisions: {fire: smoke}
notify: {ntfy: "SERVER/topic"}
heartbeat: {ntfy: "SERVER/topic", every: 2}
"""


@pytest.fixture
def ntfy(tmp_path, program):
    port = free_ports(1)
    settings = f"listen-http: 127.0.0.1:{port}\ncache-file: {tmp_path}/cache.db\n"
    (tmp_path / "ntfy.yml").write_text(settings + "visitor-request-limit-burst: 10000\n")

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen([program("ntfy"), "serve", "-c", tmp_path / "ntfy.yml"]) as server:
        try:
            eventually(listens, True)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_an_alarm_has_one_id_and_silence_is_told_once(ntfy, tmp_path):
    def published(words, query=""):
        with _opener.open(f"{ntfy}/topic/json?poll=1{query}") as reply:
            return [one for one in map(json.loads, reply) if words in one.get("message", "")]

    with network(SITE.replace("SERVER", ntfy), tmp_path / "site") as net:
        net.sense("smoke", True)
        eventually(lambda: len(published("Zoë's barn: fire. The smoke sensor tripped at")), 2)
        assert len({(one["sequence_id"], one["priority"]) for one in published("fire.")}) == 1
        time.sleep(5)
        steadily(lambda: published("no sign of life"), [], 20)
        assert len(published("no sign of life", "&scheduled=1")) == 1
        assert net.status("a")["notify"]["heartbeat"]["problem"] is None
    eventually(lambda: len(published("no sign of life")), 1, 40)
