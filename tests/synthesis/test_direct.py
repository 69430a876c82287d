import numpy as np
import pytest
import reference
from scipy import sparse

import tocsin
from tocsin.model import Route


@pytest.mark.slow
@pytest.mark.parametrize("gamma", range(4))
def test_direct_matches_set_iteration(gamma, either_way):
    voters = 0
    for seed in range(100):
        site = reference.random_site(seed, gamma, most=18)
        for name, route in tocsin.plan(site, method="direct").routes.items():
            expected, depth = reference.layers(site, name), route.depth
            assert expected == {
                agent: (depth[bit], route.holder[route.parents_of(bit)].tolist())
                for agent, bit in enumerate(route.estimate)
                if bit >= 0
            }
            checked = Route(route.holder, route.start, route.parents, route.estimate)
            assert (checked.rounds, checked.messages) == (route.rounds, route.messages)
            voters += route.rounds > 2
    assert voters > 30


@pytest.mark.parametrize("gamma", range(3))
def test_the_papers_matrices_fit_together(gamma):
    for seed in range(40):
        site = reference.random_site(seed, gamma)
        found = tocsin.reachability(site, "u1")
        assert set(np.flatnonzero(found.reachable)) == set(reference.layers(site, "u1"))
        assert not (found.C_star & ~site.C).any()
        assert (found.C_star.sum(axis=1) == found.r * (found.layer > 1)).all()
        assert (found.R_r.any(axis=1) == found.reachable).all()
        assert (found.R.any(axis=1) == tocsin.reachability(site, "u1", 0).reachable).all()
        assert (found.triangular[0] == found.P.T @ found.C_star @ found.P).all()
        assert not np.triu(found.triangular[0]).any()


@pytest.mark.parametrize("gamma", [0, 1])
def test_reordering_a_large_site_in_memory_changes_nothing(gamma, monkeypatch):
    rng = np.random.default_rng(gamma)
    site = tocsin.Site.from_matrices(rng.random((200, 200)) < 0.05, np.arange(200) % 9 == 0)
    monkeypatch.setattr("tocsin.synthesis.layers._WORTH_REORDERING", 0)
    route = tocsin.plan(site, gamma, "direct").routes["u1"]
    expected = reference.layers(site.with_gamma(gamma), "u1")
    assert len(expected) > 150
    assert {a: route.holder[route.parents_of(b)].tolist() for b, a in enumerate(route.holder)} == {
        agent: parents for agent, (_, parents) in expected.items()
    }


def test_a_deep_chain_is_planned_and_proved():
    n = 100_000
    plan = tocsin.plan(tocsin.Site.from_matrices(sparse.eye_array(n, k=-1), np.arange(n) == 0))
    assert (plan.rounds, plan.messages, tocsin.verify(plan).ok) == (n, n - 1, True)


def test_reasons_name_the_agents_and_the_cause():
    C = np.zeros((6, 6))
    C[3, :3] = C[4, 2:4] = 1
    V = np.array([[1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 0, 0], [0] * 6]).T
    plan = tocsin.plan(tocsin.Site.from_matrices(C, V), gamma=1, method="direct")
    assert tocsin.explain(plan, "u1") == [
        "a5 hears only 2 agents served for u1, and γ = 1 takes 3",
        "a6 hears no agent served for u1",
    ]
    assert "seen only by a1 and a2" in tocsin.explain(plan, "u2")[0]
    assert tocsin.explain(plan, "u3") == ["no node sees u3"]
