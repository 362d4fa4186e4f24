"""The rows that are saved of a batch. Saving looks on, and never changes a step."""

import math
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.engines import FEW_RUNS
from harvestlab.solvers.program import PASSED, RUNNING, SWITCHED
from harvestlab.solvers.timetable import Timetable

# `end`: no rows. `grid`: the method's grid and events. `breaks`: forcing edges and switches too.
# `steps`: every step besides, which only the `floats` engine can give.
# `each`: every step on any engine, at the cost of coming back from the engine after each.
Keep = Literal["end", "grid", "breaks", "steps", "each"]

AT_ONCE = 4096  # rows interpolated together; each needs all of a step's working values
_ROOM: ContextVar[float] = ContextVar("room", default=math.inf)


class OutOfRoom(Exception):
    """The runs of a batch have saved more than `room_for` allows."""


@contextmanager
def room_for(values: float) -> Iterator[None]:
    """Let each batch that this thread solves save so many values a run, on average."""
    token = _ROOM.set(values)
    try:
        yield
    finally:
        _ROOM.reset(token)


class Recorder:
    """A row holds the run, the time and the states.

    If the model has switches, the terms follow: as mixed while the run slides, and otherwise NaN.
    """

    def __init__(self, batch: Batch, timetable: Timetable, grid: np.ndarray, keep: Keep) -> None:
        self.batch, self._keep, count = batch, keep, batch.work.shape[1]
        self._terms = len(batch.model.terms) if batch.sliding_program else 0
        self._values, self._room = array("d"), count * _ROOM.get()
        self._going = np.ones(count, dtype=bool)
        # A time of the grid that is also a break is saved there, under the grid's own value.
        on_break = timetable.holds(grid)
        self._times = timetable.times.copy()
        self._times[timetable.nearest(grid[on_break])] = grid[on_break]
        self._saved = np.full(len(self._times), keep != "grid")
        self._saved[[*timetable.nearest(grid[on_break]), *timetable.events]] = True
        self._between, self._next = np.append(grid[~on_break], np.inf), np.zeros(count, dtype=int)
        self._relabelled = dict(zip(timetable.times.tolist(), self._times.tolist(), strict=True))
        if "next_saved" in batch.program.rows:
            batch["next_saved"][:] = self._between[0]
        traced = keep == "steps" or (keep == "each" and batch.engine == "floats")
        batch.traces = [array("d") for _ in range(count)] if traced else None
        self._stops = keep == "each" and not traced and "next_saved" in batch.program.rows
        if self._stops:
            self._between = self._between[-1:]
            batch["next_saved"][:] = np.nextafter(batch["t"], np.inf)

    def at_pause(self, index: int) -> None:
        """Save the runs that are here, and the last state of those that have stopped."""
        still = self.batch["status"] == RUNNING
        self.note(np.flatnonzero(self._going & ~still))
        if self._saved[index]:
            self.note(np.flatnonzero(still))
        self._going = still

    def note(self, runs: np.ndarray) -> None:
        """Save these runs where they stand."""
        t, (opens, closes) = self.batch["t"][runs], map(self.batch.shared.get, ("opens", "closes"))
        for time in (opens, closes):
            t[t == time] = self._relabelled[time]
        self._add(runs, t, self.batch.states[:, runs])

    def after_steps(self, runs: np.ndarray) -> None:
        """Save what these runs have just gone past."""
        batch = self.batch
        for run in runs.tolist() if batch.traces else ():
            assert batch.traces is not None
            if trace := batch.traces[run]:
                steps = np.array(trace).reshape(-1, 1 + len(batch.states)).T
                self._add(np.full(steps.shape[1], run), steps[0], steps[1:])
                del trace[:]
        if self._stops:
            self.note(runs[batch["status"][runs] == PASSED])
            batch["next_saved"][runs] = np.nextafter(batch["t"][runs], np.inf)
        if len(self._between) > 1:
            for own in batch.by_program(runs[batch["t"][runs] >= batch["next_saved"][runs]]):
                self._interpolate(own)
        if self._keep != "grid" and batch.program.switches:
            self.note(runs[batch["status"][runs] == SWITCHED])

    def rows(self) -> np.ndarray:
        """In order of run and time. A row that was saved for two reasons is given once."""
        width = 2 + len(self.batch.states)
        rows = np.frombuffer(self._values).reshape(-1, width + self._terms)
        self._values = array("d")  # so that it is freed once the rows are sorted
        # Only single steps are saved out of the order of time.
        rows = rows[np.lexsort(rows.T[1::-1] if self.batch.traces else rows.T[:1])]
        twins = np.flatnonzero((rows[1:, :width] == rows[:-1, :width]).all(axis=1))
        return np.delete(rows, twins, axis=0) if twins.size else rows

    def _interpolate(self, runs: np.ndarray) -> None:
        batch, first = self.batch, self._next[runs]
        last = np.searchsorted(self._between, batch["t"][runs], "right")
        if batch.engine == "floats" and len(runs) > 1 and (last - first).sum() > FEW_RUNS:
            # NumPy reads many rows, and rounds otherwise. A run's neighbours must not decide that.
            for own in runs[:, None]:
                self._interpolate(own)
            return
        self._next[runs] = last
        batch["next_saved"][runs] = self._between[self._next[runs]]
        ends = (last - first).cumsum()
        for start in range(0, ends[-1], size := max(AT_ONCE, len(runs))):
            places = np.arange(start, min(start + size, ends[-1]))
            which = np.searchsorted(ends, places, "right")
            owners, t = runs[which], self._between[places + (last - ends)[which]]
            length = (t - batch["origin"][owners]) - batch["clock_before"][owners]
            self._add(owners, t, batch.within_step(owners, length, "new")[0])

    def _add(self, runs: np.ndarray, t: np.ndarray, states: np.ndarray) -> None:
        batch, terms = self.batch, np.full((self._terms, len(runs)), np.nan)
        for number in range(1, len(batch.programs) if self._terms else 0):
            if (chosen := batch.follows[runs] == number).any():
                own = runs[chosen]
                work = batch.moved(own, t[chosen] - batch["origin"][own], states[:, chosen])
                terms[:, chosen] = batch.read(own, "terms", work=work)[0]
        self._values.frombytes(np.vstack([runs, t, states, terms]).T.tobytes())
        if len(self._values) > self._room:
            raise OutOfRoom
