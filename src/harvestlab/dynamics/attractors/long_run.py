"""The long run of many runs of a model: settle, watch, and then test what was seen."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harvestlab.dynamics.attractors.exponents import Disturbances, Values, pick
from harvestlab.dynamics.attractors.motion import LATE, Clock, Motion, motion
from harvestlab.dynamics.attractors.paths import Path
from harvestlab.dynamics.attractors.periods import proposed_periods, written_periods
from harvestlab.dynamics.attractors.verdicts import judge_rest, judge_return, judge_wandering
from harvestlab.model.extended import with_integrals
from harvestlab.model.model import Model
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.program import AT_ZERO, RUNNING
from harvestlab.solvers.recorder import Keep
from harvestlab.solvers.solve import FAILED, FINISHED, SLIDING, Solution, solve
from harvestlab.study.expressions import parse

_ROUNDING = 1e-12  # relative; the error of a map
_SOLVER_ERROR = 30  # tolerances; how far adaptive steps jitter about an equilibrium
_HEAD_START = 1e-3  # of an integral's likely size, so that its error is never relative to nothing


@dataclass
class Watched:
    """`code` and `route` are the solver's, with a value per run."""

    motions: list[Motion]
    code: np.ndarray
    route: np.ndarray


class Watcher:
    """The means of each motion are those of the states, and then of the `averaged` expressions."""

    def __init__(
        self, model: Model, method: Method, settle: float, averaged: list[str], engine: Engine
    ) -> None:
        self.model, self.engine, self.size = model, engine, len(model.states)
        self.method = method if method.tableau else replace(method, step=None)
        self.window = Span(settle, method.time.end)
        self.averaged = [*model.states, *averaged]
        self.disturbances = Disturbances(model, self.method, engine)
        self.error = _ROUNDING if model.discrete else _SOLVER_ERROR * method.rtol
        # An expression that is undefined somewhere must not end a run that can go on without it.
        used = model.reach(model.equations) | set(model.states)
        self._integrals = [
            (model if model.discrete else with_integrals(model, texts), texts)
            for texts in (self.averaged, [text for text in self.averaged if text in used])
        ]

    @np.errstate(all="ignore")
    def watch(self, values: Values, count: int) -> Watched:
        values = {**self.model.parameters, **values}
        starts = np.array([np.broadcast_to(values[x], count) for x in self.model.states], float)
        settled, code, route = starts, np.full(count, RUNNING), np.zeros(count, np.int8)
        if self.window.start > self.method.time.start:
            early = replace(self.method, time=Span(self.method.time.start, self.window.start))
            first = solve(self.model, early, self._from(values, starts), "end", self.engine)
            settled, code, route = first.states, first.code.copy(), first.route
        ends, found = settled.copy(), dict[int, Motion]()
        runs = np.flatnonzero(code == RUNNING)
        for model, texts in self._integrals[: 1 if self.model.discrete else 2]:
            if not runs.size:
                break
            own = pick(values, runs)
            solution = self._record(model, texts, own, starts[:, runs], settled[:, runs])
            code[runs], ends[:, runs] = solution.code, solution.states[: self.size]
            route[runs] = np.maximum(route[runs], solution.route)
            edges = np.searchsorted(solution.rows[:, 0], np.arange(len(runs) + 1))
            for index in np.flatnonzero(solution.status == FINISHED):
                run, rows = int(runs[index]), solution.rows[edges[index] : edges[index + 1]]
                path = self._path(model, pick(own, index), rows, solution.route[index] == SLIDING)
                found[run] = self._motion(path, pick(own, index), starts[:, run], texts)
            runs = runs[solution.status == FAILED]
        if self.model.discrete and not self.model.at_zero:
            self._size_the_vanished(found, values, starts)
        self._test(found, values, settled, ends, route)
        motions = [found.get(run) or self._stopped(code[run]) for run in range(count)]
        return Watched(motions, code, route)

    def _size_the_vanished(
        self, found: dict[int, Motion], values: Values, starts: np.ndarray
    ) -> None:
        """Give units to a stock that was zero by `settle`, so that it is still disturbed.

        They come from its first steps: whatever the start leads to is reached in a step per state.
        """
        runs = [run for run, own in found.items() if not own.unit.any() and starts[:, run].any()]
        if not runs:
            return
        own, states = pick(values, np.array(runs)), starts[:, runs]
        sizes = np.abs(states)
        for now in self.method.time.start + np.arange(self.size - 1):
            step = replace(self.method, time=Span(now, now + 1))
            states = solve(self.model, step, self._from(own, states), "end", self.engine).states
            sizes = np.fmax(sizes, np.abs(states))
        for run, unit in zip(runs, sizes.T, strict=True):
            found[run].unit = unit

    def _from(self, values: Values, states: np.ndarray) -> dict[str, Any]:
        return {**values, **dict(zip(self.model.states, states, strict=True))}

    def _record(
        self, model: Model, texts: list[str], values: Values, start: np.ndarray, state: np.ndarray
    ) -> Solution:
        given = self._from(values, state)
        if not model.discrete:
            sizes = [
                np.abs(self.model.evaluate(texts, self._from(values, x) | {"t": self.window.start}))
                for x in (state, start)
            ]
            sizes[1][: self.size] = 0
            offsets = _HEAD_START * self.window.span * np.nan_to_num(np.fmax(*sizes), posinf=0)
            given |= dict(zip(model.states[self.size :], offsets, strict=True))
        keep: Keep = "steps" if self.engine == "floats" else "each"
        return solve(model, replace(self.method, time=self.window), given, keep, self.engine)

    def _path(self, model: Model, values: Values, rows: np.ndarray, slides: bool) -> Path:
        t, saved = rows[:, 1].copy(), rows[:, 2:].T.copy()
        if model.discrete:
            each = model.evaluate(self.averaged, self._from(values, saved) | {"t": t})[:, :-1]
            sums = np.where(np.diff(t) > 0, each, 0)
            # Summed from the end, so that the rounding of an early boom does not swamp the rest.
            sums = np.pad(-sums[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
            return Path.straight(t, np.vstack([saved, sums]))
        if self.method.tableau and len(self.method.tableau.weights) == 1:
            return Path.straight(t, saved)  # as Euler's method itself has it

        def rates(times: np.ndarray, at: np.ndarray) -> np.ndarray:
            return model.rates(self._from(values, at[: self.size]) | {"t": times})

        return Path.curved(t, saved, rates, slides)

    def _clock(self, values: Values, path: Path) -> Clock:
        model = self.model
        if model.autonomous:
            return Clock()
        own = {name: float(values[name]) for name in model.parameters}
        late = path.t >= self.window.end - LATE * self.window.span
        t, states = path.t[late], path.values[: self.size, late]
        trees = [*model.equations, *model.tests]
        trees += [parse(x) for trigger in model.triggers for x in trigger.changes.values()]
        now, frozen = (model.evaluate(trees, self._from(own, states) | {"t": x}) for x in (t, t[0]))
        varies = np.abs(now - frozen) > _ROUNDING * np.abs(frozen).max(axis=1, keepdims=True)
        jumps = (np.diff(t) == 0) & np.diff(states).any(axis=0)
        pulsed = jumps.any() and any(event.every for event in model.events)
        longest = max(written_periods(model, own, self.window), default=0.0)
        seasons = proposed_periods(model, own, self.window, None)
        return Clock(seasons, longest, bool(varies.any() or pulsed))

    def _motion(self, path: Path, values: Values, start: np.ndarray, texts: list[str]) -> Motion:
        found = motion(path, start, self._clock(values, path), self.error, self.model.discrete)
        means = dict(zip(texts, found.means, strict=True))
        found.means = np.array([means.get(text, np.nan) for text in self.averaged])
        found.means[: self.size] = found.means[: self.size].clip(found.low, found.high)
        return found

    def _stopped(self, code: float) -> Motion:
        """Nothing is known of a run that ended early, except that what died out stays at zero."""
        gone = np.arange(self.size) == code - AT_ZERO
        levels, means = np.where(gone, 0, np.nan), np.full(len(self.averaged), np.nan)
        means[: self.size], orbit = levels, np.empty((1 + self.size, 0))
        outcome = "extinct" if gone.any() else "diverged"
        return Motion(outcome, levels, levels, means, levels, orbit, levels, gone)

    def _test(
        self,
        found: dict[int, Motion],
        values: Values,
        settled: np.ndarray,
        ends: np.ndarray,
        route: np.ndarray,
    ) -> None:
        """Give each motion its exponent and its final outcome. Like runs are tested together."""
        alike = defaultdict(list)
        for run, own in found.items():
            held = own.touches_zero and "hold" in self.model.at_zero.values()
            variational = self.disturbances.variational and (self.model.discrete or not held)
            if own.free:
                own.lyapunov = 0.0  # a shift along the cycle neither grows nor fades
            elif own.outcome == "undecided":
                alike[np.inf, variational].append(run)
            elif own.outcome == "cycle":
                alike[own.period, variational].append(run)
            else:
                period = next(iter(own.clock.seasons), 0.0)
                period = max(round(period), 1) if self.model.discrete else period
                alike[period, variational].append(run)
        for (period, variational), runs in alike.items():
            motions, given = [found[run] for run in runs], pick(values, np.array(runs))
            unit = np.transpose([own.unit for own in motions])
            if period == np.inf:
                given = self._from(given, settled[:, runs])
                times, logs = self.disturbances.along(given, unit, self.window, variational)
                for own, grown in zip(motions, logs.T, strict=True):
                    judge_wandering(own, times, grown)
                continue
            given = self._from(given, ends[:, runs])
            if period:
                moves, *linear = self.disturbances.over_period(given, unit, period, variational)
                for own, move, matrix, factor in zip(motions, moves.T, *linear, strict=True):
                    judge_return(own, move, matrix, factor, period, variational)
                    if self.model.discrete and own.lyapunov < np.log(_ROUNDING):
                        own.lyapunov = -np.inf  # a multiplier of zero, but for rounding
                continue
            rates, jacobians = self.disturbances.at_rest(given, unit)
            for run, rate, jacobian in zip(runs, rates.T, jacobians, strict=True):
                judge_rest(found[run], rate, jacobian, self.window.span, route[run] == SLIDING)
