"""A plan or a Boolean map in the text format of BoolNet, which AEON also reads."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache

from tocsin.dynamics.map import BooleanMap
from tocsin.errors import InputError
from tocsin.formats.text.limits import MOST_RULE_TERMS, MOST_TERMS
from tocsin.logic import Builder, Expr, Op, parse, to_text
from tocsin.logic.syntax import BNET
from tocsin.model import Plan

_RESERVED = re.compile(
    "targets|factors|functions|probabilities|true|false|not|and|or|xor|all|any|maj|"
    "(sum|time)(is|gt|lt)|if|else|in|for|while|repeat|function|next|break|null|na|nan|inf",
    re.IGNORECASE,
)


def to_bnet(plan: Plan) -> str:
    """One variable for each routed input, which keeps its value, and one for each bit.

    An input with `need` has such a variable for each of its sensors instead.
    """
    _check_size(plan)
    taken = _Identifiers()
    inputs = {name: taken.fresh(name) for name in plan.routes if not plan.site.inputs[name].need}
    lines = ["targets, factors"]
    for name, route in plan.routes.items():
        if name in inputs:
            lines += [f'# input "{name}"', f"{inputs[name]}, {inputs[name]}"]
        sensors = {}
        for agent in () if name in inputs else plan.site.inputs[name].seen_by:
            sensors[agent] = free = taken.fresh(f"{name}_at_{agent}")
            lines += [f'# the sensor of "{name}" on "{agent}"', f"{free}, {free}"]
        thresholds = route.thresholds.tolist()
        bits: list[str] = []
        for bit, holder in enumerate(route.holder.tolist()):
            agent, sources = plan.site.names[holder], [bits[p] for p in route.parents_of(bit)]
            bits.append(taken.fresh(f"{agent}_{name}"))
            role = ", its estimate" if route.estimate[holder] == bit else ""
            rule = _at_least(thresholds[bit], sources) or inputs.get(name) or sensors.get(agent)
            if not rule:
                raise InputError(f"bit {bit} of {name!r} is a sensor of {agent}, which has none")
            lines += [f'# bit {bit} of "{name}", held by "{agent}"{role}', f"{bits[-1]}, {rule}"]
    return "\n".join(lines) + "\n"


def map_to_bnet(map: BooleanMap) -> str:
    """Any map, with its names kept wherever BoolNet and AEON can take them."""
    taken = _Identifiers()
    fitting_first = sorted(map.names, key=lambda name: _Identifiers().fresh(name) != name)
    names = {name: taken.fresh(name) for name in fitting_first}
    lines = ["targets, factors"]
    for name, rule in map.rules.items():
        lines += [f'# "{name}"'] * (names[name] != name)
        lines.append(f"{names[name]}, {to_text(_plain(name, rule), BNET, names.__getitem__)}")
    return "\n".join(lines) + "\n"


def _plain(name: str, rule: Expr) -> Expr:
    """The rule with only and, or and not."""
    builder, made = Builder(), list[int]()
    for op, args, k, variable in rule.nodes:
        parts = [made[arg] for arg in args]
        if op is Op.ATLEAST:
            if len(parts) > 255 or _terms(k, len(parts)) > MOST_RULE_TERMS:
                raise InputError(
                    f"the rule of {name!r} counts too many variables to write out in bnet"
                )
            formula = parse(_at_least(k, [f"p{part}" for part in parts]), BNET)
            made.append(builder.include(formula, lambda leaf: int(leaf[1:])))
        elif op is Op.XOR:
            while len(parts) > 1:  # pair by pair, which keeps the text quadratic
                a, b, *parts = parts
                sides = ([a, builder.negate(b)], [builder.negate(a), b])
                parts.append(builder.gate(Op.OR, [builder.gate(Op.AND, side) for side in sides]))
            made.append(parts[0])
        elif args:
            made.append(builder.gate(op, parts))
        else:
            made.append(builder.variable(variable) if op is Op.VAR else builder.constant(bool(k)))
    plain, terms = builder.finish(made[-1]), list[int]()
    for node in plain.nodes:
        terms.append(sum(terms[arg] for arg in node.args) or 1)
    if terms[-1] > MOST_TERMS:
        raise InputError(f"the rule of {name!r} would take over {MOST_TERMS:,} terms in bnet")
    return plain


class _Identifiers:
    """Names of ASCII letters, digits and underscores, made to differ even ignoring case."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def fresh(self, name: str) -> str:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        base = re.sub(r"\W+", "_", plain).strip("_")
        if not base[:1].isalpha() or _RESERVED.fullmatch(base):
            base = f"v_{base}".rstrip("_")
        made = base
        while made.lower() in self._uses:
            self._uses[base.lower()] += 1
            made = f"{base}_{self._uses[base.lower()]}"
        self._uses[made.lower()] = 1
        return made


def _splits(k: int, count: int) -> list[tuple[int, int]]:
    """The ways to find `k` ones in the first half of `count` variables and in the second."""
    half = count // 2
    return [(first, k - first) for first in range(min(k, half), max(0, k - count + half) - 1, -1)]


def _at_least(k: int, names: Sequence[str]) -> str:
    """A formula built by halves, which is far shorter than a list of all subsets.

    >>> _at_least(2, ["a", "b", "c"])
    '(a & (b | c)) | (b & c)'
    """
    if k in (1, len(names)):
        return (" | " if k == 1 else " & ").join(names)
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    terms = [
        _joined(" & ", [_at_least(n, half) for n, half in zip(needs, halves, strict=True) if n])
        for needs in _splits(k, len(names))
    ]
    return _joined(" | ", terms)


def _joined(operator: str, parts: list[str]) -> str:
    return operator.join(f"({part})" if " " in part and parts[1:] else part for part in parts)


@cache
def _terms(k: int, count: int) -> int:
    """The number of names in the formula that `_at_least` makes."""
    if k in (0, 1, count):
        return count if k else 0
    half = count // 2
    return sum(_terms(a, half) + _terms(b, count - half) for a, b in _splits(k, count))


def _check_size(plan: Plan) -> None:
    total = 0
    for name, route in plan.routes.items():
        gates = Counter(zip(route.widths.tolist(), route.thresholds.tolist(), strict=True))
        for (width, k), count in sorted(gates.items()):
            # A majority of 255 is far over the limit, and counting a wider one takes long.
            terms = _terms(k, width) if min(k, width - k) < 128 else _terms(128, 255)
            if terms > MOST_RULE_TERMS and width != 2 * k - 1:
                raise InputError(
                    f"{name!r} needs {k} of {width} sensors, which would take over "
                    f"{MOST_RULE_TERMS:,} terms in bnet"
                )
            if terms > MOST_RULE_TERMS:
                raise InputError(
                    f"the route of {name!r} has a majority of {width} bits, which would take over "
                    f"{MOST_RULE_TERMS:,} terms in bnet; plan with a lower gamma"
                )
            total += terms * count
    if total > MOST_TERMS:
        raise InputError(
            f"this plan would take {total:,} terms in bnet, and the limit is {MOST_TERMS:,}; "
            "plan with fewer inputs or a lower gamma"
        )
