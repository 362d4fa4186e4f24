"""Cells that tile the plane of two swept settings, however the settings' values are spaced."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.results.numbers import show

_MOST_CELLS = 700  # along an axis; a finer grid is sampled
_MOST_TICKED = 4  # so few values each get a tick, since round numbers would name ones never run
_BAR_LETTERS = 30  # on a line of the colour bar's label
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
        return edges_around(axis.convert_units(list(values)))
    middle = values.to_numpy(float)
    if geometric := _is_geometric(middle):
        ax.set(**{f"{name}scale": "log"})
    if len(middle) <= _MOST_TICKED:
        axis.set_ticks(middle, [show(value) for value in middle])
        axis.set_ticks([], minor=True)
    if geometric:
        return np.exp(edges_around(np.log(middle)))
    edges = edges_around(middle)
    if middle[0] > 0 and edges[0] <= 0:  # the user may yet ask for a logarithmic axis
        edges[0] = middle[0] / 2
    return edges


def edges_around(middle: np.ndarray) -> np.ndarray:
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


def colour_bar(ax: Any, mesh: Any, heading: str, whole: bool) -> None:
    from matplotlib import ticker
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, ax.transAxes)
    beside = blended_transform_factory(inches, ax.transAxes)
    strip = ax.inset_axes((0.1, 0, 0.13, 1), transform=beside)
    lines = heading.replace(" (", "\n(", len(heading) > _BAR_LETTERS).split("\n")
    label = "\n".join(textwrap.fill(line, _BAR_LETTERS) for line in lines)
    bar = ax.figure.colorbar(mesh, cax=strip, label=label)
    if strip.get_yscale() != "log" or mesh.norm.vmax < 10 * mesh.norm.vmin:
        bar.locator = ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole)
    elif mesh.norm.vmax < 1000 * mesh.norm.vmin:
        bar.locator = ticker.LogLocator(subs=(1, 2, 5))
    bar.formatter = ticker.FuncFormatter(lambda value, _: show(value, 8))
    bar.minorticks_off()
    bar.outline.set_visible(False)
