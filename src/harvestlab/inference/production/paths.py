"""Drawing a stock's path, given the parameters.

A level is the logarithm of the biomass over the capacity. The likeliest path is found by Newton's
method, whose matrix is tridiagonal since each year depends only on the one before. The Gaussian
around it is Laplace's approximation. A path is then drawn year by year from the true dynamics,
steered by what that Gaussian says of the later data (Guarniero, Johansen and Lee 2017), so the
approximation costs only efficiency. Arrays have a row per year and a column per set of parameters.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

# The biomass a year on, over the present one, from levels in these years for these columns.
Survival = Callable[[np.ndarray, int | slice, np.ndarray], np.ndarray]

_MOST_ITERATIONS = 12
_SETTLED = 0.02  # a change of level; the path is only a guide, so it need not be exact
_LONGEST_STEP = 0.7
_LEVELS = (-12, 4)  # keeps the search finite where the catches cannot be taken
_SOFT_FLOOR = 0.02  # of the survival; in the search alone, it falls smoothly to zero below this
_DIFFERENCE = 1e-3  # in level, for slopes and curvatures
_MOST_FLATTENING = 0.5  # curvature may cancel this share of what the data say, and no more
# How far a path heeds the later data in years that have none, and the share of paths that do so.
_HEEDS, _HEED_SHARES = (1, 0.3, 0.05), (0.4, 0.4, 0.2)
_LEAST_PRECISION = 1e-2  # of an index's offset


@dataclass
class Evidence:
    """The log density of the indices, as a quadratic in the levels and the unknown offsets.

    An offset is the logarithm of qK. `diagonal`, `beside` (each year with the next), `cross` (a
    row per year, then per offset) and `own` are its precisions, and the pulls its slopes at 0.
    """

    diagonal: np.ndarray
    beside: np.ndarray
    pull: np.ndarray
    cross: np.ndarray
    own: np.ndarray
    own_pull: np.ndarray
    first: np.ndarray  # the expected first level
    precision: np.ndarray  # of the process

    def of(self, columns: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[..., columns] for field in fields(self)))


class _Gaussian:
    """The posterior with the dynamics expanded about a path, eliminated from the last year back."""

    def __init__(
        self, evidence: Evidence, survival: Survival, path: np.ndarray, columns: np.ndarray
    ) -> None:
        precision, before = evidence.precision, path[:-1]
        below, middle, above = (
            level + _soft_log(survival(level, slice(None), columns))
            for level in (before - _DIFFERENCE, before, before + _DIFFERENCE)
        )
        self.slope = (above - below) / (2 * _DIFFERENCE)
        self.intercept = middle - self.slope * before
        bend = precision * (middle - path[1:]) * (above - 2 * middle + below) / _DIFFERENCE**2
        self.beside = evidence.beside - precision * self.slope
        self.diagonal = evidence.diagonal + precision
        self.diagonal[:-1] += precision * self.slope**2
        self.pull, self.cross = evidence.pull.copy(), evidence.cross.copy()
        self.pull[0] += precision * evidence.first
        self.pull[1:] += precision * self.intercept
        self.pull[:-1] -= precision * self.slope * self.intercept
        for year in reversed(range(len(before))):
            ratio = self.beside[year] / self.diagonal[year + 1]
            diagonal = self.diagonal[year] - ratio * self.beside[year]
            curvature = np.maximum(bend[year], _MOST_FLATTENING * (precision - diagonal))
            self.diagonal[year] = diagonal + curvature
            self.pull[year] += curvature * before[year] - ratio * self.pull[year + 1]
            self.cross[year] -= ratio * self.cross[year + 1]
        # What is left once the levels are integrated out; here the columns come first.
        scaled = (self.cross / self.diagonal[:, None]).T
        own = evidence.own.T[:, :, None] * np.eye(len(evidence.own))
        self.own = np.nan_to_num(own - scaled @ self.cross.T.mT)
        self.own += _LEAST_PRECISION * np.eye(len(evidence.own))
        self.own_pull = evidence.own_pull.T[:, :, None] - scaled @ self.pull.T[:, :, None]

    def likeliest_offsets(self) -> np.ndarray:
        return np.linalg.solve(self.own, self.own_pull)[:, :, 0].T

    def pull_given(self, offsets: np.ndarray) -> np.ndarray:
        return self.pull - (self.cross * offsets).sum(axis=1)

    def likeliest_path(self) -> np.ndarray:
        path = self.pull_given(self.likeliest_offsets()) / self.diagonal
        for year in range(1, len(path)):
            path[year] -= self.beside[year - 1] * path[year - 1] / self.diagonal[year]
        return path


def draw_paths(
    evidence: Evidence, survival: Survival, guess: np.ndarray, random: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Without end: levels, offsets, and the log of the process's density over that of the draws."""
    every, precision = np.arange(guess.shape[1]), evidence.precision
    gaussian = _Gaussian(evidence, survival, _likeliest(evidence, survival, guess), every)
    sizes, axes = np.linalg.eigh(gaussian.own)
    sizes, centre = sizes.clip(_LEAST_PRECISION), gaussian.likeliest_offsets()
    # Far from any data the Gaussian is least to be trusted, so some paths heed it less there.
    # Each path is weighed against all the ways of drawing it, which have a row each.
    heeds = np.where(np.any(evidence.diagonal, axis=1, keepdims=True), 1.0, _HEEDS)[:, :, None]
    precisions = precision + heeds * (gaussian.diagonal - precision)[:, None]
    scales = np.log(_HEED_SHARES)[:, None] + 0.5 * np.log(precisions / precision).sum(axis=0)
    while True:
        scores, normal = random.standard_normal(sizes.shape), random.standard_normal(guess.shape)
        offsets = centre + (axes @ (scores / np.sqrt(sizes))[:, :, None])[:, :, 0].T
        own = random.choice(len(_HEEDS), len(every), p=_HEED_SHARES), every
        pull = gaussian.pull_given(offsets)
        path, expected, steered = np.empty_like(guess), evidence.first, scales.copy()
        pull[0] -= precision * expected
        for year, tightness in enumerate(precisions):
            if year:
                last = path[year - 1]
                # A catch that the stock cannot supply has no logarithm, so the draw has no weight.
                expected = last + np.log(survival(last, year - 1, every))
                pull[year] -= precision * gaussian.intercept[year - 1]
                pull[year] -= evidence.beside[year - 1] * last
            aims = (precision * expected + heeds[year] * pull[year]) / tightness
            level = path[year] = aims[own] + normal[year] / np.sqrt(tightness[own])
            steered += 0.5 * (precision * (level - expected) ** 2 - tightness * (level - aims) ** 2)
        log_ratio = 0.5 * (scores**2 - np.log(sizes)).sum(axis=1)
        yield path, offsets, log_ratio - np.logaddexp.reduce(steered)


def _likeliest(evidence: Evidence, survival: Survival, guess: np.ndarray) -> np.ndarray:
    path, live = guess.clip(*_LEVELS), np.arange(guess.shape[1])
    for _ in range(_MOST_ITERATIONS):
        here = path[:, live]
        step = _Gaussian(evidence.of(live), survival, here, live).likeliest_path() - here
        step = np.nan_to_num(step).clip(-_LONGEST_STEP, _LONGEST_STEP)
        path[:, live] = (here + step).clip(*_LEVELS)
        live = live[np.abs(path[:, live] - here).max(axis=0) > _SETTLED]
        if not live.size:
            break
    return path


def _soft_log(share: np.ndarray) -> np.ndarray:
    """The logarithm well above the floor, continued smoothly through zero."""
    return np.log(_SOFT_FLOOR) + np.arcsinh(share / (2 * _SOFT_FLOOR))
