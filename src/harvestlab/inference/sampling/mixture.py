"""A mixture of t distributions, fitted to weighted points.

The fit is the EM algorithm as Cappé, Douc, Guillin, Marin and Robert (2008) use it to adapt an
importance sampler. Points have a row per coordinate and a column per draw.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from harvestlab.inference.sampling.weights import effective_draws, resample

_FREEDOM = 6  # heavier tails than a posterior's keep the weights bounded
_EM_STEPS = 15
_MOST_FITTED = 3000  # points; more would only slow the fit
_MOST_PARTS = 8
_POINTS_PER_PART = 15  # effective points, for each coordinate
_BORROWED = 1.0  # points' worth of the overall spread, so that no part collapses
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    centres: np.ndarray  # a row per part
    roots: np.ndarray  # for each part, the Cholesky factor of its scale matrix

    @classmethod
    def single(cls, centre: np.ndarray, spread: np.ndarray) -> Self:
        return cls(np.ones(1), centre[None], np.diag(spread)[None])

    @classmethod
    def fitted(cls, points: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> Self:
        """As many parts as the points can support. The weights sum to one."""
        size, effective = len(points), effective_draws(weights)
        chosen, counts = np.unique(resample(weights, _MOST_FITTED, random), return_counts=True)
        points, weights = points[:, chosen], counts / _MOST_FITTED
        parts = int(np.clip(effective / (_POINTS_PER_PART * size), 1, _MOST_PARTS))
        overall = np.atleast_2d(np.cov(points, aweights=weights, ddof=0))
        overall += _LEAST_VARIANCE * np.eye(size)
        centres = points[:, random.choice(len(weights), parts, p=weights)].T
        found = cls(np.full(parts, 1 / parts), centres, np.linalg.cholesky([overall] * parts))
        for _ in range(_EM_STEPS):
            log_parts, distances = found._parts(points)
            owned = weights * np.exp(log_parts - _log_sum(log_parts))
            pull = owned * (_FREEDOM + size) / (_FREEDOM + distances)
            centres = pull @ points.T / pull.sum(axis=1, keepdims=True)
            gaps, shares = points - centres[:, :, None], owned.sum(axis=1)
            scatter = (gaps * pull[:, None]) @ gaps.mT + _BORROWED / effective * overall
            scales = scatter / (shares + _BORROWED / effective)[:, None, None]
            found = cls(shares, centres, np.linalg.cholesky(scales))
        return found

    def widened(self, factor: float) -> Self:
        return replace(self, roots=factor * self.roots)

    @classmethod
    def joined(cls, *weighted: tuple[float, Self]) -> Self:
        parts = [(share * part.shares, part.centres, part.roots) for share, part in weighted]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        part = random.choice(len(self.shares), count, p=self.shares)
        normal = random.standard_normal((count, self.centres.shape[1], 1))
        stretch = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, count))
        return self.centres[part].T + stretch * (self.roots[part] @ normal)[:, :, 0].T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant that all mixtures of this size share."""
        return _log_sum(self._parts(points)[0])

    def _parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each part's log density, and each point's squared distance from it: a row per part."""
        scores = np.linalg.inv(self.roots) @ (points - self.centres[:, :, None])
        distances = (scores**2).sum(axis=1)
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        decay = 0.5 * (_FREEDOM + len(points)) * np.log1p(distances / _FREEDOM)
        return (np.log(self.shares) - volumes)[:, None] - decay, distances


def _log_sum(logs: np.ndarray) -> np.ndarray:
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).sum(axis=0))
