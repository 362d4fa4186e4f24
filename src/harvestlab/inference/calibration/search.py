"""The search for the best fit, from bounds alone.

Over many cycles, a run with a slightly wrong period drifts out of step, so the likelihood has many
narrow optima. Over less than a cycle it has few. So a run through time is fitted to the start of
the record first, and the best fits are carried along as the stretch grows.

Whole searches are repeated from other random points until two agree on the best fit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from harvestlab.inference.calibration.likelihood import Likelihood
from harvestlab.inference.estimation.optimise import Fits, minimise, residual_slopes
from harvestlab.solvers.sampling import Sampler

MOST_SEARCHES = 6
_SCORED = 1500  # random points on each stretch
_FRESH, _CARRIED = 24, 16  # starts on each stretch: among those points, and from the last stretch
_PROMISING = 0.25  # the share of the points over which half of the fresh starts are spread
_GROWTH, _FEWEST_TIMES = 1.6, 4  # of the stretches
_ITERATIONS = 25  # on a stretch; enough to tell which optimum a start leads to
_WORTH_FINISHING = 20  # in the negative log-likelihood, above the best fit so far
_SAME_POINT = 0.05  # about 5% in a logged parameter
_SAME_COST, _TIED_COST = 0.01, 1e-6  # for two searches to agree, and for two fits to be as good
_NEAR_ZERO = 1e-6  # of a range that reaches zero: the smallest size that is searched as a log
_MORE_PATIENCE, _MOST_PATIENCE = 4, 64  # times the least budget of steps
_TRIED, _MOSTLY = 128, 0.8  # a model is taken as stiff if this share of random runs spends it
_HARD_PRESSED = 0.5  # of its budget of steps; a best fit that needs more may be held back by it
_NUDGE = 1e-6  # of a point, for the slopes of a derived quantity


@dataclass
class Search:
    likelihood: Likelihood  # with scales that suit the best fit
    fits: Fits
    searches: int
    confirmed: bool  # two of them found the best fit
    held_back: bool  # the best fit is nearly too slow to run, and better ones may be


def search(likelihood: Likelihood) -> Search:
    bounds, sampler = likelihood.ranges, likelihood.predictor.sampler
    scales = {k: _NEAR_ZERO * (high - low) for k, (low, high) in bounds.items() if low <= 0}
    likelihood = replace(likelihood, scales=scales)
    if sampler and _mostly_given_up(likelihood, sampler):
        _take_more_trouble(sampler)
    found: list[Fits] = []
    for seed in range(MOST_SEARCHES):
        found.append(_one_search(likelihood, np.random.default_rng(seed)))
        fits = _ranked(likelihood, found)
        confirmed = sum(own.cost[0] < fits.cost[0] + _SAME_COST for own in found) > 1
        likelihood.evaluate(fits.points[:, :1])
        held_back = bool(sampler and sampler.spent[0] > _HARD_PRESSED)
        if sampler and held_back:
            _take_more_trouble(sampler)
        elif confirmed:
            break
    if np.isfinite(fits.cost[0]):
        values = likelihood.values(fits.points[:, np.isfinite(fits.cost)][:, :_CARRIED])
        likelihood = _rescaled(likelihood, fits.points[:, :1])
        fits = _ranked(likelihood, [minimise(likelihood, likelihood.points(values))])
        likelihood.optima = _distinct(fits.points) if sampler else None
    return Search(likelihood, fits, len(found), confirmed, held_back)


def _mostly_given_up(likelihood: Likelihood, sampler: Sampler) -> bool:
    likelihood.evaluate(likelihood.scattered(np.random.default_rng(0), _TRIED))
    return bool(np.mean(sampler.spent >= 1) > _MOSTLY)


def _take_more_trouble(sampler: Sampler) -> None:
    sampler.stiff = True
    sampler.patience = min(sampler.patience * _MORE_PATIENCE, _MOST_PATIENCE)


def _one_search(likelihood: Likelihood, random: np.random.Generator) -> Fits:
    carried = np.empty((len(likelihood.free), 0))
    for stretch in _stretches(likelihood, random):
        starts = np.hstack([carried, _promising(stretch, random)])
        fits = _ranked(stretch, [minimise(stretch, starts, iterations=_ITERATIONS)])
        carried = _distinct(fits.points)
    promising = _distinct(fits.points[:, fits.cost <= fits.cost[0] + _WORTH_FINISHING])
    return _ranked(likelihood, [minimise(likelihood, promising, iterations=4 * _ITERATIONS)])


def _stretches(likelihood: Likelihood, random: np.random.Generator) -> list[Likelihood]:
    """Each search has its own lengths. The first holds more observations than parameters."""
    if not likelihood.predictor.sampler:
        return [likelihood]
    enough = np.sort(likelihood.place)[len(likelihood.free)] + 1
    length, found = max(enough, _FEWEST_TIMES) * _GROWTH ** random.random(), []
    while length < len(likelihood.places["t"]) - 1:
        found.append(likelihood.first_stretch(math.ceil(length)))
        length *= _GROWTH
    return [*found, replace(likelihood, loose=True)]


def _promising(likelihood: Likelihood, random: np.random.Generator) -> np.ndarray:
    """The best of many random points, and others spread over the better ones."""
    low, high = likelihood.limits
    shares = random.random((len(low), _SCORED))
    points = low + (high - low) * shares
    # Bounds such as [0, 1] may mean any size below 1, or any value. A third of the points have
    # these parameters even in their value, and another third have some of them so.
    ranges = zip(likelihood.ranges.items(), shares, strict=True)
    even = likelihood.points({name: a + (b - a) * share for (name, (a, b)), share in ranges})
    chosen = random.random(shares.shape) < random.choice([0, 0.5, 1], _SCORED)
    points = np.where(chosen & likelihood.is_linear[:, None], even, points)
    cost = np.concatenate([likelihood.evaluate(x).nll for x in np.array_split(points, 3, axis=1)])
    order = np.argsort(np.nan_to_num(cost, nan=np.inf), kind="stable")
    last = max(_PROMISING * np.isfinite(cost).sum(), _FRESH)
    spread = np.linspace(_FRESH // 2, last, _FRESH // 2).astype(int)
    return points[:, np.append(order[: _FRESH // 2], order[spread])]


def _ranked(likelihood: Likelihood, parts: list[Fits]) -> Fits:
    """The best first. Among equals, as along a ridge, a fit that converged inside the bounds."""
    points, cost, converged, steep = (
        np.concatenate([getattr(part, name) for part in parts], axis=-1)
        for name in ("points", "cost", "converged", "steep")
    )
    inside = converged & ~likelihood.at_bounds(points).any(axis=0)
    order = np.argsort(cost - _TIED_COST * (1.0 * converged + inside), kind="stable")
    return Fits(points[:, order], cost[order], converged[order], steep[order])


def _distinct(points: np.ndarray) -> np.ndarray:
    near = np.abs(points[:, :, None] - points[:, None]).max(axis=0) < _SAME_POINT
    return points[:, ~np.tril(near, -1).any(axis=1)][:, :_CARRIED]


def _rescaled(likelihood: Likelihood, best: np.ndarray) -> Likelihood:
    """Measure whatever may reach zero by the change in it that the data would just notice."""
    slopes = np.nan_to_num(residual_slopes(likelihood, best))
    noticed = 1 / np.linalg.norm(slopes, axis=0).clip(np.finfo(float).tiny ** 0.25)
    nudges = _NUDGE * np.eye(len(best))
    nudged = likelihood.quantities(likelihood.evaluate(np.hstack([best + nudges, best - nudges])))
    scales = {}
    for name in [*likelihood.scales, *likelihood.derived]:
        up, down = nudged[name].reshape(2, -1)
        changes = np.abs(up - down) / (2 * _NUDGE) * noticed
        widest = np.ptp(likelihood.ranges[name]) if name in likelihood.free else abs(up[0]) or 1
        scales[name] = float(np.nan_to_num(changes[changes > 0].min(initial=widest), nan=1))
    rescaled = replace(likelihood, scales=scales)
    slopes = np.nan_to_num(residual_slopes(rescaled, rescaled.points(likelihood.values(best))))
    errors = np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes + np.eye(len(best)))))
    return replace(rescaled, finest=float(errors[errors > 0].min(initial=np.inf)))
