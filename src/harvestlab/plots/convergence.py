"""Error against step, on logarithmic axes."""

import numpy as np

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import Layer
from harvestlab.results.selection import column
from harvestlab.study.fields import Text


class Convergence(Layer):
    TABLE, MADE_BY = "errors", "a `convergence`"

    y: Text = "error"

    def draw(self, canvas: Canvas) -> None:
        contents, rows = canvas.contents(self), canvas.rows(self)
        rows = rows.assign(shown=column(rows, self.y)).query("shown > 0")
        canvas.name_axes(contents, "step", self.y)
        canvas.ax.set(xscale="log", yscale="log")
        orders = canvas.rows(self, "orders").set_index(["run", "method"])
        orders = orders["drift_order" if self.y == "drift" else "order"].dropna()
        slopes: dict[int, tuple[float, np.ndarray]] = {}
        for run, own in canvas.runs(self, rows):
            for index, (name, line) in enumerate(own.groupby("method", sort=False)):
                line = line.sort_values("step")
                label = joined(contents.roles["methods"][name], run)
                look = {
                    "color": canvas.colour(label),
                    "marker": style.MARKERS[index % len(style.MARKERS)],
                }
                canvas.plot(line["step"], line["shown"], label, linewidth=1.3, **look)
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
            canvas.plot(steps, guide, color=style.GREY, linestyle=style.DOTTED, linewidth=1.1)
            canvas.annotate(
                f"slope {order}", ((steps[0] * steps[1]) ** 0.5, (guide[0] * guide[1]) ** 0.5)
            )
