"""`--help`: the commands grouped by job, each with a summary and an example."""

from __future__ import annotations

from typing import Any

from typer.core import TyperGroup

#: Each job's commands, with a summary that fits a line, and an example's arguments.
JOBS: dict[str, dict[str, tuple[str, str]]] = {
    "Start": {
        "demo": ("See it work; --live starts a house to arm, trip and break.", "--live"),
        "init": ("Write a first site file, from a few answers.", "-o home.yaml"),
        "schema": ("Write the site file's JSON Schema, for an editor.", "-o site.schema.json"),
    },
    "Lay out a site": {
        "place": ("Choose where sensors go on a floor.", "floor.yaml -o home.yaml"),
        "plan": ("Write each node's rules, and say who is left out.", "home.yaml -o plan.json"),
        "advise": ("Find the links and sensors to add.", "home.yaml -o better.yaml"),
    },
    "Check it": {
        "verify": ("Prove that it survives dead and flaky nodes.", "home.yaml"),
        "simulate": ("Try it with faults.", "home.yaml --set motion=1 --fault porch=silent"),
        "replay": ("Count its false alarms on your own history.", "home.yaml history.csv"),
        "report": ("Write a page on which to try it.", "home.yaml -o report.html"),
    },
    "Run it": {
        "up": ("Run every node on this machine.", "home.yaml -o nodes"),
        "provision": ("Write a folder for each node.", "home.yaml -o nodes"),
        "agent": ("Run one node.", "nodes/porch"),
        "bridge": ("Join a board on a serial line to its network.", "nodes/shed /dev/ttyACM0"),
    },
    "Live with it": {
        "arm": ("Arm the panel.", "nodes away"),
        "disarm": ("Disarm the panel and stop the siren.", "nodes"),
        "log": ("Show who armed, what tripped, and when.", "nodes"),
        "poll": ("Ask the nodes what they have decided.", "nodes"),
        "doctor": ("Say what is wrong, and how to mend it.", "nodes"),
    },
    "Research": {
        "analyze": ("Find a Boolean network's equilibria and attractors.", "model.bnet"),
        "export": ("Write the plan as a Boolean network or a graph.", "home.yaml --format dot"),
    },
}


def example(name: str) -> str:
    arguments = next(commands[name][1] for commands in JOBS.values() if name in commands)
    return f"tocsin {name} {arguments}"


class ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, commands in JOBS.items():
            with formatter.section(job):
                for name, (summary, _) in commands.items():
                    formatter.write(f"  {name:<11}{summary}\n  {'':<11}  $ {example(name)}\n")
