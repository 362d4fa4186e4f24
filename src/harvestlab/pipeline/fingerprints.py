"""Hashes of what results depend on besides the studies: our code, and the libraries."""

import ast
import hashlib
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import Any

from harvestlab.pipeline.locations import PACKAGE
from harvestlab.study.checksums import file_digest

_READING = ("study", "model", "results", "pipeline/job.py")
_READERS = ("charset-normalizer", "pydantic", "python-calamine", "pyyaml", "ruamel.yaml")
_TABLES = ("numpy", "pandas", "pyarrow", "scipy")
# For each stage, the parts of the package and the libraries that can change its output.
# A library stands also for all that it requires.
STAGES = {
    "simulate": (
        (*_READING, "solvers", "entries", "dynamics/growth.py"),
        (*_READERS, *_TABLES, "numba"),
    ),
    "analyse": (
        (*_READING, "solvers", "entries", "dynamics", "inference", "analyses"),
        (*_READERS, *_TABLES, "numba", "sympy", "mpmath", "contourpy"),
    ),
    "plot": ((*_READING, "plots"), (*_READERS, *_TABLES, "matplotlib")),
    "report": (
        (*_READING, "report"),
        (*_READERS, *_TABLES, "jinja2", "latex2mathml", "markdown-it-py"),
    ),
    "archive": (("pipeline",), ()),
}


def digest(value: Any) -> str:
    """Of JSON data. The order of keys counts, as it does in a study."""
    return hashlib.sha256(json.dumps(value, allow_nan=False).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """Those that the report names."""
    names = sorted({name for _, libraries in STAGES.values() for name in libraries})
    found = {name: _version(name) for name in ["harvestlab", "snakemake", *names]}
    return found | {"python": platform.python_version()}


def with_requirements(libraries: Iterable[str]) -> dict[str, str]:
    """The installed versions of these libraries, and of all that they need."""
    from packaging.utils import canonicalize_name

    found: dict[str, str] = {}
    waiting = list(libraries)
    while waiting:
        if (name := canonicalize_name(waiting.pop())) not in found:
            found[name] = _version(name)
            waiting += _required_by(name)
    return dict(sorted(found.items()))


def libraries_watched() -> list[str]:
    stages = (name for _, libraries in STAGES.values() for name in libraries)
    return ["harvestlab", "snakemake", *with_requirements(stages)]


def installation(libraries: Iterable[str]) -> str:
    """Changes with any byte of the package or version of these, when `stage_digests` is due."""
    code = [file_digest(path) for path in sorted(PACKAGE.rglob("*.py"))]
    return digest([code, [_version(name) for name in libraries], platform.python_version()])


def stage_digests() -> dict[str, str]:
    """From syntax trees, so that editing a comment reruns nothing."""
    trees = {
        path.relative_to(PACKAGE).as_posix(): digest(ast.dump(ast.parse(path.read_bytes())))
        for path in sorted(PACKAGE.rglob("*.py"))
    }
    found = {}
    for stage, (parts, libraries) in STAGES.items():
        own = {name: x for name, x in trees.items() if name in parts or name.split("/")[0] in parts}
        found[stage] = digest([own, with_requirements(libraries)])
    return found


@cache
def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "absent"


@cache
def _required_by(name: str) -> list[str]:
    from packaging.requirements import Requirement

    lines = [] if _version(name) == "absent" else metadata.requires(name) or []
    needs = (Requirement(line) for line in lines if "extra ==" not in line)
    return [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
