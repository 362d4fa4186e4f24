"""A whole assessment: the best fit, its uncertainty, and the checks on it.

Uncertainty comes from profiles and from resampling the residuals (Efron and Tibshirani 1993). The
checks are the retrospective statistic of Mohn (1999), averaged over the peels, the runs test of
Wald and Wolfowitz (1940), and the AIC of each production shape (Akaike 1974). Points have a row per
free parameter and series a row per year; both have a column per fit, even where there is one.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from harvestlab.inference.production.likelihood import Evaluation, Likelihood
from harvestlab.inference.production.optimise import minimise, search
from harvestlab.inference.production.production import SHAPES, Production
from harvestlab.inference.production.profiles import CUTOFF, Profiler

_BOOTSTRAP_BLOCK = 500  # refits made side by side, which bounds the memory

# Continuous dynamics double their steps in a year until the biomass stops changing.
_SUBSTEP_TOLERANCE = 1e-4  # relative, and far below the error of an index
_MOST_SUBSTEPS = 64  # bounds the time that a fit takes

# Searches after the first have fewer random starts, to save time.
_REFIT_STARTS = 20  # beside the optima already found for the same data
_PEEL_STARTS = 16  # beside the optimum for all the years
_SHAPE_STARTS = 40  # more, since another shape has no optimum to start from

_MOST_PROFILINGS = 3  # a profile that finds a better fit starts them over, and this ends that
_EXHAUSTED = 1e-4  # of the greatest biomass; a stock that ends below it counts as fished out
_DISTINCT_OPTIMUM = 0.05  # about 5% in a logged parameter; nearer fits are the same optimum


class NoFit(Exception):
    """No parameters within the bounds give a finite biomass."""


class Assessment:
    def __init__(self, likelihood: Likelihood) -> None:
        self.fits = search(likelihood)
        if not np.isfinite(self.fits.cost[0]):
            raise NoFit
        while 0 < likelihood.substeps < _MOST_SUBSTEPS:
            finer = replace(likelihood, substeps=2 * likelihood.substeps)
            coarse, fine = (
                x.evaluate(self.fits.points[:, :1]).biomass[:-1] for x in (likelihood, finer)
            )
            if np.allclose(coarse, fine, rtol=_SUBSTEP_TOLERANCE, atol=0):
                break
            carried = self.fits.points[:, :_REFIT_STARTS]
            likelihood, self.fits = finer, search(finer, _REFIT_STARTS, carried)
        self.likelihood = likelihood
        for _ in range(_MOST_PROFILINGS):
            self.best = self.fits.points[:, :1]
            self.found = likelihood.evaluate(self.best)
            self.estimates = {k: float(v[0]) for k, v in likelihood.quantities(self.found).items()}
            names = [
                n
                for n, x in self.estimates.items()
                if n not in likelihood.fixed and math.isfinite(x)
            ]
            names = [name for name in names if self.estimates[name] or name in likelihood.free]
            profiler = Profiler(likelihood, self.best, names)
            if profiler.lowest[1] is self.best:
                break
            # A profile came upon a better fit than the search did.
            self.fits = search(
                likelihood, _REFIT_STARTS, np.hstack([profiler.lowest[1], self.fits.points])
            )
        self.profiles = profiler.profiles

    @property
    def at_bounds(self) -> list[str]:
        touching = self.likelihood.at_bounds(self.best)[:, 0]
        return [name for name, at in zip(self.likelihood.free, touching, strict=True) if at]

    @property
    def fished_out(self) -> bool:
        return bool(
            self.found.shortfall[0] > 0
            or self.found.biomass[-1, 0] < _EXHAUSTED * self.found.biomass.max()
        )

    def rivals(self) -> dict[str, np.ndarray]:
        """The quantities at other optima that fit about as well."""
        fits = self.fits
        apart = np.abs(fits.points - self.best).max(axis=0, initial=0) > _DISTINCT_OPTIMUM
        chosen = fits.converged & apart & (fits.cost < fits.cost[0] + CUTOFF)
        return self.likelihood.quantities(self.likelihood.evaluate(fits.points[:, chosen]))

    def bootstrap(self, count: int, seed: int) -> tuple[Evaluation, int]:
        """Refits to resampled residuals, and how many of them are in doubt."""
        likelihood, residuals = self.likelihood, self.found.residuals[:, 0]
        index, random = likelihood.observed[0], np.random.default_rng(abs(seed))
        # Residuals are smaller than the errors were, by the parameters spent on them.
        spent = len(likelihood.free) + len(likelihood.indices)
        inflated = residuals * math.sqrt(len(residuals) / (len(residuals) - spent))
        drawn = [
            random.choice(inflated[index == i], ((index == i).sum(), count))
            for i in np.unique(index)
        ]
        data = likelihood.log_indices - residuals[:, None] + np.vstack(drawn)
        blocks = math.ceil(count / _BOOTSTRAP_BLOCK)
        parts = [
            minimise(likelihood, self.best.repeat(block.shape[1], 1), block)
            for block in np.array_split(data, blocks, axis=1)
        ]
        points = np.hstack([part.points for part in parts])
        failed = ~np.concatenate([part.converged for part in parts])
        doubtful = failed | likelihood.at_bounds(points).any(axis=0)
        return likelihood.evaluate(points, data), int(doubtful.sum())

    def series(
        self, found: Evaluation, likelihood: Likelihood | None = None
    ) -> dict[str, np.ndarray]:
        """A row per year and a column per fit."""
        likelihood = likelihood or self.likelihood
        reference, biomass = likelihood.quantities(found), found.biomass[:-1]
        return {
            "biomass": biomass,
            "b_bmsy": biomass / reference["bmsy"],
            "f_fmsy": likelihood.catch[:, None] / biomass / reference["fmsy"],
        }

    def retrospective(self, peels: int) -> list[dict[str, np.ndarray]]:
        """The series of the whole fit, then of fits without the last one, two, ... years."""
        found = [self.series(self.found)]
        for peel in range(1, peels + 1):
            if (shorter := self.likelihood.without_last(peel)) is None:
                break
            best = search(shorter, _PEEL_STARTS, self.best).points[:, :1]
            found.append(self.series(shorter.evaluate(best), shorter))
        return found

    def shapes(self) -> list[dict[str, Any]]:
        """The same data under each production shape."""
        own, rows = self.likelihood, []
        for name in dict.fromkeys([*SHAPES, own.production.name]):
            likelihood, best = own, self.best
            if name != own.production.name:
                production = Production(name)
                shared = [
                    own.start,
                    *(production.parameters if own.production.name in SHAPES else ()),
                ]
                likelihood = replace(
                    own,
                    production=production,
                    fixed={key: value for key, value in own.fixed.items() if key in shared},
                    user_bounds={
                        key: value for key, value in own.user_bounds.items() if key in shared
                    },
                )
                best = search(likelihood, _SHAPE_STARTS).points[:, :1]
            found = likelihood.evaluate(best)
            count = len(likelihood.free) + 2 * len(likelihood.indices)
            rows.append(
                {"production": name, "parameters": count, "nll": found.nll[0]}
                | {
                    "aic": 2 * found.nll[0] + 2 * count,
                    "msy": likelihood.quantities(found)["msy"][0],
                }
                | {"at_bound": bool(likelihood.at_bounds(best).any())}
            )
        return rows


def mohn_rho(peeled: list[dict[str, np.ndarray]], name: str) -> float:
    """The mean relative revision of each shorter fit's last value."""
    ends = [(fit[name][-1, 0], peeled[0][name][len(fit[name]) - 1, 0]) for fit in peeled[1:]]
    return float(np.mean([own / whole - 1 for own, whole in ends])) if ends else np.nan


def runs_test(residuals: np.ndarray) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few in a random order."""
    signs = residuals > 0
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return runs, np.nan
    orders = 0
    for count in range(2, runs + 1):
        # Runs alternate, so the sign that comes first has the odd one, if there is one.
        first, second = (count + 1) // 2, count // 2
        orders += _cuts(above, first) * _cuts(below, second)
        orders += _cuts(below, first) * _cuts(above, second)
    return runs, orders / math.comb(above + below, above)


def _cuts(points: int, runs: int) -> int:
    """The ways to cut a row of points into so many runs, none of them empty."""
    return math.comb(points - 1, runs - 1)
