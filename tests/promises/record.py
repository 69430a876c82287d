"""Record a release: PYTHONPATH=RELEASE/src:tests python tests/promises/record.py

The surface is written afresh, unless that would drop a promise. Folders and frames are written
only where there are none: stored ones never change, and a new wire format gets a new folder.

With --unreleased, only the samples of formats that no release has yet are written, and afresh.
"""

import json
import shutil
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from live_site import eventually
from promises.conversation import METHODS, SAMPLES, converse
from promises.cottage import BASE_PORT, CODES, SAMPLE, SIGNED_SAMPLE, ZONES, Cottage
from promises.exchanges import EXCHANGES
from promises.surface import RECORD, breaches, from_text, survey, to_text

import tocsin
from tocsin.deploy.operate import phones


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


def record_site(sample, story):
    """Ann's code is 2468, and Bob's is "no secret". logs.json has what the keepers then told."""
    plan = tocsin.plan(tocsin.load(sample / "site.yaml"))
    with fake_secrets():
        folders = tocsin.provision(plan, sample, base_port=BASE_PORT, codes=CODES)
    for folder in folders.values():
        (folder / "page.html").write_text("<!doctype html><title>A stand-in</title>\n")
    with TemporaryDirectory() as scratch:
        site = Cottage.copy(Path(scratch, "site"), sample)
        with site.running():
            story(site)
            logs = {name: site.log(name) for name in ZONES}
        for file in site.root.glob("phones.json"):
            shutil.copy(file, sample)
        for state in site.root.glob("*/state"):
            shutil.copytree(state, sample / state.relative_to(site.root))
    (sample / "logs.json").write_text(json.dumps(logs, indent=1) + "\n", "utf-8")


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


def live_a_day_with_a_shed(site):
    """The same, and the shed is left in its long entry delay, so that a claim is stored.
    A phone is paired."""

    def shed():
        return {site.status(name)["panel"]["areas"]["shed"]["state"] for name in site.roster}

    site.request("bell", "/api/readings", {"gate": False, "smoke": False})
    live_a_day(site)
    with patch("secrets.token_hex", lambda _: "a sample and no secret"):
        assert phones.pair(site.root, "tablet", "porch", 5)[1].enough
    assert site.command("arm_night", area="shed")[0] == 200
    eventually(shed, {"armed_night"})
    site.request("bell", "/api/readings", {"gate": True})
    eventually(shed, {"pending"})


def forget_unreleased():
    for path in SIGNED_SAMPLE.iterdir():
        if path.name != "site.yaml":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    for name in "gossip-v1.jsonl", "readings-v1.jsonl":
        (SAMPLE.parent / name).unlink(missing_ok=True)


if __name__ == "__main__":
    if unreleased := sys.argv[1:] == ["--unreleased"]:
        forget_unreleased()
    for method in METHODS:
        if not (SAMPLES / method).exists():
            record_frames(method)
    for sample, story in (SAMPLE, live_a_day), (SIGNED_SAMPLE, live_a_day_with_a_shed):
        if not (sample / "agents.json").exists():
            record_site(sample, story)
    for name, exchange in EXCHANGES.items():
        if not (SAMPLE.parent / name).exists():
            write_events(SAMPLE.parent / name, exchange())
    if not unreleased:
        record_surface()
