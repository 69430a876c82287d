import json

import numpy as np
import pytest

from tocsin.formats import load, plan_text, save
from tocsin.model import Agent, Claims, Input, Links, Plan, Route, Site


@pytest.fixture
def document(samples):
    return json.loads((samples / "plan-v1.json").read_text("utf-8"))


@pytest.fixture
def reopen(site_of):
    return lambda document: site_of(json.dumps(document), "plan.json")


@pytest.mark.parametrize("seed", range(10))
def test_a_saved_plan_comes_back_the_same(tmp_path, seed):
    random = np.random.default_rng(seed)
    names = ["007", 'say "hi"', "back\\slash", "Küche 😀", "sensor", " pad "]
    site = Site(
        {name: Agent(tuple(random.normal(size=2) * 10.0**seed)) for name in names},
        Links(6, *random.integers(0, 6, (2, 2 * seed))),
        {"u": Input(("007",)), "v w": Input((), 1), "unused": Input(("sensor",), 3)},
        {"y": 'u xor "v w"'},
        gamma=seed % 3,
    )
    routes = {"v w": Route.from_bits(6, [], {}, cuts={2: (1, 0), 1: ()})}
    bits = [(0, [])] + [(b % 6, random.integers(0, b, random.choice([1, 3]))) for b in range(1, 9)]
    routes["u"] = Route.from_bits(6, bits, {0: 6, 2: 8})
    plan = Plan(site, routes, "direct")
    save(plan, tmp_path / "saved")
    back = load(tmp_path / "saved")
    assert back.site == site
    for name, route in routes.items():
        for part in "holder", "start", "parents", "estimate":
            assert np.array_equal(getattr(back.routes[name], part), getattr(route, part))
        assert back.routes[name].cuts == route.cuts
    assert plan_text(back) == plan_text(plan) == (tmp_path / "saved").read_text("utf-8")


def test_the_document_is_the_file(document, reopen):
    assert json.loads(plan_text(reopen(document))) == document


def test_claims_are_optional_and_are_not_judged(document, reopen):
    for key in "rounds", "messages", "unreached", "unconfirmed":
        del document["routes"]["hall"][key]
    document["routes"]["back door"]["rounds"] = 99
    document["site"]["links"] = []
    plan = reopen(document)
    assert plan.routes["hall"].claims == Claims()
    assert plan.routes["back door"].claims.rounds == 99


def test_without_a_site_gamma_the_largest_stands(document, reopen):
    site = document["site"]
    del site["gamma"], site["name"], site["inputs"]["back door"]["own_gamma"]
    read = reopen(document).site
    assert (read.name, read.gamma) == ("plan", 1)
    assert [event.gamma for event in read.inputs.values()] == [None, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 99, "new": 0', "upgrade Tocsin"),
        ('"tocsin-plan"', '"other"', "a plan file has 'tocsin-plan'"),
        ('"direct"', '"direkt"', "did you mean 'direct'?"),
        ('["no", "porch"]', '["no", "porc"]', "site.links[9]: unknown agent 'porc'"),
        ("[0, 1, 2]", "[0, 1]", "routes.hall.bits[3]: bit 3 has 2 sources"),
        ("[0, 1, 2]", "[0, 1, 3]", "routes.hall.bits[3]: it reads 3"),
        ("[0, 1, 2]", "[0, true, 2]", "routes.hall.bits[3]: it reads true"),
        ("[0, 1, 2]", "[4294967296]", "routes.hall.bits[3]: it reads 4294967296"),
        ("[0, 1, 2]", "[]", "routes.hall.bits[3].from: expected 'sensor'"),
        ('"from": [0, 1, 2]', '"form": [0]', "did you mean 'from'?"),
        ('"agent": "no"', '"agent": "noo"', "routes.hall.bits[3].agent: unknown agent"),
        ('"no": 3', '"no": 4', "routes.hall.estimate.no: expected the number of a bit"),
        ('"no": 3', '"no": -1', "routes.hall.estimate.no: expected the number of a bit"),
        ('"no": 3', '"no": 3, "no": 2', "repeated"),
        ('["attic"]', '["atic"]', "routes.hall.unreached[0]: unknown agent"),
        ('"rounds": 2', '"round": 2', "routes.hall: unknown key 'round'"),
        ('"rounds": 2', '"rounds": 2,', "not valid JSON"),
    ],
)
def test_faults_are_located(samples, refusal, old, new, cause):
    text = (samples / "plan-v1.json").read_text("utf-8")
    error = refusal(text.replace(old, new, 1), "edited")
    assert cause in error.cause
    assert error.line == text[: text.index(old)].count("\n") + 1


def test_a_needed_route_cannot_be_left_out(document, refusal):
    del document["routes"]["hall"]
    assert "'hall', which has no route" in refusal(json.dumps(document)).cause
