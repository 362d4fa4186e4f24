"""Shocks as a few values with chances, over which an expectation is a sum."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from harvestlab.dynamics.control.problem import Shocks
from harvestlab.study.distributions import Distribution

MOST_SPREAD = 3  # shocks with a continuous distribution
MOST_OUTCOMES = 2000  # on the coarsest level
# Values of each such shock at each level, by how many there are. They rise at every level, so that
# the change between levels shows the error of the sum as well as that of the grid.
_FIRST, _MORE = {1: 7, 2: 4, 3: 3}, {1: 4, 2: 1, 3: 1}
_NEGLIGIBLE = 1e-9  # a chance; so far out in a tail, a model often means nothing


def typical(shock: Distribution) -> float:
    return float(np.median(shock.choice)) if shock.choice else shock.median


def outcomes(shocks: Mapping[str, Distribution]) -> int:
    """On the coarsest level."""
    spread = sum(not shock.choice for shock in shocks.values())
    return math.prod(len(set(x.choice)) if x.choice else _FIRST[spread] for x in shocks.values())


def quadrature(shocks: Mapping[str, Distribution], level: int) -> Shocks:
    spread = max(sum(not shock.choice for shock in shocks.values()), 1)
    rules = [_rule(shock, _FIRST[spread] + _MORE[spread] * level) for shock in shocks.values()]
    values = np.meshgrid(*(values for values, _ in rules), indexing="ij")
    chances = np.ravel(reduce(np.multiply.outer, [chances for _, chances in rules]))
    kept = chances > _NEGLIGIBLE
    named = {name: own.ravel()[kept] for name, own in zip(shocks, values, strict=True)}
    return Shocks(named, chances[kept] / chances[kept].sum())


def _rule(shock: Distribution, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre for a uniform, and Gauss–Hermite in the normal score for the others."""
    weights: np.ndarray
    if shock.choice:
        values, weights = np.unique(shock.choice, return_counts=True)
    elif shock.uniform:
        places, weights = np.polynomial.legendre.leggauss(count)
        values = np.interp(places, [-1, 1], shock.uniform)
    else:
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
        values = shock.from_normal(scores)
    return values, weights / weights.sum()
