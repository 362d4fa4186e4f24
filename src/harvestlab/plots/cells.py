"""Cells that tile the plane of two swept settings, however the settings' values are spaced."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.results.numbers import show

_MOST_CELLS = 700  # along an axis; a finer grid is sampled
_MOST_TICKED = 4  # so few values each get a tick, since round numbers would name ones never run
_LOG_SPAN = 10  # the least ratio of the ends at which a logarithmic axis is worth its strangeness


def centres(values: Any) -> pd.Index:
    """An axis's distinct values: numbers in order, and words as they come."""
    found = pd.Index(pd.unique(values)).dropna()
    if pd.api.types.is_numeric_dtype(found):
        found = found[np.isfinite(found)].sort_values()
    return found[:: max(-(-len(found) // _MOST_CELLS), 1)]


def paint(ax: Any, cells: pd.DataFrame, **look: Any) -> Any:
    """The columns run along x and the index along y. As a picture, many cells take few bytes."""
    x, y = _edges(ax, "x", cells.columns), _edges(ax, "y", cells.index)
    ax.grid(False)
    values = np.ma.masked_invalid(cells.to_numpy(float))
    return ax.pcolormesh(x, y, values, rasterized=True, zorder=0.4, **look)


def _edges(ax: Any, name: str, values: pd.Index) -> np.ndarray:
    """Also gives the axis the scale that suits the values."""
    axis = getattr(ax, f"{name}axis")
    if not pd.api.types.is_numeric_dtype(values):
        axis.update_units(list(values))
        return _around(axis.convert_units(list(values)))
    middle = values.to_numpy(float)
    if geometric := _is_geometric(middle):
        ax.set(**{f"{name}scale": "log"})
    if len(middle) <= _MOST_TICKED:
        axis.set_ticks(middle, [show(value) for value in middle])
        axis.set_ticks([], minor=True)
    if geometric:
        return np.exp(_around(np.log(middle)))
    edges = _around(middle)
    if middle[0] > 0 and edges[0] <= 0:  # the user may yet ask for a logarithmic axis
        edges[0] = middle[0] / 2
    return edges


def _around(middle: np.ndarray) -> np.ndarray:
    if len(middle) == 1:
        return middle[0] + np.array([-0.5, 0.5]) * (abs(middle[0]) or 1)
    inner = (middle[1:] + middle[:-1]) / 2
    return np.concatenate([[2 * middle[0] - inner[0]], inner, [2 * middle[-1] - inner[-1]]])


def _is_geometric(values: np.ndarray) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < _LOG_SPAN * values[0]:
        return False
    plain, logged = np.diff(values), np.diff(np.log(values))
    return bool(logged.max() / logged.min() < plain.max() / plain.min())
