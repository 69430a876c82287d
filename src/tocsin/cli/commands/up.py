"""The `up` command."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from tocsin.cli.commands.provision import LEFT_OUT, BasePort, port_as_given
from tocsin.cli.options import Gamma, Method, SiteFile, output_option, plan_from
from tocsin.cli.process.interrupts import interruptible
from tocsin.cli.terminal.printing import finish, print_some
from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import InputError, counted, listing, require, table

if TYPE_CHECKING:
    from tocsin.model import Site


def up(
    context: Context,
    site: SiteFile,
    output: Annotated[Path | None, output_option("DIR", "Keep the agents' folders here.")] = None,
    base_port: BasePort = BASE_PORT,
    gamma: Gamma = None,
    method: Method = None,
    no_pins: Annotated[
        bool, Option("--no-pins", help="Leave GPIO alone, even if this machine has it.")
    ] = False,
) -> None:
    """Run the whole site as processes on this machine, until Ctrl-C."""
    from tocsin import api
    from tocsin.deploy.operate import poll as polling

    require("live", "zenoh", "nacl", "waitress")
    from tocsin.deploy.devices.hosting import take_readings
    from tocsin.deploy.local.console import console
    from tocsin.deploy.local.pins import has_gpio, without_pins
    from tocsin.deploy.local.processes import running
    from tocsin.deploy.local.site import LocalSite
    from tocsin.deploy.roster import read_roster
    from tocsin.formats.text.output import check_folder
    from tocsin.live.config.folder import ROSTER
    from tocsin.live.process import stop_signal
    from tocsin.view.live_page import console_pages

    if output:
        check_folder(output)
    with interruptible():
        plan = plan_from(site, gamma, method)
    if (unwired := without_pins(plan)) and (no_pins or not has_gpio()):
        why = "The site" if no_pins else "gpiozero finds no GPIO here, so the site"
        print(f"{why} runs without its pins. The page sets their sensors.")
        plan = unwired
    if output and (output / ROSTER).exists():
        if not all(own.local for own in read_roster(output).values()):
            raise InputError("this was provisioned for real nodes; give `up` another folder")
        if polling.poll(output, timeout=0.5).answers:
            raise InputError("agents are running from this folder already", file=output)
    stop = stop_signal()
    with ExitStack() as exits:
        root = output or Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="tocsin-")))
        folders = api.provision(plan, root, base_port=port_as_given(context, base_port), local=True)
        roster = read_roster(root)
        children = exits.enter_context(running(folders, roster, stop))
        local = LocalSite(plan.site, folders, roster, children)
        page = exits.enter_context(console(local, *console_pages(plan.site)))
        pages = [(n, f"{e.url}/?token={e.read_token}") for n, e in roster.items() if not e.device]
        if not stop.is_set():
            print(f"{counted(len(roster), 'agent')} running.")
            if pages:
                print(f"Trip sensors, and kill and revive nodes, at:\n  {page.control}")
                print(f"The same page without its controls:\n  {page.read}")
                print("Each agent's own page, as it would be deployed:")
                print_some(table(pages), 20, str(root / ROSTER))
                if plan.site.https:
                    print("A browser warns of these, since it does not know the site's authority.")
                print(f"These tokens only read. Those that set readings are in {root / ROSTER}.")
            if devices := plan.site.devices:
                print(f"Devices run here as the C agent, with no page: {listing(devices)}.")
                _print_how_to_read(plan.site)
                take_readings(local.devices)
            if not plan.complete:
                print(LEFT_OUT)
            print(f"Ask them with `tocsin poll {root}`. Ctrl-C stops them all.", flush=True)
        for name, status in local.endings(stop):
            print(f"{name} has ended, with status {status}.", flush=True)
    finish(stop.is_set())


def _print_how_to_read(site: Site) -> None:
    seen = ((a, name) for name, event in site.inputs.items() for a in event.seen_by)
    if example := next((f"{a}: {name}=1" for a, name in seen if site.agents[a].device), None):
        print(f"To give one a reading, type a line such as `{example}`.")
