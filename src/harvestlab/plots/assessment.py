"""The standard figures of a stock assessment."""

from typing import ClassVar

import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope


class FitLayer(Layer):
    MADE_BY: ClassVar[str] = "a `fit`"

    def estimate(self, canvas: Canvas, quantity: str) -> tuple[pd.Series, str]:
        """A quantity's row, and its name with a warning if it is not identified."""
        row = canvas.store.read(f"{self.entry}.estimates").set_index("quantity").loc[quantity]
        name = canvas.contents(self).labels.get(quantity, quantity)
        return row, name if row["identified"] else f"{name} (not identified)"


class IndexFit(FitLayer):
    TABLE = "indices"

    def draw(self, canvas: Canvas) -> None:
        canvas.name_axes(canvas.contents(self), "year", "index")
        for _, rows in canvas.rows(self).groupby("index"):
            canvas.mark(rows["year"], rows["observed"], "Observed", markersize=3.5)
            canvas.plot(rows["year"], rows["fitted"], "Fitted", color=style.BLUE)


class Residuals(FitLayer):
    TABLE = "indices"

    def draw(self, canvas: Canvas) -> None:
        rows = canvas.rows(self).dropna(subset="residual")
        canvas.name_axes(canvas.contents(self), "year", "residual")
        canvas.ax.axhline(0, color=style.GREY, linewidth=0.8)
        canvas.ax.vlines(rows["year"], 0, rows["residual"], style.PALE, linewidth=1)
        canvas.mark(rows["year"], rows["residual"], markersize=3.5)


class Biomass(FitLayer):
    TABLE = "series"

    def draw(self, canvas: Canvas) -> None:
        rows, (bmsy, name) = canvas.rows(self), self.estimate(canvas, "bmsy")
        canvas.name_axes(canvas.contents(self), "year", "biomass")
        canvas.plot(rows["year"], rows["biomass"], "Estimate", color=style.BLUE)
        if rows["biomass_low"].notna().any():
            band = canvas.ax.fill_between(
                rows["year"],
                rows["biomass_low"],
                rows["biomass_high"],
                color=style.BLUE,
                alpha=0.2,
                lw=0,
            )
            canvas.enlist("95% band", band)
        canvas.enlist(
            name, canvas.ax.axhline(bmsy["value"], color=style.INK, linestyle=style.DOTTED, lw=1.2)
        )
        canvas.ax.set_ylim(bottom=0)


class ProductionCurve(FitLayer):
    TABLE = "production"

    def draw(self, canvas: Canvas) -> None:
        curve, years = canvas.rows(self), canvas.rows(self, "series")
        contents, (msy, name) = canvas.contents(self), self.estimate(canvas, "msy")
        canvas.name_axes(contents, "biomass", "catch")
        canvas.plot(curve["biomass"], curve["production"], "Surplus production", color=style.BLUE)
        _track(canvas, years, "biomass", "catch", "Catch", style.VERMILION)
        canvas.mark(
            self.estimate(canvas, "bmsy")[0]["value"], msy["value"], name, marker="*", markersize=11
        )


class Kobe(FitLayer):
    TABLE = "series"

    def draw(self, canvas: Canvas) -> None:
        rows, ax = canvas.rows(self), canvas.ax
        canvas.name_axes(canvas.contents(self), "b_bmsy", "f_fmsy")
        right, top = (1.1 * max(rows[name].max(), 1.8) for name in ("b_bmsy", "f_fmsy"))
        for across, up, colour in (
            ((1, right), (0, 1), style.GREEN),
            ((0, 1), (1, top), style.VERMILION),
            ((0, 1), (0, 1), style.ORANGE),
            ((1, right), (1, top), style.ORANGE),
        ):
            ax.fill_between(
                across, *up, color=colour, alpha=0.1 if colour == style.ORANGE else 0.22, lw=0
            )
        for text, x, y, side in (
            ("Overfished, and overfishing", 0.02, 0.95, "left"),
            ("Neither", 0.98, 1 / top - 0.06, "right"),
        ):
            ax.text(x, y, text, transform=ax.transAxes, ha=side, fontsize=9)
        _track(canvas, rows, "b_bmsy", "f_fmsy", "", style.INK)
        last = rows[-1:]
        for bar in (
            ["b_bmsy_low", "b_bmsy_high", "f_fmsy", "f_fmsy"],
            ["b_bmsy", "b_bmsy", "f_fmsy_low", "f_fmsy_high"],
        ):
            ends = last[bar].to_numpy()[0]
            canvas.plot(ends[:2], ends[2:], color=style.BLUE, linewidth=1.4, zorder=4)
        sound = self.estimate(canvas, "b_bmsy")[0]["identified"]
        label = "Last year, with 95% bands" if sound else "Last year (not identified)"
        canvas.mark(last["b_bmsy"], last["f_fmsy"], label, color=style.BLUE, markersize=7)
        ax.set(xlim=(0, right), ylim=(0, top))
        ax.grid(False)


class Profile(FitLayer):
    TABLE = "profiles"

    quantity: Text = "msy"

    def check(self, contents: Contents, scope: Scope) -> None:
        known = [*contents.tables["draws"][1:-1], "fmsy", "b_bmsy", "f_fmsy"]
        scope.at("quantity").known("quantity", self.quantity, known)

    def draw(self, canvas: Canvas) -> None:
        rows, (estimate, name) = canvas.rows(self), self.estimate(canvas, self.quantity)
        rows = rows[rows["quantity"] == self.quantity]
        canvas.name_axes(canvas.contents(self), self.quantity, "Rise in negative log-likelihood")
        canvas.plot(rows["value"], rows["excess"], color=style.BLUE)
        canvas.mark(estimate["value"], 0, f"Estimate of {name}", color=style.BLUE)
        canvas.enlist(
            "95% limit", canvas.ax.axhline(1.9207, color=style.INK, linestyle=style.DOTTED, lw=1.2)
        )
        if 0 < 30 * rows["value"].min() < rows["value"].max():
            canvas.ax.set_xscale("log")
        canvas.ax.set_ylim(-0.15, 3.5)


class Retrospective(FitLayer):
    TABLE = "retrospective"

    y: Text = "biomass"

    def check(self, contents: Contents, scope: Scope) -> None:
        scope.at("y").known("column", self.y, contents.tables["retrospective"])

    def draw(self, canvas: Canvas) -> None:
        canvas.name_axes(canvas.contents(self), "year", self.y)
        for peel, rows in canvas.rows(self).groupby("peel"):
            label = f"To {rows['year'].iloc[-1]}" if peel else "All years"
            colour = canvas.colour(label) if peel else style.INK
            canvas.plot(
                rows["year"], rows[self.y], label, color=colour, linewidth=1.1 if peel else 2
            )
            canvas.mark(rows["year"][-1:], rows[self.y][-1:], color=colour)
        low, high = canvas.ax.dataLim.intervaly
        canvas.ax.set(**{"yscale": "log"} if 0 < 100 * low < high else {"ylim": (0, None)})


def _track(canvas: Canvas, years: pd.DataFrame, x: str, y: str, label: str, colour: str) -> None:
    """A path through the years, with the first and last named."""
    canvas.plot(years[x], years[y], label, color=colour, linewidth=0.8, marker="o", markersize=3)
    for _, row in pd.concat([years[:1], years[-1:]]).iterrows():
        canvas.annotate(f"{row['year']:.0f}", (row[x], row[y]))
