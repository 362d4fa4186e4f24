"""Equilibria, and the curves that organise a phase plane."""

from typing import Any

from harvestlab.plots import draws, style
from harvestlab.plots.canvas import Canvas, Run, joined
from harvestlab.plots.layer import PlaneLayer
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.results.selection import column

_MANY_MARKS = 25
_MOST_COLOURED = 100  # runs; each is drawn on its own


class Nullclines(PlaneLayer):
    TABLE, MADE_BY = "nullclines", "a `phase_plane`"

    def entities(self, contents: Contents) -> list[str]:
        return list(map(contents.words, contents.states))

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        _frame(self, canvas, contents)
        for run in canvas.runs(self, canvas.rows(self)):
            for (_, state, _), piece in run.rows.groupby(["run", "rate_of", "piece_id"]):
                name = contents.words(state)
                label = joined(f"No change in {in_sentence(name)}", run.label)
                pen = canvas.pen(label, canvas.colour_of(name))
                x, y = column(piece, self.x), column(piece, self.y)
                canvas.plot(x, y, label * run.listed, color=pen.colour, linestyle=pen.dashes)


class Manifolds(PlaneLayer):
    TABLE, MADE_BY = "manifolds", "a `phase_plane`"

    def entities(self, contents: Contents) -> list[str]:
        return ["Stable manifold", "Unstable manifold"]

    def draw(self, canvas: Canvas) -> None:
        _frame(self, canvas, canvas.contents(self))
        for (_, name, _), piece in canvas.rows(self).groupby(["run", "manifold", "piece_id"]):
            x, y = column(piece, self.x), column(piece, self.y)
            label = f"{name.capitalize()} manifold"
            colour = canvas.colour(label)
            canvas.plot(x, y, label, color=colour, linestyle=style.DASHES[name], zorder=3.5)
            canvas.arrows(x, y, colour)


class EquilibriumMarks(PlaneLayer):
    TABLE, MADE_BY = "equilibria", "`equilibria` or a `phase_plane`"
    OF_DRAWS = True

    def entities(self, contents: Contents) -> list[str]:
        return self.cases(contents)

    def draw(self, canvas: Canvas) -> None:
        contents, rows = canvas.contents(self), canvas.rows(self)
        canvas.name_axes(contents, self.x, self.y)
        size = 7 if len(rows) < _MANY_MARKS else 4.5
        few = rows["run"].nunique() <= _MOST_COLOURED * max(contents.draws, 1)
        # A setting that is on an axis needs no colour.
        runs = canvas.runs(self, rows, canvas.reads(self, self.x, self.y)) if few else []
        for run in runs or [Run("", rows)]:
            colour = run.colour or canvas.colour_of(run.case)
            if run.listed and run.label:
                canvas.sample(run.label, color=colour, marker="s", linestyle="")
            for (stability, kind), own in run.rows.groupby(["stability", "kind"]):
                look: dict[str, Any] = {
                    "marker": {"saddle": "X", "spiral": "D", "centre": "P"}.get(kind, "o"),
                    "fillstyle": style.FILLS.get(stability, "bottom"),
                    "markerfacecoloralt": "white",
                    "markersize": size + 2 * (kind == "saddle"),  # a cross looks smaller
                }
                if stability == "unstable":
                    look |= {"fillstyle": "full", "markerfacecolor": "white"}
                named = kind if contents.states[1:] and kind != "degenerate" else "equilibrium"
                label = "Saddle" if kind == "saddle" else f"{stability.capitalize()} {named}"
                x, y = column(own, self.x), column(own, self.y)
                label = joined(self.label, label)
                if draws.has_draws(contents, rows):
                    canvas.mark(x, y, color=colour or style.INK, alpha=0.45, **look)
                    canvas.sample(label, color=style.INK, linestyle="", **look)
                else:
                    canvas.landmark(x, y, label, colour, **look)


def _frame(layer: PlaneLayer, canvas: Canvas, contents: Contents) -> None:
    """Show the region, with a margin so that lines along its edges stay in sight."""
    canvas.name_axes(contents, layer.x, layer.y)
    for name, limit in ((layer.x, canvas.ax.set_xlim), (layer.y, canvas.ax.set_ylim)):
        if name in contents.roles["region"]:
            low, high = contents.roles["region"][name]
            limit(low - 0.02 * (high - low), high + 0.02 * (high - low))
