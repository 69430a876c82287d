import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tocsin.protocol.codec import DecodeError, RawJson, decode, encode
from tocsin.timing import Timing


class Pin(NamedTuple):
    gpio: int
    invert: bool = False


@dataclass(frozen=True)
class Topic:
    topic: str

    def __post_init__(self):
        if not self.topic:
            raise ValueError("its topic is empty")


@dataclass(frozen=True)
class Sample:
    key: bytes
    broker: str | None
    sensors: Mapping[str, Pin | Topic] = field(default_factory=dict)
    seconds: float = math.inf
    words: Sequence[str] | None = None
    names: frozenset[str] = frozenset()
    pair: tuple[int, str | int] = (0, "")
    version: Literal[1, 2] = 1
    timing: Timing | None = None
    rule: RawJson | None = None


LEAST = {"key": "00ff", "broker": None}
WHOLE = Sample(
    b"\0",
    "h",
    {"door": Pin(4, True), "hall": Topic("t")},
    2.5,
    (),
    frozenset("ba"),
    (1, 2),
    2,
    Timing.of(),
    RawJson({"bits": [[None]]}),
)


def test_a_value_comes_back_through_json():
    assert decode(Sample, json.loads(json.dumps(encode(WHOLE)))) == WHOLE
    assert encode(WHOLE)["names"] == ["a", "b"]


def test_defaults_are_left_out_and_unknown_keys_are_ignored():
    least = decode(Sample, LEAST | {"later": 1})
    assert encode(least) == LEAST
    assert encode(replace(least, words=())) == LEAST | {"words": []}


def test_the_times_that_version_1_lacks_are_derived():
    timing = Timing.of(heartbeat=0.25)
    first = {
        key: seconds for key, seconds in vars(timing).items() if key not in ("stuck", "warmup")
    }
    assert decode(Timing, first) == timing


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"key": "0 0ff"}, "key is not hexadecimal text"),
        ({"key": "00 ff"}, "key is not hexadecimal text"),
        ({"broker": 1}, "broker is not text"),
        ({"sensors": []}, "sensors is not an object"),
        ({"sensors": {"door": {}}}, "sensors.door has no gpio or topic"),
        ({"sensors": {"a\nb": 1}}, r"sensors.'a\nb' has no gpio or topic"),
        ({"sensors": {"door": {"gpio": True}}}, "sensors.door.gpio is not a whole number"),
        ({"sensors": {"door": {"gpio": 4.0}}}, "sensors.door.gpio is not a whole number"),
        ({"sensors": {"a": {"gpio": 4, "invert": 0}}}, "sensors.a.invert is not true or false"),
        ({"sensors": {"door": {"topic": ""}}}, "sensors.door is wrong: its topic is empty"),
        *(
            ({"seconds": junk}, "seconds is not a finite number")
            for junk in (math.nan, math.inf, 10**400, True, "1", None)
        ),
        ({"words": "on"}, "words is not a list"),
        ({"words": ["on", 1]}, "words.1 is not text"),
        ({"pair": [1]}, "pair is not a list of 2"),
        ({"version": True}, "version is not 1 or 2"),
        ({"timing": {}}, "timing.heartbeat is missing"),
        ({"timing": encode(Timing.of()) | {"hold": -1}}, "timing is wrong: hold is -1"),
        ({"rule": []}, "rule is not an object"),
    ],
)
def test_an_error_names_the_place(change, message):
    with pytest.raises(DecodeError, match=f"^{re.escape(message)}"):
        decode(Sample, LEAST | change)


KEYS = st.sampled_from([*encode(WHOLE), "gpio", "topic"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=5,
)


@given(KEYS, JSON)
def test_any_json_is_refused_or_read_as_what_would_be_written(key, junk):
    try:
        value = decode(Sample, encode(WHOLE) | {key: junk})
    except DecodeError as error:
        assert str(error).startswith(key)
    else:
        assert json.dumps(encode(decode(Sample, encode(value)))) == json.dumps(encode(value))
