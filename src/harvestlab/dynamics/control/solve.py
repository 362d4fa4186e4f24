"""Solving on finer and finer grids, until the values stop moving or the work grows too great."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harvestlab.dynamics.control import paths
from harvestlab.dynamics.control.choice import look_ahead
from harvestlab.dynamics.control.forever import Level, iterate
from harvestlab.dynamics.control.grid import Grid, halved
from harvestlab.dynamics.control.horizon import first_times, induct
from harvestlab.dynamics.control.problem import CALM, Problem
from harvestlab.dynamics.control.steady import Rest, rest_with_shocks, rests

TOLERANCE = 1e-4  # of the present value
_ROUNDING = 1e-9  # of it: no smaller error is claimed, even where the levels agree
_MOST_WORK = 1_200_000  # choices of a control, times their outcomes, on one level
_PASSES = 8  # over the grid that policy iteration usually needs, counting its solves
_SCOUTING = 3  # levels, on which the steady states are first found
_FEWEST_NODES, _FEWEST_WITH_END = 2000, 250  # with one state, so that the policy is sharp too
_FEWEST_STEPS = 400  # of a flow with one state, so that its switches are sharp
_MOST_SPLIT = 8  # cells at a time, along a singular arc
_SLIGHT_DISCOUNT = 1e-3  # over the whole time; it stands for none where there is no end


@dataclass(frozen=True)
class Solution:
    """`value` and `error` are at the nodes of the last level, and with an end at its times."""

    problem: Problem
    levels: list[Level]
    start: np.ndarray | None

    @property
    def last(self) -> Level:
        return self.levels[-1]

    @cached_property
    def value(self) -> np.ndarray:
        return self._best(len(self.levels) - 1)

    @cached_property
    def error(self) -> np.ndarray:
        """The change from the level before, at its nodes and times, spread to those between."""
        coarse, fine = self.levels[-2:]
        shared = np.flatnonzero((fine.grid.places % 2 == 0).all(axis=0))
        every = 2 if len(fine.times) > len(coarse.times) else 1
        before = np.atleast_2d(self._best(len(self.levels) - 2))
        changes = np.abs(np.atleast_2d(self.value)[::every, shared] - before)
        spread = np.array([coarse.grid.linear(row)(fine.grid.nodes) for row in changes])
        return spread.repeat(every, axis=0)[: max(len(fine.times), 1)].reshape(self.value.shape)

    @cached_property
    def ruined(self) -> float:
        """A value under this rests on states where the benefit is undefined."""
        span = self.problem.span
        return (
            -1e-3 * self.problem.ruin * (span[1] - span[0] if span else 1 / self.problem.discount)
        )

    @cached_property
    def relative_error(self) -> float:
        """At the start, or else the largest over points spread through the region."""
        points = self.problem.lattice(8 if len(self.problem.region) == 1 else 4)
        value, error = self._read(points)
        sound = value > self.ruined
        least = 0.1 * np.abs(value[sound]).mean() if sound.any() else 0.0
        if self.start is not None:
            value, error = (np.array([own]) for own in self.at_start)
            sound, least = value > self.ruined, least / 100
        shares = error[sound] / np.maximum(np.abs(value[sound]), least)
        return float(np.nan_to_num(shares).max(initial=0))

    @cached_property
    def at_start(self) -> tuple[float, float]:
        """The present value, or NaN, and its error."""
        assert self.start is not None
        value, error = (float(own[0]) for own in self._read(self.start[:, None]))
        problem = self.problem
        if not problem.quadrature and (problem.span or len(self.start) > 1):
            # An error in the policy costs only its square, so the path is surer than the grid.
            change = abs(self.path.value - self._path_on(len(self.levels) - 2).value)
            gap = min(abs(self.path.value - value), error)
            value, error = self.path.value, max(change, gap / 4)
        error = max(error, _ROUNDING * abs(value))
        return (value, error) if value > self.ruined else (np.nan, np.nan)

    @cached_property
    def control(self) -> np.ndarray:
        if self.problem.span or not self.problem.model.discrete:
            return self.last.control
        # Linear values draw a map's next state to the nodes, and smooth ones do not.
        grid = self.last.grid
        return look_ahead(
            self.problem, grid.nodes, grid.cubic(self.value), self.last.shocks
        ).control

    @cached_property
    def path(self) -> paths.Path:
        """From the start, or else from the middle of the region."""
        return self._path_on(len(self.levels) - 1)

    def _path_on(self, index: int) -> paths.Path:
        start = self.problem.region.mean(axis=1) if self.start is None else self.start
        level = self.levels[index]._replace(value=self._best(index))
        if self.problem.span:
            return paths.to_the_end(self.problem, level, start)
        return paths.without_end(self.problem, level, start, self.steady[0])

    @cached_property
    def steady(self) -> tuple[list[Rest], bool]:
        """As from `rests`. With an end they are the turnpikes: those of the problem without it."""
        problem = self.problem
        if problem.span:
            return _turnpikes(problem) if problem.timeless else ([], False)
        found, restless = rests(problem, self.last)
        return [self._with_error(rest) for rest in found], restless

    def is_off_the_grid(self, states: np.ndarray) -> np.ndarray:
        """By state: whether it is in the grid's last cell or beyond, where growth is cut off."""
        return states >= [axis[-2] for axis in self.last.grid.axes]

    def _with_error(self, rest: Rest) -> Rest:
        if self.is_off_the_grid(rest.states).any():
            return rest._replace(error=np.nan)
        if not self.problem.quadrature or not rest.states.any():
            return rest
        before = rest_with_shocks(self.problem, self.levels[-2], rest.states)
        cell = self.last.grid.cell_at(rest.states)
        change = np.abs(before.states - rest.states) if before else cell
        return rest._replace(error=max(rest.error, *change / np.maximum(np.abs(rest.states), cell)))

    def _read(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, error = (np.atleast_2d(own)[0] for own in (self.value, self.error))
        return self.last.grid.cubic(value)(points), self.last.grid.linear(error)(points)

    def _best(self, index: int) -> np.ndarray:
        """A level's values. The error of a flow's chain in two states halves with the cells."""
        fine, problem = self.levels[index], self.problem
        if problem.span or problem.model.discrete or len(problem.region) == 1 or index == 0:
            return fine.value
        coarse = self.levels[index - 1]
        change = fine.value[(fine.grid.places % 2 == 0).all(axis=0)] - coarse.value
        return fine.value + coarse.grid.linear(change)(fine.grid.nodes)


@np.errstate(all="ignore")
def solve(problem: Problem, start: np.ndarray | None = None) -> Solution:
    """May raise TooLong."""
    anchors = []
    if not problem.span and not problem.quadrature:
        anchors = [rest.states for rest in rests(problem, _scouted(problem))[0]]
    times = first_times(problem) if problem.span else np.empty(0)
    grid, levels = Grid.over(problem.region, anchors), list[Level]()
    if problem.span and not problem.model.discrete and len(problem.region) == 1:
        grid = _finer_on_arcs(problem, grid, times, start)
    fewest = 2 if problem.span or problem.model.discrete else 3
    while True:
        shocks = problem.shocks(len(levels))
        if problem.span:
            levels.append(induct(problem, grid, shocks, times))
        else:
            levels.append(iterate(problem, grid, shocks, levels[-1] if levels else None))
        solution, grid = Solution(problem, list(levels), start), grid.finer()
        times = halved(times) if problem.span and not problem.model.discrete else times
        if len(levels) < fewest:
            continue
        passes = len(times) * (1 if problem.model.discrete else 2) or _PASSES
        if grid.size * len(problem.shocks(len(levels)).chances) * passes > _MOST_WORK:
            return solution
        if _is_sharp(problem, levels) and solution.relative_error <= TOLERANCE:
            return solution


def _is_sharp(problem: Problem, levels: list[Level]) -> bool:
    last = levels[-1]
    if len(problem.region) > 1:
        return len(levels) > (2 if problem.model.discrete else 3)
    if not problem.span:
        return last.grid.size >= _FEWEST_NODES
    return last.grid.size >= _FEWEST_WITH_END and (
        problem.model.discrete or len(last.times) > _FEWEST_STEPS
    )


def _finer_on_arcs(
    problem: Problem, grid: Grid, times: np.ndarray, start: np.ndarray | None
) -> Grid:
    """Along a singular arc the control hardly matters, so slight errors would make it chatter."""
    rough = induct(problem, grid.finer(), CALM, times)
    path = paths.to_the_end(problem, rough, problem.region.mean(axis=1) if start is None else start)
    inner = (path.control > problem.limits[0]) & (path.control < problem.limits[1])
    held = inner[1:] | (np.diff(path.control) != 0)
    held = held[1:] & held[:-1]
    for widening in (0.5, 0.5, 0.25):
        axis, stocks = grid.axes[0], path.states[0, 2:][held]
        middles, widths = (axis[1:] + axis[:-1]) / 2, np.diff(axis)
        visits = (np.abs(stocks[:, None] - middles) < (0.5 + widening) * widths).sum(axis=0)
        busiest = np.argsort(-visits, kind="stable")[:_MOST_SPLIT]
        grid = Grid([np.union1d(axis, middles[busiest[visits[busiest] > 0]])])
    return grid


def _scouted(problem: Problem) -> Level:
    grid = Grid.over(problem.region)
    level = iterate(problem, grid, problem.shocks(0), None)
    for index in range(1, _SCOUTING + 2 * (len(problem.region) == 1)):
        level = iterate(problem, level.grid.finer(), problem.shocks(index), level)
    return level


def _turnpikes(problem: Problem) -> tuple[list[Rest], bool]:
    assert problem.span
    slight = _SLIGHT_DISCOUNT / (problem.span[1] - problem.span[0])
    endless = replace(problem, span=None, discount=max(problem.discount, slight))
    if problem.quadrature:
        return solve(endless).steady
    return rests(endless, _scouted(endless), problem.discount)
