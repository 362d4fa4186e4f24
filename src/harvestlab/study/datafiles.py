"""A user's data table: its header, its columns by name, and their numbers."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from harvestlab.study.faults import unknown
from harvestlab.study.layout import (
    blocks,
    continues,
    holds_values,
    is_calendar_time,
    is_data,
    is_row,
    unmarked,
    with_header,
)
from harvestlab.study.sheets import (
    DataError,
    Row,
    as_number,
    commented_rows,
    is_blank,
    is_error,
    is_numeric,
    read_rows,
)

YEAR = (
    "year",
    "years",
    "yr",
    "fishing year",
    "season",
    "jahr",
    "annee",
    "ano",
    "anno",
    "jaar",
    "ar",
)
_UNITS = ("t", "mt", "kt", "kg", "lb", "lbs", "tons", "tonnes", "in")
_MOST_SHOWN = 3  # of the cells or rows that a note lists
_HEADER_REACH = 50  # rows below the first numbers in which the header may still be found
NO_DATES = (
    "looks like a date or a time of day, and those are not read; use a column of plain numbers, "
    "such as days since the first sample, or years with a fraction"
)


def words(header: object) -> list[str]:
    """A header without its case, accents, punctuation and units."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", str(header))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    found = re.findall(r"[^\W_]+", text.casefold())
    while len(found) > 1 and found[-1] in _UNITS:
        found.pop()
    return found


def written(names: str | Iterable[str]) -> str:
    """A header, or a list of them, as it must be typed in a study, inside braces or not."""
    if not isinstance(names, str):
        return f"[{', '.join(map(written, names))}]"
    plain = re.fullmatch(r"\w[\w ./()%-]*", names) and names.casefold() != "null"
    return names if plain else json.dumps(names, ensure_ascii=False)


def some(items: Iterable[object]) -> str:
    found = list(map(str, items))
    more = f" and {len(found) - _MOST_SHOWN} more" if found[_MOST_SHOWN:] else ""
    return ", ".join(found[:_MOST_SHOWN]) + more


