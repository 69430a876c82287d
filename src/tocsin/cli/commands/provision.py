"""The `provision` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from tocsin.cli.options import Gamma, Json, Method, Prefer, SiteFile, output_option, plan_from
from tocsin.cli.terminal.caveats import print_notify, print_old_news, print_panel, print_weak
from tocsin.cli.terminal.code_prompts import CodeFlags
from tocsin.cli.terminal.https_news import print_https
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.deploy.ports import BASE_PORT
from tocsin.errors import counted, listing
from tocsin.tidying import tidily

BasePort = Annotated[
    int,
    Option(
        metavar="N",
        help="Agents with no port of their own take two each, from N up. "
        "If this is not given, those that are in DIR keep theirs.",
    ),
]
NewKeys = Annotated[bool, Option("--new-keys", help="Replace every key and token.")]
Codes = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Set or change this person's code for the panel. It is asked for, or read "
        "from TOCSIN_CODE_NAME. Repeat for more.",
    ),
]
RemovedCodes = Annotated[
    list[str] | None, Option(metavar="NAME", help="Remove this person's code.")
]
ClearCodes = Annotated[
    bool, Option("--clear-codes", help="Keep none of the codes that were set before.")
]
DuressCodes = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Set this person's second code, which works like the first and secretly sends the "
        "message 'duress'. It is asked for, or read from TOCSIN_DURESS_CODE_NAME.",
    ),
]
RemovedDuressCodes = Annotated[
    list[str] | None, Option(metavar="NAME", help="Remove this person's duress code.")
]
Guests = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Give this guest a code that is limited by --until or --area, or change the limits.",
    ),
]
Until = Annotated[
    str | None,
    Option(metavar="DATE", help="The guest's last day, as 2031-08-24, or '2031-08-24 11:00'."),
]
GuestAreas = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="An area that the guest may use, or main. Repeat for more."),
]
LEFT_OUT = "Some nodes are left out, and will say unknown; `tocsin plan` says why."
_SIGNED = (
    "The voted panel gives way to a signed one, and an armed site stays armed.\n"
    "Upgrade Tocsin on each node before you install its folder: an older agent refuses it."
)
_FORMER = "Orders that are signed with the keepers' former keys still count."
_CHANGING = "Commands still allow for how each node spoke before https changed."
_SETTLE = "\nOnce every node has its new folder, provision again with --settled to end that."


def port_as_given(context: Context, base_port: int) -> int:
    source = context.get_parameter_source("base_port")
    return BASE_PORT if source and source.name == "DEFAULT" else int(base_port)


def provision(
    context: Context,
    site: SiteFile,
    output: Annotated[Path, output_option("DIR", "The folder to fill.")],
    base_port: BasePort = BASE_PORT,
    new_keys: NewKeys = False,
    settled: Annotated[
        bool,
        Option(
            "--settled", help="Drop the previous plan and keepers, once every node is upgraded."
        ),
    ] = False,
    gamma: Gamma = None,
    method: Method = None,
    json: Json = False,
    prefer: Prefer = None,
    code: Codes = None,
    remove_code: RemovedCodes = None,
    clear_codes: ClearCodes = False,
    duress_code: DuressCodes = None,
    remove_duress_code: RemovedDuressCodes = None,
    guest: Guests = None,
    until: Until = None,
    area: GuestAreas = None,
) -> None:
    """Write a folder for each node: its rules, its own keys, and a unit or a device's sources."""
    from tocsin import api
    from tocsin.deploy.operate.guests import code_notes
    from tocsin.deploy.roster import Keepers, read_roster
    from tocsin.formats.text.output import check_folder

    check_folder(output)
    plan = plan_from(site, gamma, method, prefer)
    base_port = port_as_given(context, base_port)
    again = (output / "agents.json").exists()
    before = read_roster(output) if again else {}
    flags = CodeFlags(
        code, remove_code, clear_codes, duress_code, remove_duress_code, guest, until, area
    )
    with tidily():  # a terminal that hides a code must get its echo back
        codes = flags.keywords(plan.site, output)
    with progress_bar("Provisioning"), tidily():
        folders = api.provision(
            plan,
            output,
            base_port=base_port,
            new_keys=new_keys,
            settled=settled,
            **codes,
        )
    entries = read_roster(output)
    roster = entries.values()
    devices = {name: entry for name, entry in entries.items() if entry.device}
    named = sorted({name for entry in roster for name in entry.codes})
    previous = list(dict.fromkeys(old for entry in roster for old in entry.previous))
    sets, kept = Keepers.of(entries).sets, Keepers.of(before)
    if json:
        paths = {name: str(path) for name, path in folders.items()}
        sizes = {
            n: {"device": e.device, "ram": e.ram, "frame": e.frame} for n, e in devices.items()
        }
        written = {"folders": paths, "previous": previous, "codes": named, "devices": sizes}
        print_json(written | {"former_keepers": len(sets) > 1})
    else:
        print(f"Wrote {counted(len(folders), 'folder')} into {output}, one for each node.")
        if not plan.complete:
            print(LEFT_OUT)
        print("Keep the agents.json beside them: your commands reach the nodes with it.")
        for name, own in devices.items():
            print(
                f"{name} (device: {own.device}) needs {own.ram:,} bytes of RAM without the stack, "
                f"and frames of up to {own.frame:,} bytes."
            )
        print_weak(plan.site)
        print_old_news(plan)
        print_panel(plan)
        print_notify(plan.site)
        print_https(output, before, entries)
        if named:
            print(f"Codes are set for {listing(named, 50)}.")
            for line in code_notes(entries):
                print(line)
        elif plan.site.panel:
            print("No codes are set, so none is needed to disarm; set one with --code NAME.")
            if keypads := [n for n, one in plan.site.panel.remotes.items() if not one.may]:
                print(f"Until then, every press of {listing(keypads)} is refused.")
        if again:
            print(f"Keys and tokens were {'all replaced' if new_keys else 'kept'}.")
        if sets and kept.entries and not kept.sets:
            print(_SIGNED)
        if again and new_keys:
            print("A node with the new keys cannot talk to one with the old, so install them all.")
        if len(sets) > 1:
            print(_FORMER + _SETTLE * (not previous))
        if not previous and any(one.trust != one.settled_trust for one in roster):
            print(_CHANGING + _SETTLE * (len(sets) < 2))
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
    finish(plan.complete)
