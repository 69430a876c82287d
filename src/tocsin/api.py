"""The library's functions. Each takes a site or a plan, and plans the site if it must."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from tocsin import formats
from tocsin.deploy.ports import BASE_PORT
from tocsin.dynamics.map import BooleanMap
from tocsin.errors import InputError, require
from tocsin.formats.loading import open_document, read_document
from tocsin.formats.text.reading import FilePath
from tocsin.model import Plan, Point, Scenario, Site
from tocsin.model.latex import map_latex, plan_latex
from tocsin.model.python_values import plain, takes_numpy
from tocsin.model.scenario import Adversary, events_of
from tocsin.placement.layout import Layout
from tocsin.proof.maps import verify_map
from tocsin.proof.verify import SEARCH_LIMIT, Verdict, verify_plan
from tocsin.simulation.batch import Batch, simulate_many
from tocsin.simulation.drill.result import Drill
from tocsin.simulation.replay.result import Replay
from tocsin.simulation.run import Run
from tocsin.simulation.scenario.conditions import fault_numbers, named_inputs
from tocsin.simulation.scenario.intruders import tracks
from tocsin.simulation.simulate import simulate_plan
from tocsin.synthesis import planner
from tocsin.synthesis.advice import Advice, advised_method, make_advice
from tocsin.synthesis.demands import largest_gamma
from tocsin.synthesis.keepers import with_keepers
from tocsin.synthesis.reachability import Reachability
from tocsin.synthesis.reasons import reasons

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The most agents of a site whose report has a drill without being asked.
_MOST_DRILLED = 5


def site_of(subject: Site | Plan) -> Site:
    if isinstance(subject, Plan):
        return subject.site
    if not isinstance(subject, Site):
        raise InputError(f"expected a Site or a Plan, not {subject!r}; tocsin.load reads a file")
    return subject


def _at_gamma(subject: Site | Plan, gamma: int | None) -> Site:
    """The site with another tolerance, and with the zones that suit it."""
    site = site_of(subject)
    if not site.agents:
        raise InputError(f"the site {site.name!r} has no agents yet; `tocsin place` adds them")
    if site.floor is None or gamma in (None, site.gamma):
        return site.with_gamma(gamma)
    require("floor", "shapely")
    from tocsin.floor.survey import surveyed

    return surveyed(site.with_gamma(gamma))


def planned(
    subject: Site | Plan,
    gamma: int | None = None,
    method: str | None = None,
    prefer: str | None = None,
) -> Plan:
    """A plan as it stands, unless another tolerance, method or preference is asked for."""
    if isinstance(subject, Plan) and gamma is None and method is None and prefer is None:
        return subject
    return plan(subject, gamma=gamma, method=method, prefer=prefer or "rounds")


@takes_numpy
def plan(
    site: Site | Plan,
    gamma: int | None = None,
    method: str | None = None,
    *,
    prefer: str = "rounds",
) -> Plan:
    """Write every agent's rules.

    `gamma` replaces the site's tolerance; inputs with their own keep it. Agents that cannot be
    served are left out, not an error: see `Plan.complete`. `method` is by default the site's,
    or else ``relay``. Given a plan, this plans its site afresh, by the same method unless told
    another. Under ``relay``, `prefer` is for few ``rounds`` or for few ``messages``.

    >>> import tocsin
    >>> pair = tocsin.Site.from_matrices(C=[[0, 0], [1, 0]], V=[[1], [0]])
    >>> print(tocsin.plan(pair).equations("a2"))
    a2
      u1[a2]' = u1[a1]
      decide u1 = u1[a2]
    """
    method = (site.method or "relay") if method is None else method
    site_of(site).check_devices(method)
    return planner.make_plan(_at_gamma(site, gamma), method, prefer)


def linear_plan(site: Site | Plan) -> Plan:
    """The paper's linear rule over the same inputs and zones: each agent copies one neighbour."""
    return planner.linear_plan(site_of(site))


@takes_numpy
def explain(plan: Site | Plan, input: str) -> list[str]:
    """Say who is not served for an input, and why."""
    return reasons(planned(plan), input)


@takes_numpy
def max_gamma(site: Site | Plan, input: str) -> int | None:
    """The largest γ at which every agent can be served for an input; None if not even 0.

    That is under ``signed`` if the site or plan has that method, and otherwise under ``relay``.
    """
    method = advised_method(site.method)
    return largest_gamma(with_keepers(site_of(site), method), input, method == "signed")


