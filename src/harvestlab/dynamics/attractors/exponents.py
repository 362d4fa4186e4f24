"""How fast small disturbances grow: at rest, over one period, and along a run that never repeats.

The variational equations give this exactly where they hold. With fixed steps, and in a flow that
jumps when its states decide, two neighbouring runs are compared instead (Benettin et al. 1980).
Arrays have a row per state and a column per run. A `unit` of zero marks a state that is absent.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from harvestlab.model.extended import Disturbed
from harvestlab.model.model import Model
from harvestlab.solvers.engines import Engine
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import FINISHED, solve

PARTS = 16  # of a run, each with a growth of its own
RESOLVED = 1e-3  # neighbours that close in to less than this are lost in the solver's error
_PRECISE = 1e-12  # the tolerance over one period, and between neighbours
_APART = 1e-7  # of the unit; far above that tolerance, and far below any curvature
_FIRST_LEGS, _MOST_LEGS = 64, 4000  # of a run with a neighbour
_MOST_STRETCH = 1e3  # in one leg; the neighbours are then still close
_SHORTEN, _LENGTHEN = 0.6, 1.1  # the next leg, after one that failed and one that did not
_ROUGH = 1e-6  # the tolerance along a run that never repeats, whose exponent is only an estimate

Values = Mapping[str, Any]


def pick(values: Values, runs: Any) -> dict[str, Any]:
    return {name: value[runs] if np.ndim(value) else value for name, value in values.items()}


def cut(method: Method, window: Span, parts: int) -> np.ndarray:
    """Times that divide a window about evenly, on the grid of any fixed steps."""
    times = np.linspace(*window, parts + 1)
    if method.tableau and method.step:
        inner = method.grid_time(np.round((times[1:-1] - method.time.start) / method.step))
        times[1:-1] = inner.clip(*window)
    return np.unique(times)


class Disturbances:
    def __init__(self, model: Model, method: Method, engine: Engine) -> None:
        self.model, self.method, self.engine = model, method, engine
        jumps = bool(model.triggers) or model.switches_on_state()
        self.variational = model.discrete or not (jumps or method.tableau)

    @cached_property
    def _disturbed(self) -> Disturbed:
        return Disturbed(self.model)

    def at_rest(self, values: Values, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A flow's rates, and their Jacobians on the last two axes, in `unit`."""
        own, now = self._disturbed, {**values, "t": self.method.time.end}
        basis = dict(zip(own.directions, np.eye(len(unit))[:, :, None], strict=True))
        slopes = own.model.evaluate(own.slopes, now | self._sizes(unit) | basis)
        slopes = np.broadcast_to(slopes, (len(unit), *unit.shape))
        return self.model.rates(now) * _per(unit), np.moveaxis(slopes, -1, 0)

    def over_period(
        self, values: Values, unit: np.ndarray, period: float, variational: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The move over the last period, and its Jacobians as matrices and their log factors."""
        size, count = unit.shape
        end, states = self.method.time.end, np.array([values[x] for x in self.model.states])
        method = replace(self.method, time=Span(end - period, end), rtol=_PRECISE)
        # Each run is repeated for a disturbance of each state, and once more for none.
        runs, basis = np.repeat(np.arange(count), size + 1), np.tile(np.eye(size, size + 1), count)
        tried, units = pick(values, runs), unit[:, runs]
        engine: Engine = "floats" if self.engine == "floats" and size < PARTS else "arrays"
        if variational:
            ends, images, logs = self._carry(tried, units, basis, method, engine)
            logs = np.where(images.any(axis=0), logs, -np.inf).reshape(count, -1)[:, :size]
            factors = np.nan_to_num(logs.max(axis=1), neginf=0)
            images = images.reshape(size, count, -1)[:, :, :size] * np.exp(logs - factors[:, None])
        else:
            starts = states[:, runs] + _APART * basis * units
            ends = self._ends(tried, starts, method, engine)
            apart = (ends * _per(units) / _APART).reshape(size, count, -1)
            images, factors = apart[:, :, :size] - apart[:, :, size:], np.zeros(count)
        moves = (ends[:, size :: size + 1] - states) * _per(unit)
        return moves, np.moveaxis(images, 1, 0), factors

    def along(
        self, values: Values, unit: np.ndarray, window: Span, variational: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times that divide the window, and the log growth until each, with a row for each time."""
        times = cut(self.method, window, PARTS)
        # Any direction will do that no symmetry of the model is likely to single out.
        direction = np.sqrt(np.arange(2, 2 + len(unit)))[:, None] * (unit > 0)
        direction /= np.linalg.norm(direction, axis=0)
        if not variational:
            runs = range(unit.shape[1])
            each = [self._beside(pick(values, i), unit[:, i], direction[:, i], times) for i in runs]
            return times, np.transpose(each)
        logs = [np.zeros(unit.shape[1])]
        for part in map(Span, times[:-1], times[1:]):
            method = replace(self.method, time=part, rtol=max(self.method.rtol, _ROUGH))
            ends, direction, grown = self._carry(values, unit, direction, method, self.engine)
            values = {**values, **dict(zip(self.model.states, ends, strict=True))}
            logs.append(logs[-1] + np.where(direction.any(axis=0), grown, np.nan))
        return times, np.array(logs)

    def _sizes(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        own = self._disturbed
        return dict(zip([*own.units, *own.per_units], [*unit, *_per(unit)], strict=True))

    def _carry(
        self, values: Values, unit: np.ndarray, start: np.ndarray, method: Method, engine: Engine
    ) -> list[np.ndarray]:
        """The states at the end, the direction of the disturbance, and its log growth."""
        own, size = self._disturbed, len(unit)
        added = dict(zip(own.directions, start * (unit > 0), strict=True)) | {own.growth: 0.0}
        method = replace(method, atol=method.atol | dict.fromkeys(added, method.rtol))
        solution = solve(own.model, method, {**values, **self._sizes(unit), **added}, "end", engine)
        found = np.where(solution.status == FINISHED, solution.states, np.nan)
        return [found[:size], found[size:-1], found[-1]]

    def _ends(
        self, values: Values, starts: np.ndarray, method: Method, engine: Engine
    ) -> np.ndarray:
        values = {**values, **dict(zip(self.model.states, starts, strict=True))}
        solution = solve(self.model, method, values, "end", engine)
        return np.where(solution.status == FINISHED, solution.states, np.nan)

    def _beside(
        self, values: Values, unit: np.ndarray, direction: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """One run and a neighbour, brought back together after each leg. NaN if it is lost."""
        state = np.array([values[name] for name in self.model.states])
        step = self.method.step if self.method.tableau else None
        reached, logs, leg = [times[0]], [0.0], np.ptp(times) / _FIRST_LEGS
        for _ in range(_MOST_LEGS):
            length = step * max(round(leg / step), 1) if step else leg
            window = Span(reached[-1], min(reached[-1] + length, times[-1]))
            pair = np.column_stack([state, state + _APART * direction * unit])
            ends = self._ends(
                values, pair, replace(self.method, time=window, rtol=_PRECISE), "floats"
            )
            image = (ends[:, 1] - ends[:, 0]) * _per(unit) / _APART
            stretch = float(np.linalg.norm(image))
            if not RESOLVED < stretch < _MOST_STRETCH:
                leg *= _SHORTEN
                if leg < (step or np.ptp(times) / _MOST_LEGS / PARTS) / 2:
                    break
                continue
            state, direction, leg = ends[:, 0], image / stretch, _LENGTHEN * leg
            reached.append(window.end)
            logs.append(logs[-1] + np.log(stretch))
            if window.end == times[-1]:
                return np.interp(times, reached, logs)
        return np.full(len(times), np.nan)


def _per(unit: np.ndarray) -> np.ndarray:
    return np.divide(1, unit, out=np.zeros(unit.shape), where=unit > 0)
