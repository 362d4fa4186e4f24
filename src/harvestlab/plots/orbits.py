"""Orbit diagrams and cobwebs."""

from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import Layer, PlaneLayer
from harvestlab.results.catalogue import Contents
from harvestlab.results.selection import column
from harvestlab.study.scope import Scope

_CELLS = 1500  # across the points' range; of those in one cell, one is drawn
_MOST_VECTORS = 500  # more points are drawn as one image
_DOT_AREA, _DOT_SIZES = 150.0, (0.9, 3.5)  # the size is the first over the root of their number
_FEW, _LONE_DOT = 16, 1.8  # a short cycle keeps dots that can be seen beside a band of chaos
_MOST_WEBS, _MOST_STEPS = 8, 100


class OrbitDiagram(PlaneLayer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "orbit", "a `long_run`", True
    OF_DRAWS = True  # as more points

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        sweeps = contents.roles["sweeps"]
        return {"x": sweeps[0] if sweeps else "t", "y": contents.shown_states[0]}

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(self.y))

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        quantity = contents.words(self.y)
        canvas.name_axes(contents, self.x, self.y)
        wanted = [*canvas.reads(self, self.x, self.y), *["case"] * bool(contents.cases)]
        points = pd.concat(map(self._distinct, canvas.pieces(self, "", wanted)))
        size = np.clip(_DOT_AREA / np.sqrt(max(len(points), 1)), *_DOT_SIZES)
        for case, own in points.groupby("case", sort=False):
            label = joined(self.label, str(case) * (points["case"].nunique() > 1))
            colour = canvas.pen(label, canvas.colour_of(label, case, quantity)).colour
            look: dict[str, Any] = {"color": colour, "marker": "o", "linestyle": ""}
            dots: dict[str, Any] = {"rasterized": len(own) > _MOST_VECTORS, "markeredgewidth": 0}
            few = own.groupby("x")["y"].transform("size").to_numpy() <= _FEW
            for rows, width in ((own[few], max(size, _LONE_DOT)), (own[~few], size)):
                canvas.plot(rows["x"], rows["y"], markersize=width, **look, **dots)
            if label:
                canvas.sample(label, markersize=4, **look)

    def _distinct(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A cycle visits its few points over and over. Small values are kept for a log axis."""
        points = pd.DataFrame({"x": column(rows, self.x), "y": column(rows, self.y)})
        points["case"] = rows["case"].to_numpy() if "case" in rows else ""
        y = pd.to_numeric(points["y"], errors="coerce")
        with np.errstate(all="ignore"):
            cells = points.assign(
                y=(y * _CELLS / (y.max() - y.min())).round(), size=np.log(y.abs()).round(1)
            )
        return points[~cells.duplicated()]


class Cobweb(Layer):
    TABLE, COLUMN_KEYS, LABEL_HAS_COLOUR = "curve", (), True
    MADE_BY = (
        "a simulation or `long_run` of up to 1,000 runs, on a map of one state with no events or "
        "forcings"
    )

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(contents.states[0]))

    def check(self, contents: Contents, scope: Scope) -> None:
        if len(contents.tables["curve"]) == 1:
            scope.at("from").refuse(f"this kind of figure draws {self.MADE_BY}; name one")
        for name in self.where.keys() & set(contents.tables["curve"][1:]):
            scope.at("where", name).refuse("a cobweb picks whole runs; name a swept setting")

    def draw(self, canvas: Canvas) -> None:
        contents, curves = canvas.contents(self), canvas.rows(self)
        _, state, following = contents.tables["curve"]
        canvas.name_axes(contents, state, following)
        chosen = curves["run"].unique()
        if len(chosen) > _MOST_WEBS:
            canvas.key.notes.append(f"{_MOST_WEBS} of the {len(chosen):,} runs are drawn.")
            chosen = chosen[np.linspace(0, len(chosen) - 1, _MOST_WEBS).astype(int)]
        curves = curves[curves["run"].isin(chosen)]
        table = "orbit" if "orbit" in contents.tables else "trajectories"
        pieces = canvas.pieces(self, table, ["run", state])
        steps = pd.concat(rows[rows["run"].isin(chosen)] for rows in pieces)
        ends = [curves[state].min(), curves[state].max()]
        canvas.plot(ends, ends, "No change", color=style.GREY, **style.REFERENCE)
        for run in canvas.runs(self, curves) if len(curves) else ():
            label = joined(self.label, run.label)
            wanted = run.colour or canvas.colour_of(self.label, run.case, contents.words(state))
            colour = canvas.colour(label, wanted)
            canvas.plot(run.rows[state], run.rows[following], "The map", color=style.INK, zorder=3)
            visited = steps[state][steps["run"] == run.rows["run"].iloc[0]].to_numpy()
            if len(visited) > _MOST_STEPS + 1:
                canvas.key.notes.append(f"The first {_MOST_STEPS} steps are drawn.")
            corners = visited[: _MOST_STEPS + 1].repeat(2)
            look: dict[str, Any] = {"color": colour, "linewidth": 0.7}
            canvas.plot(
                corners[:-1], corners[1:], label * run.listed or "Steps" * (not label), **look
            )
            canvas.mark(corners[:1], corners[:1], color=colour, marker="s", markersize=4)
            canvas.sample("Start", color=style.GREY, marker="s", markersize=4, linestyle="")
