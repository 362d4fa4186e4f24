"""The likelihood of the indices, for many sets of parameters at once.

This is the observation-error estimator of Polacheck, Hilborn and Punt (1993): the biomass follows
the model exactly, and each index is q times the biomass with lognormal error. The best q and sigma
have closed forms, so they are not searched for.

Arrays have a column per set of parameters. The rows are years in `biomass`, indices in `log_q` and
`sigma`, and observations in `residuals`, index by index and in order of year within each.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from harvestlab.inference.estimation.problem import Evaluation, Problem
from harvestlab.inference.production.production import Bounds, Production, one_year, status

FEWEST_POINTS = 3  # of an index: two are spent on its own q and sigma
FLOOR = 1e-6  # of the capacity; a stock below it has been fished out
_SHORTFALL_WEIGHT = 1e4  # large, so that a fit which cannot supply the catches is steered away

# The default ranges of the search, meant to be wider than any stock that the data could identify.
_SMALLEST_STOCK = 0.3  # times the largest catch; a fast grower can yield more than its K in a year
_LARGEST_STOCK = 1e3  # times the total catch, which would leave no mark on such a stock
_DEPLETION_RANGE = (1e-3, 5)  # the first biomass over the capacity
_POSITIVE_RANGE = 1e3  # a lower bound of 0 has no logarithm, so it is at most the upper over this


@dataclass
class Stock(Evaluation):
    """The penalty is the catch that could not be supplied, over the capacity, and weighted."""

    biomass: np.ndarray  # at the start of each year, and after the last
    log_q: np.ndarray


@dataclass(frozen=True)
class Likelihood(Problem[Stock]):
    production: Production
    catch: np.ndarray
    indices: np.ndarray  # a row per index, NaN in the gaps; may run a year past the catches
    substeps: int
    start: str | None  # the parameter that sets the first biomass: `depletion`, `B0` or none
    fixed: dict[str, float] = field(default_factory=dict)
    user_bounds: Bounds = field(default_factory=dict)
    timing: np.ndarray | float = 0.0  # how far into the year each index is taken

    @cached_property
    def ranges(self) -> Bounds:
        sizes = (_SMALLEST_STOCK * self.catch.max(), _LARGEST_STOCK * self.catch.sum())
        bounds = self.production.bounds(sizes, bool(self.substeps))
        bounds |= {"depletion": _DEPLETION_RANGE, "B0": sizes}
        for name, (low, high) in self.user_bounds.items():
            # A lower bound of zero on a positive quantity only says that it is positive.
            positive = low == 0 and name in bounds and bounds[name][0] > 0
            bounds[name] = (min(bounds[name][0], high / _POSITIVE_RANGE) if positive else low, high)
        names = [*self.production.parameters, *filter(None, [self.start])]
        return {name: bounds[name] for name in names if name not in self.fixed}

    @cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """The index and the year of each observation."""
        return np.nonzero(~np.isnan(self.indices))  # type: ignore[return-value]

    @cached_property
    def observations(self) -> np.ndarray:
        return np.log(self.indices[self.observed])[:, None]

    @property
    def groups(self) -> np.ndarray:
        return self.observed[0]

    @property
    def solved_per_group(self) -> int:
        return 1  # its q

    @cached_property
    def _shares(self) -> np.ndarray:
        return np.broadcast_to(self.timing, len(self.indices))

    def _seen(self, biomass: np.ndarray, index: np.ndarray, year: np.ndarray) -> np.ndarray:
        """The log biomass that each observation sees, between the start and the end of its year."""
        logs = np.log(biomass)
        seen, late = logs[year], self._shares[index] > 0
        seen[late] += self._shares[index[late], None] * (logs[year[late] + 1] - seen[late])
        return seen

    def fitted(self, found: Stock, index: int) -> np.ndarray:
        """An index as predicted, a row for each year in which the model can tell."""
        years = np.arange(len(self.catch) if self._shares[index] else self.indices.shape[1])
        return np.exp(found.log_q[index] + self._seen(found.biomass, 0 * years + index, years))

    def evaluate(self, points: np.ndarray, observations: np.ndarray | None = None) -> Stock:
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
        seen = self._seen(biomass, *self.observed)
        gaps = (self.observations if observations is None else observations) - seen
        # The best log q of an index is its mean gap.
        log_q = self.group_means(gaps)
        residuals = gaps - log_q[self.groups]
        sigma, nll = self.score(residuals)
        return Stock(values, residuals, sigma, nll, _SHORTFALL_WEIGHT * shortfall, biomass, log_q)

    def quantities(self, found: Stock) -> dict[str, np.ndarray]:
        """The parameters, and what follows from them. Status is that of the last year."""
        reference = self.production.reference_points(found.values)
        return {
            **{name: found.values[name] for name in [*self.production.parameters, *self.free]},
            "B0": found.biomass[0],
            **reference,
            **status(found.biomass[-2], self.catch[-1], reference),
        }

    def without_last(self, years: int) -> Self | None:
        """The same fit on fewer years, if enough is left."""
        indices = earlier_indices(self.indices, self.catch, years)
        counts = (~np.isnan(indices)).sum(axis=1)
        kept = counts >= FEWEST_POINTS
        if (
            counts[kept].sum() < len(self.free) + 2 * kept.sum() + 1
            or not self.catch[:-years].any()
        ):
            return None
        shorter = replace(self, catch=self.catch[:-years], user_bounds=self.ranges)
        return replace(shorter, indices=indices[kept], timing=self._shares[kept])


def earlier_indices(indices: np.ndarray, catch: np.ndarray, years: int) -> np.ndarray:
    """The indices as they stood so many years ago."""
    earlier = indices[:, :-years].copy()
    if indices.shape[1] > len(catch):
        # Only an index that runs a year ahead of the catches now would have done so then.
        earlier[np.isnan(indices[:, -1]), -1:] = np.nan
    return earlier
