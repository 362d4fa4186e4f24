"""Layers drawn from values on a grid: slopes, arrows and contours."""

from typing import Any

import numpy as np
from pydantic import Field

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import PlaneLayer
from harvestlab.results.catalogue import Catalogue, Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import column
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Number, Text
from harvestlab.study.scope import Scope

_MOST_ARROWS = 64  # along an axis: a grid up to this size gets an arrow at every point
_ARROWS = 20  # along an axis of a finer grid
_MOST_WITH_HEADS = 600  # in a direction field; the heads of more would hide their slopes
_ARROW_COLOUR = "#98a2aa"
_ARROW_SHARE = 0.75  # of the way to the next arrow
_QUANTILES = (0.02, 0.08, 0.18, 0.32, 0.48, 0.64, 0.8, 0.92)
_WIDEST_BAND = 0.45  # of the panel, between two evenly spaced levels
_MOST_LABELLED = 30  # pieces of contour
_LEAST_ROOM = 0.012  # of the panel; with less around it a label would be struck through
_PROBES = 80  # places along a piece of contour that are tried for its label
_MOST_CELLS = 1000  # along an axis; a finer grid is sampled


class GridLayer(PlaneLayer):
    def checked(self, catalogue: Catalogue, scope: Scope) -> Any:
        if found := catalogue.get(self.entry):
            table = next((name for name in ("field", "grid") if name in found.tables), None)
            if table is None:
                raise scope.at("from").give_up(
                    "this kind of figure draws a `grid` or `phase_plane`"
                )
            self = self.model_copy(update={"source": f"{self.entry}.{table}"})
        return PlaneLayer.checked(self, catalogue, scope)

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return dict(zip("xy", contents.roles.get("over", contents.states), strict=False))

    def require(self, names: list[str], contents: Contents, scope: Scope) -> None:
        for name in names:
            scope.at("from").known("column", name, contents.columns(self.source.partition(".")[2]))

    def surfaces(self, canvas: Canvas, *names: str) -> list[np.ndarray]:
        """The grid's x and y, then each named value, all as matrices."""
        rows = canvas.rows(self, "", canvas.reads(self, self.x, self.y, *names))
        canvas.name_axes(canvas.contents(self), self.x, self.y)
        xs, ys = (np.unique(column(rows, name)) for name in (self.x, self.y))
        cells = ys.searchsorted(column(rows, self.y)) * len(xs) + xs.searchsorted(
            column(rows, self.x)
        )
        if min(len(xs), len(ys)) < 2 or not np.diff(np.sort(cells)).all():
            raise Refusal(
                f"`{self.entry}` does not give one value at each point of a grid in {self.x} and "
                f"{self.y}; choose one run with `where`, or add `split: run`"
            )
        down, across = (
            np.linspace(0, len(axis) - 1, min(len(axis), _MOST_CELLS)).round().astype(int)
            for axis in (ys, xs)
        )
        wanted, order = down[:, None] * len(xs) + across, cells.argsort()
        at = order[cells.searchsorted(wanted, sorter=order).clip(max=len(cells) - 1)]
        tables = [np.where(cells[at] == wanted, column(rows, name)[at], np.nan) for name in names]
        return [*np.meshgrid(xs[across], ys[down]), *tables]


class DirectionField(GridLayer):
    def check(self, contents: Contents, scope: Scope) -> None:
        self.require([f"{self.y}_rate"], contents, scope)

    def draw(self, canvas: Canvas) -> None:
        x, y, slope = self.surfaces(canvas, f"{self.y}_rate")
        _quiver(canvas, x, y, np.ones_like(slope), slope, in_time=True)


class VectorField(GridLayer):
    def check(self, contents: Contents, scope: Scope) -> None:
        self.require([f"{self.x}_rate", f"{self.y}_rate"], contents, scope)

    def draw(self, canvas: Canvas) -> None:
        x, y, u, v = self.surfaces(canvas, f"{self.x}_rate", f"{self.y}_rate")
        _quiver(canvas, x, y, u, v, steps=canvas.contents(self).discrete)


class Contours(GridLayer):
    COLUMN_KEYS = ("x", "y", "value")

    value: Text
    levels: list[Number] = Field(default=[])

    def draw(self, canvas: Canvas) -> None:
        from matplotlib.collections import QuadMesh

        x, y, heights = self.surfaces(canvas, self.value)
        finite = heights[np.isfinite(heights)]
        if not finite.size:
            canvas.key.notes.append(
                f"{self.value} has no finite value here, so it has no contours."
            )
            return
        levels = np.unique(self.levels or round_levels(finite))
        # An infinite height is above or below every level. As a gap it would break the contours.
        far = 1e3 * max(np.abs(finite).max(), np.abs(levels).max())
        surface = np.ma.masked_invalid(heights.clip(-far, far))
        colour = (
            style.INK if any(isinstance(x, QuadMesh) for x in canvas.ax.collections) else style.GREY
        )
        look = {"colors": colour, "linewidths": 0.8, "linestyles": "-"}
        lines = canvas.ax.contour(x, y, surface, levels, **look)
        if places := _clearest_places(
            lines.allsegs, np.array([[x.min(), y.min()], [x.max(), y.max()]])
        ):
            canvas.ax.clabel(lines, fmt=lambda level: show(level, 8), fontsize=8, manual=places)
        name = canvas.contents(self).heading(self.value)
        canvas.sample(self.label or f"Contours: {name}", color=colour, linewidth=0.8)


