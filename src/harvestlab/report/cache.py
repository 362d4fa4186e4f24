"""What one build of the report keeps for the next. A damaged file counts as none."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jinja2 import FileSystemBytecodeCache
from jinja2.bccache import Bucket
from markupsafe import Markup

from harvestlab.results.files import write_text


class Fragments:
    """One study's pieces of the page, reused for as long as all that they are `made_from` stays."""

    def __init__(self, path: Path, made_from: Any) -> None:
        self._path, self._key = path, json.dumps(made_from)
        self._pieces: dict[str, str] = {}
        self._changed = False
        with suppress(OSError, ValueError):
            seal, _, text = path.read_text(encoding="utf-8").partition("\n")
            if seal == self._seal(text):
                self._pieces = json.loads(text)

    def piece(self, name: str, render: Callable[[], str]) -> Markup:
        if name not in self._pieces:
            self._pieces[name], self._changed = render(), True
        return Markup(self._pieces[name])

    def save(self) -> None:
        if self._changed:
            text = json.dumps(self._pieces)
            write_text(self._path, f"{self._seal(text)}\n{text}")

    def _seal(self, text: str) -> str:
        return hashlib.sha256((self._key + text).encode()).hexdigest()


class CompiledTemplates(FileSystemBytecodeCache):
    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # unpickling can raise almost anything
            super().load_bytecode(bucket)
