"""`N[3]` and `sum(...)` in values, claims, figures and tables, written out as plain columns."""

from collections.abc import Mapping
from typing import Any

from harvestlab.entries.base import Entry
from harvestlab.entries.setup import Setup
from harvestlab.study.indices import Indexing
from harvestlab.study.scope import Scope

_PROSE = (
    "title", "label", "caption", "alt", "text", "departure", "says", "reason", "place", "inferred",
)  # fmt: skip


def with_plain_columns(
    data: Any, entries: Mapping[str, tuple[Entry, Setup] | None], scope: Scope, source: str = ""
) -> Any:
    """Indices are those of the entry under the nearest `from`. May raise Unusable."""
    if isinstance(data, list):
        return [with_plain_columns(x, entries, scope.at(i), source) for i, x in enumerate(data)]
    if isinstance(data, dict):
        source = str(data.get("from", source)).partition(".")[0]
        return {
            with_plain_columns(key, entries, scope.at(key), source): value
            if key in _PROSE or scope.key[-1] == "headings"
            else with_plain_columns(value, entries, scope.at(key), source)
            for key, value in data.items()
        }
    prepared = entries.get(source)
    if not (isinstance(data, str) and prepared and (model := prepared[1].model) and model.indices):
        return data
    indexing = Indexing(model.indices, model.families, totals=True)
    if not indexing.uses_indices(data):
        return data
    try:
        plain = indexing.written_out(data)
    except ValueError as error:
        raise scope.give_up(str(error)) from None
    if "sum" in data:  # an axis is labelled as it was written
        prepared[1].contents.labels.setdefault(plain, data)
    return plain
