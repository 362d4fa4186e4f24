"""Starts for the branches that cross at a branch point of a large model.

Among many states a random direction never lies near a branch. But every branch leaves along the
null space of the derivatives (Allgower and Georg, Numerical Continuation Methods), which is small.
"""

import numpy as np

from harvestlab.dynamics.continuation.problem import Problem

_DISTANCES = np.geomspace(1e-4, 1e-1, 4)  # in scaled coordinates
_ANGLES = np.linspace(0, 2 * np.pi, 8, endpoint=False) + 0.1  # turned off the known branch
_NULL = 1e-7  # of the largest singular value, where more than two branches may cross


def across(problem: Problem, crossings: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Crossings and starts are columns, in the model's units."""
    starts = [np.empty((len(crossings), 0))]
    for point in crossings.T / problem.scale:
        derivatives = np.nan_to_num(problem.linearise(point)[1], posinf=0, neginf=0)
        _, sizes, vectors = np.linalg.svd(derivatives)
        null = vectors[-max(2, 1 + (sizes < _NULL * sizes[0]).sum()) :].T
        mixes = [null[:, -2:] @ [np.cos(_ANGLES), np.sin(_ANGLES)]]
        mixes.append(null @ random.normal(size=(null.shape[1], len(_ANGLES) * (null.shape[1] - 2))))
        starts += [point[:, None] + distance * np.hstack(mixes) for distance in _DISTANCES]
    return np.hstack(starts) * problem.scale[:, None]
