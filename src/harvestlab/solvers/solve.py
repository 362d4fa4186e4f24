"""Integrating many runs of a model from start to end."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.adaptive_step import add_adaptive_step
from harvestlab.solvers.batch import Batch, Engine
from harvestlab.solvers.fixed_step import add_fixed_step
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import AT_ZERO, RUNNING, TOO_SLOW, Program
from harvestlab.solvers.tableaux import eighth_order, fifth_order
from harvestlab.solvers.timetable import Timetable, groups, march

# `end`: no rows. `grid`: the method's grid and events. `breaks`: forcing edges and switches too.
# `steps`: every step besides, which only the `floats` engine can give.
# With `end`, adaptive steps are of eighth order; otherwise of fifth.
Keep = Literal["end", "grid", "breaks", "steps"]
EXPLICIT, IMPLICIT, LOOSENED, SLIDING = range(4)
LOOSE = 1e-13  # of the largest state: about where rounding in the large states drowns the small
# Tried in turn: the solver, its absolute tolerance as a share of the largest state, and the route.
_RESCUES = (("LSODA", 1e-60, IMPLICIT), ("Radau", 1e-20, IMPLICIT), ("LSODA", LOOSE, LOOSENED))
SLIDING_STEPS = 100_000  # in a run that no solver can finish: about a second's work


@dataclass
class Solution:
    """`rows` has the columns run, time and states; the rest have a value per run."""

    code: np.ndarray
    t: np.ndarray
    states: np.ndarray
    route: np.ndarray
    rows: np.ndarray

    @property
    def status(self) -> np.ndarray:
        """0 for finished, 1 for extinct, 2 for diverged."""
        return np.where(self.code == RUNNING, 0, np.where(self.code >= AT_ZERO, 1, 2))

    def path(self, run: int = 0) -> tuple[np.ndarray, np.ndarray]:
        rows = self.rows[self.rows[:, 0] == run]
        return rows[:, 1], rows[:, 2:].T


def solve(
    model: Model,
    method: Method,
    values: Mapping[str, Any],
    keep: Keep = "end",
    engine: Engine = "floats",
) -> Solution:
    """`values` holds starts and parameters, each a float or an array with a value per run."""
    values = {**model.parameters, **values}
    count = max(np.size(value) for value in values.values())
    program = Program(model, [name for name, value in values.items() if np.ndim(value)])
    if method.tableau:
        add_fixed_step(program, method.tableau)
    else:
        program.fused = engine == "compiled"
        add_adaptive_step(program, eighth_order() if keep == "end" else fifth_order())
    if keep == "steps" and engine != "floats":
        keep = "breaks"
    # Pauses also cap the step, which guards a model that depends on time against unseen pulses.
    capped = not method.tableau and (keep == "steps" or not model.autonomous)
    paused = capped or keep in ("grid", "breaks")
    ends, route, rows = np.empty((2 + len(model.states), count)), np.zeros(count, np.int8), []
    for runs in groups(model, values, count):
        own = values if len(runs) == count else _pick(values, runs)
        timetable = Timetable(model, method, own, method.grid() if paused else np.empty(0))
        batch = Batch(program, method, own, len(runs), engine)
        found = _complete(batch, timetable, keep)
        ends[:, runs] = batch.work[: len(ends)]
        slow = np.flatnonzero(batch["status"] == TOO_SLOW)
        found = found[~np.isin(found[:, 0], slow)]
        found[:, 0] = runs[found[:, 0].astype(int)]
        rows.append(found)
        for run in runs[slow]:
            route[run], batch, found = _rescue(model, method, _pick(values, run), timetable, keep)
            ends[:, run], found[:, 0] = batch.work[: len(ends), 0], run
            rows.append(found)
    merged = np.concatenate(rows)
    return Solution(ends[0], ends[1], ends[2:], route, merged[merged[:, 0].argsort(kind="stable")])


def _pick(values: Mapping[str, Any], runs: Any) -> dict[str, Any]:
    return {name: value[runs] if np.ndim(value) else value for name, value in values.items()}


def _rescue(
    model: Model, method: Method, values: Mapping[str, Any], timetable: Timetable, keep: Keep
) -> tuple[int, Batch, np.ndarray]:
    """Redo a run whose explicit steps were too short to finish."""
    from harvestlab.solvers.stiff import StiffRun

    batch: Batch
    for solver, floor, route in _RESCUES:
        batch = StiffRun(model, method, values, timetable, solver, floor)
        rows = _complete(batch, timetable, keep)
        if batch["status"][0] != TOO_SLOW:
            return route, batch, rows
    if not model.switches_on_state():
        return IMPLICIT, batch, rows
    coarse = replace(method, shortest=method.time.span / SLIDING_STEPS)
    program = Program(model, ())
    add_adaptive_step(program, fifth_order())
    batch = Batch(program, coarse, values, 1, "floats")
    return SLIDING, batch, _complete(batch, timetable, "breaks" if keep == "steps" else keep)


def _complete(batch: Batch, timetable: Timetable, keep: Keep) -> np.ndarray:
    """March a batch to its end, and return its rows in order of time within each run."""
    width, count = 2 + len(batch.states), batch.work.shape[1]
    saved = np.full(len(timetable.times), keep != "end")
    if keep == "grid":
        saved = np.isin(timetable.times, batch.method.grid())
        saved[list(timetable.events)] = True
    batch.traces = [array("d") for _ in range(count)] if keep == "steps" else None
    pieces = [np.empty((0, width))]
    going = np.ones(count, dtype=bool)
    for index, _ in march(batch, timetable):
        for run, trace in enumerate(batch.traces or ()):
            if trace:
                steps = np.array(trace).reshape(-1, width - 1)
                pieces.append(np.column_stack([np.full(len(steps), run), steps]))
                del trace[:]
        if keep == "end":
            continue
        still = batch["status"] == RUNNING
        runs = np.flatnonzero(going if saved[index] else going & ~still)
        pieces.append(np.column_stack([runs, batch.work[1:width, runs].T]))
        going = still
    return _without_repeats(np.concatenate(pieces))


def _without_repeats(rows: np.ndarray) -> np.ndarray:
    """A run that stops where its last row was saved would otherwise have that row twice."""
    rows = rows[rows[:, 0].argsort(kind="stable")]
    return np.delete(rows, np.flatnonzero((rows[1:] == rows[:-1]).all(axis=1)), axis=0)
