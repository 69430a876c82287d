"""Agents whose addresses are their own host names, each with an /etc/hosts of its own.

tests/live/wire/test_addresses.py runs this in new network and mount namespaces, in an empty folder.
"""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import tocsin
from tocsin.deploy.operate.client import ask
from tocsin.live.config.folder import Folder

SITE = """
agents: {a: {address: a.local}, b: {address: b}}
links: [[a, b]]
inputs: {hall: [a]}
"""
#: At first `a` knows no name, as at boot, and `b` knows its own as Debian does.
HOSTS = {"a": "", "b": "127.0.1.1 b\n"}
WITH_HOSTS = 'mount --bind "$0" /etc/hosts && exec "$@"'


def until(condition, what):
    deadline = time.monotonic() + 40
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"failed: {what}")
        time.sleep(0.1)


def status(own, address):
    return ask(f"http://{address}:{own.http_port}", own.secrets.read_token, 5).status


def main():
    if subprocess.check_output(["ip", "-o", "link", "show", "up"]):
        sys.exit("this needs a new network namespace")
    subprocess.check_call(["ip", "link", "set", "lo", "up"])
    subprocess.check_call(["ip", "address", "add", "192.0.2.1/32", "dev", "lo"])
    Path("nsswitch.conf").write_text("hosts: files\n")
    subprocess.check_call(["mount", "--bind", "nsswitch.conf", "/etc/nsswitch.conf"])
    Path("site.yaml").write_text(SITE)
    folders = tocsin.provision(tocsin.load("site.yaml"), "nodes")
    a, b = (Folder.read(folders[name]) for name in "ab")
    with ExitStack() as exits:
        for name, hosts in HOSTS.items():
            Path(f"{name}.hosts").write_text(hosts)
            command = ["unshare", "--mount", "sh", "-c", WITH_HOSTS, f"{name}.hosts"]
            command += [sys.executable, "-m", "tocsin", "agent", "--tied", folders[name]]
            process = exits.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
            exits.callback(process.kill)
        until(lambda: status(a, "192.0.2.1") and status(b, "192.0.2.1"), "both answer")
        # `b` gets a new address, as from DHCP, and only now can `a` look it up.
        subprocess.check_call(["ip", "address", "add", "192.0.2.2/32", "dev", "lo"])
        Path("a.hosts").write_text("192.0.2.2 b\n")
        until(lambda: status(b, "192.0.2.2").get("neighbours") == {"a": "ok"}, "a reaches b")
        socket.create_connection(("192.0.2.1", a.port), 5).close()


if __name__ == "__main__":
    main()
