"""Many fits side by side, by Levenberg-Marquardt within bounds.

A Gauss-Newton step is damped more after a failure and less after a success (Levenberg 1944;
Marquardt 1963). The damping is a multiple of the identity, since `Problem` has already put the
parameters on like scales. A long, unstable run of a model makes valleys so steep and narrow that
straight steps creep. There a step is bent to follow its valley, by geodesic acceleration.

Points have a row per free parameter and a column per fit. Gradients, Hessians and slopes have the
fits on their first axis, as NumPy's linear algebra expects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harvestlab.inference.estimation.problem import Evaluation, Problem

# A further residual for each fit, given an evaluation and the fits that its columns belong to.
Pull = Callable[[Evaluation, np.ndarray], np.ndarray]

# Central differences are narrowed where the residuals are steep, as in a run that is unstable.
_WIDTHS = (1e-11, 1e-6)  # the narrowest is still far above the rounding of a point
_PROBED_CHANGE = 1e-2  # in sigmas; over so small a change the residuals are straight
_BEND_PROBES = np.array([[0], [0.02], [-0.02]])  # shares of a step, to measure its curvature

MOST_ITERATIONS = 300  # a fit still moving after these is reported as not converged
_LONGEST_STEP = 1  # a factor of e in a logged parameter; the local model is not trusted farther

_FIRST_DAMPING = 1e-2  # light, so the first step is nearly Gauss-Newton's
_DAMPING_FALL, _DAMPING_RISE = 3, 4  # unequal, so success and failure in turn do not repeat a value
_USEFUL_DAMPING = 0.1  # of the least curvature; much less would repeat the step that just failed
_STALLED_DAMPING = 1e9  # times the greatest curvature; the steps have then shrunk to nothing

# Added to each curvature, so that a flat direction does not divide by zero.
_CURVATURE_ROUNDING = 1e-16  # of the greatest, which is about the eigenvalues' rounding error
_LEAST_CURVATURE = 1e-9  # for when every direction is flat

# Differences in the negative log-likelihood.
_STALLED_GAIN = 1e-2  # a stalled fit may leave this, which is little beside an interval's 1.92
_TIED_COST = 1e-8  # among fits this close, one that converged is put first

_STARTS = 80  # many, because the likelihood can have several optima
_REFIT_STARTS = 20  # fewer, beside the optima already found for the same data
_POINTS_PER_START = 100  # to score a point is cheap beside fitting from it
_SPREAD_STRIDE = _POINTS_PER_START - 1  # spreads half the starts over the better half of the points


@dataclass
class Fits:
    points: np.ndarray
    cost: np.ndarray  # the negative log-likelihood, with penalties
    converged: np.ndarray
    steep: np.ndarray  # the residuals are very sensitive to the parameters


@dataclass
class _Objective:
    """The cost of several fits, each with its own data and pull. `fits` says which are meant."""

    problem: Problem
    observations: np.ndarray | None
    pull: Pull | None

    def terms(self, points: np.ndarray, fits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each fit, and by fit and probe the terms whose squares stand for it.

        The axes of `points` are parameter, probe and fit. The first probe is the fit itself.
        """
        size, probes, count = points.shape
        owners = np.tile(fits, probes)
        data = None if self.observations is None else self.observations[:, owners]
        found = self.problem.evaluate(points.reshape(size, len(owners)), data)
        penalties = np.array([found.penalty, self.pull(found, owners) if self.pull else 0 * owners])
        cost = (found.nll + 0.5 * (penalties**2).sum(axis=0))[:count]
        # With each sigma held at its present best, the likelihood is a weighted sum of squares.
        sigma = np.tile(found.sigma[:, :count], probes)[self.problem.groups]
        return cost, np.vstack([found.residuals / sigma, penalties]).reshape(-1, probes, count).T

    def expand(self, points: np.ndarray, fits: np.ndarray, width: Any) -> tuple[np.ndarray, ...]:
        """The cost, its gradient, its Gauss-Newton Hessian and the slopes of its terms."""
        size = len(points)
        probes = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
        cost, terms = self.terms(points[:, None] + probes[:, :, None] * width, fits)
        slopes = (terms[:, 1 : size + 1] - terms[:, size + 1 :]) / np.reshape(2 * width, (-1, 1, 1))
        gradient, hessian = (slopes @ terms[:, 0, :, None])[:, :, 0], slopes @ slopes.mT
        usable = np.isfinite(cost) & np.isfinite(hessian).all(axis=(1, 2))
        cost = np.where(usable, cost, np.inf)
        return cost, np.nan_to_num(gradient), np.nan_to_num(hessian), slopes

    def expand_afresh(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """For every fit, where it is not yet known how steep the residuals are."""
        fits = np.arange(points.shape[1])
        return self.expand(points, fits, _width(self.expand(points, fits, _WIDTHS[1])[2]))

    def bend(self, points: np.ndarray, fits: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The second derivative of the terms along each step."""
        terms = self.terms(points[:, None] + _BEND_PROBES * step[:, None], fits)[1]
        return (terms[:, 1] + terms[:, 2] - 2 * terms[:, 0]) / _BEND_PROBES[1] ** 2


def _width(hessian: np.ndarray) -> np.ndarray:
    steepness = np.sqrt(np.trace(hessian, axis1=1, axis2=2) + _LEAST_CURVATURE)
    return (_PROBED_CHANGE / steepness).clip(*_WIDTHS)


def _descent(axes: np.ndarray, sizes: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Solves Hessian @ step = -gradient, which along the Hessian's own axes is a division."""
    return -(axes @ ((gradient[:, None] @ axes)[:, 0] / sizes)[:, :, None])[:, :, 0].T


def residual_slopes(problem: Problem, point: np.ndarray) -> np.ndarray:
    """How each residual, in sigmas, changes with each parameter: a row per observation."""
    slopes = _Objective(problem, None, None).expand_afresh(point)[3]
    return slopes[0].T[: len(problem.groups)]


def minimise(
    problem: Problem,
    starts: np.ndarray,
    observations: np.ndarray | None = None,
    pull: Pull | None = None,
    iterations: int = MOST_ITERATIONS,
) -> Fits:
    """`observations`, if given, has a column of data for each fit."""
    objective, (low, high) = _Objective(problem, observations, pull), problem.limits
    points = starts.clip(low, high)
    cost, gradient, hessian, slopes = objective.expand_afresh(points)
    damping, converged = np.full(len(cost), _FIRST_DAMPING), np.zeros(len(cost), dtype=bool)
    live = np.flatnonzero(np.isfinite(cost))
    for _ in range(iterations):
        here, slope = points[:, live], gradient[live]
        # A parameter is held where downhill leads out of its bounds.
        held = ((here <= low) & (slope.T > 0)) | ((here >= high) & (slope.T < 0))
        moving = ~held.T
        sizes, axes = np.linalg.eigh(hessian[live] * moving[:, :, None] * moving[:, None, :])
        along = ((slope * moving)[:, None] @ axes)[:, 0]
        largest = sizes.max(axis=1, keepdims=True, initial=0)
        sizes = sizes.clip(0) + _CURVATURE_ROUNDING * largest + _LEAST_CURVATURE
        promised = 0.5 * (along**2 / sizes).sum(axis=1)  # the fall in cost from an undamped step
        stalled = damping[live] > _STALLED_DAMPING * (1 + sizes.max(axis=1, initial=0))
        # Rounding hides any further gain once the steps have shrunk to nothing.
        converged[live] = (promised < problem.least_gain) | (stalled & (promised < _STALLED_GAIN))
        going = ~converged[live] & ~stalled
        live, moving, sizes, axes = live[going], moving[going], sizes[going], axes[going]
        if not live.size:
            break
        damped = sizes + damping[live, None]
        step = _descent(axes, damped, gradient[live] * moving)
        step /= np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
        width = _width(hessian[live])
        if (steep := np.flatnonzero(width < _WIDTHS[1])).size:
            bend = objective.bend(points[:, live[steep]], live[steep], step[:, steep])
            push = (slopes[live[steep]] @ bend[:, :, None])[:, :, 0] * moving[steep]
            turn = _descent(axes[steep], damped[steep], push)
            # A correction larger than its step is no longer one.
            slight = np.abs(turn).max(axis=0) < np.abs(step[:, steep]).max(axis=0)
            step[:, steep] += np.where(slight, turn / 2, 0)
        trial = (points[:, live] + step).clip(low, high)
        found = objective.expand(trial, live, width)
        better = found[0] < cost[live]
        points[:, live[better]] = trial[:, better]
        for kept, new in zip((cost, gradient, hessian, slopes), found, strict=True):
            kept[live[better]] = new[better]
        raised = np.maximum(damping[live] * _DAMPING_RISE, _USEFUL_DAMPING * sizes.min(axis=1))
        damping[live] = np.where(better, damping[live] / _DAMPING_FALL, raised)
    return Fits(points, cost, converged, _width(hessian) < _WIDTHS[1])


def search(
    problem: Problem,
    starts: int = _STARTS,
    known: np.ndarray | None = None,
    iterations: int = MOST_ITERATIONS,
) -> Fits:
    """Fits from the most promising of many points across the bounds, the best first."""
    points = problem.uniform(np.random.default_rng(0), _POINTS_PER_START * starts)
    found = problem.evaluate(points)
    order = np.argsort(np.nan_to_num(found.nll + found.penalty, nan=np.inf), kind="stable")
    # Half are the best points. The rest are spread, as a narrow valley's sides do not look good.
    spread = order[starts // 2 : len(order) // 2 : _SPREAD_STRIDE][: starts // 2]
    chosen = points[:, np.append(order[: starts // 2], spread)]
    chosen = chosen if known is None else np.hstack([known, chosen])
    fits = minimise(problem, chosen, iterations=iterations)
    order = np.argsort(fits.cost - _TIED_COST * fits.converged, kind="stable")
    return Fits(fits.points[:, order], fits.cost[order], fits.converged[order], fits.steep[order])


def search_again(problem: Problem, known: np.ndarray) -> Fits:
    """A shorter search, which also starts from points that are known to be good."""
    return search(problem, _REFIT_STARTS, known)
