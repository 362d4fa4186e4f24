"""The policy of an `optimal` entry, or its value: as curves of one state, or else as a heatmap."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import draws, style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.heatmap import Heatmap
from harvestlab.results.catalogue import Contents
from harvestlab.results.draws import DRAW
from harvestlab.results.numbers import show
from harvestlab.results.selection import column
from harvestlab.study.fields import Text

_VALUE = "present_value"
_EDGE = 0.02  # of the region: nearer than this to its low end, a value such as log(x) may plunge
_SLIGHT = 0.01  # of the greatest value: a smaller loss is not worth half of the colours
_PLACES = 600  # of a band
_RING: dict[str, Any] = {"marker": "o", "markersize": 7}


class Policy(Heatmap):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "policy", "an `optimal`", True

    value: Text = ""

    @property
    def sums_up_draws(self) -> bool:
        """As curves, which is when the value is on an axis."""
        return self.y == self.value

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        axes = [*contents.states, *["t"] * ("t" in contents.tables["policy"])][:2]
        value = self.value or (self.y if self.y not in axes else "") or contents.roles["control"]
        x, y = axes[::-1] if "t" in axes and self.y != value else [*axes, value][:2]
        return {"x": x, "y": y, "value": value}

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(self.y)) if self.sums_up_draws else []

    def draw(self, canvas: Canvas) -> None:
        layer = self._without_repeats(canvas)
        if self.sums_up_draws:
            layer._curves(canvas)
            return
        Heatmap.draw(layer, canvas)
        canvas.ax.set(xscale="linear", yscale="linear")  # though the nodes crowd near zero
        canvas.ax.set(xlim=canvas.ax.get_xlim(), ylim=canvas.ax.get_ylim())
        self._paths(canvas)
        x, y = layer._steady(canvas, canvas.rows(layer._of("steady")))
        if self.x == "t":
            for level in y:
                canvas.reference("y", level, "")
                canvas.sample(
                    _steady_words(canvas.contents(self)), color=style.INK, **style.REFERENCE
                )
        else:
            canvas.landmark(
                x, y, _steady_words(canvas.contents(self)), markerfacecolor="white", **_RING
            )

    def _without_repeats(self, canvas: Canvas) -> "Policy":
        """Swept starts share one policy. Unless a time is picked or on an axis, the first shows."""
        contents, where = canvas.contents(self), dict(self.where)
        picked = {*where, *canvas.only}
        starts = {name for name, written in contents.swept.items() if name != written}
        if starts and not picked & {"run", *starts}:
            runs = canvas.store.read(f"{self.entry}.runs")
            settings = [name for name in runs if name in {*contents.swept, DRAW} - starts]
            firsts = runs.drop_duplicates(settings) if settings else runs[:1]
            where["run"] = [str(run) for run in firsts["run"]]
        if "t" in contents.tables["policy"] and "t" not in {*picked, self.x, self.y}:
            first = next(canvas.store.batches(self.source, ["t"]))["t"].iloc[0]
            where["t"] = [repr(float(first))]
            canvas.key.notes.append(f"The policy changes with time, and is shown at {show(first)}.")
        return self.model_copy(update={"where": where})

    def _of(self, table: str) -> "Policy":
        """The same runs in another table."""
        where = {name: x for name, x in self.where.items() if name not in ("t", self.x, self.y)}
        return self.model_copy(update={"source": f"{self.entry}.{table}", "where": where})

    def _steady(self, canvas: Canvas, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Their places on these axes, if `steady` has them."""
        axes = [self.y if self.x == "t" else self.x, self.y]
        if not set(axes) <= set(rows):
            return np.empty(0), np.empty(0)
        return column(rows, axes[0]), column(rows, axes[1])

    def _paths(self, canvas: Canvas) -> None:
        rows = canvas.rows(self._of("path"))
        if {self.x, self.y} <= set(rows) and (self.x == "t" or "t" not in canvas.only):
            for _, own in rows.groupby("run"):
                x, y = column(own, self.x), column(own, self.y)
                canvas.plot(x, y, color="white", linewidth=2.6)
                canvas.plot(x, y, "Path from the start", color=style.INK, linewidth=1.2)
                canvas.arrows(x, y, style.INK)

    def _curves(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        canvas.name_axes(contents, self.x, self.y)
        settings = [name for name, written in contents.swept.items() if name == written]
        reads = [*canvas.reads(self, self.x, self.y), *contents.states, *settings, DRAW, _VALUE]
        rows, steady = canvas.rows(self, "", reads), canvas.rows(self._of("steady"))
        # Where every policy's value is undefined, the control is arbitrary.
        rows = rows[self._readable(canvas, rows) & rows[_VALUE].notna()]
        runs = canvas.runs(self, rows, set(contents.swept) - set(settings))
        for run in runs:
            label = joined(self.label, run.label)
            wanted = run.colour or canvas.colour_of(self.label, run.case, contents.words(self.y))
            pen = canvas.pen(label, wanted)
            curves = [(column(x, self.x), column(x, self.y)) for _, x in run.rows.groupby("run")]
            x, y = curves[0] if curves else ([], [])
            rests = self._steady(canvas, steady[steady["run"].isin(run.rows["run"].unique())])
            if not draws.has_draws(contents, run.rows):
                canvas.landmark(*rests, _steady_words(contents), pen.colour, **_RING)
            else:
                draws.cloud(canvas, *rests, f"{_steady_words(contents)}, by draw", pen.colour)
                grid = _on_common_places(curves)
                x, y = grid[0], draws.band(canvas, grid, pen.colour, len(runs) <= draws.MOST_BANDS)
            canvas.plot(x, y, label * run.listed, color=pen.colour, linestyle=pen.dashes)

    def _readable(self, canvas: Canvas, rows: pd.DataFrame) -> np.ndarray:
        """The rows with a value, less any whose plunge would flatten all the others."""
        values = column(rows, self.value).astype(float)
        known, states = np.isfinite(values), rows[canvas.contents(self).states]
        inner = (states > states.min() + _EDGE * (states.max() - states.min())).all(axis=1)
        usual = values[known & inner.to_numpy()]
        if self.value != _VALUE or not usual.size or not np.ptp(usual):
            return known
        kept = known & (values >= usual.min() - np.ptp(usual) / 2)
        if (known & ~kept).any():
            canvas.key.notes.append("At the lowest stocks the value falls below the scale.")
        return kept

    def _everywhere(self, canvas: Canvas) -> Iterable[np.ndarray]:
        reads = [*canvas.reads(self, self.value), *canvas.contents(self).states]
        for rows in self.pieces(canvas.store, reads):
            values = column(rows, self.value)[self._readable(canvas, rows)]
            slight = values.min(initial=0) > -_SLIGHT * values.max(initial=0)
            yield values.clip(0) if slight else values


def _steady_words(contents: Contents) -> str:
    return "Steady state" + " without an end" * ("t" in contents.tables["policy"])


def _on_common_places(curves: list[draws.Curve]) -> draws.Curve:
    """Each draw has a grid of its own."""
    places = np.linspace(max(x[0] for x, _ in curves), min(x[-1] for x, _ in curves), _PLACES)
    return places, np.array([np.interp(places, x, y) for x, y in curves])
