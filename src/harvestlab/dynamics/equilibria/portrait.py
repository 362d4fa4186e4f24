"""The curves of a phase portrait: nullclines, and the manifolds of saddles."""

from collections.abc import Iterator
from contextlib import suppress

import contourpy
import numpy as np
import sympy
from scipy.integrate import solve_ivp

from harvestlab.dynamics.equilibria.classify import Equilibrium
from harvestlab.dynamics.equilibria.exact import OutOfReach, RationalModel
from harvestlab.dynamics.equilibria.field import Box, Field

_CELLS = 400
_LONGEST = 12  # widths of the region


def nullclines(field: Field, box: Box, index: int) -> Iterator[np.ndarray]:
    """Pieces of the curve where one state's rate is zero, each with a point per column.

    Factors are traced apart, since a contour cannot follow a crossing or a double zero.
    """
    rate = sympy.factor_terms(field.symbolic.rates[index])
    with suppress(OutOfReach):
        RationalModel(field)  # small enough to factor in full
        rate = sympy.factor(rate)
    # One cell more on each side, so that a line along the edge is seen.
    cells = np.arange(-1, _CELLS + 2) / _CELLS
    grid = np.array(np.meshgrid(*(box.low + np.outer(cells, box.width)).T))
    for factor in sympy.Mul.make_args(rate):
        base, power = factor.as_base_exp()
        if power.is_negative or not base.has(*field.symbolic.states):
            continue
        function = field.with_gradient(sympy.Matrix([base if power.is_number else factor]))
        heights = np.ma.masked_invalid(field.apply(function, grid)[0][0])
        for line in contourpy.contour_generator(grid[0], grid[1], heights).lines(0):
            points = np.array(line).T
            for _ in range(3):
                (value,), (gradient,) = field.apply(function, points)
                gradient = gradient * box.width[:, None]
                with np.errstate(all="ignore"):
                    step = np.nan_to_num(value * gradient / (gradient**2).sum(axis=0))
                points = points - step * box.width[:, None]
            # A sign change across a pole or a jump is no zero, and Newton's method leaves it.
            size = np.abs(field.apply(function, points)[0][0])
            slope = np.nan_to_num(np.abs(gradient).sum(axis=0), nan=np.inf)
            good = (size <= 1e-6 * slope) & box.widened(1e-9).holds(points)
            good &= (np.abs(points.T - line) < box.width / _CELLS).all(axis=1)
            for piece in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1):
                if good[piece[0]] and len(piece) > 1:
                    yield box.clip(points[:, piece])


def manifolds(field: Field, box: Box, saddle: Equilibrium) -> Iterator[tuple[str, np.ndarray]]:
    """The four orbits that meet at a saddle, each in the direction of time."""
    for name, index, sense in (("unstable", 0, 1), ("stable", 1, -1)):
        direction = saddle.eigenvectors[:, index].real / box.width
        slow = 1e-3 * abs(saddle.eigenvalues[index])

        def heading(s: float, u: np.ndarray, sense: int = sense, slow: float = slow) -> np.ndarray:
            # By distance rather than time, easing off only next to an equilibrium.
            rates = np.nan_to_num(field.linearise(u * box.width)[0] / box.width)
            return sense * rates / (np.linalg.norm(rates) + slow)

        def leaves(s: float, u: np.ndarray) -> float:
            wide = box.widened(1.0)
            return np.minimum(u * box.width - wide.low, wide.high - u * box.width).min()

        leaves.terminal = True  # type: ignore[attr-defined]
        for side in (1, -1):
            start = saddle.point / box.width + side * 1e-7 * direction / np.linalg.norm(direction)
            along = np.linspace(0, _LONGEST, 250 * _LONGEST)
            path = solve_ivp(
                heading, (0, _LONGEST), start, "LSODA", along, events=leaves, rtol=1e-9, atol=1e-13
            ).y
            moving = np.append(True, np.linalg.norm(np.diff(path), axis=0) > 1e-7)
            yield name, (path[:, moving] * box.width[:, None])[:, ::sense]
