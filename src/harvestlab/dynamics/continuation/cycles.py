"""The family of cycles born at a Hopf point, followed by collocation on an adapting mesh.

Time is scaled so that a period runs from 0 to 1. The orbit is a polynomial on each interval of the
mesh, and meets the equations at the Gauss points. A phase condition and a pseudo-arclength step
complete the system, and Floquet multipliers give the stability. The scheme is that of Doedel,
Keller and Kernévez (1991), Numerical analysis and control of bifurcation problems.

An orbit has shape (nodes, states), in order of time and without repeating its first node.
Indexed by `_MEMBERS` it becomes (intervals, nodes of an interval, states).
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from harvestlab.dynamics.continuation.problem import Problem
from harvestlab.dynamics.equilibria.hopf import critical_pair, local_scale
from harvestlab.dynamics.equilibria.tolerances import TINY

_INTERVALS, _DEGREE = 50, 4  # of the mesh, and of the polynomial on each interval
_NODES = np.linspace(0, 1, _DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(_DEGREE)
_GAUSS, _WEIGHTS = (_GAUSS + 1) / 2, _WEIGHTS / 2  # moved from [-1, 1] to [0, 1]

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
_EVEN_SHARE = 0.2  # the weight of even spacing in a new mesh, so that no interval grows too long


def _basis(x: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the nodes: a row for each x and a column for each node."""
    return np.vander(x, _DEGREE + 1, increasing=True) @ _TO_POWERS


# These turn an interval's values at the nodes into values and slopes at the Gauss points.
_VALUE = _basis(_GAUSS)
_SLOPE = np.vander(_GAUSS, _DEGREE, increasing=True) * np.arange(1, _DEGREE + 1) @ _TO_POWERS[1:]
# The nodes of each interval; the last interval closes on the first node.
_MEMBERS = (np.arange(_INTERVALS)[:, None] * _DEGREE + np.arange(_DEGREE + 1)) % (
    _INTERVALS * _DEGREE
)


@dataclass
class Cycle:
    control: float
    period: float
    low: np.ndarray
    high: np.ndarray
    stable: bool


