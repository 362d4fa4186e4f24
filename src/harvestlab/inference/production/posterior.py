"""A state-space production model's posterior, and the checks on it.

Arrays have a column per draw, and the draws are unequal: every summary uses `weights`.
"""

from functools import cached_property
from typing import Self

import numpy as np

from harvestlab.inference.production.production import Values, status
from harvestlab.inference.production.state_space import StateSpace
from harvestlab.inference.sampling.importance import Sample, sample
from harvestlab.inference.sampling.weights import overlap, quantiles, resample

_EFFECTIVE_IN_PEEL = 2000  # enough for a median
_PRIOR_DRAWS = 10_000
_FEWEST_COMPARED = 250  # of those, for an overlap
_FILTERED = 200  # draws over which the forecast residuals are averaged
_ROUNDING = 1e-12  # relative
_DIFFERENCE = 1e-4  # in log biomass, for the slope of the dynamics


class Posterior:
    def __init__(self, model: StateSpace, found: Sample, seed: int) -> None:
        self.model, self.sample, self.seed = model, found, seed
        possible = found.weights > 0
        self.weights = found.weights[possible]
        self.levels, self.offsets = np.split(found.hidden[:, possible], [len(model.catch) + 1])
        self.values = model.values(found.points[:, possible])
        self.capacity = model.production.capacity(self.values)
        self.biomass = self.capacity * np.exp(self.levels)  # through the year after the last catch

    @classmethod
    def of(cls, model: StateSpace, effective: int, seed: int) -> Self:
        return cls(model, sample(model, model.start(), effective, seed), seed)

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """The parameters, and what follows from them. Status is that of the last year."""
        catchabilities = {
            f"q{ending}": np.exp(offset) / self.capacity
            for ending, offset in zip(self.model.endings, self.offsets, strict=True)
        }
        return catchabilities | self._derived(self.values, self.biomass)

    def _derived(self, values: Values, biomass: np.ndarray) -> dict[str, np.ndarray]:
        reference = self.model.production.reference_points(values)
        last = status(biomass[-2], self.model.catch[-1], reference)
        return {"B0": biomass[0], **reference, **last, **values}

    def series(self) -> dict[str, np.ndarray]:
        """A row per year."""
        biomass = self.biomass[:-1]
        return {"biomass": biomass, **status(biomass, self.model.catch[:, None], self.quantities)}

    def median(self, values: np.ndarray) -> np.ndarray:
        return quantiles(values, self.weights, (0.5,))[0]

    def equal_draws(self, count: int) -> np.ndarray:
        """The columns of so many equally likely draws."""
        # Taken in order of size, the draws are stratified, and their summaries steadier.
        order = np.argsort(self.capacity, kind="stable")
        return order[resample(self.weights[order], count, np.random.default_rng(abs(self.seed)))]

    def fitted(self, index: int) -> np.ndarray:
        """What an index would read in each year, were it exact."""
        years = np.arange(self.model.indices.shape[1])
        blend = self.model.blend(np.full(len(years), index), years)
        fitted = np.exp(self.median(self.offsets[index] + blend @ self.levels))
        return np.where(np.isclose(blend.sum(axis=1), 1), fitted, np.nan)

    @cached_property
    def before_data(self) -> dict[str, np.ndarray]:
        """Equally likely draws from the priors.

        Status is NaN where the catches end the stock, and so is the MSY where it is not viable.
        """
        model, random = self.model, np.random.default_rng(abs(self.seed))
        shares = (np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS
        places = [prior.place(random.permutation(shares)) for prior in model.priors.values()]
        values = model.values(np.reshape(places, (-1, _PRIOR_DRAWS)))
        levels = values["process_sd"] * random.standard_normal((len(self.levels), _PRIOR_DRAWS))
        levels[0] += model.first_level(values)
        for year, level in enumerate(levels[:-1]):
            levels[year + 1] += level + np.log(model.survival(values, level, year))
        biomass = model.production.capacity(values) * np.exp(levels)
        found = self._derived(values, np.where(np.isfinite(levels[-1]), biomass, np.nan))
        viable = model.viable(values)
        return {name: np.where(viable, x, np.nan) for name, x in found.items()} | values

    def is_constant(self, name: str) -> bool:
        """Whether every draw has the same value, as the MSY has if r and K are fixed."""
        values = self.quantities[name]
        return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())

    def overlap(self, name: str) -> float:
        """With the prior, or with what the catches alone leave of it, whichever is more alike."""
        if (prior := self.before_data.get(name)) is None or self.is_constant(name):
            return np.nan
        known, supplied = np.isfinite(prior), np.isfinite(self.before_data["b_bmsy"])
        kept = [prior[rows] for rows in (known, known & supplied) if rows.sum() >= _FEWEST_COMPARED]
        return max((overlap(x, self.quantities[name], self.weights) for x in kept), default=np.nan)

    def retrospective(self, peels: int) -> list["Posterior"]:
        """Fits without the last one, two, ... years. Each starts from the one before."""
        found = [self]
        for peel in range(1, peels + 1):
            if (shorter := self.model.without_last(peel)) is None:
                break
            last = found[-1]
            alike = (shorter.endings, shorter.anchor) == (last.model.endings, last.model.anchor)
            start = last.sample.mixture if alike else shorter.start()
            drawn = sample(shorter, start, _EFFECTIVE_IN_PEEL, self.seed, efforts=(2,))
            found.append(type(self)(shorter, drawn, self.seed))
        return found[1:]

    def forecast_residuals(self) -> np.ndarray:
        """Each observation's miss of what those before it foretold, in standard deviations.

        A path that is fitted to all the data bends towards each point, so the plain residuals are
        not independent. These are, if the model is right (Thygesen et al. 2017). They come from a
        Kalman filter on this year's level and the next, expanded about each draw's own path.
        """
        model, columns = self.model, self.equal_draws(_FILTERED)
        values = {name: value[columns] for name, value in self.values.items()}
        (index, year), path = model.observed, self.levels[:-1, columns]
        expected, raised = (
            level + np.log(model.survival(values, level, slice(None)))
            for level in (path, path + _DIFFERENCE)
        )
        slopes, process = (raised - expected) / _DIFFERENCE, values["process_sd"] ** 2
        gaps, errors = model.log_indices - self.offsets[:, columns][index], model.variances(values)
        blend, residuals = model.blend(index, year), np.empty_like(gaps)
        level, variance = model.first_level(values), process
        for now, slope in enumerate(slopes):
            pair = np.array([level, expected[now] + slope * (level - path[now])])
            spread = variance * np.array([[slope**0, slope], [slope, slope**2]])
            spread[1, 1] += process
            due = np.flatnonzero(year.clip(max=len(slopes) - 1) == now)
            for point in sorted(due, key=lambda point: blend[point, now + 1]):
                shares = blend[point, now : now + 2]
                miss, shared = gaps[point] - shares @ pair, shares @ spread
                total = shares @ shared + errors[point]
                residuals[point] = miss / np.sqrt(total)
                pair += shared * miss / total
                spread -= shared * shared[:, None] / total
            level, variance = pair[1], spread[1, 1]
        return np.nanmean(residuals, axis=1)
