"""Each agent's tokens, and the keys of its links."""

from __future__ import annotations

import secrets
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tocsin.deploy.roster import DEVICE_CONFIG
from tocsin.errors import InputError, listing
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.folder import CONFIG
from tocsin.live.config.https import CERTIFICATE
from tocsin.live.config.secrets import SECRETS, Secrets


def old_secrets(folders: Mapping[str, Path], roster: Container[str]) -> dict[str, Secrets]:
    found = {
        name: Secrets.read(path) for name, path in folders.items() if (path / SECRETS).exists()
    }
    if lost := [name for name in folders if name in roster and name not in found]:
        raise InputError(
            f"the keys of {listing(lost)} are gone from here; put them back, "
            "or give --new-keys and copy every folder to its node again",
            file=folders[lost[0]],
        )
    return found


def readable_secrets(folders: Iterable[Path]) -> Iterator[Secrets]:
    for folder in folders:
        with suppress(InputError):
            yield Secrets.read(folder)


def issue(
    folders: Mapping[str, Path],
    neighbours: Mapping[str, list[str]],
    signers: Container[str],
    old: Mapping[str, Secrets],
) -> dict[str, Secrets]:
    """A key that the plan has no use for now is kept too, for when it has again."""
    own = {name: old.get(name) or Secrets(secrets.token_urlsafe(24), {}) for name in folders}
    keys = {name: dict(own[name].keys) for name in folders}
    for name, others in neighbours.items():
        for other in others:
            # A neighbour in a previous plan may have left the site.
            here, there = keys[name], keys.get(other, {})
            key = here.get(other) or there.get(name) or secrets.token_bytes(32)
            if here.setdefault(other, key) != there.setdefault(name, key):
                cause = (
                    f"{name!r} and {other!r} hold different keys for their link; give --new-keys"
                )
                raise InputError(cause, file=folders[name] / SECRETS)
    return {
        name: replace(
            one,
            keys=keys[name],
            read_token=one.read_token or secrets.token_urlsafe(24),
            signing_key=one.signing_key or (secrets.token_bytes(32) if name in signers else None),
        )
        for name, one in own.items()
    }


def public_keys(signers: Iterable[str], own: Mapping[str, Secrets]) -> dict[str, str]:
    from tocsin.protocol.signed.signing import SigningKey

    return {name: SigningKey(own[name].signing_key or b"").public for name in signers}


def with_public_keys(
    configs: Mapping[str, AgentConfig], own: Mapping[str, Secrets]
) -> dict[str, AgentConfig]:
    """Under method `signed`, give every agent those of all."""
    if not any(config.method == "signed" for config in configs.values()):
        return dict(configs)
    keys = public_keys(configs, own)
    return {name: replace(config, public_keys=keys) for name, config in configs.items()}


def keys_of_the_departed(root: Path, folders: Mapping[str, Path]) -> list[Path]:
    present = set(folders.values())
    files = [*root.glob(f"*/{CONFIG}"), *root.glob(f"*/{DEVICE_CONFIG}")]
    return [
        f.with_name(n) for f in files if f.parent not in present for n in (SECRETS, CERTIFICATE)
    ]
