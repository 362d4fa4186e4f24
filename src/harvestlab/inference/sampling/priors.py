"""A prior, in a coordinate that suits a sampler.

The coordinate is the logarithm of a positive quantity, the logit of a uniform one, and the normal
score of a choice. Densities are those of the coordinate, up to a constant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_GRID_POINTS = 4001  # for quantiles, which serve only to start the sampler and to describe a prior
_REACH = 12  # spreads on each side of the centre that the grid covers
_WIDEST_SPREAD = 5  # a vague gamma's would be a thousand, in the logarithm


@dataclass(frozen=True)
class Prior:
    """A family with its arguments, as a study writes them, cut off at `low` and `high`."""

    family: str
    arguments: tuple[float, ...]
    low: float = -np.inf
    high: float = np.inf
    sign: float = 1.0  # -1 mirrors the whole prior, for a parameter that is negative

    @property
    def logged(self) -> bool:
        if self.family == "normal":
            return self.low >= 0
        return self.family not in ("uniform", "choice")

    def value(self, place: np.ndarray) -> np.ndarray:
        if self.family == "choice":
            from scipy.special import ndtr

            count = len(self.arguments)
            return np.sort(self.arguments)[(ndtr(place) * count).astype(int).clip(0, count - 1)]
        if self.family == "uniform":
            low, high = max(self.arguments[0], self.low), min(self.arguments[1], self.high)
            return low + (high - low) / (1 + np.exp(-place))
        return self.sign * (np.exp(place) if self.logged else place)

    def log_density(self, place: np.ndarray) -> np.ndarray:
        value = self.sign * self.value(place)
        inside = (self.low <= value) & (value <= self.high)
        return np.where(inside, self._log_density(place, value), -np.inf)

    def _log_density(self, place: np.ndarray, value: np.ndarray) -> np.ndarray:
        if self.family == "choice":
            return -0.5 * place**2
        first, second = self.arguments
        match self.family:
            case "normal":
                return -0.5 * ((value - first) / second) ** 2 + place * self.logged
            case "lognormal":
                return -0.5 * ((place - np.log(first)) / second) ** 2
            case "uniform":
                return -np.logaddexp(0, place) - np.logaddexp(0, -place)
            case "gamma":
                return first * place - second * value
        return -2 * first * place - second / value**2  # a gamma on one over the square

    def _centre_and_spread(self) -> tuple[float, float]:
        if self.family in ("choice", "uniform"):
            return 0.0, 1.0
        first, second = self.arguments
        if self.family == "lognormal":
            return np.log(first), second
        if self.family == "normal" and self.logged:
            return np.log(max(first, second)), second / max(first, second)
        if self.family == "normal":
            return first, second
        power = 1 if self.family == "gamma" else -0.5
        spread = abs(power) * np.sqrt(1 / first + 1 / first**2)
        return power * np.log(first / second), min(spread, _WIDEST_SPREAD)

    @cached_property
    @np.errstate(all="ignore")
    def _cumulative(self) -> tuple[np.ndarray, np.ndarray]:
        centre, spread = self._centre_and_spread()
        ends = np.array([centre - _REACH * spread, centre + _REACH * spread])
        if self.family not in ("choice", "uniform"):
            limits = np.array([self.low, self.high])
            ends = ends.clip(*(np.log(limits.clip(0)) if self.logged else limits))
        grid = np.linspace(ends[0], ends[1], _GRID_POINTS)
        log_density = self.log_density(grid)
        density = np.exp(log_density - log_density.max())
        return grid, (np.cumsum(density) - density / 2) / density.sum()

    @property
    def possible(self) -> bool:
        """Whether the cuts have left anything to speak of."""
        if self.family == "uniform":
            return max(self.arguments[0], self.low) < min(self.arguments[1], self.high)
        grid, shares = self._cumulative
        return bool(grid[0] < grid[-1] and np.isfinite(shares).all())

    def place(self, share: np.ndarray) -> np.ndarray:
        """The coordinate below which this share of the prior lies."""
        grid, shares = self._cumulative
        return np.interp(share, shares, grid)
