"""Where the best policy brings the stock to rest.

The grid's chain shows where stocks gather. Each such place is then made exact by the conditions of
the maximum principle, which for one state are the golden rule (Clark 1990). With `g` the rate, or a
map's change in a step, and `p` the shadow prices, they are the same for flows and maps:

    g = 0,    discount * p = d(benefit + p g)/d(state),    d(benefit + p g)/d(control) = 0.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, sparse

from harvestlab.dynamics.control.choice import look_ahead
from harvestlab.dynamics.control.forever import Level, chain, factored
from harvestlab.dynamics.control.problem import CALM, Problem, by_state

AT_LIMIT = 1e-6  # of the range: a control this near to an end is at it
ON_FLOOR = 1e-7  # of the region, likewise
_WAIT, _WAITS = 100, 6  # the chain runs for this many of the problem's times, so many times over
_FEWEST_STARTS = 3  # nodes that must end at a place; one that repels keeps only its own
_THIN = 1e-3  # of a start: less than this at a node is nothing
_NEAR = 4  # cells
_FLAT = (
    3e-3  # relative: this near to the best, a stock may be held for no loss that the grid can see
)
_NUDGE = 1e-5  # relative, for central differences
_EXACT = 1e-8  # the relative error that those leave


class Rest(NamedTuple):
    states: np.ndarray
    control: float
    error: float  # relative, in the states


def earnings(problem: Problem, rest: Rest) -> float:
    """The benefit there, which is not earned if it needs fish from under the floor."""
    benefit, *changes = problem.change(rest.states, rest.control)
    lowest, highest = (problem.change(rest.states, end)[1:] for end in problem.limits)
    short = (rest.states <= problem.floor) & (changes < -ON_FLOOR * np.abs(lowest - highest))
    return min(benefit, 0.0) if (short & (lowest != highest)).any() else benefit


def rests(problem: Problem, level: Level, discount: float | None = None) -> tuple[list[Rest], bool]:
    """The steady states that attract, and whether some stocks never come to one.

    They are made exact for `discount`, if the level was solved with one that is slightly off.
    """
    grid, found, restless = level.grid, list[Rest](), False
    mass = _gathered(problem, level)
    problem = problem if discount is None else replace(problem, discount=discount)
    labels, count = ndimage.label(mass.reshape(grid.shape) > _THIN, np.ones([3] * len(grid.axes)))
    for label in range(1, count + 1):
        own = np.flatnonzero(labels.ravel() == label)
        if mass[own].sum() < _FEWEST_STARTS:
            continue
        rest = _rest_among(problem, level, own, mass[own] / mass[own].sum())
        if rest is None:
            restless = True
        elif _is_invaded(problem, level, rest):
            continue
        elif not any((np.abs(rest.states - x.states) <= _reach(level, x)).all() for x in found):
            found.append(rest)
    return sorted(found, key=lambda rest: tuple(rest.states)), restless or not found


def _is_invaded(problem: Problem, level: Level, rest: Rest) -> bool:
    """Whether an absent state would grow back. The chain loses one in the first cell."""
    absent = (rest.states == 0) & (problem.floor == 0)
    if absent.all() or not absent.any():
        return False
    rare = np.where(absent, level.grid.cell_at(rest.states), rest.states)
    return bool((problem.change(rare, rest.control)[1:][absent] > 0).any())


def _reach(level: Level, rest: Rest) -> np.ndarray:
    return _NEAR * level.grid.cell_at(rest.states)


def _gathered(problem: Problem, level: Level) -> np.ndarray:
    """How many of the stocks that start at the region's inner nodes end at each node."""
    nodes = level.grid.nodes
    inner = (nodes > problem.region[:, :1]) & (nodes <= problem.region[:, 1:])
    mass = (inner.all(axis=0) & (level.value > -problem.ruin)).astype(float)
    pace = 1.0 if problem.model.discrete else problem.pace or problem.discount
    wait = _WAIT / np.clip(problem.discount, pace / _WAIT, pace / 10)
    generator = chain(problem, level.grid, CALM, level.control).generator
    later = factored(sparse.identity(len(mass)) - wait * generator)
    for _ in range(_WAITS):
        mass = later.solve(mass, "T")
    return mass


