"""Every sign change of a function along a curve, even where several fall between two samples.

Sign changes between samples are refined by Brent's method (Brent, Algorithms for Minimization
without Derivatives). A pair of zeros between samples shows only as a dip towards zero, so dips are
minimised too, with the known zeros divided out. Zeros are positions on the curve, in rising order.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

from harvestlab.dynamics.continuation.curve import Curve, Sample
from harvestlab.dynamics.continuation.tolerances import SAME_POINT

# A test function gives its value, and the size below which that value's sign means nothing.
Test = Callable[[Sample], tuple[float, float]]

_MOST_ROUNDS = 4  # each looks for the zeros that those of the round before were hiding
_ZERO_PRECISION = 1e-15  # about that of a float, for positions of order one
_CHANGE_PRECISION = 1e-13  # keeps the two sides of a change apart by more than rounding
_MOST_ITERATIONS = 200  # of Brent's method, which is slow at a multiple zero or a jump
_APART = 2e-7  # any nearer a known zero, dividing it out would magnify rounding
_DIP_PRECISION = _APART / 10  # fine enough to land between two zeros that far apart
_PROBE_DISTANCES = np.geomspace(20 * _APART, 1e-2, 7)  # from a new zero, up to half a long step
_DEFLATION_REACH = 0.02  # about one long step; further off, a known zero hardly alters the function
_DIP_DEPTH = 2  # a dip is searched if it is within this many times its own depth of zero


def zeros(curve: Curve, test: Test, may_dip: bool = True) -> list[float]:
    read = cache(lambda position: test(curve.at(position)))

    @cache
    def value(position: float) -> float:
        found = float(read(position)[0])
        return found if math.isfinite(found) else float(np.nan_to_num(found))

    @cache
    def clear(position: float) -> bool:
        found, noise = read(position)
        return bool(abs(found) > noise)

    found: list[float] = []
    positions = set(curve.positions.tolist())
    for _ in range(_MOST_ROUNDS):
        if may_dip:
            positions |= set(_dips(value, sorted(filter(clear, positions)), found))
        new = [
            optimize.brentq(value, a, b, xtol=_ZERO_PRECISION, maxiter=_MOST_ITERATIONS, disp=False)
            for a, b in pairwise(sorted(filter(clear, positions)))
            if (value(a) > 0) != (value(b) > 0) and not any(a <= x <= b for x in found)
        ]
        if not new:
            break
        found += new
        # One sign change can hide three, so look again at every distance from a new zero.
        near = np.add.outer(new, np.outer([-1, 1], _PROBE_DISTANCES)).ravel()
        positions |= {float(x) for x in near if 0 < x < curve.positions[-1]}
    return sorted(found)


def level_crossings(curve: Curve, index: int, level: float, noise: float = 0.0) -> list[float]:
    """`zeros` of one coordinate less a level. Most coordinates never come near theirs."""
    heights, slopes = curve.points[:, index], curve.tangents[:, index]
    clear = np.abs(heights - level) > noise
    heights, slopes = heights[clear] - level, slopes[clear]
    # An old age dwindles steadily towards zero, which looks like a dip but has no turn in it.
    may_dip = not _one_sign(slopes)
    if _one_sign(heights) and not (may_dip and _valleys(heights).size):
        return []
    return zeros(curve, lambda sample: (sample.point[index] - level, noise), may_dip)


def _one_sign(values: np.ndarray) -> bool:
    return bool((values > 0).all() or (values < 0).all())


def changes(
    curve: Curve, label: Callable[[Sample], Any], positions: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """Positions just before and after each change of a label, found by bisection."""
    for start, end in pairwise(positions):
        while (before := label(curve.at(start))) != label(curve.at(end)):
            low, high = start, end
            while high - low > _CHANGE_PRECISION * max(1, high):
                middle = 0.5 * (low + high)
                low, high = (middle, high) if label(curve.at(middle)) == before else (low, middle)
            yield low, high
            if end - high < SAME_POINT:
                break
            start = high + SAME_POINT  # nearer changes count as one, as rounding can flicker


def _dips(
    value: Callable[[float], float], positions: list[float], known: list[float]
) -> list[float]:
    """The lowest points of the valleys that look deep enough to hold a pair of zeros."""

    def deflated(position: float) -> float:
        if not known:
            return value(position)
        factors = [math.tanh((position - x) / _DEFLATION_REACH) or 1.0 for x in known]
        return value(position) / math.prod(factors)

    for zero in known:
        positions = [x for x in positions if abs(x - zero) > _APART]
    values = np.array([deflated(x) for x in positions])
    found = []
    for index in _valleys(values).tolist():
        low, high = positions[max(index - 1, 0)], positions[min(index + 1, len(values) - 1)]
        best = optimize.minimize_scalar(
            lambda x, low, sign: sign * deflated(low + x),
            args=(low, np.sign(values[index])),
            bounds=(0, high - low),
            options={"xatol": _DIP_PRECISION},
        )
        if best.fun < 0:
            found.append(float(low + best.x))
    return found


def _valleys(values: np.ndarray) -> np.ndarray:
    """The indices at which these values dip deeply towards zero."""
    if len(values) < 2:
        return np.empty(0, dtype=int)
    padded = np.concatenate((values[:1], values, values[-1:]))
    heights = np.array([padded[:-2], values, padded[2:]]) * np.sign(values)
    middle = heights[1]
    deep = (heights.min(axis=0) == middle) & (middle < _DIP_DEPTH * (heights.max(axis=0) - middle))
    return np.flatnonzero(deep)
