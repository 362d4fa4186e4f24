"""Curves through a table's rows, one for each run."""

import math
from collections.abc import Collection, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.plots import draws, style
from harvestlab.plots.canvas import Canvas, Run, joined
from harvestlab.plots.layer import Layer, PlaneLayer
from harvestlab.plots.pens import Pen
from harvestlab.plots.thinning import thinned
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.results.draws import DRAW
from harvestlab.results.letters import capitalised
from harvestlab.results.selection import column
from harvestlab.study.fields import Text, Texts

_MOST_RUNS = 200
_MOST_POINTS = 250_000  # of one layer: far more than a panel can show, and little to hold
_MOST_DRAWN_RUNS, _MOST_DRAWN_POINTS = 10_000, 4_000_000  # of all the draws that bands sum up
_MOST_STEPS_MARKED, _MOST_MARKS = 150, 1500  # of a map: in one run, and in one layer
_FATES = {"finished": "Survives", "extinct": "Dies out", "diverged": "Diverges"}
_STROKES = {"bars": "solid", "wide": "wide"}


class _Ending(NamedTuple):
    status: str = ""
    lost: str = ""  # the state that died out


class Series(Layer):
    LABEL_HAS_COLOUR = OF_DRAWS = True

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
            canvas.ax.set_ylabel(capitalised(shared) or "Value")
        runs, endings = _runs(self, canvas, [self.x, *self.y], [self.x])
        look: str = self.look
        if contents.discrete and self.x == "t":
            from harvestlab.plots.axes import WholeTicks

            canvas.ax.xaxis.set_major_locator(WholeTicks(integer=True))
            sizes = [
                run.rows[self.x].nunique() if contents.draws else len(run.rows) for run in runs
            ]
            few = max(sizes) <= _MOST_STEPS_MARKED and sum(sizes) * len(self.y) <= _MOST_MARKS
            look = "dots" if look == "line" and few else look
        for name in self.y:
            quantity = contents.words(name)
            own = quantity if self.y[1:] else ""
            for run in runs:
                label = joined(self.label, own, run.label)
                wanted = run.colour or canvas.colour_of(own, self.label, run.case, quantity)
                pen = canvas.pen(label, wanted, _STROKES.get(self.look, "line"))
                if draws.has_draws(contents, run.rows):
                    shaded = len(runs) <= draws.MOST_BANDS
                    handle = self._spread(canvas, run.rows, endings, name, pen, look, shaded)
                else:
                    ending = _ending(run.rows, endings)
                    x, y = _path(run.rows, self.x, name, ending)
                    handle = self._curve(canvas, x, y, pen, look)
                canvas.enlist(label * run.listed, handle)
                if not label:
                    canvas.name_if_needed(pen, _stand_in(self, canvas, quantity), handle)
                if not draws.has_draws(contents, run.rows):
                    _mark_ending(self, canvas, x, y, ending, canvas.reads(self, self.x, name))

    def _spread(
        self,
        canvas: Canvas,
        rows: pd.DataFrame,
        endings: dict[int, _Ending],
        name: str,
        pen: Pen,
        look: str,
        shaded: bool,
    ) -> Any:
        """A band would leave out runs that end early, so those make faint curves instead."""
        each = [own for _, own in rows.groupby(DRAW)]
        curves = [_path(own, self.x, name, _ending(own, endings)) for own in each]
        if grid := draws.on_one_grid(curves, self.x == "t"):
            median = draws.band(canvas, grid, pen.colour, shaded)
            return self._curve(canvas, grid[0], median, pen, look)
        if look == "markers" or len(rows) == len(each):
            return self._curve(canvas, column(rows, self.x), column(rows, name), pen, "markers")
        return _faint(self, canvas, rows, endings, self.x, name, pen)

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
    OF_DRAWS = True

    by: Literal["run", "status"] = "run"

    def entities(self, contents: Contents) -> list[str]:
        return list(_FATES.values()) if self.by == "status" else self.subjects(contents)

    def draw(self, canvas: Canvas) -> None:
        canvas.name_axes(canvas.contents(self), self.x, self.y)
        runs, endings = _runs(self, canvas, [self.x, self.y], [])
        if self.by == "status" and canvas.contents(self).draws:
            statuses = {number: ending.status for number, ending in endings.items()}
            runs = [
                run._replace(rows=own)
                for run in runs
                for _, own in run.rows.groupby(run.rows["run"].map(statuses))
            ]
        for run in runs:
            ending = _ending(run.rows, endings)
            if self.by == "status" and (fate := _FATES.get(ending.status)):
                run = run._replace(label=fate, colour=canvas.colour_of(fate), listed=True)
            label = joined(self.label, run.label)
            pen = canvas.pen(label, run.colour or canvas.colour_of(self.label, run.case))
            if draws.has_draws(canvas.contents(self), run.rows):
                line = _faint(self, canvas, run.rows, endings, self.x, self.y, pen)
                canvas.enlist(label * run.listed, line)
                continue
            x, y = _path(run.rows, self.x, self.y, ending)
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
) -> tuple[list[Run], dict[int, _Ending]]:
    contents, table = canvas.contents(layer), canvas.store.resolve(layer.source)[1]
    endings = _chosen_runs(layer, canvas) if table == "trajectories" else None
    rows = _points(layer, canvas, drawn, endings)
    return canvas.runs(layer, rows, [x for x in besides if x in contents.swept]), endings or {}


