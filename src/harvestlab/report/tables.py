"""A table as a study file asks for it, and as the page shows it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.report.embedding import csv_address
from harvestlab.report.mathml import matrix, symbol
from harvestlab.report.prose import Prose
from harvestlab.results.catalogue import Catalogue, Contents
from harvestlab.results.numbers import sampled, show
from harvestlab.results.selection import Selection
from harvestlab.results.spreadsheet import as_csv
from harvestlab.results.store import Store
from harvestlab.study.fields import Count, Text
from harvestlab.study.scope import Scope

_MOST_SHOWN, _MOST_OFFERED = 60, 5000
_DIGITS = 4


@dataclass
class Shown:
    headings: list[Any]
    numeric: list[bool]
    rows: list[list[Any]]
    flagged: list[bool]
    total: int
    download: str  # a data address, or empty if the table is too long to embed


class Table(Selection):
    """Rows of a result table, or with `values` a list of named values under their labels."""

    source: str = Field(default="", alias="from")
    caption: Text = ""
    text: Text = ""
    columns: list[str] = Field(default=[])
    headings: dict[str, Text] = Field(default={})
    spread: str = ""
    digits: Annotated[Count, Field(le=15)] = _DIGITS
    values: dict[Text, str] = Field(default={})

    def check(self, catalogue: Catalogue, values: Collection[str], scope: Scope) -> None:
        if bool(self.source) == bool(self.values):
            raise scope.give_up("give either `from`, naming an entry, or `values`")
        for label, name in self.values.items():
            scope.at("values", label).known("value", name, values)
        if self.source:
            columns = self.check_source(catalogue, scope)[1]
            for key in ("columns", "headings"):
                for name in getattr(self, key):
                    scope.at(key).known("column", name, columns)
            if (
                self.spread
                and scope.at("spread").known("column", self.spread, columns)
                and len(self.columns) != 2
            ):
                scope.at("spread").refuse(
                    "needs two `columns`: one for the rows, one for the cells"
                )

    def shown(self, store: Store, prose: Prose) -> Shown:
        if self.values:
            pairs = [
                (label, value)
                for label, name in self.values.items()
                for value in prose.values[name][0]
            ]
            rows = [
                [prose.text(label), prose.quote(name, self.digits)]
                for label, name in self.values.items()
            ]
            frame = pd.DataFrame(pairs, columns=["quantity", "value"])
            return Shown(
                ["Quantity", "Value"],
                [False, True],
                rows,
                [False] * len(rows),
                len(rows),
                _download(frame),
            )
        contents, total, pieces = store.catalogue[self.entry], 0, []
        for piece in self.pieces(store):
            pieces.append(piece[: max(_MOST_OFFERED - total, 0)])
            total += len(piece)
        everything = pd.concat(pieces, ignore_index=True)
        table = store.resolve(self.source)[1]
        own = contents.tables[table]
        chosen = self.columns or _worth_showing(everything[contents.brief(own, table)])
        frame = everything[list(dict.fromkeys(chosen))]
        headings = [self._heading(name, contents, prose) for name in frame]
        if self._lists_jacobians(list(frame), everything, contents):
            download = _download(everything[own]) if total <= _MOST_OFFERED else ""
            return self._matrices(frame, everything, contents, prose, total, download)
        if self.spread and len(frame.columns) == 2:
            row, cell = frame.columns
            frame = everything.groupby([row, self.spread], sort=False)[cell].first()
            frame = frame.unstack(sort=False).reset_index()
            label = contents.labels.get(self.spread, self.spread)
            spread = [
                x if isinstance(x, str) else f"{label} = {show(x)}" for x in frame.columns[1:]
            ]
            headings = [headings[0], *spread]
            total = len(frame) if total <= _MOST_OFFERED else total
        cells = [self._cells(name, frame, everything, contents) for name in frame]
        doubtful = (
            everything["identified"].eq(False)
            if "identified" in own and not self.spread
            else pd.Series(False, frame.index)
        )
        offered = frame if self.spread else everything[list(dict.fromkeys([*own, *frame]))]
        return Shown(
            headings,
            [frame[name].dtype.kind in "fi" for name in frame],
            [list(row) for row in zip(*cells, strict=True)],
            doubtful[:_MOST_SHOWN].tolist(),
            total,
            _download(offered) if total <= _MOST_OFFERED else "",
        )

    def _heading(self, column: str, contents: Contents, prose: Prose) -> str:
        return prose.text(self.headings.get(column, "")) or _named(column, contents)

    def _lists_jacobians(self, shown: list[str], rows: pd.DataFrame, contents: Contents) -> bool:
        """Whether whole matrices are asked for, and not just some of their rows or columns."""
        parts = {f"by_{state}" for state in contents.states}
        return (
            "rate_of" in rows
            and parts <= set(shown)
            and not self.spread
            and not {"rate_of", *parts} & set(self.where)
        )

    def _matrices(
        self,
        frame: pd.DataFrame,
        everything: pd.DataFrame,
        contents: Contents,
        prose: Prose,
        total: int,
        download: str,
    ) -> Shown:
        """A row for each equilibrium, with its Jacobian in one cell."""
        size, parts = len(contents.states), [f"by_{state}" for state in contents.states]
        places = frame.drop(columns=["rate_of", *parts], errors="ignore")[::size]
        cells = [self._cells(name, places, everything[::size], contents) for name in places]
        entries = frame[parts][: _MOST_SHOWN * size].to_numpy()
        matrices = [
            matrix([[show(x, self.digits) for x in row] for row in entries[first : first + size]])
            for first in range(0, len(entries), size)
        ]
        return Shown(
            [*(self._heading(name, contents, prose) for name in places), "Jacobian"],
            [*(places[name].dtype.kind in "fi" for name in places), False],
            [list(row) for row in zip(*cells, matrices, strict=True)],
            [False] * len(matrices),
            total // size,
            download,
        )

    def _cells(
        self, name: Any, frame: pd.DataFrame, everything: pd.DataFrame, contents: Contents
    ) -> list[str]:
        values = frame[name][:_MOST_SHOWN]
        if values.dtype.kind == "b":
            return ["yes" if value else "no" for value in values]
        measured = self.columns[1] if self.spread and name != self.columns[0] else name
        if self.digits == _DIGITS and (kind := contents.roles.get("sampled", {}).get(measured)):
            return [sampled(value, kind) for value in values]
        cells = [show(None if pd.isna(value) else value, self.digits) for value in values]
        if name == "quantity":
            return [_named(cell, contents) for cell in cells]
        if name == "production" and values.dtype.kind != "f":
            return [cell.title() for cell in cells]  # the curves are named after people
        if name == "method":
            return [contents.roles.get("methods", {}).get(cell, cell) for cell in cells]
        if words := contents.roles.get("words", {}).get(name):
            return [words.get(cell, cell) for cell in cells]
        if (partner := _imaginary(name)) in everything:
            parts = np.nan_to_num(everything[partner])
            return [
                f"{cell} {'−' if part < 0 else '+'} {show(abs(part), self.digits)}i"
                if part
                else cell
                for cell, part in zip(cells, parts, strict=False)
            ]
        return cells


def _named(column: str, contents: Contents) -> str:
    """Its label, or else its symbol, typeset as in the equations."""
    if contents.words(column) != column or "_" not in column:
        return contents.heading(column)
    unit = contents.unit(column)
    return symbol(column) + (f" ({unit})" if unit else "")


def _imaginary(name: Any) -> str | None:
    return name.removesuffix("_re") + "_im" if str(name).endswith("_re") else None


def _worth_showing(frame: pd.DataFrame) -> list[str]:
    """Not the bookkeeping, nor empty columns, nor imaginary parts, which join their real ones."""
    hidden = {"run", "equilibrium_id", *map(_imaginary, frame)}
    empty = {
        name for name in frame if len(frame) and (frame[name].isna() | frame[name].eq("")).all()
    }
    return [name for name in frame if name not in hidden | empty] or list(frame)


def _download(frame: pd.DataFrame) -> str:
    return csv_address(as_csv(frame))
