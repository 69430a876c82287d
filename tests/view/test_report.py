"""The report, driven through its own controls in headless Chromium."""

import random
from contextlib import contextmanager
from dataclasses import replace

import pytest
from accessible import assert_accessible
from browser import LAPTOP, PHONE, offline, scrolls_sideways, tab_to
from reference import counting_site, random_site
from report_floor import FLOOR, agent, click_floor

import tocsin
from tocsin.errors import InputError, listing
from tocsin.model import FAULTS
from tocsin.view.report import linear_plan, write_report
from tocsin.view.states import snapshot

DETERMINISTIC = [fault for fault in FAULTS if fault != "random"]
READ = """() => [...document.querySelectorAll(".rule")].map((panel, side) => ({
    error: Number(panel.querySelector(".error").textContent),
    states: [...panel.querySelectorAll(".node")].map((node) => node.dataset.state),
    beliefs: [...document.querySelector("#beliefs").rows].map((r) => r.cells[side + 1].textContent),
}))"""


@pytest.fixture
def opened(browser, tmp_path):
    @contextmanager
    def report(plan, viewport=LAPTOP, **opening):
        path = tmp_path / "report.html"
        write_report(plan, path, **opening)
        with offline(browser, path, viewport) as page:
            yield page

    return report


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    path = tmp_path_factory.mktemp("floor") / "floor.yaml"
    path.write_text(FLOOR)
    return tocsin.plan(tocsin.load(path))


def in_python(plan, run, round):
    round = min(round, len(run.disagreement) - 1)
    states, beliefs = snapshot(plan, run, round).states, []
    for state, held in zip(states, run.estimates(round).values(), strict=True):
        true, unknown = (listing([n for n in held if held[n] is v]) for v in (True, None))
        beliefs.append(f"{state}; true: {true or 'none'}" + (unknown and f"; unknown: {unknown}"))
    return {"error": run.disagreement[round], "states": states, "beliefs": beliefs}


def assert_plays_as_python(page, plan, **scenario):
    plans = linear_plan(plan.site), plan
    runs = [tocsin.simulate(each, **scenario) for each in plans]
    last = max(len(run.disagreement) for run in runs) - 1
    assert page.text_content("#clock") == f"Round {last} of {last}"
    for run, badge in zip(runs, page.locator(".rule .badge").all_text_contents(), strict=True):
        assert f"{'All agree' if run.agreed else 'No agreement'} from round {run.rounds} " in badge
    if page.get_attribute("#numbers", "open") is None:
        page.click("#numbers summary")
        page.wait_for_selector("#beliefs tr")
    page.focus("#round")
    page.keyboard.press("Home")
    page.focus("#step")
    for round in range(last + 1):
        expected = [in_python(each, run, round) for each, run in zip(plans, runs, strict=True)]
        assert page.evaluate(READ) == expected, (round, scenario)
        page.keyboard.press("Enter")


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "method"), [(1, "relay"), (2, "direct"), (5, "relay")])
def test_a_network_plays_as_in_python(opened, seed, method):
    decisions = {
        "both": "u1 and not u2",
        "odd": "u1 xor u3",
        "most": "atleast(2, u1, u2, u3)",
        "any": "u2 or u3",
        "always": "u4 or not u4",
    }
    site = random_site(seed, 1, inputs=4, decisions=decisions)
    plan, rng = tocsin.plan(site, method=method), random.Random(seed)
    with opened(plan) as page:
        page.check("#beyond")
        for fault in DETERMINISTIC:
            page.click("#clear")
            inputs = {name: rng.random() < 0.5 for name in site.inputs}
            for name in filter(inputs.get, inputs):
                page.get_by_role("checkbox", name=name).check()
            kinds = fault, rng.choice(DETERMINISTIC)
            faults = dict(zip(rng.sample(site.names, 2), kinds, strict=True))
            for name, kind in faults.items():
                page.select_option("#fault", kind)
                page.select_option("#agent", label=name)
                page.click("#break")
            assert_plays_as_python(page, plan, inputs=inputs, faults=faults)


