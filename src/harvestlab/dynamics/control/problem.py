"""What is to be made greatest, and what one step under a given control brings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from harvestlab.dynamics.control.overdraft import without_overdrafts
from harvestlab.model.model import Model
from harvestlab.study.expressions import Node

_INSIDE = 1e-12  # of the region: where a limit such as 0/0 on its edge is read
_NO_MOVE = 1e-9  # of the region
_RUIN = 1e6  # usual benefits: the cost of a state at which no control is defined
_UNSEEN_ERROR = 1e-4  # of the region, in one step


class Shocks(NamedTuple):
    """Values that the shocks may take together, and the chance of each."""

    values: Mapping[str, np.ndarray]
    chances: np.ndarray


CALM = Shocks({}, np.ones(1))


class Step(NamedTuple):
    reward: np.ndarray  # expected, and discounted to the start of the step
    later: np.ndarray  # the states at its end; the last axis is the shock
    shortfall: np.ndarray  # how far under the floor the mean of those is, in widths of the region


@dataclass(frozen=True)
class Problem:
    model: Model
    values: Mapping[str, float]  # of the parameters, with each shock at its typical value
    control: str
    limits: tuple[float, float]
    benefit: Node
    discount: float
    region: np.ndarray  # a row of low and high for each state. The low ends are the floor
    span: tuple[float, float] | None = None
    quadrature: Callable[[int], Shocks] | None = None  # finer at each level, from 0

    @property
    def floor(self) -> np.ndarray:
        return self.region[:, 0]

    @cached_property
    def widths(self) -> np.ndarray:
        return self.region[:, 1] - self.region[:, 0]

    @cached_property
    def trees(self) -> list[Node]:
        if not self.model.discrete:
            return [self.benefit, *self.model.equations]
        sample = np.column_stack([self.floor, self.lattice(9)])
        values = {**self.values, "t": self.span[0] if self.span else 0.0}
        values |= dict(zip(self.model.states, sample, strict=True))
        return [self.benefit, *without_overdrafts(self.model, values, self.control, self.limits)]

    @cached_property
    def timeless(self) -> bool:
        return self.model.reach(self.trees).isdisjoint({"t", *self.model.forcings})

    def shocks(self, level: int) -> Shocks:
        return self.quadrature(level) if self.quadrature else CALM

    def kept_after(self, duration: float) -> float:
        """What a benefit is worth when it comes so much later."""
        rate = np.log1p(self.discount) if self.model.discrete else self.discount
        return float(np.exp(-rate * duration))

    def lattice(self, count: int) -> np.ndarray:
        """Points spread evenly inside the region, so many along each state."""
        shares = (
            np.indices([count] * len(self.region)).reshape(len(self.region), -1) + 0.5
        ) / count
        return self.floor[:, None] + self.widths[:, None] * shares

    def written(self, states: Any, control: Any, t: Any = 0.0, **shocks: Any) -> np.ndarray:
        """The benefit, and then each state's rate or next value, with no regard to the floor."""
        given = dict(zip(self.model.states, states, strict=True)) | {self.control: control, "t": t}
        if self.model.forcings and np.ndim(t) == 0:
            given |= self._forcings_at(float(t))
        return self.model.evaluate(self.trees, {**self.values, **shocks, **given})

    @cached_property
    def _forcings_at(self) -> Callable[[float], dict[str, np.ndarray]]:
        signals = self.model.forcings.items()
        return cache(lambda t: {name: signal.at(t, self.values) for name, signal in signals})

    def at(self, states: np.ndarray, control: Any, t: float = 0.0, **shocks: Any) -> np.ndarray:
        """The same, with limits taken on the floor, and nothing happening once a run has ended."""
        found = self.written(states, control, t, **shocks)
        still = states if self.model.discrete else np.zeros_like(states)
        floor, widths = (by_state(x, states) for x in (self.floor, self.widths))
        if (states <= floor).any() and not (defined := np.isfinite(found)).all():
            inside = np.maximum(states, floor + _INSIDE * widths)
            near = self.written(inside, control, t, **shocks)
            near[1:] = np.where(np.abs(near[1:] - still) < _NO_MOVE * widths, still, near[1:])
            found = np.where(defined, found, near)
        if self._mortal and (ended := (states[self._mortal] <= 0).any(axis=0)).any():
            found[0], found[1:] = np.where(ended, 0, found[0]), np.where(ended, still, found[1:])
        return found

    def change(self, states: np.ndarray, control: Any, t: float = 0.0) -> np.ndarray:
        """The benefit, and then each state's rate, or its change in a step."""
        found = self.at(states, control, t)
        found[1:] -= states if self.model.discrete else 0
        return found

    def step(
        self, states: np.ndarray, control: np.ndarray, t: float, duration: float, shocks: Shocks
    ) -> Step:
        """With the control held. The reward is NaN where the model or the step fails."""
        if self.model.discrete:
            found = self.at(states[..., None], control[..., None], t, **shocks.values)
            reward, later = _mean(found[0], shocks), found[1:]
        else:
            reward, later = self._integrated(states, control, t, duration)
        mean = _mean(later, shocks)
        under = np.maximum(by_state(self.floor, mean) - mean, 0) / by_state(self.widths, mean)
        defined = np.isfinite(reward + mean.sum(axis=0))
        if not defined.all():
            reward = np.where(defined, reward, np.nan)
            later = np.where(defined[..., None], later, states[..., None])
        return Step(reward, later, under.sum(axis=0))

    def _integrated(
        self, states: np.ndarray, control: np.ndarray, t: float, duration: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Kutta's third-order step. Its stages keep off the ends, where a forcing may jump."""
        floor, widths = (by_state(x, states) for x in (self.floor, self.widths))
        first = self.at(states, control, t + _NO_MOVE * duration)
        middle = np.maximum(states + duration / 2 * first[1:], floor)
        second = self.at(middle, control, t + duration / 2)
        end = np.maximum(states + duration * (2 * second[1:] - first[1:]), floor)
        third = self.at(end, control, t + (1 - _NO_MOVE) * duration)
        move = duration / 6 * (first[1:] + 4 * second[1:] + third[1:])
        kept = self.kept_after(duration / 2)
        reward = duration / 6 * (first[0] + 4 * kept * second[0] + kept**2 * third[0])
        # A control too fierce for the step could make fish from nothing. A finer level allows it.
        error = (np.abs(move - duration * second[1:]) / widths).max(axis=0)
        trusted = error <= 0.1 * (np.abs(move) / widths).max(axis=0) + _UNSEEN_ERROR
        return np.where(trusted, reward, np.nan), (states + move)[..., None]

    @cached_property
    def _mortal(self) -> list[int]:
        return [
            index
            for index, state in enumerate(self.model.states)
            if self.model.at_zero.get(state) == "stop" and not self.model.keeps_sign(index)
        ]

    def _sample(self, shift: Any = 0.0) -> np.ndarray:
        """`written` over times, controls and the region."""
        times = np.linspace(*self.span, 23) if self.span and not self.timeless else np.zeros(1)
        controls = np.linspace(*self.limits, 9)[:, None]
        return self.written(self.lattice(9) + shift, controls, times[:, None, None])

    @cached_property
    def usual_benefit(self) -> float:
        sizes = np.abs(self._sample()[0])
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        return float(np.quantile(sizes, 0.9)) if sizes.size else 1.0

    @property
    def ruin(self) -> float:
        """The cost, per unit of time, that stands for a benefit of minus infinity."""
        return _RUIN * self.usual_benefit

    @cached_property
    def pace(self) -> float:
        """The fastest rate at which a flow's states respond, each under its gentlest control."""
        nudge = 1e-6
        shifts = np.diag(nudge * self.widths)[..., None]
        slopes = np.array([self._sample(shift)[1:] - self._sample()[1:] for shift in shifts])
        slopes = np.moveaxis(slopes, (0, 1), (-1, -2)) / (nudge * self.widths[:, None])
        defined = np.isfinite(slopes).all(axis=(-1, -2))
        rates = np.abs(np.linalg.eigvals(np.where(defined[..., None, None], slopes, 0))).max(-1)
        gentlest = np.where(defined, rates, np.inf).min(axis=1)
        return float(gentlest[np.isfinite(gentlest)].max(initial=0))


def by_state(numbers: np.ndarray, points: np.ndarray) -> np.ndarray:
    """One number for each state, shaped to broadcast against these points."""
    return numbers.reshape(-1, *[1] * (points.ndim - 1))


def _mean(outcomes: np.ndarray, shocks: Shocks) -> np.ndarray:
    return outcomes[..., 0] if len(shocks.chances) == 1 else outcomes @ shocks.chances
