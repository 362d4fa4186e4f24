"""Cycles that a model makes by itself, with no forcing to set their period.

A run's return to a Poincaré section proposes a cycle, and Newton's method on the return map finds
it (Parker and Chua 1989, chapters 2 and 5). A path has a row per state and a column per time, and
its jumps are two columns at one time. Distances are measured in `unit`, each state's swing.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harvestlab.dynamics.attractors.flows import NOISE, Flow, Map
from harvestlab.dynamics.attractors.kinds import NEAR, ROUNDING, SAME_POINT, Attractor, Point
from harvestlab.solvers.method import Span

_LONGER_RUN = 4  # spans, for a second try at an orbit that is slow to close
_GLIMPSES = 101  # times at which a forcing is looked for, before any run is spent on a cycle
_LEAST_SWING = 1e-5  # of the state; a smaller swing is taken for rest
_LEAST_UNIT = 1e-9  # of the scale; gives a unit to a state that stays at zero
_LAST_ROWS = 10  # of a path, among which some lie clear of any jump
_RETURNED = 0.02  # a return this near proposes a cycle
_MOST_RETURNS = 4  # proposals tried, shortest first; the shorter may be cycles that have doubled
_WHOLE_LOOP = 0.5  # a return must cover this much of a swing, or it has not been round
_ROUNDS = 4  # of correcting the period and then the state; each squares the error
_INSTANT = 1e-6  # of the period; a run this short gives the velocity, even along a switch
_CLOSED = 1e-9  # an orbit that misses itself by less is closed, though nothing draws runs to it
_CLOSED_FIXED_STEP = 1e-4  # the same for fixed steps, provided that the exact orbit is closed
_NEUTRAL = 1e-4  # a closed orbit's multipliers may pass 1 by this, as shear blurs them
_ORBIT_ROWS = 1000  # at least, so that rates which are wrong along a switch hardly bend the path
_ORBIT_SAMPLES = 20_000  # even in time, for the length of the orbit
_ORBIT_POINTS = 10_000  # even in distance, so that the gaps are small beside _ON_CYCLE
_ON_CYCLE = 2 * NEAR  # from the nearest stored point, with room for the gaps between them
_COMPARED_EVERY = 1000  # ten of the stored points are enough to recognise a known cycle


@dataclass
class Cycle(Attractor):
    unit: np.ndarray
    absent: np.ndarray  # species that stay at zero, whether or not they could invade
    points: Any  # a KDTree of places along the orbit

    @staticmethod
    def near(flow: Flow, end: np.ndarray) -> "Cycle | None":
        """Run on, and see whether the orbit comes to close on itself."""
        now, span = flow.method.time.end, flow.method.time.span
        if _forced(flow, now + span * np.linspace(0, 1, _GLIMPSES) ** np.e, end[:, None]):
            return None
        for length in (span, _LONGER_RUN * span):
            solution = flow.run(end, Span(now, now + length), "steps")
            t, path = solution.path()
            end, late = path[:, -1], path[:, t >= t[-1] - length / 2]
            swing = np.ptp(late, axis=1)
            resting = (swing <= _LEAST_SWING * np.abs(end) + ROUNDING * flow.scale).all()
            if solution.status[0] or resting or _forced(flow, t, path):
                return None
            unit = np.maximum(swing, NEAR * np.abs(end) + _LEAST_UNIT * flow.scale)
            state, periods = _returns(t, path, unit)
            for period in periods:
                if found := _closed(flow.over(Span(now, now + period), late), state, unit):
                    return Cycle._through(*found, unit)
        return None

    @staticmethod
    def _through(lap: Map, state: np.ndarray, unit: np.ndarray) -> "Cycle":
        from scipy.interpolate import CubicHermiteSpline
        from scipy.spatial import KDTree

        t, path = lap.run(state, lap.window, "steps", _ORBIT_ROWS).path()
        period, jumps = lap.window.span, np.diff(t) == 0
        rates = np.nan_to_num(lap.free_rates(path, t[0]))
        t = t - t[0] + np.append(0, jumps.cumsum()) * ROUNDING * period  # a spline needs them apart
        orbit = CubicHermiteSpline(t, path.T / unit, rates.T / unit)
        times = np.union1d(t, np.linspace(0, t[-1], _ORBIT_SAMPLES))
        # Spaced by distance and not time, so the fast parts are covered as well.
        chords = np.linalg.norm(np.diff(orbit(times), axis=0), axis=1)
        distance = np.append(0, np.where(np.isin(times[:-1], t[:-1][jumps]), 0, chords).cumsum())
        even = orbit(np.interp(np.linspace(0, distance[-1], _ORBIT_POINTS), distance, times))
        mean = orbit.integrate(0, t[-1]) / t[-1] * unit
        return Cycle("cycle", mean, period, unit, np.abs(path).max(axis=1) == 0, KDTree(even))

    def holds(self, ends: np.ndarray) -> np.ndarray:
        return self._passes(ends) & ~ends[self.absent].any(axis=0)

    def same_as(self, other: Attractor) -> bool:
        alike = isinstance(other, Cycle) and np.array_equal(self.absent, other.absent)
        return alike and self.at_same_place(other)

    def at_same_place(self, other: Attractor) -> bool:
        some = (self.points.data[::_COMPARED_EVERY] * self.unit).T
        return isinstance(other, Cycle) and bool(other._passes(some).all())

    def _passes(self, states: np.ndarray) -> np.ndarray:
        return self.points.query(states.T / self.unit, distance_upper_bound=_ON_CYCLE)[0] < np.inf


@dataclass
class _ReturnMap(Map):
    """Goes once round, and then along `velocity` to the plane through `origin`."""

    origin: np.ndarray
    velocity: np.ndarray
    normal: np.ndarray  # scaled so that it gives the time by which a state is past the plane

    @staticmethod
    def through(lap: Map, state: np.ndarray, unit: np.ndarray) -> "_ReturnMap":
        """With the window corrected to end on the plane."""
        instant = lap.moved(lap.window.start, _INSTANT * lap.window.span)
        velocity = instant.rates(state[:, None])[:, 0]
        normal = velocity / unit**2 / np.sum((velocity / unit) ** 2)
        for _ in range(_ROUNDS):
            late = normal @ (lap.image(state[:, None])[:, 0] - state)
            if not _CLOSED < abs(late / lap.window.span) < _WHOLE_LOOP:
                break
            lap = lap.moved(lap.window.start, lap.window.span - late)
        return _ReturnMap(**vars(lap), origin=state, velocity=velocity, normal=normal)

    def image(self, states: np.ndarray) -> np.ndarray:
        ends = super().image(states)
        return ends - np.outer(self.velocity, self.normal @ (ends - self.origin[:, None]))

    def closes(self, unit: np.ndarray, within: float) -> bool:
        gap = np.abs(self.image(self.origin[:, None])[:, 0] - self.origin)
        return bool((gap <= within * unit + NOISE * np.abs(self.origin)).all())


def _forced(flow: Flow, t: np.ndarray, path: np.ndarray) -> bool:
    """Whether time still has a hand in the motion along a path."""
    if flow.model.autonomous:
        return False
    if flow.model.triggers or any(event.every for event in flow.model.events):
        return True
    rates, frozen = flow.free_rates(path, t), flow.free_rates(path, t[0])
    steady = np.abs(rates - frozen) <= ROUNDING * np.abs(frozen).max(axis=1, keepdims=True)
    return not steady.all()


def _returns(t: np.ndarray, path: np.ndarray, unit: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """A late state of the path, and how long before it the path had been near it."""
    steps = np.diff(t)
    clearance = np.minimum(steps[1:], steps[:-1])[-_LAST_ROWS:]
    if not clearance.size:
        return path[:, -1], []
    last = len(t) - 1 - len(clearance) + int(clearance.argmax())
    offsets = (path.T - path[:, last]) / unit
    # Zero on the Poincaré section: the plane through that state, square to its motion.
    ahead = offsets[:last] @ (offsets[last + 1] - offsets[last - 1])
    rows = np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0) & (steps[: last - 1] > 0))[::-1]
    shares = ahead[rows] / (ahead[rows] - ahead[rows + 1])
    gaps = np.abs(offsets[rows] + shares[:, None] * (offsets[rows + 1] - offsets[rows])).max(axis=1)
    # Chaos comes near by chance, but seldom twice running after the same number of crossings.
    twice = np.flatnonzero(np.maximum(gaps[: len(gaps) // 2], gaps[1::2]) <= _RETURNED)
    periods = [
        t[last] - t[rows[n]] - shares[n] * steps[rows[n]]
        for n in twice[:_MOST_RETURNS]
        if np.ptp(offsets[rows[n] : last], axis=0).max() > _WHOLE_LOOP
    ]
    return path[:, last], periods


def _closed(lap: Map, start: np.ndarray, unit: np.ndarray) -> tuple[Map, np.ndarray] | None:
    """One period and a state of the cycle by `start`, if it attracts or the run is right on it."""
    state, absent = start, None
    enough = NEAR if lap.method.tableau else SAME_POINT  # a lap cuts its last fixed step short
    for _ in range(_ROUNDS):
        section = _ReturnMap.through(lap, state, unit)
        lap = replace(lap, window=section.window)
        if _on_closed_orbit(lap, section, unit):
            return lap, state
        point = Point.near(section, state, absent)
        if point is None or point.inverse is None:
            return None
        if (np.abs(point.state - start) > _WHOLE_LOOP * unit).any():
            return None  # such as the equilibrium at the heart of a slow spiral
        if (np.abs(point.state - state) <= enough * unit).all():
            return lap, point.state
        state, absent = point.state, point.absent
    return None


def _on_closed_orbit(lap: Map, section: _ReturnMap, unit: np.ndarray) -> bool:
    """As round a centre, where no orbit attracts. A rare species must not be growing there."""
    if lap.method.tableau:
        if not section.closes(unit, _CLOSED_FIXED_STEP):
            return False
        exact = replace(lap, method=replace(lap.method, tableau=None))
        section = _ReturnMap.through(exact, section.origin, unit)
    if not section.closes(unit, _CLOSED):
        return False
    rates, jacobian = section.linearised_at(section.origin)
    present = (section.origin != 0) | (rates != 0)
    growth = section.growth(np.linalg.eigvals(jacobian[np.ix_(present, present)]))
    return bool((growth * section.window.span <= _NEUTRAL).all())
