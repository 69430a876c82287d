"""The commands of the live network: `provision`, `agent` and `up`."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tocsin.cli.bars import progress_bar
from tocsin.cli.caveats import print_old_news, print_panel, print_weak
from tocsin.cli.codes import new_code
from tocsin.cli.interrupts import interruptible
from tocsin.cli.options import Gamma, Json, Method, Prefer, SiteFile, plan_from
from tocsin.cli.output import finish, print_json, print_some, table
from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import InputError, counted, listing, require
from tocsin.tidying import tidily

if TYPE_CHECKING:
    from tocsin.model import Site

BasePort = Annotated[
    int,
    Option(
        metavar="N",
        help="Agents with no port of their own take two each, from N up. "
        "If this is not given, those that are in DIR keep theirs.",
    ),
]
_LEFT_OUT = "Some agents are not served, and will say unknown; `tocsin plan` says why."


def _as_given(context: Context, base_port: int) -> int:
    source = context.get_parameter_source("base_port")
    return BASE_PORT if source and source.name == "DEFAULT" else int(base_port)


def provision(
    context: Context,
    site: SiteFile,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to fill.")],
    base_port: BasePort = BASE_PORT,
    new_keys: Annotated[bool, Option("--new-keys", help="Replace every key and token.")] = False,
    settled: Annotated[
        bool, Option("--settled", help="Drop the previous plan, once every node runs this one.")
    ] = False,
    gamma: Gamma = None,
    method: Method = None,
    json: Json = False,
    prefer: Prefer = None,
    code: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Set or change this person's code for the panel. It is asked for, or read "
            "from TOCSIN_CODE_NAME. Repeat for more.",
        ),
    ] = None,
    remove_code: Annotated[
        list[str] | None, Option(metavar="NAME", help="Remove this person's code.")
    ] = None,
    clear_codes: Annotated[
        bool, Option("--clear-codes", help="Keep none of the codes that were set before.")
    ] = False,
) -> None:
    """Write a folder for each node: its rules, its own keys, and a unit or a device's sources."""
    from tocsin import api
    from tocsin.deploy.roster import read_roster
    from tocsin.formats.text.output import check_folder

    check_folder(output)
    plan = plan_from(site, gamma, method, prefer)
    base_port = _as_given(context, base_port)
    again = (output / "agents.json").exists()
    before = read_roster(output) if again else {}
    with tidily():  # a terminal that hides a code must get its echo back
        codes = _code_changes(code or [], remove_code or [])
    with progress_bar("Provisioning"), tidily():
        folders = api.provision(
            plan,
            output,
            base_port=base_port,
            new_keys=new_keys,
            settled=settled,
            codes=codes,
            clear_codes=clear_codes,
        )
    entries = read_roster(output)
    roster = entries.values()
    devices = {name: entry for name, entry in entries.items() if entry.device}
    named = sorted({name for entry in roster for name in entry.codes})
    previous = list(dict.fromkeys(old for entry in roster for old in entry.previous))
    if json:
        paths = {name: str(path) for name, path in folders.items()}
        sizes = {
            n: {"device": e.device, "ram": e.ram, "frame": e.frame} for n, e in devices.items()
        }
        print_json({"folders": paths, "previous": previous, "codes": named, "devices": sizes})
    else:
        print(
            f"Wrote {counted(len(folders), 'folder')} and the operator's agents.json into {output}."
        )
        for name, own in devices.items():
            print(
                f"{name} (device: {own.device}) needs {own.ram:,} bytes of RAM without the stack, "
                f"and frames of up to {own.frame:,} bytes."
            )
        print_weak(plan.site)
        print_old_news(plan)
        print_panel(plan)
        if named:
            print(f"Codes are set for {listing(named, 50)}.")
        elif plan.site.panel:
            print("No codes are set, so none is needed to disarm; set one with --code NAME.")
        if again:
            print(f"Keys and tokens were {'all replaced' if new_keys else 'kept'}.")
        if previous:
            print(
                "The previous plan is kept beside the new one, so upgrade the nodes one at a time, "
                "in any order.\nAfterwards, provision again with --settled to drop it."
            )
            if turned := [name for name in devices if name in before and not before[name].device]:
                print(
                    f"But flash {listing(turned)} last: an agent that becomes a device has only "
                    "the new plan, and counts as failed in the previous one."
                )
        if not plan.complete:
            print(_LEFT_OUT)
    finish(plan.complete)


