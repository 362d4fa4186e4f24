"""Numbers looked up in result tables, for claims and for prose."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from harvestlab.model.codegen import calculate
from harvestlab.results.catalogue import Catalogue
from harvestlab.results.selection import Selection, check_column, column, needed
from harvestlab.results.store import Store
from harvestlab.study.fields import Number, Text
from harvestlab.study.scope import Scope

_MOST_VALUES = 1000  # kept from one look-up, which could otherwise quote a whole table


@dataclass
class Answer:
    """`values` is empty where the look-up failed, and `caveat` then says why."""

    values: list[Any]
    caveat: str = ""


class Lookup(Selection):
    """Without `from`, the value is an expression of the study's other values."""

    source: str = Field(default="", alias="from")
    value: Text = ""
    at: Annotated[dict[str, Number], Field(max_length=1)] = Field(default={})
    largest: Text = ""
    smallest: Text = ""
    take: Literal["each", "first", "last", "min", "max", "mean", "sum", "count"] = "each"

    def check(self, catalogue: Catalogue, values: Collection[str], scope: Scope) -> None:
        columns = self.check_source(catalogue, scope)[1] if self.source else []
        if not self.value and (self.take != "count" or not self.source):
            scope.refuse("`value` is missing; name a column, or write an expression")
        for key in ("value", "largest", "smallest"):
            if getattr(self, key):
                check_column(getattr(self, key), [*columns, *values], scope.at(key))
        for name in self.at:
            scope.at("at", name).known("column", name, columns)

    def answer(self, store: Store, known: Mapping[str, Answer]) -> Answer:
        columns = []
        if self.source:
            entry, table = store.resolve(self.source)
            columns = store.catalogue[entry].columns(table)
        texts = filter(None, (self.value, self.largest, self.smallest))
        used = [name for text in texts for name in needed(text, columns)]
        borrowed = [known[name] for name in used if name not in columns]
        if any(len(a.values) != 1 or isinstance(a.values[0], str) for a in borrowed):
            return Answer([], "a value that it uses is not a single number")
        extra = {name: known[name].values[0] for name in used if name not in columns}
        caveat = next((answer.caveat for answer in borrowed if answer.caveat), "")
        if not self.source:
            return _answer([calculate(self.value, extra)], caveat)
        rows = self.rows(store, [*used, *self.at, "identified"])
        for ranking, sign in ((self.largest, 1), (self.smallest, -1)):
            if ranking:
                scores = pd.to_numeric(pd.Series(column(rows, ranking, extra)), errors="coerce")
                rows = rows.loc[(sign * scores).dropna().nlargest(1).index].reset_index(drop=True)
        if "identified" in rows and pd.api.types.is_bool_dtype(rows["identified"]):
            caveat = caveat if rows["identified"].all() else "not identified"
        found = pd.Series(column(rows, self.value, extra) if self.value else np.ones(len(rows)))
        arithmetic = self.at or self.take in ("min", "max", "mean", "sum")
        if arithmetic and not pd.api.types.is_numeric_dtype(found):
            return Answer([], f"`{self.value}` is not a number")
        for name, wanted in self.at.items():
            runs = rows.groupby("run").indices.values() if "run" in rows else [rows.index]
            found = pd.Series(
                [_between(rows[name][i], found[i], wanted) for i in runs], dtype=float
            )
        if self.take in ("count", "sum"):
            return _answer(
                [found.count() if self.take == "count" else found.sum(skipna=False)], caveat
            )
        if found.empty:
            return Answer([], "no row matches")
        if self.take in ("min", "max", "mean"):
            return _answer([getattr(found, self.take)(skipna=False)], caveat)
        return _answer(
            {"first": found[:1], "last": found[-1:]}.get(self.take, found[:_MOST_VALUES]), caveat
        )


def _between(x: pd.Series, y: pd.Series, wanted: float) -> float:
    """Linear interpolation, and NaN outside the rows. At an event it is the value after."""
    places = pd.to_numeric(x, errors="coerce").to_numpy(float)
    order = np.argsort(places, kind="stable")
    if not len(order):
        return np.nan
    return np.interp(wanted, places[order], y.to_numpy(float)[order], left=np.nan, right=np.nan)


def _answer(found: Any, caveat: str) -> Answer:
    if any(pd.isna(value) for value in found):
        return Answer([], "the table has no value there")
    return Answer([value if isinstance(value, str) else float(value) for value in found], caveat)
