"""The targets of a `yield`, marked on its curve."""

from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import PlaneLayer
from harvestlab.results.selection import column

_MARKERS = "osD^vPX"


def mark_targets(layer: PlaneLayer, canvas: Canvas, colours: dict[int, str]) -> None:
    """Each has a shape of its own, which the legend names. `colours` are those of the runs."""
    names = canvas.contents(layer).roles.get("target")
    if names is None:
        return
    rows = canvas.rows(layer, "targets").dropna(subset="yield")
    for index, (name, own) in enumerate(rows.groupby(names, sort=False)):
        look = {"marker": _MARKERS[index % len(_MARKERS)], "markerfacecolor": "white"}
        for run, row in own.groupby("run"):
            x, y = column(row, layer.x), column(row, layer.y)
            colour = colours.get(run, "") if len(colours) > 1 else ""
            canvas.landmark(x, y, str(name), colour, markersize=6, **look)
