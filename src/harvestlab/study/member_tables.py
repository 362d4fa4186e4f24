"""A value for each member of an indexed name, from a column of a data file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from harvestlab.study.datafiles import Table, words
from harvestlab.study.fields import Schema, Text, Texts
from harvestlab.study.members import Labels, indexed_name, is_numbered
from harvestlab.study.sheets import DataError, as_number, is_numeric, read_rows

_USUAL = ("age", "ages", "age class", "age group", "stage", "class", "patch", "area", "region")


class Column(Schema):
    table: str
    column: Text | None = None
    by: Texts = []  # noqa: RUF012  (the columns that hold the labels)
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None


class MemberTable(Table):
    """Rows are known by their labels, which unlike years need not be numbers."""

    def __init__(self, path: Path, source: Column, wanted: str) -> None:
        self._set_up(path, source.decimal)
        self.key = 0
        rows, self._delimiter = read_rows(path, source.sheet)
        wide = [row for row in rows if sum(cell != "" for cell in row[1]) > 1]
        named = [row for row in wide if words(wanted) in map(words, row[1])]
        if not wide[1:] or (not named and all(map(is_numeric, wide[0][1]))):
            raise DataError(
                f"{self.name} needs a header row with labels and numbers below it, such as "
                f"`age,{wanted}`"
            )
        self._header_row, header = (named or wide)[0]
        self.header = list(map(str, header))
        self.rows = [
            (n, x + [""] * (len(header) - len(x))) for n, x in rows if n > self._header_row
        ]
        self._refuse_overflow()

    def label_columns(self, by: list[str], indices: list[str]) -> list[int]:
        """As named under `by`; or headed by the indices, or a usual word; or else the first."""
        if by:
            if len(by) != len(indices):
                raise DataError(f"`by` needs a column for each of {', '.join(indices)}")
            return [self.column("by", name) for name in by]
        if all(index in self.header for index in indices):
            return [self.header.index(index) for index in indices]
        usual = self.matching(_USUAL)
        return usual if len(usual) == len(indices) == 1 else list(range(len(indices)))


def read_members(
    path: Path, source: Column, name: str, axes: Mapping[str, list[str]], wanted: list[Labels]
) -> dict[Labels, float]:
    """Rows for other labels are passed over. Raises DataError."""
    table = MemberTable(path, source, source.column or name)
    if not source.column and len(axes) == 2:
        _refuse_wide(table, name, axes)
    column = table.column("column", source.column or name)
    keys = table.label_columns(source.by, list(axes))
    heads = ", ".join(f"`{table.header[key]}`" for key in keys)
    table.key = keys[0]
    numbered = [is_numbered(labels) for labels in axes.values()]
    needed = {tuple(label.casefold() for label in labels): labels for labels in wanted}
    rows: dict[Labels, tuple[int, list[object]]] = {}
    for number, cells in table.rows:
        read = tuple(_label(cells[key], kind) for key, kind in zip(keys, numbered, strict=True))
        if (labels := needed.get(read)) in rows:
            raise table.fault(
                number, f"{heads} repeats row {rows[labels][0]}; keep one row for each"
            )
        if labels:
            rows[labels] = number, cells
    if missing := [labels for labels in wanted if labels not in rows]:
        raise DataError(
            f"{table.name} has no row with {', '.join(missing[0])} under {heads}; add one, or name "
            "the column of labels with `by`"
        )
    table.rows = list(rows.values())
    found = {}
    for (labels, (number, _)), value in zip(rows.items(), table.numbers(column), strict=True):
        if value is None:
            raise table.fault(number, f"`{table.header[column]}` is empty; fill it in")
        found[labels] = value
    return found


def _refuse_wide(table: MemberTable, name: str, axes: Mapping[str, list[str]]) -> None:
    """Where the labels of one index head the columns, say how to read them."""
    if words(name) in map(words, table.header):
        return
    for index, labels in axes.items():
        heads = {_label(head, is_numbered(labels)): head for head in table.header}
        if all(label.casefold() in heads for label in labels):
            line = indexed_name(name, [labels[0] if x == index else x for x in axes])
            raise DataError(
                f"{table.name} has a column for each `{index}`; give each its own line, as in "
                f"`{line}: {{table: ..., column: {heads[labels[0].casefold()]}}}`"
            )


def _label(cell: object, numbered: bool) -> str:
    """A plus group, such as `15+`, counts as its age."""
    text = str(cell).casefold()
    value = as_number(text.removesuffix("+"), ".") if numbered else None
    return text.replace(" ", "_") if value is None else f"{value:.15g}"
