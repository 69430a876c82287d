"""What an agent remembers for its live page."""

from tocsin.live.recent import MOST_EVENTS, RecentEvents
from tocsin.protocol import Change, Trouble


def told(recent):
    return [(event["name"], event["value"]) for event in recent.events][1:]


def test_a_neighbour_is_news_only_once_it_has_been_met():
    recent = RecentEvents()
    for state in "silent", "ok", "ok", "silent", "silent", "ok":
        recent.neighbours({"hall": state})
    assert told(recent) == [("hall", "silent"), ("hall", "ok")]


def test_trouble_is_told_when_it_begins_changes_and_ends():
    recent = RecentEvents()
    for whys in ["stuck"], ["stuck"], ["dead"], [], []:
        recent.trouble([Trouble("hall", "motion", why) for why in whys])
    assert told(recent) == [("motion", "stuck"), ("motion", "dead"), ("motion", "ok")]


def test_only_the_latest_are_kept():
    recent = RecentEvents()
    for number in range(2 * MOST_EVENTS):
        recent.decided(Change(str(number), True, {}))
    assert [int(event["name"]) for event in recent.events] == [*range(MOST_EVENTS, 2 * MOST_EVENTS)]
