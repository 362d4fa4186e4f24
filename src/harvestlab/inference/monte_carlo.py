"""Summaries of replicates."""

import numpy as np

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_Z = 1.959963984540054


def wilson(hits: np.ndarray | int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval of a probability. Unlike the plain one it is not empty at 0 or 1."""
    centre = (hits + _Z**2 / 2) / (count + _Z**2)
    half = _Z * np.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return np.where(hits == 0, 0.0, centre - half), np.where(hits == count, 1.0, centre + half)
