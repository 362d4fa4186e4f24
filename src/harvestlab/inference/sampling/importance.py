"""Adaptive importance sampling.

A mixture is refitted to its own weighted draws until it resembles the posterior. While few draws
count, the weights are flattened by a power below one, so that it moves there in stages (Koblents
and Míguez 2015). The result is a fresh sample from the last mixture, with its exact weights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvestlab.inference.sampling.mixture import Mixture
from harvestlab.inference.sampling.weights import (
    FEWEST_EFFECTIVE,
    LARGEST_K,
    effective_draws,
    normalised,
    pareto_k,
)

# Given points, a target draws whatever else is unknown, with a column per point. It returns the
# log of the posterior's density over that of its own draws, and those draws.
Target = Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]]

_BLOCK = 2000  # draws made side by side, which keeps the arrays in the processor's cache
_MOST_STAGES = 30
_KEPT_PER_COORDINATE = 25  # effective draws that flattened weights must leave
_GOOD_PROGRESS = 1.25  # stages go on while the effective draws grow by this factor
_PATIENCE = 2  # stages without such progress
_HALVINGS = 30  # in finding the power
_WIDE_SHARE, _WIDENING = 0.15, 2.0
_DRAWS_PER_EFFECTIVE = 2  # the first attempt stops at this many times the effective draws wanted
_ATTEMPTS = 5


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
    target: Target, start: Mixture, wanted: int, seed: int, attempts: int = _ATTEMPTS
) -> Sample:
    """Aims at `wanted` effective draws. If no attempt is sound, the last is returned."""
    random = np.random.default_rng(abs(seed))
    mixture = _adapted(target, start, random)
    for attempt in range(attempts):
        most = _DRAWS_PER_EFFECTIVE * wanted * (1 + attempt)
        found = _draw(target, mixture, wanted * (1 + attempt), most, random)
        if found.sound or attempt == attempts - 1:
            break
        mixture = _refitted(found, random)
    return found


def _adapted(target: Target, mixture: Mixture, random: np.random.Generator) -> Mixture:
    best, idle = 0.0, 0
    for _ in range(_MOST_STAGES):
        found = _draw(target, mixture, np.inf, _BLOCK, random)
        mixture = _refitted(found, random)
        arrived = found.effective >= _KEPT_PER_COORDINATE * len(found.points) / 2
        idle += arrived and found.effective < _GOOD_PROGRESS * best
        best = max(best, found.effective)
        if idle == _PATIENCE:
            break
    return mixture


def _draw(
    target: Target, mixture: Mixture, wanted: float, most: int, random: np.random.Generator
) -> Sample:
    blocks = []
    proposal = mixture.defended(_WIDE_SHARE, _WIDENING)
    log_weights = np.empty(0)
    while len(log_weights) < most:
        points = proposal.draw(_BLOCK, random)
        log_density, hidden = target(points, random)
        logs = log_density - proposal.log_density(points)
        blocks.append((points, hidden))
        log_weights = np.append(log_weights, np.where(np.isfinite(logs), logs, -np.inf))
        if effective_draws(normalised(log_weights)) >= wanted:
            break
    if not np.isfinite(log_weights).any():
        raise Impossible
    points, hidden = (np.hstack(part) for part in zip(*blocks, strict=True))
    return Sample(points, hidden, log_weights, mixture)


def _refitted(found: Sample, random: np.random.Generator) -> Mixture:
    kept = _KEPT_PER_COORDINATE * len(found.points)
    if np.isfinite(found.log_weights).sum() <= len(found.points):
        return found.mixture
    weights, low, high = found.weights, 0.0, 1.0
    for _ in range(_HALVINGS if found.effective < kept else 0):
        power = (low + high) / 2
        weights = normalised(power * found.log_weights)
        low, high = (power, high) if effective_draws(weights) > kept else (low, power)
    return Mixture.fitted(found.points, weights, random)
