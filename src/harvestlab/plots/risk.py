"""The spread of replicates, and the trade between yield and risk."""

from typing import Any

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, describe, joined
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import column
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope


class Fan(Layer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "quantiles", "a `risk`", True

    y: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"y": next(iter(contents.roles["threshold"]))}

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents, contents.words(self.y))

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        time = contents.tables["quantiles"][1]
        canvas.name_axes(contents, time, self.y)
        everything = canvas.rows(self)
        flags = everything.get("identified")  # numbers, if the model has that name itself
        if flags is not None and flags.dtype == bool and not flags.all():
            # The spread of such a fit is wherever its search stopped, so it must set no axis.
            canvas.ax.set(xlim=(everything[time].min(), everything[time].max()), yticks=[])
            canvas.ax.text(0.5, 0.5, "Not identified", ha="center", transform=canvas.ax.transAxes)
            return
        for run in canvas.runs(self, everything):
            label, rows = joined(self.label, run.label), run.rows
            wanted = run.colour or canvas.colour_of(self.label, run.case, contents.words(self.y))
            colour = canvas.colour(label, wanted)
            levels = (
                rows.assign(level=column(rows, self.y))
                .groupby([time, "quantile"])["level"]
                .first()
                .unstack()
            )
            if levels.empty:
                continue
            canvas.plot(levels.index, levels[0.5], label * run.listed, color=colour)
            canvas.sample("Median", color=style.GREY)
            for low, high, alpha in ((0.25, 0.75, 0.3), (0.05, 0.95, 0.15)):
                look: dict[str, Any] = {"alpha": alpha, "lw": 0}
                canvas.ax.fill_between(
                    levels.index, levels[low], levels[high], color=colour, **look
                )
                sample = canvas.ax.fill_between([], [], color=style.GREY, **look)
                canvas.enlist(f"Middle {high - low:.0%}", sample)
        if (level := contents.roles["threshold"].get(self.y)) is not None:
            canvas.reference("y", level, f"Threshold = {show(level)}")


class Tradeoff(Layer):
    TABLE, MADE_BY, LABEL_HAS_COLOUR = "risk", "a `risk`", True

    def check(self, contents: Contents, scope: Scope) -> None:
        if "mean_yield" not in contents.tables["risk"]:
            scope.at("from").refuse(f"`{self.entry}` measures no yield; give it a `yield`")

    def entities(self, contents: Contents) -> list[str]:
        return self.subjects(contents)

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        control, limit = contents.roles.get("control"), contents.roles.get("max_risk")
        canvas.name_axes(contents, "probability", "mean_yield")
        colours: dict[int, str] = {}
        for run in canvas.runs(self, canvas.rows(self), [control or ""]):
            label = joined(self.label, run.label)
            rows = run.rows.sort_values(control) if control else run.rows
            pen = canvas.pen(label, run.colour or canvas.colour_of(self.label, run.case))
            colours |= dict.fromkeys(rows["run"], pen.colour)
            canvas.ax.hlines(rows["mean_yield"], rows["low"], rows["high"], pen.colour, linewidth=1)
            look: dict[str, Any] = {
                "color": pen.colour,
                "marker": pen.marker,
                "markersize": 4,
                "linewidth": 1.2,
                "linestyle": pen.dashes if control else "",
            }
            canvas.plot(rows["probability"], rows["mean_yield"], label * run.listed, **look)
        if limit is not None:
            canvas.reference("x", limit, f"Risk limit = {show(limit)}")
            for _, row in canvas.rows(self, "safe").iterrows():
                x, y, colour = (
                    row["probability"],
                    row["mean_yield"],
                    colours.get(row.get("run"), ""),
                )
                label = "Most yield within the limit"
                canvas.landmark([x], [y], label, colour, marker="*", markersize=12)
                canvas.annotate(describe(row, [str(control)], contents), (x, y), colour)
        canvas.ax.margins(y=0.1)
