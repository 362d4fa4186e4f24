"""The runs test of Wald and Wolfowitz (1940), for a pattern in the residuals of a fit."""

import math

import numpy as np


def runs_test(residuals: np.ndarray) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few in a random order."""
    signs = residuals > 0
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return runs, np.nan
    orders = 0
    for count in range(2, runs + 1):
        # Runs alternate, so the sign that comes first has the odd one, if there is one.
        first, second = (count + 1) // 2, count // 2
        orders += _cuts(above, first) * _cuts(below, second)
        orders += _cuts(below, first) * _cuts(above, second)
    return runs, orders / math.comb(above + below, above)


def _cuts(points: int, runs: int) -> int:
    """The ways to cut a row of points into so many runs, none of them empty."""
    return math.comb(points - 1, runs - 1)
