"""The rows that are saved of a batch. Saving looks on, and never changes a step."""

from array import array
from typing import Literal

import numpy as np

from harvestlab.solvers.batch import Batch
from harvestlab.solvers.program import RUNNING, SWITCHED
from harvestlab.solvers.timetable import Timetable

# `end`: no rows. `grid`: the method's grid and events. `breaks`: forcing edges and switches too.
# `steps`: every step besides, which only the `floats` engine can give.
Keep = Literal["end", "grid", "breaks", "steps"]


class Recorder:
    """A row holds the run, the time and the states.

    If the model has switches, the terms follow: as mixed while the run slides, and otherwise NaN.
    """

    def __init__(self, batch: Batch, timetable: Timetable, grid: np.ndarray, keep: Keep) -> None:
        self.batch, self._keep, count = batch, keep, batch.work.shape[1]
        self._terms = len(batch.model.terms) if batch.sliding_program else 0
        self._pieces = [np.empty((2 + len(batch.states) + self._terms, 0))]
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
        batch.traces = [array("d") for _ in range(count)] if keep == "steps" else None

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
        if len(self._between) > 1:
            for own in batch.by_program(runs[batch["t"][runs] >= batch["next_saved"][runs]]):
                self._interpolate(own)
        if self._keep != "grid" and batch.program.switches:
            self.note(runs[batch["status"][runs] == SWITCHED])

    def rows(self) -> np.ndarray:
        """In order of run and time. A row that was saved for two reasons is given once."""
        rows = np.concatenate(self._pieces, axis=1)
        # Only single steps are saved out of the order of time.
        order = np.lexsort(rows[1::-1]) if self.batch.traces else rows[0].argsort(kind="stable")
        rows = rows.T[order]
        place = rows[:, : 2 + len(self.batch.states)]
        return np.delete(rows, np.flatnonzero((place[1:] == place[:-1]).all(axis=1)), axis=0)

    def _interpolate(self, runs: np.ndarray) -> None:
        batch, first = self.batch, self._next[runs]
        self._next[runs] = np.searchsorted(self._between, batch["t"][runs], "right")
        batch["next_saved"][runs] = self._between[self._next[runs]]
        counts = self._next[runs] - first
        owners = np.repeat(runs, counts)
        t = self._between[
            np.arange(len(owners)) + np.repeat(first + counts - counts.cumsum(), counts)
        ]
        length = (t - batch["origin"][owners]) - batch["clock_before"][owners]
        self._add(owners, t, batch.within_step(owners, length, "new")[0])

    def _add(self, runs: np.ndarray, t: np.ndarray, states: np.ndarray) -> None:
        batch, terms = self.batch, np.full((self._terms, len(runs)), np.nan)
        for number in range(1, len(batch.programs) if self._terms else 0):
            if (chosen := batch.follows[runs] == number).any():
                own = runs[chosen]
                work = batch.moved(own, t[chosen] - batch["origin"][own], states[:, chosen])
                terms[:, chosen] = batch.read(own, "terms", work=work)[0]
        self._pieces.append(np.vstack([runs, t, states, terms]))
