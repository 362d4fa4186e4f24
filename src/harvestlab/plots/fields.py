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

_ARROWS = 20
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
        _quiver(canvas, x, y, np.ones_like(slope), slope)


class VectorField(GridLayer):
    def check(self, contents: Contents, scope: Scope) -> None:
        self.require([f"{self.x}_rate", f"{self.y}_rate"], contents, scope)

    def draw(self, canvas: Canvas) -> None:
        _quiver(canvas, *self.surfaces(canvas, f"{self.x}_rate", f"{self.y}_rate"))


class Contours(GridLayer):
    COLUMN_KEYS = ("x", "y", "value")

    value: Text
    levels: list[Number] = Field(default=[])

    def draw(self, canvas: Canvas) -> None:
        x, y, heights = self.surfaces(canvas, self.value)
        finite = heights[np.isfinite(heights)]
        if not finite.size:
            canvas.key.notes.append(
                f"{self.value} has no finite value here, so it has no contours."
            )
            return
        # Levels at quantiles fill the panel evenly, however steep the term is at its edges.
        spread = np.quantile(finite, [0.02, 0.08, 0.18, 0.32, 0.48, 0.64, 0.8, 0.92])
        levels = np.unique(self.levels or [float(f"{level:.3g}") for level in spread])
        lines = canvas.ax.contour(
            x,
            y,
            np.ma.masked_invalid(heights),
            levels,
            colors=style.GREY,
            linewidths=0.8,
            linestyles="-",
        )
        canvas.ax.clabel(lines, fmt=show, fontsize=8)
        canvas.sample(self.label or f"Contours of {self.value}", color=style.GREY, linewidth=0.8)


def _quiver(canvas: Canvas, x: np.ndarray, y: np.ndarray, u: np.ndarray, v: np.ndarray) -> None:
    """Arrows of one length, since speeds vary too widely to draw."""
    width, height = np.ptp(x), np.ptp(y)
    strides = [max(round(size / _ARROWS), 1) for size in x.shape]
    picked = tuple(slice(stride // 2, None, stride) for stride in strides)
    with np.errstate(all="ignore"):
        shrink = 0.7 / min(_ARROWS, max(x.shape)) / np.hypot(u / width, v / height)
        arrows = [np.ma.masked_invalid(part[picked]) for part in (x, y, u * shrink, v * shrink)]
    canvas.ax.quiver(
        *arrows, angles="xy", scale_units="xy", scale=1, pivot="mid", color="#98a2aa",
        units="inches", width=0.011, headwidth=4,
    )  # fmt: skip
    canvas.ax.grid(False)
    canvas.ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
