"""Reading and writing Boolean networks, and the published ones against their answers."""

import csv
import itertools
from collections import Counter
from pathlib import Path

import pytest
from dynamics.test_dynamics import random_map

import tocsin


def load(text):
    Path("model.bnet").write_text(text)
    return tocsin.load_map("model.bnet")


def table(F):
    return [tuple(F.step(x).values()) for x in itertools.product((0, 1), repeat=len(F.names))]


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "header", ["", "targets,factors", "Targets, Functions", "TARGETS , FACTORS,", "# note\n"]
)
def test_dialects(header):
    F = load(f"{header}\n4E.b, !a & TRUE # why\n\na, 4E.b | 0 | A,\nA, false, 1.0\nnot, in\n")
    assert F.regulators() == {
        "4E.b": ["a"],
        "a": ["4E.b", "A"],
        "A": [],
        "not": ["in"],
        "in": ["in"],
    }


def test_boolnets_functions():
    F = load(
        "a, all(a, b, c)\nb, any(a, b, c)\nc, maj(a, b, c, d)\n"
        "d, sumgt(a, b, c, 1)\ne, sumlt(a, b, 1, 2)"
    )
    for x, after in zip(itertools.product((0, 1), repeat=5), table(F), strict=True):
        assert after == (all(x[:3]), any(x[:3]), sum(x[:4]) > 2, sum(x[:3]) > 1, sum(x[:2]) + 1 < 2)


def test_a_name_that_is_only_mentioned_is_a_variable_but_no_regulator():
    assert load("a, a | a & b | c & 0").regulators() == {"a": ["a"], "b": ["b"], "c": ["c"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a, b\nb, a & & b", "model.bnet:2: column 8: expected a name"),
        ("a, (b | c", "model.bnet:1: column 4: this '.' is never closed"),
        ("a, b\n\na, c", "model.bnet:3: 'a' already has a rule, on line 1"),
        ("a = b", "expected a variable, a comma and its rule"),
        ("a, b, 0.5", "probabilities"),
        ("a, sumgt(b, c)", "whole number"),
        ("targets, factors", "no rules"),
    ],
)
def test_errors_give_line_column_and_cause(text, message):
    with pytest.raises(tocsin.InputError, match=message):
        load(text)


def test_wide_and_deep_rules():
    wide = " | ".join(f"x{i} & !x{i + 1}" for i in range(80))
    F = load(f"y, {'(x0 & (x1 | ' * 5000}z{'))' * 5000}\nw, {wide} | x0 & !x1 & spare")
    assert F.regulators()["y"] == ["x0", "x1", "z"]
    assert len(F.regulators()["w"]) == 81


def test_what_is_written_reads_back_the_same_with_only_and_or_not():
    for F, _ in map(random_map, range(60)):
        text = tocsin.export(F, "bnet")
        assert not any(word in text for word in ("^", "atleast", "xor"))
        assert table(load(text)) == table(F)
    odd = tocsin.BooleanMap({"Küche 2": "a xor A", "a": "maj", "A": "1"})
    assert load(tocsin.export(odd, "bnet")).names == ("Kuche_2", "a", "A_2", "v_maj")


@pytest.mark.slow
def test_the_command_reads_well_and_draws(cli):
    Path("model.bnet").write_text("a, b\nb, a\nc, !a & b")
    result = cli("analyze", "model.bnet", "-o", "states.svg")
    assert (result.status, "a cycle of 2: {b} → {a, c}, from 4 states" in result.out) == (0, True)
    assert "boxes are attractors" in Path("states.svg").read_text()
    cut = cli("analyze", "model.bnet", "--find", "equilibria", "--limit", "1", "--json")
    assert (cut.status, cut.json["incomplete"], cut.json["attractors"]) == (1, ["equilibria"], None)
    assert cli("analyze", "model.bnet", "--find", "atractors").status == 2


def test_analyze_takes_a_compact_plan(cli):
    tocsin.save(tocsin.plan(tocsin.Site.from_matrices([[0, 0], [1, 0]], [1, 0])), "plan.npz")
    assert cli("analyze", "plan.npz", "--find", "incidence", "--json").json["spectral_radius"] == 0


def test_example_3_1(data):
    F = tocsin.load_map(data / "paper" / "example31.bnet")
    assert F.incidence().astype(int).tolist() == [[1, 1, 1], [1, 1, 1], [1, 0, 0]]
    assert F.derivative([0, 1, 0]).astype(int).tolist() == [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    assert F.derivative([1, 1, 1]).astype(int).tolist() == [[1, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert {tuple(e.state.values()): e.attractive for e in F.equilibria()} == {
        (0, 1, 0): True,
        (1, 1, 1): False,
    }
    assert F.certificate().spectral_radius == 1


@pytest.mark.slow
@pytest.mark.parametrize("share", range(4))
def test_published_models(data, share):
    """Counts are checked here where AEON found them; the benchmark tries them all."""
    with open(data / "bnet" / "expected.csv", newline="") as file:
        rows = list(csv.DictReader(file))[share::4]
    for row in rows:
        F = tocsin.load_map(data / "bnet" / f"{row['model']}.bnet")
        found = {"variables": len(F.names)}
        if row["regulations"]:
            found["regulations"] = F.incidence().sum()
        if row["aeon_seconds"]:
            found["fixed_points"] = F.count_equilibria()
        if row["attractors"]:
            lengths = Counter(attractor.length for attractor in F.attractors())
            found["attractors"] = " ".join(
                f"{length}:{lengths[length]}" for length in sorted(lengths)
            )
        assert {key: str(value) for key, value in found.items()} == {
            key: row[key] for key in found
        }, row["model"]
