"""CSV, TSV and spreadsheet files as rows of cells, and cells as numbers."""

import csv
import datetime
import io
import math
import re
import unicodedata
from pathlib import Path
from typing import Any

from harvestlab.study.faults import unknown
from harvestlab.study.text import decode

Row = tuple[int, list[Any]]  # its number in the file, and its cells

_MOST_BYTES = 50_000_000
_BLANKS = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d."}
_BLANKS |= {"missing", "no data", ".", "..", "...", "-", "--", "–", "—", "?", "\\n"}


class DataError(Exception):
    """A fault in a data file, worded with the file, the row and the remedy."""


def read_rows(path: Path, sheet: str | None = None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter (empty for a spreadsheet)."""
    if path.stat().st_size > _MOST_BYTES:
        raise DataError(f"{path.name} is over {_MOST_BYTES:,} bytes; keep only the rows needed")
    raw = path.read_bytes()
    try:
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows, delimiter = _workbook(raw, sheet), ""
        else:
            rows, delimiter = _delimited(decode(raw, words_matter=False))
    except (ValueError, csv.Error) as error:
        raise DataError(f"{path.name}: {error}") from None
    cleaned = [(number, [_clean(cell) for cell in cells]) for number, cells in rows]
    return [row for row in cleaned if any(cell != "" for cell in row[1])], delimiter


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def as_number(cell: Any, decimal: str) -> float | None:
    """The cell's value if it is a well-formed number with this decimal mark."""
    if not isinstance(cell, str):
        return float(cell)
    group = "[, '’]" if decimal == "." else "[. '’]"
    whole = rf"[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{2}})*(?:{group}[0-9]{{3}})+)|[0-9]*"
    found = re.fullmatch(rf"([-+]?)({whole})(?:[{decimal}]([0-9]*))?([eE][-+]?[0-9]+)?", cell)
    if not found or not (found[2] or found[3]):
        return None
    value = float(f"{found[1]}0{re.sub(group, '', found[2])}.{found[3] or 0}{found[4] or ''}")
    return value if math.isfinite(value) else None


def is_numeric(cell: Any) -> bool:
    return any(as_number(cell, decimal) is not None for decimal in ".,")


def _clean(cell: Any) -> Any:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", str(cell)).replace("−", "-")
    text = " ".join(re.sub("[\u200b\ufeff]", "", text).split())
    # Spreadsheets mark numbers as text in these two ways.
    return re.sub(r"""^(?:="(.*)"|'([-0-9.,]+))$""", lambda found: found[1] or found[2] or "", text)


def _delimited(text: str) -> tuple[list[Row], str]:
    # A blank first line keeps the row numbers true.
    text = re.sub(r'\A"?sep=."?[,;]*$', "", text, flags=re.M | re.I)
    text = re.sub(r"^#(?!N/A)[^\n]*$", "", text, flags=re.M)
    for delimiter in "\t;|,":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, cells) for cells in reader]
        with_digits = [cells for _, cells in rows if re.search("[0-9]", "".join(cells))]
        if 2 * sum(len([c for c in cells if c.strip()]) > 1 for cells in with_digits) > len(
            with_digits
        ):
            return rows, delimiter
        if delimiter == "," and any(len(cells) > 1 for _, cells in rows[:1]):
            return rows, delimiter
    return [(number, line.split()) for number, line in enumerate(text.split("\n"), 1)], " "


def _workbook(raw: bytes, sheet: str | None) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise ValueError(unknown("sheet", sheet, book.sheet_names))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([sheet] if sheet else book.sheet_names)
        }
    except CalamineError as error:
        raise ValueError(f"cannot be read as a spreadsheet ({error}); save it again") from None
    filled = [
        name for name, rows in sheets.items() if sum(any(map(_holds_number, r)) for r in rows) > 1
    ]
    if len(filled) > 1:
        raise ValueError(f"has data on the sheets {', '.join(filled)}; choose one with `sheet`")
    return list(enumerate(sheets[filled[0]], 1)) if filled else []


def _holds_number(cell: Any) -> bool:
    return is_numeric(_clean(cell))