@pytest.mark.slow
def test_sensors_trip_one_at_a_time_as_in_python(opened):
    decisions = {"alarm": "u1 and not lost(u2)", "jammed": "lost(u1)", "other": "u2"}
    sites = (counting_site(seed, 1, decisions=decisions) for seed in range(999))
    site = next(s for s in sites if (s.inputs["u1"].need, len(s.inputs["u1"].seen_by)) == (2, 4))
    site = replace(site, inputs={**site.inputs, "u1": replace(site.inputs["u1"], hold=30)})
    plan, (a, b, c, _) = tocsin.plan(site), site.inputs["u1"].seen_by
    inputs = {f"u1@{a}": True, f"u2@{site.inputs['u2'].seen_by[0]}": True}
    with opened(plan, inputs=inputs) as page:
        assert "needs 2 of 4 within 30 s" in page.text_content("fieldset")
        assert "2 of 4 within 30 s" in page.text_content("#route-facts")
        assert page.get_by_role("checkbox", name=f"u1@{a}", exact=True).is_checked()
        assert_plays_as_python(page, plan, inputs=inputs)
        page.get_by_role("checkbox", name=f"u1@{b}", exact=True).check()
        assert_plays_as_python(page, plan, inputs=inputs | {f"u1@{b}": True})
        page.click("#clear")
        page.get_by_role("checkbox", name="u1", exact=True).check()
        page.get_by_role("checkbox", name=f"u1@{c}", exact=True).uncheck()
        inputs, faults = {"u1": True, f"u1@{c}": False}, {}
        page.select_option("#fault", "silent")
        page.check("#beyond")
        for name in dict.fromkeys([a, b, *site.inputs["u2"].seen_by[:2]]):
            page.select_option("#agent", label=name)
            page.click("#break")
            faults[name] = "silent"
            assert_plays_as_python(page, plan, inputs=inputs, faults=faults)
        assert tocsin.simulate(plan, inputs, faults).truth["jammed"]


@pytest.mark.slow
def test_a_floor_plays_as_in_python(opened, floor):
    site, intruders = floor.site, [(3, 4.4), (13.2, 3.6)]
    with opened(floor) as page:
        for point in intruders:
            click_floor(page, site, *point)
        assert_plays_as_python(page, floor, intruders=intruders)
        for number, fault in enumerate(DETERMINISTIC):
            page.select_option("#fault", fault)
            agent(page, number).click()
            faults = {site.names[number]: fault}
            assert_plays_as_python(page, floor, intruders=intruders, faults=faults)
            agent(page, number).click()
        click_floor(page, site, *intruders.pop())
        click_floor(page, site, 10.5, 4)
        assert "not on the open floor" in page.text_content("#notice")
        assert_plays_as_python(page, floor, intruders=intruders)


def test_the_opening_scene_is_set_and_plays_to_its_end(opened, floor):
    scene = {"intruders": [(3, 4.4)], "faults": {"a": "sensor"}}
    with opened(floor, **scene) as page:
        assert_plays_as_python(page, floor, **scene)
        end = page.text_content("#clock")
        page.click("#play")
        assert page.text_content("#clock") != end
        page.wait_for_selector("#play:text('Play')")
        assert page.text_content("#clock") == end


def test_a_random_fault_unsettles_only_the_linear_rule(opened, floor):
    linear = linear_plan(floor.site)
    faults = next(
        faults
        for name in floor.site.names
        if tocsin.simulate(linear, faults=(faults := {name: "random"})).rounds is None
    )
    with opened(floor, faults=faults) as page:
        first, second = page.locator(".rule .badge").all_text_contents()
        assert "Never settles" in first and "All agree" in second


@pytest.mark.slow
def test_the_keyboard_alone_does_everything(opened, floor):
    with opened(floor) as page:
        press = page.keyboard.press
        tab_to(page, "#fault")
        press("ArrowDown")
        tab_to(page, ".rule .map-frame")
        for key in ["ArrowLeft"] * 8 + ["ArrowUp", "Enter"]:
            press(key)
        assert "Intruder at 4.5, 4.4" in page.text_content("#chips")
        tab_to(page, ".node", most=1)
        press("ArrowRight")
        assert page.locator(".rule .layers .sight").first.get_attribute("d")
        assert page.text_content(".belief").startswith("b: right; true: ")
        press("Enter")
        assert_plays_as_python(page, floor, intruders=[(4.544, 4.432)], faults={"b": "silent"})
        tab_to(page, "#input")
        press("ArrowDown")
        assert page.get_attribute("#routes-map .layers .route", "d")
        tab_to(page, "#chips button")
        press("Enter")
        assert "Intruder" not in page.text_content("#chips")


def test_clicking_a_zone_shows_its_observers(opened, floor):
    site = floor.site
    zone = next(event for event in site.inputs.values() if event.area.contains((3, 4.4)))
    with opened(floor) as page:
        click_floor(page, site, 3, 4.4, "#routes-map")
        shown = page.locator("#routes-map [data-state=observer] text").all_text_contents()
        assert sorted(shown) == sorted(zone.seen_by)
        assert page.locator("#left-out").count() == 0


def test_cuts_and_advice_are_given_when_agents_are_left_out(opened):
    links = [[a != b and (max(a, b) < 4 or min(a, b) > 1) for a in range(5)] for b in range(5)]
    plan = tocsin.plan(tocsin.Site.from_matrices(links, [1, 1, 1, 0, 0], gamma=1))
    with opened(plan) as page:
        assert page.locator("#cuts li").all_text_contents() == tocsin.explain(plan, "u1")
        links = [f"Link {a} and {b}" for a, b in tocsin.advise(plan).add_links]
        assert page.locator("#advice li").all_text_contents() == links != []
        assert page.locator("#routes-map [data-state=left-out] text").all_text_contents() == ["a5"]
        assert page.locator("#routes-map .cut").count() == 2


