"""The limit of a function as the states that are zero are approached from above.

`N*log(K/N)` and `N*P/(N + P)` cannot be evaluated at extinction, and `where(N > 0, ...)` has the
wrong slope there. So the function is read at three ever smaller stocks, and extrapolated by
Aitken's Δ² process (Aitken 1926), which is exact for a constant plus a power of the stock.
"""

from collections.abc import Callable

import numpy as np

# Far below a stock in any units, yet the fifth power of each is still a float.
_STOCKS = np.array([1e-20, 1e-40, 1e-60])
_SAME = 1e-9  # relative: values this close differ only by rounding
_DIVERGING = 0.99  # a change of this share of the one before is not dying out, as for a logarithm
_ZERO = 1e-3  # of the last change: a smaller limit is only the extrapolation's error

_OVERRUN = 2  # times the extrapolated change, which falls short for a sum of powers


def from_above(
    function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, size: int, values: np.ndarray
) -> np.ndarray:
    """The limits at these points (columns), whose first `size` coordinates are states.

    `values` are the function's own there, and are kept where the limit bears them out. A limit
    that depends on the proportions of the vanishing states is NaN.
    """
    proportions = np.zeros((len(points), 2))
    proportions[:size] = np.transpose([np.ones(size), np.geomspace(2, 0.3, size)])
    offsets = (points == 0)[:, :, None, None] * proportions[:, None, :, None] * _STOCKS
    far, middle, near = np.moveaxis(function(points[:, :, None, None] + offsets), -1, 0)
    with np.errstate(all="ignore"):
        before, last = middle - far, near - middle
        limit = near - last * (last / (last - before))
        limit = np.where(np.abs(limit) <= _ZERO * np.abs(last), 0.0, limit)
        diverges = np.abs(last) >= _DIVERGING * np.abs(before)
        limit = np.where(diverges, last * np.inf, limit)
        limit = np.where(np.abs(last) <= _SAME * np.abs(near), near, limit)
        # A small power creeps too slowly to extrapolate well, and can even look like a logarithm.
        # So a value stands if the readings are heading for it and could get there.
        gap, reach = values[..., None] - near, _OVERRUN * np.abs(limit - near)
        creeps = ((gap * np.sign(last) > 0) & (np.abs(gap) < reach)).all(axis=-1)
        doubt = np.nan_to_num(_SAME * np.abs(near) + np.abs(last) * ~diverges, posinf=0).max(-1)
        one, other = limit[..., 0], limit[..., 1]
        limit = np.where((one == other) | (np.abs(one - other) <= doubt), one, np.nan)
        # A function with no values above zero, such as sqrt(-x), keeps its own.
        keep = (np.abs(values - limit) <= doubt) | creeps | np.isnan(near).all(axis=-1)
    return np.where(keep, values, limit)
