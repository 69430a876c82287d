"""Hosts on private bridges, each a network namespace. The machine's own is never changed."""

import ctypes
import os
import secrets
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

_CLONE_NEWNET = 0x40000000
_SUBNETS = "192.0.2", "198.51.100"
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
    """One namespace, with an address on each bridge and no route beyond them."""

    def __init__(self, namespace, addresses):
        self.namespace, self.addresses, self.address = namespace, addresses, addresses[0]
        self.thread = ThreadPoolExecutor(1, initializer=self._enter)

    def _enter(self):
        with open(f"/var/run/netns/{self.namespace}") as handle:
            if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), f"cannot enter {self.namespace}")

    def call(self, function, *arguments, **keywords):
        """Call a function here: its sockets and its child processes belong to this host."""
        return self.thread.submit(function, *arguments, **keywords).result()

    def drop(self, *matches, network=0):
        """From now on, drop the packets from one bridge that meet any of these nftables matches.

        They are dropped on arrival, so that the sender's kernel is not told.
        """
        rules = "".join(f'iifname "eth{network}" {match} drop\n' for match in matches)
        chain = f"chain arriving {{\ntype filter hook input priority 0\n{rules}}}"
        script = f"table inet faults\ndelete table inet faults\ntable inet faults {{\n{chain}\n}}\n"
        _ip("netns", "exec", self.namespace, NFT, "-f", "-", text=script)

    def plug(self, network, plugged=True):
        """Plug a cable in or pull it out. The address goes with it, as under DHCP."""
        address, device = f"{self.addresses[network]}/24", f"eth{network}"
        _ip("-n", self.namespace, "address", "add" if plugged else "del", address, "dev", device)
        _ip("-n", self.namespace, "link", "set", device, "up" if plugged else "down")


@contextmanager
def hosts(names, networks=1):
    """A `Host` for each name, all removed afterwards."""
    prefix, made = f"tocsin-{secrets.token_hex(4)}", {}
    with ExitStack() as exits:

        def namespace(suffix):
            _ip("netns", "add", name := f"{prefix}-{suffix}")
            exits.callback(_ip, "netns", "delete", name)
            return name

        switch = namespace("switch")
        for network in range(networks):
            _ip("-n", switch, "link", "add", f"br{network}", "up", "type", "bridge")
        for number, name in enumerate(names, 1):
            addresses = [f"{subnet}.{number}" for subnet in _SUBNETS[:networks]]
            made[name] = host = Host(namespace(number), addresses)
            exits.enter_context(host.thread)
            _ip("-n", host.namespace, "link", "set", "lo", "up")
            for network in range(networks):
                port = f"port{number}-{network}"
                pair = f"link add {port} type veth peer name eth{network} netns {host.namespace}"
                _ip("-n", switch, *pair.split())
                _ip("-n", switch, "link", "set", port, "master", f"br{network}", "up")
                host.plug(network)
        yield made
