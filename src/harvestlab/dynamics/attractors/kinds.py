"""What a run can settle on, and how to tell that it has come to rest.

A point is found by Newton's method and judged by the Jacobian's eigenvalues, for a flow or a map
alike (Parker and Chua 1989). The tests of having settled are our own.

`ends` has a row per state and a column per run. Distances are measured in `unit`, a size for each
state taken from the attractor, or in `scale`, a size for each state taken from the starts.
"""

from dataclasses import dataclass

import numpy as np

from harvestlab.dynamics.attractors.flows import Flow, Map

NEAR = 1e-3  # of the attractor's own size; states closer than this are not told apart
ROUNDING = 1e-12  # relative; a slack for rounding, where a tolerance would otherwise reach zero

# Points, as shares of the unit unless said otherwise.
SAME_POINT = 1e-6  # well above Newton's tolerance, so one point found twice is recognised
_NEWTON_STEPS = 12  # ample from a run that has nearly settled
_LONGEST_STEP = 2.0  # of the state or scale; each later step must be shorter than the last
_ROUNDED_ZERO = 1e-14  # of the scale; what Newton's method leaves of a state that is really zero
_LEAST_DAMPING = 1e-7  # a damping ratio below this may be a centre's, blurred by the differences
_CAPTURE_DISTANCE = 10 * NEAR  # wider than NEAR, since the rate must also lead to the point
_ON_ITS_WAY = 1.0  # a run drawn in from this near needs no search for another attractor
_NONLINEAR_SHARE = 0.2  # of the pull; if the linear model misses less, the run still closes in
_TRACE = 1e-100  # so few that no season's boom makes them crowd each other
_EXACTLY_ON = 1e-13  # a point that does not attract holds only runs on it to within rounding

# A continuum of equilibria. An eigenvalue counts as zero within the sum of the last two.
_AT_REST = 1e-6  # of the scale; the most that the present rate may move a state in a whole run
_GLIMPSES = 16  # times at which a map's run is seen to be at rest, beside its events and edges
_NEUTRAL_SHARE = 1e-6  # of the largest eigenvalue, to allow for the Jacobian's error
_NEUTRAL_GROWTH = 1e-9  # over a whole run, for when all the eigenvalues are near zero


@dataclass
class Attractor:
    outcome: str
    centre: np.ndarray  # the equilibrium, or the cycle's mean; NaN for a continuum of equilibria
    period: float

    def holds(self, ends: np.ndarray) -> np.ndarray:
        """Which runs have settled on it."""
        raise NotImplementedError

    def draws(self, ends: np.ndarray) -> np.ndarray:
        """Which runs are plainly on their way to it."""
        return np.zeros(ends.shape[1], dtype=bool)

    def same_as(self, other: "Attractor") -> bool:
        """Whether it holds the same runs as `other`, and so adds nothing."""
        return type(other) is type(self)

    def at_same_place(self, other: "Attractor") -> bool:
        """Whether it is listed as one with `other`, as when reached with a species absent."""
        return other is self


