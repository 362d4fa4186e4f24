"""Curves through a table's rows, one for each run."""

import math
from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import Layer, PlaneLayer
from harvestlab.plots.thinning import thinned
from harvestlab.results.catalogue import Contents
from harvestlab.results.selection import column
from harvestlab.study.fields import Text, Texts

_MOST_RUNS, _MOST_LABELS = 200, 12
_MOST_POINTS = 250_000  # of one layer: far more than a panel can show, and little to hold
_FATES = {"finished": style.BLUE, "extinct": style.VERMILION, "diverged": style.PURPLE}
_ENDINGS = {"extinct": "x", "diverged": "^"}


class Series(Layer):
    x: Text = "t"
    y: Texts = Field(default=[])
    look: Literal["line", "markers", "both", "bars", "steps", "wide"] = Field("line", alias="style")

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"y": contents.states}

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        units = {contents.units.get(name, "") for name in self.y}
        shared = units.pop() if len(units) == 1 else ""
        canvas.name_axes(
            contents, self.x, self.y[0] if len(self.y) == 1 else shared.capitalize() or "Value"
        )
        runs = list(_runs(self, canvas, [self.x, *self.y], [self.x]))
        for name in self.y:
            own = contents.labels.get(name, name) if self.y[1:] else ""
            for run, rows, ramp, status in runs:
                label = joined(self.label, own, run)
                colour = ramp or canvas.colour(label)
                x, y = column(rows, self.x), column(rows, name)
                if status == "diverged":
                    x, y = _before_blow_up(x, y)
                self._curve(canvas, x, y, label if run or not ramp else "", colour)
                _mark_ending(canvas, x, y, status)

    def _curve(self, canvas: Canvas, x: np.ndarray, y: np.ndarray, label: str, colour: Any) -> None:
        if self.look == "bars":
            gaps: Any = np.diff(np.unique(x)) if x.dtype.kind in "fi" else []
            width = 0.85 * (min(gaps) if len(gaps) else 1)
            canvas.enlist(
                label, canvas.ax.bar(x, y, width, color=colour, alpha=0.85, rasterized=len(x) > 400)
            )
            return
        marker = style.MARKERS[len(canvas.ax.lines) % len(style.MARKERS)]
        looks: dict[str, dict[str, Any]] = {
            "markers": {"linestyle": "", "marker": marker, "rasterized": len(x) > 2000},
            "both": {"marker": marker, "linewidth": 1.2, "markersize": 4.5},
            "steps": {"drawstyle": "steps-post"},
            "wide": {"linewidth": 5, "alpha": 0.35, "zorder": 1.5},
        }
        canvas.plot(
            x, y, label, color=colour, **looks.get("markers" if len(x) == 1 else self.look, {})
        )


class Trajectories(PlaneLayer):
    TABLE, MADE_BY = "trajectories", "a simulation"

    by: Literal["run", "status"] = "run"

    def draw(self, canvas: Canvas) -> None:
        canvas.name_axes(canvas.contents(self), self.x, self.y)
        for run, rows, ramp, status in _runs(self, canvas, [self.x, self.y], []):
            label = joined(self.label, status.capitalize() if self.by == "status" else run)
            if self.by == "status":
                ramp = canvas.key.colours.setdefault(label, _FATES[status])
            colour = ramp or canvas.colour(label)
            x, y = column(rows, self.x), column(rows, self.y)
            if status == "diverged":
                x, y = _before_blow_up(x, y)
            canvas.plot(x, y, label, color=colour, linewidth=1.3, zorder=3)
            canvas.mark(x[:1], y[:1], color=colour, marker="s", markersize=3.5)
            canvas.sample("Start", color=style.GREY, marker="s", markersize=3.5, linestyle="")
            canvas.arrows(x, y, colour)
            _mark_ending(canvas, x, y, status)


def _runs(
    layer: Layer, canvas: Canvas, drawn: list[str], besides: list[str]
) -> Iterator[tuple[str, pd.DataFrame, Any, str]]:
    """Each run's label, rows and status, and a colour from a ramp if the palette is too small."""
    from matplotlib import colormaps

    contents, table = canvas.contents(layer), canvas.store.resolve(layer.source)[1]
    statuses = _chosen_runs(layer, canvas) if table == "trajectories" else None
    rows = _points(layer, canvas, drawn, statuses)
    runs = canvas.runs(layer, rows, [name for name in besides if name in contents.swept])
    listed = set(
        np.linspace(0, len(runs) - 1, len(runs) if len(runs) <= _MOST_LABELS else 5).round()
    )
    for index, (label, own) in enumerate(runs):
        ramp = (
            colormaps["viridis"](0.9 * index / (len(runs) - 1))
            if len(runs) > len(style.COLOURS)
            else None
        )
        status = statuses.get(own["run"].iloc[0], "") if statuses and len(own) else ""
        yield label * (index in listed), own, ramp, status


def _chosen_runs(layer: Layer, canvas: Canvas) -> dict[int, str]:
    """The status of each run that is drawn."""
    count = sum(map(len, canvas.pieces(layer, "runs", ["run"])))
    if count > _MOST_RUNS:
        canvas.key.notes.append(f"{_MOST_RUNS} of the {count:,} runs are drawn, evenly picked.")
    places = (
        np.linspace(0, count - 1, _MOST_RUNS).astype(int)
        if count > _MOST_RUNS
        else np.arange(count)
    )
    statuses: dict[int, str] = {}
    for rows in canvas.pieces(layer, "runs", ["status"]):
        picked = rows.iloc[places[(places >= 0) & (places < len(rows))]]
        statuses.update(zip(picked["run"], picked["status"], strict=True))
        places -= len(rows)
    return statuses


def _points(
    layer: Layer, canvas: Canvas, drawn: list[str], runs: Collection[int] | None
) -> pd.DataFrame:
    """The rows to draw, of these runs or of all, thinned if they are too many."""

    def pieces(columns: list[str]) -> Iterator[pd.DataFrame]:
        for rows in canvas.pieces(layer, "", columns):
            yield rows if runs is None else rows[rows["run"].isin(list(runs))]

    wanted = [*canvas.reads(layer, *drawn), *canvas.contents(layer).swept]
    large = canvas.store.size(layer.source) > _MOST_POINTS
    if not large or (count := sum(map(len, pieces(["run"])))) <= _MOST_POINTS:
        return pd.concat(pieces(wanted))
    canvas.key.notes.append(f"The {count:,} rows are thinned, keeping their peaks and troughs.")
    stride = math.ceil(count / _MOST_POINTS * 2 * (1 + len(drawn)))
    return pd.concat(
        thinned(own, [column(own, name) for name in drawn], stride)
        for rows in pieces(wanted)
        for _, own in (rows.groupby("run") if runs else [(0, rows)])
    )


def _before_blow_up(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last huge values would flatten everything else in the panel."""
    early = slice(max(len(x) // 4, 1))
    sane = np.all([np.abs(v) <= min(100 * np.abs(v[early]).max(), 1e100) for v in (x, y)], axis=0)
    end = len(x) if sane.all() else max(sane.argmin(), 1)
    return x[:end], y[:end]


def _mark_ending(canvas: Canvas, x: np.ndarray, y: np.ndarray, status: str) -> None:
    if status in _ENDINGS:
        label = "Extinction" if status == "extinct" else "Diverges"
        canvas.mark(x[-1:], y[-1:], label, marker=_ENDINGS[status], markersize=6)
