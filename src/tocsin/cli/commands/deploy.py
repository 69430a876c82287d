"""The `deploy` command."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from tocsin.cli.commands.provision import (
    LEFT_OUT,
    ClearCodes,
    Codes,
    DuressCodes,
    GuestAreas,
    Guests,
    NewKeys,
    RemovedCodes,
    RemovedDuressCodes,
    Until,
)
from tocsin.cli.options import Gamma, Method, Prefer, SiteFile, output_option, plan_from
from tocsin.cli.terminal.caveats import decision_warnings, print_warnings
from tocsin.cli.terminal.code_prompts import CodeFlags
from tocsin.cli.terminal.https_news import print_https
from tocsin.cli.terminal.printing import finish
from tocsin.tidying import tidily


def deploy(
    site: SiteFile,
    output: Annotated[
        Path, output_option("DIR", "Where the site's folders and keys are kept between runs.")
    ] = Path("nodes"),
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would change.")] = False,
    without: Annotated[
        list[str] | None, Option(metavar="NAME", help="Go on without this node. Repeat for more.")
    ] = None,
    code: Codes = None,
    remove_code: RemovedCodes = None,
    clear_codes: ClearCodes = False,
    duress_code: DuressCodes = None,
    remove_duress_code: RemovedDuressCodes = None,
    guest: Guests = None,
    until: Until = None,
    area: GuestAreas = None,
    new_keys: NewKeys = False,
    gamma: Gamma = None,
    method: Method = None,
    prefer: Prefer = None,
) -> None:
    """Bring every node to the site file over ssh, one at a time, while the alarm stays up."""
    from tocsin import api
    from tocsin.deploy.operate.guests import code_notes
    from tocsin.deploy.remote.deployment import Deployment
    from tocsin.deploy.remote.rollout import HaltedError
    from tocsin.deploy.roster import read_roster
    from tocsin.formats.text.output import check_folder

    check_folder(output)
    plan, say = plan_from(site, gamma, method, prefer), partial(print, flush=True)
    flags = CodeFlags(
        code, remove_code, clear_codes, duress_code, remove_duress_code, guest, until, area
    )
    with tidily():  # a terminal that hides a code must get its echo back
        codes = flags.keywords(plan.site, output)

    def provision(folder: Path, settled: bool) -> None:
        if settled:
            api.provision(plan, folder, settled=True)
        else:
            before = read_roster(folder) if (folder / "agents.json").exists() else {}
            api.provision(plan, folder, new_keys=new_keys, **codes)
            if not dry_run:
                print_https(output, before, read_roster(folder))

    print_warnings(decision_warnings(plan))
    if not plan.complete:
        say(LEFT_OUT)
    deployment = Deployment(plan.site, output, provision, without or [], say)
    try:
        deployment.check(new_keys)
        if dry_run:
            deployment.rehearse()
            finish(True)
        undone = deployment.run()
    except HaltedError as halt:
        undone = [f"Stopped: {halt}."]
    if undone:
        say("\n".join([*undone, "Then run this again, and it goes on from where it is."]))
    elif plan.site.panel and not any(entry.codes for entry in read_roster(output).values()):
        say("No codes are set, so none is needed to disarm; set one with --code NAME.")
    else:
        for line in code_notes(read_roster(output)):
            say(line)
    finish(not undone)
