"""What programs can rely on, found by looking at whichever Tocsin is imported.

A surface maps each subject, such as a function or a command, to facts about it. Facts are worded
so that an addition leaves the old ones true. Only a fact that starts with `needs` harms by coming.
"""

import dataclasses
import inspect
import json
import re
from contextlib import chdir, closing
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path
from urllib.parse import urlsplit

from live_site import eventually, free_ports
from promises.cottage import CODES, SAMPLE, ZONES, Cottage
from typer.main import get_command
from typer.testing import CliRunner

import tocsin
from tocsin.cli import app

RECORD = Path(__file__).with_name("released.txt")

_TAUGHT = {
    "tocsin.view.pictures": ["draw", "draw_disagreement", "draw_story"],
    "tocsin.view.report": ["linear_plan"],
}
#: Its constructor takes the simulator's private types, so only `simulate` can make one.
_ONLY_RETURNED = {"Run"}
_PROTOCOLS = {"__bool__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}

_FILES = {
    "site.yaml": """
        agents: [a, b, c, d]
        gamma: 1
        links: {pairs: [[a, d], [b, d], [c, d]]}
        inputs: {hall: [a, b, c]}
        decisions: {alarm: hall}
    """,
    "room.yaml": "floor: {outline: [[0, 0], [4, 0], [4, 3], [0, 3]]}\nlinks: {line_of_sight: true}",
    "hall.yaml": """
        agents:
          a: {sensors: {hall: {history: a}}}
          b: {sensors: {hall: {history: b}}}
          c: {sensors: {hall: {history: c}}}
        gamma: 1
        links: [[a, b], [a, c], [b, c]]
        inputs: {hall: {seen_by: [a, b, c], need: 2, hold: 2}}
    """,
    "morning.csv": """
        time,a,b,c,visitor,owner
        2025-03-01 08:00:00,0,0,0,0,out
        2025-03-01 08:10:00,1,1,0,1,out
        2025-03-01 08:11:00,0,0,0,0,out
        2025-03-01 08:20:00,0,0,1,0,out
        2025-03-01 08:21:00,0,0,0,0,out
        2025-03-01 08:40:00,1,1,0,0,out
        2025-03-01 08:41:00,0,0,0,0,out
        2025-03-01 08:50:00,1,1,1,1,out
        2025-03-01 08:55:00,0,0,0,0,home
        2025-03-01 09:00:00,0,0,0,0,home
    """,
    "swap.bnet": "targets, factors\na, b\nb, a\n",
    "chain.bnet": "targets, factors\na, 1\nb, a\n",
}
#: The names in those files. As keys they are the user's, and are recorded as `*`.
_NAMES = {"a", "b", "c", "d", "hall", "alarm", "bell", *ZONES, *ZONES.values()}
#: Between them, these fill every part of the JSON that may be null.
_QUESTIONS = [
    "plan site.yaml -o plan.json",
    "plan site.yaml --gamma 0 -o linear.json",
    "plan site.yaml --gamma 2",
    "plan site.yaml --method self",
    "verify plan.json",
    "verify linear.json --gamma 1",
    "simulate plan.json --set hall=1",
    "simulate linear.json --batch 32 --faulty 1",
    "advise site.yaml --gamma 2",
    "place room.yaml -o placed.yaml",
    "analyze swap.bnet",
    "analyze chain.bnet",
    "replay hall.yaml morning.csv --truth visitor --tune",
    "replay hall.yaml morning.csv --while owner=out --fault c=silent",
]
_ROUTES = ["GET /", "GET /health", "GET /metrics", "GET /api/status", "POST /api/readings"]


def survey(scratch):
    """Today's surface. Files are written into `scratch`, and agents run on loopback."""
    surface = {}
    with chdir(scratch):
        for name, text in _FILES.items():
            Path(name).write_text(inspect.cleandoc(text) + "\n")
        for part in _library(), _commands(), _answers(), _agent(), _panel():
            for subject, facts in part:
                surface[subject] = list(dict.fromkeys([*surface.get(subject, ()), *facts]))
    return dict(sorted(surface.items()))


def breaches(released, today):
    """A sentence for each way in which `today` would break a program written for `released`."""
    for subject, facts in released.items():
        if subject not in today:
            yield f"{subject} is gone"
            continue
        for fact in facts:
            if fact not in today[subject] and not fact.startswith("needs "):
                yield f"{subject} no longer {fact}"
        for fact in today[subject]:
            if fact not in facts and fact.startswith("needs "):
                yield f"{subject} now {fact}"


def to_text(surface):
    return "".join("\n  ".join([subject, *facts]) + "\n" for subject, facts in surface.items())


def from_text(text):
    surface = {}
    for line in text.splitlines():
        if line.startswith("  "):
            surface[next(reversed(surface))].append(line.strip())
        elif not line.startswith("#"):
            surface[line] = []
    return surface


def signature(function, bound=False):
    parameters = list(inspect.signature(function).parameters.values())[bound:]
    for place, own in enumerate(parameters, 1):
        if own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            yield "takes more arguments" if own.kind is own.VAR_POSITIONAL else "takes any keyword"
            continue
        if own.kind is not own.KEYWORD_ONLY:
            yield f"takes {own.name} as argument {place}"
        if own.kind is not own.POSITIONAL_ONLY:
            yield f"takes {own.name} by keyword"
        if own.default is own.empty:
            yield f"needs {own.name}"
        else:
            yield f"defaults {own.name} to {own.default!r}"


def _library():
    yield "tocsin", [f"exports {name}" for name in tocsin.__all__]
    for name in tocsin.__all__:
        thing = getattr(tocsin, name)
        if inspect.isclass(thing):
            yield from _class(name, thing)
        else:
            yield f"tocsin.{name}", signature(thing)
    for module, names in _TAUGHT.items():
        for name in names:
            if function := getattr(import_module(module), name, None):
                yield f"{module}.{name}", signature(function)
    site = tocsin.load("site.yaml")
    for made in (
        site,
        tocsin.plan(site),
        tocsin.simulate(site, {"hall": True}),
        tocsin.reachability(site, "hall"),
        tocsin.load_map("swap.bnet"),
        tocsin.InputError("a cause"),
    ):
        yield _instance(made)


def _class(name, kind):
    subject = f"tocsin.{name}"
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in tocsin.__all__:
            yield subject, [f"derives from {base.__name__}"]
    own = [base for base in kind.__mro__ if base.__module__ != "builtins"]
    members = {member for base in own for member in vars(base)}
    if members & {"__init__", "__new__"} and name not in _ONLY_RETURNED:
        yield subject, signature(kind)
    if dataclasses.is_dataclass(kind):
        yield subject, ["is a dataclass"]
        members |= {field.name for field in dataclasses.fields(kind)}
    for member in sorted(m for m in members if m in _PROTOCOLS or not m.startswith("_")):
        value = getattr(kind, member, None)
        if not (inspect.isfunction(value) or inspect.ismethod(value)):
            yield subject, [f"has {member}"]
        elif member in _PROTOCOLS:
            yield subject, [f"supports {member}"]
        else:
            plain = inspect.isfunction(inspect.getattr_static(kind, member))
            yield f"{subject}.{member}", signature(value, bound=plain)


def _instance(made):
    names = sorted(name for name in getattr(made, "__dict__", ()) if not name.startswith("_"))
    return f"tocsin.{type(made).__name__}", [f"has {name}" for name in names]


def _commands():
    top = get_command(app)
    yield "command tocsin", _options(top)
    for name, command in top.commands.items():
        yield f"command tocsin {name}", _options(command)


def _options(command):
    place = 0
    for own in command.params:
        if own.param_type_name == "argument":
            place += 1
            names, form = [f"argument {place}"], ""
        else:
            names = sorted([*own.opts, *own.secondary_opts])
            form = " alone" if own.is_flag else " with a value"
        yield from (f"takes {name}{form}" for name in names)
        if own.multiple:
            yield f"takes {names[0]} many times"
        if own.required:
            yield f"needs {names[0]}"
        elif own.default is not None:
            yield f"defaults {names[0]} to {json.dumps(own.default, default=str)}"


def _answers():
    for question in _QUESTIONS:
        yield _ask(question)


def _ask(question, code=None):
    """A command that gives no JSON has no facts, so that all it gave before is reported."""
    words = question.split()
    said = CliRunner().invoke(app, [*words, "--json"], env={"TOCSIN_CODE": code}).stdout
    return f"json of tocsin {words[0]}", _keys(json.loads(said)) if said.startswith("{") else []


def _keys(value, path=""):
    kinds = {bool: "true or false", int: "a number", float: "a number", str: "text"}
    kinds |= {list: "a list", dict: "an object"}
    if path:
        yield f"gives {path}" + ("" if value is None else f" as {kinds[type(value)]}")
    if isinstance(value, dict):
        for key, inner in value.items():
            named = key in _NAMES or path.endswith((".causes", ".holds"))
            yield from _keys(inner, f"{path}.{'*' if named else key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def _agent():
    yield _ask(f"provision site.yaml -o live --base-port {free_ports(8)}")
    roster = json.loads(Path("live/agents.json").read_text())
    yield "file agents.json", _keys(roster)
    with tocsin.Node("live/a") as node:
        yield _instance(node)
        node.read({"hall": True})
        for route in _ROUTES:
            yield f"http {route}", _route(node.url, route, roster["a"]["token"])
        yield "tocsin.Node.status", _keys(node.status())
        yield _ask("poll live --timeout 30")


def _route(url, route, token):
    method, path = route.split()

    def request(target, headers, body=b'{"hall": true}'):
        with closing(HTTPConnection(urlsplit(url).netloc, timeout=30)) as agent:
            agent.request(method, target, body if method == "POST" else None, headers)
            reply = agent.getresponse()
            return reply.status, reply.headers.get_content_type(), reply.read().decode()

    bearer = {"Authorization": f"Bearer {token}"}
    code, kind, text = request(path, bearer)
    yield f"answers {code} in {kind}"
    yield f"answers {request(path, {})[0]} without a token"
    if path == "/":
        yield f"answers {request(f'/?token={token}', {})[0]} with ?token="
    if method == "POST":
        code, _, refusal = request(path, bearer, b"[]")
        yield f"answers {code} to a bad body"
        yield from _keys(json.loads(refusal))
    if kind == "application/json":
        yield from _keys(json.loads(text))
    elif kind == "text/plain":
        for name, sort in re.findall(r"^# TYPE (\w+) (\w+)", text, re.M):
            yield f"gives {name} as a {sort}"
        for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.M):
            for label, value in re.findall(r'(\w+)="(.*?)"', labels):
                yield f"gives {name} with {label}={'*' if value in _NAMES else value}"


def _panel():
    """The sample site, provisioned afresh. It is looked at only once each step has settled."""
    port = free_ports(10)
    tocsin.provision(tocsin.load(SAMPLE / "site.yaml"), "cottage", base_port=port, codes=CODES)
    site, code = Cottage("cottage"), CODES["ann"]
    yield "file agents.json", _keys(site.roster)
    with site.running() as nodes:
        keypad = nodes["porch"]
        site.sense("window", "motion")
        site.reaches("disarmed")
        yield _posted("with a zone open", site.command("arm_away"))
        yield "tocsin.Node.command", _keys(keypad.command("arm_away"))
        yield _ask("arm cottage away --timeout 30", code)

        site.sense("motion")
        yield _posted("with the right code", site.command("disarm", id="once"))
        yield "tocsin.Node.command", _keys(keypad.command("disarm", "ann"))
        yield _ask("arm cottage away --timeout 30", code)
        site.reaches("armed_away", bypassed=["motion"])
        site.sense("window", "motion")
        site.reaches("triggered", ["window"], ["motion"])
        keypad.read({"door": None})
        eventually(
            lambda: all(node.status()["decisions"]["trouble"] for node in nodes.values()), True
        )
        eventually(lambda: all(node.status()["trouble"] for node in nodes.values()), True)
        eventually(lambda: "sensor" in {one["kind"] for one in keypad.status()["history"]}, True)
        eventually(site.siren, "true")
        yield from _alarmed(site, nodes)
        yield _ask("disarm cottage --timeout 30", code)
        yield from _refusals(site)


def _alarmed(site, nodes):
    for role, name in ("a keypad", "porch"), ("an agent with an output", "bell"):
        yield f"http GET /api/status at {role}", _status(site.status(name))
        yield f"tocsin.Node.status at {role}", _status(nodes[name].status())
    keypad = site.roster["porch"]
    for route in "GET /metrics", "GET /api/log":
        yield f"http {route} with a panel", _route(keypad["url"], route, keypad["token"])
    status, _ = site.request("porch", "/api/log", token="read_token")
    yield "http GET /api/log with a panel", [f"answers {status} to the read_token"]
    yield "tocsin.Node.log", _keys(log := nodes["porch"].log())
    told = {"started", "armed_away", "triggered"} & {entry["event"] for entry in log}
    yield "tocsin.Node.log", [f"tells of {event}" for event in sorted(told)]
    for command in "poll", "log", "doctor":
        yield _ask(f"{command} cottage --timeout 30")


def _status(status):
    """Whether a neighbour or a value was ever lost on the way here is a matter of timing."""
    history = [e for e in status["history"] if e["kind"] != "neighbour" and e["value"] is not None]
    yield from sorted(_keys(status | {"history": history}))
    yield from sorted(f"has history of kind {event['kind']}" for event in history)


def _refusals(site):
    reading = site.request("porch", "/api/panel", {"command": "disarm"}, "read_token")
    yield _posted("with the read_token", reading)
    yield _posted("with a bad body", site.request("porch", "/api/panel", []))
    yield _posted("with an unknown command", site.command("dance"))
    yield _posted("at neither keypad nor keeper", site.command("disarm", at="bell"))
    yield _posted("with no code", site.command("disarm", None))
    for _ in range(4):
        yield _posted("with a wrong code", site.command("disarm", "0000"))
    yield _posted("with the fifth wrong code", site.command("disarm", "0000"))
    yield _posted("while locked", site.command("disarm"))


def _posted(case, reply):
    status, answer = reply
    return f"http POST /api/panel {case}", [f"answers {status}", *_keys(answer)]
