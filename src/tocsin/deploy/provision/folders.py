"""The writer of each agent's folder, and of the operator's list of them."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from pydantic_core import to_json

from tocsin.deploy.devices.folders import Device, check_labels, leftovers
from tocsin.deploy.ports import BASE_PORT
from tocsin.deploy.provision import addresses as places
from tocsin.deploy.provision import keys
from tocsin.deploy.provision.batch import batch
from tocsin.deploy.provision.codes import CodeChanges, changed_codes, kept_codes
from tocsin.deploy.provision.configs import agent_configs
from tocsin.deploy.provision.notify import destinations, with_notify_keys
from tocsin.deploy.provision.panels import with_keys
from tocsin.deploy.provision.service import INSTALLER, write_service
from tocsin.deploy.provision.upgrade import neighbours_of, with_previous
from tocsin.deploy.roster import (
    AUTHORITY_KEY,
    DEVICE_CONFIG,
    PHONE_FILE,
    SENDER,
    STAND_IN,
    AgentSettings,
    RosterEntry,
    last_configs,
    read_roster,
    roles_of,
    url_of,
    with_panel,
)
from tocsin.deploy.trust import Trust, trust_during
from tocsin.errors import InputError, whole_number
from tocsin.formats import write_bytes
from tocsin.formats.text.document import without_collection
from tocsin.formats.text.output import make_folder
from tocsin.live.config import folder as layout
from tocsin.live.config.agent import AgentConfig
from tocsin.live.config.https import AUTHORITY, CERTIFICATE
from tocsin.live.config.secrets import SECRETS
from tocsin.live.installed import digests
from tocsin.model import Plan, Site
from tocsin.progress import track

_json = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


@without_collection()
def write_folders(
    plan: Plan,
    root: Path,
    page: Callable[[str], str],
    *,
    base_port: int,
    new_keys: bool,
    local: bool,
    settled: bool,
    codes: CodeChanges,
    clear_codes: bool,
) -> dict[str, Path]:
    """`tocsin.provision` describes the keywords. Nothing is written until all is checked."""
    site = plan.site
    roster = read_roster(root) if (root / layout.ROSTER).exists() else {}
    before = {} if settled or new_keys or local else last_configs(root, roster)
    addresses = places.addresses_of(site, local)
    base_port, held = _ports(root, addresses, base_port, roster, before, local)
    where = places.places_of(addresses, base_port, held)
    configs = agent_configs(plan, where, {} if local else places.other_places(site, where))
    places.check_addresses(site, configs)
    configs = with_previous(configs, before)

    parts = _folder_names(site, {name: entry.folder for name, entry in roster.items()})
    folders = {name: root / part for name, part in parts.items()}
    neighbours = {name: neighbours_of(config) for name, config in configs.items()}
    signers = [
        name
        for name, one in configs.items()
        if one.notify or one.signed_panel or one.method == "signed"
    ]
    signers = [name for name in signers if not configs[name].device]
    old = {} if new_keys else keys.old_secrets(folders, roster)
    issued = keys.issue(folders, neighbours, signers, old)
    configs = with_notify_keys(with_keys(configs, issued, roster, settled or local), issued)
    configs = keys.with_public_keys(configs, issued)
    urls, variables = destinations(site, keys.readable_secrets(folders.values()))
    for name, config in configs.items():
        given = (urls, variables) if config.notify else ({}, {})
        issued[name] = replace(issued[name], destinations=given[0], variables=given[1])
    hashed = changed_codes(None if clear_codes else kept_codes(root, roster), codes, site)
    roles = {name: roles_of(config) for name, config in configs.items()}
    issued = {n: replace(own, codes=hashed if roles[n] else None) for n, own in issued.items()}
    certificates: dict[Path, bytes] = {}
    if site.https:
        from tocsin.deploy.provision.authority import certify

        certified, certificates = certify(site, root, configs, folders, new_keys)
        configs |= {n: replace(configs[n], https=one, version=3) for n, one in certified.items()}
    running = {} if settled or new_keys or local else roster
    for config in configs.values():
        check_labels(config)
    devices = {n: Device(configs[n], issued[n], site.agents[n].max_frame) for n in site.devices}
    retired = [*keys.keys_of_the_departed(root, folders), root / PHONE_FILE] if new_keys else []
    unused = [file for name, path in folders.items() for file in _unused(path, devices.get(name))]
    unused += {path / CERTIFICATE for path in folders.values()} - certificates.keys()
    gamma = max([site.gamma, *map(site.gamma_of, plan.inputs)])
    entries = {
        name: RosterEntry(
            url=url_of(*where[name], name in devices, site.https),
            other_urls=[url_of(*place, https=site.https) for place in config.other_places],
            trust=_trust(config, running.get(name)),
            token=issued[name].token,
            folder=parts[name],
            local=local,
            gamma=gamma,
            decisions=list(config.decisions),
            read_token=issued[name].read_token,
            base_port=base_port,
            plan=config.plan.hex(),
            previous=[old.plan.hex() for old in config.previous],
            settings=AgentSettings(config.timing, config.holds),
            roles=roles[name],
            ssh=site.agents[name].ssh,
            notifies=(SENDER if config.notify.is_sender else STAND_IN) if config.notify else None,
            codes=sorted(hashed.hashes) if hashed and roles[name] else [],
            guests=dict(hashed.guests) if hashed and roles[name] else {},
            arms_freely=bool(hashed and hashed.arms_freely),
        )
        for name, config in configs.items()
    }
    entries = {name: with_panel(entry, configs[name]) for name, entry in entries.items()}
    for name, device in devices.items():
        entries[name] = _with_device(entries[name], configs[name], device, roster.get(name))

    kept = SECRETS, layout.CONFIG, DEVICE_CONFIG
    precious = [path / file for path in folders.values() for file in kept]
    with _restored_on_failure([*precious, *retired, *certificates]):
        # All keys first, so that not even a power cut leaves a plan without its keys.
        with batch() as write:
            for name, path in track(folders.items(), "Writing keys"):
                make_folder(path, 0o700)
                write(path / SECRETS, issued[name].text().encode(), 0o600)
            for file, content in certificates.items():
                write(file, content, 0o644 if file.name == AUTHORITY else 0o600)
        with batch() as write:
            for name, path in track(folders.items(), "Writing folders"):
                if name in devices:
                    stored = replace(configs[name], files=devices[name].files)
                    write(path / DEVICE_CONFIG, _config_lines(stored), 0o600)
                    devices[name].write(path)
                    continue
                write(path / layout.CONFIG, text := _config_lines(configs[name]), 0o600)
                entries[name] = replace(entries[name], digests=digests(text, issued[name]))
                write(path / layout.PAGE, page(name).encode(), 0o600)
                write_service(path, configs[name], write)
        for file in retired:  # or an agent that returns could bring an old key back
            file.unlink(missing_ok=True)
        write_roster(root, entries)
    for file in unused:
        file.unlink(missing_ok=True)
        for inner in file.relative_to(root).parents[:-2]:
            with suppress(OSError):  # unless it is empty
                (root / inner).rmdir()
    return folders


def write_roster(root: Path, entries: Mapping[str, RosterEntry]) -> None:
    listed = {name: _json(entry.stored()) for name, entry in entries.items()}
    write_bytes(root / layout.ROSTER, _lines(listed), 0o600)


def _trust(config: AgentConfig, running: RosterEntry | None) -> Trust | None:
    """`running` is the entry by which its node may run for now."""
    if running and not (running.local or running.device or config.device):
        return trust_during(config.https, running.trust)
    return Trust.of(config.https) if config.https else None


def _unused(folder: Path, device: Device | None) -> list[Path]:
    """The files that an agent had while it was of another kind."""
    names = (layout.CONFIG, layout.PAGE, layout.UNIT, INSTALLER) if device else (DEVICE_CONFIG,)
    return [*leftovers(folder, device), *(folder / name for name in names)]


def _with_device(
    entry: RosterEntry, config: AgentConfig, device: Device, before: RosterEntry | None
) -> RosterEntry:
    table, older = device.table, before.reports if before else {}
    reports = {plan: report for plan, report in older.items() if plan in entry.previous}
    return replace(
        entry,
        device=config.device,
        ram=table.ram,
        frame=max(table.frames.values()),
        reports=reports | {config.plan.hex(): table.report},
    )


def _ports(
    root: Path,
    addresses: places.StatedAddresses,
    asked: int,
    roster: Mapping[str, RosterEntry],
    before: Mapping[str, AgentConfig],
    local: bool,
) -> tuple[int, dict[str, int]]:
    """The base port, and the ports that agents hold already, unless another base is `asked`."""
    try:
        ports = {name: entry.place[1] for name, entry in roster.items() if entry.local == local}
    except ValueError as error:
        raise InputError(f"this file is damaged ({error})", file=root / layout.ROSTER) from None
    stated = next((roster[name].base_port for name in ports), None)
    base = stated or places.inferred_base(addresses, ports)
    if asked is not BASE_PORT and asked != base:
        return whole_number("the base port", asked, 65535), {}
    staying = {name: port for name, port in ports.items() if name in addresses or name in before}
    return base, places.dialled_ports(before.values()) | staying


@contextmanager
def _restored_on_failure(files: Iterable[Path]) -> Iterator[None]:
    contents = {file: file.read_bytes() for file in files if file.is_file()}
    try:
        yield
    except BaseException:
        try:
            with batch() as write:
                for file, content in contents.items():
                    with suppress(InputError):
                        write(file, content, 0o600)
        except InputError:  # as on a full disk, which may yet have room for one file at a time
            for file, content in contents.items():
                with suppress(InputError, OSError):
                    if not file.is_file() or file.read_bytes() != content:
                        write_bytes(file, content, 0o600)
        raise


def _config_lines(config: AgentConfig) -> bytes:
    """The rules are nearly all of it: the newest has its text, and the rest get a fast encoder."""
    stored = config.stored()
    members = {
        key: _json(value) for key, value in stored.items() if key not in ("rule", "previous")
    }
    previous = {"previous": to_json(stored["previous"]).decode()} if config.previous else {}
    return _lines(members | {"rule": config.rule.text} | previous)


def _lines(members: Mapping[str, str]) -> bytes:
    """An object with a member on each line, from the JSON of each."""
    lines = ",\n".join(f"  {_json(key)}: {text}" for key, text in members.items())
    return f"{{\n{lines}\n}}\n".encode()


def _folder_names(site: Site, roster: Mapping[str, str]) -> dict[str, str]:
    """Each agent's name, made safe in a path and a unit file, and unique whatever the case."""
    names = {name: roster[name] for name in site.agents if name in roster}
    taken = {layout.ROSTER, AUTHORITY, AUTHORITY_KEY, PHONE_FILE}
    taken |= {folder.casefold() for folder in roster.values()}
    for name in sorted(site.agents.keys() - names.keys(), key=lambda n: (_safe(n) != n, n)):
        folder, number = _safe(name), 1
        while folder.casefold() in taken:
            folder = f"{_safe(name)}-{(number := number + 1)}"
        names[name] = folder
        taken.add(folder.casefold())
    return {name: names[name] for name in site.agents}


def _safe(name: str) -> str:
    return re.sub(r"[^\w .+@-]|^[ .-]|[ .]$", "_", name[:60])
