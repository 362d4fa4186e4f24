"""The embedded Runge-Kutta pairs behind `adaptive`."""

from dataclasses import dataclass
from functools import cache

from harvestlab.study.tableaux import Tableau


@dataclass(frozen=True)
class Pair:
    """The step scales with the error's 2^roots-th root: square roots vectorise, `pow` does not."""

    tableau: Tableau
    error: list[float]
    roots: int
    rough_error: list[float] | None = None  # a lower-order estimate that tempers the first


@cache
def fifth_order() -> Pair:
    """Dormand-Prince 5(4), whose short steps suit runs that are saved and drawn."""
    weights = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
    a = [
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        weights,
    ]
    error = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
    return Pair(Tableau(a=a, b=[*weights, 0]), error, roots=2)


@cache
def eighth_order() -> Pair:
    """Dormand-Prince 8(5,3), which is about twice as quick where only the end matters."""
    from scipy.integrate import DOP853

    tableau = Tableau(a=DOP853.A.tolist(), b=DOP853.B.tolist(), c=DOP853.C.tolist())
    return Pair(tableau, DOP853.E5.tolist(), roots=3, rough_error=DOP853.E3.tolist())
