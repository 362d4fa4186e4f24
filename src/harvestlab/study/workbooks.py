"""The rows of a spreadsheet's sheets."""

import io
import re
import zipfile
from contextlib import suppress
from typing import Any

from harvestlab.study.faults import unknown

_SHARED_TEXT = re.compile(rb"<si>.*?</si>|<si/>", re.S)
_TEXT_CELL = re.compile(rb'<c [^>]*t="(?:s|str|inlineStr)"[^>]*(?<!/)>(.*?)</c>', re.S)


def read_sheets(raw: bytes, sheet: str | None) -> dict[str, list[tuple[int, list[Any]]]]:
    """The rows that hold anything, with their numbers, on this sheet or on each."""
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(zipfile.BadZipFile):  # an older format, or damage that calamine will name
        raw = _prepared(raw)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise ValueError(unknown("sheet", sheet, book.sheet_names))
        found = {}
        for name in [sheet] if sheet else book.sheet_names:
            own = book.get_sheet_by_name(name)
            rows = enumerate(own.iter_rows(), 1) if own.start else ()
            found[name] = [(number, row) for number, row in rows if row.count("") < len(row)]
        return found
    except CalamineError as error:
        raise ValueError(f"cannot be read as a spreadsheet ({error}); save it again") from None


def _prepared(raw: bytes) -> bytes:
    """An xlsx file with its errors as text, and without the cells that hold only spaces.

    calamine gives `#REF!` as an empty cell, and fills in every cell up to the farthest.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    shared = _SHARED_TEXT.findall(parts.get("xl/sharedStrings.xml", b""))
    blanks = {b"<v>%d</v>" % index for index, text in enumerate(shared) if _is_blank(text)}

    def kept(cell: re.Match[bytes]) -> bytes:
        blank = cell[1] in blanks if b't="s"' in cell[0] else _is_blank(cell[1])
        return b"" if blank else cell[0]

    with zipfile.ZipFile(saved := io.BytesIO(), "w") as book:
        for name, part in parts.items():
            if re.fullmatch(r"xl/worksheets/.*\.xml", name):
                part = _TEXT_CELL.sub(kept, part).replace(b' t="e"', b' t="str"')
            book.writestr(name, part)
    return saved.getvalue()


def _is_blank(xml: bytes) -> bool:
    return not re.sub(rb"<[^>]*>", b"", xml).decode(errors="replace").strip()
