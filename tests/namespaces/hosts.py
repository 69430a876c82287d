"""Hosts on a private bridge, each a network namespace. The machine's own is never changed."""

import ctypes
import os
import secrets
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

_CLONE_NEWNET = 0x40000000
_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
IP, NFT = shutil.which("ip", path=_PATH), shutil.which("nft", path=_PATH)


def missing():
    """What this machine lacks to make hosts."""
    needs = {
        "root": os.geteuid() == 0,
        "ip (on Debian: apt-get install iproute2)": IP,
        "nft (on Debian: apt-get install nftables)": NFT,
    }
    return [need for need, met in needs.items() if not met]


def _ip(*arguments, text=None):
    done = subprocess.run([IP, *arguments], input=text, text=True, capture_output=True, timeout=30)
    if done.returncode:
        raise OSError(f"ip {' '.join(arguments)}: {done.stderr.strip()}")


class Host:
    """One namespace, with one address and no route beyond the bridge."""

    def __init__(self, namespace, address):
        self.namespace, self.address = namespace, address
        self.thread = ThreadPoolExecutor(1, initializer=self._enter)

    def _enter(self):
        with open(f"/var/run/netns/{self.namespace}") as handle:
            if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), f"cannot enter {self.namespace}")

    def call(self, function, *arguments, **keywords):
        """Call a function here: its sockets and its child processes belong to this host."""
        return self.thread.submit(function, *arguments, **keywords).result()

    def drop(self, *matches):
        """From now on, drop the packets from the bridge that meet any of these nftables matches.

        They are dropped on arrival, so that the sender's kernel is not told.
        """
        rules = "".join(f'iifname "eth0" {match} drop\n' for match in matches)
        chain = f"chain arriving {{\ntype filter hook input priority 0\n{rules}}}"
        script = f"table inet faults\ndelete table inet faults\ntable inet faults {{\n{chain}\n}}\n"
        _ip("netns", "exec", self.namespace, NFT, "-f", "-", text=script)


@contextmanager
def hosts(names):
    """A `Host` for each name, all removed afterwards."""
    prefix, made = f"tocsin-{secrets.token_hex(4)}", {}
    with ExitStack() as exits:

        def namespace(suffix):
            _ip("netns", "add", name := f"{prefix}-{suffix}")
            exits.callback(_ip, "netns", "delete", name)
            return name

        switch = namespace("switch")
        _ip("-n", switch, "link", "add", "br0", "up", "type", "bridge")
        for number, name in enumerate(names, 1):
            made[name] = host = Host(namespace(number), f"192.0.2.{number}")
            exits.enter_context(host.thread)
            pair = f"link add port{number} type veth peer name eth0 netns {host.namespace}"
            _ip("-n", switch, *pair.split())
            _ip("-n", switch, "link", "set", f"port{number}", "master", "br0", "up")
            _ip("-n", host.namespace, "address", "add", f"{host.address}/24", "dev", "eth0")
            for device in "lo", "eth0":
                _ip("-n", host.namespace, "link", "set", device, "up")
        yield made
