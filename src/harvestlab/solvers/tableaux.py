"""Explicit Runge-Kutta methods as numbers, and the embedded pairs behind `adaptive`.

The pairs are Dormand and Prince's, as given by Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I (2nd edition, 1993), sections II.5 and II.10.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


class Tableau(NamedTuple):
    """Stage i is taken at `nodes[i]` of the step, after the earlier slopes times `rows[i]`."""

    rows: list[list[float]]
    weights: list[float]
    nodes: list[float]


EULER = Tableau(rows=[[]], weights=[1.0], nodes=[0.0])
RK4 = Tableau(
    [[], [1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6], [0, 1 / 2, 1 / 2, 1]
)


@dataclass(frozen=True)
class Pair:
    """A tableau, and the weights of the slopes in its estimate of a step's error."""

    tableau: Tableau
    error: list[float]
    # The step scales with the error to the power of -exponent. Theory gives 1/5 and 1/8; the
    # nearest powers of 1/2 are used, since square roots vectorise and `pow` does not.
    exponent: float
    rough_error: list[float] | None = None  # a lower-order estimate that tempers the first


@cache
def fifth_order() -> Pair:
    """Dormand-Prince 5(4), whose short steps suit runs that are saved and drawn."""
    weights = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
    rows = [
        [],
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        weights,
    ]
    error = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
    tableau = Tableau(rows, [*weights, 0], [math.fsum(row) for row in rows])
    return Pair(tableau, error, exponent=1 / 4)


@cache
def eighth_order() -> Pair:
    """Dormand-Prince 8(5,3), which is about twice as quick where only the end matters."""
    from scipy.integrate import DOP853

    tableau = Tableau(DOP853.A.tolist(), DOP853.B.tolist(), DOP853.C.tolist())
    return Pair(tableau, DOP853.E5.tolist(), exponent=1 / 8, rough_error=DOP853.E3.tolist())
