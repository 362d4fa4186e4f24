"""Branches of equilibria against a control: bifurcation diagrams and yield curves."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import PlaneLayer
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import column

_POINTS = {"fold": ("Fold", "o"), "branch": ("Branch point", "s"), "hopf": ("Hopf point", "D")}


class BifurcationDiagram(PlaneLayer):
    TABLE, MADE_BY = "branches", "a `bifurcation`"

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"x": contents.roles["control"], "y": contents.states[0]}

    def draw(self, canvas: Canvas) -> None:
        colours = _draw_branches(self, canvas)
        control = canvas.contents(self).roles["control"]
        for (run, _), cycles in canvas.rows(self, "cycles").groupby(["run", "cycle_id"]):
            if self.x == control and f"{self.y}_min" in cycles:
                _draw_cycles(
                    canvas,
                    cycles,
                    control,
                    self.y,
                    colours[run] if len(set(colours.values())) > 1 else style.GREEN,
                )
        points = canvas.rows(self, "points")
        x, y = column(points, self.x), column(points, self.y)
        for kind, (label, marker) in _POINTS.items():
            own = (points["kind"] == kind).to_numpy()
            canvas.mark(x[own], y[own], label, marker=marker, markerfacecolor="white", markersize=6)
        if len(points) <= 5:
            for place, value in zip(zip(x, y, strict=True), points[control], strict=True):
                canvas.annotate(show(value), place)


class YieldCurve(PlaneLayer):
    TABLE, MADE_BY = "curve", "a `yield`"

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"x": contents.roles["control"], "y": "yield"}

    def draw(self, canvas: Canvas) -> None:
        _draw_branches(self, canvas)
        best = (
            canvas.rows(self, "reference").rename(columns={"msy": "yield"}).dropna(subset="yield")
        )
        x, y = column(best, self.x), column(best, self.y)
        canvas.mark(x, y, "MSY", marker="*", markersize=11)
        for place, (_, row) in zip(zip(x, y, strict=True), best[:6].iterrows(), strict=False):
            canvas.annotate(
                show(row["yield"]) + ("" if row["limit"] == "peak" else f" ({row['limit']})"), place
            )
        canvas.ax.margins(y=0.1)


def _draw_branches(layer: PlaneLayer, canvas: Canvas) -> dict[int, str]:
    """Returns each run's colour."""
    canvas.name_axes(canvas.contents(layer), layer.x, layer.y)
    colours = {}
    for run, rows in canvas.runs(layer, canvas.rows(layer)):
        label = joined(layer.label, run)
        colour = canvas.colour(label)
        canvas.sample(label, color=colour)
        for (number, _), branch in rows.groupby(["run", "branch"]):
            colours[number] = colour
            x, y = column(branch, layer.x), column(branch, layer.y)
            for stability, part in _stretches(branch["stability"].tolist()):
                dashes = style.DASHES.get(stability, style.DOTTED)
                canvas.plot(
                    x[part],
                    y[part],
                    color=colour,
                    linestyle=dashes,
                    zorder=2 + (stability == "stable"),
                )
                canvas.sample(
                    stability.capitalize(), color=style.GREY if label else colour, linestyle=dashes
                )
    return colours


def _draw_cycles(
    canvas: Canvas, cycles: pd.DataFrame, control: str, state: str, colour: Any
) -> None:
    x, low, high = (cycles[name].to_numpy() for name in (control, f"{state}_min", f"{state}_max"))
    for stability, part in _stretches(cycles["stability"].tolist()):
        look = {"color": colour, "linewidth": 1, "linestyle": style.DASHES[stability]}
        both = [np.concatenate([a[part], [np.nan], b[part]]) for a, b in ((x, x), (low, high))]
        canvas.plot(both[0], both[1], "Unstable cycles" * (stability != "stable"), **look)
        if stability == "stable":
            band = canvas.ax.fill_between(
                x[part], low[part], high[part], color=colour, alpha=0.2, lw=0
            )
            canvas.enlist("Range of stable cycles", band)


def _stretches(verdicts: list[str]) -> list[tuple[str, slice]]:
    """Runs of segments alike. A bifurcation's own row says nothing of the segments beside it."""
    rank = ["stable", "unstable", "neutral", "undetermined", "semi-stable"]
    segments = [min(pair, key=rank.index) for pair in pairwise(verdicts)]
    found, first = [], 0
    for verdict, same in groupby(segments):
        last = first + len(list(same))
        found.append((verdict, slice(first, last + 1)))
        first = last
    return found
