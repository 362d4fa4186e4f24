"""The three ways to run a program: on plain floats, on NumPy arrays, or compiled.

`work` has a row for each of the program's rows, and a column for each run.
"""

from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from harvestlab.model.codegen import define
from harvestlab.model.functions import ON_ARRAYS, ON_FLOATS
from harvestlab.solvers import compiled, noise
from harvestlab.solvers.program import PASSED, RUNNING, Program

Engine = Literal["floats", "arrays", "compiled"]
FEW_RUNS = 32  # up to here plain floats, one run at a time, are quicker than NumPy
_WORTH_COMPILING = 1e8  # evaluations of the model: about the compiler's own time in NumPy


def choose_engine(runs: int, evaluations: int, compile: bool | None = None) -> Engine:
    """For a whole entry, so that splitting it cannot change the engine."""
    if runs * evaluations > _WORTH_COMPILING and runs > FEW_RUNS if compile is None else compile:
        return "compiled"
    return "arrays" if runs > FEW_RUNS else "floats"


def run_compiled(program: Program, work: np.ndarray, shared: list[float]) -> None:
    """Step every running run until its status changes. `work` must be `compiled.padded`."""
    _kernel(program)(work, np.array(shared))


def run_together(program: Program, work: np.ndarray, shared: list[float]) -> None:
    step, constants = _bound(program, ())[1], np.array(shared)
    live = np.flatnonzero(work[0] == RUNNING)
    rows = work[:, live]
    with np.errstate(all="ignore"):
        while live.size:
            rows = step(*rows, *constants)
            stopped = rows[0] != RUNNING
            if stopped.any():
                rows = np.array(rows)
                work[:, live[stopped]] = rows[:, stopped]
                live, rows = live[~stopped], rows[:, ~stopped]


def run_alone(
    program: Program, rows: list[float], shared: list[float], trace: "array[float] | None"
) -> list[float]:
    """One run's rows once it stops. `trace` receives the time and states after each step."""
    step, careful, last = _bound(program, ())[0], on_floats(program), 2 + len(program.states)
    while rows[0] == RUNNING:
        before = rows[1]
        try:  # without the wrapper, whose call takes time
            rows = step(*rows, *shared)
        except (ArithmeticError, ValueError):
            rows = careful(*rows, *shared)
        if trace is not None and rows[0] in (RUNNING, PASSED) and rows[1] > before:
            trace.extend(rows[1:last])
    return rows


def read(
    program: Program, names: Sequence[str], work: np.ndarray, shared: list[float], engine: Engine
) -> list[np.ndarray]:
    """These readings of the program, each with a row per value and a column per run."""
    sizes = [len(program.readings[name]) for name in names]
    found = np.empty((sum(sizes), work.shape[1]))
    if engine == "floats" and work.shape[1] <= FEW_RUNS:
        function = on_floats(program, tuple(names))
        for run, rows in enumerate(work.T.tolist()):
            found[:, run] = function(*rows, *shared)
    else:
        with np.errstate(all="ignore"):
            for index, row in enumerate(_bound(program, tuple(names))[1](*work, *np.array(shared))):
                found[index] = row
    ends = list(accumulate(sizes))
    return [found[end - size : end] for size, end in zip(sizes, ends, strict=True)]


def on_floats(program: Program, readings: tuple[str, ...] = ()) -> Callable[..., list[float]]:
    quick, forgiving = _bound(program, readings)

    def function(*numbers: float) -> list[float]:
        try:
            return quick(*numbers)
        except (ArithmeticError, ValueError):
            # Python raises where IEEE arithmetic gives infinity or NaN.
            with np.errstate(all="ignore"):
                return [float(value) for value in forgiving(*np.array(numbers))]

    return function


@lru_cache(maxsize=64)
def _kernel(program: Program) -> Callable[[np.ndarray, np.ndarray], None]:
    return compiled.kernel(program)


@lru_cache(maxsize=256)
def _bound(program: Program, readings: tuple[str, ...]) -> tuple[Any, Any]:
    draws = {f.__name__: f for f in (noise.scramble, noise.squared_radius, noise.direction)}
    text = program.source(readings)
    return define(text, ON_FLOATS), define(text, ON_ARRAYS | draws)