@dataclass
class Point(Attractor):
    """An equilibrium of a flow, or a fixed point of a map."""

    flow: Flow
    state: np.ndarray
    unit: np.ndarray
    absent: np.ndarray  # species that stay at zero, whether or not they could invade
    decay: np.ndarray  # the rate per head of a species that dies out; NaN for the other states
    inverse: np.ndarray | None  # of the Jacobian, if the point attracts
    damping: float  # the least -Re(λ)/|λ| of the eigenvalues: 1 at a stable node, 0 at a centre

    @staticmethod
    def near(flow: Flow, end: np.ndarray, absent: np.ndarray | None = None) -> "Point | None":
        """`absent` is for when `end` is not a run's, so that its zeros mean nothing."""
        rates, jacobian = flow.linearised_at(end)
        absent, moving = (end == 0) & (rates == 0) if absent is None else absent, rates.any()
        point, step, last = end, np.zeros(len(end)), _LONGEST_STEP
        inner = np.ix_(~absent, ~absent)
        try:
            for _ in range(_NEWTON_STEPS):
                step[~absent] = np.linalg.solve(jacobian[inner], rates[~absent])
                # A step stops at zero, since the equations of a stock may mean nothing beyond it.
                point = np.where(point * (point - step) < 0, 0, point - step)
                point[np.abs(point) < _ROUNDED_ZERO * flow.scale] = 0
                unit = flow.unit(point)
                if (np.abs(step) <= flow.TOLERANCE * unit).all():
                    break
                length = np.abs(step / np.maximum(np.abs(end), flow.scale)).max()
                if not length < last:
                    return None
                last = length
                rates, jacobian = flow.linearised_at(point)
            else:
                return None
            jacobian = (jacobian * unit / unit[:, None])[inner]
            values, inverse = np.linalg.eigvals(jacobian), np.zeros((len(end), len(end)))
            inverse[inner] = np.linalg.inv(jacobian)
        except np.linalg.LinAlgError:
            return None
        damping = (-(flow.growth(values) + flow.blur) / np.abs(values)).min(initial=1)
        decay = _growth_when_rare(flow, point, (point == 0) & ~absent)
        attracts = damping >= _LEAST_DAMPING and not (decay >= 0).any()
        if moving and not attracts:
            return None
        pull = inverse if attracts else None
        return Point("equilibrium", point, np.nan, flow, point, unit, absent, decay, pull, damping)

    def holds(self, ends: np.ndarray, within: float = _CAPTURE_DISTANCE) -> np.ndarray:
        offset = (ends - self.state[:, None]) / self.unit[:, None]
        distance = np.abs(offset).max(axis=0)
        near = distance <= (_EXACTLY_ON if self.inverse is None else within)
        near &= ~ends[self.absent].any(axis=0)
        if not near.all():
            ends, offset = ends.compress(near, axis=1), offset.compress(near, axis=1)
        rates = self.flow.rates(ends)
        if self.inverse is None:
            near[near] = ~rates.any(axis=0)
            return near
        # The rate must be the one that draws the state in, the more exactly the weaker the pull.
        unexplained = np.abs(self.inverse / self.unit @ rates - offset)
        allowed = _NONLINEAR_SHARE * self.damping * distance[near] + self.flow.RESOLUTION
        # A rare species is judged on its own too, or its growth could hide behind the others.
        dying = ~np.isnan(self.decay)
        missed = np.abs(rates[dying] / self.decay[dying, None] - ends[dying])
        own = _NONLINEAR_SHARE * np.abs(ends[dying]) + _TRACE * self.unit[dying, None]
        near[near] = (unexplained <= allowed).all(axis=0) & (missed <= own).all(axis=0)
        return near

    def draws(self, ends: np.ndarray) -> np.ndarray:
        return self.holds(ends, _ON_ITS_WAY)

    def repels(self, present: np.ndarray) -> bool:
        """Whether a small disturbance of the `present` states would grow."""
        jacobian = self.flow.linearised_at(self.state)[1][np.ix_(present, present)]
        if not np.isfinite(jacobian).all():
            return False
        return bool((self.flow.growth(np.linalg.eigvals(jacobian)) > _NEUTRAL_SHARE).any())

    def same_as(self, other: Attractor) -> bool:
        return (
            isinstance(other, Point)
            and type(other.flow) is type(self.flow)
            and bool((np.abs(self.state - other.state) <= SAME_POINT * self.unit).all())
            and bool((self.absent == other.absent).all())
        )

    def at_same_place(self, other: Attractor) -> bool:
        close = np.abs(self.centre - other.centre) <= SAME_POINT * self.unit
        return other.outcome == self.outcome and bool(close.all())


def _growth_when_rare(flow: Flow, point: np.ndarray, zero: np.ndarray) -> np.ndarray:
    """The rate per head of each state at `zero` that nothing else feeds, and NaN for the rest."""
    if not zero.any():
        return np.full(len(point), np.nan)
    unit, own = flow.unit(point), np.eye(len(point))
    fed = flow.rates(point[:, None] + NEAR * unit[:, None] * (1 - own)).diagonal() != 0
    rates = flow.rates(point[:, None] + _TRACE * unit * own).diagonal()
    return np.where(zero & ~fed, rates / (_TRACE * unit), np.nan)


@dataclass
class Continuum(Attractor):
    flow: Flow

    @staticmethod
    def near(flow: Flow, end: np.ndarray) -> "Continuum | None":
        found = Continuum("equilibrium", np.full(len(end), np.nan), np.nan, flow)
        return found if found.holds(end[:, None])[0] else None

    def holds(self, ends: np.ndarray) -> np.ndarray:
        """At rest, where nothing grows and some direction is neither pulled nor pushed."""
        flow, scale, span = self.flow, self.flow.scale, self.flow.method.time.span
        still = (np.abs(flow.rates(ends).T) * span <= _AT_REST * scale).all(axis=1)
        if isinstance(flow, Map) and still.any():  # a map's state may go away and come back
            rows = flow.run(ends[:, still], flow.window, "breaks", _GLIMPSES).rows
            runs = np.flatnonzero(still)[rows[:, 0].astype(int)]
            still[runs[(np.abs(rows[:, 2:] - ends.T[runs]) > _AT_REST * scale).any(axis=1)]] = False
        if not still.any():
            return still
        rates, jacobians = flow.linearised(ends[:, still])
        rates, jacobians = (rates.T / scale)[:, :, None], jacobians * scale / scale[:, None]
        values = np.linalg.eigvals(jacobians)
        tiny = _NEUTRAL_GROWTH / span + _NEUTRAL_SHARE * np.abs(values).max(axis=1) + flow.blur
        calm = (flow.growth(values).max(axis=1) <= tiny) | ~rates.any(axis=(1, 2))
        # What is left of the motion must be a pull onto the continuum, and not a drift along it.
        offsets = np.linalg.pinv(jacobians, _NEUTRAL_SHARE) @ rates
        sizes = np.abs(ends.T[still] / scale)[:, :, None]
        rounding = flow.RESOLUTION * (np.abs(jacobians) @ sizes + flow.blur * sizes)
        drift = np.abs(rates - jacobians @ offsets) > _NONLINEAR_SHARE * np.abs(rates) + rounding
        arrived = ~(drift | (np.abs(offsets) > NEAR)).any(axis=(1, 2))
        still[still] = calm & arrived & (np.abs(values).min(axis=1) <= tiny)
        return still
