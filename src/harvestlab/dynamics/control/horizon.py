"""The best policy on one grid up to an end, by backward induction (Bellman 1957).

A flow holds its control through each short step: the semi-Lagrangian scheme of Falcone and
Ferretti (2014).
"""

import math

import numpy as np

from harvestlab.dynamics.control.choice import FINE, ROUGH, look_ahead
from harvestlab.dynamics.control.forever import Level
from harvestlab.dynamics.control.grid import Grid
from harvestlab.dynamics.control.problem import Problem, Shocks

MOST_STEPS = 2000  # on the coarsest level
_FEWEST_STEPS = {1: 50, 2: 10}  # of a flow on that level, by the number of states
_LOOKS = 20_011  # at the model through time, to count its swings


class TooLong(Exception):
    """The time to the end needs too many steps."""


def first_times(problem: Problem) -> np.ndarray:
    """Steps short enough for the stock's own pace and for the seasons, that end at each jump."""
    assert problem.span
    start, end = problem.span
    if problem.model.discrete:
        return np.arange(start, end + 1)
    fewest = _FEWEST_STEPS[len(problem.region)]
    needed = max((end - start) * max(problem.pace, problem.discount), 2 * _swings(problem), 1)
    times = np.linspace(start, end, fewest * math.ceil(min(needed, 2 * MOST_STEPS) / fewest) + 1)
    used = problem.model.reach(problem.trees)
    for name, signal in problem.model.forcings.items():
        if name in used:
            edges = np.ravel(signal.edges(start, end, problem.values))
            times = np.union1d(times, edges[(edges > start) & (edges < end)])
    times = times[np.append(np.diff(times) > 1e-9 * (end - start), True)]
    if len(times) > MOST_STEPS + 1:
        raise TooLong
    return times


def _swings(problem: Problem) -> int:
    """How often the benefit or a rate turns, through time alone."""
    assert problem.span
    times = np.linspace(*problem.span, _LOOKS)
    found = problem.written(problem.lattice(2)[:, :1], np.mean(problem.limits), times)
    return max(int(np.count_nonzero(np.diff(np.sign(row[row != 0])))) for row in np.diff(found))


def induct(problem: Problem, grid: Grid, shocks: Shocks, times: np.ndarray) -> Level:
    control, value = np.empty((len(times) - 1, grid.size)), np.zeros((len(times), grid.size))
    precision = FINE if problem.model.discrete else ROUGH
    for index, duration in reversed(list(enumerate(np.diff(times)))):
        worth = grid.cubic(value[index + 1])
        best = look_ahead(problem, grid.nodes, worth, shocks, times[index], duration, precision)
        control[index] = best.control
        ruined = value[index + 1] - problem.ruin * duration
        value[index] = np.where(np.isnan(best.reward), ruined, best.reward + best.future)
    return Level(grid, shocks, control, value, times)
