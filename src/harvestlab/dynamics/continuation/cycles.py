"""The family of cycles born at a Hopf point, followed by collocation on an adapting mesh.

A phase condition and a pseudo-arclength step complete the equations of `collocation`, and Floquet
multipliers give the stability and the flips.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from harvestlab.dynamics.continuation import collocation, floquet
from harvestlab.dynamics.continuation.collocation import DEGREE, INTERVALS, MEMBERS, SLOPE, VALUE
from harvestlab.dynamics.continuation.problem import Problem
from harvestlab.dynamics.equilibria.hopf import critical_pair, local_scale
from harvestlab.dynamics.equilibria.tolerances import TINY

# Steps along the family. An orbit's width is its root mean square distance from its mean.
_MOST_STEPS = 150  # failed ones included; bounds the time spent on one family
_FIRST_STEP = 0.02  # the first cycle is small enough to resemble the linear oscillation
_SHORTEST_STEP = 1e-6  # if even this fails, the family is given up
_LONGEST_STEP, _LONGEST_PER_WIDTH = 0.06, 0.1  # a wide orbit may take longer steps
_SHRINKING_STEP = 0.6  # of a shrinking orbit's width, so as not to step through a Hopf point
_GROWTH, _EASING = 1.5, 0.8  # factors on the step after an easy correction, and a hard one
_RETREAT = 3  # divides the step after a failed correction
_CONTROL_WEIGHT = 25.0  # on its square: the control counts five times, so it is sampled well

# Newton's method.
_EASY_ITERATIONS = 4  # converging within so many shows that the step could be longer
_MOST_ITERATIONS = 8  # past this a shorter step is the better remedy
_CONVERGED = 1e-7  # the last correction; the error left is about its square

# Where a family ends.
_SHRUNK = 0.05  # of its greatest width: it is closing on another Hopf point
_WIDEST = 3  # a state's swing, in widths of the region: the cycle has far outgrown it
_STILL_CYCLES, _STILL_CONTROL = 4, 1e-5  # so many cycles within this share of the range stand still
_LONG_PERIOD = 30  # times the first period: taken to be growing without bound
_LONG_PERIOD_IF_STILL = 4  # less is evidence enough once the control stands still
_LONG_LOG_PERIOD_IF_STUCK = 1  # and a factor of e, if the family also cannot be followed

# Describing a cycle.
_ZERO_GROWTH = 1e-7  # of the frequency: the real part that locating a Hopf point may leave
_NEUTRAL = 1e-6  # a multiplier this near 1 is too close to call
_FLOW_ERROR = 1e-2  # relative: a mesh that resolves the orbit carries the flow onto itself
_EXTREME_POINTS = 17  # per interval, since peaks and troughs fall between the nodes
_PEAK_POINTS = 1000  # per interval, since the other states are on the move at one state's peak
_LEAST_SWING = 1e-6  # of the widest swing: a state that moves less is at rest
_SAME_FLIP = 1e-4  # in scaled units, and relative for the period: two meshes differ by less

# An iteration costs about (states + _OVERHEAD) cubed. A diagram of 40 states is allowed 400.
_OVERHEAD = 12
_WORK = 400 * (40 + _OVERHEAD) ** 3


@dataclass
class Cycle:
    control: float
    period: float
    low: np.ndarray
    high: np.ndarray
    stable: bool
    # Of a flip: the point at which the first state that swings is at its peak.
    start: np.ndarray = field(default_factory=lambda: np.empty(0))
    multipliers: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass
class Allowance:
    """The work left for one diagram's cycles. It is counted, not timed, so that results repeat."""

    left: float = _WORK

    def charge(self, states: int) -> None:
        self.left -= (states + _OVERHEAD) ** 3

    def covers_a_step(self, states: int) -> bool:
        return self.left >= _MOST_ITERATIONS * (states + _OVERHEAD) ** 3


