"""Run the benchmarks: `python bench [NAME ...]`. Each prints its figures beside a peer's."""

import importlib
import sys

SUITES = [
    "planning",
    "relay",
    "signed_planning",
    "large",
    "floors",
    "live",
    "signed",
    "agent",
    "devices",
    "panel",
    "notify",
    "drill",
    "deploy",
    "firmware",
    "dynamics",
    "survival",
    "replay",
]

for name in sys.argv[1:] or SUITES:
    if name not in SUITES:
        sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(SUITES)}")
    print(name, flush=True)
    importlib.import_module(f"bench_{name}").run()