@takes_numpy
def advise(site: Site | Plan, gamma: int | None = None, method: str | None = None) -> Advice:
    """Find a few extra links and sensors after which every agent in need is served.

    `method` is ``relay`` or ``signed``: by default the latter only if the site or plan has it.
    """
    if method not in (None, "relay", "signed"):
        raise InputError(f"advice is for method relay or signed, not {method!r}")
    chosen = method or advised_method(site.method)
    site_of(site).check_devices(chosen)
    subject = _at_gamma(site, gamma)
    if chosen == "signed" or (method and subject.method):
        subject = replace(subject, method=chosen)
    return make_advice(subject, chosen)


@takes_numpy
def place(site: Site | Plan, gamma: int | None = None, *, time_limit: float = 15.0) -> Layout:
    """Add few wall-mounted sensors, until enough see each point and all can be served.

    With ``cover: rooms`` in the site's placement, add one for each room that matters instead.

    `time_limit` is the solver's, in seconds; the search that follows it has a fixed length.
    """
    require("floor", "shapely")
    from tocsin.placement.placer import make_layout

    return make_layout(site_of(site).with_gamma(gamma), time_limit)


def save(subject: Site | Plan, path: FilePath, *, like: FilePath | None = None) -> None:
    """Write a plan file or a site file, replacing `path` atomically.

    `like` is the file that a site was loaded from before it was added to. Its form and comments
    are then kept, and its relative paths stay valid.
    """
    if isinstance(subject, Plan):
        formats.save(subject, path)
    else:
        from tocsin.formats.site.writer import save_site

        site, source = site_of(subject), None if like is None else open_document(like)
        save_site(site, path, source, source and read_document(source))


@takes_numpy
def verify(
    plan: Site | Plan | BooleanMap,
    gamma: int | None = None,
    *,
    limit: int = SEARCH_LIMIT,
    site: Site | Plan | None = None,
) -> Verdict:
    """Prove that every served agent settles on the truth, whatever γ faulty agents do.

    Given a plan, `gamma` tests its rules as they are, for every input. Given a site, it is
    passed to `plan`. At most `limit` fault sets are tried where the structural proof fails.

    Given a Boolean map, it asks whether the map complies with the `site`'s C and V, and whether
    it reaches consensus there. `limit` then counts the SAT solver's conflicts.
    """
    if isinstance(plan, BooleanMap):
        if site is None:
            raise InputError("a Boolean map is verified on a site; give site=")
        return verify_map(plan, site_of(site), gamma, limit)
    if site is not None:
        raise InputError("site= goes with a Boolean map; a plan has its own site")
    if isinstance(plan, Plan):
        return verify_plan(plan, gamma, limit)
    return verify_plan(planned(plan, gamma), None, limit)


@takes_numpy
def drill(
    plan: Site | Plan, *, faults: int = 1, progress: Callable[[int, int], object] | None = None
) -> Drill:
    """Break each node, sensor, broker and network of a site with a panel, and trip each zone.

    It runs the real agents on a virtual clock. With `faults` of 2 it tries pairs too. `progress`
    is called with (done, total). Print the result for a table.
    """
    from tocsin.deploy.provision.virtual import core_configs
    from tocsin.simulation.drill.running import run_drill

    return run_drill(planned(plan), core_configs, faults, progress)


@takes_numpy
def simulate(
    plan: Site | Plan,
    inputs: Mapping[str, bool] | ArrayLike | None = None,
    faults: Mapping[str, str | Adversary] | None = None,
    *,
    start: str | Mapping[str, ArrayLike] | ArrayLike = "zeros",
    events: Iterable[Sequence[int | str]] | FilePath = (),
    rounds: int | None = None,
    seed: int = 0,
    loss: float = 0.0,
    delay: int = 0,
    intruders: Iterable[Point] = (),
    walk: Iterable[Point] = (),
    speed: float = 0.5,
) -> Run:
    """Run the rules until they settle, or for exactly `rounds`.

    `inputs` is the vector u, or a mapping in which those not given are false. `events` changes
    them later: rows of (round, input, value), or a table's path. `start` is ``zeros``, ``ones``,
    ``random``, ``wrong``, the matrix X(0) with a row for each agent, or each input's bits.

    A fault is a kind, such as ``silent``, or ``silent@3-7`` for rounds 3 to 7 alone. It may also
    be a function of (round, reader, input, value), which returns what that reader hears in place
    of the honest value: True, False or None.

    ``hall@p1`` names one sensor. An input is true if more than half of its sensors are set or,
    with `need`, that many. `hold` plays no part, and for `lasts` a round is one second. Under
    ``signed`` a liar cannot forge another's reading, so it replays an old one or passes on nothing.

    Each packet is lost with probability `loss` and late by up to `delay` rounds.
    On a floor, `intruders` stand at points, and one more follows `walk` at `speed` m a round.
    """
    plan = planned(plan)
    if isinstance(events, str | PathLike):
        events = formats.read_events(events, plan.site)
    present = tracks(plan.site, intruders, walk, speed)
    named = named_inputs(plan.site, inputs)
    scenario = Scenario(
        named, faults or {}, start, events_of(events), rounds, seed, loss, delay, present
    )
    return simulate_plan(plan, scenario)


