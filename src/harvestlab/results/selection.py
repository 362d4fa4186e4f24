"""Picking rows of a result table: the `from` and `where` of figures, tables and claims."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag

from harvestlab.model.codegen import calculate
from harvestlab.results.catalogue import Catalogue, Contents, locate
from harvestlab.results.store import Store
from harvestlab.study.expressions import names, parse, walk
from harvestlab.study.fields import Number, Schema, Texts, number
from harvestlab.study.scope import Scope

_SAME_NUMBER = 1e-11  # relative; lets a written 0.3 match a sweep's 0.30000000000000004


class Bounds(Schema):
    above: Number | None = None
    below: Number | None = None


Condition = Annotated[
    Annotated[Bounds, Tag("<bounds>")] | Annotated[Texts, Tag("<values>")],
    Discriminator(lambda value: "<bounds>" if isinstance(value, dict | Bounds) else "<values>"),
]


class Selection(Schema):
    source: str = Field(alias="from")
    where: dict[str, Condition] = Field(default={})

    @property
    def entry(self) -> str:
        return self.source.partition(".")[0]

    def check_source(self, catalogue: Catalogue, scope: Scope) -> tuple[Contents, list[str]]:
        """The entry's contents, and the columns of the chosen table."""
        contents, table = locate(self.source, catalogue, scope.at("from"))
        columns = contents.columns(table)
        for column in self.where:
            scope.at("where", column).known("column", column, columns)
        return contents, columns

    def pieces(
        self, store: Store, columns: list[str] | None = None, table: str = ""
    ) -> Iterator[pd.DataFrame]:
        """The chosen rows. In another `table` of the entry, conditions apply where they can."""
        wanted = None if columns is None else [*columns, *self.where]
        for frame in store.batches(f"{self.entry}.{table}" if table else self.source, wanted):
            for column, condition in self.where.items():
                if column in frame:
                    frame = frame[_meets(frame[column], condition)]
            yield frame

    def rows(self, store: Store, columns: list[str] | None = None, table: str = "") -> pd.DataFrame:
        return pd.concat(self.pieces(store, columns, table), ignore_index=True)


def needed(expression: str, columns: list[str]) -> list[str]:
    """The names behind a column or an expression of columns."""
    return [expression] if expression in columns else list(names(parse(expression)))


def check_column(expression: str, columns: list[str], scope: Scope) -> None:
    try:
        for name in needed(expression, columns):
            scope.known("column", name, columns)
    except ValueError as error:
        scope.refuse(str(error))
    else:
        if expression not in columns:
            _check_products(expression, scope)


def _check_products(expression: str, scope: Scope) -> None:
    """`w*N` looks like a biomass, but here it would be the sum of w times the sum of N."""
    indices = {
        name: {index for index, _ in family.axes}
        for model in filter(None, scope.models.values())
        for name, family in model.families.items()
    }
    for node in walk(parse(expression)) if indices else ():
        if node.op == "*":
            left, right = ([x for x in names(side) if x in indices] for side in node.args)
            for one, other in product(left, right):
                if shared := sorted(indices[one] & indices[other]):
                    a = shared[0]
                    scope.refuse(
                        f"here `{one}` and `{other}` are each a sum over `{a}`, so this would "
                        "multiply two totals; to multiply member by member, add a term such as "
                        f"`sum({one}[{a}]*{other}[{a}], {a})` to the model, and name that"
                    )
                    return


def column(frame: pd.DataFrame, expression: str, extra: dict[str, Any] | None = None) -> np.ndarray:
    """A column, or an expression of numeric columns."""
    if expression in frame:
        return frame[expression].to_numpy()
    values = {
        name: pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if name in frame
        else (extra or {})[name]
        for name in names(parse(expression))
    }
    return np.broadcast_to(calculate(expression, values), len(frame))


def _meets(values: pd.Series, condition: Bounds | list[str]) -> np.ndarray:
    if isinstance(condition, Bounds):
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        above = -np.inf if condition.above is None else condition.above
        below = np.inf if condition.below is None else condition.below
        return (numbers > above) & (numbers < below)
    if pd.api.types.is_bool_dtype(values):
        return values.isin([text.lower() == "true" for text in condition]).to_numpy()
    if not pd.api.types.is_numeric_dtype(values):
        return values.isin(condition).to_numpy()
    found = np.zeros(len(values), dtype=bool)
    for text in condition:
        try:
            wanted = number(text)
            found |= np.isclose(values.to_numpy(dtype=float), wanted, rtol=_SAME_NUMBER, atol=0)
        except ValueError:
            continue  # a word matches no number
    return found
