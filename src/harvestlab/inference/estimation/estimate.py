"""The best fit to a problem, its uncertainty, and the reasons to doubt it.

Uncertainty comes from profiles and from resampling the residuals (Efron and Tibshirani 1993).
Points have a row per free parameter and a column per fit, even where there is one.
"""

import math
from typing import Generic

import numpy as np

from harvestlab.inference.estimation.optimise import (
    MOST_ITERATIONS,
    Fits,
    minimise,
    residual_slopes,
    search,
    search_again,
)
from harvestlab.inference.estimation.problem import Found, Problem
from harvestlab.inference.estimation.profiles import CUTOFF, Profiler

_BOOTSTRAP_BLOCK = 500  # refits made side by side, which bounds the memory
_BLOCK_VALUES = 4_000_000  # residuals in such a block, with those of its probes
_MOST_PROFILINGS = 3  # a profile that finds a better fit starts them over, and this ends that
_DISTINCT_OPTIMUM = 0.05  # about 5% in a logged parameter; nearer fits are the same optimum
_SCATTERED, _UNMOVED = 20, 1e-9  # a quantity that moves less over so many points is a constant
_HOPELESS_ITERATIONS = 40  # for the refits around a best fit that is itself not to be believed

# A group's sigma is the scatter that is left once the parameters have been fitted to it.
_FEWEST_SPARE = 4  # degrees of freedom; with fewer, that scatter is often far below the true error
_TELLING_LEVERAGE = 0.5  # of a parameter; a group that settles less does not shape the intervals


class NoFit(Exception):
    """No parameters within the ranges give a finite likelihood."""


class Estimate(Generic[Found]):
    def __init__(self, problem: Problem[Found], fits: Fits | None = None) -> None:
        """`fits` is the result of a search, if one has been made."""
        self.problem, self.fits = problem, fits or search(problem)
        if not np.isfinite(self.fits.cost[0]):
            raise NoFit
        self.fixed = _constants(problem, self.fits.points[:, :1]) | set(problem.fixed)
        for remaining in reversed(range(_MOST_PROFILINGS)):
            self.best = self.fits.points[:, :1]
            self.found = problem.evaluate(self.best)
            self.estimates = {k: float(v[0]) for k, v in problem.quantities(self.found).items()}
            names = [
                name
                for name, value in self.estimates.items()
                if name not in self.fixed
                and math.isfinite(value)
                and (value or name in problem.free)
            ]
            profiler = Profiler(problem, self.best, names, sketch=self.hopeless)
            if profiler.lowest[1] is self.best or not remaining:
                break
            # A profile came upon a better fit than the search did.
            self.fits = search_again(problem, np.hstack([profiler.lowest[1], self.fits.points]))
        self.profiles = profiler.profiles
        self.converged = bool(self.fits.converged[0]) and profiler.lowest[1] is self.best
        self.overfitted = overfitted(problem, self.best)

    @property
    def hopeless(self) -> bool:
        return is_hopeless(self.problem, self.fits)

    @property
    def refit_iterations(self) -> int:
        return _HOPELESS_ITERATIONS if self.hopeless else MOST_ITERATIONS

    @property
    def at_bounds(self) -> list[str]:
        touching = self.problem.at_bounds(self.best)[:, 0]
        return [name for name, at in zip(self.problem.free, touching, strict=True) if at]

    def rivals(self) -> dict[str, np.ndarray]:
        """The quantities at other optima that fit about as well."""
        fits = self.fits
        apart = np.abs(fits.points - self.best).max(axis=0, initial=0) > _DISTINCT_OPTIMUM
        chosen = fits.converged & apart & (fits.cost < fits.cost[0] + CUTOFF)
        return self.problem.quantities(self.problem.evaluate(fits.points[:, chosen]))

    def bootstrap(self, count: int, seed: int) -> tuple[Found, int]:
        """Refits to residuals resampled within each group, and how many of them are in doubt."""
        problem, residuals = self.problem, self.found.residuals[:, 0]
        random = np.random.default_rng(abs(seed))
        # Residuals are smaller than the errors were, by the parameters spent on them.
        spent = problem.parameter_count - len(problem.counts)
        inflated = residuals * math.sqrt(len(residuals) / (len(residuals) - spent))
        drawn = [
            random.choice(inflated[problem.groups == group], (size, count))
            for group, size in enumerate(problem.counts)
        ]
        data = problem.observations - residuals[:, None] + np.vstack(drawn)
        each = len(residuals) * (2 * len(problem.free) + 1)
        together = min(_BOOTSTRAP_BLOCK, max(_BLOCK_VALUES // each, 1))
        parts = [
            minimise(
                problem, self.best.repeat(block.shape[1], 1), block, None, self.refit_iterations
            )
            for block in np.array_split(data, math.ceil(count / together), axis=1)
        ]
        points = np.hstack([part.points for part in parts])
        failed = ~np.concatenate([part.converged for part in parts])
        doubtful = failed | problem.at_bounds(points).any(axis=0)
        return problem.evaluate(points, data), int(doubtful.sum())


def is_hopeless(problem: Problem, fits: Fits) -> bool:
    """There is no optimum to measure intervals from, and looking for them would take long."""
    at_bound = problem.at_bounds(fits.points[:, :1]).any()
    return bool(not fits.converged[0] or (fits.steep[0] and at_bound))


def _constants(problem: Problem, point: np.ndarray) -> set[str]:
    """The quantities that follow from fixed parameters alone, such as r/2 when r is given."""
    scattered = problem.uniform(np.random.default_rng(0), _SCATTERED)
    found = problem.quantities(problem.evaluate(np.hstack([point, scattered])))
    same = {name for name, x in found.items() if np.allclose(x, x[0], rtol=_UNMOVED, atol=0)}
    return same - set(problem.free)


def overfitted(problem: Problem, point: np.ndarray) -> list[int]:
    """The groups that steer the fit, yet are too short to tell their own error.

    Such a group can be matched almost exactly. Its sigma then shrinks, its weight grows, and the
    intervals close in. Its leverage, the sum of its part of the hat matrix's diagonal, counts the
    parameters that it settles.
    """
    slopes = np.nan_to_num(residual_slopes(problem, point))
    leverage = np.bincount(problem.groups, (slopes * np.linalg.pinv(slopes).T).sum(axis=1))
    spare = (problem.counts - problem.solved_per_group - leverage).round()
    return np.flatnonzero((spare < _FEWEST_SPARE) & (leverage > _TELLING_LEVERAGE)).tolist()
