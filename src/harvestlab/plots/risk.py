"""The spread of replicates, and the trade between yield and risk."""

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, joined
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import column
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope


class Fan(Layer):
    TABLE, MADE_BY = "quantiles", "a `risk`"

    y: Text = ""

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        return {"y": next(iter(contents.roles["threshold"]))}

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        time = contents.tables["quantiles"][1]
        canvas.name_axes(contents, time, self.y)
        for run, rows in canvas.runs(self, canvas.rows(self)):
            label = joined(self.label, run)
            colour = canvas.colour(label)
            levels = (
                rows.assign(level=column(rows, self.y))
                .groupby([time, "quantile"])["level"]
                .first()
                .unstack()
            )
            if levels.empty:
                continue
            canvas.plot(levels.index, levels[0.5], label or "Median", color=colour)
            for low, high, alpha in ((0.25, 0.75, 0.3), (0.05, 0.95, 0.15)):
                band = canvas.ax.fill_between(
                    levels.index, levels[low], levels[high], color=colour, alpha=alpha, lw=0
                )
                canvas.enlist(f"Middle {high - low:.0%}", band)
        if (level := contents.roles["threshold"].get(self.y)) is not None:
            canvas.enlist(
                "Threshold",
                canvas.ax.axhline(level, color=style.INK, linestyle=style.DOTTED, lw=1.2),
            )


class Tradeoff(Layer):
    TABLE, MADE_BY = "risk", "a `risk`"

    def check(self, contents: Contents, scope: Scope) -> None:
        if "mean_yield" not in contents.tables["risk"]:
            scope.at("from").refuse(f"`{self.entry}` measures no yield; give it a `yield`")

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        control, limit = contents.roles.get("control"), contents.roles.get("max_risk")
        canvas.name_axes(contents, "probability", "mean_yield")
        for index, (run, rows) in enumerate(canvas.runs(self, canvas.rows(self), [control or ""])):
            label = joined(self.label, run)
            rows = rows.sort_values(control) if control else rows
            colour, marker = canvas.colour(label), style.MARKERS[index % len(style.MARKERS)]
            canvas.ax.hlines(rows["mean_yield"], rows["low"], rows["high"], colour, linewidth=1)
            look = {
                "color": colour,
                "marker": marker,
                "linewidth": 1.2,
                "linestyle": "-" if control else "",
            }
            canvas.plot(rows["probability"], rows["mean_yield"], label, **look)
        if limit is not None:
            line = canvas.ax.axvline(limit, color=style.INK, linestyle=style.DOTTED, linewidth=1.2)
            canvas.enlist(f"Risk limit, {show(limit)}", line)
            safe = canvas.rows(self, "safe")
            canvas.mark(
                safe["probability"],
                safe["mean_yield"],
                "Most yield within it",
                marker="*",
                markersize=11,
            )
            for _, row in safe.iterrows():
                canvas.annotate(
                    f"{control} = {show(row[control])}", (row["probability"], row["mean_yield"])
                )
        canvas.ax.margins(y=0.1)
