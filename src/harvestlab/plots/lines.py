"""Reference lines, at numbers given or taken from results."""

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.plots import draws, style
from harvestlab.plots.canvas import Canvas, first_distinct, joined
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Catalogue
from harvestlab.results.draws import DRAW, INTERVAL, quantiles
from harvestlab.results.numbers import show
from harvestlab.results.selection import check_column, column
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_MOST = 30
_MOST_NAMED = 8  # on their lines; more share an entry in the legend
_MOST_ROWS = 1000  # that differ in place, stability or case


class Lines(Layer):
    OF_DRAWS = True

    source: str = Field(default="", alias="from")
    x: Text = ""
    y: Text = ""

    def checked(self, catalogue: Catalogue, scope: Scope) -> Layer:
        if bool(self.x) == bool(self.y):
            raise scope.give_up("give `x` for upright lines or `y` for level ones")
        columns = self.check_source(catalogue, scope)[1] if self.source else []
        check_column(self.x or self.y, columns, scope.at("x" if self.x else "y"))
        return self

    def draw(self, canvas: Canvas) -> None:
        axis, name = ("x", self.x) if self.x else ("y", self.y)
        words = canvas.contents(self).words(name) if self.source else ""
        found = self._places(canvas, name)
        lines = found.groupby(["at", "stability"], sort=False)["case"].unique()
        if lines.empty or len(lines) > _MOST or len(found) > _MOST_ROWS:
            count = "no" if lines.empty else f"over {_MOST}"
            canvas.key.notes.append(
                f"{self.label or words or name} has {count} values and is not drawn."
            )
            return
        for (at, stability), cases in lines.items():
            case = cases[0] if len(cases) == 1 else ""  # a line that cases share is no one's
            colour = canvas.colour_of(case, self.label)
            if not (self.label or self.source):
                canvas.reference(
                    axis, at, "", style.GREY, linestyle="-"
                )  # a baseline, such as zero
            elif len(lines) > _MOST_NAMED:
                dashes = style.DASHES.get(stability, style.REFERENCE["linestyle"])
                line = canvas.reference(axis, at, "", colour, linestyle=dashes)
                canvas.enlist(joined(self.label or words, stability), line)
            else:
                said = "" if self.label and len(lines) == 1 else stability  # or the label says it
                text = _text(self.label or ("" if stability else words), at, said)
                whose = case if found["case"].nunique() > 1 else ""
                canvas.reference(axis, at, f"{whose}: {text}" if whose else text, colour)

    def _places(self, canvas: Canvas, name: str) -> pd.DataFrame:
        of_state = self.source and name in canvas.contents(self).states

        def places(rows: pd.DataFrame) -> pd.DataFrame:
            found = pd.DataFrame(
                {"at": pd.to_numeric(column(rows, name), errors="coerce")}, rows.index
            )
            found["stability"] = rows.get("stability", "") if of_state else ""
            found["case"] = rows.get("case", "")
            return found.dropna(subset="at").fillna("")

        pieces = canvas.pieces(self) if self.source else [pd.DataFrame(index=[0])]
        if (
            self.source
            and canvas.contents(self).draws
            and draws.has_draws(canvas.contents(self), rows := canvas.rows(self))
        ):
            return self._medians(canvas, rows, places(rows))
        return first_distinct(map(places, pieces), ["at", "stability", "case"], _MOST_ROWS)

    def _medians(self, canvas: Canvas, rows: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
        """Of the draws, each within its 95% band. A run's several lines are matched in order."""
        contents, found = canvas.contents(self), found.sort_values("at")
        run = rows["run"][found.index] if "run" in rows else rows[DRAW][found.index]
        settings = (
            canvas.store.size(f"{self.entry}.runs") // contents.draws if contents.fitted else 1
        )
        alike = found.groupby([run, "stability"])["at"]
        groups = found.groupby(
            [run % settings, "stability", alike.cumcount(), alike.transform("size")]
        )
        shade = canvas.ax.axvspan if self.x else canvas.ax.axhspan
        for _, own in groups if len(groups) <= draws.MOST_BANDS else ():
            ends = quantiles(own["at"], INTERVAL)
            if np.isfinite(ends).all():
                canvas.enlist("95% of the draws", shade(*ends, color=style.GREY, alpha=0.2, lw=0))
        canvas.key.notes.append("A line is at the median of the draws.")
        medians = groups.agg({"at": "median", "stability": "first", "case": "first"})
        return medians.reset_index(drop=True)


def _text(name: str, at: float, stability: str) -> str:
    if not name:
        return f"{stability.capitalize()} at {show(at)}"
    return joined(name if name.endswith(f" {show(at)}") else f"{name} = {show(at)}", stability)
