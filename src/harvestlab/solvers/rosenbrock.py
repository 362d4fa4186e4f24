"""The stages of a linearly implicit step, which lets many stiff runs go side by side.

The method is RODAS, of order 4(3), from Hairer and Wanner, Solving Ordinary Differential Equations
II (2nd edition, 1996), sections IV.7 and VI.4. Its increments are divided by the step, so that they
combine as the slopes of an explicit pair do.
"""

from typing import Any

import numpy as np

from harvestlab.model.derivatives import derivatives_along
from harvestlab.model.tracing import Value, vector, where
from harvestlab.solvers.program import Program
from harvestlab.solvers.stages import Rates, advanced, weighted
from harvestlab.solvers.tableaux import Pair, Tableau
from harvestlab.solvers.tolerances import HUGE

_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895]
_ROWS = [
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _FIFTH,
    [*_FIFTH, 1],
]
_COUPLING = [
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    [
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ],
]
_DRIFT = [0.25, -0.1043, 0.1035, -0.0362, 0, 0]  # weights of the rates' own change with time
_GAMMA = 0.25
RODAS = Pair(
    Tableau(_ROWS, [*_FIFTH, 1, 1], [0, 0.386, 0.21, 0.63, 1, 1]),
    [0, 0, 0, 0, 0, 1],
    exponent=1 / 4,
)

Matrix = dict[tuple[int, int], Any]  # without its zeros


def implicit_slopes(
    program: Program, tableau: Tableau, rates: Rates, clock: Value, step: Value, first: np.ndarray
) -> list[np.ndarray]:
    """In place of `stage_slopes`, for the tableau of RODAS."""
    size, moved = len(first), [{x.name: 1.0} for x in (*program.states, clock)]
    changes = {
        # A root has no finite slope at zero. The error control makes up for leaving it out.
        (row, column): step * where(abs(slope) < HUGE, slope, 0)
        for column, slopes in enumerate(derivatives_along(program.tape, list(first), moved))
        for row, slope in enumerate(slopes)
        if isinstance(slope, Value) or slope
    }
    matrix = {place: -change for place, change in changes.items() if place[1] < size}
    matrix |= {(i, i): 1 / _GAMMA + matrix.get((i, i), 0) for i in range(size)}
    _factorise(matrix, size)
    drift = vector(changes.get((row, size), 0.0) for row in range(size))
    slopes: list[np.ndarray] = []
    for row, node, coupling, share in zip(
        tableau.rows, tableau.nodes, _COUPLING, _DRIFT, strict=True
    ):
        program.tape.new_part()
        wanted = first
        if slopes:
            wanted = rates(clock + node * step, advanced(program, step, row, slopes))
            wanted = wanted + weighted(program, coupling, slopes)
        slopes.append(_solved(matrix, wanted + share * drift))
    program.tape.new_part()
    return slopes


def _factorise(matrix: Matrix, size: int) -> None:
    """LU in place, with the diagonal inverted. A poor pivot fails the step, and shortens it."""
    for k in range(size):
        matrix[k, k] = 1 / matrix[k, k]
        for i in (i for i in range(k + 1, size) if (i, k) in matrix):
            matrix[i, k] = matrix[i, k] * matrix[k, k]
            for j in (j for j in range(k + 1, size) if (k, j) in matrix):
                matrix[i, j] = matrix.get((i, j), 0) - matrix[i, k] * matrix[k, j]


def _solved(factors: Matrix, wanted: np.ndarray) -> np.ndarray:
    found, size = list(wanted), len(wanted)
    for i in range(size):
        for j in (j for j in range(i) if (i, j) in factors):
            found[i] = found[i] - factors[i, j] * found[j]
    for i in reversed(range(size)):
        for j in (j for j in range(i + 1, size) if (i, j) in factors):
            found[i] = found[i] - factors[i, j] * found[j]
        found[i] = found[i] * factors[i, i]
    return vector(found)
