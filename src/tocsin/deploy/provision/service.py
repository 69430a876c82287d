"""The files that make a service of an agent's folder: a systemd unit, and its installer."""

from __future__ import annotations

import re
import shlex
from functools import cache
from importlib.resources import files
from pathlib import Path

from tocsin.deploy.provision.batch import Write
from tocsin.formats import write_bytes
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import UNIT
from tocsin.live.config.io import PinOutput, PinSensor

INSTALLER = "install.sh"

_UNIT = """\
[Unit]
Description=Tocsin agent {folder}
Wants=network-online.target
After=network-online.target
# Never give up: the address or the broker may come late.
StartLimitIntervalSec=0

[Service]
# The watchdog begins once the agent says that it is ready, so a slow start does not trip it.
Type=notify
NotifyAccess=main
TimeoutStartSec=180
WatchdogSec=30
TimeoutStopSec=30
# The watchdog aborts the agent, and a core dump would hold its keys.
LimitCORE=0
User=tocsin
Environment=PATH=/opt/tocsin/bin:/usr/local/bin:/usr/bin:/bin
EnvironmentFile=-/etc/tocsin/environment
{commands}
SyslogIdentifier=tocsin
Restart=always
RestartSec=1
StateDirectory=tocsin
StateDirectoryMode=0700
UMask=0077

{sandbox}

[Install]
WantedBy=multi-user.target
"""

#: The small command if it is installed, or else the full one. To systemd, ``$$`` is a dollar sign.
_AGENT = 'command -v tocsin-agent >/dev/null && exec tocsin-agent "$$@"; exec tocsin agent "$$@"'

_SANDBOX = {
    "CapabilityBoundingSet": "",
    "LockPersonality": "true",
    "NoNewPrivileges": "true",
    "PrivateDevices": "true",
    "PrivateTmp": "true",
    "ProtectClock": "true",
    "ProtectControlGroups": "true",
    "ProtectHome": "true",
    "ProtectHostname": "true",
    "ProtectKernelLogs": "true",
    "ProtectKernelModules": "true",
    "ProtectKernelTunables": "true",
    "ProtectProc": "invisible",
    "ProtectSystem": "strict",
    # Zenoh lists the interfaces over netlink; names are resolved over Unix sockets.
    "RestrictAddressFamilies": "AF_INET AF_INET6 AF_NETLINK AF_UNIX",
    "RestrictNamespaces": "true",
    "RestrictRealtime": "true",
    "RestrictSUIDSGID": "true",
    "SystemCallArchitectures": "native",
    "SystemCallErrorNumber": "EPERM",
    "SystemCallFilter": "@system-service",
}

#: What an agent with pins needs besides. lgpio makes a pipe in the working directory.
_FOR_PINS = {
    "PrivateDevices": "false",
    "DevicePolicy": "closed",
    "DeviceAllow": "char-gpiochip rw",
    "SupplementaryGroups": "gpio",
    "RuntimeDirectory": "tocsin",
    "WorkingDirectory": "/run/tocsin",
    # Or gpiozero would hide why lgpio failed, and try libraries that the sandbox shuts out.
    "Environment": "GPIOZERO_PIN_FACTORY=lgpio",
}

#: The extra `gpio`, by its packages, since the installer may have no source to ask.
GPIO_EXTRA = (
    "gpiozero>=2.0.1",
    "lgpio>=0.2.2; platform_machine == 'aarch64' and sys_platform == 'linux'"
    " and python_version < '3.13'",
)
APPRISE_EXTRA = "apprise>=1.9"


def write_service(folder: Path, config: AgentConfig, write: Write = write_bytes) -> None:
    name = installed_name(folder)
    pins = _has_pins(config)
    settings = _SANDBOX | (_FOR_PINS if pins else {})
    sandbox = "\n".join(f"{key}={value}" for key, value in settings.items())
    agent = f"/bin/sh -c '{_AGENT}' tocsin-agent \"/etc/tocsin/{name}\""
    commands = f"ExecStart={agent}"
    if any(isinstance(output, PinOutput) for output in config.all_outputs):
        commands += f"\nExecStopPost={agent} --outputs-off"
    unit = _UNIT.format(folder=name, commands=commands, sandbox=sandbox)
    write(folder / UNIT, unit.encode(), None)
    apprise = bool(config.notify and "apprise" in config.notify.kinds.values())
    write(
        folder / INSTALLER,
        _installer(pins, apprise).replace("@NAME@", shlex.quote(name)).encode(),
        0o700,
    )


@cache
def _installer(pins: bool, apprise: bool) -> str:
    script = files(__package__).joinpath(INSTALLER).read_text("utf-8")
    script = script.replace("@PINS@", "yes" if pins else "no")
    script = script.replace("@APPRISE@", shlex.quote(APPRISE_EXTRA * apprise))
    return script.replace("@GPIO_EXTRA@", " ".join(f'"{package}"' for package in GPIO_EXTRA))


def _has_pins(config: AgentConfig) -> bool:
    sensors = [sensor for plan in config.plans for sensor in plan.sensors.values()]
    return any(isinstance(one, PinSensor | PinOutput) for one in (*sensors, *config.all_outputs))


def installed_name(folder: Path) -> str:
    """Its name in /etc/tocsin: not that of a file there, and with nothing that systemd expands."""
    name = re.sub(r"[^\w .+@-]|^\.", "_", folder.name)
    return f"{name}.agent" if name == "environment" else name
