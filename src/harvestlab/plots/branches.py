"""Branches of equilibria against a control: bifurcation diagrams and yield curves."""

from collections import defaultdict
from itertools import cycle, groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from harvestlab.plots import draws, style
from harvestlab.plots.canvas import Canvas, Run, describe, joined
from harvestlab.plots.layer import PlaneLayer
from harvestlab.plots.pens import shade
from harvestlab.plots.targets import mark_targets
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import column

_POINTS = {
    "fold": ("Fold", "o"),
    "branch": ("Branch point", "s"),
    "hopf": ("Hopf point", "D"),
    "flip": ("Flip (period doubling)", "^"),
    "neimark-sacker": ("Neimark-Sacker point", "D"),
}
_LIMITS = {
    "peak": "",
    "plateau": "on a plateau",
    "hopf": "at a Hopf point",
    "neimark-sacker": "at a Neimark-Sacker point",
    "range": "at the end of the range",
    "branch": "at a branch point",
}
_VERDICTS = ["stable", "unstable", "neutral", "undetermined", "semi-stable"]
_MOST_TAGS = 6
_DARKER = -0.4  # than their curves, so that the points of draws show against them


class BifurcationDiagram(PlaneLayer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "branches", "a `bifurcation`", True
    OF_DRAWS = True

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"x": contents.roles["control"], "y": contents.shown_states[0]}

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(self.y))

    def draw(self, canvas: Canvas) -> None:
        if draws.has_draws(canvas.contents(self), canvas.rows(self, "runs")):
            colours, points = _draw_faint_branches(self, canvas), canvas.rows(self, "points")
            _draw_clouds(self, canvas, points, points["kind"].map(_POINTS), colours)
            if len(canvas.rows(self, "cycles")):
                canvas.key.notes.append("Cycles are not drawn for many draws; pick one by `where`.")
            return
        colours = _draw_branches(self, canvas)
        control = canvas.contents(self).roles["control"]
        if canvas.contents(self).discrete:
            _draw_steps(self, canvas, colours)
        else:
            for (run, _), cycles in canvas.rows(self, "cycles").groupby(["run", "cycle_id"]):
                if self.x == control and f"{self.y}_min" in cycles:
                    _draw_cycles(canvas, cycles, control, self.y, colours.get(run, style.GREY))
        points = canvas.rows(self, "points")
        for (run, kind), own in points[points["kind"].isin(_POINTS)].groupby(["run", "kind"]):
            (label, marker), x, y = _POINTS[kind], column(own, self.x), column(own, self.y)
            look: dict[str, Any] = {"marker": marker, "markerfacecolor": "white", "markersize": 6}
            canvas.landmark(x, y, label, colours.get(run, ""), **look)
        if canvas.contents(self).discrete:  # the later flips of a cascade crowd together
            points = points[~(points["cycle_period"] > 2)]
        if len(points) < _MOST_TAGS:
            places = zip(column(points, self.x), column(points, self.y), strict=True)
            for place, (_, row) in zip(places, points.iterrows(), strict=True):
                canvas.annotate(describe(row, [control], canvas.contents(self)), place)


class YieldCurve(PlaneLayer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "curve", "a `yield`", True
    OF_DRAWS = True

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"x": contents.roles["control"], "y": "yield"}

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(self.y))

    def draw(self, canvas: Canvas) -> None:
        name = canvas.contents(self).words("msy")
        best = (
            canvas.rows(self, "reference").rename(columns={"msy": "yield"}).dropna(subset="yield")
        )
        if draws.has_draws(canvas.contents(self), canvas.rows(self, "runs")):
            self._draw_draws(canvas, best, name)
            return
        colours = _draw_branches(self, canvas)
        x, y = column(best, self.x), column(best, self.y)
        for index, (_, row) in enumerate(best.iterrows()):
            colour = colours.get(row["run"], "") if len(best) > 1 else ""
            canvas.landmark([x[index]], [y[index]], name, colour, marker="*", markersize=12)
            if len(best) <= _MOST_TAGS:
                limit = _LIMITS.get(row["limit"], f"at a {row['limit']}")
                canvas.annotate(joined(show(row["yield"]), limit), (x[index], y[index]), colour)
        mark_targets(self, canvas, colours)
        canvas.ax.margins(y=0.1)

    def _draw_draws(self, canvas: Canvas, best: pd.DataFrame, name: str) -> None:
        colours = _draw_faint_branches(self, canvas)
        _draw_clouds(self, canvas, best, [(name, "o")] * len(best), colours)
        if names := canvas.contents(self).roles.get("target"):
            rows = canvas.rows(self, "targets").dropna(subset="yield")
            shapes = dict(zip(rows[names].unique(), cycle("s^DvPX")))
            _draw_clouds(self, canvas, rows, [(x, shapes[x]) for x in rows[names]], colours)
        canvas.ax.margins(y=0.1)


