"""What an entry's tables will hold, known before anything is computed."""

from typing import Any

from pydantic import Field

from harvestlab.study.fields import Schema
from harvestlab.study.scope import Scope, Unusable


class Contents(Schema):
    tables: dict[str, list[str]]  # columns by table; the first table is the main one
    states: list[str] = Field(default=[])
    swept: dict[str, str] = Field(default={})  # columns of `runs`, by their name in look-ups
    fixed: dict[str, float] = Field(default={})  # parameters that every run shares
    units: dict[str, str] = Field(default={})
    labels: dict[str, str] = Field(default={})
    roles: dict[str, Any] = Field(default={})  # what figures need to know, such as the control

    def columns(self, table: str) -> list[str]:
        """What a look-up may name: the table's columns, and the settings of each row's run."""
        own = self.tables[table]
        return list(dict.fromkeys([*own, *(self.swept if "run" in own else ()), *self.fixed]))

    def heading(self, column: str) -> str:
        label, unit = self.labels.get(column, column), self.units.get(column)
        return f"{label} ({unit})" if unit else label


Catalogue = dict[str, Contents | None]  # None where the entry is faulty


def locate(source: str, catalogue: Catalogue, scope: Scope) -> tuple[Contents, str]:
    """Check a reference of the form `entry` or `entry.table`."""
    entry, _, table = source.partition(".")
    if not scope.known("entry", entry, catalogue) or (contents := catalogue[entry]) is None:
        raise Unusable
    if table and not scope.known("table", table, contents.tables):
        raise Unusable
    return contents, table or next(iter(contents.tables))
