"""Record a release: PYTHONPATH=RELEASE/src:tests python tests/promises/record.py

The surface is written afresh, unless that would drop a promise. Folders and frames are written
only where there are none: stored ones never change, and a new wire format gets a new folder.
"""

import json
import shutil
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from promises.conversation import METHODS, SAMPLES, converse
from promises.cottage import BASE_PORT, CODES, SAMPLE, ZONES, Cottage
from promises.exchanges import EXCHANGES
from promises.surface import RECORD, breaches, from_text, survey, to_text

import tocsin


def record_surface():
    with TemporaryDirectory() as scratch:
        surface = survey(scratch)
    if RECORD.exists() and (broken := [*breaches(from_text(RECORD.read_text("utf-8")), surface)]):
        sys.exit("\n".join(["This release breaks the last:", *broken]))
    heading = f"# The public surface of Tocsin {tocsin.__version__}, written by record.py.\n"
    RECORD.write_text(heading + to_text(surface), "utf-8")


@contextmanager
def fake_secrets():
    keys, tokens = count(1), count(1)
    with (
        patch("secrets.token_bytes", lambda size: bytes([next(keys)]) * size),
        patch("secrets.token_urlsafe", lambda size: f"a-sample-and-no-secret-{next(tokens)}"),
        patch("os.urandom", bytes),  # the salt of the codes
    ):
        yield


def write_events(file, events):
    lines = [json.dumps(event, ensure_ascii=False) + "\n" for event in events]
    file.write_text("".join(lines), "utf-8")


def record_frames(method):
    with fake_secrets():
        plan = tocsin.plan(tocsin.load(SAMPLES / "site.yaml"), method=method)
        tocsin.provision(plan, SAMPLES / method)
    write_events(SAMPLES / f"{method}.jsonl", converse(method))


def record_site():
    """Ann's code is 2468, and Bob's is "no secret". logs.json has what the keepers then told."""
    plan = tocsin.plan(tocsin.load(SAMPLE / "site.yaml"))
    with fake_secrets():
        folders = tocsin.provision(plan, SAMPLE, base_port=BASE_PORT, codes=CODES)
    for folder in folders.values():
        (folder / "page.html").write_text("<!doctype html><title>A stand-in</title>\n")
    with TemporaryDirectory() as scratch:
        site = Cottage.copy(Path(scratch, "site"))
        with site.running():
            live_a_day(site)
            logs = {name: site.log(name) for name in ZONES}
        for name in ZONES:
            shutil.copytree(site.root / name / "state", SAMPLE / name / "state")
    (SAMPLE / "logs.json").write_text(json.dumps(logs, indent=1) + "\n", "utf-8")


def live_a_day(site):
    """An alarm, then armed away with `motion` bypassed, and four wrong codes at `kitchen`."""
    site.sense()
    site.reaches("disarmed")
    assert site.command("arm_home")[0] == 200
    site.reaches("armed_home")
    site.sense("window")
    site.reaches("triggered", ["window"])
    assert site.command("disarm", CODES["bob"], id="the-last-disarming")[0] == 200
    site.reaches("disarmed")
    site.sense("motion")
    assert site.command("arm_away")[0] == 200
    site.reaches("armed_away", bypassed=["motion"])
    for _ in range(4):
        assert site.command("disarm", "0000", at="kitchen")[0] == 403


if __name__ == "__main__":
    for method in METHODS:
        if not (SAMPLES / method).exists():
            record_frames(method)
    if not (SAMPLE / "agents.json").exists():
        record_site()
    for name, exchange in EXCHANGES.items():
        if not (SAMPLE.parent / name).exists():
            write_events(SAMPLE.parent / name, exchange())
    record_surface()
