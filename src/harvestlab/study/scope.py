"""What a part of a study can see while it is checked, and where its faults go."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harvestlab.study.checksums import file_digest
from harvestlab.study.document import Document, S
from harvestlab.study.expressions import NO_DERIVATIVES, names, parse
from harvestlab.study.faults import Key, unknown
from harvestlab.study.models import ModelSpec
from harvestlab.study.tableaux import TableauSpec


class Unusable(Exception):
    """Checking of this part cannot go on. The reason is already among the faults."""


@dataclass(frozen=True)
class Scope:
    document: Document
    folder: Path
    key: Key = ()
    models: dict[str, ModelSpec | None] = field(default_factory=dict)  # None where faulty
    methods: dict[str, TableauSpec | None] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)  # by the path as written
    # Taken before a file is read, so that one saved meanwhile is seen to have changed.
    checksums: dict[Path, str] = field(default_factory=dict)

    def at(self, *key: str | int) -> "Scope":
        return replace(self, key=(*self.key, *key))

    def refuse(self, message: str) -> None:
        self.document.refuse(self.key, message)

    def give_up(self, message: str) -> Unusable:
        """Record a fault, and return the exception that ends the checking of this part."""
        self.refuse(message)
        return Unusable()

    def read(self, schema: type[S], data: Any) -> S:
        """The data at this key as an instance of the schema. Raises Unusable."""
        if (found := self.document.validate(schema, data, self.key)) is None:
            raise Unusable
        return found

    def known(self, what: str, name: str, options: Iterable[str]) -> bool:
        options = options if isinstance(options, Collection) else list(options)
        if name not in options:
            self.refuse(unknown(what, name, options))
        return name in options

    def expression(self, text: str, options: Iterable[str], what: str = "name") -> bool:
        """Whether every name in the expression is among the options."""
        options = dict.fromkeys(options)
        if (rate := re.search(r"\bd(\w+) */ *dt\b", text)) and "dt" not in options:
            self.refuse(NO_DERIVATIVES.replace("N'", rate[0]))
            return False
        return all([self.known(what, name, options) for name in names(parse(text))])  # noqa: C419

    def file(self, written: str) -> Path:
        """A data file. It is watched for changes, and goes into the archive."""
        path = self.folder / written.replace("\\", "/")
        if not path.is_file():
            raise self.give_up(
                f"there is no file `{written}`; paths are relative to the study file"
            )
        self.files[written] = path
        if path not in self.checksums:
            self.checksums[path] = file_digest(path)
        return path
