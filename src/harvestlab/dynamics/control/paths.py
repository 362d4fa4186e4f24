"""The course of a stock under the best policy, with each shock at its typical value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, DenseOutput, OdeSolution

from harvestlab.dynamics.control.choice import FINE, ROUGH, look_ahead
from harvestlab.dynamics.control.forever import Level
from harvestlab.dynamics.control.problem import CALM, Problem
from harvestlab.dynamics.control.steady import Rest

_FEWEST_STEPS, _MOST_STEPS = 20, 200  # of a map that has no end
_INTERVALS, _MOST_SOLVER_STEPS = 500, 3000  # of a flow that has none
_ARRIVED = 1e-3  # of the whole way: the rest of the path is not worth showing
_CAPTURED = 2e-5  # relative: a stock this near to a steady state is at it
_TOLERANCE = {1: 1e-8, 2: 1e-5}  # by the number of states


class Path(NamedTuple):
    times: np.ndarray
    states: np.ndarray
    control: np.ndarray
    value: float  # of just this path; beyond its last time, that of the grid


def to_the_end(problem: Problem, level: Level, start: np.ndarray) -> Path:
    """Each control is chosen afresh at the state reached, so a singular arc is held smoothly."""
    states, controls, value = [start], [], 0.0
    for t, duration, later in zip(level.times, np.diff(level.times), level.value[1:], strict=False):
        control, reward, state = _step(problem, level, later, states[-1], t, duration)
        value += problem.kept_after(t - level.times[0]) * reward
        states.append(state)
        controls.append(control)
    controls.append(np.nan if problem.model.discrete else controls[-1])
    return Path(level.times, np.transpose(states), np.array(controls), value)


def without_end(problem: Problem, level: Level, start: np.ndarray, rests: Sequence[Rest]) -> Path:
    """For half as long again as the stock takes to settle."""
    if not problem.model.discrete:
        return _flow(problem, level, start, rests)
    states, controls, value = [start], list[float](), 0.0
    while len(controls) <= _MOST_STEPS:
        control, reward, state = _step(problem, level, level.value, states[-1], 0.0, 1.0)
        value += problem.kept_after(len(controls)) * reward
        controls.append(control)
        states.append(state)
        if np.allclose(state, states[-2], _CAPTURED / 10, 0) and len(controls) > _FEWEST_STEPS:
            break
    still = len(controls) <= _MOST_STEPS
    beyond = reward * (1 + 1 / problem.discount) if still else level.grid.cubic(level.value)(state)
    value += problem.kept_after(len(controls)) * float(beyond)
    visited = np.transpose(states[: len(controls)])
    rows = min(max(int(1.5 * _arrival(visited)), _FEWEST_STEPS) + 1, len(controls))
    return Path(np.arange(float(rows)), visited[:, :rows], np.array(controls[:rows]), value)


def _step(
    problem: Problem, level: Level, value: np.ndarray, state: np.ndarray, t: float, duration: float
) -> tuple[float, float, np.ndarray]:
    worth, precision = level.grid.cubic(value), FINE if problem.model.discrete else ROUGH**2
    best = look_ahead(problem, state[:, None], worth, level.shocks, t, duration, precision)
    later = problem.step(state[:, None], best.control, t, duration, CALM).later[:, 0, 0]
    return float(best.control[0]), float(best.reward[0]), np.maximum(later, problem.floor)


def _arrival(states: np.ndarray) -> int:
    """The first row from which the states stay near their last."""
    gaps = np.abs(states - states[:, -1:])
    away = gaps > _ARRIVED * gaps.max(axis=1, keepdims=True) + _CAPTURED * np.abs(states[:, -1:])
    return int(np.flatnonzero(away.any(axis=0)).max(initial=-1)) + 1


def _flow(problem: Problem, level: Level, start: np.ndarray, rests: Sequence[Rest]) -> Path:
    """Read between nodes the policy is continuous, so a stiff solver slides along its switches."""
    policy, floor = level.grid.linear(level.control), problem.floor

    def rates(_: float, states: np.ndarray) -> np.ndarray:
        found = np.nan_to_num(problem.at(np.maximum(states, floor), policy(states))[1:])
        return np.where(states <= floor, np.maximum(found, 0), found)

    pace, tolerance = problem.pace or problem.discount, _TOLERANCE[len(start)]
    longest = np.clip(10 / problem.discount, 100 / pace, 1000 / pace)
    least = 1e-3 * tolerance * problem.widths
    solver = LSODA(rates, 0, start, longest, rtol=tolerance, atol=least)
    times, pieces, reached = [0.0], list[DenseOutput](), None
    while solver.status == "running" and len(pieces) < _MOST_SOLVER_STEPS and not reached:
        if solver.step() or solver.t == times[-1]:
            break
        times.append(solver.t)
        pieces.append(solver.dense_output())
        near = (
            x
            for x in rests
            if (abs(solver.y - x.states) <= _CAPTURED * abs(x.states) + least).all()
        )
        reached = next(near, None)
    if not pieces:
        return Path(np.zeros(1), start[:, None], policy(start[:, None]), np.nan)
    course, last = OdeSolution(times, pieces), times[-1]
    value = _worth(problem, level, course, np.array(times), reached)
    settling = times[min(_arrival(course(times)), len(pieces))]
    end = _rounded_up(1.5 * settling if settling > 1e-3 / pace else 5 / pace)
    shown = np.linspace(0, end, _INTERVALS + 1)
    if not reached:
        shown = shown[shown <= last]
    states = np.maximum(course(np.minimum(shown, last)), floor[:, None])
    states[:, 0] = start
    control = policy(states)
    if reached:
        there = (shown >= last) | (len(pieces) == 1)
        states[:, there], control[there] = reached.states[:, None], reached.control
    return Path(shown, states, control, value)


def _worth(
    problem: Problem, level: Level, course: OdeSolution, times: np.ndarray, reached: Rest | None
) -> float:
    """By Gauss–Legendre quadrature, on the solver's steps cut short enough for the discount."""
    cuts = np.union1d(times, np.linspace(0, min(times[-1], 20 / problem.discount), 41))
    places, weights = np.polynomial.legendre.leggauss(3)
    halves = np.diff(cuts)[:, None] / 2
    inner = np.ravel(cuts[:-1, None] + halves * (1 + places))
    states = np.maximum(course(inner), problem.floor[:, None])
    found = problem.at(states, level.grid.linear(level.control)(states))
    last = np.maximum(course(times[-1]), problem.floor)
    beyond = float(level.grid.cubic(level.value)(last))
    if reached:
        beyond = problem.at(reached.states, reached.control)[0] / problem.discount
    pressed = ((states <= problem.floor[:, None]) & (found[1:] < 0)).any(axis=0)
    if pressed.any():  # what the floor allows is known only to the grid
        return float(level.grid.cubic(level.value)(course(0)))
    earned = found[0] * np.exp(-problem.discount * inner) @ np.ravel(halves * weights)
    return float(earned + problem.kept_after(times[-1]) * beyond)


def _rounded_up(duration: float) -> float:
    power = 10.0 ** np.floor(np.log10(duration))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= duration)
