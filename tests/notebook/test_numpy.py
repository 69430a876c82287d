"""NumPy's values stand wherever Python's do."""

import networkx
import numpy as np
import pytest

import tocsin

C, V = [[0, 0, 0, 0]] * 3 + [[1, 1, 1, 0]], [1, 1, 1, 0]


@pytest.fixture
def plan():
    return tocsin.plan(tocsin.Site.from_matrices(C, V, gamma=1, name="n"), method="direct")


def test_a_plan_is_the_same(plan, tmp_path):
    site = tocsin.Site.from_matrices(
        np.array(C), np.array(V, bool), inputs=np.array(["u1"]), name=np.str_("n")
    )
    same = tocsin.plan(site, np.int8(1), np.str_("direct"))
    tocsin.save(plan, tmp_path / "a.json")
    tocsin.save(same, tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    assert repr(same) == repr(plan)


def test_observers_of_a_graph():
    inputs = {np.str_("one"): np.int64(2), "two": np.arange(2)}
    site = tocsin.Site.from_networkx(networkx.path_graph(3), inputs)
    assert [event.seen_by for event in site.inputs.values()] == [("2",), ("0", "1")]


@pytest.mark.parametrize("true", [np.True_, np.uint8(1), np.array(True)])
@pytest.mark.parametrize("dtype", [object, "i8,U5,?"])
def test_a_run_is_the_same(plan, true, dtype):
    events, options = [(4, "u1", False)], {"rounds": 9, "seed": 3, "loss": 0.25, "delay": 1}
    expected = tocsin.simulate(plan, {"u1": True}, events=events, **options)
    narrow = {k: (np.float32 if k == "loss" else np.int8)(v) for k, v in options.items()}
    run = tocsin.simulate(plan, {np.str_("u1"): true}, events=np.array(events, dtype), **narrow)
    assert run.disagreement == expected.disagreement and any(run.disagreement)


def test_a_batch_takes_an_array_of_faults(plan):
    faults = np.array([{"a1": "stuck1", "a2": "stuck1"}, {}])
    assert tocsin.simulate_batch(plan, np.zeros((2, 1)), faults).agreed.tolist() == [False, True]


def test_a_narrow_integer_does_not_overflow(plan):
    assert tocsin.reachability(plan, "u1", np.int8(100)).r == 201


def test_provisioning(plan, tmp_path):
    folders = tocsin.provision(plan, tmp_path / "out", base_port=np.int16(18000), local=np.True_)
    assert len(folders) == 4 and "18000" in (tmp_path / "out" / "agents.json").read_text()


def test_an_array_of_inputs_must_fit(plan):
    with pytest.raises(tocsin.InputError, match="must have the shape"):
        tocsin.simulate(plan, np.array([1, 0]))


def test_an_analysis_takes_a_narrow_float_for_its_time(tmp_path):
    (tmp_path / "switch.bnet").write_text("a, !b\nb, !a\n")
    switch = tocsin.load_map(tmp_path / "switch.bnet")
    found = tocsin.analyze(switch, np.array(["equilibria"]), timeout=np.float32(30))
    assert len(found.equilibria) == 2