def round_levels(heights: np.ndarray) -> list[float]:
    """Evenly spaced, or near quantiles if the term is so steep that most would crowd an edge."""
    from matplotlib.ticker import MaxNLocator

    marks = np.quantile(heights, _QUANTILES)
    even = MaxNLocator(len(marks), steps=[1, 2, 5, 10]).tick_values(marks[0], marks[-1])
    if np.bincount(np.searchsorted(even, heights)).max() < _WIDEST_BAND * len(heights):
        return [float(f"{level:.12g}") + 0.0 for level in even]
    levels = []
    for mark, gap in zip(marks, np.gradient(marks), strict=True):
        if gap <= 0:  # a level stretch
            continue
        power = 10 ** np.floor(np.log10(gap))
        steps = (step * power for step in (10, 5, 2, 1))
        # The roundest number that is nearer to this quantile than to its neighbours.
        near = (step * round(mark / step) for step in steps)
        levels.append(next(x for x in near if abs(x - mark) <= 0.501 * gap))
    return sorted({float(f"{level:.12g}") + 0.0 for level in levels or marks})


def _clearest_places(pieces: list[list[np.ndarray]], corners: np.ndarray) -> list[np.ndarray]:
    """On each piece of contour, the point furthest from the others, their labels and the frame."""
    low, size = corners[0], corners[1] - corners[0]
    longest = sorted((x for level in pieces for x in level if len(x) > 1), key=len, reverse=True)
    paths = [(x[:: -(-len(x) // _PROBES)] - low) / size for x in longest[:_MOST_LABELLED]]
    places: list[np.ndarray] = []
    for index, path in enumerate(paths):
        room = np.minimum(path, 1 - path).min(axis=1)
        for other in [*paths[:index], *paths[index + 1 :], *(x[None] for x in places)]:
            apart = np.linalg.norm(path[:, None] - other, axis=2).min(axis=1)
            room = np.minimum(room, apart / 3 if len(other) == 1 else apart)
        if room.max() > _LEAST_ROOM:
            places.append(path[room.argmax()])
    return [low + size * place for place in places]


def _picked(values: np.ndarray) -> slice:
    """Every value of a coarse axis. Of a fine one, some that include zero if it lies within."""
    if len(values) <= _MOST_ARROWS:
        return slice(None)
    stride = round(len(values) / _ARROWS)
    first = np.abs(values).argmin() % stride if values[0] < 0 < values[-1] else stride // 2
    return slice(first, None, stride)


def _quiver(
    canvas: Canvas,
    x: np.ndarray,
    y: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    *,
    in_time: bool = False,
    steps: bool = False,
) -> None:
    """Arrows that show direction alone, since speeds vary too widely to draw.

    The `steps` of a map start from dots, so that they do not read as a flow.
    """
    spans = np.array([[x.min(), x.max()], [y.min(), y.max()]])
    whole = np.array(x.shape[::-1]) <= _MOST_ARROWS
    picked = _picked(y[:, 0]), _picked(x[0])
    x, y, u, v = (part[picked] for part in (x, y, u, v))
    # An arrow keeps within its cell, or within a part of one that is large or far from square.
    counts = np.array(x.shape[::-1])
    cell = np.ptp(spans, axis=1) / counts.clip(max(counts.max() / 2, _ARROWS / 2))
    with np.errstate(all="ignore"):
        shrink = _ARROW_SHARE / np.hypot(u / cell[0], v / cell[1])
        arrows = [np.ma.masked_invalid(part) for part in (x, y, u * shrink, v * shrink)]
    if in_time and x.size > _MOST_WITH_HEADS:  # time runs one way, so strokes say as much
        along = np.array([-0.5, 0.5, np.nan])
        strokes = (
            np.ma.filled(at[..., None] + by[..., None] * along, np.nan).ravel()
            for at, by in zip(arrows[:2], arrows[2:], strict=True)
        )
        canvas.ax.plot(
            *strokes, color=_ARROW_COLOUR, linewidth=0.7, solid_capstyle="butt", zorder=1
        )
    else:
        canvas.ax.quiver(
            *arrows, angles="xy", scale_units="xy", scale=1, color=_ARROW_COLOUR,
            pivot="tail" if steps else "mid",
            units="inches", width=0.011 if counts.max() < 2 * _ARROWS else 0.008, headwidth=4,
        )  # fmt: skip
    if steps:
        canvas.ax.plot(x.ravel(), y.ravel(), ".", color=_ARROW_COLOUR, markersize=4, zorder=1)
    canvas.ax.grid(False)
    spans += np.outer(whole * cell / 2, [-1, 1])  # room for the arrows on the grid's edge
    canvas.ax.set(xlim=spans[0], ylim=spans[1])
