"""Whether fixed steps contradict the stability of the equations that they stand for.

Near an equilibrium a step h of a Runge-Kutta method multiplies a departure by R(h λ), where the
equations multiply it by exp(h λ), for each eigenvalue λ of the Jacobian (Hairer and Wanner, Solving
Ordinary Differential Equations II, section IV.2). Runs are screened by that cheap test, at the
equilibria which Newton's method finds from their paths. A forced model is frozen in time for it.
A suspect counts only if an adaptive run from the same start does behave otherwise.

Paths have a row per state and a column per time. Points are columns too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method, Span
from harvestlab.solvers.solve import solve
from harvestlab.solvers.tableaux import Tableau

_SCREENED_STEPS = 20_000  # of all the runs together
_CONFIRMED_STEPS = 50_000  # of one suspect
_MOST_SUSPECTS = 4
_SEEDS = 4  # for Newton's method: from a path's beginning, from its end, and spread along it
_NEWTON_STEPS, _CONVERGED = 30, 1e-7
_NUDGE = 1e-5  # of a state's size, for central differences
_SMALLEST = 1e-3  # of its start: the size of a state that is near zero
_NEUTRAL = 1e-6  # of the largest eigenvalue: a growth this slow is the error of the differences
_SUSPECT = 0.1  # the logarithm of how far the two factors must differ over the whole run
_RTOL = 1e-6
_VISIBLE = 0.01  # of a state's largest value: a smaller gap between two runs is not worth telling
_PLAINLY = 2  # times as much movement


class Contradiction(NamedTuple):
    """The factors are what a small departure from the equilibrium is multiplied by in one step."""

    run: int
    equilibrium: np.ndarray
    by_steps: float
    by_equations: float

    @property
    def unsettles(self) -> bool:
        return self.by_steps > self.by_equations


def amplification(tableau: Tableau, z: np.ndarray) -> np.ndarray:
    """R(z): one step of 1 on y' = z y, from y = 1."""
    slopes: list[np.ndarray] = []
    for row in [*tableau.rows, tableau.weights]:
        y = np.ones_like(z) + sum(a * slope for a, slope in zip(row, slopes, strict=False))
        slopes.append(z * y)
    return y


@np.errstate(all="ignore")
def find_contradiction(
    model: Model, method: Method, runs: Sequence[Mapping[str, float]]
) -> Contradiction | None:
    """One of these runs whose steps settle where its equations do not, or the reverse."""
    values = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    solution = solve(model, _first_steps(method, _SCREENED_STEPS // len(runs)), values, "steps")
    seeds = [_seeds(*solution.path(run)) for run in range(len(runs))]
    owners = np.repeat(np.arange(len(runs)), [own.shape[1] for own in seeds])
    t, *points = np.hstack(seeds)
    starts = np.abs([values[state][owners] for state in model.states])
    floors = _SMALLEST * np.where(starts > 0, starts, starts.max(axis=0) + ~starts.any(axis=0))
    known = {name: value[owners] for name, value in values.items()} | {"t": t}
    found, equilibria, jacobians = _equilibria(model, known, np.array(points), floors)

    assert method.tableau and method.step
    z = method.step * np.linalg.eigvals(jacobians)
    stepped, true = np.log(np.abs(amplification(method.tableau, z)).max(axis=1)), z.real.max(axis=1)
    neutral = _NEUTRAL * np.abs(z).max(axis=1)
    opposed = (np.minimum(stepped, true) <= neutral) & (np.maximum(stepped, true) >= -neutral)
    gaps = np.where(opposed, np.abs(stepped - true) * method.intervals, 0)
    suspects: dict[int, list[Contradiction]] = {}
    for i in np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > _SUSPECT)]:
        run = int(owners[found[i]])
        factors = np.exp([stepped[i], true[i]]).tolist()
        suspects.setdefault(run, []).append(Contradiction(run, equilibria[:, i], *factors))
    for run in list(suspects)[:_MOST_SUSPECTS]:
        if shown := _confirmed(model, method, runs[run], suspects[run]):
            return shown
    return None


