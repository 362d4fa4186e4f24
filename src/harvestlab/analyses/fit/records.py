"""A stock's yearly catches and indices, read from the files that a study names."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from harvestlab.inference.production.likelihood import FEWEST_POINTS
from harvestlab.study.datafiles import YEAR, Table, words
from harvestlab.study.faults import unknown
from harvestlab.study.fields import DataPath, Interval, Number, Schema, Text, Texts
from harvestlab.study.sheets import DataError, is_blank

_LARGEST_YEAR = 10_000  # a larger number is something else, such as a date written 19990101
_CATCH = ("catch", "catches", "total catch", "ct", "landings", "yield", "harvest", "removals")
_STOCK = ("stock", "stock id", "stockid", "stock name", "species")
_INDEX = {"index", "cpue", "lpue", "abundance", "survey", "bt"}
_ABOUT_AN_INDEX = {
    "se",
    "cv",
    "sd",
    "var",
    "error",
    "effort",
    "lower",
    "upper",
    "low",
    "high",
    "ci",
}
_ABOUT_AN_INDEX |= {
    "log",
    "ln",
    "n",
    "id",
    "year",
    "month",
    "day",
    "days",
    "hours",
    "weight",
    "min",
    "max",
}


class Records(Schema):
    file: DataPath
    index_file: DataPath | None = None
    year: Text | None = None
    catch: Text | None = None
    index: Texts | None = None
    stock: Text | None = None
    stock_column: Text | None = None
    sheet: Text | None = None
    index_sheet: Text | None = None
    years: Interval | None = None
    decimal: Literal[".", ","] | None = None
    unit: Text = ""
    errors: dict[Text, Text] = Field(default={})
    error_file: DataPath | None = None
    timing: dict[Text, Annotated[Number, Field(ge=0, le=1)]] = Field(default={})

    def read(
        self, file: Path, index_file: Path | None, error_file: Path | None = None
    ) -> dict[str, Any]:
        """Plain data: `years`, `catch`, `unused`, `notes`; `indices`, `errors`, `timing` by name."""
        table, years = self._open(file, self.sheet)
        column = table.column("catch", self.catch, _CATCH)
        catches = dict(zip(years, table.numbers(column), strict=True))
        rows = dict(zip(years, (number for number, _ in table.rows), strict=True))
        known = [year for year, catch in catches.items() if catch is not None]
        if not known:
            raise DataError(f"{table.name} has no catches under `{table.header[column]}`")
        span = list(range(min(known), max(known) + 1))
        for year in span:
            if year not in rows:
                raise table.fault(
                    rows[min(later for later in rows if later > year)],
                    f"the year {year} is missing before this row; "
                    "add it, with 0 if nothing was caught",
                )
            if (catch := catches[year]) is None or catch < 0:
                problem = "missing" if catch is None else f"negative ({catch:g})"
                raise table.fault(
                    rows[year], f"the catch of {year} is {problem}; give it, or 0 if there was none"
                )
        if not any(catches[year] for year in span):
            raise DataError(
                f"{table.name}: every catch is 0, which says nothing of the stock's size"
            )
        if index_file or self.index_sheet:
            table, years = self._open(index_file or file, self.index_sheet)
            column = -1
        indices, unused = self._indices(table, years, span, column)
        for name in {*self.errors, *self.timing} - set(indices):
            raise DataError(unknown("index", name, indices))
        if error_file:
            table, years = self._open(error_file, None)
        errors = {}
        for name, values in indices.items():
            if error_file or name in self.errors:
                place = table.column("errors", self.errors.get(name, name))
                given = dict(zip(years, table.numbers(place), strict=True))
                errors[name] = [v and given.get(y) for y, v in zip(span, values, strict=True)]
        return {
            "years": span,
            "catch": [catches[y] for y in span],
            "indices": indices,
            "errors": errors,
            "timing": dict(self.timing),
            "unused": unused,
            "notes": [],
        }

    def _open(self, path: Path, sheet: str | None) -> tuple[Table, list[int]]:
        table = Table(path, "year", self.year, YEAR, sheet, self.decimal)
        if self.stock_column or table.matching(_STOCK):
            self._pick_stock(table)
        elif self.stock and not self.index_file:
            table.column("stock_column", None)
        years = table.keys()
        for (number, _), year in zip(table.rows, years, strict=True):
            if not year.is_integer() or abs(year) > _LARGEST_YEAR:
                raise table.fault(number, f"{year:g} is not a year; give one row per whole year")
        first, last = self.years or (-_LARGEST_YEAR, _LARGEST_YEAR)
        table.rows = [
            row for row, year in zip(table.rows, years, strict=True) if first <= year <= last
        ]
        return table, [int(year) for year in years if first <= year <= last]

    def _pick_stock(self, table: Table) -> None:
        column = table.column("stock_column", self.stock_column, _STOCK)
        names = [
            f"{c:g}" if isinstance(c := row[column], float) else str(c) for _, row in table.rows
        ]
        stocks = [name for name in dict.fromkeys(names) if not is_blank(name)]
        if self.stock is None and len(stocks) > 1:
            raise DataError(
                f"{table.name} holds {len(stocks)} stocks; choose one, as in `stock: {stocks[0]}`"
            )
        if self.stock is not None:
            if self.stock not in stocks:
                raise DataError(f"{table.name}: {unknown('stock', self.stock, stocks)}")
            table.rows = [
                row for row, name in zip(table.rows, names, strict=True) if name == self.stock
            ]

    def _indices(
        self, table: Table, years: list[int], span: list[int], catch: int
    ) -> tuple[dict[str, list[float | None]], list[str]]:
        others = [index for index in table.numeric_columns() if index != catch]
        if self.index:
            columns = [table.column("index", name) for name in self.index]
        else:
            columns = [i for i in others if _is_index(table.header[i])]
            empty = [name for name in table.header if _is_index(name)]
            if empty and not columns:
                raise DataError(f"{table.name}: `{empty[0]}` is empty, and a fit needs an index")
        if not columns:
            names = ", ".join(table.header[index] for index in others)
            raise DataError(
                f"{table.name}: no column with numbers is plainly an abundance index; "
                + (
                    f"choose under `index` from [{names}]"
                    if others
                    else "add one, or an `index_file`"
                )
            )
        indices = {}
        for column in columns:
            name = table.header[column]
            if name in indices or column in (catch, table.key):
                raise DataError(
                    f"{table.name}: the column `{name}` is used twice; rename or drop one"
                )
            values = dict(zip(years, table.numbers(column), strict=True))
            for (number, _), (year, value) in zip(table.rows, values.items(), strict=True):
                if value is not None and value <= 0:
                    raise table.fault(
                        number,
                        f"`{name}` is {value:g}, but an index must be positive; "
                        "leave it empty if unknown",
                    )
                if value is not None and year not in span:
                    raise table.fault(
                        number,
                        f"{year} has an index but its catch is missing; add the catch, "
                        f"or set `years: [{span[0]}, {span[-1]}]`",
                    )
            indices[name] = [values.get(year) for year in span]
            if (count := len(span) - indices[name].count(None)) < FEWEST_POINTS:
                raise DataError(
                    f"{table.name}: `{name}` has {count} value(s), and an index needs "
                    f"{FEWEST_POINTS}; list only the others under `index`"
                )
        return indices, [table.header[index] for index in others if index not in columns]


def _is_index(header: str) -> bool:
    # Here the brackets count: `CPUE (SE)` is no index.
    inside = set(words(header.replace("(", " ").replace("[", " "))) & {"se", "cv", "sd", "log"}
    own = {word.rstrip("0123456789") for word in words(header)}
    return bool(own & _INDEX) and not (own & _ABOUT_AN_INDEX or inside)
