"""A site: the agents, who hears whom, who sees what, and what is to be decided."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tocsin.errors import InputError, counted, listing, of_kind, shorten, unknown, whole_number
from tocsin.logic import Expr, essential, parse
from tocsin.logic.text import quote
from tocsin.model.address import check_domain
from tocsin.model.agent import Agent
from tocsin.model.geometry import (
    Coverage,
    Placement,
    Radio,
    Shape,
    Zoning,
)
from tocsin.model.inputs import MOST_GAMMA, Input
from tocsin.model.links import Indices, Links, Rows, frozen
from tocsin.model.matrices import ones_of
from tocsin.model.names import check_name, distinct_names
from tocsin.model.needs import Needs, check_needed_by
from tocsin.model.notebook import markup
from tocsin.model.notebook.sketch import sketch
from tocsin.model.notify import Channel, Watcher
from tocsin.model.panel import SIGNALS, Panel
from tocsin.model.python_values import plain
from tocsin.timing import Timing

METHODS = ("relay", "direct", "self", "signed")


@dataclass(frozen=True, repr=False)
class Site:
    """A sensor network and its decision task.

    Agents are numbered in the order of `agents`, and `links` uses those numbers. `decisions`
    holds expressions over the inputs; left empty, it becomes one decision per input. `gamma`
    is the number of faulty agents to tolerate for each input that has none of its own.

    `floor` is the open floor, walls and obstacles left out. `radio` and `zoning` say how some of
    the links and inputs follow from it and from the positions, so that they can be made again.

    A decision is made by the agents in its entry of `audiences`, or else in `needed_by`, or by all.
    """

    agents: Mapping[str, Agent]
    links: Links
    inputs: Mapping[str, Input]
    decisions: Mapping[str, str] = field(default_factory=dict)
    gamma: int = 0
    name: str = ""
    floor: Shape | None = None
    radio: Radio = field(default_factory=Radio)
    zoning: Zoning | None = None
    coverage: Coverage | None = None
    placement: Placement = field(default_factory=Placement)
    live: Timing = field(default_factory=Timing.of)
    level_cap: int | None = None
    panel: Panel | None = None
    needed_by: tuple[str, ...] | None = None
    audiences: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: What its reader left out or assumed, such as "ignored the column 'room' of nodes.csv".
    remarks: tuple[str, ...] = field(default=(), compare=False)
    notify: tuple[Channel, ...] = ()
    heartbeat: Watcher | None = None
    #: Whether agents serve TLS, and the domain beside .local for which the site's authority signs.
    https: bool = False
    domain: str | None = None
    #: How to plan it unless told otherwise; None for relay. A plan has a method of its own.
    method: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.method is not None and self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS), path=("method",))
        if self.domain is not None:
            check_domain(self.domain)
        of_kind("decisions", self.decisions, Mapping, "a mapping such as {'alarm': 'a and b'}")
        for name, text in self.decisions.items():
            of_kind(f"decision {name!r}", text, str, "an expression, as text")
        for part, kind in ("agents", "agent"), ("inputs", "input"), ("decisions", "decision"):
            for name in getattr(self, part):
                check_name(kind, name, (part, name))
        inputs, decisions = self._with_signals()
        for part, items in (
            ("agents", self.agents),
            ("inputs", inputs),
            ("decisions", decisions),
            ("audiences", self.audiences),
        ):
            object.__setattr__(self, part, MappingProxyType(dict(items)))
        object.__setattr__(self, "gamma", whole_number("gamma", self.gamma, MOST_GAMMA, ["gamma"]))
        if self.level_cap is not None and not whole_number(
            "level_cap", self.level_cap, 10**9, ["level_cap"]
        ):
            raise InputError("level_cap is 0, but observers have level 1", path=["level_cap"])
        if self.links.size != len(self.agents):
            raise InputError(f"the links join {self.links.size} agents, not {len(self.agents)}")
        for name, agent in self.agents.items():
            agent.check(name)
        for name, event in self.inputs.items():
            event.check(name, self.agents)
        check_needed_by(self.agents, self.needed_by, self.audiences)
        _ = self.rules, self.panel_zones

    def _with_signals(self) -> tuple[dict[str, Input], dict[str, str]]:
        """The inputs and the decisions, with those of the panel made afresh."""
        inputs = {name: event for name, event in self.inputs.items() if not event.kept}
        made = self.inputs.keys() - inputs.keys()
        decisions = {n: text for n, text in self.decisions.items() if n not in made or text != n}
        if not self.decisions:
            decisions = {name: quote(name) for name in inputs}
        if self.panel:
            self.panel.check_agents(self.agents)
            for part, names in ("inputs", inputs), ("decisions", decisions):
                if taken := [name for name in SIGNALS if name in names]:
                    cause = f"the panel has its own {taken[0]!r}; give this one another name"
                    raise InputError(cause, path=(part, taken[0]))
            zoned = (*self.zoning.rooms, *self.zoning.decisions) if self.zoning else ()
            signals = self.panel.signals({*inputs, *decisions, *zoned})
            inputs |= dict.fromkeys(signals, Input(self.panel.kept_by, hold=0.0, kept=True))
            decisions |= {name: name for name in signals}
        return inputs, decisions

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.agents), 'agent')}, {counted(len(self.inputs), 'input')}"
        return f"<Site {self.name!r}: {sizes}, γ = {self.gamma}>"

    def _repr_html_(self) -> str:
        sizes = (len(self.agents), "agent"), (len(self.links), "one-way link")
        title = f"{shorten(f'Site {self.name}'.strip())}: {', '.join(counted(*s) for s in sizes)}"
        inputs = (
            (
                name + f" (needs {event.need})" * bool(event.need),
                self.gamma_of(name),
                listing(event.seen_by, 6) or "no agent",
            )
            for name, event in self.inputs.items()
        )
        observers = {agent for event in self.inputs.values() for agent in event.seen_by}
        alike = list(self.decisions) == list(self.inputs) and all(
            len(rule.nodes) == 1 and rule.names == (name,) for name, rule in self.rules.items()
        )
        return markup.view(
            f"{title}, γ = {self.gamma}",
            sketch(self.agents, self.links, observers),
            markup.table(("Input", "γ", "Seen by"), inputs, len(self.inputs), "input"),
            markup.paragraph("Each input is a decision." * bool(self.inputs))
            if alike
            else markup.table(
                ("Decision", "Rule"), self.decisions.items(), len(self.decisions), "decision"
            ),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (getattr(self, name) for name in self.__dataclass_fields__)
        return Site, tuple(dict(p) if isinstance(p, MappingProxyType) else p for p in parts)

    @classmethod
    def from_matrices(
        cls,
        C: Any,
        V: Any,
        *,
        agents: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        decisions: Mapping[str, str] | None = None,
        gamma: int = 0,
        name: str = "",
    ) -> Site:
        """Build from the paper's matrices, as lists, NumPy arrays or SciPy sparse matrices.

        ``C[i, k] = 1`` means that agent i hears agent k, and ``V[i, j] = 1`` that it sees
        input j. Agents are called a1, a2, … and inputs u1, u2, … unless named.

        >>> Site.from_matrices([[0, 0], [1, 0]], [[1], [0]]).inputs["u1"].seen_by
        ('a1',)
        """
        hears, sees = ones_of("C", C, square=True), ones_of("V", V)
        n, m = hears.shape[0], sees.shape[1]
        if sees.shape[0] != n:
            raise InputError(f"V has {counted(sees.shape[0], 'row')}; it needs one per agent, {n}")
        names = distinct_names("agents", agents, "a", n)
        observers = Rows.grouping(m, sees.columns, sees.rows)
        events = {
            event: Input(tuple(names[i] for i in sorted(observers.row(j).tolist())))
            for j, event in enumerate(distinct_names("inputs", inputs, "u", m))
        }
        links = Links(n, hears.columns, hears.rows)
        return cls(
            dict.fromkeys(names, Agent()), links, events, plain(decisions) or {}, gamma, plain(name)
        )

    @classmethod
    def from_networkx(
        cls,
        G: Any,
        inputs: Mapping[str, Iterable[Any]],
        *,
        decisions: Mapping[str, str] | None = None,
        gamma: int = 0,
        name: str = "",
    ) -> Site:
        """Build from a graph and, for each input, the nodes that see it.

        A directed edge runs from sender to receiver; an undirected one runs both ways. Agents
        are named ``str(node)``, and a ``pos`` attribute of two numbers is the position.
        """
        if not hasattr(G, "is_directed"):
            raise InputError(f"G is {shorten(repr(G), 60)}; it must be a NetworkX graph")
        of_kind("inputs", inputs, Mapping, "a mapping from each input to the nodes that see it")
        names = distinct_names("the graph's nodes", list(G), "", len(G))
        index = {node: i for i, node in enumerate(G)}
        ends = np.array([(index[a], index[b]) for a, b in G.edges()], int).reshape(-1, 2)
        if not G.is_directed():
            ends = np.vstack([ends, ends[:, ::-1]])
        agents = {
            agent: Agent((float(at[0]), float(at[1])) if np.shape(at) == (2,) else None)
            for agent, (_, at) in zip(names, G.nodes(data="pos"), strict=True)
        }
        events = {
            event: Input((str(seen),) if isinstance(seen, str | int) else tuple(map(str, seen)))
            for event, seen in plain(dict(inputs)).items()
        }
        links = Links(len(names), *ends.T)
        return cls(agents, links, events, plain(decisions) or {}, gamma, plain(name))

    def to_networkx(self) -> Any:
        """The links as a ``DiGraph`` from sender to receiver, with ``pos`` where it is known."""
        import networkx

        graph = networkx.DiGraph(name=self.name)
        for name, agent in self.agents.items():
            graph.add_node(name, **({} if agent.at is None else {"pos": agent.at}))
        graph.add_edges_from((self.names[a], self.names[b]) for a, b in self.links.pairs())
        return graph

    def with_gamma(self, gamma: int | None) -> Site:
        """This site with another tolerance. Inputs that have their own keep it."""
        return self if gamma is None else replace(self, gamma=gamma)

    @property
    def cap(self) -> int:
        """The highest level that an agent may announce under method self."""
        return self.level_cap or len(self.agents)

    @property
    def devices(self) -> list[str]:
        """The agents that run the C core."""
        return [name for name, agent in self.agents.items() if agent.device]

    def check_devices(self, method: str) -> None:
        if method in ("self", "signed") and self.devices:
            boards = listing(self.devices)
            cause = f"a device cannot run method {method}: {boards}; use relay or direct"
            raise InputError(cause, path=("agents", self.devices[0], "device"))

    @property
    def moving(self) -> bool:
        return any(agent.path for agent in self.agents.values())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The agents' names, by number."""
        return tuple(self.agents)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.agents)}

    def number(self, agent: str) -> int:
        """An agent's row in `C` and `V`."""
        try:
            return self._numbers[str(agent)]
        except KeyError:
            raise InputError(unknown("agent", agent, self.agents)) from None

    def named(self, numbers: Iterable[int]) -> list[str]:
        """The names of the agents with these numbers."""
        return [self.names[number] for number in numbers]

    def input(self, name: str) -> Input:
        """One input, or an error that names the nearest."""
        if name not in self.inputs:
            if self.zoning and name in self.zoning.rooms and f"{name}.1" in self.inputs:
                instead = f"name a part, such as {name}.1, or place an intruder"
                raise InputError(f"the room {name!r} is split; {instead}")
            raise InputError(unknown("input", name, self.inputs))
        return self.inputs[name]

    def observers(self, name: str) -> Indices:
        """The numbers of the agents that see an input, in order."""
        return np.array(sorted(self._numbers[a] for a in self.input(name).seen_by), np.int32)

    def gamma_of(self, name: str) -> int:
        """The tolerance that holds for an input."""
        own = self.input(name).gamma
        return self.gamma if own is None else own

    def hold_of(self, name: str) -> float:
        """The seconds for which an input's observers go on reporting a detection."""
        own = self.input(name).hold
        if own is None and self.panel and self.panel.key_switch:
            own = 0.0 if name == self.panel.key_switch.input else None  # disarming must not wait
        return self.live.hold if own is None else own

    @cached_property
    def _signals(self) -> tuple[str, ...]:
        return tuple(name for name, event in self.inputs.items() if event.kept)

    @cached_property
    def panel_zones(self) -> dict[str, Expr]:
        """The panel's zones. A name in one is an input, a room that was split, or a decision."""
        if not self.panel or (self.zoning and not self.coverage):  # its rooms are yet to be made
            return {}
        rooms = self.zoning.rooms if self.zoning else ()
        return self.panel.zones(self.inputs, self._signals, rooms, self.rules)

    @property
    def panel_inputs(self) -> list[str]:
        """The inputs that the keepers must know."""
        names = self.panel.inputs(self.panel_zones) if self.panel else ()
        return [name for name in self.inputs if name in names]

    @cached_property
    def rules(self) -> Mapping[str, Expr]:
        """The decisions, parsed, without the inputs that they do not really depend on."""
        rules = {}
        for name, text in self.decisions.items():
            try:
                rule = parse(text)
                for mentioned in rule.mentions:
                    self.input(mentioned)
            except InputError as error:
                raise InputError(
                    f"decision {name!r} ({shorten(text, 60)}): {error.cause}",
                    path=("decisions", name),
                ) from None
            rules[name] = essential(rule)
        return MappingProxyType(rules)

    @property
    def weak(self) -> dict[str, int]:
        """The decisions that survive fewer than `gamma` faults, each with its weakest input's γ."""
        least = {
            name: min(map(self.gamma_of, rule.names), default=self.gamma)
            for name, rule in self.rules.items()
        }
        for name, inputs in self.panel.rests_on(self.panel_zones).items() if self.panel else ():
            if name in self._signals:
                least[name] = min(map(self.gamma_of, inputs), default=self.gamma)
        return {name: gamma for name, gamma in least.items() if gamma < self.gamma}

    @cached_property
    def encoding(self) -> tuple[str, ...]:
        """The minimal encoding: the inputs that some decision depends on. Only they get bits."""
        needed = {name for rule in self.rules.values() for name in rule.names}
        needed.update(self.panel_inputs)
        return tuple(name for name in self.inputs if name in needed)

    def deciders(self, decision: str) -> Indices | None:
        """The numbers of the agents that make a decision, in order; None for all of them."""
        return self._needs.deciders(decision)

    def needers(self, name: str) -> Indices | None:
        """The numbers of the agents that must know an input, in order; None for all of them."""
        return self._needs.needers.get(name) if self._needs.selective else None

    @cached_property
    def _needs(self) -> Needs:
        observers = {name: event.seen_by for name, event in self.inputs.items()}
        panel = self.panel, self.panel_inputs, self._signals, observers
        return Needs(self.agents, self.needed_by, self.audiences, self.rules, *panel)

    @property
    def C(self) -> NDArray[np.bool_]:
        """The communication matrix: ``C[i, k]`` is true when i hears k. The diagonal is false."""
        matrix = np.zeros((len(self.agents),) * 2, bool)
        matrix[self.links.receivers, self.links.senders] = True
        return frozen(matrix)

    @property
    def V(self) -> NDArray[np.bool_]:
        """The visibility matrix: ``V[i, j]`` is true when agent i sees input j."""
        matrix = np.zeros((len(self.agents), len(self.inputs)), bool)
        for column, name in enumerate(self.inputs):
            matrix[self.observers(name), column] = True
        return frozen(matrix)


def panel_signals(site: Site) -> tuple[str, ...]:
    """The names that a site's panel supplies, each as an input and as a decision."""
    return site._signals


def extra_signals(site: Site) -> list[str]:
    """Those of `panel_signals` that share the route of `armed`."""
    return [name for name in site._signals if name not in SIGNALS]
