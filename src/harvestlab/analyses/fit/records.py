"""A stock's yearly catches and indices, read from the files that a study names."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from harvestlab.analyses.fit import headers
from harvestlab.analyses.fit.catch_column import find_catch
from harvestlab.analyses.fit.columns import find_indices
from harvestlab.analyses.fit.index_errors import Series, offer_errors, offer_timing, read_errors
from harvestlab.analyses.fit.misgivings import note_misgivings
from harvestlab.analyses.fit.stocks import STOCK, keep_stock
from harvestlab.inference.production.likelihood import FEWEST_POINTS
from harvestlab.study.datafiles import YEAR, Table, some, words, written
from harvestlab.study.faults import unknown
from harvestlab.study.fields import DataPath, Interval, Number, Schema, Text, Texts
from harvestlab.study.sheets import DataError

_LARGEST_YEAR = 10_000  # a larger number is something else, such as a date written 19990101
_RARER_YEAR = ("time", "yy", "calendar year", "catch year", "fishing season", "rok", "vuosi")
_FROM_EFFORT = "catch per effort"  # the name of the index that `effort` makes


class Yearly(NamedTuple):
    """A table, and the year of each of its rows."""

    table: Table
    years: list[int]

    def series(self, column: int) -> Series:
        found = zip(self.years, self.table.numbers(column), strict=True)
        return {year: value for year, value in found if value is not None}

    def fault(self, year: int, message: str) -> DataError:
        return self.table.fault(self.table.rows[self.years.index(year)][0], message)


class Records(Schema):
    file: DataPath
    index_file: DataPath | None = None
    error_file: DataPath | None = None
    year: Text | None = None
    catch: Text | None = None
    index: Texts | None = None
    effort: Text | None = None
    errors: dict[Text, Text] = Field(default={})
    timing: dict[Text, Annotated[Number, Field(ge=0, le=1)]] = Field(default={})
    stock: Text | None = None
    stock_column: Text | None = None
    sheet: Text | None = None
    index_sheet: Text | None = None
    error_sheet: Text | None = None
    years: Interval | None = None
    decimal: Literal[".", ","] | None = None
    unit: Text = ""

    def read(
        self, file: Path, index_file: Path | None, error_file: Path | None = None
    ) -> dict[str, Any]:
        """Plain data: `years`, `catch`, `unused`, `notes`, and by index the three below.

        `indices` and `errors` have None for a gap. Their lists are one longer than `years` if any
        index has a value in the year after the last catch. `timing` is a share of the year.
        """
        main = self._open(file, self.sheet, is_main=True)
        apart = bool(index_file or self.index_sheet)
        own = self._open(index_file or file, self.index_sheet) if apart else main
        table = own.table
        column = (
            main.table.column("catch", self.catch) if self.catch else find_catch(main.table, apart)
        )
        catches = _catches(main, column)
        taken = None if apart else column
        columns = self._index_columns(table, taken)
        indices = {table.header[place]: _index(own, place) for place in columns}
        used = {taken, *columns}
        if self.effort:
            beside_catch = main.table.matching([" ".join(words(self.effort))])
            source = main if beside_catch else own
            place = source.table.column("effort", self.effort)
            indices[_FROM_EFFORT] = _catch_per_effort(source, place, catches)
            used.add(place if source is own else None)
        timing = _by_index("timing", self.timing, indices)
        span = _index_years(own, indices, list(catches), timing)
        of_errors = own
        if error_file or self.error_sheet:
            of_errors = self._open(error_file or index_file or file, self.error_sheet)
        places = self._error_columns(of_errors.table, indices, of_errors is not own)
        errors = {name: read_errors(*of_errors, at, name, indices[name]) for name, at in places}
        used |= {place for _, place in places if of_errors is own}
        spare = [place for place in table.numeric_columns() if place not in used]
        offer_errors(table, columns, spare, [c for c in columns if table.header[c] not in errors])
        offer_timing(*own, columns, spare, [c for c in columns if table.header[c] not in timing])
        notes = [note for source in (main, own, of_errors) for note in source.table.notes]
        return {
            "years": list(catches),
            "catch": list(catches.values()),
            "indices": {name: list(map(index.get, span)) for name, index in indices.items()},
            "errors": {name: list(map(known.get, span)) for name, known in errors.items()},
            "timing": timing,
            "unused": [table.header[place] for place in spare],
            "notes": list(dict.fromkeys(notes)),
        }

    def _open(self, path: Path, sheet: str | None, is_main: bool = False) -> Yearly:
        try:
            table = Table(path, "year", self.year, YEAR, sheet, self.decimal, _RARER_YEAR)
        except DataError:
            if is_main or not self.year:
                raise
            # `year` may name the column of the catches' table alone.
            table = Table(path, "year", None, YEAR, sheet, self.decimal, _RARER_YEAR)
        if self.stock_column or table.matching(STOCK):
            keep_stock(table, table.column("stock_column", self.stock_column, STOCK), self.stock)
        elif self.stock and not (self.index_file or self.error_file):
            table.column("stock_column", None)
        years = table.keys()
        for (number, _), year in zip(table.rows, years, strict=True):
            if not year.is_integer() or abs(year) > _LARGEST_YEAR:
                raise table.fault(number, f"{year:g} is not a year; give one row per whole year")
        first, last = self.years or (-_LARGEST_YEAR, _LARGEST_YEAR)
        kept = sorted(
            (int(year), row)
            for row, year in zip(table.rows, years, strict=True)
            if first <= year <= last
        )
        if not kept:
            within = " within `years`" if years else ""
            raise DataError(f"{table.name} has no rows of data{within}")
        table.rows = [row for _, row in kept]
        return Yearly(table, [year for year, _ in kept])

    def _index_columns(self, table: Table, catch: int | None) -> list[int]:
        if self.index:
            columns = [table.column("index", name) for name in self.index]
        elif self.effort:
            columns = []
        else:
            columns = find_indices(table, catch)
            unused = [c for c in table.numeric_columns() if c not in (catch, *columns)]
            note_misgivings(table, columns, unused)
        names = [table.header[column] for column in columns]
        for column, name in zip(columns, names, strict=True):
            if names.count(name) > 1 or column in (catch, table.key):
                raise DataError(
                    f"{table.name}: the column `{name}` is used twice; rename or drop one"
                )
            if words(name) == ["effort"]:
                table.note(
                    f"`{name}` is fitted as an index, but effort does not measure abundance; to "
                    f"use catch over effort, write `effort: {written(name)}` instead"
                )
            elif headers.says(name, headers.ERROR):
                table.note(f"`{name}` is fitted as an index, but is headed like an index's errors")
        return columns

    def _error_columns(
        self, table: Table, indices: dict[str, Series], apart: bool
    ) -> list[tuple[str, int]]:
        """A table of errors alone has the indices' headers, unless `errors` gives others."""
        named = _by_index("errors", self.errors, indices)
        filled = {table.header[place].casefold(): place for place in table.numeric_columns()}
        found, without = [], []
        for name in indices:
            if name in named:
                found.append((name, table.column("errors", named[name])))
            elif apart and name.casefold() in filled:
                found.append((name, filled[name.casefold()]))
            elif apart:
                without.append(name)
        if without and not found:
            example = next((table.header[place] for place in filled.values()), "its column")
            raise DataError(
                f"{table.name} has no errors headed like an index; name them, as in "
                f"`errors: {{{written(without[0])}: {written(example)}}}`"
            )
        if without:
            table.note(f"it has no column for {written(without)}, whose errors are left unknown")
        return found


