"""The curves of a phase portrait: nullclines, and the manifolds of saddles.

A nullcline is a zero contour on a grid, polished by Newton's method. A manifold is integrated
from just beside its saddle along an eigenvector, backward in time if it is the stable one; that of
a map is stepped. Every curve has shape (2, points), in the model's units.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress

import contourpy
import numpy as np
from scipy.integrate import solve_ivp

from harvestlab.dynamics.equilibria.classify import Equilibrium
from harvestlab.dynamics.equilibria.exact import OutOfReach, RationalModel
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.stepped_manifolds import stepped_manifolds
from harvestlab.model.symbolic import factors

# Lengths are in widths of the region.
_CELLS = 400  # along each side of the grid; a loop smaller than a cell can be missed
_POLISHING_STEPS = 3  # of Newton's method, which starts within a cell of the nullcline
_ON_NULLCLINE = 1e-6  # the distance from it, judged by the slope, that a polished point may keep
_EDGE_SLACK = 1e-9  # keeps a nullcline along the edge that rounding has put just outside

_START_OFFSET = 1e-7  # from the saddle: so near that the manifold is still its eigenvector
_SLOW_DISTANCE = 1e-3  # about this near the saddle, an orbit is no longer traced at full speed
_LONGEST = 12  # ends an orbit that winds onto a cycle or comes to rest
_POINTS_PER_WIDTH = 250  # enough to draw a smooth line
_OUTER_MARGIN = 1.0  # an orbit is followed this far outside the region, since it may come back
_RTOL, _ATOL = 1e-9, 1e-13  # keep the integrator's error well below the starting offset
_AT_REST = 1e-7  # a point this near the one before adds nothing to the line


def nullclines(field: Field, box: Box, index: int) -> Iterator[np.ndarray]:
    """Pieces of the curve where one state's rate is zero, each with a point per column.

    Factors are traced apart, since a contour cannot follow a crossing or a double zero.
    """
    small = False
    with suppress(OutOfReach):
        small = bool(RationalModel(field))
    # One cell more on each side, so that a line along the edge is seen.
    cells = np.arange(-1, _CELLS + 2) / _CELLS
    grid = np.array(np.meshgrid(*(box.low + np.outer(cells, box.width)).T))
    for factor in factors(field.model, field.model.equations[index], fully=small):
        function = field.of(factor).as_written
        heights = np.ma.masked_invalid(function(grid)[0][0])
        for line in contourpy.contour_generator(grid[0], grid[1], heights).lines(0):
            points = np.array(line).T
            for _ in range(_POLISHING_STEPS):
                (value,), (gradient,) = function(points)
                gradient = gradient * box.width[:, None]
                with np.errstate(all="ignore"):
                    step = np.nan_to_num(value * gradient / (gradient**2).sum(axis=0))
                points = points - step * box.width[:, None]
            # A sign change across a pole or a jump is no zero, and Newton's method leaves it.
            size = np.abs(function(points)[0][0])
            slope = np.nan_to_num(np.abs(gradient).sum(axis=0), nan=np.inf)
            good = (size <= _ON_NULLCLINE * slope) & box.widened(_EDGE_SLACK).holds(points)
            good &= (np.abs(points.T - line) < box.width / _CELLS).all(axis=1)
            for piece in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
                if good[piece[0]] and len(piece) > 1:
                    yield box.clip(points[:, piece])


def manifolds(field: Field, box: Box, saddle: Equilibrium) -> Iterator[tuple[str, np.ndarray]]:
    """The four orbits that meet at a saddle, each in the direction of time."""
    if field.model.discrete:
        yield from stepped_manifolds(field, box, saddle)
        return
    for name, index, sense in (("unstable", 0, 1), ("stable", 1, -1)):
        direction = saddle.eigenvectors[:, index].real / box.width
        slow = _SLOW_DISTANCE * abs(saddle.eigenvalues[index])

        def heading(s: float, u: np.ndarray, sense: int = sense, slow: float = slow) -> np.ndarray:
            # By distance rather than time, easing off only next to an equilibrium.
            rates = np.nan_to_num(field.as_written(u * box.width)[0] / box.width)
            return sense * rates / (np.linalg.norm(rates) + slow)

        def leaves(s: float, u: np.ndarray) -> float:
            wide = box.widened(_OUTER_MARGIN)
            return np.minimum(u * box.width - wide.low, wide.high - u * box.width).min()

        leaves.terminal = True  # type: ignore[attr-defined]
        for side in (1, -1):
            offset = side * _START_OFFSET * direction / np.linalg.norm(direction)
            start = saddle.point / box.width + offset
            along = np.linspace(0, _LONGEST, _POINTS_PER_WIDTH * _LONGEST)
            # LSODA warns where it gives up, as on a switch. The line just ends there.
            with warnings.catch_warnings(action="ignore"):
                path = solve_ivp(
                    heading, (0, _LONGEST), start, "LSODA", along,
                    events=leaves, rtol=_RTOL, atol=_ATOL,
                ).y  # fmt: skip
            if not np.size(path):
                continue
            moving = np.append(True, np.linalg.norm(np.diff(path), axis=0) > _AT_REST)
            yield name, (path[:, moving] * box.width[:, None])[:, ::sense]
