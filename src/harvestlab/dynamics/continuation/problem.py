"""The equilibrium equations in scaled coordinates, where the control is the last coordinate.

A point is a vector of the states and the control, each divided by its `scale`. Each rate is divided
by its entry in `rows`, and the derivatives have shape (states, states + 1). The tangent and the
Newton corrector are those of Allgower and Georg, Numerical Continuation Methods. Branch points are
refined by the extended system of Moore (1980), The numerical treatment of non-trivial bifurcation
points.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from harvestlab.dynamics.continuation import small
from harvestlab.dynamics.continuation.tolerances import SIGN_NOISE
from harvestlab.dynamics.equilibria.field import Box, Field
from harvestlab.dynamics.equilibria.stability import growth
from harvestlab.dynamics.equilibria.tolerances import TINY

_LEAST_SCALE = 1e-12  # of the region's width: a state that is never larger gives no scale
_STEEPEST = 1e6  # stands for an infinite slope at zero: it dwarfs the rest, but leaves them digits
_REMEMBERED = 8  # points: a step reads its prediction and its result more than once

# The corrector.
_MOST_CORRECTIONS = 12  # ample for Newton's method from a good prediction
_CONTRACTION = (
    0.7  # of the step before, at most; above the 0.5 by which steps fall at a double root
)
_CONVERGED_RELATIVE = 1e-10  # to each coordinate, so that a rare species keeps its digits
_CONVERGED_ABSOLUTE = 1e-17  # for a coordinate at zero
_STALLED_SLACK = 100  # times the rates' rounding error: generous, for a corrector that stalled
_ZERO_RATE = 1e-22  # for a rate whose rounding error vanishes along with its species

_ABSENT = 1e-12  # a scaled population this small may be only the corrector's error
_CLEAR_RATE = 1e4  # times its rounding error: such a population is then not at equilibrium

# Moore's system.
_MOST_CROSSING_STEPS = 40  # enough for linear convergence, where the crossing is degenerate
_DIFFERENCE_STEP = 1e-6  # relative to the coordinate, for the second derivatives
_LEAST_SIZE = 1e-3  # stands in for a smaller coordinate, lest rounding swamp the difference
_RANK_CUTOFF = 1e-14  # relative: smaller singular values are rounding, and give no step
_CROSSING_CONVERGED = 1e-12  # the last step
_CROSSING_RESIDUAL = 1e-7  # least squares can also come to rest where there is no solution
_CROSSING_ZERO = 1e-13  # a coordinate below the precision reached is set to exactly zero


class Problem:
    """Scaling by the size of the known equilibria makes every tolerance free of units."""

    def __init__(self, field: Field, box: Box, seeds: np.ndarray) -> None:
        self.field, self.box, self.size = field, box, field.size
        self.discrete = field.model.discrete
        # A population has no rate while it is zero, as seen at a point with no pattern.
        anywhere = box.low + box.width * np.random.default_rng(0).random(len(box.low))
        without = anywhere[:, None] * (1 - np.eye(len(anywhere), field.size))
        self._populations = field.linearise(without)[0].diagonal() == 0
        reach = np.abs(seeds).max(axis=1, initial=0)
        gives_scale = reach > _LEAST_SCALE * box.width
        self.scale = np.where(gives_scale, np.minimum(reach, box.width), box.width)
        self.scale[-1] = box.width[-1]
        self.low, self.high = box.low / self.scale, box.high / self.scale
        slopes = np.nan_to_num(field.linearise(seeds)[1], posinf=0, neginf=0)
        sizes = np.abs(slopes * self.scale[:, None]).max(axis=1)
        self._set_rows(np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in sizes]))

    def _set_rows(self, rows: np.ndarray) -> None:
        """Along with all that is worked out from them, or remembered."""
        self.rows = rows
        self._typical = (self.rows / self.scale[:-1])[:, None]
        self._least_eigenvalue = SIGN_NOISE * self._typical.min()
        self.typical_rate = np.exp(np.log(self._typical).mean())
        self._recent: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arrays may be handed out again, so they must not be changed."""
        if (key := point.tobytes()) not in self._recent:
            if len(self._recent) == _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            rates, derivatives = self.field.linearise(point * self.scale)
            self._recent[key] = rates / self.rows, self.scaled(derivatives, point)
        return self._recent[key]

    def scaled(self, derivatives: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The field's derivatives at one point or several, in the units of the problem."""
        derivatives = (derivatives.T * self.scale[:, None] / self.rows).T
        if not small.every(points) and not small.finite(derivatives):
            steep = np.isinf(derivatives) & (points == 0)
            derivatives[steep] = np.copysign(_STEEPEST, derivatives[steep])
        return derivatives

    def eigenvalues(self, derivatives: np.ndarray) -> np.ndarray:
        """Those of the rates. In a map each is a multiplier less one."""
        if not small.finite(derivatives):
            return np.full(self.size, complex(np.nan))
        values = small.eigenvalues(derivatives[:, :-1] * self._typical)
        # A lone eigenvalue has no larger one to show that it is only rounding.
        values[np.abs(values) < self._least_eigenvalue] = 0
        return values

    def growth(self, eigenvalues: np.ndarray) -> tuple[np.ndarray, float]:
        """How fast each disturbance grows, and the size below which that has no sign."""
        largest = max(small.largest(eigenvalues), self.discrete)
        return growth(eigenvalues, self.discrete), SIGN_NOISE * largest

    def margin(self, point: np.ndarray) -> float:
        """The distance to the nearest bound, negative outside."""
        return float(small.least(np.minimum(point - self.low, self.high - point)))

    def free(self, point: np.ndarray) -> np.ndarray:
        """Which coordinates move along the branch. An absent species stays at exactly zero.

        So do all its ages or patches, if nothing but each other feeds them.
        """
        rates, derivatives = self.linearise(point)
        free = np.append((point[:-1] != 0) | (rates != 0), True)
        while (fed := derivatives[:, free].any(axis=1) & ~free[:-1]).any():
            free[:-1] |= fed
        return free

    def tangent(self, derivatives: np.ndarray, free: np.ndarray, like: np.ndarray) -> np.ndarray:
        """The branch's unit direction, turned to agree with `like`."""
        matrix = free_part(derivatives, free)
        tangent = np.zeros(len(free))
        if not len(matrix):
            tangent[free] = 1.0
        elif small.finite(matrix):
            sizes = np.abs(matrix).max(axis=1, keepdims=True)
            tangent[free] = small.null_vector(matrix / (sizes + TINY))
        else:
            return like
        return -tangent if tangent.dot(like) < 0 else tangent

    def correct(self, guess: np.ndarray, normal: np.ndarray, free: np.ndarray) -> np.ndarray | None:
        """The equilibrium on the plane through `guess`, or None if Newton's method strays."""
        point, last, right = guess.copy(), np.inf, np.zeros(len(guess))
        moving, held, square, _ = _indices(free.tobytes())
        for _ in range(_MOST_CORRECTIONS):
            right[:-1], derivatives = self.linearise(point)
            if held.size and small.some(right[held]):
                return None
            step = small.solve(small.bordered(derivatives, normal)[square], right[moving])
            if step is None or not (length := small.largest(step)) < _CONTRACTION * last:
                break
            point[moving] -= step
            if all(
                abs(change) <= _CONVERGED_RELATIVE * min(abs(x), 1) + _CONVERGED_ABSOLUTE
                for change, x in zip(step.tolist(), point[moving].tolist(), strict=True)
            ):
                return point
            last = length
        # Near a crossing, rounding stops the steps from shrinking before they are that small.
        return point if self.is_root(point) else None

    def is_root(self, point: np.ndarray) -> bool:
        rates, noise = self.field.rates_and_noise(point * self.scale)
        return bool((np.abs(rates) <= _STALLED_SLACK * noise + _ZERO_RATE * self.rows).all())

    def is_negligible(self, points: np.ndarray) -> np.ndarray:
        """Whether there is a stock, but one too small to follow. Several points are rows."""
        states = points[..., :-1]
        return np.asarray(states.any(axis=-1) & ((states >= 0) & (states < _ABSENT)).all(axis=-1))

    def has_faded(self, before: np.ndarray, point: np.ndarray) -> bool:
        """Whether the whole stock has just become negligible, where extinction is at rest."""
        falls = small.largest(point[:-1]) < _ABSENT <= max(before[:-1].tolist())
        falls = falls and bool(self.is_negligible(point))
        return falls and self.is_root(np.append(np.zeros(self.size), point[-1]))

    def has_fallen_to_zero(self, before: np.ndarray, point: np.ndarray, free: np.ndarray) -> bool:
        """Whether a species that was present is left only as the corrector's error.

        Its branch has then run into the one without it, which is a curve of its own.
        """
        tiny = free[:-1] & (np.abs(point[:-1]) < _ABSENT)
        if not small.some(tiny):
            return False
        # Ages or patches that feed each other can only go together.
        fallen = tiny & ~self._populations & (np.abs(before[:-1]) >= _ABSENT)
        if fallen.any() and not self.free(point * np.append(~tiny, True))[:-1][fallen].all():
            return True
        tiny &= self._populations
        if not tiny.any():
            return False
        rates, noise = self.field.rates_and_noise(point * self.scale)
        reached_zero = ((point == 0) & (np.abs(before) < _ABSENT))[:-1]
        gone = (np.abs(rates) > _CLEAR_RATE * noise) | reached_zero
        return bool((tiny & gone).any())

    def crossing_near(self, guess: np.ndarray) -> np.ndarray | None:
        """Where the derivatives lose rank. It is a branch point if it is also an equilibrium.

        Moore's system is regular at a crossing, where the plain corrector is singular. With f the
        rates and D their derivatives, Newton's method solves for `point`, `left` and `shift` in

            f + shift * left = 0,    left @ D = 0,    (left @ left - 1) / 2 = 0.
        """
        size, point, shift = self.size, guess.copy(), 0.0
        with np.errstate(all="ignore"):
            try:
                left = np.linalg.svd(self.linearise(point)[1])[0][:, -1]
                for _ in range(_MOST_CROSSING_STEPS):
                    rates, derivatives = self.linearise(point)
                    offsets = np.diag(_DIFFERENCE_STEP * np.clip(np.abs(point), _LEAST_SIZE, 1))
                    curvature = [
                        left
                        @ (self.linearise(point + dx)[1] - self.linearise(point - dx)[1])
                        / (2 * dx.max())
                        for dx in offsets
                    ]
                    matrix = np.block(
                        [
                            [derivatives, shift * np.eye(size), left[:, None]],
                            [np.array(curvature), derivatives.T, np.zeros((size + 1, 1))],
                            [np.zeros(size + 1), left, 0],
                        ]
                    )
                    residual = [
                        *(rates + shift * left),
                        *(left @ derivatives),
                        (left @ left - 1) / 2,
                    ]
                    if not np.isfinite(matrix).all():
                        return None
                    step = np.linalg.lstsq(matrix, residual, rcond=_RANK_CUTOFF)[0]
                    point, left = point - step[: size + 1], left - step[size + 1 : -1]
                    shift -= step[-1]
                    settled = np.abs(step[: size + 1]).max() < _CROSSING_CONVERGED
                    if settled and np.abs(residual).max() < _CROSSING_RESIDUAL:
                        return np.where(np.abs(point) < _CROSSING_ZERO, 0.0, point)
            except np.linalg.LinAlgError:
                pass
        return None


def free_part(derivatives: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The derivatives of the free states' rates, by the free coordinates."""
    return derivatives[_indices(free.tobytes())[-1]]


@lru_cache
def _indices(free: bytes) -> tuple[Any, np.ndarray, Any, Any]:
    """Of the free coordinates, the others, and the free part of a square matrix and of derivatives.

    Where all are free they pick the whole array, which copies nothing.
    """
    mask = np.frombuffer(free, dtype=bool)
    moving, held = np.flatnonzero(mask), np.flatnonzero(~mask)
    if not held.size:
        return ..., held, ..., ...
    return moving, held, np.ix_(moving, moving), np.ix_(moving[:-1], moving)
