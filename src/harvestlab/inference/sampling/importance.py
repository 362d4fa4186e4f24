"""Adaptive importance sampling.

A mixture is refitted to its own weighted draws until it resembles the posterior. While few draws
count, the weights are flattened by a power below one, so that it moves there in stages (Koblents
and Míguez 2015). The result is a fresh sample from the last mixture, with its exact weights.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from harvestlab.inference.sampling.mixture import Mixture
from harvestlab.inference.sampling.weights import (
    FEWEST_EFFECTIVE,
    LARGEST_K,
    effective_draws,
    normalised,
    pareto_k,
)

# Given points, a target draws whatever else is unknown, again and again, with a column per point.
# It yields the log of the posterior's density over that of its own draws, and those draws.
Target = Callable[[np.ndarray, np.random.Generator], Iterator[tuple[np.ndarray, np.ndarray]]]

_BLOCK = 2000  # draws made side by side, which keeps the arrays in the processor's cache
_MOST_STAGES = 30
_KEPT_PER_COORDINATE = 25  # effective draws that flattened weights must leave
_GOOD_PROGRESS = 1.25  # stages go on while the effective draws grow by this factor
_PATIENCE = 2  # stages without such progress
_HALVINGS = 30  # in finding the power
# Some draws come from wider mixtures, to cover what the fit has missed (Hesterberg 1995).
_WIDE_SHARE, _WIDENING, _START_SHARE = 0.12, 2.0, 0.05
_DRAWS_PER_EFFECTIVE = 2  # the first attempt stops at this many times the effective draws wanted
_MORE_DRAWS = 50_000  # allowed for each attempt that has failed
EFFORTS = (1, 4, 4, 8)  # for each attempt, the target's draws at one point


class Impossible(Exception):
    """The posterior's density was zero at every point tried."""


@dataclass(frozen=True)
class Sample:
    """A column per draw."""

    points: np.ndarray
    hidden: np.ndarray  # what the target drew
    log_weights: np.ndarray
    mixture: Mixture

    @cached_property
    def weights(self) -> np.ndarray:
        return normalised(self.log_weights)

    @cached_property
    def effective(self) -> float:
        return effective_draws(self.weights)

    @cached_property
    def k(self) -> float:
        return pareto_k(self.weights)

    @property
    def sound(self) -> bool:
        return self.effective >= FEWEST_EFFECTIVE and self.k < LARGEST_K


def sample(
    target: Target, start: Mixture, wanted: int, seed: int, efforts: tuple[int, ...] = EFFORTS
) -> Sample:
    """Aims at `wanted` effective draws. If no attempt is sound, the one with most is returned."""
    sampler = _Sampler(target, start, np.random.default_rng(abs(seed)))
    sampler.adapt(efforts[0])
    tried = []
    for attempt, effort in enumerate(efforts, 1):
        most = (attempt - 1) * _MORE_DRAWS
        tried.append(sampler.draw(wanted, max(_DRAWS_PER_EFFECTIVE * wanted, most), effort))
        if tried[-1].sound:
            return tried[-1]
        sampler.refit(tried[-1])
    return max(tried, key=lambda found: found.effective)


class _Sampler:
    def __init__(self, target: Target, start: Mixture, random: np.random.Generator) -> None:
        self.target, self.start, self.mixture, self.random = target, start, start, random

    def adapt(self, effort: int) -> None:
        best, idle = 0.0, 0
        for _ in range(_MOST_STAGES):
            found = self.draw(np.inf, _BLOCK, effort)
            self.refit(found)
            arrived = found.effective >= _KEPT_PER_COORDINATE * len(found.points) / 2
            idle += arrived and found.effective < _GOOD_PROGRESS * best
            best = max(best, found.effective)
            if idle == _PATIENCE:
                break

    def draw(self, wanted: float, most: int, effort: int) -> Sample:
        proposal = Mixture.joined(
            (1 - _WIDE_SHARE - _START_SHARE, self.mixture),
            (_WIDE_SHARE, self.mixture.widened(_WIDENING)),
            (_START_SHARE, self.start),
        )
        blocks, log_weights = [], np.empty(0)
        while len(log_weights) < most:
            points = proposal.draw(_BLOCK, self.random)
            log_density, hidden = self._weigh(points, effort)
            blocks.append((points, hidden))
            log_weights = np.append(log_weights, log_density - proposal.log_density(points))
            if effective_draws(normalised(log_weights)) >= wanted:
                break
        if not np.isfinite(log_weights).any():
            raise Impossible
        points, hidden = (np.hstack(part) for part in zip(*blocks, strict=True))
        return Sample(points, hidden, log_weights, self.mixture)

    def _weigh(self, points: np.ndarray, effort: int) -> tuple[np.ndarray, np.ndarray]:
        """Of several draws at a point, one is kept by its weight, and is given their total."""
        total, kept = np.full(points.shape[1], -np.inf), np.array(np.nan)
        for logs, hidden in islice(self.target(points, self.random), effort):
            logs = np.where(np.isfinite(logs), logs, -np.inf)
            total = np.logaddexp(total, logs)
            kept = np.where(self.random.random(len(logs)) < np.exp(logs - total), hidden, kept)
        return total, kept

    def refit(self, found: Sample) -> None:
        # A point has no coordinates if all but the target's own draws are fixed.
        if not 0 < len(found.points) < np.isfinite(found.log_weights).sum():
            return
        count, enough = len(found.weights), _KEPT_PER_COORDINATE * len(found.points)
        weights, low, high = found.weights, 0.0, 1.0
        for _ in range(_HALVINGS if found.effective < enough else 0):
            power = (low + high) / 2
            weights = normalised(power * found.log_weights)
            low, high = (power, high) if effective_draws(weights) > enough else (low, power)
        # Cut as Ionides (2008) does, so that no part is spent on one lucky draw.
        weights = weights.clip(max=count**-0.5)
        self.mixture = Mixture.fitted(found.points, weights / weights.sum(), self.random)
