"""Stand-in nodes behind a real sshd on loopback. Their pip and systemd are stand-ins too."""

import os
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from live_site import eventually, free_ports
from stand_in_node import StandInNode, script

PYTHON = shlex.quote(sys.executable)
SYSTEMCTL = r"""
echo systemctl "$@" >>"$DESTDIR/calls"
case $1 in restart | disable) ;; *) exit 0 ;; esac
if pid=$(cat "$DESTDIR/pid" 2>/dev/null); then
  rm "$DESTDIR/pid"
  kill "$pid" && while grep -qs 'State:.[^Z]' "/proc/$pid/status"; do sleep 0.05; done
fi
[ "$1" = restart ] || exit 0
if [ -e "$DESTDIR/break" ]; then rm "$DESTDIR/break" && exit 1; fi
unit=$DESTDIR/etc/systemd/system/tocsin.service
folder=$(sed -n 's/^ExecStart=.*tocsin-agent "\(.*\)"$/\1/p' "$unit")
: >"$DESTDIR/log"
STATE_DIRECTORY=$DESTDIR/var/lib/tocsin "$DESTDIR/opt/tocsin/bin/tocsin-agent" "$DESTDIR$folder" \
  >"$DESTDIR/log" 2>&1 </dev/null 9<&- &
echo $! >"$DESTDIR/pid"
until grep -q 'is up at' "$DESTDIR/log"; do kill -0 $! && sleep 0.05 || exit 1; done
"""
PIP = f"""
[ "$1" = install ] || exit 0
echo pip >>"$DESTDIR/calls"
for wheel; do :; done
rm -rf "$DESTDIR/opt/tocsin/lib" && {PYTHON} -m zipfile -e "$wheel" "$DESTDIR/opt/tocsin/lib"
"""
AGENT = (
    f'PYTHONPATH=$DESTDIR/opt/tocsin/lib exec {PYTHON} -c "import tocsin_agent as a; a.main()" "$@"'
)


class SshNode(StandInNode):
    def __init__(self, scratch):
        scratch.mkdir()
        super().__init__(scratch)
        self.ssh_port, self.port = free_ports(1), free_ports(2)
        for name, body in {
            "systemctl": SYSTEMCTL,
            "sudo": 'shift; exec "$@"',
            "python3": f'exec {PYTHON} "$@"',
        }.items():
            script(scratch / "bin" / name, body)
        script(self.root / "opt/tocsin/bin/pip", PIP)
        script(self.root / "opt/tocsin/bin/tocsin-agent", AGENT)

    @property
    def keys(self):
        """As they stand in a site file."""
        return f'address: "127.0.0.1:{self.port}", ssh: "127.0.0.1:{self.ssh_port}"'

    @property
    def restarts(self):
        return len(self.calls("systemctl restart"))

    def stop(self):
        with suppress(OSError):
            os.kill(int((self.root / "pid").read_text()), signal.SIGKILL)
            (self.root / "pid").unlink()


@contextmanager
def ssh_nodes(scratch, count, program):
    """Gives the nodes, and a PATH on which `ssh` has a key for them and knows their host key."""
    nodes = [SshNode(scratch / f"machine{number}") for number in range(count)]
    for key in "host", "user":
        make = [program("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", scratch / key]
        subprocess.run(make, check=True)
    lines = [f"ListenAddress 127.0.0.1:{node.ssh_port}" for node in nodes]
    lines += [f"HostKey {scratch}/host", f"AuthorizedKeysFile {scratch}/user.pub"]
    lines += ["StrictModes no", "PasswordAuthentication no", "PidFile none"]
    for node in nodes:
        settings = f"DESTDIR={node.root} PATH={node.scratch}/bin:/usr/bin:/bin"
        lines += [f"Match LocalPort {node.ssh_port}"]
        lines += [f'ForceCommand env {settings} sh -c "$SSH_ORIGINAL_COMMAND"']
    (scratch / "sshd_config").write_text("\n".join(lines) + "\n")
    public = (scratch / "host.pub").read_text()
    (scratch / "known").write_text("".join(f"[127.0.0.1]:{n.ssh_port} {public}" for n in nodes))
    options = f"-F none -i {scratch}/user -o UserKnownHostsFile={scratch}/known"
    script(scratch / "bin/ssh", f'exec {program("ssh")} {options} "$@"')
    if os.getuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", nodes[-1].ssh_port)):
            return True

    start = [program("sshd"), "-D", "-f", scratch / "sshd_config", "-E", scratch / "sshd.log"]
    with subprocess.Popen(start) as sshd:
        try:
            eventually(listens, True)
            yield nodes, f"{scratch / 'bin'}{os.pathsep}{os.environ['PATH']}"
        finally:
            sshd.terminate()
            for node in nodes:
                node.stop()
