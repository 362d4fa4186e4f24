"""A single run that explicit steps are too slow for, done with SciPy's implicit solvers.

LSODA is Petzold's (1983) and Hindmarsh's; Radau is from Hairer and Wanner, Solving Ordinary
Differential Equations II (1996).
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import integrate, optimize

from harvestlab.model.codegen import define
from harvestlab.model.model import Model
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import ARRIVED, AT_ZERO, DIVERGED, RUNNING, TOO_SLOW, Program
from harvestlab.solvers.timetable import Timetable, reaches_zero
from harvestlab.solvers.tolerances import HUGE, INSIDE, NONZERO, TINY

# A solver's pace is judged every so many steps: it must be on course to finish within the second.
_PATIENCE = {"LSODA": (4000, 1e7), "Radau": (400, 2e5)}
_STRICTER = 100  # these solvers' errors run further over their tolerance than the explicit pair's
_TIGHTEST = 1e-13  # rounding keeps them from meeting a tighter tolerance
_HELD_FLOOR = 1e-14  # of the largest state: lets a step pass the corner where a state leaves zero
_CROSSING = 1e-15  # of a step: zero is located to the last digit


class StiffRun(Batch):
    """A batch of one. The solver lives on across pauses, and restarts where the model breaks."""

    def __init__(
        self,
        model: Model,
        method: Method,
        values: Mapping[str, Any],
        timetable: Timetable,
        solver: str,
        floor: float,
    ) -> None:
        """`floor` is the absolute tolerance, as a share of the largest state."""
        program = Program(model, ())
        program.update(program.evaluate(model.equations, program.t, program.states))
        super().__init__(program, method, values, 1, "floats")
        self._rates = define(program.source())
        self._breaks, self._name, self._floor = timetable.breaks, solver, floor
        self._solver: Any = None
        self._origin = self._limit = self._judged_at = method.time.start
        self._steps = 0

    def advance(self) -> None:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:
                self["status"][0] = self._reach(self.shared["closes"])
            except ValueError:  # Radau's way of meeting NaN
                self["status"][0] = TOO_SLOW

    def _reach(self, closes: float) -> float:
        if self._solver is None or self["t"][0] >= self._limit:
            self._restart()
        solver, target = self._solver, closes - self._origin
        while True:
            if solver.t > self["t"][0] - self._origin:
                arrived = solver.t >= target
                states = solver.dense_output()(target) if solver.t > target else solver.y
                status = self._move(closes if arrived else self._origin + solver.t, states)
                if status != RUNNING or arrived:
                    return status or ARRIVED
                if self.traces and self["t"][0] < closes:
                    self.traces[0].extend(self.work[1 : 2 + len(states), 0])
            solver.step()
            if solver.status == "failed" or self._crawling():
                return TOO_SLOW

    def _crawling(self) -> bool:
        window, most = _PATIENCE[self._name]
        self._steps += 1
        if self._steps % window:
            return False
        before, self._judged_at = self._judged_at, self["t"][0]
        gained, time = self._judged_at - before, self.method.time
        speeding_up = gained > before - time.start
        return not speeding_up and gained * most < window * (time.end - before)

    def _move(self, time: float, states: np.ndarray) -> float:
        """Take the run to a solved point, or to where a state reaches zero on the way."""
        if not (np.abs(states) < HUGE).all():
            return DIVERGED
        before, states = self["t"][0], states.copy()
        crossings = []
        for index in self.program.marked("hold") + self.program.marked("stop"):
            was = self.states[index, 0]
            if states[index] <= 0 < was and reaches_zero(self, index, np.array([0]))[0]:
                crossings.append((self._crossing(index, before, time), index))
            states[index] = max(states[index], TINY if was > 0 else 0.0)
        if crossings:
            time, index = min(crossings)
            states = self._solver.dense_output()(time - self._origin)
            states[index], self._solver = 0.0, None
        self["t"][0], self.states[:, 0] = time, states
        self._held &= states <= 0
        return AT_ZERO + index if crossings else RUNNING

    def _crossing(self, index: int, before: float, after: float) -> float:
        dense = self._solver.dense_output()
        if dense(before - self._origin)[index] * dense(after - self._origin)[index] >= 0:
            return before
        return optimize.brentq(
            lambda t: dense(t - self._origin)[index],
            before,
            after,
            xtol=_CROSSING * (after - before),
        )

    def _restart(self) -> None:
        states, self._origin = self.states[:, 0].copy(), self["t"][0]
        self._limit = self._breaks[np.searchsorted(self._breaks, self._origin, "right")]
        shared = np.array([self.shared[name] for name in self.program.shared])
        earliest = max(self.shared["earliest"], self._origin)
        latest = self._limit - INSIDE * abs(self._limit) - NONZERO
        holds = np.isin(np.arange(len(states)), self.program.marked("hold"))
        self._held = holds & (states <= 0)

        def rates(elapsed: float, y: np.ndarray) -> np.ndarray:
            t = np.float64(min(max(self._origin + elapsed, earliest), latest))
            found = np.array(self._rates(RUNNING, t, *y, *shared)[2:], dtype=float)
            return np.where(self._held, found.clip(0), found) if holds.any() else found

        rtol = max(self.method.rtol / _STRICTER, _TIGHTEST)
        size = np.abs(states).max() or 1.0
        floor = size * np.where(holds, max(_HELD_FLOOR, self._floor), self._floor)
        given = [self.method.atol.get(state, 0.0) for state in self.model.states]
        # Time restarts from zero, where the smallest steps can be represented.
        self._solver = getattr(integrate, self._name)(
            rates, 0.0, states, self._limit - self._origin, rtol=rtol, atol=floor + given
        )
