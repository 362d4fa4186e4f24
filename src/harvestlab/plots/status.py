"""The state of a fitted stock: through the years, and in the Kobe plane."""

from typing import Literal

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.fitted import HEADROOM, TRUTH, UNKNOWN_RATIO, FitLayer, axis_end, track
from harvestlab.plots.thinning import evenly
from harvestlab.results.chances import chance
from harvestlab.results.numbers import show

_KOBE_LEAST = 1.8  # of both axes, so that all four quarters show
_KOBE_SHOWN = 0.99  # the share of the draws that the axes try to hold
_CATCH_REACH = 1.25  # times the largest catch, to which the MSY's band may stretch the axis
_MOST_DOTS = 800
_UNSEEN = 3  # an event that no draw shows has a chance under this many draws' share, at 95%
_RATIOS = ("b_bmsy", "f_fmsy")
# By whether the stock is below Bmsy, and whether it is fished above Fmsy.
_QUARTERS = {
    (True, True): ("Overfished, and\noverfishing", style.VERMILION, 0.2),
    (False, True): ("Overfishing", style.ORANGE, 0.1),
    (True, False): ("Overfished", style.ORANGE, 0.1),
    (False, False): ("Neither", style.GREEN, 0.2),
}


class Status(FitLayer):
    TABLE = "series"
    COLUMN_KEYS = ()

    y: Literal["catch", "biomass", "b_bmsy", "f_fmsy"] = "b_bmsy"

    def draw(self, canvas: Canvas) -> None:
        rows = canvas.rows(self)
        canvas.name_axes(canvas.contents(self), "year", self.y)
        if rows.empty:
            return
        draw = {"catch": self._catch, "biomass": self._biomass}.get(self.y, self._ratio)
        canvas.ax.set_ylim(0, draw(canvas, rows))

    def _catch(self, canvas: Canvas, rows: pd.DataFrame) -> float:
        canvas.ax.bar(rows["year"], rows["catch"], 0.8, color=style.PALE, linewidth=0)
        msy = self.estimate(canvas, "msy")[0]
        if not msy["identified"]:
            canvas.key.notes.append("The MSY is not identified, and is not drawn.")
            return HEADROOM * rows["catch"].max()
        canvas.reference("y", msy["value"], f"MSY = {show(msy['value'], 3)}")
        if not np.isnan(msy["low"] + msy["high"]):
            canvas.ax.axhspan(msy["low"], msy["high"], color=style.BLUE, alpha=0.15, lw=0)
        shown = [*rows["catch"], msy["value"]]
        return axis_end(canvas, shown, [msy["high"]], "A band runs", _CATCH_REACH)

    def _biomass(self, canvas: Canvas, rows: pd.DataFrame) -> float:
        if not self.identified(canvas, "biomass"):
            relative = rows["biomass"] / self.biomass_unit(canvas, "y")
            self._doubtful(canvas, rows["year"], relative)
            return HEADROOM * relative.max()
        bmsy, marks = self.estimate(canvas, "bmsy")[0], []
        if bmsy["identified"]:
            marks.append(bmsy["value"])
            canvas.reference("y", bmsy["value"], f"Bmsy = {show(bmsy['value'])}")
        else:
            canvas.key.notes.append("Bmsy is not identified, and is not drawn.")
        return self._banded(canvas, rows, marks)

    def _ratio(self, canvas: Canvas, rows: pd.DataFrame) -> float:
        canvas.reference("y", 1, "Bmsy" if self.y == "b_bmsy" else "Fmsy")
        if self.y == "b_bmsy":
            canvas.enlist("Half of Bmsy", canvas.reference("y", 0.5, "", linestyle=style.DOTTED))
        if self.identified(canvas, self.y):
            return self._banded(canvas, rows, [1])
        self._doubtful(canvas, rows["year"], rows[self.y])
        self._truth(canvas, rows)
        _note_unknown(self, canvas, self.y)
        return UNKNOWN_RATIO

    def _doubtful(self, canvas: Canvas, years: pd.Series, values: pd.Series) -> None:
        canvas.plot(years, values, "Best fit (not identified)", color=style.GREY)

    def _banded(self, canvas: Canvas, rows: pd.DataFrame, marks: list[float]) -> float:
        low, high = rows[f"{self.y}_low"], rows[f"{self.y}_high"]
        canvas.plot(rows["year"], rows[self.y], "Estimate", color=style.BLUE)
        if low.notna().any():
            band = canvas.ax.fill_between(
                rows["year"], low, high, color=style.BLUE, alpha=0.2, lw=0
            )
            canvas.enlist("95% band", band)
        shown = [*rows[self.y], *marks, *self._truth(canvas, rows)]
        return axis_end(canvas, shown, high, "A band runs")

    def _truth(self, canvas: Canvas, rows: pd.DataFrame) -> pd.Series:
        if len(truth := self.truth(canvas, rows["year"], self.y)):
            canvas.plot(truth["year"], truth[self.y], "Truth", **TRUTH)
        return truth[self.y]


