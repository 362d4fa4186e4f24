"""Curves through a table's rows, one for each run."""

import math
from collections.abc import Collection, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, Run, joined
from harvestlab.plots.layer import Layer, PlaneLayer
from harvestlab.plots.pens import Pen
from harvestlab.plots.thinning import thinned
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.results.selection import column
from harvestlab.study.fields import Text, Texts

_MOST_RUNS = 200
_MOST_POINTS = 250_000  # of one layer: far more than a panel can show, and little to hold
_MOST_STEPS_MARKED, _MOST_MARKS = 150, 1500  # of a map: in one run, and in one layer
_FATES = {"finished": "Survives", "extinct": "Dies out", "diverged": "Diverges"}
_STROKES = {"bars": "solid", "wide": "wide"}


class _Ending(NamedTuple):
    status: str = ""
    lost: str = ""  # the state that died out


class Series(Layer):
    LABEL_HAS_COLOUR = True

    x: Text = "t"
    y: Texts = Field(default=[])
    look: Literal["line", "markers", "both", "bars", "steps", "wide"] = Field("line", alias="style")

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"y": [x for name in contents.shown_states for x in contents.curves(name)]}

    def entities(self, contents: Contents) -> list[str]:
        quantities, cases = list(map(contents.words, self.y)), self.cases(contents)
        if quantities[1:]:
            return cases + quantities if cases[1:] else quantities
        return self.subjects(contents, quantities[0])

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        units = set(map(contents.unit, self.y))
        shared = units.pop() if len(units) == 1 else ""
        canvas.name_axes(contents, self.x, self.y[0] if len(self.y) == 1 else "")
        if not canvas.ax.get_ylabel() and len(families := contents.grouped(self.y)) == 1:
            canvas.ax.set_ylabel(contents.members_heading(families[0]))
        if not canvas.ax.get_ylabel():
            canvas.ax.set_ylabel(shared[:1].upper() + shared[1:] or "Value")
        runs = _runs(self, canvas, [self.x, *self.y], [self.x])
        look: str = self.look
        if contents.discrete and self.x == "t":
            from harvestlab.plots.axes import WholeTicks

            canvas.ax.xaxis.set_major_locator(WholeTicks(integer=True))
            sizes = [len(run.rows) for run, _ in runs]
            few = max(sizes) <= _MOST_STEPS_MARKED and sum(sizes) * len(self.y) <= _MOST_MARKS
            look = "dots" if look == "line" and few else look
        for name in self.y:
            quantity = contents.words(name)
            own = quantity if self.y[1:] else ""
            for run, ending in runs:
                label = joined(self.label, own, run.label)
                wanted = run.colour or canvas.colour_of(own, self.label, run.case, quantity)
                pen = canvas.pen(label, wanted, _STROKES.get(self.look, "line"))
                x, y = column(run.rows, self.x), column(run.rows, name)
                if ending.status == "diverged":
                    x, y = _before_blow_up(x, y)
                handle = self._curve(canvas, x, y, pen, look)
                canvas.enlist(label * run.listed, handle)
                if not label:
                    canvas.name_if_needed(pen, _stand_in(self, canvas, quantity), handle)
                _mark_ending(self, canvas, x, y, ending, canvas.reads(self, self.x, name))

    def _curve(self, canvas: Canvas, x: np.ndarray, y: np.ndarray, pen: Pen, look: str) -> Any:
        if look == "bars":
            gaps: Any = np.diff(np.unique(x)) if x.dtype.kind in "fi" else []
            width = 0.85 * (min(gaps) if len(gaps) else 1)
            return canvas.ax.bar(x, y, width, color=pen.colour, alpha=0.85, rasterized=len(x) > 400)
        looks: dict[str, dict[str, Any]] = {
            "markers": {"linestyle": "", "marker": pen.marker, "rasterized": len(x) > 2000},
            "both": {"marker": pen.marker, "linewidth": 1.2, "markersize": 4.5},
            "dots": {"marker": "o", "linewidth": 0.8, "markersize": 3.2},
            "steps": {"drawstyle": "steps-post"},
            "wide": {"linewidth": 5, "alpha": 0.35, "zorder": 1.5},
        }
        drawn = {"linestyle": pen.dashes} | looks.get("markers" if len(x) == 1 else look, {})
        return canvas.plot(x, y, color=pen.colour, **drawn)


