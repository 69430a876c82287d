"""Merging the keepers' logs."""

from tocsin.deploy.operate.log import Line, lines_of, merge

STORY = [(0, "started"), (100, "armed_away"), (170, "triggered"), (200, "disarmed")]
STORY += [(203, "armed_away"), (205, "disarmed"), (900, "started"), (950, "armed_home")]


def log(story=STORY, early=0, who="ann"):
    """`early` is how far the clock was off before the last start."""
    return [Line(at + early * (at < 900), event, who, ()) for at, event in story]


def told(**logs):
    return [(round(one.time), one.event, len(one.keepers)) for one in merge(logs, 2, ["hall"])]


def test_a_clock_that_a_power_cut_moved_splits_no_event():
    found = told(a=log(early=-5000), b=log(), c=log(who="ann at hall"))
    assert found == [(at, event, 3) for at, event in STORY]


def test_what_one_keeper_says_alone_is_not_attested_however_often():
    odd = log([*STORY, (960, "disarmed"), (960, "disarmed")])
    events = merge({"a": odd, "b": log(), "c": log(STORY[:4])}, 2, [])
    assert [(one.event, one.keepers) for one in events if not one.attested] == [
        ("disarmed", ["a"])
    ] * 2
    assert len(events) == len(STORY) + 2


def test_another_name_or_another_day_is_another_event():
    assert {count for *_, count in told(a=log(), b=log(who="bo"))} == {1}
    assert len(told(a=log([(0, "disarmed")]), b=log([(500, "disarmed")]))) == 2


def test_answers_are_put_on_this_clock_and_made_safe():
    entries = [{"time": 40, "event": "a\x1b[2J", "who": 3, "zones": ["door", {}]}, None]
    entries += [{"time": bad, "event": "x"} for bad in (float("nan"), 10**400, "1", None)]
    assert lines_of({"now": 50, "entries": entries}, 1000) == [Line(990, "a?[2J", None, ("door",))]
    assert lines_of({"entries": []}, 0) is None and lines_of([], 0) is None