def test_a_plan_without_tolerance_is_not_called_robust(opened):
    with opened(tocsin.plan(random_site(1, 0))) as page:
        assert "Robust rule" not in page.inner_text("body")
        assert "tolerates no fault" in page.inner_text("body")


def test_the_linear_rule_keeps_the_zones_and_drops_every_tolerance(floor):
    inputs = {name: replace(event, gamma=1) for name, event in floor.site.inputs.items()}
    linear = linear_plan(replace(floor.site, inputs=inputs))
    assert [e.area for e in linear.site.inputs.values()] == [e.area for e in inputs.values()]
    assert max(route.widths.max() for route in linear.routes.values()) == 1


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE])
def test_awkward_names_stay_text_and_fit(opened, viewport):
    names = ["</script><b>x", "<!--<script>", '"><img src=x>', "{{ 7*7 }}", "__proto__", "w" * 150]
    site = tocsin.Site.from_matrices(
        [[1] * 6] * 6, [[1, 1]] * 2 + [[1, 0]] + [[0, 0]] * 3, gamma=1, agents=names
    )
    inputs = dict(zip([names[0], names[-1]], site.inputs.values(), strict=True))
    site = replace(site, inputs=inputs, decisions={}, name="</title><b>&amp;")
    with opened(tocsin.plan(site), viewport, faults={names[2]: "silent"}) as page:
        assert page.text_content("h1") == site.name
        assert page.locator("#routes-map .node text").all_text_contents() == names
        assert page.locator("#agent option").all_text_contents() == names
        assert names[2] in page.text_content("#chips")
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
        assert not scrolls_sideways(page)


def test_a_phone_can_zoom_in(opened, floor):
    with opened(floor, PHONE) as page:
        walls = page.locator(".rule .walls").first
        before = walls.bounding_box()["width"]
        page.select_option("#trial-zoom", "8")
        assert walls.bounding_box()["width"] > 7 * before
        assert not scrolls_sideways(page)


@pytest.mark.parametrize(
    ("opening", "cause"),
    [
        ({"inputs": {"nowhere": True}}, "unknown input"),
        ({"input": "nowhere"}, "unknown input"),
        ({"faults": {"a": "tired"}}, "unknown fault"),
        ({"faults": {"zz": "silent"}}, "unknown agent"),
        ({"intruders": [(10.5, 4)]}, "floor"),
    ],
)
def test_a_bad_opening_scene_writes_nothing(floor, tmp_path, opening, cause):
    with pytest.raises(InputError, match=cause):
        write_report(floor, tmp_path / "report.html", **opening)
    assert list(tmp_path.iterdir()) == []


def test_the_command_says_whether_the_plan_is_complete(cli, tmp_path):
    (tmp_path / "pair.yaml").write_text("links: [[a, b]]\ninputs: {door: [a]}\n")
    assert cli("report", "pair.yaml", "-o", "pair.html")[:2] == (0, "Wrote pair.html\n")
    assert cli("report", "pair.yaml", "-o", "pair.svg", "--gamma", 1, "--input", "door").status == 1
    assert cli("report", "pair.yaml", "-o", "pair.jpg").status == 2
    assert cli("report", "pair.yaml", "-o", "pair.png", "--input", "dor").status == 2
    assert cli("report", "pair.yaml", "-o", "pair.yaml").status == 2
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".html", ".svg", ".yaml"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 5])
def test_agents_that_need_nothing_are_bystanders_as_in_python(opened, seed, tmp_path):
    site = random_site(seed, 1, decisions={"both": "u1 and u2", "one": "u1"})
    site = replace(site, needed_by=site.names[:2], audiences={"one": site.names[2:3]})
    plan, scenario = tocsin.plan(site), {"inputs": {"u1": True}, "faults": {"a1": "stuck1"}}
    idle = len(site.agents) - 3
    with opened(plan, input="u2", **scenario) as page:
        assert_plays_as_python(page, plan, **scenario)
        assert page.locator(".rule .node[data-state=bystander]").count() == 2 * idle > 0
        assert page.locator("#routes-map [data-state=left-out]").count() == len(
            plan.unreached("u2")
        )
        assert "Needed bya1 and a2" in page.text_content("#route-facts")
    tocsin.draw(plan, picture := tmp_path / "route.svg", input="u2")
    assert "does not need it" in picture.read_text()
    assert ("left out" in picture.read_text()) == bool(plan.unreached("u2"))


def test_the_page_passes_axe(opened, floor):
    plan = tocsin.plan(replace(floor.site, gamma=2))
    with opened(plan, intruders=[(3, 4.4)], faults=dict.fromkeys("abe", "invert")) as page:
        agent(page, 2).click()
        assert page.locator("#left-out").count() == 1
        assert_accessible(page)
