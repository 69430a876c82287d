"""What a drill found, as values and as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from tocsin.errors import counted, listing, table

HEADINGS = "If this fails", "No siren for", "Told", "Disarm", "False alarm"
_VERBS = {"node": "dies", "liar": "lies", "sensor": "dies", "broker": "dies"}


@dataclass(frozen=True)
class Failure:
    """One thing that was broken, and what came of it."""

    #: ``node``, ``liar``, ``sensor``, ``broker``, ``internet`` or ``network``; and which.
    what: str
    name: str | None
    #: The zones whose trip then sounded no siren, at some moment.
    missed: list[str]
    #: Whether someone is sure to be told, of the failure or of each trip that is missed.
    told: bool
    disarms: bool
    false_alarm: bool
    fix: str | None
    #: The moments at which a zone was missed.
    moments: list[str] = field(default_factory=list)
    #: In a pair of failures, the other's `what` and `name`.
    also: tuple[str, str | None] | None = None
    #: The zones that were not tripped, since nothing outvotes what the liar says of them.
    on_trust: list[str] = field(default_factory=list)

    @property
    def silent(self) -> bool:
        return bool(self.missed) and not self.told


@dataclass(frozen=True, repr=False)
class Drill:
    """The `failures` of a drill, worst first. It is `ok` if none of them is silent.

    `trusted` says what was taken on trust, and so cannot fail it.
    """

    failures: list[Failure]
    zones: list[str]
    #: The zones that sound no siren even with nothing broken.
    unprotected: list[str]
    trusted: list[str]

    SAMPLE = "A liar's behaviours are a sample; `tocsin verify` proves the votes against all."

    @property
    def ok(self) -> bool:
        return not any(failure.silent for failure in self.failures)

    @property
    def headline(self) -> str:
        silent, tried = sum(one.silent for one in self.failures), len(self.failures)
        if silent:
            share = f"{silent} of {counted(tried, 'failure')} {'are' if silent > 1 else 'is'}"
            return f"{share} silent: a zone sounds no siren, and nobody is told."
        return f"None of the {tried} failures tried is silent: a siren sounds, or someone is told."

    @property
    def fixes(self) -> list[str]:
        return list(dict.fromkeys(one.fix for one in self.failures if one.fix))

    def rows(self) -> list[tuple[list[Failure], list[str]]]:
        """Like failures on one row: those, and a cell for each of the `HEADINGS`."""
        alike: dict[object, list[Failure]] = {}
        for one in self.failures:
            own = one.what == "sensor" and one.missed == [one.name] and not one.also
            effect = own or tuple(one.missed), one.told, one.disarms, one.false_alarm, one.fix
            alike.setdefault((None if one.also else one.what, *effect), []).append(one)
        return [(group, self._cells(group)) for group in alike.values()]

    def _cells(self, group: Sequence[Failure]) -> list[str]:
        first = group[0]
        missed = listing(first.missed, 2) or "–"
        if len(first.missed) == len(self.zones) > 1:
            missed = "every zone"
        elif any(one.missed != first.missed for one in group):
            missed = "its zone"
        told = "yes" if first.told else "NO" if first.missed else "–"
        if first.fix:
            told += f", fix {self.fixes.index(first.fix) + 1}"
        flags = "yes" if first.disarms else "no", "possible" if first.false_alarm else "–"
        return [_subject(group), missed, told, *flags]

    @property
    def summary(self) -> str:
        """The headline, the table and the fixes."""
        lines = [self.headline]
        if self.unprotected:
            lines += [f"Even with nothing broken, no siren sounds for {listing(self.unprotected)}."]
        lines += ["", *table([HEADINGS, *(cells for _, cells in self.rows())]), ""]
        lines += [f"Fix {number}: {fix}" for number, fix in enumerate(self.fixes, 1)]
        return "\n".join(lines).rstrip()

    def __str__(self) -> str:
        trusted = (f"  {sentence}" for sentence in self.trusted)
        return "\n".join([self.summary, "", "Taken on trust:", *trusted, self.SAMPLE])

    def __repr__(self) -> str:
        return f"<Drill: {self.headline}>"


def _subject(group: Sequence[Failure]) -> str:
    first = group[0]
    if first.also:
        pair = f"{_event(first.what, [first.name])} and {_event(first.also[0], [first.also[1]])}"
        return pair + f", or {len(group) - 1} like pairs" * (len(group) > 1)
    return _event(first.what, [one.name for one in group])


def _event(what: str, names: Sequence[str | None]) -> str:
    if what not in _VERBS:
        return "the router dies" if what == "network" else "the internet is cut"
    which = listing([name or "" for name in names], 2, "or")
    return f"{f'{what} ' * (what in ('sensor', 'broker'))}{which} {_VERBS[what]}"