def _ending(rows: pd.DataFrame, endings: dict[int, _Ending]) -> _Ending:
    return endings[rows["run"].iloc[0]] if endings and len(rows) else _Ending()


def _path(rows: pd.DataFrame, x: str, y: str, ending: _Ending) -> draws.Curve:
    path = column(rows, x), column(rows, y)
    return _before_blow_up(*path) if ending.status == "diverged" else path


def _faint(
    layer: Layer,
    canvas: Canvas,
    rows: pd.DataFrame,
    endings: dict[int, _Ending],
    x: str,
    y: str,
    pen: Pen,
) -> Any:
    """A faint curve for each draw. Returns what stands for them in the legend."""
    curves = []
    for _, own in draws.some_draws(canvas, rows).groupby(DRAW):
        curves.append(_path(own, x, y, ending := _ending(own, endings)))
        _mark_ending(layer, canvas, *curves[-1], ending, canvas.reads(layer, x, y))
    draws.note_heights(canvas, [np.nanmax(own, initial=-np.inf) for _, own in curves])
    draws.faint(canvas, curves, pen.colour, linestyles=[pen.dashes])
    return canvas.plot([], [], color=pen.colour, linestyle=pen.dashes)


def _chosen_runs(layer: Layer, canvas: Canvas) -> dict[int, _Ending]:
    """How each of the runs that are drawn ended."""
    count = sum(map(len, canvas.pieces(layer, "runs", ["run"])))
    contents = canvas.contents(layer)
    # A setting that is drawn has all its draws.
    each = max(canvas.rows(layer, "runs", [DRAW])[DRAW].nunique(), 1) if contents.draws else 1
    settings, most = count // each, max(min(_MOST_RUNS, _MOST_DRAWN_RUNS // each), 1)
    places = np.arange(min(count, (most + 1) * each))
    if settings > most:
        canvas.key.notes.append(f"{most * each:,} of the {count:,} runs are drawn, evenly picked.")
        picks = np.linspace(0, settings - 1, most).astype(int)
        places = np.ravel(settings * np.arange(each)[:, None] + picks)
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

    contents = canvas.contents(layer)
    wanted = [*canvas.reads(layer, *drawn), *contents.swept, *[DRAW] * bool(contents.draws)]
    most = _MOST_DRAWN_POINTS if contents.draws else _MOST_POINTS
    large = canvas.store.size(layer.source) > most
    if not large or (count := sum(map(len, pieces(["run"])))) <= most:
        return pd.concat(pieces(wanted))
    canvas.key.notes.append(f"The {count:,} rows are thinned, keeping their peaks and troughs.")
    stride = math.ceil(count / most * 2 * (1 + len(drawn)))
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
