"""Error against step, on logarithmic axes."""

from typing import Any

import numpy as np

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.selection import column
from harvestlab.study.fields import Text


class Convergence(Layer):
    TABLE, MADE_BY = "errors", "a `convergence`"

    y: Text = "error"

    def entities(self, contents: Contents) -> list[str]:
        """Methods are what is compared, unless there is only one."""
        cases = self.cases(contents)
        return cases if cases[1:] and not contents.methods[1:] else contents.methods

    def draw(self, canvas: Canvas) -> None:
        contents, rows = canvas.contents(self), canvas.rows(self)
        rows = rows.assign(shown=column(rows, self.y)).query("shown > 0")
        canvas.name_axes(contents, "step", self.y)
        canvas.ax.set(xscale="log", yscale="log")
        orders = canvas.rows(self, "orders").set_index(["run", "method"])
        orders = orders["drift_order" if self.y == "drift" else "order"].dropna()
        slopes: dict[int, tuple[float, np.ndarray]] = {}
        for run in canvas.runs(self, rows):
            for name, line in run.rows.groupby("method", sort=False):
                line, method = line.sort_values("step"), contents.roles["methods"][name]
                label = joined(method, run.label)
                own = "" if contents.methods[1:] else run.colour
                pen = canvas.pen(label, own or canvas.colour_of(method, run.case))
                look: dict[str, Any] = {"color": pen.colour, "marker": pen.marker}
                stroke: dict[str, Any] = {"linewidth": 1.3, "linestyle": pen.dashes}
                canvas.plot(line["step"], line["shown"], label * run.listed, **stroke, **look)
                noise = line[~line["above_rounding"]]
                canvas.mark(noise["step"], noise["shown"], markerfacecolor="white", **look)
                if len(noise):
                    canvas.sample(
                        "At rounding level",
                        color=style.GREY,
                        marker="o",
                        fillstyle="none",
                        linestyle="",
                    )
                sound = line[line["above_rounding"]]
                if (
                    len(sound) > 1
                    and (order := round(orders.get((line["run"].iloc[0], name), 0))) > 0
                ):
                    start = (
                        sound["shown"].iloc[0] / sound["step"].iloc[0] ** order,
                        sound["step"].to_numpy()[[0, -1]],
                    )
                    slopes[order] = min(slopes.get(order, start), start, key=lambda pair: pair[0])
        for order, (factor, steps) in slopes.items():
            guide = factor / 4 * steps**order
            canvas.plot(steps, guide, color=style.INK, **style.REFERENCE)
            canvas.name_curve(f"Slope {order}", steps, guide)
