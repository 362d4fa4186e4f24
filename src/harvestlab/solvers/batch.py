"""Runs of one model in flight."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from harvestlab.solvers import compiled, engines
from harvestlab.solvers.adaptive_step import FIRST_STEP
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import ARRIVED, AT_ZERO, DIVERGED, RUNNING, Program
from harvestlab.solvers.switches import Sliding
from harvestlab.solvers.tolerances import GRID_SLACK


class Batch:
    """`batch[row]` is a writable view of one of the program's rows, with a value per run.

    Runs that slide along a switch follow a program of their own, which has the same rows. Methods
    that take `runs` need them all to follow one program: see `by_program`.
    """

    def __init__(
        self,
        program: Program,
        method: Method,
        values: Mapping[str, Any],
        count: int,
        engine: Engine,
        sliding_program: Callable[[Sliding], Program] | None = None,
    ) -> None:
        self.program, self.method, self.engine = program, method, engine
        self.model = model = program.model
        self.parameters = {name: values[name] for name in model.parameters}
        self._padded = np.zeros((len(program.rows), compiled.padded(count)))
        self._padded[0, count:] = ARRIVED
        self.work = self._padded[:, :count]
        self.states = self.work[2 : 2 + len(model.states)]
        self.sliding_program = sliding_program
        self.programs, self.follows = [program], np.zeros(count, dtype=int)
        self.has_slid = np.zeros(count, dtype=bool)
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
        }
        self["t"][:] = method.time.start
        for index, state in enumerate(model.states):
            self.states[index] = values[state]
            self.shared[f"atol{index}"] = method.atol.get(state, 0.0)
        for name in program.parameters:
            self.set_parameter(name, values[name])
        for row, first in program.first_values.items():
            self[row][:] = first
        if not method.tableau:
            self["h"][:] = FIRST_STEP * method.time.span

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

    def change(self, changes: Mapping[str, str], runs: np.ndarray) -> None:
        """Set states as an event does."""
        model = self.model
        changed = model.evaluate(list(changes.values()), self.values(runs))
        sound = np.isfinite(changed).all(axis=0)
        self["status"][runs[~sound]] = DIVERGED
        for state, value in zip(changes, changed[:, sound], strict=True):
            index = model.states.index(state)
            self.states[index, runs[sound]] = value.clip(0) if state in model.at_zero else value
            if model.at_zero.get(state) == "stop":
                self["status"][runs[sound][value < 0]] = AT_ZERO + index

    def restart_clock(self, runs: Any) -> None:
        if not self.method.tableau:
            self["origin"][runs], self["elapsed"][runs] = self["t"][runs], 0

    def by_program(self, runs: np.ndarray) -> Iterator[np.ndarray]:
        """These runs, in groups that follow one program."""
        follows = self.follows[runs]
        for number in np.unique(follows) if self.programs[1:] else follows[:1]:
            yield runs[follows == number]

    def program_of(self, runs: np.ndarray) -> Program:
        return self.programs[self.follows[runs[0]]]

    def slide(self, runs: np.ndarray, sliding: Sliding) -> None:
        """Have these runs slide along these exits and no others."""
        known = [program.switches.sliding for program in self.programs]
        if sliding not in known:
            assert self.sliding_program is not None
            self.programs.append(self.sliding_program(sliding))
        self.follows[runs] = [*known, sliding].index(sliding)

    def read(
        self, runs: np.ndarray, *names: str, work: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """Readings of these runs where they stand, or with `work` in place of their columns."""
        program, work = self.program_of(runs), self.work[:, runs] if work is None else work
        return engines.read(program, names, work, self.settings_of(program), self.engine)

    def settings_of(self, program: Program) -> list[float]:
        return [float(self.shared[name]) for name in program.shared]

    def moved(self, runs: np.ndarray, clock: np.ndarray, states: np.ndarray) -> np.ndarray:
        """A copy of these runs' columns, at another time on their clocks and in other states."""
        work, rows = self.work[:, runs], self.program.rows
        work[1], work[2 : 2 + len(states)] = clock, states
        if not self.method.tableau:
            work[rows.index("elapsed")] = clock
            work[1] += work[rows.index("origin")]
        return work

    def before_step(self, runs: np.ndarray) -> np.ndarray:
        """A copy of these runs' columns as they were before their last step."""
        states = [self[f"{state.name}_before"][runs] for state in self.program.states]
        return self.moved(runs, self["clock_before"][runs], np.array(states))

    def within_step(self, runs: np.ndarray, length: np.ndarray, *names: str) -> list[np.ndarray]:
        """`new` states or `new_guards`, this far into each run's last step.

        That part of the step is taken again, so it is as accurate as the step, and changes nothing.
        """
        work = self.before_step(runs)
        work[self.program.rows.index("h")] = length
        return self.read(runs, *names, work=work)

    def advance(self) -> None:
        """Step every running run until its status changes."""
        for runs in self.by_program(np.flatnonzero(self.work[0] == RUNNING)):
            program = self.program_of(runs)
            shared = self.settings_of(program)
            if self.engine == "floats":
                for run in runs.tolist():
                    trace = self.traces[run] if self.traces else None
                    rows = self.work[:, run].tolist()
                    self.work[:, run] = engines.run_alone(program, rows, shared, trace)
            elif not self.programs[1:]:
                self._run(program, self._padded, shared)
            else:
                work = np.full((len(self.work), compiled.padded(len(runs))), ARRIVED)
                work[:, : len(runs)] = self.work[:, runs]
                self._run(program, work, shared)
                self.work[:, runs] = work[:, : len(runs)]

    def _run(self, program: Program, work: np.ndarray, shared: list[float]) -> None:
        # Sets of several surfaces are many and each is rare, so they are not worth compiling.
        rare = program.switches and len(program.switches.sliding) > 1
        compiles = self.engine == "compiled" and not rare
        (engines.run_compiled if compiles else engines.run_together)(program, work, shared)