class Trajectories(PlaneLayer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "trajectories", "a simulation", True

    by: Literal["run", "status"] = "run"

    def entities(self, contents: Contents) -> list[str]:
        return list(_FATES.values()) if self.by == "status" else self.subjects(contents)

    def draw(self, canvas: Canvas) -> None:
        canvas.name_axes(canvas.contents(self), self.x, self.y)
        for run, ending in _runs(self, canvas, [self.x, self.y], []):
            if self.by == "status" and (fate := _FATES.get(ending.status)):
                run = run._replace(label=fate, colour=canvas.colour_of(fate), listed=True)
            label = joined(self.label, run.label)
            pen = canvas.pen(label, run.colour or canvas.colour_of(self.label, run.case))
            x, y = column(run.rows, self.x), column(run.rows, self.y)
            if ending.status == "diverged":
                x, y = _before_blow_up(x, y)
            look = {"color": pen.colour, "linestyle": pen.dashes, "linewidth": 1.3, "zorder": 3}
            line = canvas.plot(x, y, label * run.listed, **look)
            if not label:
                canvas.name_if_needed(pen, _stand_in(self, canvas, ""), line)
            canvas.mark(x[:1], y[:1], color=pen.colour, marker="s", markersize=3.5)
            canvas.sample("Start", color=style.GREY, marker="s", markersize=3.5, linestyle="")
            canvas.arrows(x, y, pen.colour)
            _mark_ending(self, canvas, x, y, ending, canvas.reads(self, self.x, self.y))


def _stand_in(layer: Layer, canvas: Canvas, quantity: str) -> str:
    """A name for a curve that was given none, unlike those of the others in its panel."""
    entry = layer.entry.replace("_", " ").capitalize() if len(canvas.store.catalogue) > 1 else ""
    name = joined(entry, quantity) or "Run"
    repeats = sum(own.startswith(name) for _, own, _ in canvas.unnamed)
    return f"{name} ({repeats + 1})" if repeats else name


def _runs(
    layer: Layer, canvas: Canvas, drawn: list[str], besides: list[str]
) -> list[tuple[Run, _Ending]]:
    contents, table = canvas.contents(layer), canvas.store.resolve(layer.source)[1]
    endings = _chosen_runs(layer, canvas) if table == "trajectories" else None
    rows = _points(layer, canvas, drawn, endings)
    return [
        (run, endings[run.rows["run"].iloc[0]] if endings and len(run.rows) else _Ending())
        for run in canvas.runs(layer, rows, [name for name in besides if name in contents.swept])
    ]


def _chosen_runs(layer: Layer, canvas: Canvas) -> dict[int, _Ending]:
    """How each of the runs that are drawn ended."""
    count = sum(map(len, canvas.pieces(layer, "runs", ["run"])))
    if count > _MOST_RUNS:
        canvas.key.notes.append(f"{_MOST_RUNS} of the {count:,} runs are drawn, evenly picked.")
    places = (
        np.linspace(0, count - 1, _MOST_RUNS).astype(int)
        if count > _MOST_RUNS
        else np.arange(count)
    )
    contents = canvas.contents(layer)
    states = contents.roles.get("mortal") or contents.states
    ends = [f"{state}_end" for state in states]
    endings: dict[int, _Ending] = {}
    for rows in canvas.pieces(layer, "runs", ["status", *ends]):
        picked = rows.iloc[places[(places >= 0) & (places < len(rows))]]
        lowest = np.abs(picked[ends].to_numpy(float)).argmin(axis=1)
        for run, status, index in zip(picked["run"], picked["status"], lowest, strict=True):
            endings[run] = _Ending(status, states[index] if status == "extinct" else "")
        places -= len(rows)
    return endings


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


def _mark_ending(
    layer: Layer, canvas: Canvas, x: np.ndarray, y: np.ndarray, ending: _Ending, shown: list[str]
) -> None:
    """A cross is only for the state that died. The curves of the others merely stop."""
    contents = canvas.contents(layer)
    if ending.status == "diverged":
        canvas.mark(x[-1:], y[-1:], "Diverges", marker="^", markersize=6)
    elif ending.lost:
        lost = f"{contents.words(ending.lost)} reaches zero"
        if ending.lost in shown:
            canvas.mark(x[-1:], y[-1:], lost, marker="x", markersize=6)
        else:
            canvas.mark(
                x[-1:], y[-1:], f"Run ends as {in_sentence(lost)}", marker="|", markersize=8
            )