def _code_changes(new: list[str], removed: list[str]) -> dict[str, str | None]:
    from tocsin.deploy.codes import check_name

    for name in *new, *removed:
        check_name(name)
    if both := sorted({*new} & {*removed}):
        raise InputError(f"the code of {listing(both)} cannot be both set and removed")
    return {**dict.fromkeys(removed), **{name: new_code(name) for name in dict.fromkeys(new)}}


def agent(
    folder: Annotated[Path, Argument(metavar="DIR/NAME", help="The agent's provisioned folder.")],
    tied: Annotated[bool, Option("--tied", hidden=True)] = False,
) -> None:
    """Run one node until it is stopped."""
    from tocsin.live import command

    command.run(folder, tied)


def up(
    context: Context,
    site: SiteFile,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Keep the agents' folders here.")
    ] = None,
    base_port: BasePort = BASE_PORT,
    gamma: Gamma = None,
    method: Method = None,
) -> None:
    """Run the whole site as processes on this machine, until Ctrl-C."""
    from tocsin import api
    from tocsin.deploy import poll as polling

    require("live", "zenoh", "nacl", "waitress")
    from tocsin.deploy.console import console
    from tocsin.deploy.devices.hosting import take_readings
    from tocsin.deploy.processes import running
    from tocsin.deploy.rig import Rig
    from tocsin.deploy.roster import read_roster
    from tocsin.formats.text.output import check_folder
    from tocsin.live.folder import ROSTER
    from tocsin.live.stopping import stop_signal
    from tocsin.view.live_page import console_pages

    if output:
        check_folder(output)
    with interruptible():
        plan = plan_from(site, gamma, method)
    if output and (output / ROSTER).exists():
        if not all(own.local for own in read_roster(output).values()):
            raise InputError("this was provisioned for real nodes; give `up` another folder")
        if polling.poll(output, timeout=0.5).answers:
            raise InputError("agents are running from this folder already", file=output)
    stop = stop_signal()
    with ExitStack() as exits:
        root = output or Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="tocsin-")))
        folders = api.provision(plan, root, base_port=_as_given(context, base_port), local=True)
        roster = read_roster(root)
        children = exits.enter_context(running(folders, roster, stop))
        rig = Rig(plan.site, folders, roster, children)
        page = exits.enter_context(console(rig, *console_pages(plan.site)))
        pages = [(n, f"{e.url}/?token={e.read_token}") for n, e in roster.items() if not e.device]
        if not stop.is_set():
            print(f"{counted(len(roster), 'agent')} running.")
            if pages:
                print(f"Trip sensors, and kill and revive nodes, at:\n  {page.control}")
                print(f"The same page without its controls:\n  {page.read}")
                print("Each agent's own page, as it would be deployed:")
                print_some(table(pages), 20, str(root / ROSTER))
                print(f"These tokens only read. Those that set readings are in {root / ROSTER}.")
            if devices := plan.site.devices:
                print(f"Devices run here as the C agent, with no page: {listing(devices)}.")
                _print_how_to_read(plan.site)
                take_readings(rig.devices)
            if not plan.complete:
                print(_LEFT_OUT)
            print(f"Ask them with `tocsin poll {root}`. Ctrl-C stops them all.", flush=True)
        for name, status in rig.endings(stop):
            print(f"{name} has ended, with status {status}.", flush=True)
    finish(stop.is_set())


def _print_how_to_read(site: Site) -> None:
    seen = ((a, name) for name, event in site.inputs.items() for a in event.seen_by)
    if example := next((f"{a}: {name}=1" for a, name in seen if site.agents[a].device), None):
        print(f"To give one a reading, type a line such as `{example}`.")
