"""A program as a compiled loop that advances many runs side by side.

`work` has a row for each of the program's rows and a column for each run. The kernel copies a few
columns at a time into lanes, and steps them together until all have stopped.
"""

import hashlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable
from itertools import groupby, pairwise
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from harvestlab.model.codegen import Line, lines, written
from harvestlab.model.tracing import TESTS, Value
from harvestlab.solvers.program import RUNNING, Program

_LANES = 32  # enough to keep the vector units busy, and few enough to stay in the first cache
_CACHE = Path(".snakemake/harvestlab/kernels")
_LOADING = threading.Lock()

# One flat array with constant offsets lets LLVM prove that lanes do not overlap. A shared
# clock stays outside the lanes, so that all that depends on time alone is computed once a step.
_KERNEL = """\
import numpy as np
from numba import njit
from numpy import inf, nan
from harvestlab.solvers.lane_math import *

@njit("void(f8[:, ::1], f8[::1])", nogil=True, cache=True, error_model="numpy",
      no_cfunc_wrapper=True)
def advance(work, shared):
    {shared}
    lanes = np.empty({places} * {lanes})
    one = work.shape[0] / {rows}
    for first in range(0, work.shape[1], {lanes}):
        for row in range({rows}):
            for lane in range({lanes}):
                lanes[row * {lanes} + lane] = work[row, np.uint64(first + lane)]
        running = False
        {clock} = {zeros}
        for lane in range({lanes}):
            if lanes[lane] == {RUNNING}:
                running = True
                {clock} = {read}
        while running:
            running = False
            {body}
            {clock} = {tick}
        for row in range({rows}):
            for lane in range({lanes}):
                work[row, np.uint64(first + lane)] = lanes[row * {lanes} + lane]
"""


def padded(count: int) -> int:
    """The number of columns that a kernel needs to hold this many runs."""
    return -(-count // _LANES) * _LANES


def kernel(program: Program) -> Callable[[np.ndarray, np.ndarray], None]:
    results = [*program.updates.values(), *program.clock.values()]
    every = lines(program.tape, results, set(program.rows) - set(program.clock))
    body = [line.text for line in every if not line.varies]
    varying = (line for line in every if line.varies)
    parts = [list(part) for _, part in groupby(varying, lambda line: line.value.part)] or [[]]
    carried = _carried(parts, results)
    kept = [*map(program.row, program.rows), *carried]
    places = {value.name: f"lanes[{index * _LANES} + lane]" for index, value in enumerate(kept)}
    per_lane = [value for value in kept if value.name not in program.clock]
    for part in parts:
        more = _updates(program, places) if part is parts[-1] else []
        body += _loop(part, more, per_lane, places)
    text = _KERNEL.format(
        shared="\n    ".join(f"{name} = shared[{i}]" for i, name in enumerate(program.shared)),
        rows=len(program.rows),
        places=len(places),
        RUNNING=RUNNING,
        clock=_tuple(program.clock),
        zeros=_tuple("0.0" for _ in program.clock),
        read=_tuple(places[row] for row in program.clock),
        tick=_tuple(map(written, program.clock.values())),
        lanes=_LANES,
        body=("\n" + " " * 12).join(body),
    )
    with _LOADING:
        return _load(text).advance


def _updates(program: Program, places: dict[str, str]) -> list[str]:
    """Lines that keep a step's results in the lanes that are still running."""
    # LLVM cannot see that `one` is 1, so it makes no masked store of these. Those are slow on AVX2.
    stores = [
        f"{places[row]} = where(live, {written(new)}, {places[row]}) * one"
        for row, new in program.updates.items()
    ]
    goes_on = f"running |= live & ({written(program.updates['status'])} == {RUNNING})"
    return [f"live = status == {RUNNING}", *stores, goes_on]


def _loop(
    part: list[Line], more: list[str], kept: list[Value], places: dict[str, str]
) -> list[str]:
    """A part as a loop over the lanes, which loads what it needs and stores what has a place."""
    made, texts = {line.value.name for line in part}, [line.text for line in part] + more
    needed = set(_names(texts)) - made
    loads, stores = [], []
    for value in kept:
        name, place, is_test = value.name, places[value.name], value.op in TESTS
        if name in needed:
            loads.append(f"{name} = {place}" + " != 0.0" * is_test)
        elif name in made:
            stores.append(f"{place} = " + (f"where({name}, 1.0, 0.0)" if is_test else name))
    return [f"for lane in range({_LANES}):", *(f"    {line}" for line in loads + texts + stores)]


def _carried(parts: list[list[Line]], results: list[Any]) -> list[Value]:
    """The values that one part makes and a later one needs. The last needs the results too."""
    carried, later = [], set(map(written, results))
    for earlier, part in reversed(list(pairwise(parts))):
        later.update(_names(line.text for line in part))
        carried += [line.value for line in earlier if line.value.name in later]
    return carried


def _names(texts: Iterable[str]) -> list[str]:
    return re.findall(r"\w+", " ".join(texts))


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _load(text: str) -> ModuleType:
    # Numba's cache watches only the kernel's own file, so its name covers what that file calls.
    called = [Path(__file__).with_name(file).read_bytes() for file in ("lane_math.py", "noise.py")]
    name = "kernel_" + hashlib.sha256(b"".join([text.encode(), *called])).hexdigest()[:24]
    if name not in sys.modules:
        path = _CACHE.resolve() / f"{name}.py"
        if not path.exists() or path.read_bytes() != text.encode():
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = path.with_suffix(f".{os.getpid()}")
            scratch.write_text(text)
            scratch.replace(path)
        try:
            _import(name, path)
        except Exception:  # a damaged cache can raise anything; a true fault will come again
            for cached in _CACHE.glob(f"__pycache__/{name}.*"):
                cached.unlink(missing_ok=True)
            _import(name, path)
    return sys.modules[name]


def _import(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(sys.modules[name])
    except Exception:
        del sys.modules[name]
        raise
