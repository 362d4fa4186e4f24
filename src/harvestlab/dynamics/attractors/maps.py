"""The attractors of a model that takes whole steps: fixed points, cycles and chaos.

A cycle of p steps is a fixed point of the map applied p times, and attracts if its multipliers lie
inside the unit circle. `season` is the number of steps after which the map itself repeats.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harvestlab.dynamics.attractors.flows import Flow
from harvestlab.dynamics.attractors.kinds import NEAR, ROUNDING, SAME_POINT, Attractor, Point
from harvestlab.dynamics.attractors.long_run import Watcher
from harvestlab.dynamics.attractors.orbits import Orbit
from harvestlab.solvers.method import Method, Span

_LONGEST_CYCLE = 128  # seasons
_MOST_RETURNS = 4  # proposals tried, shortest first; the shorter may be cycles that have doubled
_RETURNED = 0.02  # of the state; a return this near proposes a cycle
_CHAOTIC_STEPS = 20_000  # that chaos must last, and that outline it
_ON_CHAOS = 0.01  # of the swing, from the nearest point of the outline
_MOSTLY = 0.9  # of one outline's points lie on another's, if they are of one attractor


def _run_on(flow: Flow, state: np.ndarray, steps: int) -> np.ndarray:
    """The states that the next steps set out from, after any events. Empty if the run ends."""
    now = flow.method.time.end
    solution = flow.run(state, Span(now, now + steps), "steps")
    t, path = solution.path()
    return path[:, :0] if solution.status[0] else path[:, np.flatnonzero(np.diff(t))]


def repeating_near(flow: Flow, season: int, end: np.ndarray) -> Attractor | None:
    """The fixed point or the cycle by the end of a run."""
    now = flow.method.time.end
    later = _run_on(flow, end, season * (_LONGEST_CYCLE + 1))[:, ::season]
    size = np.abs(later).max(axis=1, initial=0)[:, None] + ROUNDING * flow.scale[:, None]
    back = (np.abs(later[:, 1:] - later[:, :1]) <= _RETURNED * size).all(axis=0)
    for turns in dict.fromkeys([1, *(1 + np.flatnonzero(back)[:_MOST_RETURNS]).tolist()]):
        steps = turns * season
        if (point := Point.near(flow.over(Span(now - steps, now)), end)) is None:
            continue
        lap = _run_on(flow, point.state, steps)
        slack = SAME_POINT * np.maximum(point.unit, np.abs(lap).max(axis=1, initial=0))
        if not lap.size or not point.draws(end[:, None])[0]:
            continue
        if (np.abs(lap.T - point.state) <= slack).all():
            return point
        period = next(
            shift
            for shift in range(1, steps + 1)
            if (slack >= np.abs(np.roll(lap, shift, axis=1) - lap).T).all()
        )
        own: dict[str, Any] = {"outcome": "cycle", "centre": lap.mean(axis=1), "period": period}
        return Orbit(**vars(point) | own, spread=lap.std(axis=1), slack=slack)
    return None


@dataclass
class Chaos(Attractor):
    """`points` is a KDTree of where a long run stands after each season, in `unit`."""

    unit: np.ndarray
    least: np.ndarray  # the smallest size of each state that keeps its sign; far less is dying
    absent: np.ndarray
    points: Any

    @staticmethod
    def near(flow: Flow, season: int, end: np.ndarray) -> "Chaos | None":
        from scipy.spatial import KDTree

        now, steps = flow.method.time.end, season * -(-_CHAOTIC_STEPS // season)
        window = Span(now, now + 2 * steps)
        values = {**flow.parameters, **dict(zip(flow.model.states, end, strict=True))}
        watcher = Watcher(flow.model, Method.whole_steps(window), now + steps, [], "floats")
        (found,) = watcher.watch(values, 1).motions
        if found.outcome != "chaos":
            return None
        # Runs end before the events of their last time, so the outline is taken there too.
        t, path = flow.run(end, window, "steps").path()
        outline = path[:, np.searchsorted(t, np.arange(now + steps, window.end, season))]
        unit = np.maximum(np.ptp(outline, axis=1), NEAR * np.abs(outline).max(axis=1))
        unit = np.where(found.gone, flow.scale, unit + ROUNDING * flow.scale)
        least = np.where(found.gone, 0, outline.min(axis=1).clip(0))
        tree = KDTree(outline.T / unit)
        return Chaos("chaos", found.means, np.nan, unit, least, (end == 0) & found.gone, tree)

    def holds(self, ends: np.ndarray) -> np.ndarray:
        alive = (np.abs(ends.T) >= self.least / 2).all(axis=1)
        return self._passes(ends) & alive & ~ends[self.absent].any(axis=0)

    def same_as(self, other: Attractor) -> bool:
        alike = isinstance(other, Chaos) and np.array_equal(self.absent, other.absent)
        return alike and self.at_same_place(other)

    def at_same_place(self, other: Attractor) -> bool:
        own = (self.points.data * self.unit).T
        return isinstance(other, Chaos) and bool(other._passes(own).mean() >= _MOSTLY)

    def _passes(self, states: np.ndarray) -> np.ndarray:
        return self.points.query(states.T / self.unit, distance_upper_bound=_ON_CHAOS)[0] < np.inf
