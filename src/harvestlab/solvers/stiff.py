"""A single run that explicit steps are too slow for, done with SciPy's implicit solvers.

LSODA is Petzold's (1983) and Hindmarsh's; Radau is from Hairer and Wanner, Solving Ordinary
Differential Equations II (1996).
"""

import warnings
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import integrate, optimize

from harvestlab.model.derivatives import derivatives
from harvestlab.model.model import Model
from harvestlab.model.tracing import higher
from harvestlab.solvers.batch import Batch
from harvestlab.solvers.coarseness import SAMPLED, Pulses, bend_coarseness, coarse_factor
from harvestlab.solvers.engines import on_floats
from harvestlab.solvers.march import reaches_zero
from harvestlab.solvers.method import Method
from harvestlab.solvers.program import (
    ARRIVED,
    AT_ZERO,
    DIVERGED,
    PASSED,
    RUNNING,
    SWITCHED,
    TOO_SLOW,
    Program,
)
from harvestlab.solvers.rates import Rates
from harvestlab.solvers.switches import Sliding
from harvestlab.solvers.tolerances import HUGE, TINY
from harvestlab.study.expressions import parse

# A solver's pace is judged every so many steps: it must be on course to finish within the second.
_PATIENCE = {"LSODA": (4000, 1e7), "Radau": (400, 2e5)}
_STRICTER = 100  # these solvers' errors run further over their tolerance than the explicit pair's
_TIGHTEST = 1e-13  # rounding keeps them from meeting a tighter tolerance
_HELD_FLOOR = 1e-14  # of the largest state: lets a step pass the corner where a state leaves zero
_CROSSING = 1e-15  # of a step: zero is located to the last digit
_AMPLE = 0.2  # a coarseness so low that a limit on the step can be raised
_SHORTEST = 1e-13  # of the clock: a step this short is taken, however coarse
_NOISE = 1e3  # absolute tolerances: a stock below this is too noisy to have a shape
_RUN = np.array([0])


@lru_cache(maxsize=16)
def _program(model: Model, sliding: Sliding) -> Program:
    """It takes no step. It has the readings, and the rows that the rest of the solver expects."""
    program = Program(model, (), map(parse, model.terms))
    rates = Rates(program, sliding, held_rows=True)
    program.remember_step(True, rates.elapsed, program.row("h"))
    program.row("next_saved", np.inf)
    # How far the rounding of `t` can move each state, before its own rate draws it back.
    slowest = 1 / (program.setting("end") - program.setting("start"))
    program.readings["time_blur"] = [
        noise / higher(abs(derivatives(program.tape, [rate], {state.name: 1})[0]), slowest)
        for state, rate, noise in zip(program.states, rates.first, rates.time_noise(0), strict=True)
    ]
    return program


