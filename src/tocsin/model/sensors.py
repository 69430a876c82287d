"""What the sensors are set to read in a scenario, and what is then true."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from tocsin.errors import InputError, listing, truth_value
from tocsin.logic import Expr, evaluate_rails, evaluate_words, split_lost
from tocsin.logic.evaluate import at_least
from tocsin.model.python_values import plain
from tocsin.model.site import Site


class Setting(NamedTuple):
    """What a name sets: one `observer`'s sensor of an input, or else all of them."""

    input: str
    observer: int | None = None


def halves(name: object) -> list[tuple[str, str]]:
    """Each way to read a name as ``input@agent``."""
    text = name if isinstance(name, str) else ""
    return [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == "@"]


def meanings(site: Site, name: str) -> list[Setting]:
    """All that a name could set. An input's own name means nothing else."""
    if name in site.inputs:
        return [Setting(name)]
    return [
        Setting(input, site.number(agent))
        for input, agent in halves(name)
        if input in site.inputs and agent in site.inputs[input].seen_by
    ]


def setting_named(site: Site, name: str) -> Setting:
    """``hall`` or ``hall@p1``, or an error that says what is wrong with it."""
    found = meanings(site, name)
    if len(found) == 1:
        return found[0]
    if found:
        ways = [f"the sensor of {input!r} on {name[len(input) + 1 :]!r}" for input, _ in found]
        raise InputError(f"{name!r} could be {listing(ways, joint='or')}; rename one of them")
    input, agent = max(
        halves(name),
        key=lambda half: (half[0] in site.inputs) + (half[1] in site.agents),
        default=(name, ""),
    )
    observers = listing(site.input(input).seen_by) or "no agent"
    site.number(agent)
    raise InputError(f"{name}: {agent} does not see {input}, which is seen by {observers}")


def sensor_named(site: Site, name: str) -> Setting:
    """As `setting_named`, but for a panel's signals, which no sensor sets."""
    if site.inputs[(setting := setting_named(site, name)).input].kept:
        fix = "trip a zone, or give a command among the events, as in the row 5,panel,arm_away"
        raise InputError(f"{name} cannot be set, since the panel decides it; {fix}")
    return setting


def settings(site: Site, given: Mapping[str, bool]) -> dict[Setting, bool]:
    """A panel's signal may be given as false, which is how it starts, as counterexamples do."""
    values = {name: truth_value(name, plain(value)) for name, value in given.items()}
    idle = {name for name, event in site.inputs.items() if event.kept and values.get(name) is False}
    return {sensor_named(site, name): on for name, on in values.items() if name not in idle}


def lasting_inputs(site: Site) -> dict[str, float]:
    """The inputs whose detections count only if they last, each with its seconds."""
    return {name: float(event.lasts) for name, event in site.inputs.items() if event.lasts}


class Sensors:
    """Every sensor's set value, at first false. `silent` says whether an agent is.

    A value is a bool or, if `ones` is an array of full words, one lane for each scenario.
    """

    def __init__(
        self, site: Site, silent: Callable[[int], Any] = lambda _: False, ones: Any = True
    ) -> None:
        self._site, self._silent, self._ones, self._zeros = site, silent, ones, ones ^ ones
        #: What each input's sensors read, but for those in `singles`.
        self.whole: dict[str, Any] = dict.fromkeys(site.inputs, self._zeros)
        self.singles: dict[str, dict[int, bool]] = {}

    def set(self, changes: Mapping[Setting, bool]) -> Sensors:
        """Make one round's changes. A single sensor overrides its input, whatever their order."""
        for (name, observer), value in changes.items():
            if observer is None:
                self.whole[name] = self._ones if value else self._zeros
                self.singles.pop(name, None)
        for (name, observer), value in changes.items():
            if observer is not None:
                self.singles.setdefault(name, {})[observer] = value
        return self

    def reading(self, name: str, agent: int) -> Any:
        single = self.singles.get(name, {}).get(agent)
        return self.whole[name] if single is None else self._ones if single else self._zeros

    def truth(self, name: str) -> Any:
        """Whether `need` of an input's sensors read true or, without it, more than half."""
        if name not in self.singles:
            return self.whole[name]
        readings = [self.reading(name, agent) for agent in self._site.observers(name).tolist()]
        need = self._site.inputs[name].need or len(readings) // 2 + 1
        return at_least(need, readings, self._ones)

    def decision(self, rule: Expr) -> Any:
        """The true decision, in which `lost` is judged by one who hears every sensor directly."""
        rest, calls = split_lost(rule)

        def value(name: str) -> Any:
            if name not in calls:
                return self.truth(name)
            true, false = evaluate_rails(calls[name], self._heard, self._ones)
            return (true | false) ^ self._ones

        return evaluate_words(rest, value, self._ones)

    def _heard(self, name: str) -> tuple[Any, Any]:
        """Whether the observers that are not silent show an input to be true, and to be false.

        Without `need` they do if they are all of them, or if γ + 1 of them agree.
        """
        site, ones = self._site, self._ones
        alive = {agent: self._silent(agent) ^ ones for agent in site.observers(name).tolist()}
        yes = [up & self.reading(name, agent) for agent, up in alive.items()]
        no = [up ^ true for up, true in zip(alive.values(), yes, strict=True)]
        if need := site.inputs[name].need:
            return at_least(need, yes, ones), at_least(len(alive) - need + 1, no, ones)
        enough, truth = site.gamma_of(name) + 1, self.truth(name)
        known = at_least(len(alive) or 1, list(alive.values()), ones)
        known = known | at_least(enough, yes, ones) | at_least(enough, no, ones)
        return known & truth, known & (truth ^ ones)
