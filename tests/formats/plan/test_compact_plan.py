import io
import json
import random
import zipfile

import numpy as np
import pytest

import tocsin
from tocsin.errors import InputError
from tocsin.formats import plan_text
from tocsin.formats.plan import archive


@pytest.fixture
def file(tmp_path):
    """A plan with an agent that is cut off."""
    C = np.ones((6, 6)) - np.eye(6)
    C[5, 1:] = C[1:, 5] = 0
    plan = tocsin.plan(tocsin.Site.from_matrices(C, np.array([[1, 1, 1, 0, 0, 0]]).T, gamma=1))
    assert next(iter(plan.routes.values())).cuts
    tocsin.save(plan, tmp_path / "plan.json")
    tocsin.save(plan, tmp_path / "plan.npz")
    return tmp_path / "plan.npz"


def rewrite(file, name, change, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file) as old:
        members = {member: old.read(member) for member in old.namelist()}
    members[name] = change(members.get(name))
    with zipfile.ZipFile(file, "w", compression) as new:
        for member, content in members.items():
            if content is not None:
                new.writestr(member, content)


def as_array(change):
    def changed(content):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content)).astype(np.int32)))
        return buffer.getvalue()

    return changed


def in_head(**keys):
    return lambda content: json.dumps(json.loads(content) | keys)


@pytest.mark.parametrize("name", ["plan-v1", "plan-v2", "plan-panel", "plan-floor-v1"])
def test_it_holds_all_that_the_json_does(samples, tmp_path, name):
    plan = tocsin.load(samples / f"{name}.json")
    tocsin.save(plan, tmp_path / "plan.npz")
    assert plan_text(tocsin.load(tmp_path / "plan.npz")) == plan_text(plan)


def test_cuts_and_claims_are_kept(file):
    compact, text = tocsin.load(file), tocsin.load(file.with_suffix(".json"))
    for name, route in text.routes.items():
        assert (compact.routes[name].cuts, compact.routes[name].claims) == (
            route.cuts,
            route.claims,
        )


@pytest.mark.parametrize("agents", [128, 129, 2**15 + 1])
def test_numbers_at_the_edge_of_a_type(agents):
    data = archive.packed("{}", [("a", np.arange(-1, agents))])
    assert archive.Archive(data).array("a").tolist() == list(range(-1, agents))


def test_the_sample_opens_whole_and_is_written_the_same(samples, tmp_path):
    plan = tocsin.load(sample := samples / "plan-layout-1.npz")
    assert plan_text(plan) == plan_text(tocsin.load(samples / "plan-v2.json"))
    tocsin.save(plan, tmp_path / "again.NPZ")
    assert (tmp_path / "again.NPZ").read_bytes() == sample.read_bytes()
    assert np.load(sample)["0/holder"].tolist() == plan.routes["hall"].holder.tolist()


def test_content_decides_and_not_the_name(file):
    text = file.with_suffix(".json").read_text("utf-8")
    assert plan_text(tocsin.load(file.replace(file.with_suffix(".json")))) == text
    file.write_text(text, "utf-8")
    assert plan_text(tocsin.load(file)) == text


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        (archive.HEAD, in_head(layout=2), "layout 2.*upgrade Tocsin"),
        (archive.HEAD, in_head(version=99), "version 99.*upgrade Tocsin"),
        (archive.HEAD, lambda _: b"[]", "not a mapping"),
        (archive.HEAD, lambda old: old[:40], "tocsin-plan.json, line 3: not valid JSON"),
        (archive.HEAD, lambda _: None, "not a compact plan"),
        ("0/cuts.npy", lambda _: None, "lacks 0/cuts.npy"),
        ("1/holder.npy", lambda _: b"", "no route uses its part"),
        ("0/holder.npy", as_array(lambda a: a.astype(object)), "int8, int16 or int32"),
        ("0/holder.npy", as_array(lambda a: a.astype(float)), "int8, int16 or int32"),
        ("0/holder.npy", as_array(lambda a: a[None]), "not a flat array"),
        (
            "0/estimate.npy",
            lambda old: old.replace(b"(6,), }" + b" " * 12, b"(6000000000000,), }"),
            "declares 6,?000",
        ),
        ("0/holder.npy", as_array(lambda a: a + 6), "held by no agent"),
        ("0/parents.npy", as_array(lambda a: a + 1000), "not an earlier bit"),
        ("0/widths.npy", as_array(lambda a: a - 1), "widths holds -1"),
        ("0/widths.npy", as_array(lambda a: a + 1), "widths adds up to"),
        ("0/estimate.npy", as_array(lambda a: a[1:]), "should have 6"),
        ("0/estimate.npy", as_array(lambda a: a + 1000), "an estimate is bit"),
        ("0/need_bits.npy", as_array(lambda _: np.int32([1000])), "need_bits holds 1000"),
        ("0/cuts.npy", as_array(lambda a: a + 6), "not from 0 to 5"),
        ("0/cut_off.npy", as_array(lambda a: a.repeat(2)), "a number twice"),
    ],
)
def test_a_wrong_member_is_refused(file, name, change, words):
    rewrite(file, name, change)
    with pytest.raises(InputError, match=words) as caught:
        tocsin.load(file)
    assert str(caught.value).startswith(str(file))


def test_verify_does_not_trust_it(file):
    assert tocsin.verify(tocsin.load(file)).ok
    rewrite(file, "0/holder.npy", as_array(lambda a: a[::-1]))
    assert not tocsin.verify(tocsin.load(file)).ok


def test_nothing_is_inflated_and_nothing_too_large_is_written(file, monkeypatch):
    plan = tocsin.load(file)
    rewrite(file, archive.HEAD, lambda old: old + b" " * 10**6, zipfile.ZIP_DEFLATED)
    monkeypatch.setattr(archive, "MOST_COMPACT_BYTES", 1000)
    with pytest.raises(InputError, match="is compressed"):
        tocsin.load(file)
    with pytest.raises(InputError, match="would be larger than the limit"):
        tocsin.save(plan, file)


@pytest.mark.slow
def test_damage_is_refused_or_harmless(file):
    data, text, rng = file.read_bytes(), plan_text(tocsin.load(file)), random.Random(0)
    for size in range(4, len(data), 61):
        file.write_bytes(data[:size])
        with pytest.raises(InputError, match="cut short"):
            tocsin.load(file)
    for _ in range(600):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        file.write_bytes(damaged)
        try:
            loaded = tocsin.load(file)
        except InputError:
            continue
        assert plan_text(loaded) == text


def test_plan_suggests_it_for_a_large_json(file, monkeypatch, capsys):
    from tocsin.cli.commands import plan as planning

    monkeypatch.setattr(planning, "finish", lambda _: None)
    for large, suffix, said in (10**6, ".json", False), (1, ".npz", False), (1, ".json", True):
        monkeypatch.setattr(planning, "_LARGE", large)
        planning.plan(file, file.with_name("out" + suffix))
        assert ("with -o " in capsys.readouterr().out) == said
