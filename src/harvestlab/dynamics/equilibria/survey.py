"""All the equilibria of a model in a region, each with its stability.

Exact elimination is tried first, and the numerical search where that is out of reach. The
equilibria are listed in rising order of the first state, then of the second, and so on.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harvestlab.dynamics.equilibria.classify import Equilibrium, classify
from harvestlab.dynamics.equilibria.exact import OutOfReach, exact_roots
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.search import ladder, search
from harvestlab.dynamics.equilibria.thresholds import unseparated

_SORTING_DIGITS = 12  # few enough that the last digit of a shared coordinate decides no order


@dataclass
class Survey:
    equilibria: list[Equilibrium]
    exact: bool
    continuum: bool
    unsettled: bool
    threshold_missing: bool  # two stable equilibria have no other kind between them
    rest_missing: bool  # one state drifts away from two equilibria that have no other between them
    too_small: bool  # an equilibrium lies between zero and the least stock that can be read


def survey(field: Field, box: Box) -> Survey:
    try:
        found, exact = exact_roots(field, box), True
    except OutOfReach:
        found, exact = search(field, box), False
    equilibria = [
        classify(field, point + 0.0, box, found.jacobians[i] if found.jacobians else None)
        for i, point in enumerate(found.points.T)
    ]
    stable = np.array([item.stability == "stable" for item in equilibria], dtype=bool)
    missing = unseparated(found.points, stable, box.width)
    equilibria.sort(key=_order)
    repel = field.size == 1 and any(_repels(a) and _repels(b) for a, b in pairwise(equilibria))
    hidden = _hides_root(field, box, equilibria)
    return Survey(equilibria, exact, found.continuum, found.unsettled, bool(missing), repel, hidden)


def _repels(item: Equilibrium) -> bool:
    """Whether a single state drifts away. A map can also be unstable by overshooting."""
    return item.stability == "unstable" and not item.eigenvalues[0].real < 0


def _hides_root(field: Field, box: Box, equilibria: list[Equilibrium]) -> bool:
    """Whether the least stock that can be read drifts against the stability of extinction."""
    stocks, signs = ladder(field, box)
    if not stocks.size:
        return False
    below = [item for item in equilibria if item.point[0] < stocks[0]]
    if not below or below[-1].point[0] != 0:
        return False
    return below[-1].stability == "stable" if signs[0] > 0 else _repels(below[-1])


def _order(item: Equilibrium) -> tuple[list[float], list[float]]:
    rounded = [float(f"{x:.{_SORTING_DIGITS}g}") for x in item.point]
    return rounded, [*item.point]
