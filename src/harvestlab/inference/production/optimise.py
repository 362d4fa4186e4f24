"""Many fits side by side, by Levenberg-Marquardt within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harvestlab.inference.production.likelihood import Evaluation, Likelihood

# A further residual for each fit, given an evaluation and the fits that its columns belong to.
Pull = Callable[[Evaluation, np.ndarray], np.ndarray]
_STEP = 1e-6


@dataclass
class Fits:
    points: np.ndarray
    cost: np.ndarray  # the negative log-likelihood, with penalties
    converged: np.ndarray


def minimise(
    likelihood: Likelihood,
    starts: np.ndarray,
    log_indices: np.ndarray | None = None,
    pull: Pull | None = None,
    iterations: int = 300,
) -> Fits:
    """`log_indices`, if given, has a column of data for each fit."""
    (size, count), (low, high) = starts.shape, likelihood.limits
    probes = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])

    def expand(points: np.ndarray, fits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cost, its gradient and its Gauss-Newton Hessian, a row per fit."""
        owners = np.tile(fits, probes.shape[1])
        probed = (points[:, None] + probes[:, :, None]).reshape(size, len(owners))
        found = likelihood.evaluate(probed, None if log_indices is None else log_indices[:, owners])
        penalties = np.array([found.shortfall, pull(found, owners) if pull else 0 * owners])
        cost = (found.nll + 0.5 * (penalties**2).sum(axis=0))[: len(fits)]
        # With each sigma held at its present best, the likelihood is a weighted sum of squares.
        sigma = np.tile(found.sigma[:, : len(fits)], probes.shape[1])[likelihood.observed[0]]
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
    damping, converged = np.full(count, 1e-2), np.zeros(count, dtype=bool)
    live = live[np.isfinite(cost)]
    for _ in range(iterations):
        here, slope = points[:, live], gradient[live]
        moving = ~(((here <= low) & (slope.T > 0)) | ((here >= high) & (slope.T < 0))).T
        curvature = hessian[live] * moving[:, :, None] * moving[:, None, :]
        sizes, axes = np.linalg.eigh(curvature)
        along = ((slope * moving)[:, None] @ axes)[:, 0]
        sizes = sizes.clip(0) + 1e-16 * sizes.max(axis=1, keepdims=True, initial=0) + 1e-9
        promised = 0.5 * (along**2 / sizes).sum(axis=1)
        stalled = damping[live] > 1e9 * (1 + sizes.max(axis=1, initial=0))
        # Rounding hides any further gain once the steps have shrunk to nothing.
        converged[live] = (promised < 1e-11) | (stalled & (promised < 1e-2))
        step = -(axes @ (along / (sizes + damping[live, None]))[:, :, None])[:, :, 0].T
        going = ~converged[live] & ~stalled
        live, step = live[going], step[:, going]
        if not live.size:
            break
        trial = (points[:, live] + step / np.maximum(np.abs(step).max(axis=0), 1)).clip(low, high)
        found = expand(trial, live)
        better = found[0] < cost[live]
        points[:, live[better]] = trial[:, better]
        for kept, new in zip((cost, gradient, hessian), found, strict=True):
            kept[live[better]] = new[better]
        smallest = sizes[going].min(axis=1)
        damping[live] = np.where(
            better, damping[live] / 3, np.maximum(damping[live] * 4, 0.1 * smallest)
        )
    return Fits(points, cost, converged)


def search(likelihood: Likelihood, starts: int = 80, known: np.ndarray | None = None) -> Fits:
    """Fits from the most promising of many points across the bounds, the best first."""
    low, high = likelihood.limits
    points = low + (high - low) * np.random.default_rng(0).random((len(low), 100 * starts))
    found = likelihood.evaluate(points)
    order = np.argsort(np.nan_to_num(found.nll + found.shortfall, nan=np.inf), kind="stable")
    # Half are the best points. The rest are spread, as a narrow valley's sides do not look good.
    spread = order[starts // 2 : len(order) // 2 : 99][: starts // 2]
    chosen = points[:, np.append(order[: starts // 2], spread)]
    fits = minimise(likelihood, chosen if known is None else np.hstack([known, chosen]))
    order = np.argsort(fits.cost - 1e-8 * fits.converged, kind="stable")
    return Fits(fits.points[:, order], fits.cost[order], fits.converged[order])
