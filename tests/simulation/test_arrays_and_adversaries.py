"""The paper's vectors in and out of `simulate`, faults with rounds, and faults as functions."""

import numpy as np
import pytest

import tocsin

METHODS = ["direct", "relay", "self", "signed"]
C = np.ones((6, 6), int) - np.eye(6, dtype=int)
C[5, :3] = C[:3, 5] = 0
V = [[1, 0], [1, 1], [1, 1], [0, 1], [0, 0], [0, 0]]
SITE = tocsin.Site.from_matrices(C, V, decisions={"y": "u1 and not u2"})
CHAIN = tocsin.Site.from_matrices([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[1], [0], [0]])


def test_a_linear_run_is_the_papers_iteration():
    F, B, x = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([1, 0, 0]), np.array([0, 1, 0])
    run = tocsin.simulate(CHAIN, [1], start=x, rounds=4)
    assert run.X.shape == run.Y.shape == (5, 3, 1)
    for state in run.X:
        assert state[:, 0].tolist() == x.tolist()
        x = F @ x | B


@pytest.mark.parametrize("method", METHODS)
def test_arrays_say_what_the_mappings_say(method):
    plan = tocsin.plan(SITE, 0, method)
    first = np.random.default_rng(1).integers(0, 2, (6, 2))
    assert np.array_equal(tocsin.simulate(plan, [1, 0], start=first).X[0], first)
    run = tocsin.simulate(plan, np.array([[1], [0]]), {"a2": "silent"}, start=first)
    assert run.inputs() == {"u1": True, "u2": False} and np.isnan(run.X).any()
    for time, state in enumerate(run.X):
        named = [list(own.values()) for own in run.estimates(time).values()]
        assert np.array_equal(state, np.array(named, float), equal_nan=True)
    sound = np.delete(run.Y, 1, axis=1)
    assert (sound != 1).sum(axis=(1, 2)).tolist() == run.disagreement


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"inputs": [1, 0, 1]}, r"shape \(2,\), a value for each of u1 and u2.*not \(3,\)"),
        ({"inputs": [1, 2]}, "only 0 and 1, not 2"),
        ({"inputs": ["1", "0"]}, "only 0 and 1, not '1'"),
        ({"start": np.zeros((2, 6))}, r"shape \(6, 2\), a row for each agent.*not \(2, 6\)"),
        ({"start": [[0, 1], [0]]}, r"shape \(6, 2\).*differ in length"),
        ({"start": np.full((6, 2), np.nan)}, "not nan"),
        ({"faults": {"a1": "silent@3"}}, "silent@3-7"),
        ({"faults": {"a1": "silent@7-3"}}, "ends before it begins"),
        ({"faults": {"a1": "silnet@1-3"}}, "silent"),
        ({"faults": {"a1": lambda t: 1}, "rounds": 2}, r"\(round, reader, input, value\)"),
        ({"faults": {"a1": lambda *_: 1}}, "give rounds"),
        ({"faults": {"a1": lambda *_: "no"}, "rounds": 2}, "returned 'no' in round 0"),
    ],
)
def test_bad_arguments_say_what_was_expected(arguments, words):
    with pytest.raises(tocsin.InputError, match=words):
        tocsin.simulate(SITE, **arguments)


def test_a_fault_holds_in_its_rounds_alone():
    run = tocsin.simulate(CHAIN, [0], {"a1": "stuck1@3-4"})
    assert run.X[:, 0, 0].tolist() == [0, 0, 0, 1, 1, 0, 0, 0]
    assert run.disagreement == [0, 0, 0, 0, 1, 2, 1, 0] and run.agreed
    assert (run.faults, run.faults_at(4)) == ({}, {"a1": "stuck1"})


def test_a_batch_and_a_page_refuse_a_fault_with_rounds(tmp_path):
    faults = {"a1": "silent@1-2"}
    with pytest.raises(tocsin.InputError, match="no fault with rounds"):
        tocsin.simulate_batch(CHAIN, [[1]], [faults])
    with pytest.raises(tocsin.InputError, match="no fault with rounds"):
        tocsin.report(tocsin.plan(CHAIN, method="self"), tmp_path / "page.html", faults=faults)


def test_an_agent_is_judged_while_it_is_sound():
    run = tocsin.simulate(CHAIN, [1], {"a3": "stuck0@1-1"})
    assert run.disagreement == [3, 1, 1, 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["stuck0", "invert", "two-faced", "silent", "sensor"])
@pytest.mark.parametrize("delay", [0, 2])
def test_a_late_fault_ends_as_a_lasting_one_and_a_past_one_leaves_no_trace(method, kind, delay):
    plan = tocsin.plan(SITE, 1, method)
    if (method, kind) == ("signed", "two-faced"):
        delay = 0  # or which of its two readings an agent keeps would be luck

    def end(faults):
        return tocsin.simulate(plan, [1, 0], faults, delay=delay).X[-1]

    both = {"a2": kind, "a3": kind}
    assert not np.array_equal(end(both), end({}), equal_nan=True)
    late, past = (dict.fromkeys(both, kind + span) for span in ("@9-", "@2-9"))
    assert np.array_equal(end(late), end(both), equal_nan=True)
    assert np.array_equal(end(past), end({}), equal_nan=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kind", "said"), [("stuck0", False), ("silent", None)])
def test_a_function_can_do_what_a_named_fault_does(method, kind, said):
    plan = tocsin.plan(SITE, 0, method)
    named, written = (
        tocsin.simulate(plan, [1, 1], {"a2": fault}, rounds=12) for fault in (kind, lambda *_: said)
    )
    assert named.disagreement == written.disagreement
    assert np.array_equal(*(np.delete(r.X, 1, axis=1) for r in (named, written)), equal_nan=True)


def test_an_adversary_chooses_by_round_and_reader():
    star = tocsin.Site.from_matrices([[0, 0, 0], [1, 0, 0], [1, 0, 0]], [[1], [0], [0]])
    script = [0, 1, 0, 1]

    def liar(round, reader, input, value):
        return script[round] if reader == "a2" else value

    run = tocsin.simulate(star, [1], {"a1": liar}, rounds=3)
    assert run.X[:, 1:, 0].T.tolist() == [[0, 0, 1, 0], [0, 0, 1, 1]]
    assert run.rounds is None and run.faults == {"a1": "adversary"}
