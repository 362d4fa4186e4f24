"""The runs of many draws of fitted values, shown as one thing: a band, faint curves or a cloud."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.draws import DRAW, LEVELS

MOST_BANDS = 6  # in a panel; more would hide each other, so only their medians are drawn
_MOST_FAINT = 100  # curves of one setting
_MOST_TIMES = 1500  # of a band
_INK = 12  # curves that make a solid line where they coincide
_USUAL = 0.75  # the share of the draws that always has room on the axis
Curve = tuple[np.ndarray, np.ndarray]


def has_draws(contents: Contents, rows: pd.DataFrame) -> bool:
    """In an entry without draws, a column of that name is the user's own."""
    return bool(contents.draws) and DRAW in rows and rows[DRAW].nunique() > 1


def of_one_draw(layer: Layer, canvas: Canvas) -> Layer:
    """A kind that cannot sum up draws shows the most central, unless the figure picks its own."""
    if not layer.source or layer.sums_up_draws or not canvas.contents(layer).draws:
        return layer
    contents, table = canvas.contents(layer), canvas.store.resolve(layer.source)[1]
    if DRAW not in contents.columns(table) or {DRAW, "run"} & {*layer.where, *canvas.only}:
        return layer
    draw = canvas.store.central_draw(layer.entry)
    canvas.key.notes.append(
        f"Of the {contents.draws:,} draws, number {draw} stands for the rest here, as the most "
        "central."
    )
    return layer.model_copy(update={"where": layer.where | {DRAW: [str(draw)]}})


def some_draws(canvas: Canvas, rows: pd.DataFrame) -> pd.DataFrame:
    """Few enough to draw one by one. Draws come in no order, so the first are a fair sample."""
    draws = rows[DRAW].unique()
    if len(draws) > _MOST_FAINT:
        canvas.key.notes.append(f"The faint curves are the first {_MOST_FAINT} draws.")
    return rows[rows[DRAW].isin(draws[:_MOST_FAINT])]


def note_heights(canvas: Canvas, tops: Any) -> None:
    """`tops` has each draw's greatest value. A few far above the rest need not set the axis."""
    if len(finite := np.asarray(tops)[np.isfinite(tops)]):
        canvas.usual_tops.append(float(np.quantile(finite, _USUAL, method="lower")))


def faint(canvas: Canvas, curves: list[Curve], colour: str, **look: Any) -> None:
    from matplotlib.collections import LineCollection

    alpha = float(np.clip(_INK / max(len(curves), 1), 0.12, 0.6))
    lines = [np.column_stack(curve) for curve in curves]
    drawn = LineCollection(lines, colors=colour, linewidths=0.7, alpha=alpha, **look)
    drawn.set_rasterized(True)
    canvas.ax.add_collection(drawn)
    canvas.ax.autoscale_view()
    canvas.sample("Single draws", color=style.GREY, linewidth=0.7, alpha=0.5)


def cloud(canvas: Canvas, x: Any, y: Any, label: str, colour: str = "", marker: str = "o") -> None:
    """A point for each draw."""
    look: dict[str, Any] = {"marker": marker, "linestyle": "", "markeredgewidth": 0}
    canvas.mark(x, y, color=colour or style.INK, markersize=3.5, alpha=0.4, **look)
    if len(x):
        canvas.sample(label, color=style.INK, markersize=4.5, alpha=0.6, **look)


def on_one_grid(curves: list[Curve], in_time: bool) -> Curve | None:
    """The places, and a row of values for each curve. None unless all cover the same places.

    Runs through time may each have their own steps, between which they are taken to be straight.
    """
    first = curves[0][0]
    if len(first) < 2 or any(x.dtype.kind not in "fi" or np.isnan(y).any() for x, y in curves):
        return None
    if all(np.array_equal(x, first) for x, _ in curves) and (np.diff(first) >= 0).all():
        return first, np.array([y for _, y in curves])
    if not in_time or any((x[0], x[-1]) != (first[0], first[-1]) for x, _ in curves):
        return None
    times = np.unique(np.concatenate([x for x, _ in curves]))
    times = times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).astype(int))]
    return times, np.array([np.interp(times, x, y) for x, y in curves])


def band(canvas: Canvas, grid: Curve, colour: str, shaded: bool) -> np.ndarray:
    """Shade the 95% interval at each place, and return the median for the caller to draw."""
    with np.errstate(invalid="ignore"):
        median, low, high = np.quantile(grid[1], LEVELS, axis=0)
    note_heights(canvas, grid[1].max(axis=1))
    if shaded:
        look: dict[str, Any] = {"alpha": 0.2, "lw": 0}
        canvas.ax.fill_between(grid[0], low, high, color=colour, **look)
        canvas.enlist("95% of the draws", canvas.ax.fill_between([], [], color=style.GREY, **look))
    canvas.key.notes.append("A curve is the median of the draws at each place, and no single run.")
    return median
