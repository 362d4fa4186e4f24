"""Summaries of replicates.

The interval of a probability is the score interval of Wilson (1927). `hits` is one count or an
array of counts, each out of the same number of replicates, and both ends come in its shape.
"""

import numpy as np

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
LARGEST_LOG_SD = 10  # of a lognormal error; a factor of 22,000, so more is surely a slip
_Z = 1.959963984540054  # the standard normal's 97.5% point, for a two-sided 95% interval


def wilson(hits: np.ndarray | int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval of a probability. Unlike the plain one it is not empty at 0 or 1."""
    centre = (hits + _Z**2 / 2) / (count + _Z**2)
    half = _Z * np.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return np.where(hits == 0, 0.0, centre - half), np.where(hits == count, 1.0, centre + half)
