"""A user's data table: its header, its columns by name, and their numbers."""

import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from harvestlab.study.faults import unknown
from harvestlab.study.sheets import (
    DataError,
    Row,
    as_number,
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
_TIME = (*YEAR, "t", "time", "day", "days", "month", "week")
_UNITS = ("t", "mt", "kt", "kg", "lb", "lbs", "tons", "tonnes", "in")
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|mean|average)s?\b", re.I)


def words(header: object) -> list[str]:
    """A header without its case, accents, punctuation and units."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", str(header))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    found = re.findall(r"[^\W_]+", text.casefold())
    while len(found) > 1 and found[-1] in _UNITS:
        found.pop()
    return found


class Table:
    """`key` is the column of years or times, which also marks the header row and the data rows."""

    def __init__(
        self,
        path: Path,
        key: str,
        named: str | None,
        usual: Collection[str],
        sheet: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.name, self._decimal = path.name, decimal
        rows, self._delimiter = read_rows(path, sheet)
        first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
        above = [i for i in range(first or 0) if sum(cell != "" for cell in rows[i][1]) > 1]
        wanted = [" ".join(words(named))] if named else usual
        keyed = [
            i for i, (_, cells) in enumerate(rows[: 50 + (first or 0)]) if _is_header(cells, wanted)
        ]
        if first is None or not (keyed or above):
            raise DataError(
                f"{self.name} needs a header row with numbers below it, such as `year,catch,index`"
            )
        top = max([i for i in keyed if i < first] or keyed[:1] or above)
        self._header_row, self.header = rows[top][0], [str(cell) for cell in rows[top][1]]
        self.key = self.column(key, named, usual)
        self.rows: list[Row] = []
        width = len(self.header)
        for row in rows[top + 1 :]:
            number, cells = row
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif (
                cells[width:]
                and self._delimiter in (",", " ")
                and any(map(is_numeric, cells[width:]))
            ):
                raise self.fault(
                    number,
                    "has more values than the header; quote numbers that contain a comma or space",
                )
            if is_numeric(cells[self.key]) or _is_faulty_data(cells, cells[self.key]):
                self.rows.append(row)

    def fault(self, row: int, message: str) -> DataError:
        return DataError(f"{self.name}, row {row}: {message}")

    def column(self, key: str, named: str | None, usual: Collection[str] = ()) -> int:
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
            problem = f"`{key}` could be any of {rivals}; name one exactly, or rename the others"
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
            if header and index != self.key and any(is_numeric(row[index]) for _, row in self.rows)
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
                else f"is not a number with `{mark}` as its decimal mark; correct it, or leave it "
                "empty if unknown"
            )
            raise self.fault(number, f"`{cell}` under `{self.header[column]}` {problem}")
        return found

    def keys(self) -> list[float]:
        """The key of each row: all present, and none twice."""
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
        cells = [row[column] for _, row in self.rows]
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


def read_forcing(
    path: Path, time: str | None, value: str | None, sheet: str | None, decimal: str | None
) -> list[tuple[float, float]]:
    table = Table(path, "time", time, _TIME, sheet, decimal)
    others = table.numeric_columns()
    column = others[0] if value is None and len(others) == 1 else table.column("value", value)
    rows = []
    for (number, cells), moment, level in zip(
        table.rows, table.keys(), table.numbers(column), strict=True
    ):
        if level is None:
            held = f"`{cells[column]}`" if is_error(cells[column]) else "empty"
            raise table.fault(
                number, f"`{table.header[column]}` is {held}; fill it in or remove the row"
            )
        rows.append((moment, level))
    return sorted(rows)


def _is_data(cells: list[object]) -> bool:
    return sum(map(is_numeric, cells)) + any(map(_is_date, cells)) > 1


def _is_faulty_data(cells: list[object], key: object) -> bool:
    """For a row whose key is no number. Totals are not data; units and notes hold no numbers."""
    if _SUMMARY.match(next(str(cell) for cell in cells if cell != "")):
        return False
    return any(map(is_numeric, cells)) or _is_date(key) or is_error(key)


def _is_header(cells: list[object], wanted: Collection[str]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) > 1 and any(" ".join(words(cell)) in wanted for cell in filled)


def _is_date(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{4}[-/]\d\d(-\d\d)?", str(cell)))
