"""What a running entry reads from and writes to."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from harvestlab.entries.setup import Setup
from harvestlab.model.model import Model
from harvestlab.results.store import Store, TableWriter

Progress = Callable[[float], None]  # is told what share of a long job is done


class Job(ExitStack):
    """Tables appear when the job closes, and not at all if it fails."""

    def __init__(
        self, name: str, settings: Any, setup: Setup, store: Store, threads: int, progress: Progress
    ) -> None:
        super().__init__()
        self.setup, self.store, self.threads = setup, store, threads
        self.progress = progress
        self.central_draw: int | None = settings.get("central_draw")
        self.folder: Path = store.folder / name
        self.notes: list[dict[str, Any]] = []
        self._kept: dict[str, list[pd.DataFrame]] = {}
        self._writers = {
            table: self.enter_context(
                TableWriter(
                    self.folder / f"{table}.parquet", columns, setup.contents.units, settings
                )
            )
            for table, columns in setup.contents.tables.items()
        }

    @cached_property
    def model(self) -> Model:
        assert self.setup.model is not None
        return Model(self.setup.model)

    def write(self, table: str, rows: Any) -> None:
        """Append a DataFrame or a mapping of columns. The first call fixes the columns' types."""
        self._writers[table].append(rows)
        if table in self._kept:
            self._kept[table].append(pd.DataFrame(rows))

    def keep(self, *tables: str) -> None:
        """Hold on to what is written to these small tables, for `kept`."""
        self._kept = {table: [] for table in tables} | self._kept

    def kept(self, table: str) -> pd.DataFrame:
        empty = pd.DataFrame(columns=self.setup.contents.tables[table], dtype=float)
        return pd.concat(self._kept[table] or [empty], ignore_index=True)[empty.columns]

    def kept_in_brief(self, table: str, columns: list[str]) -> tuple[pd.DataFrame, list[str]]:
        """The rows, and these columns with a large family's sum in place of its members."""
        contents, rows = self.setup.contents, self.kept(table)
        sums = {k: rows[own].sum(axis=1, skipna=False) for k, own in contents.sums(table).items()}
        return rows.assign(**sums), contents.brief(columns, table)

    def headline(self, text: str) -> None:
        """What the entry's advice panel, and its study's card, lead with."""
        self._note("headline", text)

    def proviso(self, text: str) -> None:
        """What the advice panel says under its numbers."""
        self._note("proviso", text)

    def finding(self, text: str) -> None:
        """A result in plain words, for the report."""
        self._note("finding", text)

    def method(self, text: str) -> None:
        """How the result was reached, and what it assumes."""
        self._note("method", text)

    def warn(self, text: str) -> None:
        """A doubt about the result. It stands out in the report and in the build's output."""
        self._note("warning", text)

    def caveat(self, text: str) -> None:
        """A few words that go with every value and claim taken from this entry."""
        self._note("caveat", text)

    def finish(self) -> None:
        for writer in self._writers.values():
            writer.finish(self.notes)

    def _note(self, level: str, text: str) -> None:
        if (note := {"level": level, "text": text}) not in self.notes:
            self.notes.append(note)
