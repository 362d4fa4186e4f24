"""A program as a compiled loop that advances many runs side by side."""

import hashlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Callable, Collection, Iterable
from itertools import chain
from pathlib import Path
from types import ModuleType

import numpy as np

from harvestlab.solvers.program import RUNNING, Program

_LANES = 32
_CACHE = Path(".snakemake/harvestlab/kernels")
_LOADING = threading.Lock()

# One flat array with constant offsets lets LLVM prove that lanes do not overlap. A shared
# clock stays outside the lanes, so that all that depends on time alone is computed once a step.
_KERNEL = """\
import numpy as np
from numba import njit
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
    body, parts = _split(program)
    kept = program.rows + _carried(parts, program.updates.values())
    places = {name: f"lanes[{index * _LANES} + lane]" for index, name in enumerate(kept)}
    parts[-1] += _updates(program, places)
    per_lane = {name: place for name, place in places.items() if name not in program.clock}
    for part in filter(None, parts):
        body += _loop(part, per_lane)
    text = _KERNEL.format(
        shared="\n    ".join(f"{name} = shared[{i}]" for i, name in enumerate(program.shared)),
        rows=len(program.rows),
        places=len(places),
        RUNNING=RUNNING,
        clock=_tuple(program.clock),
        zeros=_tuple("0.0" for _ in program.clock),
        read=_tuple(places[row] for row in program.clock),
        tick=_tuple(program.clock.values()),
        lanes=_LANES,
        body=("\n" + " " * 12).join(body),
    )
    with _LOADING:
        return _load(text).advance


def _split(program: Program) -> tuple[list[str], list[list[str]]]:
    """The lines that are the same in all lanes, and the others in parts between the pauses."""
    varying = set(program.rows) - set(program.clock)
    common: list[str] = []
    parts: list[list[str]] = [[]]
    for index, line in enumerate(program.lines):
        if index in program.pauses:
            parts.append([])
        variable, *inputs = _names([line])
        if varying.isdisjoint(inputs):
            common.append(line)
        else:
            varying.add(variable)
            parts[-1].append(line)
    return common, parts


def _updates(program: Program, places: dict[str, str]) -> list[str]:
    """Lines that keep a step's results in the lanes that are still running."""
    # LLVM cannot see that `one` is 1, so it makes no masked store of these. Those are slow on AVX2.
    stores = [
        f"{places[row]} = where(live, {new}, {places[row]}) * one"
        for row, new in program.updates.items()
    ]
    goes_on = f"running |= live & ({program.updates['status']} == {RUNNING})"
    return [f"live = status == {RUNNING}", *stores, goes_on]


def _loop(part: list[str], places: dict[str, str]) -> list[str]:
    """A part as a loop over the lanes, which loads what it needs and stores what has a place."""
    made = _made(part)
    needed = set(_names(part)) - set(made)
    loads = [f"{name} = {place}" for name, place in places.items() if name in needed]
    stores = [f"{places[name]} = {name}" for name in made if name in places]
    return [f"for lane in range({_LANES}):", *(f"    {line}" for line in loads + part + stores)]


def _carried(parts: list[list[str]], results: Collection[str]) -> list[str]:
    """The variables that one part makes and a later one needs. The last needs the results too."""
    carried = []
    for index, part in enumerate(parts[:-1]):
        later = {*_names(chain(*parts[index + 1 :])), *results}
        carried += [name for name in _made(part) if name in later]
    return carried


def _made(lines: list[str]) -> list[str]:
    return [line.partition(" ")[0] for line in lines]


def _names(lines: Iterable[str]) -> list[str]:
    return re.findall(r"\w+", " ".join(lines))


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _load(text: str) -> ModuleType:
    # Numba's cache watches only the kernel's own file, so its name covers what that file calls.
    called = [Path(__file__).with_name(file).read_bytes() for file in ("lane_math.py", "noise.py")]
    name = "kernel_" + hashlib.sha256(b"".join([text.encode(), *called])).hexdigest()[:24]
    if name not in sys.modules:
        path = _CACHE.resolve() / f"{name}.py"
        if not path.exists() or path.read_text() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = path.with_suffix(f".{os.getpid()}")
            scratch.write_text(text)
            scratch.replace(path)
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]
