"""Looking along time for pulses that fixed steps could pass over."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method
from harvestlab.solvers.solve import solve
from harvestlab.solvers.timed_switches import TooManySwitches
from harvestlab.study.expressions import Node

_PER_STEP, _MOST_TIMES = 32, 2**17  # even samples; the second bounds the cost
_WITHIN = np.array([1e-6, 0.25, 0.5, 0.75, 1 - 1e-6])  # shares of an adaptive step, off its ends
_ROUNDING = 1e-9  # of an expression's largest value: a lower peak may be rounding
_WINDOW = 16  # steps around a peak in which its foot is sought; a wider peak is no pulse


def telling_times(
    model: Model, trees: Sequence[Node], values: Mapping[str, float], method: Method
) -> np.ndarray:
    """Several times in each step, and more where `adaptive` finds a switch or a pulse."""
    start, end = method.time
    even = np.linspace(start, end, min(_PER_STEP * method.intervals, _MOST_TIMES) + 1)
    try:
        watching = Method(method.time, step=method.time.span)
        steps = solve(model.standing_still(trees), watching, values, "steps").path()[0]
    except TooManySwitches:  # so many that the even samples meet them
        return even
    steps = steps[: _MOST_TIMES // len(_WITHIN)]
    return np.union1d(even, steps[:-1, None] + np.outer(np.diff(steps), _WITHIN))


def narrowest_pulse(
    model: Model, trees: Sequence[Node], places: Iterable[Mapping[str, float]], method: Method
) -> float:
    """The least width at half height of a peak or dip in time, with all else held at `places`."""
    if "t" not in model.reach(trees):
        return np.inf
    from scipy.signal import find_peaks

    places, narrowest = list(places), np.inf
    times = telling_times(model, trees, places[0], method)
    window = max(_WINDOW * len(times) // method.intervals, _WINDOW**2)
    steady = dict.fromkeys(model.forcings, 1.0)  # steps land on their edges already
    for place in places:
        rows = model.evaluate(trees, {**place, **steady, "t": times})
        rows = np.where(np.isfinite(rows), rows, 0.0)
        for row in (*rows, *-rows):
            least = _ROUNDING * np.abs(row).max()
            peaks = find_peaks(row, prominence=least, width=0, wlen=_wide(row, window))[1]
            left, right = (
                np.interp(peaks[side], np.arange(len(times)), times)
                for side in ("left_ips", "right_ips")
            )
            narrowest = (right - left).min(initial=narrowest)
    return narrowest


def _wide(row: np.ndarray, window: int) -> int:
    """A window that also spans the longest plateau, which would otherwise seem to have no foot."""
    changes = np.flatnonzero(np.diff(row))
    return window + 2 * int(np.diff(changes).max(initial=0))
