"""Judging where runs have ended up: at an equilibrium, on a cycle, or nowhere yet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method
from harvestlab.solvers.solve import solve
from harvestlab.study.fields import Time

NEAR = 1e-3  # of the attractor's own size
_MOST_FAILURES, _MOST_ATTRACTORS = 40, 400


@dataclass
class Attractor:
    outcome: str
    centre: np.ndarray  # the equilibrium, or the cycle's mean; NaN for a continuum of equilibria
    period: float = np.nan
    unit: Any = None
    shape: Any = None  # an equilibrium's inverse Jacobian, or the points along a cycle


def forcing_period(model: Model) -> float | None:
    """The time after which all repeating forcings and events come round together."""
    used = model.reach(model.equations)
    repeating = [
        *model.spec.events.values(),
        *(f for n, f in model.spec.forcings.items() if n in used),
    ]
    periods = [Fraction(item.every).limit_denominator(10**6) for item in repeating if item.every]

    def common(a: Fraction, b: Fraction) -> Fraction:
        return Fraction(math.lcm(a.numerator, b.numerator), math.gcd(a.denominator, b.denominator))

    return float(reduce(common, periods)) if periods else None


class Judge:
    """Learns the attractors from the runs in order, so its verdicts do not depend on blocks."""

    def __init__(
        self, model: Model, method: Method, parameters: Mapping[str, float], scale: np.ndarray
    ) -> None:
        self.model, self.method, self.parameters, self.scale = model, method, parameters, scale
        self.known: list[Attractor] = []
        self.gave_up = False
        self._failures = {"equilibrium": 0, "cycle": 0}
        self._held = np.array([model.spec.at_zero.get(state) == "hold" for state in model.states])

    def verdicts(
        self, ends: np.ndarray, earlier: np.ndarray | None, repeats: float | None
    ) -> np.ndarray:
        """The index in `known` of each end state's attractor, or -1.

        A model that depends on time gives the states one `repeats` earlier, if it has a period.
        """
        if earlier is not None:
            return self._by_repetition(ends, earlier, repeats)
        found, rates = np.full(ends.shape[1], -1), self._rates(ends)
        reach = np.maximum(np.abs(ends), NEAR * self.scale[:, None])
        slow = (np.abs(rates) * self.method.time.span < 10 * reach).all(axis=0)
        for index, attractor in enumerate(self.known):
            self._assign(found, index, attractor, ends, rates, 0)
        run = -1
        while (waiting := np.flatnonzero(found[run + 1 :] < 0)).size:
            run += 1 + waiting[0]
            if (
                min(self._failures.values()) >= _MOST_FAILURES
                or len(self.known) >= _MOST_ATTRACTORS
            ):
                self.gave_up = True
                break
            for kind, discover in (("equilibrium", self._equilibrium), ("cycle", self._cycle)):
                if found[run] >= 0 or (
                    self._failures[kind] >= _MOST_FAILURES
                    and not (slow[run] and kind == "equilibrium")
                ):
                    continue
                attractor = discover(ends[:, run])
                if attractor and not any(self._same(attractor, other) for other in self.known):
                    self.known.append(attractor)
                    self._assign(found, len(self.known) - 1, attractor, ends, rates, run)
                else:
                    self._failures[kind] += 1
        return found

    def _rates(self, states: np.ndarray) -> np.ndarray:
        values = {**self.parameters, **dict(zip(self.model.states, states, strict=True))}
        rates = self.model.rates(values | {"t": self.method.time.end})
        return np.where((self._held & (states.T <= 0)).T, rates.clip(0), rates)

    def _assign(
        self,
        found: np.ndarray,
        index: int,
        attractor: Attractor,
        ends: np.ndarray,
        rates: np.ndarray,
        first: int,
    ) -> None:
        runs = first + np.flatnonzero(found[first:] < 0)
        found[runs[self._matches(attractor, ends[:, runs], rates[:, runs])]] = index

    def _matches(self, attractor: Attractor, ends: np.ndarray, rates: np.ndarray) -> np.ndarray:
        unit = attractor.unit[:, None]
        if attractor.outcome == "cycle":
            return attractor.shape.query((ends / unit).T, distance_upper_bound=2 * NEAR)[0] < np.inf
        if attractor.shape is None:
            return (np.abs(rates) * self.method.time.span <= 1e-6 * unit).all(axis=0) & self._flat(
                ends
            )
        inverse, absent = attractor.shape
        offset = (ends - attractor.centre[:, None]) / unit
        distance = np.abs(offset).max(axis=0)
        # The rate of change must be the one that draws the state in from there.
        unexplained = np.abs(inverse @ (rates / unit) - offset).max(axis=0)
        drawn_in = (distance <= NEAR) & (unexplained <= 0.2 * distance + 1e-12)
        if not inverse.any():  # not attracting: only a run that rests on it has ended there
            return (distance <= 1e-13) & (rates == 0).all(axis=0)
        return drawn_in & (ends[absent] == 0).all(axis=0)

    def _same(self, new: Attractor, old: Attractor) -> bool:
        if new.outcome != old.outcome or (new.shape is None) != (old.shape is None):
            return False
        if new.outcome == "cycle":
            return self._matches(
                old, (new.shape.data[:: len(new.shape.data) // 8] * new.unit).T, new.centre
            ).all()
        return new.shape is None or (
            (np.abs(new.centre - old.centre) <= 1e-7 * old.unit).all()
            and (new.shape[1] == old.shape[1]).all()
        )

    def _jacobians(self, points: np.ndarray) -> np.ndarray:
        """By central differences, on the last two axes."""
        steps = 1e-6 * np.maximum(np.abs(points), 1e-4 * self.scale[:, None])
        offsets = np.eye(len(points))[:, :, None] * steps
        values = dict(self.parameters)
        sides = [
            self.model.rates(
                values | dict(zip(self.model.states, points[:, None] + x, strict=True))
            )
            for x in (offsets, -offsets)
        ]
        return np.nan_to_num(np.moveaxis((sides[0] - sides[1]) / (2 * steps), -1, 0))

    def _flat(self, points: np.ndarray) -> np.ndarray:
        """Whether nothing grows there, and some direction is neither pulled nor pushed."""
        values = np.linalg.eigvals(self._jacobians(points))
        tiny = 1e-6 / self.method.time.span + 1e-8 * np.abs(values).max(axis=1)
        resting = (self._rates(points) == 0).all(axis=0)
        return (np.abs(values).min(axis=1) <= tiny) & ((values.real.max(axis=1) <= tiny) | resting)

    def _equilibrium(self, end: np.ndarray) -> Attractor | None:
        point, rates = end.copy(), self._rates(end)
        if (np.abs(rates) * self.method.time.span <= 1e-6 * self.scale).all() and self._flat(
            end[:, None]
        )[0]:
            return Attractor("equilibrium", np.full(len(end), np.nan), unit=self.scale)
        # A species that is absent stays so, whether or not it could invade.
        absent = (end == 0) & (rates == 0)
        inner = np.ix_(~absent, ~absent)
        try:
            for _ in range(12):
                jacobian = self._jacobians(point[:, None])[0]
                step = np.linalg.solve(jacobian[inner], self._rates(point)[~absent])
                point[~absent] -= step
            point[np.abs(point) < 1e-14 * self.scale] = 0
            unit = np.where(point == 0, self.scale, np.abs(point))
            if not (np.abs(step) <= 1e-9 * unit[~absent]).all():
                return None
            values = np.linalg.eigvals(jacobian[inner])
        except np.linalg.LinAlgError:
            return None
        inverse = np.zeros_like(jacobian)
        if (values.real < -1e-7 * np.abs(values)).all():
            inverse[inner] = np.linalg.inv((jacobian * unit / unit[:, None])[inner])
        elif rates.any():
            return None
        return Attractor("equilibrium", point, unit=unit, shape=(inverse, absent))

    def _cycle(self, end: np.ndarray) -> Attractor | None:
        """Run on from an end state, and see whether the orbit comes to close on itself."""
        from scipy.interpolate import CubicHermiteSpline
        from scipy.spatial import KDTree

        span = self.method.time.span
        for length in (span, 4 * span):
            method = replace(
                self.method,
                time=Time(end=length),
                step=self.method.step if self.method.tableau else None,
            )
            start = dict(zip(self.model.states, end.tolist(), strict=True))
            solution = solve(self.model, method, {**self.parameters, **start}, "steps")
            t, states = solution.path()
            end, late = states[:, -1], t >= t[-1] / 2
            unit = np.ptp(states[:, late], axis=1)
            if solution.status[0] or (unit <= 1e-5 * np.abs(end) + 1e-12 * self.scale).all():
                return None
            unit = np.maximum(unit, NEAR * np.abs(end) + 1e-9 * self.scale)
            t, first = np.unique(t, return_index=True)
            states, rates = (part[:, first].T / unit for part in (states, self._rates(states)))
            orbit = CubicHermiteSpline(t, states, rates)
            ahead = (states - states[-1]) @ rates[-1]
            returns = CubicHermiteSpline(t, ahead, rates @ rates[-1]).roots(extrapolate=False)
            # Fixed steps leave gaps that interpolation can bridge only so well.
            tolerance = 1e-4 if method.tableau else 1e-5
            for back in returns[::-1]:
                if not np.abs(orbit(back) - states[-1]).max() < tolerance:
                    continue
                times = np.linspace(back, t[-1], 20_000)
                points = orbit(times)
                if np.ptp(points, axis=0).max() > 0.5:
                    distance = np.append(
                        0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
                    )
                    even = orbit(np.interp(np.linspace(0, distance[-1], 10_000), distance, times))
                    return Attractor(
                        "cycle", points[1:].mean(axis=0) * unit, t[-1] - back, unit, KDTree(even)
                    )
        return None

    def _by_repetition(
        self, ends: np.ndarray, earlier: np.ndarray, period: float | None
    ) -> np.ndarray:
        unit = np.maximum(np.abs(ends), NEAR * self.scale[:, None])
        repeated = (np.abs(ends - earlier) <= 1e-5 * unit).all(axis=0)
        still = (np.abs(self._rates(ends)) * self.method.time.span <= 1e-3 * unit).all(axis=0)
        found, waiting = np.full(len(still), -1), repeated & (still | bool(period))
        index = 0
        while waiting.any() and index < _MOST_ATTRACTORS:
            if index == len(self.known):
                run = waiting.argmax()
                self.known.append(self._repeating(ends[:, run], unit[:, run], period))
            known = self.known[index]
            near = waiting & (np.abs(ends.T - known.shape) <= NEAR * known.unit).all(axis=1)
            found[near], waiting, index = index, waiting & ~near, index + 1
        self.gave_up |= bool(waiting.any())
        return found

    def _repeating(self, end: np.ndarray, unit: np.ndarray, period: float | None) -> Attractor:
        if period:
            stop = self.method.time.end
            method = replace(self.method, time=Time(start=stop, end=stop + period))
            start = dict(zip(self.model.states, end.tolist(), strict=True))
            t, states = solve(self.model, method, {**self.parameters, **start}, "steps").path()
            if (np.ptp(states, axis=1) > NEAR * unit).any():
                return Attractor("cycle", np.trapezoid(states, t) / period, period, unit, end)
        return Attractor("equilibrium", end, unit=unit, shape=end)
