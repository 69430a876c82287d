"""The disk of `build-image` in QEMU, with no route out and its ports on 127.0.0.1 only."""

import os
import shlex
import shutil
import subprocess
import time
from pathlib import Path

from live_site import free_ports
from stand_in_node import script

IMAGE = Path(__file__).parents[2] / "build/vm"
#: The most seconds for anything. Emulation on a busy machine is slow.
PATIENCE = 600
SSH_CONFIG = """\
Host vm
  HostName 127.0.0.1
  Port {port}
  User pi
  IdentityFile "{image}/key"
  IdentitiesOnly yes
  HostKeyAlias vm
  UserKnownHostsFile "{image}/known_hosts"
  StrictHostKeyChecking yes
  BatchMode yes
"""


class Machine:
    """On `path`, `ssh vm` logs in. The HTTP of an agent at `address` is there on this side too."""

    def __init__(self, scratch):
        self.scratch, self._processes = scratch, []
        self._ssh_port, self._port = free_ports(1), free_ports(2)
        self.address = f"127.0.0.1:{self._port}"
        (config := scratch / "config").write_text(
            SSH_CONFIG.format(port=self._ssh_port, image=IMAGE)
        )
        ssh = shlex.join([shutil.which("ssh"), "-F", str(config)])
        script(scratch / "bin/ssh", f'exec {ssh} "$@"')
        self.path = f"{scratch / 'bin'}{os.pathsep}{os.environ['PATH']}"
        self._ssh = [scratch / "bin/ssh", "-S", scratch / "master"]
        overlay = ["qemu-img", "create", "-q", "-f", "qcow2", "-F", "raw", "-b", IMAGE / "disk"]
        subprocess.run([*overlay, scratch / "disk"], check=True)

    def boot(self):
        options = {
            "-cpu": "Nehalem",  # the wheel of lgpio needs x86-64-v2
            "-m": "1G",
            "-display": "none",
            "-serial": "file:console",
            "-kernel": IMAGE / "kernel",
            "-initrd": IMAGE / "initrd",
            "-append": "root=/dev/vda rw console=ttyS0 mitigations=off quiet",
            "-drive": "file=disk,if=virtio",
            "-device": "virtio-rng-pci",
            "-nic": f"user,model=virtio,restrict=on,hostfwd=tcp:127.0.0.1:{self._ssh_port}-:22",
        }
        words = [word for option in options.items() for word in option]
        qemu = self._start("qemu-system-x86_64", "-nodefaults", *words)
        deadline = time.monotonic() + PATIENCE
        login = [*self._ssh, "-o", "ConnectTimeout=10", "vm", "true"]
        while subprocess.run(login, stdin=subprocess.DEVNULL, capture_output=True).returncode:
            assert qemu.poll() is None, "QEMU has ended"
            assert time.monotonic() < deadline, (self.scratch / "console").read_text()
            time.sleep(1)
        # The agent listens on the guest's loopback, which QEMU's own forwarding does not reach.
        http = f"127.0.0.1:{self._port + 1}"
        tunnel = self._start(*self._ssh, "-qMN", "-L", f"{http}:{http}", "vm")
        while not (self.scratch / "master").exists():
            assert tunnel.poll() is None, "ssh has ended"
            time.sleep(0.1)

    def cut_power(self):
        """What the guest has not written to its disk is lost."""
        while self._processes:
            process = self._processes.pop(0)
            process.kill()
            process.wait()
        (self.scratch / "master").unlink(missing_ok=True)

    def run(self, commands):
        """What they print, when run as root."""
        shell = [*self._ssh, "vm", "sudo sh -e"]
        done = subprocess.run(
            shell, input=commands, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def _start(self, *command):
        self._processes.append(
            subprocess.Popen(command, cwd=self.scratch, stdin=subprocess.DEVNULL)
        )
        return self._processes[-1]
