"""The things that a run can settle on, and how to tell that it has."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import Solution, solve

NEAR = 1e-3  # of the attractor's own size


@dataclass
class Flow:
    """A model at one set of parameters. `scale` is the size of the starts."""

    model: Model
    method: Method
    parameters: Mapping[str, float]
    scale: np.ndarray

    def rates(self, states: np.ndarray) -> np.ndarray:
        rates = self._free_rates(states)
        for index, state in enumerate(self.model.states):
            if self.model.at_zero.get(state) == "hold":
                rates[index] = np.where(states[index] <= 0, rates[index].clip(0), rates[index])
        return rates

    def jacobians(self, points: np.ndarray) -> np.ndarray:
        """By central differences, on the last two axes."""
        steps = 1e-6 * np.maximum(np.abs(points), 1e-4 * self.scale[:, None])
        offsets = np.eye(len(points))[:, :, None] * steps
        ahead, behind = (self._free_rates(points[:, None] + x) for x in (offsets, -offsets))
        return np.nan_to_num(np.moveaxis((ahead - behind) / (2 * steps), -1, 0))

    def onward(self, states: np.ndarray, length: float) -> Solution:
        """The run continued past its end."""
        time = Span(start=self.method.time.end, end=self.method.time.end + length)
        step = self.method.step if self.method.tableau else None
        method = replace(self.method, time=time, step=step)
        start = dict(zip(self.model.states, states.tolist(), strict=True))
        return solve(self.model, method, {**self.parameters, **start}, "steps")

    def _free_rates(self, states: np.ndarray) -> np.ndarray:
        values = {**self.parameters, **dict(zip(self.model.states, states, strict=True))}
        return self.model.rates(values | {"t": self.method.time.end})


@dataclass
class Attractor:
    outcome: str
    centre: np.ndarray  # the equilibrium, or the cycle's mean; NaN for a continuum of equilibria
    period: float

    def holds(self, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def same_as(self, other: Any) -> bool:
        """`other` is of the same class."""
        return True

    def at_same_place(self, other: "Attractor") -> bool:
        return other is self


@dataclass
class Point(Attractor):
    unit: np.ndarray
    absent: np.ndarray  # species that stay at zero, whether or not they could invade
    inverse: np.ndarray | None  # of the Jacobian, if the point attracts
    damping: float

    @classmethod
    def near(cls, flow: Flow, end: np.ndarray) -> Attractor | None:
        point, rates = end.copy(), flow.rates(end[:, None])[:, 0]
        absent = (end == 0) & (rates == 0)
        inner = np.ix_(~absent, ~absent)
        try:
            for _ in range(12):
                jacobian = flow.jacobians(point[:, None])[0]
                step = np.linalg.solve(jacobian[inner], flow.rates(point[:, None])[~absent, 0])
                point[~absent] -= step
            point[np.abs(point) < 1e-14 * flow.scale] = 0
            unit = np.where(point == 0, flow.scale, np.abs(point))
            values = np.linalg.eigvals(jacobian[inner])
        except np.linalg.LinAlgError:
            return None
        damping = (-values.real / np.abs(values)).min(initial=1)
        if not (np.abs(step) <= 1e-9 * unit[~absent]).all() or (damping < 1e-7 and rates.any()):
            return None
        inverse = np.zeros_like(jacobian)
        inverse[inner] = np.linalg.inv((jacobian * unit / unit[:, None])[inner])
        attracts = damping >= 1e-7
        return cls(
            "equilibrium", point, np.nan, unit, absent, inverse if attracts else None, damping
        )

    def holds(self, ends: np.ndarray, rates: np.ndarray, within: float = 10 * NEAR) -> np.ndarray:
        offset = (ends - self.centre[:, None]) / self.unit[:, None]
        distance = np.abs(offset).max(axis=0)
        if self.inverse is None:
            return (distance <= 1e-13) & ~rates.any(axis=0)
        # The rate must be the one that draws the state in, the more exactly the weaker the pull.
        unexplained = np.abs(self.inverse / self.unit @ rates - offset).max(axis=0)
        drawn_in = unexplained <= 0.2 * self.damping * distance + 1e-12
        return drawn_in & (distance <= within) & ~ends[self.absent].any(axis=0)

    def same_as(self, other: Any) -> bool:
        return self.at_same_place(other) and bool((self.absent == other.absent).all())

    def at_same_place(self, other: Attractor) -> bool:
        close = np.abs(self.centre - other.centre) <= 1e-7 * self.unit
        return isinstance(other, Point) and bool(close.all())


@dataclass
class Continuum(Attractor):
    flow: Flow

    @classmethod
    def near(cls, flow: Flow, end: np.ndarray) -> Attractor | None:
        found = cls("equilibrium", np.full(len(end), np.nan), np.nan, flow)
        return found if found.holds(end[:, None], flow.rates(end[:, None]))[0] else None

    def holds(self, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """At rest, where nothing grows and some direction is neither pulled nor pushed."""
        span = self.flow.method.time.span
        still = (np.abs(rates.T) * span <= 1e-6 * self.flow.scale).all(axis=1)
        values = np.linalg.eigvals(self.flow.jacobians(ends[:, still]))
        tiny = 1e-9 / span + 1e-6 * np.abs(values).max(axis=1)
        calm = (values.real.max(axis=1) <= tiny) | ~rates[:, still].any(axis=0)
        still[still] = calm & (np.abs(values).min(axis=1) <= tiny)
        return still


@dataclass
class Cycle(Attractor):
    unit: np.ndarray
    points: Any  # a KDTree of places along the orbit

    @classmethod
    def near(cls, flow: Flow, end: np.ndarray) -> Attractor | None:
        """Run on, and see whether the orbit comes to close on itself."""
        for length in (flow.method.time.span, 4 * flow.method.time.span):
            solution = flow.onward(end, length)
            t, states = solution.path()
            end, unit = states[:, -1], np.ptp(states[:, t >= t[-1] - length / 2], axis=1)
            if solution.status[0] or (unit <= 1e-5 * np.abs(end) + 1e-12 * flow.scale).all():
                return None
            t, first = np.unique(t, return_index=True)
            unit = np.maximum(unit, NEAR * np.abs(end) + 1e-9 * flow.scale)
            if found := cls._closing(flow, t, states[:, first], unit):
                return found
        return None

    @classmethod
    def _closing(
        cls, flow: Flow, t: np.ndarray, states: np.ndarray, unit: np.ndarray
    ) -> Attractor | None:
        from scipy.interpolate import CubicHermiteSpline
        from scipy.spatial import KDTree

        states, rates = states.T / unit, np.nan_to_num(flow.rates(states).T / unit)
        orbit = CubicHermiteSpline(t, states, rates)
        ahead = CubicHermiteSpline(t, (states - states[-1]) @ rates[-1], rates @ rates[-1])
        # Fixed steps leave gaps that interpolation can bridge only so well.
        tolerance = 1e-4 if flow.method.tableau else 1e-5
        for back in ahead.roots(extrapolate=False)[::-1]:
            if np.abs(orbit(back) - states[-1]).max() < tolerance:
                times = np.linspace(back, t[-1], 20_000)
                points = orbit(times)
                if np.ptp(points, axis=0).max() > 0.5:
                    distance = np.append(
                        0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
                    )
                    even = orbit(np.interp(np.linspace(0, distance[-1], 10_000), distance, times))
                    mean = points[1:].mean(axis=0) * unit
                    return cls("cycle", mean, t[-1] - back, unit, KDTree(even))
        return None

    def holds(self, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self.points.query(ends.T / self.unit, distance_upper_bound=2 * NEAR)[0] < np.inf

    def same_as(self, other: Any) -> bool:
        some = (self.points.data[::1000] * self.unit).T
        return bool(other.holds(some, some).all())


@dataclass
class Repetition(Attractor):
    """For a model that depends on time: a state that comes round again with the forcing."""

    state: np.ndarray
    unit: np.ndarray

    @classmethod
    def at(cls, flow: Flow, end: np.ndarray, period: float | None) -> "Repetition":
        unit = np.maximum(np.abs(end), NEAR * flow.scale)
        t, states = flow.onward(end, period or flow.method.time.span / 2).path()
        if (np.ptp(states, axis=1) <= NEAR * unit).all():
            return cls("equilibrium", end, np.nan, end, unit)
        mean = np.trapezoid(states, t) / np.ptp(t)
        return cls("cycle" if period else "undecided", mean, period or np.nan, end, unit)

    def holds(self, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return (np.abs(ends.T - self.state) <= NEAR * self.unit).all(axis=1)
