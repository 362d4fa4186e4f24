"""The manifolds of a map's saddle, in the plane.

A short piece of an eigenvector, from a point to its image, is stepped again and again, and the
images join into the manifold (Parker and Chua, Practical Numerical Algorithms for Chaotic
Systems). The stable one is stepped backward by Newton's method, and so ends where the map folds.
Curves have shape (2, points).
"""

from collections.abc import Callable, Iterator

import numpy as np

from harvestlab.dynamics.equilibria.classify import Equilibrium
from harvestlab.dynamics.equilibria.field import Box, Field

# Lengths are in widths of the region.
_START_OFFSET = 1e-5  # from the saddle: so near that the manifold is still its eigenvector
_LONGEST = 4  # ends a manifold that winds or folds without end
_SPACING = 0.002  # between the points kept: enough to draw a smooth line
_WIDEST_GAP = 0.03  # points further apart no longer show where the line runs
_OUTER_MARGIN = 1.0  # a line is followed this far outside the region, since it may come back
_SOLVED = 1e-10  # how near its target a step backward must land

_POINTS = 400  # on the first piece, and so on each image
_MOST_STEPS = 1000  # bounds the work where a multiplier is near 1
_NEWTON_STEPS = 12


def stepped_manifolds(
    field: Field, box: Box, saddle: Equilibrium
) -> Iterator[tuple[str, np.ndarray]]:
    """Each side of each manifold, in the direction of time."""
    step = Field(field.model, trees=field.model.next).at(field.parameters)
    width, centre = box.width[:, None], saddle.point[:, None]

    def forward(points: np.ndarray, guess: np.ndarray) -> np.ndarray:
        return step.as_written(points)[0]

    def backward(points: np.ndarray, guess: np.ndarray) -> np.ndarray:
        for _ in range(_NEWTON_STEPS):
            images, ((a, b), (c, d)) = step.as_written(guess)
            (u, v), determinant = images - points, a * d - b * c
            solved = (np.abs(images - points) < _SOLVED * width).all(axis=0)
            guess = guess - np.array([d * u - b * v, a * v - c * u]) / determinant
            if solved.all():
                break
        unfolded = determinant * saddle.eigenvalues.prod().real > 0
        return np.where(solved & unfolded, guess, np.nan)

    for name, index, sense, move in (("unstable", 0, 1, forward), ("stable", 1, -1, backward)):
        if not (multiplier := saddle.eigenvalues[index].real):
            continue  # a step that flattens the plane cannot be undone
        direction = saddle.eigenvectors[:, index, None].real
        direction = _START_OFFSET * direction / np.linalg.norm(direction / width)
        for side in (1, -1):
            line = _grown(move, multiplier**sense, centre, side * direction, box)
            if line.shape[1] > 1:
                yield name, line[:, ::sense]


def _grown(
    move: Callable[[np.ndarray, np.ndarray], np.ndarray],
    stretch: float,
    centre: np.ndarray,
    offset: np.ndarray,
    box: Box,
) -> np.ndarray:
    """One side of a manifold, outward from the saddle. Two steps keep to that side."""
    width, wide = box.width[:, None], box.widened(_OUTER_MARGIN)
    piece = centre + offset * np.geomspace(stretch**-2, 1, _POINTS)
    between = centre + (piece - centre) / stretch
    kept, last, length = [centre], piece[:, :1], 0.0
    for _ in range(_MOST_STEPS // 2):
        gaps = np.linalg.norm(np.diff(piece, prepend=last) / width, axis=0)
        good = np.logical_and.accumulate((gaps < _WIDEST_GAP) & wide.holds(piece))
        along = length + np.cumsum(gaps[good])
        kept.append(piece[:, good][:, np.diff(along // _SPACING, prepend=length // _SPACING) > 0])
        if not good.all() or along[-1] > _LONGEST:
            break
        last, length = piece[:, -1:], along[-1]
        # Each piece starts where the one before it ended, which makes that a good guess.
        between = move(piece, np.repeat(between[:, -1:], _POINTS, axis=1))
        piece = move(between, np.repeat(last, _POINTS, axis=1))
    return np.hstack(kept)
