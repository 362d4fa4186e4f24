"""The best control at many states at once: a scan of the range, and then closing in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harvestlab.dynamics.control.grid import Surface
from harvestlab.dynamics.control.problem import Problem, Shocks

# From some of the states, and rows of controls with a column for each: the reward now, the worth of
# what follows, and the shortfall under the floor.
Trial = Callable[[slice, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

FINE, ROUGH = 1e-6, 1e-2  # of the gap between scanned controls
SLACK = 1e-13  # of the region: a shortfall that is only rounding
_ROUNDING = 4e-15  # of a score: a smaller gain is a tie
_AT_ONCE = 16_000  # outcomes: enough to hide NumPy's overhead, and few enough to stay in the cache
_WORTH_A_CALL = 2000  # outcomes, which cost about as much as NumPy's overhead
# A range may be far wider than the controls that matter, so the scan crowds towards its low end.
_SCAN = np.unique([*np.linspace(0, 1, 13), *4.0 ** -np.arange(2, 9)])


class Choice(NamedTuple):
    control: np.ndarray
    reward: np.ndarray  # NaN where no control is defined
    future: np.ndarray


def choose(
    trial: Trial,
    count: int,
    limits: tuple[float, float],
    precision: float = FINE,
    outcomes: int = 1,
    incumbent: np.ndarray | None = None,
) -> Choice:
    """For `count` states, each with so many outcomes. The incumbent stays unless it is beaten.

    A control may not take the stock under the floor. Where all do, it must be the one that does so
    least, and then earns nothing: the floor would otherwise supply fish for ever.
    """
    size = max(_AT_ONCE // (2 * outcomes), 1)
    parts = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    found = [_choose(trial, part, limits, precision, outcomes, incumbent) for part in parts]
    return Choice(*np.concatenate(found, axis=1))


def _choose(
    trial: Trial,
    part: slice,
    limits: tuple[float, float],
    precision: float,
    outcomes: int,
    incumbent: np.ndarray | None,
) -> np.ndarray:
    count = part.stop - part.start
    each, rows = np.arange(count), max(_AT_ONCE // (count * outcomes), 1)

    def tried(controls: np.ndarray) -> np.ndarray:
        pieces = [controls[first : first + rows] for first in range(0, len(controls), rows)]
        return np.concatenate([[piece, *trial(part, piece)] for piece in pieces], axis=1)

    def scored(found: np.ndarray) -> np.ndarray:
        """With the shortfall replaced by the score."""
        found[1] = np.where(forced, np.minimum(found[1], 0), found[1])
        total = found[1] + found[2]
        found[3] = np.where((found[3] <= least + SLACK) & np.isfinite(total), total, -np.inf)
        return found

    def beats(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        return new[3] - _ROUNDING * (np.abs(new[1]) + np.abs(new[2])) > old[3]

    scan = np.interp(_SCAN, [0, 1], limits)
    found = tried(np.repeat(scan[:, None], count, axis=1))
    least = np.fmin.reduce(found[3])
    forced = (least > SLACK) & (np.fmax.reduce(found[3]) > least + SLACK)
    place = scored(found)[3].argmax(axis=0)
    best = found[:, place, each]
    below = best[0] - scan[np.maximum(place - 1, 0)]
    above = scan[np.minimum(place + 1, len(scan) - 1)] - best[0]
    probes = int(np.clip(_WORTH_A_CALL // (count * outcomes), 1, 127))  # on each side
    shares = np.arange(1, probes + 1)[:, None] / (probes + 1)
    for _ in range(int(np.ceil(np.log(precision) / -np.log(probes + 1)))):
        found = scored(tried(best[0] + np.vstack([-below * shares, above * shares])))
        place = found[3].argmax(axis=0)
        new = found[:, place, each]
        better, gap = beats(new, best), np.where(place < probes, below, above)
        below, above = (np.where(better, gap, side) / (probes + 1) for side in (below, above))
        best = np.where(better, new, best)
    if incumbent is not None:
        old = scored(tried(incumbent[None, part]))[:, 0]
        best = np.where(beats(best, old), best, old)
    best[1] = np.where(np.isfinite(best[3]), best[1], np.nan)
    return best[:3]


def look_ahead(
    problem: Problem,
    states: np.ndarray,
    worth: Surface,
    shocks: Shocks,
    t: float = 0.0,
    duration: float = 1.0,
    precision: float = FINE,
    incumbent: np.ndarray | None = None,
) -> Choice:
    """The best control to hold for one step, given the worth of the states that it may lead to."""
    kept = problem.kept_after(duration)

    def trial(part: slice, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        step = problem.step(states[:, None, part], controls, t, duration, shocks)
        return step.reward, kept * (worth(step.later) @ shocks.chances), step.shortfall

    count, outcomes = states.shape[1], len(shocks.chances)
    return choose(trial, count, problem.limits, precision, outcomes, incumbent)
