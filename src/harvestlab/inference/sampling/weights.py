"""What weighted draws say, and how far they can be trusted. Draws run along the last axis."""

import numpy as np

FEWEST_EFFECTIVE = 1000
LARGEST_K = 0.7  # beyond it, no practical number of draws is enough (Vehtari et al. 2024)

_BINS = 25
_FEWEST_IN_TAIL = 5
_PRIOR_K, _PRIOR_POINTS = 0.5, 10  # the weak prior that those authors put on k


def normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_draws(weights: np.ndarray) -> float:
    """As many independent draws would be as precise (Kong 1992)."""
    return float(1 / (weights**2).sum())


def resample(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Equally likely draws, by systematic resampling (Kitagawa 1996), in a random order."""
    totals = np.cumsum(weights)
    places = (random.random() + np.arange(count)) / count * totals[-1]
    return random.permutation(np.searchsorted(totals, places))


def pareto_k(weights: np.ndarray) -> float:
    """The shape of a generalised Pareto tail fitted to the largest weights.

    The tail is that of Vehtari, Simpson, Gelman, Yao and Gabry (2024), and the estimate that of
    Zhang and Stephens (2009): the mean of a rate over a grid, weighted by its profile likelihood.
    """
    count = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    threshold, *largest = np.sort(weights)[-count - 1 :]
    excess = np.array(largest) - threshold
    quartile = excess[int(count / 4 + 0.5) - 1] if count >= _FEWEST_IN_TAIL else 0
    if quartile <= np.finfo(float).eps * excess[-1]:
        return np.inf
    size = 30 + int(np.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalised(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excess).mean()
    return float((count * shape + _PRIOR_POINTS * _PRIOR_K) / (count + _PRIOR_POINTS))


def quantiles(values: np.ndarray, weights: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """A row per share. Each row of `values`, if it has rows, is a quantity of its own."""
    if values.ndim > 1:
        return np.array([quantiles(row, weights, shares) for row in values]).T
    order = np.argsort(values)
    places = np.searchsorted(np.cumsum(weights[order]), shares)
    return values[order[places.clip(max=len(order) - 1)]]


def overlap(prior: np.ndarray, values: np.ndarray, weights: np.ndarray) -> float:
    """The area that two densities share (Garrett and Zeger 2000): 1 if the data taught nothing.

    `prior` holds equally likely draws. The areas are compared between its quantiles.
    """
    edges = np.unique(np.quantile(prior, np.arange(1, _BINS) / _BINS))
    before = np.bincount(np.searchsorted(edges, prior), minlength=_BINS) / len(prior)
    after = np.bincount(np.searchsorted(edges, values), weights, minlength=_BINS)
    return float(np.minimum(before, after).sum())
