"""What a model must supply to be fitted by maximum likelihood.

Its observations fall in groups, such as the indices of a stock. Each group has normal errors with
a sigma of its own, whose best value has a closed form and so is not searched for. Lognormal errors
are normal errors of the logarithms.

A point has a row per free parameter: its logarithm, unless its range reaches zero. Then it is
linear or, if the parameter has a scale, asinh(value / scale), which is linear within that scale of
zero and like a logarithm beyond. Every array has a column per point, so that many are evaluated at
once.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Generic, TypeVar

import numpy as np

_LINEAR_WIDTH = 10  # an unlogged range is scaled to this, so that steps suit it as they do a log
_AT_BOUND = 1e-4  # a point this near a limit rests on it: 0.01% of a logged parameter
_SHARPER_THAN_SIGMA = 5  # an estimate rests on many observations, and is surer than any one
_LEAST_VARIANCE = 1e-20  # keeps log(sigma) finite where the fit is exact


@dataclass
class Evaluation:
    """A problem may extend this with whatever its `quantities` need."""

    values: dict[str, Any]
    residuals: np.ndarray  # a row per observation: observed less predicted
    sigma: np.ndarray  # a row per group
    nll: np.ndarray  # not finite where the model fails
    penalty: np.ndarray  # a further residual, which is 0 where the parameters are feasible

    @property
    def cost(self) -> np.ndarray:
        """What the search minimises."""
        return self.nll + 0.5 * self.penalty**2


Found = TypeVar("Found", bound=Evaluation)


class Problem(ABC, Generic[Found]):
    fixed: dict[str, float]
    # An interval may end on one of these. One that leans on any other range is open.
    user_bounds: dict[str, tuple[float, float]]
    # For quantities that may reach zero: a change in each that matters to the fit.
    scales: Mapping[str, float] = MappingProxyType({})
    least_gain = 1e-11  # in the negative log-likelihood; a fit with less left to gain is finished
    least_variance: Any = _LEAST_VARIANCE  # one for all, or a row per group

    @property
    @abstractmethod
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and the highest value of each free parameter."""

    @property
    @abstractmethod
    def observations(self) -> np.ndarray:
        """One column, on the scale where the errors are normal."""

    @property
    @abstractmethod
    def groups(self) -> np.ndarray:
        """The group of each observation, in rising order from 0, with no group empty."""

    @abstractmethod
    def evaluate(self, points: np.ndarray, observations: np.ndarray | None = None) -> Found:
        """`observations`, if given, replace the problem's own, with a column for each point."""

    @abstractmethod
    def quantities(self, found: Found) -> dict[str, np.ndarray]:
        """The parameters, and whatever else is to be estimated with an interval."""

    @property
    def solved_per_group(self) -> int:
        """The parameters besides sigma that `evaluate` finds in closed form, such as a scale."""
        return 0

    def sharpness(self, found: Found) -> float:
        """About the share by which the best known quantity is uncertain."""
        return float(found.sigma.min() / _SHARPER_THAN_SIGMA)

    @cached_property
    def free(self) -> list[str]:
        return list(self.ranges)

    @cached_property
    def counts(self) -> np.ndarray:
        """The observations in each group."""
        return np.bincount(self.groups)

    @property
    def parameter_count(self) -> int:
        """All that are fitted, as the AIC counts them."""
        return len(self.free) + (self.solved_per_group + 1) * len(self.counts)

    @cached_property
    def _box(self) -> np.ndarray:
        return np.array(list(self.ranges.values())).reshape(-1, 2).T[:, :, None]

    @property
    def is_linear(self) -> np.ndarray:
        return self._box[0, :, 0] <= 0

    @cached_property
    def limits(self) -> np.ndarray:
        """The lowest and the highest point."""
        return self._scaled(self._box)

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.array([self.scales.get(name, np.nan) for name in self.free])[:, None]

    def _scaled(self, natural: np.ndarray) -> np.ndarray:
        logged = self._box[0] > 0
        linear = _LINEAR_WIDTH * natural / np.ptp(self._box, axis=0)
        linear = np.where(np.isnan(self._scales), linear, np.arcsinh(natural / self._scales))
        return np.where(logged, np.log(np.where(logged, natural, 1)), linear)

    def points(self, values: dict[str, Any]) -> np.ndarray:
        """The inverse of `values`."""
        return self._scaled(np.array(np.broadcast_arrays(*(values[name] for name in self.free))))

    def values(self, points: np.ndarray) -> dict[str, Any]:
        linear = points * np.ptp(self._box, axis=0) / _LINEAR_WIDTH
        if self.scales:
            bent = (self._scales * np.sinh(points)).clip(*self._box)
            linear = np.where(np.isnan(self._scales), linear, bent)
        natural = np.where(self._box[0] > 0, np.exp(points), linear)
        fixed = {name: np.full(points.shape[1], value) for name, value in self.fixed.items()}
        return fixed | dict(zip(self.free, natural, strict=True))

    def uniform(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Points drawn evenly between the limits."""
        low, high = self.limits
        return low + (high - low) * random.random((len(low), count))

    def scattered(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Points from which a fit might reach another valley."""
        return self.uniform(random, count)

    def at_bounds(self, points: np.ndarray) -> np.ndarray:
        return (np.abs(points - self.limits) < _AT_BOUND).any(axis=0)

    def group_means(self, rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows, self.counts.cumsum() - self.counts) / self.counts[:, None]

    def score(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best sigma of each group, and the negative log-likelihood there."""
        sigma = np.sqrt(self.group_means(residuals**2) + self.least_variance)
        # At that sigma the normal density's term residual² / (2 sigma²) averages one half.
        each = np.log(sigma) + 0.5 * np.log(2 * np.pi) + 0.5
        return sigma, (self.counts[:, None] * each).sum(axis=0)
