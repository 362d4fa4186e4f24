"""The best policy on one grid when there is no end, by policy iteration (Howard 1960).

The model becomes a Markov chain on the nodes. A map's next state is shared among the nodes around
it. A flow jumps to the neighbour that it is heading for, at its speed over the distance: the upwind
chain of Kushner and Dupuis (2001), which is monotone. Its rates and benefit are read half way
through the jump. Read at the node, they would pay a stock to jump to and fro where the cells are
widest. So the error is of second order with one state, and of first order with two.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres, splu

from harvestlab.dynamics.control.choice import FINE, Choice, choose, look_ahead
from harvestlab.dynamics.control.grid import Grid
from harvestlab.dynamics.control.problem import Problem, Shocks, by_state

_MOST_ITERATIONS = 60
_NEARLY_EQUAL = 1e-3
_MOST_CORRECTIONS, _CORRECTED = 5, 1e-9  # of one solve, and the relative size of the last
# By the number of states:
_SETTLED = {1: 1e-10, 2: 1e-6}  # the relative change in the values at which to stop
_PRECISION = {1: FINE, 2: 1e-3}
_MOST_FACTORED = 100_000  # entries of a map's matrix; its factors fill in, unlike a flow's


class Chain(NamedTuple):
    reward: np.ndarray
    shortfall: np.ndarray
    generator: Any  # sparse: the rates of jumping between nodes, or a map's chances less 1


class Level(NamedTuple):
    """A solution on one grid. With an end, the arrays have a row for each of the times."""

    grid: Grid
    shocks: Shocks
    control: np.ndarray
    value: np.ndarray
    times: np.ndarray
    settled: bool = True


def iterate(problem: Problem, grid: Grid, shocks: Shocks, coarser: Level | None) -> Level:
    value = coarser.grid.cubic(coarser.value)(grid.nodes) if coarser else np.zeros(grid.size)
    # With a slight discount the values are huge and nearly equal, so only their excess is kept.
    low, middle, high = np.quantile(value, [0.4, 0.6, 0.8])
    base = middle * (high - low < _NEARLY_EQUAL * abs(middle))
    value, control, settled = value - base, None, False
    steady_reward = base * problem.discount / (1 + problem.discount * problem.model.discrete)
    for _ in range(_MOST_ITERATIONS):
        choice = _improved(problem, grid, shocks, value, control)
        moves = chain(problem, grid, shocks, choice.control, np.isnan(choice.reward))
        reward = choice.reward - steady_reward
        before, value = value, evaluate(problem, reward, moves.generator, value)
        size = np.abs(value) + np.median(np.abs(value + base))
        settled = (np.abs(value - before) <= _SETTLED[len(grid.axes)] * size).all()
        control = choice.control
        if settled:
            break
    assert control is not None
    return Level(grid, shocks, control, value + base, np.empty(0), bool(settled))


def evaluate(problem: Problem, reward: np.ndarray, generator: Any, guess: Any = 0.0) -> np.ndarray:
    """The present value of a chain's rewards, from each node.

    Each pass solves for a correction. A slight discount is lost to rounding beside the rates in the
    matrix, but not in a residual that is made of differences.
    """
    reward = np.where(np.isfinite(reward), reward, -problem.ruin)
    reward = reward * (1 + problem.discount * problem.model.discrete)
    matrix = problem.discount * sparse.identity(len(reward), format="csr") - generator
    jumps, value = generator.tocoo(), guess + np.zeros(len(reward))
    factors = None if problem.model.discrete and matrix.nnz > _MOST_FACTORED else factored(matrix)
    for _ in range(_MOST_CORRECTIONS):
        gains = jumps.data * (value[jumps.col] - value[jumps.row])
        residual = reward - problem.discount * value + np.bincount(jumps.row, gains, len(value))
        if factors is None:
            change, failed = gmres(matrix, residual, rtol=1e-6, restart=40, maxiter=8)
            factors = factored(matrix) if failed else None
        if factors is not None:
            change = factors.solve(residual)
        value = value + change
        if (np.abs(change) <= _CORRECTED * (np.abs(value) + np.median(np.abs(value)))).all():
            break
    return value


def factored(matrix: Any) -> Any:
    # The diagonal dominates, so there is no need to pivot, and a ruined node's cost stays its own.
    return splu(sparse.csc_matrix(matrix), diag_pivot_thresh=0, options={"SymmetricMode": True})


def chain(
    problem: Problem,
    grid: Grid,
    shocks: Shocks,
    control: np.ndarray,
    stuck: Any = False,
    t: float = 0.0,
) -> Chain:
    each = np.arange(grid.size)
    if problem.model.discrete:
        reward, later, shortfall = problem.step(grid.nodes, control, t, 1.0, shocks)
        jumps = [(node.T, (weight * shocks.chances).T) for node, weight in grid.corners(later)]
    else:
        nodes, nearness = _neighbours(grid)
        reward, speeds, shortfall = _upwind(problem, grid.nodes, control, nearness)
        jumps = [(np.where(speeds > 0, nodes[1], nodes[0]), np.abs(speeds))]
    targets, rates = (np.concatenate(own) for own in zip(*jumps, strict=True))
    rates = np.where(stuck | ~np.isfinite(reward), 0, rates)
    sources, used = np.broadcast_to(each, rates.shape), (rates > 0) & (targets != each)
    leaving = sparse.csr_matrix((rates[used], (sources[used], targets[used])), [grid.size] * 2)
    return Chain(reward, shortfall, leaving - sparse.diags((rates * used).sum(axis=0)))


def _neighbours(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Down and then up, by state: the next node, and one over its distance (0 for none)."""
    inverses = [np.concatenate([[0], 1 / np.diff(axis), [0]]) for axis in grid.axes]
    nearness = np.array(
        [[own[at + up] for own, at in zip(inverses, grid.places, strict=True)] for up in (0, 1)]
    )
    steps = np.outer([-1, 1], grid.strides)[..., None]
    return np.arange(grid.size) + steps * (nearness > 0), nearness