def _by_index(key: str, given: dict[str, Any], indices: dict[str, Series]) -> dict[str, Any]:
    """The same mapping, with each index spelled as its header is."""
    found = {}
    for name, value in given.items():
        alike = [name] if name in indices else [x for x in indices if words(x) == words(name)]
        if len(alike) != 1:
            raise DataError(f"`{key}` names an {unknown('index', name, indices)}")
        found[alike[0]] = value
    return found


def _catches(source: Yearly, column: int) -> Series:
    table, catches = source.table, source.series(column)
    if not catches:
        raise DataError(f"{table.name} has no catches under `{table.header[column]}`")
    for year in range(min(catches), max(catches) + 1):
        if year not in catches and year not in source.years:
            raise source.fault(
                min(later for later in source.years if later > year),
                f"the year {year} is missing before this row; add it, with 0 if nothing was caught",
            )
        if (catch := catches.get(year)) is None or catch < 0:
            problem = "missing" if catch is None else f"negative ({catch:g})"
            raise source.fault(
                year, f"the catch of {year} is {problem}; give it, or 0 if there was none"
            )
    if not any(catches.values()):
        raise DataError(f"{table.name}: every catch is 0, which says nothing of the stock's size")
    return catches


def _index(source: Yearly, column: int) -> Series:
    index = source.series(column)
    for year, value in index.items():
        if value <= 0:
            raise source.fault(
                year,
                f"`{source.table.header[column]}` is {value:g}, but an index must be positive; "
                "leave it empty if unknown",
            )
    return index


def _catch_per_effort(source: Yearly, column: int, catches: Series) -> Series:
    efforts = source.series(column)
    for year, effort in efforts.items():
        if effort < 0 or (effort == 0 and catches.get(year)):
            raise source.fault(
                year, f"an effort of {effort:g} takes no catch; leave it empty if unknown"
            )
    if idle := [year for year, effort in efforts.items() if effort and not catches.get(year)]:
        source.table.note(f"there is effort but no catch, and so no index, in {some(idle)}")
    return {year: catches[year] / effort for year, effort in efforts.items() if catches.get(year)}


def _index_years(
    source: Yearly, indices: dict[str, Series], years: list[int], timing: dict[str, float]
) -> list[int]:
    """The catches tell the biomass up to the start of the year after the last one."""
    first, after = years[0], years[-1] + 1
    late = [name for name, index in indices.items() if after in index and timing.get(name)]
    longer = not late and any(after in index for index in indices.values())
    span = years + [after] * longer
    for name, index in indices.items():
        if outside := [year for year in index if not first <= year <= after - (name in late)]:
            why = ", and `timing` puts it after the start of that year" * (outside[0] == after)
            raise source.fault(
                outside[0],
                f"{outside[0]} has an index but its catch is missing{why}; add the catch, "
                f"or set `years: [{first}, {span[-1]}]`",
            )
    for name, index in indices.items():
        if len(index) < FEWEST_POINTS:
            others = [x for x in indices if len(indices[x]) >= FEWEST_POINTS and x != _FROM_EFFORT]
            remedy = (
                f"to go without it, write `index: {written(others)}`" if others else "add years"
            )
            raise DataError(
                f"{source.table.name}: `{name}` has {len(index)} value(s), and an index needs "
                f"{FEWEST_POINTS}; {remedy}"
            )
    return span
