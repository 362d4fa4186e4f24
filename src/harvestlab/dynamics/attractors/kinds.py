"""The things that a run can settle on, and how to tell that it has.

An equilibrium is found by Newton's method and judged by the Jacobian's eigenvalues. A cycle is
found by its return to a Poincaré section, and a forced one by its return after a period of the
forcing. Parker and Chua (1989) describe these ideas; the tests of having settled are our own.

`ends`, `rates` and `states` have a row per state and a column per run or time. A cycle's stored
points run the other way, as SciPy expects. Distances are measured in `unit`, a size for each state
taken from the attractor, or in `scale`, a size for each state taken from the starts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import Solution, solve

NEAR = 1e-3  # of the attractor's own size; states closer than this are not told apart

RETURNED = 1e-5  # of the unit; a state this near where it was has come round again
_ROUNDING = 1e-12  # relative; a slack for rounding, where a tolerance would otherwise reach zero

# The Jacobian.
_DIFFERENCE_STEP = 1e-6  # of the state; balances truncation against rounding
_SMALL_STATE = 1e-4  # of the scale; the step shrinks no further, so it does not vanish at zero

# Equilibria, as shares of the unit unless said otherwise.
_NEWTON_STEPS = 12  # ample from a run that has nearly settled
_NEWTON_TOLERANCE = 1e-9  # the last step must be this small
_ROUNDED_ZERO = 1e-14  # of the scale; what Newton's method leaves of a state that is really zero
_SAME_POINT = 1e-7  # well above Newton's tolerance, so one point found twice is recognised
_LEAST_DAMPING = 1e-7  # a damping ratio below this may be a centre's, blurred by the differences
_CAPTURE_DISTANCE = 10 * NEAR  # wider than NEAR, since the rate must also lead to the point
_NONLINEAR_SHARE = 0.2  # of the pull; if the linear model misses less, the run still closes in
_EXACTLY_ON = 1e-13  # a point that does not attract holds only runs on it to within rounding

# A continuum of equilibria. An eigenvalue counts as zero within the sum of the last two.
_AT_REST = 1e-6  # of the scale; the most that the present rate may move a state in a whole run
_NEUTRAL_SHARE = 1e-6  # of the largest eigenvalue, to allow for the Jacobian's error
_NEUTRAL_GROWTH = 1e-9  # over a whole run, for when all the eigenvalues are near zero

# Cycles, whose unit is each state's swing.
_LONGER_RUN = 4  # spans, for a second try at an orbit that is slow to close
_LEAST_SWING = 1e-5  # of the state; a smaller swing is taken for rest
_LEAST_UNIT = 1e-9  # of the scale; gives a unit to a state that stays at zero
_CLOSED_FIXED_STEP = 1e-4  # looser than RETURNED: interpolation bridges fixed steps only so well
_WHOLE_LOOP = 0.5  # a return must cover this much of a swing, or it has not been round
_ORBIT_SAMPLES = 20_000  # even in time, for the mean and the length of the orbit
_ORBIT_POINTS = 10_000  # even in distance, so that the gaps are small beside _ON_CYCLE
_ON_CYCLE = 2 * NEAR  # from the nearest stored point, with room for the gaps between them
_COMPARED_EVERY = 1000  # ten of the stored points are enough to recognise a known cycle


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
        steps = _DIFFERENCE_STEP * np.maximum(np.abs(points), _SMALL_STATE * self.scale[:, None])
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
    damping: float  # the least -Re(λ)/|λ| of the eigenvalues: 1 at a stable node, 0 at a centre

    @classmethod
    def near(cls, flow: Flow, end: np.ndarray) -> Attractor | None:
        point, rates = end.copy(), flow.rates(end[:, None])[:, 0]
        absent = (end == 0) & (rates == 0)
        inner = np.ix_(~absent, ~absent)
        try:
            for _ in range(_NEWTON_STEPS):
                jacobian = flow.jacobians(point[:, None])[0]
                step = np.linalg.solve(jacobian[inner], flow.rates(point[:, None])[~absent, 0])
                point[~absent] -= step
            point[np.abs(point) < _ROUNDED_ZERO * flow.scale] = 0
            unit = np.where(point == 0, flow.scale, np.abs(point))
            values = np.linalg.eigvals(jacobian[inner])
        except np.linalg.LinAlgError:
            return None
        damping = (-values.real / np.abs(values)).min(initial=1)
        converged = (np.abs(step) <= _NEWTON_TOLERANCE * unit[~absent]).all()
        if not converged or (damping < _LEAST_DAMPING and rates.any()):
            return None
        inverse = np.zeros_like(jacobian)
        inverse[inner] = np.linalg.inv((jacobian * unit / unit[:, None])[inner])
        attracts = damping >= _LEAST_DAMPING
        return cls(
            "equilibrium", point, np.nan, unit, absent, inverse if attracts else None, damping
        )

    def holds(
        self, ends: np.ndarray, rates: np.ndarray, within: float = _CAPTURE_DISTANCE
    ) -> np.ndarray:
        offset = (ends - self.centre[:, None]) / self.unit[:, None]
        distance = np.abs(offset).max(axis=0)
        if self.inverse is None:
            return (distance <= _EXACTLY_ON) & ~rates.any(axis=0)
        # The rate must be the one that draws the state in, the more exactly the weaker the pull.
        unexplained = np.abs(self.inverse / self.unit @ rates - offset).max(axis=0)
        drawn_in = unexplained <= _NONLINEAR_SHARE * self.damping * distance + _ROUNDING
        return drawn_in & (distance <= within) & ~ends[self.absent].any(axis=0)

    def same_as(self, other: Any) -> bool:
        return self.at_same_place(other) and bool((self.absent == other.absent).all())

    def at_same_place(self, other: Attractor) -> bool:
        close = np.abs(self.centre - other.centre) <= _SAME_POINT * self.unit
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
        still = (np.abs(rates.T) * span <= _AT_REST * self.flow.scale).all(axis=1)
        values = np.linalg.eigvals(self.flow.jacobians(ends[:, still]))
        tiny = _NEUTRAL_GROWTH / span + _NEUTRAL_SHARE * np.abs(values).max(axis=1)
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
        for length in (flow.method.time.span, _LONGER_RUN * flow.method.time.span):
            solution = flow.onward(end, length)
            t, states = solution.path()
            end, unit = states[:, -1], np.ptp(states[:, t >= t[-1] - length / 2], axis=1)
            least_swing = _LEAST_SWING * np.abs(end) + _ROUNDING * flow.scale
            if solution.status[0] or (unit <= least_swing).all():
                return None
            t, first = np.unique(t, return_index=True)
            unit = np.maximum(unit, NEAR * np.abs(end) + _LEAST_UNIT * flow.scale)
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
        # Zero on the Poincaré section: the plane through the last state, square to its motion.
        ahead = CubicHermiteSpline(t, (states - states[-1]) @ rates[-1], rates @ rates[-1])
        tolerance = _CLOSED_FIXED_STEP if flow.method.tableau else RETURNED
        for back in ahead.roots(extrapolate=False)[::-1]:
            if np.abs(orbit(back) - states[-1]).max() < tolerance:
                times = np.linspace(back, t[-1], _ORBIT_SAMPLES)
                points = orbit(times)
                if np.ptp(points, axis=0).max() > _WHOLE_LOOP:
                    # Spaced by distance and not time, so the fast parts are covered as well.
                    chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
                    distance = np.append(0, chords.cumsum())
                    places = np.linspace(0, distance[-1], _ORBIT_POINTS)
                    even = orbit(np.interp(places, distance, times))
                    mean = points[1:].mean(axis=0) * unit
                    return cls("cycle", mean, t[-1] - back, unit, KDTree(even))
        return None

    def holds(self, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self.points.query(ends.T / self.unit, distance_upper_bound=_ON_CYCLE)[0] < np.inf

    def same_as(self, other: Any) -> bool:
        some = (self.points.data[::_COMPARED_EVERY] * self.unit).T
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
