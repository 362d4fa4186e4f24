"""Integrating many runs of a model from start to end."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.adaptive_step import adaptive_program
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.fixed_step import add_fixed_step, add_map_step
from harvestlab.solvers.march import march
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import AT_ZERO, CHATTERING, RUNNING, TOO_SLOW, Program
from harvestlab.solvers.recorder import Keep, Recorder
from harvestlab.solvers.tableaux import RK4
from harvestlab.solvers.timetable import Timetable, groups

EXPLICIT, IMPLICIT, LOOSENED, COARSE, SLIDING = range(5)  # the route by which a run was finished
FINISHED, DIED_OUT, FAILED = range(3)  # the values of `Solution.status`
LOOSE = 1e-13  # of the largest state: about where rounding in the large states drowns the small
# Tried in turn: the solver, its absolute tolerance as a share of the largest state, and the route.
# The first two are as small as each solver's own arithmetic allows.
_RESCUES = (("LSODA", 1e-60, IMPLICIT), ("Radau", 1e-20, IMPLICIT), ("LSODA", LOOSE, LOOSENED))
COARSE_STEPS = 100_000  # in a run that no adaptive solver can finish: about a second's work


@dataclass
class Solution:
    """`rows` has the columns run, time and states; the rest have a value per run.

    `code` is a run's last status, which is RUNNING if nothing stopped it. `sliding_terms` has a
    column per term, with its mixed value in the rows where a run slides, and elsewhere NaN.
    """

    code: np.ndarray
    t: np.ndarray
    states: np.ndarray
    route: np.ndarray
    rows: np.ndarray
    sliding_terms: np.ndarray | None = None

    @property
    def status(self) -> np.ndarray:
        """FINISHED is zero, so the status is true of a run that ended early."""
        early = np.where(self.code >= AT_ZERO, DIED_OUT, FAILED)
        return np.where(self.code == RUNNING, FINISHED, early)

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
    keep = "breaks" if keep == "steps" and engine != "floats" else keep
    width = 2 + len(model.states)
    ends, route = np.empty((width, count)), np.zeros(count, np.int8)
    pieces: list[np.ndarray] = []

    def adopt(runs: np.ndarray, found: tuple[Batch, np.ndarray], how: int) -> None:
        """Take these results in place of any earlier ones for these runs."""
        batch, rows = found
        ends[:, runs] = batch.work[:width]
        route[runs] = np.where(batch.has_slid & (how != LOOSENED), SLIDING, how)
        if how != EXPLICIT:
            pieces[:] = [piece[~np.isin(piece[:, 0], runs)] for piece in pieces]
        rows[:, 0] = runs[rows[:, 0].astype(int)]
        pieces.append(rows)

    for runs in groups(model, values, count):
        own = values if len(runs) == count else _pick(values, runs)
        adopt(runs, _explicit(model, method, own, len(runs), keep, engine), EXPLICIT)
        if method.tableau:
            continue
        for run in runs[ends[0, runs] == TOO_SLOW]:
            adopt(np.array([run]), *_implicit(model, method, _pick(values, run), keep))
        stuck = runs[np.isin(ends[0, runs], (TOO_SLOW, CHATTERING))]
        if stuck.size and model.switches_on_state() and not model.triggers:
            coarse = replace(method, tableau=RK4, step=method.time.span / COARSE_STEPS)
            own, saved = _pick(values, stuck), "end" if keep == "end" else "grid"
            adopt(stuck, _explicit(model, coarse, own, len(stuck), saved, engine, method), COARSE)
    rows = pieces[0] if len(pieces) == 1 else _merged(pieces)
    terms = rows[:, width:] if rows.shape[1] > width else None
    return Solution(ends[0], ends[1], ends[2:], route, rows[:, :width], terms)


def _pick(values: Mapping[str, Any], runs: Any) -> dict[str, Any]:
    return {name: value[runs] if np.ndim(value) else value for name, value in values.items()}


def _merged(pieces: list[np.ndarray]) -> np.ndarray:
    width = max(piece.shape[1] for piece in pieces)
    padding = [((0, 0), (0, width - piece.shape[1])) for piece in pieces]
    rows = np.concatenate(
        [np.pad(*x, constant_values=np.nan) for x in zip(pieces, padding, strict=True)]
    )
    return rows[rows[:, 0].argsort(kind="stable")]


def _explicit(
    model: Model,
    method: Method,
    values: Mapping[str, Any],
    count: int,
    keep: Any,
    engine: Engine,
    rows_as: Method | None = None,
) -> tuple[Batch, np.ndarray]:
    varied = tuple(name for name, value in values.items() if np.ndim(value))
    grid = np.empty(0) if keep == "end" else (rows_as or method).grid()
    if method.tableau:
        program = Program(model, varied)
        if model.discrete:
            add_map_step(program)
        else:
            add_fixed_step(program, method.tableau)
        grid = np.empty(0) if keep == "steps" else grid  # every step is saved as it is taken
        batch = Batch(program, method, values, count, engine)
        return _complete(batch, Timetable(model, method, values, grid), grid, keep)
    build = partial(adaptive_program, model, varied, keep != "end", engine == "compiled")
    program = build(())
    batch = Batch(program, method, values, count, engine, build if program.switches else None)
    return _complete(batch, Timetable(model, method, values, np.empty(0)), grid, keep)


def _implicit(
    model: Model, method: Method, values: Mapping[str, Any], keep: Keep
) -> tuple[tuple[Batch, np.ndarray], int]:
    """Redo a run whose explicit steps were too short to finish."""
    from harvestlab.solvers.stiff import StiffRun

    timetable = Timetable(model, method, values, np.empty(0))
    for solver, floor, route in _RESCUES:
        batch = StiffRun(model, method, values, solver, floor)
        found = _complete(batch, timetable, method.grid(), keep)
        if batch["status"][0] != TOO_SLOW:
            return found, route
    return found, IMPLICIT


def _complete(
    batch: Batch, timetable: Timetable, grid: np.ndarray, keep: Keep
) -> tuple[Batch, np.ndarray]:
    """March a batch to its end, and return it with its rows."""
    recorder = None if keep == "end" else Recorder(batch, timetable, grid, keep)
    for index, _ in march(batch, timetable, recorder):
        if recorder:
            recorder.at_pause(index)
    return batch, recorder.rows() if recorder else np.empty((0, 2 + len(batch.states)))
