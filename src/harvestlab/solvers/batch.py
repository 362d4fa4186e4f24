"""Runs of one program in flight, and the three engines that can advance them."""

from array import array
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from harvestlab.model.codegen import define
from harvestlab.model.functions import ON_ARRAYS, ON_FLOATS
from harvestlab.solvers import compiled, noise
from harvestlab.solvers.adaptive_step import FIRST_STEP
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import ARRIVED, RUNNING, Program
from harvestlab.solvers.tolerances import GRID_SLACK

Engine = Literal["floats", "arrays", "compiled"]
FEW_RUNS = 32  # up to here plain floats, one run at a time, are quicker than NumPy
_WORTH_COMPILING = 1e8  # evaluations of the model: about the compiler's own time in NumPy


def choose_engine(runs: int, evaluations: int, compile: bool | None = None) -> Engine:
    """For a whole entry, so that splitting it cannot change the engine."""
    if runs * evaluations > _WORTH_COMPILING and runs > FEW_RUNS if compile is None else compile:
        return "compiled"
    return "arrays" if runs > FEW_RUNS else "floats"


class Batch:
    """`batch[row]` is a writable view of one of the program's rows, with a value per run."""

    def __init__(
        self,
        program: Program,
        method: Method,
        values: Mapping[str, Any],
        count: int,
        engine: Engine,
    ) -> None:
        self.program, self.method, self.engine = program, method, engine
        self.model = model = program.model
        self.parameters = {name: values[name] for name in model.parameters}
        self._padded = np.zeros((len(program.rows), compiled.padded(count)))
        self._padded[0, count:] = ARRIVED
        self.work = self._padded[:, :count]
        self.states = self.work[2 : 2 + len(model.states)]
        # With `floats`, a list here receives the time and states after each step of each run.
        self.traces: list[array[float]] | None = None
        numerator, denominator = method.spacing
        self.shared: dict[str, float] = {
            "start": method.time.start,
            "end": method.time.end,
            "numerator": numerator,
            "denominator": denominator,
            "slack": GRID_SLACK * numerator / denominator,
            "rtol": method.rtol,
            "shortest": method.shortest,
        }
        self["t"][:] = method.time.start
        for index, state in enumerate(model.states):
            self.states[index] = values[state]
            self.shared[f"atol{index}"] = method.atol.get(state, 0.0)
        for name in program.parameters:
            self.set_parameter(name, values[name])
        for row, first in program.first_values.items():
            self[row][:] = first
        if "h" in program.rows:
            self["h"][:] = FIRST_STEP * method.time.span
        self._text = program.source()
        self._kernel = compiled.kernel(program) if engine == "compiled" else None

    def __getitem__(self, row: str) -> np.ndarray:
        return self.work[self.program.rows.index(row)]

    def set_parameter(self, name: str, value: Any) -> None:
        self.parameters[name] = value
        if name not in self.program.parameters:
            return
        variable = self.program.parameters[name].name
        if variable in self.program.rows:
            self[variable][:] = value
        else:
            self.shared[variable] = float(np.ravel(value)[0])

    def values(self, runs: Any = slice(None)) -> dict[str, Any]:
        """The time, states and parameters of some runs, as `Model.evaluate` takes them."""
        found = {k: v[runs] if np.ndim(v) else v for k, v in self.parameters.items()}
        found["t"] = self["t"][runs]
        return found | dict(zip(self.model.states, self.states[:, runs], strict=True))

    def advance(self) -> None:
        """Step every running run until its status changes."""
        shared = [float(self.shared[name]) for name in self.program.shared]
        if self._kernel:
            self._kernel(self._padded, np.array(shared))
            return
        with np.errstate(all="ignore"):
            if self.engine == "arrays":
                self._advance_together(shared)
            else:
                for run in np.flatnonzero(self.work[0] == RUNNING).tolist():
                    self._advance_one(run, shared)

    def _advance_together(self, shared: list[float]) -> None:
        step, constants = _bind(self._text)[1], np.array(shared)
        live = np.flatnonzero(self.work[0] == RUNNING)
        rows = self.work[:, live]
        while live.size:
            rows = step(*rows, *constants)
            stopped = rows[0] != RUNNING
            if stopped.any():
                rows = np.array(rows)
                self.work[:, live[stopped]] = rows[:, stopped]
                live, rows = live[~stopped], rows[:, ~stopped]

    def _advance_one(self, run: int, shared: list[float]) -> None:
        quick, forgiving = _bind(self._text)
        rows = self.work[:, run].tolist()
        trace, last = self.traces[run] if self.traces else None, 2 + len(self.states)
        while rows[0] == RUNNING:
            before = rows[1]
            try:
                rows = quick(*rows, *shared)
            except (ArithmeticError, ValueError):
                # Python raises where IEEE arithmetic gives infinity or NaN.
                rows = [float(value) for value in forgiving(*np.array([*rows, *shared]))]
            if trace is not None and rows[0] == RUNNING and rows[1] > before:
                trace.extend(rows[1:last])
        self.work[:, run] = rows


@lru_cache(maxsize=16)
def _bind(text: str) -> tuple[Any, Any]:
    draws = {f.__name__: f for f in (noise.scramble, noise.squared_radius, noise.direction)}
    return define(text, ON_FLOATS), define(text, ON_ARRAYS | draws)