def simulate_batch(
    plan: Site | Plan,
    inputs: ArrayLike,
    faults: Sequence[Mapping[str, str]] | None = None,
    *,
    start: str = "zeros",
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Batch:
    """Run many synchronous scenarios, 64 to a machine word.

    `inputs` has a row per scenario and a column per input of the site; `faults` has a mapping
    per scenario. `progress` is called with (done, total) as the work goes on.
    """
    return simulate_many(planned(plan), inputs, plain(faults), plain(start), seed, progress)


@takes_numpy
def replay(
    plan: Site | Plan,
    history: FilePath | Iterable[FilePath],
    *,
    truth: str | Mapping[str, str] | None = None,
    during: str | None = None,
    agent: str | None = None,
    faults: Mapping[str, str] | None = None,
    tune: bool = False,
    timezone: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    downtime: str | None = None,
    page: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Replay:
    """Score what `agent` would have decided from the sensors' `history`, one file or several.

    `truth` names what is on during real events, for every decision or for each. `during`, as
    ``NAME`` or ``NAME=STATE``, cuts the time that is counted. `tune` tries `need` and `hold`.
    `timezone` and `dates` say how the files write times, and `page` is an HTML file to write.
    `encoding` is their code page, and `decimal` their decimal mark: point or comma.
    `downtime` overrules what is taken for a recorder's: ``"none"``, or a silence such as ``"6h"``.
    """
    from tocsin.formats.history.reading import read_history
    from tocsin.formats.text.notation import Notation
    from tocsin.simulation.replay.question import Question
    from tocsin.simulation.replay.running import replay_plan

    asked = Question.of(planned(plan), truth, during, agent, faults, tune)
    paths = [history] if isinstance(history, str | PathLike) else list(history)
    try:
        read = read_history(
            paths,
            asked.sources,
            zone=timezone,
            dates=dates,
            progress=progress,
            notation=Notation.of(encoding, decimal),
            downtime=downtime,
        )
    except InputError as error:
        raise asked.explained(error) from None
    result = replay_plan(asked, read, planner.make_plan, progress)
    if page is not None:
        from tocsin.view.replay_page import write_replay

        write_replay(result, page)
    return result


@takes_numpy
def reachability(site: Site | Plan, input: str, gamma: int | None = None) -> Reachability:
    """The paper's matrices for one input, at its tolerance or at `gamma`."""
    site = site_of(site)
    return Reachability(site, input, site.gamma_of(input) if gamma is None else gamma)


def export(subject: Site | Plan | BooleanMap, format: str) -> str:
    """The text of a ``bnet``, ``dot`` or ``graphml`` file; for a Boolean map, ``bnet`` only."""
    return formats.export(subject if isinstance(subject, BooleanMap) else planned(subject), format)


def latex(subject: Site | Plan | BooleanMap, *agents: str) -> str:
    r"""The rules of the given agents, of all, or of a Boolean map, as an ``aligned`` block.

    A notebook typesets the result, and `print` gives its source.

    >>> import tocsin
    >>> print(tocsin.latex(tocsin.Site.from_matrices(C=[[0, 0], [1, 0]], V=[[1], [0]])))
    \begin{aligned}
    x_{1}(t+1) &= u_{1}(t) \\
    x_{2}(t+1) &= x_{1}(t)
    \end{aligned}
    """
    if not isinstance(subject, BooleanMap):
        return plan_latex(planned(subject), agents)
    if agents:
        raise InputError("a Boolean map has no agents to choose from")
    return map_latex(subject.rules)


@takes_numpy
def report(
    plan: Site | Plan,
    path: FilePath,
    *,
    input: str | None = None,
    inputs: Mapping[str, bool] | None = None,
    faults: Mapping[str, str] | None = None,
    intruders: Iterable[Point] = (),
    events: Iterable[Sequence[int | str]] | FilePath = (),
    rounds: int | None = None,
) -> None:
    """Write the interactive page (``.html``) or a picture (``.png``, ``.svg``, ``.pdf``).

    The arguments after `input` set a scenario, as for `simulate`. With method ``self`` or
    ``signed``, moving agents or `events`, the page plays it back; otherwise it opens with it set.
    A picture shows the coverage and the links, the route of `input`, or the scenario's last round.
    Of a site with a floor and no agents yet, both show the floor as it was understood.
    """
    from tocsin.view import pictures, playback, report, underlay

    if isinstance(plan, Site) and plan.floor and not plan.agents:
        underlay.write_floor(plan, path)
        return
    plan, standing = planned(plan), tracks(site_of(plan), intruders, (), speed=1)[0]
    if isinstance(events, str | PathLike):
        events = formats.read_events(events, plan.site)
    rows = list(events)

    def run(plan: Plan, rounds: int | None) -> Run:
        return simulate(plan, inputs, faults, events=rows, rounds=rounds, intruders=standing)

    if Path(path).suffix.lower() not in (".html", ".htm"):
        staged = inputs or faults or standing or rows or rounds is not None
        pictures.draw(plan, path, input=input, run=run(plan, rounds) if staged else None)
    elif not plan.has_routes or plan.site.moving or rows:
        fault_numbers(plan.site, faults or {})  # a page shows each fault throughout
        playback.write_playback(plan, path, run, input=input, rounds=rounds)
    else:
        small = plan.site.panel and len(plan.site.agents) <= _MOST_DRILLED
        report.write_report(
            plan,
            path,
            input=input,
            inputs=inputs,
            faults=faults,
            intruders=standing,
            round=rounds,
            drill=_drill_if_possible(plan) if small else None,
        )


def _drill_if_possible(plan: Plan) -> Drill | None:
    """A plan that cannot run still has a report, which says who is left out."""
    try:
        return drill(plan)
    except InputError:
        return None


@takes_numpy
def draw(
    plan: Site | Plan,
    path: FilePath | None = None,
    *,
    input: str | None = None,
    run: Run | None = None,
    round: int | None = None,
    ax: Axes | None = None,
) -> Axes | None:
    """Draw a plan, the route of `input`, or `run` after `round`.

    The picture is written to `path`, or else drawn on `ax`, by default pyplot's, and that returned.
    """
    from tocsin.view import pictures

    return pictures.draw(planned(plan), path, input=input, run=run, round=round, ax=ax)


@takes_numpy
def provision(
    plan: Site | Plan,
    folder: FilePath,
    *,
    base_port: int = BASE_PORT,
    new_keys: bool = False,
    local: bool = False,
    settled: bool = False,
    codes: Mapping[str, str | None] | None = None,
    clear_codes: bool = False,
    duress_codes: Mapping[str, str | None] | None = None,
    guests: Mapping[str, Mapping[str, object]] | None = None,
) -> dict[str, Path]:
    """Prove the plan, then write a folder for each agent and the operator's ``agents.json``.

    Agents with no port of their own take two each from `base_port` up, at first 17400. With
    `local`, all use 127.0.0.1 and such ports. In a folder that was provisioned before, agents
    keep their ports unless given another `base_port`, their keys and tokens unless `new_keys`, and
    the previous plan beside the new one unless `settled`, `new_keys` or `local`.

    `codes` sets the panel's code for each name, or removes it with None. The others are kept,
    unless `clear_codes`. `duress_codes` does the same for a person's second code. `guests` limits
    a name's code, as in ``{"guest": {"until": "2031-08-24", "areas": ["workshop"]}}``.
    """
    from tocsin.deploy.provision.codes import CodeChanges
    from tocsin.deploy.provision.folders import write_folders
    from tocsin.deploy.provision.upgrade import check_times
    from tocsin.view.live_page import live_pages

    plan = planned(plan)
    check_times(plan.site)
    if plan.routes and not verify(plan).ok:  # self-routing may starve, but is never fooled
        raise InputError(
            "this plan fails its proof, so it is not to be run; `tocsin verify` says why"
        )
    return write_folders(
        plan,
        Path(folder),
        live_pages(plan),
        base_port=base_port,
        new_keys=new_keys,
        local=local,
        settled=settled,
        codes=CodeChanges(codes or {}, duress_codes or {}, guests or {}),
        clear_codes=clear_codes,
    )
