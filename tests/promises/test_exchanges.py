"""Released devices, keypads and keepers keep talking to newer agents."""

import pytest
from promises.exchanges import EXCHANGES, recorded

pytestmark = pytest.mark.parametrize("name", EXCHANGES)


def test_released_frames_are_read_the_same(name):
    frames = (bytes.fromhex(event["frame"]) for event in recorded(name) if "frame" in event)
    assert list(EXCHANGES[name](frames)) == recorded(name)


def test_the_same_bytes_are_written(name):
    assert list(EXCHANGES[name]()) == recorded(name)
