"""What is found out about a Boolean map. States are by name."""

from __future__ import annotations

from dataclasses import dataclass, field

State = dict[str, bool]


@dataclass(frozen=True)
class Equilibrium:
    """A state with F(x) = x, and Theorem 2's verdict on it, with the `reason` if that is no."""

    state: State
    attractive: bool
    reason: str | None = None


@dataclass(frozen=True)
class Attractor:
    """A cycle of states, in order. `basin` counts the states that end in it, if all were tried."""

    states: list[State]
    basin: int | None = None

    @property
    def length(self) -> int:
        return len(self.states)


@dataclass(frozen=True)
class Certificate:
    """The result of Theorem 1's test.

    At radius 0 each variable depends only on those before it in `order`, so every start reaches
    one equilibrium within `steps`. At radius 1, each variable of `cycle` affects the next, and
    nothing is proved.
    """

    spectral_radius: int
    order: list[str] | None = None
    steps: int | None = None
    cycle: list[str] | None = None


@dataclass(frozen=True)
class Convergence:
    """Whether every start reaches one and the same equilibrium.

    The `witness` is that equilibrium if so, and else one longer cycle or two equilibria.
    """

    converges: bool
    witness: list[Attractor]


@dataclass
class Analysis:
    """What `analyze` found. A part that was not asked for, or gave nothing in time, is None.

    `incomplete` names the parts that were cut short; their lists hold what was found until then.
    """

    variables: int
    regulations: int | None = None
    certificate: Certificate | None = None
    fixed_point_count: int | None = None
    equilibria: list[Equilibrium] | None = None
    attractors: list[Attractor] | None = None
    convergence: Convergence | None = None
    #: Each part that was cut short, and why.
    incomplete: dict[str, str] = field(default_factory=dict)

    @property
    def spectral_radius(self) -> int | None:
        return self.certificate.spectral_radius if self.certificate else None
