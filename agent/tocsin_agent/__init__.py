"""Start `tocsin-agent` on its own sources, even beside a full Tocsin of another version."""

import sys
from pathlib import Path


def main() -> None:
    sys.path.insert(0, str(Path(__file__).with_name("lib")))
    from tocsin.live import process

    process.main()