def _rest_among(problem: Problem, level: Level, own: np.ndarray, share: np.ndarray) -> Rest | None:
    nodes = level.grid.nodes[:, own]
    centre, control = nodes @ share, float(level.control[own] @ share)
    cell = level.grid.cell_at(centre)
    spread = np.sqrt((nodes - centre[:, None]) ** 2 @ share)
    floored = centre - problem.floor <= np.maximum(cell / 10, ON_FLOOR * problem.widths)
    centre = np.where(floored, problem.floor, centre)
    if problem.model.discrete:
        later = np.maximum(problem.at(centre, control)[1:], problem.floor)
        later = np.minimum(later, [axis[-1] for axis in level.grid.axes])
        if (np.abs(later - centre) > _NEAR * (cell + spread)).any():
            return None  # one point of a cycle
    if problem.quadrature:
        exact = [rest_with_shocks(problem, level, centre)]
    else:
        exact = _candidates(problem, centre, control, ~floored)
    crowded = nodes[:, share >= share.max() / 5]  # a cycle leaves its middle empty
    for rest in filter(None, exact):
        if (
            (np.abs(crowded.T - rest.states) <= _NEAR * cell + _FLAT * np.abs(centre))
            .all(axis=1)
            .any()
        ):
            return rest
    if (spread > _NEAR * cell).any():
        return None
    error = np.where(floored, 0, (cell + spread) / np.maximum(np.abs(centre), cell))
    return Rest(centre, control, float(error.max()))


def rest_with_shocks(problem: Problem, level: Level, near: np.ndarray) -> Rest | None:
    """Where the stock stays if each shock is typical, though the policy allows for worse."""
    worth = level.grid.cubic(level.value)

    def control(states: np.ndarray) -> float:
        return float(look_ahead(problem, states[:, None], worth, level.shocks).control[0])

    def change(states: np.ndarray) -> np.ndarray:
        return np.maximum(problem.at(states, control(states))[1:], problem.floor) - states

    size = np.maximum(np.abs(near), level.grid.cell_at(near))
    if (np.abs(change(near)) <= _EXACT * size).all():
        return Rest(near, control(near), 0.0)
    found = optimize.root(lambda x: change(x * size) / size, near / size, options={"eps": 1e-7})
    miss = float(np.abs(found.fun).max())
    return Rest(found.x * size, control(found.x * size), miss) if miss < _NUDGE else None


def _candidates(
    problem: Problem, centre: np.ndarray, control: float, free: np.ndarray
) -> list[Rest | None]:
    """Exact steady states near this one, the likeliest first. Only `free` states move."""
    low, high = problem.limits
    end = low if control - low < high - control else high
    size = np.maximum(np.abs(centre), _NUDGE * problem.widths)
    size = np.where(problem.floor < 0, problem.widths, size)
    size = np.append(size, max(abs(control), (high - low) * (1 if low < 0 else _NUDGE)))

    def change(point: np.ndarray) -> np.ndarray:
        found = problem.change(point[:-1], point[-1])
        found[1:] /= by_state(size[:-1], found)
        return found

    here = np.append(centre, control)[:, None]
    benefit_size = np.nanmax(np.abs(change(here + np.diag(size) / 100)[0] - change(here)[0])) * 100

    def optimality(point: np.ndarray) -> np.ndarray:
        nudges = np.diag(_NUDGE * size)[:, np.append(free, True)]
        slopes = (change(point[:, None] + nudges) - change(point[:, None] - nudges)) / (2 * _NUDGE)
        slopes = slopes[np.append(True, free)]
        slopes[1:, :-1] -= problem.discount * np.eye(free.sum())
        # Shadow prices exist just when these rows are dependent.
        lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
        lengths[0] = benefit_size
        return np.append(change(point)[1:][free], np.linalg.det(slopes / lengths))

    def solved(
        equations: Callable[[np.ndarray], np.ndarray], moving: np.ndarray, guess: float
    ) -> Rest | None:
        start = np.append(centre, guess)

        def point(shift: np.ndarray) -> np.ndarray:
            found = start.copy()
            found[moving] += (shift - 1) * size[moving]
            return found

        shift = np.ones(moving.sum())
        if moving.any():
            shift = optimize.root(lambda x: equations(point(x)), shift, tol=1e-12).x
        found = point(shift)
        pace = 1.0 if problem.model.discrete else problem.pace + problem.discount
        rates = change(found)[1:] / pace
        rates = np.where(free | (rates > 0) | moving[-1], rates, 0)  # it may press on the floor
        met = np.abs([*rates, *(equations(found)[-1:] * (equations is optimality))]).max() < 1e-7
        allowed = low <= found[-1] <= high and (found[:-1] >= problem.floor).all()
        return (
            Rest(found[:-1], float(found[-1]), _EXACT * moving.any()) if met and allowed else None
        )

    at_end = solved(lambda point: change(point)[1:][free], np.append(free, False), end)
    inner = solved(optimality, np.append(free, True), control) if free.any() else None
    held = None
    if (~free).sum() == 1:  # the control may be what keeps that state on the floor
        held = solved(lambda point: change(point)[1:], np.append(free, True), control)
    if abs(control - end) <= AT_LIMIT * size[-1]:
        return [at_end, inner, held]
    return [inner, held, at_end]
