"""What `provision` writes for a device, and what it refuses."""

import json
from pathlib import Path

import pytest

import tocsin
from tocsin.deploy.devices import folders, table
from tocsin.deploy.roster import read_roster
from tocsin.protocol.frames.datagram import label

SITE = """
agents: {a: {}, b: {device: c}}
links: [[a, b]]
inputs: {hall: [a]}
"""


def provision(text, root, **keywords):
    (root / "site.yaml").write_text(text)
    return tocsin.provision(tocsin.load(root / "site.yaml"), root / "out", **keywords)


def names(folder):
    return {file.name for file in folder.iterdir()}


def test_provision_says_what_a_device_needs(cli):
    Path("site.yaml").write_text(SITE)
    out = cli("provision", "site.yaml", "-o", "out").out
    own = cli("provision", "site.yaml", "-o", "out", "--json").json["devices"]["b"]
    assert own["frame"] == 65
    assert f"b (device: c) needs {own['ram']} bytes of RAM" in out
    assert Path("out/b/keys.c").stat().st_mode & 0o777 == 0o600
    assert not names(Path("out/b")) & {"agent.json", "page.html", "tocsin.service", "install.sh"}


def test_a_device_keeps_its_port_its_keys_and_the_previous_plan(tmp_path):
    folder = provision(SITE, tmp_path, base_port=21000)["b"]
    keys, before = (folder / "keys.c").read_text(), read_roster(tmp_path / "out")["b"]
    provision(SITE.replace("{hall:", "{door: [b], hall:"), tmp_path)
    after = read_roster(tmp_path / "out")["b"]
    assert (after.place, after.previous) == (("127.0.0.1", 21002), [before.plan])
    assert after.reports.keys() == {before.plan, after.plan}
    assert (folder / "keys.c").read_text() == keys


@pytest.mark.parametrize("kind", ["c", "esphome"])
def test_another_kind_leaves_only_the_counter_and_what_was_edited(tmp_path, kind):
    plain = SITE.replace("device: c", "")
    folder = provision(plain, tmp_path)["b"]
    python = names(folder)
    provision(SITE.replace("device: c", f"device: {kind}"), tmp_path)
    assert names(folder) & python == {"keys.json"}
    edited = min(json.loads((folder / "device.json").read_text())["files"])
    for name in "boots", edited:
        (folder / name).write_text("7\n")
    provision(plain, tmp_path)
    assert names(folder) == python | {"boots", Path(edited).parts[0]}
    assert sum(file.is_file() for file in folder.rglob("*")) == len(python) + 2


def test_a_frame_that_is_too_large_is_refused_with_nothing_written(tmp_path):
    with pytest.raises(tocsin.InputError, match=r"'b' and 'a' needs frames of 65.*max_frame to 65"):
        provision(SITE.replace("device: c", "device: c, max_frame: 64"), tmp_path)
    assert not (tmp_path / "out").exists()
    provision(SITE.replace("device: c", "device: c, max_frame: 65"), tmp_path)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [(folders, "MAX_FRAME", "one datagram safely carries 1"), (table, "_MOST", "device can hold")],
)
def test_the_default_limits_are_applied(tmp_path, monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(tocsin.InputError, match=cause):
        provision(SITE, tmp_path)
    assert not (tmp_path / "out").exists()


def test_labels_that_collide_are_refused(tmp_path):
    seen, number = {}, 0
    while (first := seen.setdefault(label(second := f"n{number}", "b"), second)) == second:
        number += 1
    text = f"agents: {{b: {{device: c}}, {first}: {{}}, {second}: {{}}}}\n"
    text += f"links: [[{first}, b], [b, {second}]]\ninputs: {{hall: [{first}]}}"
    with pytest.raises(tocsin.InputError, match="labels collide; rename one"):
        provision(text, tmp_path)
    assert not (tmp_path / "out").exists()
