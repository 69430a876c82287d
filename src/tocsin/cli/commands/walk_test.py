"""The `walk-test` command."""

from __future__ import annotations

import shlex
import sys
from contextlib import closing, redirect_stdout, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tocsin.cli.options import Json, Root
from tocsin.cli.terminal.code_prompts import given_code
from tocsin.cli.terminal.printing import finish, print_json
from tocsin.errors import counted, listing, table

if TYPE_CHECKING:
    from tocsin.deploy.operate.checklist import Check
    from tocsin.deploy.operate.walk_test import WalkTest


def walk_test(
    folder: Root,
    seconds: Annotated[
        float, Option("--seconds", metavar="SECONDS", help="End after this long at the latest.")
    ] = 600.0,
    json: Json = False,
) -> None:
    """Tick off each sensor as you trip it, chirp each siren, and send a test message.

    The site must be disarmed. A code is asked for, or read from TOCSIN_CODE or standard input.
    Smoke detectors and panic buttons (fire and `always` zones) sound as ever.
    """
    from tocsin.deploy.operate.walk_test import WalkTest
    from tocsin.deploy.roster import read_keepers
    from tocsin.timing import check_seconds

    check_seconds("--seconds", seconds, (), 1)
    keepers = read_keepers(folder).entries.values()
    test = WalkTest(folder, given_code(any(entry.codes for entry in keepers)))
    with redirect_stdout(sys.stderr if json else sys.stdout):
        if refusal := test.refusal():
            print(f"No walk test: {refusal}.")
        else:
            hush = f"`tocsin disarm {shlex.quote(str(folder))}`"
            with suppress(KeyboardInterrupt):
                _print_list(test, seconds, hush)
                _follow(test, seconds, hush)
            _print_summary(test)
    checks = [] if refusal else test.checks
    ok = test.ended == "finished" and not any(check.problem for check in checks)
    if json:
        listed = [asdict(check) for check in checks]
        print_json({"ok": ok, "ended": test.ended, "error": test.error, "checks": listed})
    finish(ok)


def _print_list(test: WalkTest, seconds: float, hush: str) -> None:
    sensors, sirens = _of_kind(test, "sensor"), _of_kind(test, "siren")
    print(f"Walk test of {counted(len(sensors), 'sensor')} and {counted(len(sirens), 'siren')}.")
    rows = []
    for name, node in test.nodes.items():
        parts = [sensor.check.name for sensor in node.sensors] + [*map(_title, node.sirens)]
        if parts or node.node.problem:
            rows.append((name, ", ".join(parts), node.node.problem or ""))
    for line in table(rows):
        print(f"  {line}")
    for name, node in test.nodes.items():
        if node.key_switch:
            print(f"Leave {node.key_switch} at {name} alone: it is the key switch, and would arm.")
    if test.boards:
        print(f"A siren on a board ({listing(test.boards)}) cannot be chirped from here.")
    if not test.messages:
        print("This site has no 'notify', so no message is sent.")
    print("Smoke, panic and any other fire or `always` zone still sound, and send real messages.")
    print(f"To hush them, use a keypad or {hush}.")
    listen = "Listen for each siren, and trip" if sirens else "Trip"
    print(f"{listen} each sensor within {seconds:g} s. Ctrl-C ends the test.\n", flush=True)


def _follow(test: WalkTest, seconds: float, hush: str) -> None:
    from tocsin.deploy.operate.walk_test import Alarm

    sensors = _of_kind(test, "sensor")
    with closing(test.run(seconds)) as happenings:
        for one in happenings:
            if isinstance(one, Alarm):
                word, text = "ALARM", f"{one.text}; if that was you, {hush} hushes it"
            elif one.problem:
                word, text = "FAILED", f"{_place(one)}: {one.problem}"
            elif one.kind == "sensor":
                left = [_place(check) for check in sensors if check.problem]
                rest = listing(left) if 0 < len(left) < 3 else len(left) or "none"
                word, text = "tripped", f"{_place(one)} ({rest} left)"
            else:
                word, text = "sent", "a chirp to " * (one.kind == "siren") + _place(one)
            print(f"  {word:<9}{text}", flush=True)


def _print_summary(test: WalkTest) -> None:
    why = {"time": "Time is up. ", "interrupted": "Interrupted. "}.get(test.ended, "")
    print(f"\nStopped: {test.error}. " if test.error else f"\n{why}", end="")
    if failed := [check for check in test.checks if check.problem]:
        sensors = _of_kind(test, "sensor")
        ticked = sum(not check.problem for check in sensors)
        print(f"{ticked} of {counted(len(sensors), 'sensor')} tripped. These did not answer:")
        for line in table([(_place(check), check.problem) for check in failed]):
            print(f"  {line}")
    else:
        print("Everything answered.")
    sent = {check.kind for check in test.checks if not check.problem}
    asks = {"siren": "each chirp was heard", "message": "each message reached your phone"}
    if unknowable := [text for kind, text in asks.items() if kind in sent]:
        print(f"Only you can tell whether {listing(unknowable)}.")


def _of_kind(test: WalkTest, kind: str) -> list[Check]:
    return [check for check in test.checks if check.kind == kind]


def _title(check: Check) -> str:
    return check.name if check.kind == "sensor" else f"{check.kind} ({check.name})"


def _place(check: Check) -> str:
    return f"node {check.agent}" if check.kind == "node" else f"{_title(check)} at {check.agent}"
