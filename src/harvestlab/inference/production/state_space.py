"""The state-space production model of Meyer and Millar (1999), as a target for the sampler.

With P the biomass over the capacity, ln P is normal about what growth and catch leave of the year
before, and each log index is normal about ln(qB). A point has a row for each prior's coordinate,
and then one for the `anchor`. The path and the other catchabilities are drawn for each point.
Arrays have a column per draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from harvestlab.inference.production.likelihood import FLOOR, earlier_indices
from harvestlab.inference.production.paths import Evidence, draw_paths
from harvestlab.inference.production.production import Production, Values, one_year
from harvestlab.inference.sampling.mixture import Mixture
from harvestlab.inference.sampling.priors import Prior

_ONE_SD = np.array([0.16, 0.5, 0.84])  # shares of a prior
_LEAST_FMSY = 1e-9  # less is the rounding error of no growth
_USUAL_LEVEL, _LEVEL_SPREAD = np.log(0.5), 1.0  # where the search for the anchor starts


@dataclass(frozen=True)
class StateSpace:
    production: Production
    catch: np.ndarray
    indices: np.ndarray  # a row per index, NaN in the gaps; may run a year past the catches
    errors: np.ndarray  # in the same shape: the known sd of each log index
    timing: np.ndarray  # how far into the year each index is taken
    endings: tuple[str, ...]  # of the names of each index's `q` and `sigma`
    substeps: int
    priors: dict[str, Prior]
    fixed: dict[str, float]

    @cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """The index and the year of each observation."""
        return np.nonzero(~np.isnan(self.indices))  # type: ignore[return-value]

    @cached_property
    def log_indices(self) -> np.ndarray:
        return np.log(self.indices[self.observed])[:, None]

    def blend(self, index: np.ndarray, year: np.ndarray) -> np.ndarray:
        """A row per observation, which takes its level from those on either side."""
        place = (year + self.timing[index])[:, None]
        return (1 - np.abs(place - np.arange(len(self.catch) + 1))).clip(0)

    @cached_property
    def _blend(self) -> np.ndarray:
        return self.blend(*self.observed)

    @cached_property
    def _flat(self) -> list[int]:
        """The indices with no prior on q, the longest first."""
        order = np.argsort(np.isnan(self.indices).sum(axis=1), kind="stable")
        return [i for i in order if f"q{self.endings[i]}" not in self.priors | self.fixed]

    @cached_property
    def anchor(self) -> list[int]:
        """The index whose ln(qK) is a row of the point, if no prior on a q sets the scale.

        It decides how depleted the stock is, which is too far from Gaussian to leave to the paths.
        """
        return self._flat[:1] if len(self._flat) == len(self.indices) else []

    def start(self) -> Mixture:
        ends = [prior.place(_ONE_SD) for prior in self.priors.values()]
        for index in self.anchor:
            offset = np.nanmean(np.log(self.indices[index])) - _USUAL_LEVEL
            ends.append(offset + _LEVEL_SPREAD * np.array([-1, 0, 1]))
        low, middle, high = np.reshape(ends, (-1, len(_ONE_SD))).T
        return Mixture.single(middle, (high - low) / 2)

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        fixed = {name: np.full(points.shape[1], value) for name, value in self.fixed.items()}
        drawn = zip(self.priors.items(), points, strict=False)
        return fixed | {name: prior.value(row) for (name, prior), row in drawn}

    def viable(self, values: Values) -> np.ndarray:
        """Whether the stock has an MSY. It has none with an Allee threshold above its capacity."""
        reference = self.production.reference_points(values)
        return (reference["bmsy"] > 0) & (reference["fmsy"] > _LEAST_FMSY)

    def first_level(self, values: Values) -> np.ndarray:
        capacity = self.production.capacity(values)
        return np.log(values["B0"] / capacity if "B0" in values else values["depletion"])

    def survival(self, values: Values, level: np.ndarray, years: int | slice) -> np.ndarray:
        """What growth and the catch of these years leave, over the biomass at their start."""
        capacity = self.production.capacity(values)
        biomass, catch = capacity * np.exp(level), self.catch[years, None]
        left = one_year(self.production, values, biomass, catch, self.substeps, FLOOR * capacity)
        return left / biomass

    def variances(self, values: dict[str, np.ndarray]) -> np.ndarray:
        """A row per observation."""
        sigma = np.array([values[f"sigma{ending}"] for ending in self.endings])
        return self.errors[self.observed][:, None] ** 2 + sigma[self.observed[0]] ** 2

    def __call__(
        self, points: np.ndarray, random: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Without end: the log density over that of the draws; and the levels and each ln(qK)."""
        values, index = self.values(points), self.observed[0]
        capacity = self.production.capacity(values)
        inner = [i for i in self._flat if i not in self.anchor]
        offsets = np.zeros((len(self.indices), points.shape[1]))
        offsets[self.anchor] = points[len(self.priors) :]
        for i in set(range(len(self.indices))) - set(self._flat):
            offsets[i] = np.log(values[f"q{self.endings[i]}"] * capacity)
        gaps, weights = self.log_indices - offsets[index], 1 / self.variances(values)
        first = self.first_level(values)

        blend, member = self._blend, (index == np.array(inner)[:, None]).astype(float)
        evidence = Evidence(
            diagonal=(blend**2).T @ weights,
            beside=(blend[:, :-1] * blend[:, 1:]).T @ weights,
            pull=blend.T @ (weights * gaps),
            cross=(blend.T[:, None] * member) @ weights,
            own=member @ weights,
            own_pull=member @ (weights * gaps),
            first=first,
            precision=values["process_sd"] ** -2.0,
        )

        def survival(level: np.ndarray, years: int | slice, columns: np.ndarray) -> np.ndarray:
            own = {name: values[name][columns] for name in self.production.parameters}
            return self.survival(own, level, years)

        guess = self._guess(gaps, first, inner)
        log_prior = sum(map(Prior.log_density, self.priors.values(), points))
        constant = np.where(self.viable(values), log_prior, -np.inf)
        constant += 0.5 * np.log(weights).sum(axis=0)
        for path, drawn, log_ratio in draw_paths(evidence, survival, guess, random):
            offsets[inner] = drawn
            residuals = self.log_indices - offsets[index] - blend @ path
            misfit = 0.5 * (weights * residuals**2).sum(axis=0)
            yield constant - misfit + log_ratio, np.vstack([path, offsets])

    def _guess(self, gaps: np.ndarray, first: np.ndarray, inner: list[int]) -> np.ndarray:
        """Straight lines from the first level through those that a scaled index implies."""
        index, year = self.observed
        own = index == next(i for i in index if i not in inner)
        known, levels = np.append(-1, year[own]), np.vstack([first, gaps[own]])
        years = np.arange(len(self.catch) + 1)
        return np.transpose([np.interp(years, known, row) for row in np.eye(len(known))]) @ levels

    def without_last(self, years: int) -> Self | None:
        """The same model on fewer years, with the indices that keep a value."""
        indices = earlier_indices(self.indices, self.catch, years)
        kept = ~np.isnan(indices).all(axis=1)
        if not kept.any() or not self.catch[:-years].any():
            return None
        return replace(
            self,
            catch=self.catch[:-years],
            indices=indices[kept],
            errors=self.errors[kept, :-years],
            timing=self.timing[kept],
            endings=tuple(ending for ending, keep in zip(self.endings, kept, strict=True) if keep),
        )
