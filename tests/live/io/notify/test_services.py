"""What each service is sent, and what comes of each way in which a server can fail."""

import ssl
import subprocess
import time

import pytest
from message_server import MessageServer

import tocsin
from tocsin.live.config.folder import Folder
from tocsin.live.io.notify import client
from tocsin.live.io.notify.services import deliver, text_of
from tocsin.protocol.events import Message

NAME = 'Zoë\'s "home" <b>&amp;</b> ${HOME} %s'
ALARM = Message("alarm", "abc", 1.8e9, f"{NAME}: alarm. The door opened", zones=("door",))


@pytest.fixture
def server():
    with MessageServer() as running:
        yield running


@pytest.fixture
def send(tmp_path):
    def run(keys, message=ALARM):
        (tmp_path / "s.yaml").write_text(f"name: Zoë\nagents: [a]\ninputs: {{door: [a]}}\n{keys}")
        folder = Folder.read(tocsin.provision(tocsin.load(tmp_path / "s.yaml"), tmp_path)["a"])
        deliver(folder, *folder.config.notify.kinds, message)

    return run


def test_ntfy_is_posted_json_at_its_root(server, send):
    send(f"notify: {{ntfy: '{server.url}/under/topic_1', token: tk_1}}")
    (request,) = server.requests
    assert request[:2] == ("POST", "/under/") and request.headers["Authorization"] == "Bearer tk_1"
    assert request.body == {
        "topic": "topic_1",
        "title": "Zoë",
        "message": text_of(ALARM),
        "priority": 5,
        "tags": ["rotating_light"],
        "sequence_id": "abc",
    }


def test_a_webhook_is_posted_the_event(server, send):
    send(f"notify: {{webhook: '{server.url.replace('//', '//me:p%40ss@')}/é?key=1'}}")
    (request,) = server.requests
    assert request.path == "/%C3%A9?key=1"
    assert request.headers["Authorization"] == "Basic bWU6cEBzcw=="
    assert request.body.pop("text").startswith(f"{NAME}: alarm. The door opened at ")
    said = {"event": "alarm", "id": "abc", "zones": ["door"], "who": None, "time": 1.8e9}
    assert request.body == {"site": "Zoë", "agent": "a", **said}


@pytest.mark.slow
def test_apprise_itself_delivers(server, send):
    send(f"notify: {{apprise: 'json://127.0.0.1:{server.port}/hook'}}")
    (request,) = server.requests
    assert (request.body["message"], request.body["type"]) == (text_of(ALARM), "failure")
    with pytest.raises(client.DeliveryError, match="Apprise does not understand the URL"):
        send("notify: {apprise: 'nonsense://secret'}")


def test_a_late_message_gives_its_day():
    assert " on " not in text_of(Message("fire", "", time.time(), "Home: fire"))
    then = time.mktime((2020, 3, 9, 2, 14, 0, 0, 0, -1))
    assert text_of(Message("fire", "", then, "Home: fire")) == "Home: fire at 02:14 on 9 March."


def test_a_watcher_is_called_and_its_answer_is_read(server, send):
    send(f"heartbeat: {server.url}/check")
    assert server.requests[0][:2] == ("GET", "/check")
    server.answers["/check"] = 200, {}, b"OK (not found)"
    with pytest.raises(client.DeliveryError, match="does not know this check"):
        send(f"heartbeat: {server.url}/check")


def test_ntfy_as_a_watcher_is_given_a_scheduled_message(server, send):
    send(f"heartbeat: {{ntfy: '{server.url}/topic'}}")
    assert server.requests[0].body["delay"] == "1200s"
    server.answers["/"] = 200, {}, b'{"id": "from an older server"}'
    with pytest.raises(client.DeliveryError, match=r"takes ntfy 2\.16"):
        send(f"heartbeat: {{ntfy: '{server.url}/topic'}}")


@pytest.mark.parametrize(
    ("answer", "why", "wait", "refused"),
    [
        ((429, {"Retry-After": "120"}, b""), "too many requests", 120, False),
        ((429, {"Retry-After": "soon"}, b""), "too many requests", 5, False),
        ((302, {"Location": "/elsewhere"}, b""), "redirects", 0, True),
        ((403, {}, b"no such /secret"), "refuses the token", 0, True),
        ((503, {}, b""), "answers 503", 0, False),
        ("hang", "in time", 0, False),
        ("trickle", "in time", 0, False),
    ],
)
def test_a_failure_is_named_without_the_url(server, send, monkeypatch, answer, why, wait, refused):
    monkeypatch.setattr(client, "_SECONDS", 0.5 if why == "in time" else 15)
    server.answers["/secret"] = answer
    with pytest.raises(client.DeliveryError, match=why) as failure:
        send(f"notify: {{webhook: '{server.url}/secret'}}")
    assert (failure.value.wait, failure.value.refused) == (wait, refused)
    assert "secret" not in str(failure.value) and len(server.requests) <= 1


def test_certificates_are_checked(send, tmp_path, program, monkeypatch):
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    command = [program("openssl"), *words.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", cert], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    monkeypatch.setattr(client, "certificates", client.certificates.__wrapped__)
    with MessageServer(tls) as server:
        with pytest.raises(client.DeliveryError, match="certificate is not trusted"):
            send(f"notify: {{webhook: '{server.url}'}}")
        monkeypatch.setenv("SSL_CERT_FILE", str(cert))
        with pytest.raises(client.DeliveryError, match=r"not trusted: Hostname mismatch$"):
            send(f"notify: {{webhook: 'https://localhost:{server.port}'}}")
        assert not server.requests
        send(f"notify: {{webhook: '{server.url}'}}")
        assert server.events("alarm")
