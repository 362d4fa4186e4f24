"""Parquet tables on disk, with their units and settings."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from harvestlab.results.catalogue import Contents
from harvestlab.results.files import atomic

FORMAT = 1
# Written or read at a time, which bounds the memory however long or wide a table is.
_GROUP_ROWS, _GROUP_VALUES = 250_000, 4_000_000


def _group(columns: int) -> int:
    return min(_GROUP_ROWS, _GROUP_VALUES // columns)


class TableWriter(ExitStack):
    """Streams row groups into a Parquet file, which appears when the writer closes."""

    def __init__(
        self, path: Path, columns: list[str], units: Mapping[str, str], settings: Any
    ) -> None:
        super().__init__()
        self._path, self._columns = path, columns
        self._units = {name: units[name] for name in columns if units.get(name)}
        self._metadata = {
            "harvestlab_format": str(FORMAT),
            "units": json.dumps(self._units),
            "settings": json.dumps(settings),
        }
        self._writer: pq.ParquetWriter | None = None

    def append(self, rows: Any) -> None:
        """Add a DataFrame or a mapping of columns. NaN is stored as null."""
        arrays = [pa.array(rows[name], from_pandas=True) for name in self._columns]
        if self._writer is None:
            self._writer = self._open([_stored_type(array.type) for array in arrays])
            self._waiting = self._writer.schema.empty_table()
        added = pa.table(arrays, self._columns).cast(self._writer.schema)
        self._waiting = pa.concat_tables([self._waiting, added])
        # Groups of one size make the file's bytes independent of how the rows arrived.
        while len(self._waiting) > (size := _group(len(self._columns))):
            self._writer.write_table(self._waiting[:size].combine_chunks())
            self._waiting = self._waiting[size:]

    def finish(self, notes: list[dict[str, Any]]) -> None:
        if self._writer is None:
            self.append({name: [] for name in self._columns})
        assert self._writer is not None
        self._writer.write_table(self._waiting.combine_chunks())
        self._writer.add_key_value_metadata({"notes": json.dumps(notes)})

    def _open(self, types: list[pa.DataType]) -> pq.ParquetWriter:
        fields = [
            pa.field(
                name, kind, metadata={"unit": self._units[name]} if name in self._units else {}
            )
            for name, kind in zip(self._columns, types, strict=True)
        ]
        return self.enter_context(
            pq.ParquetWriter(
                self.enter_context(atomic(self._path)),
                pa.schema(fields, self._metadata),
                use_dictionary=[field.name for field in fields if field.type == pa.string()],
            )
        )


def _stored_type(found: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(found) or pa.types.is_large_string(found):
        return pa.string()
    return pa.float64() if pa.types.is_null(found) else found


def _with(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """Added at once, since pandas is slow to add hundreds one by one."""
    return pd.concat([frame, pd.DataFrame(columns, frame.index)], axis=1) if columns else frame


class Store:
    """Reads one study's finished tables."""

    def __init__(self, folder: Path, catalogue: Mapping[str, Contents]) -> None:
        self.folder, self.catalogue = folder, catalogue

    @classmethod
    def of(cls, spec: Mapping[str, Any]) -> Self:
        """The store that a job's specification describes."""
        catalogue = {name: Contents(**contents) for name, contents in spec["catalogue"].items()}
        return cls(Path(spec["folder"]), catalogue)

    def resolve(self, source: str) -> tuple[str, str]:
        entry, _, table = source.partition(".")
        return entry, table or next(iter(self.catalogue[entry].tables))

    def size(self, source: str) -> int:
        return pq.read_metadata(self._path(source)).num_rows

    def caveat(self, entry: str) -> str:
        """What every value taken from this entry is marked with, if anything."""
        notes = self._metadata(entry, "notes")
        return "; ".join(note["text"] for note in notes if note["level"] == "caveat")

    def central_draw(self, entry: str) -> int:
        """The draw that stands for the others, where only one can be shown."""
        return self._metadata(entry, "settings")["central_draw"]

    def _metadata(self, entry: str, key: str) -> Any:
        return json.loads(pq.read_metadata(self._path(entry)).metadata.get(key.encode(), "[]"))

    def batches(self, source: str, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table in pieces, at least one, with its runs' settings and its families' sums."""
        entry, table = self.resolve(source)
        contents = self.catalogue[entry]
        own = contents.tables[table]
        wanted = contents.columns(table) if columns is None else columns
        sums = {name: parts for name, parts in contents.sums(table).items() if name in wanted}
        asked = set(wanted)
        wanted = list(dict.fromkeys([*wanted, *(x for parts in sums.values() for x in parts)]))
        stored = [name for name in own if name in wanted or name == "run"] or own[:1]
        of_runs = contents.of_runs
        joined = [name for name in wanted if name in of_runs and name not in own]
        file = pq.ParquetFile(self._path(source), pre_buffer=False)
        for piece in (
            file.iter_batches(_group(len(stored) + len(wanted)), columns=stored, use_threads=False)
            if file.metadata.num_rows
            else [file.read(stored)]
        ):
            frame = piece.to_pandas()
            if joined and "run" in own:
                names = [of_runs[name] for name in joined]
                settings = self._settings(entry, names, frame["run"].to_numpy(dtype=int))
                for name in joined:
                    frame[name] = settings[of_runs[name]]
            fixed = {k: x for k, x in contents.fixed.items() if k in wanted and k not in frame}
            frame = _with(frame, fixed)
            added = {name: frame[parts].sum(axis=1, skipna=False) for name, parts in sums.items()}
            spare = {x for parts in sums.values() for x in parts} - asked
            yield _with(frame.drop(columns=list(spare)) if spare else frame, added)

    def read(self, source: str, columns: list[str] | None = None) -> pd.DataFrame:
        return pd.concat(self.batches(source, columns), ignore_index=True)

    def _settings(self, entry: str, names: list[str], runs: np.ndarray) -> pd.DataFrame:
        """A row for each of these runs, read from only the row groups that hold them."""
        file = pq.ParquetFile(self._path(f"{entry}.runs"))
        size = file.metadata.row_group(0).num_rows
        first, last = (runs.min() // size, runs.max() // size) if len(runs) else (0, 0)
        held = file.read_row_groups(range(first, last + 1), names, use_threads=False)
        return held.take(runs - first * size).to_pandas()

    def _path(self, source: str) -> Path:
        entry, table = self.resolve(source)
        return self.folder / entry / f"{table}.parquet"