def _draw_faint_branches(layer: PlaneLayer, canvas: Canvas) -> dict[int, str]:
    """Those of many draws. Returns each run's colour, if the settings have several."""
    colours, verdicts = dict[int, str](), set[str]()
    runs = _with_colours(layer, canvas)
    for run, colour in runs:
        colours |= dict.fromkeys(run.rows["run"].unique(), colour * (len(runs) > 1))
        heights = pd.Series(column(run.rows, layer.y), run.rows.index)
        draws.note_heights(canvas, heights.groupby(run.rows["run"]).max())
        curves = defaultdict(list)
        for _, branch in draws.some_draws(canvas, run.rows).groupby(["run", "branch"]):
            x, y = column(branch, layer.x), column(branch, layer.y)
            for stability, part in _stretches(branch["stability"].tolist()):
                curves[stability].append((x[part], y[part]))
        for stability, own in curves.items():
            # Dashes that overlap run together, so what is not stable is grey as well.
            ink = colour if stability == "stable" else style.GREY
            draws.faint(canvas, own, ink, linestyles=[style.DASHES.get(stability, style.DOTTED)])
        verdicts |= curves.keys()
    for stability in sorted(verdicts, key=_VERDICTS.index):
        ink = runs[0][1] if stability == "stable" and not runs[1:] else style.GREY
        dashes = style.DASHES.get(stability, style.DOTTED)
        canvas.sample(stability.capitalize(), color=ink, linestyle=dashes)
    return colours


def _draw_clouds(
    layer: PlaneLayer, canvas: Canvas, rows: pd.DataFrame, looks: Any, colours: dict[int, str]
) -> None:
    """`looks` has a label and a marker for each row."""
    keys = [pd.Series(list(looks), rows.index, dtype=object), rows["run"].map(colours).fillna("")]
    for ((label, marker), colour), own in rows.groupby(keys, sort=False):
        x, y = column(own, layer.x), column(own, layer.y)
        draws.cloud(canvas, x, y, label, colour and shade(colour, _DARKER), marker)


def _with_colours(layer: PlaneLayer, canvas: Canvas) -> list[tuple[Run, str]]:
    contents = canvas.contents(layer)
    canvas.name_axes(contents, layer.x, layer.y)
    found = []
    for run in canvas.runs(layer, canvas.rows(layer)):
        label = joined(layer.label, run.label)
        wanted = run.colour or canvas.colour_of(layer.label, run.case, contents.words(layer.y))
        found.append((run, colour := canvas.colour(label, wanted)))
        canvas.sample(label * run.listed, color=colour)
    return found


def _draw_branches(layer: PlaneLayer, canvas: Canvas) -> dict[int, str]:
    """Returns each run's colour."""
    colours, verdicts = {}, {}
    for run, colour in _with_colours(layer, canvas):
        for (number, _), branch in run.rows.groupby(["run", "branch"]):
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
                verdicts[stability] = dashes
    for stability in sorted(verdicts, key=_VERDICTS.index):
        canvas.sample(stability.capitalize(), color=style.GREY, linestyle=verdicts[stability])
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


def _draw_steps(layer: PlaneLayer, canvas: Canvas, colours: dict[int, str]) -> None:
    """A map visits only the points of its cycle, so each has a line and nothing is shaded."""
    steps = canvas.rows(layer, "cycle_points").groupby(["run", "cycle_id", "cycle_step"])
    for (run, _, _), rows in steps:
        x, y = column(rows, layer.x), column(rows, layer.y)
        for stability, part in _runs(rows["stability"].tolist()[1:]):
            look = {"color": colours.get(run, style.GREY), "linestyle": style.DASHES[stability]}
            look |= {"linewidth": 1} if stability == "stable" else {"linewidth": 0.6, "alpha": 0.45}
            canvas.plot(x[part], y[part], f"{stability.capitalize()} cycles", **look)


def _stretches(verdicts: list[str]) -> list[tuple[str, slice]]:
    """Runs of segments alike. A bifurcation's own row says nothing of the segments beside it."""
    return _runs([min(pair, key=_VERDICTS.index) for pair in pairwise(verdicts)])


def _runs(segments: list[str]) -> list[tuple[str, slice]]:
    """The rows that each run of like segments spans."""
    found, first = [], 0
    for verdict, same in groupby(segments):
        last = first + len(list(same))
        found.append((verdict, slice(first, last + 1)))
        first = last
    return found