class Table:
    """The header and the rows of data in a file.

    `key` is the study's key for the column of years or times. That column is the one `named`, or
    else has a `usual` header or, failing that, a `rarer` one; it also marks the header row. Where
    `key` is None there is no such column, and `usual` holds any headers that are expected.
    Whoever reads a table must show its `notes`.
    """

    def __init__(
        self,
        path: Path,
        key: str | None,
        named: str | None,
        usual: Collection[str],
        sheet: str | None = None,
        decimal: str | None = None,
        rarer: Collection[str] = (),
    ) -> None:
        self._set_up(path, decimal)
        rows, self._delimiter = read_rows(path, sheet)
        comments = commented_rows(path, self._delimiter)
        rows = with_header(rows, comments)
        top = self._find_header(rows, [[" ".join(words(named))]] if named else [usual, rarer])
        self._header_row, self.header = rows[top][0], [str(cell) for cell in rows[top][1]]
        self.key = (
            self.column(key, named, usual if self.matching(usual) else rarer) if key else None
        )
        self._set_aside([row for row in rows[:top] if is_data(row[1])], "above the header")
        self._take(rows[top + 1 :])
        if hidden := [number for number, cells in comments if is_row(cells, self.key)]:
            self.note(f"a `#` keeps the numbers in row {some(hidden)} from being read")

    def _set_up(self, path: Path, decimal: str | None) -> None:
        self.name, self._decimal = path.name, decimal
        self.rows: list[Row] = []
        self.notes: list[str] = []
        self.left_out: list[int] = []  # the rows with numbers that are no part of the table

    def _find_header(self, rows: list[Row], choices: list[Collection[str]]) -> int:
        first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
        if first is not None:
            for wanted in choices:
                searched = rows[: first + _HEADER_REACH]
                keyed = [i for i, (_, cells) in enumerate(searched) if _is_header(cells, wanted)]
                if keyed:
                    return max([i for i in keyed if i < first] or keyed[:1])
            if above := [i for i in range(first) if sum(cell != "" for cell in rows[i][1]) > 1]:
                return above[-1]
        for number, cells in rows:
            if (dates := list(filter(is_calendar_time, cells))) and any(map(is_numeric, cells)):
                raise self.fault(number, f"`{dates[0]}` {NO_DATES}")
        raise DataError(
            f"{self.name} needs a header row with numbers below it, such as `year,catch,index`"
        )

    def _take(self, rows: list[Row]) -> None:
        width, key = len(self.header), self.key
        for _, cells in rows:
            cells += [""] * (width - len(cells))
        filled = {
            number
            for number, cells in rows
            if holds_values(cells, key) or (key is not None and is_error(cells[key]))
        }
        own, below = True, []
        for headings, run in blocks(rows, filled):
            # A header may be repeated, as on each printed page; another one starts another table.
            for _, cells in headings if self.rows else ():
                if _is_header(cells, [" ".join(words(self.header[key or 0]))]):
                    own = [str(cell).casefold() for cell in cells[:width]] == [
                        header.casefold() for header in self.header
                    ]
            if not self.rows or (own and continues(self.rows[-1][1], run, key, bool(headings))):
                self.rows += run
            else:
                below += run
        self._set_aside(below, "below the table and not like it")
        self._refuse_overflow()

    def _refuse_overflow(self) -> None:
        width = len(self.header)
        for number, cells in self.rows if self._delimiter in (",", " ") else ():
            if any(map(is_numeric, cells[width:])):
                raise self.fault(
                    number,
                    "has more values than the header; quote numbers that contain a comma or space",
                )

    def _set_aside(self, rows: list[Row], where: str) -> None:
        if rows:
            first, last = rows[0][0], rows[-1][0]
            self.left_out += [number for number, _ in rows]
            which = f"row {first}" if first == last else f"rows {first} to {last}"
            self.note(f"the numbers in {which}, {where}, were not read")

    def note(self, message: str) -> None:
        if (sentence := f"{self.name}: {message}.") not in self.notes:
            self.notes.append(sentence)

    def fault(self, row: int, message: str) -> DataError:
        return DataError(f"{self.name}, row {row}: {message}")

    def column(
        self, key: str, named: str | None, usual: Collection[str] = (), likeliest: int | None = None
    ) -> int:
        """The column that the study names under `key`, or else the only one with a usual name."""
        if named is None:
            found = self.matching(usual)
        else:
            found = [i for i, header in enumerate(self.header) if header == named]
            found = found or [
                i for i, h in enumerate(self.header) if h.casefold() == named.casefold()
            ]
            found = found or self.matching([" ".join(words(named))])
        if len(found) == 1:
            return found[0]
        headers = [header for header in self.header if header]
        if found:
            rivals = ", ".join(f"`{self.header[i]}`" for i in found)
            problem = (
                f"`{key}` could be any of {rivals}; name one exactly, as in "
                f"`{key}: {written(self.header[likeliest or found[0]])}`, or rename the others"
            )
        elif named:
            problem = unknown("column", named, headers)
        else:
            problem = (
                f"no column is plainly the {key}; add `{key}:` with one of {', '.join(headers)}"
            )
        raise self.fault(self._header_row, problem)

    def matching(self, names: Collection[str]) -> list[int]:
        return [
            i for i, header in enumerate(self.header) if header and " ".join(words(header)) in names
        ]

    def numeric_columns(self) -> list[int]:
        return [
            index
            for index, header in enumerate(self.header)
            if header
            and index != self.key
            and any(is_numeric(unmarked(row[index])) for _, row in self.rows)
        ]

    def numbers(self, column: int) -> list[float | None]:
        """A value per row, or None where the cell is blank."""
        readings = self._readings(column, self._decimal or ".,")
        found, *others = readings.values()
        mark = next(iter(readings))
        if others and others[0] != found:
            number, cells = next(
                row for row, a, b in zip(self.rows, found, others[0], strict=True) if a != b
            )
            mark = self._settle(number, cells[column])
            found = readings[mark]
        # A workbook's failed formula is a gap, such as the catch rate of a year without effort.
        gaps = not self._delimiter and column != self.key
        for (number, cells), value in zip(self.rows, found, strict=True):
            if value is not None or is_blank(cell := cells[column]) or (gaps and is_error(cell)):
                continue
            problem = (
                "is a spreadsheet's error; mend its formula, or remove the row"
                if is_error(cell)
                else NO_DATES
                if is_calendar_time(cell)
                else f"is not a number with `{mark}` as its decimal mark; correct it, or leave it "
                "empty if unknown"
            )
            raise self.fault(number, f"`{cell}` under `{self.header[column]}` {problem}")
        marked = [
            f"`{cell}` as {value:.15g}"
            for (_, cells), value in zip(self.rows, found, strict=True)
            if value is not None and not is_numeric(cell := cells[column])
        ]
        if marked:
            self.note(f"under `{self.header[column]}`, read {some(marked)}")
        return found

    def glance(self, column: int) -> list[float | None]:
        """A column's likely values, to judge what it is by. Nothing is refused or noted."""
        return next(iter(self._readings(column, self._decimal or ".,").values()))

    def keys(self) -> list[float]:
        """The key of each row: all present, and none twice."""
        assert self.key is not None
        seen: dict[float, int] = {}
        header = self.header[self.key]
        for (number, _), value in zip(self.rows, self.numbers(self.key), strict=True):
            if value is None:
                raise self.fault(number, f"`{header}` is empty; fill it in or remove the row")
            if value in seen:
                raise self.fault(
                    number, f"{header} {value:g} repeats row {seen[value]}; keep one row for each"
                )
            seen[value] = number
        return list(seen)

    def _readings(self, column: int, marks: str = ".,") -> dict[str, list[float | None]]:
        """The column's values, by each decimal mark under which most of it reads as numbers."""
        cells = [unmarked(row[column], column == self.key) for _, row in self.rows]
        read = {mark: [as_number(cell, mark) for cell in cells] for mark in marks}
        fewest = min(values.count(None) for values in read.values())
        return {mark: values for mark, values in read.items() if values.count(None) == fewest}

    def _settle(self, row: int, cell: str) -> str:
        """The mark for a value like 1,234: as in the other columns, or as the format implies."""
        elsewhere = {min(m) for m in map(self._readings, self.numeric_columns()) if len(m) == 1}
        if len(elsewhere) == 1:
            return elsewhere.pop()
        if not elsewhere and self._delimiter == "," and "," not in cell:
            return "."
        raise self.fault(
            row,
            f"`{cell}` could have a decimal mark or a thousands separator; "
            'say which is the decimal mark with `decimal: "."` or `decimal: ","`',
        )


def _is_header(cells: list[object], wanted: Collection[str]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) > 1 and any(" ".join(words(cell)) in wanted for cell in filled)
