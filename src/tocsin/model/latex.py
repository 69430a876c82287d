"""A plan's rules as LaTeX, in the paper's notation."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations

from tocsin.logic import Expr
from tocsin.logic.latex import Latex, call, symbol, to_latex, words
from tocsin.model.needs import deciding, needing
from tocsin.model.plan import Plan


def map_latex(rules: Mapping[str, Expr]) -> Latex:
    return Latex.of(
        f"{symbol(name)}(t+1) &= {to_latex(rule, lambda read: f'{symbol(read)}(t)')}"
        for name, rule in rules.items()
    )


def plan_latex(plan: Plan, agents: Sequence[str]) -> Latex:
    """The updates of these agents, or of all, and then the decisions that are not just an input."""
    plan.require_routes("printing equations")
    site, notation = plan.site, _Notation(plan)
    numbers = list(dict.fromkeys(map(site.number, agents or site.names)))
    lines = [line for name in plan.routes for line in notation.updates(name, numbers)]
    for name, rule in site.rules.items():
        makers = deciding(site, name)
        for agent in () if rule == Expr.variable(name) else filter(makers.__getitem__, numbers):
            output = to_latex(rule, partial(notation.term, agent))
            lines.append(f"{_named(name)}[{notation.agents[agent]}](t) &= {output}")
    return Latex.of(lines)


def _named(name: str) -> str:
    """The letter x is kept for the bits."""
    return words(name) if name.startswith("x") else symbol(name)


class _Notation:
    """A plan's symbols: x₃ is a3's estimate, with the input above it if there are several."""

    def __init__(self, plan: Plan) -> None:
        self.plan, names = plan, plan.site.names
        numbered = all(re.fullmatch("a[0-9]+", name) for name in names)
        self.agents = [name[1:] if numbered else words(name) for name in names]

    def bit(self, name: str, agent: int, other: int = 0) -> str:
        above = f"^{{{_named(name)}}}" * (len(self.plan.routes) > 1)
        return f"x{above}_{{{self.agents[agent]}{f':{other}' * bool(other)}}}"

    def term(self, agent: int, name: str) -> str:
        route = self.plan.routes[name]
        if (bit := route.estimate[agent]) < 0:
            return words("unknown")
        return f"{self.bit(name, agent) if route.parents_of(bit) else _named(name)}(t)"

    def updates(self, name: str, agents: list[int]) -> Iterator[str]:
        route, others, bits = self.plan.routes[name], Counter[int](), []
        held: dict[int, list[int]] = {}
        for bit, agent in enumerate(route.holder.tolist()):
            other = bool(route.estimate[agent] != bit)
            others[agent] += other
            bits.append(self.bit(name, agent, others[agent] * other))
            held.setdefault(agent, []).append(bit)
        needers = needing(self.plan.site, name)
        for agent in agents:
            for bit in held.get(agent, ()):
                votes = [f"{bits[parent]}(t)" for parent in route.parents_of(bit)]
                rule = _vote(votes or [f"{_named(name)}(t)"], route.needs.get(bit))
                yield f"{bits[bit]}(t+1) &= {rule}"
            if needers[agent] and route.estimate[agent] < 0:
                yield rf"{self.bit(name, agent)} &\text{{ is not served}}"


def _vote(votes: list[str], need: int | None) -> str:
    """A majority of three is written out, as in Eq. 20; one of five would take ten products."""
    if len(votes) == 1:
        return votes[0]
    if need:
        return call("atleast", [str(need), *votes])
    if len(votes) == 3:
        return " + ".join(map(r"\,".join, combinations(votes, 2)))
    return call("maj", votes)
