"""The likelihood of the indices, for many sets of parameters at once.

This is the observation-error estimator of Polacheck, Hilborn and Punt (1993): the biomass follows
the model exactly, and each index is q times the biomass with lognormal error. The best q and sigma
have closed forms, so they are not searched for.

Arrays have a column per set of parameters. The rows are years in `biomass`, indices in `log_q` and
`sigma`, and observations in `residuals`, index by index and in order of year within each.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from harvestlab.inference.production.production import Bounds, Production, one_year

FEWEST_POINTS = 3  # of an index: two are spent on its own q and sigma
FLOOR = 1e-6  # of the capacity; a stock below it has been fished out
_SHORTFALL_WEIGHT = 1e4  # large, so that a fit which cannot supply the catches is steered away

# The default ranges of the search, meant to be wider than any stock that the data could identify.
_SMALLEST_STOCK = 0.3  # times the largest catch; a fast grower can yield more than its K in a year
_LARGEST_STOCK = 1e3  # times the total catch, which would leave no mark on such a stock
_DEPLETION_RANGE = (1e-3, 5)  # the first biomass over the capacity
_POSITIVE_RANGE = 1e3  # a lower bound of 0 has no logarithm, so it is at most the upper over this

_LINEAR_WIDTH = 10  # an unlogged range is scaled to this, so that steps suit it as they do a log
_AT_BOUND = 1e-4  # a point this near a limit rests on it: 0.01% of a logged parameter
_LEAST_VARIANCE = 1e-20  # keeps log(sigma) finite where the fit is exact


@dataclass
class Evaluation:
    """The sets of parameters run along the last axis."""

    values: dict[str, Any]
    biomass: np.ndarray  # at the start of each year, and after the last
    shortfall: np.ndarray  # catch that could not be supplied, over the capacity, and weighted
    log_q: np.ndarray
    sigma: np.ndarray
    residuals: np.ndarray
    nll: np.ndarray


@dataclass(frozen=True)
class Likelihood:
    """A point has a row per free parameter: its logarithm, unless its bounds reach zero."""

    production: Production
    catch: np.ndarray
    indices: np.ndarray  # a row per index, NaN in the gaps
    substeps: int
    start: str | None  # the parameter that sets the first biomass: `depletion`, `B0` or none
    fixed: dict[str, float] = field(default_factory=dict)
    user_bounds: Bounds = field(default_factory=dict)

    @cached_property
    def free(self) -> list[str]:
        names = [*self.production.parameters, *filter(None, [self.start])]
        return [name for name in names if name not in self.fixed]

    @cached_property
    def _ranges(self) -> np.ndarray:
        sizes = (_SMALLEST_STOCK * self.catch.max(), _LARGEST_STOCK * self.catch.sum())
        bounds = self.production.bounds(sizes, bool(self.substeps))
        bounds |= {"depletion": _DEPLETION_RANGE, "B0": sizes}
        for name, (low, high) in self.user_bounds.items():
            # A lower bound of zero on a positive quantity only says that it is positive.
            positive = low == 0 and name in bounds and bounds[name][0] > 0
            bounds[name] = (min(bounds[name][0], high / _POSITIVE_RANGE) if positive else low, high)
        return np.array([bounds[name] for name in self.free]).reshape(-1, 2).T[:, :, None]

    @property
    def is_linear(self) -> np.ndarray:
        return self._ranges[0, :, 0] <= 0

    @cached_property
    def limits(self) -> np.ndarray:
        """The lowest and the highest point."""
        logged = self._ranges[0] > 0
        linear = _LINEAR_WIDTH * self._ranges / np.ptp(self._ranges, axis=0)
        return np.where(logged, np.log(np.where(logged, self._ranges, 1)), linear)

    @cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """The index and the year of each observation."""
        return np.nonzero(~np.isnan(self.indices))  # type: ignore[return-value]

    @cached_property
    def log_indices(self) -> np.ndarray:
        return np.log(self.indices[self.observed])[:, None]

    def values(self, points: np.ndarray) -> dict[str, Any]:
        natural = np.where(
            self._ranges[0] > 0,
            np.exp(points),
            points * np.ptp(self._ranges, axis=0) / _LINEAR_WIDTH,
        )
        fixed = {name: np.full(points.shape[1], value) for name, value in self.fixed.items()}
        return fixed | dict(zip(self.free, natural, strict=True))

    def evaluate(self, points: np.ndarray, log_indices: np.ndarray | None = None) -> Evaluation:
        values = self.values(points)
        capacity = self.production.capacity(values)
        floor = FLOOR * capacity
        biomass = np.empty((len(self.catch) + 1, points.shape[1]))
        level = values["B0"] if self.start == "B0" else capacity * values.get("depletion", 1)
        biomass[0] = level
        for year, catch in enumerate(self.catch, 1):
            biomass[year] = one_year(self.production, values, level, catch, self.substeps, floor)
            level = np.maximum(biomass[year], floor)
        shortfall = (floor - biomass).clip(0).sum(axis=0) / capacity
        biomass = np.maximum(biomass, floor)
        index, years = self.observed
        counts, firsts = np.bincount(index)[:, None], np.unique(index, return_index=True)[1]
        gaps = (self.log_indices if log_indices is None else log_indices) - np.log(biomass)[years]
        # The best log q of an index is its mean gap, and the best sigma the spread about that.
        log_q = np.add.reduceat(gaps, firsts) / counts
        residuals = gaps - log_q[index]
        variance = np.add.reduceat(residuals**2, firsts) / counts
        sigma = np.sqrt(variance + _LEAST_VARIANCE)
        # At that sigma the normal density's term residual² / (2 sigma²) averages one half.
        nll = (counts * (np.log(sigma) + 0.5 * np.log(2 * np.pi) + 0.5)).sum(axis=0)
        return Evaluation(
            values, biomass, _SHORTFALL_WEIGHT * shortfall, log_q, sigma, residuals, nll
        )

    def quantities(self, found: Evaluation) -> dict[str, np.ndarray]:
        """The parameters, and what follows from them. Status is that of the last year."""
        bmsy = self.production.peak(found.values)
        msy = self.production.growth(bmsy, found.values)
        return {name: found.values[name] for name in [*self.production.parameters, *self.free]} | {
            "B0": found.biomass[0],
            "msy": msy,
            "bmsy": bmsy,
            "fmsy": msy / bmsy,
            "b_bmsy": found.biomass[-2] / bmsy,
            "f_fmsy": self.catch[-1] / found.biomass[-2] / (msy / bmsy),
        }

    def at_bounds(self, points: np.ndarray) -> np.ndarray:
        return (np.abs(points - self.limits) < _AT_BOUND).any(axis=0)

    def without_last(self, years: int) -> Self | None:
        """The same fit on fewer years, if enough is left."""
        indices = self.indices[:, :-years]
        counts = (~np.isnan(indices)).sum(axis=1)
        kept = counts >= FEWEST_POINTS
        if (
            counts[kept].sum() < len(self.free) + 2 * kept.sum() + 1
            or not self.catch[:-years].any()
        ):
            return None
        bounds = {
            name: (low, high)
            for name, low, high in zip(self.free, *self._ranges[:, :, 0], strict=True)
        }
        return replace(self, catch=self.catch[:-years], indices=indices[kept], user_bounds=bounds)
