"""The checksum of a file, which is empty if it cannot be read."""

import hashlib
from pathlib import Path


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