def _first_steps(method: Method, most: int) -> Method:
    if method.intervals <= most:
        return method
    return replace(method, time=Span(method.time.start, float(method.grid_time(np.array(most)))))


def _seeds(t: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Some of a run's times and states, and the middle that its later half swings about."""
    rows, few = np.vstack([t, path]), np.arange(min(_SEEDS, len(t)))
    places = np.unique([*few, *(len(t) - 1 - few), *np.linspace(0, len(t) - 1, _SEEDS, dtype=int)])
    return np.column_stack([rows[:, places], rows[:, len(t) // 2 :].mean(axis=1)])


def _equilibria(
    model: Model, values: Mapping[str, Any], points: np.ndarray, floors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which points lead to an equilibrium, those equilibria, and their Jacobians, rescaled."""
    size, count = points.shape
    live, found = np.arange(count), np.zeros(count, dtype=bool)
    points, jacobians = points.copy(), np.zeros((count, size, size))
    nudges = _NUDGE * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])[:, :, None]
    for _ in range(_NEWTON_STEPS):
        scale = np.maximum(np.abs(points[:, live]), floors[:, live])
        tried = dict(
            zip(model.states, points[:, None, live] + nudges * scale[:, None], strict=True)
        )
        rates = model.rates({k: x[live] for k, x in values.items()} | tried) / scale[:, None]
        sound = np.isfinite(rates).all(axis=(0, 1))
        live, scale, rates = live[sound], scale[:, sound], rates[:, :, sound].transpose(2, 0, 1)
        slopes = (rates[:, :, 1 : size + 1] - rates[:, :, size + 1 :]) / (2 * _NUDGE)
        # The pseudo-inverse copes with a conserved total.
        moves = -(np.linalg.pinv(slopes, _CONVERGED) @ rates[:, :, :1])[:, :, 0]
        points[:, live] += moves.T * scale
        jacobians[live] = slopes
        still = np.abs(moves).max(axis=1) < _CONVERGED
        at_rest = np.abs(rates[:, :, 0]).max(axis=1) <= _NUDGE * np.abs(slopes).max(axis=(1, 2))
        found[live[still & at_rest]] = True
        if not (live := live[~still]).size:
            break
    points[np.abs(points) < _CONVERGED * floors] = 0
    return np.flatnonzero(found), points[:, found], jacobians[found]


def _confirmed(
    model: Model, method: Method, values: Mapping[str, float], suspects: list[Contradiction]
) -> Contradiction | None:
    """The suspect that explains why the later halves of a fixed and an adaptive run differ."""
    method = _first_steps(method, _CONFIRMED_STEPS)
    fixed = solve(model, method, values, "steps")
    exact = solve(model, replace(method, tableau=None, rtol=_RTOL, atol={}), values, "grid")
    if exact.status[0]:
        return None
    middle = method.time.start + method.time.span / 2
    (t, stepped), (times, true) = fixed.path(), exact.path()
    scale = np.abs(true).max(axis=1)
    scale[scale == 0] = np.inf
    stepped, true = stepped[:, t >= min(middle, t[-1])], true[:, times >= middle]
    swing, true_swing = (np.abs(np.diff(path)).sum(axis=1) / scale for path in (stepped, true))
    apart = np.abs(stepped[:, -1] - true[:, -1]) / scale
    # Steps that will not rest at an equilibrium may swing about it, leave, or rest somewhere false.
    restless = (
        fixed.status[0] or (np.maximum(swing, apart) > _PLAINLY * true_swing + _VISIBLE).any()
    )
    too_calm = not fixed.status[0] and (true_swing > _PLAINLY * swing + _VISIBLE).any()

    def distances(point: np.ndarray, path: np.ndarray) -> np.ndarray:
        return (np.abs(path - point[:, None]) / scale[:, None]).max(axis=0)

    for suspect in suspects:
        near, far = (true, stepped) if suspect.unsettles else (stepped, true)
        nearer = distances(suspect.equilibrium, near).max()
        if (restless if suspect.unsettles else too_calm) and (
            nearer < distances(suspect.equilibrium, far).max()
        ):
            return suspect
    return None
