"""The members of an indexed name: along their index, or changing with time or a control."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.plots.canvas import Canvas, describe, distinguishing, joined
from harvestlab.plots.layer import Layer
from harvestlab.plots.members import (
    MOST_STACKED,
    Stretch,
    is_numbered,
    paint_members,
    place_index,
    stack,
)
from harvestlab.plots.pens import ramp
from harvestlab.plots.thinning import evenly, sampled
from harvestlab.results.catalogue import Contents
from harvestlab.results.numbers import show
from harvestlab.results.selection import check_column, column, needed
from harvestlab.study.fields import Text
from harvestlab.study.models import Family
from harvestlab.study.scope import Scope

_MOST_ROWS = 6  # that are drawn along the index
_MOST_BARS = 45
_MOST_MARKED = 30  # members on a line
_MOST_CELLS = 700  # across
_OF_A_ROW = ("t", "target", "stability", "kind")  # may tell the rows of one run apart


class Structure(Layer):
    COLUMN_KEYS = ()

    of: Text = ""
    along: Text = ""
    x: Text = ""
    relative: bool = False
    look: Literal["bars", "line", "stacked", "heatmap"] | None = Field(None, alias="style")

    def _table(self, contents: Contents) -> str:
        return self.source.partition(".")[2] or next(iter(contents.tables))

    def _choices(self, contents: Contents) -> dict[str, list[str]]:
        """The members' columns of each indexed name in the table."""
        columns = set(contents.columns(self._table(contents)))
        return contents.indexed(columns)

    def defaults(self, contents: Contents) -> dict[str, str | list[str]]:
        states = [name for name in contents.shown_states if name in contents.families]
        likely = [name + ending for name in states for ending in ("", "_end", "_mean")]
        choices = self._choices(contents)
        return {"of": next((name for name in [*likely, *choices] if name in choices), "")}

    def check(self, contents: Contents, scope: Scope) -> None:
        if not (choices := self._choices(contents)):
            raise scope.at("from").give_up(
                "this kind of figure draws a name with an index, such as `N[a]`, and the table "
                "has none"
            )
        if scope.at("of").known("indexed name", self.of, choices) and self.along:
            scope.at("along").known("index", self.along, dict(self._family(contents)[1].axes))
        if self.x:
            check_column(self.x, contents.columns(self._table(contents)), scope.at("x"))
        if self.look in ("stacked", "heatmap") and not self.x:
            scope.at("style").refuse(f"`{self.look}` needs an `x`, such as `x: t`")
        if self.look in ("bars", "line") and self.x:
            scope.at("style").refuse("with `x` the style is `stacked` or `heatmap`; or drop `x`")

    def entities(self, contents: Contents) -> list[str]:
        (_, drawn), *other = self._axes(contents)
        coloured = drawn if self.x else other[0][1] if other else []
        if self.x or other:
            return [] if is_numbered(coloured) or coloured[MOST_STACKED:] else coloured
        return self.subjects(contents, self.of)

    def further_columns(self, contents: Contents) -> list[str]:
        return [*filter(None, [self.x]), *self._telling(contents), *self._members(contents)]

    def _members(self, contents: Contents) -> list[str]:
        return self._choices(contents)[self.of]

    def _telling(self, contents: Contents) -> list[str]:
        known = contents.tables[self._table(contents)]
        return [name for name in (*_OF_A_ROW, contents.roles.get("control", "")) if name in known]

    def _family(self, contents: Contents) -> tuple[str, Family]:
        name = self.of if self.of in contents.families else self.of.rpartition("_")[0]
        return name, contents.families[name]

    def _axes(self, contents: Contents) -> list[tuple[str, list[str]]]:
        """The index that is drawn, by default the longer, and then any other."""
        axes = self._family(contents)[1].axes
        return sorted(axes, key=lambda axis: (axis[0] != self.along, -len(axis[1])))

    def _values(self, rows: pd.DataFrame, contents: Contents) -> np.ndarray:
        """By row, by place on the index that is drawn, and by place on the other."""
        axes = self._family(contents)[1].axes
        values = rows[self._members(contents)].to_numpy(float)
        if self.relative:
            totals = values.sum(axis=1, keepdims=True)
            values = values / np.where(totals > 0, totals, np.nan)
        values = values.reshape(len(rows), len(axes[0][1]), -1)
        return values if self._axes(contents)[0] == axes[0] else values.swapaxes(1, 2)

    def _heading(self, contents: Contents) -> str:
        name = self._family(contents)[0]
        if self.relative:
            return f"{contents.labels.get(name, name)}, share of the total"
        if self.of.endswith("_rate") and self.of != name:
            return f"{contents.labels.get(name, name)}, rate of change"
        return contents.members_heading(name)

    def draw(self, canvas: Canvas) -> None:
        contents = canvas.contents(self)
        columns = contents.columns(self._table(contents))
        wanted = [x for text in self.further_columns(contents) for x in needed(text, columns)]
        pieces = canvas.pieces(self, "", [*wanted, *contents.swept, "branch"])
        if self.x:
            self._draw_across(canvas, self._of_one_run(canvas, pieces))
        else:
            self._draw_along(canvas, *sampled(pieces))

    def _draw_along(self, canvas: Canvas, rows: pd.DataFrame, count: int) -> None:
        contents, ax = canvas.contents(self), canvas.ax
        (index, labels), *other = self._axes(contents)
        places = place_index(ax.xaxis, labels)
        ax.set_xlabel(ax.get_xlabel() or contents.heading(index))
        ax.set_ylabel(ax.get_ylabel() or self._heading(contents))
        rows = rows.dropna(subset=self._members(contents), how="all")
        if rows.empty:
            canvas.key.notes.append("There is no such row to draw.")
            return
        if len(rows[self._members(contents)].drop_duplicates()) == 1:
            rows = rows[:1]  # such as a parameter
        if len(rows) > _MOST_ROWS:
            canvas.key.notes.append(f"{_MOST_ROWS} of the {count:,} rows are drawn, evenly picked.")
            rows = evenly(rows, _MOST_ROWS)
        parts = [f"{contents.words(name)} = {x}" if x.isdigit() else x
                 for name, own in other for x in own] or [""]  # fmt: skip
        curves = [
            (joined(self.label, label, part), (part and canvas.colour_of(part)) or colour, heights)
            for (label, colour), own in zip(
                self._looks(canvas, rows), self._values(rows, contents), strict=True
            )
            for part, heights in zip(parts, own.T, strict=True)
        ]
        few = len(curves) <= 3 and len(curves) * len(places) <= _MOST_BARS
        bars = self.look == "bars" if self.look else few or not is_numbered(labels)
        width = 0.85 * np.diff(np.sort(places)).min(initial=np.ptp(places) or 1) / len(curves)
        for number, (label, colour, heights) in enumerate(curves):
            pen = canvas.pen(label, colour, "solid" if bars else "line")
            if bars:
                beside = places + (number - (len(curves) - 1) / 2) * width
                canvas.enlist(label, ax.bar(beside, heights, width, color=pen.colour, alpha=0.85))
            else:
                marker = pen.marker if len(places) <= _MOST_MARKED else ""
                look = {"linestyle": pen.dashes, "marker": marker, "markersize": 4}
                canvas.plot(places, heights, label, color=pen.colour, **look)
        ax.update_datalim([(places[0], 0)])

    def _looks(self, canvas: Canvas, rows: pd.DataFrame) -> list[tuple[str, str]]:
        """Each row's label and colour. A label names no more than it takes to tell rows apart."""
        contents = canvas.contents(self)
        names = distinguishing(rows[[name for name in contents.swept if name in rows]])
        for name in self._telling(contents):
            within = rows.groupby(names)[name].nunique().max() if names else rows[name].nunique()
            if within > 1:
                names.append(name)
        labels = [describe(row, names, contents) for _, row in rows.iterrows()]
        if len(set(labels)) < len(labels):
            totals = rows[self._members(contents)].sum(axis=1)
            labels = [
                joined(x, f"total {show(total)}") for x, total in zip(labels, totals, strict=True)
            ]
        ordered = names and pd.api.types.is_numeric_dtype(rows[names[0]])
        return [
            (x, ramp(i, len(rows)) if ordered else canvas.colour_of(x or self.label or self.of))
            for i, x in enumerate(labels)
        ]

    def _of_one_run(self, canvas: Canvas, pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
        """The rows with the first one's settings, apart from any that `x` runs along."""
        contents = canvas.contents(self)
        across, first = canvas.reads(self, self.x), None

        def chosen() -> Iterator[pd.DataFrame]:
            nonlocal first
            for rows in pieces:
                names = [name for name in contents.swept if name in rows and name not in across]
                if len(rows):
                    first = rows[names].iloc[0] if first is None else first
                    same = (rows[names] == first).all(axis=1)
                    if not same.all():
                        canvas.key.notes.append(
                            f"Only the run with {describe(first, names, contents)} is drawn."
                        )
                    rows = rows[same]
                yield rows.assign(_row=rows.index)

        return sampled(chosen())[0]

    def _stretches(self, canvas: Canvas, rows: pd.DataFrame) -> list[Stretch]:
        """`x` in order, and the values there. Where a stock has two states, the larger is kept."""
        contents = canvas.contents(self)
        rows = rows.assign(
            _x=pd.to_numeric(column(rows, self.x), errors="coerce"),
            _size=rows[self._members(contents)].sum(axis=1),
        ).dropna(subset="_x")
        groups = [rows]
        if "branch" in rows and len(rows):
            turns = np.sign(rows["_x"].diff()).replace(0, np.nan).ffill().diff().abs() > 0
            skips = rows["_row"].diff() > rows["_row"].diff().median()  # rows that `where` left out
            breaks = turns | skips | (rows["branch"].diff() != 0)
            groups = [own for _, own in rows.groupby(breaks.cumsum())]
        found: list[Stretch] = []
        hidden = False
        for own in sorted(groups, key=lambda own: -own["_size"].mean()):
            ordered = own if self.x == "t" else own.sort_values("_size")  # the last row is kept
            free = ordered.drop_duplicates("_x", keep="last").sort_values("_x")
            hidden |= "branch" not in rows and len(free) < len(own)
            for x, _ in found:
                hidden |= free["_x"].between(x[0], x[-1], inclusive="neither").any()
                free = free[~free["_x"].between(x[0], x[-1])]
            gaps = np.searchsorted(sorted(x[0] for x, _ in found), free["_x"])
            for _, part in free.groupby(gaps):
                if len(part) > 1 or not found:
                    part = evenly(part, _MOST_CELLS)
                    found.append((part["_x"].to_numpy(), self._values(part, contents).sum(axis=2)))
        if hidden and self.x != "t":
            canvas.key.notes.append(f"Of several rows at one {self.x}, the largest is drawn.")
        return found

    def _draw_across(self, canvas: Canvas, rows: pd.DataFrame) -> None:
        contents, ax = canvas.contents(self), canvas.ax
        (index, labels), *other = self._axes(contents)
        stacked = self.look == "stacked" if self.look else len(labels) <= MOST_STACKED
        heading = self._heading(contents)
        ax.set_xlabel(ax.get_xlabel() or contents.heading(self.x))
        ax.set_ylabel(ax.get_ylabel() or (heading if stacked else contents.heading(index)))
        if not (stretches := self._stretches(canvas, rows)):
            return
        for name, _ in other:
            canvas.key.notes.append(f"Values along {index} are summed over {name}.")
        ax.margins(x=0)
        if stacked:
            stack(canvas, stretches, contents.words(index), labels)
        else:
            paint_members(canvas, stretches, labels, self.label or heading)
