"""Whatever a file holds, it is read or refused with an `InputError` that names it."""

import json
import random
import re

import pytest

from tocsin.errors import InputError
from tocsin.formats import EXPORT_FORMATS, export, load
from tocsin.model import Plan

TRIALS = 150
SCRAPS = [
    *"[]{}:,;\"'#&*!|<>-\t\n\\ \0\x85",
    *("", "null", "true", "[]", "{}", "-1", "1e999", "9" * 30, "<<: ", "&a ", "*a", "? ", "NaN"),
    *('"\\ud800"', '"\\u0000"', "&#xD800;", "&#0;", "²", "sep=", "%", "name", "x", "src", "node"),
]
VALUES = [None, True, -1, 2**70, 1.5, "", "\ud800", "\0", "no", [], {}, [[]], [None], {"": {}}]
LINK_FILES = {
    "t.csv": 'Title\nsrc;dst;pdr\n"a";b;0,5\nb;c;1\n',
    "t.txt": "a b 0.5\nb c 1\n",
    "g.gml": 'graph [ directed 1 node [ id 1 label "a" x 1 y 2 ] edge [ source 1 target 1 ] ]',
    "g.json": '{"nodes": [{"id": 1, "x": 1, "y": 2}], "links": [{"source": 1, "target": 1}]}',
    "g.graphml": '<graphml><key id="x"><default>1</default></key><graph><node id="a">'
    '<data key="y">2</data></node><edge source="a" target="a"/></graph></graphml>',
}


def damaged(text, rng):
    tokens = re.findall(r'"[^"]*"|\w+|\s+|.', text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 1)] = [rng.choice(rng.choice([SCRAPS, tokens]))]
    return "".join(tokens)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def is_refused(path):
    try:
        loaded = load(path)
    except InputError as error:
        assert error.file
        return True
    if isinstance(loaded, Plan):
        assert all(export(loaded, kind).encode() for kind in EXPORT_FORMATS)
    return False


@pytest.mark.parametrize("name", ["site.yaml", "plan-v1.json"])
def test_damaged_text(samples, put, name):
    rng, text = random.Random(name), (samples / name).read_text("utf-8")
    put("links.csv", (samples / "links.csv").read_bytes())
    assert sum(is_refused(put(name, damaged(text, rng))) for _ in range(TRIALS))


@pytest.mark.slow
@pytest.mark.parametrize("key", ["agents", "links"])
@pytest.mark.parametrize("name", LINK_FILES)
def test_damaged_tables_and_graphs(put, key, name):
    rng, site, refused = random.Random(name), put("site.yaml", f"{key}: {name}"), 0
    for _ in range(TRIALS):
        put(name, damaged(LINK_FILES[name], rng))
        refused += is_refused(site)
    assert refused


@pytest.mark.parametrize("kind", ["site", "plan"])
def test_values_of_the_wrong_kind(samples, put, kind):
    rng, refused = random.Random(kind), 0
    for _ in range(TRIALS):
        document = json.loads((samples / "plan-v1.json").read_text("utf-8"))
        if kind == "site":
            document = document["site"]
            document["links"] = {"pairs": [["no", "007"]], "range": 5, "file": None}
            document["links"]["matrix"] = [[0] * 5 for _ in range(5)]
            del document["inputs"]["back door"]["own_gamma"]
        holder, key = rng.choice(list(places(document)))
        holder[key] = rng.choice(VALUES)
        refused += is_refused(put("file.json", json.dumps(document)))
    assert refused