class Family:
    """Unknowns: the orbit at the nodes, the logarithm of the period, and the scaled control.

    A population that cannot cross zero is followed by its logarithm, so that deep troughs are
    resolved. `ending` is `range`, `region`, `hopf`, `long` (the period grows without bound)
    or `stuck`.
    """

    def __init__(self, problem: Problem, hopf: np.ndarray, supercritical: bool) -> None:
        self.problem, self.size = problem, problem.size
        point = hopf * problem.scale
        self.unit = local_scale(point, problem.scale)[:-1]
        self.logged = np.array(
            [point[i] > 0 and problem.field.model.keeps_sign(i) for i in range(self.size)]
        )
        self.mesh = np.linspace(0, 1, _INTERVALS + 1)
        centre = np.where(self.logged, np.log(np.abs(point[:-1]) + TINY), point[:-1] / self.unit)
        jacobian = self._field(centre[None], hopf[-1])[1][0]
        values, vectors = np.linalg.eig(jacobian)
        index = critical_pair(values)
        wave = np.outer(np.exp(2j * np.pi * self._node_times(self.mesh)), vectors[:, index]).real
        period = 2 * np.pi / values[index].imag
        stable = supercritical and values.real.max() < _ZERO_GROWTH * abs(values[index])
        self.cycles = [Cycle(point[-1], period, point[:-1], point[:-1], stable)]
        self.ending = self._follow(
            np.array([*np.tile(centre, len(wave)), np.log(period), hopf[-1]]),
            np.array([*wave.ravel(), 0, 0]),
        )

    def _follow(self, here: np.ndarray, direction: np.ndarray) -> str:
        problem, first_log_period, length, widest = self.problem, here[-2], _FIRST_STEP, 0.0
        # An orbit counts by its root mean square, whatever the number of nodes.
        node_weights = np.full(len(here) - 2, 1 / (_INTERVALS * _DEGREE))
        metric = np.array([*node_weights, 1.0, _CONTROL_WEIGHT])
        for _ in range(_MOST_STEPS):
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
                if last := self._correct(guess, np.eye(1, len(here), len(here) - 1)[0]):
                    self.cycles += filter(None, [self._describe(*last[:2])])
                return "range"
            if (cycle := self._describe(new, transfers)) is None:
                break
            self.cycles.append(cycle)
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
        shape = (_INTERVALS, _DEGREE, size)
        # The orbit may not slide along itself.
        orbit = self._orbit(guess)
        phase = np.append(np.roll(orbit, -1, axis=0) - np.roll(orbit, 1, axis=0), [0, 0])
        with np.errstate(all="ignore"):
            for iteration in range(1, _MOST_ITERATIONS + 1):
                nodes = self._orbit(unknowns)[_MEMBERS]
                spans = (np.diff(self.mesh) * np.exp(unknowns[-2]))[:, None, None]
                rates, jacobians, by_control = self._field(
                    (_VALUE @ nodes).reshape(-1, size), unknowns[-1]
                )
                moved = spans * rates.reshape(shape)
                jacobians = spans[..., None] * jacobians.reshape(*shape, size)
                # The residual is slope - span * rate. `blocks` holds its derivatives by the nodes,
                # with axes interval i, Gauss point g, rate a, node n and state b; `border` holds
                # those by the logarithm of the period and by the control.
                blocks = np.einsum("gn,ab->ganb", _SLOPE, np.eye(size))
                blocks = blocks - np.einsum("gn,igab->iganb", _VALUE, jacobians)
                if not np.isfinite(blocks).all():
                    return None
                border = -np.stack([moved, spans * by_control.reshape(shape)], axis=-1)
                residual = _SLOPE @ nodes - moved
                try:
                    step, transfers = _solve(blocks, border, residual, np.array([phase, normal]))
                except np.linalg.LinAlgError:
                    return None
                unknowns -= step
                if np.abs(step).max() < _CONVERGED:
                    return unknowns, transfers, iteration
        return None

    def _describe(self, unknowns: np.ndarray, transfers: np.ndarray) -> Cycle | None:
        """None if the mesh no longer resolves the cycle well enough to judge its stability."""
        size, orbit = self.size, self._orbit(unknowns)
        flow = self._field(orbit[::_DEGREE], unknowns[-1])[0]
        # Seen across the flow, the multiplier of 1 that every cycle has drops out.
        across = np.linalg.svd(flow[:, :, None])[0][:, :, 1:]
        reduced = np.roll(across, -1, axis=0).mT @ transfers @ across
        monodromy = reduce(np.matmul, reduced[::-1])
        multipliers = np.abs(np.linalg.eigvals(monodromy))
        if size == 2:  # Liouville's formula, which holds up better near a saddle
            jacobians = self._field((_VALUE @ orbit[_MEMBERS]).reshape(-1, 2), unknowns[-1])[1]
            traces = np.trace(jacobians, axis1=1, axis2=2).reshape(_INTERVALS, _DEGREE)
            multipliers = np.exp(np.exp(unknowns[-2]) * np.diff(self.mesh) @ traces @ _WEIGHTS)
        carried, next_flow = (transfers @ flow[:, :, None])[:, :, 0], np.roll(flow, -1, axis=0)
        if np.abs(carried - next_flow).max() > _FLOW_ERROR * np.abs(flow).max():
            return None
        fine = _basis(np.linspace(0, 1, _EXTREME_POINTS)) @ orbit[_MEMBERS]
        states = self._states(fine.reshape(-1, size))
        control, period = unknowns[-1] * self.problem.scale[-1], np.exp(unknowns[-2])
        # Too near neutral to call, as small cycles are, it is like the one before.
        largest = multipliers.max()
        stable = self.cycles[-1].stable if abs(largest - 1) < _NEUTRAL else largest < 1
        return Cycle(control, period, states.min(axis=0), states.max(axis=0), stable)

    def _node_times(self, mesh: np.ndarray) -> np.ndarray:
        return (mesh[:-1, None] + np.diff(mesh)[:, None] * _NODES[:-1]).ravel()

    def _remesh(self, *vectors: np.ndarray) -> list[np.ndarray]:
        """Spread the highest derivative evenly over the intervals, and carry the vectors along."""
        widths = np.diff(self.mesh)
        highest = np.abs(_TO_POWERS[-1] @ self._orbit(vectors[0])[_MEMBERS]).max(axis=1)
        share = highest ** (1 / _DEGREE)
        smoothed = (2 * share + np.roll(share, 1) + np.roll(share, -1)) / 4
        even = _EVEN_SHARE * share.sum() * widths
        total = np.append(0, np.cumsum(smoothed + even))
        mesh = np.interp(np.linspace(0, total[-1], _INTERVALS + 1), total, self.mesh)
        times = self._node_times(mesh)
        interval = np.searchsorted(self.mesh, times, "right") - 1
        weights = _basis((times - self.mesh[interval]) / widths[interval])[:, :, None]
        self.mesh = mesh
        return [
            np.append((weights * self._orbit(vector)[_MEMBERS[interval]]).sum(axis=1), vector[-2:])
            for vector in vectors
        ]


def _solve(
    blocks: np.ndarray, border: np.ndarray, residual: np.ndarray, conditions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step, and the matrix that carries a disturbance across each interval.

    Each interval's inner nodes are eliminated first, which leaves a small dense system in the
    intervals' first nodes, the period and the control.
    """
    size = residual.shape[-1]
    blocks, border, residual = (
        part.reshape(_INTERVALS, _DEGREE * size, -1) for part in (blocks, border, residual)
    )
    right = np.concatenate([-blocks[:, :, :size], -border, residual], axis=2)
    local = np.linalg.solve(blocks[:, :, size:], right)
    # Every node as a function of the reduced unknowns; the last column is the constant.
    count, intervals = _INTERVALS * size, np.arange(_INTERVALS)
    own = np.zeros((_INTERVALS, (_DEGREE + 1) * size, _INTERVALS, size))
    own[intervals, :size, intervals] = np.eye(size)
    own[intervals, size:, intervals] = local[:, :, :size]
    shared = np.pad(local[:, :, size:], ((0, 0), (size, 0), (0, 0)))
    nodes = np.concatenate([own.reshape(_INTERVALS, -1, count), shared], axis=2)
    whole = np.vstack([nodes[:, :-size].reshape(-1, count + 3), np.eye(2, count + 3, count)])
    joins = (nodes[:, -size:] - np.roll(nodes[:, :size], -1, axis=0)).reshape(count, -1)
    system = np.vstack([joins, conditions @ whole])
    reduced = np.linalg.solve(system[:, :-1], -system[:, -1])
    return whole @ np.append(reduced, 1), local[:, -size:, :size]
