"""What sort of policy a solution is, and where it leans on the limits that it was given."""

from typing import NamedTuple

import numpy as np

from harvestlab.dynamics.control.choice import look_ahead
from harvestlab.dynamics.control.problem import Problem
from harvestlab.dynamics.control.solve import Solution
from harvestlab.dynamics.control.steady import AT_LIMIT, ON_FLOOR

_ALIKE = 3e-3  # relative: numbers that differ less than this are one constant
_NEARLY_ALL, _HARDLY_ANY = 0.95, 0.008
_POINTS = {1: 400, 2: 30}  # along each state, by their number
_SMALL_PART = 0.1  # of the region
_LONGEST_CYCLE = 24


class Shape(NamedTuple):
    """`kind` is one of these, of which the last three are for any policy that is none of the rest.

    low, high: always at that end of the range. share: one value inside it. proportion: in
    proportion to the stock. everything: aims at the floor. escapement: aims at one next state.
    pulse: the same, but only from well above it. extremes: at either end. rising, falling, mixed.
    """

    kind: str
    level: float = np.nan  # the share, or the next state that an escapement aims for
    threshold: float = np.nan  # the stock under which the control is at its lowest
    leaves_threshold: bool = False  # whether the control takes just what is over that
    capped: bool = False  # whether the control is at its highest anywhere
    stretches: tuple[
        tuple[float, float], ...
    ] = ()  # of extremes: each first stock, and its control


def shape(solution: Solution) -> Shape:
    """Of the policy over the region, at the start of the time."""
    problem = solution.problem
    points = _looked_at(solution)
    control = solution.last.grid.linear(np.atleast_2d(solution.control)[0])(points)
    lowest, highest = at_limits(problem, control)
    if not problem.timeless and _is_linear_flow(problem, problem.span[0] if problem.span else 0.0):
        return Shape("extremes")
    if lowest.all() or highest.all():
        return Shape("low" if lowest.all() else "high")
    inner, capped = ~(lowest | highest), bool(highest.any())
    stock, t = points[0], problem.span[0] if problem.span else 0.0
    if inner.mean() < _HARDLY_ANY or _is_linear_flow(problem, t):
        stretches = () if len(points) > 1 else _stretches(solution, t)
        return Shape("extremes", capped=capped, stretches=stretches)
    if len(points) > 1:
        return Shape("mixed", capped=capped)
    if inner.mean() > _NEARLY_ALL and _constant(control[inner]):
        return Shape("share", float(np.median(control)))
    if inner.mean() > _NEARLY_ALL and _constant((control / stock)[inner]):
        return Shape("proportion", float(np.median(control / stock)))
    later = problem.at(points, control, t)[1]
    if problem.model.discrete:
        if (later[inner] - problem.floor <= 100 * ON_FLOOR * problem.widths).all():
            return Shape("everything", capped=capped)
        if _constant(later[inner]) and not highest[: inner.argmax()].any():
            return _escapement(solution, points[:, inner], t)._replace(capped=capped)
    threshold = _threshold(solution, stock[lowest.argmin()]) if lowest[0] else np.nan
    changes = np.diff(control) / np.abs(control).max()
    rising = changes.min() > -_ALIKE
    kind = "rising" if rising else "falling" if changes.max() < _ALIKE else "mixed"
    return Shape(kind, threshold=threshold, capped=capped)


def _looked_at(solution: Solution) -> np.ndarray:
    """Points over the region, and more where the stock lives if that is a small part of it."""
    problem = solution.problem
    points = problem.lattice(_POINTS[len(problem.region)])
    floor = problem.floor[:, None]
    heights = [(rest.states - problem.floor) / problem.widths for rest in solution.steady[0]]
    share = 2 * np.max(heights, initial=0)
    if not 0 < share < _SMALL_PART:
        return points
    return np.unique(np.hstack([points, floor + share * (points - floor)]), axis=1)


