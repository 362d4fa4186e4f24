"""Attractors that only a map shows: responses to a forcing, and rests on a switch.

Such an orbit is an attracting fixed point of the map across one period, found by shooting (Parker
and Chua 1989, chapter 5). Any map has fixed points, so the orbit must also be seen to repeat.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harvestlab.dynamics.attractors.flows import NOISE, Flow, Map
from harvestlab.dynamics.attractors.kinds import NEAR, SAME_POINT, Attractor, Point
from harvestlab.solvers.method import Span

LOOK_BACK = 0.1  # of the run; an orbit must have been the same this long ago
_LOOK_AHEAD = 10  # runs; by then a forcing that is already fading has gone
_LONG_STAY = 100  # periods, over which an equilibrium must attract whatever the luck of a few
_SAME_SHAPE = 1e-5  # of the swing; stretches of an orbit that differ by less are repeats
_COARSEST_SHAPE = 0.1  # of the swing; the most that long fixed steps may excuse
_BINS = 64  # to a period, when comparing; they are means, so a jump at an edge does no harm
_BINS_PER_WAVE = 8  # to each wave of the strongest harmonic, of which there may be thousands
_ROWS = 512  # at least, to a period: its mean is then good to about 1e-5 of the swing
_OVERSAMPLING = 8  # even samples for each row of a path, which keeps aliases weak


@dataclass
class Orbit(Point):
    """A fixed point of a map that lies on a cycle. `centre` is the mean over that."""

    spread: np.ndarray  # the standard deviation of each state over the cycle
    slack: np.ndarray  # how far the mean and spread of one cycle may differ when found twice

    def at_same_place(self, other: Attractor) -> bool:
        """A response of several periods is one attractor, whichever period it is met in."""
        return (
            isinstance(other, Orbit)
            and abs(other.period / self.period - 1) <= NEAR
            and bool((np.abs(other.centre - self.centre) <= self.slack).all())
            and bool((np.abs(other.spread - self.spread) <= self.slack).all())
        )


def orbit_near(
    flow: Flow, length: float, periodic: bool, known: Sequence[Attractor], end: np.ndarray
) -> Attractor | None:
    """The attractor of the map across the last `length` of the run, unless it is `known`."""
    window = Span(flow.method.time.end - length, flow.method.time.end)
    now = flow.over(window, flow.run(end, window, "steps").path()[1])
    point = Point.near(now, end)
    if point is None or any(point.same_as(old) for old in known):
        return None
    present = _Lap(now, point.state)
    if periodic and not present.constant and present.repeats():
        return present.cycle(point)
    if flow.model.autonomous:
        return point if present.constant else None
    # The forcing may be idle just now, or fading, or have a trend. Its future tells which.
    span = flow.method.time.span
    later = now.moved(window.start + length * round(_LOOK_AHEAD * span / length), length)
    limit = Point.near(later, point.state, point.absent)
    if limit is None:
        return None
    future = _Lap(later, limit.state)
    size = np.maximum(limit.unit, future.swing)[:, None]
    gaps = present.means(_BINS) - future.means(_BINS) + (point.state - limit.state)[:, None]
    if not (np.abs(gaps) <= NEAR * size).all():
        return None
    if not future.constant:
        return future.cycle(point) if periodic and future.repeats() else None
    stay = later.moved(later.window.start, length * min(_LONG_STAY, round(span / length)))
    if not _Lap(stay, limit.state).constant:
        return None
    if point.inverse is not None and not _attracts(stay, limit):
        return None
    # Runs are measured against the limit's size, since what fades to zero has none of its own.
    now = replace(now, floor=np.maximum(now.floor, limit.unit))
    point = Point.near(now, point.state, point.absent)
    return point and replace(point, centre=limit.state)


def _attracts(flow: Map, point: Point) -> bool:
    jacobian = flow.linearised_at(point.state)[1][np.ix_(~point.absent, ~point.absent)]
    return bool((flow.growth(np.linalg.eigvals(jacobian)) < -flow.blur).all())


class _Lap:
    """The run from `state` across a map's window."""

    def __init__(self, flow: Map, state: np.ndarray, rows: int = _BINS) -> None:
        self.flow, self.state = flow, state
        self.t, self.path = flow.run(state, flow.window, "steps", rows).path()
        self.swing = np.ptp(self.path, axis=1)
        self.noise = NOISE * np.where(state == 0, NEAR * flow.scale, np.abs(state))
        self.constant = bool((self.swing <= self.noise).all())

    def means(self, bins: int, earlier: int = 0) -> np.ndarray:
        """The mean offset from `state` in even parts of the window, or of one some laps earlier."""
        length = self.flow.window.span
        window = Span(*(edge - earlier * length for edge in self.flow.window))
        t, path = self.flow.run(self.state, window, "breaks", bins).path()
        offsets = path - self.state[:, None]
        areas = np.diff(t) * (offsets[:, 1:] + offsets[:, :-1]) / 2
        edges = np.linspace(*window, bins + 1)
        totals = [np.interp(edges, t, np.append(0, row.cumsum())) for row in areas]
        return np.diff(totals) / np.diff(edges)

    def repeats(self) -> bool:
        """Whether the lap is the same as the one before it, and as one from well before."""
        length = self.flow.window.span
        laps = {1, max(round(LOOK_BACK * self.flow.method.time.span / length), 1)}
        own, slack = self.means(_BINS), self._slack(length, _SAME_SHAPE)
        return all((np.abs(self.means(_BINS, n) - own).max(axis=1) <= slack).all() for n in laps)

    def cycle(self, point: Point) -> Orbit | None:
        if point.inverse is None:
            return None
        period = self.flow.window.span / self._turns()
        lap = _Lap(self.flow.moved(self.flow.window.start, period), self.state, _ROWS)
        mean = np.trapezoid(lap.path, lap.t) / np.ptp(lap.t)
        spread = np.sqrt(np.trapezoid((lap.path - mean[:, None]) ** 2, lap.t) / np.ptp(lap.t))
        own: dict[str, Any] = vars(point) | {"outcome": "cycle", "centre": mean, "period": period}
        return Orbit(**own, spread=spread, slack=lap._slack(period, NEAR) + SAME_POINT * point.unit)

    def _turns(self) -> int:
        """How often the orbit goes round in a lap. That divides every harmonic that it has."""
        even = np.linspace(*self.flow.window, _OVERSAMPLING * len(self.t), endpoint=False)
        clearest = self.path[np.argmax(self.swing / self.noise)]
        harmonic = 1 + int(np.abs(np.fft.rfft(np.interp(even, self.t, clearest)))[1:].argmax())
        if harmonic == 1:
            return 1
        means = self.means(harmonic * _BINS_PER_WAVE)
        for turns in range(harmonic, 1, -1):
            if harmonic % turns == 0:
                gaps = np.ptp(means.reshape(len(means), turns, -1), axis=1).max(axis=1)
                if (gaps <= self._slack(self.flow.window.span / turns, _SAME_SHAPE)).all():
                    return turns
        return 1

    def _slack(self, period: float, share: float) -> np.ndarray:
        method = self.flow.method
        if method.tableau and method.step:  # steps fall differently in each turn of the orbit
            share += min((2 * np.pi * method.step / period) ** 2, _COARSEST_SHAPE)
        return share * self.swing + self.noise
