"""A result over two swept settings, as coloured cells."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from harvestlab.plots import style
from harvestlab.plots.canvas import Canvas
from harvestlab.plots.cells import centres, colour_bar, paint
from harvestlab.plots.layer import Layer
from harvestlab.results.catalogue import Contents
from harvestlab.results.letters import capitalised
from harvestlab.results.numbers import show
from harvestlab.results.selection import column
from harvestlab.study.faults import Refusal
from harvestlab.study.fields import Text

# Each map stops short of its darkest shades, on which the layers above would be lost.
_ORDERED, _DIVERGING = ("viridis", 0.2, 1.0), ("RdBu", 0.1, 0.9)
_WORD_COLOURS = (
    "#7db4d8", "#f2cf80", "#7fceb9", "#e5bcd3", "#e39a6b", "#b3a6dc", "#c5d98a", "#b98f62",
)  # fmt: skip
_NOISE = 1e-6  # of the largest value: a smaller one of the other sign is no change of sign
_TAKEN = {"min": "Least", "max": "Greatest", "mean": "Mean", "median": "Median"}


class Heatmap(Layer):
    COLUMN_KEYS = ("x", "y", "value")

    x: Text = ""
    y: Text = ""
    value: Text
    log: bool = False
    take: Literal["min", "max", "mean", "median", "count"] | None = None

    @property
    def sums_up_draws(self) -> bool:
        return bool(self.take)

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        swept = contents.roles.get("over") or contents.roles.get("swept") or contents.swept
        return dict(zip("xy", swept, strict=True)) if len(swept) == 2 else {}

    def draw(self, canvas: Canvas) -> None:
        contents, reads = canvas.contents(self), canvas.reads(self, self.x, self.y, self.value)
        canvas.name_axes(contents, self.x, self.y)
        xs, ys = self._axes(canvas)
        if xs.empty or ys.empty:
            return
        cells = self._cells(canvas, canvas.pieces(self, "", reads), xs, ys)
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            cells, look = self._numbers(canvas, cells.astype(float))
        else:
            cells, look = self._words(canvas, cells)
        table = cells.unstack().reindex(index=range(len(ys)), columns=range(len(xs)))
        table = table.fillna(0) if self.take == "count" else table
        mesh = paint(canvas.ax, table.set_axis(ys).set_axis(xs, axis=1), **look)
        if "norm" in look:
            colour_bar(canvas.ax, mesh, self._heading(contents), whole=self.take == "count")
        if table.isna().any(axis=None):
            _hatch_gaps(canvas, mesh, "No value above zero" if self.log else "No value")

    def _axes(self, canvas: Canvas) -> list[pd.Index]:
        """From the runs where possible, so that a run with no row still has its cell."""
        contents, names = canvas.contents(self), canvas.reads(self, self.x, self.y)
        table = "runs" if "runs" in contents.tables and set(names) <= set(contents.swept) else ""
        found = [
            [pd.unique(column(rows, name)) for name in (self.x, self.y)]
            for rows in canvas.pieces(self, table, names)
        ]
        return [centres(np.concatenate(parts)) for parts in zip(*found, strict=True)]

    def _cells(
        self, canvas: Canvas, pieces: Iterable[pd.DataFrame], xs: pd.Index, ys: pd.Index
    ) -> pd.Series:
        """Each cell's value, by its place down and across."""
        found = []
        for rows in pieces:
            across, down = (
                xs.get_indexer(column(rows, self.x)),
                ys.get_indexer(column(rows, self.y)),
            )
            own = pd.DataFrame({"down": down, "across": across, "value": column(rows, self.value)})
            own = own[(across >= 0) & (down >= 0)]
            found.append(own if self.take else own.drop_duplicates())
        rows = pd.concat(found)
        if self.take:
            if self.take != "count" and rows["value"].dtype.kind not in "fiub" and len(rows):
                raise Refusal(f"`{self.value}` holds words, which have no {self.take}; drop `take`")
            return rows.groupby(["down", "across"])["value"].agg(self.take)
        cells = rows.drop_duplicates().set_index(["down", "across"])["value"]
        if cells.index.has_duplicates:
            down, across = cells.index[cells.index.duplicated()][0]
            raise Refusal(self._crowded(canvas, xs[across], ys[down]))
        return cells

    def _crowded(self, canvas: Canvas, x: Any, y: Any) -> str:
        own = (
            rows[(column(rows, self.x) == x) & (column(rows, self.y) == y)]
            for rows in canvas.pieces(self)
        )
        rows = pd.concat(own)
        telling = [f"`{name}`" for name in rows if name != "run" and rows[name].nunique() > 1]
        return (
            f"`{self.source}` has {len(rows):,} rows at {self.x} = {show(x)}, {self.y} = "
            f"{show(y)}, and a cell shows one value. They differ in {', '.join(telling)}. Choose "
            "with `where`, add `split`, or combine them with `take`: min, max, mean or count"
        )

    def _everywhere(self, canvas: Canvas) -> Iterable[np.ndarray]:
        """The values of every panel and frame, which share their colours."""
        if not self.take:
            pieces = self.pieces(canvas.store, canvas.reads(self, self.value))
            return (column(rows, self.value) for rows in pieces)
        reads = [*canvas.reads(self, self.x, self.y, self.value), *canvas.only]
        rows = self.rows(canvas.store, reads)
        by = [
            column(rows, self.x),
            column(rows, self.y),
            *(rows[n] for n in canvas.only if n in rows),
        ]
        values = pd.Series(column(rows, self.value)).groupby(by).agg(self.take).to_numpy()
        return [np.append(values, 0) if self.take == "count" else values]

    def _numbers(self, canvas: Canvas, cells: pd.Series) -> tuple[pd.Series, dict[str, Any]]:
        from matplotlib import colormaps, colors

        floor = 0 if self.log else -np.inf
        low, high = np.inf, -np.inf
        for part in self._everywhere(canvas):
            values = pd.to_numeric(part).astype(float)
            values = values[np.isfinite(values) & (values > floor)]
            low, high = values.min(initial=low), values.max(initial=high)
        if (np.isfinite(cells) & (cells <= floor)).any():
            canvas.key.notes.append("Values of zero or less have no place on a logarithmic scale.")
        cells = cells.where(np.isfinite(cells) & (cells > floor))
        if low > high:
            return cells, {}
        size = max(abs(low), abs(high))
        if high - low <= _NOISE * size:  # or the colours would magnify rounding
            low, high = low - (size or 1) / 10, high + (size or 1) / 10
        name, first, last = _ORDERED
        if size and min(-low, high) > _NOISE * size:
            # Zero takes the pale middle, and equal sizes on either side are equally strong.
            name, first, last = _DIVERGING
            low, high = -size, size
        return cells, {
            "cmap": colors.ListedColormap(colormaps[name](np.linspace(first, last, 256))),
            "norm": (colors.LogNorm if self.log else colors.Normalize)(low, high),
        }

    def _words(self, canvas: Canvas, cells: pd.Series) -> tuple[pd.Series, dict[str, Any]]:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        found = {
            word for part in self._everywhere(canvas) for word in pd.Series(part).dropna().unique()
        }
        if len(found) > len(_WORD_COLOURS):
            raise Refusal(
                f"`{self.value}` holds {len(found)} different words, and a heatmap can tell "
                f"{len(_WORD_COLOURS)} apart; choose some with `where`"
            )
        contents, words = canvas.contents(self), sorted(found, reverse=True)
        for word, colour in zip(words, _WORD_COLOURS, strict=False):
            if isinstance(word, str):
                label = contents.roles.get("words", {}).get(self.value, {}).get(word, word)
            else:
                label = f"{self._heading(contents)}: {'yes' if word else 'no'}"
            canvas.enlist(capitalised(label), Patch(facecolor=colour))
        look = {"cmap": ListedColormap(_WORD_COLOURS), "vmin": 0, "vmax": len(_WORD_COLOURS)}
        return cells.map({word: index + 0.5 for index, word in enumerate(words)}), look

    def _heading(self, contents: Contents) -> str:
        if self.label or self.take == "count":
            return self.label or "Number found"
        heading = contents.heading(self.value)
        return f"{_TAKEN[self.take]}: {heading}" if self.take else heading


def _hatch_gaps(canvas: Canvas, mesh: Any, meaning: str) -> None:
    """Hatching lies under the cells, and shows through the empty ones."""
    from matplotlib.patches import Rectangle

    corners = mesh.get_coordinates()
    look: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": style.PALE,
        "hatch": "////",
        "linewidth": 0,
    }
    under = Rectangle(corners[0, 0], *(corners[-1, -1] - corners[0, 0]), zorder=0.3, **look)
    canvas.enlist(meaning, canvas.ax.add_patch(under))
