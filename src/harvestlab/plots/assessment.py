"""The standard figures of a stock assessment."""

from statistics import NormalDist
from typing import ClassVar

import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import Layer
from harvestlab.plots.pens import ramp
from harvestlab.results.catalogue import Contents, in_sentence
from harvestlab.results.numbers import show
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

# Half the 95% point of chi-squared with one degree of freedom, which is a squared normal.
_PROFILE_CUTOFF = NormalDist().inv_cdf(0.975) ** 2 / 2
_HEADROOM = 1.1  # of an axis, over the largest number that sets it
_KOBE_LEAST = 1.8  # of both axes, so that all four quarters show
_OF_AN_INDEX = {"q": "Catchability", "sigma": "Observation error"}


class FitLayer(Layer):
    MADE_BY: ClassVar[str] = "a `fit`"

    def estimate(self, canvas: Canvas, quantity: str) -> tuple[pd.Series, str]:
        """A quantity's row, and its name with a warning if it is not identified."""
        row = canvas.store.read(f"{self.entry}.estimates").set_index("quantity").loc[quantity]
        name = self.words(canvas, quantity)
        return row, name if row["identified"] else f"{name} (not identified)"

    def words(self, canvas: Canvas, quantity: str) -> str:
        contents, (symbol, _, index) = canvas.contents(self), quantity.partition("_")
        if quantity not in contents.labels and index in contents.roles["indices"]:
            return f"{_OF_AN_INDEX.get(symbol, symbol)} of {index}"
        return contents.words(quantity)


class IndexFit(FitLayer):
    TABLE = "indices"

    def draw(self, canvas: Canvas) -> None:
        indices = canvas.rows(self).groupby("index")
        canvas.name_axes(canvas.contents(self), "year", "index")
        if len(indices) == 1 and canvas.contents(self).roles["indices"][1:]:
            # Each index has a scale of its own, and like labels would make panels share one.
            canvas.ax.set_ylabel(f"{next(iter(indices.groups))} index")
        for _, rows in indices:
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
        if bmsy["identified"]:
            canvas.reference("y", bmsy["value"], f"{name} = {show(bmsy['value'])}")
            canvas.ax.set_ylim(bottom=0)
        else:  # the band is then as arbitrary as Bmsy
            canvas.ax.set_ylim(0, _HEADROOM * rows["biomass"].max())
            canvas.reference("y", bmsy["value"], name)
            canvas.key.notes.append(f"{name} and the band may lie beyond the axis.")


class ProductionCurve(FitLayer):
    TABLE = "production"

    def draw(self, canvas: Canvas) -> None:
        curve, years = canvas.rows(self), canvas.rows(self, "series")
        contents, (msy, name) = canvas.contents(self), self.estimate(canvas, "msy")
        canvas.name_axes(contents, "biomass", "catch")
        canvas.plot(curve["biomass"], curve["production"], "Surplus production", color=style.BLUE)
        _track(canvas, years, "biomass", "catch", "Catch", style.VERMILION)
        bmsy = self.estimate(canvas, "bmsy")[0]
        canvas.mark(bmsy["value"], msy["value"], name, marker="*", markersize=11)
        if not bmsy["identified"]:
            canvas.ax.set_xlim(0, _HEADROOM * years["biomass"].max())
        if not msy["identified"]:
            canvas.ax.set_ylim(0, _HEADROOM * years["catch"].max())
        if not (msy["identified"] and bmsy["identified"]):
            canvas.key.notes.append("The peak is not identified, and may lie beyond the axes.")


class Kobe(FitLayer):
    TABLE = "series"

    def draw(self, canvas: Canvas) -> None:
        rows, ax = canvas.rows(self), canvas.ax
        canvas.name_axes(canvas.contents(self), "b_bmsy", "f_fmsy")
        right, top = (self._extent(canvas, rows[name]) for name in ("b_bmsy", "f_fmsy"))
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

    def _extent(self, canvas: Canvas, ratios: pd.Series) -> float:
        estimate, name = self.estimate(canvas, str(ratios.name))
        if estimate["identified"]:
            return _HEADROOM * max(ratios.max(), _KOBE_LEAST)
        canvas.key.notes.append(f"{name} may lie beyond its axis.")
        return 2 * _KOBE_LEAST


class Profile(FitLayer):
    TABLE = "profiles"

    quantity: Text = "msy"

    def check(self, contents: Contents, scope: Scope) -> None:
        known = [*contents.tables["draws"][1:-1], "fmsy", "b_bmsy", "f_fmsy"]
        scope.at("quantity").known("quantity", self.quantity, known)

    def draw(self, canvas: Canvas) -> None:
        rows, (estimate, name) = canvas.rows(self), self.estimate(canvas, self.quantity)
        rows = rows[rows["quantity"] == self.quantity]
        unit = canvas.contents(self).unit(self.quantity)
        canvas.ax.set_xlabel(self.words(canvas, self.quantity) + f" ({unit})" * bool(unit))
        canvas.ax.set_ylabel("Rise in negative log-likelihood")
        canvas.plot(rows["value"], rows["excess"], color=style.BLUE)
        canvas.mark(estimate["value"], 0, f"Estimate of {in_sentence(name)}", color=style.BLUE)
        canvas.reference("y", _PROFILE_CUTOFF, "95% limit")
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
        peels = canvas.rows(self).groupby("peel")
        for place, (peel, rows) in enumerate(peels):
            label = f"To {rows['year'].iloc[-1]}" if peel else "All years"
            colour = ramp(place, len(peels)) if peel else style.INK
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
