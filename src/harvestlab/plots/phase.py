"""Equilibria, and the curves that organise a phase plane."""

from typing import Any

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import PlaneLayer
from harvestlab.results.catalogue import Contents
from harvestlab.results.selection import column


class Nullclines(PlaneLayer):
    TABLE, MADE_BY = "nullclines", "a `phase_plane`"

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        _frame(self, canvas, contents)
        for (_, state, _), piece in canvas.rows(self).groupby(["run", "rate_of", "piece_id"]):
            colour = (style.SKY, style.ORANGE)[contents.states.index(state)]
            x, y = column(piece, self.x), column(piece, self.y)
            canvas.plot(x, y, f"d{state}/dt = 0", color=colour, linewidth=2.2)


class Manifolds(PlaneLayer):
    TABLE, MADE_BY = "manifolds", "a `phase_plane`"

    def draw(self, canvas: Canvas) -> None:
        _frame(self, canvas, canvas.contents(self))
        for (_, name, _), piece in canvas.rows(self).groupby(["run", "manifold", "piece_id"]):
            colour = style.GREEN if name == "stable" else style.PURPLE
            x, y = column(piece, self.x), column(piece, self.y)
            label = f"{name.capitalize()} manifold"
            canvas.plot(x, y, label, color=colour, linestyle=style.DASHES[name], zorder=3.5)
            canvas.arrows(x, y, colour)


class EquilibriumMarks(PlaneLayer):
    TABLE, MADE_BY = "equilibria", "`equilibria` or a `phase_plane`"

    def draw(self, canvas: Canvas) -> None:
        contents, rows = canvas.contents(self), canvas.rows(self)
        canvas.name_axes(contents, self.x, self.y)
        for (stability, kind), own in rows.groupby(["stability", "kind"]):
            named = kind if contents.states[1:] and kind != "degenerate" else "equilibrium"
            look: dict[str, Any] = {
                "marker": {"saddle": "X", "spiral": "D", "centre": "P"}.get(kind, "o"),
                "fillstyle": style.FILLS.get(stability, "bottom"),
                "markerfacecoloralt": "white",
                "markersize": 7 if len(rows) < 25 else 4.5,
            }
            if stability == "unstable":
                look |= {"fillstyle": "full", "markerfacecolor": "white"}
            label = joined(
                self.label, "Saddle" if kind == "saddle" else f"{stability.capitalize()} {named}"
            )
            canvas.mark(column(own, self.x), column(own, self.y), label, **look)


def _frame(layer: PlaneLayer, canvas: Canvas, contents: Contents) -> None:
    """Show the region, with a margin so that lines along its edges stay in sight."""
    canvas.name_axes(contents, layer.x, layer.y)
    for name, limit in ((layer.x, canvas.ax.set_xlim), (layer.y, canvas.ax.set_ylim)):
        if name in contents.roles["region"]:
            low, high = contents.roles["region"][name]
            limit(low - 0.02 * (high - low), high + 0.02 * (high - low))