def at_limits(problem: Problem, control: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = problem.limits
    slack = AT_LIMIT * min(high - low, np.nanmax(np.abs(control), initial=0))
    return control <= low + slack, control >= high - slack


def _constant(values: np.ndarray) -> bool:
    middle = np.median(values)
    return bool(np.mean(np.abs(values - middle) <= _ALIKE * abs(middle)) > _NEARLY_ALL)


def _threshold(solution: Solution, above: float) -> float:
    nodes, control = solution.last.grid.axes[0], np.atleast_2d(solution.control)[0]
    return float(
        nodes[(nodes < above) & at_limits(solution.problem, control)[0]].max(initial=nodes[0])
    )


def _is_linear_flow(problem: Problem, t: float) -> bool:
    """Then the best control is at an end of the range, except where it holds the stock."""
    found = problem.written(problem.lattice(5), np.linspace(*problem.limits, 6)[:, None], t)
    straight = np.abs(np.diff(found, 2, axis=1)) <= 1e-9 * np.abs(found).max(axis=1, keepdims=True)
    return not problem.model.discrete and bool(straight.all() and np.isfinite(found).all())


def _stretches(solution: Solution, t: float) -> tuple[tuple[float, float], ...]:
    """A control between the ends counts as the end that moves the stock the same way."""
    problem, nodes = solution.problem, solution.last.grid.nodes
    control = np.atleast_2d(solution.control)[0]
    own, low, high = (np.sign(problem.change(nodes, x, t)[1]) for x in (control, *problem.limits))
    highest = np.where(low != high, own == high, control > np.mean(problem.limits))
    points = _looked_at(solution)[0]
    places = np.searchsorted(nodes[0], points)
    found = [(float(nodes[0, 0]), problem.limits[int(highest[places[0]])])]
    for before in places[:-1][np.diff(highest[places])]:
        first = before + np.argmax(highest[before:] != highest[before])
        found.append((float(nodes[0, first]), problem.limits[int(highest[first])]))
    return tuple(found)


def _escapement(solution: Solution, points: np.ndarray, t: float) -> Shape:
    """The threshold is the stock that reaches the aim with the lowest control."""
    problem, level = solution.problem, solution.last
    worth = level.grid.cubic(level.value[1] if problem.span else level.value)
    control = look_ahead(problem, points, worth, level.shocks, t).control
    aim, stock = float(np.median(problem.at(points, control, t)[1])), points[0]
    below = np.linspace(problem.floor[0], np.median(stock), 4001)
    reached = np.maximum.accumulate(problem.at(below[None], problem.limits[0], t)[1])
    threshold = float(np.interp(aim, reached, below))
    forms = (stock - control, stock * (1 - control), stock * np.exp(-control))
    leaves = any(_constant(x) and np.isclose(np.median(x), threshold, _ALIKE, 0) for x in forms)
    if stock[0] - threshold > 3 * problem.widths[0] / _POINTS[1]:
        return Shape("pulse", threshold if leaves else aim, _threshold(solution, stock[0]), leaves)
    return Shape("escapement", aim, threshold, leaves)


def period(solution: Solution) -> int:
    """Of the cycle in which a map's path ends, or 0."""
    states = solution.path.states / solution.problem.widths[:, None]
    for steps in range(2, min(_LONGEST_CYCLE, states.shape[1] // 4) + 1):
        last = states[:, -2 * steps :]
        if np.abs(last[:, steps:] - last[:, :steps]).max() < _ALIKE * np.ptp(last, axis=1).max():
            return steps
    return 0


def chances_of_leaving(solution: Solution) -> np.ndarray:
    """By state, the greatest chance in a step of the path of going under the grid, and over it."""
    problem, path, shocks = solution.problem, solution.path, solution.last.shocks
    times = path.times[:-1, None] if problem.span else 0.0
    states, control = path.states[:, :-1, None], path.control[:-1, None]
    later = problem.written(states, control, times, **shocks.values)[1:]
    ends = np.array([axis[[0, -1]] for axis in solution.last.grid.axes]).T[..., None, None]
    slack = ON_FLOOR * problem.widths[:, None, None]
    outside = np.array([later < ends[0] - slack, later > ends[1]])
    return (outside @ shocks.chances).max(axis=-1, initial=0).T
