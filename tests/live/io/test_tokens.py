import json
import signal
import subprocess
import sys

import pytest
from live_site import free_ports, network

SITE = "links: [[a, b]]\ninputs: {hall: [a]}"


@pytest.mark.slow
def test_the_read_token_reads_everything_and_sets_nothing(tmp_path):
    with network(SITE, tmp_path, but=["b"]) as net:
        token = net.roster["a"]["read_token"]
        for path in "/", "/metrics", "/api/status":
            assert net.request("a", path, token=token)[0] == 200
            assert net.request("a", path, token=net.roster["b"]["read_token"])[0] == 401
        assert net.request("a", "/api/readings", b'{"hall": true}', token=token)[0] == 403
        assert net.status("a")["readings"] == {"hall": None}

        net.kill("a")
        keys = json.loads((file := tmp_path / "a/keys.json").read_text())
        file.write_text(json.dumps({"token": keys["token"], "keys": keys["keys"]}))
        net.start("a")
        net.post("a", hall=True)
        assert {net.request("a", "/api/status", token=t)[0] for t in ("", "None", token)} == {401}


@pytest.mark.slow
def test_up_prints_only_tokens_that_read(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    command = [sys.executable, "-m", "tocsin", "up", "site.yaml", "-o", "run", "--base-port"]
    command.append(str(free_ports(4)))
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as up:
        said = up.stdout.readline()
        up.send_signal(signal.SIGINT)
        said += up.stdout.read()
    for own in json.loads((tmp_path / "run/agents.json").read_text()).values():
        assert f"{own['url']}/?token={own['read_token']}" in said
        assert own["token"] not in said
