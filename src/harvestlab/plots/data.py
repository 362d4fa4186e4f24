"""The numbers behind a figure, as one CSV that is small enough to travel in the page."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from harvestlab.plots import thinning
from harvestlab.plots.fields import DirectionField, VectorField
from harvestlab.plots.figure import drawn_on, layers_of
from harvestlab.plots.layer import Layer
from harvestlab.plots.lines import Lines
from harvestlab.results.catalogue import Contents
from harvestlab.results.draws import DRAW
from harvestlab.results.selection import column, needed
from harvestlab.results.spreadsheet import as_csv
from harvestlab.results.store import Store

_DIGITS = 6
_WORTH_SAMPLING = 1.2  # times the rows that there is room for; a table just too long stays whole
_MOST_LETTERS = 26_000  # of one figure's CSV, roughly
_TRIAL_ROWS = 30  # written to learn how long a row is
_BOOKKEEPING = ("run", "equilibrium_id")
_ONLY_CONSULTED = ("runs", "estimates", "orders")  # for a label or a single mark
# Columns that say what a row is, or which curve it belongs to.
_TELLING = ("stability", "kind", "rate_of", "manifold", "piece_id", "branch")


@dataclass
class _Part:
    """Rows of one table, for all the layers that pick the same ones."""

    layer: Layer
    labels: list[str] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)  # by column or expression


class NotingStore(Store):
    """Notes the tables that are read, since some kinds draw from several."""

    def __init__(self, folder: Path, catalogue: Mapping[str, Contents]) -> None:
        super().__init__(folder, catalogue)
        self.tables_read: list[tuple[str, str]] = []

    def batches(self, source: str, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        self.tables_read.append(self.resolve(source))
        return super().batches(source, columns)


def figure_data(drawing: dict[str, Any], store: NotingStore) -> dict[str, str]:
    """`csv`, and `sampled`, which says what was left out if anything was."""
    parts = _parts(drawing, store)
    parts += _further_parts(parts, store)
    if not parts:
        return {"csv": "", "sampled": ""}
    tables, totals = zip(*(_read(part, store) for part in parts), strict=True)
    if len(parts) > 1:
        for part, table in zip(parts, tables, strict=True):
            table.insert(0, "Drawn as", _name(part, store))
    kept = _within_budget(tables)
    files = dict.fromkeys(
        "/".join([store.folder.as_posix(), *store.resolve(part.layer.source)]) + ".parquet"
        for part, rows, total in zip(parts, kept, totals, strict=True)
        if len(rows) < total
    )
    sampled = (
        f"The download is an even sample of {sum(map(len, kept)):,} of the {sum(totals):,} rows. "
        f"All are in {' and '.join(files)}."
    )
    filled = [rows.astype(object) for rows in kept if len(rows)]
    rows = pd.concat(filled or kept, ignore_index=True)
    return {"csv": as_csv(rows, _DIGITS), "sampled": sampled if files else ""}


def _parts(drawing: dict[str, Any], store: Store) -> list[_Part]:
    parts: dict[str, _Part] = {}
    for panel in drawing["panels"]:
        for layer in layers_of(panel):
            if not layer.source:
                continue
            contents = store.catalogue[layer.entry]
            part = parts.setdefault(f"{store.resolve(layer.source)}{layer.where}", _Part(layer))
            part.labels.append(layer.label)
            for name in [*filter(None, [drawing["frames"], panel["split"]]), *_drawn(layer, store)]:
                part.headings.setdefault(name, _heading(name, contents))
            part.headings |= {x: label for x, label in _labels(panel).items() if x in part.headings}
    return list(parts.values())


def _labels(panel: dict[str, Any]) -> dict[str, str]:
    """An expression that has an axis or a colour bar to itself is best named by its label."""
    layers = [layer for layer in layers_of(panel) if not isinstance(layer, Lines)]
    found = {name: layer.label for layer in layers for name in drawn_on(layer, "value")}
    for key in "xy":
        names = {name for layer in layers for name in drawn_on(layer, key)}
        if len(names) == 1:
            found[names.pop()] = panel[f"{key}_axis"].get("label", "")
    return {name: label for name, label in found.items() if label and not name.isidentifier()}


def _further_parts(parts: list[_Part], store: NotingStore) -> list[_Part]:
    """Such as the folds and cycles on a diagram of branches."""
    further, listed = [], {store.resolve(part.layer.source) for part in parts}
    for entry, table in dict.fromkeys(store.tables_read):
        source, contents = f"{entry}.{table}", store.catalogue[entry]
        readers = [x.layer for x in parts if x.layer.entry == entry and x.layer.TABLE]
        if readers and (entry, table) not in listed and table not in _ONLY_CONSULTED:
            hidden = {*_BOOKKEEPING, *contents.fixed, *contents.sums(table)}
            names = contents.brief([x for x in contents.columns(table) if x not in hidden], table)
            layer = readers[0].model_copy(update={"source": source})
            further.append(_Part(layer, [], {name: _heading(name, contents) for name in names}))
    return further


def _drawn(layer: Layer, store: Store) -> list[str]:
    """The columns and expressions that a layer draws, after those that tell its runs apart."""
    contents, table = store.catalogue[layer.entry], store.resolve(layer.source)[1]
    own = contents.brief([x for x in contents.tables[table] if x not in _BOOKKEEPING], table)
    named = [name for key in layer.COLUMN_KEYS for name in drawn_on(layer, key)]
    named += layer.further_columns(contents)
    if layer.TABLE and not drawn_on(layer, "x"):
        named = [*own, *named]  # the kind chooses its own columns
    elif isinstance(layer, DirectionField | VectorField):
        named += [name for name in own if name.removesuffix("_rate") in named]
    settings = [*contents.swept, *[DRAW] * bool(contents.draws)]
    swept = [name for name in settings if name in contents.columns(table)]
    times = ["t"] if table == "trajectories" else []
    return [*swept, *times, *named, *(name for name in own if name in _TELLING)]


def _heading(name: str, contents: Contents) -> str:
    heading = contents.heading(name)
    unlabelled = name.isidentifier() and name not in contents.labels and heading.startswith(name)
    return heading[0].upper() + heading[1:].replace("_", " ") if unlabelled else heading


def _read(part: _Part, store: Store) -> tuple[pd.DataFrame, int]:
    """The part's rows under their headings, or a sample of them, and how many there are."""
    contents, table = store.catalogue[part.layer.entry], store.resolve(part.layer.source)[1]
    columns = contents.columns(table)
    reads = {text: needed(text, columns) for text in part.headings}
    reads = {text: names for text, names in reads.items() if names and {*names} <= {*columns}}
    wanted = [name for names in reads.values() for name in names]
    rows, total = thinning.sampled(part.layer.pieces(store, wanted))
    found: dict[str, Any] = {}
    for text in reads:
        values = pd.Series(column(rows, text))
        # A setting that never varies is in the figure's line of settings.
        idle = text in contents.swept and len(rows) > 1 and values.nunique() == 1
        if not idle and (values.notna().any() or rows.empty):
            heading = part.headings[text]
            found[f"{heading}: {text}" if heading in found else heading] = values
    return pd.DataFrame(found), total


def _name(part: _Part, store: Store) -> str:
    entry, table = store.resolve(part.layer.source)
    return " and ".join(dict.fromkeys(filter(None, part.labels))) or f"{table} of {entry}"


def _within_budget(tables: tuple[pd.DataFrame, ...]) -> list[pd.DataFrame]:
    """Short tables stay whole, and the long ones share the room that is left."""
    commas = len({name for rows in tables for name in rows})
    kept, room = list(tables), float(_MOST_LETTERS)
    order = sorted(range(len(tables)), key=lambda index: len(tables[index]))
    for done, index in enumerate(order):
        trial = thinning.evenly(tables[index], _TRIAL_ROWS)
        body = as_csv(trial, _DIGITS).partition("\n")[2]
        each = max(len(body) / max(len(trial), 1) + commas - trial.shape[1], 1)
        most = max(int(room / (len(order) - done) / each), 2)
        if len(tables[index]) > _WORTH_SAMPLING * most:
            kept[index] = thinning.evenly(tables[index], most)
        room -= each * len(kept[index])
    return kept