class Biomass(Status):
    y: Literal["biomass"] = "biomass"


class Kobe(FitLayer):
    TABLE = "series"

    def draw(self, canvas: Canvas) -> None:
        rows, ax = canvas.rows(self), canvas.ax
        canvas.name_axes(canvas.contents(self), *_RATIOS)
        if rows.empty:
            return
        last, sound = rows[-1:], all(self.identified(canvas, name) for name in _RATIOS)
        draws = canvas.store.read(f"{self.entry}.draws", list(_RATIOS))
        # The draws are of the fit's last year, which `where` may have left out.
        if not sound or last["year"].item() != self.table(canvas, "series")["year"].max():
            draws = draws[:0]
        truth = self.truth(canvas, last["year"], *_RATIOS)
        right, top = (self._extent(canvas, x, [*rows[x], *truth[x]], draws[x]) for x in _RATIOS)
        ax.set(xlim=(0, right), ylim=(0, top))
        ax.grid(False)
        self._quarters(canvas, draws, right, top)
        dots = evenly(draws, _MOST_DOTS)
        look = {"color": style.BLUE, "markersize": 2.6, "markeredgewidth": 0, "zorder": 1.9}
        if len(dots):
            canvas.sample("Last year's draws", linestyle="", marker="o", **look)
            canvas.mark(dots["b_bmsy"], dots["f_fmsy"], "", alpha=0.35, **look)
        track(canvas, rows, *_RATIOS, "", style.INK if sound else style.GREY)
        label = "Last year" if sound else "Last year (not identified)"
        ring = {"markerfacecolor": "white", "markeredgewidth": 1.8, "markersize": 8}
        canvas.mark(last["b_bmsy"], last["f_fmsy"], label, **ring)
        star = {"color": TRUTH["color"], "marker": "*", "markersize": 12, "markeredgewidth": 0}
        canvas.mark(truth["b_bmsy"], truth["f_fmsy"], "Truth in that year", **star)

    def _quarters(self, canvas: Canvas, draws: pd.DataFrame, right: float, top: float) -> None:
        for (small, hard), (name, colour, alpha) in _QUARTERS.items():
            across, up = (0, 1) if small else (1, right), (1, top) if hard else (0, 1)
            canvas.ax.fill_between(across, *up, color=colour, alpha=alpha, lw=0)
            if len(draws):
                inside = ((draws["b_bmsy"] < 1) == small) & ((draws["f_fmsy"] > 1) == hard)
                name += f"\n{_share(inside)}" if hard else f": {_share(inside)}"
            # Draws and years run from the upper left to the lower right, so names keep off that.
            low = small and not hard
            canvas.ax.annotate(
                name,
                (0 if small else right, up[0] if low else up[1]),
                (4 if small else -4, 4 if low else -4),
                textcoords="offset points",
                ha="left" if small else "right",
                va="bottom" if low else "top",
                bbox={"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 1.5},
                fontsize=style.TAG_SIZE,
                zorder=6,
            )
        canvas.reference("x", 1, "", style.GREY)
        canvas.reference("y", 1, "", style.GREY)

    def _extent(self, canvas: Canvas, name: str, shown: list[float], draws: pd.Series) -> float:
        if self.identified(canvas, name):
            spread = [draws.quantile(_KOBE_SHOWN)]
            return axis_end(canvas, [*shown, _KOBE_LEAST], spread, "Some draws lie")
        _note_unknown(self, canvas, name)
        return UNKNOWN_RATIO


def _share(inside: pd.Series) -> str:
    share, unseen = inside.mean(), min(_UNSEEN / len(inside), 0.99)
    ends = {0: (0, unseen), 1: (1 - unseen, 1)}.get(share, (share, share))
    return chance(share, *ends)


def _note_unknown(layer: FitLayer, canvas: Canvas, name: str) -> None:
    canvas.ax.set_title("Not identified", loc="right", weight="normal")
    canvas.key.notes.append(f"{layer.estimate(canvas, name)[1]} may lie beyond its axis.")
