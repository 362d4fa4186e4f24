"""The motion of a model as its rates, and as the maps that `solve` makes of it.

A map's rate is its displacement per unit of time, so one Newton's method and one test of
contraction serve both (Parker and Chua 1989, chapters 2 and 5). Only a map sees events, seasons and
sliding. `states` has a row per state and a column per run.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.engines import FEW_RUNS, Engine
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.recorder import Keep
from harvestlab.solvers.solve import FINISHED, Solution, solve

PRECISE = 1e-12  # a map's rtol, since a short season moves a state very little
NOISE = 10 * PRECISE  # of a state; a smaller change along a map's run may be the solver's own

_DIFFERENCE_STEP = 1e-6  # of the state; balances truncation against rounding
_MAP_STEP = 1e-4  # the same balance, against the error of a map
_SMALL_STATE = 1e-4  # of the scale; the step shrinks no further, so it does not vanish at zero
_MULTIPLIER_ERROR = NOISE / _MAP_STEP  # a multiplier this near the unit circle may be on it
_INTERVALS = 200  # of the run; a map pauses as often as a run, and so meets the same pulses


@dataclass
class Flow:
    """A model at one set of parameters. `scale` is the size of the starts."""

    TOLERANCE: ClassVar[float] = 1e-9  # of the unit; Newton's last step must be this small
    RESOLUTION: ClassVar[float] = 1e-12  # of the unit; an offset that rounding may hide from a rate

    model: Model
    method: Method
    parameters: Mapping[str, float]
    scale: np.ndarray

    @property
    def blur(self) -> float:
        """A rate of growth that cannot be told from none."""
        return 0.0

    def unit(self, point: np.ndarray) -> np.ndarray:
        return np.where(point == 0, self.scale, np.abs(point))

    def rates(self, states: np.ndarray) -> np.ndarray:
        rates = self.free_rates(states, self.method.time.end)
        for index, state in enumerate(self.model.states):
            if self.model.at_zero.get(state) == "hold":
                rates[index] = np.where(states[index] <= 0, rates[index].clip(0), rates[index])
        return rates

    def linearised(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and their Jacobians on the last two axes, by central differences."""
        steps = _DIFFERENCE_STEP * np.maximum(np.abs(points), _SMALL_STATE * self.scale[:, None])
        offsets, now = np.eye(len(points))[:, :, None] * steps, self.method.time.end
        ahead, behind = (self.free_rates(points[:, None] + x, now) for x in (offsets, -offsets))
        return self.rates(points), np.nan_to_num(np.moveaxis((ahead - behind) / (2 * steps), -1, 0))

    def linearised_at(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rates, jacobians = self.linearised(point[:, None])
        return rates[:, 0], jacobians[0]

    def growth(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The rate at which each mode of a Jacobian grows."""
        return eigenvalues.real

    def free_rates(self, states: np.ndarray, t: float | np.ndarray) -> np.ndarray:
        values = {**self.parameters, **dict(zip(self.model.states, states, strict=True))}
        return self.model.rates(values | {"t": t})

    def run(self, states: np.ndarray, time: Span, keep: Keep, rows: int = 1) -> Solution:
        """The runs from `states` over `time`. Adaptive steps save a multiple of `rows`."""
        rows *= math.ceil(_INTERVALS * min(time.span / self.method.time.span, 1) / rows)
        step = self.method.step if self.method.tableau else time.span / rows
        starts = dict(zip(self.model.states, states.reshape(len(states), -1), strict=True))
        engine: Engine = "arrays" if states[0].size > FEW_RUNS else "floats"
        method = replace(self.method, time=time, step=step)
        return solve(self.model, method, {**self.parameters, **starts}, keep, engine)

    def over(self, window: Span, path: np.ndarray | None = None) -> "Map":
        """The map across `window`. `path` is a run like those that it will be used for."""
        # A held state may leave zero at a corner, where no relative tolerance can be met.
        atol = {
            state: PRECISE * _SMALL_STATE * self.scale[index]
            for index, state in enumerate(self.model.states)
            if self.model.at_zero.get(state) == "hold" and not self.model.keeps_sign(index)
        }
        method, floor = replace(self.method, rtol=PRECISE, atol=atol), np.zeros(len(self.scale))
        if path is not None:
            floor = np.ptp(path, axis=1) * (path.min(axis=1) * path.max(axis=1) < 0)
        return Map(self.model, method, self.parameters, self.scale, window, floor)


@dataclass
class Map(Flow):
    """Takes a state at the start of `window` to the state at its end."""

    TOLERANCE: ClassVar[float] = 1e-7  # looser, as a weak contraction magnifies the solver's error
    RESOLUTION: ClassVar[float] = TOLERANCE

    window: Span
    floor: np.ndarray  # the swing of a state that changes sign, whose own size is no measure

    @property
    def blur(self) -> float:
        return _MULTIPLIER_ERROR / self.window.span

    def unit(self, point: np.ndarray) -> np.ndarray:
        return np.maximum(super().unit(point), self.floor)

    def image(self, states: np.ndarray) -> np.ndarray:
        """NaN for a run that does not last."""
        if not states.size:
            return states
        solution = self.run(states, self.window, "end")
        lasts = (solution.status == FINISHED) | (solution.states == states).all(axis=0)
        return np.where(lasts, solution.states, np.nan)

    def rates(self, states: np.ndarray) -> np.ndarray:
        return (self.image(states) - states) / self.window.span

    def linearised(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By differences of second order that lead away from zero, where a stock may end."""
        least = np.maximum(self.floor, _SMALL_STATE * self.scale)[:, None]
        steps = _MAP_STEP * np.maximum(np.abs(points), least) * np.where(points < 0, -1, 1)
        offsets, here = np.eye(len(points))[:, :, None] * steps, points[:, None]
        starts = np.concatenate([here, here + offsets, here + 2 * offsets], axis=1)
        found = self.rates(starts.reshape(len(points), -1)).reshape(starts.shape)
        rates, near, far = np.split(found, [1, 1 + len(points)], axis=1)
        jacobians = (4 * near - far - 3 * rates) / (2 * steps)
        return rates[:, 0], np.nan_to_num(np.moveaxis(jacobians, -1, 0))

    def growth(self, eigenvalues: np.ndarray) -> np.ndarray:
        multipliers = 1 + eigenvalues * self.window.span
        return (np.abs(multipliers) - 1) / self.window.span

    def moved(self, start: float, length: float) -> "Map":
        return replace(self, window=Span(start, start + length))
