"""CSV, TSV and spreadsheet files as rows of cells, and cells as numbers."""

import csv
import datetime
import io
import math
import re
import unicodedata
from itertools import islice
from pathlib import Path
from typing import Any

from harvestlab.study.text import decode, printable
from harvestlab.study.workbooks import read_sheets

Row = tuple[int, list[Any]]  # its number in the file, and its cells

_MOST_BYTES = 50_000_000
_SAMPLE = 10_000  # rows, which are plenty to tell the delimiter by
_BLANKS = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d."}
_BLANKS |= {"missing", "no data", ".", "..", "...", "-", "--", "–", "—", "?", "\\n"}
# What a formula that failed leaves behind, in any language. `#N/A` is meant as a blank.
_ERROR = re.compile(r"#[¡¿]?[^\W\da-z]+(?:/0)?[!?]|Err:[0-9]{3}")
# A line that starts with `#` is a comment, unless that is the first cell of a row.
_COMMENT = re.compile(
    rf"^(?!#N/A|#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!)|(?:{_ERROR.pattern}) *[,;|\t])#.*", re.M
)
_BARE = re.compile(r"[-+.,0-9eE]*")  # most cells, which need no cleaning
_GROUPING = {".": "[, '’]", ",": "[. '’]"}  # by decimal mark
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|(?P<grouped>[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2}})*(?:{group}[0-9]{{3}})+))"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in _GROUPING.items()
}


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
    for _, cells in rows:
        cells[:] = map(_clean, cells)
    return [row for row in rows if row[1].count("") < len(row[1])], delimiter


def commented_rows(path: Path, delimiter: str) -> list[Row]:
    """The rows that the comments would be without their `#`."""
    if not delimiter or b"#" not in (raw := path.read_bytes()):
        return []
    rows = []
    for number, line in enumerate(decode(raw, words_matter=False).split("\n"), 1):
        if _COMMENT.match(line):
            # A comment need not be well-formed, so it is split without regard to quotes.
            cells = line.lstrip("# ").split(delimiter.strip(" ") or None)
            rows.append((number, [_clean(cell.strip().strip('"')) for cell in cells]))
    return rows


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def is_error(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def as_number(cell: Any, decimal: str) -> float | None:
    """The cell's value if it is a well-formed number with this decimal mark."""
    if not isinstance(cell, str):
        return float(cell)
    digits = cell
    # Most cells are bare digits and a mark, which is quicker to see than to match.
    if not (cell.isascii() and cell.replace(decimal, "", 1).isdigit()):
        if not (found := _NUMBER[decimal].fullmatch(cell)):
            return None
        digits = re.sub(_GROUPING[decimal], "", cell) if found["grouped"] else cell
    value = float(digits.replace(",", "."))
    return value if math.isfinite(value) else None


def is_numeric(cell: Any) -> bool:
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def _clean(cell: Any) -> Any:
    if isinstance(cell, str) and _BARE.fullmatch(cell):
        return cell
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, (int, float)) and not isinstance(cell, bool):
        return cell
    # A footnote's raised digit must not become one more digit of the number.
    text = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹])", "^", str(cell))
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = printable(" ".join(text.replace("\u200b", "").replace("\ufeff", "").split()))
    if not text.startswith(("=", "'")):
        return text
    # Spreadsheets mark numbers as text in these two ways.
    return re.sub(r"""^(?:="(.*)"|'([-0-9.,]+))$""", lambda found: found[1] or found[2] or "", text)


def _delimited(text: str) -> tuple[list[Row], str]:
    # A blank first line keeps the row numbers true.
    text = re.sub(r'\A"?sep=."?[,;]*$', "", text, flags=re.M | re.I)
    text = _COMMENT.sub("", text)
    for delimiter in filter(text.__contains__, "\t;|,"):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, cells) for cells in reader]
        if _is_divided(rows):
            return rows, delimiter
        if delimiter == "," and any(len(cells) > 1 for _, cells in rows[:1]):
            return rows, delimiter
    return [(number, line.split()) for number, line in enumerate(text.split("\n"), 1)], " "


def _is_divided(rows: list[Row]) -> bool:
    """Whether most of the first rows with digits have several cells."""
    with_digits = list(islice((x for _, x in rows if re.search("[0-9]", "".join(x))), _SAMPLE))
    divided = sum(len([c for c in cells if c.strip()]) > 1 for cells in with_digits)
    return 2 * divided > len(with_digits)


def _workbook(raw: bytes, sheet: str | None) -> list[Row]:
    sheets = read_sheets(raw, sheet)
    filled = [name for name, rows in sheets.items() if _holds_data(rows)]
    if len(filled) > 1:
        raise ValueError(f"has data on the sheets {', '.join(filled)}; choose one with `sheet`")
    return sheets[filled[0]] if filled else []


def _holds_data(rows: list[Row]) -> bool:
    with_numbers = (cells for _, cells in rows if any(is_numeric(_clean(cell)) for cell in cells))
    return len(list(islice(with_numbers, 2))) == 2
