"""Where to look for the threshold between two stable equilibria, and whether one is known.

Two basins have a boundary, which usually holds an unstable equilibrium. Points are columns, and
distances are in units of `scale`.
"""

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]

# Shares of the way from one to the other: even, and ever closer to each end.
_NEAR_END = np.geomspace(1e-8, 0.03, 14)
_SHARES = np.concatenate([_NEAR_END, np.linspace(0.05, 0.95, 19), 1 - _NEAR_END])


def neighbours(points: np.ndarray, scale: np.ndarray) -> list[Pair]:
    """The shortest links that join all the points, by Prim's (1957) algorithm."""
    scaled, count = points.T / scale, points.shape[1]
    distance, nearest = np.full(count, np.inf), np.zeros(count, dtype=int)
    waiting, newest, pairs = np.arange(count) > 0, 0, []
    while waiting.any():
        own = np.linalg.norm(scaled - scaled[newest], axis=1)
        nearest[own < distance], distance = newest, np.minimum(own, distance)
        newest = int(np.where(waiting, distance, np.inf).argmin())
        waiting[newest] = False
        pairs.append((points[:, nearest[newest]], points[:, newest]))
    return pairs


def between(pairs: list[Pair], size: int) -> np.ndarray:
    """Starts along the line that joins each pair, with `size` coordinates."""
    lines = [a[:, None] + np.outer(b - a, _SHARES) for a, b in pairs]
    return np.hstack([np.empty((size, 0)), *lines])


def unseparated(points: np.ndarray, stable: np.ndarray, scale: np.ndarray) -> list[Pair]:
    """Neighbouring stable points that have none of the other points abreast of their line."""
    others, found = points[:, ~stable].T, []
    for a, b in neighbours(points[:, stable], scale):
        direction = (b - a) / scale**2
        if not (((others - a) @ direction > 0) & ((others - b) @ direction < 0)).any():
            found.append((a, b))
    return found
