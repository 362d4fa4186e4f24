"""What the figures of a fit share: its estimates, and axes that only sound numbers set."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents

HEADROOM = 1.1  # of an axis, over the largest number that sets it
UNKNOWN_RATIO = 3.6  # the end of the axis of a ratio that is not identified
TRUTH: dict[str, Any] = {"color": style.VERMILION, "linestyle": style.VARIANTS[1], "linewidth": 1.4}

_FARTHEST = 2.0  # times the estimate's greatest value; a band beyond this would flatten it
_OF_AN_INDEX = {"q": "Catchability", "sigma": "Observation error"}


class FitLayer(Layer):
    MADE_BY: ClassVar[str] = "a `fit`"

    def table(self, canvas: Canvas, name: str) -> pd.DataFrame:
        """Another table of the fit, whole, since `where` is about the layer's own."""
        return canvas.store.read(f"{self.entry}.{name}")

    def estimate(self, canvas: Canvas, quantity: str) -> tuple[pd.Series, str]:
        """A quantity's row, and its name with a warning if it is not identified."""
        row = self.table(canvas, "estimates").set_index("quantity").loc[quantity]
        name = self.words(canvas, quantity)
        return row, name if row["identified"] else f"{name} (not identified)"

    def identified(self, canvas: Canvas, quantity: str) -> bool:
        """That of a series is judged by its first biomass, or by its last ratio."""
        return bool(
            self.estimate(canvas, "B0" if quantity == "biomass" else quantity)[0].identified
        )

    def words(self, canvas: Canvas, quantity: str) -> str:
        contents, (symbol, _, index) = canvas.contents(self), quantity.partition("_")
        if quantity not in contents.labels and index in contents.roles.get("indices", ()):
            return f"{_OF_AN_INDEX.get(symbol, symbol)} of {index}"
        return contents.words(quantity)

    def heading(self, canvas: Canvas, quantity: str) -> str:
        unit = canvas.contents(self).unit(quantity)
        return self.words(canvas, quantity) + f" ({unit})" * bool(unit)

    def biomass_unit(self, canvas: Canvas, axis: str) -> float:
        """One, or if the stock's size is not identified its first biomass, as the axis says."""
        if self.identified(canvas, "biomass"):
            return 1.0
        canvas.ax.set(**{f"{axis}label": "Biomass / first biomass"})
        canvas.key.notes.append("The stock's size is not identified, so biomass is relative.")
        return float(self.table(canvas, "series")["biomass"].iloc[0])

    def truth(self, canvas: Canvas, years: pd.Series, *columns: str) -> pd.DataFrame:
        if not canvas.store.size(f"{self.entry}.truth"):
            return pd.DataFrame(columns=["year", *columns], dtype=float)
        rows = self.table(canvas, "truth").dropna(subset=list(columns))
        return rows[rows["year"].isin(years)]


def estimated(contents: Contents) -> list[str]:
    """What a calibration estimates. Any other entry has none."""
    return [name for own in contents.roles.get("estimated", {}).values() for name in own]


def stems(canvas: Canvas, x: pd.Series, residuals: pd.Series, **look: Any) -> None:
    canvas.ax.axhline(0, color=style.GREY, linewidth=0.8)
    canvas.ax.vlines(x, 0, residuals, style.PALE, linewidth=1)
    canvas.mark(x, residuals, **look)


def axis_end(
    canvas: Canvas, estimates: Any, spread: Any, what: str, reach: float = _FARTHEST
) -> float:
    """Room for the estimates, and for as much of their spread as leaves them readable."""
    own, widest = np.nanmax([*estimates]), np.nanmax([0, *spread])
    end = HEADROOM * float(np.clip(widest, own, reach * own))
    if widest > end:
        canvas.key.notes.append(f"{what} beyond the axis.")
    return end or 1.0


def track(canvas: Canvas, years: pd.DataFrame, x: str, y: str, label: str, colour: str) -> None:
    """A path through the years, with the first and last named."""
    canvas.plot(years[x], years[y], label, color=colour, linewidth=0.8, marker="o", markersize=3)
    for _, row in pd.concat([years[:1], years[-1:]]).iterrows():
        canvas.annotate(f"{row['year']:.0f}", (row[x], row[y]))