class StiffRun(Batch):
    """A batch of one. The solver restarts with the run's clock, wherever the model breaks."""

    def __init__(
        self, model: Model, method: Method, values: Mapping[str, Any], solver: str, floor: float
    ) -> None:
        """`floor` is the absolute tolerance, as a share of the largest state."""
        program = _program(model, ())
        sliding = partial(_program, model) if program.switches else None
        super().__init__(program, method, values, 1, "floats", sliding)
        self._name, self._floor = solver, floor
        self._pulses = Pulses(model, model.parts([*model.equations, *model.tests]))
        self._holds = np.isin(np.arange(len(model.states)), program.marked("hold"))
        self._solver: Any = None
        self._longest, self._steps, self._judged_at = np.inf, 0, method.time.start

    def restart_clock(self, runs: Any) -> None:
        super().restart_clock(runs)
        if self.follows[runs].size:
            self._solver = None

    def advance(self) -> None:
        with warnings.catch_warnings(action="ignore"):
            try:
                while (status := self._step()) == RUNNING:
                    pass
            except ValueError:  # Radau's way of meeting NaN
                status = TOO_SLOW
        self["status"][0] = status

    def within_step(self, runs: np.ndarray, length: np.ndarray, *names: str) -> list[np.ndarray]:
        clock = self["clock_before"][runs] + length
        states = self._above_zero(self._path(clock))
        if "new_guards" not in names:
            return [states]
        return [states, *self.read(runs, "guards", work=self.moved(runs, clock, states))]

    def _step(self) -> float:
        before, start = self["elapsed"][0], self.states[:, 0].copy()
        if before >= self.shared["closes"] - self["origin"][0]:
            self["t"][0] = self.shared["closes"]
            return ARRIVED
        solver = self._solver = self._solver or self._started(before, start)
        solver.step()
        if solver.status == "failed" or self._crawling():
            return TOO_SLOW
        if not (np.abs(solver.y) < HUGE).all():
            return DIVERGED
        self._path, self["clock_before"][0] = solver.dense_output(), before
        for state, value in zip(self.program.states, start, strict=True):
            self[f"{state.name}_before"][0] = value
        after, emptied = self._first_zero(before, solver.t, solver.y)
        states = self._above_zero((solver.y if emptied is None else self._path(after))[:, None])
        crossed = False
        if len(self._pulses) or self.program.switches or self.model.at_zero:
            coarseness, crossed = self._look(before, after)
            too_coarse = coarseness > 1 and after - before > _SHORTEST * after
            if too_coarse or (coarseness < _AMPLE and after - before > 0.5 * self._longest):
                self._solver, self._longest = None, (after - before) * coarse_factor(coarseness)
            if too_coarse:
                return RUNNING
        self.work[:, _RUN] = self.moved(_RUN, np.array([after]), states)
        self["length"][0] = after - before
        self._hold(self._held & (states[:, 0] <= 0))
        if crossed:
            return SWITCHED
        if emptied is not None:
            self.states[emptied] = 0.0
            return AT_ZERO + emptied
        if solver.status == "finished":
            self["t"][0] = self.shared["closes"]
            return ARRIVED
        if self.traces and self["t"][0] > self["origin"][0] + before:
            self.traces[0].extend(self.work[1 : 2 + len(states), 0])
        return PASSED if self["t"][0] >= self["next_saved"][0] else RUNNING

    def _look(self, before: float, after: float) -> tuple[float, bool]:
        """The coarseness of the last step, and whether it has left a mode."""
        clock, runs = before + SAMPLED * (after - before), _RUN.repeat(len(SAMPLED))
        states = self._path(clock)
        states[:, 0] = self.states[:, 0]
        work = self.moved(runs, clock, self._above_zero(states))
        watched, guards, blurs = self.read(runs, "watched", "guards", "blurs", work=work)
        # A stock may dip to zero and come back, just as a guard may.
        stocks = np.isin(self.model.states, list(self.model.at_zero)) & ~self._held
        noise = np.append(blurs[:, 0], _NOISE * self._atol[stocks])
        bends = bend_coarseness(
            SAMPLED.tolist(), list(np.vstack([guards, states[stocks]]).T), noise
        )
        crossed = guards[:, -1] < np.fmin(guards[:, 0], 0) - blurs[:, 0]
        return max(self._pulses.coarseness(list(watched.T)), bends), bool(crossed.any())

    def _crawling(self) -> bool:
        window, most = _PATIENCE[self._name]
        self._steps += 1
        if self._steps % window:
            return False
        before, self._judged_at = self._judged_at, self["t"][0]
        gained, time = self._judged_at - before, self.method.time
        speeding_up = gained > before - time.start
        return not speeding_up and gained * most < window * (time.end - before)

    def _hold(self, held: np.ndarray) -> None:
        self._held = held
        for index in np.flatnonzero(self._holds):
            self[f"held{index}"][0] = held[index]

    def _above_zero(self, states: np.ndarray) -> np.ndarray:
        states = states.copy()
        for index in map(self.model.states.index, self.model.at_zero):
            states[index] = states[index].clip(TINY if self[f"y{index}_before"][0] > 0 else 0.0)
        return states

    def _first_zero(self, before: float, after: float, new: np.ndarray) -> tuple[float, int | None]:
        """The time at which the first state reaches zero and its number, or the step's end."""
        crossings = [
            (self._crossing(index, before, after), index)
            for index in map(self.model.states.index, self.model.at_zero)
            if new[index] <= 0 < self.states[index, 0] and reaches_zero(self, index, _RUN)[0]
        ]
        return min(crossings) if crossings else (after, None)

    def _crossing(self, index: int, before: float, after: float) -> float:
        if self._path(before)[index] * self._path(after)[index] >= 0:
            return before
        exact = _CROSSING * (after - before)
        return optimize.brentq(lambda t: self._path(t)[index], before, after, xtol=exact)

    def _started(self, elapsed: float, states: np.ndarray) -> Any:
        program = self.program_of(_RUN)
        self._hold(self._holds & (states <= 0))
        function, shared = on_floats(program, ("rates",)), self.settings_of(program)
        place = program.rows.index

        def rates(elapsed: float, y: np.ndarray) -> np.ndarray:
            rows = self.work[:, 0].tolist()
            rows[place("elapsed")], rows[2 : 2 + len(y)] = float(elapsed), y.tolist()
            found = np.array(function(*rows, *shared))
            if program.switches and program.switches.nodes and not np.isfinite(found).all():
                rows[place("thawed")] = 1.0
                found = np.array(function(*rows, *shared))
            return found

        rtol = max(self.method.rtol / _STRICTER, _TIGHTEST)
        size = np.abs(states).max() or 1.0
        floor = size * np.where(self._holds, max(_HELD_FLOOR, self._floor), self._floor)
        atol = floor + [self.method.atol.get(state, 0.0) for state in self.model.states]
        self._atol = atol = atol + _STRICTER * self.read(_RUN, "time_blur")[0][:, 0]
        end = self.shared["closes"] - self["origin"][0]
        solver = getattr(integrate, self._name)
        return solver(rates, elapsed, states, end, rtol=rtol, atol=atol, max_step=self._longest)