def _upwind(
    problem: Problem, states: np.ndarray, control: np.ndarray, nearness: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A flow's reward, its speeds in cells per unit of time, and its shortfall under the floor."""
    found = problem.at(states, control)
    rates = found[1:]
    on_floor = (states <= by_state(problem.floor, states)) / by_state(problem.widths, states)
    shortfall = (np.maximum(-rates, 0) * on_floor).sum(axis=0) / (problem.pace + problem.discount)
    near = np.where(rates > 0, nearness[1], nearness[0])
    speeds = rates * near
    leaving = np.abs(speeds).sum(axis=0)
    midway = problem.written(states + rates * (near > 0) / (2 * leaving), control)
    ahead = midway[1:] * np.where(midway[1:] > 0, nearness[1], nearness[0])
    wait = 1 / np.abs(ahead).sum(axis=0)
    # A stock that is all but still never gets half way. The rest are discounted to there.
    moving = (problem.discount * wait < 1) & (leaving * wait < 2) & (leaving * wait > 1 / 2)
    moving &= ((ahead * speeds).sum(axis=0) > 0) & np.isfinite(midway[0])
    speeds = np.where(moving, ahead * (1 - problem.discount * wait / 2), speeds)
    reward = np.where(moving, midway[0], found[0])
    return np.where(np.isfinite(found[0] + leaving), reward, np.nan), speeds, shortfall


def _improved(
    problem: Problem, grid: Grid, shocks: Shocks, value: np.ndarray, control: np.ndarray | None
) -> Choice:
    precision = _PRECISION[len(grid.axes)]
    if problem.model.discrete:
        worth = grid.linear(value)
        return look_ahead(
            problem, grid.nodes, worth, shocks, precision=precision, incumbent=control
        )
    nodes, nearness = _neighbours(grid)
    down, up = (value[nodes] - value)[:, :, None]

    def trial(part: slice, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        states, near = grid.nodes[:, None, part], nearness[:, :, None, part]
        reward, speeds, shortfall = _upwind(problem, states, controls, near)
        gains = speeds * np.where(speeds > 0, up[..., part], -down[..., part])
        return reward, gains.sum(axis=0), shortfall

    return choose(trial, grid.size, problem.limits, precision, incumbent=control)
