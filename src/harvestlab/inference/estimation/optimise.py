"""Many fits side by side, by Levenberg-Marquardt within bounds.

A Gauss-Newton step is damped more after a failure and less after a success (Levenberg 1944;
Marquardt 1963). The damping is a multiple of the identity, since `Problem` has already put the
parameters on like scales. Points have a row per free parameter and a column per fit. Gradients and
Hessians have the fits on their first axis, as NumPy's linear algebra expects.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harvestlab.inference.estimation.problem import Evaluation, Problem

# A further residual for each fit, given an evaluation and the fits that its columns belong to.
Pull = Callable[[Evaluation, np.ndarray], np.ndarray]

_STEP = 1e-6  # of central differences; small, yet far above the rounding of the residuals

_MOST_ITERATIONS = 300  # a fit still moving after these is reported as not converged
_LONGEST_STEP = 1  # a factor of e in a logged parameter; the local model is not trusted farther

_FIRST_DAMPING = 1e-2  # light, so the first step is nearly Gauss-Newton's
_DAMPING_FALL, _DAMPING_RISE = 3, 4  # unequal, so success and failure in turn do not repeat a value
_USEFUL_DAMPING = 0.1  # of the least curvature; much less would repeat the step that just failed
_STALLED_DAMPING = 1e9  # times the greatest curvature; the steps have then shrunk to nothing

# Added to each curvature, so that a flat direction does not divide by zero.
_CURVATURE_ROUNDING = 1e-16  # of the greatest, which is about the eigenvalues' rounding error
_LEAST_CURVATURE = 1e-9  # for when every direction is flat

# Differences in the negative log-likelihood.
_CONVERGED_GAIN = 1e-11  # a fit with less left to gain is finished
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


def minimise(
    problem: Problem,
    starts: np.ndarray,
    observations: np.ndarray | None = None,
    pull: Pull | None = None,
    iterations: int = _MOST_ITERATIONS,
) -> Fits:
    """`observations`, if given, has a column of data for each fit."""
    (size, count), (low, high) = starts.shape, problem.limits
    probes = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])

    def expand(points: np.ndarray, fits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cost, its gradient and its Gauss-Newton Hessian, a row per fit."""
        owners = np.tile(fits, probes.shape[1])
        probed = (points[:, None] + probes[:, :, None]).reshape(size, len(owners))
        found = problem.evaluate(probed, None if observations is None else observations[:, owners])
        penalties = np.array([found.penalty, pull(found, owners) if pull else 0 * owners])
        cost = (found.nll + 0.5 * (penalties**2).sum(axis=0))[: len(fits)]
        # With each sigma held at its present best, the likelihood is a weighted sum of squares.
        sigma = np.tile(found.sigma[:, : len(fits)], probes.shape[1])[problem.groups]
        terms = (
            np.vstack([found.residuals / sigma, penalties])
            .reshape(-1, probes.shape[1], len(fits))
            .T
        )
        slopes = (terms[:, 1 : size + 1] - terms[:, size + 1 :]) / (2 * _STEP)
        gradient, hessian = (slopes @ terms[:, 0, :, None])[:, :, 0], slopes @ slopes.mT
        usable = np.isfinite(cost) & np.isfinite(hessian).all(axis=(1, 2))
        return np.where(usable, cost, np.inf), np.nan_to_num(gradient), np.nan_to_num(hessian)

    points, live = starts.clip(low, high), np.arange(count)
    cost, gradient, hessian = expand(points, live)
    damping, converged = np.full(count, _FIRST_DAMPING), np.zeros(count, dtype=bool)
    live = live[np.isfinite(cost)]
    for _ in range(iterations):
        here, slope = points[:, live], gradient[live]
        # A parameter is held where downhill leads out of its bounds.
        held = ((here <= low) & (slope.T > 0)) | ((here >= high) & (slope.T < 0))
        moving = ~held.T
        curvature = hessian[live] * moving[:, :, None] * moving[:, None, :]
        # Along the Hessian's own axes, (H + damping I) step = -gradient is solved by division.
        sizes, axes = np.linalg.eigh(curvature)
        along = ((slope * moving)[:, None] @ axes)[:, 0]
        largest = sizes.max(axis=1, keepdims=True, initial=0)
        sizes = sizes.clip(0) + _CURVATURE_ROUNDING * largest + _LEAST_CURVATURE
        promised = 0.5 * (along**2 / sizes).sum(axis=1)  # the fall in cost from an undamped step
        stalled = damping[live] > _STALLED_DAMPING * (1 + sizes.max(axis=1, initial=0))
        # Rounding hides any further gain once the steps have shrunk to nothing.
        converged[live] = (promised < _CONVERGED_GAIN) | (stalled & (promised < _STALLED_GAIN))
        step = -(axes @ (along / (sizes + damping[live, None]))[:, :, None])[:, :, 0].T
        going = ~converged[live] & ~stalled
        live, step = live[going], step[:, going]
        if not live.size:
            break
        excess = np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
        trial = (points[:, live] + step / excess).clip(low, high)
        found = expand(trial, live)
        better = found[0] < cost[live]
        points[:, live[better]] = trial[:, better]
        for kept, new in zip((cost, gradient, hessian), found, strict=True):
            kept[live[better]] = new[better]
        smallest = sizes[going].min(axis=1)
        raised = np.maximum(damping[live] * _DAMPING_RISE, _USEFUL_DAMPING * smallest)
        damping[live] = np.where(better, damping[live] / _DAMPING_FALL, raised)
    return Fits(points, cost, converged)


def search(problem: Problem, starts: int = _STARTS, known: np.ndarray | None = None) -> Fits:
    """Fits from the most promising of many points across the bounds, the best first."""
    low, high = problem.limits
    points = low + (high - low) * np.random.default_rng(0).random(
        (len(low), _POINTS_PER_START * starts)
    )
    found = problem.evaluate(points)
    order = np.argsort(np.nan_to_num(found.nll + found.penalty, nan=np.inf), kind="stable")
    # Half are the best points. The rest are spread, as a narrow valley's sides do not look good.
    spread = order[starts // 2 : len(order) // 2 : _SPREAD_STRIDE][: starts // 2]
    chosen = points[:, np.append(order[: starts // 2], spread)]
    fits = minimise(problem, chosen if known is None else np.hstack([known, chosen]))
    order = np.argsort(fits.cost - _TIED_COST * fits.converged, kind="stable")
    return Fits(fits.points[:, order], fits.cost[order], fits.converged[order])


def search_again(problem: Problem, known: np.ndarray) -> Fits:
    """A shorter search, which also starts from points that are known to be good."""
    return search(problem, _REFIT_STARTS, known)
