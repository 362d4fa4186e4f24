"""Numbers looked up in result tables, for claims and for prose."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag

from harvestlab.model.codegen import calculate
from harvestlab.results.catalogue import Catalogue
from harvestlab.results.draws import DRAW, quantiles
from harvestlab.results.selection import Selection, check_column, column, needed
from harvestlab.results.store import Store
from harvestlab.study.fields import Number, Schema, Text
from harvestlab.study.scope import Scope

MOST_VALUES = 1000  # kept from one look-up, which could otherwise quote a whole table
# How each summary is made of the rows of a piece, and then of the pieces.
_COMBINED = {"min": "min", "max": "max", "mean": "sum", "sum": "sum", "count": "sum"}


class _NotNumbers(Exception):
    """Arithmetic was asked of a column of words."""


# Columns that vouch for a row, and what a value from a row without that is marked as.
_DOUBTS = {"usable": "not to be used", "identified": "not identified"}


@dataclass
class Answer:
    """`values` is empty where the look-up failed, and `caveat` then says why.

    Of many values only the first are kept. `extremes` are the least and the greatest of the rest:
    if both of those pass a claim's test, so does every one between.
    """

    values: list[Any]
    caveat: str = ""
    left_out: int = 0
    extremes: list[Any] = field(default_factory=list)


class Quantile(Schema):
    quantile: Annotated[Number, Field(ge=0, le=1)]


Take = Annotated[
    Annotated[
        Literal["each", "first", "last", "min", "max", "mean", "median", "sum", "count"],
        Tag("<word>"),
    ]
    | Annotated[Quantile, Tag("<quantile>")],
    Discriminator(lambda take: "<quantile>" if isinstance(take, dict | Quantile) else "<word>"),
]


class Lookup(Selection):
    """Without `from`, the value is an expression of the study's other values."""

    source: str = Field(default="", alias="from")
    value: Text = ""
    at: Annotated[dict[str, Number], Field(max_length=1)] = Field(default={})
    largest: Text = ""
    smallest: Text = ""
    take: Take = "each"

    @property
    def _level(self) -> float | None:
        """Of the quantile to take, if that is what `take` asks for."""
        if isinstance(self.take, Quantile):
            return self.take.quantile
        return 0.5 if self.take == "median" else None

    def check(self, catalogue: Catalogue, values: Collection[str], scope: Scope) -> None:
        columns = self.check_source(catalogue, scope)[1] if self.source else []
        if not self.value and (self.take != "count" or not self.source):
            scope.refuse("`value` is missing; name a column, or write an expression")
        for key in ("value", "largest", "smallest"):
            if getattr(self, key):
                check_column(getattr(self, key), [*columns, *values], scope.at(key))
        for name in self.at:
            scope.at("at", name).known("column", name, columns)

    def answer(self, store: Store, known: Mapping[str, Answer], most: int = MOST_VALUES) -> Answer:
        """The table is read in pieces, of which only what the answer needs is kept."""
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
        pieces = self.pieces(store, [*used, *self.at, *_DOUBTS, DRAW])
        draws = store.catalogue[entry].draws
        seen: set[int] = set()
        if draws and DRAW in columns and DRAW not in self.where and self._level is not None:
            pieces = _noting_draws(pieces, seen)
        for ranking, sign in ((self.largest, 1), (self.smallest, -1)):
            if ranking:
                winners = pd.concat([_best(rows, ranking, sign, extra) for rows in pieces])
                pieces = iter([_best(winners, ranking, sign, extra)])
        doubts: list[str] = []
        found = self._found(pieces, extra, doubts)
        values = self._interpolated(found) if self.at else (x["value"] for x in found)
        try:
            level = self._level
            answer = self._taken(values, most) if level is None else _ranked(values, level)
        except _NotNumbers:
            return Answer([], f"`{self.value}` is not a number")
        if not answer.values:
            return answer
        absent = f"only {len(seen):,} of {draws:,} draws have a row" * (0 < len(seen) < draws)
        doubt = store.caveat(entry) or [caveat, *doubts][-1]
        return replace(answer, caveat="; ".join(filter(None, [doubt, absent, answer.caveat])))

    def _found(
        self, pieces: Iterable[pd.DataFrame], extra: dict[str, Any], doubts: list[str]
    ) -> Iterator[pd.DataFrame]:
        """Each row's `value`, and for `at` its `run` and `place`. Adds to `doubts` on the way."""
        for rows in pieces:
            for name, doubt in _DOUBTS.items():
                if name in rows and pd.api.types.is_bool_dtype(rows[name]) and not rows[name].all():
                    doubts.append(doubt)
            found = pd.DataFrame(
                {"value": column(rows, self.value, extra) if self.value else np.ones(len(rows))}
            )
            arithmetic = self.at or self.take not in ("each", "first", "last", "count")
            if arithmetic and not pd.api.types.is_numeric_dtype(found["value"]):
                raise _NotNumbers
            for name in self.at:
                found["place"] = pd.to_numeric(rows[name], errors="coerce").to_numpy(float)
                found["run"] = rows["run"].to_numpy() if "run" in rows else 0
            yield found

    def _interpolated(self, pieces: Iterable[pd.DataFrame]) -> Iterator[pd.Series]:
        """A value for each run. A run's rows are together, but may go on in the next piece."""
        (wanted,), unfinished = self.at.values(), None
        for rows in (rows for rows in pieces if len(rows)):
            rows = _around(pd.concat([unfinished, rows]), wanted)
            last = rows["run"] == rows["run"].iloc[-1]
            yield _between(rows[~last], wanted)
            unfinished = rows[last]
        if unfinished is not None:
            yield _between(unfinished, wanted)

    def _taken(self, pieces: Iterable[pd.Series], most: int) -> Answer:
        assert isinstance(self.take, str)
        count, kept, extremes = 0, list[Any](), list[Any]()
        for found in (found for found in pieces if len(found)):
            count += len(found)
            if self.take == "each":
                rest = found[most - len(kept) :]
                kept += found[: most - len(kept)].tolist()
                extremes = _extremes(pd.Series([*extremes, *_extremes(rest)]))
            elif self.take in ("first", "last"):
                kept = [found.iloc[-1]] if self.take == "last" else kept or [found.iloc[0]]
            elif self.take == "count":
                kept.append(found.count())
            else:
                kept.append(found.agg(_COMBINED[self.take], skipna=False))
        if not count and self.take not in ("count", "sum"):
            return Answer([], "no row matches")
        if self.take in _COMBINED:
            whole = pd.Series(kept, dtype=float).agg(_COMBINED[self.take], skipna=False)
            return _answer([whole / count if self.take == "mean" else whole])
        return _answer(kept, left_out=count - len(kept) if extremes else 0, extremes=extremes)


