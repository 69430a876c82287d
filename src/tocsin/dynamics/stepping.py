"""Step many states at once, 64 to a word."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tocsin.dynamics.circuit import Circuit
from tocsin.kernels import Kernel, on_all_cores, packed, unpacked

#: States that go through the circuit together.
_SLICE = 64 * 32


def step_many(circuit: Circuit, states: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
    """Each row of `states`, `steps` steps on."""
    # A row of the program is (is XOR, literal, literal, node). The outputs are first put aside
    # and then copied to the variables, since every rule must read the old state.
    n, nodes = circuit.size, 1 + circuit.size + len(circuit.gates)
    rows = [(*gate, node) for node, gate in enumerate(circuit.gates, n + 1)]
    rows += [(True, literal, 0, nodes + at) for at, literal in enumerate(circuit.outputs)]
    rows += [(True, 2 * (nodes + at), 0, at + 1) for at in range(n)]
    program = np.array(rows, np.uint32).reshape(-1, 4)
    work = 4 * len(program) * steps * -(-len(states) // 64)
    kernel, result = _execute.sized(work), np.empty(states.shape, bool)

    def advance(first: int) -> None:
        part = states[first : first + _SLICE]
        values = np.zeros((nodes + n, -(-len(part) // 64)), np.uint64)
        values[1 : n + 1] = packed(part.T)
        kernel(program, values, steps)
        result[first : first + _SLICE] = unpacked(values[1 : n + 1], len(part)).T

    list(on_all_cores(advance, range(0, len(states), _SLICE), work))
    return result


@Kernel
def _execute(program: NDArray[np.uint32], values: NDArray[np.uint64], steps: int) -> None:
    zero = np.uint64(0)
    for _ in range(steps):
        for row in range(len(program)):
            a, b, out = (
                np.uint32(program[row, 1] >> 1),
                np.uint32(program[row, 2] >> 1),
                program[row, 3],
            )
            flip_a = ~zero if program[row, 1] & 1 else zero
            flip_b = ~zero if program[row, 2] & 1 else zero
            if program[row, 0]:
                for w in range(values.shape[1]):
                    values[out, w] = values[a, w] ^ flip_a ^ values[b, w] ^ flip_b
            else:
                for w in range(values.shape[1]):
                    values[out, w] = (values[a, w] ^ flip_a) & (values[b, w] ^ flip_b)
