"""The table of commands. Each is the function of its name, in the module of its name.

Commands import what they need when they run, so that `--help` loads nothing heavy.
"""

from __future__ import annotations

from typing import NamedTuple


class Subcommand(NamedTuple):
    """A row of the table: a `summary` that fits a line of `--help`, and an example's arguments."""

    name: str
    summary: str
    arguments: str
    #: The suffix of what ``-o -`` writes. Without one, a command that takes -o fills a folder.
    piped: str | None = None
    #: Whether Ctrl-C ends it at once. Those that talk to a network have their own ways to stop.
    computes: bool = False

    @property
    def example(self) -> str:
        return f"tocsin {self.name} {self.arguments}"


#: By job, in the order of `--help`.
COMMANDS = {
    "Start": (
        Subcommand("demo", "See it work; --live starts a house to arm, trip and break.", "--live"),
        Subcommand(
            "init", "Write a first site file, from a few answers.", "-o home.yaml", piped=".yaml"
        ),
        Subcommand(
            "schema",
            "Write the site file's JSON Schema, for an editor.",
            "-o site.schema.json",
            piped=".json",
        ),
    ),
    "Lay out a site": (
        Subcommand(
            "place",
            "Choose where sensors go on a floor.",
            "floor.yaml -o home.yaml",
            piped=".yaml",
            computes=True,
        ),
        Subcommand(
            "plan",
            "Write each node's rules, and say who is left out.",
            "home.yaml -o plan.json",
            piped=".json",
            computes=True,
        ),
        Subcommand(
            "advise",
            "Find the links and sensors to add.",
            "home.yaml -o better.yaml",
            piped=".yaml",
            computes=True,
        ),
    ),
    "Check it": (
        Subcommand(
            "verify", "Prove that it survives dead and flaky nodes.", "home.yaml", computes=True
        ),
        Subcommand(
            "drill", "Break each thing, and see if the siren sounds.", "home.yaml", computes=True
        ),
        Subcommand(
            "simulate",
            "Try it with faults.",
            "home.yaml --set motion=1 --fault porch=silent",
            computes=True,
        ),
        Subcommand(
            "replay",
            "Count its false alarms on your own history.",
            "home.yaml history.csv",
            piped=".html",
            computes=True,
        ),
        Subcommand(
            "report",
            "Write a page on which to try it.",
            "home.yaml -o report.html",
            piped=".html",
            computes=True,
        ),
    ),
    "Run it": (
        Subcommand("up", "Run every node on this machine.", "home.yaml -o run"),
        Subcommand("deploy", "Bring every node up to date, over ssh.", "home.yaml"),
        Subcommand(
            "provision", "Write a folder for each node.", "home.yaml -o nodes", computes=True
        ),
        Subcommand("agent", "Run one node.", "nodes/porch"),
        Subcommand(
            "bridge", "Join a board on a serial line to its network.", "nodes/shed /dev/ttyACM0"
        ),
    ),
    "Live with it": (
        Subcommand("pair", "Make a phone a keypad; list or revoke phones.", "nodes tablet"),
        Subcommand("arm", "Arm the panel.", "nodes away"),
        Subcommand("disarm", "Disarm the panel and stop the siren.", "nodes"),
        Subcommand("log", "Show who armed, what tripped, and when.", "nodes"),
        Subcommand("poll", "Ask the nodes what they have decided.", "nodes"),
        Subcommand("notify", "Send a test message to the phone.", "nodes"),
        Subcommand("walk-test", "Try each sensor, siren and message.", "nodes"),
        Subcommand("doctor", "Say what is wrong, and how to mend it.", "nodes"),
    ),
    "Research": (
        Subcommand(
            "analyze",
            "Find a Boolean network's equilibria and attractors.",
            "model.bnet",
            piped=".svg",
            computes=True,
        ),
        Subcommand(
            "export",
            "Write the plan as a Boolean network or a graph.",
            "home.yaml --format dot",
            piped="",
            computes=True,
        ),
    ),
}