class Family:
    """Unknowns: the orbit at the nodes, the logarithm of the period, and the scaled control.

    A population that cannot cross zero is followed by its logarithm, so that deep troughs are
    resolved. `ending` is `range`, `region`, `hopf`, `long` (the period grows without bound),
    `stuck` or `spent` (the allowance ran out). `flips` are the cycles with a multiplier of -1, and
    `doubts` the controls near which one seems to lie but could not be located.
    """

    def __init__(
        self,
        problem: Problem,
        hopf: np.ndarray,
        supercritical: bool,
        allowance: Allowance | None = None,
    ) -> None:
        self.allowance = allowance or Allowance()
        self.flips: list[Cycle] = []
        self.doubts: list[float] = []
        self.problem, self.size = problem, problem.size
        point = hopf * problem.scale
        self.unit = local_scale(point, problem.scale)[:-1]
        self.logged = np.array(
            [point[i] > 0 and problem.field.model.keeps_sign(i) for i in range(self.size)]
        )
        self.mesh = np.linspace(0, 1, INTERVALS + 1)
        centre = np.where(self.logged, np.log(np.abs(point[:-1]) + TINY), point[:-1] / self.unit)
        jacobian = self._field(centre[None], hopf[-1])[1][0]
        values, vectors = np.linalg.eig(jacobian)
        index = critical_pair(values)
        wave = np.outer(
            np.exp(2j * np.pi * collocation.node_times(self.mesh)), vectors[:, index]
        ).real
        period = 2 * np.pi / values[index].imag
        stable = supercritical and _otherwise_stable(values)
        self.cycles = [Cycle(point[-1], period, point[:-1], point[:-1], stable)]
        swings = np.ptp(wave, axis=0) > _LEAST_SWING * np.ptp(wave)
        at_floor = (point == 0) & (problem.box.low == 0)
        if (swings & at_floor[:-1]).any() and not _otherwise_stable(values):
            # Such as waves through the ages of an extinct stock: half of each cycle is negative.
            self.ending = "region"
            return
        self.ending = self._follow(
            np.array([*np.tile(centre, len(wave)), np.log(period), hopf[-1]]),
            np.array([*wave.ravel(), 0, 0]),
        )

    def _follow(self, here: np.ndarray, direction: np.ndarray) -> str:
        problem, first_log_period, length, widest = self.problem, here[-2], _FIRST_STEP, 0.0
        # An orbit counts by its root mean square, whatever the number of nodes.
        node_weights = np.full(len(here) - 2, 1 / (INTERVALS * DEGREE))
        metric = np.array([*node_weights, 1.0, _CONTROL_WEIGHT])
        for _ in range(_MOST_STEPS):
            if not self.allowance.covers_a_step(self.size):
                return "spent"
            direction = direction / np.sqrt(direction**2 @ metric)
            solved = self._correct(here + length * direction, direction * metric)
            if solved is None:
                length /= _RETREAT
                if length < _SHORTEST_STEP:
                    break
                continue
            new, transfers, iterations = solved
            before, after = (self._orbit(x) - self._orbit(x).mean(axis=0) for x in (here, new))
            width = np.sqrt((after**2).sum(axis=1).mean())
            widest = max(widest, width)
            if width < _SHRUNK * widest or (self.cycles[1:] and (before * after).sum() < 0):
                return "hopf"  # shrunk to a point, or through one
            if not problem.low[-1] <= new[-1] <= problem.high[-1]:
                bound = np.clip(new[-1], problem.low[-1], problem.high[-1])
                guess = here + (new - here) * (bound - here[-1]) / (new[-1] - here[-1])
                last = self._correct(guess, np.eye(1, len(here), len(here) - 1)[0])
                if last and (cycle := self._describe(*last[:2])):
                    self._add(cycle, here, last[0], metric)
                return "range"
            if (cycle := self._describe(new, transfers)) is None:
                break
            self._add(cycle, here, new, metric)
            long_period = _LONG_PERIOD_IF_STILL if self._standing_still() else _LONG_PERIOD
            if new[-2] > first_log_period + np.log(long_period):
                return "long"
            if (cycle.high - cycle.low > _WIDEST * problem.box.width[:-1]).any():
                return "region"
            here, direction = self._remesh(new, new - here)
            longest = _LONGEST_STEP + _LONGEST_PER_WIDTH * width
            if width < widest:
                longest = min(longest, _SHRINKING_STEP * width)
            length = min(length * (_GROWTH if iterations <= _EASY_ITERATIONS else _EASING), longest)
        lengthened = here[-2] > first_log_period + _LONG_LOG_PERIOD_IF_STUCK
        return "long" if self._standing_still() and lengthened else "stuck"

    def _add(self, cycle: Cycle, here: np.ndarray, new: np.ndarray, metric: np.ndarray) -> None:
        """Record the cycle at `new`, after any flips on the way from the one at `here`."""

        @cache
        def between(share: float) -> tuple[Cycle, np.ndarray]:
            normal = (new - here) * metric
            solved = self._correct(here + share * (new - here), normal)
            if solved:  # once more, since the transfers are those of the iterate before the last
                solved = self._correct(solved[0], normal)
            if solved is None or (found := self._describe(*solved[:2])) is None:
                raise floquet.Lost
            return found, solved[0]

        def multiplier(rank: int, share: float) -> complex:
            return between(share)[0].multipliers[rank]

        last, shares = self.cycles[-1], []
        before, after = last.multipliers, cycle.multipliers
        try:
            for rank in floquet.passing(before, after) if len(before) else ():
                shares.append(
                    floquet.flip_between(partial(multiplier, rank), before[rank], after[rank])
                )
        except floquet.Lost:
            self.doubts.append((last.control + cycle.control) / 2)
        # A flip that borders on stable cycles is where they end, and counts among them.
        found = [
            replace(flip, stable=last.stable or cycle.stable, start=self._peak(unknowns))
            for flip, unknowns in map(between, sorted(x for x in shares if x is not None))
        ]
        flips = distinct(found, self.problem)
        self.flips += flips
        self.cycles += [*flips, cycle]

    def _peak(self, unknowns: np.ndarray) -> np.ndarray:
        orbit = self._orbit(unknowns)
        swings = np.ptp(orbit, axis=0)
        first = np.argmax(swings > _LEAST_SWING * swings.max())
        fine = collocation.basis(np.linspace(0, 1, _PEAK_POINTS)) @ orbit[MEMBERS]
        points = fine.reshape(-1, self.size)
        return self._states(points[points[:, first].argmax()])

    def _standing_still(self) -> bool:
        """Next to a saddle the period climbs while the control hardly moves."""
        controls = [cycle.control for cycle in self.cycles[-_STILL_CYCLES:]]
        return (
            len(controls) == _STILL_CYCLES
            and np.ptp(controls) < _STILL_CONTROL * self.problem.scale[-1]
        )

    def _orbit(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[:-2].reshape(-1, self.size)

    def _states(self, orbit: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(orbit), orbit * self.unit)

    def _field(self, orbit: np.ndarray, control: float) -> tuple[np.ndarray, ...]:
        """Rates, Jacobians and derivatives by the control, in the orbit's coordinates."""
        states, scale = self._states(orbit), self.problem.scale[-1]
        point = np.vstack([states.T, np.full(len(states), control * scale)])
        rates, derivatives = self.problem.field.linearise(point)
        stretch = np.where(self.logged, states, self.unit)
        rates, derivatives = (
            rates.T / stretch,
            np.moveaxis(derivatives, -1, 0) / stretch[:, :, None],
        )
        jacobians = derivatives[:, :, :-1] * stretch[:, None, :]
        jacobians -= (rates * self.logged)[:, :, None] * np.eye(self.size)
        return rates, jacobians, derivatives[:, :, -1] * scale

    def _correct(
        self, guess: np.ndarray, normal: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, int] | None:
        size, unknowns = self.size, guess.copy()
        shape = (INTERVALS, DEGREE, size)
        # The orbit may not slide along itself.
        orbit = self._orbit(guess)
        phase = np.append(np.roll(orbit, -1, axis=0) - np.roll(orbit, 1, axis=0), [0, 0])
        with np.errstate(all="ignore"):
            for iteration in range(1, _MOST_ITERATIONS + 1):
                nodes = self._orbit(unknowns)[MEMBERS]
                spans = (np.diff(self.mesh) * np.exp(unknowns[-2]))[:, None, None]
                rates, jacobians, by_control = self._field(
                    (VALUE @ nodes).reshape(-1, size), unknowns[-1]
                )
                moved = spans * rates.reshape(shape)
                jacobians = spans[..., None] * jacobians.reshape(*shape, size)
                if not np.isfinite(jacobians).all():
                    return None
                # By the logarithm of the period, and by the control.
                border = -np.stack([moved, spans * by_control.reshape(shape)], axis=-1)
                self.allowance.charge(size)
                try:
                    step, transfers = collocation.newton_step(
                        jacobians, border, SLOPE @ nodes - moved, np.array([phase, normal])
                    )
                except np.linalg.LinAlgError:
                    return None
                unknowns -= step
                if np.abs(step).max() < _CONVERGED:
                    return unknowns, transfers, iteration
        return None

    def _describe(self, unknowns: np.ndarray, transfers: np.ndarray) -> Cycle | None:
        """None if the mesh no longer resolves the cycle well enough to judge its stability."""
        size, orbit = self.size, self._orbit(unknowns)
        flow = self._field(orbit[::DEGREE], unknowns[-1])[0]
        multipliers = floquet.multipliers(flow, transfers)
        if size == 2:  # Liouville's formula, which holds up better near a saddle
            jacobians = self._field((VALUE @ orbit[MEMBERS]).reshape(-1, 2), unknowns[-1])[1]
            traces = np.trace(jacobians, axis1=1, axis2=2).reshape(INTERVALS, DEGREE)
            growth = np.exp(unknowns[-2]) * np.diff(self.mesh) @ traces @ collocation.WEIGHTS
            multipliers = np.exp([growth])
        carried, next_flow = (transfers @ flow[:, :, None])[:, :, 0], np.roll(flow, -1, axis=0)
        if np.abs(carried - next_flow).max() > _FLOW_ERROR * np.abs(flow).max():
            return None
        fine = collocation.basis(np.linspace(0, 1, _EXTREME_POINTS)) @ orbit[MEMBERS]
        states = self._states(fine.reshape(-1, size))
        control, period = unknowns[-1] * self.problem.scale[-1], np.exp(unknowns[-2])
        # Too near neutral to call, as small cycles are, it is like the one before.
        largest = np.abs(multipliers).max()
        stable = self.cycles[-1].stable if abs(largest - 1) < _NEUTRAL else largest < 1
        low, high = states.min(axis=0), states.max(axis=0)
        return Cycle(control, period, low, high, stable, multipliers=multipliers)

    def _remesh(self, *vectors: np.ndarray) -> list[np.ndarray]:
        """Adapt the mesh to the first vector's orbit, and carry the vectors along."""
        old, self.mesh = self.mesh, collocation.adapted(self.mesh, self._orbit(vectors[0]))
        times = collocation.node_times(self.mesh)
        return [
            np.append(collocation.at_times(old, self._orbit(x), times), x[-2:]) for x in vectors
        ]


def by_promise(
    problem: Problem, starts: list[tuple[np.ndarray, bool]]
) -> list[tuple[np.ndarray, bool]]:
    """Hopf points of otherwise stable equilibria first, as theirs are the cycles that one sees."""

    def already_unstable(start: tuple[np.ndarray, bool]) -> bool:
        return not _otherwise_stable(problem.eigenvalues(problem.linearise(start[0])[1]))

    return sorted(starts, key=already_unstable)


def distinct(flips: Iterable[Cycle], problem: Problem) -> list[Cycle]:
    """Each flip once, though two families may pass through it."""
    kept: dict[tuple[float, ...], Cycle] = {}
    for flip in flips:
        swing = np.array([flip.low, flip.high]) / problem.scale[:-1]
        place = np.array([flip.control / problem.scale[-1], np.log(flip.period), *swing.flat])
        if all(np.abs(place - other).max() > _SAME_FLIP for other in kept):
            kept[tuple(place)] = flip
    return list(kept.values())


def _otherwise_stable(values: np.ndarray) -> bool:
    return bool(values.real.max() < _ZERO_GROWTH * abs(values[critical_pair(values)]))
