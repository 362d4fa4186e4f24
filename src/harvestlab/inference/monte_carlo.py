"""Summaries of replicates.

The interval of a probability is the score interval of Wilson (1927). `hits` is one count or an
array of counts, each out of the same number of replicates, and both ends come in its shape.
"""

import numpy as np

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
LARGEST_LOG_SD = 10  # of a lognormal error; a factor of 22,000, so more is surely a slip
Z = 1.959963984540054  # the standard normal's 97.5% point, for a two-sided 95% interval


def wilson(hits: np.ndarray | float, count: float) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval of a probability. Unlike the plain one it is not empty at 0 or 1."""
    centre = (hits + Z**2 / 2) / (count + Z**2)
    half = Z * np.sqrt(hits * (count - hits) / count + Z**2 / 4) / (count + Z**2)
    return np.where(hits == 0, 0.0, centre - half), np.where(hits == count, 1.0, centre + half)


def effective_count(hits: np.ndarray, groups: np.ndarray) -> float:
    """How many independent replicates these are worth, when those of a group share a draw.

    It is the count at which a binomial share would vary as much as the groups say that this one
    does. If all replicates agree, nothing shows how alike a group's are, and each counts as one.
    """
    sizes, share = np.bincount(groups), hits.mean()
    if share in (0, 1) or len(sizes) == 1:
        return len(sizes)
    gaps = np.bincount(groups, hits) - share * sizes
    variance = (gaps**2).sum() / len(hits) ** 2 * len(sizes) / (len(sizes) - 1)
    worth = share * (1 - share) / variance if variance else len(hits)
    return float(np.clip(worth, len(sizes), len(hits)))


def paired_difference(one: np.ndarray, other: np.ndarray, count: float) -> tuple[float, ...]:
    """The mean of `one - other` and its 95% interval, from pairs worth `count` independent ones.

    For events, half a pair is added to each of the four outcomes (Agresti and Min 2005), so that
    two or three pairs which differ do not settle it.
    """
    gaps = one.astype(float) - other
    centre, variance = gaps.mean(), gaps.var()
    if one.dtype == bool:
        centre, differing = centre * count / (count + 2), np.abs(gaps).mean() * count + 1
        count += 2
        variance = differing / count - centre**2
    half = Z * np.sqrt(variance / count)
    if one.dtype == bool:
        return gaps.mean(), max(centre - half, -1.0), min(centre + half, 1.0)
    return centre, centre - half, centre + half


def mean_and_sd(values: np.ndarray) -> tuple[float, float]:
    """Of the finite values, or NaN if there are none. Neither overflows, however large they are."""
    largest = max(-values.min(initial=0.0), values.max(initial=0.0))
    if not np.isfinite(largest):
        return mean_and_sd(values[np.isfinite(values)])
    if not values.size:
        return np.nan, np.nan
    scale = 2.0 ** (int(np.frexp(largest)[1]) - 1)  # a power of two, which changes no digit
    scaled = values / scale
    return float(scaled.mean()) * scale, float(scaled.std()) * scale
