"""A paho client with an agent's TLS settings and credentials."""

from __future__ import annotations

import os
import ssl
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tocsin.errors import InputError
from tocsin.live.config.io import BrokerConfig

_LONGEST_PAUSE = 4


def client_for(settings: BrokerConfig, client_id: str, folder: Path) -> Client:
    """Not yet connected. Paths are relative to the agent's `folder`."""
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    client.reconnect_delay_set(1, _LONGEST_PAUSE)
    username, password = map(os.environ.get, (settings.username_env, settings.password_env))
    if username:
        client.username_pw_set(username, password)
    elif password:
        raise InputError(f"{settings.password_env} is set, but not {settings.username_env}")
    if settings.tls:
        client.tls_set_context(_context(settings, folder))
    return client


def _context(settings: BrokerConfig, folder: Path) -> ssl.SSLContext:
    keys = "ca_file", "cert_file", "key_file"
    files = {key: folder / name for key in keys if (name := getattr(settings, key)) is not None}
    for key, file in files.items():
        if not os.access(file, os.R_OK):
            raise InputError(f"the broker's {key} is missing or cannot be read", file=file)
    try:
        context = ssl.create_default_context(cafile=files.get("ca_file"))
    except OSError:
        raise InputError("expected certificates in PEM form", file=files.get("ca_file")) from None
    if "cert_file" in files:
        try:
            # Without a password of some kind, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(files["cert_file"], files.get("key_file"), password="")
        except OSError:
            cause = "expected a certificate and its key in PEM form, with no passphrase"
            raise InputError(cause, file=files["cert_file"]) from None
    return context