def _noting_draws(pieces: Iterable[pd.DataFrame], seen: set[int]) -> Iterator[pd.DataFrame]:
    for rows in pieces:
        seen.update(rows[DRAW].unique())
        yield rows


def _ranked(pieces: Iterable[pd.Series], level: float) -> Answer:
    """A quantile of all the rows, with a count of those that are no finite number."""
    values = np.concatenate([[], *(found.to_numpy(float, na_value=np.nan) for found in pieces)])
    if not len(values):
        return Answer([], "no row matches")
    odd = {"without a value, and left out": np.isnan(values), "infinite": np.isinf(values)}
    counted = [f"{x.sum():,} of {len(x):,} rows {how}" for how, x in odd.items() if x.any()]
    return _answer(quantiles(values, [level]).tolist(), "; ".join(counted))


def _best(rows: pd.DataFrame, ranking: str, sign: int, extra: dict[str, Any]) -> pd.DataFrame:
    scores = pd.to_numeric(pd.Series(column(rows, ranking, extra)), errors="coerce")
    return rows.iloc[(sign * scores).dropna().nlargest(1).index]


def _extremes(found: pd.Series) -> list[Any]:
    """Words have them too, by the alphabet. A gap among the values is kept as one."""
    if found.isna().any():
        return [np.nan]
    return [found.min(), found.max()] if len(found) else []


def _around(rows: pd.DataFrame, wanted: float) -> pd.DataFrame:
    """Of each run, the last row up to this place and the first beyond it."""
    rows = rows.iloc[np.lexsort([rows["place"], rows["run"]])]
    reached = rows["place"] <= wanted
    ends = [
        rows[reached].drop_duplicates("run", keep="last"),
        rows[~reached].drop_duplicates("run"),
    ]
    return pd.concat(ends).sort_values("run", kind="stable")


def _between(rows: pd.DataFrame, wanted: float) -> pd.Series:
    """Linear interpolation in each run, and NaN outside it. At an event it is the value after."""
    (x0, y0), (x1, y1) = (
        rows.drop_duplicates("run", keep=end)[["place", "value"]].to_numpy(float).T
        for end in ("first", "last")
    )
    with np.errstate(all="ignore"):
        inside = np.where((x0 < wanted) & (wanted < x1), (y1 - y0) / (x1 - x0), np.nan)
        return pd.Series(np.where(x0 == wanted, y0, inside * (wanted - x0) + y0))


def _answer(
    found: Sequence[Any], caveat: str = "", left_out: int = 0, extremes: Sequence[Any] = ()
) -> Answer:
    if any(pd.isna(value) for value in (*found, *extremes)):
        return Answer([], "the table has no value there")
    found, extremes = (
        [x if isinstance(x, str) else float(x) for x in xs] for xs in (found, extremes)
    )
    return Answer(found, caveat, left_out, extremes)
