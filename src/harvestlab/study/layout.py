"""Which rows of a file belong to its table, and what a cell says beneath a footnote's mark."""

import re
from collections.abc import Iterator
from typing import Any

from harvestlab.study.sheets import Row, as_number, is_blank, is_numeric

_SUMMARY = re.compile(r"(grand |sub)?(total|sum|mean|average)s?\b", re.I)
_A_YEAR = r"[12][0-9]{3}"
# Only what cannot change a value: `110 (kg)`, `110k` and `110 (12)` are not marks.
_FLAG = r"(?:[a-fp]|prov\w*|prel\w*|est\w*|rev\w*)\.?"
_MARKED = re.compile(rf"[*†‡]*(.*?[0-9]) ?(?:[*†‡§]+|\({_FLAG}\)|\[{_FLAG}\]| {_FLAG})?", re.I)
_MARKED_YEAR = re.compile(
    rf"[*†‡(\[]*({_A_YEAR})(?: ?[-–/_] ?([0-9]{{1,4}}))?(?![0-9])"  # and the next, if split
    r"[^0-9]*(?:(?<![-–/.,])[0-9][)\]]?)?"  # any remark, and a footnote's number
)
_ABOUT_A_NUMBER = re.compile(r"\W*[0-9][0-9., ]*\W*\w{0,3}\W*")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_PART_OF_YEAR = rf"(?<![a-z])(?:{_MONTH}[a-z]*|q[1-4]|spring|summer|autumn|fall|winter)(?![a-z])"
_CALENDAR = re.compile(
    rf"^\d{{1,4}}([-/.])\d\d?\1\d+(?![.,\d])|^{_A_YEAR}[-/]\d\d?$|^\d\d?[-/]{_A_YEAR}$"
    rf"|^\d\d?:\d\d|^(?=.*\d).*{_PART_OF_YEAR}",
    re.I,
)


def unmarked(cell: Any, is_key: bool = False) -> Any:
    """The number in `110*`, or the year in `2007 (prov.)` and `2007/08`. Others come back as is."""
    if not isinstance(cell, str) or not cell or is_numeric(cell):
        return cell
    if is_key and (found := _MARKED_YEAR.fullmatch(cell)):
        year, second = found.groups()
        return year if second is None or str(int(year) + 1).endswith(second) else cell
    found = _MARKED.fullmatch(cell)
    return found[1] if found and is_numeric(found[1]) else cell


def is_date(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{4}[-/]\d\d(-\d\d)?", str(cell)))


def is_calendar_time(cell: object) -> bool:
    """Looser than `is_date`: also `3.5.2001`, `May 2001`, `2001 Q2` and `12:30`."""
    return isinstance(cell, str) and bool(_CALENDAR.search(cell))


def is_data(cells: list[Any]) -> bool:
    found = (is_date(cell) or is_numeric(unmarked(cell, is_key=True)) for cell in cells)
    return sum(found) > 1


def is_row(cells: list[Any], key: int | None) -> bool:
    """Whether a comment's cells are a row of data, rather than a remark that has numbers in it."""
    if key is None or key >= len(cells) or not is_numeric(unmarked(cells[key], is_key=True)):
        return False
    return any(is_numeric(unmarked(cell)) for cell in cells[:key] + cells[key + 1 :])


def with_header(rows: list[Row], comments: list[Row]) -> list[Row]:
    """Where numbers come first, the comment above them may be the header, as NumPy writes it."""
    if not rows or not is_data(rows[0][1]):
        return rows
    first, cells = rows[0]
    if not all(is_numeric(cell) or is_blank(cell) for cell in cells):
        return rows
    fitting = [
        row
        for row in comments
        if row[0] < first and len(row[1]) == len(cells) and not is_data(row[1])
    ]
    return fitting[-1:] + rows


def holds_values(cells: list[Any], key: int | None) -> bool:
    """Units, headings and notes hold no numbers, and totals are not data."""
    own = "" if key is None else cells[key]
    if is_numeric(own):
        return True
    label = next(str(cell) for cell in cells if cell != "")
    # `Total 2007` may be that year's row, unlike `Mean 2000-2007`.
    of_a_year = len(re.findall(_A_YEAR, label)) == 1
    if _SUMMARY.match(label) and not of_a_year and not is_numeric(unmarked(own, is_key=True)):
        return False
    others = [cell for place, cell in enumerate(cells) if place != key]
    if is_date(own) or any(is_numeric(unmarked(cell)) for cell in others):
        return True
    return bool(re.search("[0-9]", own)) and any(map(_ABOUT_A_NUMBER.fullmatch, others))


def blocks(rows: list[Row], filled: set[int]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Runs of the rows numbered in `filled`, each with the rows of words just above it."""
    headings: list[Row] = []
    run: list[Row] = []
    for row in rows:
        if run and (row[0] not in filled or row[0] > run[-1][0] + 1):
            yield headings, run
            headings, run = [], []
        (run if row[0] in filled else headings).append(row)
    if run:
        yield headings, run


def continues(last: list[Any], run: list[Row], key: int | None, headed: bool) -> bool:
    """Whether rows after a break are more of the table whose latest row is `last`."""
    numeric = [place for place, cell in enumerate(last) if is_numeric(cell)]

    def has_words(cells: list[Any]) -> bool:
        own = (cells[place] for place in numeric if place < len(cells))
        return any(str(cell)[:1].isalpha() and not is_blank(cell) for cell in own)

    if key is not None and _is_year(last[key]):
        if any(_is_year(cells[key]) for _, cells in run):
            return True
        if headed:
            return False
    return not all(has_words(cells) for _, cells in run)


def _is_year(cell: Any) -> bool:
    value = as_number(unmarked(cell, is_key=True), ".")
    return value is not None and bool(re.fullmatch(_A_YEAR, f"{value:.0f}"))
