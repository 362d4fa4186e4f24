"""Reference lines, at numbers given or taken from results."""

import pandas as pd
from pydantic import Field

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas, first_distinct
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Catalogue
from harvestlab.results.numbers import show
from harvestlab.results.selection import check_column, column
from harvestlab.study.fields import Text
from harvestlab.study.scope import Scope

_MOST = 30


class Lines(Layer):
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
        name = self.x or self.y
        of_state = self.source and name in canvas.contents(self).states

        def places(rows: pd.DataFrame) -> pd.DataFrame:
            found = pd.DataFrame(
                {"at": pd.to_numeric(column(rows, name), errors="coerce")}, rows.index
            )
            found["stability"] = rows.get("stability", "") if of_state else ""
            return found.dropna(subset="at")

        pieces = canvas.pieces(self) if self.source else [pd.DataFrame(index=[0])]
        found = first_distinct(map(places, pieces), ["at", "stability"], _MOST)
        if found.empty or len(found) > _MOST:
            count = "no" if found.empty else f"over {_MOST}"
            canvas.key.notes.append(f"{self.label or name} has {count} values and is not drawn.")
            return
        label = (
            f"{self.label} = {show(found['at'].iloc[0])}"
            if self.label and len(found) == 1
            else self.label
        )
        for at, stability in found.itertuples(index=False):
            # Named lines need telling apart; unnamed ones differ by their stability.
            colour = canvas.key.reference_colour(label) if label else style.INK
            dashes = style.DASHES.get(stability, style.DOTTED)
            draw = canvas.ax.axvline if self.x else canvas.ax.axhline
            line = draw(
                at, color=colour, linestyle=dashes, linewidth=1.1 if stability else 1.4, zorder=1.8
            )
            canvas.enlist(label or (stability and f"{stability.capitalize()} equilibrium"), line)
