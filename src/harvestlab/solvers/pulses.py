"""Looking along time for pulses that fixed steps could pass over."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from harvestlab.model.model import Model
from harvestlab.solvers.method import Method
from harvestlab.solvers.switches import TooManySwitches, switch_times
from harvestlab.study.expressions import Node

_PER_STEP, _MOST_TIMES = 32, 2**17  # even samples; the second bounds the cost
_BESIDE = 4.0 ** -np.arange(1, 12)  # of their spacing: samples that close in on a switch
_ROUNDING = 1e-9  # of an expression's largest value: a lower peak may be rounding
_WINDOW = 16  # steps around a peak in which its foot is sought; a wider peak is no pulse


def telling_times(model: Model, values: Mapping[str, float], method: Method) -> np.ndarray:
    """Several times in each step, and more around each switch or peak in the equations."""
    start, end = method.time
    even = np.linspace(start, end, min(_PER_STEP * method.intervals, _MOST_TIMES) + 1)
    known = np.concatenate([[], *(f.edges(start, end, values) for f in model.forcings.values())])
    with suppress(TooManySwitches):  # so many that the even samples meet them
        known = switch_times(model, {k: values[k] for k in model.parameters}, method.time, known)
    offsets = (even[1] - start) * np.concatenate([-_BESIDE, _BESIDE])
    times = np.union1d(even, np.add.outer(known[: _MOST_TIMES // len(offsets)], offsets))
    return times[(times >= start) & (times <= end)]


def narrowest_pulse(
    model: Model, trees: Sequence[Node], places: Iterable[Mapping[str, float]], method: Method
) -> float:
    """The least width at half height of a peak or dip in time, with all else held at `places`."""
    if "t" not in model.reach(trees):
        return np.inf
    from scipy.signal import find_peaks

    places, narrowest = list(places), np.inf
    times = telling_times(model, places[0], method)
    window = max(_WINDOW * len(times) // method.intervals, _WINDOW * len(_BESIDE))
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
