"""The marks of a `structure` figure: an axis for an index, stacked bands and a heat map."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots.canvas import Canvas
from harvestlab.plots.cells import colour_bar, edges_around
from harvestlab.plots.pens import ramp
from harvestlab.plots.thinning import evenly
from harvestlab.results.numbers import show

MOST_STACKED = 8  # that a legend can name; more make a heat map
_MOST_TICKS = 20
_LOG_SPAN = 100  # members that differ by more get colours on a logarithmic scale
_LOG_DEPTH = 1e-8  # of the largest value, where that scale ends

Stretch = tuple[np.ndarray, np.ndarray]  # places across, in order, and a row of members at each


def is_numbered(labels: list[str]) -> bool:
    return all(label.isdigit() for label in labels)


def place_index(axis: Any, labels: list[str]) -> np.ndarray:
    """Where each member goes on an axis, which gets ticks to match."""
    from matplotlib.ticker import MaxNLocator

    places = np.array(labels, float) if is_numbered(labels) else np.arange(len(labels), dtype=float)
    if is_numbered(labels) and len(labels) > MOST_STACKED:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    else:
        stride = -(-len(labels) // _MOST_TICKS)
        axis.set_ticks(places[::stride], labels[::stride])
    return places


def stack(canvas: Canvas, stretches: list[Stretch], index: str, labels: list[str]) -> None:
    numbered = is_numbered(labels)
    names = [f"{index} = {label}" if numbered else label for label in labels]
    colours = [
        ramp(place, len(names)) if numbered or names[MOST_STACKED:] else canvas.colour(name)
        for place, name in enumerate(names)
    ]
    named = evenly(pd.DataFrame(index=range(len(names))), MOST_STACKED).index
    for x, values in stretches:
        if (values < 0).any():
            canvas.key.notes.append("Negative values cannot be stacked, and are left out.")
        heights = np.nan_to_num(values.clip(0)).T
        bands = canvas.ax.stackplot(x, heights, colors=colours, linewidth=0, alpha=0.85)
        for place in named:
            canvas.enlist(names[place], bands[place])


def paint_members(
    canvas: Canvas, stretches: list[Stretch], labels: list[str], heading: str
) -> None:
    from matplotlib import colors

    everything = np.ma.masked_invalid(np.concatenate([values for _, values in stretches]))
    if not everything.count():
        return
    low, high, peaks = everything.min(), everything.max(), everything.max(axis=0)
    norm = colors.Normalize(min(low, 0), high if high > min(low, 0) else 1)
    if low >= -_LOG_DEPTH * high and high > 0 and high > _LOG_SPAN * peaks[peaks > 0].min():
        floor = max(peaks[peaks > 0].min() / 10, _LOG_DEPTH * high)
        norm = colors.LogNorm(floor, high)
        stretches = [(x, values.clip(floor)) for x, values in stretches]
        if low < floor:
            canvas.key.notes.append(f"Values under {show(floor, 2)} share the palest colour.")
    places = place_index(canvas.ax.yaxis, labels)
    order = places.argsort()
    canvas.ax.grid(False)
    for x, values in reversed(stretches):  # the first are the largest, and go on top
        mesh = canvas.ax.pcolormesh(
            edges_around(x),
            edges_around(places[order]),
            np.ma.masked_invalid(values.T[order]),
            cmap="YlGnBu",
            norm=norm,
            rasterized=True,
            zorder=0.4,
        )
    colour_bar(canvas.ax, mesh, heading, whole=False)
