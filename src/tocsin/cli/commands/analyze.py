"""The `analyze` command."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tocsin.cli.options import Json, Settings, check_output, output_option, plan_from, truth_values
from tocsin.cli.terminal.printing import finish, print_json, print_some
from tocsin.cli.terminal.progress_bars import progress_bar
from tocsin.errors import InputError, counted, listing
from tocsin.tidying import tidily

if TYPE_CHECKING:
    from tocsin.dynamics.results import Analysis, Attractor, State

_BRIEF = 10
_HEADINGS = {
    "equilibria": "Equilibria (states that never change)",
    "attractors": "Attractors (states or cycles in which a run ends)",
}


def analyze(
    model: Annotated[
        Path, Argument(metavar="MODEL", help="A .bnet file, a site file or a plan file.")
    ],
    find: Annotated[
        str, Option(metavar="PARTS", help="Which parts to work out, with commas between.")
    ] = "incidence,count,equilibria,attractors,convergence",
    timeout: Annotated[float, Option(metavar="SECONDS", help="When to stop the solvers.")] = 60.0,
    limit: Annotated[
        int, Option(metavar="N", help="The most equilibria or attractors to list.")
    ] = 10_000,
    set_: Settings = None,
    output: Annotated[
        Path | None, output_option("FILE", "Draw a graph, as .png, .svg or .pdf.")
    ] = None,
    graph: Annotated[
        str | None, Option(metavar="KIND", help="influence or states; by default, states if few.")
    ] = None,
    json: Json = False,
) -> None:
    """Find the dependences, equilibria and attractors of a Boolean network or of a plan."""
    from tocsin.dynamics import analysis
    from tocsin.dynamics.map import BooleanMap
    from tocsin.formats.models.bnet_reader import load_map
    from tocsin.view.graphs import draw_map

    check_output(output, ".png", ".svg", ".pdf")
    if model.suffix.lower() in (".yaml", ".yml", ".json", ".npz"):
        system = BooleanMap.from_plan(plan_from(model, None, None), truth_values(set_))
    elif set_:
        raise InputError(
            "--set holds the inputs of a plan; in a .bnet file, write the rule 'name, 1'"
        )
    else:
        system = load_map(model)
    if graph and not output:
        raise InputError("--graph needs -o FILE to draw into")
    if output:
        draw_map(system, output, graph)
    with progress_bar("Solving"), tidily():  # the solvers are processes, which must be ended
        found = analysis.analyze(
            system, [part.strip() for part in find.split(",")], timeout=timeout, limit=limit
        )
    if json:
        print_json(_document(found))
    else:
        _narrate(model.name, found)
        if output:
            print(f"Wrote {output}")
    finish(not found.incomplete)


def _document(found: Analysis) -> dict[str, Any]:
    def cycles(attractors: list[Attractor]) -> list[dict[str, Any]]:
        return [{"length": attractor.length, **vars(attractor)} for attractor in attractors]

    proof, fate = found.certificate, found.convergence
    return {
        "variables": found.variables,
        "regulations": found.regulations,
        "spectral_radius": found.spectral_radius,
        "certificate": proof and asdict(proof),
        "fixed_point_count": found.fixed_point_count,
        "equilibria": found.equilibria and list(map(vars, found.equilibria)),
        "attractors": found.attractors and cycles(found.attractors),
        "convergence": fate and {"converges": fate.converges, "witness": cycles(fate.witness)},
        "incomplete": list(found.incomplete),
    }


def _state(state: State) -> str:
    """A state as the set of variables that are on."""
    return (
        "{"
        + listing([name for name, value in state.items() if value], 8, ",").replace(" ,", ",")
        + "}"
    )


def _cycle(attractor: Attractor) -> str:
    text = " → ".join(map(_state, attractor.states[:3])) + " → …" * (attractor.length > 3)
    return text if attractor.length == 1 else f"a cycle of {attractor.length}: {text}"


def _narrate(title: str, found: Analysis) -> None:
    if (fate := found.convergence) and fate.converges:
        print(f"Every start ends in the same state, {_cycle(fate.witness[0])}.")
    elif fate:
        print("The starts do not all end in one steady state. For instance, some stay in")
        print_some([_cycle(attractor) for attractor in fate.witness], 2, "")
    if found.convergence or found.equilibria or found.attractors:
        print("A state is shown as the variables that are on.")
    sizes = [(found.variables, "variable"), (found.regulations, "dependence")]
    print(f"{title}: {', '.join(counted(n, noun) for n, noun in sizes if n is not None)}")
    if (proof := found.certificate) and proof.cycle:
        loop = [*proof.cycle[:8], *["…"] * (len(proof.cycle) > 8), proof.cycle[0]]
        print(f"The dependences have a loop (spectral radius 1): {' → '.join(loop)}.")
    elif proof:
        steps = counted(proof.steps or 0, "step")
        print(f"They have no loop (spectral radius 0), so every start settles within {steps}.")

    def heading(part: str, count: int) -> None:
        print(f"{_HEADINGS[part]}: {'at least ' * (part in found.incomplete)}{count:,}")

    if found.fixed_point_count is not None:
        print(f"{_HEADINGS['equilibria']}: {found.fixed_point_count:,}")
    elif found.equilibria is not None:
        heading("equilibria", len(found.equilibria))
    lines = [
        f"{_state(e.state)} is " + (f"not attractive: {e.reason}" if e.reason else "attractive")
        for e in found.equilibria or ()
    ]
    print_some(lines, _BRIEF, "--json")
    if lines:
        print("  Attractive means that a flip of any one variable dies out without spreading.")
    if found.attractors is not None:
        heading("attractors", len(found.attractors))
        lines = [
            _cycle(a) + (f", from {counted(a.basin, 'state')}" if a.basin else "")
            for a in found.attractors
        ]
        print_some(lines, _BRIEF, "--json")
    for part, why in found.incomplete.items():
        print(f"INCOMPLETE: {part}: {why}.")
