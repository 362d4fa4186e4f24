"""The best control that never changes, from one start: what a policy is measured against."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from harvestlab.dynamics.control.choice import SLACK
from harvestlab.dynamics.control.forever import Level, chain, evaluate
from harvestlab.dynamics.control.problem import CALM, Problem

_SCAN = np.unique([*np.linspace(0, 1, 11), *3.0 ** -np.arange(3, 9)])
_MOST_WORK = {1: 30_000, 2: 8000}  # nodes times outcomes, by the number of states


def best_constant(
    problem: Problem, levels: Sequence[Level], start: np.ndarray
) -> tuple[float, float]:
    """The control and its present value. While it asks for more than there is, fishing stops."""
    if problem.span and not problem.quadrature:
        times = levels[1].times  # a constant control has no switches to place
        return _greatest(lambda x: _followed(problem, times, start, x), problem, 60, 2)
    most = _MOST_WORK[len(start)]
    cheap = sum(own.grid.size * len(own.shocks.chances) <= most for own in levels)
    coarse, fine = levels[max(cheap, 2) - 2 :][:2]

    def worth(controls: np.ndarray) -> np.ndarray:
        found = np.array([_on_grid(problem, fine, start, x) for x in controls])
        if problem.model.discrete or len(start) == 1:
            return found
        change = found - [_on_grid(problem, coarse, start, x) for x in controls]
        return found + np.where(np.abs(change) < np.abs(found) / 4, change, 0)

    return _greatest(worth, problem, 1, 10)


def _greatest(
    worth: Callable[[np.ndarray], np.ndarray], problem: Problem, probes: int, rounds: int
) -> tuple[float, float]:
    controls = np.interp(_SCAN, [0, 1], problem.limits)
    values = np.nan_to_num(worth(controls), nan=-np.inf, neginf=-np.inf)
    for _ in range(rounds):
        best = controls[values.argmax()]
        sides = [*np.sort(controls[controls < best])[-1:], *np.sort(controls[controls > best])[:1]]
        new = np.ravel([np.linspace(best, side, probes + 2)[1:-1] for side in sides])
        controls = np.append(controls, new)
        values = np.append(values, np.nan_to_num(worth(new), nan=-np.inf, neginf=-np.inf))
    return float(controls[values.argmax()]), float(values.max())


def _followed(
    problem: Problem, times: np.ndarray, start: np.ndarray, controls: np.ndarray
) -> np.ndarray:
    states, value = np.repeat(start[:, None], len(controls), axis=1), np.zeros(len(controls))
    for t, duration in zip(times, np.diff(times), strict=False):
        reward, later, shortfall = problem.step(states, controls, t, duration, CALM)
        closed = problem.step(states, 0 * controls + problem.limits[0], t, duration, CALM).reward
        earned = _earned(reward, shortfall, closed)
        if not problem.model.discrete:  # it still earns on the way down to the floor
            moved = np.abs(states - np.maximum(later[..., 0], problem.floor[:, None]))
            room = (moved / problem.widths[:, None]).sum(axis=0)
            earned += np.nan_to_num(room / (room + shortfall) * (reward - earned))
        value += problem.kept_after(t - times[0]) * earned
        states = np.maximum(later[..., 0], problem.floor[:, None])
    return value


def _on_grid(problem: Problem, level: Level, start: np.ndarray, control: float) -> float:
    grid = level.grid

    def moves(t: float) -> tuple[np.ndarray, Any]:
        own = chain(problem, grid, level.shocks, np.full(grid.size, control), t=t)
        lowest = np.array([problem.limits[0]])
        if problem.model.discrete:
            closed = problem.step(grid.nodes, lowest, t, 1.0, level.shocks).reward
        else:
            closed = problem.at(grid.nodes, lowest)[0]
        return _earned(own.reward, own.shortfall, closed), own.generator

    if not problem.span:
        return float(grid.linear(evaluate(problem, *moves(0.0)))(start))
    value, (reward, generator) = np.zeros(grid.size), moves(level.times[0])
    for t in level.times[-2::-1]:
        if not problem.timeless:
            reward, generator = moves(t)
        later = problem.kept_after(1) * (value + generator @ value)
        value = np.where(np.isfinite(reward), reward, -problem.ruin) + later
    return float(grid.linear(value)(start))


def _earned(reward: np.ndarray, shortfall: np.ndarray, closed: np.ndarray) -> np.ndarray:
    return np.where(shortfall > SLACK, np.minimum(closed, 0), reward)
