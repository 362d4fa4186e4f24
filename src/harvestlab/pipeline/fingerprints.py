"""Hashes of what results depend on besides the studies: our code, and the libraries."""

import ast
import hashlib
import json
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from harvestlab.pipeline.locations import PACKAGE

_READING = ("study", "model", "results", "pipeline/job.py")
_TABLES = ("numpy", "pandas", "pyarrow", "scipy")
# For each stage, the parts of the package and the libraries that can change its output.
STAGES = {
    "simulate": ((*_READING, "solvers", "entries"), (*_TABLES, "numba")),
    "analyse": (
        (*_READING, "solvers", "entries", "dynamics", "inference", "analyses"),
        (*_TABLES, "numba", "sympy", "contourpy"),
    ),
    "plot": ((*_READING, "plots"), (*_TABLES, "matplotlib")),
    "report": ((*_READING, "report"), (*_TABLES, "jinja2", "markdown-it-py")),
    "archive": (("pipeline",), ()),
}


def digest(value: Any) -> str:
    """Of JSON data. The order of keys counts, as it does in a study."""
    return hashlib.sha256(json.dumps(value, allow_nan=False).encode()).hexdigest()


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


@cache
def versions() -> dict[str, str]:
    names = sorted({name for _, libraries in STAGES.values() for name in libraries})
    found = {name: metadata.version(name) for name in ["harvestlab", "snakemake", *names]}
    return found | {"python": platform.python_version()}


def installation() -> str:
    """Changes with any byte of the package, and so says when `stage_digests` is due again."""
    return digest([[file_digest(path) for path in sorted(PACKAGE.rglob("*.py"))], versions()])


def stage_digests() -> dict[str, str]:
    """From syntax trees, so that editing a comment reruns nothing."""
    trees = {
        path.relative_to(PACKAGE).as_posix(): digest(ast.dump(ast.parse(path.read_bytes())))
        for path in sorted(PACKAGE.rglob("*.py"))
    }
    return {
        stage: digest(
            [
                {
                    name: tree
                    for name, tree in trees.items()
                    if name in parts or name.split("/")[0] in parts
                },
                [versions()[library] for library in libraries],
            ]
        )
        for stage, (parts, libraries) in STAGES.items()
    }
