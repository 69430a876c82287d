"""The `doctor` command."""

from __future__ import annotations

from tocsin.cli.options import Json, Root, Timeout
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import counted


def doctor(folder: Root, timeout: Timeout = 2.0, json: Json = False) -> None:
    """Ask every agent, and say what is wrong and how to mend it."""
    from tocsin.deploy.operate.client import ask_all
    from tocsin.deploy.operate.doctor import diagnose
    from tocsin.deploy.operate.guests import expired_guests
    from tocsin.deploy.operate.phones import phone_faults
    from tocsin.deploy.operate.sensor_faults import zigbee_advice
    from tocsin.deploy.roster import read_roster

    roster = read_roster(folder)
    replies = ask_all(roster, timeout)
    up = {name: reply.status for name, reply in replies.items() if not reply.failure}
    findings = [*diagnose(roster, replies), *phone_faults(folder, up)]
    advice = [*zigbee_advice(up), *expired_guests(roster)]
    if json:
        more = {"advice": [one._asdict() for one in advice]} if advice else {}
        print_json({"ok": not findings, "findings": [one._asdict() for one in findings], **more})
    else:
        for one in findings:
            print(f"{one.problem}\n  Fix: {one.fix}")
        for one in advice:
            print(f"Advice: {one.problem}\n  {one.fix}")
        found = f"{counted(len(findings), 'thing')} to mend" if findings else "nothing wrong"
        print(f"Asked {counted(len(roster), 'agent')}, and found {found}.")
    finish(not findings)
